"""What the gate believes of a stamp. The stamps come from a second Postfix, which has no gate to remove them.
They enter at the re-injection listener, and so skip the entry pass."""

import base64
import re

import pytest

from tests.rig.command import run
from tests.rig.mail import (ALICE, ANNA, BOB, CAROL, SECRET, TEXT, compose, flip, is_signed, rule, section,
                            values, verdict)
from tests.rig.mta.site import Outcome
from tests.rig.mta.smtp_client import Client

pytestmark = pytest.mark.mta("postfix")

BANK = rule("bank", to="*@b.example", sign="required", encrypt="required")
STAMP = re.compile(rb"X-Sealgate-Stamp:((?: .*\r\n)+)")


@pytest.fixture
def start(site, site_a, person, tmp_path):
    def both(sections=BANK, **settings):
        for each in site_a, site:
            each.start_gateway(sections, [person(ALICE), person(ANNA)], [person(BOB)],
                               settings={"state": tmp_path, "gate": site.mta.gate, **settings})

    return both


def skip_entry(site, recipients, mail, port=None, login=None):
    with Client(port or site.mta.reinject, login) as client:
        return Outcome(client.transact(ALICE, recipients, mail), site.collect())


def with_damaged_stamp(mail, position):
    damaged = flip(base64.b64decode(STAMP.search(mail)[1]), position)
    return STAMP.sub(b"X-Sealgate-Stamp: " + base64.b64encode(damaged) + b"\r\n", mail)


def test_stamp_earns_a_signature_also_after_a_restart(start, site, site_a, person, openssl):
    start()
    stamped = site_a.submit(ALICE, [CAROL], compose(), login="alice").copy_for(CAROL)
    site.restart_gateway()

    copy = skip_entry(site, [BOB], stamped).copy_for(BOB)

    assert openssl.verify_mail(openssl.decrypt_mail(copy, person(BOB)), person(ALICE).root) == TEXT
    assert not values(copy, "X-Sealgate-Stamp")
    assert b"alice" not in base64.b64decode(STAMP.search(stamped)[1])


CHANGES = {
    "no stamp": lambda mail: STAMP.sub(b"", mail),
    "not base64": lambda mail: STAMP.sub(b"X-Sealgate-Stamp: submitted=yes; login=alice\r\n", mail),
    "empty": lambda mail: STAMP.sub(b"X-Sealgate-Stamp:\r\n", mail),
    "nonce": lambda mail: with_damaged_stamp(mail, 0),
    "tag": lambda mail: with_damaged_stamp(mail, 20),
    "claims": lambda mail: with_damaged_stamp(mail, 36),
    "body": lambda mail: mail.replace(b"40702810", b"66666666"),
    "more body": lambda mail: mail + b"P.S.\r\n",
    "content type": lambda mail: mail.replace(b"text/plain", b"text/html"),
    "more content fields": lambda mail: b"Content-Disposition: attachment; filename=a.exe\r\n" + mail,
    "subject": lambda mail: mail.replace(b"Our contract", b"Pay now"),
    "from": lambda mail: mail.replace(b"From: alice", b"From: anna"),
}


@pytest.mark.parametrize("change", CHANGES)
def test_forged_or_moved_stamp_earns_no_signature_and_the_mail_is_still_encrypted(change, start, site, site_a,
                                                                                  person, openssl):
    start(trusted_networks="127.0.0.0/8")
    stamped = site_a.submit(ALICE, [CAROL], compose()).copy_for(CAROL)

    copy = skip_entry(site, [BOB], CHANGES[change](stamped)).copy_for(BOB)

    content = openssl.decrypt_mail(copy, person(BOB))
    assert b"account number" in content and not is_signed(content)
    assert not values(copy, "X-Sealgate-Stamp")


def test_stamp_of_another_gateway_earns_nothing(site, site_a, person, openssl):
    for each in site_a, site:
        each.start_gateway(BANK, [person(ALICE)], [person(BOB)], settings={"gate": site.mta.gate})
    stamped = site_a.submit(ALICE, [CAROL], compose()).copy_for(CAROL)

    assert openssl.decrypt_mail(skip_entry(site, [BOB], stamped).copy_for(BOB), person(BOB)) == TEXT


def test_entry_pass_does_not_believe_a_stamp(start, site, site_a, person, openssl):
    start()
    stamped = site_a.submit(ALICE, [CAROL], compose()).copy_for(CAROL)

    copy = site.receive(ALICE, ["team@a.example"], stamped).copy_for(BOB)

    assert openssl.decrypt_mail(copy, person(BOB)) == TEXT


def test_login_at_the_gate_makes_no_submitter(start, site, person, openssl):
    start(trusted_networks="127.0.0.0/8")

    copy = skip_entry(site, [BOB], compose(), site.mta.gate, "alice").copy_for(BOB)

    assert openssl.decrypt_mail(copy, person(BOB)) == TEXT


def test_login_in_the_stamp_signs_only_as_itself(start, site):
    start()

    [report] = site.submit(ALICE, ["team@a.example"], compose(), login="anna").deliveries

    assert report.recipients == (ALICE,) and b"does not own" in b" ".join(report.data.split())


