"""Sends mail through a real Postfix as fast as it goes, with sealgate or with the baseline milter.

smtp-source sends over 8 connections at a time, with a new connection for each message, and smtp-sink receives
the mail. The queue, the spool and the store are in memory.
"""

import base64
import math
import os
import random
import re
import socket
import subprocess
import time
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Iterator, Sequence

from bench.primitives import PROGRAMS
from tests.rig.environment import LOOPBACK, POSTFIX, HarnessError, Port, wait_until
from tests.rig.gateway import Milter
from tests.rig.mta.interface import Tuning
from tests.rig.mta.milter_client import Mail, running
from tests.rig.mta.postfix import Postfix

CONNECTIONS = 8


@dataclass
class Run:
    rate: float
    p99: float  # seconds from MAIL until the queue manager has the message; with the gate, in the last pass


class LeanPostfix(Postfix):
    """Runs without the key of fakeroot's daemon.

    With it, each stat() would wait for that daemon and slow the baseline down.
    """

    def _command(self, program: str) -> list[str]:
        *fakeroot, path = super()._command(program)
        return [*fakeroot, "env", "-u", "FAKEROOTKEY", path]


@contextmanager
def server(command: Sequence[str | Path], family: int, address: str | tuple[str, int]) -> Iterator[None]:
    def is_listening() -> bool:
        if process.poll() is not None:
            raise HarnessError(f"{command[0]} ended with {process.returncode}")
        with socket.socket(family) as probe:
            return probe.connect_ex(address) == 0

    with subprocess.Popen(command, env=tool_environment()) as process:
        try:
            wait_until(is_listening, lambda: f"{command[0]} does not listen")
            yield
        finally:
            process.kill()


def tool_environment() -> dict[str, str]:
    return {"LD_LIBRARY_PATH": str(POSTFIX / "usr/lib/postfix")}


def attachment(octets: int) -> bytes:
    """A body that looks like an encoded attachment."""
    return base64.encodebytes(random.Random(0).randbytes(octets // 78 * 57)).replace(b"\n", b"\r\n")


def numbered(address: str, count: int) -> list[str]:
    """The only kind of list that smtp-source can send to."""
    return [address, *(f"{number}{address}" for number in range(2, count + 1))]


class Load:
    """One Postfix. The milters use its milter socket one after the other."""

    def __init__(self, folder: Path, postfix: Postfix, sink: Port) -> None:
        self.postfix = postfix
        self._folder, self._sink, self._socket = folder, sink, folder / "milter.sock"

    def send(self, mail: Mail, count: int, inbound: bool = False, members: int = 0) -> Run:
        """The time runs until the sink has the last message.

        Several recipients must be `numbered`. `members` is the number of final recipients of an alias.
        """
        message, maillog = self._folder / "message", self.postfix.folder / "maillog"
        header = "".join(f"{name}:{value}\n" for name, value in mail.fields)
        message.write_bytes(f"{header}\n".encode() + mail.body.replace(b"\r\n", b"\n"))
        port = self.postfix.inbound if inbound else self.postfix.submission
        os.truncate(maillog, 0)
        started = time.monotonic()
        subprocess.run([POSTFIX / "usr/sbin/smtp-source", "-s", str(CONNECTIONS), "-m", str(count), "-F",
                        message, "-M", "client.example", "-f", mail.sender, "-t", mail.recipients[0], "-r",
                        str(len(mail.recipients)), str(port)],
                       env=tool_environment(), check=True)
        self.postfix.drain()
        elapsed = time.monotonic() - started

        def delays() -> list[str]:
            sent = rf"\]:{self._sink.number}, .* delays=([\d.]+)/.* status=sent "
            return re.findall(sent, self.postfix.log())

        due = count * (members or len(mail.recipients))
        wait_until(lambda: len(delays()) == due, lambda: f"mail was lost:\n{self.postfix.log()[-4000:]}")
        return Run(count / elapsed, sorted(map(float, delays()))[math.ceil(0.99 * due) - 1])

    @contextmanager
    def baseline(self) -> Iterator[None]:
        self._socket.unlink(missing_ok=True)
        with server([PROGRAMS / "baseline", f"unix:{self._socket}"], socket.AF_UNIX, str(self._socket)):
            yield

    @contextmanager
    def sealgate(self, policy: Path) -> Iterator[Milter]:
        self._socket.unlink(missing_ok=True)
        self._socket.symlink_to(policy.with_name("milter.sock"))
        with running(policy) as milter:
            yield milter


def messages_for(seconds: float, trial: Run) -> int:
    """How many messages are needed to fill the time."""
    return max(CONNECTIONS, round(trial.rate * seconds))


@contextmanager
def open_load(folder: Path, tuning: Tuning = Tuning()) -> Iterator[Load]:
    user = ["-u", "nobody"] if os.geteuid() == 0 else []
    milter = folder / "milter.sock"
    tuning = replace(tuning, postfix=f"delay_logging_resolution_limit = 6\n{tuning.postfix}")
    with (closing(Port()) as sink,
          server([POSTFIX / "usr/sbin/smtp-sink", *user, "-h", "sink.example", str(sink), "256"],
                 socket.AF_INET, (LOOPBACK, sink.number)),
          closing(LeanPostfix(folder / "postfix", "mx.example", milter, sink, tuning)) as postfix):
        postfix.start()
        yield Load(folder, postfix, sink)
