"""A [submitter] section lets another mail system have its users' mail signed, and nobody else's."""

import json

import pytest

from tests.rig.command import WRONG_CALL, fails, run, sealgate
from tests.rig.gateway import write_policy
from tests.rig.mail import (ALICE, ANNA, BOB, CAROL, PROTECT, SECRET, SIGN, TEXT, as_sent, assert_refused,
                            compose, is_encrypted, is_signed, rule, section, verdict)

CONNECTOR, ELSEWHERE = "127.0.1.5", "127.0.2.5"
OURS = "X-OriginatorOrg: a.example\r\n"
THEIRS = "X-OriginatorOrg: m.example\r\n"
IF_POSSIBLE = rule(sign="if-possible")


def submitter(name="exchange", **keys):
    return section(f"submitter {name}", **{"may_sign": "*@a.example", **keys})


TENANT = submitter(networks="127.0.1.0/24", header="X-OriginatorOrg: a.example")


def gets_signed(site, extra="", source=CONNECTOR, author=ALICE, login=None):
    mail = compose(author=author, extra=extra)
    return is_signed(site.receive(author, [BOB], mail, login, source=source).copy_for(BOB))


def test_connector_gets_its_domains_mail_signed_and_another_tenant_does_not(site_a, person, openssl):
    milter = site_a.start_gateway(TENANT + SIGN, [person(ALICE)])

    wire = site_a.receive(ALICE, [BOB], compose(extra=OURS), source=CONNECTOR).copy_for(BOB)

    assert openssl.verify_mail(wire, person(ALICE).root) == TEXT
    assert not gets_signed(site_a, THEIRS)
    assert "the field x-originatororg that [submitter exchange] asks for has another value" in milter.log()
    assert not gets_signed(site_a, OURS, ELSEWHERE)


def test_header_matches_only_if_it_occurs_once_and_has_one_reading(site_a, person):
    milter = site_a.start_gateway(
        submitter(networks="127.0.1.0/24", header="X-OriginatorOrg: a.example, X-OriginatorOrg: *.uk.example")
        + SIGN, [person(ALICE)])
    good = ["x-originatororg:A.Example \r\n", "X-OriginatorOrg:\r\n\ta.example\r\n",
            "X-OriginatorOrg: a.uk.example\r\n"]
    bad = ["", OURS + THEIRS, THEIRS + OURS, OURS + OURS, "X-OriginatorOrg-2: a.example\r\n",
           *(f"X-OriginatorOrg: {value}\r\n" for value in (
               "", "a.example.m.example", "m.example (a.example)", "=?us-ascii?q?a.example?=",
               "a.u\N{KELVIN SIGN}.example", "a.example\r\n m.example", "a\r\n " * 600 + "a.uk.example"))]

    assert [extra for extra in good + bad if gets_signed(site_a, extra)] == good
    assert "asks for is missing" in milter.log() and "asks for occurs more than once" in milter.log()


def test_each_field_that_is_named_must_match(site_a, person):
    site_a.start_gateway(submitter(networks=CONNECTOR, header="X-OriginatorOrg: a.example, X-Auth: Internal")
                         + SIGN, [person(ALICE)])

    assert [gets_signed(site_a, extra) for extra in (
        OURS + "X-Auth: Internal\r\n", OURS + "X-Auth: Anonymous\r\n", OURS, "X-Auth: Internal\r\n",
        "X-Auth: a.example\r\nX-OriginatorOrg: Internal\r\n")] == [True, False, False, False, False]


def test_service_login_signs_for_the_whole_domain_and_other_logins_do_not(site_a, person):
    site_a.start_gateway(submitter(logins="svc-exchange") + IF_POSSIBLE,
                         [person(ALICE), person(ANNA), person(CAROL)])

    assert [gets_signed(site_a, source="127.0.0.1", author=author, login=login) for author, login in (
        (ALICE, "svc-exchange"), (ANNA, "SVC-Exchange"), (CAROL, "svc-exchange"), (ALICE, "svc-exchange2"),
        (ALICE, "anna"), (ANNA, "anna"), (ALICE, None))] == [True, True, False, False, False, True, False]


def test_login_and_network_must_both_hold(site_a, person):
    for networks, expected in ("127.0.0.1", True), (CONNECTOR, False):
        site_a.start_gateway(submitter(logins="svc", networks=networks) + IF_POSSIBLE, [person(ALICE)])

        assert gets_signed(site_a, source="127.0.0.1", login="svc") == expected
        assert not gets_signed(site_a, source=networks)


def test_person_who_logs_in_from_the_sections_network_signs_only_as_that_person(site_a, person):
    site_a.start_gateway(submitter(networks="127.0.0.1") + SIGN, [person(ALICE), person(ANNA)])

    assert gets_signed(site_a, source="127.0.0.1", author=ANNA, login="anna")
    assert_refused(site_a.submit(ALICE, [BOB], compose(), login="anna"), "550 5.7.1", "does not own")


def test_failed_header_does_not_fall_back_to_a_trusted_network_a_listener_or_a_login(site_a, person):
    header = "X-OriginatorOrg: a.example"
    site_a.start_gateway(submitter(networks=f"127.0.0.1, {CONNECTOR}", header=header)
                         + submitter("login", logins="alice", header=header) + SIGN, [person(ALICE)],
                         settings={"trusted_networks": "127.0.0.0/8"})

    for extra, expected in (OURS, True), (THEIRS, False):
        assert gets_signed(site_a, extra) == expected
        for login in None, "alice":
            wire = site_a.submit(ALICE, [BOB], compose(extra=extra), login).copy_for(BOB)
            assert is_signed(wire) == expected
    assert gets_signed(site_a, THEIRS, ELSEWHERE)


