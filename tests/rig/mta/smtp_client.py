"""The SMTP client that sends mail to a site."""

import smtplib
from base64 import b64encode
from dataclasses import dataclass
from typing import Sequence

from tests.rig.environment import LOOPBACK, PATIENCE, HarnessError, Port
from tests.rig.mta.saslauthd import PASSWORD


@dataclass(frozen=True)
class Reply:
    code: int
    text: str

    def __str__(self) -> str:
        return f"{self.code} {self.text}"

    @property
    def queue_id(self) -> str:
        """Postfix ends its reply with it, and Sendmail puts it after the status."""
        return self.text.partition("queued as ")[2] or self.text.split()[1]


class Client(smtplib.SMTP):
    def __init__(self, port: Port, login: str | None = None, source: str = LOOPBACK) -> None:
        """`source` is the loopback address to connect from.

        A `login` is sent with AUTH, or else with XCLIENT.
        """
        super().__init__(LOOPBACK, port.number, "client.test", PATIENCE, (source, 0))
        self.command_encoding = "utf-8"
        self.ehlo()
        if login is not None and self.has_extn("AUTH"):
            code, text = self.docmd("AUTH PLAIN", b64encode(f"\0{login}\0{PASSWORD}".encode()).decode())
            if code != 235:
                raise HarnessError(f"AUTH was refused: {code} {text!r}")
        elif login is not None:
            code, text = self.docmd("XCLIENT", f"LOGIN={login.replace('+', '+2B')}")
            if code != 220:
                raise HarnessError(f"XCLIENT was refused: {code} {text!r}")
            self.ehlo()

    def transact(self, sender: str, recipients: Sequence[str], message: bytes, parameters: str = "") -> Reply:
        """Returns the first refusal, or the reply to the final dot.

        A recipient that begins with "<" goes into RCPT as it is, with any parameters.
        """
        body = "" if "BODY=" in parameters else " BODY=8BITMIME"
        commands = [f"MAIL FROM:<{sender}>{body} {parameters}".strip()]
        commands += [f"RCPT TO:{to if to.startswith('<') else f'<{to}>'}" for to in recipients]
        for command in commands:
            code, text = self.docmd(command)
            if code != 250:
                break
        else:
            code, text = self.data(message)
        return Reply(code, text.decode(errors="replace"))
