"""The daemon: its log, its connections, its memory use and its shutdown."""

import os
import random
import re
import resource
import socket
import stat
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

import pytest

from tests.peers.framing import base64_entity
from tests.rig.environment import PATIENCE, Port
from tests.rig.mail import (ALICE, ANNA, BOB, CAROL, DAVE, ENCRYPT, ERIN, PROTECT, SECRET, TEXT, as_sent,
                            assert_refused, body, compose, is_encrypted, rule, verdict)
from tests.rig.mta.smtp_client import Client
from tests.rig.mta.smtp_sink import Sink
from tests.rig.profiles import GOST, PROFILES


def logged(milter, outcome, recipient):
    """The rest of the recipient's only log line, without the time."""
    start = f"{outcome.reply.queue_id}: to=<{recipient}> "
    line = milter.wait_for(start)
    assert milter.log().count(start) == 1
    assert re.search(r" ms=\d+( |$)", line)
    return re.sub(r" ms=\d+", "", line.partition(start)[2])


def test_log_has_one_line_per_recipient_with_queue_id_rule_and_outcome(site_a, person):
    milter = site_a.start_gateway(
        rule("bank", to=BOB, sign="required",
             encrypt="required") + rule("quiet", to=CAROL, encrypt="required")
        + rule("open", to=DAVE, sign="required"),
        [person(ALICE), person(ALICE, GOST)], [person(BOB, GOST), person(CAROL)])

    outcome = site_a.submit(ALICE, [BOB, CAROL, DAVE, ERIN], compose())

    assert logged(milter, outcome, BOB) == "rule=bank action=sign+encrypt profile=gost cipher=gost28147"
    assert logged(milter, outcome, CAROL) == "rule=quiet action=encrypt profile=intl cipher=aes-256-cbc"
    assert logged(milter, outcome, DAVE).startswith("rule=open action=sign profile=intl")
    assert logged(milter, outcome, ERIN).startswith("rule=- action=pass")
    assert SECRET.decode() not in milter.log()


def test_log_tells_what_was_done_to_inbound_mail(site_b, person, openssl):
    milter = site_b.start_gateway(identities=[person(BOB)])
    signed = openssl.sign_mail(TEXT, person(ALICE))

    for entity, action, result in ((signed, "verify", "pass"),
                                   (openssl.encrypt_mail(TEXT, person(BOB)), "decrypt", "none"),
                                   (openssl.encrypt_mail(signed, person(BOB)), "decrypt+verify", "pass")):
        words = logged(milter, site_b.receive(ALICE, [BOB], compose(entity)), BOB).split()
        assert f"action={action}" in words and f"smime={result}" in words


def test_log_gives_the_reason_for_a_refusal_and_a_deferral(site_a, person):
    with closing(Port()) as deaf:
        milter = site_a.start_gateway(rule("bank", to=f"{BOB}, {CAROL}", encrypt="required"),
                                      peers=[person(BOB)],
                                      settings={"reinject": deaf})
        site_a.submit(ALICE, [CAROL], compose())
        site_a.submit(ALICE, [BOB, ERIN], compose())

    assert re.search(r'^\w{6,}: .* rule=bank action=reject .*reason="',
                     milter.wait_for(f"to=<{CAROL}>"))
    assert re.search(r'rule=bank action=defer .*reason="', milter.wait_for(f"to=<{BOB}>"))


def test_percent_signs_in_an_address_reach_the_reply_and_the_log_as_text(site_a):
    milter = site_a.start_gateway(ENCRYPT)
    odd = "a%s%n%d@b.example"

    assert_refused(site_a.submit(ALICE, [odd], compose()), "550 5.7.1", odd)
    assert "action=reject" in milter.wait_for(f"to=<{odd}>")


def test_nothing_carries_over_between_mails_on_one_connection(site_a, person, openssl):
    site_a.start_gateway(rule(to="*@b.example", encrypt="required"), peers=[person(BOB)])
    plain = compose(b"Content-Type: text/plain\r\n\r\nLunch?\r\n", to=ERIN)

    with Client(site_a.mta.submission) as client:
        codes = [client.transact(ALICE, ["nobody@b.example"], compose()).code]
        client.mail(ALICE)
        client.rcpt("nobody@b.example")
        client.rset()
        codes += [client.transact(ALICE, [to], mail).code for to, mail in ((BOB, compose()), (ERIN, plain))]

    copies = {each.recipients: each.data for each in site_a.collect()}
    assert codes == [550, 250, 250] and len(copies) == 2
    assert openssl.decrypt_mail(copies[BOB, ], person(BOB)) == TEXT
    assert as_sent(copies[ERIN, ]) == plain


