"""Mail whose recipients need different copies stays whole in the entry pass, and the gate splits it."""

import re
from contextlib import closing

import pytest

from tests.faults.relay import Relay
from tests.rig.environment import Port, wait_until
from tests.rig.mail import (ALICE, ANNA, BOB, BORIS, CAROL, DAVE, ERIN, MALLORY, SECRET, TEXT, assert_refused,
                            body, compose, fields, is_encrypted, is_signed, rule, section, values, verdict)
from tests.rig.mta.smtp_client import Client
from tests.rig.mta.smtp_sink import Sink
from tests.rig.profiles import GOST

pytestmark = pytest.mark.mta("postfix")

BANK = rule("bank", to="*@b.example", sign="required", encrypt="required")
MAIL = compose(to=f"{BOB}, {CAROL}")


def own_fields(mail):
    return [name for name, _ in fields(mail) if name.lower() in ("x-sealgate-stamp", "x-sealgate-route")]


def test_each_recipient_gets_one_right_copy_and_one_line_from_the_gate(site, person, peer, openssl):
    milter = site.start_gateway(
        rule("gost", to=DAVE, encrypt="required") + BANK + rule("signed", to=ERIN, sign="required"),
        [person(ALICE)], [person(BOB), person(DAVE, GOST)])

    outcome = site.submit(ALICE, [CAROL, BOB, DAVE, ERIN], MAIL)

    root = person(ALICE).root
    assert openssl.verify_mail(openssl.decrypt_mail(outcome.copy_for(BOB), person(BOB)), root) == TEXT
    assert peer(GOST.peer).decrypt_mail(outcome.copy_for(DAVE), person(DAVE, GOST)) == TEXT
    assert openssl.verify_mail(outcome.copy_for(ERIN), root) == TEXT
    assert outcome.copy_for(CAROL).endswith(MAIL)
    assert not any(own_fields(each.data) for each in outcome.deliveries)
    for recipient, action in (CAROL, "pass"), (BOB, "sign+encrypt"), (DAVE, "encrypt"), (ERIN, "sign"):
        first, second = (line for line in milter.log().splitlines() if f"to=<{recipient}>" in line)
        assert " action=postpone " in first
        assert " stage=gate " in second and f" action={action} " in second


def test_mail_with_one_form_is_protected_on_entry_and_logged_once(site, person):
    milter = site.start_gateway(BANK, [person(ALICE)], [person(BOB)])

    copy = site.submit(ALICE, [BOB], MAIL).copy_for(BOB)

    assert is_encrypted(copy) and not own_fields(copy)
    [line] = (line for line in milter.log().splitlines() if "to=<" in line)
    assert "action=sign+encrypt" in line and "stage=" not in line


@pytest.mark.parametrize("others", [[], [CAROL]], ids=["alone", "split"])
@pytest.mark.parametrize("orcpt", ["", " ORCPT=rfc822;list@z.example"])
def test_rule_and_certificate_of_an_alias_apply_to_its_member(others, orcpt, site, person, openssl):
    site.start_gateway(rule(to="partner@a.example", encrypt="required")
                       + section("peer erin", addresses="partner@a.example", cert=person(ERIN).cert),
                       trust=[person(ERIN).root])

    outcome = site.submit(ALICE, [f"<{to}>{orcpt}" for to in ("partner@a.example", *others)], MAIL)

    assert openssl.decrypt_mail(outcome.copy_for(ERIN), person(ERIN)) == TEXT
    assert all(SECRET in outcome.copy_for(to) for to in others)


def test_stricter_rule_of_a_member_applies_too(site, person):
    with closing(Sink()) as portal:
        site.start_gateway(
            BANK + rule(to="team@a.example", encrypt="required", without_certificate=f"relay {portal.port}"),
            [person(ALICE)], [person(BOB)])

        outcome = site.submit(ALICE, ["team@a.example", CAROL], MAIL)

        assert is_encrypted(outcome.copy_for(BOB)) and portal.take() == []


