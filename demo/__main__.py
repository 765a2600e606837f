"""Sends mail from one private site to another, and shows what sealgate does to it on the way."""

import email
import re
import signal
import sys
import tempfile
import textwrap
from pathlib import Path

from tests.rig.environment import HarnessError
from tests.rig.gateway import Milter
from tests.rig.mta.interface import Tuning
from tests.rig.mta.site import Site, open_site
from tests.rig.pki.certificates import Authority

ALICE, BOB, CAROL = "alice@a.example", "bob@b.example", "carol@b.example"
TEAM, ANNA = "team@a.example", "anna@a.example"
ALIAS = f"{TEAM} = {ANNA}, {BOB}"
WITH_ALIAS = Tuning(gate=True, postfix="virtual_alias_maps = inline:{{%s}}" % ALIAS)
SECRET = "The account number is 40702810."
RULE = """\
[rule bank]
to = *@b.example
sign = required
encrypt = required
profile = gost
"""
OPEN_RULE = RULE.replace("profile = gost\n", "")
# Each recipient's profile and kind of key.
PARTNERS = {"emma@b.example": ("intl", "rsa2048"), "ivan@b.example": ("gost", "gost256"),
            "mei@b.example": ("sm", "sm2"), "ales@b.example": ("bign", "bign128"),
            "oksana@b.example": ("dstu", "dstu257")}


def letter(recipient: str) -> bytes:
    return (f"From: Alice <{ALICE}>\r\nTo: {recipient}\r\nSubject: Our contract\r\nMIME-Version: 1.0\r\n"
            f"Content-Type: text/plain; charset=us-ascii\r\n\r\n{SECRET}\r\n").encode()


def abridge(mail: bytes) -> str:
    """Drops the Received fields, and all but the first lines of each block of base64."""
    text = mail.decode(errors="replace").replace("\r\n", "\n").expandtabs(4)
    text = re.sub(r"(?m)^Received:.*\n(?: .*\n)*", "", text)
    return re.sub(r"(?m)^((?:[A-Za-z0-9+/]{60,}\n){2})((?:[A-Za-z0-9+/=]+\n)+)",
                  lambda block: f"{block[1]}[{len(block[2].split())} more lines]\n", text)


def show(title: str, text: str) -> None:
    heading = f"\033[1m{title}\033[0m" if sys.stdout.isatty() else title
    print(f"\n{heading}\n\n{textwrap.indent(text.strip(), '    ')}", flush=True)


def table(rows: list[list[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows)]
    lines = [rows[0], ["-" * width for width in widths], *rows[1:]]
    return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)


def form_of(mail: bytes) -> str:
    if SECRET.encode() in mail:
        return "readable"
    return "encrypted" if b"enveloped-data" in mail else "unreadable"


def verdict_of(mail: bytes) -> str:
    return "".join(re.findall(r"smime=\w+", email.message_from_bytes(mail).get("Authentication-Results", "")))


def log_line(site: str, gateway: Milter, text: str) -> str:
    return textwrap.fill(f"{site}.example  {gateway.wait_for(text)}", 100, subsequent_indent=" " * 11)


def expect(condition: bool, what: str) -> None:
    if not condition:
        raise HarnessError(f"expected {what}")


def play_one_profile(keys: Path, site_a: Site, site_b: Site) -> None:
    authority = Authority(keys, "Demo CA", "gost", "gost256")
    alice, bob = authority.issue(ALICE), authority.issue(BOB)
    gateway_a = site_a.start_gateway(RULE, identities=[alice], peers=[bob])
    gateway_b = site_b.start_gateway(identities=[bob])
    show("Two sites run on loopback, each with Postfix, sealgate and GOST keys. The rule at a.example:", RULE)

    show("1. The mail as Alice writes it", abridge(letter(BOB)))

    wire = site_a.submit(ALICE, [BOB], letter(BOB)).copy_for(BOB)
    show("2. On the wire from a.example to b.example", abridge(wire))
    expect(b"enveloped-data" in wire and SECRET.encode() not in wire, "ciphertext on the wire")

    delivered = site_b.receive(ALICE, [BOB], wire).copy_for(BOB)
    show("3. As delivered to Bob, with the verdict", abridge(delivered))
    expect(b"smime=pass" in delivered and SECRET.encode() in delivered, "readable mail with smime=pass")

    refused = site_a.submit(ALICE, [CAROL], letter(CAROL))
    show("4. Alice writes to Carol, who has no key. Nothing leaves, and Alice is told:",
         textwrap.fill(str(refused.reply), 100))
    expect(refused.reply.code == 550 and not refused.deliveries, "a refusal")

    lines = [("a", gateway_a, BOB), ("b", gateway_b, BOB), ("a", gateway_a, CAROL)]
    show("The gateways' logs", "\n".join(log_line(name, each, f"to=<{to}>") for name, each, to in lines))


