"""An RFC 3161 time-stamp authority on loopback. It uses `openssl ts`, or builds tokens with any content."""

import itertools

from tests.peers import der
from tests.peers.der import integer, oid
from tests.peers.peer import run
from tests.rig.cms.builder import (DATA, MESSAGE_DIGEST, PKCS7, PRIVATE_TYPE, attribute, certificate, field,
                                   octets, sequence, set_of, type_attribute)
from tests.rig.cms.fields import PKCS9
from tests.rig.pki.backdated_ca import generalized_time

TST_INFO, SIGNING_CERTIFICATE_V2 = f"{PKCS9}.16.1.4", f"{PKCS9}.16.2.47"
GRANTED, REJECTED = 0, 2


def issuer_and_serial(cert):
    """The IssuerSerial of RFC 5035."""
    return sequence(sequence(field(4, cert[0][3])), cert[0][1])


def signing_certificate(pen, holder):
    cert = certificate(holder)
    algorithm, value = pen.digest(cert.encode())
    named = [] if pen.profile == "intl" else [algorithm]  # SHA-256 is the default
    cert_id = sequence(*named, value, issuer_and_serial(cert))
    return attribute(SIGNING_CERTIFICATE_V2, sequence(sequence(cert_id)))


def signed_by_hand(pen, holder, content, attributes, content_type=DATA, carried=None):
    """A ContentInfo whose signer has the content's type and digest, and the `attributes`."""
    algorithm, digest = pen.digest(content)
    cert = certificate(holder)
    signed = set_of(type_attribute(content_type), attribute(MESSAGE_DIGEST, digest), *attributes)
    signer = sequence(integer(1), sequence(cert[0][3], cert[0][1]), algorithm, field(0, *signed.parts),
                      pen.algorithm, octets(pen.sign(signed.encode())))
    carried = [holder] if carried is None else carried
    return sequence(oid(f"{PKCS7}.2"), field(0, sequence(
        integer(1 if content_type == DATA else 3), set_of(algorithm),
        sequence(oid(content_type), field(0, octets(content))),
        *([field(0, *set_of(*map(certificate, carried)).parts)] if carried else []), set_of(signer))))


def reply(token, status=GRANTED):
    return sequence(sequence(integer(status)), *([token] if token else [])).encode()


class StampingAuthority:
    """`holder` has the key of `pen`. Requests go to `answer`, which a test may replace."""

    def __init__(self, folder, server, pen, holder, name="tsa"):
        self.folder, self.pen, self.holder, self.url = folder / name, pen, holder, f"{server.url}/{name}"
        self.serials, self.requests = itertools.count(1), []
        self.answer = self.by_openssl if pen.profile == "intl" else self.by_hand
        self.folder.mkdir()
        server.routes[f"/{name}"] = self._serve

    def _serve(self, request):
        self.requests.append(der.read(request))
        return self.answer(request)

    def by_openssl(self, request, digests="sha256, sha384, sha512"):
        (self.folder / "request").write_bytes(request)
        (self.folder / "conf").write_text(
            f"[tsa]\ndefault_tsa = own\n[own]\nserial = {self.folder}/serial\nsigner_digest = sha256\n"
            f"default_policy = {PRIVATE_TYPE}\ndigests = {digests}\ness_cert_id_alg = sha256\n")
        return run("openssl", "ts", "-reply", "-config", self.folder / "conf", "-signer", self.holder.cert,
                   "-inkey", self.holder.key, "-queryfile", self.folder / "request")

    def by_hand(self, request, **lies):
        """Answers without openssl. `lies` are arguments of token() that replace the correct values."""
        _, imprint, *rest = der.read(request)
        nonce = next((part for part in rest if part.tag == der.INTEGER), None)
        return reply(self.token(**{"imprint": imprint, "nonce": nonce, **lies}))

    def token(self, imprint, nonce=None, at=0, holder=None, named=None, carried=None, content_type=TST_INFO):
        """`at` is seconds from now. `holder` is another certificate of the same key, and `named` the one
        that the signed attributes name."""
        holder = holder or self.holder
        info = sequence(integer(1), oid(PRIVATE_TYPE), imprint, integer(next(self.serials)),
                        generalized_time(at), *([nonce] if nonce else []))
        return signed_by_hand(self.pen, holder, info.encode(),
                              [signing_certificate(self.pen, named or holder)], content_type, carried)

    def stamp(self, data, at=0, **lies):
        return self.token(sequence(*self.pen.digest(data)), at=at, **lies)
