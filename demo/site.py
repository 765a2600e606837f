"""One domain's mail system: Postfix, its sealgate, and a sink in place of the rest of the world."""

import tempfile
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Iterable, Iterator, Mapping, Sequence

from demo.client import Client, Reply
from demo.gateway import Milter, write_policy
from demo.pki import Identity
from demo.postfix import Postfix
from demo.sink import Delivery, Sink
from demo.system import LOOPBACK, HarnessError, Port


@dataclass(frozen=True)
class Outcome:
    """What the client was told, and everything that left Postfix because of it."""

    reply: Reply
    deliveries: list[Delivery]

    def copy_for(self, recipient: str) -> bytes:
        """The one copy that the recipient must have got."""
        copies = [each.data for each in self.deliveries for to in each.recipients if to == recipient]
        if self.reply.code != 250 or len(copies) != 1:
            raise HarnessError(f"{recipient} got {len(copies)} copies; the reply was: {self.reply}")
        return copies[0]


class Site:
    def __init__(self, folder: Path, domain: str, socket: Path, postfix: Postfix, sink: Sink) -> None:
        self.folder, self.domain, self.socket, self.postfix, self.sink = folder, domain, socket, postfix, sink
        self.milter: Milter | None = None

    def start_gateway(self, sections: str = "", identities: Sequence[Identity] = (),
                      peers: Sequence[Identity] = (), trust: Iterable[Path] | None = None,
                      settings: Mapping[str, object] = {}) -> Milter:
        """Replaces the site's sealgate by one with a fresh state. The arguments are write_policy's."""
        self.stop_gateway()
        settings = {"socket": f"unix:{self.socket}", "reinject": self.postfix.reinject, **settings}
        folder = Path(tempfile.mkdtemp(dir=self.folder))
        self.milter = Milter(write_policy(folder, self.domain, sections, identities, peers, trust, settings))
        self.milter.wait_for("listening on")
        return self.milter

    def stop_gateway(self) -> None:
        milter, self.milter = self.milter, None
        if milter:
            milter.close()

    def submit(self, sender: str, recipients: Sequence[str], message: bytes, login: str | None = None,
               parameters: str = "") -> Outcome:
        """Sends through the listener for the site's own users."""
        return self._send(self.postfix.submission, sender, recipients, message, login, parameters, LOOPBACK)

    def receive(self, sender: str, recipients: Sequence[str], message: bytes, login: str | None = None,
                parameters: str = "", source: str = LOOPBACK) -> Outcome:
        """Sends through the listener for the rest of the world."""
        return self._send(self.postfix.inbound, sender, recipients, message, login, parameters, source)

    def collect(self) -> list[Delivery]:
        """All that Postfix has accepted since the last call."""
        self.postfix.drain()
        return self.sink.take()

    def _send(self, port: Port, sender: str, recipients: Sequence[str], message: bytes, login: str | None,
              parameters: str, source: str) -> Outcome:
        with Client(port, login, source) as client:
            reply = client.transact(sender, recipients, message, parameters)
        return Outcome(reply, self.collect())


@contextmanager
def open_site(domain: str) -> Iterator[Site]:
    with ExitStack() as stack:
        # Not under TMPDIR: the path of a socket has room for 107 bytes.
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="sealgate-", dir="/tmp")))
        socket = folder / "milter.sock"
        sink = stack.enter_context(closing(Sink()))
        postfix = stack.enter_context(closing(Postfix(folder / "postfix", f"mx.{domain}", socket, sink.port)))
        postfix.start()
        site = Site(folder, domain, socket, postfix, sink)
        stack.callback(site.stop_gateway)
        yield site
