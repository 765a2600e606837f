"""also_encrypt_to: the firm's archive can read the encrypted mail that the firm sent."""

import json
import ssl

import pytest

from tests.peers.framing import unwrap
from tests.peers.peer import PeerRefusal
from tests.peers.peer import run as run_peer
from tests.rig.cms.builder import SHARED_KEY, key_file
from tests.rig.cms.fields import Envelope
from tests.rig.command import DONE, WRONG_CALL, fails, run, sealgate
from tests.rig.gateway import write_policy
from tests.rig.mail import (ALICE, BOB, BORIS, CAROL, DAVE, ERIN, EXPIRED, NOT_YET_VALID, TEXT, as_sent,
                            assert_refused, compose, rule, section)
from tests.rig.profiles import EVERY_PROFILE, GOST, PROFILES

ARCHIVE, AUDIT = "archive@a.example", "audit@a.example"


def archiving(*archives, name="test", encrypt="required", **keys):
    files = ", ".join(str(getattr(each, "cert", each)) for each in archives)
    return rule(name, encrypt=encrypt, also_encrypt_to=files, **keys)


def copy_for_bob(policy):
    sealgate("filter", "-c", policy, "--from", ALICE, "--to", BOB, "--out", policy.parent / "out",
             stdin=compose())
    return (policy.parent / "out/1.eml").read_bytes()


def recipient_count(mail):
    return len(Envelope(unwrap(mail)[0]).recipients.parts)


def warnings(policy):
    done = run("check", "-c", policy)
    assert done.returncode == DONE, done.stderr
    return [line for line in done.stderr.decode().splitlines() if "also_encrypt_to" in line]


@pytest.mark.parametrize("profile", EVERY_PROFILE, ids=str)
def test_recipient_and_archive_both_decrypt(profile, person, peer, tmp_path):
    archives = [person(ARCHIVE, each) for each in PROFILES if each.algorithm != profile.algorithm]
    policy = write_policy(tmp_path, "a.example",
                          archiving(*archives, person(ARCHIVE, profile), profile=profile),
                          peers=[person(BOB, profile)])

    mail = copy_for_bob(policy)

    assert recipient_count(mail) == 2
    for reader in (BOB, ARCHIVE):
        assert peer(profile.peer).decrypt_mail(mail, person(reader, profile)) == TEXT


def test_each_copy_is_readable_by_the_archives_of_its_own_rule(site_a, person, openssl):
    archive, audit = person(ARCHIVE), person(AUDIT, algorithm="p256")
    site_a.start_gateway(
        archiving(archive, audit, name="bob", to=BOB) + archiving(audit, archive, name="boris", to=BORIS)
        + rule("carol", to=CAROL, encrypt="required") + archiving(archive, encrypt="if-possible"),
        peers=[person(each) for each in (BOB, BORIS, CAROL, DAVE)])
    mail = compose(to=f"{BOB}, {BORIS}, {CAROL}")

    outcome = site_a.submit(ALICE, [BOB, BORIS, CAROL, DAVE, ERIN], mail)

    assert [recipient_count(outcome.copy_for(to)) for to in (BOB, CAROL, DAVE)] == [4, 1, 2]
    for to, reader in ((BOB, person(BORIS)), (BOB, archive), (BOB, audit), (DAVE, archive)):
        assert openssl.decrypt_mail(outcome.copy_for(to), reader) == TEXT
    with pytest.raises(PeerRefusal):
        openssl.decrypt_mail(outcome.copy_for(CAROL), archive)
    assert as_sent(outcome.copy_for(ERIN)) == mail


