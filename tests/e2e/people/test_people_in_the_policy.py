"""What `explain` and `check` say of people."""

import pytest

from tests.rig.command import WRONG_CALL, fails, sealgate
from tests.rig.mail import ALICE, ANNA, CAROL, section
from tests.rig.people import OFFICE, TEAM, encrypted_for, explained, is_readable, warnings


def test_explain_names_the_person_or_the_list(policy):
    firm = policy()

    told = sealgate("explain", "-c", firm, "--from", ALICE, "--to", "front@a-eu.example", "--to",
                    TEAM).decode()

    assert f"person   {ANNA}" in told and f"list     {TEAM}, which goes to {ANNA}, {ALICE}" in told
    assert [(each["person"], each["list"])
            for each in explained(firm, [OFFICE, "gone@a.example", CAROL])] == [
        (ANNA, None), (None, TEAM), (CAROL, None)]


def test_aliases_file_wins_over_a_user_section_and_check_says_so(policy, person, openssl):
    firm = policy(section(f"user {ALICE}", aliases=f"{TEAM}, {OFFICE}"), [person(ALICE)])

    assert not any(is_readable(firm, to, encrypted_for(person(ALICE), openssl)) for to in (TEAM, OFFICE))
    assert "makes that a list" in warnings(firm) and f"sends that to {ANNA}" in warnings(firm)


@pytest.mark.parametrize("sections, settings, words", [
    (section("user anna", logins="a"), {}, "must be the user's main address"),
    (section("user *@a.example", logins="a"), {}, "without wildcards"),
    (section(f"user {ALICE}", aliases="office"), {}, "is not one address"),
    (section(f"user {ALICE}", aliases="A.Smith@a.example"), {}, "can belong to only one user"),
    ("", {"recipient_delimiter": "plus"}, "is not a delimiter"),
    ("", {"alias_domains": "a-eu.example"}, "ALIAS:DOMAIN"),
    ("", {"alias_domains": "x.example:a.example, x.example:b.example"}, "alias of two domains"),
    ("", {"alias_domains": "x.example:y.example, y.example:a.example"}, "on both sides"),
    ("", {"aliases": "missing"}, "missing"),
])
def test_mistake_in_the_policy_is_named(sections, settings, words, policy):
    assert words in fails(WRONG_CALL, "check", "-c", policy(sections, **settings))
