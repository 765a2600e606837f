"""The gateway remembers a revocation after a reload and after a restart, while the CA is down."""

import re
import shutil
import sqlite3
import time
from contextlib import closing
from pathlib import Path

import pytest

from tests.rig.command import AS_ROOT, DONE, REFUSED, run, sealgate
from tests.rig.mail import ALICE, BOB, BORIS, ENCRYPT, SIGN, assert_refused, compose, is_encrypted, verdict
from tests.rig.pki.revocation_ca import DAY, DOWN
from tests.rig.pki.revocation_checks import DEFAULT, DEFERRED, HARD, SOURCES, assert_ends, send, signed_by


def go_down(server):
    server.routes.update(dict.fromkeys(server.routes, lambda request: DOWN))


def sql(policy, statement):
    with closing(sqlite3.connect(policy.parent / "state/store.sqlite", isolation_level=None)) as file:
        return file.execute(statement).fetchall()


def assert_outlasts_reload_and_restart(site, server, bob, settings):
    def assert_known():
        assert verdict(site.receive(BOB, [ALICE], signed_by(bob)).copy_for(ALICE)) == "fail"
        assert_refused(site.submit(ALICE, [BOB], compose()), "550", "was revoked")

    site.start_gateway(ENCRYPT, peers=[bob], settings=settings)
    assert_known()
    go_down(server)
    site.milter.reload()
    assert_known()
    site.start_gateway(ENCRYPT, peers=[bob], settings=settings)
    assert_known()


@SOURCES
@pytest.mark.parametrize("mode", [DEFAULT, HARD], ids=["soft", "hard"])
def test_revocation_outlasts_reload_and_restart(mode, source, store, ca, server, person, site_a, tmp_path):
    bob = ca.issue(person(BOB), source)
    ca.revoke(bob)

    assert_outlasts_reload_and_restart(site_a, server, bob, {**mode, **store, "state": tmp_path / "state"})


@AS_ROOT
def test_revocation_outlasts_them_for_a_milter_that_gives_up_root(ca, server, person, site_a, folder):
    bob = ca.issue(person(BOB), "ocsp")
    ca.revoke(bob)

    assert_outlasts_reload_and_restart(site_a, server, bob, {**HARD, "user": "nobody", "socket_mode": "0666",
                                                             "state": folder / "state"})


@SOURCES
def test_good_status_is_not_recalled(source, ca, server, person, gateway):
    policy = gateway(ENCRYPT, peers=[ca.issue(person(BOB), source)])
    assert_ends(send(policy), DONE)
    assert bool(sql(policy, "SELECT 1 FROM fetched")) == (source == "crl")

    go_down(server)

    assert_ends(send(policy), DEFERRED, "HTTP status 503")


def test_stored_crl_tells_of_a_certificate_that_nobody_had_asked_about(ca, server, person, gateway):
    bob, boris = ca.issue(person(BOB), "crl"), ca.issue(person(BORIS), "crl")
    ca.revoke(boris)
    policy = gateway(ENCRYPT, DEFAULT, peers=[bob, boris])
    assert_ends(send(policy), DONE)

    go_down(server)

    assert_ends(run("explain", "-c", policy, "--from", ALICE, "--to", BORIS), REFUSED)


@SOURCES
def test_lifted_hold_is_forgotten(source, ca, server, person, gateway):
    bob = ca.issue(person(BOB), source)
    policy, routes = gateway(ENCRYPT, DEFAULT, peers=[bob]), dict(server.routes)
    ca.revoke(bob, "certificateHold")
    for _ in ("up", "down"):
        assert_ends(send(policy), REFUSED, "on hold")
        go_down(server)

    ca.entries[int(bob.cert.stem)] = ""
    server.routes.update(routes)

    for _ in ("up", "down"):
        assert_ends(send(policy), DONE)
        go_down(server)


@SOURCES
def test_revocation_outlasts_its_next_update_and_a_replay(source, ca, server, person, gateway):
    bob = ca.issue(person(BOB), source)
    policy = gateway(ENCRYPT, DEFAULT, peers=[bob])

    def answer_with(start, end):
        server.routes.update({"/ca/crl": lambda request: ca.crl(start, end),
                              "/ca/ocsp": lambda request: ca.ocsp_dated(request, start, end)})

    ca.revoke(bob)
    answer_with(-30 * DAY, -29 * DAY)
    assert_ends(send(policy), REFUSED, "was revoked")
    ca.entries[int(bob.cert.stem)] = ""

    answer_with(-31 * DAY, DAY)

    assert_ends(send(policy), REFUSED, "was revoked")


