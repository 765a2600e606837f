"""explain: header fields, the client, recipients without a certificate, and JSON."""

import json

import pytest

from tests.rig.command import DONE, REFUSED, WRONG_CALL, fails, run, sealgate
from tests.rig.gateway import write_policy
from tests.rig.mail import ALICE, ANNA, BOB, CAROL, SIGN, compose, rule, section

GATE = {"gate": "127.0.0.1:10028", "reinject": "127.0.0.1:10026", "reinject_inbound": "127.0.0.1:10027"}
EXCHANGE = section("submitter exchange", networks="192.0.2.0/24", header="X-OriginatorOrg: a.example",
                   may_sign="*@a.example")
HELP = "https://a.example/secure-mail"


def explain(policy, *options):
    return "explain", "-c", policy, "--from", ALICE, "--to", BOB, *options


def test_json_has_the_rule_and_the_keys_of_each_recipient(person, tmp_path):
    policy = write_policy(tmp_path, "a.example", rule(sign="required", encrypt="required"), [person(ALICE)],
                          [person(BOB)])

    done = run(*explain(policy, "--to", CAROL, "--json"))

    told = json.loads(done.stdout)
    bob, carol = told["recipients"]
    assert done.returncode == REFUSED and CAROL in told["refusal"]
    assert (bob["to"], bob["rule"], bob["action"], bob["cause"]) == (BOB, "test", "sign+encrypt", None)
    assert (bob["sign"]["subject"], bob["encrypt"]["cipher"]) == (f"CN={ALICE}", "aes-256-cbc")
    assert (carol["action"], carol["cause"]) == ("reject", "no-certificate")


@pytest.mark.parametrize("fields, line", [
    (["sensitivity:Private"], "rule     flag"), (["Sensitivity: Personal"], "none matches"),
    (["Sensitivity: Personal", "Sensitivity: Private"], "doubt    the sensitivity field"),
    ([f"From: Anna <{ANNA}>", "Subject: Pay"], "rule     anna")])
def test_header_fields_can_be_given(fields, line, tmp_path):
    policy = write_policy(tmp_path, "a.example", rule("flag", header="Sensitivity: Private")
                          + rule("anna", from_=ANNA, subject="Pay"))

    told = sealgate(*explain(policy, *(f"--header={each}" for each in fields))).decode()

    assert line in told and ("doubt" in told) == ("doubt" in line)


@pytest.mark.parametrize("options, words", [
    (["--header", "Sensitivity=Private"], "NAME: VALUE"), (["--header", "A: b", "-"], "exclude each other"),
    (["--client", "mail.a.example"], "IP address"), (["--client", "::1", "--inbound"], "exclude each other")])
def test_wrong_option_is_named(options, words, tmp_path):
    assert words in fails(WRONG_CALL, *explain(write_policy(tmp_path, "a.example"), *options))


@pytest.mark.parametrize("client, tenant, action, words", [
    ("192.0.2.7", "a.example", "sign", "[submitter exchange]"),
    ("192.0.2.7", "m.example", "pass", "x-originatororg"),
    ("198.51.100.7", "a.example", "pass", "not submitted"),
    ("2001:db8::1", "m.example", "sign", "origin   submitted")])
def test_client_decides_whether_mail_is_submitted(client, tenant, action, words, person, tmp_path):
    policy = write_policy(tmp_path, "a.example", EXCHANGE + SIGN, [person(ALICE)],
                          settings={"trusted_networks": "2001:db8::/32"})
    field = f"X-OriginatorOrg: {tenant}"

    told = sealgate(*explain(policy, "--client", client, "--header", field)).decode()
    done = run("filter", *explain(policy)[1:], "--client", client, "--out", tmp_path / "out",
               stdin=compose(extra=field + "\r\n"))

    assert f"action   {action}\n" in told and words in told
    assert done.returncode == DONE and f"action={action} ".encode() in done.stderr


def test_inbound_section_is_shown(tmp_path):
    policy = write_policy(tmp_path, "b.example", section("inbound partner", from_="*@a.example",
                                                         require="signed, encrypted", otherwise="reject"))

    [bob] = json.loads(sealgate(*explain(policy, "--inbound", "--json")))["recipients"]

    assert b"must be signed and encrypted; otherwise: reject" in sealgate(*explain(policy, "--inbound"))
    assert bob["inbound"] == [{"name": "partner", "require": ["signed", "encrypted"], "otherwise": "reject"}]


@pytest.mark.parametrize("value, verb", [("refuse", "refuses"), ("bounce", "bounces"), ("hold 3d", "holds"),
                                         ("relay [::1]:10030", "relays as plaintext")])
def test_check_says_what_happens_to_a_recipient_without_a_certificate(value, verb, tmp_path):
    policy = write_policy(tmp_path, "a.example", rule(to=BOB, encrypt="required", without_certificate=value),
                          settings=GATE)

    told = run("check", "-c", policy).stderr.decode()

    assert f"{verb} all mail to {BOB}" in told and "no gate" not in told


@pytest.mark.parametrize("value, words, keys", [
    ("bounce", "this recipient alone", {"action": "bounce", "help": HELP}),
    ("hold 3d", "up to 3 days", {"action": "hold", "hold_seconds": 259200, "help": HELP}),
    ("hold 90m", "up to 90 minutes", {"action": "hold", "hold_seconds": 5400}),
    ("relay [::1]:10030", "[::1]:10030, NOT encrypted", {"action": "relay", "relay": "[::1]:10030"})])
def test_recipient_without_a_certificate_does_not_refuse_the_message(value, words, keys, person, tmp_path):
    policy = write_policy(tmp_path, "a.example",
                          rule(encrypt="required", without_certificate=value, help=HELP),
                          peers=[person(CAROL)], settings=GATE)

    text = sealgate(*explain(policy, "--to", CAROL)).decode()
    told = json.loads(sealgate(*explain(policy, "--to", CAROL, "--json")))

    bob, carol = told["recipients"]
    assert words in text and text.count(HELP) == (keys["action"] != "relay")
    assert keys.items() <= bob.items() and bob["cause"] == "no-certificate"
    assert carol["action"] == "encrypt" and told["refusal"] is None
