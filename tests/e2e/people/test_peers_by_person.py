"""A correspondent's certificate serves all of that person's addresses, and no list."""

import pytest

from tests.rig.command import sealgate
from tests.rig.mail import ALICE, ANNA, BOB, BORIS, TEXT, compose, rule, section, verdict
from tests.rig.people import OFFICE, TEAM, explained, filtered, warnings


@pytest.mark.parametrize("delimiter", ["-", "none"])
def test_our_delimiter_does_not_change_a_partners_names(delimiter, policy, person):
    firm = policy(rule(encrypt="if-possible"), peers=[person(BOB)], recipient_delimiter=delimiter)

    assert [each["action"] for each in explained(firm, ["bob-smith@b.example", "bob+x@b.example"])] == [
        "pass", "encrypt"]


@pytest.mark.parametrize("demand", ["if-possible", "required"])
@pytest.mark.parametrize("source", ["peers", "imported", "learned"])
def test_partner_gets_ciphertext_by_each_address(source, demand, site_a, people, person, openssl):
    bob, addresses = person(BOB), ["bob+x@b.example", "bob@b-old.example", "banker+x@a-eu.example"]
    milter = site_a.start_gateway(rule(to="*@b.example", encrypt=demand), peers=[bob] * (source == "peers"),
                                  trust=[bob.root], settings=people)
    if source == "imported":
        sealgate("cert", "import", "-c", milter.policy, bob.cert)
    if source == "learned":
        site_a.receive(BOB, [ALICE], compose(openssl.sign_mail(TEXT, bob), author=BOB, to=ALICE))

    got = site_a.submit(ALICE, addresses, compose())

    assert [openssl.decrypt_mail(got.copy_for(to), bob) for to in addresses] == [TEXT] * 3


def test_root_that_is_limited_to_an_address_serves_its_extensions(policy, person):
    bob = person(BOB)
    firm = policy(rule(encrypt="required") + section("trust bob", cert=bob.root, addresses=BOB), peers=[bob],
                  trust=[])

    assert explained(firm, ["bob+x@b-old.example"])[0]["action"] == "encrypt"


def test_mailboxes_own_certificate_comes_before_an_aliases(policy, person):
    firm = policy(rule(encrypt="required"), peers=[person(OFFICE), person("banker@a.example")],
                  trust=[person(ANNA).root])

    def chosen():
        return [each["encrypt"]["subject"] for each in explained(firm, [ANNA, BOB])]

    assert chosen() == [f"CN={OFFICE}", None]
    sealgate("cert", "import", "-c", firm, "--peer", person(ANNA).cert)
    assert chosen() == [f"CN={ANNA}", None]


def test_our_domains_certificate_is_not_used_for_a_forward_to_a_partner(policy, person):
    ours = section("peer ours", cert=person("gateway@a.example").cert, addresses="*@a.example", pinned="yes")

    got = explained(policy(rule(encrypt="if-possible") + ours), [OFFICE, "banker@a.example"])

    assert [each["action"] for each in got] == ["encrypt", "pass"]


def test_list_is_not_encrypted_to_the_member_whose_certificate_it_was_given(policy, person):
    bob = person(BOB)
    firm = policy(rule(encrypt="required") + section("peer list", cert=bob.cert, addresses="all@a.example"),
                  trust=[bob.root])

    assert explained(firm, ["all@a.example"])[0]["action"] == "reject"
    assert "is not used for the list all@a.example" in warnings(firm)


@pytest.mark.parametrize("signer, author, expected", [
    (BOB, "board@a.example", "policy"), (ALICE, TEAM, "policy"), (ALICE, "board@a.example", "pass"),
    (BOB, BORIS, "pass")])
def test_binding_lets_no_outsider_pass_as_our_address_and_no_member_as_a_list(signer, author, expected,
                                                                              policy,
                                                                              person, openssl):
    firm = policy(section("peer x", cert=person(signer).cert, addresses=author), trust=[person(signer).root])
    mail = compose(openssl.sign_mail(TEXT, person(signer)), author=author, to=ANNA)

    assert verdict(filtered(firm, BOB, ANNA, mail, "--inbound")) == expected
    assert ("is an outsider's" in warnings(firm)) == ((signer, expected) == (BOB, "policy"))


def test_signature_passes_only_for_an_address_that_the_certificate_covers(policy, person, openssl):
    firm = policy(peers=[person(BOB)])
    mail = compose(openssl.sign_mail(TEXT, person(BOB)), author="bob@b-old.example", to=ANNA)

    assert verdict(filtered(firm, BOB, ANNA, mail, "--inbound")) == "policy"
