"""A store that has vanished is noticed, and never taken for the empty store of a new gateway."""

import os
import pwd
import re
import shutil
import subprocess
import urllib.error
import urllib.request
from contextlib import closing

import pytest

from tests.rig import format_1
from tests.rig.cert_learning import opens, signed_by
from tests.rig.command import AS_ROOT, DONE, WRONG_CALL, fails, run, sealgate
from tests.rig.environment import SEALGATE, Port, wait_until
from tests.rig.gateway import Milter
from tests.rig.mail import ALICE, BOB, BORIS, is_encrypted
from tests.rig.mta.milter_client import running
from tests.rig.stores import Site, outcome

NOBODY = pwd.getpwnam("nobody")


@pytest.fixture
def bob(person):
    return person(BOB)


@pytest.fixture
def site(folder, either, bob):
    """It has learned Bob's certificate, and has imported nothing."""
    site = Site(folder, either, trust=[bob.root])
    assert site.receive(signed_by(bob)) == "pass"
    return site


@pytest.fixture
def local(folder, bob):
    """The same, on SQLite."""
    site = Site(folder, trust=[bob.root])
    assert site.receive(signed_by(bob)) == "pass"
    return site


def store(site, command, *arguments):
    return sealgate("store", command, "-c", site.policy, *arguments).decode()


def assert_in_order(site):
    done = run("check", "-c", site.policy)
    assert done.returncode == DONE and not re.search(rb"\bstore\b|has changed", done.stderr)


def failed_check(site):
    return fails(WRONG_CALL, "check", "-c", site.policy)


def edit(site, old, new):
    site.policy.write_text(site.policy.read_text().replace(str(old), str(new)))


def as_nobody(site, *arguments):
    program = shutil.copy(SEALGATE, site.folder.parent)  # the user may have no access to the build
    return subprocess.run([program, *arguments, "-c", site.policy], user=NOBODY.pw_uid, group=NOBODY.pw_gid,
                          capture_output=True, text=True)


def test_policy_without_its_store_fails_the_check_and_defers_mail(site):
    site.store.lose()

    told = failed_check(site)

    assert "is missing or empty" in told and "sealgate restore" in told and "store accept-loss" in told
    assert "is missing or empty" in site.refusal()


def test_no_later_write_hides_the_loss(site, bob, person):
    site.store.lose()

    fails(WRONG_CALL, "cert", "import", "-c", site.policy, person(BORIS).cert)
    fails(WRONG_CALL, "store", "record", "-c", site.policy)
    run("filter", "-c", site.policy, "--inbound", "--from", BOB, "--to", ALICE, "--out", site.folder / "in",
        stdin=signed_by(bob))
    with running(site.policy) as milter:
        assert "451" in outcome(milter, BOB)

    assert not site.store.exists() and "is missing or empty" in failed_check(site)


def test_accepting_the_loss_starts_an_empty_store_which_is_watched_again(site, bob):
    assert "nothing was changed" in store(site, "accept-loss") and site.learned() == [[BOB]]
    site.store.lose()

    assert "accepted the loss" in store(site, "accept-loss")

    assert_in_order(site)
    assert not is_encrypted(site.reply())
    assert site.receive(signed_by(bob)) == "pass" and opens(bob, site.reply())
    site.store.lose()
    site.refusal()


def page(port, path):
    try:
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(f"http://{port}{path}") as got:
            return got.read().decode()
    except urllib.error.HTTPError as refusal:
        return f"{refusal.code} {refusal.read().decode()}"


@pytest.mark.parametrize("either, harm", [
    ("sqlite", lambda store: store.file.unlink()),
    ("sqlite", lambda store: os.truncate(store.file, 0)),
    ("sqlite", lambda store: store.state.rename(store.state.with_name("unmounted"))),
    ("postgresql", lambda store: store.lose()),
    ("postgresql", lambda store: store.sql("DROP OWNED BY sealgate")),
    ("postgresql", lambda store: store.sql(f"TRUNCATE {', '.join(store.tables())}"))],
    indirect=["either"], ids=["deleted", "emptied", "unmounted", "re-created", "no tables", "no rows"])
def test_running_milter_notices_and_goes_on_once_the_loss_is_accepted(harm, site, person):
    with closing(Port()) as port:
        edit(site, "[gateway]", f"[gateway]\nmetrics = {port}")
        with running(site.policy) as milter:
            site.cert("import", person(BORIS).cert)
            assert outcome(milter, BOB) == "encrypted" and page(port, "/health") == "ok\n"

            harm(site.store)

            wait_until(lambda: "store accept-loss" in page(port, "/health"), milter.log)
            assert page(port, "/health").startswith("503") and "451" in outcome(milter, BOB)
            assert 'sealgate_healthy{part="store"} 0' in page(port, "/metrics")
            milter.reload()
            assert "451" in outcome(milter, BOB) and "store accept-loss" in milter.log()

            store(site, "accept-loss")
            site.cert("import", person(BORIS).cert)

            assert (outcome(milter, BOB), outcome(milter, BORIS)) == ("plain", "encrypted")
    assert [each["used_for"] for each in site.stored()] == [[BORIS]]


def test_milter_goes_on_when_the_volume_is_back(local):
    state = local.store.state
    with running(local.policy) as milter:
        assert outcome(milter, BOB) == "encrypted"
        away = state.rename(state.with_name("away"))
        assert "451" in outcome(milter, BOB)
        away.rename(state)
        assert outcome(milter, BOB) == "encrypted"


