"""Several signers on one message (RFC 5652 5.1), and signatures on signatures (11.4)."""

import pytest

from tests.peers import der
from tests.peers.bouncy_castle import BouncyCastle
from tests.peers.gost import GostPeer
from tests.peers.peer import PeerRefusal
from tests.rig.cms.fields import CONTENT_TYPE, PKCS9, unpem
from tests.rig.command import REFUSED, WRONG_CALL, fails, key_of, sealgate
from tests.rig.mail import ALICE, ANNA, BOB, CAROL, DAVE, OTHER_TEXT, TEXT, flip
from tests.rig.profiles import BIGN, GOST, INTL, PROFILES, SM, STB

COUNTERSIGNATURE, UNSIGNED = f"{PKCS9}.6", 0xa1
LIMIT = 16


@pytest.fixture
def roots(authority, tmp_path):
    """The roots of all profiles in one file."""
    (tmp_path / "roots").write_bytes(b"".join(authority(profile).cert.read_bytes() for profile in PROFILES))
    return tmp_path / "roots"


def sign(*people, options=()):
    return sealgate("sign", *(word for each in people for word in key_of(each)), "--format", "der", *options,
                    stdin=TEXT)


def countersign(cms, signer, *options):
    return sealgate("countersign", *key_of(signer), "--no-chain", *options, stdin=cms)


def signers(tree):
    return tree[1][0][-1].parts


def below(signer):
    attributes = signer[-1].parts if signer[-1].tag == UNSIGNED else []
    return [value for name, values in attributes if name.value() == COUNTERSIGNATURE for value in values]


def shape(infos):
    return [shape(below(each)) for each in infos]


def damage(signer):
    signer[5].damage()


def at_depth(tree, depth):
    return below(at_depth(tree, depth - 1))[0] if depth else signers(tree)[0]


def test_peers_verify_signers_of_several_profiles(person, peer, roots):
    alice, bob, carol = person(ALICE), person(BOB, GOST), person(CAROL, SM)
    cms = sign(alice, bob, carol, person(DAVE, algorithm="ed25519"))

    assert (len(signers(der.read(cms))), len(der.read(cms)[1][0][1].parts)) == (4, 4)
    assert peer(BouncyCastle).verify(cms, roots) == TEXT
    assert peer(GostPeer).verify(sign(alice, bob), roots) == TEXT


@pytest.mark.parametrize("place", range(len(PROFILES)))
def test_every_signer_must_pass(place, person, roots):
    people = [person(name, profile) for name, profile in zip((ALICE, BOB, CAROL, DAVE, ANNA), PROFILES)]
    message = der.read(sign(*people))
    other_roots = [word for each in people if each is not people[place] for word in ("--ca", each.root)]

    assert sealgate("verify", "--ca", roots, stdin=message.encode()) == TEXT
    assert people[place].address in fails(REFUSED, "verify", *other_roots, stdin=message.encode())
    damage(signers(message)[place])
    fails(REFUSED, "verify", "--ca", roots, stdin=message.encode())


@pytest.mark.parametrize("place", [0, 1])
def test_one_good_signature_of_each_signer_suffices(place, person, roots):
    message = der.read(sign(person(ALICE), person(ALICE, GOST)))

    damage(signers(message)[place])
    assert sealgate("verify", "--ca", roots, stdin=message.encode()) == TEXT
    damage(signers(message)[1 - place])
    assert ALICE in fails(REFUSED, "verify", "--ca", roots, stdin=message.encode())


def test_we_verify_the_peers_signers_of_two_profiles(person, peer, roots):
    message = der.read(peer(GostPeer).sign_by_both(TEXT, person(ALICE), person(BOB, GOST)))

    assert sealgate("verify", "--ca", roots, stdin=message.encode()) == TEXT
    damage(signers(message)[1])
    fails(REFUSED, "verify", "--ca", roots, stdin=message.encode())


@pytest.mark.parametrize("profile", [INTL, GOST, SM], ids=str)
def test_added_signer_leaves_the_first_as_it_was(profile, person, openssl, peer, roots):
    first = openssl.sign(TEXT, person(ALICE))
    both = sealgate("sign", "--add", *key_of(person(BOB, profile)), stdin=first)

    assert len(signers(der.read(both))) == 2 and signers(der.read(first))[0].encode() in both
    assert peer(BouncyCastle).verify(both, roots) == TEXT
    assert sealgate("verify", "--ca", roots, stdin=both) == TEXT


