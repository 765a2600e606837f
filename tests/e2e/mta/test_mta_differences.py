"""Cases in which Postfix and Sendmail treat a milter differently, and the required result on each."""

import re

import pytest

from tests.peers.framing import parse
from tests.peers.peer import PeerRefusal
from tests.rig.environment import wait_until
from tests.rig.mail import (ALICE, BOB, BORIS, CAROL, DAVE, ENCRYPT, ERIN, PROTECT, SECRET, SIGN, TEXT,
                            as_sent, body, compose, is_encrypted, rule, values, verdict)
from tests.rig.mta.site import MTA

RUSSIAN = "Счёт на оплату отправлен.\r\n".encode()
EIGHT_BIT = b"Content-Type: text/plain; charset=utf-8\r\nContent-Transfer-Encoding: 8bit\r\n\r\n" + RUSSIAN


def test_fields_that_only_sendmail_shows_us_are_in_no_copy(site_a, person, openssl):
    site_a.start_gateway(rule(to=BOB, sign="required", encrypt="required") + rule("s", sign="required"),
                         [person(ALICE)], [person(BOB)])
    extra = f"Return-Path: <{DAVE}>\r\nBcc: {DAVE}\r\nResent-Bcc: {DAVE}\r\nContent-Length: 31337\r\n"

    outcome = site_a.submit(ALICE, [BOB, CAROL], compose(extra=extra))

    closed, signed = outcome.copy_for(BOB), outcome.copy_for(CAROL)
    for entity in (openssl.decrypt_mail(closed, person(BOB)), signed):
        assert openssl.verify_mail(entity, person(ALICE).root) == TEXT
    for copy in (closed, signed):
        assert DAVE.encode() not in copy and not values(copy, "Content-Length")


@pytest.fixture
def opaque(site_b, person, openssl):
    """opaque(ENTITY) is a 7-bit mail that site_b will decrypt for Bob."""
    site_b.start_gateway(identities=[person(BOB)])
    return lambda entity: compose(openssl.encrypt_mail(entity, person(BOB)))


@pytest.mark.parametrize("sender", [ALICE, ""], ids=["mail", "bounce"])
def test_7bit_mail_that_decrypts_to_8bit_text_arrives_whole(sender, site_b, opaque):
    [delivery] = site_b.receive(sender, [BOB], opaque(EIGHT_BIT), parameters="BODY=7BIT").deliveries

    assert (delivery.sender, body(delivery.data)) == (sender or "<>", RUSSIAN)
    # Postfix does not let a milter change what the client has declared.
    assert ("BODY=8BITMIME" in delivery.parameters) == (MTA == "sendmail")


@pytest.mark.parametrize("recipients", [[BOB], [BOB, BORIS]], ids=["original", "reinjected"])
def test_decrypted_8bit_text_gets_through_a_7bit_hop(recipients, site_b, opaque):
    site_b.sink.offers_8bitmime = False

    delivered = site_b.receive(ALICE, recipients, opaque(EIGHT_BIT), parameters="BODY=7BIT").copy_for(BOB)

    # Neither MTA encodes what came in as BODY=7BIT.
    assert delivered.isascii() == (len(recipients) > 1)
    assert parse(delivered).get_payload(decode=True).splitlines() == RUSSIAN.splitlines()


def test_declaring_an_8bit_body_keeps_the_dsn_parameters(site_b, opaque):
    outcome = site_b.receive(ALICE, [f"<{BOB}> NOTIFY=SUCCESS"], opaque(EIGHT_BIT),
                             parameters="BODY=7BIT RET=HDRS ENVID=order+2B7")

    assert b"Original-Envelope-Id: order+7" in outcome.copy_for(ALICE)
    assert body(outcome.copy_for(BOB)) == RUSSIAN


@pytest.mark.parametrize("recipients", [[BOB], [BOB, BORIS]], ids=["original", "reinjected"])
def test_long_and_8bit_fields_come_out_of_an_envelope_whole(recipients, site_b, opaque):
    words = " ".join(["счёт $j ${daemon_name} 100%"] * 150)
    folded = words.replace(" счёт", "\r\n счёт")

    outcome = site_b.receive(ALICE, recipients, opaque(f"Content-Description: {folded}\r\n".encode() + TEXT))

    assert values(outcome.copy_for(BOB), "Content-Description") == [words]