def test_other_store_in_the_same_place_is_noticed(site, either, person, folder):
    site.store.lose()
    other = Site(folder / "other", either, trust=[person(BORIS).root], settings={"state": site.store.state})
    other.cert("import", person(BORIS).cert)

    assert "has been replaced by another one" in failed_check(site) and site.refusal()

    store(site, "accept-loss")
    assert site.stored() == other.stored() != []


def test_milter_without_a_record_remembers_the_store_that_it_has_seen(local):
    with running(local.policy) as milter:
        assert outcome(milter, BOB) == "encrypted"
        local.record.unlink()
        local.store.file.unlink()
        milter.reload()

        assert "451" in outcome(milter, BOB) and "restart sealgate" in milter.log()


def test_gateway_that_never_had_a_store_works_and_reading_writes_no_record(folder, either, bob):
    site = Site(folder, either, trust=[bob.root])

    assert_in_order(site)
    assert not is_encrypted(site.reply())
    assert site.stored() == [] and not site.record.exists()


def test_store_without_a_record_is_a_finding_until_it_is_recorded(site):
    site.record.unlink()
    assert b'run "sealgate store record"' in run("check", "-c", site.policy).stderr

    store(site, "record")

    assert_in_order(site)


@pytest.mark.parametrize("text", [b"", b"# only a comment\n", b"12345 /var/lib\n", b"\xff\0" * 9000])
def test_damaged_record_defers_mail_until_it_is_written_again(text, local, bob):
    local.record.write_bytes(text)
    assert "store-id is damaged" in failed_check(local) and local.refusal()

    store(local, "accept-loss")

    assert opens(bob, local.reply())


def test_store_may_move_to_another_state_folder_but_must_not_stay_behind(local, bob):
    old, new = local.store.state, local.store.state.with_name("new")
    edit(local, old, new)
    assert f"does not have the data of {old}/store.sqlite" in failed_check(local)

    old.rename(new)

    assert opens(bob, local.reply())


def test_move_to_postgresql_and_back_needs_the_copy_and_never_stops_the_milter(local, database, bob):
    line = f"[gateway]\nstore = {database.url}"
    with running(local.policy) as milter:
        edit(local, "[gateway]", line)
        assert "sealgate store copy --from" in failed_check(local)

        store(local, "copy", "--from", local.store.state)

        assert run("check", "-c", local.policy).returncode == DONE and outcome(milter, BOB) == "encrypted"
        milter.reload()
        local.store.file.unlink()
        assert outcome(milter, BOB) == "encrypted"
        store(local, "copy", "--to", local.store.state)
        edit(local, line, "[gateway]")
        milter.reload()
        assert outcome(milter, BOB) == "encrypted"


def test_copy_to_or_from_another_store_does_not_hide_the_loss(site, folder, person):
    other = Site(folder / "other", trust=[person(BORIS).root])
    other.cert("import", person(BORIS).cert)
    site.store.lose()

    fails(WRONG_CALL, "store", "copy", "-c", site.policy, "--to", other.policy)
    done = run("store", "copy", "-c", site.policy, "--from", other.policy)

    assert done.returncode == DONE and b"still deferred" in done.stderr and site.refusal()


@pytest.mark.parametrize("with_record", [True, False])
def test_second_gateway_of_a_cluster_takes_a_copy_of_the_policy(with_record, folder, database, bob):
    first, second = (Site(folder / name, database, trust=[bob.root]) for name in "ab")
    first.receive(signed_by(bob))
    if with_record:
        shutil.copy(first.record, second.record)

    with running(second.policy) as milter:
        assert outcome(milter, BOB) == "encrypted"
        first.store.lose()
        assert "451" in outcome(milter, BOB)

        store(first, "accept-loss")

        assert outcome(milter, BOB) == "plain"


def test_store_of_format_1_is_recorded_without_an_upgrade(folder, either):
    site = Site(folder, either, trust=[format_1.ROOT_CA])
    format_1.install(site.store.state, either)

    with running(site.policy):
        assert site.store.format() == 1

    site.store.lose()
    assert "is missing or empty" in site.refusal()


@AS_ROOT
def test_milter_records_its_store_before_it_gives_up_root(folder, either, bob):
    site = Site(folder, either, trust=[bob.root], settings={"user": "nobody"})
    site.folder.chmod(0o700)

    with closing(Milter(site.policy)) as milter:
        milter.wait_for("listening on")
        assert_in_order(site)
        assert {path.stat().st_uid for path in site.store.state.iterdir()} == {NOBODY.pw_uid}
        milter.reload()
        site.store.lose()

        assert "451" in outcome(milter, BOB) and "store accept-loss" in milter.log()


@AS_ROOT
def test_policy_folder_that_cannot_be_written_is_no_obstacle(folder, bob):
    site = Site(folder, trust=[bob.root])
    site.store.state.mkdir()
    shutil.chown(site.store.state, "nobody")

    assert as_nobody(site, "cert", "import", shutil.copy(bob.cert, folder)).returncode == DONE
    assert "would not notice" in as_nobody(site, "check").stderr
    site.record.write_text(as_nobody(site, "store", "record").stderr.split('"')[1])
    assert_in_order(site)

    site.store.file.unlink()
    assert as_nobody(site, "check").returncode == WRONG_CALL
    assert as_nobody(site, "store", "accept-loss").returncode == DONE
    assert as_nobody(site, "check").returncode == DONE
