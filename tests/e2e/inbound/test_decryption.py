"""Inbound mail is decrypted for the owner of the key, and for nobody else."""

import pytest

from tests.peers.framing import multipart, parse, wrap_opaque
from tests.rig.mail import (ALICE, BOB, BORIS, CAROL, EXPIRED, MALLORY, SECRET, TEXT, as_sent, assert_refused,
                            body, compose, content_type, fields, is_encrypted, not_decrypted, section, values,
                            verdict)
from tests.rig.profiles import PROFILES


@pytest.fixture
def site(site_b, person):
    site_b.start_gateway(identities=[person(BOB), person(BORIS)])
    return site_b


@pytest.fixture
def for_bob(person, openssl):
    return openssl.encrypt_mail(TEXT, person(BOB))


@pytest.mark.parametrize("profile", PROFILES, ids=str)
@pytest.mark.parametrize("to", [BOB, BORIS])
def test_colleagues_ciphertext_replayed_to_oneself_stays_encrypted(profile, to, site_b, person, peer):
    site_b.start_gateway(identities=[person(BOB, profile), person(BORIS, profile)])
    stolen = compose(peer(profile.peer).encrypt_mail(TEXT, person(BOB, profile)), to=to)

    assert as_sent(site_b.receive(ALICE, [BORIS], stolen).copy_for(BORIS)) == not_decrypted(stolen)
    assert as_sent(site_b.submit(BORIS, [BORIS], stolen, login=BORIS).copy_for(BORIS)) == stolen
    assert SECRET in site_b.receive(ALICE, [BOB], stolen).copy_for(BOB)


def test_other_recipients_beside_the_owner_get_the_mail_as_it_came(site, for_bob):
    mail = compose(for_bob, to=f"{BOB}, {BORIS}")

    outcome = site.receive(ALICE, [BORIS, BOB, CAROL], mail)

    assert body(outcome.copy_for(BOB)) == body(TEXT)
    assert as_sent(outcome.copy_for(BORIS)) == not_decrypted(mail)
    assert as_sent(outcome.copy_for(CAROL)) == mail
    [original] = [each for each in outcome.deliveries if f"id {outcome.reply.queue_id}".encode() in each.data]
    assert is_encrypted(original.data)


def test_nothing_is_delivered_if_the_owner_cannot_be_split_off(site_b, person, for_bob):
    site_b.start_gateway(identities=[person(BOB)], settings={"reinject": None})

    assert_refused(site_b.receive(ALICE, [BOB, BORIS], compose(for_bob)), "4")


def test_inner_envelope_for_a_colleague_is_not_opened_by_ones_own_outer_one(site, for_bob, person, openssl):
    mail = compose(openssl.encrypt_mail_for(for_bob, [person(BORIS), person(BOB)]))

    outcome = site.receive(MALLORY, [BORIS, BOB], mail)

    assert is_encrypted(outcome.copy_for(BORIS))
    assert SECRET in outcome.copy_for(BOB)


def test_recipient_info_copied_from_ones_own_mail_does_not_open_a_colleagues(site, person, openssl):
    """Boris adds himself as a recipient beside Bob, but his RecipientInfo holds the key of another
    message."""
    both, other = (openssl.encrypt(TEXT, person(BOB),
                                   f"-recip {person(BORIS).cert} -aes-128-gcm") for _ in "12")
    marker = b"\x04\x82\x01\x00"  # before each RSA-2048 encryptedKey
    forgeries = [both[:at] + other[at:at + 260] + both[at + 260:]
                 for at in (both.index(marker), both.rindex(marker))]

    opened = []
    for forgery in forgeries:
        outcome = site.receive(MALLORY, [BOB, BORIS], compose(wrap_opaque(forgery, "authEnveloped-data")))
        opened.append([to for to in (BOB, BORIS) if SECRET in outcome.copy_for(to)])

    assert sorted(opened) == [[BOB], [BORIS]]


def test_every_owner_of_a_key_gets_plaintext(site, person, openssl):
    mail = compose(openssl.encrypt_mail_for(TEXT, [person(CAROL), person(BORIS), person(BOB)]))

    outcome = site.receive(ALICE, [BOB, BORIS], mail)

    assert body(outcome.copy_for(BOB)) == body(outcome.copy_for(BORIS)) == body(TEXT)


def test_domain_key_opens_mail_for_its_domain_only(site_b, person, openssl):
    domain = person("")
    site_b.start_gateway(section("identity all", addresses="*@b.example", key=domain.key, cert=domain.cert),
                         settings={"local_domains": "b.example, c.example"})
    mail = compose(openssl.encrypt_mail(TEXT, domain))

    outcome = site_b.receive(ALICE, [BOB, BORIS, CAROL], mail)

    assert SECRET in outcome.copy_for(BOB) and SECRET in outcome.copy_for(BORIS)
    assert as_sent(outcome.copy_for(CAROL)) == not_decrypted(mail)


