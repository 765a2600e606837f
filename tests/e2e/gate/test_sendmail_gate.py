"""Sendmail's second daemon, set up with the lines that `sealgate init` prints."""

import getpass
import re
import subprocess
import tempfile
import time
from contextlib import closing
from pathlib import Path

import pytest

from tests.rig.command import run
from tests.rig.environment import PATIENCE, ROOT, Port, wait_until
from tests.rig.forwarding import REPROCESS, forward
from tests.rig.mail import (ALICE, ANNA, BOB, BORIS, CAROL, DAVE, MALLORY, OTHER_TEXT, SECRET, TEXT,
                            assert_refused, body, compose, is_encrypted, rule, values, verdict)
from tests.rig.mta.sendmail_lines import lines_of_init
from tests.rig.mta.smtp_client import Client
from tests.rig.mta.smtp_sink import Sink
from tests.rig.servers.opendkim import OpenDkim

pytestmark = pytest.mark.mta("sendmail")

# mx.a.example has the mailboxes and aliases. Mail for a.example goes on to another server.
ACCOUNT = getpass.getuser()
TEAM, ALL, FORWARDED, VIRTUAL, MAILBOX = (
    f"{name}@mx.a.example" for name in ("team", "all", ACCOUNT, "virtual", "nobody"))
ROUTED = "bob@routed.example"
STAMP = "X-Sealgate-Stamp"
HELP = "see https://intranet.a.example/secure-mail"
MAIL = compose()
FILES = {
    "aliases": f"team: {BOB}\nall: {BOB}, {CAROL}, {ANNA}\npostmaster: admin@broken.example\n",
    "virtusertable": f"{VIRTUAL} {BOB}\n",
    f"forward.{ACCOUNT}": f"{BOB}\n",
    "mailertable": "routed.example esmtp:[127.0.0.2]\n",
    "gate-mailertable": "d.example relay:[127.0.0.1]\nlost.example exit:69\nbroken.example exit:78\n",
}
FIRST_DAEMON = r"""
define(`ALIAS_FILE', `{folder}/aliases')
define(`confFORWARD_PATH', `{folder}/forward.$u')
FEATURE(`virtusertable', `text -k0 -v1 {folder}/virtusertable')
FEATURE(`mailertable', `text -k0 -v1 {folder}/mailertable')
define(`confFALLBACK_MX', `[127.0.0.2]')
define(`confFALLBACK_SMARTHOST', `[127.0.0.2]')
define(`confHOST_STATUS_DIRECTORY', `{folder}')
define(`LOCAL_MAILER_PATH', `[IPC]')
define(`LOCAL_MAILER_ARGS', `TCP [127.0.0.1] {mailboxes}')
define(`LOCAL_MAILER_EOL', `\r\n')
define(`LOCAL_MAILER_FLAGS', `Xa8')
"""
SECOND_DAEMON = """
FEATURE(`mailertable', `text -k0 -v1 {folder}/gate-mailertable')
define(`RELAY_MAILER_ARGS', `TCP $h {other_hop}')
MAILER_DEFINITIONS
Mexit, P=/usr/bin/awk, F=DFMu, A=awk BEGIN{{exit($h)}} $u
"""


@pytest.fixture(scope="session")
def folder():
    with tempfile.TemporaryDirectory(prefix="sealgate-", dir="/tmp") as name:
        for file, text in FILES.items():
            Path(name, file).write_text(text)
            Path(name, file).chmod(0o644)
        yield Path(name)


@pytest.fixture(scope="session")
def mailboxes():
    with closing(Sink()) as sink:
        yield sink


@pytest.fixture(scope="session")
def other_hop():
    with closing(Sink()) as sink:
        yield sink


@pytest.fixture
def make_site(tuned_site, folder, mailboxes, other_hop):
    def make(more="", **tuning):
        places = {"folder": folder, "mailboxes": mailboxes.port.number, "other_hop": other_hop.port.number}
        return tuned_site("a.example", gate=True, sendmail=FIRST_DAEMON.format(**places) + more,
                          sendmail_gate=SECOND_DAEMON.format(**places), **tuning)

    yield make
    assert mailboxes.take() + other_hop.take() == []


@pytest.fixture
def site(make_site):
    return make_site()


@pytest.fixture
def start(person):
    def start(site, sign="required", peers=(BOB,), **keys):
        return site.start_gateway(
            rule("bank", to=f"*@b.example, {ROUTED}", sign=sign, encrypt="required", help=HELP, **keys),
            [person(ALICE)], [person(each) for each in peers], trust=[person(ALICE).root],
            settings={"local_domains": "a.example, mx.a.example"})

    return start


