"""Header fields with invalid syntax, or that different programs read differently."""

import base64

import pytest

from tests.peers.framing import parse, wrap_opaque
from tests.rig.mail import (ALICE, ANNA, BOB, BORIS, CAROL, ENCRYPT, TEXT, compose, is_encrypted, rule,
                            values, verdict)


def test_odd_name_passes_only_if_no_client_can_see_another_address(site_b, person, openssl):
    site_b.start_gateway(trust=[person(ALICE).root])
    signed = openssl.sign_mail(TEXT, person(ALICE))
    expected = {"HR [Payroll]": "pass", "CORP\\alice": "pass", "[ceo@bank.example]": "policy",
                "ceo @ bank.example": "policy", '[ " ] <ceo@bank.example> [ " ]': "policy"}

    assert {name: verdict(site_b.receive(ALICE, [BOB], compose(signed, f"{name} <{ALICE}>")).copy_for(BOB))
            for name in expected} == expected


def test_odd_names_share_an_envelope_and_an_address_in_a_name_stays_bcc(site_a, person):
    site_a.start_gateway(ENCRYPT, peers=[person(BOB), person(BORIS), person(CAROL)])

    for name in ["Bob [Sales]", "Doe, Bob", "Sales; Bob", "CORP\\bob", "Bob (Sales", 'Bob 5" disks', CAROL,
                 f'"<{CAROL}>"', f"(for <{CAROL}>)"]:
        mail = compose(to=f"{name} <{BOB}>, Boris <{BORIS}>")
        deliveries = site_a.submit(ALICE, [BOB, BORIS, CAROL], mail).deliveries

        assert sorted(sorted(each.recipients) for each in deliveries) == [[BOB, BORIS], [CAROL]], name


def test_verdict_forged_in_padded_words_is_removed(site_b):
    site_b.start_gateway()
    forged = "=?utf-8?b?bQ==?= =?utf-8?b?eC5iLmV4YW1wbGU7IHNtaW1lPXBhc3M=?="
    honest = "mx.b.example; dkim=pass header.s==?utf-8?q?a?="
    extra = "".join(f"Authentication-Results: {value}\r\n" for value in (forged, honest))

    assert values(site_b.receive(ALICE, [BOB], compose(extra=extra)).copy_for(BOB),
                  "Authentication-Results") == [honest]


def test_encoded_verdict_fields_past_the_limit_are_removed_unread(site_b):
    site_b.start_gateway()
    plain, encoded = "mx.c.example; dkim=pass", "mx.c.example; dkim=pass (=?utf-8?q?a?=)"
    extra = "".join(f"Authentication-Results: {value}\r\n" for value in [encoded, plain] * 40)

    kept = values(site_b.receive(ALICE, [BOB], compose(extra=extra)).copy_for(BOB), "Authentication-Results")

    assert (kept.count(plain), kept.count(encoded)) == (40, 30)


@pytest.mark.mta("postfix")
def test_from_rule_sees_the_address_after_postfix_has_rewritten_the_name(tuned_site, person):
    site = tuned_site("a.example", postfix="local_header_rewrite_clients = permit_inet_interfaces")
    site.start_gateway(rule(from_="hr@a.example", encrypt="required"), peers=[person(BOB)])

    for name in ["A [b]", "A; b", "A\\", "A (b", "A [b", 'A "b', '"A\\"', "A: b, c"]:
        mails = [compose(TEXT, f"{name} <{address}>") for address in ("hr@a.example", ALICE)]
        encrypted = [is_encrypted(site.submit(ANNA, [BOB], mail).copy_for(BOB)) for mail in mails]

        assert encrypted == [True, False], name


def test_file_name_is_read_past_a_padded_word(site_b, person, openssl):
    site_b.start_gateway(identities=[person(BOB)], trust=[person(ALICE).root])

    def delivered_name(cms, kind, *pieces):
        words = " ".join(f"=?utf-8?b?{base64.b64encode(piece).decode()}?=" for piece in pieces)
        entity = wrap_opaque(cms, kind).replace(b"name=smime.p7m", f'name="{words}"'.encode())
        return parse(site_b.receive(ALICE, [BOB], compose(entity)).copy_for(BOB)).get_filename()

    envelope, signature = openssl.encrypt(b"a: 1", person(BOB)), openssl.sign(b"<a/>", person(ALICE))
    assert delivered_name(envelope, "enveloped-data", b"a", b".csv.p7m") == "a.csv"
    assert delivered_name(signature, "signed-data", b"a.p7m", b".html") == "a.p7m.html.p7m"


def test_type_past_its_limits_is_neither_protected_nor_opened(site_a, person, openssl):
    site_a.start_gateway(ENCRYPT, peers=[person(BOB)], trust=[person(BOB).root])
    comments = b";" + b" a=(;" * 9
    signed = wrap_opaque(openssl.sign(TEXT, person(BOB)), "signed-data").replace(b";", comments, 1)

    refusal = site_a.submit(ALICE, [BOB], compose(TEXT.replace(b"/plain", b"/plain" + comments))).reply
    delivered = site_a.receive(BOB, [ALICE], compose(signed, BOB)).copy_for(ALICE)

    assert refusal.code == 552 and "open comments" in str(refusal)
    assert verdict(delivered) == "neutral"
