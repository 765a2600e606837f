"""A relay between sealgate and Postfix's re-injection listener. Faults make it misbehave."""

import socket
import threading
from contextlib import suppress
from io import BufferedReader
from typing import Callable

from tests.rig.environment import LOOPBACK, Port

DOT = b".\r\n"

# A behaviour gets each command, the number of final dots that the message has had so far, and a function that
# forwards the command and returns Postfix's reply. It returns the reply for sealgate.
Behaviour = Callable[[bytes, int, Callable[[], bytes]], bytes]
SILENCE, HANG_UP = b"silence", b"hang up"


def faithful(command: bytes, dots: int, forward: Callable[[], bytes]) -> bytes:
    return forward()


def _read_reply(server: BufferedReader) -> bytes:
    lines = [server.readline()]
    while lines[-1][3:4] == b"-":
        lines.append(server.readline())
    return b"".join(lines)


def _pass_content(client: BufferedReader, server: socket.socket) -> bytes:
    """Forwards the content. Returns the final dot without sending it, unless the client disconnects first."""
    lines: list[bytes] = []
    while (line := client.readline()) not in (DOT, b""):
        lines.append(line)
    server.sendall(b"".join(lines))
    return line


class Relay:
    def __init__(self, listener: Port) -> None:
        self.port = Port()
        self.behaviour: Behaviour = faithful
        self._listener = listener
        self._dots: dict[bytes, int] = {}  # by sender
        self.port.socket.listen(128)
        self._thread = threading.Thread(target=self._accept)
        self._thread.start()

    def close(self) -> None:
        self.port.socket.shutdown(socket.SHUT_RDWR)
        self._thread.join()
        self.port.close()

    def _accept(self) -> None:
        with suppress(OSError):
            while True:
                threading.Thread(target=self._serve, args=[self.port.socket.accept()[0]], daemon=True).start()

    def _serve(self, client: socket.socket) -> None:
        with (suppress(ConnectionError), client, client.makefile("rb") as commands,
              socket.create_connection((LOOPBACK, self._listener.number)) as server,
              server.makefile("rb") as replies):
            def forward() -> bytes:
                server.sendall(command)
                return _read_reply(replies)

            server.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            reply, sender = _read_reply(replies), b""
            while reply not in (SILENCE, HANG_UP, b""):
                client.sendall(reply)
                command = _pass_content(commands, server) if reply.startswith(b"354") else commands.readline()
                if not command:
                    return
                sender = command.split()[1] if command.startswith(b"MAIL") else sender
                dots = self._dots.get(sender, 0)
                self._dots[sender] = dots + (command == DOT)
                reply = self.behaviour(command, dots, forward)
            if reply == SILENCE:
                commands.read()
