"""A user forwards mail that has stayed encrypted to reprocess_address, and gets it back readable."""

import json
import re

import pytest

from tests.peers.framing import parse
from tests.rig.command import REFUSED, fails, run, sealgate
from tests.rig.environment import ROOT
from tests.rig.forwarding import REPROCESS, as_file, as_message, forward, mixed
from tests.rig.gateway import write_policy
from tests.rig.mail import (ALICE, ANNA, BOB, CAROL, MALLORY, OTHER_TEXT, PROTECT, SECRET, TEXT,
                            assert_refused, compose, flip, section, values, verdict)

SETTINGS = {"reprocess_address": REPROCESS, "subject_tag": "yes"}
TEAM = "team@a.example"


@pytest.fixture(params=["gate", "no gate"])
def site(request, tuned_site):
    if request.param == "gate":
        return tuned_site("a.example", gate=True)
    return request.getfixturevalue("site_a")


@pytest.fixture
def from_bob(person, openssl):
    """from_bob(READER) is a mail that OpenSSL has signed and encrypted."""
    def make(reader=ALICE, text=TEXT, author=BOB, extra=""):
        signed = openssl.sign_mail(text, person(BOB))
        return compose(openssl.encrypt_mail(signed, person(reader)), author, reader, extra=extra)

    return make


@pytest.fixture
def policy_with(person, tmp_path):
    def make(sections="", identities=(ALICE, ANNA), aliases="", **settings):
        (tmp_path / "virtual").write_text(aliases)
        return write_policy(tmp_path / "etc", "a.example", sections, [*map(person, identities)], [],
                            [person(BOB).root], {**SETTINGS, "aliases": tmp_path / "virtual", **settings})

    return make


def filter_arguments(policy, login="alice"):
    return ["filter", "-c", policy, "--from", ALICE, "--to", REPROCESS, "--out", policy.with_name("out"),
            *(["--login", login] if login else [])]


def answers(policy, request, login="alice"):
    lines = sealgate(*filter_arguments(policy, login), stdin=request).decode().splitlines()
    assert {line.split(": ")[1] for line in lines} == set(values(request, "From"))
    return [policy.with_name("out").joinpath(f"{n + 1}.eml").read_bytes() for n in range(len(lines))]


def refusal(policy, request, login="alice"):
    told = fails(REFUSED, *filter_arguments(policy, login), stdin=request)
    assert not policy.with_name("out").exists()
    return told


def test_guide_brings_back_mail_that_came_before_the_key(site, person, from_bob):
    guide = (ROOT / "docs/guide/reprocess.md").read_text()
    [address] = re.findall(r"(?m)^ *reprocess_address = (.*)", guide)
    alice = person(ALICE)
    milter = site.start_gateway(PROTECT, trust=[alice.root],
                                settings={**SETTINGS, "reprocess_address": address})
    mail = from_bob(extra=f"Message-ID: <first@b.example>\r\nDelivered-To: {ALICE}\r\n")
    unreadable = site.receive(BOB, [ALICE], mail).copy_for(ALICE)
    assert SECRET not in unreadable and "NOT decrypted" in values(unreadable, "Subject")[0]
    sealgate("cert", "import", "-c", milter.policy, "--cert", alice.cert, alice.key)
    [explain] = re.findall(r"(?m)^ *sealgate (explain .*)", guide)
    assert f"answer   to {ALICE} alone" in sealgate(*explain.split(), "-c", milter.policy).decode()

    request = forward(unreadable, extra=f"Reply-To: {MALLORY}\r\nCc: {CAROL}\r\n")
    outcome = site.submit(MALLORY, [address], request, login="alice")

    [answer] = outcome.deliveries
    assert (answer.sender, answer.recipients) == ("<>", (ALICE,))
    assert SECRET in answer.data and verdict(answer.data) == "pass" and values(answer.data, "From") == [BOB]
    assert "NOT decrypted" not in values(answer.data, "Subject")[0]
    assert values(answer.data, "References") == ["<first@b.example>"] != values(answer.data, "Message-ID")
    for name in ("Delivered-To", "X-Sealgate-Not-Decrypted", "X-Sealgate-Stamp"):
        assert not values(answer.data, name)
    assert milter.log().count("action=reprocess") == 1 and f"returned 1 of 1 to <{ALICE}>" in milter.log()
    assert BOB not in sealgate("cert", "list", "-c", milter.policy).decode()


