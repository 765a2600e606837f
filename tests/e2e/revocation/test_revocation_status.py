"""Revocation by CRL files, distribution points and OCSP. Every server is the test's own, on loopback."""

import hashlib
import ssl
import threading
from dataclasses import replace

import pytest

from tests.peers import der
from tests.rig.cms.raw_signing import Pen
from tests.rig.command import DONE, REFUSED, WRONG_CALL, fails, key_of, run, sealgate
from tests.rig.environment import wait_until
from tests.rig.mail import (ALICE, BOB, BORIS, ENCRYPT, SIGN, TEXT, assert_refused, compose, flip,
                            is_encrypted, rule, section)
from tests.rig.mta import milter_client
from tests.rig.pki.revocation_ca import DAY, GENERALIZED_TIME, RevokingCa, scope, stamp
from tests.rig.pki.revocation_checks import DEFAULT, DEFERRED, HARD, SOURCES, assert_ends, send, verdict_on
from tests.rig.profiles import BIGN, DSTU, GOST, INTL, SM


@SOURCES
@pytest.mark.parametrize("profile", [INTL, GOST, SM], ids=str)
def test_revoked_recipient_signer_and_identity_are_refused(profile, source, server, authority, person,
                                                           gateway, tmp_path):
    ca = RevokingCa(tmp_path, server, authority(profile), profile)
    alice, bob = (ca.issue(person(address, profile), source) for address in (ALICE, BOB))
    encrypting, signing = gateway(ENCRYPT, peers=[bob]), gateway(SIGN, identities=[alice])
    assert_ends(send(encrypting), DONE)
    assert_ends(send(signing), DONE)
    assert verdict_on(bob, signing) == "pass"

    ca.revoke(alice)
    ca.revoke(bob)

    assert_ends(send(encrypting), REFUSED, "was revoked")
    assert_ends(send(signing), REFUSED, "was revoked")
    assert verdict_on(bob, signing) == "fail"


def test_crl_file_needs_no_fetch_and_check_makes_none(ca, server, person, gateway, tmp_path):
    bob = ca.issue(person(BOB), "crl", "ocsp")
    policy = gateway(ENCRYPT, peers=[bob], settings={**HARD, "crls": tmp_path / "crls"})
    assert "cannot be read" in fails(WRONG_CALL, "check", "-c", policy)
    (tmp_path / "crls").mkdir()
    assert b"certificate" not in run("check", "-c", policy).stderr

    (tmp_path / "crls" / "old.crl").write_bytes(ca.crl())
    assert_ends(send(policy), DONE)
    ca.revoke(bob)
    (tmp_path / "crls" / "new.crl").write_bytes(ca.crl())
    assert_ends(send(policy), REFUSED, "was revoked")
    assert_ends(run("check", "-c", policy), DONE, "was revoked")
    assert server.hits == []

    (tmp_path / "crls" / "cut.crl").write_bytes(ca.crl()[:-9])
    assert "cut.crl" in fails(WRONG_CALL, "check", "-c", policy)


def test_bign_crl_file_tells_good_from_revoked(authority, person, gateway, tmp_path):
    """No peer signs with bign. A CMS signature without attributes has the form that a CRL needs."""
    bob, boris = person(BOB, BIGN), person(BORIS, BIGN)
    signer = authority(BIGN)
    cert = der.read(ssl.PEM_cert_to_DER_cert(bob.cert.read_text()))[0]
    now, tomorrow = (der.Node(GENERALIZED_TIME, stamp(offset).encode(), []) for offset in (0, DAY))
    entries = der.constructed(der.SEQUENCE, der.constructed(der.SEQUENCE, cert[1], now))
    listed = der.constructed(der.SEQUENCE, der.integer(1), cert[2], cert[3], now, tomorrow, entries)
    as_person = tmp_path / "signer.pem"
    sealgate("cert", "issue", "--ca-key", signer.key, "--ca-cert", signer.cert, "--key", signer.key,
             "--name", "Signer", "--address", ALICE, "-o", as_person)
    signed = sealgate("sign", "--key", signer.key, "--cert", as_person, "--variant", "no-attributes",
                      "--format", "der", stdin=listed.encode())
    signature = der.Node(3, b"\0" + der.read(signed)[1][0][-1][0][-1].octets, [])
    (tmp_path / "crls").mkdir()
    (tmp_path / "crls" / "ca.crl").write_bytes(
        der.constructed(der.SEQUENCE, listed, cert[2], signature).encode())
    settings = {**HARD, "crls": tmp_path / "crls"}

    assert verdict_on(bob, gateway(settings=settings, trust=[bob.root])) == "fail"
    bound = section("peer bob", cert=boris.cert, addresses=BOB)
    assert_ends(send(gateway(ENCRYPT + bound, settings, trust=[bob.root])), DONE)


