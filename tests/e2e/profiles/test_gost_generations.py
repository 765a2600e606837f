"""Kuznyechik and Magma, and the keys of GOST R 34.10-2001, against the gost engine or Bouncy Castle."""

import functools
import random
from dataclasses import dataclass

import pytest

from tests.peers import der
from tests.peers.bouncy_castle import BouncyCastle
from tests.peers.framing import unwrap, wrap_opaque
from tests.peers.gost import GostPeer
from tests.rig.cms.fields import CAPABILITIES, KEY_AGREEMENT, Envelope, Signed
from tests.rig.command import REFUSED, UNSUPPORTED, fails, key_of, sealgate
from tests.rig.mail import (ALICE, BOB, ENCRYPT, PROTECT, SECRET, TEXT, as_sent, assert_refused, body,
                            compose, flip, rule, values, verdict)
from tests.rig.profiles import GOST, der_oid


@dataclass(frozen=True)
class Cipher:
    name: str
    oid: str
    section: int
    readable: int  # the longest content that the engine decrypts correctly

    def __str__(self):
        return self.name


PLAIN = [Cipher("kuznyechik-ctr-acpkm", "1.2.643.7.1.1.5.2.1", 262144, 4096),
         Cipher("magma-ctr-acpkm", "1.2.643.7.1.1.5.1.1", 8192, 1024)]
WITH_OMAC = [Cipher("kuznyechik-ctr-acpkm-omac", "1.2.643.7.1.1.5.2.2", 262144, 4080),
             Cipher("magma-ctr-acpkm-omac", "1.2.643.7.1.1.5.1.2", 8192, 1016)]
each_cipher = pytest.mark.parametrize("cipher", PLAIN + WITH_OMAC, ids=str)


@pytest.fixture
def other(peer):
    return peer(GostPeer)


@pytest.fixture
def bob(person):
    return person(BOB, GOST)


def encrypt(content, to, cipher, *options):
    return sealgate("encrypt", "--to", to.cert, "--cipher", cipher.name, "--format", "der", *options,
                    stdin=content)


@each_cipher
@pytest.mark.parametrize("sections, more", [(0, 0), (1, -3), (1, 0), (1, 1), (3, 77)])
def test_we_decrypt_the_peers_content_across_sections(cipher, sections, more, other, bob):
    content = random.Random(more).randbytes(sections * cipher.section + more)

    assert sealgate("decrypt", *key_of(bob), stdin=other.encrypt(content, bob, f"-{cipher}")) == content


@each_cipher
def test_peer_decrypts_our_content_up_to_the_engines_limit(cipher, other, bob):
    for size in (1, 16, 17, cipher.readable):
        content = random.Random(size).randbytes(size)

        assert other.decrypt(encrypt(content, bob, cipher), bob) == content


@each_cipher
def test_bouncy_castle_decrypts_our_content_across_sections(cipher, bob, peer):
    content = random.Random(1).randbytes(2 * cipher.section + 5)

    assert peer(BouncyCastle).decrypt(encrypt(content, bob, cipher), bob) == content


@each_cipher
@pytest.mark.parametrize("algorithm, arc", [("gost256", 1), ("gost512", 2)])
def test_key_agreement_wraps_with_the_contents_cipher(cipher, algorithm, arc, person):
    to, content = person(BOB, GOST, algorithm=algorithm), random.Random(1).randbytes(2 * cipher.section + 5)
    envelope = encrypt(content, to, cipher, "--variant", "kari")
    [recipient] = Envelope(envelope).recipients

    assert recipient.tag == KEY_AGREEMENT
    assert recipient[3].value() == [f"1.2.643.7.1.1.7.{1 if 'magma' in cipher.name else 2}.1",
                                    [f"1.2.643.7.1.1.6.{arc}"]]
    assert sealgate("decrypt", *key_of(to), stdin=envelope) == content


