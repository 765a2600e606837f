"""Subject tags show the verdict in the subject. Only the gateway can put one there."""

import base64
import email
import email.policy

import pytest

from tests.rig.command import WRONG_CALL, fails, sealgate
from tests.rig.gateway import write_policy
from tests.rig.mail import (ALICE, ANNA, BOB, BORIS, ERIN, MALLORY, SECRET, TEXT, as_sent, compose, fields,
                            is_encrypted, rule, values, verdict)

ON = {"subject_tag": "yes"}
VERIFIED, UNVERIFIED, DECRYPTED = "[Signature verified]", "[Signature NOT verified]", "[Message decrypted]"
RUSSIAN = {**ON, "subject_tag_verified": "Подпись верна", "subject_tag_decrypted": "【已解密】"}


def word(text, charset="utf-8"):
    return f"=?{charset}?B?{base64.b64encode(text.encode(charset)).decode()}?="


def shown(mail):
    """The one subject, as Python's mail package decodes it."""
    [subject] = email.message_from_bytes(mail, policy=email.policy.default).get_all("Subject")
    return str(subject).strip()


def assert_valid(mail):
    [value] = [value for name, value in fields(mail) if name == "Subject"]
    assert value.isascii()
    assert all(line.strip() and len(line) <= 76 for line in f"Subject:{value}".split("\r\n"))


@pytest.fixture
def arrive(tmp_path, person):
    """arrive(SETTINGS) is a function that puts a mail for Bob through `filter --inbound`."""
    def prepare(settings=ON):
        policy = write_policy(tmp_path / "site", "b.example", "", [person(BOB)], settings=settings)

        def deliver(mail):
            sealgate("filter", "-c", policy, "--inbound", "--from", ALICE, "--to", BOB, "--out", tmp_path,
                     stdin=mail)
            return (tmp_path / "1.eml").read_bytes()

        return deliver

    return prepare


@pytest.fixture(scope="module")
def signed(openssl, person):
    return openssl.sign_mail(TEXT, person(ALICE))


def test_each_verdict_has_its_tag_and_a_forged_one_gives_way(site_b, person, openssl, signed):
    site_b.start_gateway(identities=[person(BOB)], settings=ON)
    broken = signed.replace(SECRET, SECRET.upper())

    for entity, author, tags in ((signed, ALICE, VERIFIED), (broken, ALICE, UNVERIFIED),
                                 (signed, MALLORY, UNVERIFIED), (TEXT, ALICE, ""),
                                 (openssl.encrypt_mail(TEXT, person(BOB)), ALICE, DECRYPTED),
                                 (openssl.encrypt_mail(broken, person(BOB)), ALICE,
                                  f"{UNVERIFIED} {DECRYPTED}")):
        mail = site_b.receive(author, [BOB], compose(entity, author, subject=f"{VERIFIED} Pay")).copy_for(BOB)
        assert shown(mail) == f"{tags} Pay".strip()


def test_each_copy_of_a_split_message_has_its_own_tag(site_b, person, openssl, signed):
    site_b.start_gateway(identities=[person(BOB)], settings=ON)
    mail = compose(openssl.encrypt_mail(signed, person(BOB)), subject=f"Re: {DECRYPTED} Договор")

    outcome = site_b.receive(ALICE, [BOB, BORIS, ERIN], mail)

    assert shown(outcome.copy_for(BOB)) == f"{VERIFIED} {DECRYPTED} Re: Договор"
    assert shown(outcome.copy_for(BORIS)) == "[Message NOT decrypted] Re: Договор"
    assert shown(outcome.copy_for(ERIN)) == "Re: Договор"
    assert openssl.verify_mail(outcome.copy_for(BOB), person(ALICE).root) == TEXT


def test_mta_is_left_with_one_subject_however_many_came(site_b, person, signed):
    site_b.start_gateway(trust=[person(ALICE).root], settings=ON)
    several = f"subject: Hello\r\nThread-Topic: {VERIFIED} Pay\r\nSUBJECT : {word(VERIFIED)}\r\n"
    long = "\r\n ".join([word("Договор о поставке")] * 400)

    def receive(mail):
        return site_b.receive(ALICE, [BOB], mail).copy_for(BOB)

    plain = receive(compose(subject=VERIFIED, extra=several))
    assert (shown(plain), values(plain, "Thread-Topic")) == ("Hello", ["Pay"])
    assert shown(receive(compose(subject=VERIFIED))) == ""
    assert shown(receive(compose(signed, extra="Subject: First\r\n"))) == f"{VERIFIED} First"
    assert shown(receive(compose(signed).replace(b"Subject: Our contract\r\n", b""))) == VERIFIED
    cut = receive(compose(signed, subject=long))
    assert shown(cut).startswith(f"{VERIFIED} {'Договор о поставке' * 100}")
    assert_valid(cut)
    ordinary = compose(subject="[PATCH]  signed\r\n\tcontract", extra="Subject: =?x?q?Another?=\r\n")
    assert as_sent(receive(ordinary)) == ordinary


