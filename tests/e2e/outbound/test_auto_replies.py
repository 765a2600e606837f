"""Out-of-office replies have the null sender, as bounces do, but can be signed without signing bounces."""

import pytest

from tests.peers.framing import multipart
from tests.rig.mail import (ALICE, ANNA, BOB, CAROL, PROTECT, SIGN, TEXT, as_sent, assert_refused, compose,
                            is_signed, section)

AUTO = "Auto-Submitted: auto-replied\r\n"
REPLY = compose(extra=AUTO)
REPLIES = [compose(extra=extra) for extra in (
    AUTO,
    "Auto-Submitted:\r\n Auto-Replied (vacation); owner-email=alice@a.example\r\n",
    "auto-submitted: auto-generated\r\nx-ms-exchange-generated-message-source: Mailbox Rules Agent\r\n",
    f"X-MS-Exchange-Inbox-Rules-Loop: {ALICE}\r\n",
    "X-Auto-Response-Suppress: All\r\n",
    "X-Autoreply: yes\r\n",
    "Precedence: auto_reply\r\n")]
REPORTS = [
    compose(multipart("multipart/report; report-type=delivery-status", TEXT), extra=AUTO),
    compose(multipart("Multipart/Report; report-type=disposition-notification", TEXT), extra=AUTO),
    compose(extra=AUTO + "X-Failed-Recipients: gone@a.example\r\n"),
    compose(extra=AUTO + "X-MS-Exchange-Message-Is-Ndr:\r\n"),
    compose(author="Mail System <MAILER-DAEMON@a.example>", extra=AUTO),
    compose(author="postmaster@a.example", extra=AUTO),
    compose(extra="Auto-Submitted: no\r\n"),
    compose()]
ON = {"sign_auto_replies": "yes"}


def signed(site, mails):
    return [mail for mail in mails if is_signed(site.submit("", [BOB], mail).copy_for(BOB))]


def test_automatic_replies_are_signed_and_reports_are_not(site_a, person):
    staff = [person(ALICE), person("postmaster@a.example"), person("mailer-daemon@a.example")]
    site_a.start_gateway(SIGN, staff, settings=ON)

    assert signed(site_a, REPLIES + REPORTS) == REPLIES


def test_by_default_a_reply_passes_unchanged(site_a, person):
    milter = site_a.start_gateway(SIGN, [person(ALICE)])

    assert as_sent(site_a.submit("", [BOB], REPLY).copy_for(BOB)) == REPLY
    assert "not signed: the message is an automatic reply" in milter.log()
    assert is_signed(site_a.submit(ALICE, [BOB], REPLY).copy_for(BOB))


def test_sign_bounces_signs_both(site_a, person):
    site_a.start_gateway(SIGN, [person(ALICE)], settings={"sign_bounces": "yes"})

    assert signed(site_a, [REPLY, REPORTS[0]]) == [REPLY, REPORTS[0]]


def test_reply_through_a_submitter_is_signed_without_the_setting(site_a, person):
    connector = section("submitter exchange", networks="127.0.0.1", header="X-Org: a", may_sign="*@a.example")
    site_a.start_gateway(connector + SIGN, [person(ALICE)])
    ours = b"X-Org: a\r\n"

    assert signed(site_a, [ours + REPLY, ours + REPORTS[0], b"X-Org: m\r\n" + REPLY]) == [ours + REPLY]


@pytest.mark.parametrize("setting", ["sign_auto_replies", "sign_bounces"])
def test_reply_that_cannot_be_signed_is_not_refused(setting, site_a, person):
    milter = site_a.start_gateway(SIGN, [person(ANNA)], settings={setting: "yes"})

    assert as_sent(site_a.submit("", [BOB], REPLY).copy_for(BOB)) == REPLY
    assert f"not signed: there is no identity for <{ALICE}>" in milter.log()


def test_reply_earns_no_signature_for_a_stranger_or_for_another_login(site_a, person):
    site_a.start_gateway(SIGN, [person(ALICE)], settings=ON)

    assert not is_signed(site_a.receive("", [BOB], REPLY).copy_for(BOB))
    assert not is_signed(site_a.submit("", [BOB], REPLY, login="anna").copy_for(BOB))


def test_required_encryption_holds_for_a_reply(site_a, person, openssl):
    site_a.start_gateway(PROTECT, [person(ALICE)], [person(BOB)], settings=ON)

    inner = openssl.decrypt_mail(site_a.submit("", [BOB], REPLY).copy_for(BOB), person(BOB))

    assert openssl.verify_mail(inner, person(ALICE).root) == TEXT
    assert_refused(site_a.submit("", [CAROL], REPLY), "550 5.7.1", "requires encryption")
