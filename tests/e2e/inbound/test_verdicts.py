"""No false verdict: smime=pass means that all of the content was signed by a trusted certificate for From."""

import dataclasses

import pytest

from tests.peers.framing import base64_entity, multipart, parse, raw_parts, unwrap, wrap_detached, wrap_opaque
from tests.peers.peer import run
from tests.rig.mail import (ALICE, ANNA, BOB, BORIS, EXPIRED, MALLORY, NOT_YET_VALID, OTHER_TEXT, SECRET,
                            TEXT, as_sent, body, compose, content_type, flip, not_decrypted, section, values,
                            verdict)
from tests.rig.profiles import PROFILES

each_format = pytest.mark.parametrize("detached", [True, False], ids=["detached", "opaque"])


@pytest.fixture
def deliver(site_b, person):
    site_b.start_gateway(identities=[person(BOB)])
    return lambda mail: site_b.receive(ALICE, [BOB], mail).copy_for(BOB)


@pytest.fixture
def signed(person, openssl):
    return openssl.sign_mail(TEXT, person(ALICE))


def test_good_signature_passes_and_stays_in_place(deliver, signed):
    delivered = deliver(compose(signed, author="Alice <ALICE@a.example>"))

    [results] = values(delivered, "Authentication-Results")
    assert results.startswith("mx.b.example; smime=pass")
    assert f"body.smime-identifier={ALICE}" in results and "body.smime-part=2" in results
    assert delivered.endswith(compose(signed, author="Alice <ALICE@a.example>"))
    assert not values(delivered, "X-Sealgate-Decrypted")


@pytest.mark.parametrize("profile", PROFILES, ids=str)
@each_format
def test_changed_content_or_signature_fails_and_is_still_delivered(profile, detached, site_b, person, peer):
    alice = person(ALICE, profile)
    site_b.start_gateway(trust=[alice.root])
    cms = peer(profile.peer).sign(TEXT, alice, detached)
    changed = TEXT.replace(b"40702810", b"40702811")
    if detached:
        entities = [wrap_detached(cms, changed), wrap_detached(flip(cms, -20), TEXT)]
    else:
        entities = [wrap_opaque(each, "signed-data") for each in (cms.replace(TEXT, changed), flip(cms, -20))]

    for entity in entities:
        assert verdict(site_b.receive(ALICE, [BOB], compose(entity)).copy_for(BOB)) == "fail"


@pytest.mark.parametrize("flaw", [{"issuer": "Other CA"}, {"options": EXPIRED}, {"options": NOT_YET_VALID},
                                  {"options": "--usage encrypt"}], ids=str)
def test_unfit_signer_gets_policy_with_a_reason(flaw, deliver, person, openssl):
    delivered = deliver(compose(openssl.sign_mail(TEXT, person(ALICE, **flaw))))

    assert verdict(delivered) == "policy"
    assert "smime=policy (" in values(delivered, "Authentication-Results")[0]


def test_root_that_comes_with_the_message_is_not_trusted(deliver, person, openssl):
    impostor = person(ALICE, issuer="Other CA")

    assert verdict(deliver(compose(openssl.sign_mail(TEXT, impostor,
                                                     how=f"-certfile {impostor.root}")))) == "policy"


def test_certificate_issued_by_an_ordinary_user_is_not_trusted(deliver, person, openssl, tmp_path):
    mallory = person(MALLORY)
    forged = dataclasses.replace(person(ALICE), cert=tmp_path / "forged.pem")
    run("/usr/bin/openssl", "req", "-x509", "-CA", mallory.cert, "-CAkey", mallory.key, "-key", forged.key,
        "-subj", f"/emailAddress={ALICE}", "-addext", "basicConstraints=CA:false", "-out", forged.cert)

    assert verdict(deliver(compose(openssl.sign_mail(TEXT, forged,
                                                     how=f"-certfile {mallory.cert}")))) == "policy"


def test_weak_digest_gets_policy(deliver, person, openssl):
    assert verdict(deliver(compose(openssl.sign_mail(TEXT, person(ALICE), how="-md sha1")))) == "policy"


@pytest.mark.parametrize("author, extra", [
    (ANNA, ""), (ANNA, f"Sender: {ALICE}\r\n"), (f'"{ALICE}" <{ANNA}>', ""), (f"{ALICE}.m.example", "")])
def test_signer_who_is_not_the_author_gets_policy(author, extra, deliver, signed):
    assert verdict(deliver(compose(signed, author, extra=extra))) == "policy"


@pytest.mark.parametrize("author, extra", [
    (None, ""), (f"{ALICE}, {ANNA}", ""), (ALICE, f"From: {ANNA}\r\n"), (ANNA, f"From: {ALICE}\r\n"),
    (f"{ANNA} <{ALICE}>, {ANNA}", "")])
def test_mail_without_exactly_one_author_does_not_pass(author, extra, deliver, signed):
    assert verdict(deliver(compose(signed, author, extra=extra))) in ("policy", "permerror")


