"""The senders and recipients of the fault run, its policy, and the message for each number."""

import base64
import random
import re
from dataclasses import dataclass, replace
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
encrypt = sticky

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

# One rule for each value of without_certificate.
GATE_POLICY = "".join(f"""
[rule {name}]
to = *@{name}.example
sign = required
encrypt = required
without_certificate = {action}
""" for name, action in (("held", "hold 3d"), ("expiring", "hold {hold}s"), ("bounced", "bounce"),
                         ("relayed", "relay {portal}")))


@dataclass(frozen=True)
class Reader:
    """A final recipient, and the result that they must get."""

    address: str
    key: str | None = None  # the profile of the key that must open it; None if it is readable
    signer: str | None = None  # the profile of the signature that it must have
    owner: str | None = None  # of that key, if not the recipient
    bounce: str | None = None  # words of the reason, if the sender must get a bounce in place of a copy
    held: bool = False  # the mail waits for a certificate
    relayed: bool = False  # the copy must go to the portal, and never to the next hop

    @property
    def is_secret(self) -> bool:
        """Whether the next hop must not see the text."""
        return bool(self.key or self.bounce or self.relayed)


@dataclass(frozen=True)
class Alias:
    address: str
    members: tuple[Reader, ...]


ALICE, LIST, INFO = "alice@a.example", "all@list.example", "info@a.example"
HOST = "host.a.example"  # local(8) expands the aliases of this domain; the others are virtual aliases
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
KEYLESS = Reader("nobody@partner.example", "intl")  # the client is refused

COLLEAGUE = Reader("colleague@a.example")
BOUNCED = Reader("nobody@bounced.example", bounce='rule "bounced" requires encryption')
KEYLESS_MEMBER = Reader("member@partner.example", bounce='rule "partners" requires encryption')
EXPIRING = Reader("nobody@expiring.example", bounce="has waited for a certificate", held=True)
RELAYED = Reader("nobody@relayed.example", signer="intl", relayed=True)
# Stands for one person for each hundred messages. Their certificate is imported once their mail is held.
NEWCOMER = Reader("newcomer@held.example", "intl", "intl", held=True)

# Where the gateway finds their certificates. Lena's is learned from her mail.
CONFIGURED, IMPORTED = (CAROL, WEI), (BOB, DAVE, BELA, OKSANA)


@dataclass(frozen=True)
class Kind:
    to: tuple[Reader | Alias, ...]
    bcc: tuple[Reader, ...] = ()
    inbound: bool = False
    # Inbound mail is signed by Lena and encrypted for this address. Without one it is plain, and claims to be
    # from Alice, whose key the gateway has.
    sealed_for: str | None = None

    @property
    def addresses(self) -> list[str]:
        """What the client gives in RCPT."""
        return [each.address for each in self.to + self.bcc]

    @property
    def readers(self) -> list[Reader]:
        return [reader for each in self.to + self.bcc
                for reader in (each.members if isinstance(each, Alias) else (each,))]


def unsigned(*readers: Reader) -> tuple[Reader, ...]:
    """Forwarded mail is never signed, whatever the recipient's rule asks."""
    return tuple(replace(reader, signer=None) for reader in readers)


LESSON = Kind((ANNA,), inbound=True, sealed_for=ANNA.address)
KINDS = (
    Kind((BOB,)), Kind((ERIN,)), Kind((LENA,)), Kind((CAROL, DAVE)), LESSON,
    Kind((BOB, ERIN, PAUL)), Kind((WEI,)), Kind((ERIN, CAROL), (DAVE,)), Kind((PAUL,)), Kind((BELA,)),
    replace(LESSON, to=(ANNA, OTTO)), Kind((CAROL,)), Kind((OKSANA,)), Kind((ERIN, LENA)),
    Kind((ERIN, KEYLESS)), Kind((DAVE,)), Kind((PAUL, ERIN), (CAROL,)),
)
GATE_KINDS = (
    Kind((Alias("team@a.example", (BOB,)),)),
    Kind((Alias("all@a.example", (CAROL, WEI, ERIN, PAUL, COLLEAGUE)),)),
    Kind((Alias(f"board@{HOST}", (BOB, DAVE, ERIN)),)),
    Kind((Alias("desk@a.example", unsigned(BOB, PAUL, KEYLESS_MEMBER)),), inbound=True),
    Kind((Alias(INFO, (CAROL,)),), inbound=True, sealed_for=INFO),  # Carol's copy has Lena's signature
    Kind((Alias(f"away@{HOST}", unsigned(DAVE)),), inbound=True),
    Kind((NEWCOMER,)), Kind((ERIN, BOB, NEWCOMER)), Kind((CAROL, EXPIRING)), Kind((BOB, ERIN, BOUNCED)),
    Kind((DAVE, RELAYED)),
    Kind((Alias("project@a.example", (LENA, KEYLESS_MEMBER, RELAYED, EXPIRING)), ERIN)),
)
ALIASES = [each for kind in GATE_KINDS for each in kind.to if isinstance(each, Alias)]
ROUNDS = Kind((ERIN,), MEMBERS)  # more copies than sealgate holds open at once