def test_key_of_an_alias_decrypts_for_its_member_and_for_nobody_else(site, person, openssl):
    info = person("info@a.example")
    site.start_gateway("", [info])
    mail = compose(openssl.encrypt_mail(TEXT, info), author=DAVE)

    outcome = site.receive(DAVE, [info.address, ANNA], mail)

    assert SECRET in outcome.copy_for("ida@box.example")
    assert values(outcome.copy_for("ida@box.example"), "X-Sealgate-Decrypted")
    assert is_encrypted(outcome.copy_for(ANNA))


@pytest.mark.parametrize("orcpt", ["rfc822;alice@a.example", "rfc822;+61lice@A.example",
                                   "rfc822;alice@a.example+00x", r"utf-8;\x{61}lice@a.example"])
@pytest.mark.parametrize("thief, mailbox", [(ANNA, ANNA), ("desk@a.example", DAVE)])
def test_orcpt_from_a_client_does_not_borrow_a_key(orcpt, thief, mailbox, site, person, openssl):
    site.start_gateway("", [person(ALICE)])
    mail = compose(openssl.encrypt_mail(TEXT, person(ALICE)), author=MALLORY)

    outcome = site.receive(MALLORY, [ALICE, f"<{thief}> ORCPT={orcpt}"], mail)

    assert SECRET in outcome.copy_for(ALICE)
    assert is_encrypted(outcome.copy_for(mailbox))


def test_verdicts_of_a_split_message_reach_the_mailboxes(site, person, openssl):
    site.start_gateway("", [person(ALICE)], settings={"subject_tag": "yes"})
    mail = compose(openssl.encrypt_mail(openssl.sign_mail(TEXT, person(BOB)), person(ALICE)), author=BOB)

    outcome = site.receive(BOB, [ALICE, ANNA], mail)

    assert verdict(outcome.copy_for(ALICE)) == "pass"
    assert values(outcome.copy_for(ALICE), "Subject")[0].count("[Signature verified]") == 1
    assert verdict(outcome.copy_for(ANNA)) is None and body(outcome.copy_for(ANNA)) == body(mail)


@pytest.mark.parametrize("keys, kind", [({}, "multipart/signed"), ({"format": "opaque"}, "signed-data")])
def test_signature_for_an_alias_is_replaced_and_not_wrapped(keys, kind, site, person, peer, openssl):
    site.start_gateway(rule("bank", to=BOB, sign="required", encrypt="required", profile="gost")
                       + rule("gost", to=CAROL, sign="required", profile="gost")
                       + rule("everyone", sign="required", profile="intl", **keys),
                       [person(ALICE), person(ALICE, GOST)], [person(BOB, GOST)])
    gost, root = peer(GOST.peer), person(ALICE, GOST).root

    outcome = site.submit(ALICE, ["all@a.example"], MAIL)

    assert gost.verify_mail(gost.decrypt_mail(outcome.copy_for(BOB), person(BOB, GOST)), root) == TEXT
    assert gost.verify_mail(outcome.copy_for(CAROL), root) == TEXT
    assert openssl.verify_mail(outcome.copy_for(ANNA), person(ALICE).root) == TEXT
    assert kind.encode() in outcome.copy_for(ANNA)


def test_signature_that_only_the_alias_asks_for_stays(site, person):
    site.start_gateway(rule(to="partner@a.example", sign="required"), [person(ALICE)])

    for others in [], [CAROL]:
        assert is_signed(site.submit(ALICE, ["partner@a.example", *others], MAIL).copy_for(ERIN))


def test_forty_members_under_a_domain_certificate_get_one_transaction(site, person, openssl):
    site.start_gateway(BANK + section("peer b", addresses="*@b.example", cert=person(BOB).cert),
                       [person(ALICE)])
    members = [f"member{number}@b.example" for number in range(40)]

    deliveries = site.submit(ALICE, [*members, CAROL], MAIL).deliveries

    assert sorted(len(each.recipients) for each in deliveries) == [1, 40]


def test_message_that_cannot_be_protected_bounces_only_where_it_must_be(site, person):
    site.start_gateway(BANK, [person(ALICE)], [person(BOB)], settings={"max_mime_parts": 1})
    parts = b"Content-Type: multipart/mixed; boundary=x\r\n\r\n" + b"--x\r\n\r\n\xe4\r\n" * 3 + b"--x--\r\n"

    deliveries = site.submit(ALICE, ["all@a.example"], compose(parts)).deliveries

    assert sorted(to for each in deliveries for to in each.recipients) == [ALICE, ANNA, CAROL]


