"""Aliases from proxyAddresses, against a real slapd with the classes of Active Directory."""

import json
import re
import shutil
from contextlib import closing

import pytest

from tests.rig.cert_learning import signed_by
from tests.rig.command import run, sealgate
from tests.rig.environment import ROOT, Port
from tests.rig.gateway import write_policy
from tests.rig.mail import (ALICE, ANNA, BOB, CAROL, ENCRYPT, SECRET, SIGN, TEXT, assert_refused, compose,
                            rule, section)
from tests.rig.partners import lasting, reads
from tests.rig.people import encrypted_for, explained, filtered, is_readable, rules_for, signs
from tests.rig.servers.slapd import ACTIVE_DIRECTORY, BASE, Slapd, cert_der

LEE, ROBERT, SHARED, BOSS = "a.lee@a.example", "robert@b.example", "shared@a.example", "boss@board.example"
GROUPS = "staff@a.example", "everybody@a.example", "dynamic@a.example", "classless@a.example"


def entry(kind, mail, *proxies, more=()):
    return [*([("objectClass", kind)] if kind else []), ("mail", mail),
            *(("proxyAddresses", proxy) for proxy in proxies), *more]


def entries(person):
    members = [("member", f"cn={number}{'x' * 200},{BASE}") for number in range(6000)]  # above 1 MiB
    bobs = [("userCertificate", cert_der(person(BOB)))]
    return [
        entry("user", "old@a.example", "sip:phone@a.example", "X500:/o=A/cn=anna@x500.example",
              "smtp:A.Lee@A.example", f"SMTP:{ANNA}", f"smtp:{SHARED}", f"smtp:{BOSS}", "smtp:no address"),
        entry("user", ALICE, "smtp:ali@a.example", f"smtp:{SHARED}"),
        entry("user", BOB, f"SMTP:{BOB}", f"smtp:{ROBERT}", more=bobs),
        entry("user", "eve@b.example", "smtp:evi@b.example", more=bobs),
        entry("user", "renamed@b.example", "smtp:born@b.example",
              more=[("userCertificate", cert_der(person("born@b.example")))]),
        entry("user", "dan@b.example", "smtp:dani@b.example", more=[("userCertificate", b"damaged")]),
        entry("user", "first@a.example", "smtp:one@a.example"),
        entry("user", "second@a.example", "smtp:first@a.example"),
        entry("group", "anna+team@a.example"),
        entry("user", "desk@a.example", "smtp:anna+desk@a.example"),
        entry("user", "anna@corp.example", "SMTP:anna@corp.example", "smtp:a.lee@corp.example"),
        entry("group", GROUPS[0], f"SMTP:{GROUPS[0]}", f"smtp:{GROUPS[1]}", more=members),
        entry("msExchDynamicDistributionList", GROUPS[2]),
        entry(None, GROUPS[3], more=members[:1]),
        entry(None, "plain@a.example", "smtp:simple@a.example"),
        *[entry("user", "crowd@a.example")] * 21]


@pytest.fixture(scope="module")
def slapd(tmp_path_factory, person):
    with closing(Slapd(tmp_path_factory.mktemp("slapd"), entries(person), ACTIVE_DIRECTORY, public=True,
                       settings="sortvals member")) as server:
        server.start()
        yield server


def directory(port):
    return section("directory staff", url=f"ldap://{port}", tls="no", base=BASE,
                   attributes="mail, proxyAddresses", addresses="*@a.example, *@b.example, *@corp.example")


@pytest.fixture
def firm(slapd, person, tmp_path_factory):
    return lambda rules="", identities=(), port=slapd.plain: write_policy(
        tmp_path_factory.mktemp("policy"), "a.example, board.example", rules + directory(port), identities,
        trust=[person(BOB).root], settings={"hostname": "mx.a.example"})


def test_entry_gives_the_main_address_of_a_person_or_of_a_list(firm):
    people = {LEE: ANNA, "a.lee+x@a.example": ANNA, "old@a.example": ANNA, "ali@a.example": ALICE,
              "simple@a.example": "plain@a.example", "dani@b.example": "dan@b.example"}
    strangers = [SHARED, "crowd@a.example", "phone@a.example", "nobody@a.example", BOSS]
    answers = explained(firm(), [*people, *strangers, *GROUPS], "--inbound", sender=CAROL)

    assert [each["person"] for each in answers] == [*people.values(), *strangers, *[None] * len(GROUPS)]
    assert [each["list"] for each in answers[-len(GROUPS):]] == [GROUPS[0], GROUPS[0], *GROUPS[2:]]


def test_guides_command_names_the_person(firm):
    [command] = re.findall(r"sealgate (explain .* a\.lee@.*)", (ROOT / "docs/guide/ldap.md").read_text())

    assert re.search(rb"person +anna@corp.example", sealgate(*command.split(), "-c", firm()))


def test_mail_to_an_alias_is_encrypted_to_the_main_address_after_one_search(firm, slapd, person, openssl):
    before = len(slapd.log())
    copy = filtered(firm(ENCRYPT), ALICE, ROBERT, compose())

    assert openssl.decrypt_mail(copy, person(BOB)) == TEXT
    assert slapd.log()[before:].count(f"(mail={ROBERT})") == 1


def test_certificate_must_name_one_of_the_entrys_addresses(firm):
    done = run("explain", "-c", firm(ENCRYPT), "--json", "--from", ALICE, "--to", "evi@b.example")

    assert "no certificate" in json.loads(done.stdout)["refusal"]


