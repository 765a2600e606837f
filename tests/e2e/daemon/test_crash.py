"""What stays on the disk when the milter crashes."""

import os
import resource
import signal
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from pathlib import Path

import pytest

from tests.rig.environment import PATIENCE, Port
from tests.rig.gateway import Milter, write_policy
from tests.rig.mail import ALICE, BOB, ERIN, SECRET, TEXT, compose, rule
from tests.rig.mta.smtp_client import Client


def test_crash_writes_no_core_dump_though_the_limit_allowed_one(site_a, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    limits = resource.getrlimit(resource.RLIMIT_CORE)
    resource.setrlimit(resource.RLIMIT_CORE, (limits[1], limits[1]))
    milter = Milter(write_policy(tmp_path, "a.example", settings={"socket": f"unix:{site_a.socket}"}))
    resource.setrlimit(resource.RLIMIT_CORE, limits)
    try:
        milter.wait_for("listening on")
        own_limits = Path(f"/proc/{milter.process.pid}/limits").read_text()
        milter.process.send_signal(signal.SIGABRT)
        end = os.waitid(os.P_PID, milter.process.pid, os.WEXITED | os.WNOWAIT)
    finally:
        milter.process.kill()
        milter.process.wait()

    assert (end.si_code, end.si_status) == (os.CLD_KILLED, signal.SIGABRT)  # not CLD_DUMPED
    assert "Max core file size 0 0" in " ".join(own_limits.split())


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can look into the milter")
def test_spool_of_a_killed_milter_has_no_name_and_no_plaintext(site_a, person):
    mail = compose(TEXT + (SECRET + b"\r\n") * 20_000)
    with ExitStack() as stack:
        silent = stack.enter_context(closing(Port()))
        silent.socket.listen()
        silent.socket.settimeout(PATIENCE)
        milter = site_a.start_gateway(rule(to=BOB, encrypt="required"), peers=[person(BOB)],
                                      settings={"reinject": silent, "spool_memory": "1M"})
        spool = milter.policy.parent / "state/spool"
        client = stack.enter_context(closing(Client(site_a.mta.submission)))
        reply = stack.enter_context(ThreadPoolExecutor(1)).submit(client.transact, ALICE, [BOB, ERIN], mail)
        stack.enter_context(silent.socket.accept()[0])  # every copy is made by now
        # The test keeps the files open. This simulates reading their blocks from the disk.
        held = [stack.enter_context(open(fd, "rb")) for fd in Path(f"/proc/{milter.process.pid}").glob("fd/*")
                if os.path.realpath(fd).startswith(f"{spool}/")]
        site_a.milter = None
        milter.process.kill()
        milter.process.wait()
        left = [file.read() for file in held]

        assert reply.result().code == 451
    assert len(left) >= 2 and all(len(content) > 600_000 and SECRET not in content for content in left)
    assert list(spool.iterdir()) == []
