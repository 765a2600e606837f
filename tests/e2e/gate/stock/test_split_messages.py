"""The copies of a split message meet the same holds, filters and recipient decisions as the original."""

import pytest

from tests.rig.mail import (ALICE, ANNA, BOB, BORIS, CAROL, DAVE, ERIN, SECRET, TEXT, compose, is_encrypted,
                            is_signed, values, verdict)
from tests.rig.mta.smtp_client import Client
from tests.rig.servers.next_hop import ContentFilter

MAIL = compose()
ARTHUR, ROOT = "arthur@a.example", "root@a.example"  # who have no keys
THREE = [BOB, CAROL, ANNA]  # at the bank, at another site, and in a local mailbox


def assert_right_copies(got, opened):
    assert sorted(got) == sorted(THREE) and opened(got[BOB]) == TEXT
    assert all(is_signed(got[to].data) and SECRET in got[to].data for to in (CAROL, ANNA))


@pytest.fixture
def for_anna(person, openssl):
    return compose(openssl.encrypt_mail(openssl.sign_mail(TEXT, person(BOB)), person(ANNA)), BOB)


@pytest.mark.parametrize("release", ["release", "requeue"])
@pytest.mark.parametrize("sender, subject, quarantine", [
    (ALICE, "Hello", True), ("alice+hold@a.example", "Hello", False), (ALICE, "hold", False)],
    ids=["later milter", "access table", "header_checks"])
def test_hold_keeps_all_copies_and_release_delivers_each_once(sender, subject, quarantine, release, any_firm,
                                                              opened):
    with any_firm.later.script(quarantine=quarantine):
        assert any_firm.submit(sender, THREE, compose(subject=subject), held=1) == {}
    if release == "requeue" and subject == "hold":
        assert any_firm.requeue(held=1) == {}  # header_checks apply again
        release = "release"

    assert_right_copies(getattr(any_firm, release)(), opened)


@pytest.mark.parametrize("release", ["release", "requeue"])
@pytest.mark.parametrize("recipients", [[ANNA], [ANNA, ARTHUR]], ids=["alone", "split"])
def test_hold_keeps_the_decrypted_copy(recipients, release, firm, for_anna):
    assert firm.receive("dave+hold@d.example", recipients, for_anna, held=1) == {}

    got = getattr(firm, release)()

    assert sorted(got) == recipients and SECRET in got[ANNA].data and verdict(got[ANNA].data) == "pass"


@pytest.mark.parametrize("reply", ["451 4.7.1 try again", "550 5.7.1 a virus"])
def test_no_copy_leaves_if_a_later_milter_refuses_the_message(reply, firm):
    with firm.later.script(reply=reply), Client(firm.postfix.submission) as client:
        assert str(client.transact(ALICE, THREE, MAIL)) == reply

    assert firm.collect() == {}


@pytest.mark.parametrize("milter", ["earlier", "later"])
@pytest.mark.parametrize("dropped", THREE)
def test_recipient_that_another_milter_refuses_gets_nothing(dropped, milter, firm):
    with getattr(firm, milter).script(refuse=dropped), Client(firm.postfix.submission) as client:
        assert list(client.sendmail(ALICE, THREE, MAIL)) == [dropped]

    assert set(firm.collect()) == set(THREE) - {dropped}


@pytest.mark.parametrize("milter", ["earlier", "later"])
@pytest.mark.parametrize("dropped", THREE)
def test_recipient_that_another_milter_deletes_gets_nothing(dropped, milter, firm):
    with getattr(firm, milter).script(delete=dropped):
        assert set(firm.submit(ALICE, THREE, MAIL)) == set(THREE) - {dropped}


def test_field_that_a_later_milter_adds_is_in_every_copy(firm, opened):
    with firm.later.script(field=("X-Spam-Status", "No")):
        got = firm.submit(ALICE, THREE, MAIL)

    assert_right_copies(got, opened)
    assert all(values(each.data, "X-Spam-Status") == ["No"] for each in got.values())


@pytest.mark.parametrize("given, mailbox", [("root", ROOT), ("a.smith@a.example", ANNA)])
def test_recipient_whose_address_postfix_rewrites_gets_one_copy(given, mailbox, any_firm, opened):
    for send in any_firm.sendmail, any_firm.submit:
        got = send(ALICE, [BOB, given], MAIL)

        assert sorted(got) == sorted([BOB, mailbox])
        assert opened(got[BOB]) == TEXT and SECRET in got[mailbox].data


