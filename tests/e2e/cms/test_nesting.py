"""One content type directly inside another, with no MIME and no ContentInfo between (RFC 5652 section 2)."""

import itertools
from dataclasses import dataclass
from typing import Callable

import pytest

from tests.peers import der
from tests.peers.bouncy_castle import BouncyCastle
from tests.peers.recipient import by_secret
from tests.rig.cms.fields import Signed
from tests.rig.command import REFUSED, WRONG_CALL, fails, key_of, sealgate
from tests.rig.mail import BOB, TEXT, flip
from tests.rig.profiles import BIGN, GOST, INTL, PKCS7, PROFILES, SMIME, der_oid

KEY = bytes(range(32))
TYPES = ["signed", "enveloped", "digested", "encrypted", "authenticated", "auth-enveloped"]


@dataclass
class Layer:
    oid: str
    write: tuple  # sealgate's arguments
    read: tuple
    peer_read: Callable[[bytes], bytes]


@pytest.fixture
def layers(person, openssl, peer, tmp_path):
    bob, secret = person(BOB), by_secret(tmp_path, KEY).to[:2]
    encrypt, decrypt = ("encrypt", "--to", bob.cert), ("decrypt", *key_of(bob))
    return {
        "signed": Layer(f"{PKCS7}.2", ("sign", *key_of(bob)), ("verify", "--ca", bob.root),
                        lambda cms: openssl.verify(cms, bob.root)),
        "enveloped": Layer(f"{PKCS7}.3", encrypt, decrypt, lambda cms: openssl.decrypt(cms, bob)),
        "digested": Layer(f"{PKCS7}.5", ("digest",), ("verify",),
                          lambda cms: openssl.call(cms, "-digest_verify")),
        "encrypted": Layer(f"{PKCS7}.6", ("encrypt", "--no-envelope", *secret), ("decrypt", *secret),
                           lambda cms: openssl.call(cms, "-EncryptedData_decrypt", "-secretkey", KEY.hex())),
        "authenticated": Layer(f"{SMIME}.1.2", ("mac", "--to", bob.cert), decrypt,
                               lambda cms: peer(BouncyCastle).open(cms, "", bob)),
        "auth-enveloped": Layer(f"{SMIME}.1.23", (*encrypt, "--cipher", "aes-256-gcm"), decrypt,
                                lambda cms: peer(BouncyCastle).decrypt(cms, bob)),
    }


def bare(cms):
    return der.read(cms)[1][0].encode()


@pytest.mark.parametrize("outer, inner", itertools.product(TYPES, TYPES))
def test_each_type_nests_in_each_other(outer, inner, layers):
    outer, inner = layers[outer], layers[inner]
    core = sealgate(*inner.write, "--format", "der", stdin=TEXT)

    nested = sealgate(*outer.write, "--nest", "--format", "der", stdin=core)

    assert der.read(nested)[0].value() == outer.oid
    assert der_oid(inner.oid) in bare(nested)
    assert outer.peer_read(nested) == sealgate(*outer.read, stdin=nested) == bare(core)
    assert sealgate(*inner.read, stdin=bare(core)) == TEXT


@pytest.mark.parametrize("form", ["smime", "pem"])
def test_object_is_nested_from_any_form(form, layers):
    signed, enveloped = layers["signed"], layers["enveloped"]
    core = sealgate(*signed.write, "--format", form, stdin=TEXT)

    nested = sealgate(*enveloped.write, "--nest", "--format", "der", stdin=core)

    assert signed.peer_read(der.content_info(signed.oid, der.read(enveloped.peer_read(nested)))) == TEXT


@pytest.mark.parametrize("profile", [each for each in PROFILES if each is not BIGN], ids=str)
def test_peer_opens_our_signature_within_our_envelope(profile, person, peer):
    bob, other = person(BOB, profile), peer(profile.peer)
    signed = sealgate("sign", *key_of(bob), "--format", "der", stdin=TEXT)

    nested = sealgate("encrypt", "--to", bob.cert, "--nest", "--format", "der", stdin=signed)

    assert other.verify(der.content_info(f"{PKCS7}.2", der.read(other.decrypt(nested, bob))),
                        bob.root) == TEXT


def test_layers_of_all_profiles_nest(person):
    people, cms = [person(BOB, profile) for profile in PROFILES], TEXT
    for each in people:
        cms = sealgate("sign", *key_of(each), "--format", "der", *(["--nest"] if cms != TEXT else []),
                       stdin=cms)
        cms = sealgate("encrypt", "--to", each.cert, "--format", "der", "--nest", stdin=cms)

    for each in reversed(people):
        cms = sealgate("verify", "--ca", each.root, stdin=sealgate("decrypt", *key_of(each), stdin=cms))

    assert cms == TEXT


@pytest.mark.parametrize("profile", [INTL, GOST], ids=str)
def test_we_open_the_peers_nested_layers(profile, person, peer):
    bob, other = person(BOB, profile), peer(profile.peer)
    how = "der" if profile.peer is BouncyCastle else ""
    core = bare(other.sign(TEXT, bob, how=how))
    middle = der.read(other.encrypt(core, bob, how))
    middle[1][0][2][0] = der.oid(f"{PKCS7}.2")  # `openssl cms -encrypt` labels all content as id-data
    cms = other.sign(middle[1][0].encode(), bob, how=f"-econtent_type {PKCS7}.3")
    verify = ("verify", "--ca", bob.root)

    assert sealgate("decrypt", *key_of(bob), stdin=sealgate(*verify, stdin=cms)) == core
    assert sealgate(*verify, stdin=core) == TEXT
    fails(REFUSED, *verify, stdin=flip(core, core.index(TEXT)))


@pytest.mark.parametrize("outer", ["signed", "authenticated", "auth-enveloped"])
def test_type_of_nested_content_cannot_be_changed(outer, layers):
    outer = layers[outer]
    nested = sealgate(*outer.write, "--nest", "--format", "der", stdin=sealgate("digest", stdin=TEXT))

    for claimed in (f"{PKCS7}.1", f"{PKCS7}.6"):
        fails(REFUSED, *outer.read, stdin=nested.replace(der_oid(f"{PKCS7}.5"), der_oid(claimed), 1))


def test_content_of_any_type_is_signed(layers):
    signed = layers["signed"]
    cms = sealgate(*signed.write, "--content-type", "2.999.1", "--format", "der", stdin=TEXT)

    assert (Signed(cms).version.value(), Signed(cms).content[0].value()) == (3, "2.999.1")
    assert signed.peer_read(cms) == sealgate(*signed.read, stdin=cms) == TEXT
    assert "report" in fails(WRONG_CALL, *signed.write, "--content-type", "report", stdin=TEXT)


@pytest.mark.parametrize("outer", TYPES)
def test_only_a_cms_object_is_nested(outer, layers):
    fails(REFUSED, *layers[outer].write, "--nest", "--format", "der", stdin=TEXT)
