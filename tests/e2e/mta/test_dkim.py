"""OpenDKIM together with sealgate: it verifies before sealgate, and signs after sealgate."""

import tempfile
from contextlib import closing
from pathlib import Path

import pytest

from tests.rig.mail import (ALICE, ANNA, BOB, CAROL, DAVE, ERIN, SECRET, TEXT, compose, flip, is_encrypted,
                            is_signed, rule, values, verdict)
from tests.rig.servers.opendkim import OpenDkim

ARTHUR = "arthur@a.example"  # who has no key
EVERYONE = [BOB, CAROL, DAVE, ERIN]
RULES = (rule("secret", to=f"{BOB}, {CAROL}", sign="required", encrypt="required")
         + rule("signed", to=DAVE, sign="required"))
STRANGER = "127.0.0.2"


@pytest.fixture(scope="session")
def opendkim():
    with (tempfile.TemporaryDirectory(prefix="sealgate-", dir="/tmp") as folder,
          closing(OpenDkim(Path(folder), "a.example", "b.example")) as running):
        yield running


@pytest.fixture
def site(opendkim, tuned_site, person):
    site = tuned_site("a.example", dkim=opendkim.socket)
    site.start_gateway(RULES, [person(ALICE), person(ANNA)], [person(BOB), person(CAROL)],
                       settings={"reinject_inbound": site.mta.reinject_inbound})
    return site


def dkim_results(mail):
    return [value.split()[1] for value in values(mail, "Authentication-Results")
            if value.startswith("mx.a.example; dkim=")]


def assert_every_copy_is_signed_once(deliveries, opendkim):
    copies = {to: each.data for each in deliveries for to in each.recipients}
    assert len(deliveries) == 4 and sorted(copies) == EVERYONE
    assert is_encrypted(copies[BOB]) and is_encrypted(copies[CAROL]) and is_signed(copies[DAVE])
    for copy in copies.values():
        [signature] = values(copy, "DKIM-Signature")
        assert "d=a.example;" in signature and opendkim.verifies_elsewhere(copy)
        assert not opendkim.verifies_elsewhere(flip(copy, -5))


def test_every_copy_of_a_split_message_has_a_valid_dkim_signature(site, opendkim):
    assert_every_copy_is_signed_once(site.submit(ALICE, EVERYONE, compose()).deliveries, opendkim)


def test_every_copy_of_mail_from_a_local_program_has_a_valid_dkim_signature(site, opendkim):
    site.mta.sendmail(ALICE, EVERYONE, compose().replace(b"\r\n", b"\n"))

    assert_every_copy_is_signed_once(site.collect(), opendkim)


@pytest.fixture
def from_bob(opendkim, openssl, person):
    entity = openssl.encrypt_mail(openssl.sign_mail(TEXT, person(BOB)), person(ALICE))
    return opendkim.sign_elsewhere(compose(entity, author=BOB, to=ALICE), "b.example")


def test_inbound_dkim_result_survives_decryption(site, from_bob):
    delivered = site.receive(BOB, [ALICE], from_bob, source=STRANGER).copy_for(ALICE)

    assert SECRET in delivered and (verdict(delivered), dkim_results(delivered)) == ("pass", ["dkim=pass"])


def test_inbound_dkim_result_is_in_every_copy_of_a_split_message(site, from_bob):
    altered = from_bob.replace(b"Our contract", b"Urgent")
    for mail, result in ((from_bob, "dkim=pass"), (altered, "dkim=fail")):
        outcome = site.receive(BOB, [ALICE, ARTHUR], mail, source=STRANGER)

        opened, closed = outcome.copy_for(ALICE), outcome.copy_for(ARTHUR)
        assert SECRET in opened and verdict(opened) == "pass" and is_encrypted(closed)
        assert dkim_results(opened) == dkim_results(closed) == [result]


def test_stranger_using_a_local_from_gets_no_dkim_signature_on_a_reinjected_copy(site, person, openssl):
    mail = compose(openssl.encrypt_mail(TEXT, person(ALICE)), author=ANNA, to=ALICE)

    def signatures():
        outcome = site.receive(ANNA, [ALICE, ARTHUR], mail, source=STRANGER)
        return [len(values(outcome.copy_for(to), "DKIM-Signature")) for to in (ALICE, ARTHUR)]

    assert signatures() == [0, 0]
    site.start_gateway(identities=[person(ALICE)])  # without reinject_inbound
    assert signatures() == [1, 0]


@pytest.mark.parametrize("deleted", [1, 500])
def test_forged_verdict_does_not_hide_behind_fields_that_opendkim_deletes(deleted, site, opendkim):
    forged = ("Authentication-Results: mx.a.example; dkim=pass\r\n" * deleted
              + "Authentication-Results: mx.a.example.; smime=pass\r\n"
              + "Authentication-Results: elsewhere.example; spf=none\r\n")
    mail = forged.encode() + opendkim.sign_elsewhere(compose(author=BOB, to=ALICE), "b.example")

    delivered = site.receive(BOB, [ALICE], mail, source=STRANGER).copy_for(ALICE)

    own, foreign = values(delivered, "Authentication-Results")
    assert verdict(delivered) is None
    assert "dkim=pass" in own and "header.d=b.example" in own and foreign == "elsewhere.example; spf=none"
