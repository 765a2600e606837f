"""Many OCSP requests at the same time to one responder, which counts the requests in progress."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from dataclasses import replace

import pytest

from tests.peers import der
from tests.rig.command import DONE, run
from tests.rig.environment import wait_until
from tests.rig.mail import ALICE, BOB, ENCRYPT, assert_refused, compose, is_encrypted, rule, section, verdict
from tests.rig.mta.smtp_client import Client
from tests.rig.pki.revocation_ca import CRL_POINTS, DOWN, points, responder_at
from tests.rig.pki.revocation_checks import DEFAULT, DEFERRED, HARD, assert_ends, signed_by

BOUND, BOUND_IN_ALL, BOUND_IN_BACKGROUND = 16, 64, 8
SIGNING = threading.Lock()  # the CA always uses the same files
TRY_LATER = bytes.fromhex("30030a0103")


class Responder:
    """An OCSP responder. It holds requests until `gather` are in progress, and then holds each for `seconds`.

    It answers with `refusal` if more than `capacity` are in progress, and for the serial numbers in `broken`.
    """

    def __init__(self, ca, gather=1, seconds=0.2, capacity=1000, refusal=DOWN, broken=()):
        self.ca, self.gather, self.seconds, self.capacity = ca, gather, seconds, capacity
        self.refusal, self.broken, self.busy, self.peak, self.answers = refusal, broken, 0, 0, 0
        self.changed = threading.Condition()

    def __call__(self, request):
        with self.changed:
            if self.busy == self.capacity or der.read(request)[0][0][0][0][3].value() in self.broken:
                return self.refusal
            self.busy += 1
            self.peak = max(self.peak, self.busy)
            self.changed.notify_all()
            self.changed.wait_for(lambda: self.peak >= self.gather, 8)
        time.sleep(self.seconds)
        with SIGNING:
            answer = self.ca.ocsp(request)
        with self.changed:
            self.busy -= 1
            self.answers += 1
        return answer


def revoked_signers(ca, person, count, more=lambda number: ""):
    signers = [ca.issue(person(BOB), *([] if more(0) else ["ocsp"]), more=more(number))
               for number in range(count)]
    for signer in signers:
        ca.revoke(signer)
    return signers


def recipients(ca, person, count):
    return [ca.issue(replace(person(BOB), address=f"r{number}@b.example"), "ocsp") for number in range(count)]


def verdicts_at_once(site, signers, sections=""):
    mails = [signed_by(signer) for signer in signers]
    site.start_gateway(sections, trust=[signers[0].root], settings=DEFAULT)

    # One connection after the other, because Sendmail's listen queue holds only ten.
    with ExitStack() as stack, ThreadPoolExecutor(len(mails)) as pool:
        clients = [stack.enter_context(closing(Client(site.mta.inbound))) for _ in mails]
        replies = pool.map(lambda client, mail: client.transact(BOB, [ALICE], mail), clients, mails)
        assert {reply.code for reply in replies} == {250}
    return sorted(verdict(each.data) for each in site.collect())


def send_to_all(policy, peers):
    return run("filter", "-c", policy, "--from", ALICE, "--out", policy.parent / "out",
               *(word for peer in peers for word in ("--to", peer.address)), stdin=compose())


def test_revoked_signers_at_once_are_asked_about_in_parallel_and_all_fail(ca, server, person, site_a):
    responder = server.routes["/ca/ocsp"] = Responder(ca, gather=BOUND)

    assert verdicts_at_once(site_a, revoked_signers(ca, person, 40)) == ["fail"] * 40
    assert responder.peak == BOUND and len(server.hits) == 40


@pytest.mark.mta("postfix")
def test_requests_to_all_responders_together_have_a_bound(ca, server, person, site_a):
    signers = revoked_signers(ca, person, 70, lambda number: responder_at(f"{ca.url}/ocsp{number % 5}"))
    responder = Responder(ca, gather=BOUND_IN_ALL, seconds=0.5)
    server.routes.update({f"/ca/ocsp{number}": responder for number in range(5)})

    assert verdicts_at_once(site_a, signers) == ["fail"] * 70
    assert responder.peak == BOUND_IN_ALL


def test_messages_of_one_signer_share_one_request(ca, server, person, site_a):
    server.routes["/ca/ocsp"] = Responder(ca, seconds=0.5)

    assert verdicts_at_once(site_a, revoked_signers(ca, person, 1) * 8) == ["fail"] * 8
    assert len(server.hits) == 1


@pytest.mark.parametrize("refusal", [(429, ""), TRY_LATER], ids=["http", "ocsp"])
def test_responder_that_takes_fewer_at_once_earns_nobody_a_pass(refusal, ca, server, person, site_a):
    server.routes["/ca/ocsp"] = Responder(ca, capacity=2, refusal=refusal)

    assert verdicts_at_once(site_a, revoked_signers(ca, person, 10)) == ["fail"] * 10


def test_request_that_fails_excuses_no_other(ca, server, person, site_a):
    signers = revoked_signers(ca, person, 20)
    server.routes["/ca/ocsp"] = Responder(ca, broken=[int(signers[0].cert.stem)])

    assert verdicts_at_once(site_a, signers) == ["fail"] * 19 + ["pass"]


@pytest.mark.mta("postfix")
def test_turn_that_does_not_come_is_no_pass_even_if_pinned(ca, server, person, gateway, site_a):
    """The responder answers one request at a time, so the seventh would wait longer than the time-out."""
    signers = revoked_signers(ca, person, 7)
    other = [ca.issue(peer, more=responder_at(f"{ca.url}/other")) for peer in recipients(ca, person, 7)]
    server.routes.update({f"/ca/{name}": Responder(ca, seconds=8, capacity=1) for name in ("ocsp", "other")})
    pins = "".join(section(f"peer {each.cert.stem}", cert=each.cert, pinned="yes") for each in signers)

    with ThreadPoolExecutor() as pool:
        outgoing = pool.submit(send_to_all, gateway(rule(encrypt="if-possible"), DEFAULT, peers=other), other)
        assert set(verdicts_at_once(site_a, signers, pins)) == {"fail", "temperror"}

    assert_ends(outgoing.result(), DEFERRED, "waiting for their turn")


def test_recipients_of_one_message_are_asked_about_together(ca, server, person, site_a):
    peers = recipients(ca, person, 40)  # more than max_revocation_fetches, which is for incoming mail
    addresses = [peer.address for peer in peers]
    ca.revoke(peers[-1])
    responder = server.routes["/ca/ocsp"] = Responder(ca, gather=BOUND)
    site_a.start_gateway(ENCRYPT, peers=peers, settings=HARD)

    assert_refused(site_a.submit(ALICE, addresses, compose()), "550", addresses[-1], "was revoked")
    assert is_encrypted(site_a.submit(ALICE, addresses[:-1], compose()).copy_for(addresses[0]))
    assert responder.peak == BOUND and len(server.hits) == 40


def test_crls_of_several_recipients_are_fetched_together(ca, server, person, gateway):
    peers = [ca.issue(peer, more=points(CRL_POINTS, f"{ca.url}/{number}"))
             for number, peer in enumerate(recipients(ca, person, 4))]
    crl, all_under_way = ca.crl(), threading.Barrier(4, timeout=8)

    def answer(request):
        all_under_way.wait()
        return crl

    server.routes.update({f"/ca/{number}": answer for number in range(4)})

    assert_ends(send_to_all(gateway(ENCRYPT, peers=peers), peers), DONE)


def test_answer_that_is_due_at_once_is_not_waited_for_again(ca, server, person, gateway):
    """The quick answer has expired when the slow one arrives.

    Waiting for a new one would end in a refusal.
    """
    quick, slow = recipients(ca, person, 2)
    peers, stop = [quick, ca.issue(slow, more=responder_at(f"{ca.url}/slow"))], threading.Event()

    def answer(request):
        if server.hits.count("/ca/ocsp") > 1:
            stop.wait(9)
            ca.revoke(quick)
        with SIGNING:
            return ca.ocsp_dated(request, -1, 0)

    server.routes.update({"/ca/ocsp": answer, "/ca/slow": Responder(ca, seconds=3)})
    try:
        done = send_to_all(gateway(ENCRYPT, peers=peers), peers)
    finally:
        stop.set()
    assert_ends(done, DONE)


@pytest.mark.mta("postfix")
def test_responder_that_is_back_is_asked_in_parallel_in_the_background(ca, server, person, site_a):
    peers = recipients(ca, person, BOUND)
    addresses = [peer.address for peer in peers]
    ca.revoke(peers[-1])
    server.routes["/ca/ocsp"] = lambda request: DOWN
    site_a.start_gateway(ENCRYPT, peers=peers, settings=DEFAULT)
    assert is_encrypted(site_a.submit(ALICE, addresses, compose()).copy_for(addresses[-1]))

    responder = server.routes["/ca/ocsp"] = Responder(ca, seconds=1.5)

    wait_until(lambda: responder.answers == BOUND, lambda: f"{responder.answers} were asked about again")
    assert responder.peak == BOUND_IN_BACKGROUND
    assert_refused(site_a.submit(ALICE, addresses, compose()), "550", addresses[-1], "was revoked")


def test_further_certificates_of_revoked_recipients_are_asked_about_together(ca, server, person, gateway):
    configured, spare = recipients(ca, person, 4), []
    for peer in configured:
        ca.revoke(peer)
        spare.append(ca.issue(peer, more=responder_at(f"{ca.url}/spare")))
    server.routes.update({"/ca/ocsp": Responder(ca), "/ca/spare": ca.ocsp})
    policy = gateway(ENCRYPT, peers=configured)
    for peer in spare:
        assert_ends(run("cert", "import", "-c", policy, peer.cert), DONE)
    server.routes["/ca/spare"] = responder = Responder(ca, gather=4)

    assert_ends(send_to_all(policy, configured), DONE)

    assert responder.peak == 4


@pytest.mark.parametrize("settings, status", [(DEFAULT, DONE), (HARD, DEFERRED)], ids=["soft", "hard"])
def test_responder_that_fails_all_is_down(settings, status, ca, server, person, gateway):
    peers = recipients(ca, person, 20)
    server.routes["/ca/ocsp"] = lambda request: DOWN

    assert_ends(send_to_all(gateway(ENCRYPT, settings, peers=peers), peers), status, "HTTP status 503")


def test_silent_responder_is_waited_for_once(ca, server, person, gateway):
    peers, stop = recipients(ca, person, BOUND + 4), threading.Event()
    server.routes["/ca/ocsp"] = lambda request: stop.wait() and DOWN

    try:
        assert_ends(send_to_all(gateway(ENCRYPT, DEFAULT, peers=peers), peers), DONE, "Timeout was reached")
    finally:
        stop.set()
    assert len(server.hits) == BOUND
