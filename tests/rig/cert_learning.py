"""Helpers for tests of certificate learning: a gateway, and signed mail that it can learn from."""

import json
from datetime import datetime, timedelta, timezone

from tests.peers import der, gost, peer as peers
from tests.peers.framing import wrap_opaque
from tests.rig.command import DONE, WRONG_CALL, fails, key_of, run, sealgate
from tests.rig.gateway import write_policy
from tests.rig.mail import ALICE, BOB, TEXT, compose, verdict

AES = "2.16.840.1.101.3.4.1"


class Gateway:
    """The gateway of a.example, without an MTA."""

    def __init__(self, folder, *arguments, **options):
        self.folder, self.policy = folder, write_policy(folder, "a.example", *arguments, **options)

    def filter(self, mail, *envelope):
        sealgate("filter", "-c", self.policy, *envelope, "--out", self.folder / "out", stdin=mail)
        return (self.folder / "out" / "1.eml").read_bytes()

    def receive(self, mail):
        return verdict(self.filter(mail, "--inbound", "--from", BOB, "--to", ALICE))

    def reply(self):
        return self.filter(compose(), "--from", ALICE, "--to", BOB)

    def cipher(self):
        return json.loads(sealgate("inspect", "--json", stdin=self.reply()))["layers"][0]["cipher"]["name"]

    def refusal(self):
        """Sends a mail to Bob that must be deferred, and returns the reason."""
        reason = fails(WRONG_CALL, "filter", "-c", self.policy, "--from", ALICE, "--to", BOB, "--out",
                       self.folder / "none", stdin=compose())
        assert "451 " in reason
        return reason

    def cert(self, command, *arguments):
        return sealgate("cert", command, "-c", self.policy, *arguments)

    def stored(self):
        return [each for each in json.loads(self.cert("list", "--json"))["certificates"]
                if each["source"] in ("imported", "learned")]

    def learned(self):
        return [each["used_for"] for each in self.stored() if each["source"] == "learned"]


def signed_by(signer, *options, author=BOB):
    return sealgate("sign", *key_of(signer), *options, stdin=compose(author=author, to=ALICE))


def opens(identity, mail):
    return run("decrypt", *key_of(identity), stdin=mail).returncode == DONE


def capabilities(*algorithms):
    return der.constructed(der.SEQUENCE, *(der.constructed(der.SEQUENCE, *each) for each in algorithms))


def restated(signer, arc, value, *options):
    """Mail from `signer` with another value in the PKCS #9 attribute `arc`, signed again by OpenSSL."""
    cms = der.read(sealgate("sign", *key_of(signer), *options, "--format", "der", stdin=TEXT))
    info = cms[1][0][-1][0]
    [attribute] = [each for each in info[3] if each[0].value() == f"1.2.840.113549.1.9.{arc}"]
    attribute[1][0] = value
    attributes = b"\x31" + info[3].encode()[1:]
    signature = (gost.sign(signer.key, attributes) if "gost" in signer.algorithm
                 else peers.run("openssl", "dgst", "-sha256", "-sign", signer.key, stdin=attributes))
    info[5] = der.Node(der.OCTET_STRING, signature, [])
    return compose(wrap_opaque(cms.encode(), "signed-data"), author=BOB, to=ALICE)


def dated(signer, **offset):
    time = datetime.now(timezone.utc) + timedelta(**offset)
    return restated(signer, 5, der.Node(0x17, time.strftime("%y%m%d%H%M%SZ").encode(), []))
