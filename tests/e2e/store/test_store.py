"""The `store` setting, copying a store, and the owner of its files after root has run a command."""

import os
import pwd
import sqlite3
import subprocess
import tempfile
from contextlib import closing
from pathlib import Path

import pytest

from tests.peers import der
from tests.rig.cert_learning import AES, Gateway, capabilities, dated, opens, restated
from tests.rig.command import AS_ROOT, WRONG_CALL, fails, key_of, sealgate
from tests.rig.environment import PATIENCE
from tests.rig.mail import BOB, BORIS, ENCRYPT, SECRET, compose

NOBODY = pwd.getpwnam("nobody")


def copy(gateway, *direction):
    """Returns the counts: imported, learned, correspondents, left out."""
    lines = sealgate("store", "copy", "-c", gateway.policy, *direction).splitlines()
    return [int(line.split()[-1]) for line in lines[1:]]


def sqlite_of(gateway):
    return closing(sqlite3.connect(gateway.folder / "state/store.sqlite", isolation_level=None))


def rows_of(gateway):
    with sqlite_of(gateway) as file:
        return [file.execute(f"SELECT * FROM {table} ORDER BY 1, 2").fetchall()
                for table in ("certificates", "correspondents")]


@pytest.mark.parametrize("line, words", [
    ("store = postgresql://me:hunter2@127.0.0.1/db", "store_password_file"),
    ("store = POSTGRES://me:hunter2/a?b@127.0.0.1/db", "store_password_file"),
    ("store = postgresql://me@127.0.0.1/db?%70assword=hunter2", "store_password_file"),
    ("store = postgresql://me:hunter2\u200b@127.0.0.1/db", "invisible character"),
    ("store postgresql://me:hunter2@127.0.0.1/db", 'expected "key = value"'),
    ("store: postgresql://me:hunter2@127.0.0.1/db?sslmode=require", "unknown key"),
    ("store = host=127.0.0.1 password=hunter2", "a URL such as"),
    ("store = postgresql://me:hunter2/db", "the port must be a number"),
    ("store = postgresql://127.0.0.1/db?sslmod=require", '"sslmod"'),
    ("store = postgresql://127.0.0.1/db?sslmode=verify_full", "verify-full"),
    ("store = postgresql://127.0.0.1/db?sslrootcert=ca.pem", "absolute path"),
    ("store = postgresql://127.0.0.1/db?connect_timeout=0", "from 1 to 60"),
    ("store = postgresql://127.0.0.1/db?port=1,2", "the same number"),
    ("store = postgresql://127.0.0.1/db\nstore_password_file = absent", "absent"),
    ("store = sqlite\nstore_password_file = password", "is for PostgreSQL")], ids=lambda each: each[-24:])
def test_wrong_store_is_refused_and_its_password_not_repeated(line, words, tmp_path):
    reason = fails(WRONG_CALL, "check", "-c", Gateway(tmp_path, line).policy)

    assert words in reason and "hunter2" not in reason


def test_odd_addresses_are_kept_and_ordered_alike_whatever_the_encoding(postgres, person, tmp_path):
    database = postgres.database("TEMPLATE template0 ENCODING LATIN1 LOCALE_PROVIDER icu ICU_LOCALE sv")
    names = [b"o'brien');--", b"a\\\\x00", b"$1%_", b"z", b"\xff\xfe", b"a-b", b"ab",
             *map(str.encode, "\xe4я中")]
    options = [word for name in names for word in ("--address", name + b"@b.example")]
    gateways = [Gateway(tmp_path / str(len(settings)), settings=settings)
                for settings in ({}, database.settings)]

    for gateway in gateways:
        gateway.cert("import", *options, person(BOB).cert)
        assert gateway.cert("remove", b"$1%_@b.example") == b"removed 1\n"
        assert len(gateway.cert("list", b"\xff\xfe@b.example").splitlines()) == 2

    assert gateways[0].stored() == gateways[1].stored() and len(gateways[1].stored()) == len(names) - 1


