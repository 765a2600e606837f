"""A person's key decrypts for all of the person's addresses, and for nobody else's."""

import pytest

from tests.rig.mail import ALICE, ANNA, BOB, SECRET, SIGN, TEXT, compose, rule, section
from tests.rig.people import ANNAS, NOT_ANNAS, OFFICE, TEAM, USER, encrypted_for, is_readable, signs, warnings


def test_mail_for_a_person_is_decrypted_at_each_of_her_addresses_and_at_no_other(site_a, people, person,
                                                                                 openssl):
    site_a.start_gateway(USER, [person(ANNA), person(ALICE)], settings=people)

    got = site_a.receive(BOB, ANNAS + NOT_ANNAS, encrypted_for(person(ANNA), openssl))

    assert [to for to in ANNAS + NOT_ANNAS if SECRET in got.copy_for(to)] == ANNAS


def test_plus_address_needs_no_setting(site_a, person, openssl):
    site_a.start_gateway(rule(encrypt="if-possible"), [person(ANNA)], [person(BOB)])

    inbound = site_a.receive(BOB, ["anna+x@a.example"], encrypted_for(person(ANNA), openssl))
    outbound = site_a.submit(ANNA, ["bob+x@b.example"], compose(author=ANNA))

    assert SECRET in inbound.copy_for("anna+x@a.example")
    assert openssl.decrypt_mail(outbound.copy_for("bob+x@b.example"), person(BOB)) == TEXT


def test_key_for_an_alias_decrypts_at_the_main_address_but_never_at_a_list(policy, person, openssl):
    office, gone = person(OFFICE), person("gone@a.example")
    firm = policy(identities=[office, gone])

    assert [is_readable(firm, to, encrypted_for(office, openssl))
            for to in (ANNA, "anna@a-eu.example", TEAM)] == [
        True, True, False]
    assert not is_readable(firm, TEAM, encrypted_for(gone, openssl))


def test_key_that_a_catch_all_would_take_is_not_the_readers(policy, person, openssl):
    boss = person("boss@catch.example")

    assert not is_readable(policy(identities=[boss]), ANNA, encrypted_for(boss, openssl))


def test_list_is_served_by_its_own_key_or_the_domains(policy, person, openssl):
    team, gateway = person(TEAM), person("gateway@a.example")
    domain = section("identity all", key=gateway.key, cert=gateway.cert, addresses="*@a.example")
    firm = policy(domain, [team])

    assert is_readable(firm, "team+x@a-eu.example", encrypted_for(team, openssl))
    assert is_readable(firm, TEAM, encrypted_for(gateway, openssl))
    assert not is_readable(firm, ANNA, encrypted_for(team, openssl))


@pytest.mark.parametrize("how", ["certificate", "section", "section for the list alone"])
def test_persons_key_does_not_decrypt_for_a_list_that_it_is_bound_to(how, policy, person, openssl):
    anna = person(ANNA, options=f"--address {TEAM}" if how == "certificate" else "")
    addresses = {"certificate": {}, "section": {"addresses": f"{ANNA}, {TEAM}"}}.get(how, {"addresses": TEAM})
    firm = policy(section("identity anna", key=anna.key, cert=anna.cert, **addresses), trust=[anna.root])

    assert not is_readable(firm, TEAM, encrypted_for(anna, openssl))
    assert f"does not decrypt for the list {TEAM}" in warnings(firm)


@pytest.mark.parametrize("delimiter, readable", [
    ("-", ["anna-x"]), ("+-", ["anna+x", "anna-x"]), ("none", []), ("+", ["anna+x"])])
def test_delimiter_is_the_policys(delimiter, readable, policy, person, openssl):
    firm = policy(identities=[person(ANNA), person("anna-maria@a.example")], recipient_delimiter=delimiter)
    mail = encrypted_for(person(ANNA), openssl)

    assert [name for name in ("anna+x", "anna-x", "anna-maria", "anna-request")
            if is_readable(firm, f"{name}@a.example", mail)] == readable
    assert not signs(policy(SIGN, [person("anna-maria@a.example")], recipient_delimiter=delimiter), "anna",
                     "anna-maria@a.example")