def test_route_field_in_mail_chooses_no_route(site, person):
    with closing(Sink()) as elsewhere:
        site.start_gateway(BANK, [person(ALICE)], [person(BOB)])
        field = f"X-Sealgate-Route: smtp:[127.0.0.1]:{elsewhere.port.number}\r\n"
        attached = f"Content-Type: message/rfc822\r\n\r\n{field}\r\nText\r\n".encode()

        outcome = site.submit(ALICE, [BOB, CAROL], compose(attached, extra=field))

        assert not own_fields(outcome.copy_for(CAROL)) and elsewhere.take() == []


def test_observe_mode_changes_nothing_and_tells_what_the_gate_would_do(site, person):
    milter = site.start_gateway(BANK, [person(ALICE)], [person(BOB)], settings={"mode": "observe"})

    outcome = site.submit(ALICE, ["team@a.example", CAROL], MAIL)

    for recipient in BOB, CAROL:
        assert outcome.copy_for(recipient).endswith(MAIL) and not own_fields(outcome.copy_for(recipient))
        assert milter.log().count(f"to=<{recipient}>") == 1
    assert "would=sign+encrypt" in milter.wait_for(f"to=<{BOB}>")


def test_copy_that_grows_too_large_bounces_alone(site, person):
    site.start_gateway(BANK, [person(ALICE)], [person(BOB)], settings={"message_size_limit": "100K"})

    deliveries = site.submit(ALICE, [BOB, CAROL], MAIL + (b"x" * 78 + b"\r\n") * 1100).deliveries

    copies = {each.recipients: b" ".join(each.data.split()) for each in deliveries}
    assert sorted(copies) == [(ALICE,), (CAROL,)]
    assert BOB.encode() in copies[(ALICE,)] and b"too large once it is encrypted" in copies[(ALICE,)]


@pytest.mark.parametrize("other, readable", [(CAROL, True), (BORIS, False)])
def test_archive_gets_one_copy_which_is_readable_only_if_another_is(other, readable, tuned_site, person,
                                                                    openssl):
    site = tuned_site("a.example", gate=True, postfix="always_bcc = archive@cloud.example")
    archive = person("archive@cloud.example")
    site.start_gateway(BANK + f"also_encrypt_to = {archive.cert}\n" + rule("all", encrypt="if-possible"),
                       [person(ALICE)], [person(BOB), person(BORIS)])

    copy = site.submit(ALICE, [BOB, other], MAIL).copy_for(archive.address)

    assert is_encrypted(copy) != readable
    assert SECRET in (copy if readable else openssl.decrypt_mail(copy, archive))


def test_recipient_whom_the_listener_refuses_does_not_bounce_the_others(site, person):
    def refuse_carol(command, dots, forward):
        return b"550 5.7.1 not Carol\r\n" if command.startswith(f"RCPT TO:<{CAROL}".encode()) else forward()

    with closing(Port()) as port, closing(Relay()) as relay:
        relay.add(port, site.mta.reinject)
        relay.behaviour = refuse_carol
        site.start_gateway(BANK, [person(ALICE)], [person(BOB)], settings={"reinject": port})

        copies = {each.recipients: each.data for each in site.submit(ALICE, [BOB, CAROL], MAIL).deliveries}

    assert sorted(copies) == [(ALICE,), (BOB,)] and is_encrypted(copies[(BOB,)])
    assert re.findall(rb"Final-Recipient: rfc822; (\S+)", copies[(ALICE,)]) == [CAROL.encode()]


