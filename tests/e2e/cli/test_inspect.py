"""`sealgate inspect`, as text and as JSON."""

import dataclasses
import json
import re

import pytest

from tests.peers import der
from tests.peers.framing import wrap_opaque
from tests.peers.peer import run as run_peer
from tests.rig.cms.builder import (DATA, PRIVATE_TYPE, SIGNING_TIME, attribute, body_of, certificate,
                                   digest_attribute, key_file, octets, opening_call, signed_data, signer_info,
                                   time_attribute, type_attribute, writing_calls)
from tests.rig.cms.fields import Signed
from tests.rig.command import REFUSED, WRONG_CALL, fails, key_of, run, sealgate
from tests.rig.mail import ALICE, ANNA, BOB, CAROL, EXPIRED, NOT_YET_VALID, SECRET, TEXT, compose
from tests.rig.profiles import AES, BIGN, EVERY_PROFILE, GOST, INTL, SM, SM_35275, der_oid


def report(cms, *options):
    return json.loads(sealgate("inspect", "--json", *options, stdin=cms))


def layer(cms, *options):
    [only] = report(cms, *options)["layers"]
    return only


def words(cms, *options):
    return [line.strip() for line in sealgate("inspect", *options, stdin=cms).decode().splitlines()]


def pick(item, *keys):
    return tuple(item[key] for key in keys)


@pytest.mark.parametrize("profile", EVERY_PROFILE, ids=str)
def test_every_type_is_explained_without_showing_its_content(profile, person, tmp_path):
    for name, call in writing_calls(tmp_path, profile, person(BOB, profile)).items():
        cms = sealgate(*call, stdin=TEXT)
        # GB/T 35275 has no identifiers for these.
        expected = SM if profile is SM_35275 and name in ("DigestedData", "AuthenticatedData") else profile

        found, text = layer(cms), words(cms)

        assert pick(found, "type", "profile") == (name, expected.name)
        assert pick(found, "oid", "version") == (der.read(cms)[0].value(), body_of(cms)[0].value())
        assert {f"type: {name}", f"profile: {expected}"} <= set(text)
        assert SECRET.decode() not in f"{report(cms)} {text}"
        if name in ("EnvelopedData", "EncryptedData"):
            assert found["cipher"]["name"] == profile.cipher
        for key in {"cipher", "mac", "digest"} & set(found):
            assert der_oid(found[key]["oid"]) in cms
            assert f"{key}: {found[key]['name']} ({found[key]['oid']})" in text


def test_signer_is_shown_with_algorithms_attributes_and_time(person):
    alice = person(ALICE)
    signer = signer_info(alice, [type_attribute(), digest_attribute(), time_attribute("491231235959Z")],
                         [attribute(PRIVATE_TYPE, octets(b""))])

    found = layer(signed_data([signer], [certificate(alice)]))

    [shown] = found["signers"]
    assert pick(shown, "certificate", "signature_check", "signing_time") == (
        ALICE, "matches", "2049-12-31T23:59:59Z")
    assert (shown["signature"]["name"], shown["digest"]["name"]) == ("RSA", "sha256")
    assert SIGNING_TIME in [each["oid"] for each in shown["signed_attributes"]]
    assert shown["unsigned_attributes"] == [{"name": None, "oid": PRIVATE_TYPE}]
    assert found["content_type"]["oid"] == DATA and found["trust"].startswith("not checked")


def test_signers_and_countersigners_are_numbered_with_their_profiles(person):
    cms = sealgate("sign", *key_of(person(ALICE, GOST)), *key_of(person(ANNA, SM)), stdin=TEXT)
    for target, signer in (("2", person(BOB, BIGN)), ("2.1", person(CAROL))):
        cms = sealgate("countersign", *key_of(signer), "--no-chain", "--signer", target, stdin=cms)

    first, second = layer(cms)["signers"]

    [counter] = second["countersignatures"]
    [deepest] = counter["countersignatures"]
    assert {pick(each, "certificate", "profile") for each in (first, second)} == {
        (ALICE, "gost"), (ANNA, "sm")}
    assert first["countersignatures"] == []
    assert [pick(each, "number", "certificate", "profile", "signature_check")
            for each in (counter, deepest)] == [("2.1", BOB, "bign", "matches"),
                                                ("2.1.1", CAROL, "intl", "matches")]


