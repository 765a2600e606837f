"""When decryption fails, the sender and the recipient see the same result, whatever the cause.

This blocks padding-oracle attacks.
"""

import subprocess

import pytest

from tests.peers import der
from tests.peers.framing import wrap_opaque
from tests.rig.environment import SEALGATE
from tests.rig.mail import (ALICE, BOB, CAROL, MALLORY, SECRET, TEXT, as_sent, compose, flip, not_decrypted,
                            section)
from tests.rig.mta import quarantine
from tests.rig.pki.revocation_ca import DOWN, RevokingCa
from tests.rig.profiles import BIGN, DSTU, GOST, INTL, SM

NOT_MIME = bytes(range(64))
TRIES = 16  # the most ciphertexts that one content key may decrypt
MUST_SIGN = section("inbound partner", from_="*@a.example", require="signed, encrypted", otherwise="reject")


def encrypt(content, to, options):
    return subprocess.run([SEALGATE, "encrypt", "--format", "der", "--to", to.cert, *options.split()],
                          input=content, stdout=subprocess.PIPE, check=True).stdout


def parts(tree):
    """The first RecipientInfo, the ciphertext, and the fields after it."""
    _, recipients, encrypted, *rest = tree[1][0].parts
    return recipients[0], encrypted[2], rest


def with_bad_token(cms):
    tree = der.read(cms)
    parts(tree)[0].damage()
    return tree.encode()


def with_flipped_ciphertext(cms, position, bits=1):
    tree = der.read(cms)
    ciphertext = parts(tree)[1]
    changed = bytearray(ciphertext.octets)
    changed[position] ^= bits
    ciphertext.octets = bytes(changed)
    return tree.encode()


def reply_of(outcome):
    text = str(outcome.reply)
    return text.replace(outcome.reply.queue_id, "") if outcome.reply.code == 250 else text


def send(site, cms):
    """Returns the reply without its queue id, and the delivered mail, or None if it stays encrypted."""
    mail = compose(wrap_opaque(cms, "enveloped-data"))
    outcome = site.receive(MALLORY, [BOB], mail)
    delivered = as_sent(outcome.copy_for(BOB))
    return reply_of(outcome), None if delivered == not_decrypted(mail) else delivered


@pytest.mark.parametrize("profile, algorithm, options, check", [
    (INTL, "rsa2048", "", "padding"), (INTL, "rsa2048", "--variant oaep", "padding"),
    (INTL, "p256", "", "padding"), (INTL, "rsa2048", "--cipher aes-256-gcm", "tag"),
    (GOST, None, "", None), (GOST, None, "--variant kari", None),
    (GOST, None, "--cipher kuznyechik-ctr-acpkm-omac", "tag"), (SM, None, "", "padding"),
    (BIGN, None, "", None), (BIGN, None, "--cipher belt-dwp256", "tag"),
    (DSTU, None, "", None), (DSTU, None, "--cipher kalyna-cfb", None)], ids=str)
def test_bad_token_padding_and_content_give_the_same_reply_and_fields(profile, algorithm, options, check,
                                                                      site_b, person):
    bob = person(BOB, profile, algorithm=algorithm)
    site_b.start_gateway(identities=[bob])
    intact = encrypt(TEXT * 20, bob, options)
    damaged = {"token": with_bad_token(intact), "content": encrypt(NOT_MIME, bob, options),
               "key": encrypt(TEXT, person(CAROL, profile, algorithm=algorithm), options)}
    if check == "padding":
        damaged["padding"] = with_flipped_ciphertext(intact, -17, 0x80)
    if check == "tag":
        damaged.update(tag=flip(intact, -1), ciphertext=with_flipped_ciphertext(intact, -30))

    seen = {what: send(site_b, cms) for what, cms in damaged.items()}

    reply, opened = send(site_b, intact)
    assert SECRET in opened
    assert seen == dict.fromkeys(damaged, (reply, None))


@pytest.mark.parametrize("profile", [INTL, GOST], ids=str)
def test_content_key_that_comes_with_ever_new_ciphertexts_stops_opening(profile, site_b, person):
    bob = person(BOB, profile)
    site_b.start_gateway(identities=[bob])
    captured, other = (encrypt(TEXT * 20, bob, "") for _ in "12")

    seen = [send(site_b, with_flipped_ciphertext(captured, 200 + number)) for number in range(TRIES + 2)]

    assert [opened is not None for _, opened in seen] == [True] * TRIES + [False] * 2
    assert len({reply for reply, _ in seen}) == 1
    assert SECRET in send(site_b, other)[1]