def test_unknown_local_recipient_of_a_local_program_bounces_alone(firm, opened):
    got = firm.sendmail(ALICE, [*THREE, "no-such-user"], MAIL)

    assert b'unknown user: "no-such-user"' in got.pop(ALICE).data
    assert_right_copies(got, opened)


@pytest.mark.parametrize("recipients", [[BOB, CAROL], ["all@a.example"]], ids=["split", "alias"])
def test_dsn_options_of_a_local_program_reach_the_next_hop(recipients, firm):
    got = firm.sendmail(ALICE, recipients, MAIL, "-N", "delay,failure", "-R", "hdrs", "-V", "order-17")

    for each in got[BOB], got[CAROL]:
        assert {"RET=HDRS", "ENVID=order-17"} <= set(each.parameters)
        [[orcpt, notify]] = each.recipient_parameters
        assert orcpt == f"ORCPT=rfc822;{each.recipients[0] if len(recipients) > 1 else recipients[0]}"
        assert set(notify.removeprefix("NOTIFY=").split(",")) == {"DELAY", "FAILURE"}


def test_notify_never_of_a_local_program_gives_no_bounce(firm):
    recipients = [BOB, "unknown@c.example", "keyless@b.example"]

    assert list(firm.sendmail(ALICE, recipients, MAIL, "-N", "never")) == [BOB]
    firm.postfix.sendmail(ALICE, recipients, MAIL)
    assert sorted(each.recipients for each in firm.arrivals()) == [(ALICE,), (ALICE,), (BOB,)]


def test_notify_success_gives_one_report_when_the_mailbox_has_the_mail(firm):
    got = firm.sendmail(ALICE, [BOB, CAROL, "vera@v.example"], MAIL, "-N", "success")

    assert b"Action: delivered" in got[ALICE].data and got[ALICE].data.count(b"Final-Recipient:") == 1
    assert "NOTIFY=SUCCESS" in got[BOB].recipient_parameters[0]


def test_verp_gives_each_copy_its_own_sender(firm, opened):
    got = firm.sendmail(ALICE, THREE, MAIL, "-XV")

    assert_right_copies(got, opened)
    assert all(each.sender == f"alice+{to.replace('@', '=')}@a.example" for to, each in got.items())


SCANNER = """
postconf -M 'scan/unix=scan unix - - y - 2 smtp -o smtp_send_xforward_command=yes' \\
    '%other_listener%/inet=%other_listener% inet n - y - - smtpd -o content_filter=
        -o receive_override_options=no_header_body_checks,no_unknown_recipient_checks,no_milters'
postconf -e 'virtual_alias_maps=inline:{team@a.example=bob@b.example}'
postconf -e 'header_checks=regexp:{{/^Subject: pass by/ PASS}}'
""".replace("\n        ", " ")
ON_PORT_25 = SCANNER + "postconf -P 'smtp/inet/content_filter=scan:%scanner%'"
EVERYWHERE = SCANNER + "postconf -e 'content_filter=scan:%scanner%'"


def scanned(firm):
    """What the content filter has seen for each recipient."""
    seen = [(to, each.data) for each in firm.scanner.take() for to in each.recipients]
    assert len(seen) == len(dict(seen)), "a copy was scanned twice"
    return dict(seen)


@pytest.mark.parametrize("order", ["before", "after"])
@pytest.mark.parametrize("settings", [ON_PORT_25, EVERYWHERE], ids=["port 25", "main.cf"])
def test_content_filter_sees_every_copy_and_the_decrypted_text(settings, order, firm_with, for_anna):
    firm = firm_with(**{order: settings})

    for recipients in [ANNA], [ANNA, ARTHUR]:
        got = firm.receive(BOB, recipients, for_anna)

        seen = scanned(firm)
        assert sorted(seen) == sorted(got) == recipients and SECRET in seen[ANNA]
        assert verdict(got[ANNA].data) == "pass" and SECRET in got[ANNA].data
        assert all(values(each.data, ContentFilter.FIELD) for each in got.values())


