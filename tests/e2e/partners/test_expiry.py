"""`check` and the metrics show when the partners' certificates in use, and the archive's, expire."""

import re
import time
from contextlib import closing, contextmanager
from http.client import HTTPConnection

import pytest

from tests.rig.cert_learning import signed_by
from tests.rig.environment import LOOPBACK, PATIENCE, Port, wait_until
from tests.rig.mail import BOB, ENCRYPT, EXPIRED, rule
from tests.rig.mta.milter_client import running
from tests.rig.partners import Desk, lasting
from tests.rig.pki.revocation_ca import RevokingCa

SOON = lasting(-355, 10)


@pytest.fixture
def port():
    with closing(Port()) as free:
        yield free


@contextmanager
def scraping(desk, port):
    def scrape(name):
        """From the values of the labels to the sample."""
        with closing(HTTPConnection(LOOPBACK, port.number, timeout=PATIENCE)) as client:
            client.request("GET", "/metrics")
            page = client.getresponse().read().decode()
        return {" ".join(re.findall(r'"(.*?)"', labels)): round(float(value))
                for labels, value in re.findall(rf"(?m)^sealgate_{name}({{.*}})? (\S+)$", page)}

    with running(desk.policy):
        yield scrape


def test_only_certificates_in_use_are_shown(partner, stranger, port, tmp_path, store):
    def ending(name, make=partner, options=SOON):
        return make(f"{name}@b.example", options=options)

    desk = Desk(tmp_path, ENCRYPT, peers=[ending("file")], settings={**store, "metrics": port})
    for each in (ending("imported"), ending("renewed"), ending("untrusted", stranger),
                 ending("gone", options=EXPIRED), ending("lately", options=lasting(0, 1))):
        desk.cert("import", each.cert)
    for each in (ending("answered"), ending("unanswered"), ending("renewed", options=lasting(-1, 200)),
                 ending("approved", stranger), ending("pending", stranger)):
        desk.receive(signed_by(each, author=each.address))
    desk.cert("approve", "approved@b.example")
    desk.send("answered@b.example")

    with scraping(desk, port) as scrape:
        assert scrape("partner_daysleft") == {
            "file@b.example intl file": 10, "imported@b.example intl imported": 10,
            "approved@b.example intl approved": 10, "answered@b.example intl learned": 10,
            "renewed@b.example intl learned": 200, "lately@b.example intl imported": 1}
        assert scrape("pending_certificates") == {"known": 0, "new": 1}
        desk.cert("remove", "imported@b.example")
        assert len(scrape("partner_expiry_timestamp_seconds")) == 5
    assert set(re.findall(r"the (\w+ )?certificate of (\w+)@b.example expires", desk.check())) == {
        ("", "file"), ("approved ", "approved"), ("learned ", "answered"), ("imported ", "lately")}


def test_expired_certificate_is_shown_for_thirty_days_but_check_keeps_an_import(partner, port, tmp_path):
    desk = Desk(tmp_path, ENCRYPT, trust=[partner(BOB).root], settings={"metrics": port})
    for name, end in (("lately", -5), ("long", -40)):
        desk.cert("import", partner(f"{name}@b.example", options=lasting(-300, end)).cert)

    with scraping(desk, port) as scrape:
        assert scrape("partner_daysleft") == {"lately@b.example intl imported": -5}
    assert re.findall(r"imported certificate of (\w+)@b.example expired", desk.check()) == ["long", "lately"]


def test_scrape_fetches_no_revocation_status(partner, server, authority, port, tmp_path):
    bob, asked = RevokingCa(tmp_path, server, authority()).issue(partner(BOB), "crl"), []
    server.routes["/ca/crl"] = asked.append
    desk = Desk(tmp_path / "a", ENCRYPT, peers=[bob], settings={"metrics": port, "revocation": "hard"})

    with scraping(desk, port) as scrape:
        assert scrape("partner_daysleft") == {f"{BOB} intl file": 90}

    assert asked == []


def test_large_store_gives_a_quick_scrape_with_the_hundred_that_end_first(partner, port, tmp_path):
    desk = Desk(tmp_path, ENCRYPT, trust=[partner(BOB).root], settings={"metrics": port})
    desk.cert("import", partner(BOB).cert)
    desk.sql("WITH RECURSIVE numbers(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM numbers WHERE n < 100000)"
             " INSERT INTO certificates SELECT n || address, fingerprint, learned_in, not_before, der,"
             " issuers FROM numbers, certificates")
    desk.cert("import", partner("zoe@b.example", options=SOON).cert)

    with scraping(desk, port) as scrape:
        wait_until(lambda: scrape("partner_lookup_success") == {"": 1}, lambda: "no figures about partners")
        started = time.monotonic()
        days = scrape("partner_daysleft")
        assert time.monotonic() - started < 1

    assert len(days) == 100 and days["zoe@b.example intl imported"] == 10


def test_store_that_cannot_be_read_is_no_reason_for_old_figures(partner, port, tmp_path):
    desk = Desk(tmp_path, ENCRYPT, trust=[partner(BOB).root], settings={"metrics": port})
    desk.cert("import", partner(BOB).cert)

    with scraping(desk, port) as scrape:
        assert scrape("partner_daysleft")
        desk.sql("DROP TABLE pending")
        assert scrape("partner_lookup_success") == {"": 0} and scrape("partner_daysleft") == {}


def test_archive_is_shown_with_its_renewal_but_not_hidden_by_another_archive(partner, port, tmp_path):
    old, renewed = (partner("archive@a.example", options=each).cert for each in (SOON, lasting(5, 300)))
    rules = (rule("renewed", to=BOB, encrypt="required", also_encrypt_to=f"{old}, {renewed}")
             + rule("two", encrypt="required", also_encrypt_to=f"{old}, {partner('audit@a.example').cert}"))

    with scraping(Desk(tmp_path, rules, settings={"metrics": port}), port) as scrape:
        assert scrape("archive_daysleft") == {"intl renewed": 300, "intl two": 10}
        end = scrape("archive_expiry_timestamp_seconds")["intl two"]

    assert end == pytest.approx(time.time() + 10 * 86400, abs=7200)


def test_check_names_an_import_without_a_trusted_ca_until_it_is_approved(partner, stranger, tmp_path, store):
    desk = Desk(tmp_path, ENCRYPT, trust=[partner(BOB).root], settings=store)
    desk.cert("import", stranger(BOB, options=SOON).cert)

    assert re.search(f"imported certificate of {BOB} .* not trusted.* cert approve", desk.check())

    desk.cert("approve", BOB)
    [finding] = [line for line in desk.check().splitlines() if BOB in line]
    assert "expires on" in finding
