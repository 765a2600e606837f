"""Sends seeded random MIME trees through the gateway. Python's parser and GMime's parser read the result."""

import base64
import quopri
import random
import re

import pytest

from tests.peers import gmime
from tests.peers.framing import parse, wrap_detached, wrap_opaque
from tests.rig.mail import ALICE, BOB, ENCRYPT, SIGN, compose, is_encrypted, verdict

each_seed = pytest.mark.parametrize("seed", range(3))
ROUNDS = 25
WORDS = ["Счёт", "合同", "café", "From here", "a: b", "--", ".", "=41", "x" * 1200, "blank ", "\t", ""]


def text(chance, charset="utf-8"):
    lines = (" ".join(chance.choices(WORDS, k=chance.randint(1, 3))) for _ in range(chance.randint(1, 4)))
    return "\r\n".join(["text", *lines, "end"]).encode(charset, "replace")


def leaf(chance, binary):
    kind = chance.choice(["text", "text", "file", "untidy", "twice", "footer", "no-header"])
    charset = chance.choice(["utf-8", "koi8-r", "gb18030"])
    data = text(chance, charset) if kind == "text" else chance.randbytes(chance.randint(1, 200))
    encoding = chance.choice(["8bit", "quoted-printable", "base64"] if kind == "text"
                             else ["binary", "base64"] if kind == "file" and binary else ["base64"])
    encode = {"base64": base64.encodebytes, "quoted-printable": quopri.encodestring}.get(encoding)
    content = re.sub(rb"\r?\n", b"\r\n", encode(data)) if encode else data
    name = chance.choice(["a.pdf", "отчёт.pdf", "a; b.pdf"])
    label = {"text": f"text/plain; charset={charset}", "untidy": 'application/pdf;\r\nname="a.pdf"',
             "twice": "application/pdf\r\nContent-Transfer-Encoding: 7bit"}.get(
                 kind, f'application/pdf;\r\n name="{name}"')
    if kind == "no-header":
        return b"\r\n" + text(chance)
    return (f"Content-Type: {label}\r\nContent-Transfer-Encoding: {encoding}\r\n\r\n".encode() + content
            + (b"-- \r\nChecked\r\n" if kind == "footer" else b""))


def tree(chance, binary=False, depth=0):
    """With `binary`, some leaves hold data that can only be sent inside an encrypted layer."""
    kind = chance.choice(["multipart"] * 2 + ["leaf"] * 2 * depth + ["message"] * (depth > 0))
    if kind == "leaf":
        return leaf(chance, binary)
    if kind == "message":
        return b"Content-Type: message/rfc822\r\n\r\nSubject: Old\r\n" + tree(chance, binary, depth + 1)
    boundary = chance.choice(["=_{}", "a b:{}", "----({})"]).format(chance.getrandbits(40)).encode()
    parts = b"".join(b"--" + boundary + chance.choice([b"", b"", b" \t"]) + b"\r\n"
                     + tree(chance, binary, depth + 1) + b"\r\n" for _ in range(chance.randint(1, 3)))
    margins = [chance.choice([b"", b"Margin\r\n", "Поле\r\n".encode()]) for _ in "12"]
    return (b"Content-Type: multipart/" + chance.choice([b"mixed", b"alternative", b"related"])
            + b'; boundary="' + boundary + b'"\r\n\r\n' + margins[0] + parts + b"--" + boundary + b"--\r\n"
            + margins[1])


def leaves(entity):
    return gmime.leaves(entity), [(part.get_content_type(), part.get_payload(decode=True))
                                  for part in parse(entity).walk() if not part.is_multipart()]


@each_seed
def test_signing_leaves_every_leaf_the_same(seed, site_a, person, openssl):
    chance = random.Random(seed)
    site_a.start_gateway(SIGN, [person(ALICE)])

    for _ in range(ROUNDS):
        entity = tree(chance)
        wire = site_a.submit(ALICE, [BOB], compose(entity)).copy_for(BOB)

        assert leaves(openssl.verify_mail(wire, person(ALICE).root)) == leaves(entity), entity


