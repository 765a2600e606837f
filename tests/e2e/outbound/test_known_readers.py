"""With national_signatures = known-readers, a national signature goes only to those who can read it."""

import json
from contextlib import closing

import pytest

from tests.peers.framing import parse
from tests.rig.cert_learning import Gateway, signed_by
from tests.rig.command import sealgate
from tests.rig.mail import (ALICE, ANNA, BOB, CAROL, EXPIRED, SIGN, TEXT, as_sent, assert_refused, compose,
                            is_signed, rule, section)
from tests.rig.profiles import BIGN, GOST, INTL, SM
from tests.rig.servers.slapd import BASE, CERT, READER, Slapd, cert_der, server_certificate

KNOWN = {"national_signatures": "known-readers"}
IF_POSSIBLE = rule(sign="if-possible")
PROFILE_OF_LABEL = {"sha-256": "intl", "gostr3411-2012-256": "gost", "sm3": "sm", None: None}


def signature(mail):
    return PROFILE_OF_LABEL[parse(mail).get_param("micalg")]


def test_of_one_message_only_the_known_reader_gets_the_national_signature(site_a, person):
    milter = site_a.start_gateway(IF_POSSIBLE, [person(ALICE, GOST)], [person(BOB, GOST), person(CAROL)],
                                  settings={**KNOWN, "log_format": "json"})

    outcome = site_a.submit(ALICE, [BOB, CAROL], compose())

    assert signature(outcome.copy_for(BOB)) == "gost"
    assert not is_signed(outcome.copy_for(CAROL))
    assert json.loads(milter.wait_for(CAROL))["cause"] == "unknown-reader"


def test_unknown_reader_is_refused_where_signing_is_required(site_a, person):
    site_a.start_gateway(SIGN, [person(ALICE, GOST)], settings=KNOWN)

    assert_refused(site_a.submit(ALICE, [BOB], compose()), "550 5.7.1", "not known to read gost signatures")


def test_unknown_reader_gets_the_senders_international_signature(site_a, person, openssl):
    site_a.start_gateway(SIGN, [person(ALICE, GOST), person(ALICE)], settings=KNOWN)

    wire = site_a.submit(ALICE, [BOB], compose()).copy_for(BOB)

    assert openssl.verify_mail(wire, person(ALICE).root) == TEXT


def test_colleagues_certificate_does_not_make_a_known_reader(site_a, person):
    anna, mail = person(ANNA, GOST), compose(to=ANNA)
    site_a.start_gateway(IF_POSSIBLE, [person(ALICE, GOST), anna], [anna], settings=KNOWN)
    assert as_sent(site_a.submit(ALICE, [ANNA], mail).copy_for(ANNA)) == mail

    site_a.start_gateway(SIGN, [person(ALICE, GOST), person(ALICE), anna], [anna], settings=KNOWN)
    assert signature(site_a.submit(ALICE, [ANNA], mail).copy_for(ANNA)) == "intl"

    milter = site_a.start_gateway(rule(sign="required", encrypt="if-possible"), [person(ALICE, GOST)], [anna],
                                  settings=KNOWN)
    site_a.submit(ALICE, [ANNA], mail)
    assert "action=sign+encrypt profile=gost" in milter.log()


@pytest.mark.parametrize("sections, settings",
                         [(IF_POSSIBLE, {}), (rule(sign="required", profile="gost"), KNOWN)])
def test_default_and_a_rule_that_names_the_profile_sign_for_everybody(sections, settings, person, tmp_path):
    assert signature(Gateway(tmp_path, sections, [person(ALICE, GOST)], settings=settings).reply()) == "gost"


@pytest.mark.parametrize("profile, options, expected", [
    (SM, "", "sm"), (SM, "--usage sign", "sm"), (SM, EXPIRED, "sm"), (GOST, "--usage sign", "gost"),
    (BIGN, "", None), (INTL, "", None)])
def test_any_certificate_makes_a_reader_of_its_own_profile(profile, options, expected, person, tmp_path):
    gateway = Gateway(tmp_path, IF_POSSIBLE, [person(ALICE, GOST), person(ALICE, SM)],
                      [person(BOB, profile, options)], settings=KNOWN)

    assert signature(gateway.reply()) == expected


def test_imported_certificate_counts_beside_a_configured_international_one(person, tmp_path):
    gateway = Gateway(tmp_path, IF_POSSIBLE, [person(ALICE, GOST)], [person(BOB)], settings=KNOWN)
    told = sealgate("explain", "-c", gateway.policy, "--from", ALICE, "--to", BOB)
    assert b"not known to read gost" in told

    gateway.cert("import", person(BOB, GOST).cert)

    assert signature(gateway.reply()) == "gost"


@pytest.mark.parametrize("options", ["", "--usage sign"])
def test_correspondent_becomes_a_reader_by_a_signature_that_passes(options, person, tmp_path):
    gateway = Gateway(tmp_path, IF_POSSIBLE, [person(ALICE, GOST)], settings=KNOWN)

    assert gateway.receive(signed_by(person(BOB, GOST, options, issuer="Other CA"))) != "pass"
    assert signature(gateway.reply()) is None
    assert gateway.receive(signed_by(person(BOB, GOST, options))) == "pass"
    assert signature(gateway.reply()) == "gost"


def test_directory_makes_a_reader_and_defers_only_a_national_signature_while_it_is_down(person, tmp_path):
    (tmp_path / "slapd").mkdir()
    with closing(Slapd(tmp_path / "slapd", [[("mail", BOB), (CERT, cert_der(person(BOB, GOST)))]],
                       tls=server_certificate(tmp_path, "directory"))) as server:
        server.start()
        sections = IF_POSSIBLE + section("directory staff", url=f"ldaps://{server.secure}", base=BASE,
                                         ca=server.ca, bind_dn=READER,
                                         password_file=server.folder / "password")
        national = Gateway(tmp_path / "gost", sections, [person(ALICE, GOST)], settings=KNOWN)
        ordinary = Gateway(tmp_path / "intl", sections, [person(ALICE)], settings=KNOWN)

        assert signature(national.reply()) == "gost"
    assert 'directory "staff"' in national.refusal()
    assert signature(ordinary.reply()) == "intl"
