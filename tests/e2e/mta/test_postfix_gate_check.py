"""`sealgate check --postfix` names each fault of the gate and each way round it, with its fix."""

import re

import pytest

from tests.rig.command import DONE, WRONG_CALL
from tests.rig.environment import ROOT
from tests.rig.postconf import (COPIES, DKIM, GATE, INBOUND_COPIES, PORT_25, PORT_587, US, Installation,
                                in_policy,
                                service)

pytestmark = pytest.mark.mta("postfix")

CLAMAV, SCANNER = "unix:clamav/milter.ctl", "smtp:[127.0.0.1]:10024"
RELAY = "127.0.0.1:10030/inet"
UNMAPPED = "receive_override_options=no_address_mappings"
WAY_BACK = service("127.0.0.1:10025", "content_filter=", "smtpd_milters=", UNMAPPED)
EXPANDING_WAY_BACK = service("127.0.0.1:10025", "content_filter=", "smtpd_milters=")
WITH_DKIM = (f"postconf -e smtpd_milters={US},{DKIM} non_smtpd_milters={US},{DKIM}\n"
             f"postconf -P {PORT_25}/smtpd_milters={DKIM},{US} {COPIES}/smtpd_milters={DKIM}\n")


def fallback(action):
    return (f"sed -i '/^.rule everyone/i [rule bank]\\nto = *@bank.example\\nencrypt = required\\n"
            f"without_certificate = {action}' etc/sealgate.conf\n")


def relay(*options):
    return fallback("relay 127.0.0.1:10030") + service("127.0.0.1:10030", *options)


def gate_key(value):
    return f"sed -i 's/^gate =.*/gate = {value}/' etc/sealgate.conf\n"


def generic(*entries):
    return table("smtp_generic_maps", *entries)


def table(name, *entries):
    lines, kind = "\n".join(entries), "regexp" if entries[0].startswith("/") else "hash"
    return f"echo '{lines}' >{name}; postconf -e {name}={kind}:$PWD/{name}\n"


def filter_action(pattern):
    return (f"{WAY_BACK}echo '{pattern} FILTER {SCANNER}' >scan\n"
            f"postconf -P {PORT_25}/smtpd_sender_restrictions=check_sender_access,regexp:$PWD/scan\n")


PORTAL = "content_filter=smtp:[portal.example]"


@pytest.fixture
def gateless(connected_without_gate, tmp_path):
    return connected_without_gate.copy(tmp_path)


