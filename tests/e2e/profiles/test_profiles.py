"""Each profile through Postfix: the peers open the gateway's mail, and the gateway opens the peers' mail."""

import pytest

from tests.peers import der
from tests.peers.framing import parse, unwrap
from tests.rig.cms.fields import CAPABILITIES, KEY_PREFERENCE, Signed, unpem
from tests.rig.mail import (ALICE, BOB, PROTECT, SECRET, TEXT, assert_refused, body, compose, content_type,
                            is_encrypted, rule, values, verdict)
from tests.rig.profiles import BIGN, DSTU, EVERY_PROFILE, GOST, INTL, PROFILES, SM, SM_35275, cases, der_oid

each_partner = pytest.mark.parametrize("profile, case", cases("partners"), ids=str)
each_profile = pytest.mark.parametrize("profile", EVERY_PROFILE, ids=str)

# What SMIMECapabilities must offer, and the OID arcs that all its entries must be in.
CAPABILITIES_OF = {
    "intl": ({INTL.cipher_oid, INTL.other_cipher_oid}, "2.16.840.1.101.3.4."),
    "gost": ({"1.2.643.2.2.21"}, "1.2.643."),
    "sm": ({SM.cipher_oid}, "1.2.156.10197."),
    "sm-35275": ({SM.cipher_oid}, "1.2.156.10197."),
    "bign": ({BIGN.cipher_oid, "1.2.112.0.2.0.34.101.31.43"}, "1.2.112.0.2.0.34.101."),
    "dstu": ({DSTU.cipher_oid, DSTU.other_cipher_oid}, "1.2.804.2.1.1.1.1."),
}


def issuer_and_serial(identity):
    _, serial, _, issuer, *_ = der.read(unpem(identity.cert.read_bytes()))[0].parts
    return [issuer, serial]


def protect(profile):
    return rule(sign="required", encrypt="required", profile=profile)


@pytest.fixture
def all_keys(person):
    """all_keys(ADDRESS, PROFILE) returns one key of each kind.

    The key of PROFILE's kind is made in PROFILE.
    """
    return lambda address, profile: [person(address, profile if each.algorithm == profile.algorithm else each)
                                     for each in PROFILES]


@each_partner
def test_peer_decrypts_and_verifies_what_left_postfix(profile, case, site_a, person, peer):
    alice, bob = (person(address, profile, algorithm=case.algorithm) for address in (ALICE, BOB))
    site_a.start_gateway(protect(profile), [alice], [bob])

    wire = site_a.submit(ALICE, [BOB], compose()).copy_for(BOB)

    assert is_encrypted(wire)
    assert der_oid(profile.cipher_oid) in unwrap(wire)[0]
    assert peer(case.peer).verify_mail(peer(case.peer).decrypt_mail(wire, bob), alice.root) == TEXT


@each_partner
@pytest.mark.parametrize("form, label",
                         [("detached", "multipart/signed"), ("opaque", "application/pkcs7-mime")])
def test_peer_verifies_either_format(profile, case, form, label, site_a, person, peer):
    alice = person(ALICE, profile, algorithm=case.algorithm)
    site_a.start_gateway(rule(sign="required", format=form, profile=profile), [alice])

    wire = site_a.submit(ALICE, [BOB], compose()).copy_for(BOB)

    assert content_type(wire) == label
    assert peer(case.peer).verify_mail(wire, alice.root) == TEXT


@each_partner
@pytest.mark.parametrize("detached", [True, False], ids=["detached", "opaque"])
def test_gateway_decrypts_and_verifies_the_peers_mail(profile, case, detached, site_b, person, peer):
    alice, bob = (person(address, profile, algorithm=case.algorithm) for address in (ALICE, BOB))
    other = peer(case.peer)
    site_b.start_gateway(identities=[bob])
    signed = other.sign_mail(TEXT, alice, detached, profile.dialect)
    mail = compose(other.encrypt_mail(signed, bob, case.theirs))

    delivered = site_b.receive(ALICE, [BOB], mail).copy_for(BOB)

    assert verdict(delivered) == "pass"
    assert values(delivered, "X-Sealgate-Decrypted")[0].startswith(f"profile={profile} cipher=")
    assert SECRET in delivered
    assert other.verify_mail(delivered, alice.root) == TEXT


@each_profile
def test_gateway_reads_the_peers_mail_that_is_only_signed_or_only_encrypted(profile, site_b, person, peer):
    alice, bob, other = person(ALICE, profile), person(BOB, profile), peer(profile.peer)
    site_b.start_gateway(identities=[bob])
    entities = (other.sign_mail(TEXT, alice, how=profile.dialect),
                other.encrypt_mail(TEXT, bob, profile.dialect))

    signed, decrypted = (site_b.receive(ALICE, [BOB], compose(each)).copy_for(BOB) for each in entities)

    assert (verdict(signed), values(signed, "X-Sealgate-Decrypted")) == ("pass", [])
    assert (verdict(decrypted), body(decrypted)) == ("none", body(TEXT))


@each_profile
def test_clear_signed_mail_is_labelled_as_the_profile_asks(profile, site_a, all_keys):
    site_a.start_gateway(rule(sign="required", profile=profile), all_keys(ALICE, profile))

    wire = parse(site_a.submit(ALICE, [BOB], compose()).copy_for(BOB))

    assert wire.get_param("protocol") == "application/pkcs7-signature"
    assert wire.get_param("micalg") == profile.micalg
    assert wire.get_payload(1).get_content_type() == "application/pkcs7-signature"


