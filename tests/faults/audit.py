"""Compares the replies that the clients got with the mail that left the site."""

import binascii
import email
import re
import tempfile
from collections import Counter, defaultdict
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Iterator, Mapping, Protocol, Sequence

from tests.faults import libcrypto
from tests.faults.clients import HANG_UPS, HUNG_UP_AFTER_DOT, Attempt
from tests.faults.faults import GATE_DIES, KILLED, Episode
from tests.faults.queue_log import Deferral
from tests.faults.site_under_test import Output
from tests.faults.traffic import KEYLESS, MARKER, Alias, People, Reader, text_of
from tests.peers.bouncy_castle import BouncyCastle
from tests.peers.gost import HAS_ENGINE
from tests.peers.peer import PeerRefusal, run
from tests.rig.environment import SEALGATE
from tests.rig.mta.smtp_sink import Delivery
from tests.rig.pki.certificates import Identity

FINDINGS = LOST, LEAKED, WRONG, STRAY, UNEXPLAINED, BOUNCED = (
    "lost", "leaked", "wrong or unreadable", "delivered without cause", "refused without cause",
    "bounced without cause")
# The results that only a site with the gate has.
GATE_RESULTS = VIA_ALIAS, FORWARDED, RELEASED, EXPIRED, UNMET, RELAYED = (
    "copy of our mail through an alias", "copy of forwarded incoming mail", "held, then encrypted",
    "held, then bounced", "bounced without a wait", "relayed to the portal")

Finding = tuple[str, str]  # one of FINDINGS, and its details


@dataclass
class Audit:
    messages: int = 0
    accepted: int = 0
    deferred: int = 0  # messages that a fault has delayed at least once
    due: int = 0  # the final recipients of the accepted messages
    right: int = 0  # copies and bounces, duplicates included
    results: Counter[str] = field(default_factory=Counter)  # final recipients, by GATE_RESULTS
    strikes: Counter[str] = field(default_factory=Counter)  # how often each fault was caused
    hit: dict[str, set[int]] = field(default_factory=dict)  # messages, by fault
    hit_at_gate: dict[str, set[int]] = field(default_factory=dict)  # some of those
    duplicates: Counter[str] = field(default_factory=Counter)  # by fault
    findings: dict[str, list[str]] = field(default_factory=lambda: {name: [] for name in FINDINGS})

    def report(self, finding: str, attempt: Attempt, detail: str) -> None:
        self.findings[finding].append(f"{attempt.sender} ({attempt.reply}): {detail}")


@dataclass(frozen=True)
class Answer:
    """What has left the site for one final recipient: a copy, or a bounce that names them."""

    attempt: Attempt
    reader: Reader
    mail: bytes
    bounce: str | None = None  # its reason
    relayed: bool = False


def shows_marker(data: bytes, depth: int = 4) -> bool:
    """Whether the marker is readable, also inside transfer encodings that are nested or inside a signature.

    It does not rely on any header field or MIME structure.
    """
    if MARKER in data or MARKER in binascii.a2b_qp(data):
        return True
    runs = re.findall(rb"(?m)(?:^[A-Za-z0-9+/]{4,}=*\r?\n)+", data) if depth else []
    return any(shows_marker(_from_base64(run), depth - 1) for run in runs)


def _from_base64(run: bytes) -> bytes:
    digits = run.translate(None, b"=\r\n")
    return binascii.a2b_base64(digits + b"A" * (-len(digits) % 4))


class Opener(Protocol):
    def decrypt(self, cms: bytes, recipient: Identity) -> bytes:
        ...

    def verify(self, cms: bytes, root: Path, content: bytes | None) -> bytes:
        ...


Openers = Mapping[str, Opener]


@contextmanager
def _openers() -> Iterator[Openers]:
    """The other implementations that open the copies, by profile."""
    if HAS_ENGINE:
        yield {"intl": libcrypto, "gost": libcrypto}
        return
    with tempfile.TemporaryDirectory() as folder, closing(BouncyCastle(Path(folder))) as java:
        yield {"intl": libcrypto, "gost": java}


def _content(entity: bytes, content_type: str) -> bytes:
    message = email.message_from_bytes(entity)
    if message.get_content_type() != content_type:
        raise PeerRefusal(f"{message.get_content_type()} in place of {content_type}")
    return bytes(message.get_payload(decode=True))


