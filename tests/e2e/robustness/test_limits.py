"""Above a limit, mail that must be protected is refused, and inbound mail is delivered unopened."""

import pytest

from tests.peers.framing import multipart
from tests.rig.command import sealgate
from tests.rig.mail import (ALICE, ANNA, BOB, BORIS, CAROL, ENCRYPT, PROTECT, SECRET, TEXT, as_sent,
                            assert_refused, body, compose, rule, values, verdict)

LONG_TEXT = TEXT + b"All work and no play.\r\n" * 5000


def nested(depth):
    entity = b"Content-Type: text/plain; charset=utf-8\r\n\r\n\xc3\xa9\r\n"
    for level in range(depth):
        entity = multipart("multipart/mixed", entity, boundary=f"level-{level}.")
    return entity


@pytest.mark.parametrize("limit, value, entity", [
    ("max_message_size", 100_000, LONG_TEXT),
    ("max_mime_depth", 5, nested(8)),
    ("max_mime_depth", None, nested(2000)),
    ("max_mime_parts", 10, multipart("multipart/mixed", *[TEXT] * 20)),
], ids=["size", "depth", "default-depth", "parts"])
def test_mail_that_must_be_protected_is_refused_with_the_limits_name(limit, value, entity, site_a, person):
    site_a.start_gateway(PROTECT, [person(ALICE)], [person(BOB)], settings={limit: value})

    assert_refused(site_a.submit(ALICE, [BOB], compose(entity)), "5", limit)
    assert site_a.submit(ALICE, [BOB], compose(nested(2))).copy_for(BOB)


def test_too_many_recipients_never_lead_to_plaintext(site_a, person):
    site_a.start_gateway(ENCRYPT, peers=[person(each) for each in (BOB, BORIS, CAROL)],
                         settings={"max_recipients": 2})

    outcome = site_a.submit(ALICE, [BOB, BORIS, CAROL], compose(to=f"{BOB}, {BORIS}, {CAROL}"))

    assert outcome.reply.code >= 400 and "max_recipients" in outcome.reply.text
    assert outcome.deliveries == []


@pytest.mark.mta("postfix")
@pytest.mark.parametrize("field, count, filler", [
    ("X-Sealgate-Decrypted: yes", 10_000, 0),
    ("Authentication-Results: mx.a.example; smime=pass", 501, 0),
    ("X-Sealgate-Decrypted: yes", 100, 1000),
], ids=["own fields", "verdicts", "large header"])
def test_mail_with_too_many_forged_fields_is_refused(field, count, filler, site_a):
    site_a.start_gateway()
    extra = f"{field}\r\n" * count + f"X-Filler: {'x' * 900}\r\n" * filler

    outcome = site_a.receive(CAROL, [ANNA], compose(extra=extra))

    assert_refused(outcome, "552 5.3.4", "forged", f"{count}, and the limit is")


def test_as_many_forged_fields_as_the_limit_allows_are_deleted(site_a):
    site_a.start_gateway()
    mail = compose(extra="Authentication-Results: mx.a.example; smime=pass\r\n" * 500)

    assert as_sent(site_a.receive(CAROL, [ANNA], mail).copy_for(ANNA)) == compose()


@pytest.mark.mta("postfix")
def test_fields_that_opening_adds_do_not_count_as_deletions(site_a, person):
    site_a.start_gateway(identities=[person(ANNA)])
    inner = "".join(f"Content-X{n}: y\r\n" for n in range(90)).encode() + TEXT
    envelope = sealgate("encrypt", "--to", person(ANNA).cert, stdin=compose(inner))
    forged = b"X-Sealgate-Decrypted: forged\r\n" * 490

    copy = site_a.receive(CAROL, [ANNA], forged + envelope).copy_for(ANNA)

    assert b"Content-X89: y" in copy and SECRET in copy and b"forged" not in copy


def test_limits_do_not_touch_other_mail(site_a):
    site_a.start_gateway(rule(to=BOB, encrypt="required"),
                         settings={"max_message_size": 100_000, "max_mime_depth": 5})

    for mail in (compose(LONG_TEXT), compose(nested(8))):
        assert as_sent(site_a.submit(ALICE, [CAROL], mail).copy_for(CAROL)) == mail
        assert as_sent(site_a.receive(CAROL, [ANNA], mail).copy_for(ANNA)) == mail


@pytest.mark.parametrize("limit, value",
                         [("max_message_size", 100_000), ("max_layers", 2), ("max_signers", 1),
                          ("max_certificates", 1), ("max_asn1_depth", 4)])
def test_inbound_mail_past_a_limit_arrives_unopened_with_the_reason(limit, value, site_b, person, openssl):
    alice, anna, bob = person(ALICE), person(ANNA), person(BOB)
    twice_signed = openssl.sign_mail(LONG_TEXT, alice, False,
                                     f"-signer {anna.cert} -inkey {anna.key} -stream")
    mail = compose(openssl.encrypt_mail(openssl.encrypt_mail(twice_signed, bob), bob))
    site_b.start_gateway(identities=[bob], settings={limit: value})

    delivered = site_b.receive(ALICE, [BOB], mail).copy_for(BOB)

    assert verdict(delivered) in ("neutral", "permerror", "policy")
    assert limit in values(delivered, "Authentication-Results")[0]
    assert body(delivered) == body(mail)
