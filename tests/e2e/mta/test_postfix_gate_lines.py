"""The lines of `sealgate check --postfix` build a gate that works in a real Postfix."""

import tempfile
from contextlib import closing, contextmanager
from pathlib import Path

import pytest

from tests.rig.command import DONE
from tests.rig.environment import Port, wait_until
from tests.rig.mail import ALICE, BOB, CAROL, ERIN, SECRET, compose, is_encrypted, is_signed, rule, values
from tests.rig.mta.interface import Tuning
from tests.rig.mta.site import open_site
from tests.rig.mta.smtp_client import Client
from tests.rig.mta.smtp_sink import Sink
from tests.rig.postconf import Settings
from tests.rig.servers.opendkim import OpenDkim

pytestmark = pytest.mark.mta("postfix")

TEAM = "team@a.example"
ALIAS = f"virtual_alias_maps = inline:{{{{{TEAM} = {BOB}, {CAROL}}}}}\n"
RULES = rule("secret", to=BOB, sign="required", encrypt="required")


@contextmanager
def upgraded(person, tuning, rules=RULES, later="", **keys):
    """A site without the gate, after the gate key and the check's lines. `later` are commands after those."""
    with open_site("a.example", tuning, "postfix") as site:
        settings = Settings(site.mta.folder)
        milter = site.start_gateway(rules, [person(ALICE)], [person(BOB)], settings={
            "gate": site.mta.gate, "reinject_inbound": site.mta.reinject_inbound, **keys})

        def check():
            return settings.sealgate("check", "-c", milter.policy, "--postfix")

        settings.shell("postconf -e mail_owner=no-such-user")  # under fakeroot, Postfix has our own rights
        settings.follow(check()[1])
        status, told = check()
        assert status == DONE, told
        settings.shell("postconf -e mail_owner=daemon")
        settings.shell(later.replace("SUBMISSION", f"{site.mta.submission}/inet"))
        site.mta.has_gate = True
        site.mta.restart()
        yield site
        assert "warning: unused parameter" not in site.mta.log()


def test_later_changes_to_main_cf_do_not_reach_the_gate(person):
    both = {  # the value for main.cf, and the one that the site's own services get
        "smtp/unix": {"smtp_tls_security_level": ("encrypt", "none"), "smtp_tls_wrappermode": ("yes", "no"),
                      "smtp_sasl_auth_enable": ("yes", "no"), "smtp_body_checks": ("static:IGNORE", ""),
                      "smtp_never_send_ehlo": ("yes", "no")},
        "cleanup/unix": {"header_checks": ("static:REJECT", ""), "body_checks": ("static:REJECT", "")},
        "SUBMISSION": {
            "smtpd_sender_restrictions": ("reject", ""), "smtpd_milter_maps": ("static:DISABLE", ""),
            "smtpd_tls_security_level": ("encrypt", "none"), "mynetworks": ("192.0.2.0/24", "127.0.0.1"),
            "smtpd_upstream_proxy_protocol": ("haproxy", ""), "smtpd_reject_unlisted_sender": ("yes", "no")},
    }
    later = "".join(f"postconf -e {name}={general}; postconf -P {owner}/{name}={own}\n"
                    for owner, rows in both.items() for name, (general, own) in rows.items())
    later += ("postconf -e default_destination_rate_delay=1h smtp_destination_rate_delay=0 "
              "smtpd_recipient_limit=1")

    with upgraded(person, Tuning(postfix=ALIAS), later=later) as site:
        outcome = site.submit(ALICE, [TEAM], compose())

        assert is_encrypted(outcome.copy_for(BOB)) and SECRET in outcome.copy_for(CAROL)


