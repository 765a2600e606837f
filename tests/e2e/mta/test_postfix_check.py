"""`sealgate check --postfix` reports each setting that would leak or lose mail, and prints the fix."""

import re

import pytest

from tests.rig.command import DONE, WRONG_CALL
from tests.rig.mail import ALICE, BOB, CAROL, SECRET, compose, is_encrypted, is_signed, rule
from tests.rig.mta.interface import Tuning
from tests.rig.mta.site import open_site
from tests.rig.postconf import COPIES, DKIM, PORT_25, PORT_587, US, Settings, service

pytestmark = pytest.mark.mta("postfix")

WITH_DKIM = (f"postconf -e smtpd_milters={US},{DKIM} non_smtpd_milters={US},{DKIM}\n"
             f"postconf -P {PORT_25}/smtpd_milters={DKIM},{US} {COPIES}/smtpd_milters={DKIM}\n")
NO_SIZE_KEY = "sed -i /^message_size_limit/d etc/*.conf\n"


PROBLEMS = {
    "accept": ("postconf -e milter_default_action=accept", "is accept: while sealgate is down, mail leaves"),
    "reject": ("postconf -e milter_default_action=Reject", "refused permanently"),
    "quarantine": ("postconf -e milter_default_action=quarantine", "as plaintext once released"),
    "accept on one port": (f"postconf -P {PORT_587}/milter_default_action=accept", f"{PORT_587} is accept"),
    "accept in the list": (f"postconf -e 'smtpd_milters={{ {US}, default_action = accept }}'", "is accept"),
    "accept by reference": ("postconf -e lax=accept 'milter_default_action=${lax}'", "is accept"),
    "old protocol": ("postconf -e milter_protocol=2", "milter protocol 2"),
    "no listener": (f"postconf -MX {COPIES}", "no re-injection listener at 127.0.0.1:10026"),
    "open listener": (f"postconf -F {COPIES}/service=10026", "open to the network"),
    "open on all addresses": (f"postconf -F {COPIES}/service=0.0.0.0:10026", "open to the network"),
    "listener calls us": (f"postconf -PX {COPIES}/smtpd_milters", "calls sealgate again"),
    "listener does not relay": (f"postconf -P {COPIES}/mynetworks=192.0.2.0/24", "does not relay"),
    "listener wants TLS": (f"postconf -P {COPIES}/smtpd_tls_security_level=encrypt", "by plain SMTP"),
    "few processes": (f"postconf -F {COPIES}/process_limit=2", "process limit of 2"),
    "few connections": (f"postconf -P {COPIES}/smtpd_client_event_limit_exceptions=", "takes 50 connections"),
    "copies to port 25": ("sed -i s/:10026/:25/ etc/*.conf", "names a port for ordinary mail"),
    "no submission": (f"postconf -MX {PORT_587}", "no listener is labelled ORIGINATING"),
    "unlabelled": (f"postconf -PX {PORT_587}/milter_macro_daemon_name", "so its mail leaves unsigned"),
    "label in main.cf": ("postconf -e milter_macro_daemon_name=ORIGINATING", "inherits"),
    "label on port 25": (f"postconf -P {PORT_25}/milter_macro_daemon_name=ORIGINATING", "from anybody"),
    "open submission": (f"postconf -F {PORT_587}/service=submission", "from anybody"),
    "login for all": ("postconf -e 'milter_macro_defaults={auth_authen}=alice'", "gives every client"),
    "sendmail(1)": ("postconf -e non_smtpd_milters=", "mail from sendmail(1) bypasses sealgate"),
    "no cleanup": ("postconf -MX local-cleanup/unix", "which is not in master.cf"),
    "SMTP": ("postconf -e smtpd_milters=", "as smtpd_milters does not list"),
    "no_milters": (f"postconf -P {PORT_587}/receive_override_options=no_milters", "has no_milters"),
    "postscreen": (f"postconf -F {PORT_25}/command=postscreen\n"
                   "postconf -M 'smtpd/pass=smtpd pass - - y - - smtpd -o smtpd_milters='",
                   "forged verdicts"),
    "path outside the chroot": ("postconf -e smtpd_milters=unix:$PWD/queue/sealgate/milter.sock",
                                "inside its chroot"),
    "socket outside the chroot": ("sed -i s,/queue/sealgate/,/, etc/*.conf", "runs chrooted"),
    "bounces": ("postconf -X bounce_size_limit", "bounce_size_limit = 50000"),
    "size key too high": ("postconf -e message_size_limit=5000000", "10240000, but Postfix has 5000000"),
    "DKIM signs first": (f"{WITH_DKIM}postconf -P {PORT_587}/smtpd_milters={DKIM},{US}",
                         "signs with DKIM before"),
    "DKIM by its port": (f"postconf -e non_smtpd_milters=inet:localhost:8891,{US}", "signs with DKIM before"),
    "DKIM verifies last": (f"{WITH_DKIM}postconf -PX {PORT_25}/smtpd_milters", "verifies DKIM after"),
    "no DKIM on copies": (f"{WITH_DKIM}postconf -P {COPIES}/smtpd_milters=", "without a DKIM signature"),
    "DKIM on strangers": (f"{WITH_DKIM}sed -i /^reinject_inbound/d etc/*.conf", "your DKIM signature"),
    "filter's return": ("postconf -e content_filter=smtp:127.0.0.1:10024\n"
                        + service("127.0.0.1:10025", "content_filter="), "deletes its own verdicts"),
    "piped filter": ("postconf -M 'scan/unix=scan unix - n n - - pipe user=nobody argv=/bin/cat'\n"
                     f"postconf -P {PORT_25}/content_filter=scan:", "is a pipe"),
    "proxy filter": (f"postconf -P {PORT_25}/smtpd_proxy_filter=127.0.0.1:10024", "see no content"),
}


