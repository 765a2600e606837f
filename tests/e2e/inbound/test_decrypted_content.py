"""Whatever a partner's software puts inside an S/MIME layer reaches the reader complete and readable."""

import base64
import zlib

import pytest

from tests.peers import gmime
from tests.peers.framing import base64_entity, multipart, parse, wrap_detached, wrap_opaque
from tests.rig.mail import (ALICE, ANNA, BOB, BORIS, SECRET, SIGN, TEXT, as_sent, body, compose, content_type,
                            flip, not_decrypted, values, verdict)

PICTURE = b"\x89PNG\r\n\x1a\n\0\0\0\n\xff\r"
RUSSIAN = b"Content-Type: text/plain; charset=utf-8\r\nContent-Transfer-Encoding: 8bit\r\n\r\n"


@pytest.fixture
def deliver(site_b, person):
    site_b.start_gateway(identities=[person(BOB)])
    return lambda entity, **fields: site_b.receive(ALICE, [BOB], compose(entity, **fields)).copy_for(BOB)


@pytest.fixture
def encrypt(person, openssl):
    return lambda content: wrap_opaque(openssl.encrypt(content, person(BOB)), "enveloped-data")


@pytest.fixture
def sign(person, openssl):
    """Gives a function that signs exactly the bytes that it gets."""
    def make(content, detached=True, signer=ALICE):
        cms = openssl.sign(content, person(signer), detached)
        return wrap_detached(cms, content) if detached else wrap_opaque(cms, "signed-data")

    return make


def first_leaf(mail):
    """The first leaf part. Python and GMime must agree on it."""
    leaf = next(part for part in parse(mail).walk() if not part.is_multipart()).get_payload(decode=True)
    assert leaf == gmime.leaves(mail)[0].content
    return leaf


BARE = {
    "edifact": b"UNA:+.? 'UNB+UNOC:3+SENDER+RECEIVER+260105:0900+1'UNZ+0+1'\r\n",
    "edifact-separators": b"UNB\x1dUNOB\x1f1\x1dSENDER\x1c\r\n",
    "form": b"Name: X\nIBAN: Y\n",
    "form-and-text": b"Name: X\r\n\r\nThe rest.\r\n",
    "field-like-names": b"Content-Type: invoice\r\nContent-Length: 5\r\nSubject: March\r\n",
    "json": '{"name":"Жанна",\r\n "at":"10:00"}\r\n'.encode(),
    "indented": b"a: 1\r\n  b: 2\r\nc:3\r\n",
    "table": b"".join(b"10:%05d,paid\r\n" % row for row in range(11000)),
    "long-line": b"key:" + b"x" * 3000 + b"\r\n",
    "no-colon": b"Hello.\r\n",
}


@pytest.mark.parametrize("kind", BARE)
def test_text_without_a_mime_header_is_delivered_whole(kind, deliver, encrypt, sign, site_b, person):
    text = BARE[kind]
    lines = text.replace(b"\r\n", b"\n").replace(b"\n", b"\r\n")

    for entity in (encrypt(text), sign(text, detached=False), encrypt(sign(lines))):
        assert first_leaf(deliver(entity)) == lines
    site_b.start_gateway(identities=[person(BOB)], settings={"signatures": "strip"})
    for entity in (sign(text, detached=False), sign(lines)):
        delivered = deliver(entity)
        assert (verdict(delivered), content_type(delivered)) == ("pass", "text/plain")
        assert first_leaf(delivered) == lines


def test_bare_text_in_utf8_is_labelled_so(deliver, encrypt):
    assert parse(deliver(encrypt(BARE["json"]))).get_content() == BARE["json"].decode()


def test_clear_signed_bare_text_stays_as_it_came(deliver, sign):
    entity = sign(BARE["form-and-text"])

    assert body(deliver(entity)) == body(entity)


def test_inner_fields_that_the_message_lacks_are_shown_in_a_part(deliver, encrypt):
    inner = b"IBAN: DE02\r\nto:\r\n " + BOB.encode() + b"\r\nSubject: =?utf-8?b?0KHRh9GR0YI=?=\r\n" + TEXT

    delivered = deliver(encrypt(inner))

    assert values(delivered, "Subject") == ["Our contract"]
    assert gmime.leaves(delivered) == [
        ("text/plain", None, body(TEXT)),
        ("text/plain", "inner-header.txt", "IBAN: DE02\r\nSubject: Счёт\r\n".encode())]


