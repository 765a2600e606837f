"""The rules for attributes (RFC 5652 clause 11).

Each test changes the attributes first and then makes the signature or MAC. So a refusal can only come from
the rule.
"""

import json
from datetime import datetime, timezone

import pytest

from tests.peers import der
from tests.rig.cms.builder import (COUNTERSIGNATURE, DATA, GENERALIZED_TIME, MESSAGE_DIGEST, PRIVATE_TYPE,
                                   SIGNING_TIME, UTC_TIME, attribute, authenticated_data, body_of,
                                   certificate, digest_attribute, field, key_file, octets, oid, set_of,
                                   signed_data, signer_info, time_attribute, type_attribute)
from tests.rig.cms.fields import CONTENT_TYPE, Signed
from tests.rig.command import REFUSED, fails, key_of, sealgate
from tests.rig.mail import ALICE, BOB, OTHER_TEXT, TEXT
from tests.rig.profiles import EVERY_PROFILE

TYPE, DIGEST, TIME = type_attribute(), digest_attribute(), time_attribute()
UNKNOWN = attribute(PRIVATE_TYPE, octets(b"one"), octets(b"two"))
PROTECTED_ONLY = {"content-type": TYPE, "message-digest": DIGEST, "signing-time": TIME}


def value_of(single):
    return single[1][0]


@pytest.fixture
def alice(person):
    return person(ALICE)


@pytest.fixture(params=["signed", "authenticated"])
def protection(request, alice, tmp_path):
    """The call that checks an object, and a function that makes one with these protected attributes."""
    def sign(attributes, content=TEXT, content_type=DATA):
        return signed_data([signer_info(alice, attributes, content=content)], [certificate(alice)],
                           content=content, content_type=content_type)

    if request.param == "signed":
        return ("verify", "--ca", alice.root), sign
    return ("decrypt", "--secret-key-file", key_file(tmp_path)), authenticated_data


def signed_with(alice, unsigned):
    return signed_data([signer_info(alice, [TYPE, DIGEST], unsigned)], [certificate(alice)])


def signature_of(alice):
    """The signature value that signed_with() makes. RSA PKCS #1 signatures are deterministic."""
    return signer_info(alice, [TYPE, DIGEST])[-1].octets


def test_openssl_accepts_the_hand_made_signature(alice, openssl):
    assert openssl.verify(signed_with(alice, [UNKNOWN]), alice.root) == TEXT


@pytest.mark.parametrize("attributes", [[], [TYPE, DIGEST], [TYPE, DIGEST, TIME, UNKNOWN, UNKNOWN]],
                         ids=["none", "least", "unknown"])
def test_attributes_that_keep_to_the_rules_are_accepted(attributes, protection):
    check, make = protection

    assert sealgate(*check, stdin=make(attributes)) == TEXT


BROKEN = {
    "content-type attribute is missing": [DIGEST],
    "message-digest attribute is missing": [TYPE],
    "content-type attribute occurs twice": [TYPE, TYPE, DIGEST],
    "message-digest attribute occurs twice": [TYPE, DIGEST, DIGEST],
    "signing-time attribute occurs twice": [TYPE, DIGEST, TIME, TIME],
    "content-type attribute says": [type_attribute(PRIVATE_TYPE), DIGEST],
    "digest does not match": [TYPE, digest_attribute(OTHER_TEXT)],
    "expected OBJECT IDENTIFIER": [attribute(CONTENT_TYPE, octets(b"data")), DIGEST],
    "expected OCTET STRING": [TYPE, attribute(MESSAGE_DIGEST, oid(DATA))],
}


@pytest.mark.parametrize("words", BROKEN)
def test_missing_repeated_or_wrong_attribute_is_refused(words, protection):
    check, make = protection

    assert words in fails(REFUSED, *check, stdin=make(BROKEN[words]))


@pytest.mark.parametrize("count", [0, 2])
@pytest.mark.parametrize("name", PROTECTED_ONLY)
def test_attribute_needs_exactly_one_value(name, count, protection):
    check, make = protection
    single = PROTECTED_ONLY[name]
    attributes = {**PROTECTED_ONLY, name: attribute(single[0].value(), *[value_of(single)] * count)}

    reason = fails(REFUSED, *check, stdin=make(list(attributes.values())))

    assert f"{name} attribute must have exactly one value" in reason