def test_key_decrypts_at_its_owners_aliases_only(firm, person, openssl):
    policy, mail = firm(identities=[person(ANNA)]), encrypted_for(person(ANNA), openssl)

    assert [to for to in (LEE, "ali@a.example", SHARED, *GROUPS) if is_readable(policy, to, mail)] == [LEE]


def test_key_of_an_address_that_two_entries_have_decrypts_for_neither(firm, person, openssl):
    shared, first = person(SHARED), person("first@a.example")
    policy = firm(identities=[shared, first])

    for owner, others in (shared, [ANNA, LEE, ALICE]), (first, ["second@a.example", "one@a.example"]):
        mail = encrypted_for(owner, openssl)
        assert [to for to in (owner.address, *others) if is_readable(policy, to, mail)] == [owner.address]


def test_address_that_two_entries_have_lends_neither_its_login_nor_its_certificate(firm, person):
    policy = firm(rule(sign="if-possible", encrypt="if-possible"), [person(ALICE)])
    shutil.copy(person(SHARED).cert, policy.parent / "peers")

    assert [signs(policy, login, ALICE) for login in ("ali", "shared")] == [True, False]
    assert [each["action"] for each in explained(policy, [SHARED, ANNA])] == ["sign+encrypt", "sign"]


def test_block_finds_a_certificate_that_names_only_an_alias_in_the_entry(firm):
    policy, address = firm(ENCRYPT), "renamed@b.example"
    assert explained(policy, [address])[0]["action"] == "encrypt"

    sealgate("cert", "block", "-c", policy, address)

    assert explained(policy, [address])[0]["cause"] == "certificate-blocked"


def test_renewal_is_followed_at_an_alias(firm, person):
    policy, eve = firm(ENCRYPT), "eve@b.example"
    sealgate("cert", "import", "-c", policy, person(eve, options=lasting(-300, 65)).cert)

    filtered(policy, eve, ALICE, signed_by(person(eve), author=eve), "--inbound")

    assert reads(person(eve), filtered(policy, ALICE, "evi@b.example", compose()))


def test_persons_key_does_not_decrypt_for_a_group_or_for_another_entry(firm, person, openssl):
    anna = person(ANNA, options=f"--address {GROUPS[0]}")
    policy = firm(identities=[anna])
    others = [GROUPS[0], "anna+team@a.example", "anna+desk@a.example"]
    own, mail = [ANNA, "anna+x@a.example"], encrypted_for(anna, openssl)

    assert [to for to in (*own, *others) if is_readable(policy, to, mail)] == own


def test_groups_own_key_decrypts_at_each_of_its_addresses(firm, person, openssl):
    staff = person(GROUPS[0], options=f"--address {GROUPS[1]}")
    policy = firm(identities=[staff])

    assert all(is_readable(policy, to, encrypted_for(staff, openssl)) for to in GROUPS[:2])


def test_entry_gets_no_key_of_a_domain_that_the_directory_does_not_cover(firm, person, openssl):
    policy, mail = firm(identities=[person(BOSS)]), encrypted_for(person(BOSS), openssl)

    assert [to for to in (BOSS, ANNA, LEE) if is_readable(policy, to, mail)] == [BOSS]


def test_login_signs_as_its_own_alias_only(firm, person):
    policy = firm(SIGN, [person(LEE), person(SHARED), person(GROUPS[1])])

    assert signs(policy, "anna", LEE)
    assert not any(signs(policy, *claim) for claim in [("alice", LEE), ("anna", SHARED), ("anna", GROUPS[1])])


def test_login_does_not_sign_as_its_plus_address_that_is_another_entry(firm, person):
    authors = ["anna+x@a.example", "anna+desk@a.example", "anna+team@a.example"]
    policy = firm(SIGN, [*map(person, authors)])

    assert [signs(policy, "anna", author) for author in authors] == [True, False, False]
    assert signs(policy, "desk", authors[1])


def test_rule_for_the_main_address_takes_the_alias(firm):
    policy = firm(rule("bob", to=BOB, encrypt="required") + rule("others", sign="no"))

    assert rules_for(policy, ROBERT, "evi@b.example") == ["bob", "others"]


def test_mail_that_needs_the_aliases_waits_while_the_directory_is_down(site_a, person, openssl):
    with closing(Port()) as closed:
        site_a.start_gateway(rule("bob", to=BOB, encrypt="required") + directory(closed), [person(ANNA)])

        assert_refused(site_a.submit(ALICE, [ROBERT], compose()), "451", "directory")
        mail = encrypted_for(person(ANNA), openssl)
        assert_refused(site_a.receive(BOB, [LEE], mail), "451", "directory")
        assert_refused(site_a.receive(BOB, ["anna+team@a.example"], mail), "451", "directory")
        assert SECRET in site_a.receive(BOB, [ANNA], mail).copy_for(ANNA)
        assert SECRET in site_a.submit(ALICE, [CAROL], compose()).copy_for(CAROL)


def test_milter_encrypts_and_decrypts_at_aliases(site_a, slapd, person, openssl):
    site_a.start_gateway(ENCRYPT + directory(slapd.plain), [person(ANNA)], trust=[person(BOB).root])

    copy = site_a.submit(ALICE, [ROBERT], compose()).copy_for(ROBERT)
    assert openssl.decrypt_mail(copy, person(BOB)) == TEXT
    assert SECRET in site_a.receive(BOB, [LEE], encrypted_for(person(ANNA), openssl)).copy_for(LEE)
