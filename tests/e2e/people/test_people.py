"""A person's rules, certificates, keys and login hold for all of the person's addresses, and for nobody
else's."""

import json

import pytest

from tests.rig.command import DONE, REFUSED, WRONG_CALL, fails, run, sealgate
from tests.rig.gateway import write_policy
from tests.rig.mail import (ALICE, ANNA, BOB, BORIS, CAROL, SECRET, SIGN, TEXT, assert_refused, compose,
                            is_encrypted, is_signed, rule, section, values, verdict)

VIRTUAL = """
office@a.example        anna@a.example
front@a.example         office@a.example
team@a.example          anna@a.example, alice@a.example
all@a.example           team@a.example, bob@b.example
anna+desk@a.example     alice@a.example
anna+team@a.example     anna@a.example, alice@a.example
holiday@a.example       anna@a.example
gone@a.example          team@a.example
banker@a.example        bob@b.example
ping@a.example          pong@a.example
pong@a.example          ping@a.example
@catch.example          anna@a.example
"""
ALIASES = """
postmaster: anna
tickets: anna, "|/usr/bin/ticket"
"""
USER = section(f"user {ANNA}", aliases="a.smith@a.example", logins="asmith, reception-*")
ANNAS = ["anna+x@a.example", "Anna+X+Y@A.Example", "office@a.example", "office+x@a.example", "front@a.example",
         "anna@a-eu.example", "anna+x@a-eu.example", "office@a-eu.example", "a.smith@a.example",
         "a.smith+x@a-eu.example", "postmaster@a.example", "nobody@catch.example"]
NOT_ANNAS = [ALICE, "team@a.example", "team+x@a.example", "team@a-eu.example", "all@a.example",
             "anna+desk@a.example", "anna+team@a.example", "tickets@a.example", "ping@a.example",
             "anna-x@a.example", "anna@other.example", "postmaster@other.example", "+anna@a.example"]
TEAM, OFFICE = "team@a.example", "office@a.example"


@pytest.fixture
def people(tmp_path):
    """The [gateway] settings of a firm with these aliases."""
    (tmp_path / "virtual").write_text(VIRTUAL)
    (tmp_path / "aliases").write_text(ALIASES)
    return {"local_domains": "a.example, catch.example, other.example",
            "alias_domains": "a-eu.example:a.example, b-old.example:b.example",
            "aliases": f"{tmp_path}/virtual, {tmp_path}/aliases"}


@pytest.fixture
def policy(tmp_path, people):
    def write(sections="", identities=(), peers=(), trust=None, **settings):
        folder = tmp_path / f"gateway-{len(list(tmp_path.iterdir()))}"
        return write_policy(folder, "a.example", sections + USER, identities, peers, trust,
                            {**people, **settings})

    return write


def explained(policy, recipients, *options, sender=ALICE):
    done = run("explain", "-c", policy, "--json", "--from", sender, *(f"--to={to}" for to in recipients),
               *options)
    assert done.returncode in (DONE, REFUSED), done.stderr
    return json.loads(done.stdout)["recipients"]


def rules_for(policy, *recipients, sender=ALICE):
    return [each["rule"] for each in explained(policy, recipients, sender=sender)]


def encrypted_for(identity, openssl):
    return compose(openssl.encrypt_mail(TEXT, identity), author=BOB, to=identity.address)


def is_readable(policy, recipient, mail):
    return SECRET in run("filter", "-c", policy, "--inbound", "--from", BOB, "--to", recipient, stdin=mail).stdout


def signs(policy, login, author):
    [recipient] = explained(policy, [CAROL], "--login", login, sender=author)
    return recipient["action"] == "sign"


def warnings(policy):
    done = run("check", "-c", policy)
    return (done.stdout + done.stderr).decode()


