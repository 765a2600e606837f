"""Gateways that share a store in PostgreSQL, and what they do when it fails."""

import os
import shutil
import socket
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from tests.peers import der
from tests.rig.cert_learning import AES, Gateway, capabilities, dated, opens, restated, signed_by
from tests.rig.command import AS_ROOT, DONE, WRONG_CALL, fails, run, sealgate
from tests.rig.environment import LOOPBACK, wait_until
from tests.rig.gateway import Milter
from tests.rig.mail import ALICE, BOB, ENCRYPT, assert_refused, compose, is_encrypted, rule, verdict
from tests.rig.mta.smtp_client import Client
from tests.rig.servers.postgres import GUARDED, PASSWORD, ROLE
from tests.rig.servers.slapd import server_certificate

IF_POSSIBLE = rule(encrypt="if-possible")
through_postfix = pytest.mark.mta("postfix")


def send(site):
    return site.submit(ALICE, [BOB], compose())


def wait_for_waiters(database, count):
    wait_until(lambda: len(database.processes("wait_event_type = 'Lock'")) == count, database.server.log)


@through_postfix
def test_one_gateway_learns_and_the_other_encrypts(database, site_a, site_b, person):
    bob = person(BOB)
    milters = [site.start_gateway(ENCRYPT, trust=[bob.root],
                                  settings={**database.settings, "local_domains": "a.example"})
               for site in (site_a, site_b)]
    assert_refused(send(site_b), "550", "no certificate")

    lesson = restated(bob, 15, capabilities([der.oid(f"{AES}.6")]))
    assert verdict(site_a.receive(BOB, [ALICE], lesson).copy_for(ALICE)) == "pass"

    reply = send(site_b).copy_for(BOB)
    assert opens(bob, reply) and b"aes-128-gcm" in sealgate("inspect", stdin=reply)
    assert [path.name for each in milters
            for path in (each.policy.parent / "state").rglob("*")] == ["spool"] * 2


@through_postfix
def test_mail_is_deferred_while_the_database_is_down_and_flows_when_it_is_back(database, site_a, person):
    bob, server = person(BOB), database.server
    with server.stopped():
        milter = site_a.start_gateway(IF_POSSIBLE, trust=[bob.root], settings=database.settings)
        assert_refused(send(site_a), "451", "certificate store")
        assert "Connection refused" in milter.log()
        assert b"Connection refused" in run("check", "-c", milter.policy).stderr
    assert b"0 warnings" in sealgate("check", "-c", milter.policy)
    site_a.receive(BOB, [ALICE], signed_by(bob))

    with server.stopped():
        assert_refused(send(site_a), "451", "certificate store")
        assert_refused(site_a.receive(BOB, [ALICE], signed_by(bob)), "451", "certificate store")
    assert opens(bob, send(site_a).copy_for(BOB))

    assert database.processes()
    with server.stopped():
        pass  # this leaves dead connections in the pool
    assert opens(bob, send(site_a).copy_for(BOB))


@through_postfix
def test_frozen_server_defers_mail_instead_of_holding_it(database, site_a, person):
    settings = {"store": f"{database.url}&connect_timeout=1"}
    site_a.start_gateway(IF_POSSIBLE, peers=[person(BOB)], settings=settings)

    def wait_for_delivery():
        wait_until(lambda: time.sleep(0.2)
                   or any(is_encrypted(each.data) for each in send(site_a).deliveries),
                   site_a.milter.log)

    wait_for_delivery()
    with database.server.frozen(database):
        for _ in ("a statement", "connecting", "the rest after that"):
            assert_refused(send(site_a), "451", "certificate store")
            assert "no answer within 1 s" in site_a.milter.log().splitlines()[-1]
    wait_for_delivery()


@through_postfix
def test_burst_of_mail_shares_eight_connections(database, site_a, person):
    site_a.start_gateway(ENCRYPT, peers=[person(BOB)],
                         settings={"store": f"{database.url}&connect_timeout=60"})
    send(site_a)

    def submit(_):
        with Client(site_a.mta.submission) as client:
            return client.transact(ALICE, [BOB], compose()).code

    with ThreadPoolExecutor(12) as pool, database.connect() as sql:
        sql("BEGIN; LOCK correspondents")
        codes = pool.map(submit, range(12))
        wait_for_waiters(database, 8)
        sql("COMMIT")
        assert list(codes) == [250] * 12

    assert len(database.processes()) == 8 and len(site_a.collect()) == 12


def test_lock_that_is_not_granted_leaves_no_process_waiting(database, tmp_path):
    Gateway(tmp_path / "first", settings=database.settings).stored()
    gateway = Gateway(tmp_path, IF_POSSIBLE, settings={"store": f"{database.url}&connect_timeout=1"})

    with database.connect() as sql:
        sql("BEGIN; LOCK certificates")
        assert "certificate store" in gateway.refusal()
        wait_for_waiters(database, 0)


def test_next_host_is_tried_when_one_is_silent(database, tmp_path):
    with socket.create_server((LOOPBACK, 0)) as silent:
        url = database.url.replace("@", f"@{LOOPBACK}:{silent.getsockname()[1]},") + "&connect_timeout=2"

        assert Gateway(tmp_path, settings={"store": url}).stored() == []

    assert database.sql("SELECT version FROM sealgate_format") == ["2"]


