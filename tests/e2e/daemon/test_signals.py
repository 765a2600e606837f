"""sealgate handles signals itself. libmilter's signal thread, which would stop the milter, must get none."""

import ctypes
import os
import signal

from tests.rig.gateway import write_policy
from tests.rig.mail import ALICE, BOB
from tests.rig.mta.milter_client import compose, running, send


def test_libmilter_is_never_given_a_signal(folder):
    """Just after the start, that thread could take a signal that was sent to the process."""
    with running(write_policy(folder, "a.example")) as milter:
        send(milter, compose(ALICE, [BOB], b"Text\r\n"), submitted=True)
        pid = milter.process.pid

        for thread in set(map(int, os.listdir(f"/proc/{pid}/task"))) - {pid}:
            ctypes.CDLL(None).tgkill(pid, thread, signal.SIGHUP)

        assert send(milter, compose(ALICE, [BOB], b"More\r\n"), submitted=True).body == b"More\r\n"
    assert "libmilter" not in milter.log()
