"""sealgate backup and sealgate restore. OpenSSL and tar are the independent readers."""

import grp
import io
import os
import pwd
import re
import shutil
import socket
import subprocess
import tarfile
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.peers import peer as peers
from tests.rig import backups, format_1
from tests.rig.backups import manifest, member
from tests.rig.cert_learning import opens, signed_by
from tests.rig.command import AS_ROOT, DONE, REFUSED, UNSUPPORTED, WRONG_CALL, fails, run, sealgate
from tests.rig.environment import ROOT, SEALGATE
from tests.rig.mail import ALICE, BOB, BORIS, CAROL, flip, rule, section
from tests.rig.mta.milter_client import running
from tests.rig.servers.postgres import GUARDED, PASSWORD, ROLE
from tests.rig.stores import Site, outcome

SECRET = "correct horse battery"


class Machine(Site):
    """All that it has is in FOLDER/disk. The backup and its password are outside."""

    def __init__(self, folder, *arguments, **keys):
        self.disk, self.file, self.password = folder / "disk", folder / "backup.p7m", folder / "password"
        self.trial = folder / "trial"
        super().__init__(self.disk, *arguments, **keys)
        self.password.write_text(f"{SECRET}\n")

    def saving(self, *more):
        return "backup", "-c", self.policy, "-o", self.file, "--password-file", self.password, *more

    def restoring(self, *more):
        return "restore", "--password-file", self.password, *more, self.file

    def backup(self, *more):
        return sealgate(*self.saving(*more)).decode()

    def restore(self, *more):
        return sealgate(*self.restoring(*more)).decode()

    def add(self, gateway="", sections=""):
        text = self.policy.read_text()
        self.policy.write_text(text.replace("[gateway]", f"[gateway]\n{gateway}") + sections)

    def die(self):
        if self.store.database:
            self.store.lose()
        shutil.rmtree(self.disk)

    def files(self):
        def facts(path):
            status = path.lstat()
            content = (path.readlink() if path.is_symlink() else None if path.is_dir()
                       else (path.read_bytes(), int(status.st_mtime)))
            return status.st_mode, status.st_uid, status.st_gid, content

        return {path: facts(path) for path in self.disk.rglob("*")
                if not re.search(r"store\.sqlite|store-id|/spool", str(path))}

    def tar(self):
        return peers.run("openssl", "cms", "-decrypt", "-binary", "-inform", "DER", "-in", self.file,
                         "-pwri_password", SECRET)

    def forge(self, content, cipher="aes-256-gcm"):
        self.file.write_bytes(sealgate("encrypt", "--password-file", self.password, "--cipher", cipher,
                                       "--format", "der", stdin=content))


@pytest.fixture
def bob(person):
    return person(BOB)


def new_machine(folder, database, person):
    machine = Machine(folder, database, identities=[person(ALICE)])
    assert machine.receive(signed_by(person(BOB))) == "pass"
    machine.cert("import", person(BORIS).cert)
    shutil.rmtree(machine.folder / "out")
    return machine


@pytest.fixture
def machine(folder, person):
    return new_machine(folder, None, person)


@pytest.fixture
def any_machine(folder, either, person):
    return new_machine(folder, either, person)


def spread_out(machine, person):
    """Gives it files outside the policy's folder, links, unusual names and a stamp key."""
    keys = machine.disk / "srv" / ("long" * 30) / "ключи 1"
    keys.mkdir(parents=True, mode=0o750)
    carol = person(CAROL)
    peers.run("openssl", "pkcs8", "-topk8", "-in", carol.key, "-passout", "pass:sesame",
              "-out", keys / "c.key")
    shutil.copy(carol.cert, keys / "c.crt")
    (keys / "c.password").write_text("sesame\n")
    (keys / "c.password").chmod(0o400)
    (machine.folder / "keys").symlink_to(keys)
    (machine.folder / "peers/carol.pem").symlink_to("../keys/c.crt")
    (machine.folder / os.fsdecode(b"peers/.caf\xe9")).touch()
    (machine.folder / "identities").chmod(0o2750)
    archive = shutil.copy(person("archive@a.example").cert, machine.disk / "archive.crt")
    (machine.disk / "virtual").write_text("office@a.example alice@a.example\n")
    machine.store.state.mkdir(exist_ok=True)
    (machine.store.state / "stamp.key").write_bytes(os.urandom(32))
    machine.add(f"aliases = {machine.disk}/virtual",
                rule("kept", to="*@k.example", encrypt="required", also_encrypt_to=archive)
                + section("identity carol", key="keys/c.key", cert="keys/c.crt",
                          password_file="keys/c.password"))


