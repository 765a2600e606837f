"""Clients that send the numbered messages all at once, and try again until one is accepted."""

import re
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass

from tests.faults.traffic import Kind, People, sender_of
from tests.rig.environment import HarnessError, Port
from tests.rig.mta.interface import Mta
from tests.rig.mta.smtp_client import Client

HANG_UPS = HUNG_UP_MIDWAY, HUNG_UP_AFTER_DOT = "client hung up midway", "client hung up after the final dot"
NO_KEY = r'^550 5\.7\.1 <nobody@partner\.example>: rule "partners" requires encryption'
MOST_ATTEMPTS = 150


@dataclass
class Attempt:
    number: int
    kind: Kind
    sender: str
    connected: float
    ended: float | None = None
    reply: str = ""  # or how the client hung up
    handed_over: bool = False  # the final dot was sent

    @property
    def accepted(self) -> bool:
        return self.reply.startswith("250 ")

    @property
    def final(self) -> bool:
        return self.accepted or bool(re.search(NO_KEY, self.reply))


class _Line:
    """A client's connection. It is reused for the next message if that goes to the same port."""

    def __init__(self) -> None:
        self.opened = 0.0
        self._open: tuple[Port, Client] | None = None

    def to(self, port: Port) -> Client:
        if not self._open or self._open[0] is not port:
            self.close()
            self.opened = time.monotonic()
            self._open = port, Client(port)
        return self._open[1]

    def close(self) -> None:
        if self._open:
            self._open[1].close()
        self._open = None


def _transact(client: Client, attempt: Attempt, message: bytes, hang_up: str | None) -> str:
    commands = [f"MAIL FROM:<{attempt.sender}>",
                *(f"RCPT TO:<{address}>" for address in attempt.kind.addresses), "DATA"]
    for command in commands:
        code, text = client.docmd(command)
        if code >= 400:
            return f"{code} {text.decode()}"
    data = message.replace(b"\r\n.", b"\r\n..")
    if hang_up == HUNG_UP_MIDWAY:
        client.send(data[:len(data) * (attempt.number % 5) // 4])  # from nothing to all but the dot
        return hang_up
    client.send(data + b".\r\n")
    attempt.handed_over = True
    if hang_up:
        return hang_up
    code, text = client.getreply()
    return f"{code} {text.decode()}"


class Clients:
    """They send as many messages as have been released."""

    def __init__(self, mta: Mta, people: People, count: int) -> None:
        self.attempts: list[Attempt] = []
        self.released = self.begun = 0
        self._tried: set[int] = set()
        self._mta, self._people = mta, people
        self._changed = threading.Condition()
        self._finishing = self._aborted = False
        self._pool = ThreadPoolExecutor(count)
        self._clients = [self._pool.submit(self._work) for _ in range(count)]

    def release(self, total: int) -> None:
        with self._changed:
            self.released = max(self.released, total)
            self._changed.notify_all()

    def keep_busy(self) -> None:
        """Releases one more message of each kind, if all have been tried."""
        if len(self._tried) == self.released:
            self.release(self.released + len(self._people.kinds))

    def check(self) -> None:
        """Raises the exception that stopped a client, if there is one."""
        for client in self._clients:
            if client.done():
                client.result()

    def finish(self) -> None:
        self._finishing = True
        self.release(0)
        for client in self._clients:
            client.result()

    def close(self) -> None:
        self._finishing = self._aborted = True
        self.release(0)
        self._pool.shutdown()

    def _next_number(self) -> int | None:
        with self._changed:
            self._changed.wait_for(lambda: self.begun < self.released or self._finishing)
            if self._aborted or self.begun == self.released:
                return None
            self.begun += 1
            return self.begun - 1

    def _work(self) -> None:
        with closing(_Line()) as line:
            while (number := self._next_number()) is not None:
                self._deliver(number, line)

    def _deliver(self, number: int, line: _Line) -> None:
        kind, message = self._people.kind_of(number), self._people.message(number)
        port = self._mta.inbound if kind.inbound else self._mta.submission
        hang_up = {3: HUNG_UP_MIDWAY, 7: HUNG_UP_MIDWAY, 12: HUNG_UP_AFTER_DOT}.get(number % 59)
        for count in range(MOST_ATTEMPTS):
            client = line.to(port)
            attempt = Attempt(number, kind, sender_of(number, kind, count), line.opened)
            self.attempts.append(attempt)
            attempt.reply = _transact(client, attempt, message, hang_up)
            hang_up = None if attempt.reply == hang_up else hang_up
            attempt.ended = time.monotonic()
            self._tried.add(number)
            if attempt.final or self._aborted:
                return
            line.close()
            time.sleep(min(0.2 * (count + 1), 1))
        raise HarnessError(f"message {number} is never accepted: {attempt.reply}")
