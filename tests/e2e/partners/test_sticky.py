"""With encrypt = sticky, a person who has had encrypted mail never gets plaintext."""

import sqlite3
from contextlib import closing

import pytest

from tests.rig.cert_learning import signed_by
from tests.rig.command import REFUSED, WRONG_CALL, fails, run
from tests.rig.environment import Port, wait_until
from tests.rig.mail import (ALICE, BOB, BORIS, CAROL, DAVE, EXPIRED, SECRET, TEXT, assert_refused, compose,
                            is_encrypted, rule)
from tests.rig.mta.smtp_client import Client
from tests.rig.partners import Desk, reads

STICKY = rule(encrypt="sticky")
WHY = "requires encryption because the recipient has had encrypted mail before"
INVITATION = compose(b"Content-Type: text/calendar; method=REQUEST\r\n\r\nBEGIN:VCALENDAR\r\n"
                     b"METHOD:REQUEST\r\n" + SECRET + b"\r\nEND:VCALENDAR\r\n")
NO_WRITES = "CREATE TRIGGER no_{0} BEFORE {0} ON encrypted_to BEGIN SELECT RAISE(FAIL, 'disk full'); END;"


@pytest.fixture
def bob(partner):
    return partner(BOB)


@pytest.fixture
def open_desk(bob, tmp_path):
    """A gateway that has Bob's certificate in its store."""
    def make(sections=STICKY, **settings):
        desk = Desk(tmp_path / "a", sections, trust=[bob.root], settings=settings)
        desk.cert("import", bob.cert)
        return desk

    return make


def assert_stuck(desk, *recipients):
    for recipient in recipients or [BOB]:
        assert desk.send(recipient) is None and "550 5.7.1" in desk.log and WHY in desk.log


def command(site, *arguments):
    done = run("cert", arguments[0], "-c", site.milter.policy, *arguments[1:])
    assert done.returncode == 0, done.stderr
    return done.stdout.decode()


def test_plaintext_ends_with_the_first_encrypted_mail_and_returns_only_on_request(bob, tmp_path, store):
    desk = Desk(tmp_path, STICKY, trust=[bob.root], settings=store)
    assert SECRET in desk.send() and "not required yet" in desk.explain()
    desk.receive(signed_by(bob))
    desk.explain()
    assert desk.sticky() == []

    assert reads(bob, desk.send())
    desk.cert("remove", BOB)

    assert_stuck(desk, BOB, "Bob+x@B.example", "bob%b.example@a.example")
    assert desk.send("<bob@b.example(x)>") is None
    assert desk.sticky("*@b.example") == [BOB] and desk.sticky("*@c.example") == []
    assert "cert allow-plaintext" in desk.explain() and SECRET in desk.send(BORIS)

    desk.cert("allow-plaintext", "bob+y@b.example")
    assert SECRET in desk.send()
    assert "has had no encrypted mail" in fails(REFUSED, "cert", "allow-plaintext", "-c", desk.policy, BOB)
    assert "not one address" in fails(WRONG_CALL, "cert", "allow-plaintext", "-c", desk.policy, "*@b.example")


def test_release_warns_if_the_next_mail_is_encrypted_again(open_desk):
    desk = open_desk()
    desk.send()

    assert b"still has a usable certificate" in run("cert", "allow-plaintext", "-c", desk.policy, BOB).stderr


def test_expired_certificate_gives_no_plaintext(open_desk, partner):
    desk = open_desk()
    desk.send()
    desk.cert("remove", BOB)

    desk.cert("import", partner(BOB, options=EXPIRED).cert)

    assert_stuck(desk)
    assert "expired" in desk.log


def test_record_outlives_changes_of_the_aliases(open_desk, bob, tmp_path):
    aliases = tmp_path / "virtual"
    aliases.write_text(f"robert@b.example {BOB}\nrob@b.example {BOB}\n")
    desk = open_desk(aliases=aliases)
    assert reads(bob, desk.send("robert@b.example"))
    desk.cert("remove", BOB)

    aliases.write_text(f"bobby@b.example {BOB}\nrob@b.example renamed@b.example\n")

    assert_stuck(desk, BOB, "robert@b.example", "bobby@b.example", "renamed@b.example")


