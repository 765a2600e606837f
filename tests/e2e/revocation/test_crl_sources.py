"""Revocation as Active Directory publishes it: delta CRLs, URLs with spaces, and CRLs in LDAP."""

import tempfile
from contextlib import ExitStack, closing
from pathlib import Path

import pytest

from tests.rig.command import DONE, REFUSED, key_of, sealgate
from tests.rig.environment import wait_until
from tests.rig.mail import ALICE, BOB, ENCRYPT, TEXT, assert_refused, compose, flip, is_encrypted, section
from tests.rig.pki.revocation_ca import (CRL_POINTS, DAY, DOWN, FRESHEST_CRL, numbered, points, responder_at,
                                         scope)
from tests.rig.pki.revocation_checks import DEFAULT, DEFERRED, HARD, assert_ends, send, verdict_on
from tests.rig.servers.slapd import BASE, READER, STANDARD, SYNTAX, Slapd, server_certificate

REVOKED, HOLD, RELEASE = "keyCompromise", "certificateHold", "removeFromCRL"
GOOD, IS_REVOKED, IS_HELD = (DONE, ""), (REFUSED, "was revoked"), (REFUSED, "is put on hold")
UNKNOWN = DEFERRED, "has no revocation status"
PAST = -2 * DAY, -DAY
ONLY_USERS = scope("onlyuser = TRUE")

# The complete CRL has the number 5. Each CRL is given by its entry, its extensions, and its dates.
DELTAS = {
    "empty": ((None, ""), (None, numbered(6, 5)), GOOD),
    "revokes": ((None, ""), (REVOKED, numbered(6, 5)), IS_REVOKED),
    "holds": ((None, ""), (HOLD, numbered(6, 5)), IS_HELD),
    "keeps-hold": ((HOLD, ""), (None, numbered(6, 5)), IS_HELD),
    "lifts-hold": ((HOLD, ""), (RELEASE, numbered(6, 5)), GOOD),
    "ends-hold": ((HOLD, ""), (REVOKED, numbered(6, 5)), IS_REVOKED),
    "lifts-no-revocation": ((REVOKED, ""), (RELEASE, numbered(6, 5)), IS_REVOKED),
    "earlier-base": ((None, ""), (None, numbered(6, 2)), GOOD),
    "same-number": ((None, ""), (None, numbered(5, 2)), GOOD),
    "later-base": ((None, ""), (None, numbered(8, 7)), UNKNOWN),
    "later-base-revokes": ((None, ""), (REVOKED, numbered(8, 7)), IS_REVOKED),
    "later-base-lifts-nothing": ((HOLD, ""), (RELEASE, numbered(8, 7)), IS_HELD),
    "superseded-lifts-nothing": ((HOLD, ""), (RELEASE, numbered(4, 2)), IS_HELD),
    "superseded-holds-nothing": ((None, ""), (HOLD, numbered(4, 2)), GOOD),
    "same-scope": ((None, ONLY_USERS), (None, numbered(6, 5) + ONLY_USERS), GOOD),
    "other-scope": ((None, ""), (None, numbered(6, 5) + scope("onlyCA = TRUE")), UNKNOWN),
    "no-number": ((None, ""), (None, "2.5.29.27 = critical, DER:020105"), UNKNOWN),
    "out-of-date": ((None, ""), (None, numbered(6, 5), *PAST), UNKNOWN),
    "out-of-date-lifts-nothing": ((HOLD, ""), (RELEASE, numbered(6, 5), *PAST), IS_HELD),
    "renews-old-base": ((None, "", *PAST), (None, numbered(6, 5)), GOOD),
}


def write_crls(folder, *crls):
    (folder / "crls").mkdir()
    for number, crl in enumerate(crls):
        (folder / "crls" / f"{number}.crl").write_bytes(crl)
    return {**HARD, "crls": folder / "crls"}


def serve(server, **answers):
    for name, answer in answers.items():
        server.routes[f"/ca/{name}"] = lambda request, answer=answer: answer


