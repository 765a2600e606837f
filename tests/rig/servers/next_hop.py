"""Mail servers behind Postfix: one that keeps mail, and a content filter that hands it back.

Unlike the sink of a site, they speak LMTP too, offer DSN, keep the parameters of RCPT, and accept
lines of any length.
"""

import hashlib
import re
import smtplib
import socketserver
import threading
from contextlib import suppress
from dataclasses import dataclass

from tests.rig.environment import LOOPBACK, PATIENCE
from tests.rig.mta.smtp_sink import Delivery

EHLO = "250-hop.test\r\n250-8BITMIME\r\n250-SMTPUTF8\r\n250 DSN"
OK = "250 2.0.0 ok"
UNKNOWN_USER = "unknown"  # a next hop refuses every address that begins with this


@dataclass(frozen=True)
class Arrival(Delivery):
    place: str = ""  # the name of the server, or "mailbox"
    recipient_parameters: tuple[tuple[str, ...], ...] = ()


class Session(socketserver.StreamRequestHandler):
    disable_nagle_algorithm = True

    def handle(self):
        with suppress(ConnectionError):  # Postfix has been stopped
            self.converse()

    def converse(self):
        self.say("220 hop.test ESMTP")
        recipients, is_lmtp = [], False
        for line in self.rfile:
            verb = line[:4].upper()
            is_lmtp |= verb == b"LHLO"
            if verb in (b"MAIL", b"RCPT"):
                address, parameters = re.match(r"[^<]*<(.*?)>(.*)", line.decode()).groups()
                path = address, tuple(parameters.split())
            if verb == b"MAIL" and self.server.is_busy:
                self.say("451 4.3.2 try again later")
                continue
            elif verb == b"MAIL":
                sender, recipients = path, []
            elif verb == b"RCPT" and self.server.refuses(address):
                self.say("550 5.1.1 no such user")
                continue
            elif verb == b"RCPT":
                recipients.append(path)
            elif verb == b"DATA" and not recipients:
                self.say("554 5.5.1 no recipients")
                continue
            elif verb == b"DATA":
                self.say("354 go on")
                addresses, parameters = zip(*recipients)
                self.server.keep(Arrival(sender[0], addresses, self.read_message(), sender[1],
                                         self.server.name, parameters))
                self.say("\r\n".join([OK] * (len(recipients) if is_lmtp else 1)))
                continue
            self.say({b"EHLO": EHLO, b"LHLO": EHLO, b"QUIT": "221 bye"}.get(verb, OK))

    def say(self, reply):
        self.wfile.write(reply.encode() + b"\r\n")

    def read_message(self):
        lines = []
        while (line := self.rfile.readline()) != b".\r\n":
            if not line:
                raise ConnectionError("the client left before the final dot")
            lines.append(line.removeprefix(b"."))
        return b"".join(lines)


class NextHop(socketserver.ThreadingTCPServer):
    daemon_threads, request_queue_size = True, 128

    def __init__(self, name, host=LOOPBACK, port=0):
        super().__init__((host, port), Session)
        self.name, self.port, self._arrivals = name, self.server_address[1], []
        self.route, self.is_busy = f"[{host}]:{self.port}", False
        threading.Thread(target=self.serve_forever, args=[0.02], daemon=True).start()

    def close(self):
        self.shutdown()
        self.server_close()

    def refuses(self, address):
        return address.startswith(UNKNOWN_USER)

    def keep(self, arrival):
        self._arrivals.append(arrival)

    def take(self):
        """Removes and returns what has arrived."""
        arrivals, self._arrivals = self._arrivals, []
        return arrivals


class ContentFilter(NextHop):
    """Works as Amavis does: it adds a header field, and sends the message to a listener of Postfix. It also
    tags a subject that asks for it, or adds a DKIM-Signature field that has only the hash of the body."""

    FIELD = "X-Virus-Scanned"

    def __init__(self, name, back):
        super().__init__(name)
        self.back = back

    def refuses(self, address):
        return False

    @staticmethod
    def body_hash(mail):
        return "bh=" + hashlib.sha256(mail.partition(b"\r\n\r\n")[2]).hexdigest()

    def keep(self, arrival):
        super().keep(arrival)
        with smtplib.SMTP(LOOPBACK, self.back.number, "filter.test", PATIENCE) as client:
            client.ehlo()
            client.mail(arrival.sender, arrival.parameters)
            for address, parameters in zip(arrival.recipients, arrival.recipient_parameters):
                client.rcpt(address, parameters)
            fields = f"{self.FIELD}: yes\r\n"
            if b"Subject: Sign me" in arrival.data:
                fields += f"DKIM-Signature: {self.body_hash(arrival.data)}\r\n"
            client.data(fields.encode() + arrival.data.replace(b"Tag me", b"***SPAM***", 1))