def filler(size):
    return f"X-Filler: {'x' * 88}\r\n" * (size // 100)


def test_header_of_30_kilobytes_is_in_every_copy(site_a, person):
    site_a.start_gateway(rule(to=BOB, encrypt="required"), peers=[person(BOB)])
    mail = compose(extra=filler(30_000))

    outcome = site_a.submit(ALICE, [BOB, ERIN], mail)

    assert is_encrypted(outcome.copy_for(BOB)) and len(values(outcome.copy_for(BOB), "X-Filler")) == 300
    assert as_sent(outcome.copy_for(ERIN)) == mail


def test_header_that_outgrows_sendmail_by_decryption_leaves_a_split_message_unopened(site_b, opaque):
    mail = opaque(filler(40_000).replace("X-", "Content-").encode() + TEXT)

    assert len(values(site_b.receive(ALICE, [BOB], mail).copy_for(BOB), "Content-Filler")) == 400
    split = site_b.receive(ALICE, [BOB, BORIS], mail)

    if MTA == "sendmail":
        for copy in map(split.copy_for, (BOB, BORIS)):
            assert (verdict(copy), body(copy)) == ("neutral", body(mail))
    else:
        assert len(values(split.copy_for(BOB), "Content-Filler")) == 400


def test_8bit_mail_from_a_local_program_is_protected(site_a, site_b, person):
    site_a.start_gateway(PROTECT, [person(ALICE)], [person(BOB)])
    site_b.start_gateway(identities=[person(BOB)], settings={"signatures": "strip"})

    site_a.mta.sendmail(ALICE, [BOB], compose(EIGHT_BIT).replace(b"\r\n", b"\n"))

    [wire] = site_a.collect()
    delivered = site_b.receive(ALICE, [BOB], wire.data).copy_for(BOB)
    assert is_encrypted(wire.data) and verdict(delivered) == "pass"
    assert parse(delivered).get_payload(decode=True) == RUSSIAN


def test_refused_mail_from_a_local_program_comes_back_with_the_reason_but_not_the_text(site_a):
    site_a.start_gateway(rule("bank", to=BOB, encrypt="required"))

    site_a.mta.sendmail(ALICE, [BOB], compose().replace(b"\r\n", b"\n"))

    [report] = site_a.collect()
    assert report.recipients == (ALICE,)
    assert b"requires encryption" in b" ".join(report.data.split()) and SECRET not in report.data


def test_mail_from_a_local_program_waits_while_the_milter_is_down(site_a, person):
    earlier = len(site_a.mta.log())

    site_a.mta.sendmail(ALICE, [BOB], compose().replace(b"\r\n", b"\n"))

    wait_until(lambda: re.search("milter-reject|stat=Deferred", site_a.mta.log()[earlier:]), site_a.mta.log)
    assert site_a.sink.take() == []

    site_a.start_gateway(ENCRYPT, peers=[person(BOB)])
    site_a.mta.retry_local_mail()

    [delivery] = site_a.collect()
    assert is_encrypted(delivery.data)


@pytest.mark.mta("sendmail")
def test_sendmails_default_mime_header_limit_breaks_a_signature(site_a, tuned_site, person, openssl):
    name = b"\r\n ".join([b"x" * 600] * 2)
    mail = compose(b'Content-Disposition: attachment; filename="' + name + b'"\r\n' + TEXT)
    untuned = tuned_site("a.example", sendmail="undefine(`confMAX_MIME_HEADER_LENGTH')")
    for site in (site_a, untuned):
        site.start_gateway(SIGN, [person(ALICE)])

    openssl.verify_mail(site_a.submit(ALICE, [BOB], mail).copy_for(BOB), person(ALICE).root)
    with pytest.raises(PeerRefusal):
        openssl.verify_mail(untuned.submit(ALICE, [BOB], mail).copy_for(BOB), person(ALICE).root)
