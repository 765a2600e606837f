"""Checks what the gateway does to valid mail that is difficult to protect.

A mail's kind is its name in edge_case_mails.py.
"""

import re
from email.utils import collapse_rfc2231_value

from tests.peers import gmime
from tests.peers.framing import parse, raw_parts, unwrap
from tests.rig.mail import (ALICE, BOB, CAROL, ENCRYPT, PROTECT, SIGN, as_sent, assert_refused, body,
                            content_type, fields, is_encrypted, values, verdict, without_supplied_fields)
from tests.rig.mta.site import MTA
from tests.rig.mta.smtp_client import Client

EXEMPT = {"calendar-invite", "delivery-report", "pgp-mime-signed"}
OPAQUE = {"forwarded-signed-8bit"}


def envelope(kind):
    return "" if kind == "delivery-report" else ALICE, [BOB, CAROL] if kind == "bcc-header" else [BOB]


def as_acceptable(kind, mail, site):
    """Postfix fixes a bare CR or LF. Sendmail refuses such mail, so with Sendmail the client must fix it."""
    if MTA == "postfix" or not re.search(rb"\r(?!\n)|(?<!\r)\n", mail):
        return mail
    assert_refused(site.submit(*envelope(kind), mail), "421", "Bare")
    return as_received(mail)


def as_received(mail):
    """The mail as the MTA delivers it when no milter changes it."""
    lines = re.split(rb"\r*\n", mail if mail.endswith(b"\r\n") else mail + b"\r\n")
    mail = b"\r\n".join(line.replace(b"\r", b" ") for line in lines)
    return re.sub(rb"(?mi)^Bcc:.*\r\n", b"", mail, count=1) if values(mail, "Bcc") else mail


def leaves(mail):
    """What a reader gets from each leaf part."""
    def describe(part):
        parameters = {name: collapse_rfc2231_value(value) for name, value in (part.get_params() or [])[1:]}
        if parameters.get("charset", "").lower() == "unknown-8bit":  # RFC 1428: means the same as no charset
            del parameters["charset"]
        return part.get_content_type(), parameters, part.get_filename(), part.get_payload(decode=True)

    return [describe(part) for part in parse(mail).walk() if not part.is_multipart()]


def outer_fields(mail):
    return [(name, value) for name, value in fields(without_supplied_fields(mail)) if not re.match(
        "(?i)content-|mime-version$|received$|authentication-results$|x-sealgate-", name)]


def assert_fields_are_sorted(original, outside, inside):
    """The Content- fields have moved inside, and the others are outside as they were."""
    assert outer_fields(outside) == outer_fields(original)
    assert outer_fields(inside) == []
    assert len(values(outside, "MIME-Version")) == len(values(outside, "Content-Type")) == 1
    assert values(outside, "Content-Transfer-Encoding") in ([], ["7bit"], ["base64"])
    for name, value in fields(original):
        if re.match("(?i)content-(?!type$|transfer-encoding$)", name):
            assert values(inside, name)
            assert " ".join(value.split()) not in values(outside, name)


def assert_survives_any_relay(entity):
    assert entity.isascii() and b"\0" not in entity
    for line in entity.split(b"\r\n"):
        assert len(line) <= 990 and b"\r" not in line and b"\n" not in line and not line.startswith(b"From ")
    for part in parse(entity).walk():
        allowed = ["7bit"] if part.is_multipart() else ["7bit", "quoted-printable", "base64"]
        assert part.get("Content-Transfer-Encoding", "7bit").lower() in allowed


def attached_signed_messages(mail):
    if content_type(mail) != "multipart/mixed" or not re.search(rb"(?i)multipart/signed", mail):
        return []
    return [unwrap(body(part)) for part in raw_parts(mail) if content_type(part) == "message/rfc822"]


def assert_same_content(original, entity):
    assert leaves(entity) == leaves(original)
    assert gmime.leaves(entity) == gmime.leaves(original)
    assert attached_signed_messages(entity) == attached_signed_messages(original)
    for section in re.findall(rb'name\*\d+\*?=(?:"[^"]*"|[^;\s]+)', original):
        assert section in entity


def check_signing(kind, mail, site, alice, verifier):
    """Checks signing, also through a relay without 8BITMIME."""
    site.start_gateway(SIGN, [alice])
    mail = as_acceptable(kind, mail, site)
    original = as_received(mail)
    for site.sink.offers_8bitmime in (True, False):
        wire = site.submit(*envelope(kind), mail).copy_for(BOB)
        if kind in EXEMPT:
            assert as_sent(wire) == original or not site.sink.offers_8bitmime
            assert leaves(wire) == leaves(original)
            continue
        entity = verifier.verify_mail(wire, alice.root)
        assert content_type(wire) == ("application/pkcs7-mime" if kind in OPAQUE else "multipart/signed")
        assert_same_content(original, entity)
        assert_fields_are_sorted(original, wire, entity)
        assert_survives_any_relay(body(wire) if kind in OPAQUE else entity)


def check_round_trip(kind, mail, site_a, site_b, alice, bob, carol, other, sign):
    site_a.start_gateway(PROTECT if sign else ENCRYPT, [alice], [bob, carol])
    site_b.start_gateway(identities=[bob], settings={"signatures": "strip"})
    mail = as_acceptable(kind, mail, site_a)
    original, is_signed = as_received(mail), sign and kind not in EXEMPT
    sender, recipients = envelope(kind)

    wire = site_a.submit(sender, recipients, mail).copy_for(BOB)
    delivered = site_b.receive(sender, [BOB], wire).copy_for(BOB)

    assert is_encrypted(wire)
    entity = other.decrypt_mail(wire, bob)
    entity = other.verify_mail(entity, alice.root) if is_signed else entity
    assert_same_content(original, entity)
    assert_fields_are_sorted(original, wire, entity)
    assert other.describe(unwrap(wire)[0]).count("d.ktri") == 1  # and so no key of a Bcc recipient

    assert verdict(delivered) == ("pass" if is_signed else "none")
    assert outer_fields(delivered) == outer_fields(original)
    assert_same_content(original, delivered)


def check_passing(kind, mail, site):
    """Mail that no rule covers must not change.

    It is compared with mail from the listener that calls no milter.
    """
    site.start_gateway()
    mail = as_acceptable(kind, mail, site)
    sender, recipients = envelope(kind)
    with Client(site.mta.reinject) as client:
        client.transact(sender, recipients, mail)
    [unfiltered] = site.collect()

    for send in (site.submit, site.receive):
        assert as_sent(send(sender, recipients, mail).copy_for(BOB)) == as_sent(unfiltered.data)