@pytest.mark.parametrize("order", [1, -1], ids=["later last", "later first"])
def test_of_two_gateways_that_learn_at_once_the_later_mail_wins(order, database, person, tmp_path):
    earlier, later = person(BOB), person(BOB, options="--days 100")
    database.sql(f"ALTER DATABASE {database.name} SET default_transaction_isolation = serializable")
    gateways = [Gateway(tmp_path / name, ENCRYPT, trust=[later.root],
                        settings={"store": f"{database.url}&connect_timeout=60"})
                for name in "ab"]
    gateways[0].stored()

    with ThreadPoolExecutor() as pool, database.connect() as sql:
        sql(f"BEGIN; INSERT INTO correspondents VALUES ('{BOB}', 'intl', 0, NULL)")
        for count, mail in enumerate([dated(earlier, hours=-2), dated(later, hours=-1)][::order], 1):
            pool.submit(gateways[count - 1].receive, mail)
            wait_for_waiters(database, count)
        sql("COMMIT")

    assert gateways[0].learned() == [[BOB]] and opens(later, gateways[1].reply())


@pytest.mark.parametrize("used, harm, words", [
    (True, "UPDATE sealgate_format SET version = 3", "format 3, from a later sealgate"),
    (True, "DELETE FROM sealgate_format", "sealgate_format is damaged"),
    (True, "UPDATE certificates SET der = '0'", "damaged entry"),
    (True, "REVOKE USAGE ON SCHEMA public FROM public, pg_database_owner", "role can see its tables"),
    (False, "REVOKE USAGE ON SCHEMA public FROM public, pg_database_owner", "must own the database"),
    (False, "CREATE TABLE certificates (name text)", "a database of its own")],
                         ids=lambda each: str(each)[:18])
def test_unreadable_database_defers_mail_also_under_if_possible(used, harm, words, database, person,
                                                                tmp_path):
    gateway = Gateway(tmp_path, IF_POSSIBLE, settings=database.settings)
    if used:
        gateway.cert("import", person(BOB).cert)

    database.sql(harm)

    assert words in gateway.refusal()


@through_postfix
def test_running_gateway_does_not_write_to_a_later_format(database, site_a, person):
    milter = site_a.start_gateway(ENCRYPT, trust=[person(BOB).root], settings=database.settings)
    assert_refused(send(site_a), "550")
    database.sql("UPDATE sealgate_format SET version = 3")

    site_a.receive(BOB, [ALICE], signed_by(person(BOB)))

    milter.wait_for("from a later sealgate")
    assert database.sql("SELECT count(*) FROM correspondents") == ["0"]


def test_notices_of_the_server_and_of_libpq_are_not_printed(database, tmp_path):
    database.sql(f"ALTER DATABASE {database.name} SET client_min_messages = debug1;"
                 f"UPDATE pg_database SET datcollversion = 'old' WHERE datname = '{database.name}'")
    (tmp_path / "pgpass").write_text("*:*:*:*:other\n")
    (tmp_path / "pgpass").chmod(0o644)

    done = run("cert", "list", "-c", Gateway(tmp_path, settings=database.settings).policy,
               env={**os.environ, "PGPASSFILE": str(tmp_path / "pgpass")})

    assert (done.returncode, done.stderr) == (DONE, b"")


def guarded(database, ca, folder, password=PASSWORD):
    """Settings with verified TLS, and a password file as Notepad saves it."""
    (folder / "password").write_text(f"{password}\r\n", encoding="utf-16")
    (folder / "password").chmod(0o600)
    url = database.url.replace(ROLE, GUARDED, 1).replace("disable", f"verify-full&sslrootcert={ca}")
    return {"store": url.replace("postgresql", "postgres", 1), "store_password_file": password
            and folder / "password"}


def test_password_and_tls_are_checked_whatever_openssl_cnf_says(database, person, tmp_path, monkeypatch):
    bob, ca, stranger = person(BOB), database.server.ca, server_certificate(tmp_path, "other")[0]
    (tmp_path / "openssl.cnf").write_text(
        "openssl_conf = a\n[a]\nssl_conf = b\n[b]\nsystem_default = c\n[c]\nMaxProtocol = TLSv1\n")
    monkeypatch.setenv("OPENSSL_CONF", str(tmp_path / "openssl.cnf"))

    for name, root, password, words in [("a", ca, "hunter2", "password authentication failed"),
                                        ("b", ca, None, "set store_password_file"),
                                        ("c", stranger, PASSWORD, "certificate verify failed")]:
        policy = Gateway(tmp_path / name, settings=guarded(database, root, tmp_path, password)).policy
        reason = fails(WRONG_CALL, "cert", "list", "-c", policy)
        assert words in reason and "hunter2" not in reason and PASSWORD not in reason
    gateway = Gateway(tmp_path, ENCRYPT, trust=[bob.root], settings=guarded(database, ca, tmp_path))
    gateway.cert("import", bob.cert)

    assert opens(bob, gateway.reply())


@through_postfix
@AS_ROOT
def test_milter_that_gave_up_root_reads_the_password_again_on_a_reload(database, site_a, person, tmp_path):
    bob, home = person(BOB), database.server.folder  # the user nobody owns this folder
    settings = {**guarded(database, shutil.copy(database.server.ca, home), tmp_path, "hunter2"),
                "user": "nobody",
                "state": home / database.name, "socket": f"unix:{site_a.socket}"}

    with closing(Milter(Gateway(tmp_path, ENCRYPT, peers=[bob], settings=settings).policy)) as milter:
        milter.wait_for("listening on")
        assert_refused(send(site_a), "451", "certificate store")
        assert "password authentication failed" in milter.log()
        guarded(database, "", tmp_path)
        milter.reload()
        assert opens(bob, send(site_a).copy_for(BOB))
