"""The CA's answer to our own request joins its key, and does not become a peer."""

import dataclasses
import os
import re
import shlex
import signal
import subprocess
from datetime import date, timedelta

import pytest

from tests.rig.cert_learning import Gateway
from tests.rig.command import AS_ROOT, DONE, WRONG_CALL, run, sealgate
from tests.rig.environment import SEALGATE
from tests.rig.mail import ALICE, BOB, SECRET, TEXT, compose, is_encrypted, is_signed, rule, section
from tests.rig.pki.certificates import Authority
from tests.rig.pki.importing import apart, imported, listed, pkcs7
from tests.rig.pki.key_containers import binary, export
from tests.rig.profiles import PROFILES

SIGN = rule(sign="required")
EITHER = rule(sign="if-possible", encrypt="if-possible")
ANNA, INFO = "anna@a.example", "info@a.example"
OLDER = f"--not-before {date.today() - timedelta(days=300)}"


@pytest.fixture(scope="module")
def branch(authority, tmp_path_factory):
    return Authority(tmp_path_factory.mktemp("branch"), "Branch", "intl", "p256", authority())


def renew(owner, ca, path, *addresses):
    """A new certificate for the same key."""
    naming = [word for address in addresses for word in ("--address", address)]
    sealgate("cert", "issue", "--ca-key", ca.key, "--ca-cert", ca.cert, "--key", owner.key, "--name",
             "Renewed",
             *naming, "-o", path)
    return dataclasses.replace(owner, cert=path)


def signs_with(gateway, author=ALICE, *options):
    mail = gateway.filter(compose(author=author), "--from", author, "--to", BOB, *options)
    return sealgate("inspect", "--certs", stdin=mail) if is_signed(mail) else b""


def findings(gateway):
    return run("check", "-c", gateway.policy).stderr.decode()


@pytest.mark.parametrize("form", ["pem", "der", "p7b", "p7b-pem", "chain"])
def test_answer_joins_the_key_in_the_identities_folder(form, branch, openssl, tmp_path):
    alice = branch.issue(ALICE)
    chain = [alice.root, branch.cert, alice.cert]
    gateway = Gateway(tmp_path / "site", SIGN, trust=[alice.root])
    apart(alice.key, gateway.folder / "identities/requests")
    if form in ("pem", "der"):
        gateway.cert("import", branch.cert)
    (tmp_path / "answer").write_bytes({
        "pem": alice.cert.read_bytes, "der": lambda: binary(alice.cert), "p7b": lambda: pkcs7(*chain),
        "p7b-pem": lambda: pkcs7(*chain, form="PEM"),
        "chain": lambda: b"".join(each.read_bytes() for each in chain)}[form]())

    status, told, _ = imported(gateway, tmp_path / "answer")

    assert status == DONE and f"identity {ALICE}: " in told and "requests/key.pem" in told
    assert (listed(gateway, "identity"), listed(gateway, "peer")) == ([ALICE], [])
    assert SECRET in openssl.verify_mail(gateway.reply(), alice.root)


@pytest.mark.parametrize("profile", PROFILES, ids=str)
def test_key_is_imported_first_and_its_certificate_later(profile, person, tmp_path):
    alice = person(ALICE, profile)
    gateway = Gateway(tmp_path / "site", SIGN, trust=[alice.root])
    status, _, reason = imported(gateway, alice.key)
    assert status == WRONG_CALL and "--cert-later" in reason

    for _ in range(2):
        assert imported(gateway, "--cert-later", alice.key)[0] == DONE
    [waiting] = (gateway.folder / "identities").iterdir()
    assert waiting.stat().st_mode & 0o077 == 0
    assert imported(gateway, apart(alice.cert, tmp_path))[0] == DONE

    [file] = (gateway.folder / "identities").iterdir()
    assert file != waiting and signs_with(gateway) == alice.cert.read_bytes()
    assert "already in" in imported(gateway, tmp_path / "cert.pem")[1] and b"PRIVATE KEY" in file.read_bytes()


def test_renewal_with_the_same_key_outlives_the_old_file(person, authority, tmp_path):
    old = person(ALICE, options=OLDER)
    gateway = Gateway(tmp_path / "site", SIGN, [old])
    old_files = list((gateway.folder / "identities").iterdir())
    new = renew(old, authority(), tmp_path / "new.crt", ALICE)

    assert imported(gateway, new.cert)[0] == DONE

    assert signs_with(gateway) == new.cert.read_bytes() and listed(gateway, "peer") == []
    for path in old_files:
        path.unlink()
    assert signs_with(gateway) == new.cert.read_bytes()


def test_renewal_of_a_blocked_key_says_that_it_will_not_sign(person, authority, tmp_path):
    old = person(ALICE, options=OLDER)
    gateway = Gateway(tmp_path / "site", SIGN, [old])
    gateway.cert("block", ALICE)

    status, _, warning = imported(gateway, renew(old, authority(), tmp_path / "new.crt", ALICE).cert)

    assert status == DONE and "was blocked on" in warning and "make a new key" in warning