GATELESS_PROBLEMS = {
    "listener takes less": (f"postconf -P {COPIES}/message_size_limit=5000000", "other mail has 10240000"),
    "listener announces more": (f"{NO_SIZE_KEY}postconf -P {COPIES}/message_size_limit=0",
                                "only some of its recipients"),
    "cleanup takes less": (f"{NO_SIZE_KEY}postconf -P cleanup/unix/message_size_limit=5000000",
                           "other mail has 5000000"),
    "listener inherits TLS": ("postconf -e smtpd_tls_security_level=encrypt", "by plain SMTP"),
}


@pytest.mark.parametrize("name", [*PROBLEMS, *GATELESS_PROBLEMS])
def test_problem_is_named_and_the_printed_lines_mend_it(connected, connected_without_gate, tmp_path, name):
    installation = (connected if name in PROBLEMS else connected_without_gate).copy(tmp_path)
    mistake, words = (PROBLEMS | GATELESS_PROBLEMS)[name]
    installation.shell(mistake)

    status, told = installation.check()
    assert status == WRONG_CALL and re.search(f"problem: .*{re.escape(words)}", told), told

    installation.follow(told if name in PROBLEMS else told.partition("the policy has no gate")[0])
    status, again = installation.check()
    assert status == DONE, told + again


WARNINGS = {
    "milter is down": ("postconf -e mail_owner=daemon; rm queue/sealgate/milter.sock", "start sealgate"),
    "observing": ("postconf -e milter_default_action=accept; sed -i '/^.gateway/a mode = observe' etc/*.conf",
                  "fix it before you enforce"),
    "unsigned sendmail(1)": ("postconf -PX pickup/unix/cleanup_service_name", "is not labelled ORIGINATING"),
    "scanner after us": (f"postconf -e non_smtpd_milters={US},unix:clamav/milter.ctl", "it sees ciphertext"),
    "size key too low": ("postconf -e message_size_limit=50000000", "Postfix would take"),
    "size key without a limit": ("postconf -e message_size_limit=0", "but Postfix has 0"),
    "unknown milter": (f"postconf -e non_smtpd_milters=inet:localhost:4444,{US}", "cannot tell whether"),
    "private listener": (service("127.0.0.1:2525", "smtpd_milters="), "mail that bypasses all rules"),
    "table in a database": ("postconf -e smtpd_milter_maps=ldap:/etc/postfix/milters", "cannot read"),
}


@pytest.mark.parametrize("doubt, words", WARNINGS.values(), ids=WARNINGS)
def test_doubtful_setting_gets_a_warning_and_passes(installation, doubt, words):
    installation.shell(doubt)

    status, told = installation.check()

    assert status == DONE and re.search(f"warning: .*{re.escape(words)}", told), told