@pytest.mark.parametrize("way", ["fetched", "files"])
@pytest.mark.parametrize("case", DELTAS)
def test_delta_crl_updates_the_complete_crl_that_it_builds_on(case, way, ca, server, person, gateway,
                                                              tmp_path):
    (reason, extensions, *dates), change, outcome = DELTAS[case]
    bob = ca.issue(person(BOB), "crl")
    announcing = numbered(5) + points(FRESHEST_CRL, f"{ca.url}/delta")
    complete, delta = ca.listing(bob, reason, announcing + extensions, *dates), ca.listing(bob, *change)
    serve(server, **(dict(crl=complete, delta=delta) if way == "fetched" else dict(crl=DOWN, delta=DOWN)))
    settings = HARD if way == "fetched" else write_crls(tmp_path, complete, delta)

    assert_ends(send(gateway(ENCRYPT, settings, peers=[bob])), *outcome)


@pytest.mark.parametrize("base", ["fetched", "file"])
@pytest.mark.parametrize("named_in", ["certificate", "crl"])
def test_delta_crl_is_needed_wherever_it_is_named(named_in, base, ca, server, person, gateway, tmp_path):
    pointer = {named_in: points(FRESHEST_CRL, f"{ca.url}/delta")}
    bob = ca.issue(person(BOB), "crl", more=pointer.get("certificate", ""))
    complete = ca.listing(bob, None, numbered(1) + pointer.get("crl", ""))
    settings = write_crls(tmp_path, complete) if base == "file" else HARD
    hard, soft = (gateway(ENCRYPT, {**settings, **mode}, peers=[bob]) for mode in (HARD, DEFAULT))
    empty = ca.listing(bob, None, numbered(2, 1))

    for delta in (DOWN, flip(empty, -1), complete):
        serve(server, crl=complete, delta=delta)
        assert_ends(send(hard), DEFERRED, "needs a current delta CRL")
        assert verdict_on(bob, hard) == "temperror"
        assert_ends(send(soft), DONE, "without a revocation check")
    serve(server, delta=empty)
    assert verdict_on(bob, hard) == "pass"

    for delta in (ca.listing(bob, REVOKED, numbered(3, 1)), DOWN):
        serve(server, delta=delta)
        assert verdict_on(bob, hard) == verdict_on(bob, soft) == "fail"


def test_newest_delta_file_counts_and_nothing_is_fetched(ca, server, person, gateway, tmp_path):
    bob = ca.issue(person(BOB), "crl", more=points(FRESHEST_CRL, f"{ca.url}/delta"))
    settings = write_crls(tmp_path, ca.listing(bob, RELEASE, numbered(3, 1)),
                          ca.listing(bob, HOLD, numbered(2, 1)), ca.listing(bob, None, numbered(1)))

    assert_ends(send(gateway(ENCRYPT, settings, peers=[bob])), DONE)
    assert server.hits == []


@pytest.mark.parametrize("new_base", ["served", "down"])
def test_revocation_that_moves_from_the_delta_to_a_new_complete_crl_stays_known(new_base, ca, server, person,
                                                                                site_a, store):
    bob = ca.issue(person(BOB), "crl", more=points(FRESHEST_CRL, f"{ca.url}/delta"))
    moved = ca.listing(bob, REVOKED, numbered(3)) if new_base == "served" else DOWN
    first = ca.listing(bob, None if new_base == "served" else REVOKED, numbered(2, 1), -60, 2)
    bases, deltas = [ca.listing(bob, None, numbered(1), -60)], [first, ca.listing(bob, None, numbered(4, 3))]
    server.routes["/ca/crl"] = lambda request: bases.pop(0) if bases else moved
    server.routes["/ca/delta"] = lambda request: deltas.pop(0)
    site_a.start_gateway(ENCRYPT, peers=[bob], settings={**DEFAULT, **store})
    site_a.submit(ALICE, [BOB], compose())

    wait_until(lambda: not deltas, lambda: "the delta CRL was not fetched again")

    assert_refused(site_a.submit(ALICE, [BOB], compose()), "550", "was revoked")
    serve(server, crl=DOWN, delta=DOWN)
    site_a.milter.reload()
    assert_refused(site_a.submit(ALICE, [BOB], compose()), "550", "was revoked")