def test_signed_attributes_are_checked_as_they_were_sent(alice):
    signer, verify = signer_info(alice, [TYPE, DIGEST]), ("verify", "--ca", alice.root)
    signer[3].parts.reverse()

    assert "does not match" in fails(REFUSED, *verify, stdin=signed_data([signer], [certificate(alice)]))

    signer[-1].octets = signer_info(alice, [], content=b"\x31" + signer[3].encode()[1:])[-1].octets
    assert sealgate(*verify, stdin=signed_data([signer], [certificate(alice)])) == TEXT


def test_content_other_than_data_needs_attributes(protection):
    check, make = protection
    attributes = [type_attribute(PRIVATE_TYPE), DIGEST]

    assert sealgate(*check, stdin=make(attributes, content_type=PRIVATE_TYPE)) == TEXT
    assert "needs attributes" in fails(REFUSED, *check, stdin=make([], content_type=PRIVATE_TYPE))


def test_attributes_cannot_be_passed_off_as_content(protection):
    """The signature or MAC is the same for both, so anybody can make the second object from the first."""
    check, make = protection

    assert "attributes" in fails(REFUSED, *check, stdin=make([], content=set_of(TYPE, DIGEST).encode()))


@pytest.mark.parametrize("text, tag", [
    ("500101000000Z", UTC_TIME), ("491231235959Z", UTC_TIME), ("20500101000000Z", GENERALIZED_TIME),
    ("19491231235959Z", GENERALIZED_TIME)])
def test_signing_time_is_utctime_from_1950_through_2049(text, tag, protection):
    check, make = protection

    assert sealgate(*check, stdin=make([TYPE, DIGEST, time_attribute(text, tag)])) == TEXT


@pytest.mark.parametrize("text, tag", [
    ("20491231235959Z", GENERALIZED_TIME), ("19500101000000Z", GENERALIZED_TIME), ("2601010000Z", UTC_TIME),
    ("260101030000+0300", UTC_TIME), ("260101240000Z", UTC_TIME), ("20500101000000.5Z", GENERALIZED_TIME),
    ("205001010000Z", GENERALIZED_TIME), ("20500101000000", GENERALIZED_TIME)])
def test_signing_time_in_another_form_is_refused(text, tag, protection):
    check, make = protection

    assert "time" in fails(REFUSED, *check, stdin=make([TYPE, DIGEST, time_attribute(text, tag)]))


@pytest.mark.parametrize("name", PROTECTED_ONLY)
def test_attribute_that_must_be_signed_is_refused_as_an_unsigned_one(name, alice):
    reason = fails(REFUSED, "verify", "--ca", alice.root, stdin=signed_with(alice, [PROTECTED_ONLY[name]]))

    assert f"{name} attribute must be signed" in reason


@pytest.fixture(params=[*PROTECTED_ONLY, "countersignature"])
def misplaced(request, alice):
    """Returns the name and the value of an attribute that is allowed only in a SignerInfo or a protected
    set."""
    name = request.param
    return name, PROTECTED_ONLY.get(name) or attribute(COUNTERSIGNATURE, signer_info(alice, []))


def with_unprotected(extra, call, number, key):
    tree = der.read(sealgate(*call.split(), *key, "--format", "der", stdin=TEXT))
    tree[1][0].parts.append(field(number, extra))
    return tree.encode()


@pytest.mark.parametrize("call, number", [
    ("mac --secret-key-id 01", 3), ("encrypt --secret-key-id 01 --cipher aes-256-gcm", 2)])
def test_unauthenticated_attributes_keep_to_the_rules(call, number, misplaced, tmp_path):
    key, (name, extra) = ("--secret-key-file", key_file(tmp_path)), misplaced

    assert sealgate("decrypt", *key, stdin=with_unprotected(UNKNOWN, call, number, key)) == TEXT
    assert name in fails(REFUSED, "decrypt", *key, stdin=with_unprotected(extra, call, number, key))


@pytest.mark.parametrize("call", ["encrypt --secret-key-id 01", "encrypt --no-envelope"])
def test_misplaced_attribute_is_ignored_where_nothing_is_authenticated(call, misplaced, tmp_path):
    """We accept this because Bouncy Castle writes any attribute there that it is given."""
    key, (_, extra) = ("--secret-key-file", key_file(tmp_path)), misplaced
    cms = with_unprotected(extra, call, 1, key)

    [shown] = json.loads(sealgate("inspect", "--json", stdin=cms))["layers"]

    assert sealgate("decrypt", *key, stdin=cms) == TEXT
    assert [each["oid"] for each in shown["unprotected_attributes"]] == [extra[0].value()]
    assert shown["authenticated_attributes"] == shown["signers"] == []


