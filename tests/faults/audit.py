"""Compares the replies that the clients got with the mail that left the site."""

import binascii
import email
import re
import tempfile
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Iterable, Iterator, Mapping, Protocol, Sequence

from tests.faults import libcrypto
from tests.faults.clients import HANG_UPS, HUNG_UP_AFTER_DOT, Attempt
from tests.faults.faults import KILLED, Episode
from tests.faults.traffic import KEYLESS, MARKER, People, Reader, kind_of, text_of
from tests.peers.bouncy_castle import BouncyCastle
from tests.peers.gost import HAS_ENGINE
from tests.peers.peer import PeerRefusal, run
from tests.rig.environment import SEALGATE
from tests.rig.mta.smtp_sink import Delivery
from tests.rig.pki.certificates import Identity

LOST, LEAKED, WRONG, STRAY, UNEXPLAINED = (
    "lost", "leaked", "wrong or unreadable", "delivered without cause", "refused without cause")
FINDINGS = (LOST, LEAKED, WRONG, STRAY, UNEXPLAINED)


@dataclass
class Audit:
    messages: int = 0
    accepted: int = 0
    deferred: int = 0  # messages that got a 4xx at least once
    due: int = 0  # the recipients of the accepted messages
    opened: int = 0  # copies, duplicates included
    strikes: Counter[str] = field(default_factory=Counter)  # how often each fault was caused
    hit: dict[str, set[int]] = field(default_factory=dict)  # messages, by fault
    duplicates: Counter[str] = field(default_factory=Counter)  # by fault
    findings: dict[str, list[str]] = field(default_factory=lambda: {name: [] for name in FINDINGS})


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


def _flaw(mail: bytes, number: int, reader: Reader, people: People, openers: Openers) -> str | None:
    """Removes exactly the layers that the copy must have. Returns what is wrong, or None."""
    if reader is KEYLESS:
        return "a copy for somebody without a key"
    try:
        if reader.key:
            mail = _decrypt(mail, reader, people, openers)
        elif kind_of(number).inbound and b"smime=pass" not in mail.partition(b"\r\n\r\n")[0]:
            return "no smime=pass"
        if reader.signer:
            mail = _verify(mail, reader.signer, people, openers)
        text = _content(mail, "text/plain").replace(b"\r\n", b"\n")
    except PeerRefusal as refusal:
        return str(refusal)
    return None if text == text_of(number) else f"other text: {text[:40]!r}"


def _inspect(mail: bytes, number: int, reader: Reader, people: People,
             openers: Openers) -> tuple[str, str] | None:
    """Returns the problem and its details, or None if the copy is right."""
    if reader.key and shows_marker(mail):
        return LEAKED, reader.address
    flaw = _flaw(mail, number, reader, people, openers)
    return (WRONG, f"{reader.address}: {flaw}") if flaw else None


def _cause(attempt: Attempt, episodes: Sequence[Episode]) -> str | None:
    if attempt.reply in HANG_UPS:
        return attempt.reply
    return next((episode.name for episode in reversed(episodes) if episode.explains(attempt)), None)


def _may_leave_copies(attempt: Attempt, cause: str | None) -> bool:
    """Whether a failed attempt may still have delivered copies. The manual lists these cases."""
    return attempt.handed_over and (cause in (KILLED, HUNG_UP_AFTER_DOT) or "were delivered" in attempt.reply)


def audit(attempts: Sequence[Attempt], episodes: Sequence[Episode], deliveries: Iterable[Delivery],
          people: People) -> Audit:
    result = Audit(messages=len({each.number for each in attempts}),
                   accepted=sum(each.accepted for each in attempts),
                   deferred=len({each.number for each in attempts if each.reply.startswith("4")}))
    result.strikes.update(each.name for each in episodes)
    result.strikes.update(each.reply for each in attempts if each.reply in HANG_UPS)
    by_sender = {each.sender: each for each in attempts}
    causes = {each.sender: _cause(each, episodes) for each in attempts if not each.final}
    arrived: set[tuple[str, str]] = set()

    def report(finding: str, attempt: Attempt, detail: str) -> None:
        result.findings[finding].append(f"{attempt.sender} ({attempt.reply}): {detail}")

    def check_copy(attempt: Attempt, reader: Reader, finding: tuple[str, str] | None) -> None:
        cause = causes.get(attempt.sender)
        if finding:
            report(finding[0], attempt, finding[1])
        else:
            result.opened += 1
        if (attempt.sender, reader.address) in arrived:
            report(STRAY, attempt, f"{reader.address} got it twice")
        elif cause and _may_leave_copies(attempt, cause):
            result.duplicates[cause] += 1
        elif not attempt.accepted:
            report(STRAY, attempt, reader.address)
        arrived.add((attempt.sender, reader.address))

    copies = []
    with _openers() as openers, ThreadPoolExecutor() as pool:
        for delivery in deliveries:
            attempt = by_sender.get(delivery.sender)
            readers = {each.address: each for each in kind_of(attempt.number).readers} if attempt else {}
            for address in delivery.recipients:
                if attempt and address in readers:
                    reader = readers[address]
                    inspection = pool.submit(_inspect, delivery.data, attempt.number, reader, people, openers)
                    copies.append((attempt, reader, inspection))
                else:
                    result.findings[STRAY].append(f"{delivery.sender}: {address} is no recipient of it")
    for attempt, reader, inspection in copies:
        check_copy(attempt, reader, inspection.result())

    for episode in episodes:
        result.hit.setdefault(episode.name, set()).update(episode.unharmed)
    for attempt in attempts:
        if attempt.accepted:
            result.due += len(kind_of(attempt.number).readers)
            for reader in kind_of(attempt.number).readers:
                if (attempt.sender, reader.address) not in arrived:
                    report(LOST, attempt, reader.address)
        elif cause := causes.get(attempt.sender):
            result.hit.setdefault(cause, set()).add(attempt.number)
        elif not attempt.final:
            report(UNEXPLAINED, attempt, "no fault in force explains it")
    return result
