"""The milter notices changes to its folders and aliases files. They count for the next message."""

import os
import shutil
import smtplib
import urllib.request
from contextlib import closing

import pytest

from tests.rig.command import AS_ROOT, run, sealgate
from tests.rig.environment import Port, wait_until
from tests.rig.gateway import Milter, write_policy
from tests.rig.mail import (ALICE, BOB, ENCRYPT, ERIN, SECRET, SIGN, TEXT, assert_refused, compose,
                            is_encrypted, section, verdict)
from tests.rig.pki.certificates import Authority
from tests.rig.pki.revocation_ca import RevokingCa
from tests.rig.profiles import INTL

INFO, CAROL = "info@a.example", "carol@a.example"


@pytest.fixture
def metrics():
    with closing(Port()) as port:
        yield port


def unusable_files(port):
    with urllib.request.urlopen(f"http://{port}/metrics") as page:
        [line] = [each for each in page if each.startswith(b"sealgate_unusable_files ")]
    return int(line.split()[1])


def key_file(identity):
    return identity.key.read_bytes() + identity.cert.read_bytes()


def submit(site):
    return site.submit(ALICE, [BOB], compose())


def is_signed(site, openssl, signer):
    return openssl.verify_mail(submit(site).copy_for(BOB), signer.root) == TEXT


def test_imported_key_signs_with_its_chain_and_decrypts_at_once(site_a, authority, openssl, tmp_path):
    issuer = Authority(tmp_path, "Issuing CA", INTL.name, INTL.algorithm, authority())
    alice = issuer.issue(ALICE)
    milter = site_a.start_gateway(SIGN, trust=[alice.root])
    assert_refused(submit(site_a), "550")
    bundle = milter.policy.with_name("alice.pem")
    bundle.write_bytes(key_file(alice) + issuer.cert.read_bytes())

    sealgate("cert", "import", "-c", milter.policy, bundle)

    assert is_signed(site_a, openssl, alice)
    mail = compose(openssl.encrypt_mail(TEXT, alice), author=BOB, to=ALICE)
    assert SECRET in site_a.receive(BOB, [ALICE], mail).copy_for(ALICE)
    assert "reloaded" not in milter.log() and "not used" not in milter.log()


def test_peers_and_roots_count_when_they_are_copied_and_when_they_are_removed(site_a, person):
    bob = person(BOB)
    milter = site_a.start_gateway(ENCRYPT)
    (milter.policy.parent / "peers/bank").mkdir()
    assert_refused(submit(site_a), "550", "no certificate")
    shutil.copy(bob.cert, milter.policy.parent / "peers/bank")
    assert_refused(submit(site_a), "550", "not trusted")
    root = shutil.copy(bob.root, milter.policy.with_name("trust"))
    assert is_encrypted(submit(site_a).copy_for(BOB))

    os.unlink(root)
    assert_refused(submit(site_a), "550", "not trusted")
    (milter.policy.parent / "peers/bank").rename(milter.policy.with_name("away"))
    assert_refused(submit(site_a), "550", "no certificate")


def test_target_of_a_link_and_a_folder_that_is_replaced_are_followed(site_a, person, tmp_path):
    bob = person(BOB)
    milter = site_a.start_gateway(ENCRYPT, trust=[bob.root])
    peers, target = milter.policy.with_name("peers"), tmp_path / "target.pem"
    shutil.copy(person(ERIN).cert, target)
    (peers / "link.pem").symlink_to(target)
    assert_refused(submit(site_a), "550", "no certificate")
    os.replace(shutil.copy(bob.cert, tmp_path / "new.pem"), target)
    assert is_encrypted(submit(site_a).copy_for(BOB))

    peers.rename(peers.with_name("old"))
    assert is_encrypted(submit(site_a).copy_for(BOB))
    peers.mkdir()
    assert_refused(submit(site_a), "550", "no certificate")


def test_policy_and_the_files_of_its_sections_wait_for_a_reload(site_a, person, tmp_path):
    bob = person(BOB)
    cert = shutil.copy(bob.cert, tmp_path / "bob.pem")
    milter = site_a.start_gateway(section("peer bob", cert=cert) + ENCRYPT, trust=[bob.root])
    milter.edit_policy("encrypt = required", "encrypt = no")
    cert.write_text("half")

    shutil.copy(person(ERIN).cert, milter.policy.with_name("peers"))

    assert is_encrypted(submit(site_a).copy_for(BOB))
    assert "noticed" in milter.log() and "warning" not in milter.log()


@pytest.mark.parametrize("damage", [lambda whole: whole[:200], lambda whole: b"",
                                    lambda whole: whole[:whole.index(b"-----BEGIN CERT")]],
                         ids=["cut", "empty", "key-only"])
def test_damaged_file_keeps_its_key_is_logged_once_and_is_tried_again(damage, site_a, person, openssl,
                                                                      metrics):
    alice = person(ALICE)
    milter = site_a.start_gateway(SIGN, settings={"metrics": metrics})
    path = milter.policy.parent / "identities/alice.pem"
    path.touch(0o600)
    path.write_bytes(key_file(alice))
    assert is_signed(site_a, openssl, alice)

    path.write_bytes(damage(key_file(alice)))
    assert is_signed(site_a, openssl, alice)
    shutil.copy(person(BOB).cert, milter.policy.with_name("peers"))
    assert is_signed(site_a, openssl, alice)
    assert milter.log().count("its old content stays in use") == unusable_files(metrics) == 1

    path.write_bytes(key_file(person(CAROL)))
    assert_refused(submit(site_a), "550")
    assert unusable_files(metrics) == 0


