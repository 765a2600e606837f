"""Pre-shared keys, passwords and every form of key agreement (RFC 5652 6.2), with the peers."""

import copy
import random

import pytest

from tests.peers import der
from tests.peers.bouncy_castle import BouncyCastle
from tests.peers.recipient import by_certificate, by_password, by_secret
from tests.rig.cms.fields import KEY_AGREEMENT, KEY_ID, Envelope, unpem
from tests.rig.command import REFUSED, UNSUPPORTED, WRONG_CALL, fails, key_of, sealgate
from tests.rig.mail import ALICE, ANNA, BOB, BORIS, flip
from tests.rig.profiles import AES, BIGN, GM, GOST, INTL, PROFILES, SM, SMIME, STB

CONTENT = random.Random(1).randbytes(1500)
KEY = random.Random(2).randbytes(32)
PASSWORD = "open-sesame"
KEKRI, PWRI, ORI = 0xa2, 0xa3, 0xa4  # tags
UNKNOWN = "2.999.1"  # the arc for examples


def encrypt(*options):
    return sealgate("encrypt", "--format", "der", *options, stdin=CONTENT)


def recipients(tree):
    return next(part for part in tree[1][0].parts if part.tag == der.SET)


@pytest.mark.parametrize("cipher", ["aes-256-cbc", "aes-128-gcm"])
@pytest.mark.parametrize("size, arc", [(16, 5), (24, 25), (32, 45)])
def test_pre_shared_key_is_exchanged_with_openssl(size, arc, cipher, openssl, tmp_path):
    reader = by_secret(tmp_path, KEY[:size])
    written = encrypt(*reader.to, "--cipher", cipher)
    received = openssl.call(CONTENT, "-encrypt", f"-{cipher}", *reader.openssl_to)

    assert Envelope(written).recipients[0].value()[:3] == [4, [b"\xc0\xff\xee"], [f"{AES}.{arc}"]]
    assert openssl.call(written, "-decrypt", *reader.openssl_holder) == CONTENT
    assert sealgate("decrypt", *reader.holder, stdin=received) == CONTENT


@pytest.mark.parametrize("profile, words", [(INTL, ""), (GOST, ""), (GOST, "plain-wrap"), (SM, "")], ids=str)
def test_pre_shared_key_is_exchanged_with_bouncy_castle(profile, words, peer, tmp_path):
    key, other = KEY[:profile.secret_size], peer(BouncyCastle)
    reader = by_secret(tmp_path, key)
    written = encrypt(*reader.to, "--profile", profile.name)
    received = other.seal(CONTENT, f"{profile} {reader.words} {words}")

    assert other.open(written, f"{profile} {reader.words}") == CONTENT
    assert sealgate("decrypt", *reader.holder, stdin=received) == CONTENT
    assert sealgate("decrypt", *reader.holder[:2], stdin=received) == CONTENT
    for stranger in (by_secret(tmp_path, flip(key, 0)), by_secret(tmp_path, key, "c0ffef")):
        fails(REFUSED, "decrypt", *stranger.holder, stdin=received)


@pytest.mark.parametrize("profile", PROFILES, ids=str)
def test_pre_shared_key_of_a_size_without_a_wrap_is_a_wrong_call(profile, tmp_path):
    assert "20" in fails(WRONG_CALL, "encrypt", *by_secret(tmp_path, KEY[:20]).to, "--profile", profile.name,
                         stdin=CONTENT)


def test_password_is_exchanged_with_openssl(openssl, tmp_path):
    reader = by_password(tmp_path, "Сезам, откройся")
    received = openssl.call(CONTENT, "-encrypt", "-aes128", *reader.openssl_to)

    assert openssl.call(encrypt(*reader.to), "-decrypt", *reader.openssl_holder) == CONTENT
    assert sealgate("decrypt", *reader.holder, stdin=received) == CONTENT
    fails(REFUSED, "decrypt", *by_password(tmp_path, "сезам, откройся").holder, stdin=received)


@pytest.mark.parametrize("profile, prf", [
    (INTL, "1.2.840.113549.2.9"), (GOST, "1.2.643.7.1.1.4.2"), (SM, f"{GM}.1.401.2")], ids=str)
def test_password_is_exchanged_with_bouncy_castle(profile, prf, peer, tmp_path):
    reader, other = by_password(tmp_path, PASSWORD), peer(BouncyCastle)
    written = encrypt(*reader.to, "--profile", profile.name)
    received = other.seal(CONTENT, f"{profile} {reader.words}")

    salt, iterations, stated = Envelope(written).recipients[0][1][1].value()
    assert (len(salt), stated[0]) == (16, prf) and iterations >= 100_000
    assert other.open(written, f"{profile} {reader.words}") == CONTENT
    assert sealgate("decrypt", *reader.holder, stdin=received) == CONTENT
    fails(REFUSED, "decrypt", *by_password(tmp_path, PASSWORD.upper()).holder, stdin=received)


