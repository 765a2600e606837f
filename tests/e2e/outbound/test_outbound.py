"""Which rule and which certificate apply to a recipient. Mail is refused if a requirement cannot be met."""

import shutil

import pytest

from tests.peers.framing import base64_entity, multipart, unwrap
from tests.rig.mail import (ALICE, ANNA, BOB, BORIS, CAROL, ENCRYPT, EXPIRED, MALLORY, NOT_YET_VALID, PROTECT,
                            SECRET, SIGN, TEXT, as_sent, assert_refused, compose, is_encrypted, is_signed,
                            rule, section, values)
from tests.rig.pki.certificates import Authority
from tests.rig.profiles import GOST, INTL

UNFIT = {"expired": {"options": EXPIRED}, "not-yet-valid": {"options": NOT_YET_VALID},
         "signing-only": {"options": "--usage sign"}, "untrusted": {"issuer": "Other CA"},
         "ed25519": {"algorithm": "ed25519", "options": "--usage sign"}}
each_unfit = pytest.mark.parametrize("flaw", UNFIT.values(), ids=UNFIT)

# Made by `gpg --symmetric --armor`.
PGP_MESSAGE = b"""\
-----BEGIN PGP MESSAGE-----

jA0ECQMCMFdrJfyltilg0lgBs+TFrOmykRGM2Og2+SjNCOuwOw1+CA8f6MGt3qah
cZi9cH5ArEeiMd2zQFqGUrxfndQKZWEKTHWZEBMogjBBI1vbxmPff95akntVfCEF
eAOfBt0QATuP
=FjNf
-----END PGP MESSAGE-----
""".replace(b"\n", b"\r\n")


def test_first_matching_rule_wins_and_no_match_passes(site_a, person):
    site_a.start_gateway(rule("spare", to=BORIS) + rule("rest", to="*@B.example", sign="required"),
                         [person(ALICE)])

    assert is_signed(site_a.submit(ALICE, [BOB], compose()).copy_for(BOB))
    for recipient in (BORIS, CAROL):
        assert as_sent(site_a.submit(ALICE, [recipient], compose()).copy_for(recipient)) == compose()


@pytest.mark.parametrize("recipient", [BOB, "BOB@B.EXAMPLE", "bob@b.example.", '"bob"@b.example',
                                       "<@relay.example:bob@b.example>"])
def test_no_spelling_of_the_recipient_escapes_the_rule(recipient, site_a, person):
    site_a.start_gateway(rule(to=BOB, encrypt="required"), peers=[person(BOB)])

    [delivery] = site_a.submit(ALICE, [recipient], compose(to=CAROL)).deliveries

    assert is_encrypted(delivery.data)


@pytest.mark.parametrize("sender, author, matches", [(ALICE, ANNA, True), (ANNA, ALICE, True),
                                                     (ANNA, ANNA, False)])
def test_from_matches_the_header_or_the_envelope(sender, author, matches, site_a, person):
    site_a.start_gateway(rule(from_=ALICE, encrypt="required"), peers=[person(BOB)])

    assert is_encrypted(site_a.submit(sender, [BOB], compose(author=author)).copy_for(BOB)) == matches


@pytest.mark.parametrize("subject, matches", [
    ("Re: SECRET plan", True), ("=?utf-8?b?c2VjcmV0IHBsYW4=?=", True), ("Re: secret\r\n plan", True),
    ("public plan", False)])
def test_subject_matches_as_its_reader_sees_it(subject, matches, site_a, person):
    site_a.start_gateway(rule(subject="*secret?plan*", encrypt="required"), peers=[person(BOB)])

    assert is_encrypted(site_a.submit(ALICE, [BOB], compose(subject=subject)).copy_for(BOB)) == matches


def test_recipient_without_a_key_refuses_the_whole_message(site_a, person):
    site_a.start_gateway(rule("bank", to="*@b.example", encrypt="required"), peers=[person(BOB)])

    assert_refused(site_a.submit(ALICE, [CAROL, BOB, BORIS], compose()), "550 5.7.1", BORIS, "bank")


@each_unfit
def test_unfit_certificate_does_not_meet_a_requirement(flaw, site_a, person, authority):
    site_a.start_gateway(ENCRYPT, peers=[person(BOB, **flaw)], trust=[authority().root])

    assert_refused(site_a.submit(ALICE, [BOB], compose()), "550 5.7.1", BOB)