@each_cipher
def test_peer_reads_the_cipher_that_a_rule_names(cipher, site_a, other, bob):
    site_a.start_gateway(rule(encrypt="required", cipher=cipher), peers=[bob])

    wire = site_a.submit(ALICE, [BOB], compose()).copy_for(BOB)

    assert der_oid(cipher.oid) in unwrap(wire)[0]
    assert other.decrypt_mail(wire, bob) == TEXT


def test_signatures_advertise_the_ciphers(bob):
    signed = Signed(sealgate("sign", *key_of(bob), "--format", "der", stdin=TEXT))

    assert signed.attributes[CAPABILITIES].value()[:5] == [
        *([cipher.oid] for cipher in WITH_OMAC + PLAIN), ["1.2.643.2.2.21"]]


def damage(envelope, fault):
    tree = der.read(envelope)
    _, _, (_, _, content), [(_, macs)] = fields = tree[1][0].parts
    [mac] = macs.parts
    if fault == "removed":
        fields.pop()
    elif fault == "doubled":
        macs.parts.append(mac)
    elif fault == "content":
        content.octets = flip(content.octets, -5)
    else:
        mac.octets = {"changed": flip(mac.octets, 0), "short": mac.octets[:-1], "empty": b""}[fault]
    return tree.encode()


@pytest.mark.parametrize("cipher", WITH_OMAC, ids=str)
@pytest.mark.parametrize("fault", ["removed", "changed", "short", "empty", "doubled", "content"])
def test_content_without_its_mac_is_not_released(cipher, fault, site_b, other, bob):
    envelope = damage(other.encrypt(TEXT, bob, f"-{cipher}"), fault)
    site_b.start_gateway(identities=[bob])

    delivered = site_b.receive(ALICE, [BOB], compose(wrap_opaque(envelope, "enveloped-data"))).copy_for(BOB)

    assert unwrap(delivered)[0] == envelope
    assert values(delivered, "X-Sealgate-Decrypted") == []
    assert ("MAC" if fault in ("removed", "doubled") else "cannot decrypt") in fails(
        REFUSED, "decrypt", *key_of(bob), stdin=envelope)


def test_key_transport_with_bad_fields_is_refused_with_the_cause(other, bob):
    tree = der.read(other.encrypt(TEXT, bob, f"-{PLAIN[0]}"))
    [(_, _, (_, [agreement]), encrypted_key)] = tree[1][0][1].parts
    original = encrypted_key.octets

    def reason(status=REFUSED):
        return fails(status, "decrypt", *key_of(bob), stdin=tree.encode())

    for field, words in enumerate(["cannot decrypt", "not a valid point", "UKM has 31 bytes"]):
        transport = der.read(original)
        node = transport[1][1] if field == 1 else transport[field]
        node.octets = node.octets[:-1] if field == 2 else flip(node.octets, -9)
        encrypted_key.octets = transport.encode()
        assert words in reason()
    encrypted_key.octets, agreement.octets = original, agreement.octets[:-1] + b"\x09"
    assert "1.2.643.7.1.1.6.9" in reason(UNSUPPORTED)


@pytest.fixture(scope="module")
def peer_made(peer):
    """peer_made(ADDRESS, KEY, CA'S KEY) is an identity that the peer has made, under a root of its own."""
    @functools.cache
    def make(address, algorithm="gost2001 XA", ca_algorithm="gost2001 A"):
        ca = peer(GostPeer).make_gost_identity(f"CA of {address}", ca_algorithm)
        return peer(GostPeer).make_gost_identity(address, algorithm, ca)

    return make


@pytest.mark.parametrize("algorithm", [
    *(f"gost2012_256 {name}" for name in "A B C XA XB TCA TCB TCC TCD".split()),
    *(f"gost2012_512 {name}" for name in "ABC")])