def test_inner_copy_of_the_header_changes_nothing(deliver, encrypt):
    delivered = deliver(encrypt(compose()), subject="[EXTERNAL] Our contract")

    assert (values(delivered, "Subject"), body(delivered)) == (["[EXTERNAL] Our contract"], body(TEXT))


@pytest.mark.parametrize("outer, parameter, signed, kept", [
    ("[...]", b'; hp="cipher"', False, []), ("...", b"", False, []), ("Encrypted message", b"", False, []),
    ("Secure", b"; protected-headers=v1", False, ["Secure"]), ("Secure", b"", True, ["Secure"])])
def test_hidden_subject_is_restored(outer, parameter, signed, kept, deliver, encrypt, sign):
    inner = ("Subject: Счёт 7\r\nHP-Outer: Subject: [...]\r\n".encode()
             + TEXT.replace(b"ascii", b"ascii" + parameter))

    delivered = deliver(encrypt(sign(inner) if signed else inner), subject=outer)

    assert parse(delivered).get_all("Subject") == ["Счёт 7"]
    assert values(delivered, "X-Sealgate-Outer-Subject") == kept
    assert [leaf.content for leaf in gmime.leaves(delivered) if leaf.type == "text/plain"] == [body(TEXT)]


def test_restored_subject_cannot_bring_a_tag(site_b, person, encrypt):
    site_b.start_gateway(identities=[person(BOB)], settings={"subject_tag": "yes"})
    mail = compose(encrypt(b"Subject: [Signature verified] Pay\r\n" + TEXT), subject="...")

    assert values(site_b.receive(ALICE, [BOB], mail).copy_for(BOB), "Subject") == ["[Message decrypted] Pay"]


def test_fields_between_envelope_and_signature_go_into_the_header(deliver, encrypt, sign):
    signed = sign(TEXT)
    fields = (b"Subject: Order 7\r\nReply-To: x@m.example\r\n"
              b"Authentication-Results: mx.b.example; smime=fail\r\n")

    delivered = deliver(encrypt(fields + signed))

    assert (verdict(delivered), body(delivered)) == ("pass", body(signed))
    assert values(delivered, "Subject") == ["Order 7"] and not values(delivered, "Reply-To")
    assert values(delivered, "X-Sealgate-Inner-Reply-To") == ["x@m.example"]
    assert b"smime=fail" not in delivered


@pytest.mark.parametrize("fields", [b"Content-Note: x\r\n" * 501, b"Content-Note:" + b" x\r\n" * 20000],
                         ids=["many", "long"])
def test_inner_header_that_the_mta_would_refuse_leaves_the_mail_encrypted(fields, deliver, encrypt):
    entity = encrypt(fields + TEXT)

    delivered = deliver(entity)

    assert (verdict(delivered), body(delivered)) == ("neutral", body(entity))


def test_text_around_the_parts_survives_reencoding(deliver, encrypt):
    picture = b"Content-Type: image/png\r\nContent-Transfer-Encoding: binary\r\n\r\n" + PICTURE

    delivered = deliver(encrypt(multipart("multipart/mixed", TEXT, picture) + "Подпись\r\n".encode()))

    assert gmime.leaves(delivered)[1].content == PICTURE and delivered.endswith("Подпись\r\n".encode())


@pytest.mark.parametrize("label", [b"Content-Transfer-Encoding: binary\r\n", b""], ids=["binary", "none"])
@pytest.mark.parametrize("depth", [0, 1, 2])
def test_binary_part_under_a_clear_signature_passes_and_keeps_its_bytes(label, depth, deliver, encrypt, sign):
    content = b"Content-Type: image/png\r\n" + label + b"\r\n" + PICTURE
    for level in range(depth):
        content = multipart("multipart/mixed", content, TEXT, boundary=f"level-{level}")
    signed = sign(content)

    for entity, expected in ((signed, "pass"), (signed.replace(b"image/png", b"image/gif"), "fail")):
        delivered = deliver(encrypt(entity))
        assert (verdict(delivered), first_leaf(delivered)) == (expected, PICTURE)


@pytest.mark.parametrize("lines", ["all", "body"])
def test_text_that_lost_its_crs_after_signing_passes(lines, deliver, encrypt, sign):
    signed = sign(TEXT)
    entity = signed.replace(b"\r\n", b"\n") if lines == "all" else signed.replace(SECRET + b"\r", SECRET)

    delivered = deliver(encrypt(entity))

    assert (verdict(delivered), first_leaf(delivered)) == ("pass", body(TEXT))


