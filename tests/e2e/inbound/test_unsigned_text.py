"""Text outside the signed or encrypted content is not protected.

It must not get a pass, and must not leak.
"""

import base64
import re

import pytest

from tests.peers import gmime
from tests.peers.framing import multipart, parse, wrap_detached, wrap_opaque
from tests.rig.mail import (ALICE, ANNA, BOB, ENCRYPT, MALLORY, SECRET, TEXT, as_sent, body, compose,
                            is_encrypted, verdict)

ENGLISH = b"Pay to account 666 instead"
RUSSIAN, CHINESE = "Платите на другой счёт".encode(), "请付款到另一个账户".encode()
SIGNATURE_TYPE = b"Content-Type: application/pkcs7-signature\r\n"
FIRST, LAST = b"\r\n\r\n--signed-part\r\n", b"\r\n--signed-part--"


def with_preamble(entity, text):
    return entity.replace(FIRST, b"\r\n\r\n" + text + b"\r\n--signed-part\r\n", 1)


def with_signature_header(entity, header):
    return entity.replace(SIGNATURE_TYPE, header + b"\r\n")


# For each: the text that an attacker adds, and a function that adds it to the signed entity.
ADDITIONS = {
    "preamble": (ENGLISH, with_preamble),
    "russian-preamble": (RUSSIAN, with_preamble),
    "after-the-usual-preamble": (
        ENGLISH, lambda entity, text: with_preamble(entity, b"This is an S/MIME signed message\r\n" + text)),
    "after-the-signature": (CHINESE, lambda entity, text: entity.replace(LAST, text + b"\r\n" + LAST)),
    "before-the-signature": (
        RUSSIAN, lambda entity, text: entity.replace(b"base64\r\n\r\n", b"base64\r\n\r\n" + text + b"\r\n")),
    "signature-field": (
        ENGLISH, lambda entity, text: with_signature_header(entity, SIGNATURE_TYPE + b"Note: " + text)),
    "signature-description": (ENGLISH, lambda entity, text: with_signature_header(
        entity, SIGNATURE_TYPE + b"Content-Description: " + text)),
    "signature-comment": (ENGLISH, lambda entity, text: with_signature_header(
        entity, SIGNATURE_TYPE.strip() + b" (" + text + b")")),
    "signature-name": (b"note.html", lambda entity, text: with_signature_header(
        entity, SIGNATURE_TYPE.strip() + b"; name=" + text)),
    "signature-filename": (b"note.html", lambda entity, text: with_signature_header(
        entity, SIGNATURE_TYPE + b"Content-Disposition: inline; filename*=utf-8''" + text)),
    "multipart-filename": (b"note.html", lambda entity, text: (
        b"Content-Disposition: attachment; filename=" + text + b"\r\n" + entity)),
    "second-slash": (b"signed/x", lambda entity, text: entity.replace(b"signed;", text + b";", 1)),
    "blank-in-type": (b"multipart /", lambda entity, text: entity.replace(b"multipart/", text, 1)),
    "boundary": (ENGLISH, lambda entity, text: entity.replace(b"signed-part", text)),
}


@pytest.fixture
def deliver(site_b, person):
    site_b.start_gateway(identities=[person(BOB)])
    return lambda entity, author=ALICE: site_b.receive(author, [BOB], compose(entity, author)).copy_for(BOB)


@pytest.fixture
def signed(person, openssl):
    return wrap_detached(openssl.sign(TEXT, person(ALICE), detached=True), TEXT)


def assert_passes_with_the_text_alone(delivered, openssl, root):
    assert verdict(delivered) == "pass"
    assert openssl.verify_mail(delivered, root) == TEXT
    assert parse(delivered).get_body().get_content().encode() == body(TEXT)
    text, signature = gmime.leaves(delivered)
    assert text.content == body(TEXT) and signature.filename in ("smime.p7s", None)


