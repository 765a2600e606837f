"""`sealgate init` writes a policy that works, and prints settings that the MTA accepts."""

import re
import shlex
import subprocess

import pytest

from tests.rig.command import DONE, WRONG_CALL, fails, sealgate
from tests.rig.mail import ALICE, BOB, SECRET, compose
from tests.rig.mta.sendmail import MACROS
from tests.rig.mta.sendmail_lines import lines_in
from tests.rig.postconf import Settings

pytestmark = pytest.mark.mta("postfix")


@pytest.fixture
def postfix(tmp_path):
    return Settings.of_debian(tmp_path)


@pytest.fixture
def policy(tmp_path):
    return tmp_path / "new etc/sealgate.conf"


def init(postfix, policy, *options):
    status, told = postfix.sealgate("init", "-c", policy, "--domain", "a.example", *options)
    assert status == DONE, told
    return told


def test_first_policy_signs_once_a_key_is_imported_as_it_says(postfix, policy, person, openssl, tmp_path):
    told = init(postfix, policy, "--state", tmp_path / "state")
    alice = person(ALICE)
    files = {"CERTIFICATE": alice.cert, "KEY": alice.key, "ROOT": alice.root}
    for line in re.findall(r"(?m)^    sealgate (cert import .* (?:KEY|ROOT))$", told):
        sealgate(*(files.get(word, word) for word in shlex.split(line)))

    sealgate("filter", "-c", policy, "--from", ALICE, "--to", BOB, "--out", tmp_path / "out", stdin=compose())

    [copy] = (tmp_path / "out").iterdir()
    assert SECRET in openssl.verify_mail(copy.read_bytes(), alice.root)
    assert (policy.parent / "identities").stat().st_mode & 0o007 == 0


def test_first_policy_reads_every_folder_that_is_made_for_it(postfix, policy):
    init(postfix, policy)

    assert {each.name for each in policy.parent.iterdir() if each.is_dir()} == {
        *re.findall(r"(?m)^(\w+) = \1\b", policy.read_text())} == {"identities", "peers", "trust", "crls"}


@pytest.mark.parametrize("limit, written", [(25_000_000, ["25000000"]), (0, [])])
def test_first_policy_has_the_size_limit_that_postfix_has(limit, written, postfix, policy):
    postfix.shell(f"postconf -e message_size_limit={limit}")

    init(postfix, policy)

    assert re.findall(r"(?m)^message_size_limit = (\S+)", policy.read_text()) == written


def test_lines_for_postfix_satisfy_the_check_and_can_be_pasted_twice(postfix, policy):
    told = init(postfix, policy)
    assert postfix.sealgate("check", "-c", policy, "--postfix")[0] == WRONG_CALL

    postfix.follow(told)
    once = postfix.shell("postconf -n; postconf -M")
    postfix.follow(told)

    assert postfix.shell("postconf -n; postconf -M") == once
    assert postfix.sealgate("check", "-c", policy, "--postfix")[0] == DONE


def test_lines_keep_what_a_site_has_and_put_its_dkim_in_order(postfix, policy):
    dkim, us = "inet:localhost:8891", "unix:sealgate/milter.sock"
    postfix.shell(f"""
        postconf -e smtpd_milters={dkim} 'non_smtpd_milters=$smtpd_milters' milter_default_action=accept
        postconf -e milter_macro_daemon_name=ORIGINATING
        postconf -e smtpd_data_restrictions=check_policy_service,inet:127.0.0.1:10026
        postconf -M 'submission/inet=submission inet n - y - - smtpd -o smtpd_sasl_auth_enable=yes'""")

    postfix.follow(init(postfix, policy))

    def milters(service):
        found = postfix.shell(f"postconf -Pxh {service}/inet/smtpd_milters; postconf -xh smtpd_milters")
        return re.findall(r"\w+:[\w/:.]+", found.splitlines()[0])

    assert postfix.sealgate("check", "-c", policy, "--postfix")[0] == DONE
    assert "reinject = 127.0.0.1:10027" in policy.read_text()
    assert [milters(each) for each in ("smtp", "submission", "127.0.0.1:10027", "127.0.0.1:10028",
                                       "127.0.0.1:10029")] == [[dkim, us], [us, dkim], [dkim], [], [us]]
    assert "smtpd_sasl_auth_enable=yes" in postfix.shell("postconf -M submission/inet")


@pytest.mark.parametrize("mta", ["postfix", "sendmail"])
def test_first_policy_has_the_gate_and_the_settings_for_ordinary_mail_programs(postfix, policy, mta):
    init(postfix, policy, "--mta", mta)

    assert {"gate = 127.0.0.1:10028", "signatures = strip-national", "national_signatures = known-readers",
            "sign_auto_replies = yes"} <= {*re.findall(r"(?m)^(\w+ = \S+) +# \w", policy.read_text())}


def test_gate_gets_the_port_that_is_given_and_the_other_listeners_avoid_it(postfix, policy):
    postfix.follow(init(postfix, policy, "--gate", "127.0.0.1:10026"))

    assert re.findall(r"(?m)^(\w+) = 127.0.0.1:(\d+)", policy.read_text()) == [
        ("reinject", "10027"), ("reinject_inbound", "10028"), ("gate", "10026")]
    assert postfix.shell("postconf -Ph 127.0.0.1:10026/inet/milter_macro_daemon_name") == "GATE\n"