def test_archive_reads_mail_under_a_shared_key(person, openssl, tmp_path):
    secret = section("secret bank", key_file=key_file(tmp_path), key_id="c0ffee", addresses=ALICE)
    policy = write_policy(tmp_path, "a.example", secret + archiving(person(ARCHIVE), secret="bank"))

    mail = copy_for_bob(policy)

    assert openssl.decrypt_mail(mail, person(ARCHIVE)) == TEXT
    assert run_peer("/usr/bin/openssl", "cms", "-decrypt", "-inform", "DER", "-binary", "-secretkey",
                    SHARED_KEY.hex(), "-secretkeyid", "c0ffee", stdin=unwrap(mail)[0]) == TEXT
    policy.write_text(policy.read_text() + "profile = gost\n")
    assert "no certificate of that profile" in fails(WRONG_CALL, "check", "-c", policy)


@pytest.mark.parametrize("form", ["der", "utf-16", "with its CA and a signing certificate"])
def test_certificate_is_read_however_it_was_saved(form, person, openssl, tmp_path):
    archive = person(ARCHIVE)
    pem = archive.cert.read_text()
    bundle = archive.root.read_text() + person(ARCHIVE, options="--usage sign").cert.read_text() + pem
    (tmp_path / "my archive.cer").write_bytes(
        {"der": ssl.PEM_cert_to_DER_cert(pem), "utf-16": pem.encode("utf-16")}.get(form, bundle.encode()))

    mail = copy_for_bob(write_policy(tmp_path, "a.example", archiving("my archive.cer"), peers=[person(BOB)]))

    assert recipient_count(mail) == 2 and openssl.decrypt_mail(mail, archive) == TEXT


def test_self_signed_certificate_from_openssl_req_serves_as_the_archive(person, tmp_path):
    key, cert = tmp_path / "archive.key", tmp_path / "archive.crt"
    run_peer("/usr/bin/openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-subj", "/CN=Archive",
             "-keyout", key, "-out", cert)

    mail = copy_for_bob(write_policy(tmp_path, "a.example", archiving(cert), peers=[person(BOB)]))

    assert run_peer("/usr/bin/openssl", "cms", "-decrypt", "-binary", "-recip", cert, "-inkey", key,
                    stdin=mail) == TEXT


@pytest.mark.parametrize("mistake, words", [
    ("missing", "archive.crt"), ("notes", "archive.crt"), ("ca", "only CA certificates"),
    ("signing", "not for encryption"), ("key", "has a private key"), ("profile", "in profile gost"),
    ("many", "at most 16")])
def test_unfit_file_is_refused_at_the_start(mistake, words, person, authority, tmp_path):
    archive = person(ARCHIVE)
    contents = {
        "notes": lambda: "Ask Anna for the certificate.", "ca": archive.root.read_text,
        "signing": lambda: person(ARCHIVE, options="--usage sign").cert.read_text(),
        "key": lambda: archive.key.read_text() + archive.cert.read_text(), "profile": archive.cert.read_text,
        "many": lambda: "".join(authority().issue(AUDIT, algorithm="p256").cert.read_text()
                                for _ in range(17))}
    if mistake in contents:
        (tmp_path / "archive.crt").write_text(contents[mistake]())
    policy = write_policy(tmp_path, "a.example", archiving("archive.crt", profile="intl, gost"))

    reason = fails(WRONG_CALL, "check", "-c", policy)

    assert "[rule test]" in reason and "also_encrypt_to" in reason and words in reason


@pytest.mark.parametrize("dates, words", [(EXPIRED, "expired on"), (NOT_YET_VALID, "is not valid before")])
def test_certificate_out_of_date_defers_only_the_mail_of_its_rule(dates, words, site_a, person, openssl):
    milter = site_a.start_gateway(
        archiving(person(ARCHIVE, options=dates), name="bob", to=BOB, encrypt="if-possible")
        + rule(encrypt="required"), peers=[person(BOB), person(CAROL)])

    assert_refused(site_a.submit(ALICE, [BOB], compose()), "451")
    assert "action=defer" in milter.wait_for(words)
    other = site_a.submit(ALICE, [CAROL], compose()).copy_for(CAROL)
    assert openssl.decrypt_mail(other, person(CAROL)) == TEXT
    [warning] = warnings(milter.policy)
    assert "defers mail" in warning and words in warning