def test_mail_is_not_decrypted_for_an_owner_outside_the_local_domains(site_b, person, openssl):
    site_b.start_gateway(identities=[person(CAROL)])
    mail = compose(openssl.encrypt_mail(TEXT, person(CAROL)), to=CAROL)

    assert as_sent(site_b.receive(ALICE, [CAROL], mail).copy_for(CAROL)) == mail


def test_submitted_mail_is_not_decrypted(site, for_bob):
    assert as_sent(site.submit(BORIS, [BOB], compose(for_bob)).copy_for(BOB)) == compose(for_bob)


def test_expired_key_still_opens_mail(site_b, person, openssl):
    old = person(BOB, options=EXPIRED)
    site_b.start_gateway(identities=[person(BOB), old])

    assert SECRET in site_b.receive(ALICE, [BOB], compose(openssl.encrypt_mail(TEXT, old))).copy_for(BOB)


def test_mail_for_which_we_hold_no_key_is_delivered_encrypted(site, person, openssl):
    mail = compose(openssl.encrypt_mail(TEXT, person(CAROL)))

    assert as_sent(site.receive(ALICE, [BOB], mail).copy_for(BOB)) == not_decrypted(mail)


def test_truncated_envelope_is_delivered_and_releases_nothing(site, person, openssl):
    mail = compose(wrap_opaque(openssl.encrypt(TEXT * 100, person(BOB))[:-48], "enveloped-data"))

    delivered = site.receive(MALLORY, [BOB], mail).copy_for(BOB)

    assert body(delivered) == body(mail) and not values(delivered, "X-Sealgate-Decrypted")


@pytest.mark.parametrize("inner", ["part", "message"])
def test_envelope_nested_in_other_content_is_not_decrypted(inner, site, for_bob):
    nested = for_bob if inner == "part" else b"Content-Type: message/rfc822\r\n\r\n" + compose(for_bob)
    mail = compose(multipart("multipart/mixed", b'Content-Type: text/html\r\n\r\n<img src="//m.example/',
                             nested))

    delivered = site.receive(MALLORY, [BOB], mail).copy_for(BOB)

    assert as_sent(delivered) == not_decrypted(mail, "partly-encrypted")


def test_only_content_fields_come_out_of_a_decrypted_entity(site, person, openssl):
    inner = (b"From: boss@b.example\r\nSubject: Obey\r\nReply-To: mallory@m.example\r\nX-Sealgate-Note: x\r\n"
             b"Authentication-Results: mx.b.example; smime=pass\r\nContent-Language: ru\r\n" + TEXT)

    delivered = site.receive(ALICE, [BOB], compose(openssl.encrypt_mail(inner, person(BOB)))).copy_for(BOB)

    assert sorted(name for name, _ in fields(as_sent(delivered))) == [
        "Authentication-Results", "Content-Language", "Content-Type", "From", "MIME-Version",
        "Subject", "To", "X-Sealgate-Decrypted"]
    assert (values(delivered, "From"), values(delivered, "Subject")) == ([ALICE], ["Our contract"])
    assert verdict(delivered) == "none"


@pytest.mark.parametrize("label",
                         ["application/x-pkcs7-mime", "APPLICATION/PKCS7-MIME; smime-type=signed-data",
                          'application/octet-stream; name="smime.p7m"'])
def test_envelope_is_recognised_under_the_labels_that_clients_use(label, site, person, openssl):
    entity = wrap_opaque(openssl.encrypt(TEXT, person(BOB)), "x").partition(b"\r\n")[2]

    delivered = site.receive(ALICE, [BOB],
                             compose(f"Content-Type: {label}\r\n".encode() + entity)).copy_for(BOB)

    assert (content_type(delivered), body(delivered)) == ("text/plain", body(TEXT))


def test_decrypted_binary_content_survives_delivery(site, person, openssl):
    data = bytes(range(256)) * 8 + b"x" * 2000
    inner = b"Content-Type: application/octet-stream\r\nContent-Transfer-Encoding: binary\r\n\r\n" + data

    delivered = site.receive(ALICE, [BOB], compose(openssl.encrypt_mail(inner, person(BOB)))).copy_for(BOB)

    assert parse(delivered).get_payload(decode=True) == data


@pytest.mark.parametrize("parameters", ["RET=FULL", ""])
def test_bounce_of_a_decrypted_mail_does_not_quote_it(parameters, site, for_bob):
    site.sink.refusal = "550 5.2.2 the mailbox is full"

    bounce = site.receive(MALLORY, [BOB], compose(for_bob), parameters=parameters).copy_for(MALLORY)

    assert b"X-Sealgate-Decrypted" in bounce and SECRET not in bounce