def test_mail_for_a_person_is_decrypted_at_each_of_her_addresses_and_at_no_other(site_a, people, person, openssl):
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

    assert [is_readable(firm, to, encrypted_for(office, openssl)) for to in (ANNA, "anna@a-eu.example", TEAM)] == [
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


def test_our_delimiter_does_not_split_a_partners_name(policy, person):
    firm = policy(rule(encrypt="if-possible"), peers=[person(BOB)], recipient_delimiter="-")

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
    sealgate("cert", "import", "-c", firm, person(ANNA).cert)
    assert chosen() == [f"CN={ANNA}", None]


def test_our_domains_certificate_is_not_used_for_a_forward_to_a_partner(policy, person):
    ours = section("peer ours", cert=person("gateway@a.example").cert, addresses="*@a.example", pinned="yes")

    got = explained(policy(rule(encrypt="if-possible") + ours), [OFFICE, "banker@a.example"])

    assert [each["action"] for each in got] == ["encrypt", "pass"]


def test_rule_for_a_person_holds_for_all_her_addresses(policy):
    to, from_ = policy(rule(to=ANNA, sign="if-possible")), policy(rule(from_=ANNA, sign="if-possible"))

    assert rules_for(to, *ANNAS, *NOT_ANNAS) == ["test"] * len(ANNAS) + [None] * len(NOT_ANNAS)
    assert [sender for sender in ANNAS + NOT_ANNAS if rules_for(from_, CAROL, sender=sender)[0]] == ANNAS


def test_from_field_is_followed_as_the_envelope_sender_is(policy, person):
    firm = policy(rule(from_=ANNA, encrypt="required"), peers=[person(BOB)])

    assert is_encrypted(sealgate("filter", "-c", firm, "--from", ALICE, "--to", BOB, stdin=compose(author=OFFICE)))


@pytest.mark.parametrize("key", ["to", "from_"])
def test_rule_for_an_alias_takes_the_main_address_only_if_it_requires_encryption(key, policy):
    def rule_of_anna(pattern, **demand):
        firm = policy(rule(**{key: pattern}, **demand))
        return rules_for(firm, ANNA)[0] if key == "to" else rules_for(firm, CAROL, sender=ANNA)[0]

    assert rule_of_anna(OFFICE, sign="required") is None
    assert rule_of_anna(OFFICE, encrypt="required") == "test"
    assert rule_of_anna("*@a-eu.example", encrypt="required") is None


def plain(**keys):
    return rule("plain", **keys, encrypt="no")


def strict(**keys):
    return rule("strict", **keys, encrypt="required")


@pytest.mark.parametrize("rules, expected", [
    (plain(to="*@a.example") + strict(), {"anna@a-eu.example": "plain", "nobody@catch.example": "plain",
                                          "banker@a.example": "strict"}),
    (strict(except_to="*@a.example"), {"anna+x@a-eu.example": None, "banker@a.example": "strict", BOB: "strict"}),
    (plain(to=ANNA) + strict(to=OFFICE), {OFFICE: "strict", "front@a.example": "strict"}),
    (plain(to=OFFICE) + strict(), {OFFICE: "strict", ANNA: "strict"}),
    (plain(to=BOB) + strict(to="*@b.example"), {BOB: "plain", "bob@b-old.example": "plain",
                                                "bob+x@b.example": "strict"}),
    (plain(to="bob+open@b.example") + strict(to=BOB), {"bob+open@b.example": "plain", "bob+x@b.example": "strict"}),
    (plain(to=BOB) + rule(encrypt="if-possible"), {"bob+x@b.example": "plain"}),
    (rule(except_to="*@a.example", encrypt="if-possible"), {"anna@a-eu.example": None, "banker@a.example": "test"}),
])
def test_exception_follows_the_person_but_no_alias_leads_round_required_encryption(rules, expected, policy):
    assert dict(zip(expected, rules_for(policy(rules), *expected))) == expected


def test_senders_alias_does_not_get_the_exception_from_required_encryption(policy):
    firm = policy(plain(from_=ANNA) + strict())

    assert [rules_for(firm, BOB, sender=sender)[0] for sender in (ANNA, OFFICE)] == ["plain", "strict"]


def test_without_a_gate_a_list_with_a_protected_member_is_refused(site_a, people, person):
    site_a.start_gateway(strict(to="*@b.example"), peers=[person(BOB)], settings=people)

    assert_refused(site_a.submit(ALICE, ["all@a.example"], compose()), "550 5.7.1", "strict", "is a list")
    assert SECRET in site_a.submit(ALICE, [TEAM], compose()).copy_for(TEAM)


def test_list_is_not_encrypted_to_the_member_whose_certificate_it_was_given(policy, person):
    bob = person(BOB)
    firm = policy(rule(encrypt="required") + section("peer list", cert=bob.cert, addresses="all@a.example"),
                  trust=[bob.root])

    assert explained(firm, ["all@a.example"])[0]["action"] == "reject"
    assert "is not used for the list all@a.example" in warnings(firm)


@pytest.mark.parametrize("signer, author, expected", [
    (BOB, "board@a.example", "policy"), (ALICE, TEAM, "policy"), (ALICE, "board@a.example", "pass"),
    (BOB, BORIS, "pass")])
def test_binding_lets_no_outsider_pass_as_our_address_and_no_member_as_a_list(signer, author, expected, policy,
                                                                              person, openssl):
    firm = policy(section("peer x", cert=person(signer).cert, addresses=author), trust=[person(signer).root])
    mail = compose(openssl.sign_mail(TEXT, person(signer)), author=author, to=ANNA)

    assert verdict(sealgate("filter", "-c", firm, "--inbound", "--from", BOB, "--to", ANNA, stdin=mail)) == expected
    assert ("is an outsider's" in warnings(firm)) == ((signer, expected) == (BOB, "policy"))


def test_signature_passes_only_for_an_address_that_the_certificate_covers(policy, person, openssl):
    firm = policy(peers=[person(BOB)])
    mail = compose(openssl.sign_mail(TEXT, person(BOB)), author="bob@b-old.example", to=ANNA)

    assert verdict(sealgate("filter", "-c", firm, "--inbound", "--from", BOB, "--to", ANNA, stdin=mail)) == "policy"


def test_key_signs_only_a_from_that_its_certificate_covers(policy, person):
    firm = policy(SIGN, [person(ANNA, options=f"--address {OFFICE}")])

    assert [author for author in [ANNA, *ANNAS] if signs(firm, "anna", author)] == [ANNA, OFFICE]


@pytest.fixture
def domain_key(person):
    gateway = person("gateway@a.example")
    return SIGN + section("identity all", key=gateway.key, cert=gateway.cert, addresses="*")


@pytest.mark.parametrize("login", ["anna", "ANNA", "CORP\\anna", ANNA, "anna@a-eu.example", "a.smith", "asmith",
                                   "corp\\ASmith", "asmith@a.example", "reception-2"])
def test_persons_logins_sign_as_all_her_addresses(login, policy, domain_key):
    firm = policy(domain_key)
    authors = [ANNA, "anna+x@a.example", "office@a-eu.example", "a.smith@a.example"]

    assert [author for author in [*authors, ALICE, TEAM, "anna+desk@a.example", "boss@catch.example"]
            if signs(firm, login, author)] == authors


@pytest.mark.parametrize("login", ["holiday", "holiday@a.example", "anna+x", "anna@other.example", "reception",
                                   "asmith@other.example", "anna\\alice", "nobody@catch.example", "*", "team"])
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

    assert [signs(firm, login, TEAM) for login in ("corp\\Bert", "SHOP\\bert", "bert")] == [True, False, False]


def test_user_section_outlives_a_renewal(site_a, person, authority, openssl):
    info = "info@a.example"
    old, new = person(info), authority().issue(info, "--days", "900")
    sections = SIGN + section(f"user {info}", aliases=OFFICE, logins="CORP\\anna")

    for identities in ([old], [new]):
        site_a.start_gateway(sections, identities)
        signed = site_a.submit(info, [BOB], compose(author=info), login="CORP\\anna").copy_for(BOB)

        assert is_signed(signed) and openssl.verify_mail(signed, old.root) == TEXT
        assert SECRET in site_a.receive(BOB, [OFFICE], encrypted_for(identities[0], openssl)).copy_for(OFFICE)


@pytest.mark.parametrize("sender, recipient, applies", [
    (BOB, ANNA, True), (BOB, "office+x@a-eu.example", True), (BOB, TEAM, True), (BOB, "all@a.example", True),
    ("bob+x@b.example", ANNA, True), ("bob@b-old.example", ANNA, True), (BOB, ALICE, False), (BORIS, ANNA, False)])
def test_inbound_section_follows_sender_and_recipient_also_into_lists(sender, recipient, applies, policy):
    firm = policy(section("inbound bank", from_=BOB, to=ANNA, require="signed"))

    got = sealgate("filter", "-c", firm, "--inbound", "--from", CAROL, "--to", recipient,
                   stdin=compose(author=sender))

    assert bool(values(got, "X-Sealgate-Unprotected")) == applies


def test_explain_names_the_person_or_the_list(policy):
    firm = policy()

    told = sealgate("explain", "-c", firm, "--from", ALICE, "--to", "front@a-eu.example", "--to", TEAM).decode()

    assert f"person   {ANNA}" in told and f"list     {TEAM}, which goes to {ANNA}, {ALICE}" in told
    assert [(each["person"], each["list"]) for each in explained(firm, [OFFICE, "gone@a.example", CAROL])] == [
        (ANNA, None), (None, TEAM), (CAROL, None)]


def test_aliases_file_wins_over_a_user_section_and_check_says_so(policy, person, openssl):
    firm = policy(section(f"user {ALICE}", aliases=f"{TEAM}, {OFFICE}"), [person(ALICE)])

    assert not any(is_readable(firm, to, encrypted_for(person(ALICE), openssl)) for to in (TEAM, OFFICE))
    assert "makes that a list" in warnings(firm) and f"sends that to {ANNA}" in warnings(firm)


@pytest.mark.parametrize("sections, settings, words", [
    (section("user anna", logins="a"), {}, "must be the user's main address"),
    (section("user *@a.example", logins="a"), {}, "without wildcards"),
    (section(f"user {ALICE}", aliases="office"), {}, "is not one address"),
    (section(f"user {ALICE}", aliases="A.Smith@a.example"), {}, "can belong to only one user"),
    ("", {"recipient_delimiter": "plus"}, "is not a delimiter"),
    ("", {"alias_domains": "a-eu.example"}, "ALIAS:DOMAIN"),
    ("", {"alias_domains": "x.example:a.example, x.example:b.example"}, "alias of two domains"),
    ("", {"alias_domains": "x.example:y.example, y.example:a.example"}, "on both sides"),
    ("", {"aliases": "missing"}, "missing"),
])
def test_mistake_in_the_policy_is_named(sections, settings, words, policy):
    assert words in fails(WRONG_CALL, "check", "-c", policy(sections, **settings))
