"""An address that the MTA routes to another destination must not bypass the rule for that destination."""

import pytest

from tests.rig.mail import ALICE, BOB, SECRET, assert_refused, compose, is_encrypted, rule

ROUTES = ["bob%b.example@a.example", "b.example!bob@a.example", '"bob@b.example"@a.example',
          "bob%b.example%a.example@a.example", "bob+x@b.example", "Bob+x+y%b.example@a.example"]


@pytest.mark.parametrize("recipient", ROUTES)
def test_a_route_gets_the_rule_of_its_destination(recipient, site_a, person):
    site_a.start_gateway(rule(to=BOB, encrypt="required"), peers=[person(BOB)])

    [delivery] = site_a.submit(ALICE, [f"<{recipient}>"], compose()).deliveries

    assert is_encrypted(delivery.data)
    assert SECRET not in delivery.data


@pytest.mark.parametrize("rules, encrypted", [
    (rule("bob", to=BOB, encrypt="required") + rule(encrypt="no"), True),
    (rule("news", to="bob+news@b.example", encrypt="no") + rule(to=BOB, encrypt="required"), False)],
    ids=["owner", "own"])
def test_an_extension_gets_its_owners_rule_unless_its_own_comes_first(rules, encrypted, site_a, person):
    site_a.start_gateway(rules, peers=[person(BOB)])

    [delivery] = site_a.submit(ALICE, ["bob+news@b.example"], compose()).deliveries

    assert (is_encrypted(delivery.data), delivery.recipients) == (encrypted, ("bob+news@b.example",))


def test_a_route_to_a_recipient_without_a_key_is_refused(site_a):
    site_a.start_gateway(rule(to=BOB, encrypt="required"))

    assert_refused(site_a.submit(ALICE, [ROUTES[0]], compose()), "550 5.7.1", "requires encryption")


@pytest.mark.parametrize("recipient", [
    "<bob(x)@b.example>", "<bob@b.example(x)>", "<bob @ b.example>", "<<bob@b.example>>",
    "<Bob <bob@b.example>>", "<bob@b.example;>", "<bob@b.example>(x)", "<@x:@y:bob@b.example>"])
def test_a_spelling_that_only_the_mta_can_read_is_refused(recipient, site_a, person):
    site_a.start_gateway(rule(to=BOB, encrypt="required"), peers=[person(BOB)])

    assert_refused(site_a.submit(ALICE, [recipient], compose()), "554", "not a plain address")


def test_such_a_spelling_is_left_to_the_mta_if_no_rule_requires_encryption(site_a):
    site_a.start_gateway(rule(encrypt="if-possible"))

    assert SECRET in site_a.submit(ALICE, ["<bob(x)@b.example>"], compose()).copy_for(BOB)
