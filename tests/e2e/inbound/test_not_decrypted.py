"""Mail that stays encrypted says so in a header field, in the subject and in the log."""

import json

import pytest

from tests.peers.framing import base64_entity, multipart, wrap_opaque
from tests.rig.mail import (ALICE, ANNA, BOB, BORIS, CAROL, OTHER_TEXT, SECRET, TEXT, as_sent, body, compose,
                            not_decrypted, values, verdict)
from tests.rig.tnef import container, winmail

FIELD, TAG = "X-Sealgate-Not-Decrypted", "[Message NOT decrypted]"


@pytest.fixture
def start(site_b, person):
    """start(SETTINGS) is a function that sends an entity to Bob, and returns his copy and his log line."""
    def receive(entity, **header):
        mail = as_sent(site_b.receive(ALICE, [BOB], compose(entity, **header)).copy_for(BOB))
        return mail, json.loads(site_b.milter.log().splitlines()[-1])

    def prepare(**settings):
        site_b.start_gateway(identities=[person(BOB)], settings={"log_format": "json", **settings})
        return receive

    return prepare


@pytest.fixture(scope="module")
def cms(openssl, person):
    return openssl.encrypt(TEXT, person(BOB))


@pytest.fixture(scope="module")
def sealed(cms):
    return wrap_opaque(cms, "enveloped-data")


def mixed(*parts, boundary="mixed"):
    return multipart("multipart/mixed", *parts, boundary=boundary)


def attached(mail):
    return b"Content-Type: message/rfc822\r\n\r\n" + mail


def test_only_the_log_tells_a_missing_key_from_a_failure(start, person, openssl):
    receive = start(subject_tag="yes")

    for entity, cause in ((openssl.encrypt_mail(TEXT, person(CAROL)), "no-decryption-key"),
                          (openssl.encrypt_mail(bytes(range(64)), person(BOB)), "cannot-decrypt")):
        mail, line = receive(entity)
        assert (values(mail, FIELD), values(mail, "Subject")) == (["cannot-decrypt"], [f"{TAG} Our contract"])
        assert (line["action"], line["cause"], verdict(mail)) == ("pass", cause, None)
        assert body(mail) == body(entity)


def test_ciphertext_that_is_not_the_whole_message_is_marked_and_stays_encrypted(start, cms, sealed, person,
                                                                                openssl):
    receive = start()
    triple = openssl.sign_mail(sealed, person(ALICE))
    large = openssl.encrypt_mail(TEXT * 5000, person(BOB), "-aes-128-gcm -stream")

    for entity, words in ((mixed(OTHER_TEXT, sealed), "only a part"),
                          (mixed(large, OTHER_TEXT), "only a part"),
                          (mixed(mixed(sealed, boundary="inner")), "only a part"),
                          (mixed(triple, OTHER_TEXT), "only a part"),
                          (mixed(OTHER_TEXT, attached(compose(sealed))), "a relay has attached"),
                          (mixed(OTHER_TEXT, attached(compose(triple))), "a relay has attached"),
                          (winmail(container(cms)), "winmail.dat"),
                          (mixed(OTHER_TEXT, winmail(container(cms))), "winmail.dat")):
        mail, line = receive(entity)
        assert mail == not_decrypted(compose(entity), "partly-encrypted")
        assert line["cause"] == "partly-encrypted" and words in line["reason"]


def test_relay_may_tag_the_subject_of_its_disclaimer_but_a_forward_is_an_attachment(start, sealed):
    receive = start()
    entity = mixed(OTHER_TEXT, attached(compose(sealed)))

    assert values(receive(entity, subject="[EXTERNAL] Our contract")[0], FIELD) == ["partly-encrypted"]
    for header in {"subject": "Fwd: Our contract"}, {"subject": "See this"}, {"author": ANNA}:
        mail, line = receive(entity, **header)
        assert mail == compose(entity, **header) and "cause" not in line


def test_ordinary_attachments_are_not_marked(start, cms, sealed, person, openssl):
    receive = start(subject_tag="yes")
    signed = openssl.sign(TEXT, person(ALICE))
    tnef = container(cms)

    for entity in (mixed(TEXT, base64_entity("application/pkcs7-mime; name=report.pdf.p7m", cms)),
                   mixed(TEXT, wrap_opaque(signed, "enveloped-data")), mixed(TEXT, attached(compose())),
                   multipart("multipart/report", TEXT, attached(compose(sealed))),
                   winmail(container(cms, b"IPM.Microsoft Mail.Note")), winmail(container(signed)),
                   *(winmail(tnef[:size]) for size in (0, 3, 11, 35, 75, 83))):
        mail, line = receive(entity)
        assert mail == compose(entity) and "cause" not in line


def test_search_ends_at_its_limits(start, sealed):
    receive = start()

    for before, marked in (([TEXT] * 99, True), ([TEXT] * 100, False), ([TEXT + b"line\r\n" * 43000], True),
                           ([TEXT + b"line\r\n" * 44000], False)):
        assert bool(values(receive(mixed(*before, sealed))[0], FIELD)) == marked


def test_ciphertext_under_a_signature_or_another_encryption_is_marked(start, sealed, person, openssl):
    receive = start(subject_tag="yes")
    foreign = openssl.encrypt_mail(TEXT, person(CAROL))

    for entity, cause, tags in (
            (openssl.sign_mail(foreign, person(ALICE)), "cannot-decrypt", f"[Signature verified] {TAG}"),
            (openssl.sign_mail(mixed(OTHER_TEXT, sealed), person(ALICE)), "partly-encrypted",
             f"[Signature verified] {TAG}"),
            (openssl.encrypt_mail(foreign, person(BOB)), "cannot-decrypt", TAG)):
        mail, _ = receive(entity)
        assert (values(mail, FIELD), values(mail, "Subject")) == ([cause], [f"{tags} Our contract"])
        assert SECRET not in mail


def test_damaged_ciphertext_and_mail_over_a_limit_are_marked(start, cms, sealed, person, openssl):
    twice = openssl.encrypt_mail(sealed, person(BOB))
    large = openssl.encrypt_mail(TEXT * 100, person(BOB))
    receive = start(max_layers=1, max_message_size="4K")

    for entity, field, cause in ((wrap_opaque(cms[:-48], "enveloped-data"), "cannot-decrypt", "malformed"),
                                 (twice, "limit", "limit"), (large, "limit", "limit"),
                                 (mixed(large), "partly-encrypted", "partly-encrypted")):
        mail, line = receive(entity)
        assert (values(mail, FIELD), line["cause"], body(mail)) == ([field], cause, body(entity))
        assert field == "cannot-decrypt" or "(max_" in line["reason"]


def test_sender_cannot_forge_the_field_or_the_tag(start):
    mail, _ = start(subject_tag="yes")(TEXT, subject=f"{TAG} Click here", extra=f"{FIELD}: limit\r\n")

    assert (values(mail, FIELD), values(mail, "Subject")) == ([], ["Click here"])


def test_submitted_mail_and_mail_for_other_domains_are_not_marked(site_b, start, sealed):
    start()
    mail = compose(mixed(OTHER_TEXT, sealed))

    outcome = site_b.receive(ALICE, [BORIS, CAROL], mail)

    assert as_sent(outcome.copy_for(BORIS)) == not_decrypted(mail, "partly-encrypted")
    assert as_sent(outcome.copy_for(CAROL)) == mail
    assert as_sent(site_b.submit(BOB, [BORIS], mail).copy_for(BORIS)) == mail