def test_added_signer_keeps_a_signature_detached_and_in_pem(person, openssl, roots, tmp_path):
    (tmp_path / "right").write_bytes(TEXT)
    (tmp_path / "wrong").write_bytes(OTHER_TEXT)
    first = openssl.sign(TEXT, person(ALICE), detached=True, how="-outform PEM")
    add = ("sign", "--add", *key_of(person(BOB)))

    both = unpem(sealgate(*add, "--content", tmp_path / "right", stdin=first))

    assert len(signers(der.read(both))) == 2 and TEXT not in both
    assert openssl.verify(both, roots, TEXT) == TEXT
    fails(REFUSED, *add, "--content", tmp_path / "wrong", stdin=first)
    assert "--content" in fails(WRONG_CALL, *add, stdin=first)


@pytest.mark.parametrize("detached", [True, False])
def test_signed_mail_stays_mail_with_another_signer_and_a_countersigner(detached, person, openssl, roots):
    mail = openssl.sign_mail(TEXT, person(ALICE), detached)

    mail = countersign(sealgate("sign", "--add", *key_of(person(BOB)), stdin=mail), person(CAROL))

    assert (b"multipart/signed" in mail) == detached
    assert openssl.verify_mail(mail, roots) == TEXT
    assert sealgate("verify", "--ca", roots, stdin=mail) == TEXT


def test_no_signer_is_added_to_a_bad_signature(person, openssl):
    signed = openssl.sign(TEXT, person(ALICE))

    for place in (signed.index(TEXT), -1):
        fails(REFUSED, "sign", "--add", *key_of(person(BOB)), stdin=flip(signed, place))


@pytest.mark.parametrize("profile, key", [(INTL, "rsa2048"), (INTL, "p256"), (INTL, "ed25519"),
                                          (GOST, "gost256"), (GOST, "gost512"), (SM, "sm2")], ids=str)
def test_countersignature_is_exchanged(profile, key, person, peer, roots):
    other, bob = peer(BouncyCastle), person(BOB, profile, algorithm=key)
    signed = other.sign(TEXT, person(ALICE, profile))
    written, received = der.read(countersign(signed, bob)), der.read(other.countersign(signed, bob))

    assert shape(signers(written)) == shape(signers(received)) == [[[]]]
    assert CONTENT_TYPE not in [name for name, _ in at_depth(written, 1)[3].value()]
    assert other.verify(written.encode(), roots) == TEXT
    assert sealgate("verify", "--ca", roots, stdin=received.encode()) == TEXT
    for message in (written, received):
        damage(at_depth(message, 1))
    with pytest.raises(PeerRefusal):
        other.verify(written.encode(), roots)
    assert f"countersigner {BOB}" in fails(REFUSED, "verify", "--ca", roots, stdin=received.encode())


def test_bign_countersignature_covers_the_digest_of_the_signature(person, roots):
    message = der.read(countersign(sign(person(ALICE, BIGN)), person(BOB, BIGN)))
    digested = der.read(sealgate("digest", "--profile", "bign", stdin=at_depth(message, 0)[5].octets))

    _, _, digest, attributes, algorithm, value = at_depth(message, 1).value()
    assert (digest, algorithm, len(value)) == ([f"{STB}.31.81", None], [f"{STB}.45.12", None], 48)
    assert dict(attributes)[f"{PKCS9}.4"] == [digested[1][0][3].octets]
    assert sealgate("verify", "--ca", roots, stdin=message.encode()) == TEXT
    damage(at_depth(message, 1))
    fails(REFUSED, "verify", "--ca", roots, stdin=message.encode())


