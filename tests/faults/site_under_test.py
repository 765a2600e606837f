"""The site under test, with access to each part that a fault breaks."""

import signal
import time
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Iterator, Sequence

from tests.faults.queue_log import Deferral, QueueLog
from tests.faults.relay import Relay
from tests.faults.traffic import (ALIASES, ANNA, CONFIGURED, GATE_POLICY, HOST, IMPORTED, KINDS, LENA,
                                  LESSON, LIST, POLICY, People)
from tests.peers.peer import run
from tests.rig.environment import PATIENCE, SEALGATE, HarnessError, Port, wait_until
from tests.rig.gateway import Milter, write_policy
from tests.rig.mta.interface import Tuning
from tests.rig.mta.postfix import GATE_MASTER_CF, QUEUES, Postfix
from tests.rig.mta.site import Site, open_site
from tests.rig.mta.smtp_sink import Delivery, Sink
from tests.rig.small_disk import Disk

# Deferred mail is tried again within seconds.
GATE_SETTINGS = f"""
mydestination = {HOST}
mailbox_size_limit = 0
enable_long_queue_ids = yes
minimal_backoff_time = 1s
maximal_backoff_time = 3s
queue_run_delay = 1s
"""


@dataclass(frozen=True)
class Output:
    """What has become of the accepted mail."""

    deliveries: Sequence[Delivery]  # at the next hop
    relayed: Sequence[Delivery]  # at the portal
    deferrals: Sequence[Deferral]


class Rig:
    """`relay` is in front of the re-injection listeners and the portal, and `gate` in front of the gate."""

    def __init__(self, site: Site, gate_port: Port | None, hold: int, stack: ExitStack) -> None:
        assert isinstance(site.mta, Postfix)
        self.site, self.postfix, self.has_gate = site, site.mta, bool(gate_port)
        self.people = people = People(site.folder, self.has_gate)
        self.queue_log = QueueLog(site.mta.folder / "maillog", people)
        self._deferrals_seen = 0
        self.disk = stack.enter_context(closing(Disk(site.folder / "disk")))
        self._portal = stack.enter_context(closing(Sink()))
        reinject, reinject_inbound, portal = (stack.enter_context(closing(Port())) for _ in range(3))
        self.relay, self.gate = (stack.enter_context(closing(Relay())) for _ in range(2))

        self.relay.add(reinject, site.mta.reinject)
        sections = POLICY.format(list_cert=people.keys[LIST].cert)
        settings = {"socket": f"unix:{site.socket}", "reinject": reinject, "spool_memory": "1M"}
        if gate_port:
            self.gate.add(gate_port, site.mta.gate)
            self.relay.add(reinject_inbound, site.mta.reinject_inbound)
            self.relay.add(portal, self._portal.port)
            sections += GATE_POLICY.format(portal=portal, hold=hold)
            settings.update(gate=gate_port, reinject_inbound=reinject_inbound,
                            local_domains=f"{site.domain}, {HOST}")

        folder = site.folder / "gateway"
        peers = [people.key_of(reader) for reader in CONFIGURED]
        self.policy = write_policy(folder, site.domain, sections, people.identities, peers,
                                   people.roots.values(), settings)
        self.store = folder / "state" / "store.sqlite"
        for reader in IMPORTED:
            self._command("cert", "import", people.key_of(reader).cert)
        self._command("filter", "--inbound", "--from", LENA.address, "--to", ANNA.address, "--out",
                      folder / "lesson", stdin=people.message(KINDS.index(LESSON)))
        (folder / "state" / "spool").symlink_to(self.disk.path)

    @property
    def milter(self) -> Milter:
        assert self.site.milter
        return self.site.milter

    def start(self) -> None:
        self.site.milter = Milter(self.policy)
        self.milter.wait_for("listening on")

    def stop(self) -> None:
        self.site.stop_gateway()

    def kill(self) -> None:
        process, self.site.milter = self.milter.process, None
        process.kill()
        process.wait()

    def reload(self, setting: str = "", answer: str = "reloaded") -> None:
        """`setting` applies until the next reload or start."""
        policy, before = self.policy.read_text(), self.milter.log().count(answer)
        self.policy.write_text(policy.replace("[gateway]", f"[gateway]\n{setting}"))
        self.milter.process.send_signal(signal.SIGUSR1)
        wait_until(lambda: self.milter.log().count(answer) > before, lambda: f"no {answer!r} in the log")
        self.policy.write_text(policy)

    def backlog(self, queues: Sequence[str] = ("incoming", "active")) -> int:
        return sum(len(self.postfix.queued(queue)) for queue in queues)

    def release_holds(self) -> None:
        """Imports a certificate for each newcomer whose mail has been held."""
        news = self.queue_log.deferrals()[self._deferrals_seen:]
        self._deferrals_seen += len(news)
        newcomers = {reader.address for each in news for reader in each.kind.readers
                     if each.is_hold and reader.address == each.recipient and reader.key}
        for address in newcomers - self.people.keys.keys():
            self._command("cert", "import", self.people.issue(address).cert)

    def collect(self) -> Output:
        """The queue may be long, so this gives up only when no more mail leaves it."""
        deliveries: list[Delivery] = []
        deadline = time.monotonic() + PATIENCE
        while self.backlog(QUEUES) and time.monotonic() < deadline:
            self.release_holds()
            if arrived := self.site.sink.take():
                deliveries += arrived
                deadline = time.monotonic() + PATIENCE
            time.sleep(0.05)
        if time.monotonic() >= deadline:
            raise HarnessError(f"mail is stuck in the queue:\n{self.postfix.log()[-4000:]}")
        return Output(deliveries + self.site.collect(), self._portal.take(), list(self.queue_log.deferrals()))

    def _command(self, *arguments: str | Path, stdin: bytes = b"") -> None:
        run(SEALGATE, *arguments, "-c", self.policy, stdin=stdin)


def _alias_table(local: bool) -> str:
    members = {alias.address.removesuffix(f"@{HOST}"): ", ".join(each.address for each in alias.members)
               for alias in ALIASES if alias.address.endswith(f"@{HOST}") == local}
    return "inline:{%s}" % " ".join(f"{{{name} = {addresses}}}" for name, addresses in members.items())


def _gate_tuning(gate_port: Port) -> Tuning:
    """Postfix reaches its gate through the port."""
    aliases = f"alias_maps = {_alias_table(True)}\nvirtual_alias_maps = {_alias_table(False)}\n"
    services = GATE_MASTER_CF.replace("{to_gate}", f"[127.0.0.1]:{gate_port.number}")
    services += "local unix - n n - - local\n"
    return Tuning(gate=True, postfix=GATE_SETTINGS + aliases, master=services)


@contextmanager
def open_rig(gate: bool, fail_open: bool = False, hold: int = 3) -> Iterator[Rig]:
    """`hold` is the number of seconds after which the holds end that get no certificate."""
    with ExitStack() as stack:
        gate_port = stack.enter_context(closing(Port())) if gate else None
        tuning = _gate_tuning(gate_port) if gate_port else Tuning()
        if fail_open:
            tuning = replace(tuning, postfix=tuning.postfix + "milter_default_action = accept")
        rig = Rig(stack.enter_context(open_site("a.example", tuning, "postfix")), gate_port, hold, stack)
        stack.callback(rig.stop)
        rig.start()
        yield rig
