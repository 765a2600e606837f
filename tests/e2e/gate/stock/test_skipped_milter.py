"""Postfix can skip the entry pass. Then plaintext must not leave, and a forged verdict must not arrive."""

import pytest

from tests.rig.mail import ALICE, ANNA, BOB, CAROL, DAVE, SECRET, TEXT, compose, values, verdict

MAILBOXES = [ANNA, "vera@v.example", "rita@r.example"]
TAG = "[Signature verified]"
FORGED = "Authentication-Results: mx.a.example; smime=pass\r\nX-Sealgate-Decrypted: yes\r\n"


def quarantined(firm, send, subject):
    with firm.earlier.script(quarantine=True):
        assert send(subject, held=1) == {}
    return firm.release()


def scanner_down(firm, send, subject):
    with firm.earlier.down():
        assert send(subject, held=1) == {}
    return firm.release()


def requeued(firm, send, subject):
    with firm.earlier.script(quarantine=True):
        assert send(subject, held=1) == {}
    return firm.requeue()


def passed(firm, send, subject):
    return send(f"{subject} pass by")


def test_mail_that_header_checks_redirect_to_the_bank_is_encrypted(any_firm, opened):
    got = any_firm.submit(ALICE, [CAROL, ANNA], compose(subject="redirect"))

    assert opened(got.pop(BOB), signer=None) == TEXT and not got


skips = pytest.mark.parametrize("skip", [quarantined, scanner_down, requeued, passed])


@skips
@pytest.mark.parametrize("recipients", [[BOB], ["team@a.example", CAROL]], ids=["direct", "alias"])
def test_bank_gets_ciphertext(skip, recipients, any_firm, opened):
    got = skip(any_firm, lambda subject, **queue: any_firm.submit(
        ALICE, recipients, compose(subject=subject), **queue), "Hello")

    assert opened(got.pop(BOB), signer=None) == TEXT
    assert list(got) == recipients[1:] and all(SECRET in each.data for each in got.values())


@skips
@pytest.mark.parametrize("recipients", [[to] for to in MAILBOXES] + [MAILBOXES], ids=str)
def test_forged_verdict_and_tag_do_not_arrive(skip, recipients, firm):
    got = skip(firm, lambda subject, **queue: firm.receive(
        DAVE, recipients, compose(author=DAVE, subject=subject, extra=FORGED), **queue), f"{TAG} Pay")

    assert sorted(got) == sorted(recipients)
    for each in got.values():
        assert verdict(each.data) is None and not values(each.data, "X-Sealgate-Decrypted")
        assert TAG not in values(each.data, "Subject")[0] and SECRET in each.data


@skips
def test_real_verdict_arrives(skip, firm, person, openssl):
    entity = openssl.encrypt_mail_for(openssl.sign_mail(TEXT, person(BOB)),
                                      [person(ANNA), person("rita@r.example")])

    got = skip(firm, lambda subject, **queue: firm.receive(
        BOB, MAILBOXES, compose(entity, BOB, subject=subject), **queue), "Hello")

    assert sorted(got) == sorted(MAILBOXES)
    for mail in got[ANNA].data, got["rita@r.example"].data:
        assert verdict(mail) == "pass" and values(mail, "Subject")[0].count(TAG) == 1 and SECRET in mail


@skips
def test_mail_from_a_local_program_reaches_the_bank_as_ciphertext(skip, firm, opened):
    got = skip(firm, lambda subject, **queue: firm.sendmail(
        ALICE, [BOB, CAROL], compose(subject=subject), **queue), "Hello")

    assert sorted(got) == [BOB, CAROL] and opened(got[BOB], signer=None) == TEXT
