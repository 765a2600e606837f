"""Only submitted mail is signed, and only with the key of the user who submitted it."""

import pytest

from tests.peers.framing import unwrap
from tests.rig.mail import (ALICE, ANNA, BOB, MALLORY, SIGN, TEXT, as_sent, assert_refused, compose,
                            is_signed, rule, section)
from tests.rig.profiles import GOST

IF_POSSIBLE = rule(sign="if-possible")


@pytest.fixture
def staff(person):
    return [person(ALICE), person(ANNA)]


@pytest.mark.parametrize("policy", [SIGN, IF_POSSIBLE], ids=["required", "if-possible"])
@pytest.mark.parametrize("recipient", [BOB, ANNA])
def test_stranger_using_a_local_from_gets_no_signature(policy, recipient, site_a, staff):
    site_a.start_gateway(policy, staff)
    mail = compose(to=recipient)

    assert as_sent(site_a.receive(ALICE, [recipient], mail).copy_for(recipient)) == mail


@pytest.mark.parametrize("login", [ANNA, "anna", "alice@m.example", "alic", "alice2", "*"])
def test_login_using_a_colleagues_from_gets_no_signature(login, site_a, staff):
    site_a.start_gateway(IF_POSSIBLE, staff)

    assert as_sent(site_a.submit(ALICE, [BOB], compose(), login).copy_for(BOB)) == compose()


def test_login_using_a_colleagues_from_is_refused_where_signing_is_required(site_a, staff):
    site_a.start_gateway(SIGN, staff)

    assert_refused(site_a.submit(ALICE, [BOB], compose(), login=ANNA), "550 5.7.1", BOB, "anna")


@pytest.mark.parametrize("login", [ALICE, "alice", "Alice@A.Example"])
def test_login_that_owns_the_address_is_signed_for_on_any_listener(login, site_a, staff, openssl):
    site_a.start_gateway(SIGN, staff)

    wire = site_a.receive(ALICE, [BOB], compose(), login).copy_for(BOB)

    assert openssl.verify_mail(wire, staff[0].root) == TEXT
    assert ALICE.encode() in unwrap(wire)[0] and ANNA.encode() not in unwrap(wire)[0]


def test_login_with_a_plus_owns_its_address_and_no_other(site_a, person):
    # Sendmail encodes the first so that it looks like the second.
    own, other = "al+41@a.example", "al+2B41@a.example"
    site_a.start_gateway(SIGN, [person(own), person(other)])

    assert is_signed(site_a.submit(own, [BOB], compose(author=own), login=own).copy_for(BOB))
    assert_refused(site_a.submit(other, [BOB], compose(author=other), login=own), "550 5.7.1", "does not own")


def test_bare_login_does_not_own_its_namesake_in_a_foreign_domain(site_a, person):
    site_a.start_gateway(SIGN, [person(BOB)])

    assert_refused(site_a.submit(BOB, [ANNA], compose(author=BOB, to=ANNA), login="bob"), "550 5.7.1")


def test_identity_can_name_further_logins(site_a, person):
    alice = person(ALICE)
    site_a.start_gateway(SIGN + section("identity boss", key=alice.key, cert=alice.cert, logins="secretary"),
                         trust=[alice.root])

    assert is_signed(site_a.submit(ALICE, [BOB], compose(), login="secretary").copy_for(BOB))
    assert_refused(site_a.submit(ALICE, [BOB], compose(), login="intern"), "550 5.7.1")


def test_client_in_a_trusted_network_is_a_submitter(site_a, staff):
    site_a.start_gateway(IF_POSSIBLE, staff, settings={"trusted_networks": "127.0.0.2/31"})

    signed = [is_signed(site_a.receive(ALICE, [BOB], compose(), source=f"127.0.0.{host}").copy_for(BOB))
              for host in (1, 2, 3, 4)]

    assert signed == [False, True, True, False]


@pytest.mark.parametrize("author, extra", [
    (None, ""),
    (f"{ALICE}, {ANNA}", ""),
    (ANNA, f"From: {ALICE}\r\n"),
    (ALICE, f"From: {ANNA}\r\n"),
    (f'"{ALICE}" <{MALLORY}>', ""),
    (f"{MALLORY} ({ALICE})", ""),
    (f"{ALICE}.m.example", ""),
    ("undisclosed:;", ""),
], ids=["none", "two-addresses", "own-field-first", "own-field-last", "display-name", "comment",
        "longer-domain",
        "empty-group"])
def test_mail_without_exactly_one_from_address_of_ours_is_not_signed(author, extra, site_a, staff):
    site_a.start_gateway(SIGN, staff)

    assert_refused(site_a.submit(ALICE, [BOB], compose(author=author, extra=extra)), "550 5.7.1")


def test_from_chooses_the_identity_and_the_envelope_does_not(site_a, staff):
    site_a.start_gateway(SIGN, staff)

    cms, _ = unwrap(site_a.submit(ANNA, [BOB],
                                  compose(author='"Doe, Alice" <ALICE@a.example>')).copy_for(BOB))

    assert ALICE.encode() in cms and ANNA.encode() not in cms


def test_domain_identity_signs_for_its_domain_but_a_login_must_still_own_the_address(site_a, person):
    domain = person("", GOST)
    site_a.start_gateway(
        SIGN + section("identity all", addresses="*@a.example", key=domain.key, cert=domain.cert),
        trust=[domain.root])

    assert is_signed(site_a.submit(ANNA, [BOB], compose(author=ANNA), login="anna").copy_for(BOB))
    assert_refused(site_a.submit(ALICE, [BOB], compose(), login="anna"), "550 5.7.1")
    assert_refused(site_a.submit(MALLORY, [BOB], compose(author=MALLORY)), "550 5.7.1")


def test_mail_from_a_local_program_is_signed(site_a, staff, openssl):
    site_a.start_gateway(SIGN, staff)

    site_a.mta.sendmail(ALICE, [BOB], compose().replace(b"\r\n", b"\n"))

    [delivery] = site_a.collect()
    assert openssl.verify_mail(delivery.data, staff[0].root) == TEXT
