"""An SMTP server that stores the mail it receives. It is the next hop of a site."""

import asyncio
import threading
from dataclasses import dataclass

from aiosmtpd.smtp import SMTP, Envelope, Session

from tests.rig.environment import Port


@dataclass(frozen=True)
class Delivery:
    sender: str
    recipients: tuple[str, ...]
    data: bytes
    parameters: tuple[str, ...] = ()  # of MAIL


class Sink:
    def __init__(self) -> None:
        self.port = Port()
        self.offers_8bitmime = True
        self.refusal: str | None = None  # if set, the reply to the final dot, except for bounces
        self._deliveries: list[Delivery] = []
        self._loop = asyncio.new_event_loop()
        self._server = self._loop.run_until_complete(
            self._loop.create_server(self._session, sock=self.port.socket))
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()

    def take(self) -> list[Delivery]:
        """Removes and returns what has arrived."""
        deliveries, self._deliveries = self._deliveries, []
        return deliveries

    def close(self) -> None:
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._server.close()
        self._loop.close()

    def _session(self) -> SMTP:
        return SMTP(self, hostname="sink.test", data_size_limit=0, enable_SMTPUTF8=True, loop=self._loop)

    async def handle_EHLO(self, server: SMTP, session: Session, envelope: Envelope, hostname: str,
                          responses: list[str]) -> list[str]:
        setattr(session, "host_name", hostname)
        withheld = () if self.offers_8bitmime else ("8BITMIME", "SMTPUTF8")  # to Postfix, either means 8 bits
        return [line for line in responses if line[4:] not in withheld]

    async def handle_DATA(self, server: SMTP, session: Session, envelope: Envelope) -> str:
        if self.refusal and envelope.mail_from != "<>":
            return self.refusal
        self._deliveries.append(
            Delivery(envelope.mail_from or "", tuple(envelope.rcpt_tos), envelope.original_content or b"",
                     tuple(envelope.mail_options)))
        return "250 2.0.0 kept"