@pytest.fixture
def opened(openssl, person):
    """The content of mail that is encrypted to Bob, and signed by Alice."""
    return lambda mail: openssl.verify_mail(openssl.decrypt_mail(mail, person(BOB)), person(ALICE).root)


def send(site, recipients, mail=MAIL, sender=ALICE, port=None, parameters=""):
    """Does not wait for the queues to empty."""
    with Client(port or site.mta.submission) as client:
        assert client.transact(sender, recipients, mail, parameters).code == 250


def wait_for_deferrals(site, since, count=1):
    wait_until(lambda: site.mta.log()[len(since):].count("stat=Deferred") >= count, site.mta.log)


def flush_until_empty(site):
    """A queue run skips a message that another process still has open."""
    wait_until(lambda: site.mta.flush() or not site.mta.queued() + site.mta.queued("gate-queue"),
               site.mta.log)
    return site.collect()


def copy_in(deliveries, recipient):
    [copy] = (each.data for each in deliveries if recipient in each.recipients)
    return copy


def one_line(mail):
    return b" ".join(mail.split()).decode()


def test_manual_has_the_lines_that_init_prints():
    manual = (ROOT / "docs/guide/sendmail.md").read_text()

    assert [block for block in lines_of_init() if f"```\n{block}```" not in manual] == []


@pytest.mark.parametrize("others", [[], [CAROL]], ids=["alone", "with-another"])
@pytest.mark.parametrize("address", [TEAM, VIRTUAL, FORWARDED], ids=["alias", "virtusertable", "forward"])
def test_recipient_behind_another_address_gets_signed_ciphertext(address, others, site, start, opened):
    start(site)

    outcome = site.submit(ALICE, [address, *others], MAIL)

    assert opened(outcome.copy_for(BOB)) == TEXT
    assert all(SECRET in outcome.copy_for(to) for to in others)
    assert not any(values(each.data, STAMP) for each in outcome.deliveries)


def test_mail_from_a_local_program_is_signed_for_the_members_of_an_alias(site, start, opened):
    start(site)

    site.mta.sendmail(ALICE, [ALL], MAIL.replace(b"\r\n", b"\n"))

    deliveries = site.collect()
    assert opened(copy_in(deliveries, BOB)) == TEXT
    assert SECRET in copy_in(deliveries, CAROL) and SECRET in copy_in(deliveries, ANNA)


def test_forwarded_incoming_mail_is_encrypted_and_never_signed(site, start, person, openssl):
    start(site, sign="if-possible")

    copy = site.receive(MALLORY, [FORWARDED], MAIL).copy_for(BOB)

    assert openssl.decrypt_mail(copy, person(BOB)) == TEXT


def test_mail_that_skips_the_entry_pass_is_encrypted_and_not_signed(site, start, person, openssl):
    start(site, sign="if-possible")

    subprocess.run(site.mta.command("sendmail", "-i", "-f", ALICE, BOB), env=site.mta.environment(),
                   input=MAIL.replace(b"\r\n", b"\n"), check=True, timeout=PATIENCE)

    assert openssl.decrypt_mail(copy_in(site.collect(), BOB), person(BOB)) == TEXT


CONTENTS = {
    "8bit": b"Content-Type: text/plain; charset=utf-8\r\nContent-Transfer-Encoding: 8bit\r\n\r\n\xc3\xa4\r\n",
    "unlabelled-8bit": b"\r\n\xe4\xf6\r\n",
    "base64": b"Content-Type: text/plain\r\nContent-Transfer-Encoding: base64\r\n\r\n5Pb8\r\n",
    "long-line": b"Content-Type: text/plain\r\n\r\n" + b"x" * 5000 + b"\r\n",
    "dots": b"Content-Type: text/plain\r\n\r\n.\r\n..\r\nFrom me\r\n\r\n\r\n",
    "long-parameter": b'Content-Type: multipart/mixed; boundary=x; name="' + b"n" * 1500
                      + b'"\r\n\r\n--x \r\n\r\nText\r\n',
    "8bit-header": "Content-Description: Договор\r\nContent-Length: 3\r\nContent-ID:\r\n\r\nx\r\n".encode(),
    "no-body": b"Content-Type: text/plain\r\n",
}