PROBLEMS = {
    "no listener": (f"postconf -MX {GATE}", "no listener for the gate at 127.0.0.1:10028"),
    "no transport": ("postconf -MX gate-direct/unix", "no smtp service named gate-direct"),
    "no cleanup": ("postconf -MX gate-cleanup/unix", "no cleanup service named gate-cleanup"),
    "no resolver": ("postconf -MX gate-rewrite/unix", "no trivial-rewrite service named gate-rewrite"),
    "usual resolver": ("postconf -PX qmgr/unix/rewrite_service_name",
                       "qmgr/unix has rewrite_service_name = rewrite, so mail bypasses the gate"),
    "relay domains": ("postconf -PX gate-rewrite/unix/relay_transport",
                      "relay_transport = relay, so mail bypasses"),
    "transport table": ("postconf -PX gate-rewrite/unix/transport_maps; postconf -e "
                        "transport_maps=static:smtp",
                        "transport_maps = static:smtp, so mail bypasses"),
    "route table": ("postconf -e sealgate_route=static:DUNNO", "the right sealgate_route"),
    "route table last": ("postconf -e 'milter_header_checks=static:OK $sealgate_route'",
                         "does not begin with"),
    "own milter checks": ("postconf -P local-cleanup/unix/milter_header_checks=",
                          "in local-cleanup/unix, milter_h"),
    "no macros": ("postconf -X milter_macro_defaults", "in main.cf, milter_macro_defaults lacks"),
    "own macros": (f"postconf -P {PORT_587}/milter_macro_defaults=j=x",
                   f"in {PORT_587}, milter_macro_defaults"),
    "filter of sendmail(1)": (f"{WAY_BACK}postconf -P pickup/unix/content_filter={SCANNER}",
                              "another content_filter than its cleanup service"),
    "open": (f"postconf -F {GATE}/service=10028", "the gate 10028/inet is open to the network"),
    "fails open": (f"postconf -P {GATE}/milter_default_action=accept", "does not wait at the gate"),
    "fails open in the list": (f"postconf -P '{GATE}/smtpd_milters={{{US},default_action=accept}}'",
                               "is accept"),
    "old protocol": (f"postconf -P {GATE}/milter_protocol=2", "speaks milter protocol 2"),
    "no milter": (f"postconf -P {GATE}/smtpd_milters=", "does not call sealgate"),
    "DKIM at the gate": (f"postconf -P {GATE}/smtpd_milters={US},{DKIM}", f"also calls {DKIM}"),
    "unlabelled": (f"postconf -PX {GATE}/milter_macro_daemon_name", "may take its mail for new mail"),
    "label on port 25": (f"postconf -P {PORT_25}/milter_macro_daemon_name=GATE", "skips the entry pass"),
    "no last resort": (f"postconf -P {GATE}/content_filter=", "gets no route from sealgate"),
    "gate expands": (f"postconf -P {GATE}/receive_override_options=", "get further recipients"),
    "gate refuses": (f"postconf -P {GATE}/smtpd_sender_restrictions=reject_unknown_sender_domain",
                     "may refuse mail that Postfix has already accepted"),
    "attached route": ("postconf -PX gate-cleanup/unix/nested_header_checks", "can choose its route"),
    "small gate": (f"postconf -PX {GATE}/message_size_limit", "can bounce there"),
    "small cleanup": ("postconf -P gate-cleanup/unix/message_size_limit=10240100", "can bounce there"),
    "fallback relay": ("postconf -PX gate/unix/smtp_fallback_relay; postconf -e "
                       "smtp_fallback_relay=b.example",
                       "bypasses the gate whenever the gate defers it"),
    "source address": ("postconf -PX gate/unix/smtp_bind_address; postconf -e smtp_bind_address=192.0.2.1",
                       "an address that the gate refuses"),
    "moved": (gate_key("127.0.0.1:10040"), "is labelled GATE, but the policy has gate = 127.0.0.1:10040"),
    "other host": (gate_key("192.0.2.1:10028"), "is not a loopback address"),
    "mail port": (gate_key("127.0.0.1:25"), "names a port that has another use"),
    "no key": ("sed -i '/^gate =/d' etc/sealgate.conf", "but the policy has no gate key"),
    "copies expand": (f"postconf -PX {COPIES}/receive_override_options",
                      "a second time, so mail is duplicated"),
    "copies unchecked": (f"postconf -P {COPIES}/{UNMAPPED},no_header_body_checks",
                         "has no_header_body_checks"),
    "copies unrouted": (f"postconf -PX {COPIES}/cleanup_service_name", "copies skip their content filter"),
    "filter to a relay": ("postconf -e 'content_filter=smtp:[relay.example]'",
                          "in main.cf lets mail bypass the gate; "
                          "route this mail with relayhost, transport_maps or "
                          "sender_dependent_default_transport_maps"),
    "filter by MX": (f"postconf -P {PORT_587}/content_filter=smtp:",
                     f"on {PORT_587} lets mail bypass the gate"),
    "filter's return relays": (f"postconf -e content_filter={SCANNER}\n"
                               + service("127.0.0.1:10025", "content_filter=smtp:relay.example",
                                         "smtpd_milters="),
                               "smtp:relay.example on 127.0.0.1:10025/inet lets mail bypass"),
    "another instance": (f"postconf -e content_filter={SCANNER}", "no listener that takes it back"),
    "default next hop": (f"{WAY_BACK}postconf -e content_filter=smtp "
                         "default_filter_nexthop=[127.0.0.1]:10024",
                         "goes to that host instead"),
    "generic maps": (generic("root alice@isp.example") + "postconf -PX relay/unix/smtp_generic_maps",
                     "the transport relay applies smtp_generic_maps a second time behind the gate"),
    "FILTER for all mail": (filter_action("/^/"), f"several copies skips FILTER {SCANNER}"),
    "FILTER before aliases": (filter_action("/.*/") + f"postconf -e {UNMAPPED}",
                              "even decrypted ones, and their aliases are not expanded"),
    "probes": ("postconf -e smtpd_recipient_restrictions=reject_unverified_recipient "
               "relay_transport=smtp:[b.example]",
               "does not have the relay_transport of main.cf"),
    "probes by table": ("postconf -e smtpd_recipient_restrictions=reject_unverified_recipient "
                        "'transport_maps=regexp:{{/@(b)$$/ smtp:$$1.example}}'",
                        "the transport_maps of main.cf"),
    "loop": ("postconf -e 'default_transport=gate:[127.0.0.1]:10028'", "back to the gate, so mail loops"),
    "loop by relayhost": ("postconf -e 'relayhost=[localhost]:10028'", "back to the gate, so mail loops"),
    "unscanned copies": (f"postconf -P {PORT_25}/smtpd_milters={US},{CLAMAV}",
                         "decrypted copies are not scanned"),
    "DKIM beside a scanner": (f"postconf -P {PORT_25}/smtpd_milters={US},{CLAMAV} "
                              f"{INBOUND_COPIES}/smtpd_milters={CLAMAV},{DKIM}", "your DKIM signature"),
    "relay by a table": (relay("smtpd_milters=", f"smtpd_milter_maps=static:{US}", PORTAL, UNMAPPED),
                         f"the relay listener {RELAY} may call sealgate again"),
    "relay calls us": (relay(PORTAL, UNMAPPED), f"the relay listener {RELAY} calls sealgate"),
    "relay to the gate": (relay("smtpd_milters=", UNMAPPED), "sends its mail back to the gate"),
    "relay expands": (relay("smtpd_milters=", PORTAL), "who get the readable copy too"),
    "open relay listener": (relay("smtpd_milters=", PORTAL, UNMAPPED) + f"postconf -F {RELAY}/service=10030",
                            "the relay listener 10030/inet is open to the network"),
}