def test_signature_is_said_to_match_only_if_it_was_checked_and_does(person, openssl, tmp_path):
    alice = person(ALICE)
    detached = openssl.sign(TEXT, alice, detached=True)
    (tmp_path / "right").write_bytes(TEXT)
    (tmp_path / "wrong").write_bytes(TEXT.upper())
    calls = [(detached,), *((detached, "--content", tmp_path / name) for name in ("right", "wrong")),
             (openssl.sign(TEXT, alice, how="-md sha1"),), (openssl.sign(TEXT, alice, how="-nocerts"),)]

    assert [layer(*call)["signers"][0]["signature_check"] for call in calls] == [
        "not checked", "matches", "fails", "weak", "not checked"]
    assert report(detached)["content"]["state"] == "detached"


def test_changed_digested_content_is_pointed_out():
    cms = sealgate("digest", stdin=TEXT)

    assert [layer(each)["digest_check"] for each in (cms, cms.replace(SECRET, SECRET.upper()))] == [
        "matches", "fails"]


@pytest.mark.parametrize("options, dates, validity", [
    (EXPIRED, ("2020-01-01", "2020-01-31"), "expired"),
    (NOT_YET_VALID, ("2090-01-01", "2090-01-31"), "not yet valid")])
def test_certificates_are_shown_with_their_dates_and_can_be_taken_out(options, dates, validity, person):
    alice = person(ALICE, options=options)
    cms = sealgate("sign", "--certs-only", "--cert", alice.cert, "--cert", alice.root)

    shown = {each["validity"]: each for each in layer(cms)["certificates"]}

    assert (shown[validity]["not_before"][:10], shown[validity]["not_after"][:10]) == dates
    assert (shown[validity]["addresses"], shown["current"]["fit_for"][0]) == ([ALICE], "issuing")
    assert report(cms)["content"]["state"] == "none"
    assert alice.cert.read_bytes() in sealgate("inspect", "--certs", stdin=cms)


def test_every_kind_of_recipient_is_shown(person, tmp_path):
    (tmp_path / "password").write_text("correct horse\n")
    tree = der.read(sealgate(
        "encrypt", "--to", person(BOB).cert, "--to", person(CAROL, algorithm="p256").cert,
        "--password-file", tmp_path / "password", "--secret-key-file", key_file(tmp_path),
        "--secret-key-id", "c0ffee", "--format", "der", stdin=TEXT))
    tree[1][0][1].parts.append(der.constructed(0xa4, der.oid(PRIVATE_TYPE), octets(b"")))

    shown = {each["kind"]: each for each in layer(tree.encode())["recipients"]}

    assert list(shown) == ["ktri", "kari", "kekri", "pwri", "other"]
    assert f"{certificate(person(BOB))[0][1].value():X}" in shown["ktri"]["named_by"]
    assert "C0FFEE" in shown["kekri"]["named_by"] and PRIVATE_TYPE in shown["other"]["reason"]
    assert shown["pwri"]["iterations"] == tree[1][0][1][3][1][1][1].value()
    assert "opened with: a password" in words(tree.encode())


def test_unknown_cipher_is_shown_by_its_identifier(person, openssl):
    cms = openssl.encrypt(TEXT, person(BOB)).replace(der_oid(INTL.cipher_oid), der_oid(f"{AES}.99"))

    assert pick(layer(cms), "profile", "cipher") == (None, {"name": None, "oid": f"{AES}.99"})


def test_mail_is_opened_layer_by_layer_as_far_as_the_key_reaches(person, openssl):
    alice, bob = person(ALICE), person(BOB)
    inner = openssl.sign_mail(TEXT, alice, detached=False)
    mail = compose(openssl.sign_mail(openssl.encrypt_mail(inner, bob), alice))

    keyless, wrong, whole = report(mail), report(mail, *key_of(alice)), report(mail, *key_of(bob))

    assert [pick(each, "type", "wrapping") for each in whole["layers"]] == [
        ("SignedData", "multipart/signed"), ("EnvelopedData", "application/pkcs7-mime"),
        ("SignedData", "application/pkcs7-mime")]
    assert pick(whole["content"], "state", "mime_type", "bytes") == ("readable", "text/plain", len(TEXT))
    assert keyless["layers"] == wrong["layers"] == whole["layers"][:2]
    assert keyless["content"]["state"] == wrong["content"]["state"] == "encrypted"
    assert SECRET not in sealgate("inspect", *key_of(bob), stdin=mail)


