"""Measures messages per second through a real Postfix. The baseline is a milter that only returns the body.

All mail has one sender, so the caches are warm. The certificates are issued by an intermediate CA, and
revocation checking is off. In both directions, the baseline gets the unprotected message, which is smaller.
"""

import dataclasses
import re
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Iterator

from bench.load import Load, Run, attachment, messages_for, open_load
from bench.report import Row, number
from tests.rig.environment import HarnessError
from tests.rig.gateway import write_policy
from tests.rig.mta.milter_client import Mail, check_opened, compose, memory_mib, processor_time, running, send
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


class Bench:
    def __init__(self, load: Load, seconds: float) -> None:
        self._load, self._seconds = load, seconds

    def _warm_up(self, mail: Mail, inbound: bool, size: Size) -> int:
        """Returns how many messages are needed to fill the measuring time."""
        return messages_for(self._seconds, self._load.send(mail, size.warm_up, inbound))

    def baseline(self, mail: Mail, size: Size) -> Run:
        with self._load.baseline():
            return self._load.send(mail, self._warm_up(mail, False, size))

    def sealgate(self, policy: Path, mail: Mail, work: Work, size: Size) -> tuple[Run, float, float]:
        """Also returns the milter's processor seconds for a message, and its peak memory in MiB."""
        with self._load.sealgate(policy) as milter:
            count = self._warm_up(mail, work.inbound, size)
            before = processor_time(milter)
            run = self._load.send(mail, count, work.inbound)
            cost, peak = (processor_time(milter) - before) / count, memory_mib(milter, "VmHWM")
        if len(re.findall(work.logged, milter.log())) != size.warm_up + count:
            raise HarnessError(f"not every message got {work.name}:\n{milter.log()[-4000:]}")
        return run, cost, peak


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
    return compose(ALICE, [recipient], attachment(size.octets))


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
          open_load(Path(folder)) as load):
        bench = Bench(load, seconds)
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