@pytest.mark.parametrize("inside", ["", rule("inside", to="*@a.example", encrypt="no")])
def test_list_gets_no_plaintext_for_its_member_without_a_gate(inside, open_desk, tmp_path):
    (tmp_path / "virtual").write_text(f"team@a.example {BOB}, {CAROL}\n")
    desk = open_desk(inside + STICKY, aliases=tmp_path / "virtual")
    assert SECRET in desk.send("team@a.example")

    desk.send()

    assert_stuck(desk, "team@a.example")
    assert "the address is a list" in desk.log


def test_mail_under_another_rule_and_an_earlier_policy_counts(open_desk):
    desk = open_desk(rule(encrypt="if-possible"))
    desk.send()
    desk.cert("remove", BOB)
    assert SECRET in desk.send()

    desk.edit("if-possible", "sticky")

    assert_stuck(desk)


@pytest.mark.parametrize("sections, settings, recorded", [
    (STICKY, {"mode": "observe"}, []), (rule(encrypt="required"), {"learn": "no"}, []),
    (STICKY, {"learn": "no"}, [BOB])], ids=["observe", "no learning", "sticky without learning"])
def test_settings_decide_whether_mail_is_recorded(sections, settings, recorded, open_desk):
    desk = open_desk(sections, **settings)

    assert desk.send()

    assert desk.sticky() == recorded


def test_message_that_is_refused_for_another_recipient_is_not_recorded(open_desk):
    desk = open_desk(rule("strict", to=CAROL, encrypt="required") + STICKY)

    assert desk.send(BOB, CAROL) is None

    assert desk.sticky() == []


def test_first_mail_waits_if_it_cannot_be_recorded_and_later_mail_writes_nothing(open_desk, partner, bob):
    desk = open_desk()
    desk.cert("import", partner(BORIS).cert)
    desk.send()

    desk.sql(NO_WRITES.format("INSERT") + NO_WRITES.format("UPDATE"))

    assert reads(bob, desk.send()) and reads(bob, desk.send("bob+new@b.example"))
    assert desk.send(BORIS) is None and "451 " in desk.log and "disk full" in desk.log
    desk.edit("sticky", "if-possible")
    assert reads(partner(BORIS), desk.send(BORIS)) and "not recorded" in desk.log


def test_damaged_store_defers_the_mail(open_desk):
    desk = open_desk()
    desk.send()

    desk.sql("DROP TABLE encrypted_to")

    assert desk.send(CAROL) is None and "451 " in desk.log


def test_invitation_is_exempt_only_until_encryption_is_required(open_desk, bob):
    desk = open_desk(encrypt_invitations="no")
    assert SECRET in desk.send(mail=INVITATION) and desk.sticky() == []

    desk.send()

    assert reads(bob, desk.send(mail=INVITATION))


def test_doubtful_match_takes_the_sticky_rule(open_desk):
    desk = open_desk(rule("open", subject="*public*", encrypt="no") + STICKY)
    desk.send()
    desk.cert("remove", BOB)

    assert SECRET in desk.send(mail=compose(subject="public"))
    assert desk.send(mail=compose(subject="public", extra="Subject: contract\r\n")) is None
    assert WHY in desk.log


def test_check_treats_sticky_as_a_rule_that_may_require_encryption(open_desk):
    desk = open_desk(rule("first", subject="*lunch*", encrypt="if-possible")
                     + rule(to="*@b.example", encrypt="sticky", without_certificate="bounce", help="Call us"),
                     gate="127.0.0.1:10028", reinject="127.0.0.1:10026")

    assert "does not require" not in desk.check() and "requires nothing" not in desk.check()
    assert "the weaker [rule first]" in desk.check()
    desk.edit("gate = 127.0.0.1:10028", ""), desk.edit("without_certificate = bounce", "")
    assert "there is no gate" in desk.check()


def test_other_gateway_of_a_cluster_sends_no_plaintext(bob, database, tmp_path):
    first = Desk(tmp_path / "1", STICKY, peers=[bob], settings=database.settings)
    second = Desk(tmp_path / "2", STICKY, settings=database.settings)
    assert SECRET in second.send()

    first.send()

    assert_stuck(second)