def test_client_that_hangs_up_in_the_body_leaves_nothing_behind(site_a, person):
    site_a.start_gateway(ENCRYPT, peers=[person(BOB)])

    with closing(Client(site_a.mta.submission)) as client:
        client.mail(ALICE)
        client.rcpt(BOB)
        assert client.docmd("DATA")[0] == 354
        client.send(compose() + b"more\r\n" * 50_000)

    assert is_encrypted(site_a.submit(ALICE, [BOB], compose()).copy_for(BOB))


def test_simultaneous_mails_keep_their_own_content_and_keys(site_a, person, peer):
    readers = [person(address, profile) for address, profile in zip((BOB, CAROL), PROFILES)]
    site_a.start_gateway(rule(to=f"{BOB}, {CAROL}", sign="required", encrypt="required"),
                         [person(ALICE, each) for each in PROFILES], readers)
    count = 12
    entities = [TEXT + f"This is number {number}.\r\n".encode() * 3000 for number in range(count)]
    all_connected = threading.Barrier(count, timeout=PATIENCE)

    def send(number):
        with Client(site_a.mta.submission) as client:
            all_connected.wait()
            return client.transact(f"n{number}@a.example", [BOB, CAROL, ERIN], compose(entities[number])).code

    with ThreadPoolExecutor(count) as pool:
        assert list(pool.map(send, range(count))) == [250] * count

    deliveries = site_a.collect()
    copies = {(each.sender, *each.recipients): each.data for each in deliveries}
    assert len(deliveries) == 3 * count
    for number, entity in enumerate(entities):
        assert as_sent(copies[f"n{number}@a.example", ERIN]) == compose(entity)
        for reader, profile in zip(readers, PROFILES):
            other, copy = peer(profile.peer), copies[f"n{number}@a.example", reader.address]
            assert other.verify_mail(other.decrypt_mail(copy, reader), reader.root) == entity


class SlowSink(Sink):
    """Answers the final dot only when told to."""

    def __init__(self):
        super().__init__()
        self.reached, self.released = threading.Event(), threading.Event()

    async def handle_DATA(self, server, session, envelope):
        self.reached.set()
        self.released.wait(PATIENCE)
        return await super().handle_DATA(server, session, envelope)


@contextmanager
def stall(site, person, settings={}):
    """Stops a mail in the middle of its re-injection.

    Gives a function that lets the mail continue and returns the client's reply.
    """
    with ExitStack() as stack:
        listener = stack.enter_context(closing(SlowSink()))
        site.start_gateway(rule(to=BOB, encrypt="required"), peers=[person(BOB)],
                           settings={"reinject": listener.port, **settings})
        client = stack.enter_context(closing(Client(site.mta.submission)))
        reply = stack.enter_context(ThreadPoolExecutor(1)).submit(client.transact, ALICE, [BOB, ERIN],
                                                                  compose())
        stack.callback(listener.released.set)
        assert listener.reached.wait(PATIENCE)
        yield lambda: listener.released.set() or reply.result()


@pytest.fixture
def stalled(site_a, person):
    with stall(site_a, person) as release:
        yield release


def test_work_that_outlasts_the_mta_s_timeout_is_waited_for(tuned_site, person):
    site = tuned_site("a.example", milter_timeout=3)

    with stall(site, person) as release:
        time.sleep(4)
        assert release().code == 250

    [delivery] = site.collect()
    assert is_encrypted(delivery.data)


def test_stalled_mail_does_not_hold_up_another(stalled, site_a):
    with Client(site_a.mta.submission) as client:
        assert client.transact(ANNA, [BOB], compose()).code == 250

    assert stalled().code == 250
    assert sorted(each.sender for each in site_a.collect()) == [ALICE, ANNA]


def test_sigterm_lets_a_mail_in_flight_finish(stalled, site_a):
    site_a.milter.process.terminate()
    site_a.milter.wait_for("stopping")

    assert stalled().code == 250
    assert site_a.milter.process.wait(PATIENCE) == 0
    [delivery] = site_a.collect()
    assert delivery.recipients == (BOB,) and is_encrypted(delivery.data)


def begin(client):
    """Sends a mail to Bob up to its final dot."""
    assert [client.mail(ALICE)[0], client.rcpt(BOB)[0], client.docmd("DATA")[0]] == [250, 250, 354]
    client.send(compose())


