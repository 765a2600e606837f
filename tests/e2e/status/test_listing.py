"""`cert list`, `show`, `export` and `remove`: the order, patterns, people and the status."""

import pytest

from tests.rig.cert_learning import signed_by
from tests.rig.cert_status import StatusGateway, fingerprint
from tests.rig.command import REFUSED, WRONG_CALL
from tests.rig.mail import ALICE, ANNA, BOB, BORIS, CAROL, DAVE, ERIN, EXPIRED, NOT_YET_VALID, section
from tests.rig.pki.revocation_ca import RevokingCa


def owners(gateway, *arguments):
    return [" ".join(each["used_for"]) for each in gateway.listed(*arguments)]


def test_list_is_sorted_by_address_and_takes_patterns_and_aliases(store, person, tmp_path):
    domain = section("peer b", cert=person("gateway@b.example").cert, addresses="*@b.example")
    gateway = StatusGateway(tmp_path, domain + section(f"user {ANNA}", aliases="office@a.example"),
                            [person(ANNA), person(ALICE)], [person(CAROL), person(BORIS)], settings=store)
    gateway.cert("import", person(DAVE).cert, person(BOB).cert)

    assert owners(gateway) == ["*@b.example", ALICE, ANNA, BOB, BORIS, CAROL, DAVE, ""]
    assert owners(gateway, "*@B.example") == ["*@b.example", BOB, BORIS]
    assert owners(gateway, "a*") == [ALICE, ANNA]
    assert owners(gateway, "office@a.example") == owners(gateway, "anna+shop@a.example") == [ANNA]
    assert owners(gateway, "bob+x@b.example") == ["*@b.example", BOB]
    assert gateway.cert("show", "?a*@?.example").count(b"fingerprint") == 2
    assert gateway.cert("export", "*@a.example") == b"".join(
        person(each).cert.read_bytes() for each in (ALICE, ANNA))


def test_pattern_removes_only_with_all(store, person, tmp_path):
    gateway = StatusGateway(tmp_path, trust=[person(BOB).root], settings=store)
    gateway.cert("import", *(person(each).cert for each in (BOB, BORIS, CAROL)))

    status, output = gateway.run("cert", "remove", "*@b.example")

    assert status == WRONG_CALL and "matches 2 addresses" in output and len(gateway.stored()) == 3
    assert gateway.run("cert", "remove", "bob+x@b.example")[0] == REFUSED
    assert gateway.cert("remove", "--all", "*@b.example") == b"removed 2\n"
    assert owners(gateway, "*") == [CAROL]


def test_status_is_shown_and_selects(person, authority, server, tmp_path):
    ca = RevokingCa(tmp_path, server, authority())
    holders = {"retired": person(ANNA), "valid": person(ALICE), "blocked": person(BOB),
               "revoked": ca.issue(person(BORIS), "crl"), "expired": person(CAROL, options=EXPIRED),
               "not-yet-valid": person(DAVE, options=NOT_YET_VALID),
               "untrusted": person(ERIN, issuer="Other CA"),
               "unusable": ca.issue(person("web@w.example"), more="extendedKeyUsage = serverAuth")}
    ca.revoke(holders["revoked"])
    (tmp_path / "crls").mkdir()
    (tmp_path / "crls/ca.crl").write_bytes(ca.crl())
    identities, peers = list(holders.values())[:2], list(holders.values())[2:]
    gateway = StatusGateway(tmp_path, "", identities, peers, [authority().root],
                            settings={"revocation": "hard", "crls": "crls"})
    gateway.cert("retire", ANNA)
    gateway.cert("block", BOB)

    heading, *rows = (line.split() for line in gateway.cert("list", "*").decode().splitlines())

    assert heading == "FINGERPRINT ROLE SOURCE PROFILE EXPIRES FOR".split()
    assert {row[5]: row[6:] for row in rows} == {
        holder.address: [] if status == "valid" else [f"({status})"] for status, holder in holders.items()}
    assert {each["used_for"][0]: each["status"] for each in gateway.listed("*")} == {
        holder.address: [status] for status, holder in holders.items()}
    assert owners(gateway, "--status", "revoked,Blocked", "--status", "retired") == [ANNA, BOB, BORIS]
    assert "it was revoked by" in gateway.cert("show", BORIS).decode()
    assert gateway.cert("export", "--status", "valid", "*") == person(ALICE).cert.read_bytes()
    assert gateway.run("cert", "show", "--status", "valid", BOB)[0] == REFUSED
    for wrong in "revokd", "":
        assert gateway.run("cert", "list", "--status", wrong)[0] == WRONG_CALL
    assert server.hits == []


@pytest.mark.parametrize("source", ["crl", "ocsp"])
def test_revocation_in_the_store_is_shown_without_asking_the_ca(source, store, person, authority, server,
                                                                tmp_path):
    ca = RevokingCa(tmp_path, server, authority())
    bob = ca.issue(person(BOB), source)
    ca.revoke(bob)
    gateway = StatusGateway(tmp_path, trust=[bob.root], settings={**store, "revocation": "soft"})
    gateway.cert("import", bob.cert)
    assert gateway.receive(signed_by(bob)) == "fail"
    server.hits.clear()

    assert gateway.status(bob) == "revoked" and server.hits == []
    assert gateway.listed(BOB)[0]["fingerprint"] == fingerprint(bob)
