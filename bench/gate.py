"""Measures messages per second through a Postfix with the gate.

The baseline is the same Postfix with a milter that only returns the body, and sets the route at the gate. The
last rows compare it with a Postfix without the gate. The messages have 10 kB, and the keys are RSA-2048.
"""

import re
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Iterator, Sequence

from bench.load import CONNECTIONS, Load, attachment, messages_for, numbered, open_load
from bench.milter import namesake
from bench.report import Row, number
from tests.rig.environment import HarnessError
from tests.rig.gateway import write_policy
from tests.rig.mta.interface import Tuning
from tests.rig.mta.milter_client import compose, processor_time
from tests.rig.pki.certificates import Authority

ALICE, UNIT = "alice@a.example", "messages a second"
PEOPLE = numbered("bob@b.example", 50)
BODY = attachment(10_000)


@dataclass(frozen=True)
class Case:
    work: str
    recipients: int  # the first so many of PEOPLE
    sealed: int  # how many of them get signed and encrypted mail
    alias: bool = False
    one_certificate: bool = False  # for their whole domain

    @property
    def name(self) -> str:
        return f"{self.work}, {self.recipients} recipient{'s' * (self.recipients > 1)}"

    @property
    def addresses(self) -> Sequence[str]:
        return [f"team{self.recipients}@a.example"] if self.alias else PEOPLE[:self.recipients]

    @property
    def is_done_at_gate(self) -> bool:
        return self.alias or self.sealed < self.recipients


DIRECT = [Case("sign, encrypt", count, count) for count in (1, 50)]
CASES = [*(Case("no protection", count, 0) for count in (1, 50)), *DIRECT,
         *(Case("alias", count, count, alias=True) for count in (1, 50)),
         Case("alias, domain certificate", 50, 50, alias=True, one_certificate=True),
         *(Case("split", count, count // 2) for count in (2, 50))]
ALIASES = " ".join(f"{{team{count}@a.example = {', '.join(PEOPLE[:count])}}}" for count in (1, 50))


class Bench:
    def __init__(self, folder: Path, seconds: float) -> None:
        self._folder, self._seconds = folder, seconds
        authority = Authority(folder, "Bench CA", "intl", "rsa2048")
        self._alice, bob = authority.issue(ALICE), authority.issue("bob@b.example")
        self._people = [namesake(authority, bob, address) for address in PEOPLE]

    def _policy(self, load: Load, case: Case) -> Path:
        sections = (f"[rule sealed]\nto = {', '.join(PEOPLE[:case.sealed]) or 'nobody@b.example'}\n"
                    "sign = required\nencrypt = required\n")
        if case.one_certificate:
            sections += f"[peer b]\naddresses = *@b.example\ncert = {self._people[0].cert}\n"
        mta = load.postfix
        gate = {"gate": mta.gate, "reinject_inbound": mta.reinject_inbound} if mta.has_gate else {}
        return write_policy(Path(tempfile.mkdtemp(dir=self._folder)), "a.example", sections, [self._alice],
                            [] if case.one_certificate else self._people,
                            settings={"reinject": mta.reinject, **gate})

    def _rate(self, load: Load, case: Case) -> tuple[float, int]:
        """Returns the rate of the last of three runs, and the number of messages in all of them."""
        mail, count, total = compose(ALICE, case.addresses, BODY), CONNECTIONS, 0
        for seconds in self._seconds / 8, self._seconds, 0:
            run, total = load.send(mail, count, members=case.recipients), total + count
            count = messages_for(seconds, run)
        return run.rate, total

    def baseline(self, load: Load, case: Case) -> float:
        with load.baseline():
            return self._rate(load, case)[0]

    def sealgate(self, load: Load, case: Case) -> tuple[float, dict[str, str]]:
        """Returns the rate, and the further columns."""
        with load.sealgate(self._policy(load, case)) as milter:
            before = processor_time(milter)
            rate, total = self._rate(load, case)
            cost = (processor_time(milter) - before) / total
        at_gate = ["stage=gate" in line for line in re.findall(r"action=sign\+encrypt .*", milter.log())]
        if at_gate != [case.is_done_at_gate] * total * case.sealed:
            raise HarnessError(f"not every message got {case.name}:\n{milter.log()[-4000:]}")
        return rate, {"Milter's CPU, ms": number(cost * 1000)}


def measure(only: str, seconds: float) -> Iterator[Row]:
    """The runs that a ratio compares follow each other, because a machine's speed changes over time."""
    tuning = Tuning(gate=True, postfix=f"virtual_alias_maps = inline:{{{ALIASES}}}")
    with (tempfile.TemporaryDirectory(prefix="sealgate-bench-", dir="/dev/shm") as folder,
          open_load(Path(folder, "two"), tuning) as two_passes, open_load(Path(folder, "one")) as one_pass):
        bench, second_pass = Bench(Path(folder), seconds), []
        for case in (case for case in CASES if only in f"gate: {case.name}"):
            baseline = bench.baseline(two_passes, case)
            ours, more = bench.sealgate(two_passes, case)
            yield Row(f"gate: {case.name}", UNIT, ours, "baseline", baseline, None, more)
            if case in DIRECT:
                alone, least = bench.sealgate(one_pass, case)[0], bench.baseline(one_pass, case)
                more = {"The baseline's ratio": f"{baseline / least:.2f}"}
                second_pass.append(
                    Row(f"second pass: {case.name}", UNIT, ours, "without the gate", alone, None, more))
        yield from second_pass
