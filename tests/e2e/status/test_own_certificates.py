"""What `check` and the metrics say of our own keys: revoked ones, and those that cannot sign or decrypt."""

import dataclasses
import re
from contextlib import closing
from http.client import HTTPConnection

import pytest

from tests.peers import der, peer as peers
from tests.rig.cert_status import StatusGateway
from tests.rig.command import WRONG_CALL, fails, key_of
from tests.rig.environment import LOOPBACK, PATIENCE, Port, wait_until
from tests.rig.mail import ALICE, ANNA, SIGN, TEXT, is_signed, rule
from tests.rig.mta.milter_client import running
from tests.rig.pki.revocation_ca import RevokingCa
from tests.rig.profiles import PROFILES

IF_POSSIBLE = rule(sign="if-possible")


@pytest.fixture
def port():
    with closing(Port()) as port:
        yield port


def metric(port, name):
    with closing(HTTPConnection(LOOPBACK, port.number, timeout=PATIENCE)) as client:
        client.request("GET", "/metrics")
        page = client.getresponse().read().decode()
    samples = re.findall(rf'(?m)^sealgate_identity_{name}{{address="(.*?)".*}} (.*)', page)
    return {address: float(value) for address, value in samples}


def key_info(holder):
    return der.read(peers.run("openssl", "pkcs8", "-topk8", "-nocrypt", "-in", holder.key, "-outform", "DER"))


def trials(gateway):
    return [each for each in gateway.warnings() if "a trial" in each]


@pytest.mark.parametrize("source", ["crl", "ocsp"])
def test_milter_notices_an_idle_identity_that_is_revoked(source, person, authority, server, port, folder):
    ca = RevokingCa(folder, server, authority())
    alice, renewed = ca.issue(person(ALICE), source), person(ALICE, options="--days 100")
    gateway = StatusGateway(folder, SIGN, [alice, person(ANNA)],
                            settings={"revocation": "soft", "metrics": port})
    ca.revoke(alice)
    assert gateway.status(alice) == "valid"

    with running(gateway.policy) as milter:
        milter.wait_for("was revoked")

        assert metric(port, "revoked") == {ALICE: 1, ANNA: 0} and metric(port, "daysleft")[ALICE] == 0
        assert gateway.status(alice) == "revoked"
        assert any("was revoked" in each for each in gateway.warnings())
        assert "revocation status" not in milter.log()
        gateway.cert("import", "--cert", renewed.cert, renewed.key)
        wait_until(lambda: metric(port, "revoked")[ALICE] == 0, milter.log)
        assert not any("was revoked" in each for each in gateway.warnings())


def test_metrics_follow_a_new_crl_file_and_the_marks(person, authority, server, port, folder):
    ca = RevokingCa(folder, server, authority())
    alice = ca.issue(person(ALICE))
    (folder / "crls").mkdir()
    gateway = StatusGateway(folder, SIGN, [alice, person(ANNA)],
                            settings={"revocation": "soft", "crls": "crls", "metrics": port})
    with running(gateway.policy) as milter:
        assert metric(port, "revoked") == {ALICE: 0, ANNA: 0}

        gateway.cert("block", ANNA)
        assert metric(port, "revoked") == {ALICE: 0, ANNA: 1}
        ca.revoke(alice)
        (folder / "crls/ca.crl").write_bytes(ca.crl())
        wait_until(lambda: metric(port, "revoked")[ALICE] == 1, milter.log)

        gateway.cert("retire", "--all", "*@a.example")
        assert metric(port, "revoked") == metric(port, "daysleft") == {}


