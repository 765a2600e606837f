"""With `user`, the milter drops root privileges, but can still reload files that only root can read."""

import grp
import os
import pwd
import shutil
import signal
import stat
import subprocess
from contextlib import ExitStack, closing
from pathlib import Path

import pytest

from tests.rig.command import AS_ROOT, WRONG_CALL, fails, sealgate
from tests.rig.environment import PATIENCE, SEALGATE, wait_until
from tests.rig.gateway import Milter, write_policy
from tests.rig.mail import ALICE, BOB, PROTECT, TEXT, assert_refused, compose, section, verdict

pytestmark = AS_ROOT

NOBODY, MAIL = pwd.getpwnam("nobody"), grp.getgrnam("mail").gr_gid


@pytest.fixture
def folder(folder):
    saved = os.umask(0o077)  # only root can read what the test makes there
    yield folder
    os.umask(saved)


def policy_in(folder, *arguments, **settings):
    return write_policy(folder / "etc", "a.example", *arguments, settings={
        "user": "nobody", "state": folder / "state", "socket": f"unix:{folder}/run/milter.sock", **settings})


@pytest.fixture
def start():
    with ExitStack() as stack:
        def run(policy):
            milter = stack.enter_context(closing(Milter(policy)))
            milter.wait_for("listening on")
            return milter

        yield run


def helper_of(milter):
    pid = milter.process.pid
    [child] = [each.parent for each in Path("/proc").glob("[0-9]*/status") if parent_of(each) == pid]
    return child


def fields_of(status):
    try:
        lines = status.read_text().splitlines()
    except OSError:
        return {}  # it has ended
    return {name: value.split() for name, value in (line.split(":", 1) for line in lines)}


def parent_of(status):
    return int(fields_of(status).get("PPid", [0])[0])


@pytest.mark.parametrize("user, uid, gid, groups", [
    ("nobody", NOBODY.pw_uid, NOBODY.pw_gid, os.getgrouplist("nobody", NOBODY.pw_gid)),
    ("nobody:mail", NOBODY.pw_uid, MAIL, os.getgrouplist("nobody", MAIL)),
    ("54321:54322", 54321, 54322, [])])
def test_every_thread_has_the_user_s_ids_and_no_way_back(user, uid, gid, groups, folder, start):
    milter = start(policy_in(folder, user=user))
    threads = [fields_of(each) for each in Path(f"/proc/{milter.process.pid}/task").glob("*/status")]

    assert len(threads) > 1
    for thread in threads:
        assert thread["Uid"] == [str(uid)] * 4 and thread["Gid"] == [str(gid)] * 4
        assert sorted(map(int, thread["Groups"])) == sorted(groups)
        assert int(thread["CapPrm"][0], 16) == 0 and thread["NoNewPrivs"] == ["1"]
    # Otherwise the user's other processes could read the keys there.
    assert Path(f"/proc/{milter.process.pid}/mem").stat().st_uid == 0
    for path, mode in (("run/milter.sock", 0o660), ("state", 0o700), ("state/spool", 0o700)):
        found = (folder / path).stat()
        assert (found.st_uid, found.st_gid, stat.S_IMODE(found.st_mode)) == (uid, gid, mode)


def test_mail_goes_both_ways_with_keys_that_a_reload_took_from_root_s_files(folder, start, site_a, person,
                                                                            openssl):
    alice, bob = person(ALICE), person(BOB)
    policy = policy_in(folder, PROTECT, [], [], [bob.root], socket=f"unix:{site_a.socket}")
    milter = start(policy)
    large = TEXT + b"More than fits in memory.\r\n" * 12_000
    assert_refused(site_a.submit(ALICE, [BOB], compose()), "550")

    (folder / "etc/peers/deeper").mkdir()
    shutil.copy(bob.cert, folder / "etc/peers/deeper")
    (folder / "new").mkdir()
    (folder / "etc/alice.key").symlink_to(shutil.copy(alice.key, folder / "new"))
    with open(policy, "a") as more:
        more.write(section("identity alice", key="alice.key", cert=shutil.copy(alice.cert, folder / "new")))
    milter.reload()

    sent = site_a.submit(ALICE, [BOB], compose(large)).copy_for(BOB)
    assert openssl.verify_mail(openssl.decrypt_mail(sent, bob), alice.root) == large
    answer = compose(openssl.encrypt_mail(openssl.sign_mail(TEXT, bob), alice), author=BOB, to=ALICE)
    assert verdict(site_a.receive(BOB, [ALICE], answer).copy_for(ALICE)) == "pass"
    assert (folder / "state/store.sqlite").stat().st_uid == NOBODY.pw_uid


def test_fault_in_root_s_policy_is_named_and_can_be_mended(folder, start):
    milter = start(policy_in(folder, PROTECT))
    good = milter.policy.read_text()

    milter.policy.write_text(good.replace("encrypt =", "encrpyt ="))
    milter.reload('did you mean "encrypt"')
    milter.policy.write_text(good.replace("nobody", "daemon"))
    milter.reload()

    assert "user keep their old values until a restart" in milter.log()


