"""Old ciphers are read, and old signatures pass only with --allow-weak. sealgate never writes either."""

import pytest

from tests.peers import peer as tools
from tests.peers.bouncy_castle import BouncyCastle
from tests.peers.openssl import LEGACY
from tests.peers.recipient import by_password, by_secret
from tests.rig.cms.builder import signed_and_enveloped
from tests.rig.cms.fields import CAPABILITIES, Envelope, Signed
from tests.rig.command import DONE, REFUSED, WRONG_CALL, fails, key_of, run, sealgate
from tests.rig.mail import ALICE, BOB, BORIS, OTHER_TEXT, TEXT, flip
from tests.rig.pki.certificates import Identity
from tests.rig.profiles import AES, GOST, INTL, SM


@pytest.fixture(scope="module")
def dsa(authority, tmp_path_factory):
    """Made by OpenSSL, as sealgate makes no DSA keys."""
    folder, ca = tmp_path_factory.mktemp("dsa"), authority()
    tools.run("/usr/bin/openssl", "dsaparam", "-genkey", "-noout", "-out", folder / "key", "2048")
    tools.run("/usr/bin/openssl", "req", "-x509", "-key", folder / "key", "-CA", ca.cert, "-CAkey", ca.key,
              "-subj", f"/CN={ALICE}", "-addext", "basicConstraints=CA:FALSE", "-out", folder / "cert")
    return Identity(ALICE, "dsa", folder / "key", folder / "cert", ca.cert)


@pytest.mark.parametrize("cipher", ["des3", "des", "rc2-128", "rc2-64", "rc2-40"])
def test_old_cipher_is_read(cipher, person, openssl):
    bob = person(BOB)
    cms = openssl.encrypt(TEXT, bob, f"{LEGACY} -{cipher}")

    assert not Envelope(cms).cipher[0].value().startswith(AES)
    assert sealgate("decrypt", *key_of(bob), stdin=cms) == TEXT
    fails(REFUSED, "decrypt", *key_of(person(BORIS)), stdin=cms)


def test_triple_des_is_read_under_an_agreed_key(person, openssl):
    bob = person(BOB, algorithm="p256")

    assert sealgate("decrypt", *key_of(bob), stdin=openssl.encrypt(TEXT, bob, "-des3")) == TEXT


def test_triple_des_is_read_under_a_password_and_as_encrypted_data(openssl, tmp_path):
    reader, key = by_password(tmp_path, "open-sesame"), bytes(range(24))
    envelope = openssl.call(TEXT, "-encrypt", "-des3", *reader.openssl_to)
    encrypted = openssl.call(TEXT, "-EncryptedData_encrypt", "-des3", "-secretkey", key.hex())

    assert sealgate("decrypt", *reader.holder, stdin=envelope) == TEXT
    assert sealgate("decrypt", *by_secret(tmp_path, key).holder[:2], stdin=encrypted) == TEXT
    fails(REFUSED, "decrypt", *by_password(tmp_path, "open-barley").holder, stdin=envelope)


@pytest.mark.parametrize("key, digest", [("rsa2048", "sha1"), ("rsa2048", "md5"), ("p256", "sha1"),
                                         ("dsa", "sha1"), ("dsa", "sha256")])
def test_old_signature_passes_only_when_allowed(key, digest, person, openssl, request):
    alice = request.getfixturevalue("dsa") if key == "dsa" else person(ALICE, algorithm=key)
    cms, verify = openssl.sign(TEXT, alice, how=f"-md {digest}"), ("verify", "--ca", alice.root)
    countersign = ("countersign", *key_of(person(BOB)), "--ca", alice.root)

    assert "--allow-weak" in fails(REFUSED, *verify, stdin=cms)
    assert sealgate(*verify, "--allow-weak", stdin=cms) == TEXT
    fails(REFUSED, *verify, "--allow-weak", stdin=flip(cms, -1))
    fails(REFUSED, *verify, "--allow-weak", stdin=flip(cms, cms.index(TEXT)))
    fails(REFUSED, *countersign, stdin=cms)
    fails(REFUSED, *verify, stdin=sealgate(*countersign, "--allow-weak", stdin=cms))


@pytest.mark.parametrize("digest", ["sha1", "md5"])
def test_old_digest_passes_only_when_allowed(digest, openssl):
    cms = openssl.call(TEXT, "-digest_create", "-md", digest)

    assert "--allow-weak" in fails(REFUSED, "verify", stdin=cms)
    assert sealgate("verify", "--allow-weak", stdin=cms) == TEXT
    fails(REFUSED, "verify", "--allow-weak", stdin=flip(cms, -1))


@pytest.mark.parametrize("command, option, name", [
    *(("encrypt", "--cipher", name) for name in ("des-ede3-cbc", "des-cbc", "rc2-cbc")),
    *((command, "--digest", name) for command in ("sign", "digest", "mac") for name in ("sha1", "md5")),
    ("mac", "--mac", "hmac-sha1")])
def test_old_algorithm_is_never_sent(command, option, name, person):
    bob = person(BOB)
    whom = {"sign": key_of(bob), "digest": ()}.get(command, ("--to", bob.cert))

    assert name in fails(WRONG_CALL, command, *whom, option, name, stdin=TEXT)


def test_key_of_the_size_of_des_brings_no_des(tmp_path):
    fails(WRONG_CALL, "encrypt", "--no-envelope", *by_secret(tmp_path, bytes(8)).to[:2], stdin=TEXT)


def test_dsa_key_signs_nothing(dsa):
    done = run("sign", *key_of(dsa), stdin=TEXT)

    assert done.returncode > DONE and not done.stdout and b"DSA" in done.stderr


def test_no_old_cipher_is_announced(person):
    signed = Signed(sealgate("sign", *key_of(person(ALICE)), "--format", "der", stdin=TEXT))

    assert {oid.rpartition(".")[0] for [oid] in signed.attributes[CAPABILITIES].value()} == {AES}


@pytest.mark.parametrize("profile", [INTL, GOST, SM], ids=str)
def test_signed_and_enveloped_data_opens_only_with_a_matching_signature(profile, person, peer):
    alice, bob = person(ALICE, profile), person(BOB, profile)
    signed = sealgate("sign", *key_of(alice), "--detached", "--format", "der", stdin=TEXT)
    cms, swapped = (signed_and_enveloped(signed, peer(BouncyCastle).seal(text, profile.name, bob))
                    for text in (TEXT, OTHER_TEXT))

    done = run("decrypt", *key_of(bob), stdin=cms)

    assert (done.returncode, done.stdout) == (DONE, TEXT)
    assert b"certificate was not checked" in done.stderr
    fails(REFUSED, "decrypt", *key_of(bob), stdin=swapped)
    fails(REFUSED, "decrypt", *key_of(bob), stdin=flip(cms, -1))
    fails(REFUSED, "decrypt", *key_of(person(BORIS, profile)), stdin=cms)
