"""/metrics, /health and the example alerts. promtool checks the format."""

import http.client
import os
import re
import socket
import sqlite3
import subprocess
import time
from contextlib import ExitStack, closing, suppress
from pathlib import Path

import pytest

from tests.rig.command import AS_ROOT, WRONG_CALL, fails, sealgate
from tests.rig.environment import BUILD, LOOPBACK, PATIENCE, ROOT, Port
from tests.rig.gateway import write_policy
from tests.rig.mail import ALICE, ANNA, BOB, BORIS, CAROL, ENCRYPT, EXPIRED, rule, section
from tests.rig.mta.milter_client import Connection, Refused, compose, running, send
from tests.rig.pki.revocation_ca import DAY, RevokingCa, stamp
from tests.rig.profiles import GOST
from tests.rig.small_disk import Disk

# The package is promtool since Debian 13, and prometheus before.
PROMTOOL = BUILD / ("promtool" if (BUILD / "promtool").exists() else "prometheus") / "usr/bin/promtool"
ALERTS = ROOT / "dist/alerts.yml"
BODY = b"Text\r\n"


def promtool(*arguments, stdin=None):
    done = subprocess.run([PROMTOOL, *arguments], input=stdin, capture_output=True, text=True)
    return done.returncode, done.stdout + done.stderr


class Page:
    def __init__(self, text):
        self.text = text

    def values(self, name, **labels):
        found = re.findall(rf"(?m)^sealgate_{name}({{.*}})? (\S+)$", self.text)
        return [float(value) for given, value in found
                if all(f'{key}="{wanted}"' in given for key, wanted in labels.items())]

    def value(self, name, **labels):
        [only] = self.values(name, **labels)
        return only

    def assert_valid(self):
        assert promtool("check", "metrics", stdin=self.text) == (0, "")
        series = [line.rpartition(" ")[0] for line in self.text.splitlines() if not line.startswith("#")]
        assert len(series) == len(set(series))


class Monitored:
    """Starts gateways that have their metrics on one port."""

    def __init__(self, folder, stack):
        self.folder, self.stack, self.port = folder, stack, stack.enter_context(closing(Port()))

    def policy(self, *arguments, name="a", settings={}, **keys):
        return write_policy(self.folder / name, "a.example", *arguments, **keys,
                            settings={"metrics": self.port, **settings})

    def start(self, *arguments, **keys):
        return self.stack.enter_context(running(self.policy(*arguments, **keys)))

    def connect(self):
        return self.stack.enter_context(socket.create_connection((LOOPBACK, self.port.number), PATIENCE))

    def get(self, path):
        with closing(http.client.HTTPConnection(LOOPBACK, self.port.number, timeout=PATIENCE)) as client:
            client.request("GET", path)
            response = client.getresponse()
            return response.status, response.read().decode()

    def scrape(self):
        status, text = self.get("/metrics")
        assert status == 200
        return Page(text)


@pytest.fixture
def site(folder):
    with ExitStack() as stack:
        yield Monitored(folder, stack)


def submit(milter, *recipients):
    return send(milter, compose(ALICE, recipients, BODY), submitted=True)


def test_mail_is_counted_from_zero_and_through_reloads(site, person):
    anna = person(ANNA, GOST)
    milter = site.start(rule("anna", to=ANNA, sign="required", encrypt="required")
                        + rule("strict", to=BOB, encrypt="required"), [person(ALICE, GOST), anna], [anna])
    fresh = site.scrape()
    assert fresh.values("messages_total", outcome="defer") == [0, 0]
    assert fresh.value("verdicts_total", verdict="fail") == 0

    sealed = submit(milter, ANNA)
    milter.reload()
    send(milter, sealed, submitted=False)
    submit(milter, CAROL, BORIS)
    send(milter, compose(CAROL, [ALICE, BORIS], BODY), submitted=False)
    with pytest.raises(Refused):
        submit(milter, BOB)

    page = site.scrape()
    page.assert_valid()
    for direction, outcome, profile, messages, recipients in (
            ("outbound", "sign+encrypt", "gost", 1, 1), ("inbound", "decrypt+verify", "gost", 1, 1),
            ("outbound", "pass", "none", 2, 3), ("inbound", "pass", "none", 0, 1),
            ("outbound", "reject", "none", 1, 1)):
        labels = dict(direction=direction, outcome=outcome, profile=profile, mode="enforce")
        assert page.value("messages_total", **labels) == messages
        assert page.value("recipients_total", **labels) == recipients
    assert len(page.values("messages_total")) == len(fresh.values("messages_total"))
    assert page.value("verdicts_total", verdict="pass") == 1
    buckets = page.values("message_duration_seconds_bucket", direction="outbound")
    assert buckets == sorted(buckets) and buckets[-2:] == [4, 4]
    logged = sum(map(int, re.findall(r"ms=(\d+)", milter.wait_for("action=decrypt"))))
    assert 0 <= page.value("message_duration_seconds_sum", direction="inbound") * 1000 - logged < 1