def test_each_attachment_comes_back_alone_and_a_notice_names_the_rest(site, person, from_bob):
    site.start_gateway("", [person(ALICE), person(ANNA)], settings=SETTINGS)
    request = forward(from_bob(), from_bob(ANNA, b"\r\nFor Anna.\r\n"), from_bob(text=OTHER_TEXT))

    mails = [each.data for each in site.submit(ALICE, [REPROCESS], request, login="alice").deliveries]

    [notice] = [parse(each).get_payload(decode=True) for each in mails if values(each, "From") == [REPROCESS]]
    assert b'Attachment 2 ("Our contract") is not encrypted to any of your personal keys' in notice
    assert sorted((SECRET in each, b"666" in each) for each in mails if verdict(each) == "pass") == [
        (False, True), (True, False)]
    assert len(mails) == 3 and not any(b"For Anna" in each for each in mails)


def test_only_a_proven_owner_who_writes_to_the_address_alone_is_answered(site, person, from_bob):
    site.start_gateway("", [person(ALICE), person(ANNA)], settings=SETTINGS)
    request = forward(from_bob())

    assert_refused(site.receive(ALICE, [REPROCESS], request), "550", "this site's own users")
    assert_refused(site.submit(ALICE, [REPROCESS], request), "550", "logs in")
    assert_refused(site.submit(ALICE, [REPROCESS], request, login="anna"), "550", "does not own")
    assert_refused(site.submit(ALICE, [REPROCESS, CAROL], request, login="alice"), "550", "address alone")
    assert_refused(site.submit(ANNA, [REPROCESS], forward(from_bob(), author=ANNA), login="anna"), "550",
                   "not encrypted to any of your personal keys")
    assert SECRET not in site.receive(ALICE, [REPROCESS, ANNA], request).copy_for(ANNA)


def test_trusted_network_proves_nothing_but_a_submitter_section_does(site_a, person, from_bob):
    connector = section("submitter exchange", networks="127.0.0.2/32", may_sign=ALICE)
    site_a.start_gateway(connector, [person(ALICE), person(ANNA)],
                         settings={**SETTINGS, "trusted_networks": "127.0.0.3/32"})

    def send(source, author=ALICE):
        return site_a.receive(author, [REPROCESS], forward(from_bob(author), author=author), source=source)

    assert_refused(send("127.0.0.3"), "550", "logs in")
    assert_refused(send("127.0.0.2", ANNA), "550", "may_sign")
    assert SECRET in send("127.0.0.2").copy_for(ALICE)


def test_observe_mode_leaves_the_request_alone(site, person, from_bob):
    milter = site.start_gateway("", [person(ALICE)], settings={**SETTINGS, "mode": "observe"})

    [passed] = site.submit(ALICE, [REPROCESS], forward(from_bob()), login="alice").deliveries

    assert passed.recipients == (REPROCESS,) and SECRET not in passed.data
    assert "action=pass would=reprocess" in milter.log()


FORMS = {
    "eml": lambda mail, sign: mixed(as_file(mail, "Our contract.EML")),
    "eml from an mbox": lambda mail, sign: mixed(
        as_file(b"From - Mon Jan  4 10:00:00 2027\n" + mail.replace(b"\r\n", b"\n"), "a.eml")),
    "the whole body": lambda mail, sign: as_message(mail),
    "digest": lambda mail, sign: (b"Content-Type: multipart/digest; boundary=d\r\n\r\n--d\r\n\r\n" + mail
                                  + b"\r\n--d--\r\n"),
    "clear-signed": lambda mail, sign: sign(mixed(as_message(mail)), True),
    "opaque-signed": lambda mail, sign: sign(mixed(as_message(mail)), False),
}


@pytest.mark.parametrize("form", FORMS)
def test_forms_of_mail_programs_are_taken(form, policy_with, from_bob, person, openssl):
    content = FORMS[form](from_bob(), lambda entity, clear: openssl.sign_mail(entity, person(ALICE), clear))

    [answer] = answers(policy_with(), compose(content, ALICE, REPROCESS))

    assert SECRET in answer and verdict(answer) == "pass"


def test_bare_p7m_file_is_decrypted_but_has_no_sender_that_could_pass(policy_with, person, openssl):
    cms = openssl.encrypt(openssl.sign_mail(TEXT, person(ALICE)), person(ALICE))

    [answer] = answers(policy_with(), compose(mixed(as_file(cms, "smime.p7m")), ALICE, REPROCESS))

    assert SECRET in answer and verdict(answer) == "policy" and values(answer, "From") == [REPROCESS]