def test_damaged_file_is_reported_without_any_mail(site_a, metrics):
    milter = site_a.start_gateway(settings={"metrics": metrics})

    (milter.policy.parent / "peers/damaged.pem").write_text("-----BEGIN CERTIFICATE-----\nMIIB\n")

    assert "damaged.pem" in milter.wait_for("it is not used")
    assert unusable_files(metrics) == 1


def test_many_files_that_are_written_under_load_are_taken_in_batches(site_a, person, openssl):
    alice = person(ALICE)
    milter = site_a.start_gateway(ENCRYPT, peers=[person(BOB)])

    def copy(number):
        shutil.copy(person(ERIN).cert, milter.policy.parent / f"peers/{number}.pem")

    with smtplib.SMTP("127.0.0.1", site_a.mta.submission.number, "client.test") as client:
        for number in range(400):
            copy(number)
            if number % 100 == 0:
                client.sendmail(ALICE, [BOB], compose())
    site_a.collect()
    sealgate("cert", "import", "-c", milter.policy, "--cert", alice.cert, alice.key)

    mail = compose(openssl.encrypt_mail(TEXT, alice), author=BOB, to=ALICE)
    assert SECRET in site_a.receive(BOB, [ALICE], mail).copy_for(ALICE)
    assert milter.log().count("noticed") < 20


def test_new_crl_counts_and_fetched_answers_stay(site_a, person, server, authority, tmp_path):
    ca, crls = RevokingCa(tmp_path, server, authority()), tmp_path / "crls"
    bob = ca.issue(person(BOB), "ocsp")
    crls.mkdir()
    milter = site_a.start_gateway(ENCRYPT, peers=[bob], settings={"revocation": "hard", "crls": crls})
    assert is_encrypted(submit(site_a).copy_for(BOB))
    shutil.copy(person(ERIN).cert, milter.policy.with_name("peers"))
    assert is_encrypted(submit(site_a).copy_for(BOB)) and len(server.hits) == 1

    ca.revoke(bob)
    (crls / "ca.crl").write_bytes(ca.crl())
    assert_refused(submit(site_a), "550", "was revoked")
    (crls / "ca.crl").write_bytes(ca.crl()[:-9])
    assert_refused(submit(site_a), "550", "was revoked")
    assert "the old CRL files stay in use" in milter.log()


def test_retired_key_stays_retired_when_other_files_change(site_a, person):
    milter = site_a.start_gateway(SIGN, [person(ALICE)])
    sealgate("cert", "retire", "-c", milter.policy, ALICE)

    shutil.copy(person(BOB).cert, milter.policy.with_name("peers"))

    assert_refused(submit(site_a), "550", "retired")


def test_alias_that_becomes_a_list_or_cannot_be_read_is_not_decrypted(site_a, person, openssl, tmp_path,
                                                                      metrics):
    alice, table = person(ALICE), tmp_path / "virtual"
    table.write_text("")
    milter = site_a.start_gateway("", [alice], settings={"aliases": table, "metrics": metrics})
    mail = compose(openssl.encrypt_mail(TEXT, alice), author=BOB, to=INFO)

    def is_decrypted(to):
        return SECRET in site_a.receive(BOB, [to], mail).copy_for(to)

    assert not is_decrypted(INFO)
    table.write_text(f"{INFO} {ALICE}\n")
    assert is_decrypted(INFO)

    table.unlink()
    assert_refused(site_a.receive(BOB, [INFO], mail), "451")
    assert is_decrypted(ALICE) and site_a.receive(BOB, [INFO], compose(author=BOB)).copy_for(INFO)
    assert milter.log().count("the old aliases stay in use") == unusable_files(metrics) == 1

    table.write_text(f"{INFO} {ALICE}, {CAROL}\n")
    assert not is_decrypted(INFO) and unusable_files(metrics) == 0
    assert b"since the running milter" not in run("check", "-c", milter.policy).stderr


@AS_ROOT
def test_milter_without_root_notices_root_s_files_also_after_a_failed_reload(folder, site_a, person, openssl):
    alice, bob = person(ALICE), person(BOB)
    policy = write_policy(folder / "etc", "a.example", SIGN, settings={
        "user": "nobody", "state": folder / "state", "socket": f"unix:{site_a.socket}", "aliases": "virtual"})
    policy.with_name("virtual").touch()
    for name in ("", "identities", "trust"):
        (policy.parent / name).chmod(0o700)
    mail = compose(openssl.encrypt_mail(openssl.sign_mail(TEXT, bob), alice), author=BOB, to=INFO)
    with closing(Milter(policy)) as milter:
        milter.wait_for("listening on")
        sealgate("cert", "import", "-c", policy, "--cert", alice.cert, alice.key)
        assert is_signed(site_a, openssl, alice)

        milter.reload()
        milter.edit_policy("sign =", "sing =")
        milter.reload("reload failed")
        policy.with_name("virtual").write_text(f"{INFO} {ALICE}\n")
        (policy.parent / "trust/more").mkdir()
        wait_until(lambda: "trust/more" in milter.log() or "1 more" in milter.log(), milter.log)
        shutil.copy(bob.root, policy.parent / "trust/more")

        assert verdict(site_a.receive(BOB, [INFO], mail).copy_for(INFO)) == "pass"
        assert "privileged helper" not in milter.log()