@pytest.mark.parametrize("status, waiting", [("5.7.1", 0), ("4.7.1", 1)])
def test_scanner_that_stops_one_copy_does_not_stop_or_repeat_the_others(status, waiting, tuned_site, person):
    site = tuned_site("a.example", gate=True,
                      postfix=f"scan = regexp:{{{{/account.number/ REJECT {status} found}}}}",
                      master="{reinject} inet n - n - 0 smtpd -o smtpd_milters= {copies} "
                             "-o cleanup_service_name=scan\n"
                             "scan unix n - n - 0 cleanup -o body_checks=$scan\n")
    milter = site.start_gateway(BANK, [person(ALICE)], [person(BOB)])

    with Client(site.mta.submission) as client:
        assert client.transact(ALICE, [BOB, CAROL], MAIL).code == 250
    wait_until(lambda: milter.log().count("found") == 2 and len(site.mta.queued("deferred")) == waiting,
               milter.log)
    site.mta.run("postsuper", "-d", "ALL", "deferred")

    assert sorted(each.recipients for each in site.collect()) == [(ALICE,), (BOB,)][waiting:]


def test_directory_that_is_down_delays_only_the_member_who_needs_it(site, person):
    with closing(Port()) as dead:
        directory = section("directory b", url=f"ldap://{dead}", base="dc=b", addresses=BOB, tls="no")
        site.start_gateway(BANK + directory, [person(ALICE)])

        with Client(site.mta.submission) as client:
            assert client.transact(ALICE, ["all@a.example"], MAIL).code == 250
        site.milter.wait_for(f"to=<{BOB}> rule=- action=defer")
        wait_until(lambda: site.mta.queued("deferred"), site.mta.log)
    site.mta.run("postsuper", "-d", "ALL", "deferred")

    assert sorted(each.recipients for each in site.collect()) == [(ANNA,), (CAROL,)]


def test_submitted_copy_does_not_meet_the_filter_for_inbound_copies(tuned_site, person):
    with closing(Sink()) as spam_filter:
        site = tuned_site("a.example", gate=True,
                          master="{reinject_inbound} inet n - n - 0 smtpd -o smtpd_milters= {copies} "
                                 f"-o content_filter=smtp:[127.0.0.1]:{spam_filter.port.number}\n")
        site.start_gateway(BANK, [person(ALICE)], [person(BOB)])

        assert SECRET in site.submit(ALICE, [BOB, CAROL], MAIL).copy_for(CAROL)


def test_split_mail_is_deferred_if_postfix_has_lost_the_route_table(tuned_site, person):
    site = tuned_site("a.example", gate=True, postfix="milter_header_checks =")
    site.start_gateway(BANK, [person(ALICE)], [person(BOB)])

    assert_refused(site.submit(ALICE, [BOB, CAROL], MAIL), "451 4.3.5", "sealgate check --postfix")
    assert is_encrypted(site.submit(ALICE, [BOB], MAIL).copy_for(BOB))


def test_newsletter_with_one_encrypted_copy_is_delivered_and_logged_once_in_each_pass(site, person):
    milter = site.start_gateway(rule(sign="if-possible", encrypt="if-possible"), [person(ALICE)],
                                [person(BOB)])
    readers = [f"firstname.lastname{number:04}@customer-company.example" for number in range(950)]

    deliveries = site.submit(ALICE, [BOB, *readers], MAIL).deliveries

    assert sorted(to for each in deliveries for to in each.recipients) == [BOB, *readers]
    assert milter.log().count("stage=gate") == 951


def test_gate_keeps_verdicts_if_the_policy_does_not_name_it(site, person, openssl):
    site.start_gateway(section("inbound b", from_=BOB, require="encrypted", otherwise="reject"),
                       [person(ALICE)], settings={"gate": None})
    mail = compose(openssl.encrypt_mail(openssl.sign_mail(TEXT, person(BOB)), person(ALICE)), author=BOB)

    assert verdict(site.receive(BOB, [ALICE], mail).copy_for(ALICE)) == "pass"


def test_observe_mode_serves_two_routes_and_logs_once(tuned_site, person):
    with closing(Sink()) as other:
        route = f"c.example=smtp:[127.0.0.1]:{other.port.number}"
        site = tuned_site("a.example", gate=True, postfix=f"transport_maps = inline:{{{route}}}")
        milter = site.start_gateway(BANK, [person(ALICE)], [person(BOB)], settings={"mode": "observe"})

        assert site.submit(ALICE, [BOB, CAROL], MAIL).copy_for(BOB).endswith(MAIL)

        assert [each.recipients for each in other.take()] == [(CAROL,)]
        assert milter.log().count("to=<") == 2
