"""Under a limit on its memory, the milter answers every client."""

import os
import resource
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing

import pytest

from tests.rig.gateway import Milter, write_policy
from tests.rig.mail import ALICE, BOB, ENCRYPT, TEXT, compose, is_encrypted
from tests.rig.mta.smtp_client import Client

LIMIT = 60_000 << 10
# AddressSanitizer reserves terabytes, so no such limit can be put on it.
pytestmark = pytest.mark.skipif("ASAN_OPTIONS" in os.environ, reason="a sanitized build cannot be limited")


@pytest.fixture
def start(site_a, person, tmp_path):
    policy = write_policy(tmp_path, "a.example", ENCRYPT, peers=[person(BOB)],
                          settings={"socket": f"unix:{site_a.socket}"})
    with ExitStack() as stack:
        def launch(*limits):
            milter = stack.enter_context(closing(Milter(policy, ["prlimit", "--stack=8388608", *limits])))
            milter.wait_for("listening on")
            return milter

        yield launch


def send_at_once(site, count, mail):
    def send(_):
        with Client(site.mta.submission) as client:
            return client.transact(ALICE, [BOB], mail).code

    with ThreadPoolExecutor(count) as pool:
        return list(pool.map(send, range(count)))


@pytest.mark.parametrize("limit", [f"--data={LIMIT}", f"--as={2 * LIMIT}"], ids=["data", "address space"])
def test_all_of_25_clients_are_served(limit, start, site_a):
    start(limit)

    assert send_at_once(site_a, 25, compose(TEXT + b"All work and no play.\r\n" * 4000)) == [250] * 25
    assert [is_encrypted(each.data) for each in site_a.collect()] == [True] * 25


@pytest.mark.mta("postfix")
@pytest.mark.parametrize("limit", [f"--data={LIMIT}", f"--as={LIMIT}"], ids=["data", "address space"])
def test_huge_headers_of_25_clients_are_deferred_or_served(limit, start, site_a):
    milter = start(limit)

    codes = send_at_once(site_a, 25, compose(extra="X-Tiny: y\r\n" * 15_000))

    assert codes.count(250) == len(site_a.collect())
    assert codes.count(451) == milter.log().count("short of memory") == 25 - codes.count(250)
    assert site_a.submit(ALICE, [BOB], compose()).copy_for(BOB)


def test_reload_works_under_a_limit(start, site_a):
    milter = start(f"--data={LIMIT}")
    send_at_once(site_a, 25, compose())

    milter.reload()

    assert send_at_once(site_a, 25, compose()) == [250] * 25
    assert len(site_a.collect()) == 50


def test_connection_for_which_no_thread_can_be_made_waits_for_one(start, site_a):
    milter = start()
    assert site_a.submit(ALICE, [BOB], compose()).copy_for(BOB)
    with open(f"/proc/{milter.process.pid}/status") as status:
        [used] = [int(line.split()[1]) << 10 for line in status if line.startswith("VmData")]
    resource.prlimit(milter.process.pid, resource.RLIMIT_DATA, (used + (14 << 20), resource.RLIM_INFINITY))

    assert send_at_once(site_a, 25, compose()) == [250] * 25
    assert len(site_a.collect()) == 25


@pytest.mark.mta("postfix")
def test_message_for_which_there_is_no_room_is_deferred(start, site_a):
    start(f"--data={15 << 20}")

    outcome = site_a.submit(ALICE, [BOB], compose(extra=f"X-Filler: {'x' * 900}\r\n" * 4200))

    assert str(outcome.reply).startswith("451 4.3.1") and outcome.deliveries == []
    assert site_a.submit(ALICE, [BOB], compose()).copy_for(BOB)
