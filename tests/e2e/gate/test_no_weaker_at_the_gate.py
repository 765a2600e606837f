"""Whatever the MTA changes between the passes, nobody gets less protection than the entry pass would give."""

from contextlib import closing

import pytest

from tests.rig.environment import wait_until
from tests.rig.mail import (ALICE, ANNA, BOB, CAROL, DAVE, ERIN, SECRET, TEXT, compose, is_encrypted,
                            is_signed, rule, section)
from tests.rig.mta.site import Outcome
from tests.rig.mta.smtp_client import Client
from tests.rig.mta.smtp_sink import Sink

pytestmark = pytest.mark.mta("postfix")

PARTNER, TEAM = "partner@a.example", "team@a.example"  # aliases for Erin and for Bob


@pytest.fixture
def rewriting(tuned_site):
    return tuned_site("a.example", gate=True, postfix=f"""
smtpd_authorized_verp_clients = 127.0.0.1
sender_canonical_maps = inline:{{billing@a.example=bounces@a.example}}
sender_canonical_classes = envelope_sender
smtp_generic_maps = inline:{{app@host.a.example=noreply@a.example}}
virtual_alias_maps = inline:{{{TEAM}={BOB}}}
""")


def partner_with_certificate(person):
    return rule(to=PARTNER, encrypt="required") + section("peer p", addresses=PARTNER, cert=person(ERIN).cert)


@pytest.mark.parametrize("recipients", [[BOB, ANNA], [TEAM]], ids=["postponed", "alias"])
@pytest.mark.parametrize("keys, mail", [
    ({"subject": "*[Message decrypted]*"}, compose(subject="Re: [Message decrypted] Pay")),
    ({"header": "X-Sealgate-Encrypt: yes"}, compose(extra="X-Sealgate-Encrypt: yes\r\n")),
], ids=["tag", "field"])
def test_rule_still_matches_text_that_the_entry_pass_removes(keys, mail, recipients, site, person):
    site.start_gateway(rule(except_to="*@a.example", encrypt="required", **keys), peers=[person(BOB)],
                       settings={"subject_tag": "yes"})

    assert is_encrypted(site.submit(ALICE, recipients, mail).copy_for(BOB))


@pytest.mark.parametrize("recipients", [[BOB, CAROL], [TEAM]], ids=["postponed", "alias"])
@pytest.mark.parametrize("sender, author, parameters", [
    (ANNA, ALICE, "XVERP"), ("billing@a.example", ALICE, ""),
    ("app@host.a.example", "app@host.a.example", ""),
], ids=["verp", "canonical", "generic"])
def test_rule_still_matches_a_sender_that_postfix_rewrites(sender, author, parameters, recipients, rewriting,
                                                           person):
    rewriting.start_gateway(rule(from_=sender, to="*@b.example", encrypt="required"), peers=[person(BOB)])

    outcome = rewriting.submit(sender, recipients, compose(author=author), parameters=parameters)

    assert is_encrypted(outcome.copy_for(BOB))


def test_exception_for_a_sender_still_holds_after_verp(rewriting):
    rewriting.start_gateway(rule("news", from_=ANNA) + rule(to="*@b.example", encrypt="required"))

    assert SECRET in rewriting.submit(ANNA, [TEAM], compose(), parameters="XVERP").copy_for(BOB)


def test_colleague_keeps_ciphertext_if_postfix_rewrites_the_author(rewriting, person):
    rewriting.start_gateway(rule(to=ANNA, encrypt="required"), [person(ANNA)], [person(ANNA)])
    app = "app@host.a.example"

    assert is_encrypted(rewriting.submit(app, [ANNA], compose(author=app)).copy_for(ANNA))


@pytest.mark.parametrize("encrypted", [True, False], ids=["requeued", "skipped"])
def test_colleague_gets_ciphertext_of_our_own_mail_without_a_stamp(encrypted, site, person, openssl):
    site.start_gateway(rule(to=ANNA, encrypt="required"), [person(ANNA)], [person(ANNA)])
    mail = compose(openssl.encrypt_mail(TEXT, person(ANNA)) if encrypted else TEXT)

    with Client(site.mta.reinject) as client:
        outcome = Outcome(client.transact(ALICE, [ANNA], mail), site.collect())

    assert openssl.decrypt_mail(outcome.copy_for(ANNA), person(ANNA)) == TEXT