def test_dead_machine_comes_back_as_it_was(any_machine, person, bob):
    machine = any_machine
    spread_out(machine, person)
    files, listed = machine.files(), machine.cert("list", "--json")
    told = machine.backup()
    assert "1 imported and 1 learned" in told and "left out" not in told
    assert machine.file.stat().st_mode & 0o777 == 0o600
    machine.die()
    for name in ("identities", "peers", "trust"):  # as the package has them
        (machine.folder / name).mkdir(parents=True)

    assert "1 imported and 1 learned" in machine.restore()

    assert machine.files() == files and machine.cert("list", "--json") == listed
    assert "0 written" in machine.restore() and opens(bob, machine.reply())
    machine.store.lose()
    assert "is missing or empty" in machine.refusal()


def test_openssl_and_tar_open_a_backup(machine, person, folder):
    spread_out(machine, person)
    machine.backup()
    (folder / "out").mkdir()

    done = subprocess.run(["tar", "-xpC", folder / "out"], input=machine.tar(), capture_output=True)

    assert done.returncode == 0 and b"PRIVATE KEY" not in machine.file.read_bytes()
    for path, (mode, _, _, content) in machine.files().items():
        copy = folder / "out" / path.relative_to("/")
        assert copy.lstat().st_mode == mode
        assert not isinstance(content, tuple) or copy.read_bytes() == content[0]
    store = Site(folder / "other").store
    store.file = folder / "out/sealgate-backup/store.sqlite"
    assert store.rows("certificates") == machine.store.rows("certificates")


def test_every_table_and_decision_is_restored_into_the_other_database(any_machine, either, postgres, person):
    machine, stranger = any_machine, person("sam@s.example", issuer="Unknown CA")
    waiting = person("wendy@w.example", issuer="Unknown CA")
    machine.policy.write_text(machine.policy.read_text().replace("if-possible", "sticky"))
    machine.reply()
    for sender in stranger, waiting:
        machine.filter(signed_by(sender, author=sender.address), "--inbound", "--from", sender.address,
                       "--to", ALICE)
    machine.cert("approve", stranger.address)
    machine.cert("block", BORIS)
    machine.cert("retire", ALICE)
    binary = "bytea" if either else "BLOB"
    machine.store.sql(f"INSERT INTO fetched VALUES ('a source', 1, 2, 3, CAST('bytes' AS {binary}))")
    tables = machine.store.tables() - {"store_id"}
    rows = {table: machine.store.rows(table) for table in tables}
    said = [machine.cert(command, "--json") for command in ("list", "pending", "sticky")]
    assert all(rows.values()), "this test must fill every table"
    machine.backup()
    machine.die()

    machine.restore("--only", "files")
    assert "is missing or empty" in machine.refusal()
    original = machine.policy.read_text()
    machine.policy.write_text(re.sub("store = .*", "", original))
    machine.add("" if either else f"store = {postgres.database().url}")
    machine.restore("--only", "store", "-c", machine.policy)

    assert [machine.cert(command, "--json") for command in ("list", "pending", "sticky")] == said
    machine.backup()
    machine.policy.write_text(original)
    machine.restore("--only", "store", "-c", machine.policy)
    assert {table: machine.store.rows(table) for table in tables} == rows