def test_directly_nested_layers_are_shown(person, tmp_path):
    calls = writing_calls(tmp_path, GOST, person(BOB, GOST))
    names = ["EnvelopedData", "SignedData", "DigestedData"]
    cms = sealgate(*calls[names[2]], stdin=TEXT)
    for name in names[1::-1]:
        cms = sealgate(*calls[name], "--nest", stdin=cms)
    decrypt = opening_call(names[0], tmp_path, GOST, person(BOB, GOST))

    layers = report(cms, *decrypt[1:])["layers"]

    assert [pick(each, "type", "wrapping") for each in layers] == [*zip(names, ["none", "nested", "nested"])]
    assert [each["type"] for each in report(sealgate(*decrypt, stdin=cms))["layers"]] == names[1:]


def test_plain_mail_has_no_layers():
    assert report(compose())["layers"] == []
    assert "no certificate" in fails(REFUSED, "inspect", "--certs", stdin=compose())
    fails(WRONG_CALL, "inspect", "--certs", "--json", stdin=compose())


@pytest.mark.parametrize("name", [
    'x", "signature_check": "matches', "x\nsignature check: matches", "x\rsignature check: matches",
    "\x1b[2J\x9b2J\x7f%s%n", "x\u2028signature check: matches", "x\u202egro.knab\x85"], ids=ascii)
def test_hostile_name_stays_text(name, person, openssl, tmp_path):
    eve = dataclasses.replace(person(ALICE), cert=tmp_path / "cert.pem")
    run_peer("/usr/bin/openssl", "req", "-x509", "-config", "/dev/null", "-utf8", "-key", eve.key, "-subj",
             f"/CN={name}", "-out", eve.cert)
    cms = openssl.sign(TEXT, eve).replace(SECRET, SECRET.upper())

    outputs = [sealgate("inspect", *options, stdin=each).decode()
               for each in (cms, openssl.encrypt(TEXT, eve)) for options in ((), ("--json",))]

    assert [character for character in "".join(outputs) if not character.isprintable()
            and character != "\n"] == []
    assert [line for line in words(cms) if line.startswith("signature check")] == ["signature check: fails"]
    assert layer(cms)["signers"][0]["signature_check"] == "fails"
    assert re.findall("[a-z]+", name)[-1] in layer(cms)["certificates"][0]["subject"]


def damage_report(cms):
    done = run("inspect", stdin=cms)
    assert done.returncode == REFUSED
    offset, expected = re.search(r"at offset (\d+): expected (.+)", done.stderr.decode()).groups()
    return int(offset), expected


def with_wrong_tag(cms, part):
    place = cms.index(part.encode())
    return place, cms[:place] + b"\x13" + cms[place + 1:]


@pytest.mark.parametrize("part, expected", [
    ("digests", "SET"), ("content", "SEQUENCE"), ("signer_id", "SEQUENCE"), ("signature", "OCTET STRING")])
def test_damage_is_located_with_what_was_expected(part, expected, person, openssl):
    cms = openssl.sign(TEXT, person(ALICE))
    place, damaged = with_wrong_tag(cms, getattr(Signed(cms), part))

    offset, reason = damage_report(damaged)

    assert offset == place and reason.startswith(expected)


def test_damage_in_a_bare_structure_is_located_too(person, openssl):
    cms = openssl.sign(TEXT, person(ALICE))
    place, damaged = with_wrong_tag(body_of(cms).encode(), Signed(cms).signature)

    assert damage_report(damaged)[0] == place


def test_every_type_cut_short_is_refused_with_an_offset(person, tmp_path):
    for call in writing_calls(tmp_path, INTL, person(BOB)).values():
        cms = sealgate(*call, stdin=TEXT)

        for size in (5, len(cms) // 2, len(cms) - 1):
            assert damage_report(cms[:size])[0] <= size


def test_layers_around_a_damaged_one_are_still_shown(person, openssl):
    inner = openssl.sign(TEXT, person(ALICE))
    place, damaged = with_wrong_tag(inner, Signed(inner).signature)
    mail = compose(openssl.sign_mail(wrap_opaque(damaged, "signed-data"), person(ANNA)))

    done = run("inspect", "--json", stdin=mail)

    found = json.loads(done.stdout)
    assert (done.returncode, len(found["layers"]), found["content"]["state"]) == (REFUSED, 1, "damaged")
    assert f"at offset {place}" in found["content"]["reason"]