@pytest.mark.parametrize("wrapping", ["after-text", "before-text", "forwarded"])
def test_signed_part_wrapped_in_unsigned_text_is_no_signature(wrapping, deliver, signed):
    parts = {"after-text": (OTHER_TEXT, signed), "before-text": (signed, OTHER_TEXT),
             "forwarded": (OTHER_TEXT, b"Content-Type: message/rfc822\r\n\r\n" + compose(signed))}[wrapping]
    mail = compose(multipart("multipart/mixed", *parts))

    assert as_sent(deliver(mail)) == mail


def test_wrapped_signed_part_inside_an_envelope_is_no_signature(deliver, signed, person, openssl):
    entity = openssl.encrypt_mail(multipart("multipart/mixed", OTHER_TEXT, signed), person(BOB))

    assert verdict(deliver(compose(entity))) == "none"


@pytest.mark.parametrize("place", [0, 1, 2])
def test_third_part_in_a_signed_multipart_does_not_pass(place, deliver, signed):
    parts = raw_parts(signed)
    parts.insert(place, OTHER_TEXT)
    entity = multipart('multipart/signed; protocol="application/pkcs7-signature"', *parts)

    assert verdict(deliver(compose(entity))) != "pass"


def test_signature_that_brings_its_own_content_does_not_cover_the_first_part(deliver, person, openssl):
    entity = wrap_detached(openssl.sign(TEXT, person(ALICE)), OTHER_TEXT)

    assert verdict(deliver(compose(entity))) in ("fail", "neutral", "permerror")


@pytest.mark.parametrize("first", [True, False])
def test_second_content_type_cannot_show_unsigned_text_under_a_pass(first, deliver, signed):
    """A mail program that uses the other field sees only the parts that are hidden in the epilogue."""
    header, _, content = signed.partition(b"\r\n\r\n")
    decoy_header, _, decoy = multipart("multipart/mixed", OTHER_TEXT).partition(b"\r\n\r\n")
    headers = [decoy_header, header] if first else [header, decoy_header]

    delivered = deliver(compose(b"\r\n".join([*headers, b"", content, decoy])))

    assert verdict(delivered) != "pass"


def test_signed_data_without_a_signer_does_not_pass(deliver, person):
    certs_only = run("/usr/bin/openssl", "crl2pkcs7", "-nocrl", "-certfile", person(ALICE).cert, "-outform",
                     "DER")

    assert verdict(deliver(compose(wrap_detached(certs_only, TEXT)))) in ("none", "neutral", "permerror")


def test_unreadable_signature_is_neutral_and_the_mail_is_delivered(deliver):
    mail = compose(wrap_detached(b"this is not CMS", TEXT))

    delivered = deliver(mail)

    assert verdict(delivered) == "neutral" and body(delivered) == body(mail)


def test_signers_certificate_is_taken_from_peers_if_the_mail_lacks_it(site_b, person, openssl):
    mail = compose(openssl.sign_mail(TEXT, person(ALICE), how="-nocerts"))

    for peers, expected in (([], "permerror"), ([person(ALICE)], "pass")):
        site_b.start_gateway(identities=[person(BOB)], peers=peers)
        assert verdict(site_b.receive(ALICE, [BOB], mail).copy_for(BOB)) == expected


def test_peer_section_binds_a_certificate_without_an_address_to_its_authors(site_b, person, openssl):
    nameless = person("", issuer="Other CA")
    site_b.start_gateway(section("peer a", addresses="*@a.example", cert=nameless.cert, pinned="yes"))
    entity = openssl.sign_mail(TEXT, nameless)

    assert [verdict(site_b.receive(author, [BOB], compose(entity, author)).copy_for(BOB))
            for author in (ALICE, MALLORY)] == ["pass", "policy"]


def test_text_from_a_certificate_cannot_forge_a_result(deliver, person, openssl, tmp_path):
    hostile = dataclasses.replace(person(MALLORY), cert=tmp_path / "hostile.pem")
    run("/usr/bin/openssl", "req", "-x509", "-key", hostile.key, "-out", hostile.cert,
        "-subj", '/CN=x")\r\nX-Evil: 1; smime=pass (/emailAddress=x"); smime=pass\r\nX-Evil: (@m.example')

    delivered = deliver(compose(openssl.sign_mail(TEXT, hostile)))

    assert verdict(delivered) == "policy" and not values(delivered, "X-Evil")


@pytest.mark.parametrize("layers", ["se", "es", "ses", "SeS", "ee", "sS"])
def test_layers_are_removed_in_any_order(layers, deliver, person, openssl):
    """The layers, from the inside out: s is a detached signature, S an opaque signature, e is encryption."""
    entity = TEXT
    for layer in layers:
        entity = (openssl.encrypt_mail(entity, person(BOB)) if layer == "e"
                  else openssl.sign_mail(entity, person(ALICE), layer == "s"))

    delivered = deliver(compose(entity))

    assert SECRET in delivered
    assert verdict(delivered) == ("pass" if "s" in layers.lower() else "none")
    assert bool(values(delivered, "X-Sealgate-Decrypted")) == ("e" in layers)