@pytest.mark.parametrize("iterations, reason", [(2_000_000_000, "iterations"), (0, "PBKDF2")])
def test_absurd_iteration_count_is_refused(iterations, reason, openssl, tmp_path):
    reader = by_password(tmp_path, PASSWORD)
    envelope = der.read(openssl.call(CONTENT, "-encrypt", "-aes256", *reader.openssl_to))
    recipients(envelope)[0][1][1][1] = der.integer(iterations)

    assert reason in fails(REFUSED, "decrypt", *reader.holder, stdin=envelope.encode())


def test_bign_wraps_with_belt_kwp_under_a_key_and_a_password(tmp_path):
    secret, password = by_secret(tmp_path, KEY), by_password(tmp_path, PASSWORD)
    cms = encrypt(*secret.to, *password.to, "--profile", "bign")

    envelope = Envelope(cms)
    kekri, pwri = envelope.recipients.parts
    assert (envelope.version.value(), envelope.cipher[0].value()) == (3, BIGN.cipher_oid)
    assert (kekri.tag, pwri.tag, pwri[1][1][2].value()) == (KEKRI, PWRI, [f"{STB}.47.12", None])
    for each in (kekri, pwri):
        assert (each[2].value(), len(each[3].octets)) == ([f"{STB}.31.73", None], 48)
    for reader in (secret, password):
        assert sealgate("decrypt", *reader.holder, stdin=cms) == CONTENT
    for stranger in (by_secret(tmp_path, flip(KEY, 0)), by_password(tmp_path, PASSWORD.upper())):
        fails(REFUSED, "decrypt", *stranger.holder, stdin=cms)


def test_every_kind_of_recipient_opens_one_envelope(person, openssl, tmp_path):
    readers = [by_certificate(person(BOB)), by_certificate(person(BORIS, algorithm="p256")),
               by_secret(tmp_path, KEY), by_password(tmp_path, PASSWORD)]
    written = encrypt(*(word for reader in readers for word in reader.to))
    received = openssl.call(CONTENT, "-encrypt", "-aes256",
                            *(word for reader in readers for word in reader.openssl_to))

    assert [each.tag for each in Envelope(written).recipients.parts] == [0x30, KEY_AGREEMENT, KEKRI, PWRI]
    for reader in readers:
        assert openssl.call(written, "-decrypt", *reader.openssl_holder) == CONTENT
        assert sealgate("decrypt", *reader.holder, stdin=received) == CONTENT


@pytest.mark.parametrize("key", ["p256", "p521", "x25519"])
@pytest.mark.parametrize("ukm", [True, False])
def test_ephemeral_agreement_is_exchanged(key, ukm, person, peer):
    bob, other = person(BOB, algorithm=key), peer(BouncyCastle)
    written = encrypt("--to", bob.cert, *(["--variant", "ukm"] if ukm else []))
    received = other.seal(CONTENT, "ukm" if ukm else "", bob)
    damaged = der.read(received)
    recipients(damaged)[0][2 if ukm else -1].damage()

    assert [len(recipients(der.read(cms))[0].parts) for cms in (written, received)] == [4 + ukm] * 2
    assert other.open(written, "", bob) == CONTENT
    assert sealgate("decrypt", *key_of(bob), stdin=received) == CONTENT
    fails(REFUSED, "decrypt", *key_of(bob), stdin=damaged.encode())
    fails(REFUSED, "decrypt", "--key", person(BORIS, algorithm=key).key, stdin=received)


@pytest.mark.parametrize("cipher, wrap", [("aes-128-cbc", 5), ("aes-256-cbc", 45)])
def test_x25519_goes_with_hkdf_and_the_wrap_of_the_contents_size(cipher, wrap, person, peer):
    bob = person(BOB, algorithm="x25519")
    cms = encrypt("--to", bob.cert, "--cipher", cipher)

    _, [[algorithm, point]], scheme, _ = Envelope(cms).recipients[0].value()
    assert (algorithm, len(point), scheme) == (["1.3.101.110"], 33, [f"{SMIME}.3.19", [f"{AES}.{wrap}"]])
    assert peer(BouncyCastle).open(cms, "", bob) == CONTENT


@pytest.mark.parametrize("scheme", [f"{SMIME}.3.20", f"{SMIME}.3.21", "1.3.132.1.11.1"])
def test_x25519_is_read_with_the_other_derivations(scheme, person, peer):
    bob = person(BOB, algorithm="x25519")

    assert sealgate("decrypt", *key_of(bob),
                    stdin=peer(BouncyCastle).seal(CONTENT, f"scheme={scheme} ukm", bob)) == CONTENT


STATIC = [(INTL, "p256"), (INTL, "x25519"), (GOST, "gost256"), (GOST, "gost512")]


