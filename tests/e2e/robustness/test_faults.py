"""Short runs of tests/faults/, and control cases which show that its audit can fail."""

import sqlite3
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace

import pytest

from tests.faults import libcrypto
from tests.faults.__main__ import faults_of, run, show
from tests.faults.audit import BOUNCED, GATE_RESULTS, LEAKED, LOST, STRAY, UNEXPLAINED, WRONG, audit
from tests.faults.clients import Clients
from tests.faults.relay import DOT, faithful
from tests.faults.site_under_test import open_rig
from tests.faults.traffic import ERIN, GATE_KINDS, KINDS, MARKER, PAUL, entity_of, number_of
from tests.peers.framing import wrap_opaque
from tests.rig.command import key_of, sealgate
from tests.rig.mail import ALICE, BOB, CAROL, ENCRYPT, compose, is_encrypted
from tests.rig.mta.smtp_client import Client

pytestmark = pytest.mark.mta("postfix")

FEW = 12  # messages, each of a different kind


def findings(result):
    return {name: cases for name, cases in result.findings.items() if cases}


@pytest.mark.parametrize("gate", [True, False], ids=["gate", "no-gate"])
def test_every_fault_strikes_and_no_mail_is_lost_or_leaks(gate):
    with open_rig(gate) as rig:
        result = run(rig, 100)

    assert findings(result) == {}
    assert [name for name in faults_of(gate) if not result.hit.get(name)] == []
    assert result.right == result.due + result.duplicates.total() > 100
    assert show(result, gate)
    assert not show(replace(result, hit={**result.hit, faults_of(gate)[-1]: set()}), gate)
    assert not show(replace(result, findings={LOST: ["one"]}), gate)
    assert not show(replace(result, results=Counter()), gate=True)


@pytest.fixture(scope="module")
def careless():
    """A site whose Postfix lets mail pass while the milter is not running."""
    with open_rig(gate=False, fail_open=True) as rig:
        yield rig


def send_a_few(rig, count=FEW):
    with closing(Clients(rig.site.mta, rig.people, 2)) as clients:
        clients.release(count)
        clients.finish()
    return clients.attempts, rig.collect()


def audited(rig, attempts, output, **changes):
    return findings(audit(attempts, [], replace(output, **changes), rig.people))


def drop(command, dots, forward):
    return b"250 dropped\r\n" if command in (DOT, b"QUIT\r\n") else forward()


def test_audit_finds_the_copies_that_a_listener_takes_and_drops(careless):
    careless.relay.behaviour = drop
    try:
        attempts, output = send_a_few(careless)
    finally:
        careless.relay.behaviour = faithful

    found = audited(careless, attempts, output)

    missing = sum(len(kind.readers) for kind in KINDS[:FEW]) - sum(
        len(each.recipients) for each in output.deliveries)
    assert list(found) == [LOST] and len(found[LOST]) == missing > 0


def test_audit_finds_the_plaintext_that_leaves_if_postfix_fails_open(careless):
    careless.stop()
    try:
        attempts, output = send_a_few(careless)
    finally:
        careless.start()

    found = audited(careless, attempts, output)

    outbound = [kind for kind in KINDS[:FEW] if not kind.inbound]
    assert len(found[LEAKED]) == sum(bool(reader.key) for kind in outbound for reader in kind.readers)
    # This shows that the audit found the marker inside encoded text.
    assert sum(MARKER in each.data for each in output.deliveries) < len(outbound)


def test_audit_finds_changed_text_and_a_duplicate_or_deferral_without_cause(careless):
    attempts, output = send_a_few(careless)
    deliveries = output.deliveries
    plain = next(each for each in deliveries if each.recipients == (ERIN.address,) and b"opens" in each.data)
    changed = exchanged(deliveries, plain, data=plain.data.replace(b"opens", b"opent"))
    deferred = replace(attempts[0], sender="again@a.example", reply="451 4.3.0 not now")

    assert audited(careless, attempts, output) == {}
    assert list(audited(careless, attempts, output, deliveries=changed)) == [WRONG]
    assert list(audited(careless, attempts, output, deliveries=[*deliveries, plain])) == [STRAY]
    assert list(audited(careless, [*attempts, deferred], output)) == [UNEXPLAINED]