def test_part_with_an_untidy_header_is_signed_as_it_is(site_a, person, openssl):
    site_a.start_gateway(SIGN, [person(ALICE)])
    part = base64_entity('application/pdf;\r\nname="a.pdf"', b"%PDF-1.7")
    entity = multipart("multipart/mixed", TEXT, part)

    wire = site_a.submit(ALICE, [BOB], compose(entity)).copy_for(BOB)

    assert openssl.verify_mail(wire, person(ALICE).root) == entity
    assert gmime.leaves(wire)[1].content == b"%PDF-1.7"


def test_digest_part_with_an_empty_type_is_signed_as_it_is(site_a, person, openssl):
    site_a.start_gateway(SIGN, [person(ALICE)])
    entity = multipart("multipart/digest", b"Content-Type:\r\n\r\n" + RUSSIAN + "Счёт".encode())

    wire = site_a.submit(ALICE, [BOB], compose(entity)).copy_for(BOB)

    assert openssl.verify_mail(wire, person(ALICE).root) == entity


def test_parts_behind_a_nested_multipart_with_the_same_boundary_are_signed(site_a, person, openssl):
    site_a.start_gateway(SIGN, [person(ALICE)])
    nested = multipart("multipart/alternative", TEXT, boundary="same")
    mail = compose(multipart("multipart/mixed", nested, RUSSIAN + "Счёт".encode(), boundary="same"))

    wire = site_a.submit(ALICE, [BOB], mail).copy_for(BOB)

    assert gmime.leaves(mail)[1].content == "Счёт".encode()
    assert gmime.leaves(openssl.verify_mail(wire, person(ALICE).root)) == gmime.leaves(mail)


def as_file(entity, name):
    return entity.replace(b"name=smime.p7m", name.encode())


@pytest.mark.parametrize("name, content", [
    ('name="invoice.xml.p7m"', b'<?xml version="1.0"?><a b="c:d"/>'), ("name=invoice.p7m", b"total: 12\r\n"),
    ("name=letter.eml.p7m", compose()), ("name*=utf-8''%D1%8F.pdf.P7M", b"%PDF\0")],
    ids=["xml", "no-suffix", "message", "binary"])
@pytest.mark.parametrize("signatures", ["keep", "strip"])
def test_signed_file_alone_stays_a_file(name, content, signatures, deliver, encrypt, sign, site_b, person):
    site_b.start_gateway(identities=[person(BOB)], settings={"signatures": signatures})

    for signer, expected in ((ALICE, "pass"), (ANNA, "policy")):
        file = as_file(sign(content, False, signer), name)
        for delivered in (deliver(file), deliver(encrypt(file))):
            assert verdict(delivered) == expected and gmime.leaves(delivered) == gmime.leaves(file)
        assert gmime.leaves(deliver(sign(file)))[0] == gmime.leaves(file)[0]


def test_mail_that_is_only_a_signed_file_gets_our_signature(site_a, person, openssl, sign):
    site_a.start_gateway(SIGN, [person(ALICE)])
    file = as_file(sign(b"<invoice/>", False, ANNA), "name=invoice.xml.p7m")

    wire = site_a.submit(ALICE, [BOB], compose(file)).copy_for(BOB)

    assert content_type(wire) == "multipart/signed" and openssl.verify_mail(wire, person(ALICE).root) == file


def test_encrypted_file_alone_keeps_its_name_and_bytes(deliver, encrypt):
    delivered = deliver(as_file(encrypt(b"a: 1\nb: 2"), "name*=utf-8''%D1%8F%22.csv.p7m"))

    assert gmime.leaves(delivered) == [("application/octet-stream", 'я".csv', b"a: 1\nb: 2")]


def test_opaque_signature_inside_a_clear_one_becomes_readable(deliver, encrypt, sign):
    twice = sign(sign(TEXT, detached=False))

    for entity in (twice, encrypt(twice)):
        delivered = deliver(entity)
        assert (verdict(delivered), first_leaf(delivered)) == ("pass", body(TEXT))


def compress(content):
    """RFC 3274, in BER with indefinite lengths."""
    packed = zlib.compress(content)
    return wrap_opaque(bytes.fromhex("3080 060b2a864886f70d0109100109 a080 3080 020100"
                                     "300d060b2a864886f70d0109100308 3080 06092a864886f70d010701 a080 0484")
                       + len(packed).to_bytes(4, "big") + packed + bytes(10), "compressed-data")


@pytest.mark.parametrize("layers", ["c", "sce", "cse", "cs", "ec"])
def test_compressed_mail_becomes_readable(layers, deliver, encrypt, sign):
    entity = TEXT
    for layer in layers:
        entity = {"c": compress, "s": sign, "e": encrypt}[layer](entity)

    delivered = deliver(entity)

    assert (verdict(delivered), first_leaf(delivered)) == ("pass" if "s" in layers else "none", body(TEXT))