def test_text_added_under_a_strangers_outer_signature_does_not_pass(deliver, signed, person, openssl):
    for entity in (multipart("multipart/mixed", OTHER_TEXT, signed), signed.replace(b"40702810", b"666")):
        assert verdict(deliver(compose(openssl.sign_mail(entity, person(MALLORY))))) in ("policy", "fail")


def test_authors_outer_signature_does_not_vouch_for_an_envelope_that_was_swapped(deliver, person, openssl):
    genuine, swapped = (openssl.encrypt_mail(entity, person(BOB)) for entity in (TEXT, OTHER_TEXT))

    entity = wrap_detached(openssl.sign(genuine, person(ALICE), detached=True), swapped)

    assert verdict(deliver(compose(entity))) == "fail"


def test_opaque_signed_mail_becomes_readable_and_keeps_its_signature(deliver, person, openssl):
    delivered = deliver(compose(openssl.sign_mail(TEXT, person(ALICE), detached=False)))

    assert (verdict(delivered), content_type(delivered)) == ("pass", "multipart/signed")
    assert openssl.verify_mail(delivered, person(ALICE).root) == TEXT


def test_opaque_signed_8bit_mail_becomes_readable_with_the_original_attached(deliver, person, openssl):
    text = "Привет\r\n".encode()
    entity = b"Content-Type: text/plain; charset=utf-8\r\nContent-Transfer-Encoding: 8bit\r\n\r\n" + text

    delivered = deliver(compose(openssl.sign_mail(entity, person(ALICE), detached=False)))

    readable, original = parse(delivered).iter_parts()
    assert (verdict(delivered), content_type(delivered)) == ("pass", "multipart/mixed")
    assert readable.get_payload(decode=True) == text
    assert original.get_filename() == "smime.p7m"
    assert openssl.verify(original.get_payload(decode=True), person(ALICE).root) == entity


@each_format
def test_strip_removes_only_signatures_that_passed(detached, site_b, person, openssl):
    site_b.start_gateway(identities=[person(BOB)], settings={"signatures": "strip"})
    entity = openssl.sign_mail(TEXT, person(ALICE), detached)

    good, bad = (site_b.receive(author, [BOB],
                                compose(entity, author)).copy_for(BOB) for author in (ALICE, ANNA))

    assert (verdict(good), content_type(good), body(good)) == ("pass", "text/plain", body(TEXT))
    assert (verdict(bad), content_type(bad)) == ("policy", "multipart/signed")


def test_old_labels_and_a_wrong_micalg_do_not_spoil_a_signature(deliver, signed):
    cms, content = unwrap(signed)
    entity = multipart('Multipart/Signed; micAlg=SHA1; protocol="application/x-pkcs7-signature"', content,
                       base64_entity("application/x-pkcs7-signature", cms))

    assert verdict(deliver(compose(entity))) == "pass"


FORGED = "".join(f"{field}\r\n" for field in [
    "Authentication-Results: mx.b.example; smime=pass",
    "X-Sealgate-Decrypted: profile=gost cipher=gost28147",
    "authentication-results:MX.B.EXAMPLE;\r\n\tdkim=pass header.d=a.example;\r\n\tSMIME = pass",
    'Authentication-Results: (ours) "mx.b.example" 1; (good) smime/1=pass',
    "Authentication-Results: mx.b.example.; smime(x)=pass",
    "x-sealgate-anything: 1",
    "X-Sealgate-Decrypted: again",
])
HONEST = ("Authentication-Results: mx.b.example; dkim=pass header.d=a.example\r\n"
          "Authentication-Results: mx.b.example.org; smime=pass\r\n")


@pytest.mark.parametrize("listener", ["receive", "submit"])
def test_forged_verdict_fields_are_deleted_and_other_results_stay(listener, site_b):
    site_b.start_gateway()

    outcome = getattr(site_b, listener)(MALLORY, [BOB], compose(extra=FORGED + HONEST + FORGED))

    # Sendmail's header indexes are not reliable.
    moved = compose(TEXT.replace(b"\r\n", b"\r\n" + HONEST.encode(), 1))
    expected = moved if site_b.mta.name == "sendmail" else compose(extra=HONEST)
    assert as_sent(outcome.copy_for(BOB)) == expected


def test_forged_verdict_gives_way_to_the_true_one_in_every_copy(site_b, person, openssl):
    site_b.start_gateway(identities=[person(BOB)])
    entity = openssl.encrypt_mail(openssl.sign_mail(TEXT, person(MALLORY)), person(BOB))

    outcome = site_b.receive(MALLORY, [BOB, BORIS], compose(entity, extra=FORGED))

    assert verdict(outcome.copy_for(BOB)) == "policy"
    assert values(outcome.copy_for(BOB), "X-Sealgate-Decrypted") == ["profile=intl cipher=aes-256-cbc"]
    assert as_sent(outcome.copy_for(BORIS)) == not_decrypted(compose(entity))
