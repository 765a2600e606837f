"""A CA whose certificates, revocations and OCSP answers can have any date. Dates are seconds from now."""

import dataclasses
import ssl
import time

from tests.peers import der
from tests.peers.der import integer, oid
from tests.peers.peer import run
from tests.rig.cms.builder import GENERALIZED_TIME, UTC_TIME, field, octets, primitive, sequence, set_of
from tests.rig.cms.raw_signing import BIT_STRING
from tests.rig.pki.revocation_ca import DAY, RevokingCa, stamp

HOUR, YEAR = 60 * 60, 365 * DAY
TRUE, UTF8_STRING, EMAIL, URI = primitive(1, b"\xff"), 0x0c, 0x81, 0x86
PKIX = "1.3.6.1.5.5.7"


def extension(name, value, critical=False):
    return sequence(oid(name), *[TRUE] * critical, octets(value.encode()))


IS_CA = [extension("2.5.29.19", sequence(TRUE), True),
         extension("2.5.29.15", primitive(BIT_STRING, b"\1\6"), True)]
STAMPS = extension("2.5.29.37", sequence(oid(f"{PKIX}.3.8")), True)
ANSWERS = extension("2.5.29.37", sequence(oid(f"{PKIX}.3.9")))


def utc_time(offset):
    return primitive(UTC_TIME, stamp(offset)[2:].encode())


def generalized_time(offset):
    return primitive(GENERALIZED_TIME, stamp(offset).encode())


def iso_time(offset):
    return time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(time.time() + offset))


def common_name(text):
    return sequence(set_of(sequence(oid("2.5.4.3"), primitive(UTF8_STRING, text.encode()))))


class BackdatingCa(RevokingCa):
    """A root that is three years old, or else a CA under `parent`. It has the key of `pen`."""

    def __init__(self, folder, server, pen, profile, name="ca", parent=None, extensions=()):
        super().__init__(folder, server, None, profile, name)
        self.pen, self.subject, self.extensions = pen, common_name(name), [*IS_CA, *extensions]
        if parent:
            self.signer = parent.certify(pen, "ocsp", extensions=self.extensions, subject=self.subject)
        else:
            cert = self._certificate(pen, 1, self.subject, -3 * YEAR, 9 * YEAR, self.extensions)
            self.signer = dataclasses.replace(pen.holder, cert=cert, root=cert)

    def _certificate(self, pen, serial, subject, start, end, extensions):
        cert = self.pen.seal(sequence(
            field(0, integer(2)), integer(serial), self.pen.algorithm, self.subject,
            sequence(utc_time(start), utc_time(end)), subject, pen.public_key,
            field(3, sequence(*extensions))))
        return self._write(f"{serial}.pem", ssl.DER_cert_to_PEM_cert(cert.encode()))

    def certify(self, pen, *sources, start=-2 * YEAR, end=YEAR, extensions=(), subject=None):
        """The certificate names the given sources of its revocation status: "crl", "ocsp"."""
        serial = next(self.serials)
        crl, ocsp = (primitive(URI, f"{self.url}/{source}".encode()) for source in ("crl", "ocsp"))
        pointers = {"crl": extension("2.5.29.31", sequence(sequence(field(0, field(0, crl))))),
                    "ocsp": extension(f"{PKIX}.1.1", sequence(sequence(oid(f"{PKIX}.48.1"), ocsp)))}
        address = extension("2.5.29.17", sequence(primitive(EMAIL, pen.holder.address.encode())))
        cert = self._certificate(pen, serial, subject or common_name(f"{self.name} {serial}"), start, end,
                                 [address, *extensions, *map(pointers.get, sources)])
        self.entries[serial] = ""
        return dataclasses.replace(pen.holder, cert=cert, root=self.signer.root)

    def revoke(self, holder, reason="keyCompromise", at=-HOUR):
        """A reason of "keyTime,DATE" gives an invalidityDate."""
        self.entries[int(holder.cert.stem)] = f"{stamp(at)[2:]},{reason}"

    def crl(self, start=0, end=DAY, extensions=""):
        """openssl cannot sign in every profile. For the other profiles, the CRL is built here."""
        if self.profile.name in ("intl", "gost"):
            return super().crl(start, end, extensions)
        entries = [sequence(integer(serial), primitive(UTC_TIME, entry.split(",")[0].encode()))
                   for serial, entry in self.entries.items() if entry]
        return self.pen.seal(sequence(integer(1), self.pen.algorithm, self.subject, utc_time(start),
                                      utc_time(end), *([sequence(*entries)] if entries else []))).encode()

    def answer(self, holder, start=0, end=DAY):
        """The BasicOCSPResponse that was given about the holder at `start`."""
        request = run("openssl", "ocsp", "-issuer", self.signer.cert, "-cert", holder.cert, "-no_nonce",
                      "-reqout", "-")
        answer = der.read(der.read(self.ocsp(request))[1][0][1].octets)[0]
        answer[1] = answer[2][0][2] = generalized_time(start)
        answer[2][0][3][0] = generalized_time(end)
        return self.pen.seal(answer)
