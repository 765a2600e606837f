"""When decryption fails, the sender and the recipient see the same result, whatever the cause.

This blocks padding-oracle attacks.
"""

import subprocess

import pytest

from tests.peers import der
from tests.peers.framing import wrap_opaque
from tests.rig.environment import SEALGATE
from tests.rig.mail import BOB, MALLORY, SECRET, TEXT, as_sent, compose, flip
from tests.rig.profiles import BIGN, DSTU, GOST, INTL, SM

NOT_MIME = bytes(range(64))
TRIES = 16  # the most ciphertexts that one content key may decrypt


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


def send(site, cms):
    """Returns the reply without its queue id, and the delivered mail, or None if the mail is unchanged."""
    mail = compose(wrap_opaque(cms, "enveloped-data"))
    outcome = site.receive(MALLORY, [BOB], mail)
    delivered = as_sent(outcome.copy_for(BOB))
    return str(outcome.reply).replace(outcome.reply.queue_id, ""), None if delivered == mail else delivered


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
    damaged = {"token": with_bad_token(intact), "content": encrypt(NOT_MIME, bob, options)}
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