def has_rounds(number: int) -> bool:
    return number % 250 == 67


def is_large(number: int) -> bool:
    """Whether the milter must spool the message to disk.

    41 is coprime to the numbers of kinds and encodings.
    """
    return number % 41 == 5 and not has_rounds(number)


def text_of(number: int) -> bytes:
    filler = random.Random(number).randbytes(140_000 if is_large(number) else 200).hex("\n", 35).encode()
    return b"%s opens message %d.\n.\n%s\n%s ends it.\n" % (MARKER, number, filler, MARKER)


def entity_of(number: int) -> bytes:
    text = text_of(number)
    encoding, encoded = (("7bit", text), ("base64", base64.encodebytes(text)),
                         ("quoted-printable", text.replace(MARKER, b"=4D=\n" + MARKER[1:])))[number % 3]
    header = f"Content-Type: text/plain\nContent-Transfer-Encoding: {encoding}\n\n"
    return (header.encode() + encoded).replace(b"\n", b"\r\n")


def sender_of(number: int, kind: Kind, attempt: int) -> str:
    """Every copy keeps its envelope sender, so the sender shows which attempt the copy came from."""
    return f"m{number}.{attempt}@{'casual' if kind.inbound else 'a'}.example"


def number_of(sender: str) -> int:
    return int(re.findall(r"\d+", sender)[0])


class People:
    def __init__(self, folder: Path, gate: bool) -> None:
        self.kinds = KINDS + GATE_KINDS if gate else KINDS
        authorities = {profile: Authority(folder, f"CA {profile}", profile, algorithm)
                       for profile, algorithm in ALGORITHMS.items()}
        self._authority = authorities["intl"]
        self.roots = {profile: each.root for profile, each in authorities.items()}
        self.keys = {reader.address: authorities[reader.key or "intl"].issue(reader.address)
                     for reader in (*CONFIGURED, *IMPORTED, LENA, ANNA) if reader is not CAROL}
        self.keys[CAROL.address] = self._authority.issue(CAROL.address, algorithm="rsa2048")
        self.issue(LIST)
        self.identities = [self._authority.issue(ALICE), authorities["gost"].issue(ALICE),
                           self.keys[ANNA.address], self.issue(INFO)]

    def issue(self, address: str) -> Identity:
        self.keys[address] = self._authority.issue(address)
        return self.keys[address]

    def key_of(self, reader: Reader) -> Identity:
        return self.keys[reader.owner or reader.address]

    def kind_of(self, number: int) -> Kind:
        kind = ROUNDS if has_rounds(number) else self.kinds[number % len(self.kinds)]
        newcomer = replace(NEWCOMER, address=NEWCOMER.address.replace("@", f"{number // 100}@"))
        return replace(kind, to=tuple(newcomer if each is NEWCOMER else each for each in kind.to))

    def message(self, number: int) -> bytes:
        kind, entity = self.kind_of(number), entity_of(number)
        if kind.sealed_for:
            signed = wrap_opaque(libcrypto.sign(entity, self.key_of(LENA)), "signed-data")
            entity = wrap_opaque(libcrypto.encrypt(signed, self.keys[kind.sealed_for]), "enveloped-data")
        return (f"From: {LENA.address if kind.sealed_for else ALICE}\r\n"
                f"To: {', '.join(each.address for each in kind.to)}\r\n"
                f"Subject: Message {number}\r\nMIME-Version: 1.0\r\n").encode() + entity
