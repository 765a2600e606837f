"""The milter under ThreadSanitizer, with reloads and changed files under load.

`./run races` builds it and runs this. Nothing is suppressed; tests/races/library_sync.c tells the sanitizer
about GLib's locks.
"""

import http.client
import os
import re
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from tests.rig.environment import PATIENCE, Port
from tests.rig.mail import (ALICE, BOB, ERIN, SECRET, TEXT, as_sent, compose, is_encrypted, rule, section,
                            verdict)
from tests.rig.mta.smtp_client import Client
from tests.rig.profiles import PROFILES
from tests.rig.servers.slapd import BASE, CERT, Slapd, cert_der

ROUNDS, CLIENTS = int(os.environ.get("ROUNDS", 4)), 8
LARGE = TEXT + b"More than the spool keeps in memory.\r\n" * 8_000
READERS = {f"{profile}@a.example": profile for profile in PROFILES}
STAMPED, TEAM = "stamped@a.example", "team@a.example"
ASKED_ABOUT = [f"asked{number}@a.example" for number in range(3)]  # by OCSP, in parallel


@pytest.fixture
def site(request, tuned_site):
    """With the gate, unless the test asks for a site without it."""
    if not getattr(request, "param", True):
        return request.getfixturevalue("site_a")
    alias = f"{TEAM} = {BOB}, {ERIN}"
    return tuned_site("a.example", gate=True, postfix="virtual_alias_maps = inline:{{%s}}" % alias)


@pytest.fixture
def metrics():
    with closing(Port()) as port:
        yield port


@pytest.fixture
def milter_with(site, person, world, server, metrics, tmp_path, monkeypatch):
    """A gateway that uses all that threads share: each profile's keys, re-injection, the store, a directory,
    revocation status, time-stamps, the stamp key and the metrics."""
    one_at_a_time = threading.Lock()  # the CA and the time-stamp authority always use the same files

    def guarded(route):
        def answer(request):
            with one_at_a_time:
                return route(request)

        return answer

    server.routes = {path: guarded(route) for path, route in server.routes.items()}
    (tmp_path / "slapd").mkdir()
    readers = [person(address, profile) for address, profile in READERS.items()]
    readers += [world.ca.certify(world.pen_of(address), "ocsp") for address in ASKED_ABOUT]
    listed = world.ca.certify(world.pen_of(STAMPED), "crl")

    def start(store={}, **environment):
        monkeypatch.setenv("TSAN_OPTIONS", "exitcode=0")  # the reports are read from the log
        for name, value in environment.items():
            monkeypatch.setenv(name, value)
        return site.start_gateway(
            section("directory staff", url=f"ldap://{slapd.plain}", base=BASE, tls="no", addresses=BOB)
            + rule("plain", to=ERIN)
            + rule("alias", to=TEAM, sign="required")
            + rule("stamped", to=STAMPED, sign="required", encrypt="required", cades="t",
                   timestamp_authority=world.tsa.url)
            + rule(sign="required", encrypt="required"),
            [world.alice, *(person(ALICE, each) for each in PROFILES[1:]), *readers, listed],
            [*readers, listed],
            settings={"revocation": "soft", "spool_memory": "1M", "metrics": metrics, "subject_tag": "yes",
                      **store})

    entry = [("mail", BOB), (CERT, cert_der(person(BOB)))]
    with closing(Slapd(tmp_path / "slapd", [entry], public=True)) as slapd:
        slapd.start()
        yield start


def send(port, recipients, mail):
    with Client(port) as client:
        reply = client.transact(ALICE, recipients, mail)
    assert reply.code == 250, reply


def is_busy(site):
    """Whether mail is still on its way through the gate."""
    return site.mta.has_gate and (site.mta.queued("incoming") or site.mta.queued("active"))


def change_files(milter):
    """Touches some identities, so that messages wait for a refresh and then share what it has kept."""
    for path in sorted(milter.policy.with_name("identities").iterdir())[:4]:
        os.utime(path)


def load(site, metrics, rounds):
    """Mail that one round encrypts for local readers is received in the next round.

    With the gate, the mail to everyone is split there. Mail to Bob alone is protected in the entry pass, and
    mail to the alias is signed in the entry pass and encrypted at the gate. Returns the number of mails.
    """
    everyone, returning, sent = [*READERS, *ASKED_ABOUT, STAMPED, BOB, ERIN], [], 0

    for number in range(rounds + 1):
        bodies = [LARGE, *[TEXT] * (CLIENTS - 1)] if number < rounds else []
        jobs = [(site.mta.submission, everyone, compose(body)) for body in bodies]
        extra = [TEAM, BOB] * 2 if bodies and site.mta.has_gate else []
        jobs += [(site.mta.submission, [to], compose()) for to in extra]
        jobs += [(site.mta.inbound, [to], mail) for to, mail in returning]
        with ThreadPoolExecutor(CLIENTS) as pool:
            # Mixed, so that both directions run at once.
            sending = [pool.submit(send, *job) for start in range(7) for job in jobs[start::7]]
            while not all(each.done() for each in sending) or is_busy(site):
                site.milter.reload()
                with closing(http.client.HTTPConnection(str(metrics), timeout=PATIENCE)) as scraper:
                    scraper.request("GET", "/metrics")
                    assert b"sealgate_healthy" in scraper.getresponse().read()
                change_files(site.milter)
                time.sleep(0.2)  # lets several mails share one set of keys and caches
        for each in sending:
            each.result()

        copies = [(to, each.data) for each in site.collect() for to in each.recipients]
        encrypted = [(to, data) for to, data in copies if is_encrypted(data)]
        assert len(copies) == len(bodies) * len(everyone) + len(returning) + len(extra) + extra.count(TEAM)
        assert len(encrypted) == len(bodies) * (len(everyone) - 1) + len(extra)
        assert sum(verdict(data) == "pass" and SECRET in data for _, data in copies) == len(returning)
        returning, sent = [(to, as_sent(data)) for to, data in encrypted if to != BOB], sent + len(jobs)
    return sent


def reports_of(milter):
    milter.process.terminate()
    milter.process.wait(PATIENCE)
    return re.findall(r"(?ms)^WARNING: ThreadSanitizer.*?^SUMMARY: [^\n]*", milter.log())


def test_races_are_reported_once_the_locks_are_hidden(milter_with, site, metrics, capsys):
    milter = milter_with(RACES_HIDE_LOCKS="1")
    load(site, metrics, 1)

    ours = [each for each in reports_of(milter) if re.search(r"SUMMARY: .* data race \S*(milter|pki)/", each)]
    with capsys.disabled():
        print(f"\ncontrol: {len(ours)} races in milter/ and pki/ with the locks hidden")
    assert ours


@pytest.mark.parametrize("site", [True, False], ids=["gate", "no-gate"], indirect=True)
def test_reloads_under_load_have_no_race(milter_with, site, metrics, store, capsys):
    milter = milter_with(store)
    sent = load(site, metrics, ROUNDS)

    reports, at_gate = reports_of(milter), milter.log().count(" stage=gate ")
    with capsys.disabled():
        print(f"\n{sent} messages from {CLIENTS} clients, {milter.log().count('reloaded')} reloads, "
              f"{at_gate} outcomes at the gate, {len(reports)} reports", *reports, sep="\n")
    assert bool(at_gate) == site.mta.has_gate
    assert "noticed" in milter.log() and not reports
