"""A login signs as its owner's addresses, and as nobody else's."""

import pytest

from tests.rig.command import run
from tests.rig.mail import ALICE, ANNA, BOB, SECRET, SIGN, TEXT, compose, is_signed, section
from tests.rig.people import ANNAS, OFFICE, TEAM, encrypted_for, signs, warnings


def test_key_signs_only_a_from_that_its_certificate_covers(policy, person):
    firm = policy(SIGN, [person(ANNA, options=f"--address {OFFICE}")])

    assert [author for author in [ANNA, *ANNAS] if signs(firm, "anna", author)] == [ANNA, OFFICE]


@pytest.fixture
def domain_key(person):
    gateway = person("gateway@a.example")
    return SIGN + section("identity all", key=gateway.key, cert=gateway.cert, addresses="*")


@pytest.mark.parametrize("login", [
    "anna", "ANNA", "CORP\\anna", ANNA, "anna@a-eu.example", "a.smith", "asmith", "corp\\ASmith",
    "asmith@a.example", "reception-2"])
def test_persons_logins_sign_as_all_her_addresses(login, policy, domain_key):
    firm = policy(domain_key)
    authors = [ANNA, "anna+x@a.example", "office@a-eu.example", "a.smith@a.example"]

    assert [author for author in [*authors, ALICE, TEAM, "anna+desk@a.example", "boss@catch.example"]
            if signs(firm, login, author)] == authors


@pytest.mark.parametrize("login", [
    "holiday", "holiday@a.example", "anna+x", "anna@other.example", "reception", "asmith@other.example",
    "anna\\alice", "nobody@catch.example", "*", "team"])
def test_other_logins_do_not_sign_as_her(login, policy, domain_key):
    assert not signs(policy(domain_key), login, ANNA)


def test_bare_login_holds_in_every_local_domain_until_a_user_section_says_otherwise(policy, person):
    namesake = "anna@other.example"
    staff = [person(ANNA), person(namesake)]
    doubtful, settled = policy(SIGN, staff), policy(SIGN + section(f"user {namesake}", logins="anna2"), staff)

    assert signs(doubtful, "anna", namesake) and "which have different keys" in warnings(doubtful)
    assert [signs(settled, login, namesake) for login in ("anna", "anna2", namesake)] == [False, True, True]
    assert "which have different keys" not in warnings(settled)


def test_login_with_a_windows_domain_in_the_list_takes_only_that_domain(policy, domain_key):
    firm = policy(domain_key + section(f"user {TEAM}", logins="CORP\\b*"))

    assert [signs(firm, login, TEAM) for login in ("corp\\Bert", "SHOP\\bert", "bert")] == [True, False,
                                                                                            False]


def test_user_section_outlives_a_renewal(site_a, person, authority, openssl):
    info = "info@a.example"
    old, new = person(info), authority().issue(info, "--days", "900")
    sections = SIGN + section(f"user {info}", aliases=OFFICE, logins="CORP\\anna")

    for identities in ([old], [new]):
        site_a.start_gateway(sections, identities)
        signed = site_a.submit(info, [BOB], compose(author=info), login="CORP\\anna").copy_for(BOB)

        assert is_signed(signed) and openssl.verify_mail(signed, old.root) == TEXT
        assert SECRET in site_a.receive(BOB, [OFFICE], encrypted_for(identities[0], openssl)).copy_for(OFFICE)


@pytest.mark.parametrize("author, has_hint", [
    ("anna+x@a.example", True), (OFFICE, True), (ALICE, False), (TEAM, False), ("x@catch.example", False)])
def test_reason_names_the_certificate_that_does_not_cover_an_alias(author, has_hint, policy, person):
    told = run("explain", "-c", policy(SIGN, [person(ANNA)]), "--from", author, "--to", BOB).stdout.decode()

    assert f"there is no identity for <{author}>" in told
    assert (f"the certificate of <{ANNA}> does not contain this address" in told) == has_hint