def test_backup_is_consistent_while_the_milter_runs_and_the_store_grows(any_machine, person):
    machine = any_machine
    senders = [person(f"p{number}@b.example", algorithm="rsa2048") for number in range(4)]
    mails = [signed_by(each, author=each.address) for each in senders]

    with running(machine.policy) as milter, ThreadPoolExecutor() as pool:
        learning = pool.submit(lambda: [machine.receive(mail) for mail in mails])
        machine.backup()
        assert learning.result() == ["pass"] * 4 and outcome(milter, BOB) == "encrypted"

    machine.die()
    machine.restore()
    assert len(machine.learned()) == len(machine.store.rows("correspondents")) >= 1


def test_store_of_format_1_is_saved_without_an_upgrade(folder, either):
    machine = Machine(folder, either, trust=[format_1.ROOT_CA])
    format_1.install(machine.store.state, either)
    stored = machine.stored()

    machine.backup()

    assert machine.store.format() == 1
    machine.die()
    machine.restore()
    assert machine.stored() == stored and machine.cipher() == "aes-128-gcm"


def test_gateway_without_a_store_yet_is_saved_and_restored(folder, bob):
    machine = Machine(folder, trust=[bob.root])
    assert "store: none yet" in machine.backup() and not machine.store.exists()
    machine.die()

    machine.restore()

    sealgate("check", "-c", machine.policy)
    assert "has no store" in fails(WRONG_CALL, *machine.restoring("--only", "store", "-c", machine.policy))


def test_password_and_ca_of_the_database_are_restored_before_they_are_needed(folder, database, person):
    machine = new_machine(folder, database, person)
    ca = shutil.copy(database.server.ca, machine.disk / "db-ca.pem")
    (machine.folder / "db.password").write_text(PASSWORD)
    url = database.url.replace(f"//{ROLE}", f"//{GUARDED}").replace("disable", f"verify-ca&sslrootcert={ca}")
    machine.policy.write_text(machine.policy.read_text().replace(database.url, url))
    machine.add("store_password_file = db.password")
    machine.backup()
    machine.die()

    machine.restore()

    assert machine.learned() == [[BOB]]


def test_damaged_key_is_saved_and_what_is_left_out_is_named(machine, folder, monkeypatch):
    (machine.folder / "identities/broken.key").write_bytes(b"-----BEGIN PRIVATE KEY-----\nAAAA")
    (machine.folder / "trust/system.pem").symlink_to("/usr/share/ca-certificates/root.crt")
    (machine.folder / "peers/loop").symlink_to("loop")
    (machine.folder / "peers/up").symlink_to(".")
    os.mkfifo(machine.folder / "peers/pipe")
    (machine.folder / "ca.key").write_text("unnamed")
    (machine.folder / "notes").write_text("unnamed")
    (folder / "credentials").mkdir()
    (folder / "credentials/old").write_text("sesame")
    monkeypatch.setenv("CREDENTIALS_DIRECTORY", str(folder / "credentials"))
    machine.add(sections=section("identity old", key="gone.key", password_file="credential:old"))

    done = run(*machine.saving("--also", machine.folder / "notes"))

    assert done.returncode == DONE and b"gone.key is not in the backup" in done.stderr
    assert re.findall(r"left out: .*/(\S+): ", done.stdout.decode()) == ["pipe", "root.crt", "old", "ca.key"]
    names = {name.rpartition("/")[2] for name in tarfile.open(fileobj=io.BytesIO(machine.tar())).getnames()}
    assert {"broken.key", "notes", "system.pem", "loop", "up"} <= names and not {"ca.key", "old"} & names