WARNINGS = {
    "long hold": (fallback("hold 7d"), "longer than Postfix's maximal_queue_lifetime = 5d"),
    "short queue": (fallback("hold 3d") + "postconf -e maximal_queue_lifetime=48h",
                    "the mail bounces earlier"),
    "suspends": ("postconf -X gate_destination_concurrency_failed_cohort_limit", "stop all mail for minutes"),
    "rate delay": ("postconf -X gate_destination_rate_delay; postconf -e default_destination_rate_delay=5s",
                   "all mail together gets this delay"),
    "own generic maps": ("postconf -P 'relay/unix/smtp_generic_maps=inline:{x@c.example=y@b.example}'",
                         "its own smtp_generic_maps"),
    "no size key": ("sed -i /^message_size_limit/d etc/sealgate.conf",
                    "cannot learn Postfix's message_size_limit"),
    "unknown recipients": (f"postconf -P {COPIES}/{UNMAPPED}", "refuses unknown recipients"),
    "unfiltered copies": (f"{WAY_BACK}postconf -P {PORT_25}/content_filter={SCANNER}",
                          f"the re-injection listener {INBOUND_COPIES} does not"),
    "FILTER for some mail": (filter_action("/@b/"), f"several copies skips FILTER {SCANNER}"),
    "FILTER in place of content_filter": (
        filter_action("/^/") + "postconf -e content_filter=smtp:[127.0.0.1]:10022\n"
        "postconf -P 127.0.0.1:1002{6,7}/inet/content_filter=smtp:[127.0.0.1]:10022",
        f"meet the content filter smtp:[127.0.0.1]:10022 in place of FILTER {SCANNER}"),
    "unknown later milter": (f"postconf -P {PORT_25}/smtpd_milters={US},inet:localhost:4444",
                             "does not see the decrypted copies"),
    "trusted hosts": (WITH_DKIM + in_policy("trusted_networks = 192.0.2.0/24, 2001:db8::/32"),
                      "hosts in 192.0.2.0/24,2001:db8::/32 can submit on smtp/inet"),
    "connector": (WITH_DKIM + "printf '[submitter exchange]\\nnetworks = 192.0.2.7\\nmay_sign = "
                  "*@a.example\\n' "
                  ">>etc/sealgate.conf", "so their DKIM signatures break"),
}


@pytest.mark.parametrize("name", [*PROBLEMS, *WARNINGS])
def test_finding_goes_away_after_its_lines(installation, name):
    mistake, words = (PROBLEMS | WARNINGS)[name]
    installation.shell(mistake)

    installation.assert_named_and_mended("problem" if name in PROBLEMS else "warning", words)


