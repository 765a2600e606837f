"""`sealgate cert`. OpenSSL checks what it makes."""

import stat

import pytest

from tests.peers import peer as peers
from tests.rig.cms.fields import unpem
from tests.rig.command import REFUSED, WRONG_CALL, fails, run, sealgate
from tests.rig.mail import ALICE, ANNA, BOB, EXPIRED, TEXT
from tests.rig.pki.certificates import Identity
from tests.rig.profiles import EVERY_PROFILE, PROFILES


def describe(kind, path, *options):
    return peers.run("/usr/bin/openssl", kind, "-in", path, "-noout", *options).decode()


@pytest.fixture
def key(tmp_path):
    sealgate("cert", "key", "--algorithm", "p256", "-o", tmp_path / "key")
    return tmp_path / "key"


@pytest.fixture
def issue(authority, tmp_path):
    ca = authority()
    return "cert", "issue", "--ca-key", ca.key, "--ca-cert", ca.cert, "-o", tmp_path / "cert"


def test_default_key_is_rsa_3072_and_for_its_owner_alone(tmp_path):
    sealgate("cert", "key", "-o", tmp_path / "key", umask=0)

    assert "3072 bit" in describe("pkey", tmp_path / "key", "-text")
    assert stat.S_IMODE((tmp_path / "key").stat().st_mode) == 0o600


def test_algorithm_of_another_profile_or_of_none_is_a_wrong_call(tmp_path):
    for algorithm in ("p256", "gost1024"):
        call = ("cert", "key", "--profile", "gost", "--algorithm", algorithm, "-o", tmp_path / "key")
        assert algorithm in fails(WRONG_CALL, *call)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("profile", EVERY_PROFILE, ids=str)
def test_request_becomes_a_certificate_that_a_peer_accepts(profile, authority, peer, tmp_path):
    ca, key, request, cert = authority(profile), *(tmp_path / name for name in ("key", "request", "cert"))
    sealgate("cert", "key", "--profile", profile.name, "--algorithm", profile.algorithm, "-o", key)
    sealgate("cert", "request", "--key", key, "--name", "Алиса", "--address", ALICE, "--address", ANNA,
             "-o", request)

    sealgate("cert", "issue", "--ca-key", ca.key, "--ca-cert", ca.cert, "--request", request, "-o", cert)

    other, alice = peer(profile.peer), Identity(ALICE, profile.algorithm, key, cert, ca.root)
    assert other.verify(other.sign(TEXT, alice), ca.root) == TEXT
    assert describe("x509", cert, "-email").split() == [ALICE, ANNA]
    assert "CN=Алиса" in describe("x509", cert, "-subject", "-nameopt", "utf8")


@pytest.mark.parametrize("profile", PROFILES, ids=str)
def test_request_with_a_broken_signature_is_refused(profile, person, issue, tmp_path):
    request = tmp_path / "request"
    pem = sealgate("cert", "request", "--key", person(ALICE, profile).key, "--address", ALICE)
    request.write_bytes(unpem(pem).replace(b"alice", b"alica"))

    assert "signature" in fails(REFUSED, *issue, "--request", request)
    assert not (tmp_path / "cert").exists()


def test_request_cannot_ask_to_be_a_ca(key, issue, tmp_path):
    peers.run("/usr/bin/openssl", "req", "-new", "-key", key, "-subj", f"/emailAddress={ALICE}", "-addext",
              "basicConstraints=critical,CA:true", "-out", tmp_path / "request")

    sealgate(*issue, "--request", tmp_path / "request")

    assert "CA:TRUE" not in describe("x509", tmp_path / "cert", "-text")


def test_key_that_is_not_the_cas_issues_nothing(key, authority, tmp_path):
    done = run("cert", "issue", "--ca-key", key, "--ca-cert", authority().cert, "--key", key, "--address",
               ALICE,
               "-o", tmp_path / "cert")

    assert done.returncode in (REFUSED, WRONG_CALL) and not (tmp_path / "cert").exists()


@pytest.mark.parametrize("usage, signs, encrypts", [("sign", "Yes", "No"), ("encrypt", "No", "Yes"),
                                                    ("both", "Yes", "Yes")])
def test_usage_limits_what_a_certificate_is_for(usage, signs, encrypts, person):
    purposes = describe("x509", person(BOB, options=f"--usage {usage}").cert, "-purpose").splitlines()

    assert {f"S/MIME signing : {signs}", f"S/MIME encryption : {encrypts}",
            "S/MIME signing CA : No"} <= {*purposes}


def test_validity_is_as_asked(person):
    assert describe("x509", person(BOB, options=EXPIRED).cert, "-dates").splitlines() == [
        "notBefore=Jan  1 00:00:00 2020 GMT", "notAfter=Jan 31 00:00:00 2020 GMT"]


@pytest.mark.parametrize("option, value", [("--days", "0"), ("--days", "soon"), ("--not-before", "yesterday"),
                                           ("--usage", "all"), ("--address", "not an address")])
def test_bad_value_is_a_wrong_call(option, value, key, issue):
    fails(WRONG_CALL, *issue, "--key", key, "--address", ALICE, option, value)