def test_observed_mail_is_counted_apart_and_differing_recipients_make_a_mixed_message(site, person):
    milter = site.start(rule(encrypt="if-possible"), peers=[person(BOB)],
                        settings={"mode": "observe", "reinject": site.stack.enter_context(closing(Port()))})
    submit(milter, BOB, CAROL)

    page = site.scrape()
    assert page.value("messages_total", outcome="mixed", profile="mixed", mode="observe") == 1
    assert page.value("recipients_total", outcome="encrypt", profile="intl", mode="observe") == 1
    assert page.value("observing") == 1 and not page.values("messages_total", mode="enforce")

    milter.edit_policy("mode = observe", "")
    milter.reload()
    page = site.scrape()
    assert page.value("observing") == 0 and set(page.values("messages_total", mode="enforce")) == {0}


def test_failed_reload_shows_until_one_succeeds_and_the_port_stays(site):
    milter = site.start(ENCRYPT)
    assert site.scrape().value("last_reload_successful") == 1

    milter.edit_policy("metrics =", "metrix =")
    milter.reload("reload failed")
    page = site.scrape()
    assert (page.value("last_reload_successful"), page.value("log_lines_total", level="error")) == (0, 1)

    milter.edit_policy("metrix =", "# metrics =")
    milter.reload()
    assert "metrics keeps its old value until a restart" in milter.log()
    assert site.scrape().value("last_reload_successful") == 1


def test_days_left_are_those_of_an_address_with_its_renewals(site, person):
    def later(days):
        start = time.strftime("%Y-%m-%dT%H:%M:%SZ", time.strptime(stamp(days * DAY), "%Y%m%d%H%M%SZ"))
        return f"--not-before {start} --days 100"

    cases = {"renewed": ([EXPIRED, "--days 10", "--days 200"], 200), "early": (["--days 10", later(5)], 105),
             "gap": (["--days 10", later(15)], 10), "half": (["--days 10", "--days 200 --usage sign"], 10),
             "signer": (["--days 200 --usage sign"], 200)}
    identities = [person(f"{name}@a.example", options=each, algorithm="p256")
                  for name, (options, _) in cases.items() for each in options]
    domain = person("", options=EXPIRED, algorithm="p256")
    site.start(section("identity all", addresses="*@old.a.example", key=domain.key, cert=domain.cert),
               [*identities, person("renewed@a.example", GOST, "--days 3")])

    page = site.scrape()
    for name, (_, days) in cases.items():
        labels = dict(address=f"{name}@a.example", profile="intl")
        assert page.value("identity_daysleft", **labels) == pytest.approx(days, abs=0.1), name
        assert page.value("identity_expiry_timestamp_seconds", **labels) == pytest.approx(
            time.time() + days * DAY, abs=DAY / 10)
    assert page.value("identity_daysleft", profile="gost") == pytest.approx(3, abs=0.1)
    assert page.value("identity_daysleft", address="*@old.a.example") < -1000


