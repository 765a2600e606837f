"""The demo shows its six steps, and leaves no process or file behind, however it ends."""

import fcntl
import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from tests.rig.environment import PATIENCE, ROOT, wait_until
from tests.rig.profiles import PROFILES


def read_proc(path):
    """Empty once the process has ended."""
    try:
        return Path(f"/proc/{path}").read_text()
    except (FileNotFoundError, ProcessLookupError):
        return ""


def descendants(pid):
    children = read_proc(f"{pid}/task/{pid}/children").split()
    return children + [each for child in children for each in descendants(child)]


def command_lines(processes):
    return "".join(read_proc(f"{pid}/cmdline") for pid in processes)


def site_folders(demo):
    """The folders of the sites whose milter is listening."""
    folders = set(re.findall(r"/tmp/sealgate-\w+", command_lines(descendants(demo.pid))))
    return [folder for folder in folders if os.path.exists(f"{folder}/milter.sock")]


def start_demo(stdout):
    return subprocess.Popen([sys.executable, "-m", "demo"], cwd=ROOT, stdout=stdout,
                            start_new_session=True)


def test_demo_shows_the_mail_as_written_on_the_wire_and_delivered_a_refusal_an_alias_and_every_profile():
    demo = start_demo(subprocess.PIPE)

    output = demo.communicate(timeout=PATIENCE)[0]

    assert demo.returncode == 0
    assert re.search(rb"(?s)40702810.*enveloped-data.*smime=pass.*40702810.*550 5\.7\.1", output)
    assert re.search(rb"(?s)team@a.*bob@b\.example +encrypted +readable, smime=pass.*stage=gate", output)
    rows = re.findall(r"(?m)^ +\S+@b.example +\S+ +(\S+) +(\S+) +(\S+) +\d+ +smime=pass$", output.decode())
    assert rows == [(each.name, each.cipher, each.micalg) for each in PROFILES]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM], ids=lambda number: number.name)
def test_interrupted_demo_stops_its_sites_and_deletes_their_folders(number):
    reader, writer = os.pipe()
    # A full pipe blocks the demo at its first line.
    os.write(writer, bytes(fcntl.fcntl(writer, fcntl.F_GETPIPE_SZ)))
    demo = start_demo(writer)
    os.close(writer)
    wait_until(lambda: len(site_folders(demo)) == 2, lambda: "the demo's sites did not start")
    processes, folders = descendants(demo.pid), site_folders(demo)

    os.killpg(demo.pid, number)  # as a terminal does
    with open(reader, "rb") as output:
        output.read()

    assert demo.wait(PATIENCE) == 128 + number
    assert not any(map(os.path.exists, folders))
    wait_until(lambda: not command_lines(processes), lambda: f"left running: {command_lines(processes)}")
