"""Each profile through Postfix: peers open what left it, and the gateway opens what they made."""

import pytest

from tests.e2e.mail import (ALICE, BOB, ENCRYPT, PROTECT, SECRET, SIGN, TEXT, body, compose, content_type,
                            is_encrypted, rule, values, verdict)
from tests.e2e.profiles import PROFILES, cases, der_oid
from tests.peers.framing import parse, unwrap

each_partner = pytest.mark.parametrize("profile, case", cases("partners"), ids=str)
each_profile = pytest.mark.parametrize("profile", PROFILES, ids=str)


@each_partner
def test_peer_decrypts_and_verifies_what_left_postfix(profile, case, site_a, person, peer):
    alice, bob = (person(address, profile, algorithm=case.algorithm) for address in (ALICE, BOB))
    site_a.start_gateway(PROTECT, [alice], [bob])

    wire = site_a.submit(ALICE, [BOB], compose()).copy_for(BOB)

    assert is_encrypted(wire)
    assert der_oid(profile.cipher_oid) in unwrap(wire)[0]
    assert peer(case.peer).verify_mail(peer(case.peer).decrypt_mail(wire, bob), alice.root) == TEXT


@each_partner
@pytest.mark.parametrize("form, label",
                         [("detached", "multipart/signed"), ("opaque", "application/pkcs7-mime")])
def test_peer_verifies_either_format(profile, case, form, label, site_a, person, peer):
    alice = person(ALICE, profile, algorithm=case.algorithm)
    site_a.start_gateway(rule(sign="required", format=form), [alice])

    wire = site_a.submit(ALICE, [BOB], compose()).copy_for(BOB)

    assert content_type(wire) == label
    assert peer(case.peer).verify_mail(wire, alice.root) == TEXT


@each_partner
@pytest.mark.parametrize("detached", [True, False], ids=["detached", "opaque"])
def test_gateway_decrypts_and_verifies_the_peers_mail(profile, case, detached, site_b, person, peer):
    alice, bob = (person(address, profile, algorithm=case.algorithm) for address in (ALICE, BOB))
    other = peer(case.peer)
    site_b.start_gateway(identities=[bob])
    mail = compose(other.encrypt_mail(other.sign_mail(TEXT, alice, detached), bob, case.theirs))

    delivered = site_b.receive(ALICE, [BOB], mail).copy_for(BOB)

    assert verdict(delivered) == "pass"
    assert values(delivered, "X-Sealgate-Decrypted")[0].startswith(f"profile={profile} cipher=")
    assert SECRET in delivered
    assert other.verify_mail(delivered, alice.root) == TEXT


@each_profile
def test_clear_signed_mail_is_labelled_as_the_profile_asks(profile, site_a, person):
    site_a.start_gateway(SIGN, [person(ALICE, profile)])

    wire = parse(site_a.submit(ALICE, [BOB], compose()).copy_for(BOB))

    assert wire.get_param("protocol") == "application/pkcs7-signature"
    assert wire.get_param("micalg") == profile.micalg
    assert wire.get_payload(1).get_content_type() == "application/pkcs7-signature"


@each_profile
def test_signature_holds_the_attributes_of_smime(profile, site_a, person):
    site_a.start_gateway(SIGN, [person(ALICE, profile)])

    cms, _ = unwrap(site_a.submit(ALICE, [BOB], compose()).copy_for(BOB))

    # Content type, digest, signing time, SMIMECapabilities, SMIMEEncryptionKeyPreference.
    for attribute in ("3", "4", "5", "15", "16.2.11"):
        assert der_oid(f"1.2.840.113549.1.9.{attribute}") in cms


@each_profile
def test_rule_chooses_the_cipher(profile, site_a, person, peer):
    bob = person(BOB, profile)
    site_a.start_gateway(rule(encrypt="required", cipher=profile.other_cipher), peers=[bob])

    wire = site_a.submit(ALICE, [BOB], compose()).copy_for(BOB)

    assert is_encrypted(wire)
    assert der_oid(profile.other_cipher_oid) in unwrap(wire)[0]
    assert peer(profile.peer).decrypt_mail(wire, bob) == TEXT


@each_profile
def test_rule_chooses_the_profile_among_all_that_both_have(profile, site_a, person, peer):
    site_a.start_gateway(rule(sign="required", encrypt="required", profile=profile),
                         [person(ALICE, each) for each in PROFILES], [person(BOB, each) for each in PROFILES])
    other, bob = peer(profile.peer), person(BOB, profile)

    wire = site_a.submit(ALICE, [BOB], compose()).copy_for(BOB)

    assert other.verify_mail(other.decrypt_mail(wire, bob), bob.root) == TEXT


@each_profile
def test_recipients_certificate_chooses_the_profile_if_the_rule_does_not(profile, site_a, person, peer):
    other, bob = peer(profile.peer), person(BOB, profile)
    site_a.start_gateway(PROTECT, [person(ALICE, each) for each in PROFILES], [bob])

    wire = site_a.submit(ALICE, [BOB], compose()).copy_for(BOB)

    assert other.verify_mail(other.decrypt_mail(wire, bob), bob.root) == TEXT


@each_profile
def test_mail_encrypted_by_one_site_is_read_at_the_other(profile, site_a, site_b, person):
    site_a.start_gateway(ENCRYPT, peers=[person(BOB, profile)])
    site_b.start_gateway(identities=[person(BOB, profile)])

    wire = site_a.submit(ALICE, [BOB], compose()).copy_for(BOB)
    delivered = site_b.receive(ALICE, [BOB], wire).copy_for(BOB)

    assert is_encrypted(wire)
    assert (content_type(delivered), body(delivered)) == ("text/plain", body(TEXT))
    assert verdict(delivered) == "none"
    assert values(delivered, "X-Sealgate-Decrypted") == [f"profile={profile} cipher={profile.cipher}"]
