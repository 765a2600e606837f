"""DSN parameters survive splitting, and no report quotes protected content."""

import re
from contextlib import closing

import pytest

from tests.rig.mail import ALICE, BOB, BORIS, CAROL, ERIN, MALLORY, SECRET, TEXT, compose, is_encrypted, rule
from tests.rig.mta.smtp_sink import Sink

pytestmark = pytest.mark.mta("postfix")

FULL = "550 5.2.2 the mailbox is full"
ENCRYPT_TWO = rule(to=f"{BOB}, {CAROL}", encrypt="required")  # Bob's copy stays with the MTA


class Recorder(Sink):
    """A server that keeps each MAIL and RCPT command as it came."""

    def __init__(self, offers_dsn=True):
        self.commands, self.offers_dsn = [], offers_dsn
        super().__init__()

    def _session(self):
        session = super()._session()

        def recording(method):
            async def record(argument):
                self.commands.append(argument)
                await method(argument.partition(">")[0] + ">")
            return record

        for verb in ("MAIL", "RCPT"):
            session._smtp_methods[verb] = recording(session._smtp_methods[verb])
        return session

    async def handle_EHLO(self, server, session, envelope, hostname, responses):
        first, *others = await super().handle_EHLO(server, session, envelope, hostname, responses)
        return [first, *["250-DSN"] * self.offers_dsn, *others]


@pytest.fixture
def quoting_site(tuned_site):
    """Its Postfix quotes whole messages in bounces, as Postfix does without the manual's
    bounce_size_limit."""
    return tuned_site("b.example", postfix="bounce_size_limit = 50000")


@pytest.fixture
def for_bob(person, openssl):
    return compose(openssl.encrypt_mail(TEXT, person(BOB)))


def reports(outcome, sender=ALICE):
    """The delivery reports, by the recipient that each one is about."""
    return {about.decode(): each.data for each in outcome.deliveries if each.recipients == (sender,)
            for about in re.findall(rb"Final-Recipient: rfc822; ?(\S+)", each.data)}


@pytest.mark.parametrize("offers_dsn", [True, False])
def test_listener_gets_the_parameters_that_it_offers_and_that_still_hold(offers_dsn, site_a, person):
    of_mail, of_rcpt = " ret=full ENVID=a+2Bb+3Dc", " NOTIFY=DELAY,FAILURE ORCPT=rfc822;x+2By@e.example"
    with closing(Recorder(offers_dsn)) as listener:
        site_a.start_gateway(ENCRYPT_TWO, peers=[person(BOB)], settings={"reinject": listener.port})

        site_a.submit(ALICE, [BOB, f"<{ERIN}>{of_rcpt}", BORIS], compose(), parameters=f"SIZE=200{of_mail}")

    assert listener.commands == [
        f"FROM:<{ALICE}>{of_mail * offers_dsn}", f"TO:<{ERIN}>{of_rcpt * offers_dsn}", f"TO:<{BORIS}>"]


@pytest.mark.parametrize("quiet", [BOB, CAROL, ERIN])
@pytest.mark.parametrize("refusal, wish", [(None, "SUCCESS"), (FULL, "FAILURE")], ids=["success", "failure"])
def test_each_recipient_of_a_split_message_keeps_their_own_notify(quiet, refusal, wish, site_a, person):
    site_a.start_gateway(ENCRYPT_TWO, peers=[person(BOB), person(CAROL)])
    site_a.sink.refusal = refusal
    recipients = [f"<{to}> NOTIFY={'NEVER' if to == quiet else wish} ORCPT=rfc822;old.{to}"
                  for to in (BOB, CAROL, ERIN)]

    found = reports(site_a.submit(ALICE, recipients, compose(), parameters="ENVID=order+2B7"))

    assert set(found) == {BOB, CAROL, ERIN} - {quiet}
    for about, report in found.items():
        assert b"Original-Envelope-Id: order+7" in report and f"old.{about}".encode() in report


def test_bounce_of_an_encrypted_copy_quotes_only_its_ciphertext(quoting_site, person):
    quoting_site.start_gateway(ENCRYPT_TWO, peers=[person(BOB), person(CAROL)])
    quoting_site.sink.refusal = FULL

    found = reports(quoting_site.submit(ALICE, [BOB, CAROL, ERIN], compose(), parameters="RET=FULL"))

    assert {about: SECRET in report for about, report in found.items()} == {
        BOB: False, CAROL: False, ERIN: True}


def test_bounce_of_a_split_inbound_mail_quotes_nothing_under_the_manuals_settings(site_b, person, for_bob):
    site_b.start_gateway(identities=[person(BOB)])
    site_b.sink.refusal = FULL

    found = reports(site_b.receive(MALLORY, [BOB, BORIS], for_bob, parameters="RET=FULL"), MALLORY)

    assert set(found) == {BOB, BORIS} and not any(SECRET in report for report in found.values())


@pytest.mark.parametrize("recipients", [[BOB], [BOB, BORIS]], ids=["original", "reinjected"])
@pytest.mark.parametrize("wish", ["", "RET=FULL"], ids=["default", "full"])
def test_sender_cannot_have_decrypted_mail_returned(recipients, wish, quoting_site, person, for_bob):
    quoting_site.start_gateway(identities=[person(BOB)])
    quoting_site.sink.refusal = FULL

    outcome = quoting_site.receive(MALLORY, recipients, for_bob, parameters=f"{wish} ENVID=order+2B7")

    report = reports(outcome, MALLORY)[BOB]
    assert b"X-Sealgate-Decrypted" in report and b"Original-Envelope-Id: order+7" in report
    assert SECRET not in report


@pytest.mark.parametrize("recipients", [[BOB], [BOB, BORIS]], ids=["original", "reinjected"])
def test_next_hop_is_asked_not_to_return_decrypted_mail(recipients, tuned_site, person, for_bob):
    with closing(Recorder()) as next_hop:
        site = tuned_site("b.example", postfix=f"relayhost = [127.0.0.1]:{next_hop.port.number}")
        site.start_gateway(identities=[person(BOB)])

        site.receive(MALLORY, recipients, for_bob, parameters="RET=FULL")

    assert sorted(re.findall(r"RET=(\w+)", " ".join(next_hop.commands))) == [
        *["FULL"] * (BORIS in recipients), "HDRS"]


@pytest.mark.parametrize("sender", ["", '"m allory"@m.example', "Мэллори@m.example"])
def test_sender_of_decrypted_mail_stays_as_it_was(sender, site_b, person, for_bob):
    site_b.start_gateway(identities=[person(BOB)])

    [untouched], [decrypted] = (site_b.receive(sender, [to], for_bob, parameters="SMTPUTF8").deliveries
                                for to in (BORIS, BOB))

    assert SECRET in decrypted.data and decrypted.sender == untouched.sender


@pytest.mark.parametrize("submitted", [True, False])
def test_bounce_from_an_inner_server_is_encrypted_like_other_mail(submitted, site_a, person, openssl):
    site_a.start_gateway(rule(to=BOB, sign="required", encrypt="required"), peers=[person(BOB)])
    report = (b"Content-Type: multipart/report; report-type=delivery-status; boundary=b\r\n\r\n"
              b"--b\r\nContent-Type: message/rfc822\r\n\r\n" + compose() + b"\r\n--b--\r\n")

    send = site_a.submit if submitted else site_a.receive
    copy = send("", [BOB], compose(report, author="mailer-daemon@a.example")).copy_for(BOB)

    assert is_encrypted(copy) and openssl.decrypt_mail(copy, person(BOB)) == report
