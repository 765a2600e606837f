"""A short run of tests/faults/, and control cases which show that its audit can fail."""

import sqlite3
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace

import pytest

from tests.faults.__main__ import FAULTS, run, show
from tests.faults.audit import LEAKED, LOST, STRAY, UNEXPLAINED, WRONG, audit
from tests.faults.clients import Clients
from tests.faults.relay import DOT, faithful
from tests.faults.site_under_test import open_rig
from tests.faults.traffic import ERIN, MARKER, kind_of
from tests.rig.command import key_of, sealgate
from tests.rig.mail import ALICE, BOB, CAROL, ENCRYPT, compose, is_encrypted
from tests.rig.mta.smtp_client import Client

pytestmark = pytest.mark.mta("postfix")

FEW = 12  # messages, each of a different kind


def findings(result):
    return {name: cases for name, cases in result.findings.items() if cases}


def test_every_fault_strikes_and_no_mail_is_lost_or_leaks():
    with open_rig() as rig:
        result = run(rig, 100)

    assert findings(result) == {}
    assert [name for name in FAULTS if not result.hit.get(name)] == []
    assert result.opened == result.due + result.duplicates.total() > 100
    assert show(result)
    assert not show(replace(result, hit={**result.hit, FAULTS[0]: set()}))
    assert not show(replace(result, findings={LOST: ["one"]}))


@pytest.fixture(scope="module")
def careless():
    """A site whose Postfix lets mail pass while the milter is not running."""
    with open_rig(fail_open=True) as rig:
        yield rig


def send_a_few(rig):
    with closing(Clients(rig.site.mta, rig.people, 2)) as clients:
        clients.release(FEW)
        clients.finish()
    return clients.attempts, rig.site.collect()


def audited(rig, attempts, deliveries):
    return findings(audit(attempts, [], deliveries, rig.people))


def test_audit_finds_the_copies_that_a_listener_takes_and_drops(careless):
    careless.relay.behaviour = lambda command, dots, forward: (
        b"250 dropped\r\n" if command in (DOT, b"QUIT\r\n") else forward())
    try:
        attempts, deliveries = send_a_few(careless)
    finally:
        careless.relay.behaviour = faithful

    found = audited(careless, attempts, deliveries)

    missing = sum(len(kind_of(number).readers) for number in range(FEW)) - sum(
        len(each.recipients) for each in deliveries)
    assert list(found) == [LOST] and len(found[LOST]) == missing > 0


def test_audit_finds_the_plaintext_that_leaves_if_postfix_fails_open(careless):
    careless.stop()
    try:
        attempts, deliveries = send_a_few(careless)
    finally:
        careless.start()

    found = audited(careless, attempts, deliveries)

    outbound = [kind_of(number) for number in range(FEW) if not kind_of(number).inbound]
    assert len(found[LEAKED]) == sum(bool(reader.key) for kind in outbound for reader in kind.readers)
    # This shows that the audit found the marker inside encoded text.
    assert sum(MARKER in each.data for each in deliveries) < len(outbound)


def test_audit_finds_changed_text_and_a_duplicate_or_deferral_without_cause(careless):
    attempts, deliveries = send_a_few(careless)
    plain = next(each for each in deliveries if each.recipients == (ERIN.address,) and b"opens" in each.data)
    others = [each for each in deliveries if each is not plain]
    changed = replace(plain, data=plain.data.replace(b"opens", b"opent"))
    deferred = replace(attempts[0], sender="again@a.example", reply="451 4.3.0 not now")

    assert audited(careless, attempts, deliveries) == {}
    assert list(audited(careless, attempts, [*others, changed])) == [WRONG]
    assert list(audited(careless, attempts, [*deliveries, plain])) == [STRAY]
    assert list(audited(careless, [*attempts, deferred], deliveries)) == [UNEXPLAINED]


def test_look_ups_go_on_while_a_lesson_waits_for_another_writer(site_a, person):
    policy = site_a.start_gateway(ENCRYPT, trust=[person(BOB).root]).policy
    sealgate("cert", "import", "-c", policy, person(CAROL).cert)
    lesson = sealgate("sign", *key_of(person(BOB)), stdin=compose(author=BOB, to=ALICE))

    with (ThreadPoolExecutor() as pool, Client(site_a.mta.inbound) as bob,
          Client(site_a.mta.submission) as alice,
          closing(sqlite3.connect(policy.parent / "state/store.sqlite", isolation_level=None)) as store):
        store.execute("BEGIN IMMEDIATE")
        teaching = pool.submit(bob.transact, BOB, [ALICE], lesson)
        time.sleep(0.3)  # if Bob's mail reaches the lock later, the test proves less but still passes
        assert alice.transact(ALICE, [CAROL], compose(to=CAROL)).code == 250
        store.execute("ROLLBACK")
        assert teaching.result().code == 250

    assert len(site_a.collect()) == 2
    assert is_encrypted(site_a.submit(ALICE, [BOB], compose()).copy_for(BOB))