@each_profile
def test_signature_holds_the_attributes_of_smime(profile, site_a, all_keys):
    site_a.start_gateway(rule(sign="required", profile=profile), all_keys(ALICE, profile))

    signed = Signed(unwrap(site_a.submit(ALICE, [BOB], compose()).copy_for(BOB))[0])

    # Content type, digest, signing time, SMIMECapabilities, SMIMEEncryptionKeyPreference.
    assert {f"1.2.840.113549.1.9.{arc}" for arc in ("3", "4", "5", "15", "16.2.11")} <= {*signed.attributes}
    offered = [oid for oid, *_ in signed.attributes[CAPABILITIES].value()]
    usual, arcs = CAPABILITIES_OF[profile.name]
    assert usual <= {*offered}
    assert all(oid.startswith(arcs) for oid in offered)


@each_profile
@pytest.mark.parametrize("first", ["sign", "encrypt"])
def test_separate_certificates_are_chosen_by_key_usage(profile, first, site_a, site_b, person, peer):
    usages = sorted(["sign", "encrypt"], key=lambda usage: usage != first)
    alice, bob = ({usage: person(address, profile, f"--usage {usage}") for usage in usages}
                  for address in (ALICE, BOB))
    site_a.start_gateway(protect(profile), [*alice.values()], [*bob.values()])
    site_b.start_gateway(identities=[*bob.values()])
    other = peer(profile.peer)

    wire = site_a.submit(ALICE, [BOB], compose()).copy_for(BOB)

    inner = other.decrypt_mail(wire, bob["encrypt"])
    signed = Signed(unwrap(inner)[0])
    assert other.verify_mail(inner, alice["sign"].root) == TEXT
    assert signed.signer_id.parts == issuer_and_serial(alice["sign"])
    assert signed.attributes[KEY_PREFERENCE].parts == issuer_and_serial(alice["encrypt"])
    assert ({each.encode() for each in signed.certificates.parts}
            == {unpem(each.cert.read_bytes()) for each in alice.values()})
    assert verdict(site_b.receive(ALICE, [BOB], wire).copy_for(BOB)) == "pass"


@pytest.mark.parametrize("profile", [each for each in PROFILES if each.other_cipher], ids=str)
def test_rule_chooses_the_cipher(profile, site_a, person, peer):
    bob = person(BOB, profile)
    site_a.start_gateway(rule(encrypt="required", cipher=profile.other_cipher), peers=[bob])

    wire = site_a.submit(ALICE, [BOB], compose()).copy_for(BOB)

    assert is_encrypted(wire)
    assert der_oid(profile.other_cipher_oid) in unwrap(wire)[0]
    assert peer(profile.peer).decrypt_mail(wire, bob) == TEXT


@each_profile
def test_rule_chooses_the_profile_among_all_that_both_have(profile, site_a, person, all_keys, peer):
    site_a.start_gateway(protect(profile), all_keys(ALICE, profile), all_keys(BOB, profile))
    other, bob = peer(profile.peer), person(BOB, profile)

    wire = site_a.submit(ALICE, [BOB], compose()).copy_for(BOB)

    assert other.verify_mail(other.decrypt_mail(wire, bob), bob.root) == TEXT


@pytest.mark.parametrize("profile", PROFILES, ids=str)
def test_recipients_certificate_chooses_the_profile_if_the_rule_does_not(profile, site_a, person, peer):
    other, bob = peer(profile.peer), person(BOB, profile)
    site_a.start_gateway(PROTECT, [person(ALICE, each) for each in PROFILES], [bob])

    wire = site_a.submit(ALICE, [BOB], compose()).copy_for(BOB)

    assert other.verify_mail(other.decrypt_mail(wire, bob), bob.root) == TEXT


@pytest.mark.parametrize("demanded, held, key_type", [(BIGN, INTL, "RSA"), (SM_35275, INTL, "RSA"),
                                                      (INTL, SM, "SM2"), (GOST, BIGN, "bign")], ids=str)
@pytest.mark.parametrize("action", ["sign", "encrypt"])
def test_certificate_of_another_profile_is_refused_with_both_names(demanded, held, key_type, action, site_a,
                                                                   person):
    site_a.start_gateway(rule(profile=demanded, **{action: "required"}), [person(ALICE, held)],
                         [person(BOB, held)])

    outcome = site_a.submit(ALICE, [BOB], compose())

    assert_refused(outcome, "550 5.7.1", f"of profile {held} (", f"demands profile {demanded}")
    assert f"({key_type.lower()}" in outcome.reply.text.lower()


@each_profile
def test_mail_encrypted_by_one_site_is_read_at_the_other(profile, site_a, site_b, person):
    site_a.start_gateway(rule(encrypt="required", profile=profile), peers=[person(BOB, profile)])
    site_b.start_gateway(identities=[person(BOB, profile)])

    wire = site_a.submit(ALICE, [BOB], compose()).copy_for(BOB)
    delivered = site_b.receive(ALICE, [BOB], wire).copy_for(BOB)

    assert is_encrypted(wire)
    assert (content_type(delivered), body(delivered)) == ("text/plain", body(TEXT))
    assert verdict(delivered) == "none"
    assert values(delivered, "X-Sealgate-Decrypted") == [f"profile={profile} cipher={profile.cipher}"]