@pytest.mark.parametrize("change", [
    "true",
    f"{NO_SIZE_KEY}postconf -e message_size_limit=0",
    WITH_DKIM,
    "postconf -e 'non_smtpd_milters=$smtpd_milters' milter_default_action=TempFail",
    f"postconf -e milter_default_action=accept {{,non_}}smtpd_milters='{{ {US}, default_action=tempfail }}'",
    f"postconf -PX {COPIES}/smtpd_milters\n"
    f"postconf -P {COPIES}/receive_override_options=no_milters,"
    "no_address_mappings,no_unknown_recipient_checks",
    f"postconf -e inet_interfaces=loopback-only; postconf -F {COPIES}/service=10026",
    service("submission", "milter_macro_daemon_name=ORIGINATING", "smtpd_sasl_auth_enable=yes",
            "smtpd_relay_restrictions=permit_sasl_authenticated,reject"),
])
def test_sound_settings_get_no_finding(installation, change):
    installation.shell(change)

    installation.assert_sound()


def test_client_that_a_table_exempts_is_named(installation):
    table = installation.folder / "milters"
    table.write_text(f"# Scanners\n192.0.2.0/24\n  DISABLE\n192.0.3.0/24 {US}\n")
    installation.shell(f"postconf -P {PORT_25}/smtpd_milter_maps=cidr:{table}")

    status, told = installation.check()
    assert status == WRONG_CALL and "mail from 192.0.2.0/24 bypasses" in told and "192.0.3.0" not in told

    table.write_text(re.search(f"# in {table}: (.*\n)", told)[1])
    installation.assert_sound()


@pytest.mark.parametrize("modes, words", [
    ("700 666", "may not enter the socket's folder"), ("755 600", "may not write to")])
def test_socket_that_postfix_cannot_use_is_named(installation, modes, words):
    installation.shell("postconf -e mail_owner=daemon\n"
                       "chmod {} queue/sealgate; chmod {} queue/sealgate/milter.sock".format(*modes.split()))

    status, told = installation.check()

    assert status == WRONG_CALL and words in told and "install -d -m 2750" in told


@pytest.mark.parametrize("damage, words", [
    ("rm master.cf", "master.cf: No such file"), (": >master.cf; cool", "master.cf has no services"),
    ("echo nonsense >>main.cf; cool", "missing '='")])
def test_settings_that_cannot_be_read_do_not_pass(installation, damage, words):
    installation.shell(damage)

    status, told = installation.check()

    assert status == WRONG_CALL and words in told


def test_real_postfix_leaks_where_the_check_says_and_no_longer_after_its_lines(person):
    unconnected = "non_smtpd_milters =\nsmtpd_milters =\nmilter_default_action = accept"
    with open_site("a.example", Tuning(postfix=unconnected), "postfix") as site:
        settings = Settings(site.mta.folder)
        milter = site.start_gateway(rule(sign="required", encrypt="if-possible"), [person(ALICE)],
                                    [person(BOB)])
        assert SECRET in site.submit(ALICE, [BOB], compose()).copy_for(BOB)
        assert "overriding earlier entry" not in site.mta.log()

        settings.shell("postconf -e mail_owner=no-such-user")  # under fakeroot, Postfix has our own rights
        status, told = settings.sealgate("check", "-c", milter.policy, "--postfix")
        assert status == WRONG_CALL and "it leaves as plaintext" in told
        settings.follow(told.partition("the policy has no gate")[0])
        assert settings.sealgate("check", "-c", milter.policy, "--postfix")[0] == DONE
        settings.shell("postconf -e mail_owner=daemon")
        site.mta.restart()

        outcome = site.submit(ALICE, [BOB, CAROL], compose())
        assert is_encrypted(outcome.copy_for(BOB)) and is_signed(outcome.copy_for(CAROL))
        site.mta.sendmail(ALICE, [BOB], compose())
        assert [is_encrypted(each.data) for each in site.collect()] == [True]
        site.stop_gateway()
        assert site.submit(ALICE, [BOB], compose()).reply.code == 451


def test_reprocess_address_that_postfix_would_refuse_is_named_and_added(installation):
    installation.shell("postconf -e mydestination=a.example\n"
                       "sed -i '/^.gateway/a reprocess_address = decrypt@a.example' etc/sealgate.conf")

    installation.assert_named_and_mended("warning", "decrypt@a.example is reprocess_address")