def test_missing_credential_of_a_key_stops_no_work_on_the_store(machine, folder, monkeypatch):
    monkeypatch.setenv("CREDENTIALS_DIRECTORY", str(folder / "none"))
    machine.add(sections=section("identity old", key="old.key", password_file="credential:old"))
    assert "has no credential" in fails(WRONG_CALL, "check", "-c", machine.policy)

    sealgate("store", "record", "-c", machine.policy)
    assert "it is a credential" in machine.backup()
    machine.die()
    machine.restore()

    assert len(machine.store.rows("correspondents")) == 1


def test_vanished_store_does_not_overwrite_the_last_good_backup(any_machine):
    machine = any_machine
    machine.backup()
    good = machine.file.read_bytes()
    machine.store.lose()

    assert "is missing or empty" in fails(WRONG_CALL, *machine.saving()) and machine.file.read_bytes() == good

    assert "store: left out" in machine.backup("--without-store")
    machine.die()
    machine.restore()
    assert "is missing or empty" in machine.refusal()


@pytest.mark.parametrize("output", ["disk/etc/sealgate.conf", "disk/etc/peers/backup", "password",
                                    "disk/state/store.sqlite"])
def test_backup_does_not_write_over_or_among_the_files_that_it_needs(output, machine, folder):
    machine.file = folder / output

    assert "choose another place" in fails(WRONG_CALL, *machine.saving())


def test_short_password_is_a_warning_and_an_empty_one_is_refused(machine):
    machine.password.write_text("short\n")
    assert b"at least 12 characters" in run(*machine.saving()).stderr
    machine.password.write_text(" \n")
    assert "empty" in fails(WRONG_CALL, *machine.saving())


def test_password_may_be_typed_again_on_another_system(machine):
    machine.password.write_text(f"{SECRET} \n")
    machine.backup()

    machine.password.write_text(f" {SECRET}\r\n", encoding="utf-16")

    assert "backup of" in machine.restore("--list")


def test_backup_goes_into_a_pipe_and_leaves_no_temporary_file(machine, folder):
    (folder / "tmp").mkdir()
    environment = {**os.environ, "TMPDIR": str(folder / "tmp")}

    machine.file.write_bytes(sealgate("backup", "-c", machine.policy, "-o", "/dev/stdout", "--password-file",
                                      machine.password, env=environment))

    listed = sealgate(*machine.restoring("--list"), env=environment).decode()
    assert re.search(rf"(?m)^0\d+ \S+:\S+ +{machine.policy.stat().st_size} {machine.policy}$", listed)
    assert not list((folder / "tmp").iterdir())


def test_dash_is_standard_output_and_input_also_under_ssh(machine, folder):
    ours, theirs = socket.socketpair()
    with ours, theirs, ThreadPoolExecutor() as pool:
        received = pool.submit(ours.makefile("rb").read)
        run("backup", "-c", machine.policy, "-o", "-", "--password-file", machine.password, stdout=theirs,
            cwd=folder)
        theirs.close()
        machine.file.write_bytes(received.result())

    with open(machine.file, "rb") as file:
        listed = subprocess.check_output([SEALGATE, *machine.restoring("--list")[:-1], "-"], stdin=file)
    assert b"1 imported and 1 learned" in listed and not (folder / "-").exists()

    with open(os.open("/dev/ptmx", os.O_RDWR | os.O_NOCTTY), "wb") as terminal:
        assert "not text" in fails(WRONG_CALL, "backup", "-c", machine.policy, "-o", "-", "--password-file",
                                   machine.password, stdout=terminal)


def test_files_beyond_the_limit_are_refused_before_they_are_read(machine):
    with open(machine.folder / "peers/huge", "wb") as sparse:
        sparse.truncate(3 << 30)
    assert "at most 512 MiB" in fails(REFUSED, *machine.saving())
    machine.file = machine.folder / "peers/huge"
    assert "2 GiB" in fails(REFUSED, *machine.restoring())