def test_countersignature_must_not_be_protected(protection, alice):
    check, make = protection
    misplaced = attribute(COUNTERSIGNATURE, signer_info(alice, []))

    assert "unsigned attribute" in fails(REFUSED, *check, stdin=make([TYPE, DIGEST, misplaced]))


def test_countersignature_has_a_digest_and_no_content_type(alice):
    signature, verify = signature_of(alice), ("verify", "--ca", alice.root)

    def countersigned(*attributes):
        counter = signer_info(alice, attributes, content=signature)
        return signed_with(alice, [attribute(COUNTERSIGNATURE, counter)])

    assert sealgate(*verify, stdin=countersigned()) == TEXT
    assert sealgate(*verify, stdin=countersigned(digest_attribute(signature))) == TEXT
    assert "content-type" in fails(REFUSED, *verify, stdin=countersigned(digest_attribute(signature), TYPE))
    assert "message-digest attribute is missing" in fails(REFUSED, *verify, stdin=countersigned(TIME))
    assert "does not match" in fails(REFUSED, *verify, stdin=countersigned(DIGEST))


def test_every_value_of_every_countersignature_attribute_is_checked(alice):
    good, bad = (signer_info(alice, [], content=content) for content in (signature_of(alice), TEXT))
    verify, first = ("verify", "--ca", alice.root), attribute(COUNTERSIGNATURE, good)
    bad[1][1].octets = b"\x01"  # another signer: the good signatures must not hide this one

    def ending_in(last):
        return signed_with(alice, [first, attribute(COUNTERSIGNATURE, good, last)])

    assert sealgate(*verify, stdin=ending_in(good)) == TEXT
    assert "countersigner" in fails(REFUSED, *verify, stdin=ending_in(bad))


def test_countersignature_attribute_without_a_value_is_refused(alice):
    cms = signed_with(alice, [attribute(COUNTERSIGNATURE)])

    assert "countersignature" in fails(REFUSED, "verify", "--ca", alice.root, stdin=cms)


@pytest.mark.parametrize("attributes", [[], [TYPE, DIGEST]], ids=["digest alone", "attributes alone"])
def test_authenticated_data_has_its_digest_and_its_attributes_together(attributes, tmp_path):
    cms = authenticated_data(attributes, names_digest=not attributes)

    assert "together" in fails(REFUSED, "decrypt", "--secret-key-file", key_file(tmp_path), stdin=cms)


@pytest.mark.parametrize("written, claimed", [(DATA, PRIVATE_TYPE), (PRIVATE_TYPE, DATA)])
def test_type_of_an_authenticated_envelopes_content_cannot_be_changed(written, claimed, person):
    bob = person(BOB)
    tree = der.read(sealgate("encrypt", "--to", bob.cert, "--cipher", "aes-256-gcm", "--content-type",
                             written, "--format", "der", stdin=TEXT))
    assert sealgate("decrypt", *key_of(bob), stdin=tree.encode()) == TEXT

    tree[1][0][2].parts[0] = oid(claimed)

    assert "content-type" in fails(REFUSED, "decrypt", *key_of(bob), stdin=tree.encode())


def test_our_authenticated_envelope_does_not_reveal_a_digest(person):
    cms = sealgate("encrypt", "--to", person(BOB).cert, "--cipher", "aes-256-gcm", "--variant",
                   "auth-attributes", "--format", "der", stdin=TEXT)

    assert [name for name, _ in body_of(cms)[3].value()] == [CONTENT_TYPE, SIGNING_TIME]


@pytest.mark.parametrize("profile", EVERY_PROFILE, ids=str)
def test_our_signed_attributes_are_der_and_keep_to_the_rules(profile, person):
    before = datetime.now(timezone.utc).replace(microsecond=0)

    signed = Signed(sealgate("sign", *key_of(person(ALICE, profile)), "--profile", profile.name, "--format",
                             "der", "--content-type", PRIVATE_TYPE, "--variant", "no-attributes", stdin=TEXT))

    time = signed.attributes[SIGNING_TIME]
    assert signed.signed_attributes == set_of(*signed.signed_attributes).parts
    assert len(signed.attributes) == len(signed.signed_attributes)
    assert signed.attributes[CONTENT_TYPE].value() == signed.content[0].value() == PRIVATE_TYPE
    assert signed.attributes[MESSAGE_DIGEST].tag == der.OCTET_STRING
    assert time.tag == UTC_TIME and datetime.strptime(time.octets.decode(), "%y%m%d%H%M%S%z") >= before
