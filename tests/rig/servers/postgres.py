"""A private PostgreSQL server on loopback, from the package that ./run unpacks."""

import ctypes
import fcntl
import itertools
import os
import pwd
import shutil
import signal
import subprocess
import tempfile
from contextlib import closing, contextmanager
from pathlib import Path

from tests.rig.environment import BUILD, LOOPBACK, PATIENCE, HarnessError, Port, wait_until
from tests.rig.servers.slapd import server_certificate

VERSION = ctypes.CDLL("libpq.so.5").PQlibVersion() // 10000  # ./run unpacks the server of the same version
ROOT, PROGRAMS = BUILD / f"postgresql-{VERSION}", f"usr/lib/postgresql/{VERSION}/bin"
ROLE = "sealgate"  # an ordinary role, which owns its databases
GUARDED, PASSWORD = "guarded", "päss word:/@'"  # a member of ROLE that needs TLS and the password

ACCESS = f"""
hostssl all {GUARDED} {LOOPBACK}/32 scram-sha-256
host all {ROLE},postgres {LOOPBACK}/32 trust
"""
SETTINGS = f"""
listen_addresses = '{LOOPBACK}'
unix_socket_directories = ''
fsync = off
autovacuum = off
jit = off
shared_buffers = 8MB
dynamic_shared_memory_type = mmap
ssl = on
"""

libpq = ctypes.CDLL("libpq.so.5")
for name, result in [("connectdb", ctypes.c_void_p), ("exec", ctypes.c_void_p), ("getvalue", ctypes.c_char_p),
                     ("errorMessage", ctypes.c_char_p)]:
    getattr(libpq, f"PQ{name}").restype = result


class Connection:
    """A connection, by default as the superuser."""

    def __init__(self, port, database, role="postgres", program="test"):
        self._handle = ctypes.c_void_p(libpq.PQconnectdb(
            f"postgresql://{role}@{port}/{database}?sslmode=disable&application_name={program}".encode()))

    def __call__(self, sql):
        """Returns the first column, as text."""
        result = ctypes.c_void_p(libpq.PQexec(self._handle, sql.encode()))
        column = [libpq.PQgetvalue(result, row, 0).decode() for row in range(libpq.PQntuples(result))]
        libpq.PQclear(result)
        if complaint := libpq.PQerrorMessage(self._handle):
            raise HarnessError(complaint.decode())
        return column

    def close(self):
        libpq.PQfinish(self._handle)


class Database:
    def __init__(self, server, name):
        self.server, self.name = server, name
        self.url = f"postgresql://{ROLE}@{server.port}/{name}?sslmode=disable"
        self.settings = {"store": self.url}

    def connect(self):
        return closing(Connection(self.server.port, self.name))

    def sql(self, text):
        with self.connect() as connection:
            return connection(text)

    def processes(self, condition="true"):
        """The server's processes that serve sealgate."""
        return [int(pid) for pid in self.sql(
            "SELECT pid FROM pg_stat_activity WHERE application_name = 'sealgate'"
            f" AND datname = current_database() AND {condition}")]


class Postgres:
    """PostgreSQL does not run as root, and the account that runs it may have no access to the checkout.

    So it runs from a copy. Test processes share the result of initdb through the folder `cache`.
    """

    def __init__(self, cache):
        self.folder = Path(tempfile.mkdtemp(prefix="sealgate-", dir="/tmp"))
        self.port, self.process, self._numbers = Port(), None, itertools.count()
        self._data, nobody = self.folder / "data", pwd.getpwnam("nobody")
        self._account = {} if os.geteuid() else {"user": nobody.pw_uid, "group": nobody.pw_gid,
                                                 "extra_groups": []}
        for part in ("usr/lib/postgresql", "usr/share/postgresql"):
            shutil.copytree(ROOT / part, self.folder / part, ignore=shutil.ignore_patterns("bitcode", "man"))
        with open(cache / "postgres.lock", "w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if (cache / "postgres").exists():
                shutil.copytree(cache / "postgres", self._data)
            else:
                self._initialise()
                shutil.copytree(self._data, cache / "postgres")
        self._hand_over()
        self.ca = self._data / "server-ca.pem"

    def _hand_over(self):
        if self._account:
            subprocess.run(["chown", "-R", str(self._account["user"]), self.folder], check=True)

    def _launch(self, program, *arguments, stdin=subprocess.DEVNULL):
        with open(self.folder / "log", "wb") as log:
            return subprocess.Popen([self.folder / PROGRAMS / program, *arguments], cwd=self.folder,
                                    stdin=stdin,
                                    env={"LC_ALL": "C", "TZ": "UTC"}, stdout=log, stderr=log, **self._account)

    def _run(self, *arguments, stdin=""):
        process = self._launch(*arguments, stdin=subprocess.PIPE)
        process.communicate(stdin.encode(), PATIENCE)
        if process.returncode != 0:
            raise HarnessError(f"{arguments[0]} failed:\n{self.log()}")

    def _initialise(self):
        self._hand_over()
        self._run("initdb", "--no-sync", "--wal-segsize=1", "--encoding=UTF8", "--auth=trust",
                  "--username=postgres",
                  self._data)
        _, cert, key = server_certificate(self._data, "server")
        cert.rename(self._data / "server.crt")
        key.rename(self._data / "server.key").chmod(0o600)
        (self._data / "pg_hba.conf").write_text(ACCESS)
        (self._data / "postgresql.conf").write_text(SETTINGS)
        self._hand_over()
        self._run("postgres", "--single", "-D", self._data, "-c", "exit_on_error=on", "postgres",
                  stdin=f"CREATE ROLE {ROLE} LOGIN\n"
                        f"CREATE ROLE {GUARDED} LOGIN PASSWORD $${PASSWORD}$$ IN ROLE {ROLE}\n")

    def log(self):
        return (self.folder / "log").read_text(errors="replace")

    def start(self):
        self.process = self._launch("postgres", "-D", self._data, "-p", str(self.port.number))
        wait_until(lambda: self.process.poll() is not None or "ready to accept" in self.log(), self.log)
        if self.process.poll() is not None:
            raise HarnessError(f"PostgreSQL did not start:\n{self.log()}")

    def stop(self):
        if self.process:
            self.process.send_signal(signal.SIGINT)
            self.process.wait(PATIENCE)

    @contextmanager
    def stopped(self):
        self.stop()
        try:
            yield
        finally:
            self.start()

    @contextmanager
    def frozen(self, database):
        """The kernel still accepts connections and data, but nothing answers."""
        processes = [self.process.pid, *database.processes()]
        try:
            for pid in processes:
                os.kill(pid, signal.SIGSTOP)
            yield
        finally:
            for pid in reversed(processes):
                os.kill(pid, signal.SIGCONT)

    def database(self, options=""):
        """Returns a new, empty database."""
        name = f"store{next(self._numbers)}"
        Database(self, "postgres").sql(f"CREATE DATABASE {name} OWNER {ROLE} STRATEGY file_copy {options}")
        return Database(self, name)

    def close(self):
        self.stop()
        self.port.close()
        shutil.rmtree(self.folder)
