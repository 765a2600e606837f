"""check, explain and filter: the gateway without an MTA."""

from contextlib import closing
from pathlib import Path

import pytest

from tests.rig.command import DONE, REFUSED, WRONG_CALL, fails, run, sealgate
from tests.rig.environment import Port
from tests.rig.gateway import write_policy
from tests.rig.mail import (ALICE, ANNA, BOB, BORIS, CAROL, ERIN, EXPIRED, SECRET, TEXT, compose, is_signed,
                            rule, verdict)
from tests.rig.profiles import GOST

RULES = (rule("bank", to="*@b.example", sign="required", encrypt="required", profile="gost")
         + rule("marked", subject="*secret*", encrypt="required")
         + rule("partners", to=CAROL, sign="required"))


@pytest.fixture
def policy(tmp_path, person):
    with closing(Port()) as port:
        yield write_policy(tmp_path / "site", "a.example", RULES, [person(ALICE), person(ALICE, GOST)],
                           [person(BOB, GOST)], settings={"reinject": port})


def test_check_accepts_a_sound_policy_from_any_directory(policy):
    assert run("check", "-c", policy, cwd="/").returncode == DONE
    assert run("check", "-c", policy.name, cwd=policy.parent).returncode == DONE


@pytest.mark.parametrize("command", ["check", "milter"])
@pytest.mark.parametrize("line, hint",
                         [("encrpyt = required", '"encrypt"'), ("encrypt = requierd", '"required"'),
                          ("profile = ghost", '"gost"'), ("[rlue x]", '"rule"')])
def test_misspelling_stops_the_gateway_with_its_place_and_the_nearest_word(command, line, hint, policy):
    text = f"{policy.read_text()}{line}\n"
    policy.write_text(text)

    reason = fails(WRONG_CALL, command, "-c", policy)

    assert f"sealgate.conf:{len(text.splitlines())}:" in reason and hint in reason


@pytest.mark.parametrize("command", ["check", "milter"])
def test_missing_policy_is_named(command, tmp_path):
    assert "absent.conf" in fails(WRONG_CALL, command, "-c", tmp_path / "absent.conf")


def test_check_names_an_unreadable_key_file(policy):
    (policy.parent / "identities/broken.pem").write_text("-----BEGIN PRIVATE KEY-----\nAAAA\n")

    done = run("check", "-c", policy)

    assert done.returncode == WRONG_CALL and b"broken.pem" in done.stdout + done.stderr


def test_check_names_a_key_without_a_certificate_and_an_expired_certificate(policy, person):
    (policy.parent / "identities/lonely.key").write_bytes(person(ANNA).key.read_bytes())
    (policy.parent / "peers/old.pem").write_bytes(person(CAROL, options=EXPIRED).cert.read_bytes())

    done = run("check", "-c", policy)

    for word in (b"lonely.key", b"old.pem", b"expired"):
        assert word in done.stdout + done.stderr