def test_running_milter_uses_the_answer_at_once(site_a, branch, openssl, tmp_path):
    alice = branch.issue(ALICE)
    milter = site_a.start_gateway(rule(sign="if-possible"), trust=[alice.root])
    (tmp_path / "answer.p7b").write_bytes(pkcs7(alice.cert, branch.cert))
    assert imported(milter, "--cert-later", alice.key)[0] == DONE
    assert not is_signed(site_a.submit(ALICE, [BOB], compose()).copy_for(BOB))

    assert imported(milter, tmp_path / "answer.p7b")[::2] == (DONE, "")

    assert SECRET in openssl.verify_mail(site_a.submit(ALICE, [BOB], compose()).copy_for(BOB), alice.root)


def with_section(owner, folder, **keys):
    folder.mkdir()
    (folder / "info.p12").write_bytes(export(owner, password="sesame"))
    (folder / "password").write_text("sesame\n")
    return Gateway(folder,
                   EITHER + section("identity info", key="info.p12", password_file="password", **keys),
                   trust=[owner.root])


@pytest.mark.parametrize("named", [[INFO], []], ids=["with-address", "without"])
def test_renewal_keeps_a_sections_addresses_and_logins_and_its_key_stays_encrypted(named, person, authority,
                                                                                   openssl, tmp_path):
    old = person(named[0] if named else "", options=OLDER)
    gateway = with_section(old, tmp_path / "site", addresses=f"{INFO}, {ALICE}", logins="anna")
    new = renew(old, authority(), tmp_path / "new.crt", *named)

    assert imported(gateway, new.cert)[0] == DONE

    [file] = (gateway.folder / "identities").iterdir()
    assert b"PRIVATE" not in file.read_bytes()
    assert listed(gateway, "identity") == [f"{INFO} {ALICE}"] * 2
    assert signs_with(gateway, INFO, "--login", "anna") == new.cert.read_bytes()
    assert signs_with(gateway, INFO, "--login", "mallory") == b""
    mail = compose(openssl.encrypt_mail(TEXT, new), author=BOB, to=ALICE)
    assert SECRET in gateway.filter(mail, "--inbound", "--from", BOB, "--to", ALICE)


@pytest.mark.parametrize("named", [[ALICE], [INFO, ALICE]], ids=["another", "further"])
def test_sections_logins_do_not_reach_a_new_address(named, person, authority, tmp_path):
    old = person(INFO, options=OLDER)
    gateway = with_section(old, tmp_path / "site", logins="anna")
    new = renew(old, authority(), tmp_path / "new.crt", *named)

    assert imported(gateway, new.cert)[0] == DONE

    assert signs_with(gateway, ALICE, "--login", "anna") == b""
    assert signs_with(gateway, ALICE, "--login", "alice") == new.cert.read_bytes()
    assert signs_with(gateway, INFO, "--login", "anna") == (new if INFO in named else old).cert.read_bytes()


def test_new_key_is_told_that_it_lacks_the_sections_logins(person, tmp_path):
    gateway = with_section(person(INFO, options=OLDER), tmp_path / "site", logins="anna")

    status, _, warning = imported(gateway, "--cert", person(INFO).cert, person(INFO).key)

    assert status == DONE and "put them into a [user] section" in warning


@pytest.mark.parametrize("where", ["gateway", "folder"])
def test_home_made_certificate_does_not_borrow_a_colleagues_key(where, person, authority, tmp_path):
    alice = person(ALICE)
    gateway = Gateway(tmp_path / "site", SIGN, [alice] * (where == "gateway"), trust=[alice.root])
    (tmp_path / "in").mkdir()
    renew(alice, authority(name="Home-made CA"), tmp_path / "in/forged.crt", ALICE, ANNA)
    if where == "folder":
        (tmp_path / "in/alice.p12").write_bytes(export(alice, password=""))

    status, _, reason = imported(gateway, tmp_path / "in")

    assert status != DONE and f"names the new address {ANNA}" in reason
    assert (listed(gateway, "identity"), listed(gateway, "peer")) == ([ALICE], [])


@pytest.mark.parametrize("place", ["beside", "working-folder"])
def test_answer_joins_the_key_where_the_administrator_has_left_it(place, person, tmp_path):
    alice = person(ALICE)
    gateway = Gateway(tmp_path / "site", SIGN, trust=[alice.root])
    cert = apart(alice.cert, tmp_path / "from the CA", "answer.cer")
    apart(alice.key, cert.parent if place == "beside" else tmp_path, "alice.key").chmod(0o600)

    status, told, _ = imported(gateway, cert, cwd=tmp_path)

    assert status == DONE and "alice.key" in told and listed(gateway, "peer") == []
    assert signs_with(gateway) == alice.cert.read_bytes()


