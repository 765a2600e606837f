"""CMS version numbers (RFC 5652 5.1 to 9.1), and the certificate and revocation formats that raise them."""

import json

import pytest

from tests.peers import der
from tests.rig.cms.builder import (DATA, GENERALIZED_TIME, PRIVATE_TYPE, body_of, certificate,
                                   digest_attribute, field, integer, key_file, octets, oid, primitive,
                                   sequence, set_of, signed_data, signer_info, type_attribute, writing_calls)
from tests.rig.command import REFUSED, UNSUPPORTED, fails, key_of, sealgate
from tests.rig.mail import ALICE, ANNA, BOB, TEXT
from tests.rig.profiles import DSTU, BIGN, GOST, INTL, PKCS1, PROFILES, SM_35275

ALGORITHM = sequence(oid(f"{PKCS1}.11"), primitive(der.NULL, b""))
NO_SIGNATURE = primitive(3, bytes(9))
TIME = primitive(GENERALIZED_TIME, b"20260101000000Z")
NAMES = sequence(primitive(0x82, b"a.example"))
OCSP_RESPONSE, SCVP = "1.3.6.1.5.5.7.16.2", "1.3.6.1.5.5.7.16.4"  # RFC 5940


def attribute_certificate(tag, *start):
    info = sequence(*start, ALGORITHM, integer(7), sequence(TIME, TIME), sequence())
    return field(tag, info, ALGORITHM, NO_SIGNATURE)


CRL = sequence(sequence(ALGORITHM, sequence(), TIME), ALGORITHM, NO_SIGNATURE)
# For each: the field that holds it, its value, and the version of a SignedData that contains it.
FOREIGN = {
    "v1 attribute certificate": (0, attribute_certificate(1, field(1, NAMES), NAMES), 3),
    "v2 attribute certificate": (
        0, attribute_certificate(2, integer(1), sequence(field(1, *NAMES.parts)), field(0, NAMES)), 4),
    "other certificate": (0, field(3, oid(PRIVATE_TYPE), octets(b"certificate")), 5),
    "CRL": (1, CRL, 1),
    "OCSP response": (1, field(1, oid(OCSP_RESPONSE), sequence(primitive(10, b"\x03"))), 5),
    "SCVP response": (1, field(1, oid(SCVP), sequence(sequence(oid(DATA), field(0, octets(b""))))), 5),
}
ATTRIBUTES = [type_attribute(), digest_attribute()]


def versions(structure):
    """The version of the structure, and the versions of the SignerInfos or RecipientInfos in its last SET."""
    infos = [part for part in structure.parts if part.tag == der.SET]
    return structure[0].value(), sorted(info[0].value() for info in infos[-1].parts) if infos else []


@pytest.mark.parametrize("profile", PROFILES, ids=str)
@pytest.mark.parametrize("content_type, expected", [
    (DATA, {"SignedData": (1, [1]), "DigestedData": (0, [])}),
    (PRIVATE_TYPE, {"SignedData": (3, [1]), "DigestedData": (2, [])})], ids=["data", "other"])
def test_version_follows_the_type_of_the_content(content_type, expected, profile, person, tmp_path):
    if profile is DSTU:  # which has key agreement only
        expected = {**expected, "EnvelopedData": (2, [3]), "AuthenticatedData": (0, [3])}
    for name, call in writing_calls(tmp_path, profile, person(BOB, profile)).items():
        cms = sealgate(*call, "--content-type", content_type, stdin=TEXT)

        assert versions(body_of(cms)) == expected.get(name, (0, [] if name == "EncryptedData" else [0])), name


def test_signer_named_by_key_identifier_makes_version_3(person):
    first = sealgate("sign", *key_of(person(ALICE)), "--format", "der", stdin=TEXT)

    both = sealgate("sign", "--add", *key_of(person(ANNA, GOST)), "--variant", "key-id", stdin=first)

    assert (versions(body_of(first)), versions(body_of(both))) == ((1, [1]), (3, [1, 3]))


def test_certs_only_message_is_version_1_with_no_content(person):
    cms = sealgate("sign", "--certs-only", "--cert", person(ALICE).cert, "--format", "der")

    assert body_of(cms).value() == [1, [], [DATA], [certificate(person(ALICE)).value()], []]


@pytest.mark.parametrize("recipients, version, own", [
    ("ktri", 0, [0]), ("ktri key-id", 2, [2]), ("kari", 2, [3]), ("kari static", 2, [3]), ("kekri", 2, [4]),
    ("pwri", 3, [0]), ("ktri kari", 2, [0, 3]), ("ktri kekri", 2, [0, 4]),
    ("ktri kari kekri pwri", 3, [0, 0, 3, 4])])
