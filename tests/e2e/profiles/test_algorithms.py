"""Every algorithm of every profile against the peers, in both directions, on the command line."""

import random

import pytest

from tests.peers.peer import PeerRefusal
from tests.rig.command import REFUSED, fails, key_of, sealgate
from tests.rig.mail import ALICE, BOB, BORIS, flip
from tests.rig.profiles import PROFILES, cases, der_oid

# Longer than GOST's key meshing period, no multiple of a block, and with every kind of line end.
CONTENT = b"\r\n\n\r\0" + random.Random(1).randbytes(5000)


@pytest.mark.parametrize("profile, case", cases("signatures", "ours"), ids=str)
def test_peer_verifies_our_signature(profile, case, person, peer):
    alice = person(ALICE, profile, algorithm=case.algorithm)
    sign = ("sign", *key_of(alice), "--format", "der", *case.ours.split())
    opaque, detached = sealgate(*sign, stdin=CONTENT), sealgate(*sign, "--detached", stdin=CONTENT)

    assert peer(case.peer).verify(opaque, alice.root) == CONTENT
    assert peer(case.peer).verify(detached, alice.root, CONTENT) == CONTENT
    assert CONTENT[:100] not in detached
    assert case.oid is None or der_oid(case.oid) in opaque
    with pytest.raises(PeerRefusal):
        peer(case.peer).verify(detached, alice.root, flip(CONTENT, 0))


@pytest.mark.parametrize("profile, case", cases("signatures", "theirs"), ids=str)
def test_we_verify_the_peers_signature(profile, case, person, peer):
    alice = person(ALICE, profile, algorithm=case.algorithm)
    signed = peer(case.peer).sign(CONTENT, alice, how=case.theirs)
    verify = ("verify", "--ca", alice.root)

    assert sealgate(*verify, stdin=signed) == CONTENT
    fails(REFUSED, *verify, stdin=flip(signed, signed.index(CONTENT[:20])))
    fails(REFUSED, *verify, stdin=flip(signed, -20))  # within the signature value


@pytest.mark.parametrize("profile, case", cases("envelopes", "ours"), ids=str)
def test_peer_decrypts_our_envelope(profile, case, person, peer):
    bob, content = person(BOB, profile, algorithm=case.algorithm), CONTENT[:case.longest]
    envelope = sealgate("encrypt", "--to", bob.cert, "--format", "der", *case.ours.split(), stdin=content)

    assert peer(case.peer).decrypt(envelope, bob) == content
    assert CONTENT[:20] not in envelope
    assert der_oid(case.oid or profile.cipher_oid) in envelope
    assert (b"Test CA" in envelope) == {"key-id", "cfca"}.isdisjoint(case.ours.split())


@pytest.mark.parametrize("profile, case", cases("envelopes", "theirs"), ids=str)
def test_we_decrypt_the_peers_envelope(profile, case, person, peer):
    bob = person(BOB, profile, algorithm=case.algorithm)
    envelope = peer(case.peer).encrypt(CONTENT, bob, case.theirs)

    assert sealgate("decrypt", *key_of(bob), stdin=envelope) == CONTENT
    fails(REFUSED, "decrypt", *key_of(person(BORIS, profile)), stdin=envelope)


@pytest.mark.parametrize("size", [0, 1, 16, 1024, 1025, 300_000])
@pytest.mark.parametrize("profile", PROFILES, ids=str)
def test_content_of_any_length_is_exchanged(profile, size, person, peer):
    bob, other, content = person(BOB, profile), peer(profile.peer), random.Random(size).randbytes(size)

    assert other.decrypt(sealgate("encrypt", "--to", bob.cert, "--format", "der", stdin=content),
                         bob) == content
    assert other.verify(sealgate("sign", *key_of(bob), "--format", "der", stdin=content), bob.root) == content
    assert sealgate("decrypt", *key_of(bob), stdin=other.encrypt(content, bob)) == content
    assert sealgate("verify", "--ca", bob.root, stdin=other.sign(content, bob)) == content


@pytest.mark.parametrize("profile", PROFILES, ids=str)
def test_each_recipient_opens_a_shared_envelope(profile, person, peer):
    bob, boris = person(BOB, profile), person(BORIS, profile)
    envelope = sealgate("encrypt", "--to", bob.cert, "--to", boris.cert, "--format", "der", stdin=CONTENT)

    assert [peer(profile.peer).decrypt(envelope, each) for each in (bob, boris)] == [CONTENT, CONTENT]


@pytest.mark.parametrize("profile", PROFILES, ids=str)
def test_no_two_envelopes_share_their_ciphertext(profile, person):
    encrypt = ("encrypt", "--to", person(BOB, profile).cert, "--format", "der")

    assert sealgate(*encrypt, stdin=CONTENT)[-200:-100] not in sealgate(*encrypt, stdin=CONTENT)