def test_sigterm_waits_for_a_mail_that_is_arriving_and_defers_new_ones(site_a, person):
    milter = site_a.start_gateway(ENCRYPT, peers=[person(BOB)], settings={"stop_timeout": 3600})

    with closing(Client(site_a.mta.submission)) as early, closing(Client(site_a.mta.submission)) as late:
        begin(early)
        milter.process.terminate()
        milter.wait_for("stopping")

        assert str(late.transact(ALICE, [BOB], compose())).startswith("451 4.3.2")
        with closing(Client(site_a.mta.submission)) as new:
            assert new.transact(ALICE, [BOB], compose()).code // 100 == 4
        assert early.docmd(".")[0] == 250
        assert milter.process.wait(PATIENCE) == 0  # with both connections open

    [delivery] = site_a.collect()
    assert is_encrypted(delivery.data)


def test_sigterm_does_not_wait_for_a_mail_that_was_given_up(site_a):
    milter = site_a.start_gateway(settings={"stop_timeout": 3600})

    with closing(Client(site_a.mta.submission)) as leaving:
        begin(leaving)
        milter.process.terminate()
        milter.wait_for("stopping")

    assert milter.process.wait(PATIENCE) == 0


def test_mail_that_outlasts_stop_timeout_is_deferred_while_the_successor_serves(site_a, person):
    old = site_a.start_gateway(ENCRYPT, peers=[person(BOB)], settings={"stop_timeout": 1})

    with closing(old), closing(Client(site_a.mta.submission)) as slow:
        begin(slow)
        old.process.terminate()
        old.wait_for("stopping")
        site_a.milter = None
        site_a.start_gateway()

        assert old.wait_for("stop_timeout is over").endswith(": 1")
        assert old.process.wait(PATIENCE) == 0
        assert slow.docmd(".")[0] == 451

    assert len(site_a.submit(ALICE, [ERIN], compose()).deliveries) == 1


def processor_seconds(milter):
    user, system = Path(f"/proc/{milter.process.pid}/stat").read_text().split()[13:15]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


def test_milter_that_is_out_of_descriptors_does_not_spin_and_recovers(site_a):
    milter = site_a.start_gateway()
    resource.prlimit(milter.process.pid, resource.RLIMIT_NOFILE, (32, 32))

    with ExitStack() as stack:
        for _ in range(40):
            stack.enter_context(socket.socket(socket.AF_UNIX)).connect(str(site_a.socket))
        milter.wait_for("connections have to wait: Too many open files")
        before = processor_seconds(milter)
        time.sleep(0.5)
        assert processor_seconds(milter) - before < 0.05

    assert site_a.submit(ALICE, [ERIN], compose()).copy_for(ERIN)


def test_mail_is_deferred_if_the_milter_dies_and_its_successor_takes_over_the_socket(stalled, site_a):
    milter, site_a.milter = site_a.milter, None
    milter.process.kill()
    milter.process.wait()

    assert stalled().code == 451
    assert site_a.collect() == []
    site_a.start_gateway()
    assert site_a.submit(ALICE, [ERIN], compose()).copy_for(ERIN)


def peak_memory(milter):
    status = Path(f"/proc/{milter.process.pid}/status").read_text()
    return int(re.search(r"VmHWM:\s*(\d+) kB", status)[1]) << 10


def test_large_mail_goes_through_both_sites_without_filling_memory(site_a, site_b, person, openssl,
                                                                   monkeypatch):
    # ASan would otherwise keep freed memory.
    monkeypatch.setenv("ASAN_OPTIONS", os.environ.get("ASAN_OPTIONS", "") + ":quarantine_size_mb=1")
    alice, bob = person(ALICE), person(BOB)
    milters = [site_a.start_gateway(PROTECT, [alice], [bob]), site_b.start_gateway(identities=[bob])]

    def send(size):
        entity = base64_entity("application/octet-stream", random.Random(size).randbytes(size))
        wire = site_a.submit(ALICE, [BOB], compose(entity)).copy_for(BOB)
        delivered = site_b.receive(ALICE, [BOB], wire).copy_for(BOB)
        header = delivered[:len(delivered) - len(body(delivered))]
        assert verdict(header) == "pass"
        assert openssl.verify_mail(delivered, alice.root) == entity
        return [peak_memory(milter) for milter in milters]

    before, after = send(2 << 20), send(16 << 20)

    for milter, small, large in zip(milters, before, after):
        assert large - small < 8 << 20
        assert [path for path in (milter.policy.parent / "state").rglob("*")
                if path.is_file() and path.stat().st_size > 1 << 20] == []


def test_socket_has_the_mode_that_the_policy_gives(site_a):
    site_a.start_gateway(settings={"socket_mode": "0600"})

    assert stat.S_IMODE(site_a.socket.stat().st_mode) == 0o600