@pytest.mark.parametrize("content", CONTENTS)
@pytest.mark.parametrize("body_type", ["8BITMIME", "7BIT"])
def test_stamp_still_fits_the_message_at_the_gate(content, body_type, site, start, opened):
    start(site)
    mail = compose(CONTENTS[content], author='"Alice, of Sales" <Alice@A.example>', subject="long " * 300)

    outcome = site.submit(ALICE, [TEAM], mail, parameters=f"BODY={body_type}")

    assert opened(outcome.copy_for(BOB))


def test_requests_for_delivery_reports_pass_both_daemons(site, start):
    start(site)

    outcome = site.submit(ALICE, [f"<{VIRTUAL}> NOTIFY=SUCCESS ORCPT=rfc822;first@z.example"], MAIL,
                          parameters="ENVID=contract-7 RET=HDRS")

    report = one_line(outcome.copy_for(ALICE)).lower()
    assert "original-envelope-id: contract-7" in report and "action: relayed" in report
    assert re.search("original-recipient: rfc822; ?first@z.example", report)
    assert is_encrypted(outcome.copy_for(BOB))


def test_each_route_of_the_second_daemon_is_used(site, start, other_hop):
    start(site)

    outcome = site.submit(ALICE, [CAROL, DAVE], MAIL)

    assert [each.recipients for each in outcome.deliveries] == [(CAROL,)]
    assert [each.recipients for each in other_hop.take()] == [(DAVE,)]


def test_mailertable_of_the_first_daemon_leads_to_the_gate_too(site, start, person, openssl):
    start(site, sign="if-possible", peers=[ROUTED])

    send(site, [ROUTED], port=site.mta.reinject_inbound)

    assert openssl.decrypt_mail(copy_in(site.collect(), ROUTED), person(ROUTED)) == TEXT


def test_masquerading_still_works_and_costs_only_the_signature(make_site, start, person, openssl):
    site = make_site("MASQUERADE_AS(`a.example')FEATURE(`allmasquerade')")
    start(site, sign="if-possible")

    copy = site.submit(ALICE, [TEAM], compose(author="alice@mx.a.example", to=TEAM)).copy_for(BOB)

    assert (values(copy, "From"), values(copy, "To")) == ([ALICE], ["team@a.example"])
    assert openssl.decrypt_mail(copy, person(BOB)) == TEXT


def test_bounce_of_the_second_daemon_reaches_a_mailbox_and_quotes_no_body(site, start, mailboxes):
    start(site)
    site.sink.refusal = "550 5.1.1 no such user"

    assert site.submit(MAILBOX, [CAROL], MAIL, parameters="RET=FULL").deliveries == []

    [bounce] = mailboxes.take()
    assert bounce.recipients == ("nobody",) and b"no such user" in bounce.data and SECRET not in bounce.data


@pytest.mark.parametrize("sender", [BOB, TEAM])
def test_bounce_of_the_second_daemon_is_encrypted_where_a_rule_requires_it(sender, site, start, person,
                                                                           openssl):
    start(site, sign="if-possible")
    site.sink.refusal = "550 5.1.1 no such user"

    [bounce] = site.receive(sender, [CAROL], compose(author=sender)).deliveries

    assert bounce.recipients == (BOB,) and b"no such user" in openssl.decrypt_mail(bounce.data, person(BOB))


def test_warning_and_late_bounce_pass_the_gate_and_wait_for_the_first_daemon(site, start, person, openssl):
    start(site)
    site.sink.refusal = "451 4.3.0 try again later"
    before = site.mta.log()
    send(site, [CAROL], compose(author=BOB), BOB, site.mta.inbound)
    wait_for_deferrals(site, before)

    with site.mta.stopped("sendmail"):
        for count, timeout in enumerate(("queuewarn", "queuereturn"), 1):
            wait_until(lambda: site.mta.run_queue("gate", f"-OTimeout.{timeout}=1s", f"-qS{BOB}")
                       or time.sleep(0.2) or site.mta.log()[len(before):].count("mailer=back") == count,
                       site.mta.log)

    reports = [openssl.decrypt_mail(each.data, person(BOB)) for each in flush_until_empty(site)]
    assert sorted(re.findall(rb"Action: (\w+)", b"".join(reports))) == [b"delayed", b"failed"]


@pytest.mark.parametrize("domain, notices", [("lost.example", 0), ("broken.example", 1)])
def test_bounce_that_cannot_be_delivered_does_not_loop(domain, notices, site, start):
    """Sendmail reports a configuration error to the postmaster too, whose own route has that error."""
    start(site)
    before = site.mta.log()

    outcome = site.receive(f"erin@{domain}", [f"dave@{domain}"], MAIL)

    assert outcome.reply.code == 250 and outcome.deliveries == []
    failures = re.findall(r"to=<(\w+)@.*mailer=exit", site.mta.log()[len(before):])
    assert sorted(failures) == ["admin"] * notices + ["dave", "erin"]


