"""Follows docs/guide/partners.md command by command."""

import re
import shlex
import shutil

from tests.rig.cert_learning import signed_by
from tests.rig.command import DONE, run
from tests.rig.environment import ROOT
from tests.rig.mail import BOB, EXPIRED, SECRET, rule
from tests.rig.partners import Desk, fingerprint, lasting, reads

GUIDE = (ROOT / "docs/guide/partners.md").read_text()


def shape(line):
    """Without what differs from run to run."""
    line = re.sub(r'\d{4}-[\d:TZ-]+|\b[0-9A-F]{4,}\b|CN=[^"]*|\(/.*\)', "", line)
    return " ".join(line.split())


def follow(title, desk, shown_as=None):
    """Runs the commands under a heading, and finds each line of their output that the guide shows."""
    text = re.search(rf"(?ms)^#+ {title}\n(.*?)(?=^##|\Z)", GUIDE)[1]
    steps = re.findall(r"(?m)^ *# sealgate (.*)\n((?:(?! *# | *```).*\n)*)", text)
    assert steps
    for command, expected in steps:
        words = shlex.split(command.replace("68646E34E99B5034", fingerprint(shown_as)[:16]) if shown_as
                            else command)
        done = run(*words, "-c", desk.policy, cwd=desk.folder)
        assert done.returncode == DONE, done.stderr
        printed = [shape(line) for line in (done.stdout + done.stderr).decode().splitlines()]
        for line in expected.splitlines():
            assert line.strip() == "…" or shape(line) in printed, (command, line)


def test_learning_and_sticky_encryption(person, tmp_path):
    bob = person(BOB)
    desk = Desk(tmp_path, rule("everyone", encrypt="sticky"), trust=[bob.root])
    desk.receive(signed_by(bob))
    follow("Learning from a signed message", desk)
    assert reads(bob, desk.send())

    desk.cert("remove", BOB), desk.cert("import", person(BOB, options=EXPIRED).cert)
    assert desk.send() is None and shape(re.search(r"(?m)^550 .*", GUIDE)[0]) in shape(desk.log)

    follow("Never going back to plaintext", desk)
    assert SECRET in desk.send()


def test_approving(stranger, tmp_path):
    bob, desk = stranger(BOB), Desk(tmp_path, rule("everyone", encrypt="required"))
    desk.receive(signed_by(bob)), desk.receive(signed_by(stranger(BOB, issuer="False CA")))

    follow("Approving a certificate", desk, bob)
    follow("If an address has several candidates", desk)

    assert reads(bob, desk.send()) and desk.pending() == []


def test_importing(stranger, tmp_path):
    desk = Desk(tmp_path, rule("everyone", encrypt="required"))
    shutil.copy(stranger(BOB).cert, tmp_path / "bob.crt")

    follow("Importing a file", desk)

    assert reads(stranger(BOB), desk.send())


def test_renewal(partner, stranger, tmp_path):
    old, new = partner(BOB, options=lasting(-300, 65)), stranger(BOB)
    desk = Desk(tmp_path, rule("everyone", encrypt="required"), trust=[old.root, new.root])
    desk.cert("import", old.cert)
    desk.receive(signed_by(new))

    follow("When a partner renews", desk, old)

    assert reads(new, desk.send())