def test_refusal_says_when_the_certificate_expired(site_a, person):
    site_a.start_gateway(ENCRYPT, peers=[person(BOB, options=EXPIRED)])

    assert_refused(site_a.submit(ALICE, [BOB], compose()), "550 5.7.1", "expired", "2020-01-31")


def test_fit_certificate_is_found_among_unfit_ones(site_a, person, openssl):
    unfit, bob = [person(BOB, **flaw) for flaw in UNFIT.values()], person(BOB)
    site_a.start_gateway(ENCRYPT, peers=[*unfit[:2], bob, *unfit[2:]], trust=[bob.root])

    wire = site_a.submit(ALICE, [BOB], compose()).copy_for(BOB)

    assert openssl.decrypt_mail(wire, bob) == TEXT
    assert openssl.describe(unwrap(wire)[0]).count("d.ktri") == 1


@pytest.mark.parametrize("options, reason", [(EXPIRED, "expired"), (NOT_YET_VALID, "2090-01-01"),
                                             ("--usage encrypt", "key usage")])
def test_unfit_identity_does_not_sign(options, reason, site_a, person):
    site_a.start_gateway(SIGN, [person(ALICE, options=options)])

    assert_refused(site_a.submit(ALICE, [BOB], compose()), "550 5.7.1", BOB, reason)


@pytest.mark.parametrize("can_sign", [True, False])
@pytest.mark.parametrize("can_encrypt", [True, False])
def test_if_possible_does_what_it_can(can_sign, can_encrypt, site_a, person, openssl):
    alice, bob = person(ALICE), person(BOB)
    site_a.start_gateway(rule(sign="if-possible", encrypt="if-possible"), [alice] * can_sign,
                         [bob] * can_encrypt)

    wire = site_a.submit(ALICE, [BOB], compose()).copy_for(BOB)

    inner = openssl.decrypt_mail(wire, bob) if can_encrypt else wire
    assert (is_encrypted(wire), is_signed(inner)) == (can_encrypt, can_sign)
    assert SECRET in inner


def test_nothing_outside_the_rules_profiles_is_used(site_a, person):
    site_a.start_gateway(rule("e", to=BOB, encrypt="required", profile="gost")
                         + rule("s", sign="required", profile="gost"), [person(ALICE)], [person(BOB)])

    assert_refused(site_a.submit(ALICE, [BOB], compose()), "550 5.7.1", BOB, "gost")
    assert_refused(site_a.submit(ALICE, [CAROL], compose()), "550 5.7.1", CAROL, "gost")


def test_profiles_are_tried_in_the_rules_order(site_a, person, peer):
    site_a.start_gateway(rule(encrypt="required", profile="gost, intl"),
                         peers=[person(BOB), person(BOB, GOST), person(BORIS)])

    for address, profile in ((BOB, GOST), (BORIS, INTL)):
        wire = site_a.submit(ALICE, [address], compose()).copy_for(address)
        assert peer(profile.peer).decrypt_mail(wire, person(address, profile)) == TEXT


def test_intl_signs_where_nothing_else_decides(site_a, person, openssl):
    site_a.start_gateway(SIGN, [person(ALICE, GOST), person(ALICE)])

    assert openssl.verify_mail(site_a.submit(ALICE, [BOB], compose()).copy_for(BOB),
                               person(ALICE).root) == TEXT


@pytest.mark.parametrize("pinned", ["yes", "no"])
def test_only_a_pinned_peer_needs_no_chain(pinned, site_a, person, openssl):
    nameless = person("", issuer="Other CA")
    site_a.start_gateway(ENCRYPT + section("peer b", addresses="*@b.example", cert=nameless.cert,
                                           pinned=pinned))

    outcome = site_a.submit(ALICE, [BOB], compose())

    if pinned == "yes":
        assert openssl.decrypt_mail(outcome.copy_for(BOB), nameless) == TEXT
    else:
        assert_refused(outcome, "550 5.7.1", BOB)
    assert_refused(site_a.submit(ALICE, [CAROL], compose()), "550 5.7.1", CAROL)