def test_recipients_decide_the_version_of_enveloped_data_alone(recipients, version, own, person, tmp_path):
    sender = person(ALICE, algorithm="p256")
    (tmp_path / "password").write_text("correct horse\n")
    options = {"ktri": ("--to", person(BOB).cert), "key-id": ("--variant", "key-id"),
               "kari": ("--to", person(BOB, algorithm="p256").cert),
               "static": ("--originator-key", sender.key, "--originator-cert", sender.cert),
               "kekri": ("--secret-key-file", key_file(tmp_path), "--secret-key-id", "01"),
               "pwri": ("--password-file", tmp_path / "password")}
    chosen = [word for name in recipients.split() for word in options[name]]

    found = [versions(body_of(sealgate(*call.split(), *chosen, "--format", "der", stdin=TEXT)))
             for call in ("encrypt", "encrypt --cipher aes-256-gcm", "mac")]

    assert found == [(version, own), (0, own), (0, own)]


@pytest.mark.parametrize("name", ["EnvelopedData", "EncryptedData"])
def test_unprotected_attributes_make_version_2(name, person, tmp_path):
    call = writing_calls(tmp_path, GOST, person(BOB, GOST))[name]

    structure = body_of(sealgate(*call, "--cipher", "kuznyechik-ctr-acpkm-omac", stdin=TEXT))

    assert (structure[0].value(), structure[-1].tag) == (2, field(1).tag)


@pytest.mark.parametrize("name, own", [("SignedData", [1]), ("EnvelopedData", [1]), ("EncryptedData", [])])
def test_national_content_types_of_gbt_35275_are_version_1(name, own, person, tmp_path):
    call = writing_calls(tmp_path, SM_35275, person(BOB, SM_35275))[name]

    assert versions(body_of(sealgate(*call, stdin=TEXT))) == (1, own)


@pytest.mark.parametrize("name", FOREIGN)
def test_foreign_certificates_and_revocation_formats_are_carried(name, person):
    number, thing, version = FOREIGN[name]
    alice, anna = person(ALICE), person(ANNA, BIGN)
    sets = [[certificate(alice)], []]
    sets[number].append(thing)
    received = signed_data([signer_info(alice, ATTRIBUTES)], *sets)  # version 1, which must not be copied

    added = sealgate("sign", "--add", *key_of(anna), stdin=received)
    countersigned = sealgate("countersign", *key_of(anna), "--ca", alice.root, stdin=received)

    for cms in (received, added, countersigned):
        assert sealgate("verify", "--ca", alice.root, "--ca", anna.root, stdin=cms) == TEXT
        assert ALICE.encode() in sealgate("inspect", stdin=cms)
    for cms in (added, countersigned):
        assert body_of(cms)[0].value() == version
        assert thing in body_of(cms)[3 + number].parts
    assert json.loads(sealgate("inspect", "--json", stdin=added))["layers"][0]["version"] == version
    assert sealgate("inspect", "--certs", stdin=received).count(b"BEGIN CERTIFICATE") == 1


@pytest.mark.parametrize("name", ["EnvelopedData", "AuthEnvelopedData", "AuthenticatedData"])
def test_foreign_originator_info_does_not_harm_the_recipient(name, person, tmp_path):
    tree = der.read(sealgate(*writing_calls(tmp_path, INTL, person(BOB))[name], stdin=TEXT))
    sets = [field(number, *set_of(*(thing for at, thing, _ in FOREIGN.values() if at == number)).parts)
            for number in (0, 1)]
    tree[1][0].parts[:1] = integer({"EnvelopedData": 4, "AuthenticatedData": 3}.get(name, 0)), field(0, *sets)

    assert sealgate("decrypt", *key_of(person(BOB)), stdin=tree.encode()) == TEXT


FUTURE_SIGNER = sequence(integer(9), field(5, octets(b"a later syntax")))


def test_signer_info_of_an_unknown_version_is_named_and_never_passes(person):
    alice = person(ALICE)
    cms = signed_data([signer_info(alice, ATTRIBUTES), FUTURE_SIGNER], [certificate(alice)])

    signers = json.loads(sealgate("inspect", "--json", stdin=cms))["layers"][0]["signers"]

    assert "SignerInfo version 9" in fails(UNSUPPORTED, "verify", "--ca", alice.root, stdin=cms)
    assert ["version 9" in json.dumps(each) for each in signers] == [True, False]
    assert ALICE in json.dumps(signers[1]["certificate"])


def test_signer_info_of_a_known_version_must_have_its_syntax(person):
    cms = signed_data([sequence(integer(1), *FUTURE_SIGNER.parts[1:])], [certificate(person(ALICE))])

    assert "at offset" in fails(REFUSED, "verify", "--no-chain", stdin=cms)


def test_unknown_signature_algorithm_does_not_spoil_the_signers_other_signature(person):
    alice = person(ALICE)
    known, unknown = signer_info(alice, ATTRIBUTES), signer_info(alice, ATTRIBUTES)
    unknown.parts[-2] = sequence(oid(PRIVATE_TYPE))
    alone, both = (signed_data(signers, [certificate(alice)]) for signers in ([unknown], [unknown, known]))

    assert PRIVATE_TYPE in fails(UNSUPPORTED, "verify", "--ca", alice.root, stdin=alone)
    assert sealgate("verify", "--ca", alice.root, stdin=both) == TEXT