def test_tenants_that_share_a_network_each_sign_for_their_own_domain(site_a, person):
    second = submitter("c", networks="127.0.1.0/24", header="X-OriginatorOrg: c.example",
                       may_sign="*@c.example")
    milter = site_a.start_gateway(TENANT + second + SIGN, [person(ALICE), person(CAROL)],
                                  settings={"local_domains": "a.example, c.example", "log_format": "json"})

    assert gets_signed(site_a, OURS)
    assert gets_signed(site_a, "X-OriginatorOrg: c.example\r\n", author=CAROL)
    assert_refused(site_a.receive(CAROL, [BOB], compose(author=CAROL, extra=OURS), source=CONNECTOR),
                   "550 5.7.1", f"<{CAROL}> is not in may_sign of [submitter exchange]")
    assert json.loads(milter.wait_for('"reject"'))["cause"] == "not-permitted"


def test_later_section_for_the_same_client_adds_its_addresses(site_a, person):
    site_a.start_gateway(submitter(networks=CONNECTOR, may_sign=ANNA)
                         + submitter("more", networks=CONNECTOR, may_sign=ALICE) + SIGN, [person(ALICE)])

    assert gets_signed(site_a)


@pytest.mark.parametrize("author", [CAROL, f"{CAROL}, {ALICE}", None])
def test_forwarded_mail_of_an_outsider_is_encrypted_but_neither_signed_nor_refused(author, site_a, person,
                                                                                   openssl):
    milter = site_a.start_gateway(TENANT + PROTECT, [person(ALICE), person(CAROL)], [person(BOB)])

    wire = site_a.receive(ALICE, [BOB], compose(author=author, extra=OURS), source=CONNECTOR).copy_for(BOB)

    assert is_encrypted(wire) and openssl.decrypt_mail(wire, person(BOB)) == TEXT
    assert "does not match may_sign in [submitter exchange]" in milter.log()


def test_inbound_mail_that_the_connector_hands_over_is_decrypted_and_verified(site_a, person, openssl):
    site_a.start_gateway(TENANT + submitter("login", logins="svc") + PROTECT, [person(ALICE)])
    sealed = openssl.encrypt_mail(openssl.sign_mail(TEXT, person(BOB)), person(ALICE))
    mail = compose(sealed, BOB, ALICE, extra=OURS)

    for outcome in (site_a.receive(BOB, [ALICE], mail, source=CONNECTOR),
                    site_a.submit(BOB, [ALICE], mail, login="svc")):
        assert verdict(outcome.copy_for(ALICE)) == "pass" and SECRET in outcome.copy_for(ALICE)


def test_long_list_of_networks_may_span_lines_and_mix_address_families(site_a, person):
    networks = [f"10.{number // 250}.{number % 250}.0/24" for number in range(500)]
    networks += ["2001:db8:f400::/48", "::ffff:127.0.1.0/120"]
    site_a.start_gateway(submitter(networks=",\n    ".join(networks)) + SIGN, [person(ALICE)])

    assert gets_signed(site_a)
    assert as_sent(site_a.receive(ALICE, [BOB], compose(), source=ELSEWHERE).copy_for(BOB)) == compose()


@pytest.mark.parametrize("keys, advice", [
    ({}, 'add "networks" or "logins"'),
    ({"header": "X-OriginatorOrg: a.example"}, "anybody can write a header field"),
    ({"header": "X-OriginatorOrg: a.example", "networks": "192.0.2.1, ::/0"}, "list only the sending system"),
])
def test_section_that_would_let_anybody_sign_is_refused(keys, advice, tmp_path):
    said = fails(WRONG_CALL, "check", "-c", write_policy(tmp_path, "a.example", submitter(**keys)))

    assert "sealgate.conf:" in said and "[submitter exchange] would let anybody" in said and advice in said


@pytest.mark.parametrize("client, signed", [("2001:db8:365::7", True), ("2001:db8:366::7", False),
                                            ("::ffff:192.0.2.7", True), ("::192.0.2.7", False)])
def test_ipv6_and_mapped_clients_are_matched_by_their_network(client, signed, person, tmp_path):
    sections = submitter(networks="192.0.2.0/24, 2001:db8:365::/48") + SIGN

    sealgate("filter", "-c", write_policy(tmp_path, "a.example", sections, [person(ALICE)]), "--from", ALICE,
             "--to", BOB, "--client", client, "--out", tmp_path / "out", stdin=compose())

    assert is_signed((tmp_path / "out/1.eml").read_bytes()) == signed


def test_explain_and_filter_know_a_service_login(person, tmp_path):
    policy = write_policy(tmp_path, "a.example", submitter(logins="svc") + SIGN, [person(ALICE)])
    envelope = "-c", policy, "--from", ALICE, "--to", BOB, "--login"

    assert b"action   sign" in sealgate("explain", *envelope, "svc")
    assert b"does not own" in run("explain", *envelope, "other").stdout
    sealgate("filter", *envelope, "svc", "--out", tmp_path / "out", stdin=compose())
    assert is_signed((tmp_path / "out/1.eml").read_bytes())
