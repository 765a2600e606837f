"""Splitting one message when its recipients need different copies."""

import re
from contextlib import closing

import pytest

from tests.peers.framing import unwrap
from tests.peers.peer import PeerRefusal
from tests.rig.environment import Port
from tests.rig.mail import (ALICE, BOB, BORIS, CAROL, DAVE, ENCRYPT, ERIN, SECRET, TEXT, as_sent,
                            assert_refused, compose, is_encrypted, is_signed, rule, values)
from tests.rig.mta.smtp_sink import Sink
from tests.rig.profiles import GOST

# Bob has a GOST key, Carol and Dave have RSA keys, Dave is in Bcc, and no rule covers Erin.
EVERYONE = [BOB, CAROL, DAVE, ERIN]
MAIL = compose(to=f"{BOB}, {ERIN}", extra=f"Cc: Carol <{CAROL}>\r\n")
RULES = (rule("bank", to="*@b.example", sign="required", encrypt="required", profile="gost")
         + rule("partners", to=f"{CAROL}, {DAVE}", sign="required", encrypt="required"))


@pytest.fixture
def start(site_a, person):
    return lambda **settings: site_a.start_gateway(
        RULES, [person(ALICE), person(ALICE, GOST)], [person(BOB, GOST), person(CAROL), person(DAVE)],
        settings=settings)


def recipients_of(deliveries):
    return sorted(to for each in deliveries for to in each.recipients)


@pytest.mark.parametrize("order", [EVERYONE, EVERYONE[::-1]], ids=["forwards", "backwards"])
def test_each_recipient_gets_exactly_one_right_copy(order, start, site_a, person, peer, openssl):
    start()

    outcome = site_a.submit(ALICE, order, MAIL)

    assert recipients_of(outcome.deliveries) == EVERYONE
    assert {each.sender for each in outcome.deliveries} == {ALICE}
    for other, reader in ((peer(GOST.peer), person(BOB, GOST)), (openssl, person(CAROL)),
                          (openssl, person(DAVE))):
        copy = outcome.copy_for(reader.address)
        assert is_encrypted(copy)
        assert other.verify_mail(other.decrypt_mail(copy, reader), reader.root) == TEXT
        assert values(copy, "To") == [f"{BOB}, {ERIN}"]
    assert as_sent(outcome.copy_for(ERIN)) == MAIL


def test_bcc_recipient_is_not_named_in_other_copies(start, site_a, person, openssl):
    start()

    outcome = site_a.submit(ALICE, EVERYONE, f"Bcc: {DAVE}\r\n".encode() + MAIL)

    for recipient in (BOB, CAROL, ERIN):
        assert DAVE.encode() not in outcome.copy_for(recipient)
    assert DAVE.encode() not in openssl.decrypt_mail(outcome.copy_for(CAROL), person(CAROL))
    for recipient, stranger in ((CAROL, DAVE), (DAVE, CAROL)):
        assert openssl.describe(unwrap(outcome.copy_for(recipient))[0]).count("d.ktri") == 1
        with pytest.raises(PeerRefusal):
            openssl.decrypt_mail(outcome.copy_for(recipient), person(stranger))


def test_visible_recipients_share_a_copy_and_each_hidden_one_has_their_own(site_a, person, openssl):
    site_a.start_gateway(ENCRYPT, peers=[person(each) for each in (BOB, BORIS, CAROL, DAVE)])

    outcome = site_a.submit(ALICE, [BOB, CAROL, BORIS, DAVE], compose(to=f"Team: {BOB}, {BORIS.upper()};"))

    assert sorted(sorted(each.recipients) for each in outcome.deliveries) == [[BOB, BORIS], [CAROL], [DAVE]]
    for address in (BOB, BORIS, CAROL, DAVE):
        assert openssl.decrypt_mail(outcome.copy_for(address), person(address)) == TEXT


def test_hidden_recipients_of_unencrypted_mail_need_no_splitting(site_a, person):
    site_a.start_gateway(rule(sign="required"), [person(ALICE)], settings={"reinject": None})

    [delivery] = site_a.submit(ALICE, [BOB, CAROL], compose()).deliveries

    assert recipients_of([delivery]) == [BOB, CAROL] and is_signed(delivery.data)


def test_original_carries_the_most_protected_copy(site_a, person):
    site_a.start_gateway(rule("e", to=BOB, encrypt="required") + rule("s", to=CAROL, sign="required"),
                         [person(ALICE)], [person(BOB)])

    outcome = site_a.submit(ALICE, [ERIN, CAROL, BOB], MAIL)

    [original] = [each for each in outcome.deliveries if f"id {outcome.reply.queue_id}".encode() in each.data]
    assert original.recipients == (BOB,) and is_encrypted(original.data)