def play_alias(site_a: Site, site_b: Site) -> None:
    """Uses the gateways of the scene before."""
    gateway_a = site_a.milter
    assert gateway_a
    sent = site_a.submit(ALICE, [TEAM], letter(TEAM))
    for_anna, wire = sent.copy_for(ANNA), sent.copy_for(BOB)
    delivered = site_b.receive(ALICE, [BOB], wire).copy_for(BOB)
    rows = [[ANNA, form_of(for_anna), ""],
            [BOB, form_of(wire), f"{form_of(delivered)}, {verdict_of(delivered)}"]]
    lines = [log_line("a", gateway_a, text) for text in (f"to=<{TEAM}>", "cipher=gost28147 stage=gate")]

    show(f"5. Alice writes to an alias ({ALIAS}).\n"
         "   Postfix expands it, and then the gate, sealgate's second pass, applies each member's rule:",
         table([["Member", "Leaves a.example's Postfix", "After b.example's sealgate"], *rows]) + "\n\n"
         + "\n".join(lines))
    expect(rows == [[ANNA, "readable", ""], [BOB, "encrypted", "readable, smime=pass"]],
           "readable mail for Anna, and signed and encrypted mail for Bob")


def follow_copy(wire: bytes, recipient: str, site_b: Site) -> list[str]:
    """Delivers a copy, and returns its row of the table, read from the mail as delivered."""
    expect(b"enveloped-data" in wire and SECRET.encode() not in wire, f"ciphertext for {recipient}")
    delivered = site_b.receive(ALICE, [recipient], wire).copy_for(recipient)
    header = email.message_from_bytes(delivered)
    opened = dict(re.findall(r"(\w+)=(\S+)", header.get("X-Sealgate-Decrypted", "")))
    verdict = verdict_of(delivered)
    profile, key = PARTNERS[recipient]
    expect(opened.get("profile") == profile and verdict == "smime=pass" and SECRET.encode() in delivered,
           f"readable {profile} mail with smime=pass for {recipient}")
    return [recipient, key, opened["profile"], opened["cipher"], str(header.get_param("micalg")),
            str(len(wire)), verdict]


def play_every_profile(keys: Path, site_a: Site, site_b: Site) -> None:
    authorities = {to: Authority(keys, f"Demo CA {kind[0]}", *kind) for to, kind in PARTNERS.items()}
    partners = [authority.issue(to) for to, authority in authorities.items()]
    site_a.start_gateway(OPEN_RULE, [authority.issue(ALICE) for authority in authorities.values()], partners)
    site_b.start_gateway(identities=partners)
    show("Now Alice has a key in every profile. The rule names none, so the recipient's key decides:",
         OPEN_RULE)

    sent = site_a.submit(ALICE, list(PARTNERS), letter(", ".join(PARTNERS)))
    show("6. Alice sends one mail to five people. Each gets a copy of their own:", table([
        ["Recipient", "Key", "Profile", "Cipher", "Signature's micalg", "Bytes", "Verdict"],
        *(follow_copy(sent.copy_for(to), to, site_b) for to in PARTNERS)]))


def interrupt(number: int, frame: object) -> None:
    """Exits once. A second Ctrl-C must not interrupt the clean-up."""
    handle_interruptions(signal.SIG_IGN)
    sys.exit(128 + number)


def handle_interruptions(handler: "signal._HANDLER") -> None:
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, handler)


def main() -> None:
    handle_interruptions(interrupt)
    try:
        with (tempfile.TemporaryDirectory(prefix="sealgate-") as keys,
              open_site("a.example", WITH_ALIAS, "postfix") as site_a,
              open_site("b.example", Tuning(gate=True), "postfix") as site_b):
            play_one_profile(Path(keys), site_a, site_b)
            play_alias(site_a, site_b)
            play_every_profile(Path(keys), site_a, site_b)
            handle_interruptions(signal.SIG_IGN)
    except HarnessError as error:
        sys.exit(f"demo: {error}")
    print("\nBoth sites are stopped, and their keys and queues are deleted.")


if __name__ == "__main__":
    main()