@each_seed
def test_opening_leaves_every_leaf_the_same(seed, site_b, person, openssl):
    chance = random.Random(100 + seed)

    for signatures in ("keep", "strip"):
        site_b.start_gateway(identities=[person(BOB)], settings={"signatures": signatures})
        for _ in range(ROUNDS // 2):
            entity = content = tree(chance, binary=True)
            layers = chance.choice(["e", "se", "Se", "S", "Sse", "sSe", "ses"])
            for layer in layers:
                entity = (wrap_opaque(openssl.encrypt(entity, person(BOB)), "enveloped-data") if layer == "e"
                          else wrap_opaque(openssl.sign(entity, person(ALICE)), "signed-data") if layer == "S"
                          else wrap_detached(openssl.sign(entity, person(ALICE), detached=True), entity))

            delivered = site_b.receive(ALICE, [BOB], compose(entity)).copy_for(BOB)

            assert verdict(delivered) == ("none" if layers == "e" else "pass"), (layers, content)
            for found, expected in zip(leaves(delivered), leaves(content)):
                assert [each for each in found if "pkcs7" not in each[0]] == expected, (layers, content)
            assert delivered.count("Поле".encode()) == content.count("Поле".encode())


@each_seed
def test_no_decrypted_line_is_lost(seed, site_b, person, openssl):
    chance = random.Random(200 + seed)
    site_b.start_gateway(identities=[person(BOB)])
    starts = ["Name: ", "UNB+UNOC:3+", "Content-Owner: ", "Subject: ", "From ", " ", '{"a":',
              "Счёт: ", "--", ""]
    plain = ["", "", "Content-Type: text/plain", "MIME-Version: 1.0"]

    for _ in range(2 * ROUNDS):
        marks = [f"m{chance.getrandbits(48):x}" for _ in range(chance.randint(1, 6))]
        lines = [chance.choice(starts) + mark for mark in marks]
        lines.insert(chance.randint(0, len(lines)), chance.choice(plain))
        content = (chance.choice(["\n", "\r\n"]).join(lines) + chance.choice(["", "\n"])).encode()

        delivered = site_b.receive(ALICE, [BOB], compose(
            wrap_opaque(openssl.encrypt(content, person(BOB)), "enveloped-data"))).copy_for(BOB)

        readable = delivered + b"".join(each.content for each in gmime.leaves(delivered))
        assert [mark for mark in marks if mark.encode() not in readable] == [], content


@each_seed
def test_no_canary_in_an_encrypted_message_leaves_readable(seed, site_a, person, openssl):
    chance = random.Random(300 + seed)
    site_a.start_gateway(ENCRYPT, peers=[person(BOB)])
    envelope = wrap_opaque(openssl.encrypt(b"\r\nText", person(BOB)), "enveloped-data")

    def with_canary(entity, canary, start):
        lines = entity.split(b"\r\n")
        lines.insert(chance.randint(start, len(lines) - 1), canary)
        return b"\r\n".join(lines)

    for _ in range(ROUNDS):
        canary = chance.choice(["Тайна", "机密", "Note: 机密", "the secret", "(тайна)"]).encode(
            chance.choice(["utf-8", "gb18030"]))
        place = chance.choice(["alone", "inside", "outside"])
        entity = envelope if place == "outside" else with_canary(envelope, canary, 3 * (place == "alone"))
        if place != "alone":
            entity = wrap_detached(openssl.sign(entity, person(ALICE), detached=True), entity)
        if place == "outside":
            entity = with_canary(entity, canary, 2)

        wire = site_a.submit(ALICE, [BOB], compose(entity)).copy_for(BOB)

        assert is_encrypted(wire) and canary not in wire, entity
