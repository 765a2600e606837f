"""Measures messages per second through a real Postfix. The baseline is a milter that only returns the body.

smtp-source sends over 8 connections at a time, with a new connection for each message, and smtp-sink receives
the mail. The queue, the spool and the store are in memory. All mail has one sender, so the caches are warm.
The certificates are issued by an intermediate CA, and revocation checking is off. In both directions, the
baseline gets the unprotected message, which is the smaller one.
"""

import base64
import dataclasses
import math
import os
import random
import re
import socket
import subprocess
import tempfile
import time
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Iterator, Sequence

from bench.primitives import PROGRAMS
from bench.report import Row, number
from tests.rig.environment import LOOPBACK, POSTFIX, HarnessError, Port, wait_until
from tests.rig.gateway import write_policy
from tests.rig.mta.interface import Tuning
from tests.rig.mta.milter_client import Mail, check_opened, compose, memory_mib, processor_time, running, send
from tests.rig.mta.postfix import Postfix
from tests.rig.pki.certificates import Authority

ALICE, BOB, CAROL = "alice@a.example", "bob@b.example", "carol@b.example"
RULES = f"""\
[rule sealed]
to = {BOB}
sign = required
encrypt = required

[rule signed]
to = {CAROL}
sign = required
"""
ALGORITHMS = {"intl": "rsa2048", "gost": "gost256", "sm": "sm2", "bign": "bign128", "dstu": "dstu257"}
CONNECTIONS = 8


@dataclass(frozen=True)
class Size:
    name: str
    octets: int
    warm_up: int  # messages


@dataclass(frozen=True)
class Work:
    name: str
    recipient: str
    inbound: bool
    logged: str  # a pattern for the milter's line about each message


SEAL = Work("sign, encrypt", BOB, False, r"action=sign\+encrypt ")
OPEN = Work("decrypt, verify", BOB, True, r"action=decrypt.* smime=pass ")
SIGN = Work("sign", CAROL, False, r"action=sign ")
TARGETS = {Size("10 kB", 10_000, 96): {SEAL: 0.9, OPEN: 0.9},
           Size("1 MB", 1_000_000, 16): {SEAL: 0.5, OPEN: 0.5, SIGN: 0.7}}


@dataclass
class Run:
    rate: float
    p99: float  # seconds from MAIL until the queue manager has the message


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


class Bench:
    """One Postfix. The milters use its milter socket one after the other."""

    def __init__(self, folder: Path, postfix: Postfix, seconds: float) -> None:
        self._folder, self._postfix, self._seconds = folder, postfix, seconds
        self._socket = folder / "milter.sock"

    def _send(self, mail: Mail, inbound: bool, count: int) -> Run:
        """The time runs until the sink has the last message."""
        message, maillog = self._folder / "message", self._postfix.folder / "maillog"
        header = "".join(f"{name}:{value}\n" for name, value in mail.fields)
        message.write_bytes(f"{header}\n".encode() + mail.body.replace(b"\r\n", b"\n"))
        os.truncate(maillog, 0)
        started = time.monotonic()
        subprocess.run([POSTFIX / "usr/sbin/smtp-source", "-s", str(CONNECTIONS), "-m", str(count), "-F",
                        message, "-M", "client.example", "-f", mail.sender, "-t", mail.recipients[0],
                        str(self._postfix.inbound if inbound else self._postfix.submission)],
                       env=tool_environment(), check=True)
        self._postfix.drain()
        elapsed = time.monotonic() - started

        def delays() -> list[str]:
            return re.findall(r" delays=([\d.]+)/.* status=sent ", self._postfix.log())

        wait_until(lambda: len(delays()) == count, lambda: f"mail was lost:\n{self._postfix.log()[-4000:]}")
        return Run(count / elapsed, sorted(map(float, delays()))[math.ceil(0.99 * count) - 1])

    def _warm_up(self, mail: Mail, inbound: bool, size: Size) -> int:
        """Returns how many messages are needed to fill the measuring time."""
        return max(CONNECTIONS, round(self._send(mail, inbound, size.warm_up).rate * self._seconds))

    def baseline(self, mail: Mail, size: Size) -> Run:
        self._socket.unlink(missing_ok=True)
        with server([PROGRAMS / "baseline", f"unix:{self._socket}"], socket.AF_UNIX, str(self._socket)):
            return self._send(mail, False, self._warm_up(mail, False, size))

    def sealgate(self, policy: Path, mail: Mail, work: Work, size: Size) -> tuple[Run, float, float]:
        """Also returns the milter's processor seconds for a message, and its peak memory in MiB."""
        self._socket.unlink(missing_ok=True)
        self._socket.symlink_to(policy.with_name("milter.sock"))
        with running(policy) as milter:
            count = self._warm_up(mail, work.inbound, size)
            before = processor_time(milter)
            run = self._send(mail, work.inbound, count)
            cost, peak = (processor_time(milter) - before) / count, memory_mib(milter, "VmHWM")
        if len(re.findall(work.logged, milter.log())) != size.warm_up + count:
            raise HarnessError(f"not every message got {work.name}:\n{milter.log()[-4000:]}")
        return run, cost, peak


