"""For CAdES tests (RFC 5126): a CA, a time-stamp authority, and code that reads and writes the attributes."""

import dataclasses
import json
import time

from tests.peers import der
from tests.rig.cms.builder import attribute, certificate, field, sequence, set_of
from tests.rig.cms.fields import PKCS9
from tests.rig.cms.raw_signing import Pen
from tests.rig.command import REFUSED, fails, key_of, sealgate
from tests.rig.mail import ALICE, TEXT
from tests.rig.pki.backdated_ca import STAMPS, YEAR, BackdatingCa
from tests.rig.pki.revocation_ca import DAY
from tests.rig.pki.timestamp_authority import (StampingAuthority, issuer_and_serial, signed_by_hand,
                                               signing_certificate)
from tests.rig.profiles import INTL

(SIGNING_CERTIFICATE, TIME_STAMP, POLICY, CONTENT_TIME_STAMP, CERTIFICATE_REFERENCES, STATUS_REFERENCES,
 CERTIFICATE_VALUES, STATUS_VALUES) = (f"{PKCS9}.16.2.{arc}" for arc in (12, 14, 15, 20, 21, 22, 23, 24))
SIGNED, UNSIGNED = 0xa0, 0xa1
INVALID, UNDECIDED = "invalid", "not yet decidable"
POLICY_OID, POLICY_URI, POLICY_TEXT = "1.3.6.1.4.1.32473.2", "https://a.example/policy", b"We mean it.\n"
QUICK_INTL = dataclasses.replace(INTL, algorithm="p256")
THEN, EXPIRY = -100 * DAY, -50 * DAY  # when old signatures were made, and when their certificates expired
MOMENT = time.time() // 1 + THEN + 0.5


def moment(later=0):
    """The offset in seconds from now to a fixed time near THEN."""
    return MOMENT + later - time.time()


class Signature:
    """The first signer of a ContentInfo. A test may change it."""

    def __init__(self, tree):
        self.tree = der.read(tree) if isinstance(tree, bytes) else tree
        self.body = self.tree[1][0]
        self.signer = self.body[-1][0]
        self.value = next(part for part in self.signer if part.tag == der.OCTET_STRING)

    def attributes(self, tag=UNSIGNED):
        """The values of each attribute, by its OID."""
        return {name.value(): values.parts
                for part in self.signer.parts if part.tag == tag for name, values in part.parts}

    def __getitem__(self, name):
        [value] = {**self.attributes(SIGNED), **self.attributes()}[name]
        return value

    def put(self, name, *values):
        """Replaces an unsigned attribute, or with no values removes it."""
        kept = [attribute(key, *each) for key, each in {**self.attributes(), name: values}.items() if each]
        self.signer.parts = [part for part in self.signer if part.tag != UNSIGNED]
        self.signer.parts += [field(1, *set_of(*kept).parts)] if kept else []
        return self

    def encode(self):
        return self.tree.encode()


def is_crl(status):
    return status[0][0].tag == der.INTEGER


def status_values(*statuses):
    """The attribute's value for these CRLs and BasicOCSPResponses."""
    kinds = [each for each in statuses if is_crl(each)], [each for each in statuses if not is_crl(each)]
    return sequence(*(field(number, sequence(*kind)) for number, kind in enumerate(kinds) if kind))


class World:
    """A root CA, and a time-stamp authority and Alice under it.

    `source` says where their revocation status is.
    """

    def __init__(self, folder, server, person, profile=INTL, source="ocsp"):
        self.folder, self.server, self.person, self.profile = folder, server, person, profile
        self.ca = self.new_ca("ca")
        self.root, self.pen, stamper = self.ca.signer.cert, self.pen_of(ALICE), self.pen_of("tsa@t.example")
        self.alice = self.ca.certify(self.pen, source)
        self.tsa = StampingAuthority(folder, server, stamper,
                                     self.ca.certify(stamper, source, end=5 * YEAR, extensions=[STAMPS]))
        self.online = ("--ca", self.root, "--tsa", self.tsa.url, "--online")

    def pen_of(self, address):
        profile = QUICK_INTL if self.profile is INTL else self.profile
        return Pen(self.person(address, profile), profile)

    def new_ca(self, name, **options):
        return BackdatingCa(self.folder, self.server, self.pen_of(f"{name}@t.example"), self.profile, name,
                            **options)

    def file(self, name, content):
        (self.folder / name).write_bytes(content)
        return self.folder / name

    def signing(self, level, signer=None):
        """The arguments of sealgate."""
        online = self.online if level in ("t", "c", "x-long") else ()
        return "sign", *key_of(signer or self.alice), "--cades", level, *online

    def sign(self, level, *options, signer=None):
        return sealgate(*self.signing(level, signer), "--format", "der", *options, stdin=TEXT)

    def accepts(self, signature, *options):
        return sealgate("verify", "--ca", self.root, *options, stdin=_octets(signature)) == TEXT

    def refusal(self, signature, *options):
        return fails(REFUSED, "verify", "--ca", self.root, *options, stdin=_octets(signature))

    def report(self, signature):
        found = json.loads(sealgate("inspect", "--json", "--ca", self.root, stdin=_octets(signature)))
        return found["layers"][0]["signers"][0]["cades"]

    def expired(self):
        return self.ca.certify(self.pen, "ocsp", "crl", end=EXPIRY)

    def bes(self, *attributes, signer=None):
        """A CAdES-BES signature.

        This method and those below it do not use sealgate to build the CMS object.
        """
        signer = signer or self.alice
        return Signature(signed_by_hand(self.pen, signer, TEXT,
                                        [signing_certificate(self.pen, signer), *attributes]))

    def stamped(self, signer=None, at=THEN, **lies):
        signature = self.bes(signer=signer)
        return signature.put(TIME_STAMP, self.tsa.stamp(signature.value.octets, at, **lies))

    def status(self, source, holder=None, start=THEN + 60, end=THEN + DAY):
        if source == "crl":
            return der.read(self.ca.crl(start, end))
        return self.ca.answer(holder or self.alice, start, end)

    def _status_reference(self, status):
        digest = sequence(*self.pen.digest(status.encode()))
        if is_crl(status):
            return sequence(field(0, sequence(sequence(sequence(digest)))))
        return sequence(field(1, sequence(sequence(sequence(sequence(*status[0].parts[:2]), digest)))))

    def x_long(self, status, signer=None, **stamping):
        root, signature = certificate(self.ca.signer), self.stamped(signer, **stamping)
        reference = sequence(sequence(*self.pen.digest(root.encode())), issuer_and_serial(root))
        signature.put(CERTIFICATE_REFERENCES, sequence(reference))
        signature.put(STATUS_REFERENCES, sequence(self._status_reference(status), sequence()))
        return signature.put(CERTIFICATE_VALUES, sequence(root)).put(STATUS_VALUES, status_values(status))


def _octets(signature):
    return signature if isinstance(signature, bytes) else signature.encode()