def test_lines_keep_the_sites_own_tables_macros_and_overrides(postfix, policy):
    postfix.shell("""
        postconf -e 'milter_header_checks=regexp:{ {/^X-Spam: (yes)/ WARN $$1} }'
        postconf -e 'milter_macro_defaults=j=$myorigin'
        postconf -e receive_override_options=no_header_body_checks
        postconf -e 'transport_maps=inline:{ {b.example = smtp:c} }'
        postconf -P 'cleanup/unix/milter_header_checks=regexp:/dev/null'""")

    told = init(postfix, policy)
    postfix.follow(told)
    once = postfix.shell("postconf -n; postconf -M")
    postfix.follow(told)

    assert postfix.shell("postconf -n; postconf -M") == once
    assert "\nmilter_header_checks = $sealgate_route,regexp:{ {/^X-Spam: (yes)/ WARN $$1} }\n" in once
    assert "\nmilter_macro_defaults = j=$myorigin,{sealgate_filter=" in once
    assert "\nreceive_override_options = no_header_body_checks\n" in once
    assert "milter_header_checks=$sealgate_route,regexp:/dev/null" in once
    assert postfix.shell("postconf -Pxh gate-rewrite/unix/address_verify_transport_maps") == (
        "inline:{ {b.example = smtp:c} }\n")
    assert postfix.sealgate("check", "-c", policy, "--postfix")[0] == DONE
    assert postfix.shell("postconf 2>&1 >/dev/null") == ""


def test_route_round_the_gate_is_named_and_left_for_the_administrator(postfix, policy):
    postfix.shell("postconf -e 'content_filter=smtp:[relay.example]'")

    told = init(postfix, policy)
    postfix.follow(told)

    assert "problem: content_filter = smtp:[relay.example] in main.cf lets mail bypass the gate" in told
    assert postfix.shell("postconf -h content_filter") == "smtp:[relay.example]\n"


def test_old_postfix_gets_no_gate_and_is_told_why(postfix, policy):
    postfix.shell("postconf -e mail_version=3.6.4")

    told = init(postfix, policy)

    assert "the gate needs Postfix 3.7 or later, but this is Postfix 3.6.4" in told
    assert "\ngate =" not in policy.read_text() and "sealgate_route" not in told


def test_lines_for_sendmail_build_its_configuration(postfix, policy):
    told = init(postfix, policy, "--mta", "Sendmail")

    def build(lines, end):
        source = "\n".join(["include(`m4/cf.m4')", "OSTYPE(`linux')", lines, end])
        return subprocess.run(["m4", "-D_CF_DIR_=./", "-D_NO_MAKEINFO_"], cwd=MACROS, input=source + "\n",
                              capture_output=True, text=True, check=True).stdout

    server, client = build(lines_in(told).settings, "MAILER(`smtp')"), build(lines_in(told).submit, "")

    assert "\nXsealgate, S=unix:/run/sealgate/milter.sock, F=T," in server
    assert "\nO InputMailFilters" not in server
    listeners = re.findall(r"\nO DaemonPort.* Port=(\d+)(.*)", server)
    assert {(port, "sealgate" in rest) for port, rest in listeners} == {
        ("25", True), ("587", True), ("10025", True), ("10026", False), ("10027", False)}
    assert "A=TCP $h 10025" in client
    assert all(re.search(r"\nO PrivacyOptions=.*nobodyreturn", each) for each in (server, client))


def test_domains_are_written_as_the_policy_reads_them(postfix, policy):
    init(postfix, policy, "--domain", "Пример.рф", "--domain", "A.Example")

    assert "local_domains = a.example, xn--e1afmkfd.xn--p1ai\n" in policy.read_text()


def test_existing_policy_stays_as_it_is(postfix, policy):
    policy.parent.mkdir()
    policy.write_text("ours")

    assert "exists" in fails(WRONG_CALL, "init", "-c", policy, "--domain", "a.example",
                             env=postfix.environment)
    assert policy.read_text() == "ours" and list(policy.parent.iterdir()) == [policy]


@pytest.mark.parametrize("options, words", [
    ([], "--domain"),
    (["--domain", "alice@a.example"], "--domain"),
    (["--domain", "*"], "every address in the world"),
    (["--domain", "a.example, b.example"], "repeat it"),
    (["--domain", "a.example\n[rule]"], "line breaks"),
    (["--domain", "a.example", "--mta", "exim"], "--mta"),
    (["--domain", "a.example", "--reinject", "10026:"], "--reinject"),
    (["--domain", "a.example", "--gate", "10028:"], "--gate"),
    (["--domain", "a.example", "--gate", "127.0.0.1:26", "--reinject", "127.0.0.1:26"], "a port of its own"),
    (["--domain", "a.example", "--socket", "tcp/8890"], "--socket"),
])
def test_wrong_call_names_the_option_and_writes_nothing(postfix, policy, options, words):
    assert words in fails(WRONG_CALL, "init", "-c", policy, *options, env=postfix.environment)
    assert not policy.parent.exists()