def test_revocation_data_shows_its_age_and_every_metric_in_the_alerts_and_docs_is_real(
        site, server, authority, person, tmp_path):
    ca = RevokingCa(tmp_path, server, authority())
    odd = RevokingCa(tmp_path, server, authority(name='Odd "CA"} \\ я'), name="odd")
    (tmp_path / "crls").mkdir()
    (tmp_path / "crls/old").write_bytes(odd.crl(-9 * DAY, -8 * DAY))
    (tmp_path / "crls/new").write_bytes(odd.crl(-3 * DAY, -DAY))
    server.routes["/ca/crl"] = lambda request: ca.crl(-2 * DAY, 5 * DAY)
    milter = site.start(rule(encrypt="required", also_encrypt_to=person(ANNA).cert), [person(ALICE)],
                        [ca.issue(person(BOB), "crl"), ca.issue(person(BORIS), "ocsp")],
                        settings={"revocation": "hard", "crls": tmp_path / "crls"})
    assert not site.scrape().values("revocation_age_seconds", source="crl")
    submit(milter, BOB, BORIS)

    page = site.scrape()
    page.assert_valid()
    for source, age, remaining in (("file", 3, -1), ("crl", 2, 5), ("ocsp", 0, 1)):
        assert page.value("revocation_age_seconds", source=source) / DAY == pytest.approx(age, abs=0.1)
        assert page.value("revocation_remaining_seconds", source=source) / DAY == pytest.approx(remaining,
                                                                                                abs=0.1)
    assert r'issuer="CN=Odd \\\"CA\\\"} \\\\ я intl"' in page.text

    selectors = re.findall(r"sealgate_(\w+)(?:{(.*?)})?", ALERTS.read_text())
    assert selectors
    for name, labels in selectors:
        assert page.values(name, **dict(re.findall(r'(\w+)="(.*?)"', labels))), name
    assert set(re.findall(r"sealgate_\w+", (ROOT / "docs/reference/log-and-metrics.md").read_text())) == set(
        re.findall(r"# TYPE (sealgate_\w+)", page.text))


def test_each_example_alert_fires_for_an_ill_gateway_and_not_for_a_well_one():
    cases = Path(__file__).with_name("alerts_test.yml")

    for arguments in (("check", "rules", "--lint-fatal", ALERTS), ("test", "rules", cases)):
        status, output = promtool(*arguments)
        assert status == 0, output
    assert set(re.findall(r"alert: (\w+)", ALERTS.read_text())) == set(
        re.findall(r'alertname="(\w+)"', cases.read_text()))


def test_health_names_the_part_that_fails_until_it_is_mended(site):
    state = site.start().policy.with_name("state")
    assert site.get("/health") == (200, "ok\n")

    (state / "spool").rmdir()
    (state / "store.sqlite").write_bytes(b"This is no database. " * 100)
    status, text = site.get("/health")
    assert status == 503 and re.fullmatch(r"spool: cannot make a spool file .*\nstore: .*store.sqlite.*\n",
                                          text)

    (state / "spool").mkdir()
    page = site.scrape()
    assert (page.value("healthy", part="spool"), page.value("healthy", part="store")) == (1, 0)
    (state / "store.sqlite").unlink()
    assert site.get("/health") == (200, "ok\n")


def test_health_fails_on_a_full_disk(site):
    disk = site.stack.enter_context(closing(Disk(site.folder / "disk")))
    policy = site.policy()
    policy.with_name("state").mkdir()
    (policy.with_name("state") / "spool").symlink_to(disk.path)
    site.stack.enter_context(running(policy))
    assert site.get("/health")[0] == 200

    disk.fill(0)

    status, text = site.get("/health")
    assert status == 503 and "is full" in text


def test_store_that_hangs_holds_up_neither_the_answer_nor_the_stop(site, person):
    policy = site.policy(trust=[person(BOB).root])
    sealgate("cert", "import", "-c", policy, person(BOB).cert)
    with closing(sqlite3.connect(policy.with_name("state") / "store.sqlite")) as holder:
        holder.executescript("PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE;")
        with running(policy):
            assert site.get("/health") == (503, "store: it does not answer\n")
            assert site.scrape().value("healthy", part="store") == 0


def test_stopping_gateway_says_so_and_gives_its_port_to_a_successor(site):
    old, mail = site.start(), compose(ALICE, [BOB], BODY)
    with closing(Connection(old, submitted=True)) as connection:
        connection.begin(mail)
        old.process.terminate()
        old.wait_for("stopping")
        assert site.get("/health") == (503, "stopping\n")
        assert site.scrape().value("messages_in_hand") == 1

        site.start(name="successor")

        assert old.process.poll() is None
        assert site.get("/health") == (200, "ok\n")
        assert site.scrape().value("messages_in_hand") == 0
    assert old.process.wait(PATIENCE) == 0