def public_key(identity):
    """As an OriginatorPublicKey."""
    return der.constructed(0xa1, *der.read(unpem(identity.cert.read_bytes()))[0][6].parts)


def identifier(identity, by_key):
    _, serial, _, issuer, *_, [extensions] = der.read(unpem(identity.cert.read_bytes()))[0].parts
    key_id = next(der.read(each[-1].octets) for each in extensions.parts if each[0].value() == "2.5.29.14")
    return der.Node(KEY_ID, key_id.octets, []) if by_key else der.constructed(der.SEQUENCE, issuer, serial)


@pytest.mark.parametrize("by_key", [False, True])
@pytest.mark.parametrize("profile, key", STATIC, ids=str)
def test_peer_reads_our_static_originator(profile, key, by_key, person, peer, openssl):
    alice, bob = (person(name, profile, algorithm=key) for name in (ALICE, BOB))
    options = ("--to", bob.cert, "--originator-key", alice.key, "--originator-cert", alice.cert,
               *(["--variant", "key-id"] if by_key else []))
    cms = encrypt(*options)

    envelope = der.read(cms)
    [kari] = recipients(envelope).parts
    assert kari[1][0] == identifier(alice, by_key)
    assert kari[2].tag == 0xa1 and kari[2] != recipients(der.read(encrypt(*options)))[0][2]  # a fresh ukm
    assert envelope[1][0][1][0][0].encode() == unpem(alice.cert.read_bytes())
    assert sealgate("decrypt", *key_of(bob), stdin=cms) == CONTENT
    if key == "p256":
        assert openssl.call(cms, "-decrypt", *by_certificate(bob).openssl_holder,
                            "-originator", alice.cert) == CONTENT
    kari[1][0] = public_key(alice)  # Bouncy Castle does not look up the originator
    assert peer(BouncyCastle).open(envelope.encode(), profile.name, bob) == CONTENT


@pytest.mark.parametrize("by_key", [False, True])
@pytest.mark.parametrize("profile, key", STATIC, ids=str)
def test_we_read_the_peers_static_originator(profile, key, by_key, person, peer):
    alice, anna, bob = (person(name, profile, algorithm=key) for name in (ALICE, ANNA, BOB))
    envelope = der.read(peer(BouncyCastle).seal(CONTENT, f"{profile} kari ukm", bob, originator=alice))
    originator, decrypt = recipients(envelope)[0][1], ("decrypt", *key_of(bob))

    originator[0] = identifier(alice, by_key)
    assert sealgate(*decrypt, "--cert", alice.cert, stdin=envelope.encode()) == CONTENT
    assert "sender's certificate" in fails(REFUSED, *decrypt, stdin=envelope.encode())
    originator[0] = identifier(anna, by_key)
    fails(REFUSED, *decrypt, "--cert", anna.cert, stdin=envelope.encode())


@pytest.mark.parametrize("key", ["p384", "x25519", "rsa2048"])
def test_static_originator_needs_a_recipient_on_its_curve(key, person):
    alice = person(ALICE, algorithm="p256")

    assert "curve" in fails(WRONG_CALL, "encrypt", "--to", person(BOB, algorithm=key).cert,
                            "--originator-key", alice.key, "--originator-cert", alice.cert, stdin=CONTENT)


def unknown_kind(_):
    return der.constructed(ORI, der.oid(UNKNOWN), der.integer(1))


def unknown_tag(_):
    return der.constructed(0xa7, der.integer(1))


def unknown_version(good):
    return der.constructed(good.tag, der.integer(9), der.oid(UNKNOWN))


def unknown_algorithm(good):
    odd = copy.deepcopy(good)
    odd[-2] = der.constructed(der.SEQUENCE, der.oid(UNKNOWN))
    return odd


@pytest.mark.parametrize("odd, status", [(unknown_kind, REFUSED), (unknown_tag, REFUSED),
                                         (unknown_version, REFUSED), (unknown_algorithm, UNSUPPORTED)])
@pytest.mark.parametrize("kind", ["rsa2048", "p256", "secret", "password"])
def test_unknown_recipient_does_not_harm_a_good_one(kind, odd, status, person, openssl, tmp_path):
    reader = (by_secret(tmp_path, KEY) if kind == "secret" else by_password(tmp_path, PASSWORD)
              if kind == "password" else by_certificate(person(BOB, algorithm=kind)))
    envelope = der.read(openssl.call(CONTENT, "-encrypt", "-aes256", *reader.openssl_to))
    [good] = recipients(envelope).parts

    recipients(envelope).parts = [odd(good), good, odd(good)]
    assert sealgate("decrypt", *reader.holder, stdin=envelope.encode()) == CONTENT
    recipients(envelope).parts = [odd(good)]
    fails(status, "decrypt", *reader.holder, stdin=envelope.encode())
