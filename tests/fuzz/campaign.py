"""campaign.py PROGRAMS WORK SECONDS [TARGET...]: fuzzes until each target has had SECONDS of CPU time.

WORK holds seeds/, and gets corpus/, findings/, logs/, the ledger `runs` and its sums in STATUS. The targets
take turns, and go on after a finding. Runs that are already in the ledger count.
"""

import json
import math
import os
import re
import subprocess
import sys
import time
from pathlib import Path

# Each target, with the size of its longest input.
TARGETS = {"cms": 16384, "keys": 8192, "smime": 8192, "policy": 4096, "smtp": 4096, "answers": 4096,
           "subject": 2048, "csv": 2048, "stamp": 1024, "aliases": 2048, "backup": 8192}
AT_ONCE = 2
TURN = 300  # seconds of wall time
HANG = 60


class Campaign:
    def __init__(self, programs, work, seconds, targets):
        self.programs, self.work, self.seconds, self.targets = programs, work, seconds, targets
        self.ledger, self.running = work / "runs", {}
        self.ledger.touch()

    def runs(self, target):
        runs = map(json.loads, self.ledger.read_text().splitlines())
        return [run for run in runs if run["target"] == target]

    def spent(self, target):
        return sum(run["cpu"] for run in self.runs(target))

    def start(self, target):
        corpus, findings, logs = (self.work / kind / target for kind in ("corpus", "findings", "logs"))
        for folder in (corpus, findings, logs):
            folder.mkdir(parents=True, exist_ok=True)
        log = logs / f"{time.time():.1f}"
        turn = min(TURN, max(math.ceil(self.seconds - self.spent(target)), 10))
        with log.open("wb") as output:
            process = subprocess.Popen(
                [self.programs / target, f"-max_total_time={turn}", f"-max_len={TARGETS[target]}",
                 "-len_control=0", f"-timeout={HANG}", f"-artifact_prefix={findings}/",
                 "-print_final_stats=1", corpus, self.work / "seeds" / target],
                stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL, stderr=output,
                env={**os.environ, "FUZZ_KEYS": str(self.work / "seeds/people"), "G_SLICE": "always-malloc",
                     "UBSAN_OPTIONS": "print_stacktrace=1"})
        self.running[process.pid] = process, target, log

    def finish_one(self):
        pid, status, usage = os.wait3(0)
        process, target, log = self.running.pop(pid)
        process.returncode = os.waitstatus_to_exitcode(status)
        text = log.read_text(errors="replace")

        def last(pattern):
            return int([0, *re.findall(pattern, text)][-1])

        run = {"target": target, "cpu": usage.ru_utime + usage.ru_stime, "status": process.returncode,
               "executions": last(r"number_of_executed_units: (\d+)"), "edges": last(r" cov: (\d+)"),
               "log": str(log)}
        if "\tINITED " not in text:
            # The target did not fuzz, and would stop at the same input again.
            run["cpu"] = 0
            self.targets.remove(target)
        with self.ledger.open("a") as ledger:
            print(json.dumps(run), file=ledger)

    def findings(self, target):
        return [run["log"] for run in self.runs(target) if run["status"]]

    def status(self):
        lines = ["target  CPU seconds  executions   edges  findings"]
        for target in TARGETS:
            if runs := self.runs(target):
                executions, edges = sum(run["executions"] for run in runs), max(run["edges"] for run in runs)
                lines.append(f"{target:7} {self.spent(target):11.0f} {executions:11} {edges:7}"
                             f" {len(self.findings(target)):9}")
        lines += [f"finding: see the end of {log}" for target in TARGETS for log in self.findings(target)]
        return "\n".join(lines) + "\n"

    def waiting(self):
        busy = [target for _, target, _ in self.running.values()]
        return sorted((each for each in self.targets if each not in busy and self.spent(each) < self.seconds),
                      key=self.spent)

    def run(self):
        while self.waiting() or self.running:
            for target in self.waiting()[:AT_ONCE - len(self.running)]:
                self.start(target)
            self.finish_one()
            (self.work / "STATUS").write_text(self.status())


def main(programs, work, seconds, *targets):
    if not seconds.isdecimal() or not set(targets) <= set(TARGETS):
        sys.exit(f"fuzz: give a number of seconds, then any of: {' '.join(TARGETS)}")
    campaign = Campaign(Path(programs).resolve(), Path(work).resolve(), int(seconds),
                        list(targets or TARGETS))
    campaign.run()
    print(campaign.status(), end="")
    return any(map(campaign.findings, TARGETS))


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