def test_mirror_that_lags_after_a_restart_serves_but_hides_no_revocation(ca, server, person, gateway):
    bob, boris = ca.issue(person(BOB), "crl"), ca.issue(person(BORIS), "crl")
    policy, earlier = gateway(ENCRYPT, peers=[bob, boris]), ca.crl(-600)
    ca.revoke(boris)
    assert_ends(send(policy), DONE)

    server.routes["/ca/crl"] = lambda request: earlier

    assert_ends(send(policy), DONE)
    assert_ends(run("explain", "-c", policy, "--from", ALICE, "--to", BORIS), REFUSED)


@pytest.mark.mta("postfix")
def test_later_crl_that_a_command_has_stored_serves_the_running_gateway(ca, server, person, site_a,
                                                                        monkeypatch):
    bob = ca.issue(person(BOB), "crl")
    lists = [ca.crl(-60, 1)]
    server.routes["/ca/crl"] = lambda request: lists.pop() if lists else DOWN
    server.routes[f"{ca.url}/crl"] = lambda request: ca.crl()
    milter = site_a.start_gateway(ENCRYPT, peers=[bob], settings=HARD)
    assert is_encrypted(site_a.submit(ALICE, [BOB], compose()).copy_for(BOB))
    monkeypatch.setenv("http_proxy", server.url)  # so that only the command reaches the CA
    assert_ends(send(milter.policy), DONE)

    time.sleep(3)  # until the gateway's cached answer has expired

    assert is_encrypted(site_a.submit(ALICE, [BOB], compose()).copy_for(BOB))


def test_damaged_copy_is_replaced_and_an_unreadable_store_excuses_nothing(ca, server, person, gateway):
    policy = gateway(SIGN, DEFAULT, identities=[ca.issue(person(ALICE), "crl")])
    assert_ends(send(policy), DONE)
    sql(policy, "UPDATE fetched SET bytes = x'30'")
    assert_ends(send(policy), DONE, "damaged or misdated")
    assert b"damaged" not in send(policy).stderr

    sql(policy, "DROP TABLE fetched")

    assert_ends(send(policy), DONE, "is not stored")
    go_down(server)
    assert_ends(send(policy), DEFERRED, "HTTP status 503, and the certificate store")


def test_copy_of_a_store_keeps_a_revocation(ca, server, database, person, gateway):
    bob = ca.issue(person(BOB), "ocsp")
    ca.revoke(bob)
    first, shared, last = (gateway(ENCRYPT, {**DEFAULT, **store}, peers=[bob])
                           for store in ({}, database.settings, {}))
    assert_ends(send(first), REFUSED, "was revoked")
    go_down(server)

    sealgate("store", "copy", "-c", shared, "--from", first)
    sealgate("store", "copy", "-c", shared, "--to", last)

    for policy in (shared, last):
        assert_ends(send(policy), REFUSED, "was revoked")


def test_released_store_is_read_as_it_is_and_migrated_whole_by_the_first_write(ca, server, person, gateway):
    """format_1.sqlite was written by the build of b6756bc, which learned twice and imported twice."""
    bob = ca.issue(person(BOB), "ocsp")
    ca.revoke(bob)
    policy = gateway(ENCRYPT, DEFAULT, peers=[bob])
    (policy.parent / "state").mkdir()
    shutil.copy(Path(__file__).with_name("format_1.sqlite"), policy.parent / "state/store.sqlite")

    def contents():
        """Without the status, which changes when the revocation is stored."""
        listed = sealgate("cert", "list", "-c", policy, "--json")
        return (re.sub(rb'(?s)"status": .*?"subject"', b"", listed),
                *(sql(policy, f"SELECT * FROM {table}") for table in ("certificates", "correspondents")))

    before = contents()
    assert before[0].count(b'"learned"') == before[0].count(b'"imported"') == len(before[2]) == 2
    sealgate("store", "copy", "-c", policy, "--to", gateway())
    assert sql(policy, "PRAGMA user_version") == [(1,)]

    for _ in ("up", "down"):
        assert_ends(send(policy), REFUSED, "was revoked")
        go_down(server)

    assert sql(policy, "PRAGMA user_version") == [(2,)] and contents() == before