def test_mail_waits_while_the_gate_is_down_and_takes_no_fallback(site, start, opened):
    start(site)
    before = site.mta.log()

    with site.mta.stopped("gate"):
        send(site, [TEAM])
        wait_for_deferrals(site, before)

    assert site.sink.take() == [] and "127.0.0.2" not in site.mta.log()[len(before):]
    assert opened(copy_in(flush_until_empty(site), BOB)) == TEXT


def test_mail_waits_while_sealgate_is_down(site, start, person, openssl):
    before = site.mta.log()

    send(site, [BOB], port=site.mta.reinject_inbound)

    wait_for_deferrals(site, before)
    assert site.sink.take() == []
    start(site, sign="if-possible")
    assert openssl.decrypt_mail(copy_in(flush_until_empty(site), BOB), person(BOB)) == TEXT


@pytest.mark.parametrize("recipients", [[BOB, CAROL], [ALL]], ids=str)
def test_only_the_recipient_without_a_certificate_is_bounced(recipients, site, start):
    start(site, peers=[], without_certificate="bounce")

    outcome = site.submit(ALICE, recipients, MAIL)

    report = outcome.copy_for(ALICE)
    assert BOB in one_line(report) and HELP in one_line(report) and SECRET not in report
    assert SECRET in outcome.copy_for(CAROL)
    assert not any(BOB in each.recipients for each in outcome.deliveries)


def test_held_mail_leaves_once_it_has_a_certificate_and_does_not_wait_for_other_held_mail(site, start, person,
                                                                                          opened):
    milter = start(site, peers=[], without_certificate="hold 3d")
    before = site.mta.log()
    for recipients in [BORIS], [BORIS], [BOB, CAROL], [BORIS]:
        send(site, recipients)
    wait_for_deferrals(site, before, 4)
    wait_until(lambda: len(site.mta.queued()) == 4 and not site.mta.queued("gate-queue"), site.mta.log)
    assert [each.recipients for each in site.sink.take()] == [(CAROL,)]

    assert run("cert", "import", "-c", milter.policy, person(BOB).cert).returncode == 0
    site.mta.flush()

    wait_until(lambda: len(site.mta.queued()) == 3 and not site.mta.queued("gate-queue"), site.mta.log)
    [delivery] = site.sink.take()
    assert delivery.recipients == (BOB,) and opened(delivery.data) == TEXT

    milter.edit_policy("hold 3d", "hold 1s")
    milter.reload()
    time.sleep(1)
    reports = flush_until_empty(site)
    assert [each.recipients for each in reports] == [(ALICE,)] * 3
    assert all("has waited for a certificate" in one_line(each.data) and SECRET not in each.data
               for each in reports)


def test_hold_is_refused_for_a_recipient_with_a_route_in_the_first_daemon(site, start):
    start(site, without_certificate="hold 3d")

    assert_refused(site.submit(ALICE, [ROUTED, CAROL], MAIL), "550 5.7.1", ROUTED)


@pytest.mark.parametrize("recipients", [[BOB, CAROL], [ALL]], ids=str)
def test_readable_copy_goes_only_to_the_relay(recipients, site, start, person, openssl):
    with closing(Sink()) as portal:
        start(site, peers=[], without_certificate=f"relay {portal.port}")

        outcome = site.submit(ALICE, recipients, MAIL)

        [relayed] = portal.take()
    assert relayed.recipients == (BOB,) and not values(relayed.data, STAMP)
    assert openssl.verify_mail(relayed.data, person(ALICE).root) == TEXT
    assert SECRET in outcome.copy_for(CAROL)
    assert not any(BOB in each.recipients for each in outcome.deliveries)


def test_listener_of_the_second_daemon_can_be_a_relay_that_requires_tls(tuned_site, start, folder):
    access = folder / "access"
    access.write_text("TLS_Rcpt:b.example VERIFY:128\n")
    access.chmod(0o644)
    with closing(Port()) as port:
        site = tuned_site("a.example", gate=True, sendmail_gate=f"""
DAEMON_OPTIONS(`Name=TLS-ONLY, Addr=127.0.0.1, Port={port.number}')
FEATURE(`access_db', `text -T<TMPF> -k0 -v1 {access}')""")
        start(site, peers=[], without_certificate=f"relay {port}")

        send(site, [BOB])

        wait_for_deferrals(site, "")
        assert "ruleset=tls_rcpt" in site.mta.log() and site.sink.take() == []
        access.write_text("")
        assert SECRET in copy_in(flush_until_empty(site), BOB)


