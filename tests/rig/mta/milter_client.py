"""The MTA's side of the milter protocol, for tests and benchmarks that talk to the milter without an MTA."""

import socket
import struct
import time
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Iterator, Sequence

from tests.rig.environment import HarnessError
from tests.rig.gateway import Milter

VERSION, ALL_ACTIONS, ALL_STEPS = 6, 0x1ff, 0x1fffff
CHUNK = 65535
VERDICTS = b"acdrty"


@dataclass
class Mail:
    sender: str
    recipients: Sequence[str]
    fields: list[tuple[str, str]]  # each value with its leading space
    body: bytes

    def field(self, name: str) -> str:
        return "".join(value for found, value in self.fields if found.lower() == name.lower())


class Refused(HarnessError):
    """The milter refused the mail. The argument is its reply."""


def compose(sender: str, recipients: Sequence[str], body: bytes, content_type: str = "text/plain",
            blind: bool = False) -> Mail:
    to = "undisclosed-recipients:;" if blind else ",\n ".join(recipients)
    fields = {"From": sender, "To": to, "Subject": "Bench", "MIME-Version": "1.0",
              "Content-Type": content_type}
    return Mail(sender, recipients, [(name, f" {value}") for name, value in fields.items()], body)


def _packet(command: bytes, data: bytes = b"") -> bytes:
    return struct.pack(">I", len(data) + 1) + command + data


def _strings(*words: str) -> bytes:
    return b"".join(word.encode() + b"\0" for word in words)


def _edit(fields: list[tuple[str, str]], command: bytes, data: bytes) -> None:
    """Adds (h), inserts (i) or deletes (m) a field."""
    index, data = (len(fields), data) if command == b"h" else (int.from_bytes(data[:4], "big"), data[4:])
    name, value, _ = data.decode().split("\0")
    if command == b"m":
        del fields[[at for at, field in enumerate(fields) if field[0].lower() == name.lower()][index - 1]]
    else:
        fields.insert(index, (name, value))


class Connection:
    """A connection to a milter on a Unix socket. The milter answers only MAIL and the end of a message."""

    def __init__(self, milter: Milter, submitted: bool) -> None:
        self._socket = socket.socket(socket.AF_UNIX)
        self._socket.connect(str(milter.policy.with_name("milter.sock")))
        self._input = self._socket.makefile("rb")
        self._socket.sendall(_packet(b"O", struct.pack(">III", VERSION, ALL_ACTIONS, ALL_STEPS)))
        self._read()
        self._socket.sendall(
            _packet(b"D", b"C" + _strings("{daemon_name}", "ORIGINATING" if submitted else "MX"))
            + _packet(b"C", _strings("client.example") + b"4\0\x19" + _strings("192.0.2.1")))

    def close(self) -> None:
        self._socket.sendall(_packet(b"Q"))
        self._input.close()
        self._socket.close()

    def begin(self, mail: Mail) -> None:
        """Sends everything except the end of the message."""
        self._socket.sendall(_packet(b"M", _strings(f"<{mail.sender}>")))
        self._expect_continue()
        for recipient in mail.recipients:
            self._socket.sendall(_packet(b"R", _strings(f"<{recipient}>")))
        self._socket.sendall(b"".join(_packet(b"L", _strings(*field)) for field in mail.fields))
        for start in range(0, len(mail.body), CHUNK):
            self._socket.sendall(_packet(b"B", mail.body[start:start + CHUNK]))

    def abort(self) -> None:
        self._socket.sendall(_packet(b"A"))

    def send(self, mail: Mail) -> Mail:
        """Returns the original mail with the milter's changes."""
        self.begin(mail)
        self._socket.sendall(_packet(b"E"))
        fields, removed = list(mail.fields), set()
        pieces: list[bytes] = []
        while True:
            command, data = self._read()
            if command == b"c":
                return Mail(mail.sender, [each for each in mail.recipients if each not in removed], fields,
                            b"".join(pieces) if pieces else mail.body)
            if command in VERDICTS:
                raise Refused(repr(command + data))
            if command == b"b":
                pieces.append(data)
            elif command == b"-":
                removed.add(data.decode().strip("<>\0"))
            elif command in b"him":
                _edit(fields, command, data)

    def _read(self) -> tuple[bytes, bytes]:
        packet = self._input.read(int.from_bytes(self._input.read(4), "big"))
        if not packet:
            raise HarnessError("the milter hung up")
        return packet[:1], packet[1:]

    def _expect_continue(self) -> None:
        command, data = self._read()
        if command != b"c":
            raise Refused(repr(command + data))


@contextmanager
def running(policy: Path) -> Iterator[Milter]:
    with closing(Milter(policy)) as milter:
        milter.wait_for("listening on")
        yield milter


def send(milter: Milter, mail: Mail, submitted: bool) -> Mail:
    with closing(Connection(milter, submitted)) as connection:
        return connection.send(mail)


def check_opened(mail: Mail) -> None:
    if "smime=pass" not in mail.field("Authentication-Results") or not mail.field("X-Sealgate-Decrypted"):
        raise HarnessError(f"the mail was not decrypted and verified: {mail.fields[:3]}")


def processor_time(milter: Milter) -> float:
    """The milter's processor time in seconds, for all its threads, including those that have ended."""
    return time.clock_gettime(~milter.process.pid << 3 | 2)  # Linux's clock id for a process's CPU time


def memory_mib(milter: Milter, name: str) -> float:
    """VmHWM is the peak, and VmRSS what is resident now."""
    lines = Path(f"/proc/{milter.process.pid}/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(f"{name}:")) / 1024
