"""The SMTP client that hands mail to a site."""

import smtplib
from dataclasses import dataclass
from typing import Sequence

from demo.system import LOOPBACK, PATIENCE, HarnessError, Port


@dataclass(frozen=True)
class Reply:
    code: int
    text: str

    def __str__(self) -> str:
        return f"{self.code} {self.text}"

    @property
    def queue_id(self) -> str:
        return self.text.rpartition("queued as ")[2]


class Client(smtplib.SMTP):
    def __init__(self, port: Port, login: str | None = None, source: str = LOOPBACK) -> None:
        """`source` is the loopback address to come from. A `login` is asserted by XCLIENT."""
        super().__init__(LOOPBACK, port.number, "client.test", PATIENCE, (source, 0))
        self.command_encoding = "utf-8"
        self.ehlo()
        if login is not None:
            code, text = self.docmd("XCLIENT", f"LOGIN={login}")
            if code != 220:
                raise HarnessError(f"XCLIENT was refused: {code} {text!r}")
            self.ehlo()

    def transact(self, sender: str, recipients: Sequence[str], message: bytes, parameters: str = "") -> Reply:
        """Returns the first refusal, or the reply to the final dot.

        A recipient that begins with "<" goes into RCPT as it is, with any parameters.
        """
        commands = [f"MAIL FROM:<{sender}> BODY=8BITMIME {parameters}".strip()]
        commands += [f"RCPT TO:{to if to.startswith('<') else f'<{to}>'}" for to in recipients]
        for command in commands:
            code, text = self.docmd(command)
            if code != 250:
                break
        else:
            code, text = self.data(message)
        return Reply(code, text.decode(errors="replace"))