def test_verify_online_sees_a_delta_crl_also_for_a_time_stamped_signature(world, server):
    ca = world.ca
    alice = ca.certify(world.pen, "crl")
    signatures = sealgate("sign", *key_of(alice), "--format", "der", stdin=TEXT), world.stamped(alice, at=-60)
    serve(server, crl=ca.listing(alice, None, numbered(1) + points(FRESHEST_CRL, f"{ca.url}/delta"), -600))

    for signature in signatures:
        serve(server, delta=ca.listing(alice, None, numbered(2, 1)))
        assert world.accepts(signature, "--online")
        serve(server, delta=DOWN)
        assert "no revocation status" in world.refusal(signature, "--online")
        serve(server, delta=ca.listing(alice, REVOKED, numbered(2, 1)))
        assert "was revoked" in world.refusal(signature, "--online")


@pytest.mark.parametrize("written, asked", [
    (b"/CertEnroll/Corp Issuing CA(1)", "/CertEnroll/Corp%20Issuing%20CA(1)"),
    (b"/Corp%20Issuing CA", "/Corp%20Issuing%20CA"),
    ("/Центр 1".encode(), "/%D0%A6%D0%B5%D0%BD%D1%82%D1%80%201"),
    ("/ЦС".encode("cp1251"), "/%D6%D1")], ids=["blanks", "half-escaped", "utf-8", "cp1251"])
def test_url_is_escaped_as_windows_does(written, asked, ca, server, person, gateway):
    url = server.url.encode() + written
    by_ocsp = ca.issue(person(BOB), more=responder_at(url))
    by_crl = ca.issue(person(BOB), more=points(CRL_POINTS, url + b".crl "))
    ca.revoke(by_ocsp)
    own = scope(f"fullname = URI:{server.url}{asked}.crl")
    complete = ca.listing(by_crl, None, numbered(1) + points(FRESHEST_CRL, url + b"+.crl") + own)
    delta = ca.listing(by_crl, REVOKED, numbered(2, 1) + own)
    server.routes.update({asked: ca.ocsp, f"{asked}.crl": lambda request: complete,
                          f"{asked}+.crl": lambda request: delta})

    for bob in (by_ocsp, by_crl):
        assert_ends(send(gateway(ENCRYPT, peers=[bob])), *IS_REVOKED)


def test_host_in_another_script_is_asked_by_its_idna_name(ca, server, person, gateway, monkeypatch):
    bob = ca.issue(person(BOB), more=points(CRL_POINTS, "http://ца.example/ca.crl"))
    ca.revoke(bob)
    monkeypatch.setenv("http_proxy", server.url)
    server.routes[f"http://{'ца.example'.encode('idna').decode()}/ca.crl"] = lambda request: ca.crl()

    assert_ends(send(gateway(ENCRYPT, peers=[bob])), *IS_REVOKED)


@pytest.mark.parametrize("tail", ["\r\nHost: other", "\0", "x" * 2048], ids=["line", "nul", "long"])
def test_url_with_a_control_character_or_too_long_is_not_used(tail, ca, server, person, gateway):
    bob = ca.issue(person(BOB), more=points(CRL_POINTS, f"{ca.url}/crl{tail}"))

    assert_ends(send(gateway(ENCRYPT, peers=[bob])), DEFERRED, "names no HTTP source")
    assert server.hits == []


# Active Directory has the two attributes without ;binary.
WINDOWS = f"""
attributetype (2.5.4.39 NAME 'certificateRevocationList' SYNTAX {SYNTAX}.40)
attributetype (2.5.4.53 NAME 'deltaRevocationList' SYNTAX {SYNTAX}.40)
"""
COMPLETE, DELTA = "certificateRevocationList", "deltaRevocationList"
ENTRY = f"CN=Corp Issuing ЦС,{BASE}"


def ldap_url(attribute, host="", entry=ENTRY):
    return f"ldap://{host}/{entry}?{attribute}?base?objectClass=cRLDistributionPoint"


@pytest.fixture
def directory(tmp_path):
    """directory(ATTRIBUTES OF ENTRY, ...) is a running slapd, and the section that names it."""
    with ExitStack() as stack:
        def start(attributes, schema=WINDOWS, name="staff"):
            folder = Path(tempfile.mkdtemp(dir=tmp_path))
            slapd = Slapd(folder, [], schema, server_certificate(folder, name), named={ENTRY: attributes})
            stack.enter_context(closing(slapd)).start()
            return slapd, section(f"directory {name}", url=f"ldaps://{slapd.secure}", base=f"cn=staff,{BASE}",
                                  ca=slapd.ca, bind_dn=READER, password_file=folder / "password",
                                  addresses="*@corp.example")

        yield start