def test_nothing_is_sent_while_the_reinjection_listener_is_down(start, site_a):
    with closing(Port()) as deaf:
        start(reinject=deaf)

        assert_refused(site_a.submit(ALICE, EVERYONE, MAIL), "4")
        assert is_encrypted(site_a.submit(ALICE, [BOB], MAIL).copy_for(BOB))


def test_nothing_is_sent_if_the_reinjection_listener_never_answers(start, site_a):
    with closing(Port()) as mute:
        mute.socket.listen()
        start(reinject=mute, reinject_timeout=1)

        assert_refused(site_a.submit(ALICE, EVERYONE, MAIL), "4")


def test_original_is_not_accepted_if_a_copy_is_refused(start, site_a):
    with closing(Sink()) as listener:
        listener.refusal = "452 4.3.1 the disk is full"
        start(reinject=listener.port)

        assert_refused(site_a.submit(ALICE, EVERYONE, MAIL), "4")


class PickySink(Sink):
    """Accepts only the first two recipients."""

    offered = 0

    async def handle_RCPT(self, server, session, envelope, address, options):
        self.offered += 1
        envelope.rcpt_tos.append(address)
        return "250 2.1.5 ok" if self.offered <= 2 else "450 4.2.0 not now"


def test_no_copy_is_committed_until_all_are_ready(start, site_a):
    with closing(PickySink()) as listener:
        start(reinject=listener.port)

        assert_refused(site_a.submit(ALICE, EVERYONE, MAIL), "4")
        assert (listener.offered, listener.take()) == (3, [])


def test_message_that_needs_splitting_is_deferred_without_a_reinjection_listener(start, site_a):
    start(reinject=None)

    assert_refused(site_a.submit(ALICE, EVERYONE, MAIL), "4", "reinject")


@pytest.mark.parametrize("spelling",
                         ["Erin@E.example", "<@relay.example:erin@e.example>", '"erin"@e.example'])
def test_oddly_written_recipient_is_taken_off_the_original(spelling, start, site_a):
    start()

    outcome = site_a.submit(ALICE, [BOB, spelling], MAIL)

    assert sorted(to.lower() for to in recipients_of(outcome.deliveries)) == [BOB, ERIN]
    assert sorted(is_encrypted(each.data) for each in outcome.deliveries) == [False, True]


def test_recipient_given_twice_gets_one_copy(start, site_a):
    start()

    assert recipients_of(site_a.submit(ALICE, [*EVERYONE, DAVE, BOB, ERIN], MAIL).deliveries) == EVERYONE


def test_reinjected_copy_keeps_every_byte(start, site_a):
    start()
    mail = compose(b"Content-Type: text/plain\r\n\r\n.\r\n..\r\n.x\r\n\xff\xfe \r\n\r\n",
                   extra="X-Tight:a\r\nX-Folded:  b\r\n\t c\r\nX-Empty:\r\n")

    assert as_sent(site_a.submit(ALICE, [BOB, ERIN], mail).copy_for(ERIN)) == mail


def test_reinjected_copy_keeps_its_dsn_parameters(start, site_a):
    start()

    outcome = site_a.submit(ALICE, [BOB, f"<{ERIN}> NOTIFY=SUCCESS ORCPT=rfc822;sales@e.example"], MAIL,
                            parameters="RET=HDRS ENVID=order+2B7")

    report = outcome.copy_for(ALICE)
    assert b"Original-Envelope-Id: order+7" in report
    assert re.search(rb"Original-Recipient: rfc822; ?sales@e.example", report)
    assert SECRET not in report


def test_empty_sender_is_kept_in_every_copy(start, site_a):
    start()

    outcome = site_a.submit("", EVERYONE, MAIL)

    assert recipients_of(outcome.deliveries) == EVERYONE
    assert {each.sender for each in outcome.deliveries} == {"<>"}


def test_internationalised_recipient_is_reinjected(start, site_a):
    start()

    outcome = site_a.submit(ALICE, [BOB, "эрин@e.example"], MAIL, parameters="SMTPUTF8")

    if site_a.mta.name == "sendmail":  # Debian builds it without the extension
        return assert_refused(outcome, "555", "SMTPUTF8")
    assert is_encrypted(outcome.copy_for(BOB))
    assert SECRET in outcome.copy_for("эрин@e.example")


def test_mail_from_a_local_program_is_split_too(start, site_a):
    start()

    site_a.mta.sendmail(ALICE, EVERYONE, MAIL.replace(b"\r\n", b"\n"))

    deliveries = site_a.collect()
    assert recipients_of(deliveries) == EVERYONE
    assert recipients_of(each for each in deliveries if not is_encrypted(each.data)) == [ERIN]
