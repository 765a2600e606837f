"""Mistakes in a first installation that are easy to miss. `check` reports each one and says how to fix it."""

import pytest

from tests.rig.cert_learning import Gateway
from tests.rig.command import DONE, WRONG_CALL, fails, run
from tests.rig.mail import ALICE, BOB, EXPIRED, SECRET, SIGN, is_signed
from tests.rig.pki.certificates import Authority
from tests.rig.profiles import GOST

SOUND = {"reinject": "127.0.0.1:10026"}


def warnings(gateway):
    done = run("check", "-c", gateway.policy)
    assert done.returncode == DONE
    return done.stderr.decode()


@pytest.mark.parametrize("settings, words", [
    ({"local_domains": "a.exmaple"}, f"{ALICE} is not in local_domains"),
    ({"reinject": None}, "deferred if only some of its recipients can decrypt it")])
def test_setting_that_keeps_incoming_mail_from_its_owner_is_named(settings, words, person, tmp_path):
    assert warnings(Gateway(tmp_path / "sound", SIGN, [person(ALICE)], settings=SOUND)) == ""

    assert words in warnings(Gateway(tmp_path / "not", SIGN, [person(ALICE)], settings=SOUND | settings))


@pytest.mark.parametrize("name", ["sealgate.conf", "trust"])
def test_file_that_every_user_can_change_is_named(name, person, tmp_path):
    gateway = Gateway(tmp_path, SIGN, [person(ALICE)], settings=SOUND)
    (tmp_path / name).chmod(0o777)

    assert f"{name}: every user can change it" in warnings(gateway)


def test_own_missing_intermediate_is_named_and_importing_it_completes_signatures(authority, openssl,
                                                                                 tmp_path):
    branch = Authority(tmp_path, "Branch", "intl", "p256", authority())
    alice = branch.issue(ALICE)
    gateway = Gateway(tmp_path, SIGN, [alice], settings=SOUND)
    assert "signatures carry no chain" in warnings(gateway)

    gateway.cert("import", branch.cert)

    assert warnings(gateway) == ""
    assert SECRET in openssl.verify_mail(gateway.reply(), alice.root)


@pytest.mark.parametrize("options, words", [(EXPIRED, "expired on 2020-01-31"), ("--days 5", "expires on")])
def test_imported_certificate_near_its_end_is_named_until_it_has_a_successor(options, words, store, person,
                                                                             tmp_path):
    gateway = Gateway(tmp_path, SIGN, [person(ALICE)], settings=SOUND | store)
    gateway.cert("import", person(BOB, options=options).cert)
    assert f"the imported certificate of {BOB} {words}" in warnings(gateway)

    gateway.cert("import", person(BOB).cert)

    assert warnings(gateway) == "" and b" 2 peers" in run("check", "-c", gateway.policy).stdout


def test_key_with_another_keys_certificate_is_not_told_to_give_one(person, tmp_path):
    assert "are for other keys" in fails(WRONG_CALL, "cert", "import", "-c", Gateway(tmp_path).policy,
                                         "--cert", person(BOB).cert, person(ALICE).key)


def test_mistyped_name_of_a_file_to_block_is_called_a_missing_file(tmp_path):
    told = fails(WRONG_CALL, "cert", "block", "-c", Gateway(tmp_path, SIGN).policy, "singed.eml")

    assert "singed.eml: cannot be read: No such file" in told


def test_signing_needs_the_store_only_to_choose_among_profiles(person, tmp_path):
    one, two = (Gateway(tmp_path / str(len(keys)), SIGN, keys)
                for keys in ([person(ALICE)], [person(ALICE), person(ALICE, GOST)]))
    for gateway in (one, two):
        (gateway.folder / "state").mkdir()
        (gateway.folder / "state/store.sqlite").write_bytes(b"damaged" * 1000)

    assert is_signed(one.reply())
    assert "store" in two.refusal()