def test_intermediate_ca_in_peers_completes_chains_and_goes_out_with_the_signature(site_a, authority, openssl,
                                                                                   tmp_path):
    branch = Authority(tmp_path, "Branch CA", "intl", "p256", parent=authority())
    alice, bob = branch.issue(ALICE), branch.issue(BOB)
    site_a.start_gateway(PROTECT, [alice], [bob])
    assert_refused(site_a.submit(ALICE, [BOB], compose()), "550 5.7.1", BOB)

    (tmp_path / "peers").mkdir()
    for number, cert in enumerate((branch.cert, bob.cert)):
        shutil.copy(cert, tmp_path / "peers" / str(number))
    site_a.start_gateway(PROTECT, [alice], settings={"peers": tmp_path / "peers"})
    wire = site_a.submit(ALICE, [BOB], compose()).copy_for(BOB)

    assert openssl.verify_mail(openssl.decrypt_mail(wire, bob), authority().root) == TEXT


def test_wrongly_labelled_listener_does_not_leak(site_a, person, openssl):
    site_a.start_gateway(PROTECT, [person(ALICE)], [person(BOB)])

    wire = site_a.receive(ALICE, [BOB], compose()).copy_for(BOB)

    assert openssl.decrypt_mail(wire, person(BOB)) == TEXT  # and so not signed
    assert_refused(site_a.receive(ALICE, [CAROL], compose()), "550 5.7.1", CAROL)


def test_rules_apply_to_local_recipients_only_of_submitted_mail(site_a, person):
    site_a.start_gateway(ENCRYPT, peers=[person(ANNA)])
    incoming = compose(author=MALLORY, to=ANNA)

    assert is_encrypted(site_a.submit(ALICE, [ANNA], compose(to=ANNA)).copy_for(ANNA))
    assert as_sent(site_a.receive(MALLORY, [ANNA], incoming).copy_for(ANNA)) == incoming


def test_nothing_leaves_while_the_milter_is_down(site_a, person):
    site_a.start_gateway(ENCRYPT, peers=[person(BOB)])
    site_a.stop_gateway()

    assert_refused(site_a.submit(ALICE, [BOB], compose()), "451")


def test_content_fields_are_hidden_by_encryption(site_a, person):
    site_a.start_gateway(ENCRYPT, peers=[person(BOB)])
    entity = b"Content-Description: takeover\r\nContent-Disposition: inline; filename=takeover.txt\r\n" + TEXT

    wire = site_a.submit(ALICE, [BOB], compose(entity)).copy_for(BOB)

    assert b"takeover" not in wire
    assert values(wire, "Subject") == ["Our contract"]


def test_mail_that_is_already_encrypted_passes(site_a, person, openssl):
    site_a.start_gateway(PROTECT, [person(ALICE)], [person(BOB)])
    pgp = multipart('multipart/encrypted; protocol="application/pgp-encrypted"',
                    b"Content-Type: application/pgp-encrypted\r\n\r\nVersion: 1\r\n",
                    b"Content-Type: application/octet-stream\r\n\r\n" + PGP_MESSAGE)

    for mail in (compose(openssl.encrypt_mail(TEXT, person(BOB))), compose(pgp)):
        assert as_sent(site_a.submit(ALICE, [BOB], mail).copy_for(BOB)) == mail


@pytest.mark.parametrize("disguise", ["text", "signed-data", "multipart", "attachment"])
def test_readable_mail_that_is_only_labelled_encrypted_is_encrypted(disguise, site_a, person, openssl):
    site_a.start_gateway(ENCRYPT, peers=[person(BOB)])
    label = "application/pkcs7-mime; smime-type=enveloped-data"
    entity = {
        "text": lambda: base64_entity(label, SECRET),
        "signed-data": lambda: base64_entity(label, openssl.sign(TEXT, person(ALICE))),
        "multipart": lambda: multipart('multipart/encrypted; protocol="application/pgp-encrypted"', TEXT,
                                       TEXT),
        "attachment": lambda: multipart("multipart/mixed", openssl.encrypt_mail(TEXT, person(BOB)), TEXT),
    }[disguise]()

    wire = site_a.submit(ALICE, [BOB], compose(entity)).copy_for(BOB)

    assert openssl.decrypt_mail(wire, person(BOB)) == entity
