"""Rules that match by a header field, and rules with exceptions."""

import base64
import json
import re

import pytest

from tests.rig.command import run
from tests.rig.environment import ROOT
from tests.rig.gateway import write_policy
from tests.rig.mail import (ALICE, ANNA, BOB, BORIS, CAROL, SECRET, TEXT, as_sent, assert_refused, compose,
                            rule)

LABEL = "MSIP_Label_2096f6a2-d2f7-48be-b329-b73aaa526e5d"
OTHER_LABEL = "MSIP_Label_defa4170-0d19-0005-0004-bc88714345d2"
FLAG = "Sensitivity: Company-Confidential"
BY_LABEL = f"msip_labels: *{LABEL}_Enabled=true*"


def labels(*names, enabled="True"):
    """The field as Outlook writes it."""
    return "msip_labels:" + "".join(
        f"\r\n {name}_{part};" for name in names
        for part in (f"Enabled={enabled}", "SetDate=2026-03-01T10:00:00Z", "Name=Confidential"))


def recipe(name):
    page = (ROOT / "docs/guide/recipes.md").read_text()
    [found] = [text for text in re.findall(r"(?ms)^```ini\n(.*?)^```", page) if f"[rule {name}]" in text]
    return found


def explained(folder, sections, to=BOB, extra=""):
    policy = write_policy(folder, "a.example", sections)
    done = run("explain", "--json", "-c", policy, "--from", ALICE, "--to", to, "-",
               stdin=compose(extra=extra))
    assert done.stdout, done.stderr
    [recipient] = json.loads(done.stdout)["recipients"]
    return recipient


@pytest.mark.parametrize("pattern, field, matches", [
    (FLAG, FLAG, True),
    (FLAG, "SENSITIVITY:company-confidential  ", True),
    (FLAG, "Sensitivity:\r\n\tCompany-Confidential", True),
    (FLAG, 'Sensitivity: "Company-Confidential"', True),
    (FLAG, "Sensitivity: =?utf-8?q?Company-?=\r\n =?utf-8?b?Q29uZmlkZW50aWFs?=", True),
    (FLAG, "Sensitivity: Private", False),
    (FLAG, "X-Sensitivity: Company-Confidential", False),
    (FLAG, "X-Other: a\r\n Sensitivity: Company-Confidential", False),
    (f"X-Label: a, {FLAG}", FLAG, True),
    ("X-Label: a, X-Label: b", "X-Label: b", True),
    ("X-Label: a, X-Level: b", "X-Label: b", False),
    ("X-Label: *", "X-Label:", True),
    ("X-Label: *", "X-Other: a", False),
    ('"X-Label: a; b, c"', "X-Label: a;\r\n\t b, c", True),
    ("X-Label: *тайно*",
     f"X-Label: =?koi8-r?b?{base64.b64encode('ТАЙНО'.encode('koi8-r')).decode()}?=", True),
    (BY_LABEL, labels(OTHER_LABEL, LABEL), True),
    (BY_LABEL, labels(LABEL, enabled="False"), False),
    (BY_LABEL, labels(OTHER_LABEL), False),
    (BY_LABEL, f"MSIP_Labels: =?us-ascii?Q?{LABEL[:30].replace('_', '=5F')}?=\r\n"
               f" =?us-ascii?Q?{LABEL[30:]}=5FEnabled=3Dtrue;?=", True),
], ids=lambda value: str(value)[:30])
def test_field_matches_however_it_is_written(pattern, field, matches, tmp_path):
    found = explained(tmp_path, rule(header=pattern, encrypt="required"), extra=field + "\r\n")

    assert (found["rule"], found["doubt"]) == ("test" if matches else None, None)


@pytest.mark.parametrize("fields", [
    "X-Label: public\r\nX-Label: secret", "X-Label: secret\r\nX-Label: public",
    "X-Label: =?x-new?b?4czJ08E=?=", "X-Label: se\u200bcret"])
def test_stricter_rule_wins_if_a_field_can_be_read_in_several_ways(fields, tmp_path):
    found = explained(tmp_path, rule("open", header="X-Label: public", sign="no")
                      + rule("closed", header="X-Level: 3, X-Label: secret", encrypt="required"),
                      extra=fields + "\r\n")

    assert found["rule"] == "closed" and "the x-label field can be read in several ways" in found["doubt"]


@pytest.mark.parametrize("second, expected", [("public", "open"), ("open", "open"), ("other", "rest")])
def test_exception_by_a_repeated_field_needs_every_field_to_match(second, expected, tmp_path):
    rules = rule("open", header="X-Label: public, X-Label: open") + rule("rest", encrypt="required")

    assert explained(tmp_path, rules, extra=f"X-Label: public\r\nX-Label: {second}\r\n")["rule"] == expected


@pytest.mark.parametrize("key, matches", [({"subject": "*contract"}, True), ({"subject": "*bill"}, False),
                                          ({"to": CAROL}, False), ({"from_": ANNA}, False)])
def test_header_and_the_other_keys_must_all_match(key, matches, tmp_path):
    found = explained(tmp_path, rule(header=FLAG, encrypt="required", **key), extra=FLAG + "\r\n")

    assert (found["rule"] == "test") == matches


@pytest.mark.parametrize("to, excepted", [
    (ANNA, True), ("Anna+x@A.example", True), ("info@b.example", True), (BOB, False),
    ("info+x@b.example", False), ("bob+plain@b.example", False), ("anna@sub.a.example", False),
    ("bob%b.example@a.example", False), ("b.example!bob@a.example", False),
    ('"bob@b.example"@a.example', False), ("anna%a.example@b.example", False),
    ("bob+plain%b.example@a.example", False)])
def test_exception_from_required_encryption_takes_nobody_else(to, excepted, tmp_path):
    rules = rule(except_to="*@a.example, info@b.example, *+plain@b.example", encrypt="required")

    assert explained(tmp_path, rules, to)["action"] == ("pass" if excepted else "reject")


@pytest.mark.parametrize("strict", [BOB, "*@b.example"])
@pytest.mark.parametrize("to, expected", [(BORIS, "weak"), (BOB, "strict"), ("bob+x@b.example", "strict"),
                                          ("bob+x%b.example@a.example", "strict")])
def test_exception_from_a_weak_rule_leads_plus_addresses_to_the_strict_rule(strict, to, expected, tmp_path):
    rules = rule("weak", except_to=BOB, encrypt="if-possible") + rule("strict", to=strict, encrypt="required")

    assert explained(tmp_path, rules, to)["rule"] == expected


@pytest.mark.parametrize("name, mark", [
    ("on-request", {"subject": "Re: [Secure] Payroll"}), ("confidential", {"extra": FLAG + "\r\n"}),
    ("confidential", {"extra": labels(OTHER_LABEL, LABEL) + "\r\n"})], ids=["subject", "flag", "label"])
def test_recipe_works_with_a_colleague_among_the_recipients(name, mark, site_a, person, openssl):
    site_a.start_gateway(recipe(name), peers=[person(BOB)])
    mail = compose(to=f"{BOB}, {ANNA}", **mark)

    outcome = site_a.submit(ALICE, [BOB, ANNA], mail)

    assert openssl.decrypt_mail(outcome.copy_for(BOB), person(BOB)) == TEXT
    assert as_sent(outcome.copy_for(ANNA)) == mail
    assert_refused(site_a.submit(ALICE, [CAROL, ANNA], mail), "550", CAROL)
    assert SECRET in site_a.submit(ALICE, [CAROL], compose()).copy_for(CAROL)
