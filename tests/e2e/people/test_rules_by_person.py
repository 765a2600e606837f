"""Rules and [inbound] sections hold for the person behind an address."""

import random

import pytest

from tests.rig.mail import (ALICE, ANNA, BOB, BORIS, CAROL, SECRET, assert_refused, compose, is_encrypted,
                            rule, section, values)
from tests.rig.people import ANNAS, NOT_ANNAS, OFFICE, TEAM, filtered, rules_for


def test_rule_for_a_person_holds_for_all_her_addresses(policy):
    to, from_ = policy(rule(to=ANNA, sign="if-possible")), policy(rule(from_=ANNA, sign="if-possible"))

    assert rules_for(to, *ANNAS, *NOT_ANNAS) == ["test"] * len(ANNAS) + [None] * len(NOT_ANNAS)
    assert [sender for sender in ANNAS + NOT_ANNAS if rules_for(from_, CAROL, sender=sender)[0]] == ANNAS


def test_from_field_is_followed_as_the_envelope_sender_is(policy, person):
    firm = policy(rule(from_=ANNA, encrypt="required"), peers=[person(BOB)])

    assert is_encrypted(filtered(firm, ALICE, BOB, compose(author=OFFICE)))


@pytest.mark.parametrize("key", ["to", "from_"])
def test_rule_for_an_alias_takes_the_main_address_only_if_it_requires_encryption(key, policy):
    def rule_of_anna(pattern, **demand):
        firm = policy(rule(**{key: pattern}, **demand))
        return rules_for(firm, ANNA)[0] if key == "to" else rules_for(firm, CAROL, sender=ANNA)[0]

    assert rule_of_anna(OFFICE, sign="required") is None
    assert rule_of_anna(OFFICE, encrypt="required") == "test"
    assert rule_of_anna("*@a-eu.example", encrypt="required") is None


def plain(**keys):
    return rule("plain", **keys, encrypt="no")


def strict(**keys):
    return rule("strict", **keys, encrypt="required")


@pytest.mark.parametrize("rules, expected", [
    (plain(to="*@a.example") + strict(), {"anna@a-eu.example": "plain", "nobody@catch.example": "plain",
                                          "banker@a.example": "strict"}),
    (strict(except_to="*@a.example"),
     {"anna+x@a-eu.example": None, "banker@a.example": "strict", BOB: "strict"}),
    (plain(to=ANNA) + strict(to=OFFICE), {OFFICE: "strict", "front@a.example": "strict"}),
    (plain(to=OFFICE) + strict(), {OFFICE: "strict", ANNA: "strict"}),
    (plain(to=BOB) + strict(to="*@b.example"), {BOB: "plain", "bob@b-old.example": "plain",
                                                "bob+x@b.example": "strict"}),
    (plain(to="bob+open@b.example") + strict(to=BOB),
     {"bob+open@b.example": "plain", "bob+x@b.example": "strict"}),
    (plain(to=BOB) + rule(encrypt="if-possible"), {"bob+x@b.example": "plain"}),
    (rule(except_to="*@a.example", encrypt="if-possible"),
     {"anna@a-eu.example": None, "banker@a.example": "test"}),
])
def test_exception_follows_the_person_but_no_alias_leads_round_required_encryption(rules, expected, policy):
    assert dict(zip(expected, rules_for(policy(rules), *expected))) == expected


def test_senders_alias_does_not_get_the_exception_from_required_encryption(policy):
    firm = policy(plain(from_=ANNA) + strict())

    assert [rules_for(firm, BOB, sender=sender)[0] for sender in (ANNA, OFFICE)] == ["plain", "strict"]


def test_without_a_gate_a_list_with_a_protected_member_is_refused(site_a, people, person):
    site_a.start_gateway(strict(to="*@b.example"), peers=[person(BOB)], settings=people)

    assert_refused(site_a.submit(ALICE, ["all@a.example"], compose()), "550 5.7.1", "strict", "is a list")
    assert SECRET in site_a.submit(ALICE, [TEAM], compose()).copy_for(TEAM)


@pytest.mark.parametrize("sender, recipient, applies", [
    (BOB, ANNA, True), (BOB, "office+x@a-eu.example", True), (BOB, TEAM, True), (BOB, "all@a.example", True),
    ("bob+x@b.example", ANNA, True), ("bob@b-old.example", ANNA, True), (BOB, ALICE, False),
    (BORIS, ANNA, False)])
def test_inbound_section_follows_sender_and_recipient_also_into_lists(sender, recipient, applies, policy):
    firm = policy(section("inbound bank", from_=BOB, to=ANNA, require="signed"))

    got = filtered(firm, CAROL, recipient, compose(author=sender), "--inbound")

    assert bool(values(got, "X-Sealgate-Unprotected")) == applies


PATTERNS = ["*", "*@a.example", "*@a-eu.example", "*@b.example", ANNA, OFFICE, BOB, "banker@a.example",
            "bob+x@b.example"]
MAILBOXES = {ANNA: ANNAS, BOB: ["bob@b-old.example", "banker@a.example", "banker+y@a-eu.example",
                                "bob+y@b.example"]}


@pytest.mark.parametrize("seed", range(4))
def test_no_address_gets_less_than_the_encryption_that_its_mailbox_requires(seed, policy):
    chance, tried = random.Random(seed), 0
    for _ in range(10):
        demands = [chance.choice(["no", "if-possible", "required"]) for _ in range(4)]
        rules = "".join(rule(f"{demand}-{number}", to=chance.choice(PATTERNS), encrypt=demand,
                             **chance.choice([{}, {}, {"except_to": chance.choice(PATTERNS[1:])}]))
                        for number, demand in enumerate(demands))
        alone = rules_for(policy(rules, aliases=None, alias_domains=None), *MAILBOXES)
        firm = policy(rules)
        for found, (mailbox, addresses) in zip(alone, MAILBOXES.items()):
            if found and found.startswith("required"):
                tried += 1
                got = rules_for(firm, mailbox, *addresses)
                assert all(name and name.startswith("required") for name in got), (rules, mailbox, got)
    assert tried