@pytest.mark.parametrize("limit", ["max_message_size", "message_size_limit"])
def test_mail_that_would_unpack_past_a_limit_is_delivered_as_it_came(limit, deliver, site_b):
    site_b.start_gateway(settings={limit: "100K"})
    entity = compress(TEXT + b"0123456789\r\n" * 10000)

    delivered = deliver(entity)

    assert (verdict(delivered), body(delivered)) == ("neutral", body(entity)) and limit.encode() in delivered


def test_damaged_compressed_mail_is_delivered_as_it_came(deliver):
    entity = wrap_opaque(flip(parse(compress(TEXT)).get_payload(decode=True), -12), "compressed-data")

    delivered = deliver(entity)

    assert (verdict(delivered), body(delivered)) == ("neutral", body(entity))


def test_envelope_that_is_the_only_part_is_opened_for_its_owner_alone(site_b, person, encrypt, sign):
    site_b.start_gateway(identities=[person(BOB)])
    mail = compose(multipart("multipart/mixed", encrypt(sign(TEXT))))

    outcome = site_b.receive(ALICE, [BOB, BORIS], mail)

    assert (verdict(outcome.copy_for(BOB)), first_leaf(outcome.copy_for(BOB))) == ("pass", body(TEXT))
    assert as_sent(outcome.copy_for(BORIS)) == not_decrypted(mail)


def test_other_single_parts_and_an_envelope_with_company_are_not_opened(deliver, encrypt, sign):
    for part in (as_file(encrypt(TEXT), "name=a.txt.p7m"), sign(TEXT, False),
                 wrap_opaque(b"no CMS", "enveloped-data")):
        entity = multipart("multipart/mixed", part)
        assert as_sent(deliver(entity)) == compose(entity)
    entity = multipart("multipart/mixed", encrypt(TEXT), TEXT)
    assert as_sent(deliver(entity)) == not_decrypted(compose(entity), "partly-encrypted")


@pytest.mark.parametrize("footer", [b"-- \r\nChecked by a.example\r\n", b"\r\nConfidential\r\n",
                                    b"Scanned\r\n"])
def test_envelope_with_a_relays_footer_is_opened(footer, deliver, site_b, person, openssl):
    paddings = set()
    for size in range(3):
        text = TEXT + b"x" * size + b"\r\n"
        cms = openssl.encrypt(text, person(BOB), "-aes-128-gcm -stream")
        paddings.add(base64.b64encode(cms).count(b"="))

        assert body(deliver(wrap_opaque(cms, "authEnveloped-data") + footer)) == body(text)
    assert paddings == {0, 1, 2} and "text after the S/MIME data was removed" in site_b.milter.log()


def test_more_data_within_the_base64_is_no_footer(deliver, person, openssl):
    envelopes = (openssl.encrypt(TEXT * times, person(BOB)) for times in (1, 2))
    ends_within_a_line = next(cms for cms in envelopes if len(cms) % 57)
    entity = wrap_opaque(ends_within_a_line + b"more data", "enveloped-data")

    delivered = deliver(entity)

    assert (verdict(delivered), body(delivered)) == ("neutral", body(entity))


@pytest.mark.mta("postfix")
@pytest.mark.parametrize("line, expected", [("Привет\r\n".encode(), "multipart/signed"),
                                            (b"a\0b" * 5, "text/plain")], ids=["8bit", "binary"])
def test_large_opaque_signed_mail_is_not_doubled(line, expected, tuned_site, person, sign):
    site = tuned_site("b.example", postfix="message_size_limit = 10240000")
    content = line * (5_500_000 // len(line))
    mail = compose(sign(RUSSIAN + content, detached=False))

    for settings in ({}, {"reinject": None}):
        site.start_gateway(identities=[person(BOB)], settings=settings)
        delivered = site.receive(ALICE, [BOB], mail).copy_for(BOB)

        assert (verdict(delivered), content_type(delivered)) == ("pass", expected)
        assert gmime.leaves(delivered)[0].content == content


def test_mail_with_no_room_for_a_verdict_is_delivered_without_one(site_b, person, sign):
    mail = compose(sign(TEXT))
    site_b.start_gateway(identities=[person(BOB)], settings={"message_size_limit": len(mail) + 20})

    assert as_sent(site_b.receive(ALICE, [BOB], mail).copy_for(BOB)) == mail
    assert "too large to take a verdict" in site_b.milter.log()
