"""What a recipient gets whose rule requires encryption, but who has no usable certificate."""

import time
from contextlib import closing

import pytest

from tests.rig.command import run
from tests.rig.environment import Port, wait_until
from tests.rig.mail import (ALICE, BOB, BORIS, CAROL, EXPIRED, SECRET, TEXT, assert_refused, compose,
                            is_encrypted, rule, values)
from tests.rig.mta.smtp_client import Client
from tests.rig.mta.smtp_sink import Sink
from tests.rig.profiles import GOST

pytestmark = pytest.mark.mta("postfix")

HELP = "see https://intranet.a.example/secure-mail?lang=en%20GB"
MAIL = compose(to=f"{BOB}, {BORIS}, {CAROL}")


def bank(without_certificate, **more):
    return rule("bank", to="*@b.example", encrypt="required", without_certificate=without_certificate,
                help=HELP, **more)


def by_recipient(deliveries):
    found = {to: each for each in deliveries for to in each.recipients}
    assert len(found) == sum(len(each.recipients) for each in deliveries), "somebody got two copies"
    return found


def send_and_wait_for_hold(site, recipients, mail=MAIL):
    with Client(site.mta.submission) as client:
        assert client.transact(ALICE, recipients, mail).code == 250
    wait_until(lambda: site.mta.queued("deferred") and not site.mta.queued("active")
               and not site.mta.queued("incoming"), site.mta.log)


@pytest.mark.parametrize("boris", [None, EXPIRED], ids=["none", "expired"])
def test_only_the_recipient_without_a_certificate_is_bounced(boris, site, person, openssl):
    site.start_gateway(bank("bounce", sign="required"), [person(ALICE)],
                       [person(BOB), *([person(BORIS, options=boris)] if boris else [])])

    outcome = site.submit(ALICE, [BOB, BORIS, CAROL], MAIL)

    got = by_recipient(outcome.deliveries)
    assert sorted(got) == [ALICE, BOB, CAROL]
    assert openssl.verify_mail(openssl.decrypt_mail(got[BOB].data, person(BOB)), person(ALICE).root) == TEXT
    assert SECRET in got[CAROL].data
    report = b" ".join(got[ALICE].data.split()).decode()
    assert f"Final-Recipient: rfc822; {BORIS}" in report and report.count("Final-Recipient") == 1
    assert 'rule "bank" requires encryption' in report and HELP in report
    assert SECRET not in got[ALICE].data
    assert site.milter.log().count(f"to=<{BORIS}> rule=bank action=bounce") == 1


def test_sender_is_refused_at_once_if_every_recipient_would_be_bounced(site, person):
    site.start_gateway(bank("bounce"))

    assert_refused(site.submit(ALICE, [BOB, BORIS], MAIL), "550 5.7.1", BOB, BORIS, HELP)


def test_refuse_is_the_default_and_a_long_refusal_keeps_its_help(site):
    site.start_gateway(rule("bank", to="*@b.example", encrypt="required", help=HELP))
    many = [f"{'x' * 60}{number}@b.example" for number in range(5)]

    assert_refused(site.submit(ALICE, [CAROL, *many], MAIL), "550 5.7.1", "and 2 more", HELP)


def test_member_of_an_alias_is_bounced_alone_even_by_default(site, person):
    site.start_gateway(rule("bank", to="*@b.example", encrypt="required", help=HELP))

    got = by_recipient(site.submit(ALICE, ["all@a.example"], MAIL).deliveries)

    assert sorted(got) == [ALICE, "anna@a.example", CAROL]
    assert HELP in b" ".join(got[ALICE].data.split()).decode()


@pytest.mark.parametrize("recipients", [[BOB], [BOB, CAROL], ["team@a.example"], ["all@a.example"]], ids=str)
def test_held_mail_leaves_encrypted_once_a_certificate_is_imported(recipients, site, person, openssl):
    milter = site.start_gateway(bank("hold 3d", sign="required"), [person(ALICE)])

    send_and_wait_for_hold(site, recipients)
    assert BOB not in by_recipient(site.sink.take())
    assert "waits for a certificate until" in milter.wait_for("action=hold")

    assert run("cert", "import", "-c", milter.policy, person(BOB).cert).returncode == 0
    site.mta.flush()

    [delivery] = site.collect()
    assert delivery.recipients == (BOB,)
    assert openssl.verify_mail(openssl.decrypt_mail(delivery.data, person(BOB)), person(ALICE).root) == TEXT


def test_mail_is_held_for_the_certificate_that_shows_a_reader_of_national_signatures(site, person):
    milter = site.start_gateway(bank("hold 3d", sign="required"), [person(ALICE, GOST)],
                                settings={"national_signatures": "known-readers"})

    send_and_wait_for_hold(site, [BOB])
    assert run("cert", "import", "-c", milter.policy, person(BOB, GOST).cert).returncode == 0
    site.mta.flush()

    [delivery] = site.collect()
    assert is_encrypted(delivery.data) and "action=sign+encrypt profile=gost" in milter.log()