@pytest.mark.parametrize("order", ["before", "after"])
def test_content_filter_for_all_mail_sees_each_outgoing_copy_once(order, firm_with, opened):
    firm = firm_with(**{order: EVERYWHERE})

    for send in firm.submit, firm.sendmail:
        assert_right_copies(send(ALICE, THREE, MAIL), opened)
        assert sorted(scanned(firm)) == sorted(THREE)
        assert opened(send(ALICE, ["team@a.example"], MAIL)[BOB]) == TEXT
        assert list(scanned(firm)) == [BOB]


def test_content_filter_sees_the_text_that_the_gate_decrypts_if_postfix_skips_the_milter(firm_with, for_anna):
    firm = firm_with(ON_PORT_25)

    got = firm.receive(BOB, [ANNA], for_anna.replace(b"Our contract", b"pass by"))

    assert SECRET in got[ANNA].data
    assert [SECRET in each.data for each in firm.scanner.take()] == [False, True]


@pytest.mark.parametrize("recipients", [["team@a.example"], THREE], ids=["alias", "split"])
def test_content_filter_that_makes_the_dkim_signature_signs_what_the_gate_encrypts(recipients, firm_with):
    bank = firm_with(EVERYWHERE).submit(ALICE, recipients, compose(subject="Sign me"))[BOB].data

    assert is_encrypted(bank) and values(bank, "DKIM-Signature") == [ContentFilter.body_hash(bank)]


LABEL_RULE = r"""
sed -i '/^.rule waiting/i [rule label]\nheader = X-Virus-Scanned: yes\nto = *@c.example\
encrypt = required' %folder%/sealgate/sealgate.conf
"""


@pytest.mark.parametrize("others", [[], [BOB]], ids=["alone", "postponed"])
def test_rule_applies_to_a_label_that_the_content_filter_adds(others, firm_with):
    firm = firm_with(EVERYWHERE, LABEL_RULE)

    got = firm.submit(ALICE, [CAROL, DAVE, *others], compose())

    assert sorted(got) == sorted([ALICE, DAVE, *others]) and SECRET in got[DAVE].data
    report = b" ".join(got[ALICE].data.split())
    assert b'rule "label" requires encryption' in report and b"has changed since the message" in report


def test_content_filter_may_tag_the_subject(firm_with, opened, for_anna):
    firm = firm_with(EVERYWHERE)

    for recipients in [BOB], ["team@a.example"], THREE:
        bank = firm.submit(ALICE, recipients, compose(subject="Tag me"))[BOB]
        assert opened(bank) == TEXT and values(bank.data, "Subject") == ["***SPAM***"]
    for recipients in [ANNA], [ANNA, ARTHUR]:
        mail = firm.receive(BOB, recipients, for_anna.replace(b"Our contract", b"Tag me"))[ANNA].data
        assert values(mail, "Subject") == ["[Signature verified] [Message decrypted] ***SPAM***"]


def test_aliases_can_be_expanded_behind_the_content_filter(firm_with, opened):
    firm = firm_with(after=EVERYWHERE + " receive_override_options=no_address_mappings")

    assert_right_copies(firm.submit(ALICE, ["team@a.example", CAROL, ANNA], MAIL), opened)
    got = firm.submit(ALICE, ["team@a.example", BORIS], MAIL)
    assert opened(got[BOB]) == opened(got[BORIS]) == TEXT


def test_content_filter_of_one_listener_sees_no_mail_of_another(firm_with, opened):
    firm = firm_with(ON_PORT_25)

    assert_right_copies(firm.submit(ALICE, THREE, MAIL), opened)
    assert scanned(firm) == {}


def test_filter_action_round_the_gate_gives_the_bank_ciphertext(firm, opened):
    sender = "alice+filter@a.example"

    got = firm.submit(sender, [BOB], MAIL)
    assert got[BOB].place == "partner" and opened(got[BOB]) == TEXT
    assert_right_copies(firm.submit(sender, THREE, MAIL), opened)


@pytest.mark.parametrize("others", [[], [BORIS, ERIN]], ids=["alone", "split"])
def test_filter_action_round_the_gate_gives_a_held_recipient_nothing(others, firm):
    got = firm.submit("alice+filter@a.example", ["hans@h.example", *others], MAIL, deferred=1)

    assert sorted(got) == others and all(is_encrypted(got[to].data) for to in others[:1])
    assert firm.flush(deferred=1) == firm.requeue(deferred=1) == {}