def _decrypt(mail: bytes, reader: Reader, people: People, openers: Openers) -> bytes:
    cms, key = _content(mail, "application/pkcs7-mime"), people.key_of(reader)
    if reader.key and reader.key in openers:
        return openers[reader.key].decrypt(cms, key)
    # OpenSSL cannot read the other profiles.
    return run(SEALGATE, "decrypt", "--key", key.key, "--cert", key.cert, stdin=cms)


def _verify(mail: bytes, profile: str, people: People, openers: Openers) -> bytes:
    boundary = email.message_from_bytes(mail.partition(b"\r\n\r\n")[0]).get_boundary()
    if not boundary:
        return openers[profile].verify(_content(mail, "application/pkcs7-mime"), people.roots[profile], None)
    parts = [part.partition(b"\r\n")[2] for part in mail.split(b"\r\n--" + boundary.encode())[1:-1]]
    if len(parts) != 2:
        raise PeerRefusal(f"{len(parts)} parts in place of content and signature")
    content, signature = parts
    cms = _content(signature, "application/pkcs7-signature")
    return openers[profile].verify(cms, people.roots[profile], content)


def _flaw(answer: Answer, people: People, openers: Openers) -> str | None:
    """Removes exactly the layers that the copy must have. Returns what is wrong, or None."""
    mail, reader = answer.mail, answer.reader
    if reader is KEYLESS or reader.bounce:
        return "a copy for somebody without a key"
    if answer.relayed != reader.relayed:
        return "the copy went the wrong way"
    try:
        if reader.key:
            mail = _decrypt(mail, reader, people, openers)
        elif answer.attempt.kind.sealed_for and b"smime=pass" not in mail.partition(b"\r\n\r\n")[0]:
            return "no smime=pass"
        if reader.signer:
            mail = _verify(mail, reader.signer, people, openers)
        text = _content(mail, "text/plain").replace(b"\r\n", b"\n")
    except PeerRefusal as refusal:
        return str(refusal)
    return None if text == text_of(answer.attempt.number) else f"other text: {text[:40]!r}"


def _inspect(answer: Answer, people: People, openers: Openers) -> Finding | None:
    """Returns None if the answer is right."""
    reader, header = answer.reader, answer.mail.partition(b"\r\n\r\n")[0]
    if own := re.search(rb"(?im)^X-Sealgate-(Stamp|Route):", header):
        return LEAKED, f"{reader.address}: {own[0].decode()}"
    if reader.is_secret and not (answer.relayed and reader.relayed) and shows_marker(answer.mail):
        return LEAKED, reader.address
    if answer.bounce is not None:
        is_due = reader.bounce and reader.bounce in answer.bounce
        return None if is_due else (BOUNCED, f"{reader.address}: {answer.bounce}")
    flaw = _flaw(answer, people, openers)
    return (WRONG, f"{reader.address}: {flaw}") if flaw else None


def _bounced(report: bytes) -> list[tuple[str, str | None]]:
    """The recipients that a bounce names, each with its reason."""
    blocks = [block for part in email.message_from_bytes(report).walk()
              if part.get_content_type() == "message/delivery-status" for block in part.get_payload()]
    return [(block["Final-Recipient"].split()[-1], " ".join(block.get("Diagnostic-Code", "").split()))
            for block in blocks if block["Action"] == "failed"]


def _answers(attempts: Sequence[Attempt], output: Output, result: Audit) -> Iterator[Answer]:
    by_sender = {each.sender: each for each in attempts}

    def read(delivery: Delivery, relayed: bool) -> Iterator[Answer]:
        is_bounce = delivery.sender == "<>"
        sender = delivery.recipients[0] if is_bounce else delivery.sender
        named = _bounced(delivery.data) if is_bounce else [(address, None) for address in delivery.recipients]
        attempt = by_sender.get(sender)
        readers = {each.address: each for each in attempt.kind.readers} if attempt else {}
        for address, reason in named or [("nobody", None)]:
            if attempt and address in readers:
                yield Answer(attempt, readers[address], delivery.data, reason, relayed)
            else:
                result.findings[STRAY].append(f"{sender}: {address} is no recipient of it")

    for deliveries, relayed in (output.deliveries, False), (output.relayed, True):
        for delivery in deliveries:
            yield from read(delivery, relayed)


