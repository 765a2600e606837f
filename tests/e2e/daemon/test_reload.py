"""SIGUSR1 reloads the policy and the keys. A reload loses no mail and weakens no protection."""

import shutil
import smtplib
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.rig.command import run, sealgate
from tests.rig.mail import (ALICE, BOB, ENCRYPT, SECRET, TEXT, assert_refused, compose, is_encrypted, rule,
                            section, verdict)


def test_certificate_in_a_new_section_counts_after_a_reload(site_a, person):
    bob = person(BOB)
    milter = site_a.start_gateway(ENCRYPT, trust=[bob.root])
    milter.edit_policy("[rule", section("peer bob", cert=bob.cert) + "[rule")
    assert_refused(site_a.submit(ALICE, [BOB], compose()), "550", "no certificate")

    milter.reload()

    assert is_encrypted(site_a.submit(ALICE, [BOB], compose()).copy_for(BOB))


def test_chain_that_has_passed_counts_no_longer_once_its_root_is_gone(site_a, person, openssl):
    bob = person(BOB)
    milter = site_a.start_gateway(ENCRYPT, trust=[bob.root])
    signed = compose(openssl.sign_mail(TEXT, bob), author=BOB, to=ALICE)
    assert verdict(site_a.receive(BOB, [ALICE], signed).copy_for(ALICE)) == "pass"
    assert is_encrypted(site_a.submit(ALICE, [BOB], compose()).copy_for(BOB))
    [root] = milter.policy.with_name("trust").iterdir()
    root.unlink()

    milter.reload()

    assert verdict(site_a.receive(BOB, [ALICE], signed).copy_for(ALICE)) == "policy"
    assert_refused(site_a.submit(ALICE, [BOB], compose()), "550", "not trusted")


def test_bad_policy_or_key_file_leaves_the_old_one_in_force(site_a, person):
    milter = site_a.start_gateway(ENCRYPT, peers=[person(BOB)])
    milter.edit_policy("encrypt =", "encrpyt =")
    milter.reload("reload failed")
    milter.edit_policy("encrpyt = required", "encrypt = no")
    (milter.policy.with_name("peers") / "damaged.pem").write_text("-----BEGIN CERTIFICATE-----\nMIIB\n")
    milter.reload("reload failed")

    assert 'did you mean "encrypt"' in milter.log() and "damaged.pem" in milter.log()
    assert is_encrypted(site_a.submit(ALICE, [BOB], compose()).copy_for(BOB))


def test_setting_that_needs_a_restart_is_reported_and_keeps_its_value(site_a, person):
    milter = site_a.start_gateway(rule(encrypt="if-possible"), trust=[person(BOB).root])
    sealgate("cert", "import", "-c", milter.policy, person(BOB).cert)
    milter.edit_policy("state = state", "state = elsewhere")

    milter.reload()

    assert "until a restart" in milter.log()
    assert is_encrypted(site_a.submit(ALICE, [BOB], compose()).copy_for(BOB))


@pytest.mark.parametrize("command", [["check"], ["explain", "--from", ALICE, "--to", BOB]])
def test_commands_tell_of_a_change_that_the_milter_has_not_read(command, site_a, person):
    milter = site_a.start_gateway(ENCRYPT, peers=[person(BOB)])

    def warns():
        return b"since the running milter read it" in run(*command, "-c", milter.policy).stderr

    assert not warns()
    milter.edit_policy("encrypt =", "encrpyt =")
    milter.reload("reload failed")
    milter.edit_policy("encrpyt =", "encrypt =")
    assert warns()
    milter.reload()
    assert not warns()
    shutil.copy(person(ALICE).cert, milter.policy.with_name("peers"))
    assert not warns()
    milter.edit_policy("[rule", "# A note.\n[rule")
    assert warns()


def test_connection_that_is_open_during_a_reload_goes_on_under_the_new_policy(site_a, person):
    milter = site_a.start_gateway(ENCRYPT.replace("required", "no"), peers=[person(BOB)])
    with smtplib.SMTP("127.0.0.1", site_a.mta.submission.number, "client.test") as client:
        client.ehlo()
        client.mail(ALICE)
        client.rcpt(BOB)
        milter.edit_policy("encrypt = no", "encrypt = required")
        milter.reload()

        assert client.data(compose())[0] == 250
    [delivery] = site_a.collect()
    assert is_encrypted(delivery.data)


def test_reloads_under_load_lose_and_leak_nothing(site_a, person):
    milter = site_a.start_gateway(ENCRYPT, peers=[person(BOB)])

    def send(_):
        with smtplib.SMTP("127.0.0.1", site_a.mta.submission.number, "client.test") as client:
            client.sendmail(ALICE, [BOB], compose())

    with ThreadPoolExecutor(4) as pool:
        sending = [pool.submit(send, number) for number in range(24)]
        while not all(each.done() for each in sending):
            milter.reload()
    for each in sending:
        each.result()

    deliveries = site_a.collect()
    assert len(deliveries) == 24
    assert all(is_encrypted(each.data) and SECRET not in each.data for each in deliveries)