def test_port_of_a_running_gateway_is_not_taken(site):
    site.start()
    second = site.policy(name="second")

    reason = fails(WRONG_CALL, "milter", "-c", second)

    assert f"port {site.port.number} of {LOOPBACK}: Address already in use" in reason
    assert not second.with_name("milter.sock").exists() and site.get("/health")[0] == 200


def test_silent_slow_and_deaf_clients_hold_up_nothing(site):
    with running(site.policy()) as milter:
        idle = [site.connect() for _ in range(60)]
        for client in idle[-20:]:
            client.sendall(b"GET /metr")
        for client in idle[-10:]:
            client.sendall(b"ics HTTP/1.1\r\n\r\n")
        submit(milter, BOB)

        assert site.scrape().value("messages_total", direction="outbound", outcome="pass") == 1
        assert idle[0].recv(1) == b""
        idle[-11].sendall(b"ics HTTP/1.0\n\n")
        assert idle[-11].makefile("rb").readline() == b"HTTP/1.1 200 OK\r\n"


def test_each_kind_of_request_gets_its_status(site):
    site.start()
    for request, status, body in (
            (b"GET /health?verbose HTTP/1.0\r\n\r\n", 200, b"ok\n"),
            (b"HEAD /health HTTP/1.1\r\n\r\n", 200, b""),
            (b"GET / HTTP/1.1\r\n\r\n", 404, b"sealgate serves /metrics and /health\n"),
            (b"POST /metrics HTTP/1.1\r\n\r\n" + b"x" * 50_000, 405, b"only GET and HEAD are served\n"),
            (b"GET /health HTTP/1.1\r\nX: " + b"x" * 50_000, 431, b"the request is too large\n"),
            (b"\0\xff\n\n", 400, b"this is not an HTTP/1 request\n"),
            (b"GET /health\r\n\r\n", 400, b"this is not an HTTP/1 request\n")):
        client = site.connect()
        client.sendall(request)
        client.shutdown(socket.SHUT_WR)
        head, _, rest = client.makefile("rb").read().partition(b"\r\n\r\n")
        assert (int(head.split()[1]), rest) == (status, body)


def test_only_a_loopback_address_is_accepted(site):
    """`check` opens no port."""
    policy = site.policy(settings={"metrics": "PLACE"})
    text = policy.read_text()

    def with_place(place):
        policy.write_text(text.replace("PLACE", place))
        return "check", "-c", policy

    for place in ("127.0.0.1:9725", "127.8.8.8:9725", "[::1]:9725", "LocalHost:9725"):
        sealgate(*with_place(place))
    for place in ("0.0.0.0:9725", "[::]:9725", "192.0.2.1:9725", "128.0.0.1:9725",
                  "127.0.0.1.a.example:9725"):
        assert re.search(r"conf:\d+: .*not a loopback address.*write 127.0.0.1:9725",
                         fails(WRONG_CALL, *with_place(place)))
    for place in ("9725", ":9725", "127.0.0.1", "127.0.0.1:0", "off"):
        assert "such as 127.0.0.1:9725" in fails(WRONG_CALL, *with_place(place))


def sockets_of(pid):
    links = []
    for path in Path(f"/proc/{pid}/fd").iterdir():
        with suppress(FileNotFoundError):
            links.append(os.readlink(path))
    return {each[8:-1] for each in links if each.startswith("socket:")}


@AS_ROOT
def test_port_is_opened_by_root_and_held_by_the_user_alone_and_only_if_asked_for(site):
    milter = site.start(settings={"user": "nobody"})
    plain = site.start(name="plain", settings={"metrics": None})
    helper = Path(f"/proc/{milter.process.pid}/task/{milter.process.pid}/children").read_text().strip()

    rows = [line.split() for line in Path("/proc/net/tcp").read_text().splitlines()[1:]]
    owners = {row[9]: row[7] for row in rows if row[3] == "0A"}  # of the sockets that listen
    assert [[owners[each] for each in sockets_of(pid) & set(owners)]
            for pid in (milter.process.pid, helper, plain.process.pid)] == [["0"], [], []]
    assert site.get("/health") == (200, "ok\n")