def test_we_use_the_peers_keys_and_certificates_of_every_parameter_set(algorithm, other, peer_made):
    alice = peer_made(ALICE, algorithm, algorithm)
    signed = sealgate("sign", *key_of(alice), "--format", "der", stdin=TEXT)

    assert sealgate("verify", "--ca", alice.root, stdin=signed) == other.verify(signed, alice.root) == TEXT


WEAK_CHAINS = [("gost2001 XA", "gost2001 A"), ("gost2001 B", "gost2012_256 A"),
               ("gost2012_256 XA", "gost2001 C")]


@pytest.mark.parametrize("algorithms", WEAK_CHAINS, ids=str)
@pytest.mark.parametrize("content", [
    pytest.param(TEXT, id="text"),
    # We follow the engine's GOST R 34.11-94 hash of empty content. Bouncy Castle's is different.
    pytest.param(b"", id="empty", marks=pytest.mark.gost_engine)])
def test_key_of_2001_anywhere_in_the_chain_needs_allow_weak(algorithms, content, other, peer_made):
    alice = peer_made(ALICE, *algorithms)
    signed, verify = other.sign(content, alice), ("verify", "--ca", alice.root)

    reason = fails(REFUSED, *verify, stdin=signed)

    assert ("GOST R 34.10-2001" if "2001" in alice.algorithm else "md_gost94") in reason
    assert "--allow-weak" in reason
    assert sealgate(*verify, "--allow-weak", stdin=signed) == content
    assert "does not match" in fails(REFUSED, *verify, "--allow-weak", stdin=flip(signed, -20))


@pytest.mark.parametrize("algorithms, expected", [
    *((each, "policy") for each in WEAK_CHAINS), (("gost2012_256 XA", "gost2012_256 A"), "pass")], ids=str)
def test_key_of_2001_anywhere_in_the_chain_gets_policy(algorithms, expected, site_b, other, peer_made):
    alice = peer_made(ALICE, *algorithms)
    site_b.start_gateway(trust=[alice.root])

    delivered = site_b.receive(ALICE, [BOB], compose(other.sign_mail(TEXT, alice))).copy_for(BOB)

    assert verdict(delivered) == expected
    assert SECRET in delivered


@pytest.mark.parametrize("curve", ["A", "B", "C", "XA", "XB"])
def test_envelope_for_a_key_of_2001_is_decrypted(curve, other, peer_made):
    old, content = peer_made(BOB, f"gost2001 {curve}"), random.Random(1).randbytes(3000)

    assert sealgate("decrypt", *key_of(old), stdin=other.encrypt(content, old)) == content


def test_gateway_decrypts_for_a_key_of_2001(site_b, other, peer_made):
    old = peer_made(BOB)
    encrypted = other.encrypt_mail(TEXT, old, "-gost89")
    site_b.start_gateway(identities=[old])

    delivered = site_b.receive(ALICE, [BOB], compose(encrypted)).copy_for(BOB)

    assert body(as_sent(delivered)) == body(TEXT)
    assert values(delivered, "X-Sealgate-Decrypted") == ["profile=gost cipher=gost28147"]


def test_nothing_is_sent_with_a_key_of_2001(site_a, peer_made):
    old = peer_made(BOB)
    site_a.start_gateway(ENCRYPT, peers=[old])

    assert_refused(site_a.submit(ALICE, [BOB], compose()), "5", "no profile sends")
    assert "gost2001" in fails(UNSUPPORTED, "sign", *key_of(old), stdin=TEXT)
    assert "gost2001" in fails(UNSUPPORTED, "encrypt", "--to", old.cert, stdin=TEXT)


def test_keys_of_2012_are_used_where_those_of_2001_remain(site_a, other, peer_made, person, bob):
    alice = person(ALICE, GOST)
    site_a.start_gateway(PROTECT, [peer_made(ALICE), alice], [peer_made(BOB), bob])

    wire = site_a.submit(ALICE, [BOB], compose()).copy_for(BOB)

    assert other.verify_mail(other.decrypt_mail(wire, bob), alice.root) == TEXT