def test_relay_gets_no_unsigned_copy_for_an_unknown_reader_of_national_signatures(site, person):
    with closing(Sink()) as portal:
        site.start_gateway(bank(f"relay {portal.port}", sign="required"), [person(ALICE, GOST)],
                           settings={"national_signatures": "known-readers"})

        assert_refused(site.submit(ALICE, [BOB], MAIL), "550 5.7.1", "requires a signature")
        assert portal.take() == []


def test_held_mail_leaves_encrypted_once_a_certificate_is_learned(site, person, openssl):
    milter = site.start_gateway(bank("hold 3d"), [person(ALICE)])
    send_and_wait_for_hold(site, [BOB])

    with Client(site.mta.inbound) as client:
        client.transact(BOB, [ALICE], compose(openssl.sign_mail(TEXT, person(BOB)), author=BOB, to=ALICE))
    milter.wait_for("smime=pass")
    site.mta.flush()

    assert openssl.decrypt_mail(by_recipient(site.collect())[BOB].data, person(BOB)) == TEXT


def test_held_mail_is_bounced_when_its_time_is_over_also_after_a_restart(site):
    milter = site.start_gateway(bank("hold 3d"))
    send_and_wait_for_hold(site, [BOB, BORIS])
    wait_until(lambda: len(site.mta.queued("deferred")) == 2, site.mta.log)

    milter.edit_policy("hold 3d", "hold 1s")
    site.restart_gateway()
    time.sleep(1)
    site.mta.flush()

    reports = site.collect()
    assert [each.recipients for each in reports] == [(ALICE,)] * 2
    for report in reports:
        assert b"has waited for a certificate until" in b" ".join(report.data.split())
        assert SECRET not in report.data


def test_held_mail_is_not_released_by_observe_mode(site, person):
    milter = site.start_gateway(bank("hold 3d"), trust=[person(BOB).root])
    send_and_wait_for_hold(site, [BOB])

    milter.edit_policy("[gateway]", "[gateway]\nmode = observe")
    milter.reload()
    assert run("cert", "import", "-c", milter.policy, person(BOB).cert).returncode == 0
    site.mta.flush()

    assert is_encrypted(by_recipient(site.collect())[BOB].data)


@pytest.mark.parametrize("action", ["bounce", "hold 3d"])
def test_whole_message_is_refused_if_postfix_has_no_gate(action, site_a, person):
    milter = site_a.start_gateway(bank(action), settings={"gate": site_a.mta.gate})

    assert_refused(site_a.submit(ALICE, [BOB, CAROL], MAIL), "550 5.7.1", BOB)
    assert "not sure to send this message to the gate" in milter.wait_for(f"to=<{BOB}>")


def test_missing_signature_still_refuses_the_whole_message(site):
    site.start_gateway(bank("hold 3d", sign="required"))

    assert_refused(site.submit(ALICE, [BOB, CAROL], MAIL), "550 5.7.1", "requires a signature")


@pytest.mark.parametrize("gate", [True, False], ids=["gate", "no-gate"])
@pytest.mark.parametrize("others", [[], [CAROL], [BOB, CAROL]], ids=str)
def test_readable_copy_goes_only_to_the_relay(gate, others, request, person, openssl):
    site = request.getfixturevalue("site" if gate else "site_a")
    with closing(Sink()) as portal:
        site.start_gateway(bank(f"relay {portal.port}", sign="required"), [person(ALICE)], [person(BOB)])

        outcome = site.submit(ALICE, [BORIS, *others], MAIL)

        [relayed] = portal.take()
    assert (relayed.sender, relayed.recipients) == (ALICE, (BORIS,))
    assert openssl.verify_mail(relayed.data, person(ALICE).root) == TEXT
    assert not values(relayed.data, "X-Sealgate-Stamp") and not values(relayed.data, "X-Sealgate-Route")
    got = by_recipient(outcome.deliveries)
    assert sorted(got) == others and (BOB not in got or is_encrypted(got[BOB].data))
    assert site.milter.log().count("action=relay") == 1


def test_only_the_relayed_recipient_waits_while_the_relay_is_down(site):
    with closing(Port()) as dead, closing(Sink()) as portal:
        milter = site.start_gateway(bank(f"relay {dead}"))

        send_and_wait_for_hold(site, [BORIS, CAROL])
        assert list(by_recipient(site.sink.take())) == [CAROL]

        milter.edit_policy(str(dead), str(portal.port))
        milter.reload()
        site.mta.flush()

        assert site.collect() == []
        assert [each.recipients for each in portal.take()] == [(BORIS,)]


def test_without_the_gate_nothing_leaves_while_the_relay_is_down(site_a):
    with closing(Port()) as dead:
        site_a.start_gateway(bank(f"relay {dead}"))

        assert_refused(site_a.submit(ALICE, [BORIS, CAROL], MAIL), "451", "relay", "does not answer")
