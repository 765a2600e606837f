"""Output of other programs that breaks the standards, but that sealgate must still read."""

import base64
import dataclasses
import hashlib

import pytest

from tests.peers import der, framing
from tests.peers.peer import run
from tests.rig.cms.fields import unpem
from tests.rig.command import REFUSED, fails, key_of, sealgate
from tests.rig.gateway import write_policy
from tests.rig.mail import ALICE, BOB, SECRET, TEXT, compose, verdict


def test_envelope_is_read_under_the_label_of_gpgsm(person, openssl):
    bob = person(BOB)
    body = base64.encodebytes(openssl.encrypt(TEXT, bob))
    armoured = b"-----BEGIN ENCRYPTED MESSAGE-----\n" + body + b"-----END ENCRYPTED MESSAGE-----\n"

    assert sealgate("decrypt", *key_of(bob), stdin=armoured) == TEXT
    assert "PEM block of ENCRYPTED PRIVATE KEY" in fails(
        REFUSED, "decrypt", *key_of(bob), stdin=armoured.replace(b"MESSAGE", b"PRIVATE KEY"))


@pytest.fixture
def outlook(person, authority, tmp_path):
    """outlook(ADDRESS, ALGORITHM) returns one key with two certificates.

    One has the key identifier that Outlook 2010 invents, so that OpenSSL writes that identifier. The other
    has no key identifier.
    """

    def certify(identity, key_id):
        ca, cert = authority(), tmp_path / f"{identity.address}-{key_id}.pem"
        (tmp_path / "extensions").write_text(
            f"subjectAltName = email:{identity.address}\nsubjectKeyIdentifier = {key_id}\n")
        request = sealgate("cert", "request", "--key", identity.key, "--address", identity.address)
        cert.write_bytes(run("openssl", "x509", "-req", "-CA", ca.cert, "-CAkey", ca.key, "-days", "90",
                             "-extfile", tmp_path / "extensions", stdin=request))
        return dataclasses.replace(identity, cert=cert)

    def make(address, algorithm=None):
        identity = person(address, algorithm=algorithm)
        key_info = der.read(unpem(identity.cert.read_bytes()))[0][6].encode()
        return certify(identity, hashlib.sha1(key_info).hexdigest()), certify(identity, "none")

    return make


@pytest.mark.parametrize("algorithm", ["rsa2048", "p256"])
def test_made_up_key_identifier_names_only_a_certificate_without_one(algorithm, outlook, person, openssl):
    as_sender_sees, bob = outlook(BOB, algorithm)
    sealed = openssl.encrypt(TEXT, as_sender_sees, "-keyid")

    assert sealgate("decrypt", *key_of(bob), stdin=sealed) == TEXT
    for other in (person(BOB, algorithm=algorithm), outlook(ALICE, algorithm)[1]):
        assert "not encrypted to this key" in fails(REFUSED, "decrypt", *key_of(other), stdin=sealed)


def test_gateway_finds_signer_and_recipient_by_made_up_key_identifiers(outlook, openssl, tmp_path):
    (alice_as_named, alice), (bob_as_named, bob) = outlook(ALICE), outlook(BOB)
    signed = openssl.sign(TEXT, alice_as_named, how=f"-keyid -nocerts -certfile {alice.cert}")
    mail = compose(openssl.encrypt_mail(framing.wrap_opaque(signed, "signed-data"), bob_as_named, "-keyid"))
    policy = write_policy(tmp_path / "site", "b.example", identities=[bob], trust=[alice.root])

    sealgate("filter", "-c", policy, "--inbound", "--from", ALICE, "--to", BOB, "--out", tmp_path / "out",
             stdin=mail)

    delivered = (tmp_path / "out" / "1.eml").read_bytes()
    assert verdict(delivered) == "pass" and SECRET in delivered
    assert sealgate("verify", "--ca", alice.root, stdin=signed) == TEXT
