"""A relay in front of SMTP listeners. Faults make it misbehave."""

import socket
import threading
from contextlib import suppress
from io import BufferedReader
from typing import Callable

from tests.rig.environment import LOOPBACK, Port

DOT = b".\r\n"

# A behaviour gets each command, the number of final dots that the message has had since its last MAIL
# command, and a function that forwards the command and returns the listener's reply. It returns the reply for
# the client. The first command is empty, and its reply is the greeting.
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
    def __init__(self) -> None:
        self.behaviour: Behaviour = faithful
        self.listeners: dict[Port, Port] = {}  # by the relay's own port
        self.sessions: set[socket.socket] = set()  # those that are open
        self._dots: dict[bytes, int] = {}  # by sender
        self._threads: list[threading.Thread] = []

    def add(self, port: Port, listener: Port) -> None:
        """Forwards from the port to the listener."""
        self.listeners[port] = listener
        port.socket.listen(128)
        self._threads.append(thread := threading.Thread(target=self._accept, args=[port]))
        thread.start()

    def close(self) -> None:
        for port, thread in zip(self.listeners, self._threads):
            port.socket.shutdown(socket.SHUT_RDWR)
            thread.join()

    def _accept(self, port: Port) -> None:
        with suppress(OSError):
            while True:
                self.sessions.add(client := port.socket.accept()[0])
                threading.Thread(target=self._serve, args=[client, self.listeners[port]], daemon=True).start()

    def _serve(self, client: socket.socket, listener: Port) -> None:
        try:
            with (suppress(ConnectionError), client,
                  socket.create_connection((LOOPBACK, listener.number)) as server):
                self._converse(client, server)
        finally:
            self.sessions.remove(client)

    def _converse(self, client: socket.socket, server: socket.socket) -> None:
        with client.makefile("rb") as commands, server.makefile("rb") as replies:
            def forward() -> bytes:
                server.sendall(command)
                return _read_reply(replies)

            for each in client, server:
                each.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            command = sender = b""
            reply = self.behaviour(command, 0, forward)
            while reply not in (SILENCE, HANG_UP, b""):
                client.sendall(reply)
                command = _pass_content(commands, server) if reply.startswith(b"354") else commands.readline()
                if not command:
                    return
                if command.startswith(b"MAIL"):
                    sender = command.split()[1]
                    self._dots[sender] = 0
                dots = self._dots.get(sender, 0)
                self._dots[sender] = dots + (command == DOT)
                reply = self.behaviour(command, dots, forward)
            if reply == SILENCE:
                commands.read()