ROUTE = "FILTER smtp:[relay.example]"
TABLES = {
    "indexed": (f"# Partners\nb.example OK\nc.example\n  # by their own relay\n  {ROUTE}\n",
                "postconf -e smtpd_recipient_restrictions=check_recipient_access,proxy:hash:$PWD/table"),
    "class": ("c.example filter smtp:[relay.example]\r\n",
              "postconf -e smtpd_restriction_classes=partners "
              "partners=check_sender_access,texthash:$PWD/table"),
    "header": (f"if /^Subject:/\n/a b\\/ c/i {ROUTE}\nendif\n",
               "postconf -e header_checks=regexp:$PWD/table"),
    "body": (f"!|a b|!/c d/ {ROUTE}\n", "postconf -P local-cleanup/unix/body_checks=pcre:$PWD/table"),
    "added by a milter": (f"/^X-Spam/ {ROUTE}\n",
                          "postconf -e \"milter_header_checks=\\$sealgate_route,regexp:$PWD/table\""),
}


@pytest.mark.parametrize("text, setting", TABLES.values(), ids=TABLES)
def test_filter_action_that_is_a_route_is_named_with_its_file(installation, text, setting):
    table = installation.folder / "table"
    table.write_text(text)
    installation.shell(setting)

    assert f"# in {table}: remove each {ROUTE}" in installation.check()[1]
    installation.assert_named_and_mended("problem", "lets mail bypass the gate",
                                         "sed -i /relay.example/d table")


OWN_STEPS = {
    "inline": ("problem", f"postconf -e 'smtpd_sender_restrictions=inline:{{ a=OK, {{ b = {ROUTE} }} }}'",
               f"{ROUTE} in inline:", "postconf -X smtpd_sender_restrictions"),
    "senders choose": ("problem", "postconf -e 'header_checks=$sealgate_route'", "FILTER $1 in regexp:",
                       "postconf -X header_checks"),
    "loop in a table": ("problem",
                        "echo 'b.example smtp:[127.0.0.1]:10028' >t; postconf -e transport_maps=hash:$PWD/t",
                        "back to the gate", ": >t"),
    "database": ("warning", "postconf -e smtpd_sender_restrictions=check_sender_access,mysql:/etc/senders.cf",
                 "cannot read mysql:/etc/senders.cf (it is not a text file)",
                 "postconf -X smtpd_sender_restrictions"),
    "no source": ("warning", "postconf -e header_checks=regexp:$PWD/t", "No such file", ": >t"),
    "pipe": ("warning", "mkfifo t; postconf -e header_checks=regexp:$PWD/t", "not an ordinary file",
             "rm t; : >t"),
    "large": ("warning", "truncate -s 17M t; postconf -e header_checks=regexp:$PWD/t", "larger than 16 MiB",
              ": >t"),
    "second FILTER": ("warning",
                      filter_action("/^/") + "sed -i '1i /@b/ FILTER smtp:[127.0.0.1]:10022' scan\n"
                      f"postconf -P {INBOUND_COPIES}/content_filter={SCANNER}",
                      "in place of FILTER smtp:[127.0.0.1]:10022", "sed -i 1d scan"),
    "mapped to a mailbox": ("warning", generic("@exchange.lan @mx.a.example"),
                            "gets the route for mydestination in place of the default route",
                            ": >smtp_generic_maps"),
    "shared domain": ("problem",
                      generic("x@c.example x@mx.a.example", "@in.lan @mx.a.example")
                      + table("transport_maps", "in.lan smtp:[in]"),
                      'with the entry "@in.lan @mx.a.example"', ": >smtp_generic_maps"),
    "mapped by a pattern": ("warning",
                            generic("/(.*)@lan/ $1@r.example") + "postconf -e relay_domains=r.example",
                            "that it changes gets the route for relay_domains", "postconf -X relay_domains"),
    "mapped off its route": ("warning",
                             generic("x@in.lan x@c.example") + table("transport_maps", ".LAN smtp:[in]"),
                             "gets the default route in place of smtp:[in] from hash:",
                             "echo 'x@c.example smtp:[in]' >>transport_maps"),
    "mapped sender": ("warning",
                      generic("alice alice@isp.example")
                      + table("sender_dependent_relayhost_maps", "@mx.a.example [partner]"),
                      "looks up the mapped sender in sender_dependent_relayhost_maps",
                      "echo 'alice@isp.example [partner]' >>sender_dependent_relayhost_maps"),
    "mapped login": ("warning",
                     generic("alice alice@isp.example")
                     + table("smtp_sasl_password_maps", "alice@mx.a.example a:b")
                     + "postconf -e smtp_sender_dependent_authentication=yes",
                     "looks up the mapped sender in smtp_sasl_password_maps",
                     "echo 'alice@isp.example a:b' >>smtp_sasl_password_maps"),
    "generic database": ("warning", "postconf -e smtp_generic_maps=ldap:/etc/generic.cf",
                         "cannot tell whether smtp_generic_maps change a route",
                         "postconf -X smtp_generic_maps"),
    "transport database": ("warning",
                           generic("x@c.example y@c.example") + "postconf -e transport_maps=ldap:/t.cf",
                           "cannot read ldap:/t.cf", "postconf -X transport_maps"),
    "relay to port 25": ("problem", fallback("relay 127.0.0.1:25"), "which takes other mail",
                         "sed -i s/127.0.0.1:25/portal.example:25/ etc/sealgate.conf"),
}