def test_relay_for_a_member_does_not_take_what_the_alias_would_hold(site):
    with closing(Sink()) as portal:
        site.start_gateway(
            rule("bank", to=BOB, encrypt="required", without_certificate=f"relay {portal.port}")
            + rule(to=TEAM, encrypt="required", without_certificate="hold 3d"))

        [report] = site.submit(ALICE, [TEAM], compose()).deliveries

        assert report.recipients == (ALICE,) and portal.take() == []


def test_required_signature_of_an_alias_survives_postponing(site, person):
    site.start_gateway(rule(to=PARTNER, sign="required") + rule("all", encrypt="if-possible"),
                       [person(ALICE)], [person(BOB)])

    assert is_signed(site.submit(ALICE, [PARTNER, BOB], compose()).copy_for(ERIN))


def test_member_with_a_certificate_gets_a_copy_that_they_can_read(site, person, openssl):
    site.start_gateway(rule(to=f"{TEAM}, {BOB}", encrypt="required")
                       + section("peer team", addresses=TEAM, cert=person(ERIN).cert), peers=[person(BOB)])

    copy = site.submit(ALICE, [TEAM, CAROL], compose()).copy_for(BOB)

    assert openssl.decrypt_mail(copy, person(BOB)) == TEXT


def test_mail_waits_if_the_gate_is_not_told_the_alias(tuned_site, person):
    site = tuned_site("a.example", gate=True, postfix=f"""
smtp_discard_ehlo_keywords = silent-discard, dsn
virtual_alias_maps = inline:{{{PARTNER}={ERIN}}}
""")
    milter = site.start_gateway(partner_with_certificate(person), trust=[person(ERIN).root])

    with Client(site.mta.submission) as client:
        assert client.transact(ALICE, [PARTNER, CAROL], compose()).code == 250

    assert "action=defer" in milter.wait_for("DSN is turned off")
    wait_until(lambda: site.mta.queued("deferred"), site.mta.log)
    site.mta.run("postsuper", "-d", "ALL", "deferred")


def test_key_of_an_alias_decrypts_although_another_recipient_was_forwarded(site, person, openssl):
    info = person("info@a.example")
    site.start_gateway("", [info])
    mail = compose(openssl.encrypt_mail(TEXT, info), author=DAVE)

    outcome = site.receive(DAVE, [info.address, f"<{ANNA}> ORCPT=rfc822;anna@old.example"], mail)

    assert SECRET in outcome.copy_for("ida@box.example") and is_encrypted(outcome.copy_for(ANNA))


def test_own_bounce_is_not_quarantined_by_an_inbound_section(site):
    site.start_gateway(rule(to=BOB, encrypt="required", without_certificate="bounce")
                       + section("inbound all", from_="*", require="signed", otherwise="reject"))

    assert sorted(each.recipients for each in site.submit(ALICE, [BOB, CAROL], compose()).deliveries) == [
        (ALICE,), (CAROL,)]


@pytest.mark.parametrize("others", [[], [BOB]], ids=["alone", "postponed"])
@pytest.mark.parametrize("encrypt", ["no", "required"])
@pytest.mark.parametrize("sign", ["if-possible", "required"])
def test_member_whose_rule_does_not_sign_gets_a_signature_only_if_the_alias_requires_it(
        sign, encrypt, others, site, person, openssl):
    site.start_gateway(rule("erin", to=ERIN, sign="no", encrypt=encrypt)
                       + rule("bob", to=BOB, encrypt="required") + rule(sign=sign),
                       [person(ALICE)], [person(BOB), person(ERIN)])

    copy = site.submit(ALICE, [PARTNER, *others], compose()).copy_for(ERIN)

    content = openssl.decrypt_mail(copy, person(ERIN)) if encrypt == "required" else copy
    assert SECRET in content and is_signed(content) == (sign == "required")