@SOURCES
def test_revoked_intermediate_takes_its_certificates_along(source, ca, server, person, gateway, tmp_path):
    middle = ca.issue(person(BORIS), source, extensions="basicConstraints = critical, CA:true")
    bob = RevokingCa(tmp_path, server, middle, name="middle").issue(person(BOB), source)
    policy = gateway(ENCRYPT, peers=[bob, middle])
    assert_ends(send(policy), DONE)

    ca.revoke(middle)

    assert_ends(send(policy), REFUSED, 'depends on the CA "CN=ca 16", which was revoked')


def test_pin_excuses_a_missing_status_but_no_revocation(ca, server, person, gateway):
    bob = ca.issue(person(BOB), "crl")
    policy = gateway(ENCRYPT + section("peer bob", cert=bob.cert, pinned="yes"), trust=[bob.root])
    server.routes["/ca/crl"] = lambda request: (503, "")
    assert_ends(send(policy), DONE)
    assert verdict_on(bob, policy) == "pass"

    server.routes["/ca/crl"] = lambda request: ca.crl()
    ca.revoke(bob)
    assert_ends(send(policy), REFUSED, "was revoked")
    assert verdict_on(bob, policy) == "fail"


def test_untrusted_certificate_causes_no_fetch(ca, server, authority, person, gateway):
    alice, bob = (ca.issue(person(address), "crl", "ocsp") for address in (ALICE, BOB))
    other = [authority(name="Other CA").cert]

    assert verdict_on(bob, gateway(trust=other)) == "policy"
    assert_ends(send(gateway(ENCRYPT, peers=[bob], trust=other)), REFUSED, "not trusted")
    assert_ends(send(gateway(SIGN, identities=[alice], trust=other)), DONE)
    assert server.hits == []


def test_dead_responder_defers_under_hard_and_is_logged_under_soft(ca, server, person, gateway):
    bob = ca.issue(person(BOB), "ocsp")
    server.routes["/ca/ocsp"] = lambda request: (503, "")
    hard, soft = (gateway(rule(encrypt="if-possible"), settings, peers=[bob]) for settings in (HARD, DEFAULT))

    assert_ends(send(hard), DEFERRED, "451 4.3.0")
    assert verdict_on(bob, hard) == "temperror"
    assert_ends(send(soft), DONE, "HTTP status 503; going on")
    assert is_encrypted((soft.parent / "out" / "1.eml").read_bytes())
    assert verdict_on(bob, soft) == "pass"


def test_missing_status_is_called_a_warning_by_a_command_and_by_the_milter(ca, person, gateway):
    policy = gateway(ENCRYPT, DEFAULT, peers=[ca.issue(person(BOB))])
    warning = f"warning: the certificate of {BOB} has no revocation status"

    assert_ends(send(policy), DONE, f"sealgate: {warning}")
    with milter_client.running(policy) as milter:
        milter_client.send(milter, milter_client.compose(ALICE, [BOB], b"Text\r\n"), submitted=True)
    assert f"\n{warning}" in milter.log()


def test_crl_stands_in_for_a_dead_responder(ca, server, person, gateway):
    bob = ca.issue(person(BOB), "ocsp", "crl")
    server.routes["/ca/ocsp"] = lambda request: (503, "")
    ca.revoke(bob)

    assert_ends(send(gateway(ENCRYPT, DEFAULT, peers=[bob])), REFUSED, "was revoked")


