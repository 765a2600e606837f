"""By default, signed mail, bounces and invitations are not signed. They are still encrypted if required."""

import pytest

from tests.peers.framing import multipart
from tests.rig.mail import ALICE, BOB, PROTECT, SIGN, TEXT, as_sent, compose, is_encrypted, rule

INVITATION = multipart("multipart/alternative", TEXT,
                       b"Content-Type: text/calendar; method=REQUEST\r\n\r\n"
                       b"BEGIN:VCALENDAR\r\nMETHOD:REQUEST\r\nEND:VCALENDAR\r\n")
REPORT = multipart("multipart/report; report-type=delivery-status", TEXT,
                   b"Content-Type: message/delivery-status\r\n\r\nReporting-MTA: dns; mx.a.example\r\n\r\n"
                   b"Final-Recipient: rfc822; gone@a.example\r\nAction: failed\r\nStatus: 5.1.1\r\n")
PGP_SIGNED = multipart('multipart/signed; protocol="application/pgp-signature"; micalg=pgp-sha256', TEXT,
                       b"Content-Type: application/pgp-signature\r\n\r\n-----BEGIN PGP SIGNATURE-----\r\n\r\n"
                       b"iQEzBAEBCAAd\r\n-----END PGP SIGNATURE-----\r\n")


@pytest.fixture(params=["clear-signed", "opaque-signed", "pgp-signed", "report", "null-sender", "invitation"])
def exempt(request, person, openssl):
    """The envelope sender, the entity, and the setting that turns its exemption off."""
    return {
        "clear-signed": lambda: (ALICE, openssl.sign_mail(TEXT, person(ALICE)), "sign_signed"),
        "opaque-signed": lambda: (ALICE, openssl.sign_mail(TEXT, person(ALICE), False), "sign_signed"),
        "pgp-signed": lambda: (ALICE, PGP_SIGNED, "sign_signed"),
        "report": lambda: ("", REPORT, "sign_bounces"),
        "null-sender": lambda: ("", TEXT, "sign_bounces"),
        "invitation": lambda: (ALICE, INVITATION, "sign_invitations"),
    }[request.param]()


def test_exempt_mail_passes_unchanged_even_where_signing_is_required(exempt, site_a, person):
    sender, entity, _ = exempt
    site_a.start_gateway(SIGN, [person(ALICE)])

    assert as_sent(site_a.submit(sender, [BOB], compose(entity)).copy_for(BOB)) == compose(entity)


def test_setting_lifts_the_exemption(exempt, site_a, person, openssl):
    sender, entity, setting = exempt
    site_a.start_gateway(SIGN, [person(ALICE)], settings={setting: "yes"})

    wire = site_a.submit(sender, [BOB], compose(entity)).copy_for(BOB)

    assert openssl.verify_mail(wire, person(ALICE).root) == entity


def test_no_exemption_lifts_a_required_encryption(exempt, site_a, person, openssl):
    sender, entity, _ = exempt
    site_a.start_gateway(PROTECT, [person(ALICE)], [person(BOB)])

    wire = site_a.submit(sender, [BOB], compose(entity)).copy_for(BOB)

    assert is_encrypted(wire)
    assert openssl.decrypt_mail(wire, person(BOB)) == entity


@pytest.mark.parametrize("setting", ["yes", "no"])
def test_encrypt_invitations_lifts_only_if_possible_and_only_for_invitations(setting, site_a, person):
    rules = rule("marked", subject="*secret*", encrypt="required") + rule("rest", encrypt="if-possible")
    milter = site_a.start_gateway(rules, peers=[person(BOB)], settings={"encrypt_invitations": setting})

    encrypted = [is_encrypted(site_a.submit(ALICE, [BOB], mail).copy_for(BOB))
                 for mail in (compose(INVITATION), compose(INVITATION, subject="secret"), compose())]

    assert encrypted == [setting == "yes", True, True]
    assert ("not encrypted: the message is a calendar invitation" in milter.log()) == (setting == "no")
