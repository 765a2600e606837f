"""A gateway without an MTA, with the commands that an administrator uses for partners."""

import json
import shutil
import sqlite3
from contextlib import closing
from datetime import datetime, timedelta, timezone

from tests.peers import peer as peers
from tests.rig.cert_learning import Gateway
from tests.rig.command import DONE, run, sealgate
from tests.rig.mail import ALICE, BOB, SECRET, compose, verdict


def lasting(start, end):
    """The options of `cert issue` for a certificate that is valid between these days, counted from now."""
    moment = datetime.now(timezone.utc) + timedelta(days=start)
    return f"--not-before {moment:%Y-%m-%dT%H:00:00Z} --days {end - start}"


def fingerprint(identity, digest="sha256"):
    """As OpenSSL computes it."""
    line = peers.run("openssl", "x509", "-in", identity.cert, "-noout", "-fingerprint", f"-{digest}")
    return line.decode().strip().partition("=")[2].replace(":", "")


def reads(identity, mail):
    """Whether OpenSSL decrypts the mail with this key."""
    try:
        return SECRET not in mail and SECRET in peers.run(
            "openssl", "cms", "-decrypt", "-recip", identity.cert, "-inkey", identity.key, stdin=mail)
    except peers.PeerRefusal:
        return False


class Desk(Gateway):
    def _filter(self, mail, *envelope):
        shutil.rmtree(self.folder / "out", ignore_errors=True)
        done = run("filter", "-c", self.policy, *envelope, "--out", self.folder / "out", stdin=mail)
        self.log = done.stderr.decode()
        return (self.folder / "out" / "1.eml").read_bytes() if done.returncode == DONE else None

    def receive(self, mail):
        """Returns the verdict. `log` has what sealgate has printed."""
        return verdict(self._filter(mail, "--inbound", "--from", BOB, "--to", ALICE))

    def send(self, *recipients, mail=None):
        """Returns the first copy, or None if the message is refused or deferred."""
        return self._filter(mail or compose(), "--from", ALICE,
                            *(f"--to={each}" for each in recipients or [BOB]))

    def pending(self, *arguments):
        return json.loads(self.cert("pending", "--json", *arguments))["certificates"]

    def sticky(self, *arguments):
        listed = json.loads(self.cert("sticky", "--json", *arguments))["addresses"]
        return [each["address"] for each in listed]

    def check(self):
        done = run("check", "-c", self.policy)
        assert done.returncode == DONE, done.stderr
        return done.stderr.decode()

    def explain(self, to=BOB):
        return run("explain", "-c", self.policy, "--from", ALICE, "--to", to).stdout.decode()

    def notes(self):
        told = sealgate("explain", "-c", self.policy, "--json", "--from", ALICE, "--to", BOB)
        return json.loads(told)["recipients"][0]["notes"]

    def edit(self, old, new):
        assert old in self.policy.read_text()
        self.policy.write_text(self.policy.read_text().replace(old, new))

    def sql(self, script):
        with closing(sqlite3.connect(self.folder / "state/store.sqlite")) as store:
            store.executescript(script)