def test_copy_there_and_back_keeps_every_row(database, authority, person, tmp_path):
    root, bob = authority(), person(BOB)
    sealgate("cert", "issue", "--ca-key", root.key, "--ca-cert", root.cert, "--key", person(BORIS).key,
             "--name",
             "Branch", "--usage", "ca", "-o", tmp_path / "branch.pem")
    sealgate("cert", "issue", "--ca-key", person(BORIS).key, "--ca-cert", tmp_path / "branch.pem", "--key",
             bob.key,
             "--address", BOB, "-o", tmp_path / "bob.pem")
    own = "--key", bob.key, "--cert", tmp_path / "bob.pem"
    first, shared, last = (Gateway(tmp_path / name, ENCRYPT, trust=[root.cert], settings=settings)
                           for name, settings in [("first", {}), ("shared", database.settings), ("last", {})])
    first.receive(restated(bob, 15, capabilities([der.oid(f"{AES}.6")])))
    first.receive(sealgate("sign", *own, "--cert", tmp_path / "branch.pem", stdin=compose(author=BOB)))
    first.receive(sealgate("sign", *key_of(person(BORIS, options="--usage sign")),
                           stdin=compose(author=BORIS)))
    first.cert("import", person(BORIS).cert)

    for _ in range(2):
        assert copy(shared, "--from", first.folder / "state") == [1, 1, 2, 0]
        assert copy(shared, "--to", last.policy) == [1, 1, 2, 0]

    assert rows_of(last) == rows_of(first) and shared.stored() == first.stored()
    assert SECRET in sealgate("decrypt", *own, stdin=shared.reply())


@pytest.mark.parametrize("hours, counts", [(-3, [0, 0, 0, 1]), (-1, [0, 1, 1, 0])], ids=["earlier", "later"])
def test_copy_into_a_store_in_use_lets_the_later_mail_win(hours, counts, store, person, tmp_path):
    ours, theirs = person(BOB), person(BOB, options="--days 100")
    target = Gateway(tmp_path / "target", ENCRYPT, trust=[ours.root], settings=store)
    source = Gateway(tmp_path / "source", trust=[ours.root])
    target.receive(dated(ours, hours=-2))
    source.receive(dated(theirs, hours=hours))

    assert copy(target, "--from", source.folder / "state/store.sqlite") == counts

    assert opens(ours if counts[-1] else theirs, target.reply()) and target.learned() == [[BOB]]


def test_copy_that_fails_half_way_changes_nothing(store, person, tmp_path):
    source = Gateway(tmp_path / "source", trust=[person(BOB).root])
    target = Gateway(tmp_path / "target", settings=store)
    source.receive(dated(person(BOB)))
    source.cert("import", person(BORIS).cert)
    with sqlite_of(source) as file:
        file.execute("UPDATE certificates SET der = x'30' WHERE learned_in IS NULL")

    assert f"damaged entry for <{BORIS}>" in fails(WRONG_CALL, "store", "copy", "-c", target.policy, "--from",
                                                   source.policy)

    assert target.stored() == []


def test_copy_refuses_ends_that_make_no_sense(tmp_path):
    policy = Gateway(tmp_path).policy

    for direction, words in [((), "either --from or --to"), (("--from", policy, "--to", policy), "either"),
                             (("--to", policy), "the same store"), (("--from", tmp_path), "no store to copy"),
                             (("--to", tmp_path / "absent"), "a state folder or a policy file"),
                             (("--to", "postgresql://me:hunter2@127.0.0.1/db"), "give a policy file")]:
        reason = fails(WRONG_CALL, "store", "copy", "-c", policy, *direction)
        assert words in reason and "hunter2" not in reason


@AS_ROOT
@pytest.mark.parametrize("owner, mode, state, user", [
    (NOBODY.pw_uid, 0o700, ".", None), (NOBODY.pw_uid, 0o700, "new/state", None), (0, 0o770, ".", None),
    (0, 0o755, "new/state", "nobody")], ids=["own", "missing", "group", "user"])
def test_commands_of_root_leave_the_store_writable_for_the_service(owner, mode, state, user, person,
                                                                   tmp_path):
    with tempfile.TemporaryDirectory(prefix="sealgate-", dir="/tmp") as name:
        os.chown(name, owner, NOBODY.pw_gid)
        os.chmod(name, mode)
        file = Path(name, state, "store.sqlite")
        policy = "-c", Gateway(tmp_path, settings={"state": file.parent, "user": user}).policy

        sealgate("cert", "import", *policy, person(BOB).cert, umask=0o077)
        sealgate("cert", "list", *policy, umask=0o077)

        subprocess.run(["/usr/bin/python3", "-Ic", "import sqlite3, sys; sqlite3.connect(sys.argv[1])"
                        ".executescript('DELETE FROM certificates')", file], user=NOBODY.pw_uid,
                       group=NOBODY.pw_gid, extra_groups=[], cwd="/", check=True, timeout=PATIENCE)
        assert BOB.encode() not in sealgate("cert", "list", *policy)