def exchanged(deliveries, one, **changes):
    return [replace(each, **changes) if each is one else each for each in deliveries]


def leave_out(deliveries, one):
    return [each for each in deliveries if each is not one]


def test_audit_finds_what_goes_wrong_with_aliases_forwards_holds_bounces_and_relays():
    """One site serves all these cases, because it is slow to start."""
    with open_rig(gate=True) as rig:
        attempts, output = send_a_few(rig, len(rig.people.kinds))
        check_changed_output(rig, attempts, output)
        check_dropped_copies(rig)
        check_route_round_the_gate(rig)


def check_changed_output(rig, attempts, output):
    def found(**changes):
        return list(audited(rig, attempts, output, **changes))

    def first(wanted):
        return next(each for each in deliveries if wanted(each))

    deliveries = output.deliveries
    result = audit(attempts, [], output, rig.people)
    assert findings(result) == {} and sorted(result.results) == sorted(GATE_RESULTS)

    forwarded = first(lambda each: "@casual" in each.sender and PAUL.address in each.recipients)
    signed = libcrypto.sign(entity_of(number_of(forwarded.sender)), rig.people.identities[0])
    signed = wrap_opaque(signed, "signed-data")
    assert found(deliveries=exchanged(deliveries, forwarded, data=signed)) == [WRONG]
    for field in b"X-Sealgate-Stamp: x\r\n", b"X-Sealgate-Route: smtp:\r\n":
        assert found(deliveries=exchanged(deliveries, forwarded, data=field + forwarded.data)) == [LEAKED]

    released = first(lambda each: each.recipients[0].endswith("@held.example"))
    assert found(deliveries=leave_out(deliveries, released)) == [LOST]
    readable = entity_of(number_of(released.sender))
    assert found(deliveries=exchanged(deliveries, released, data=readable)) == [LEAKED]
    for_erin = [replace(each, recipient=ERIN.address) for each in output.deferrals
                if ERIN in each.kind.readers]
    assert found(deferrals=for_erin) == [UNEXPLAINED]

    bounce = first(lambda each: each.sender == "<>" and b"nobody@bounced" in each.data)
    assert found(deliveries=leave_out(deliveries, bounce)) == [LOST]
    assert found(deliveries=[*deliveries, bounce]) == [STRAY]
    assert found(deliveries=exchanged(deliveries, bounce, data=bounce.data + MARKER)) == [LEAKED]
    for_bob = first(lambda each: each.sender == bounce.recipients[0] and "bob@" in each.recipients[0])
    names_bob = replace(bounce, data=bounce.data.replace(b"nobody@bounced", b"bob@bank"))
    assert found(deliveries=[*leave_out(deliveries, for_bob), names_bob]) == [LOST, BOUNCED]

    assert found(relayed=[]) == [LOST]
    assert found(relayed=[], deliveries=[*deliveries, *output.relayed]) == [LEAKED]
    assert found(relayed=[*output.relayed, for_bob], deliveries=leave_out(deliveries, for_bob)) == [WRONG]


def readers_in(cases):
    """The numbers of the messages in some findings, each with its recipient."""
    return {(number_of(case), case.split()[-1]) for case in cases}


def check_dropped_copies(rig):
    rig.relay.behaviour = drop
    found = audited(rig, *send_a_few(rig, len(KINDS) + 1), deferrals=[])
    rig.relay.behaviour = faithful

    [member] = GATE_KINDS[0].readers
    assert list(found) == [LOST] and (len(KINDS), member.address) in readers_in(found[LOST])


def check_route_round_the_gate(rig):
    [port] = rig.gate.listeners
    rig.gate.listeners[port] = rig.site.sink.port
    attempts, output = send_a_few(rig, len(KINDS) + 1)
    unstamped = [replace(each, data=each.data.replace(b"X-Sealgate-Stamp", b"X-Other"))
                 for each in output.deliveries]

    found = audited(rig, attempts, output, deliveries=unstamped, deferrals=[])

    [member] = GATE_KINDS[0].readers
    assert (len(KINDS), member.address) in readers_in(found[LEAKED])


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