def test_countersignatures_at_depth_are_exchanged_across_profiles(person, peer, roots):
    other = peer(BouncyCastle)
    written = received = sign(person(ALICE))
    for number, signer in (("1", person(BOB, GOST)), ("1.1", person(CAROL, SM)), ("1.1.1", person(DAVE))):
        written = countersign(written, signer, "--signer", number)
        received = other.countersign(received, signer)

    assert shape(signers(der.read(written))) == shape(signers(der.read(received))) == [[[[[]]]]]
    assert other.verify(written, roots) == TEXT
    assert sealgate("verify", "--ca", roots, stdin=received) == TEXT
    for depth in range(4):
        message = der.read(received)
        damage(at_depth(message, depth))
        fails(REFUSED, "verify", "--ca", roots, stdin=message.encode())
        fails(REFUSED, "countersign", *key_of(person(ANNA)), "--no-chain", "--signer", "1.1.1.1",
              stdin=message.encode())


def test_countersigner_signs_every_signature_or_the_chosen_one(person, peer, roots):
    signed, carol = sign(person(ALICE), person(BOB)), person(CAROL)
    second = signers(der.read(signed))[1][5]

    every, chosen = countersign(signed, carol), countersign(signed, carol, "--signer", "2")
    twice = countersign(every, person(DAVE))

    assert shape(signers(der.read(every))) == [[[]], [[]]]
    assert [each[5] for each in signers(der.read(chosen)) if below(each)] == [second]
    assert shape(signers(der.read(twice))) == [[[], []], [[], []]]
    assert peer(BouncyCastle).verify(twice, roots) == TEXT
    for number in ("3", "0", "1.1", "first"):
        assert number in fails(WRONG_CALL, "countersign", *key_of(carol), "--no-chain", "--signer", number,
                               stdin=signed)


def test_only_a_signature_that_verifies_is_countersigned(person, authority, openssl):
    alice, command = person(ALICE), ("countersign", *key_of(person(BOB)))
    signed = openssl.sign(TEXT, alice)

    assert openssl.verify(sealgate(*command, "--ca", alice.root, stdin=signed), alice.root) == TEXT
    fails(REFUSED, *command, "--ca", authority(GOST).cert, stdin=signed)
    fails(REFUSED, *command, "--no-chain", stdin=flip(signed, -1))
    fails(REFUSED, *command, "--no-chain", stdin=flip(signed, signed.index(TEXT)))
    assert "--ca" in fails(WRONG_CALL, *command, stdin=signed)


def test_bad_signature_is_not_countersigned_though_its_signer_has_a_good_one(person):
    message = der.read(sign(person(ALICE), person(ALICE, GOST)))
    damage(signers(message)[1])

    fails(REFUSED, "countersign", *key_of(person(BOB)), "--no-chain", stdin=message.encode())


def test_countersigner_must_be_trusted(person, roots):
    alice = person(ALICE)
    cms = countersign(sign(alice), person(BOB, GOST))

    assert sealgate("verify", "--ca", roots, stdin=cms) == TEXT
    assert BOB in fails(REFUSED, "verify", "--ca", alice.root, stdin=cms)


def test_countersignature_cannot_be_moved_to_another_signature(person, roots):
    message = der.read(countersign(sign(person(ALICE), person(BOB)), person(CAROL)))
    first, second = signers(message)
    first[-1], second[-1] = second[-1], first[-1]

    assert CAROL in fails(REFUSED, "verify", "--ca", roots, stdin=message.encode())


def test_countersignatures_go_as_deep_as_can_be_read_back(person, peer, roots):
    bob = person(BOB, algorithm="p256")
    cms = sign(person(ALICE))
    for depth in range(1, 15):
        cms = countersign(cms, bob, "--signer", ".".join("1" * depth))

    assert peer(BouncyCastle).verify(cms, roots) == TEXT
    assert sealgate("verify", "--ca", roots, stdin=cms) == TEXT
    assert "max_asn1_depth" in fails(REFUSED, "countersign", *key_of(bob), "--no-chain",
                                     "--signer", ".".join("1" * 15), stdin=cms)


def test_countersigners_count_toward_the_limit_on_signers(person, peer, roots):
    bob = person(BOB, algorithm="p256")
    cms = sign(person(ALICE))
    for _ in range(1, LIMIT):
        cms = countersign(cms, bob)

    assert sealgate("verify", "--ca", roots, stdin=cms) == TEXT
    assert str(LIMIT) in fails(REFUSED, "countersign", *key_of(bob), "--no-chain", stdin=cms)
    assert str(LIMIT) in fails(REFUSED, "verify", "--ca", roots,
                               stdin=peer(BouncyCastle).countersign(cms, bob))
