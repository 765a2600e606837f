"""Another vendor's milter, such as a virus scanner. A test says what it does with the next messages."""

import socketserver
import struct
import threading
from contextlib import contextmanager, suppress

ALL_ACTIONS = 0x1ff
EXPECT_NO_REPLY = b"DAQK"  # macros, abort, and the two kinds of quit


def text(*words):
    return b"".join(word.encode() + b"\0" for word in words)


class Session(socketserver.StreamRequestHandler):
    def handle(self):
        with suppress(ConnectionError):  # Postfix has been stopped
            while size := self.rfile.read(4):
                packet = self.rfile.read(*struct.unpack("!I", size))
                for reply in self.server.answer(packet[:1], packet[1:]):
                    self.wfile.write(struct.pack("!I", len(reply)) + reply)


class ScriptedMilter(socketserver.ThreadingUnixStreamServer):
    daemon_threads = True

    def __init__(self, path):
        super().__init__(str(path), Session)
        self.path, self._refused, self._at_end = path, None, [b"c"]
        threading.Thread(target=self.serve_forever, args=[0.02], daemon=True).start()

    def close(self):
        self.shutdown()
        self.server_close()

    @contextmanager
    def script(self, refuse=None, delete=None, add=None, field=None, quarantine=False, reply=None):
        """`refuse`, `delete` and `add` are recipients, `field` is a name and a value, and `reply` is the SMTP
        reply to the final dot."""
        self._refused = refuse
        self._at_end = [packet for wanted, packet in (
            (delete, b"-" + text(f"<{delete}>")), (add, b"+" + text(f"<{add}>")),
            (field, b"h" + text(*field or ())), (quarantine, b"q" + text("a virus")),
            (True, b"y" + text(reply) if reply else b"c")) if wanted]
        try:
            yield
        finally:
            self._refused, self._at_end = None, [b"c"]

    @contextmanager
    def down(self):
        away = self.path.rename(self.path.with_suffix(".away"))
        try:
            yield
        finally:
            away.rename(self.path)

    def answer(self, command, data):
        if command == b"O":
            return [b"O" + struct.pack("!III", 6, ALL_ACTIONS, 0)]
        if command == b"R" and data.startswith(text(f"<{self._refused}>")):
            return [b"y" + text("550 5.7.1 refused by the other milter")]
        if command == b"E":
            return self._at_end
        return [] if command in EXPECT_NO_REPLY else [b"c"]