@pytest.mark.parametrize("encoding, line_end", [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n")])
def test_explain_gives_rule_action_and_profile_for_each_recipient(encoding, line_end, policy):
    policy.write_text(policy.read_text(), encoding=encoding, newline=line_end)

    text = sealgate("explain", "-c", policy, "--from", ALICE, "--to", BOB, "--to", CAROL, "--to",
                    ERIN).decode()

    for_bob, for_carol = (text[text.index(one):text.index(next_)] for one,
                          next_ in ((BOB, CAROL), (CAROL, ERIN)))
    assert all(word in for_bob for word in ("bank", "sign+encrypt", "gost"))
    assert all(word in for_carol for word in ("partners", "sign", "intl")) and "sign+encrypt" not in for_carol
    assert "pass" in text[text.index(ERIN):]


@pytest.mark.parametrize("options, word",
                         [(f"--to {BORIS}", "bank"), (f"--to {ERIN} --subject SECRET", "marked"),
                          (f"--to {CAROL} --login anna", "anna")])
def test_explain_says_why_mail_would_be_refused(options, word, policy):
    done = run("explain", "-c", policy, "--from", ALICE, *options.split())

    assert done.returncode == REFUSED and word.encode() in done.stdout + done.stderr


@pytest.mark.parametrize("subject, status, doubt", [
    (b"=?UTF-8?B?YQ==?= =?UTF-8?B?c2VjcmV0?=", REFUSED, False), (b"=?x-new?b?4czJ08E=?=", REFUSED, True),
    ("Привет".encode("koi8-r"), DONE, False)])
def test_explain_agrees_with_filter_and_says_when_a_field_is_ambiguous(subject, status, doubt, policy):
    envelope = ("-c", policy, "--from", ALICE, "--to", ERIN)
    mail = compose(subject="?").replace(b"?", subject)

    for done in (run("explain", *envelope, "--subject", subject), run("explain", *envelope, "-", stdin=mail),
                 run("filter", *envelope, "--out", policy.parent / "out", stdin=mail)):
        assert (done.returncode, b"read in several ways" in done.stdout + done.stderr) == (status, doubt)


def test_explain_says_that_an_invitation_is_not_encrypted(person, tmp_path):
    policy = write_policy(tmp_path, "a.example", rule(encrypt="if-possible"), peers=[person(BOB)],
                          settings={"encrypt_invitations": "no"})
    explain = ("explain", "-c", policy, "--from", ALICE, "--to", BOB)
    invitation = compose(b"Content-Type: text/calendar; method=REQUEST\r\n\r\nBEGIN:VCALENDAR\r\n")

    assert b"no: the message is a calendar invitation" in sealgate(*explain, "-", stdin=invitation)
    assert b"invitation" not in sealgate(*explain, "-", stdin=compose())
    assert b"a calendar invitation would not be encrypted" in sealgate(*explain)
    assert "exclude each other" in fails(WRONG_CALL, *explain, "--subject", "x", "-", stdin=invitation)


def copies(listing):
    lines = (line.split(": ") for line in listing.decode().splitlines())
    return {recipients: Path(path).read_bytes() for path, recipients in lines}


def test_filter_writes_one_file_per_copy(policy, person, peer, openssl, tmp_path):
    (tmp_path / "mail").write_bytes(compose())
    recipients = [word for to in (BOB, CAROL, ERIN, ANNA) for word in ("--to", to)]

    made = copies(sealgate("filter", "-c", policy, "--from", ALICE, *recipients, "--out", tmp_path / "out",
                           tmp_path / "mail"))

    engine, bob = peer(GOST.peer), person(BOB, GOST)
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == ["1.eml", "2.eml", "3.eml"]
    assert engine.verify_mail(engine.decrypt_mail(made[BOB], bob), bob.root) == TEXT
    assert openssl.verify_mail(made[CAROL], person(ALICE).root) == TEXT
    assert made[f"{ERIN}, {ANNA}"] == compose()


@pytest.mark.parametrize("options", [f"--to {BORIS}", f"--to {CAROL} --login anna"])
def test_filter_refuses_with_the_smtp_reply_and_writes_nothing(options, policy, tmp_path):
    reason = fails(REFUSED, "filter", "-c", policy, "--from", ALICE, "--to", ERIN, *options.split(),
                   "--out", tmp_path / "out", stdin=compose())

    assert "550 5.7.1" in reason
    assert list(tmp_path.glob("out/*")) == []


def test_filter_inbound_decrypts_and_verifies_but_does_not_sign(policy, person, peer, tmp_path):
    engine = peer(GOST.peer)
    mail = compose(engine.encrypt_mail(engine.sign_mail(TEXT, person(BOB, GOST)), person(ALICE, GOST)), BOB,
                   ALICE)
    inbound = ("filter", "-c", policy, "--inbound", "--from", BOB)

    opened = copies(sealgate(*inbound, "--to", ALICE, "--out", tmp_path / "1", stdin=mail))[ALICE]
    relayed = copies(sealgate(*inbound, "--to", CAROL, "--out", tmp_path / "2", stdin=compose()))[CAROL]

    assert verdict(opened) == "pass" and SECRET in opened
    assert not is_signed(relayed)