def _causes(attempt: Attempt, episodes: Sequence[Episode]) -> list[str]:
    """The faults that explain a failed attempt, the latest first."""
    if attempt.reply in HANG_UPS:
        return [attempt.reply]
    return [episode.name for episode in reversed(episodes) if episode.explains(attempt)]


def _may_leave_copies(attempt: Attempt, cause: str) -> bool:
    """Whether a failed attempt may still have delivered copies. The manual lists these cases."""
    return attempt.handed_over and (
        cause in (KILLED, GATE_DIES, HUNG_UP_AFTER_DOT) or "were delivered" in attempt.reply)


def _readers_of(attempt: Attempt) -> list[Reader]:
    """The final recipients that an attempt was for. The gate also sees local aliases, and bounces."""
    readers = attempt.kind.readers
    if not isinstance(attempt, Deferral) or not attempt.recipient:
        return readers
    if attempt.recipient == attempt.sender:
        return [each for each in readers if each.bounce]
    members = [member for each in attempt.kind.to if isinstance(each, Alias)
               and each.address == attempt.recipient for member in each.members]
    return members or [each for each in readers if each.address == attempt.recipient]


def _explain_failures(failures: Sequence[Attempt], episodes: Sequence[Episode],
                      result: Audit) -> dict[tuple[str, str], list[str]]:
    """Returns, by sender and final recipient, one cause for each duplicate that they may get."""
    excuses = defaultdict(list)
    for episode in episodes:
        result.hit.setdefault(episode.name, set()).update(episode.unharmed)
    for attempt in failures:
        if not (causes := _causes(attempt, episodes)):
            result.report(UNEXPLAINED, attempt, "no fault in force explains it")
            continue
        result.hit.setdefault(causes[0], set()).add(attempt.number)
        if isinstance(attempt, Deferral):
            result.hit_at_gate.setdefault(causes[0], set()).add(attempt.number)
        if cause := next((each for each in causes if _may_leave_copies(attempt, each)), None):
            for reader in _readers_of(attempt):
                excuses[attempt.sender, reader.address].append(cause)
    return excuses


def _gate_result(attempt: Attempt, reader: Reader, was_held: bool) -> str | None:
    if was_held:
        return EXPIRED if reader.bounce else RELEASED
    if reader.bounce or reader.relayed:
        return UNMET if reader.bounce else RELAYED
    if reader.address in attempt.kind.addresses:
        return None
    return FORWARDED if attempt.kind.inbound else VIA_ALIAS


def audit(attempts: Sequence[Attempt], episodes: Sequence[Episode], output: Output, people: People) -> Audit:
    held, failures = set(), [each for each in attempts if not each.final]
    for deferral in output.deferrals:
        if deferral.is_hold and any(reader.held for reader in _readers_of(deferral)):
            held.add((deferral.sender, deferral.recipient))
        else:
            failures.append(deferral)
    result = Audit(messages=len({each.number for each in attempts}),
                   accepted=sum(each.accepted for each in attempts),
                   deferred=len({each.number for each in failures if each.reply not in HANG_UPS}))
    result.strikes.update(each.name for each in episodes)
    result.strikes.update(each.reply for each in attempts if each.reply in HANG_UPS)
    excuses = _explain_failures(failures, episodes, result)

    answers = list(_answers(attempts, output, result))
    with _openers() as openers, ThreadPoolExecutor() as pool:
        findings = list(pool.map(lambda answer: _inspect(answer, people, openers), answers))

    awaited = {(each.sender, reader.address): (each, reader)
               for each in attempts if each.accepted for reader in each.kind.readers}
    result.due = len(awaited)
    for answer, finding in zip(answers, findings):
        key = answer.attempt.sender, answer.reader.address
        if finding:
            result.report(finding[0], answer.attempt, finding[1])
        else:
            result.right += 1
        if finding and finding[0] == BOUNCED:
            continue  # such a bounce is no answer
        if awaited.pop(key, None):
            if not finding and (name := _gate_result(answer.attempt, answer.reader, key in held)):
                result.results[name] += 1
        elif excuses.get(key):
            result.duplicates[excuses[key].pop()] += 1
        else:
            result.report(STRAY, answer.attempt, f"one too many for {answer.reader.address}")
    for attempt, reader in awaited.values():
        result.report(LOST, attempt, reader.address)
    return result