@pytest.mark.parametrize("schema, option", [(WINDOWS, ""), (STANDARD, ";binary")], ids=["windows", "rfc4523"])
@pytest.mark.parametrize("reason, outcome", [(None, GOOD), (REVOKED, IS_REVOKED)], ids=["good", "revoked"])
def test_complete_and_delta_crl_come_from_the_configured_directory(reason, outcome, schema, option, ca,
                                                                   person, directory, site_a):
    bob = ca.issue(person(BOB), more=points(CRL_POINTS, ldap_url(COMPLETE)))
    complete = ca.listing(bob, None, numbered(1) + points(FRESHEST_CRL, ldap_url(DELTA)))
    slapd, staff = directory([(COMPLETE + option, complete),
                              (DELTA + option, ca.listing(bob, reason, numbered(2, 1)))], schema)
    site_a.start_gateway(staff + ENCRYPT, peers=[bob], settings=HARD)

    for _ in range(2):
        sent = site_a.submit(ALICE, [BOB], compose())
        if reason:
            assert_refused(sent, "550", outcome[1])
        else:
            assert is_encrypted(sent.copy_for(BOB))
    assert slapd.log().count("SRCH base=") == 2


def test_ldap_url_is_used_only_for_a_crl_on_a_configured_host(ca, person, directory, gateway):
    genuine = [(COMPLETE, ca.crl())]
    (slapd, staff), (stranger, _) = directory(genuine), directory(genuine, name="stranger")

    for sections, url, words in [
            (staff, ldap_url(COMPLETE, slapd.secure), None),
            (staff, f"LDAP:///{ENTRY.replace(' ', '%20')}", None),
            (staff, ldap_url(COMPLETE, entry=f"cn=absent,{BASE}"), "no such entry"),
            (staff, ldap_url(DELTA), "no such entry"),
            (staff, ldap_url("userPassword", entry=READER), "names no"),
            (staff, ldap_url(COMPLETE) + "?!unknown", "names no"),
            (staff, ldap_url(COMPLETE, stranger.plain), "names no"),
            (staff, ldap_url(COMPLETE, f"127.0.0.2:{slapd.secure.number}"), "names no"),
            ("", ldap_url(COMPLETE), "names no")]:
        bob = ca.issue(person(BOB), more=points(CRL_POINTS, url))
        assert_ends(send(gateway(sections + ENCRYPT, peers=[bob])), DEFERRED if words else DONE, words or "")

    assert "ACCEPT" not in stranger.log() and "userPassword" not in slapd.log()


def test_directories_are_tried_in_turn_and_then_http(ca, server, person, directory, gateway):
    bob = ca.issue(person(BOB), more=points(CRL_POINTS, ldap_url(COMPLETE), f"{ca.url}/crl"))
    ca.revoke(bob)
    (_, first), (slapd, second) = directory([], name="first"), directory([(COMPLETE, ca.crl())])
    assert_ends(send(gateway(first + second + ENCRYPT, peers=[bob])), *IS_REVOKED)
    assert server.hits == []

    slapd.stop()
    assert_ends(send(gateway(second + ENCRYPT, peers=[bob])), *IS_REVOKED)
    serve(server, crl=DOWN)
    assert_ends(send(gateway(second + ENCRYPT, peers=[bob])), DEFERRED, '"staff": connecting failed')
    assert_ends(send(gateway(second + ENCRYPT, DEFAULT, peers=[bob])), DONE, "without a revocation check")


@pytest.mark.parametrize("others, outcome", [(13, IS_REVOKED), (14, (DEFERRED, "more than 16 CRLs"))])
def test_issuer_s_newest_crl_is_picked_from_an_entry_of_many(others, outcome, ca, person, directory, gateway):
    bob = ca.issue(person(BOB), more=points(CRL_POINTS, ldap_url(COMPLETE)))
    crls = [bytes(2 << 20), ca.listing(bob, None, "", -600), ca.listing(bob, REVOKED, ""),
            *(b"%d" % number for number in range(others))]
    _, staff = directory([(COMPLETE, crl) for crl in crls])

    assert_ends(send(gateway(staff + ENCRYPT, peers=[bob])), *outcome)