@pytest.mark.parametrize("entrance", ["inbound", "reinject_inbound"])
@pytest.mark.parametrize("kind", ["forged", "moved"])
def test_stamp_that_is_forged_or_moved_earns_no_signature(kind, entrance, site, start, mailboxes, person,
                                                          openssl):
    start(site, sign="if-possible")
    site.submit(ALICE, [MAILBOX], MAIL)
    [stamp] = values(mailboxes.take()[0].data, STAMP)
    if kind == "forged":
        stamp = stamp[:20] + stamp[20:].swapcase()
    mail = compose(OTHER_TEXT if kind == "moved" else TEXT, extra=f"{STAMP}: {stamp}\r\n")

    send(site, [TEAM], mail, port=getattr(site.mta, entrance))

    assert body(openssl.decrypt_mail(copy_in(site.collect(), BOB), person(BOB))) == body(mail)


def test_verdicts_reach_the_server_that_has_the_mailboxes(site, start, person, openssl):
    start(site)
    mail = compose(openssl.encrypt_mail(openssl.sign_mail(TEXT, person(BOB)), person(ALICE)), author=BOB)

    outcome = site.receive(BOB, [ALICE, ANNA], mail)

    copy = outcome.copy_for(ALICE)
    assert SECRET in copy and verdict(copy) == "pass" and values(copy, "X-Sealgate-Decrypted")
    assert is_encrypted(outcome.copy_for(ANNA)) and not values(copy, STAMP)


def test_forged_verdict_in_mail_that_skipped_the_entry_pass_is_removed(site, start):
    start(site)
    forged = compose(author=BOB, extra="Authentication-Results: mx.a.example; smime=pass\r\n")

    send(site, [ALICE], forged, BOB, site.mta.reinject_inbound)

    assert verdict(copy_in(site.collect(), ALICE)) is None


def test_every_copy_has_one_valid_dkim_signature(make_site, start, folder):
    with closing(OpenDkim(folder, "a.example")) as opendkim:
        site = make_site(dkim=opendkim.socket)
        start(site, peers=[BOB, BORIS])

        outcome = site.submit(ALICE, [ALL, BORIS], compose(to=ALL))

        assert is_encrypted(outcome.copy_for(BOB)) and is_encrypted(outcome.copy_for(BORIS))
        for copy in map(outcome.copy_for, (BOB, BORIS, CAROL, ANNA)):
            assert len(values(copy, "DKIM-Signature")) == 1 and opendkim.verifies_elsewhere(copy)


@pytest.mark.parametrize("owner, stays", [(MAILBOX, True), (FORWARDED, False)])
def test_reprocessed_mail_reaches_a_mailbox_but_follows_no_forward_to_another_site(owner, stays, site, person,
                                                                                   openssl, mailboxes):
    milter = site.start_gateway("", [person(owner)], settings={"local_domains": "a.example, mx.a.example",
                                                               "reprocess_address": REPROCESS})
    request = forward(compose(openssl.encrypt_mail(TEXT, person(owner)), BOB, owner), author=owner)

    outcome = site.submit(owner, [REPROCESS], request, login=owner.partition("@")[0])

    assert outcome.reply.code == 250 and not any(SECRET in each.data for each in outcome.deliveries)
    assert [SECRET in each.data for each in mailboxes.take()] == [True] * stays
    assert ("is not forwarded to another site" in milter.log()) != stays


@pytest.mark.parametrize("address", [TEAM, FORWARDED], ids=["alias", "forward"])
def test_gate_records_a_sticky_member_who_then_gets_no_plaintext(address, site, person, openssl):
    milter = site.start_gateway(rule(encrypt="sticky"), peers=[person(BOB)],
                                settings={"local_domains": "a.example, mx.a.example"})
    assert openssl.decrypt_mail(site.submit(ALICE, [address], MAIL).copy_for(BOB), person(BOB)) == TEXT

    assert run("cert", "block", "-c", milter.policy, BOB).returncode == 0

    assert_refused(site.submit(ALICE, ["bob+x@b.example"], MAIL), "550", "blocked")
    outcome = site.submit(ALICE, [address, CAROL], MAIL)
    assert SECRET in outcome.copy_for(CAROL)
    assert sorted(to for each in outcome.deliveries for to in each.recipients) == [ALICE, CAROL]
