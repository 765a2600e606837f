"""The senders and recipients of the fault run, its policy, and the message for each number."""

import base64
import random
from dataclasses import dataclass
from pathlib import Path

from tests.faults import libcrypto
from tests.peers.framing import wrap_opaque
from tests.rig.pki.certificates import Authority, Identity

MARKER = b"MARKER-40702810"
ALGORITHMS = {"intl": "p256", "gost": "gost256", "sm": "sm2", "bign": "bign128", "dstu": "dstu257"}

POLICY = """
[rule bank]
to = *@bank.example
sign = required
encrypt = required
profile = gost

[rule partners]
to = *@partner.example
sign = required
encrypt = required

[rule abroad]
to = *@abroad.example, *@list.example
encrypt = required

[rule casual]
to = *@casual.example
encrypt = if-possible

[rule public]
to = *@public.example
sign = required
format = opaque

[peer list]
cert = {list_cert}
addresses = *@list.example
"""


@dataclass(frozen=True)
class Reader:
    """A recipient, and the copy that they must get."""

    address: str
    key: str | None = None  # the profile of the key that must open it; None if it is readable
    signer: str | None = None  # the profile of the signature that it must have
    owner: str | None = None  # of that key, if not the recipient


ALICE, LIST = "alice@a.example", "all@list.example"
BOB = Reader("bob@bank.example", "gost", "gost")
CAROL, DAVE = Reader("carol@partner.example", "intl", "intl"), Reader("dave@partner.example", "intl", "intl")
WEI, BELA, OKSANA = (Reader(f"{name}@abroad.example", profile)
                     for name, profile in (("wei", "sm"), ("bela", "bign"), ("oksana", "dstu")))
LENA = Reader("lena@casual.example", "intl")  # if-possible: a failing store must not be taken for "no key"
PAUL = Reader("paul@public.example", signer="intl")
ERIN = Reader("erin@e.example")
ANNA = Reader("anna@a.example", signer="intl")  # has her mail decrypted
# Otto has no key, so he gets Anna's mail still encrypted.
OTTO = Reader("otto@a.example", "intl", "intl", owner=ANNA.address)
MEMBERS = tuple(Reader(f"member{number}@list.example", "intl", owner=LIST) for number in range(18))
KEYLESS = Reader("nobody@partner.example", "intl")

# Where the gateway finds their certificates. Lena's is learned from her mail.
CONFIGURED, IMPORTED = (CAROL, WEI), (BOB, DAVE, BELA, OKSANA)


@dataclass(frozen=True)
class Kind:
    to: tuple[Reader, ...]
    bcc: tuple[Reader, ...] = ()
    inbound: bool = False

    @property
    def readers(self) -> tuple[Reader, ...]:
        return self.to + self.bcc


KINDS = (
    Kind((BOB,)), Kind((ERIN,)), Kind((LENA,)), Kind((CAROL, DAVE)), Kind((ANNA,), inbound=True),
    Kind((BOB, ERIN, PAUL)), Kind((WEI,)), Kind((ERIN, CAROL), (DAVE,)), Kind((PAUL,)), Kind((BELA,)),
    Kind((ANNA, OTTO), inbound=True), Kind((CAROL,)), Kind((OKSANA,)), Kind((ERIN, LENA)),
    Kind((ERIN, KEYLESS)), Kind((DAVE,)), Kind((PAUL, ERIN), (CAROL,)),
)
ROUNDS = Kind((ERIN,), MEMBERS)  # more copies than sealgate holds open at once


def kind_of(number: int) -> Kind:
    return ROUNDS if number % 250 == 17 else KINDS[number % len(KINDS)]


def is_large(number: int) -> bool:
    """Whether the milter must spool the message to disk.

    41 is coprime to the numbers of kinds and encodings.
    """
    return number % 41 == 5 and kind_of(number) is not ROUNDS


def text_of(number: int) -> bytes:
    filler = random.Random(number).randbytes(140_000 if is_large(number) else 200).hex("\n", 35).encode()
    return b"%s opens message %d.\n.\n%s\n%s ends it.\n" % (MARKER, number, filler, MARKER)


def entity_of(number: int) -> bytes:
    text = text_of(number)
    encoding, encoded = (("7bit", text), ("base64", base64.encodebytes(text)),
                         ("quoted-printable", text.replace(MARKER, b"=4D=\n" + MARKER[1:])))[number % 3]
    header = f"Content-Type: text/plain\nContent-Transfer-Encoding: {encoding}\n\n"
    return (header.encode() + encoded).replace(b"\n", b"\r\n")


def sender_of(number: int, attempt: int) -> str:
    """Every copy keeps its envelope sender, so the sender shows which attempt the copy came from."""
    return f"m{number}.{attempt}@{'casual' if kind_of(number).inbound else 'a'}.example"


class People:
    def __init__(self, folder: Path) -> None:
        authorities = {profile: Authority(folder, f"CA {profile}", profile, algorithm)
                       for profile, algorithm in ALGORITHMS.items()}
        self.roots = {profile: each.root for profile, each in authorities.items()}
        self.keys = {reader.address: authorities[reader.key or "intl"].issue(reader.address)
                     for reader in (*CONFIGURED, *IMPORTED, LENA, ANNA) if reader is not CAROL}
        self.keys[CAROL.address] = authorities["intl"].issue(CAROL.address, algorithm="rsa2048")
        self.keys[LIST] = authorities["intl"].issue(LIST)
        self.identities = [authorities["intl"].issue(ALICE), authorities["gost"].issue(ALICE),
                           self.keys[ANNA.address]]

    def key_of(self, reader: Reader) -> Identity:
        return self.keys[reader.owner or reader.address]

    def message(self, number: int) -> bytes:
        kind, entity = kind_of(number), entity_of(number)
        if kind.inbound:
            signed = wrap_opaque(libcrypto.sign(entity, self.key_of(LENA)), "signed-data")
            entity = wrap_opaque(libcrypto.encrypt(signed, self.key_of(ANNA)), "enveloped-data")
        return (f"From: {LENA.address if kind.inbound else ALICE}\r\n"
                f"To: {', '.join(reader.address for reader in kind.to)}\r\n"
                f"Subject: Message {number}\r\nMIME-Version: 1.0\r\n").encode() + entity