def test_record_is_taken_back_if_the_copies_cannot_be_sent(site_a, bob):
    with closing(Port()) as nobody:
        site_a.start_gateway(STICKY, peers=[bob], settings={"reinject": nobody, "gate": None,
                                                            "reinject_inbound": None})

        assert_refused(site_a.submit(ALICE, [BOB, CAROL], compose()), "451")

    assert command(site_a, "sticky") == ""


def test_record_is_in_the_store_before_the_mail_server_gets_the_mail(site_a, bob, partner):
    milter = site_a.start_gateway(STICKY, peers=[bob, partner(BORIS)])
    assert reads(bob, site_a.submit(ALICE, [BOB], compose()).copy_for(BOB))
    with closing(sqlite3.connect(milter.policy.with_name("state") / "store.sqlite")) as store:
        assert store.execute("SELECT address, claims FROM encrypted_to").fetchall() == [(BOB, 0)]
        store.executescript(NO_WRITES.format("INSERT"))

    assert_refused(site_a.submit(ALICE, [BORIS], compose()), "451", "the certificate store cannot be used")


@pytest.fixture
def gated(tuned_site):
    return tuned_site("a.example", gate=True,
                      postfix=f"virtual_alias_maps = inline:{{ {{team@a.example = {BOB}, {CAROL}}} }}")


@pytest.mark.mta("postfix")
@pytest.mark.parametrize("recipients", [[BOB, CAROL], ["team@a.example"]], ids=["postponed", "alias"])
def test_gate_records_and_then_holds_until_a_renewal_is_approved(recipients, gated, bob, stranger):
    gated.start_gateway(rule(encrypt="sticky", without_certificate="hold 3d"), trust=[bob.root])
    command(gated, "import", bob.cert)
    outcome = gated.submit(ALICE, recipients, compose())
    assert reads(bob, outcome.copy_for(BOB)) and SECRET in outcome.copy_for(CAROL)
    assert command(gated, "sticky").split()[3:] == [BOB]
    command(gated, "remove", BOB)
    gated.receive(BOB, [ALICE], signed_by(stranger(BOB)))

    with Client(gated.mta.submission) as client:
        assert client.transact(ALICE, recipients, compose()).code == 250
    held = gated.milter.wait_for("action=hold")
    wait_until(lambda: gated.mta.queued("deferred") and not gated.mta.queued("active")
               and not gated.mta.queued("incoming"), gated.mta.log)

    assert WHY in held and "waits for the administrator's approval" in held
    assert [each.recipients for each in gated.sink.take()] == [(CAROL,)]
    command(gated, "approve", BOB)
    gated.mta.flush()
    [delivery] = gated.collect()
    assert delivery.recipients == (BOB,) and reads(stranger(BOB), delivery.data)


@pytest.mark.mta("postfix")
def test_member_of_a_sticky_alias_is_encrypted_to_by_his_own_rule(gated, bob, person):
    gated.start_gateway(rule("team", to="team@a.example", sign="required", encrypt="sticky")
                        + rule("open", to=DAVE, encrypt="no") + rule(encrypt="if-possible"),
                        [person(ALICE)], [bob])

    outcome = gated.submit(ALICE, ["team@a.example", DAVE], compose())

    assert is_encrypted(outcome.copy_for(BOB)) and SECRET in outcome.copy_for(CAROL)


@pytest.mark.mta("postfix")
def test_hidden_member_gets_no_kind_of_mail_as_plaintext_after_a_block(gated, bob, openssl):
    gated.start_gateway(rule(encrypt="sticky", without_certificate="bounce"), peers=[bob],
                        settings={"encrypt_invitations": "no"})
    hidden, envelope = compose(to=DAVE), ["team@a.example", DAVE]
    assert reads(bob, gated.submit(ALICE, envelope, hidden).copy_for(BOB))
    command(gated, "block", BOB)

    def readers(sender, mail):
        deliveries = gated.submit(sender, envelope, mail).deliveries
        return sorted(to for each in deliveries for to in each.recipients if to != ALICE)

    for sender, mail in (ALICE, hidden), (ALICE, INVITATION), ("", hidden):
        assert readers(sender, mail) == [CAROL, DAVE]
    assert readers(ALICE, compose(openssl.encrypt_mail(TEXT, bob))) == [BOB, CAROL, DAVE]