@pytest.fixture(scope="module")
def bound(person, authority, tmp_path_factory):
    """bound(BINDING OF THE KEY, BINDING IN THE CERTIFICATE) is an RSA-PSS identity.

    A binding is None, or a digest, a mask's digest and a salt length. They all share one RSA key.
    """
    arcs = {"sha224": 4, "sha256": 1, "sha512": 3, "sha512-256": 6}

    def digest(name):
        return der.constructed(der.SEQUENCE, der.oid(f"2.16.840.1.101.3.4.2.{arcs[name]}"))

    def write_key(path, binding):
        algorithm = [der.oid("1.2.840.113549.1.1.10")]
        if binding:
            name, mask, salt = binding
            fields = [der.constructed(0xa0, digest(name))] if name != "sha1" else []
            if mask != "sha1":
                mgf1 = der.constructed(der.SEQUENCE, der.oid("1.2.840.113549.1.1.8"), digest(mask))
                fields.append(der.constructed(0xa1, mgf1))
            algorithm.append(der.constructed(der.SEQUENCE, *fields, der.constructed(0xa2, der.integer(salt))))
        key = key_info(person(ALICE))
        key[1] = der.constructed(der.SEQUENCE, *algorithm)
        path.write_bytes(peers.run("openssl", "pkey", "-inform", "DER", stdin=key.encode()))
        path.chmod(0o600)
        return path

    def make(of_key, of_cert):
        folder, ca = tmp_path_factory.mktemp("pss"), authority()
        peers.run("openssl", "pkey", "-in", write_key(folder / "certified.pem", of_cert), "-pubout", "-out",
                  folder / "public.pem")
        peers.run("openssl", "x509", "-new", "-force_pubkey", folder / "public.pem", "-subj",
                  f"/emailAddress={ALICE}", "-days", "90", "-CA", ca.cert, "-CAkey", ca.key,
                  "-out", folder / "cert.pem")
        return dataclasses.replace(person(ALICE), key=write_key(folder / "key.pem", of_key),
                                   cert=folder / "cert.pem")

    return make


SHA512 = ("sha512", "sha512", 64)


@pytest.mark.parametrize("of_key, of_cert", [
    (SHA512, SHA512), (None, SHA512), (SHA512, None), (("sha512", "sha512", 100), SHA512),
    *((each, each) for each in [("sha512", "sha1", 21), ("sha224", "sha256", 28), None])], ids=str)
def test_pss_key_signs_with_its_own_parameters(of_key, of_cert, bound, openssl, tmp_path):
    alice = bound(of_key, of_cert)
    gateway = StatusGateway(tmp_path, SIGN, [alice])

    assert openssl.verify_mail(gateway.reply(), alice.root) == TEXT and trials(gateway) == []


@pytest.mark.parametrize("of_key, of_cert, words", [
    (SHA512, ("sha256", "sha256", 32), "different digests"),
    *((each, each, words) for each, words in [(("sha1", "sha1", 21), "too weak"),
                                              (("sha512-256", "sha256", 32), "unsupported digest"),
                                              (("sha512", "sha512", 400), "too short")])], ids=str)
def test_key_that_cannot_sign_is_reported_and_defers_nothing(of_key, of_cert, words, bound, tmp_path):
    alice = bound(of_key, of_cert)
    gateway = StatusGateway(tmp_path, IF_POSSIBLE, [alice])

    [finding] = trials(gateway)

    assert words in finding and gateway.status(alice) == "unusable"
    assert not is_signed(gateway.reply())


def test_sign_refuses_another_digest_for_a_bound_key(bound):
    key = key_of(bound(SHA512, SHA512))

    assert "bound to sha512" in fails(WRONG_CALL, "sign", *key, "--digest", "sha256", stdin=TEXT)


def test_damaged_private_key_fails_both_trials(person, tmp_path):
    info = key_info(person(ALICE))
    numbers = der.read(info[2].octets)
    for exponent in numbers[3], numbers[6]:
        exponent.octets = exponent.octets[:-1] + bytes([exponent.octets[-1] ^ 2])
    info[2].octets = numbers.encode()
    damaged = dataclasses.replace(person(ALICE), key=tmp_path / "damaged.key")
    damaged.key.write_bytes(info.encode())

    found = trials(StatusGateway(tmp_path, SIGN, [damaged, person(ANNA)]))

    assert [re.search(f"a trial (.*) with the key of {ALICE}", each)[1] for each in found] == [
        "signature", "decryption"]


def test_sound_keys_of_every_kind_pass_the_trials(person, tmp_path):
    identities = [*(person(ALICE, profile) for profile in PROFILES),
                  *(person(ALICE, algorithm=each) for each in ("p256", "ed25519", "x25519"))]
    rules = (rule("pss", to="*@b.example", sign="required", variant="pss")
             + rule("sm", to="*@c.example", sign="required", profile="sm-35275")
             + rule("cades", sign="required", cades="bes"))

    status, output = StatusGateway(tmp_path, rules, identities).run("check")

    assert status == 0 and "8 identities" in output and "a trial" not in output
