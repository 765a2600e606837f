"""Mail of unusual form or size passes the gate whole."""

import pytest

from tests.peers.framing import parse
from tests.rig.mail import ALICE, ANNA, BOB, BORIS, CAROL, DAVE, TEXT, body, compose, verdict
from tests.rig.mta.smtp_client import Client

HEAD = b"Content-Type: text/plain; charset=utf-8\r\nContent-Transfer-Encoding: 8bit\r\n\r\n"
TEXTS = {"8-bit": "Grüße aus Köln\r\n".encode(), "long line": b"x" * 70000 + b"\r\n", "empty": b"",
         "dots": b".\r\n..\r\n. \r\n"}
SIZE_LIMIT = 10240000  # Postfix's default


def text_of(entity):
    return parse(entity).get_payload(decode=True).replace(b"\r\n", b"\n")


def lines(size):
    return HEAD + (b"x" * 78 + b"\r\n") * (size // 80)


@pytest.mark.parametrize("recipients", [["team@a.example"], [BOB, CAROL]], ids=["alias", "split"])
@pytest.mark.parametrize("kind", TEXTS)
def test_submitted_text_is_signed_and_encrypted_unchanged(kind, recipients, firm, opened, openssl, person):
    got = firm.submit(ALICE, recipients, compose(HEAD + TEXTS[kind]))

    contents = [opened(got.pop(BOB))]
    contents += [openssl.verify_mail(each.data, person(ALICE).root) for each in got.values()]
    assert [*map(text_of, contents)] == [text_of(HEAD + TEXTS[kind])] * len(recipients)


@pytest.mark.parametrize("kind", TEXTS)
def test_incoming_text_reaches_a_mailbox_and_a_forward_unchanged(kind, firm, opened):
    got = firm.receive(DAVE, ["news@a.example"], compose(HEAD + TEXTS[kind], DAVE))

    assert body(got["news@a.example"].data) == TEXTS[kind]
    assert text_of(opened(got[BOB], signer=None)) == text_of(HEAD + TEXTS[kind])


@pytest.mark.parametrize("kind", ["8-bit", "long line"])
def test_decrypted_text_keeps_its_verdict(kind, firm, openssl, person):
    entity = openssl.encrypt_mail(openssl.sign_mail(HEAD + TEXTS[kind], person(BOB)), person(ANNA))

    for others in [], ["vera@v.example"]:
        delivered = firm.receive(BOB, [ANNA, *others], compose(entity, BOB))[ANNA].data

        [text] = (part for part in parse(delivered).walk() if part.get_content_type() == "text/plain")
        assert verdict(delivered) == "pass" and text.get_payload(decode=True).strip() == TEXTS[kind].strip()


@pytest.mark.parametrize("local_program", [False, True])
def test_addresses_in_utf8_keep_their_routes(local_program, firm, opened):
    recipients = ["büro@a.example", "jürgen@c.example", "почта@пример.example", "jürgen@p.example"]
    mail = compose(to=", ".join(recipients), subject="Grüße")

    got = (firm.sendmail(ALICE, recipients, mail) if local_program
           else firm.submit(ALICE, recipients, mail, parameters="SMTPUTF8"))

    assert sorted(got) == sorted([BOB, *recipients[1:]]) and opened(got[BOB]) == TEXT
    assert [got[to].place for to in recipients[1:]] == ["relayhost", "relayhost", "partner"]
    assert all("SMTPUTF8" in each.parameters for each in got.values())


def test_each_of_very_many_recipients_gets_one_copy(firm, opened):
    many = [f"member{number}@{domain}" for number in range(60) for domain in ("c.example", "p.example")]

    got = firm.submit(ALICE, [*many[:70], "team@a.example", BORIS, *many[70:]], compose())

    assert sorted(got) == sorted([BOB, BORIS, *many]) and opened(got[BOB]) == opened(got[BORIS]) == TEXT
    assert all(got[to].place == ("partner" if "@p." in to else "relayhost") for to in many)


def test_split_message_is_refused_if_its_recipients_do_not_fit_into_the_stamp(firm):
    many = [f"member{number:03}-of-a-list-with-very-long-names@h.example" for number in range(999)]

    with Client(firm.postfix.submission) as client:
        reply = client.transact(ALICE, [BOB, *many], compose())

    assert str(reply).startswith("552 5.5.3 the message has too many recipients")
    assert firm.collect() == {}


def test_incoming_mail_just_under_the_size_limit_is_delivered(firm):
    entity = lines(SIZE_LIMIT - 2000)

    got = firm.receive(DAVE, [ANNA, "rita@r.example"], compose(entity, DAVE))

    assert [body(each.data) == body(entity) for each in got.values()] == [True, True]


def test_mail_that_just_fits_when_it_is_encrypted_reaches_the_bank(firm, opened):
    entity = lines(int(SIZE_LIMIT * 0.72))

    got = firm.submit(ALICE, ["team@a.example", CAROL], compose(entity))

    assert sorted(got) == [BOB, CAROL] and text_of(opened(got[BOB])) == text_of(entity)


def test_mail_that_is_too_large_when_it_is_encrypted_bounces_for_the_bank_alone(firm):
    mail = compose(lines(int(SIZE_LIMIT * 0.8)))

    got = firm.submit(ALICE, ["team@a.example", CAROL], mail)

    assert sorted(got) == [ALICE, CAROL] and b"5.3.4" in got[ALICE].data