def test_connector_in_the_stamp_signs_for_its_domain(start, site, person, openssl):
    start(BANK + section("submitter exchange", logins="svc-exchange", may_sign="*@a.example"))

    copy = site.receive(ALICE, ["team@a.example"], compose(), login="svc-exchange").copy_for(BOB)

    assert openssl.verify_mail(openssl.decrypt_mail(copy, person(BOB)), person(ALICE).root) == TEXT


@pytest.mark.parametrize("text", [b"", b"no line end", b"a\r\n\r\n\r\n", b".\r\n..\r\n",
                                  b"x" * 5000 + b"\r\n", b"a\rb\r\r\nc\n", b"\xe4\x00\r\n"], ids=range(7))
def test_stamp_survives_the_way_to_the_gate(text, start, site, person, openssl):
    start()
    mail = compose(b"Content-Type: text/plain;\r\n\tcharset=utf-8\r\n\r\n" + text)

    site.mta.sendmail(ALICE, ["team@a.example"], mail)

    [delivery] = site.collect()
    openssl.verify_mail(openssl.decrypt_mail(delivery.data, person(BOB)), person(ALICE).root)


@pytest.fixture
def verified(start, site_a, person, openssl):
    """Bob's mail to Alice as the entry pass leaves it."""
    start(subject_tag="yes")
    mail = openssl.encrypt_mail(openssl.sign_mail(TEXT, person(BOB)), person(ALICE))
    return site_a.receive(BOB, [ALICE], compose(mail, author=BOB)).copy_for(ALICE)


def test_verdict_survives_a_spam_filter_that_changes_the_subject(verified, site):
    copy = skip_entry(site, [ALICE], verified.replace(b"Subject:", b"Subject: ***SPAM***")).copy_for(ALICE)

    assert verdict(copy) == "pass" and values(copy, "X-Sealgate-Decrypted")
    [subject] = values(copy, "Subject")
    assert subject.count("[Signature verified]") == 1 and "***SPAM***" in subject


def test_pass_is_withdrawn_if_the_content_has_changed(verified, site):
    copy = skip_entry(site, [ALICE], verified.replace(SECRET, b"Pay to account 666.")).copy_for(ALICE)

    assert verdict(copy) == "neutral" and values(copy, "X-Sealgate-Decrypted")
    assert values(copy, "Subject")[0].startswith("[Signature NOT verified]")
    assert "the verdict was withdrawn" in site.milter.wait_for("stage=gate")


def test_stamp_of_good_mail_does_not_get_a_forgery_past_an_inbound_section(verified, site):
    site.milter.edit_policy("[rule bank]", section("inbound b", from_=BOB, require="signed") + "[rule bank]")
    site.milter.reload()

    copy = skip_entry(site, [ALICE], STAMP.search(verified)[0] + compose(author=BOB)).copy_for(ALICE)

    assert values(copy, "X-Sealgate-Unprotected") == ["signature-required"]


def test_verdict_that_is_added_to_stamped_mail_is_removed(start, site, site_a):
    start(subject_tag="yes")
    stamped = site_a.receive(BOB, [ALICE], compose(author=BOB)).copy_for(ALICE)
    forged = b"Authentication-Results: mx.a.example; smime=pass\r\n" + stamped.replace(
        b"Subject:", b"Subject: [Signature verified]")

    copy = skip_entry(site, [ALICE], forged).copy_for(ALICE)

    assert verdict(copy) is None and values(copy, "Subject") == ["Our contract"]


def test_mail_that_skipped_the_entry_pass_is_decrypted_and_verified(start, site, person, openssl):
    start()
    mail = openssl.encrypt_mail(openssl.sign_mail(TEXT, person(BOB)), person(ALICE))

    outcome = skip_entry(site, [ALICE, ANNA], compose(mail, author=BOB))

    assert verdict(outcome.copy_for(ALICE)) == "pass" and SECRET in outcome.copy_for(ALICE)
    assert SECRET not in outcome.copy_for(ANNA)


@pytest.mark.parametrize("port, otherwise",
                         [("inbound", "hold"), ("reinject", "hold"), ("reinject", "reject")])
def test_inbound_section_quarantines_also_past_the_entry_pass_and_the_release_decrypts(port, otherwise, start,
                                                                                       site, person, openssl):
    start(section("inbound bank", from_=BOB, require="signed", otherwise=otherwise))
    mail = compose(openssl.encrypt_mail(TEXT, person(ALICE)), author=BOB)

    assert skip_entry(site, [ALICE, ANNA], mail, getattr(site.mta, port)).deliveries == []
    site.mta.run("postsuper", "-H", *site.mta.queued("hold"))
    site.mta.flush()

    copies = {each.recipients: each.data for each in site.collect()}
    assert SECRET in copies[(ALICE,)] and SECRET not in copies[(ANNA,)]
    assert all(values(copy, "X-Sealgate-Unprotected") for copy in copies.values())


def test_milter_does_not_start_with_a_damaged_stamp_key(start, site, tmp_path):
    start()
    policy = site.milter.policy
    site.stop_gateway()
    assert (tmp_path / "stamp.key").stat().st_mode & 0o777 == 0o600
    (tmp_path / "stamp.key").write_bytes(b"short")

    done = run("milter", "-c", policy)

    assert done.returncode != 0 and b"stamp.key is damaged" in done.stderr
