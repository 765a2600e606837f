"""Roots limited to some addresses, certificates for other purposes, CRLs, and the warnings of check."""

import dataclasses
import datetime
import functools

import pytest

from tests.peers import gost, peer as peers
from tests.rig.command import DONE, REFUSED, WRONG_CALL, fails, key_of, run, sealgate
from tests.rig.gateway import write_policy
from tests.rig.mail import ALICE, BOB, ENCRYPT, EXPIRED, TEXT, compose, section, verdict
from tests.rig.profiles import GOST, INTL


def explain(policy):
    return run("explain", "-c", policy, "--from", ALICE, "--to", BOB)


def verdict_on(signer, policy):
    mail = sealgate("sign", *key_of(signer), "--detached", stdin=compose(author=BOB, to=ALICE))
    sealgate("filter", "-c", policy, "--inbound", "--from", BOB, "--to", ALICE,
             "--out", policy.parent / "out", stdin=mail)
    return verdict((policy.parent / "out" / "1.eml").read_bytes())


def identity_policy(folder, *identities):
    return write_policy(folder, "a.example", identities=identities, settings={"reinject": "127.0.0.1:10026"})


def warnings(policy):
    done = run("check", "-c", policy)
    assert done.returncode == DONE
    return done.stderr.decode()


@pytest.mark.parametrize("in_folder", [False, True], ids=["alone", "also-in-the-folder"])
@pytest.mark.parametrize("addresses, trusted", [("*@c.example, *@B.example", True), ("*@c.example", False)])
def test_limited_root_vouches_only_for_its_addresses(addresses, trusted, in_folder, person, tmp_path):
    bob = person(BOB)
    policy = write_policy(tmp_path, "a.example",
                          ENCRYPT + section("trust ca", cert=bob.root, addresses=addresses),
                          peers=[bob], trust=[bob.root] * in_folder)

    explained = explain(policy)

    assert explained.returncode == (DONE if trusted else REFUSED)
    assert (f"not trusted for <{BOB}>" in explained.stdout.decode()) != trusted
    assert verdict_on(bob, policy) == ("pass" if trusted else "policy")


def test_trust_section_needs_its_addresses(person, tmp_path):
    policy = write_policy(tmp_path, "a.example", section("trust ca", cert=person(BOB).root))

    assert "addresses" in fails(WRONG_CALL, "check", "-c", policy)


@pytest.fixture
def for_login(person, authority, tmp_path):
    """Bob's key, with a certificate for TLS clients only, as some government CAs issue them."""
    bob, ca, cert = person(BOB), authority(), tmp_path / "login.pem"
    (tmp_path / "extensions").write_text(f"extendedKeyUsage = clientAuth\nsubjectAltName = email:{BOB}\n")
    request = sealgate("cert", "request", "--key", bob.key, "--address", BOB)
    cert.write_bytes(peers.run("openssl", "x509", "-req", "-CA", ca.cert, "-CAkey", ca.key,
                               "-set_serial", "7", "-days", "90",
                               "-extfile", tmp_path / "extensions", stdin=request))
    return dataclasses.replace(bob, cert=cert)


@pytest.mark.parametrize("required", [True, False])
def test_setting_admits_certificates_without_email_protection(required, for_login, tmp_path):
    policy = write_policy(tmp_path / "site", "a.example", ENCRYPT, peers=[for_login],
                          settings={} if required else {"require_email_protection": "no"})

    assert explain(policy).returncode == (REFUSED if required else DONE)
    assert verdict_on(for_login, policy) == ("policy" if required else "pass")
    assert ("require_email_protection" in warnings(policy)) == required


def test_option_admits_certificates_without_email_protection(for_login):
    signed = sealgate("sign", *key_of(for_login), "--format", "der", stdin=TEXT)

    assert "not for mail" in fails(REFUSED, "verify", "--ca", for_login.root, stdin=signed)
    assert "not for mail" in fails(REFUSED, "encrypt", "--to", for_login.cert, stdin=TEXT)
    assert sealgate("verify", "--ca", for_login.root, "--any-purpose", stdin=signed) == TEXT
    sealed = sealgate("encrypt", "--to", for_login.cert, "--any-purpose", "--format", "der", stdin=TEXT)
    assert sealgate("decrypt", *key_of(for_login), stdin=sealed) == TEXT


def revocation_list(folder, ca, profile, *revoked):
    folder.mkdir()
    (folder / "index").touch()
    (folder / "conf").write_text(
        f"[ca]\ndefault_ca = own\n[own]\ndatabase = {folder}/index\ndefault_md = default\n")
    openssl = gost.openssl if profile is GOST else functools.partial(peers.run, "openssl")
    command = "ca", "-config", folder / "conf", "-cert", ca.cert, "-keyfile", ca.key
    for identity in revoked:
        openssl(*command, "-revoke", identity.cert)
    crl = openssl(*command, "-gencrl", "-crldays", "2")
    (folder / "crl.pem").write_bytes(gost.with_peer_signature(crl, ca.key) if profile is GOST else crl)
    return folder / "crl.pem"


@pytest.mark.parametrize("profile", [INTL, GOST], ids=str)
def test_crl_demands_current_status_from_the_issuer(profile, person, authority, tmp_path):
    alice, bob = person(ALICE, profile), person(BOB, profile)
    signed = sealgate("sign", *key_of(bob), "--format", "der", stdin=TEXT)
    clean = revocation_list(tmp_path / "clean", authority(profile), profile, alice)
    revoked = revocation_list(tmp_path / "revoked", authority(profile), profile, alice, bob)
    foreign = revocation_list(tmp_path / "foreign", authority(profile, "Other CA"), profile)
    (tmp_path / "clean.crl").write_bytes(peers.run("openssl", "crl", "-in", clean, "-outform", "DER"))
    verify, later = ("verify", "--ca", bob.root, "--crl"), datetime.date.today() + datetime.timedelta(days=5)

    assert sealgate(*verify, clean, stdin=signed) == TEXT
    assert sealgate(*verify, tmp_path / "clean.crl", stdin=signed) == TEXT
    assert "was revoked" in fails(REFUSED, *verify, revoked, stdin=signed)
    assert "no revocation status" in fails(REFUSED, *verify, foreign, stdin=signed)
    assert "CRL has expired" in fails(REFUSED, *verify, clean, "--at", str(later), stdin=signed)
    assert "no revocation list" in fails(WRONG_CALL, *verify, bob.cert, stdin=signed)
    assert "--ca" in fails(WRONG_CALL, "verify", "--no-chain", "--crl", clean, stdin=signed)


@pytest.mark.parametrize("options, words", [("--days 10", "expires on"), (EXPIRED, "expired on")],
                         ids=["soon", "past"])
def test_check_warns_of_an_ending_certificate_until_it_has_a_successor(options, words, person, tmp_path):
    ending = person(ALICE, options=options)

    assert words in warnings(identity_policy(tmp_path / "alone", ending))
    assert not warnings(identity_policy(tmp_path / "renewed", ending, person(ALICE)))


def test_check_warns_of_a_key_that_others_can_read(person, tmp_path):
    policy = identity_policy(tmp_path, person(ALICE))
    [key] = (tmp_path / "identities").glob("*" + person(ALICE).key.name)

    key.chmod(0o640)
    assert not warnings(policy)
    key.chmod(0o644)
    assert f"{key}: holds a secret" in warnings(policy)