@pytest.mark.parametrize("is_trusted, mode", [(False, 0o600), (True, 0o666)])
def test_doubtful_key_that_was_not_given_is_named_in_a_command_that_works(is_trusted, mode, person, tmp_path):
    alice = person(ALICE)
    gateway = Gateway(tmp_path / "site", SIGN, trust=[alice.root] * is_trusted)
    cert = apart(alice.cert, tmp_path / "from the CA", "answer.cer")
    apart(alice.key, tmp_path, "alice.key").chmod(mode)

    status, _, reason = imported(gateway, cert, cwd=tmp_path)
    assert status == WRONG_CALL and listed(gateway, "peer") == listed(gateway, "identity") == []

    sealgate(*shlex.split(re.search(r'run "sealgate (.*?)"', reason)[1]), cwd=tmp_path)
    assert signs_with(gateway) == alice.cert.read_bytes()


def test_user_who_keeps_the_key_becomes_a_peer_with_a_warning_unless_that_is_asked_for(person, openssl,
                                                                                       tmp_path):
    anna = person(ANNA)
    gateway = Gateway(tmp_path / "site", EITHER, trust=[anna.root])

    status, told, warning = imported(gateway, apart(anna.cert, tmp_path))

    assert (status, told) == (DONE, f"peer {ANNA}: stored\n") and "only the user's mail program" in warning
    assert imported(gateway, "--peer", anna.cert) == (DONE, told, "")
    assert SECRET in openssl.decrypt_mail(gateway.filter(compose(to=ANNA), "--from", ALICE, "--to", ANNA),
                                          anna)
    assert "stored as a peer" not in findings(gateway)
    assert "give a file with only the certificate" in imported(gateway, "--peer", "--cert", anna.cert,
                                                               anna.key)[2]


@pytest.mark.parametrize("with_cert", [True, False])
def test_identity_replaces_the_peer_with_its_certificate(with_cert, store, person, tmp_path):
    anna = person(ANNA)
    gateway = Gateway(tmp_path, EITHER, trust=[anna.root], settings=store)
    gateway.cert("import", "--peer", anna.cert)

    status, told, _ = imported(gateway, *["--cert", anna.cert] * with_cert, anna.key)

    assert status == DONE and "removed from the store" in told
    assert (listed(gateway, "identity"), listed(gateway, "peer")) == ([ANNA], [])
    mail = gateway.filter(compose(to=ANNA), "--from", ALICE, "--to", ANNA)
    assert not is_encrypted(mail) and SECRET in mail


@pytest.mark.parametrize("has_cert", [True, False])
def test_check_names_a_peer_whose_key_is_ours_and_its_advice_works(has_cert, person, tmp_path):
    anna = person(ANNA)
    gateway = Gateway(tmp_path / "site", EITHER, [anna] * has_cert, trust=[anna.root])
    apart(anna.key, gateway.folder / "identities")
    gateway.cert("import", "--peer", anna.cert)

    [finding] = [line for line in findings(gateway).splitlines() if f"{ANNA} is stored as a peer" in line]
    for command in re.findall(r'"sealgate (.*?)"', finding):
        sealgate(*command.split(), "-c", gateway.policy, cwd=tmp_path)

    assert "stored as a peer" not in findings(gateway)
    assert (listed(gateway, "identity"), listed(gateway, "peer")) == ([ANNA], [])


def test_check_names_a_renewal_with_a_new_key_that_became_a_peer(person, tmp_path):
    gateway = Gateway(tmp_path, EITHER, [person(ALICE, options=OLDER)])
    gateway.cert("import", apart(person(ALICE).cert, tmp_path))
    assert f"the newest certificate of {ALICE} is stored as a peer" in findings(gateway)

    gateway.cert("import", person(ALICE).key)

    assert "stored as a peer" not in findings(gateway) and listed(gateway, "identity") == [ALICE] * 2


@AS_ROOT
def test_files_are_for_the_folders_owner_whatever_the_umask(person, tmp_path):
    alice = person(ALICE)
    gateway = Gateway(tmp_path, SIGN, trust=[])
    os.chown(tmp_path / "identities", 1234, 4321)
    (tmp_path / "identities").chmod(0o750)

    assert imported(gateway, "--trust", alice.root, alice.cert, alice.key, umask=0o077)[0] == DONE

    [key], [root] = ([each.stat() for each in (tmp_path / name).iterdir()]
                     for name in ("identities", "trust"))
    assert (key.st_uid, key.st_gid, key.st_mode & 0o777, root.st_mode & 0o777) == (1234, 4321, 0o640, 0o644)


def test_import_that_is_killed_leaves_no_copy_of_the_key(person, tmp_path):
    alice = person(ALICE)
    gateway = Gateway(tmp_path / "etc", trust=[alice.root])

    killed = subprocess.run(["strace", "-o", os.devnull, "--inject=fsync:signal=KILL", SEALGATE,
                             "cert", "import", "-c", gateway.policy, "--cert", alice.cert, alice.key])

    assert killed.returncode == -signal.SIGKILL and list((gateway.folder / "identities").iterdir()) == []
