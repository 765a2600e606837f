"""The paths of the checkout and of the built programs, free loopback ports, and waiting with a time-out."""

import os
import socket
import time
from pathlib import Path
from typing import Callable

ROOT = Path(__file__).resolve().parents[2]
BUILD = ROOT / "build"
SEALGATE = Path(os.environ.get("SEALGATE", BUILD / "sealgate")).resolve()
MODULE = SEALGATE.parent / "crypto" / "sealgate.so"
POSTFIX = BUILD / "postfix"
LOOPBACK = "127.0.0.1"
PATIENCE = float(os.environ.get("PATIENCE", 120))  # seconds; reached only if something is broken


class HarnessError(Exception):
    """A program that the rig runs has failed."""


def wait_until(condition: Callable[[], object], failure: Callable[[], str]) -> None:
    deadline = time.monotonic() + PATIENCE
    while not condition():
        if time.monotonic() > deadline:
            raise HarnessError(failure())
        time.sleep(0.003)


class Port:
    """A loopback port that is bound but not listening.

    The kernel gives it to no other program, and refuses connections until a server binds it with
    SO_REUSEADDR.
    """

    def __init__(self) -> None:
        self.socket = socket.socket(proto=socket.IPPROTO_TCP)  # asyncio sets TCP_NODELAY only if told so
        self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        self.socket.bind((LOOPBACK, 0))
        self.number: int = self.socket.getsockname()[1]

    def __str__(self) -> str:
        return f"{LOOPBACK}:{self.number}"

    def is_listening(self) -> bool:
        with socket.socket() as probe:
            return probe.connect_ex((LOOPBACK, self.number)) == 0

    def close(self) -> None:
        self.socket.close()
