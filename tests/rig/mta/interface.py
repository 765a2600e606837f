"""The interface that the private Postfix and the private Sendmail both implement."""

import subprocess
from abc import ABC, abstractmethod
from dataclasses import dataclass
from pathlib import Path
from typing import Sequence

from tests.rig.environment import HarnessError, Port, wait_until


@dataclass(frozen=True)
class Tuning:
    """Differences from the settings that the manual gives."""

    milter_timeout: int | None = None  # seconds that the MTA waits for a milter's reply
    dkim: Path | None = None  # the socket of a DKIM filter
    gate: bool = False  # whether leaving mail passes the gate
    postfix: str = ""  # further or changed parameters of main.cf, one a line
    master: str = ""  # further lines of master.cf; a line replaces an earlier one for the same service
    sendmail: str = ""  # further lines of sendmail.mc
    sendmail_gate: str = ""  # further lines of gate.mc


class Mta(ABC):
    """A mail server that keeps its files in one folder, listens on loopback and relays all mail to one
    loopback port."""

    name: str

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._ports = Port(), Port(), Port(), Port(), Port()
        self.submission, self.inbound, self.reinject, self.reinject_inbound, self.gate = self._ports
        self.has_gate = False

    @abstractmethod
    def start(self) -> None:
        """Returns once it listens."""

    def close(self) -> None:
        for port in self._ports:
            port.close()

    @abstractmethod
    def sendmail(self, sender: str, recipients: Sequence[str], message: bytes) -> None:
        """Submits as a local program does."""

    @abstractmethod
    def retry_local_mail(self) -> None:
        """Retries deferred mail that was submitted with `sendmail`."""

    def flush(self) -> None:
        """Tries all deferred mail again."""
        raise HarnessError(f"{self.name} cannot flush its queue")

    def drain(self) -> None:
        """Waits until all accepted mail has been relayed."""
        # Checks twice, because a bounce can enter the first queue while the mail that caused it leaves the
        # last.
        wait_until(lambda: self._is_empty() and self._is_empty(),
                   lambda: f"mail is stuck in the queue:\n{self.log()[-4000:]}")

    def log(self) -> str:
        return (self.folder / "maillog").read_text(errors="replace")

    def _wait_until_listening(self, process: "subprocess.Popen[bytes]", last: Port | None = None) -> None:
        """Waits for the port that the process opens last. The other ports are open by then."""
        port = last or self.reinject_inbound
        wait_until(lambda: process.poll() is not None or port.is_listening(), self.log)
        if process.poll() is not None:
            raise HarnessError(f"{self.name} did not start:\n{self.log()}")

    @abstractmethod
    def _is_empty(self) -> bool:
        """Whether the queue is empty."""
