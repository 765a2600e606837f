"""Causes one fault after another while mail flows, and prints the audit. Exits with 1 if the audit fails."""

import argparse
import sys
from contextlib import closing

from tests.faults import faults
from tests.faults.audit import GATE_RESULTS, Audit, audit
from tests.faults.clients import HANG_UPS, Clients
from tests.faults.site_under_test import Rig, open_rig
from tests.rig.environment import HarnessError

CLIENTS = 50
HOLD = 20  # seconds; longer than most mail needs to reach the gate during a fault
MESSAGES_A_ROUND = 1600  # in which each fault comes once
FAULTS = (faults.KILLED, faults.RESTARTED, faults.RELOADED, faults.SPOOL_FULL, faults.STORE_LOCKED,
          faults.STORE_DAMAGED, faults.STALLS, faults.REFUSES, faults.DIES, *HANG_UPS)


def faults_of(gate: bool) -> tuple[str, ...]:
    return FAULTS + faults.GATE_FAULTS if gate else FAULTS


def run(rig: Rig, messages: int) -> Audit:
    rounds = max(messages // MESSAGES_A_ROUND, 1)
    with closing(Clients(rig.site.mta, rig.people, CLIENTS)) as clients:
        conductor = faults.Faults(rig, clients, bites=min(rounds, 3))
        turns = [(fault, variant) for variant in range(rounds) for fault in conductor.all]
        for turn, (fault, variant) in enumerate(turns, 1):
            conductor.wait_for_room()
            clients.release(messages * turn // len(turns))
            conductor.inflict(fault, variant)
        conductor.wait_for_room()
        clients.finish()
    return audit(clients.attempts, conductor.episodes, rig.collect(), rig.people)


def show(result: Audit, gate: bool) -> bool:
    """Returns whether the run has passed."""
    print(f"{result.messages} messages from {CLIENTS} clients; {result.accepted} accepted, for {result.due} "
          f"final recipients; {result.messages - result.accepted} refused for want of a key")
    print(f"{result.deferred} delayed by a fault; {result.right} copies and bounces were right, "
          f"{result.duplicates.total()} of them duplicates\n")
    if gate:
        print(f"{'result':<38}{'recipients':>10}",
              *(f"{name:<40}{result.results[name] or 'NONE':>8}" for name in GATE_RESULTS), "", sep="\n")
    print(f"{'fault':<40}{'strikes':>8}{'messages hit':>14}{'at the gate':>13}{'duplicates':>12}")
    for name in faults_of(gate):
        hit, at_gate = len(result.hit.get(name, ())) or "NONE", len(result.hit_at_gate.get(name, ()))
        print(f"{name:<40}{result.strikes[name]:>8}{hit:>14}{at_gate:>13}{result.duplicates[name]:>12}")
    print()
    for name, cases in result.findings.items():
        print(f"{name + ':':<40}{len(cases):>8}", *cases[:5], sep="\n    ")
    return (all(result.hit.get(name) for name in faults_of(gate)) and not any(result.findings.values())
            and (not gate or all(result.results[name] for name in GATE_RESULTS)))


def main() -> int:
    parser = argparse.ArgumentParser(prog="./run faults", description=__doc__)
    parser.add_argument("messages", type=int, nargs="?", default=10_000, metavar="MESSAGES",
                        help="at least so many (default 10000); more if a fault has yet to bite")
    parser.add_argument("--no-gate", dest="gate", action="store_false",
                        help="a site without the gate, and so without aliases, forwards and holds")
    given = parser.parse_args()
    try:
        with open_rig(given.gate, hold=HOLD) as rig:
            if not rig.disk.is_real:
                print("No mount namespace is allowed here: the spool folder vanishes in place of filling up.")
            return 0 if show(run(rig, given.messages), given.gate) else 1
    except HarnessError as error:
        print(f"faults: {error}", file=sys.stderr)
        return 1


if __name__ == "__main__":
    sys.exit(main())
