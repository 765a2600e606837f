"""Replaces the password checker of Sendmail's AUTH, so that a client can log in with any name."""

import socketserver
import threading
from pathlib import Path

PASSWORD = "open sesame"


class Question(socketserver.StreamRequestHandler):
    """Reads the login, password, service and realm, and writes the answer.

    A 16-bit length comes before each.
    """

    def handle(self) -> None:
        _, password, _, _ = (self.rfile.read(int.from_bytes(self.rfile.read(2), "big")) for _ in range(4))
        self.wfile.write(b"\0\2OK" if password == PASSWORD.encode() else b"\0\2NO")


class Saslauthd:
    def __init__(self, socket: Path) -> None:
        self._server = socketserver.UnixStreamServer(str(socket), Question)
        threading.Thread(target=self._server.serve_forever, args=(0.05,), daemon=True).start()

    def close(self) -> None:
        self._server.shutdown()
        self._server.server_close()