@pytest.mark.parametrize("kind", ADDITIONS)
def test_mail_that_passes_loses_what_a_stranger_added(kind, deliver, signed, site_b, person, openssl):
    text, add = ADDITIONS[kind]
    forged = add(signed, text)
    assert text in forged

    for entity in (forged, openssl.encrypt_mail(forged, person(BOB)),
                   openssl.sign_mail(forged, person(MALLORY))):
        delivered = deliver(entity)

        assert text not in delivered
        assert_passes_with_the_text_alone(delivered, openssl, person(ALICE).root)
    assert "unsigned text around the signature was removed" in site_b.milter.log()


def test_mail_that_does_not_pass_keeps_its_preamble(deliver, signed):
    entity = with_preamble(signed, RUSSIAN)

    delivered = deliver(entity, ANNA)

    assert (verdict(delivered), body(delivered)) == ("policy", body(entity))


def test_field_under_a_strangers_outer_signature_is_not_delivered(deliver, signed, person, openssl):
    delivered = deliver(openssl.sign_mail(b"Note: " + ENGLISH + b"\r\n" + signed, person(MALLORY)))

    assert ENGLISH not in delivered
    assert_passes_with_the_text_alone(delivered, openssl, person(ALICE).root)


def test_relays_outer_signature_stays_if_it_adds_nothing(deliver, person, openssl):
    entity = openssl.sign_mail(openssl.sign_mail(TEXT, person(ALICE)), person(MALLORY))

    delivered = deliver(entity)

    assert (verdict(delivered), body(delivered)) == ("pass", body(entity))


def test_signature_that_is_not_in_base64_is_put_there(deliver, person, openssl):
    escaped = b"".join(b"=%02X=\r\n" % byte for byte in openssl.sign(TEXT, person(ALICE), detached=True))
    entity = multipart('multipart/signed; protocol="application/pkcs7-signature"', TEXT,
                       SIGNATURE_TYPE + b"Content-Transfer-Encoding: quoted-printable\r\n\r\n" + escaped)

    assert_passes_with_the_text_alone(deliver(entity), openssl, person(ALICE).root)


THUNDERBIRD = (b'Content-Type: application/pkcs7-signature; name="smime.p7s"\r\n'
               b'Content-Disposition: attachment; filename="smime.p7s"\r\n'
               b"Content-Description: S/MIME Cryptographic Signature")


@pytest.mark.parametrize("preamble, header", [
    (b"This is a cryptographically signed message in MIME format.\r\n", THUNDERBIRD),
    (b"This is a multipart message in MIME format.\r\n",
     b'Content-Type: application/x-pkcs7-signature;\r\n\tname="smime.p7s"'),
    (b"> This message is in MIME format. Since your mail reader does not understand\r\n"
     b"this format, some or all of this message may not be legible.\r\n", THUNDERBIRD),
    (b"  This message is in MIME format.  The first part should be readable text,\r\n"
     b"  while the remaining parts are likely unreadable without MIME-aware tools.\r\n",
     b"Content-Type: APPLICATION/PKCS7-SIGNATURE; name=smime.p7s"),
    (b"", b"Content-Disposition: attachment;\r\n\tfilename=smime.p7s\r\nMIME-Version: 1.0\r\n"
          b"Content-Type: application/pkcs7-signature; name=smime.p7s; smime-type=signed-data"),
], ids=["thunderbird", "outlook", "outlook-mac", "alpine", "bouncy-castle"])
def test_usual_words_of_mail_programs_stay_byte_for_byte(preamble, header, deliver, signed):
    entity = with_signature_header(with_preamble(signed, preamble), header)
    entity = b"Content-Disposition: inline\r\n" + entity

    delivered = deliver(entity)

    assert verdict(delivered) == "pass" and delivered.endswith(compose(entity))


@pytest.mark.parametrize("label, name", [
    ("name=note.html", "note.html.p7m"), ("name=a.xml.p7m; name*=utf-8''note.html", "a.xml.p7m")])
def test_signed_file_that_passes_cannot_be_renamed_to_another_type(label, name, deliver, person, openssl):
    entity = wrap_opaque(openssl.sign(b"<invoice/>", person(ALICE)), "signed-data")

    delivered = deliver(entity.replace(b"name=smime.p7m", label.encode()) + RUSSIAN + b"\r\n")

    [file] = gmime.leaves(delivered)
    assert verdict(delivered) == "pass" and RUSSIAN not in delivered
    assert file.filename == parse(delivered).get_filename() == name
    assert openssl.verify(file.content, person(ALICE).root) == b"<invoice/>"