@pytest.mark.parametrize("changeable", ["etc/sealgate.conf", "etc", "etc/identities", "linked", "."])
@pytest.mark.parametrize("how", ["owner", "mode"])
def test_root_opens_nothing_by_a_path_that_others_can_change(changeable, how, folder, start, person):
    alice = person(ALICE)
    policy = policy_in(folder, "", [alice])
    (folder / "linked").mkdir()
    [key] = (folder / "etc/identities").glob("*key.pem")
    key.symlink_to(key.rename(folder / "linked/key.pem"))
    milter = start(policy)
    milter.reload()

    path = folder / changeable
    if how == "owner":
        os.chown(path, 54321, -1)
    else:
        path.chmod(path.stat().st_mode | stat.S_IWGRP)
    milter.reload("reload failed")

    [failure] = [line for line in milter.log().splitlines() if "reload failed" in line]
    assert f"refused to open {folder}/" in failure
    assert f"because users other than root can change {path};" in failure


def test_stop_removes_the_socket_from_root_s_folder_and_ends_the_helper(folder, start):
    milter = start(policy_in(folder))
    helper = helper_of(milter)
    assert "warning" not in milter.log()

    os.killpg(milter.process.pid, signal.SIGTERM)  # as a service manager does

    assert milter.process.wait(PATIENCE) == 0
    assert not helper.exists() and list((folder / "run").iterdir()) == []


def test_crash_ends_the_helper_and_leaves_the_socket_to_a_successor(folder, start):
    policy = policy_in(folder)
    milter = Milter(policy)
    try:
        milter.wait_for("listening on")
        helper = helper_of(milter)
    finally:
        milter.process.kill()
        milter.process.wait()

    wait_until(lambda: fields_of(helper / "status").get("State", "Z")[0] == "Z", lambda: "it lives on")
    start(policy)


def test_milter_outlives_its_helper_and_says_why_it_cannot_reload(folder, start):
    milter = start(policy_in(folder))
    os.kill(int(helper_of(milter).name), signal.SIGKILL)

    milter.reload("reload failed")

    [failure] = [line for line in milter.log().splitlines() if "reload failed" in line]
    assert "the privileged helper is gone; restart the milter" in failure


def test_socket_keeps_the_group_of_a_set_group_id_folder_and_one_out_of_reach_is_reported(folder, start):
    (folder / "run").mkdir()
    os.chown(folder / "run", 0, MAIL)
    (folder / "run").chmod(0o2750)

    assert "cannot reach unix:" in start(policy_in(folder)).log()
    assert (folder / "run/milter.sock").stat().st_gid == MAIL


def test_store_that_root_made_is_handed_over_but_not_what_a_link_leads_to(folder, start, person):
    bob = person(BOB)
    policy = policy_in(folder, "", [], [], [bob.root])
    sealgate("cert", "import", "-c", policy, bob.cert)
    (folder / "state/store.sqlite-journal").hardlink_to(policy)
    (folder / "state/store.sqlite-shm").symlink_to(folder / "etc/trust")

    start(policy)

    assert (folder / "state/store.sqlite").stat().st_uid == NOBODY.pw_uid
    assert policy.stat().st_uid == 0 and (folder / "etc/trust").stat().st_uid == 0


def test_state_folder_in_which_root_has_blocked_a_key_is_handed_over(folder, person):
    policy = policy_in(folder)
    text = policy.read_text()
    policy.write_text(text.replace("user =", "# user ="))
    sealgate("cert", "import", "-c", policy, person(BOB).cert)
    sealgate("cert", "block", "-c", policy, BOB)
    policy.write_text(text)

    with closing(Milter(policy)) as milter:
        milter.wait_for("listening on")

    [marks] = folder.rglob("marked-keys")
    assert {each.owner() for each in (marks.parent, *marks.parent.iterdir())} == {"nobody"}


def test_state_folder_with_other_files_is_not_handed_over(folder):
    policy = policy_in(folder, state=".")

    assert "give it a folder of its own" in fails(WRONG_CALL, "milter", "-c", policy)
    assert policy.parent.stat().st_uid == 0 and list((folder / "run").iterdir()) == []


@pytest.mark.parametrize("user, words", [
    ("no-such-user", 'no user "no-such-user"'), ("nobody:no-such-group", 'no group "no-such-group"'),
    ("root", "is root"), ("54321", "needs a group"), ("4294967295:1", "no user")])
def test_unfit_user_stops_check_and_the_milter(user, words, folder):
    policy = policy_in(folder, user=user)

    for command in ("check", "milter"):
        assert words in fails(WRONG_CALL, command, "-c", policy)


def test_milter_that_starts_without_root_must_be_the_user_already(folder):
    policy = policy_in(folder, user="daemon")
    program = shutil.copy(SEALGATE, folder)
    for path in (folder, *folder.rglob("*")):
        os.chown(path, NOBODY.pw_uid, -1)

    def run():
        return subprocess.Popen([program, "milter", "-c", policy], user=NOBODY.pw_uid, group=NOBODY.pw_gid,
                                stderr=subprocess.PIPE, text=True)

    for user, words, status in (("daemon", "only root can change", WRONG_CALL), ("nobody", "listening", 0)):
        policy.write_text(policy.read_text().replace("daemon", user))
        with run() as milter:
            first = milter.stderr.readline()
            if "listening" in first:
                milter.terminate()
        assert words in first and milter.returncode == status


def test_reload_reads_a_list_that_an_aliases_file_includes_and_only_root_can_read(folder, start):
    (folder / "staff").write_text("anna, bob\n")
    (folder / "aliases").write_text(f"staff: :include:{folder}/staff\nold: :include:{folder}/gone\n")
    for name in "staff", "aliases":
        (folder / name).chmod(0o600)
    milter = start(policy_in(folder, aliases=folder / "aliases"))
    before = len(milter.log())

    milter.reload()
    milter.close()

    assert '"old" is a list whose members are not all known' in milter.log()[before:]
    assert "staff" not in milter.log()
