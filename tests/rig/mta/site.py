"""One domain's mail system: an MTA, its sealgate, and an SMTP sink that receives all outgoing mail."""

import os
import tempfile
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Iterable, Iterator, Mapping, Sequence

from tests.rig.environment import LOOPBACK, HarnessError, Port
from tests.rig.gateway import Milter, write_policy
from tests.rig.mta.interface import Mta, Tuning
from tests.rig.mta.postfix import Postfix
from tests.rig.mta.sendmail import Sendmail
from tests.rig.mta.smtp_client import Client, Reply
from tests.rig.mta.smtp_sink import Delivery, Sink
from tests.rig.pki.certificates import Identity

MTAS: dict[str, type[Postfix | Sendmail]] = {"postfix": Postfix, "sendmail": Sendmail}
MTA = os.environ.get("MTA", "postfix")


@dataclass(frozen=True)
class Outcome:
    """What the client was told, and everything that left the MTA because of it."""

    reply: Reply
    deliveries: list[Delivery]

    def copy_for(self, recipient: str) -> bytes:
        """The one copy that the recipient must have got."""
        copies = [each.data for each in self.deliveries for to in each.recipients if to == recipient]
        if self.reply.code != 250 or len(copies) != 1:
            raise HarnessError(f"{recipient} got {len(copies)} copies; the reply was: {self.reply}")
        return copies[0]


class Site:
    def __init__(self, folder: Path, domain: str, socket: Path, mta: Mta, sink: Sink) -> None:
        self.folder, self.domain, self.socket, self.mta, self.sink = folder, domain, socket, mta, sink
        self.milter: Milter | None = None

    @property
    def postfix(self) -> Mta:
        return self.mta

    def start_gateway(self, sections: str = "", identities: Sequence[Identity] = (),
                      peers: Sequence[Identity] = (), trust: Iterable[Path] | None = None,
                      settings: Mapping[str, object] = {}) -> Milter:
        """Replaces the site's sealgate by one with a fresh state. The arguments are write_policy's."""
        self.stop_gateway()
        gate = {"gate": self.mta.gate, "reinject_inbound": self.mta.reinject_inbound}
        settings = {"socket": f"unix:{self.socket}", "reinject": self.mta.reinject,
                    **(gate if self.mta.has_gate else {}), **settings}
        folder = Path(tempfile.mkdtemp(dir=self.folder))
        self.milter = Milter(write_policy(folder, self.domain, sections, identities, peers, trust, settings))
        self.milter.wait_for("listening on")
        return self.milter

    def restart_gateway(self) -> Milter:
        """Stops the site's sealgate, and starts it again with the same policy and state."""
        assert self.milter
        policy = self.milter.policy
        self.stop_gateway()
        self.milter = Milter(policy)
        self.milter.wait_for("listening on")
        return self.milter

    def stop_gateway(self) -> None:
        milter, self.milter = self.milter, None
        if milter:
            milter.close()

    def submit(self, sender: str, recipients: Sequence[str], message: bytes, login: str | None = None,
               parameters: str = "") -> Outcome:
        """Sends through the listener for the site's own users."""
        return self._send(self.mta.submission, sender, recipients, message, login, parameters, LOOPBACK)

    def receive(self, sender: str, recipients: Sequence[str], message: bytes, login: str | None = None,
                parameters: str = "", source: str = LOOPBACK) -> Outcome:
        """Sends through the listener for the rest of the world."""
        return self._send(self.mta.inbound, sender, recipients, message, login, parameters, source)

    def collect(self) -> list[Delivery]:
        """All that the MTA has accepted since the last call."""
        self.mta.drain()
        return self.sink.take()

    def _send(self, port: Port, sender: str, recipients: Sequence[str], message: bytes, login: str | None,
              parameters: str, source: str) -> Outcome:
        with Client(port, login, source) as client:
            reply = client.transact(sender, recipients, message, parameters)
        return Outcome(reply, self.collect())


@contextmanager
def open_site(domain: str, tuning: Tuning = Tuning(), mta_name: str = MTA) -> Iterator[Site]:
    if mta_name not in MTAS:
        raise HarnessError(f"MTA is {mta_name!r}, but must be {' or '.join(MTAS)}")
    with ExitStack() as stack:
        # Not under TMPDIR: the path of a socket has room for 107 bytes.
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="sealgate-", dir="/tmp")))
        socket = folder / "milter.sock"
        sink = stack.enter_context(closing(Sink()))
        mta = MTAS[mta_name](folder / mta_name, f"mx.{domain}", socket, sink.port, tuning)
        stack.callback(mta.close)
        mta.start()
        site = Site(folder, domain, socket, mta, sink)
        stack.callback(site.stop_gateway)
        yield site
