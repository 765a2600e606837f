"""Each recipient gets one copy, protected as their rule asks, however the address is written."""

from collections import Counter

import pytest

from tests.rig.mail import (ALICE, ANNA, BOB, CAROL, ERIN, SECRET, TEXT, assert_refused, compose,
                            is_encrypted, is_signed, rule, section)

pytestmark = pytest.mark.mta("postfix")

LOCAL_PARTS = ["Erin", '"erin"', '"erin smith"', '"erin\\"s"', '"erin\\\\s"', '"<erin>"', '"erin,eve"',
               '"erin(s)"', '"erin..s"', "erin+a=b", "o'erin", "эрин", '"э рин"', "e\u0301rin"]
FORMS = [*(f"{local}@{{}}" for local in LOCAL_PARTS), "erin@{}.", "@one.example,@two.example:erin@{}",
         '@one.example:"erin:s"@{}']


@pytest.fixture
def start(site_a, person):
    """Carol's key opens the mail for all domains in `closed`.

    Bob is in To, so his copy stays with the MTA.
    """
    def start(*closed, rules=""):
        peers = section("peer closed", cert=person(CAROL).cert,
                        addresses=", ".join(f"*@{domain}" for domain in closed))
        encrypt = rule(to=", ".join([BOB, *(f"*@{domain}" for domain in closed)]), encrypt="required")
        return site_a.start_gateway(encrypt + rules + peers, [person(ALICE)], [person(BOB)])

    return start


def by_protection(deliveries):
    """The recipients of the encrypted copies, and those of the readable ones."""
    assert all(is_encrypted(each.data) != (SECRET in each.data) for each in deliveries)
    return [sorted(to for each in deliveries if is_encrypted(each.data) == closed for to in each.recipients)
            for closed in (True, False)]


@pytest.mark.parametrize("form", FORMS)
def test_reinjected_recipient_arrives_as_if_the_mta_had_kept_it(form, start, site_a):
    start("c.example")
    closed, readable = (f"<{form.format(domain)}>" for domain in ("c.example", "e.example"))

    def submit(*recipients):
        return by_protection(site_a.submit(ALICE, recipients, compose(), parameters="SMTPUTF8").deliveries)

    ([closed_alone], []), ([], [readable_alone]) = submit(closed), submit(readable)

    assert submit(closed, BOB, readable) == [sorted([BOB, closed_alone]), [readable_alone]]


@pytest.mark.parametrize("recipient", ['"erin smith"@e.example', "Erin <erin@e.example>", "эрин@e.example",
                                       "erin@пример.example"])
def test_odd_recipient_of_a_local_program_arrives_as_if_the_mta_had_kept_it(recipient, start, site_a):
    start("c.example")

    def send(*recipients):
        site_a.mta.sendmail(ALICE, recipients, compose().replace(b"\r\n", b"\n"))
        return by_protection(site_a.collect())

    [], [alone] = send(recipient)

    assert send(BOB, recipient) == [[BOB], [alone]]


def test_recipient_whom_postfix_cannot_delete_gets_only_ciphertext_in_addition(start, site_a):
    """For mail from a local program, Postfix shows the milter the completed address.

    But when it deletes a recipient, it looks for the address without the domain.
    """
    start("c.example")

    site_a.mta.sendmail(ALICE, [BOB, "anna"], compose().replace(b"\r\n", b"\n"))

    assert by_protection(site_a.collect()) == [[ANNA, BOB], [ANNA]]


@pytest.mark.parametrize("domain, spellings", [
    ("банк.example", ["банк.example", "БАНК.example", "xn--80ab2al.example", "XN--80AB2AL.example"]),
    ("xn--80ab2al.example", ["банк.example", "банк\u3002example", "ба\u00adнк.example"]),
    ("bank.example", ["ｂａｎｋ.example", "BAN\u212a.example", "bank\uff0eexample"]),
    ("οδοσ.example", ["ΟΔΟΣ.example"]),
    ("xn--n3h.example", ["\u2603.example", "\u2603\u3002example"]),
], ids=["u-label", "a-label", "ascii", "sigma", "symbol"])
def test_no_spelling_of_an_international_domain_escapes_its_rule(domain, spellings, start, site_a):
    start(domain)
    recipients = [f"user{number}@{spelling}" for number, spelling in enumerate(spellings)]

    outcome = site_a.submit(ALICE, [*recipients, ERIN], compose(), parameters="SMTPUTF8")

    assert by_protection(outcome.deliveries) == [recipients, [ERIN]], outcome.reply


@pytest.mark.parametrize("recipient", ["anna", "anna%a.example@mx.example", "a.example!anna"])
def test_bare_or_routed_name_of_a_local_recipient_gets_their_rule(recipient, start, site_a):
    start("a.example")

    closed, readable = by_protection(site_a.submit(ALICE, [recipient, ERIN], compose()).deliveries)

    assert (len(closed), readable) == (1, [ERIN])


def test_refusal_names_an_international_recipient_in_ascii(site_a):
    site_a.start_gateway(rule(to="*@банк.example", encrypt="required"))

    outcome = site_a.submit(ALICE, ["иван@банк.example", ERIN], compose(), parameters="SMTPUTF8")

    assert_refused(outcome, "550 5.7.1", "@xn--80ab2al.example", "requires encryption")
    assert outcome.reply.text.isascii()


@pytest.mark.parametrize("order", [1, -1], ids=["forwards", "backwards"])
def test_splitting_adds_no_copy_for_a_recipient_repeated_in_several_spellings(order, start, site_a):
    """Postfix itself merges only some of the spellings."""
    start("c.example")

    def submit(*addresses):
        spellings = [spelling for to in addresses for spelling in (
            to, to.upper(), to, f"<@hop.example:{to}>", '"' + to.replace("@", '"@'))]
        found = by_protection(site_a.submit(ALICE, spellings[::order], compose()).deliveries)
        return [Counter(map(str.lower, each)) for each in found]

    unsplit = submit(BOB)[0][BOB]
    closed, readable = submit(BOB, CAROL, ERIN)

    assert (set(closed), set(readable)) == ({BOB, CAROL}, {ERIN})
    assert max((closed + readable).values()) == unsplit


def test_each_of_a_thousand_recipients_gets_one_right_copy(start, site_a, person, openssl):
    start("c.example", rules=rule("signed", to="*@d.example", sign="required"))
    visible, hidden, signed, others = ([f"{name}{number:03}@{domain}.example" for number in range(count)]
                                       for name, domain, count in (("v", "c", 300), ("h", "c", 40),
                                                                   ("s", "d", 360), ("o", "e", 300)))
    everyone = sorted(visible + hidden + signed + others, key=lambda address: address[1:])

    outcome = site_a.submit(ALICE, everyone, compose(to=",\r\n ".join(visible)))

    assert by_protection(outcome.deliveries) == [hidden + visible, others + signed], outcome.reply
    assert signed == sorted(
        to for each in outcome.deliveries if is_signed(each.data) for to in each.recipients)
    assert len({outcome.copy_for(to) for to in hidden + visible}) == 1  # they have one certificate
    for recipient in (visible[-1], hidden[-1]):
        assert openssl.decrypt_mail(outcome.copy_for(recipient), person(CAROL)) == TEXT