def test_crl_counts_only_if_genuine_current_and_complete(ca, server, person, gateway):
    policy = gateway(ENCRYPT, peers=[ca.issue(person(BOB), "crl")])
    server.routes["/moved"] = lambda request: ca.crl()

    for answer, words in [
            (ca.crl(extensions=scope(f"fullname = URI:{ca.url}/crl\nonlyuser = TRUE")), None),
            ((302, f"{server.url}/moved"), None),
            (flip(ca.crl(), -1), "not signed by the issuer"),
            (ca.crl(-2 * DAY, -DAY), "out of date"),
            (ca.crl(DAY, 2 * DAY), "in the future"),
            (ca.crl(extensions=scope(f"fullname = URI:{server.url}/other")), "does not cover"),
            (ca.crl(extensions=scope("onlyCA = TRUE")), "does not cover"),
            (ca.crl(extensions=scope("onlysomereasons = superseded")), "does not cover"),
            (ca.crl(extensions="2.5.29.27 = critical, DER:020101"), "does not cover"),
            (ca.crl(extensions="1.2.3.4 = critical, DER:0500"), "unknown critical extension"),
            (b"", "not a revocation list"),
            ((302, f"{ca.url}/crl"), "redirects"),
            ((302, f"ftp://127.0.0.1:{server.server_port}/moved"), "Unsupported protocol")]:
        server.routes["/ca/crl"] = lambda request: answer
        assert_ends(send(policy), DEFERRED if words else DONE, words or "")


def test_unknown_reason_in_a_long_crl_means_revoked(ca, server, person, gateway):
    bob = ca.issue(person(BOB), "crl")
    ca.revoke(bob)
    crl = der.read(ca.crl())
    entries = crl[0][5]
    entries[0][2][0][1].octets = bytes([0x0a, 1, 17])
    entries.parts[:0] = [der.constructed(der.SEQUENCE, der.integer(serial), entries[0][1])
                         for serial in range(9000, 100, -1)]
    server.routes["/ca/crl"] = lambda request: ca.sign_again(crl)

    assert_ends(send(gateway(ENCRYPT, peers=[bob])), REFUSED, "was revoked")


def test_ocsp_answer_counts_only_if_genuine_current_and_to_the_point(ca, server, authority, person, gateway):
    policy = gateway(ENCRYPT, peers=[ca.issue(person(BOB), "ocsp")])
    boris = ca.issue(person(BORIS))
    delegate = ca.issue(person(BORIS), extensions="extendedKeyUsage = OCSPSigning")

    def about_boris(request):
        changed = der.read(request)
        changed[0][0][0][0][3] = der.integer(int(boris.cert.stem))
        return ca.ocsp(changed.encode())

    for route, words in [
            (lambda request: ca.ocsp(request, delegate), None),
            (lambda request: ca.ocsp_dated(request, -DAY, DAY), None),
            (lambda request: ca.ocsp(request, boris), "not signed by the issuer"),
            (lambda request: ca.ocsp(request, authority(name="Other CA")), "not signed by the issuer"),
            (lambda request: ca.ocsp_dated(request, -2 * DAY, -DAY), "out of date"),
            (lambda request: ca.ocsp_dated(request, DAY, 2 * DAY), "in the future"),
            (about_boris, "another certificate"),
            (lambda request: ca.entries.clear() or ca.ocsp(request), "does not know"),
            (lambda request: bytes(257 << 10), "larger than")]:
        server.routes["/ca/ocsp"] = route
        assert_ends(send(policy), DEFERRED if words else DONE, words or "")