def test_revoked_certificate_gets_no_mail(person, tmp_path):
    archive = person(ARCHIVE, issuer="Archive CA")
    policy = write_policy(tmp_path, "a.example", archiving(archive), peers=[person(BOB)],
                          trust=[archive.root, person(BOB).root],
                          settings={"revocation": "soft", "crls": "crls"})
    (tmp_path / "crls").mkdir()
    (tmp_path / "index").touch()
    (tmp_path / "ca.cnf").write_text(f"[ca]\ndefault_ca = own\n[own]\ndatabase = {tmp_path}/index\n")
    for step in (("-revoke", archive.cert), ("-gencrl", "-crldays", "1", "-out", tmp_path / "crls/ca.crl")):
        run_peer("/usr/bin/openssl", "ca", "-config", tmp_path / "ca.cnf", "-md", "sha256", "-cert",
                 archive.root, "-keyfile", archive.root.with_name("key.pem"), *step)

    reason = fails(WRONG_CALL, "filter", "-c", policy, "--from", ALICE, "--to", BOB,
                   "--out", tmp_path / "out", stdin=compose())

    assert "451" in reason and "revoked" in reason
    assert "revoked" in warnings(policy)[0]


def test_check_warns_before_the_certificate_expires_until_it_is_renewed(person, openssl, tmp_path):
    old, soon, new = (person(ARCHIVE, options=each) for each in (EXPIRED, "--days 5", ""))
    expiring, renewed, other = (
        write_policy(tmp_path / name, "a.example", archiving(*archives), peers=[person(BOB)])
        for name, archives in (("1", [soon]), ("2", [old, soon, new]), ("3", [old, person(AUDIT)])))

    assert "expires on" in warnings(expiring)[0]
    assert warnings(renewed) == []
    assert "does not use" in warnings(other)[0]
    assert recipient_count(copy_for_bob(renewed)) == 3


def test_mail_in_a_profile_that_the_archive_lacks_is_deferred_and_check_says_so(person, tmp_path):
    policy = write_policy(tmp_path, "a.example", archiving(person(ARCHIVE), encrypt="if-possible"),
                          peers=[person(BOB, GOST)])
    envelope = "-c", policy, "--from", ALICE, "--to", BOB

    reason = fails(WRONG_CALL, "filter", *envelope, "--out", tmp_path / "out", stdin=compose())
    told = run("explain", *envelope)

    assert "451" in reason and "in profile gost" in reason
    assert told.returncode == WRONG_CALL and b"action   defer" in told.stdout and b"gost" in told.stderr
    [warning] = warnings(policy)
    assert BOB in warning and "gost" in warning


@pytest.mark.parametrize("profile", PROFILES[:2], ids=str)
def test_recipient_with_two_profiles_gets_the_one_that_the_archive_has(profile, person, peer, tmp_path):
    policy = write_policy(tmp_path, "a.example", archiving(person(ARCHIVE, profile)),
                          peers=[person(BOB), person(BOB, GOST)])

    assert peer(profile.peer).decrypt_mail(copy_for_bob(policy), person(ARCHIVE, profile)) == TEXT
    assert warnings(policy) == []


def test_explain_shows_the_archive(person, tmp_path):
    policy = write_policy(tmp_path, "a.example", archiving(person(ARCHIVE)), peers=[person(BOB)])
    explain = "explain", "-c", policy, "--from", ALICE, "--to", BOB

    [bob] = json.loads(sealgate(*explain, "--json"))["recipients"]

    assert f'archive  also encrypted to "CN={ARCHIVE}"' in sealgate(*explain).decode()
    assert [each["source"] for each in bob["also_encrypt_to"]] == [str(person(ARCHIVE).cert)]
