"""Stores that the first release wrote are read as they are, and upgraded at the first write."""

import re
import sqlite3
import subprocess
from contextlib import closing

import pytest

from tests.rig import format_1
from tests.rig.command import DONE, WRONG_CALL, fails, run, sealgate
from tests.rig.environment import PATIENCE, ROOT, SEALGATE, wait_until
from tests.rig.format_1 import ERIN
from tests.rig.mail import ALICE, BOB, BORIS, CAROL, compose, is_encrypted, verdict
from tests.rig.mta.milter_client import running
from tests.rig.servers.postgres import ROLE, Connection
from tests.rig.stores import Site, outcome

on_postgresql = pytest.mark.parametrize("either", ["postgresql"], indirect=True)
on_sqlite = pytest.mark.parametrize("either", ["sqlite"], indirect=True)


@pytest.fixture
def site(folder, either):
    site = Site(folder, either, trust=[format_1.ROOT_CA])
    format_1.install(site.store.state, either)
    return site


@pytest.fixture
def importing(site, person):
    """The arguments of a command that writes to the store."""
    return "cert", "import", "-c", site.policy, person(CAROL).cert


def contents(site):
    return {table: site.store.rows(table) for table in site.store.tables()}


def assert_has_kept(site, before):
    after = contents(site)
    assert site.store.format() == 2 and len(after["store_id"]) == 2
    assert all(row in after[table] for table, rows in before.items() for row in rows)
    assert len(after["certificates"]) == len(before["certificates"]) + 1


def assert_would_encrypt(site):
    """This only reads. Encrypting also notes the recipient in the store."""
    assert b"aes-128-gcm" in sealgate("explain", "-c", site.policy, "--from", ALICE, "--to", BOB)


def assert_knows_everybody(site):
    assert site.cipher() == "aes-128-gcm"
    assert is_encrypted(site.filter(compose(to=ERIN), "--from", ALICE, "--to", ERIN))


def test_reading_changes_nothing_and_the_first_write_keeps_everything(site, either, importing):
    before = contents(site)
    assert {table: len(rows) for table, rows in before.items()} == {
        "certificates": 3, "correspondents": 1, **({"fetched": 1} if either else {})}

    assert_would_encrypt(site)
    sealgate("check", "-c", site.policy)
    assert sorted((each["role"], each["source"]) for each in site.stored()) == [
        ("intermediate", "imported"), ("peer", "imported"), ("peer", "learned")]
    assert site.store.format() == 1 and contents(site) == before

    sealgate(*importing)

    assert_has_kept(site, before)
    assert_knows_everybody(site)


def test_learning_upgrades_the_store(site):
    mail = site.filter(format_1.FROM_BORIS.read_bytes(), "--inbound", "--from", BORIS, "--to", ALICE)

    assert verdict(mail) == "pass" and site.store.format() == 2 and [BORIS] in site.learned()


def test_old_store_is_copied_whole_without_an_upgrade(site, either, folder, postgres):
    target = Site(folder / "target", postgres.database() if either else None, trust=[format_1.ROOT_CA])

    sealgate("store", "copy", "-c", site.policy, "--to", target.policy)

    assert site.store.format() == 1 and contents(site).items() <= contents(target).items()


@on_sqlite
def test_file_that_has_added_only_revocation_data_to_format_1_opens_whole(site, importing, folder):
    site.store.sql("CREATE TABLE fetched (source TEXT PRIMARY KEY, issued_at INTEGER NOT NULL,"
                   " fetched_at INTEGER NOT NULL, keep_until INTEGER NOT NULL, bytes BLOB NOT NULL)")
    site.store.sql("INSERT INTO fetched VALUES ('a source', 1, 2, 3, x'30')")
    site.store.set_format(2)
    before, target = contents(site), Site(folder / "target")

    assert_would_encrypt(site)
    sealgate("store", "copy", "-c", site.policy, "--to", target.policy)
    sealgate(*importing)

    assert_has_kept(site, before)
    assert target.store.rows("fetched") == before["fetched"]


def test_processes_that_upgrade_at_once_all_succeed(site, importing):
    before = contents(site)

    processes = [subprocess.Popen([SEALGATE, *importing], stdout=subprocess.DEVNULL) for _ in range(6)]

    assert [each.wait(PATIENCE) for each in processes] == [DONE] * 6
    assert_has_kept(site, before)


@on_postgresql
def test_gateway_that_is_killed_after_it_has_made_the_tables_leaves_format_1(site, either, importing):
    before = contents(site)
    with either.connect() as sql:
        sql("BEGIN; SELECT * FROM sealgate_format FOR UPDATE")  # the upgrade's last statement waits for this
        with subprocess.Popen([SEALGATE, *importing]) as upgrading:
            wait_until(lambda: either.processes("wait_event_type = 'Lock'"), either.server.log)
            upgrading.kill()

    assert site.store.format() == 1 and contents(site) == before
    sealgate(*importing)
    assert_has_kept(site, before)


@on_sqlite
def test_process_that_is_killed_while_it_writes_the_upgrade_leaves_format_1(site, importing):
    """The kernel kills it when the log outgrows the limit. The log's index needs 32 KiB."""
    before = contents(site)

    killed = subprocess.run(["prlimit", "--fsize=32768", SEALGATE, *importing])

    assert killed.returncode < 0 and site.store.file.with_name("store.sqlite-wal").stat().st_size == 32768
    assert site.store.format() == 1 and contents(site) == before
    sealgate(*importing)
    assert_has_kept(site, before)


def test_block_that_upgrades_the_store_counts_at_once_in_a_running_milter(site):
    with running(site.policy) as milter:
        assert outcome(milter, CAROL) == "plain" and site.store.format() == 1

        site.cert("block", BOB)

        assert outcome(milter, BOB) != "encrypted" and outcome(milter, ERIN) == "encrypted"


@on_postgresql
def test_upgrade_ends_the_open_connections_of_older_gateways_and_no_others(site, either, importing):
    """An older gateway checks the format when it connects, but not before each read."""
    def connect(program):
        return closing(Connection(either.server.port, either.name, ROLE, program))

    with running(site.policy) as milter, connect("sealgate") as older, connect("psql") as administrator:
        assert outcome(milter, CAROL) == "plain"
        administrator("SELECT 1")
        ours = set(either.processes()) - {int(*older("SELECT pg_backend_pid()"))}

        sealgate(*importing)

        wait_until(lambda: set(either.processes()) == ours, either.server.log)
        assert ours and administrator("SELECT current_user") == [ROLE]


def test_later_format_is_refused_by_name(site, importing):
    sealgate(*importing)
    site.store.set_format(3)
    words = "has format 3, from a later sealgate; this version reads formats up to 2"

    assert words in site.refusal() and words in fails(WRONG_CALL, *importing)
    assert words.encode() in run("check", "-c", site.policy).stderr


def test_statements_of_the_guide_lead_back_to_format_1(site, either, importing):
    guide = (ROOT / "docs/guide/upgrade.md").read_text()
    drop, for_sqlite, for_postgresql = re.findall(r"(?s)```sql\n(.*?)```", guide)
    tables = site.store.tables()
    sealgate(*importing)

    if either:
        either.sql(drop + for_postgresql)
    else:
        with closing(sqlite3.connect(site.store.file)) as file:
            file.executescript(drop + for_sqlite)
    site.record.unlink()

    assert site.store.format() == 1 and site.store.tables() == tables
    assert_knows_everybody(site)
    sealgate(*importing)
    assert site.store.format() == 2
