"""Helpers for tests of blocked, retired and revoked certificates."""

import dataclasses
import hashlib
import json
import re
import ssl
import tempfile
from pathlib import Path

from tests.rig.cert_learning import Gateway
from tests.rig.command import run, sealgate
from tests.rig.mail import ALICE, BOB, compose, rule

OPTIONAL = rule(sign="if-possible", encrypt="if-possible")


def der_of(cert):
    return ssl.PEM_cert_to_DER_cert(cert.read_text())


def fingerprint(holder):
    return hashlib.sha256(der_of(holder.cert)).hexdigest().upper()


def certified_again(holder, authority, folder, *addresses, options=()):
    """Another certificate for the holder's key."""
    cert = Path(tempfile.mkdtemp(dir=folder), "again.pem")
    naming = [word for address in addresses or [holder.address] for word in ("--address", address)]
    sealgate("cert", "issue", "--ca-key", authority.key, "--ca-cert", authority.cert, "--key", holder.key,
             *naming, *options, "-o", cert)
    return dataclasses.replace(holder, cert=cert, root=authority.root)


class StatusGateway(Gateway):
    def run(self, *arguments, **options):
        """Runs a command with this policy. Returns its status, and its output followed by its errors."""
        done = run(*arguments, "-c", self.policy, **options)
        return done.returncode, (done.stdout + done.stderr).decode()

    def send(self, author=ALICE, to=BOB, *options):
        return self.filter(compose(author=author, to=to), "--from", author, "--to", to, *options)

    def take(self, mail, author=BOB, to=ALICE):
        return self.filter(mail, "--inbound", "--from", author, "--to", to)

    def listed(self, *arguments):
        return json.loads(self.cert("list", "--json", *arguments))["certificates"]

    def status(self, holder):
        [status] = {" ".join(each["status"]) for each in self.listed(fingerprint(holder))}
        return status

    def warnings(self):
        return re.findall(r"(?m)^sealgate: warning: (.*)", self.run("check")[1])