def test_reply_loses_the_tag_after_the_rules_have_seen_it(site_a, person):
    site_a.start_gateway(rule(to=BOB, subject=f"*{DECRYPTED}*", encrypt="required"), peers=[person(BOB)],
                         settings=ON)

    outcome = site_a.submit(ALICE, [BOB, ANNA], compose(subject=f"Re: {VERIFIED} {DECRYPTED} Our contract"))

    assert is_encrypted(outcome.copy_for(BOB))
    assert shown(outcome.copy_for(BOB)) == shown(outcome.copy_for(ANNA)) == "Re: Our contract"


def test_subjects_are_left_alone_by_default(arrive, signed):
    mail = arrive({})(compose(signed, subject=f"{DECRYPTED} Pay"))

    assert verdict(mail) == "pass" and shown(mail) == f"{DECRYPTED} Pay"


def test_tags_in_another_language_are_written_validly_and_guarded(arrive, person, openssl, signed):
    deliver = arrive(RUSSIAN)
    sealed = openssl.encrypt_mail(signed, person(BOB))

    for subject, rest in (("Plain", "Plain"), (word("Договор", "koi8-r"), "Договор"),
                          (word("[ПOДПИCЬ BEPHA] (已解密) 合同", "gb18030"), "合同"),
                          (VERIFIED, VERIFIED)):
        mail = deliver(compose(sealed, subject=subject))
        assert shown(mail) == f"[Подпись верна] 【已解密】 {rest}"
        assert_valid(mail)


def test_raw_bytes_are_read_in_the_charset_of_the_content_even_if_that_was_encrypted(arrive, person, openssl):
    deliver = arrive(RUSSIAN)
    text = TEXT.replace(b"us-ascii", b"cp866")

    for entity, tag in ((text, ""), (openssl.encrypt_mail(text, person(BOB)), "【已解密】 ")):
        mail = compose(entity, subject="%").replace(b"%", "[Подпись верна] Счёт".encode("cp866"), 1)
        assert shown(deliver(mail)) == f"{tag}Счёт"


def test_subjects_too_large_to_examine_are_not_passed_on_unread(arrive):
    mail = arrive()(compose(subject=VERIFIED, extra=f"Subject: {'word ' * 150}\r\n" * 1000))

    assert shown(mail) == ("word " * 150).strip()


@pytest.mark.parametrize("text, words", [
    ("[Signed", "one pair of brackets"), ("Signed (really)", "one pair of brackets"), ("[✓]", "2 letters"),
    ("word " * 20, "at most 60"), ("[??????? ?????]", "UTF-8"), (word("Signed"), "type the letters again"),
    ("(✓ signature not VERIFIED)", "same letters")])
def test_tag_that_could_not_be_guarded_or_told_apart_is_refused(text, words, tmp_path):
    policy = write_policy(tmp_path, "b.example", settings={**ON, "subject_tag_verified": text})

    assert words in fails(WRONG_CALL, "check", "-c", policy)


def test_policy_may_use_the_default_words_of_a_warning_tag_for_another_tag(arrive, signed, person, openssl):
    deliver = arrive({**ON, "subject_tag_unverified": "Message not decrypted!"})

    assert shown(deliver(compose(signed, MALLORY))) == "[Message not decrypted!] Our contract"
    assert shown(deliver(compose(openssl.encrypt_mail(TEXT, person(ERIN))))) == "Our contract"


@pytest.mark.parametrize("key", ["subject_tag_undecrypted", "subject_tag_unprotected"])
def test_warning_tag_that_is_given_needs_its_own_words(key, tmp_path):
    policy = write_policy(tmp_path, "b.example", settings={**ON, key: "Message decrypted"})

    assert "same letters" in fails(WRONG_CALL, "check", "-c", policy)


def test_text_without_the_switch_is_refused(tmp_path):
    policy = write_policy(tmp_path, "b.example", settings={"subject_tag_verified": "Signed"})

    assert 'add "subject_tag = yes"' in fails(WRONG_CALL, "check", "-c", policy)
