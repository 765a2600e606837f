"""Reads and harms a gateway's store with the database's own library, whichever kind it is."""

import shutil
import sqlite3
from contextlib import closing

import pytest

from tests.rig.cert_learning import Gateway
from tests.rig.mail import ALICE, rule
from tests.rig.mta import milter_client
from tests.rig.servers.postgres import ROLE, Database

IF_POSSIBLE = rule(encrypt="if-possible")


class SqliteStore:
    database, settings = None, {}

    def __init__(self, state):
        self.state, self.file = state, state / "store.sqlite"

    def sql(self, text):
        """Returns the first column, as text."""
        with closing(sqlite3.connect(self.file, isolation_level=None)) as file:
            return [str(row[0]) for row in file.execute(text).fetchall()]

    def rows(self, table):
        with closing(sqlite3.connect(self.file)) as file:
            return sorted(file.execute(f"SELECT * FROM {table}"), key=repr)

    def tables(self):
        return set(self.sql("SELECT name FROM sqlite_master WHERE type = 'table'"))

    def format(self):
        return int(self.sql("PRAGMA user_version")[0])

    def set_format(self, number):
        self.sql(f"PRAGMA user_version = {number}")

    def exists(self):
        return self.file.exists() and self.file.stat().st_size > 0

    def lose(self):
        shutil.rmtree(self.state)


class PostgresStore:
    def __init__(self, state, database):
        self.state, self.database, self.settings, self.sql = state, database, database.settings, database.sql

    def rows(self, table):
        return sorted(self.sql(f"SELECT whole::text FROM {table} AS whole"))

    def tables(self):
        return set(self.sql("SELECT tablename FROM pg_tables WHERE schemaname = 'public'")) - {
            "sealgate_format"}

    def format(self):
        return int(self.sql("SELECT version FROM sealgate_format")[0])

    def set_format(self, number):
        self.sql(f"UPDATE sealgate_format SET version = {number}")

    def exists(self):
        return bool(self.tables())

    def lose(self):
        server, name = Database(self.database.server, "postgres"), self.database.name
        server.sql(f"DROP DATABASE {name} WITH (FORCE)")
        server.sql(f"CREATE DATABASE {name} OWNER {ROLE} STRATEGY file_copy")


class Site(Gateway):
    """A gateway with its policy in FOLDER/etc and its state in FOLDER/state."""

    def __init__(self, folder, database=None, sections=IF_POSSIBLE, settings={}, **keys):
        state = folder / "state"
        self.store = PostgresStore(state, database) if database else SqliteStore(state)
        super().__init__(folder / "etc", sections, **keys,
                         settings={"state": state, **self.store.settings, **settings})
        self.record = self.policy.with_name("sealgate.conf.store-id")


@pytest.fixture(params=["sqlite", "postgresql"])
def either(request):
    """A database for Site, or None for SQLite."""
    return request.getfixturevalue("database") if request.param == "postgresql" else None


def outcome(milter, recipient):
    """What a running milter does with mail to the recipient: "encrypted", "plain", or its refusal."""
    try:
        sent = milter_client.send(milter, milter_client.compose(ALICE, [recipient], b"Text\r\n"), True)
    except milter_client.Refused as refusal:
        return str(refusal)
    return "encrypted" if "enveloped-data" in sent.field("Content-Type").lower() else "plain"