@pytest.mark.parametrize("kind, mistake, words, step", OWN_STEPS.values(), ids=OWN_STEPS)
def test_finding_goes_away_after_the_step_that_it_describes(installation, kind, mistake, words, step):
    installation.shell(mistake)

    installation.assert_named_and_mended(kind, words, step)


SOUND = {
    "routes": "postconf -e 'relayhost=[relay.example]:465' transport_maps=ldap:/etc/routes.cf "
    "always_bcc=x@a.example",
    "smarthost": "postconf -e smtp_tls_wrappermode=yes smtp_tls_security_level=encrypt "
    "smtp_sasl_auth_enable=yes "
                 "smtp_fallback_relay=b.example smtp_bind_address=192.0.2.1 smtp_header_checks=static:IGNORE "
                 "default_destination_rate_delay=5s default_transport_rate_delay=1s",
    "strict server": "postconf -e smtpd_tls_security_level=encrypt smtpd_reject_unlisted_sender=yes "
    "soft_bounce=yes "
                     "smtpd_sender_restrictions=check_policy_service,inet:127.0.0.1:10023 "
    "smtpd_recipient_limit=5 "
                     "smtpd_discard_ehlo_keywords=dsn mynetworks=192.0.2.0/24 body_checks=static:HOLD",
    "home": generic("root alice@isp.example", "@localhost alice@isp.example", "@old.lan alice@isp.example",
                    "cron@mx.a.example root@mx.a.example")
    + table("smtp_sasl_password_maps", "[isp.example] a:b") + "postconf -e relayhost=[isp.example]",
    "home with a pattern": generic("/.*/ alice@isp.example"),
    "other addresses have routes": generic("x@c.example y@c.example")
    + table("transport_maps", "p.example smtp:p")
    + table("sender_dependent_relayhost_maps", "z@c.example [partner]"),
    "later milter that may refuse": f"postconf -P {{{PORT_25},{INBOUND_COPIES}}}/smtpd_milters={CLAMAV}\n"
    f"postconf -P {PORT_25}/smtpd_milters={US},{CLAMAV},unix:opendmarc/sock",
    "loopback is trusted": in_policy("trusted_networks = 127.0.0.0/8"),
    "connector alone": f"postconf -MX {PORT_587}\nprintf '[submitter exchange]\\nnetworks = 192.0.2.7\\n"
                       "may_sign = *@a.example\\n' >>etc/sealgate.conf",
    "amavis": f"{EXPANDING_WAY_BACK}postconf -e content_filter={SCANNER} {UNMAPPED}\n"
              f"postconf -P {{{COPIES},{INBOUND_COPIES}}}/content_filter={SCANNER} "
              f"127.0.0.1:10025/inet/receive_override_options= "
              f"'smtp/inet/smtpd_sender_restrictions=$tag'\npostconf -e 'tag=static:{{FILTER {SCANNER}}}'",
    "scanner on copies": f"postconf -P {PORT_25}/smtpd_milters={US},{CLAMAV} "
    f"{INBOUND_COPIES}/smtpd_milters={CLAMAV}",
    "relay listener": relay("smtpd_milters=", PORTAL, UNMAPPED),
    "portal": fallback("relay 127.0.0.1:8025"),
    "hold": fallback("hold 5d"),
    "probes": "postconf -e smtpd_recipient_restrictions=reject_unverified_recipient",
    "word in a pattern": "postconf -e 'header_checks=regexp:{{/a FILTER smtp:b/ REJECT no FILTER smtp:c}}'",
}