def test_wrong_password_and_damaged_backups_are_refused_before_anything_is_written(machine):
    machine.backup()
    good, content = machine.file.read_bytes(), machine.tar()
    machine.die()

    for harmed, words in [(good[:-1], "cut short"), (good[:100], "cut short"), (b"", "cut short"),
                          (flip(good, len(good) - 1200), "the content has changed"),
                          (flip(good, len(good) - 1), "the content has changed")]:
        machine.file.write_bytes(harmed)
        assert words in fails(REFUSED, *machine.restoring())
    machine.forge(content, "aes-256-cbc")
    assert "did not write it" in fails(REFUSED, *machine.restoring())
    machine.forge(content.replace(b"SQLite format 3", b"SQLite format 9"))
    assert "not a database" in fails(WRONG_CALL, *machine.restoring())
    machine.file.write_bytes(good)
    machine.password.write_text("another password")
    assert "the password is wrong" in fails(REFUSED, *machine.restoring())

    assert not machine.disk.exists()


FOLDER = member("a", kind=tarfile.DIRTYPE)


@pytest.mark.parametrize("members, words", [
    ([member("../outside")], "could lead to another place"),
    ([FOLDER, member("a/../../outside")], "could lead to another place"),
    ([member("/outside")], "could lead to another place"),
    ([member("a", kind=tarfile.SYMTYPE, linkname=".."), member("a/outside")], "is not in a folder"),
    ([member("a", kind=tarfile.SYMTYPE, linkname="../outside"), member("a")], "occurs twice"),
    ([member("a", kind=tarfile.LNKTYPE, linkname="../password")], "is not a file, a folder or"),
    ([member("a", kind=tarfile.FIFOTYPE)], "is not a file, a folder or"),
    ([member("a" * 20000)], "too long"),
    ([manifest(state="/../outside")], "manifest is damaged")], ids=range(9))
def test_hostile_entry_is_refused(members, words, folder):
    machine = Machine(folder)
    machine.forge(backups.tar(members if "manifest" in words else [manifest(), *members]))

    assert words in fails(REFUSED, *machine.restoring("--into", machine.trial))

    assert sorted(path.name for path in folder.iterdir()) == ["backup.p7m", "disk", "password"]


def test_other_tar_files_and_later_formats_are_refused_by_name(folder):
    machine = Machine(folder)
    for content, status, words in [(backups.tar([FOLDER]), REFUSED, "has no manifest"),
                                   (backups.tar([manifest(), FOLDER])[:-1024], REFUSED, "ends too early"),
                                   (backups.tar([manifest(format=2)]), UNSUPPORTED, "2, from a later")]:
        machine.forge(content)
        assert words in fails(status, *machine.restoring("--list"))


def test_working_installation_is_replaced_only_with_force_and_the_mtas_aliases_never(machine, person):
    spread_out(machine, person)
    machine.backup()
    policy, aliases = machine.policy.read_text(), machine.disk / "virtual"
    aliases.write_text("# Postfix's own\n")
    machine.add("learn = no")
    (machine.folder / "peers/carol.pem").unlink()
    files = machine.files()

    assert f"{machine.policy} exists, and differs" in fails(WRONG_CALL, *machine.restoring())
    assert machine.files() == files

    done = run(*machine.restoring("--force"))

    assert machine.policy.read_text() == policy and b"virtual.from-backup" in done.stderr
    assert "learn = no" in (machine.folder / ".sealgate.conf.before-restore-1").read_text()
    assert aliases.read_text() == "# Postfix's own\n"
    assert "office@" in (machine.disk / "virtual.from-backup").read_text()
    machine.restore()


def test_folder_with_files_is_never_replaced_by_a_link(machine, person):
    spread_out(machine, person)
    machine.backup()
    (machine.folder / "keys").unlink()
    (machine.folder / "keys/empty").mkdir(parents=True)
    (machine.folder / "keys/new.key").touch()
    assert "move it away first" in fails(WRONG_CALL, *machine.restoring("--force"))

    (machine.folder / "keys/new.key").unlink()
    machine.restore()

    assert (machine.folder / "keys").is_symlink()


