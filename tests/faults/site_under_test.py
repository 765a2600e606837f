"""The site under test, with access to each part that a fault breaks."""

import signal
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Iterator

from tests.faults.relay import Relay
from tests.faults.traffic import ANNA, CONFIGURED, IMPORTED, KINDS, LENA, LIST, POLICY, People
from tests.peers.peer import run
from tests.rig.environment import SEALGATE, HarnessError, wait_until
from tests.rig.gateway import Milter, write_policy
from tests.rig.mta.interface import Tuning
from tests.rig.mta.site import Site, open_site
from tests.rig.mta.smtp_sink import Delivery
from tests.rig.small_disk import Disk


class Rig:
    def __init__(self, site: Site, people: People, relay: Relay, disk: Disk) -> None:
        self.site, self.people, self.relay, self.disk = site, people, relay, disk
        folder = site.folder / "gateway"
        self.policy = write_policy(
            folder, site.domain, POLICY.format(list_cert=people.keys[LIST].cert), people.identities,
            [people.key_of(reader) for reader in CONFIGURED], people.roots.values(),
            {"socket": f"unix:{site.socket}", "reinject": relay.port, "spool_memory": "1M"})
        self.store = folder / "state" / "store.sqlite"
        for reader in IMPORTED:
            self._command("cert", "import", people.key_of(reader).cert)
        self._command("filter", "--inbound", "--from", LENA.address, "--to", ANNA.address, "--out",
                      folder / "lesson", stdin=people.message([kind.inbound for kind in KINDS].index(True)))
        (folder / "state" / "spool").symlink_to(disk.path)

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

    def collect(self) -> list[Delivery]:
        """The queue may be long, so this gives up only when no more mail leaves it."""
        deliveries: list[Delivery] = []
        while True:
            try:
                return deliveries + self.site.collect()
            except HarnessError:
                if not (arrived := self.site.sink.take()):
                    raise
                deliveries += arrived

    def _command(self, *arguments: str | Path, stdin: bytes = b"") -> None:
        run(SEALGATE, *arguments, "-c", self.policy, stdin=stdin)


@contextmanager
def open_rig(fail_open: bool = False) -> Iterator[Rig]:
    tuning = Tuning(postfix="milter_default_action = accept" if fail_open else "")
    with ExitStack() as stack:
        site = stack.enter_context(open_site("a.example", tuning, "postfix"))
        relay = stack.enter_context(closing(Relay(site.mta.reinject)))
        disk = stack.enter_context(closing(Disk(site.folder / "disk")))
        rig = Rig(site, People(site.folder), relay, disk)
        stack.callback(rig.stop)
        rig.start()
        yield rig