@pytest.mark.parametrize("change", SOUND.values(), ids=SOUND)
def test_sound_settings_get_no_finding(installation, change):
    installation.shell(change)

    installation.assert_sound()


def test_old_postfix_is_named_and_gets_no_lines_that_it_cannot_read(gateless):
    gateless.shell("postconf -e mail_version=3.5.25\n" + in_policy("gate = 127.0.0.1:10028"))

    status, told = gateless.check()

    assert status == WRONG_CALL and "needs Postfix 3.7 or later, but this is Postfix 3.5.25" in told
    assert "sealgate_route" not in told


def test_gate_key_alone_is_a_problem_until_postfix_has_the_gate(gateless):
    gateless.shell(in_policy("gate = 127.0.0.1:10028"))

    gateless.assert_named_and_mended("problem", "but Postfix has no gate")


def test_building_the_gate_keeps_a_filter_that_the_copies_have(gateless):
    gateless.shell(f"{WAY_BACK}postconf -P {COPIES}/content_filter={SCANNER}")

    gateless.assert_named_and_mended("warning", "the policy has no gate")

    assert gateless.shell(f"postconf -Ph {COPIES}/content_filter") == f"{SCANNER}\n"


def test_gate_does_not_take_the_port_of_a_content_filter(gateless):
    gateless.shell(in_policy("gate = 127.0.0.1:10028") + f"postconf -e content_filter={SCANNER}\n"
                   + WAY_BACK.replace("10025", "10028"))

    gateless.assert_named_and_mended("problem", "names a port that has another use")

    assert "\ngate = 127.0.0.1:10029\n" in gateless.policy.read_text()


def test_exposure_without_the_gate_is_a_warning_whose_lines_build_the_gate(gateless):
    (gateless.folder / "t").write_text("/a/ REDIRECT x@b.example\n/b/ PASS\n/c/ HOLD why\n/d/ BCC "
                                       "y@b.example\n")
    gateless.shell(f"""
        postconf -e virtual_alias_maps=hash:/v canonical_maps=hash:/c
        postconf -e smtp_generic_maps=inline:{{root=x@isp.example}}
        postconf -e always_bcc=x@a.example
        postconf -e sender_bcc_maps=hash:/s recipient_bcc_maps=hash:/r header_checks=regexp:$PWD/t
        postconf -P {PORT_25}/smtpd_milters={CLAMAV},{US},unix:spamass/sock
        postconf -P {INBOUND_COPIES}/smtpd_milters=unix:spamass/sock
        sed -i /^message_size_limit/d etc/sealgate.conf""")

    told = gateless.check()[1]

    added, skipped, held = re.findall(r"warning: without the gate, (.*)", told)
    assert all(word in added for word in (
        "virtual_alias_maps", "; alias_maps", "canonical_maps", "smtp_generic_maps", "always_bcc",
        "sender_bcc_maps",
        "recipient_bcc_maps", "REDIRECT in", "BCC in", ".forward"))
    assert "PASS in" in skipped and CLAMAV in skipped and "HOLD in" in held
    assert "spamass/sock comes after sealgate: if it refuses or quarantines a message, copies" in told
    gateless.assert_named_and_mended("warning", "the policy has no gate")
    assert "\ngate = 127.0.0.1:10028\n" in gateless.policy.read_text()


GATELESS = {
    "inbound filter": (f"{EXPANDING_WAY_BACK}postconf -P {PORT_25}/content_filter={SCANNER}",
                       "copies skip the filter",
                       f"{INBOUND_COPIES}/content_filter", SCANNER),
    "outbound route": (f"postconf -P {PORT_587}/content_filter=smtp:b.example {PORT_587}/{UNMAPPED}",
                       "copies skip the filter", f"{COPIES}/content_filter", "smtp:b.example"),
    "one listener for both": (f"{EXPANDING_WAY_BACK}postconf -P {PORT_25}/content_filter={SCANNER}\n"
                              f"postconf -MX {INBOUND_COPIES}; sed -i /^reinject_inbound/d etc/sealgate.conf",
                              "copies skip the filter", f"{INBOUND_COPIES}/content_filter", SCANNER),
    "unexpanded": (f"postconf -P {COPIES}/{UNMAPPED}", "copies for an alias do not reach its members",
                   f"{COPIES}/receive_override_options", "no_unknown_recipient_checks"),
    "scanner": (f"postconf -P {PORT_25}/smtpd_milters={US},{CLAMAV}", "decrypted copies are not scanned",
                f"{INBOUND_COPIES}/smtpd_milters", CLAMAV),
}