def test_store_that_is_alive_is_kept_and_one_that_replaced_a_lost_store_is_filled(any_machine):
    machine = any_machine
    machine.backup()
    machine.cert("remove", BORIS)
    assert "store: kept" in machine.restore() and len(machine.stored()) == 1

    machine.store.lose()
    sealgate("store", "accept-loss", "-c", machine.policy)
    machine.restore()

    assert len(machine.stored()) == 2


@pytest.mark.parametrize("saving, restoring", [(["--without-store"], []), ([], ["--only", "files"])])
def test_empty_store_of_a_new_installation_does_not_pass_for_the_old_one(saving, restoring, machine):
    machine.backup(*saving)
    machine.store.lose()
    machine.record.unlink()
    sealgate("store", "record", "-c", machine.policy)

    machine.restore(*restoring)

    assert "replaced by another one" in machine.refusal()


def test_restore_that_cannot_reach_the_database_says_so_and_can_be_repeated(folder, database, person):
    machine = new_machine(folder, database, person)
    machine.backup()
    machine.die()
    database.sql("REVOKE CREATE ON SCHEMA public FROM pg_database_owner")

    assert "the files are restored, but the store is not" in fails(WRONG_CALL, *machine.restoring())
    assert "is missing or empty" in machine.refusal()

    database.sql("GRANT CREATE ON SCHEMA public TO pg_database_owner")
    machine.restore()
    assert machine.learned() == [[BOB]]


def test_trial_uses_only_its_own_keys_and_store(any_machine, person):
    machine = any_machine
    spread_out(machine, person)
    machine.backup()
    files, policy = machine.files(), f"{machine.trial}{machine.policy}"

    assert f"sealgate check -c {policy}" in machine.restore("--into", machine.trial)
    sealgate("cert", "remove", "-c", policy, BORIS)

    assert machine.files() == files and len(machine.stored()) == 2
    machine.die()
    assert b"2 identities" in sealgate("check", "-c", policy)
    assert BOB.encode() in sealgate("cert", "list", "-c", policy) and not machine.disk.exists()
    assert machine.trial.stat().st_mode & 0o777 == 0o700
    assert "not an empty folder" in fails(WRONG_CALL, *machine.restoring("--into", machine.trial))


@AS_ROOT
def test_owners_are_restored_by_name_and_no_file_becomes_set_user_id(folder):
    machine = Machine(folder)
    machine.forge(backups.tar([
        manifest(policy="/named"),
        member("named", uid=4711, gid=4711, uname="nobody", gname="mail", mode=0o6755),
        member("unknown", uid=4711, gid=4711, uname="nosuchuser", gname="nosuchgroup"),
        member("numbered", uid=2 ** 22, gid=4712)]))

    done = run(*machine.restoring("--into", machine.trial))

    found = [(machine.trial / name).stat() for name in ("named", "unknown", "numbered")]
    assert [(each.st_uid, each.st_gid) for each in found] == [
        (pwd.getpwnam("nobody").pw_uid, grp.getgrnam("mail").gr_gid), (0, 0), (2 ** 22, 4712)]
    assert found[0].st_mode & 0o7777 == 0o755 and b"there is no user nosuchuser" in done.stderr


@AS_ROOT
def test_restored_store_belongs_to_the_milters_user(folder, person):
    machine = Machine(folder, trust=[person(BOB).root], settings={"user": "nobody"})
    machine.cert("import", person(BOB).cert)
    machine.backup()
    machine.die()

    machine.restore()

    assert (machine.store.state.owner(), machine.store.file.owner()) == ("nobody", "nobody")


def link_as_nobody(link, target):
    link.symlink_to(target)
    os.lchown(link, pwd.getpwnam("nobody").pw_uid, -1)