@contextmanager
def open_bench(folder: Path, seconds: float) -> Iterator[Bench]:
    user = ["-u", "nobody"] if os.geteuid() == 0 else []
    milter, tuning = folder / "milter.sock", Tuning(postfix="delay_logging_resolution_limit = 6")
    with (closing(Port()) as sink,
          server([POSTFIX / "usr/sbin/smtp-sink", *user, "-h", "sink.example", str(sink), "256"],
                 socket.AF_INET, (LOOPBACK, sink.number)),
          closing(LeanPostfix(folder / "postfix", "mx.example", milter, sink, tuning)) as postfix):
        postfix.start()
        yield Bench(folder, postfix, seconds)


def write_policies(folder: Path, profile: str) -> tuple[Path, Path]:
    """Writes the policies of the sending site and of the receiving site, which learns the sender's
    certificate."""
    folder.mkdir()
    root = Authority(folder, "Bench root", profile, ALGORITHMS[profile])
    authority = Authority(folder, "Bench CA", profile, ALGORITHMS[profile], root)
    alice, bob = authority.issue(ALICE), authority.issue(BOB)
    intermediate = dataclasses.replace(bob, cert=authority.cert)
    return (write_policy(folder / "a", "a.example", RULES, [alice], [bob, intermediate]),
            write_policy(folder / "b", "b.example", "", [bob]))


def letter(recipient: str, size: Size) -> Mail:
    """A mail whose body looks like an encoded attachment."""
    text = base64.encodebytes(random.Random(0).randbytes(size.octets // 78 * 57))
    return compose(ALICE, [recipient], text.replace(b"\n", b"\r\n"))


def proven_sample(sending: Path, receiving: Path, mail: Mail, work: Work) -> Mail:
    """Returns the mail as it leaves the sending site, after the receiving site has checked its protection."""
    with running(sending) as sender, running(receiving) as receiver:
        protected = send(sender, mail, submitted=True)
        arrived = send(receiver, protected, submitted=False)
    if work != SIGN:
        check_opened(arrived)
    if "smime=pass" not in arrived.field("Authentication-Results") or mail.body not in arrived.body:
        raise HarnessError(f"the mail did not arrive as it was sent: {arrived.fields[:3]}")
    return protected


def measure(only: str, seconds: float) -> Iterator[Row]:
    """The baseline is measured again for each profile, because a machine's speed changes over time."""
    profiles = [profile for profile in ALGORITHMS if only in profile]
    with (tempfile.TemporaryDirectory(prefix="sealgate-bench-", dir="/dev/shm") as folder,
          open_bench(Path(folder), seconds) as bench):
        for profile in profiles:
            sending, receiving = write_policies(Path(folder, profile), profile)
            for size, targets in TARGETS.items():
                baseline = bench.baseline(letter(BOB, size), size)
                for work, target in targets.items():
                    mail = letter(work.recipient, size)
                    protected = proven_sample(sending, receiving, mail, work)
                    run, cost, peak = (bench.sealgate(receiving, protected, work, size) if work.inbound
                                       else bench.sealgate(sending, mail, work, size))
                    yield Row(f"{profile}: {work.name}, {size.name}", "messages a second", run.rate,
                              "baseline", baseline.rate, target,
                              {"p99, ms": f"{number(run.p99 * 1000)}; baseline {number(baseline.p99 * 1000)}",
                               "Milter's CPU, ms": number(cost * 1000), "Peak, MiB": number(peak)})
