"""Behind the gate, mail takes the routes that the administrator has set. It waits while a part is down."""

import smtplib

import pytest

from tests.rig.mail import ALICE, ANNA, BOB, BORIS, CAROL, DAVE, SECRET, TEXT, compose, values, verdict
from tests.rig.mta.smtp_client import Client

MAIL = compose()
PLACES = {BOB: "relayhost", BORIS: "partner", CAROL: "relayhost", "paul@p.example": "partner",
          "rita@r.example": "exchange", ANNA: "mailbox", "root@a.example": "mailbox",
          "vera@v.example": "mailbox", "box@v.example": "exchange"}


def places(got):
    return {to: each.place for to, each in got.items()}


@pytest.mark.parametrize("recipients", [*([to] for to in PLACES), [*PLACES], [*PLACES][2:]], ids=" ".join)
def test_each_recipient_takes_its_own_route(recipients, any_firm, opened):
    got = any_firm.submit(ALICE, recipients, MAIL)

    assert places(got) == {to: PLACES[to] for to in recipients}
    for to, each in got.items():
        assert opened(each) == TEXT if to in (BOB, BORIS) else SECRET in each.data
        assert each.place == "mailbox" or not values(each.data, "X-Sealgate-Stamp")
        assert len(values(each.data, "Received")) <= 4


def test_incoming_mail_reaches_each_kind_of_mailbox_with_its_verdict(any_firm, person, openssl):
    recipients = [ANNA, "vera@v.example", "box@v.example", "rita@r.example"]

    got = any_firm.receive(BOB, recipients, compose(openssl.sign_mail(TEXT, person(BOB)), BOB))

    assert places(got) == {to: PLACES[to] for to in recipients}
    for each in got.values():
        assert verdict(each.data) == "pass" and openssl.verify_mail(each.data, person(BOB).root) == TEXT


@pytest.mark.parametrize("sender, place", [("alice+relayhost@a.example", "exchange"),
                                           ("alice+transport@a.example", "other_mx")])
def test_route_can_depend_on_the_sender(sender, place, any_firm, opened):
    got = any_firm.submit(sender, ["team@a.example", CAROL, "paul@p.example", ANNA], MAIL)

    assert places(got) == {BOB: place, CAROL: place, "paul@p.example": "partner", ANNA: "mailbox"}
    assert opened(got[BOB]) == TEXT


def test_error_transport_bounces_its_recipient_alone(firm):
    got = firm.sendmail(ALICE, [BOB, "x@closed.example", CAROL], MAIL)

    assert sorted(got) == [ALICE, BOB, CAROL] and b"this domain is closed" in got[ALICE].data


def test_without_relayhost_each_domain_gets_its_mail_at_its_own_host(firm_with):
    """Address literals stand for domains, because the tests have no name server."""
    firm = firm_with("postconf -e relayhost= smtp_tcp_port=%mx_port%")
    hosts = {"paul@[127.0.0.3]": "other_mx", "petra@[127.0.0.3]": "other_mx", "olga@[127.0.0.4]": "third_mx"}

    for recipients in [*hosts][:1], [*hosts], [*hosts, ANNA]:
        got = firm.submit(ALICE, recipients, MAIL)

        assert places(got) == {to: hosts.get(to, "mailbox") for to in recipients}


def test_stranger_cannot_relay_or_write_to_an_unknown_user(firm):
    with Client(firm.postfix.inbound, source="127.0.0.2") as client:
        assert "Relay access denied" in client.transact(DAVE, [CAROL], MAIL).text
        client.rset()
        assert "User unknown" in client.transact(DAVE, ["no-such-user@a.example"], MAIL).text


def test_aliases_that_lead_to_each_other_end_in_a_bounce(firm):
    got = firm.submit(ALICE, ["ping@a.example", BOB], MAIL)

    assert sorted(got) == [ALICE, BOB] and b"forwarding loop" in got[ALICE].data


def test_mail_waits_while_sealgate_is_down_and_then_arrives_once(firm, opened):
    assert firm.submit("alice+hold@a.example", ["team@a.example", CAROL, ANNA], MAIL, held=1) == {}
    firm.stop_gateway()

    try:
        with Client(firm.postfix.submission) as client:
            code = client.transact(ALICE, [BOB], MAIL).code
    except smtplib.SMTPConnectError as refusal:  # Postfix 3.10 refuses in its greeting
        code = refusal.smtp_code
    assert code // 100 == 4
    assert firm.release(deferred=1) == {}

    firm.start_gateway()
    got = firm.flush()
    assert sorted(got) == [ANNA, BOB, CAROL] and opened(got[BOB]) == TEXT


@pytest.mark.parametrize("listener", ["gate", "reinject"])
def test_mail_waits_while_a_listener_is_down_and_then_arrives_once(listener, firm, opened):
    firm.administer(f"postconf -e master_service_disable={getattr(firm.postfix, listener)}/inet")
    firm.restart_postfix()
    try:
        assert firm.submit(ALICE, [BOB, CAROL, ANNA], MAIL, deferred=1) == {}
        assert firm.submit(ALICE, ["desk@a.example"], MAIL, deferred=2) == {}
    finally:
        firm.administer("postconf -X master_service_disable")
        firm.restart_postfix()

    got = firm.flush()
    assert sorted(got) == [ANNA, BOB, BORIS, CAROL] and opened(got[BOB]) == opened(got[BORIS]) == TEXT


@pytest.mark.parametrize("recipients", [[BOB], [BOB, CAROL], ["team@a.example"]], ids=" ".join)
def test_requeued_mail_that_had_its_route_arrives_once(recipients, firm, opened):
    firm.hops[0].is_busy = True
    try:
        assert firm.submit(ALICE, recipients, MAIL, deferred=len(recipients)) == {}
    finally:
        firm.hops[0].is_busy = False

    got = firm.requeue()

    assert len(got) == len(recipients) and opened(got.pop(BOB)) == TEXT
    assert all(SECRET in each.data for each in got.values())


def test_requeued_incoming_mail_that_had_its_route_keeps_its_verdict(firm, person, openssl):
    mail = compose(openssl.encrypt_mail(openssl.sign_mail(TEXT, person(BOB)), person("rita@r.example")), BOB)
    firm.hops[1].is_busy = True
    try:
        assert firm.receive(BOB, ["rita@r.example"], mail, deferred=1) == {}
    finally:
        firm.hops[1].is_busy = False

    delivered = firm.requeue()["rita@r.example"].data

    assert SECRET in delivered and verdict(delivered) == "pass"