def test_one_envelope_opens_however_often_it_comes(site_b, person):
    site_b.start_gateway(identities=[person(BOB)])
    envelope = encrypt(TEXT, person(BOB), "")

    assert all(SECRET in send(site_b, envelope)[1] for _ in range(TRIES + 2))


def variations(signed, person, profile=INTL):
    """Encrypted mails that fail at each step, from finding the key to checking the signature."""
    bob = person(BOB, profile)
    intact = encrypt(signed, bob, "")
    return [wrap_opaque(cms, "enveloped-data") for cms in (
        encrypt(signed, person(CAROL, profile), ""), with_bad_token(intact),
        with_flipped_ciphertext(intact, -17, 0x80), encrypt(NOT_MIME, bob, ""), encrypt(TEXT, bob, ""),
        encrypt(signed.replace(SECRET, SECRET.upper()), bob, ""), encrypt(signed[:-200], bob, ""),
        encrypt(b"Content-Type: text/plain\r\n" * 100 + TEXT, bob, ""))]


@pytest.mark.parametrize("profile", [INTL, GOST, SM, BIGN, DSTU], ids=str)
def test_refusal_is_the_same_unless_the_mail_decrypts_to_a_good_signature(profile, site_b, person, openssl):
    site_b.start_gateway(MUST_SIGN, [person(BOB, profile)], [person(ALICE)])
    signed = openssl.sign_mail(TEXT, person(ALICE))

    [reply] = {reply_of(site_b.receive(MALLORY, [BOB], compose(entity)))
               for entity in variations(signed, person, profile)}

    assert reply.startswith("550 5.7.1") and "signature" in reply
    assert SECRET in send(site_b, encrypt(signed, person(BOB, profile), ""))[1]


def test_good_signature_outside_the_encryption_is_accepted_whatever_is_inside(site_b, person, openssl):
    """Otherwise Alice could sign changed copies of a captured ciphertext, and read it from the replies."""
    site_b.start_gateway(MUST_SIGN, [person(BOB)])
    signed = openssl.sign_mail(TEXT, person(ALICE))

    outcomes = [site_b.receive(ALICE, [BOB], compose(openssl.sign_mail(entity, person(ALICE))))
                for entity in variations(signed, person)]
    held = quarantine.count(site_b.mta)
    quarantine.release(site_b.mta)

    assert held == len(site_b.collect()) == 2  # the broken signature, and the header over a limit
    [reply] = set(map(reply_of, outcomes))
    assert reply.startswith("250")


def test_undecided_signature_outside_the_encryption_defers_whatever_is_inside(site_b, person, openssl, server,
                                                                              authority, tmp_path):
    alice = RevokingCa(tmp_path, server, authority()).issue(person(ALICE), "ocsp")
    server.routes["/ca/ocsp"] = lambda request: DOWN
    site_b.start_gateway(MUST_SIGN, [person(BOB)], [alice], settings={"revocation": "hard"})

    [reply] = {reply_of(site_b.receive(ALICE, [BOB], compose(openssl.sign_mail(entity, alice))))
               for entity in variations(openssl.sign_mail(TEXT, alice), person)}

    assert reply.startswith("451 4.7.1")


def test_replies_stop_telling_a_good_signature_after_a_few_changed_ciphertexts(site_b, person, openssl):
    """The flipped bytes are in a field that no signature covers, so each of these mails is good."""
    site_b.start_gateway(MUST_SIGN, [person(BOB, GOST)], [person(ALICE)])
    signed = b"X-Filler: " + b"a" * 200 + b"\r\n" + openssl.sign_mail(TEXT, person(ALICE))
    captured = encrypt(signed, person(BOB, GOST), "--cipher kuznyechik-ctr-acpkm")
    changed = [with_flipped_ciphertext(captured, 20 + number) for number in range(TRIES + 2)]

    codes = [site_b.receive(MALLORY, [BOB], compose(wrap_opaque(cms, "enveloped-data"))).reply.code
             for cms in changed]

    assert codes == [250] * TRIES + [550] * 2