@pytest.mark.parametrize("mistake, words, option, value", GATELESS.values(), ids=GATELESS)
def test_copies_are_treated_like_the_original_without_the_gate_too(gateless, mistake, words, option, value):
    gateless.shell(mistake)

    status, told = gateless.check()
    assert status == WRONG_CALL and re.search(f"problem: .*{words}", told), told

    gateless.follow(told.partition("the policy has no gate")[0])
    assert gateless.check()[0] == DONE
    assert gateless.shell(f"postconf -Ph {option}") == f"{value}\n"


def blocks_of(page, heading):
    section = (ROOT / "docs/guide" / page).read_text().split(f"# {heading}\n")[1].split("\n## ")[0]
    return re.findall(r"(?ms)^```\w*\n(.*?)^```", section)


def test_manuals_lines_build_the_gate_by_hand(gateless):
    for name, lines in zip(("main.cf", "master.cf"), blocks_of("gate.md", "Setting up by hand"), strict=True):
        with open(gateless.folder / name, "a") as file:
            file.write(lines)
    gateless.shell(in_policy("gate = 127.0.0.1:10028"))

    status, told = gateless.check()

    assert status == DONE, told


def test_manuals_lines_remove_the_gate(installation):
    [commands] = blocks_of("gate.md", "Removing the gate")
    installation.shell(generic("root alice@isp.example") + "sed -i '/^gate =/d' etc/sealgate.conf\n"
                       "postconf -M 'own/unix=own unix - - y - - smtp -o smtp_generic_maps=static:x'\n"
                       "postconf -e 'milter_header_checks=$sealgate_route static:DUNNO'\n" + commands)

    status, told = installation.check()

    assert status == DONE and "the policy has no gate" in told, told
    assert not re.search(r"\bgate\b|gate_", installation.shell("postconf -n; postconf -M"))
    assert installation.shell("postconf -h milter_{header_checks,macro_defaults}") == "static:DUNNO\n\n"
    options = installation.shell("postconf -P '*/*/smtp_generic_maps'")
    assert options == "own/unix/smtp_generic_maps = static:x\n"


def test_init_does_not_take_the_port_of_a_filter_that_only_a_table_names(tmp_path):
    new = Installation.of_debian(tmp_path)
    new.shell(filter_action("/^/").replace("10024", "10026"))

    new.follow(new.sealgate("init", "--domain", "a.example", "-c", new.policy)[1])

    assert ":10026" not in new.policy.read_text()


def test_manuals_relay_listener_gets_no_finding(installation):
    [lines] = blocks_of("gate.md", "Relaying mail for a recipient without a certificate")
    with open(installation.folder / "master.cf", "a") as file:
        file.write(lines)
    installation.shell(fallback("relay 127.0.0.1:10030"))

    installation.assert_sound()


HAVE_OWN_CASES = {"milter_macro_daemon_name", "milter_protocol", "smtp_bind_address", "smtpd_milters"}
NEED_NO_FINDING = {
    "syslog_name", "in_flow_delay", "soft_bounce", "smtpd_error_sleep_time", "smtpd_hard_error_limit",
    "smtpd_authorized_xforward_hosts", "smtpd_sasl_auth_enable", "local_header_rewrite_clients",
    "smtp_send_xforward_command", "disable_mime_output_conversion"}


@pytest.mark.parametrize("owner", [GATE, "gate/unix", "gate-direct/unix", "gate-cleanup/unix"])
def test_every_option_that_can_do_harm_is_named_when_it_has_another_value(installation, owner):
    names = {*re.findall(r"/(\w+) =", installation.shell(f"postconf -P {owner}"))}
    names -= NEED_NO_FINDING | HAVE_OWN_CASES
    installation.shell("postconf -P " + " ".join(f"{owner}/{name}=7" for name in names))

    told = installation.check()[1]

    assert len(names) > 4 and {*re.findall(rf"{owner} has (\w+) = 7", told)} == names
    installation.follow(told)
    installation.assert_sound(told)