@AS_ROOT
def test_root_follows_no_link_of_the_milters_user_to_its_own_files(folder, person):
    machine = Machine(folder, identities=[person(ALICE)], settings={"user": "nobody"})
    machine.store.state.mkdir()
    victim, victims = folder / "empty", folder / "roots"
    victim.touch()
    victims.mkdir()

    link_as_nobody(machine.store.file, victim)
    assert "does not follow" in fails(WRONG_CALL, "cert", "import", "-c", machine.policy, person(BOB).cert)
    machine.store.file.unlink()

    link_as_nobody(machine.store.state / "stamp.key", victim)
    assert b"stamp.key is not in the backup" in run(*machine.saving()).stderr
    assert str(victim) not in machine.restore("--list")

    link_as_nobody(machine.store.state / "backup", victim)
    assert "another user's file" in fails(WRONG_CALL, "backup", "-c", machine.policy, "--password-file",
                                          machine.password, "-o", machine.store.state / "backup")

    shutil.rmtree(machine.folder / "identities")
    link_as_nobody(machine.folder / "identities", victims)
    assert "identities exists, and differs" in fails(WRONG_CALL, *machine.restoring())
    machine.restore("--force")
    assert (victim.read_bytes(), list(victims.iterdir())) == (b"", [])
    assert len(list((machine.folder / "identities").iterdir())) == 2


def test_store_may_be_a_link_and_a_link_to_nothing_is_named(machine, folder, person):
    machine.store.file.symlink_to(machine.store.file.rename(folder / "volume.sqlite"))
    machine.cert("import", person("dave@b.example").cert)
    machine.backup()
    (folder / "volume.sqlite").unlink()

    assert "mount its disk, or remove the link" in fails(WRONG_CALL, *machine.restoring())
    machine.store.file.unlink()
    assert "2 imported and 1 learned" in machine.restore()


def test_restore_takes_the_backups_own_policy_as_an_option_and_no_other(machine):
    machine.backup()
    machine.die()

    assert "-c names another" in fails(WRONG_CALL, *machine.restoring("-c", "other.conf"))
    assert not machine.policy.exists()
    machine.restore("-c", machine.policy)
    assert machine.policy.exists()


@pytest.mark.parametrize("options", [["--list", "--force"], ["--into", "x", "--only", "files"],
                                     ["--only", "store", "--force"], ["--only", "keys"]], ids=" ".join)
def test_options_that_contradict_each_other_are_refused(options):
    assert "--only" in fails(WRONG_CALL, "restore", "--password-file", "none", *options, "none")


def test_guide_works_command_by_command(machine, folder, bob):
    guide = (ROOT / "docs/guide/backup.md").read_text()
    (folder / "root").mkdir()
    shell = f"""systemctl() {{ :; }}
                sealgate() {{
                    case "$*" in
                    *" -c "*) {SEALGATE} "$@";;
                    restore*"--only store"* | backup* | check* | store*) {SEALGATE} "$@" -c {machine.policy};;
                    *) {SEALGATE} "$@";;
                    esac
                }}\n"""

    def follow(script):
        script = script.replace("/etc/sealgate", str(machine.folder)).replace("/root/", f"{folder}/root/")
        script = shell + script.replace("/var/backups", str(folder))
        return subprocess.check_output(["bash", "-eo", "pipefail", "-c", script], text=True)

    password, backup, listing, trial, restore, by_openssl, only_store, accept = re.findall(
        r"(?s)```sh\n(.*?)```", guide)
    [nightly] = re.findall(r"```cron\n.* root (.*)", guide)
    follow(password + backup + nightly.replace("\\%", "%"))
    assert len(list(folder.glob("sealgate*.p7m"))) == 2
    assert str(machine.policy) in follow(listing) and BOB in follow(trial)
    machine.die()
    assert ": ok: " in follow(restore) and "sealgate-backup/store.sqlite" in follow(by_openssl)
    with running(machine.policy) as milter:
        for commands, result in (only_store, "encrypted"), (accept, "plain"):
            machine.store.file.unlink()
            assert "451" in outcome(milter, BOB)
            follow(commands)
            assert outcome(milter, BOB) == result