@pytest.mark.parametrize("refusal", [bytes.fromhex("30030a0106"), (400, "")], ids=["unauthorized", "http"])
def test_dstu_issuer_is_asked_about_by_its_own_digest_first(refusal, server, authority, person, gateway,
                                                            tmp_path):
    """No peer here issues DSTU certificates, so the test adds the responder's URL to the certificate
    itself."""
    bob, signer = person(BOB, DSTU), authority(DSTU)
    cert, root = (der.read(ssl.PEM_cert_to_DER_cert(path.read_text())) for path in (bob.cert, bob.root))
    access = der.constructed(der.SEQUENCE, der.oid("1.3.6.1.5.5.7.48.1"),
                             der.Node(0x86, f"{server.url}/ocsp".encode(), []))
    cert[0][-1][0].parts.append(der.constructed(
        der.SEQUENCE, der.oid("1.3.6.1.5.5.7.1.1"),
        der.Node(der.OCTET_STRING, der.constructed(der.SEQUENCE, access).encode(), [])))
    pen = Pen(replace(bob, key=signer.key, cert=signer.cert), DSTU)
    (tmp_path / "bob.der").write_bytes(pen.seal(cert[0]).encode())
    asked = []
    server.routes["/ocsp"] = lambda request: asked.append(der.read(request)[0][0][0][0].value()) or refusal

    assert_ends(send(gateway(ENCRYPT + section("peer bob", cert=tmp_path / "bob.der"), trust=[bob.root])),
                DEFERRED, "451")

    gost34311, sha1 = "1.2.804.2.1.1.1.1.2.1", "1.3.14.3.2.26"
    forms = [[gost34311], [sha1, None], [gost34311, None]]
    assert [each[0] for each in asked] == (forms if isinstance(refusal, bytes) else forms[:2])
    named = root[0][5].encode(), root[0][6][1].octets[1:]
    assert asked[0][1:] == [*(pen.digest(each)[1].octets for each in named), cert[0][1].value()]
    assert asked[1][1:] == [*(hashlib.sha1(each).digest() for each in named), cert[0][1].value()]


def test_verify_fetches_only_when_online(ca, server, person):
    bob = ca.issue(person(BOB), "ocsp")
    signed = sealgate("sign", *key_of(bob), "--format", "der", stdin=TEXT)
    verify = ("verify", "--ca", bob.root)
    assert sealgate(*verify, "--online", stdin=signed) == TEXT
    ca.revoke(bob)

    assert sealgate(*verify, stdin=signed) == TEXT
    assert "was revoked" in fails(REFUSED, *verify, "--online", stdin=signed)
    assert "--at" in fails(WRONG_CALL, *verify, "--online", "--at", "2030-01-01", stdin=signed)
    assert "--ca" in fails(WRONG_CALL, "verify", "--no-chain", "--online", stdin=signed)
    assert len(server.hits) == 2


def test_cache_saves_fetches_and_log_lines(ca, server, person, site_a):
    bob, boris = ca.issue(person(BOB), "crl"), ca.issue(person(BORIS), "ocsp")
    stop = threading.Event()
    # The first try fails, and the next one never ends. Neither mail nor the shutdown may wait for it.
    server.routes["/ca/ocsp"] = lambda request: (
        503 if server.hits.count("/ca/ocsp") == 1 or stop.wait() else 200, "")
    milter = site_a.start_gateway(ENCRYPT, peers=[bob, boris], settings=DEFAULT)

    def send_twice():
        for address in (BOB, BORIS) * 2:
            assert is_encrypted(site_a.submit(ALICE, [address], compose(to=address)).copy_for(address))

    try:
        send_twice()
        wait_until(lambda: server.hits.count("/ca/ocsp") == 2, lambda: "no retry in the background")
        send_twice()
        site_a.stop_gateway()
    finally:
        stop.set()
    assert sorted(server.hits) == ["/ca/crl", "/ca/ocsp", "/ca/ocsp"]
    assert milter.log().count("has no revocation status") == 1


def test_running_gateway_learns_of_a_revocation_in_the_background(ca, server, person, site_a):
    bob = ca.issue(person(BOB), "crl")
    first = ca.crl(-60, 2)
    ca.revoke(bob)
    lists = [first, ca.crl()]
    server.routes["/ca/crl"] = lambda request: lists.pop(0)
    site_a.start_gateway(ENCRYPT, peers=[bob], settings=HARD)
    assert is_encrypted(site_a.submit(ALICE, [BOB], compose()).copy_for(BOB))

    wait_until(lambda: not lists, lambda: "the CRL was not fetched again")

    assert_refused(site_a.submit(ALICE, [BOB], compose()), "550", "was revoked")


def shared(database, revocation="hard", **more):
    return {"revocation": revocation, **database.settings, **more}


