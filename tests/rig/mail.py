"""The addresses and text of the test mails, and functions that compose mail and check delivered mail."""

import re

from tests.peers.framing import parse

ALICE, ANNA = "alice@a.example", "anna@a.example"
BOB, BORIS = "bob@b.example", "boris@b.example"
CAROL, DAVE, ERIN = "carol@c.example", "dave@d.example", "erin@e.example"
MALLORY = "mallory@m.example"

SECRET = b"The account number is 40702810."
TEXT = b"Content-Type: text/plain; charset=us-ascii\r\n\r\n" + SECRET + b"\r\n"
OTHER_TEXT = b"Content-Type: text/plain\r\n\r\nPay to account 666 instead.\r\n"
EXPIRED = "--not-before 2020-01-01T00:00:00Z --days 30"
NOT_YET_VALID = "--not-before 2090-01-01T00:00:00Z --days 30"


def section(title, **keys):
    return "\n".join([f"[{title}]", *(f"{key.rstrip('_')} = {value}" for key, value in keys.items()), ""])


def rule(name="test", **keys):
    return section(f"rule {name}", **keys)


SIGN = rule(sign="required")
ENCRYPT = rule(encrypt="required")
PROTECT = rule(sign="required", encrypt="required")


def compose(entity=TEXT, author=ALICE, to=BOB, subject="Our contract", extra=""):
    """`extra` holds further fields, each with its CRLF. An `author` of None leaves From out."""
    origin = "" if author is None else f"From: {author}\r\n"
    return f"{extra}{origin}To: {to}\r\nSubject: {subject}\r\nMIME-Version: 1.0\r\n".encode() + entity


def without_supplied_fields(mail):
    """Sendmail gives a Date and a Message-Id to mail that has none."""
    header, gap, content = mail.partition(b"\r\n\r\n")
    supplied = rb"\r\n(Date: .* \+0001|Message-Id: <\d{12}\.\w+@mx\.\w+\.example>)(?=\r\n|$)"
    return re.sub(supplied, b"", header) + gap + content


def as_sent(delivered):
    """The mail without the fields that the site's MTA adds to every mail."""
    mail, count = re.subn(rb"(?m)^Received: .*\r\n(?:\t.*\r\n)*", b"", without_supplied_fields(delivered),
                          count=1)
    assert count == 1
    return mail


def not_decrypted(mail, cause="cannot-decrypt"):
    """The inbound mail as the gateway delivers it if it stays encrypted."""
    return f"X-Sealgate-Not-Decrypted: {cause}\r\n".encode() + mail


def fields(mail):
    """The header as it is written: (name, everything after the colon)."""
    header = (b"\r\n" + mail).partition(b"\r\n\r\n")[0].strip().decode(errors="surrogateescape")
    return [tuple(field.split(":", 1)) for field in re.split(r"\r\n(?![ \t])", header) if field]


def values(mail, name):
    return [" ".join(value.split()) for found, value in fields(mail) if found.lower() == name.lower()]


def body(mail):
    return (b"\r\n" + mail).partition(b"\r\n\r\n")[2]


def content_type(mail):
    return parse(mail).get_content_type()


def is_signed(mail):
    return (content_type(mail) == "multipart/signed"
            or parse(mail).get_param("smime-type") == "signed-data")


def is_encrypted(mail):
    return (parse(mail).get_param("smime-type") in ("enveloped-data", "authEnveloped-data")
            and SECRET not in mail)


def verdict(mail):
    """The first smime result as an RFC 8601 parser reads it, or None.

    There is one for each signature, all in one field, and only a pass may be followed by a pass.
    """
    bare = [re.sub(r'"(?:\\.|[^"\\])*"|\((?:\\.|[^()\\])*\)', " ", value)
            for value in values(mail, "Authentication-Results")]
    found = [results for value in bare if (results := re.findall(r"(?i);\s*smime\s*=\s*(\w+)", value))]
    if not found:
        return None
    [results] = found
    assert results[0] == "pass" or "pass" not in results
    return results[0]


def assert_refused(outcome, code, *words):
    """Asserts that the reply begins with `code` and contains the words, and that no mail has left."""
    assert str(outcome.reply).startswith(code), outcome.reply
    for word in words:
        assert word in outcome.reply.text
    assert outcome.deliveries == []


def flip(data, position):
    changed = bytearray(data)
    changed[position] ^= 1
    return bytes(changed)