def test_largest_message_that_postfix_accepts_gets_through_the_gate(person):
    limit = 100_000
    with upgraded(person, Tuning(postfix=f"message_size_limit = {limit}"), message_size_limit=limit) as site:
        for lines in range(limit // 100, 0, -1):
            outcome = site.submit(ALICE, [CAROL], compose() + (b"x" * 98 + b"\r\n") * lines)
            if outcome.reply.code == 250:
                break

        assert lines < limit // 100 and len(outcome.copy_for(CAROL)) > limit - 1500


def test_new_mail_passes_at_once_after_an_outage(person):
    with upgraded(person, Tuning()) as site:
        site.stop_gateway()
        for _ in range(12):
            with Client(site.mta.reinject, None, "127.0.0.1") as client:
                client.transact(ALICE, [BOB], compose(), "")
        wait_until(lambda: len(site.mta.queued("deferred")) == 12, site.mta.log)
        assert not site.sink.take()

        site.start_gateway(RULES, [person(ALICE)], [person(BOB)])
        with Client(site.mta.submission, None, "127.0.0.1") as client:
            client.transact(ALICE, [CAROL], compose(), "")

        wait_until(site.sink.take, site.mta.log)
        assert "suspended" not in site.mta.log()


@pytest.mark.parametrize("recipients", [[TEAM], [TEAM, ERIN], [BOB, CAROL]], ids=" ".join)
def test_filter_whose_return_expands_aliases_sees_each_message_and_nothing_loops(person, recipients):
    """The usual settings for Amavis. Postfix hands the mail straight to the return listener."""
    with closing(Port()) as back:
        tuning = Tuning(
            postfix=f"{ALIAS}virtual_alias_domains = a.example\n"
                    f"content_filter = smtp:[127.0.0.1]:{back.number}\n"
                    "receive_override_options = no_address_mappings",
            master=f"{back} inet n - n - - smtpd -o content_filter= -o smtpd_milters=\n"
                   "  -o myhostname=filter.test -o receive_override_options=no_unknown_recipient_checks\n")
        with upgraded(person, tuning, RULES + rule("signed", to=ERIN, sign="required")) as site:
            outcome = site.submit(ALICE, recipients, compose())

            assert is_encrypted(outcome.copy_for(BOB)) and SECRET in outcome.copy_for(CAROL)
            assert all(each.data.count(b"by filter.test") == 1 for each in outcome.deliveries)


def test_address_verification_asks_the_real_server(person):
    with closing(Sink()) as inner:
        async def refuse_strangers(server, session, envelope, address, options):
            envelope.rcpt_tos.append(address)
            return "250 ok" if address == ALICE else "550 5.1.1 no such mailbox"

        setattr(inner, "handle_RCPT", refuse_strangers)
        tuning = Tuning(master="verify unix - - n - 1 verify\n", postfix=f"""
            transport_maps = inline:{{ {{ a.example = smtp:[127.0.0.1]:{inner.port.number} }} }}
            smtpd_recipient_restrictions = reject_unverified_recipient
            address_verify_map =
            address_verify_poll_delay = 1s
            address_verify_poll_count = 10""".replace("            ", ""))
        with upgraded(person, tuning) as site:
            refusal = site.receive(BOB, ["nobody@a.example"], compose(author=BOB)).reply
            assert "no such mailbox" in str(refusal)
            assert site.receive(BOB, [ALICE], compose(author=BOB)).reply.code == 250
            assert [each.recipients for each in inner.take()] == [(ALICE,)]


def test_trusted_hosts_on_port_25_get_a_valid_dkim_signature(person):
    with tempfile.TemporaryDirectory(prefix="sealgate-dkim-", dir="/tmp") as folder:
        with closing(OpenDkim(Path(folder), "a.example", "b.example")) as opendkim:
            with upgraded(person, Tuning(dkim=opendkim.socket), rule(sign="required"),
                          trusted_networks="127.0.0.1") as site:
                copy = site.receive(ALICE, [CAROL], compose()).copy_for(CAROL)

            assert is_signed(copy) and len(values(copy, "DKIM-Signature")) == 1
            assert opendkim.verifies_elsewhere(copy)