def test_forged_verdict_and_tags_give_way_to_an_honest_verdict(policy_with, from_bob):
    forged = "Authentication-Results: mx.a.example; smime=pass\r\nAuthentication-Results: mx; dkim=pass\r\n"
    mail = from_bob(author=CAROL, extra=f"{forged}X-Sealgate-Decrypted: forged\r\n")

    [answer] = answers(policy_with(), forward(mail))

    assert verdict(answer) == "policy" and b"dkim=pass" not in answer and b"forged" not in answer


def test_what_cannot_be_decrypted_gets_a_reply_that_says_what_to_do(policy_with, from_bob, person, openssl):
    policy = policy_with()
    damaged = flip(openssl.encrypt(TEXT, person(ALICE), "-aes-256-gcm"), -1)
    cases = {
        "Forward as attachment": TEXT,
        "Outlook's own format": mixed(as_file(b"\xd0\xcf\x11\xe0", "Our contract.msg")),
        "is not encrypted with S/MIME": mixed(as_message(compose())),
        "ask its sender to send it again": mixed(as_file(damaged, "smime.p7m")),
        "is damaged; forward": mixed(as_file(b"\x30\x80junk", "smime.p7m")),
        "save its smime.p7m file": mixed(as_message(compose(
            mixed(as_file(damaged, "smime.p7m")).replace(b"forward", b"inner")))),
        "552 5.3.4": mixed(*[as_message(compose())] * 21),
    }

    for words, content in cases.items():
        assert words in refusal(policy, compose(content, ALICE, REPROCESS))


@pytest.mark.parametrize("addresses", ["*@a.example", TEAM, f"{ALICE}, {ANNA}"])
def test_key_that_others_share_is_not_used(addresses, policy_with, from_bob, person):
    shared = person(TEAM)
    keys = {"key": shared.key, "cert": shared.cert}
    policy = policy_with(section("identity shared", addresses=addresses, **keys)
                         + section("identity also", addresses=ALICE, **keys),
                         aliases=f"{TEAM} {ALICE}, {ANNA}\n")

    assert "personal keys" in refusal(policy, forward(from_bob(TEAM)))
    assert SECRET in answers(policy, forward(from_bob()))[0]


def test_pre_shared_key_is_not_used(policy_with, openssl, tmp_path):
    (tmp_path / "shared.key").write_text("ab" * 32)
    policy = policy_with(section("secret bank", key_file=tmp_path / "shared.key", key_id="01",
                                 addresses=ALICE))
    cms = openssl.call(TEXT, "-encrypt", "-aes256", "-secretkey", "ab" * 32, "-secretkeyid", "01")
    mail = compose(as_file(cms, "smime.p7m"), BOB, ALICE)
    sealgate("filter", "-c", policy, "--inbound", "--from", BOB, "--to", ALICE, "--out", tmp_path / "in",
             stdin=mail)
    assert SECRET in (tmp_path / "in/1.eml").read_bytes()

    assert "personal keys" in refusal(policy, forward(mail))


@pytest.mark.parametrize("targets, words", [
    (f"{ALICE}, {ANNA}", "several readers"), (MALLORY, "leaves this site"), (ANNA, "is forwarded to")])
def test_nothing_is_decrypted_for_a_list_or_a_forward(targets, words, policy_with, from_bob):
    assert words in refusal(policy_with(aliases=f"{ALICE} {targets}\n"), forward(from_bob()))


def test_alias_and_retired_key_serve_their_owner(policy_with, from_bob):
    policy = policy_with(aliases=f"info@a.example {ALICE}\n{REPROCESS} postmaster@a.example\n")
    sealgate("cert", "retire", "-c", policy, ALICE)

    assert SECRET in answers(policy, forward(from_bob(), author="info@a.example"))[0]


def test_explain_and_check_say_what_stands_in_the_way(policy_with):
    policy = policy_with(identities=[ANNA])
    policy.write_text(re.sub(r"(?m)^aliases.*\n", "", policy.read_text()))

    def explain(author):
        told = run("explain", "-c", policy, "--json", "--from", author, "--to", REPROCESS, "--login", author)
        return json.loads(told.stdout)["recipients"][0]

    assert (explain(ANNA)["action"], explain(ANNA)["answer_to"]) == ("reprocess", ANNA)
    assert explain(ALICE)["action"] == "reject" and "no personal key" in explain(ALICE)["refusal"]
    told = run("check", "-c", policy).stderr
    assert b"no listener for the answers" in told and b"can leave this site" in told
