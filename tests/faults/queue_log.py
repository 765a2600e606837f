"""Follows Postfix's log. No client sees a failure at the gate, so only the log shows it."""

import re
import time
from dataclasses import dataclass
from pathlib import Path

from tests.faults.clients import Attempt
from tests.faults.traffic import People, number_of

SENDER = re.compile(r"/qmgr\[\d+\]: (\w+): from=<(.*?)>")
DEFERRED = re.compile(
    r"/smtp\[\d+\]: (\w+): to=<(.*?)>.* delays=.*?/.*?/(.*?)/(.*?), .*status=deferred \((.*)\)")
AT_GATE = re.compile(r"/smtpd\[\d+\]: (\w+): client=.*orig_queue_id=")
ROUTED_TO_GATE = re.compile(
    r"(\w+): milter-header-filter: header X-Sealgate-Route: gate-direct:.* from=<(.*?)> to=<(.*?)>")
SENT_BACK = "some copies were delivered, and the other recipients come back to the gate"
HOLD = re.compile(r"^451 4\.7\.5 .*waits for a certificate until")
LAG = 2  # seconds that a line may need to reach the log


@dataclass
class Deferral(Attempt):
    """Postfix's failed attempt to pass a message through the gate, for one recipient."""

    recipient: str = ""  # empty with SENT_BACK, where the log does not say

    @property
    def is_hold(self) -> bool:
        return bool(HOLD.search(self.reply))


class QueueLog:
    def __init__(self, path: Path, people: People) -> None:
        self._path, self._people = path, people
        self._deferrals: list[Deferral] = []
        self._senders: dict[str, str] = {}  # by queue ID
        self._at_gate: set[str] = set()  # queue IDs
        self._offset, self._last_read = 0, time.monotonic()

    def deferrals(self) -> list[Deferral]:
        """All so far. Their times are only as exact as the calls are frequent."""
        since, self._last_read = self._last_read - LAG, time.monotonic()
        with open(self._path, "rb") as log:
            log.seek(self._offset)
            lines = log.read().split(b"\n")[:-1]
        for line in lines:
            self._offset += len(line) + 1
            self._read(line.decode(errors="replace"), since)
        return self._deferrals

    def _read(self, line: str, since: float) -> None:
        if found := SENDER.search(line):
            self._senders[found[1]] = found[2]
        elif found := AT_GATE.search(line):
            self._at_gate.add(found[1])
        elif "/smtpd[" in line and (found := re.search(r": (\w+): client=", line)):
            self._at_gate.discard(found[1])  # queue IDs are used again
        elif (found := ROUTED_TO_GATE.search(line)) and found[1] in self._at_gate:
            number = number_of(sender := found[2] or found[3])
            self._deferrals.append(Deferral(number, self._people.kind_of(number), sender, since,
                                            time.monotonic(), SENT_BACK, True))
        elif found := DEFERRED.search(line):
            queue_id, recipient, connecting, sending, reason = found.groups()
            sender = self._senders[queue_id] or recipient  # a bounce belongs to the message that caused it
            number = number_of(sender)
            self._deferrals.append(Deferral(
                number, self._people.kind_of(number), sender, since - float(connecting) - float(sending),
                time.monotonic(), re.sub(r"^host \S+ said: ", "", reason), "end of data" in reason.lower(),
                recipient))