@pytest.fixture
def submit(site_a, person):
    site_a.start_gateway(ENCRYPT, peers=[person(BOB)])
    return lambda entity: site_a.submit(ALICE, [BOB], compose(entity)).copy_for(BOB)


@pytest.fixture
def envelope(person, openssl):
    return wrap_opaque(openssl.encrypt(TEXT, person(BOB)), "enveloped-data")


@pytest.fixture
def sign(person, openssl):
    return lambda entity: wrap_detached(openssl.sign(entity, person(ALICE), detached=True), entity)


@pytest.mark.parametrize("text", [RUSSIAN, CHINESE, RUSSIAN.decode().encode("cp1251"), b"!?! %&$", ENGLISH],
                         ids=["russian", "chinese", "windows-1251", "signs", "english"])
def test_text_beside_an_envelope_does_not_count_as_encrypted(text, submit, envelope, sign, person, openssl):
    line = text + b"\r\n"
    for entity in (envelope + line, envelope.replace(b"\r\n\r\n", b"\r\n\r\n" + line), sign(envelope + line),
                   with_preamble(sign(envelope), text), sign(envelope).replace(LAST, line + LAST),
                   sign(b"Note: " + line + envelope),
                   openssl.sign_mail(envelope + line, person(ALICE), False)):
        wire = submit(entity)

        assert is_encrypted(wire) and text not in wire
        assert body(openssl.decrypt_mail(wire, person(BOB))) == body(entity)


def test_word_that_could_be_base64_is_neither_encrypted_nor_signed(submit, deliver, person, openssl):
    def without_padding(protect):
        objects = (protect(TEXT + b"x" * (size % 3)) for size in range(60))
        return next(cms for cms in objects if len(cms) % 3 == 0)

    envelope = without_padding(lambda text: openssl.encrypt(text, person(BOB), "-aes-128-gcm"))
    signed = without_padding(lambda text: openssl.sign(text, person(ALICE)))
    file = wrap_opaque(signed, "signed-data").replace(b"smime.p7m", b"a.txt.p7m")

    delivered = deliver(file + b"hunter22\r\n")

    assert b"hunter22" not in submit(wrap_opaque(envelope, "authEnveloped-data") + b"hunter22\r\n")
    assert verdict(delivered) == "pass" and b"hunter22" not in delivered


@pytest.mark.parametrize("comment, stays", [(b"GPGTools - https://gpgtools.org", True), (RUSSIAN, False),
                                            (ENGLISH * 4, False)], ids=["program", "russian", "long"])
def test_comment_in_openpgp_armour_may_only_name_a_program(comment, stays, submit):
    armour = (b"Content-Type: text/plain\r\n\r\n-----BEGIN PGP MESSAGE-----\r\nComment: " + comment
              + b"\r\n\r\nwQEA0gEA\r\n=AAAA\r\n-----END PGP MESSAGE-----\r\n")

    assert (comment in submit(armour)) == stays


@pytest.mark.parametrize("old, new", [(b"pkcs7-mime", b"pkcs7-mime/x"), (b"base64", b'"base64"')],
                         ids=["python-shows-text", "gmime-does-not-decode"])
def test_envelope_that_other_readers_take_differently_is_encrypted_again(old, new, submit, envelope):
    assert body(submit(envelope.replace(old, new, 1))) != body(envelope)


def test_plain_envelope_counts_as_encrypted_also_under_a_signature(submit, envelope, sign, person, openssl):
    one_line = re.sub(rb"(?s)(?<=\r\n\r\n).*", lambda found: b"\r\n".join(
        re.findall(rb".{1,900}", base64.b64encode(base64.b64decode(found[0])))) + b"\r\n\r\n", envelope)
    theirs = openssl.encrypt_mail(TEXT, person(BOB))

    for entity in (envelope, one_line, sign(envelope), openssl.sign_mail(theirs, person(ALICE)),
                   openssl.sign_mail(theirs, person(ALICE), detached=False)):
        wire = submit(entity)
        assert as_sent(wire) == compose(entity) and SECRET not in wire