@pytest.mark.mta("postfix")
@SOURCES
def test_one_gateway_fetches_and_the_other_does_not(source, ca, server, database, person, site_a, site_b):
    bob, boris = ca.issue(person(BOB), source), ca.issue(person(BORIS), source)
    ca.revoke(boris)

    for site in (site_a, site_b):
        site.start_gateway(ENCRYPT, peers=[bob, boris], settings=shared(database, local_domains="a.example"))
        assert is_encrypted(site.submit(ALICE, [BOB], compose()).copy_for(BOB))
        assert_refused(site.submit(ALICE, [BORIS], compose(to=BORIS)), "550", "was revoked")

    assert len(server.hits) == (1 if source == "crl" else 2)


def test_database_cannot_forge_a_good_status_and_is_mended(ca, server, database, person, gateway):
    bob = ca.issue(person(BOB), "crl")
    policy, expired = gateway(ENCRYPT, shared(database), peers=[bob]), ca.crl(-2 * DAY, -DAY)
    forged = flip(ca.crl(), -1)
    ca.revoke(bob)
    assert_ends(send(policy), REFUSED, "was revoked")

    for crl, issued_at in [(forged, "issued_at"), (forged, "issued_at + 9999"), (expired, "issued_at")]:
        database.sql(f"UPDATE fetched SET bytes = '\\x{crl.hex()}', issued_at = {issued_at}")
        server.hits.clear()
        for words in ("damaged or misdated", "was revoked"):
            assert_ends(send(policy), REFUSED, words)
        assert len(server.hits) == 1


def test_old_shared_crl_is_fetched_again_but_outranks_a_failure_or_a_replay(ca, server, database, person,
                                                                            gateway):
    bob = ca.issue(person(BOB), "crl")
    policy, before = gateway(ENCRYPT, shared(database, "soft"), peers=[bob]), ca.crl(-600)
    ca.revoke(bob)
    assert_ends(send(policy), REFUSED, "was revoked")
    database.sql("UPDATE fetched SET fetched_at = fetched_at - 9 * 3600")

    for answer in (before, (503, "")):
        server.routes["/ca/crl"] = lambda request: answer
        assert_ends(send(policy), REFUSED, "was revoked")

    assert len(server.hits) == 3


def test_soft_defers_only_if_neither_the_store_nor_the_ca_can_be_asked(ca, server, database, person, gateway):
    policy = gateway(SIGN, shared(database, "soft"), identities=[ca.issue(person(ALICE), "crl")])
    server.routes["/ca/crl"] = lambda request: (503, "")
    assert_ends(send(policy), DONE, "without a revocation check")

    database.sql("REVOKE ALL ON fetched FROM sealgate")

    assert_ends(send(policy), DEFERRED, "HTTP status 503, and the certificate store")
    server.routes["/ca/crl"] = lambda request: ca.crl()
    assert_ends(send(policy), DONE, "is not shared")


def test_observer_shares_nothing_and_what_has_long_ended_is_dropped(ca, database, person, gateway):
    bob = ca.issue(person(BOB), "crl")
    assert_ends(send(gateway(ENCRYPT, shared(database, mode="observe"), peers=[bob])), DONE)
    assert database.sql("SELECT count(*) FROM fetched") == ["0"]
    database.sql("INSERT INTO fetched VALUES ('ended', 1, 1, 1, '')")

    assert_ends(send(gateway(ENCRYPT, shared(database), peers=[bob])), DONE)

    assert database.sql("SELECT length(source) FROM fetched") == ["64"]


@pytest.mark.mta("postfix")
def test_running_gateway_takes_a_revocation_that_only_another_can_fetch(ca, server, database, person, gateway,
                                                                        site_a):
    bob = ca.issue(person(BOB), "crl")
    ca.revoke(bob)
    server.routes["/ca/crl"] = lambda request: (503, "")
    site_a.start_gateway(ENCRYPT, peers=[bob], settings=shared(database, "soft"))
    assert is_encrypted(site_a.submit(ALICE, [BOB], compose()).copy_for(BOB))

    server.routes["/ca/crl"] = lambda request: ca.crl()
    assert_ends(send(gateway(ENCRYPT, shared(database), peers=[bob])), REFUSED, "was revoked")

    assert_refused(site_a.submit(ALICE, [BOB], compose()), "550", "was revoked")
