"""Plaintext that leaves because a certificate is revoked is logged and counted as a downgrade."""

import json
import re
from contextlib import closing
from http.client import HTTPConnection

import pytest

from tests.rig.command import sealgate
from tests.rig.environment import LOOPBACK, PATIENCE, Port
from tests.rig.mail import (ALICE, BOB, BORIS, CAROL, DAVE, ENCRYPT, ERIN, EXPIRED, NOT_YET_VALID, SECRET,
                            assert_refused, compose, is_encrypted, rule)
from tests.rig.pki.revocation_ca import RevokingCa

IF_POSSIBLE = rule(sign="if-possible", encrypt="if-possible")


@pytest.fixture
def revoked(tmp_path, server, authority, person):
    ca = RevokingCa(tmp_path, server, authority())

    def issue(address):
        holder = ca.issue(person(address), "crl")
        ca.revoke(holder)
        return holder

    return issue


@pytest.fixture
def metrics():
    with closing(Port()) as port:
        yield port


def downgrades(port):
    with closing(HTTPConnection(LOOPBACK, port.number, timeout=PATIENCE)) as client:
        client.request("GET", "/metrics")
        page = client.getresponse().read().decode()
    return dict(re.findall(r'(?m)^sealgate_downgrades_total{mode="(\w+)"} (\d+)$', page))


def test_only_plaintext_for_a_revoked_certificate_is_a_downgrade(site_a, person, revoked, metrics):
    peers = [person(BOB, options=NOT_YET_VALID), person(BOB, options=EXPIRED), revoked(BOB),
             revoked(BORIS), person(BORIS), person(DAVE, options=EXPIRED)]
    milter = site_a.start_gateway(IF_POSSIBLE, [revoked(ALICE)], peers,
                                  settings={"revocation": "soft", "metrics": metrics, "log_format": "json"})
    assert downgrades(metrics) == {"enforce": "0"}

    outcome = site_a.submit(ALICE, [BOB, BORIS, CAROL, DAVE], compose())

    assert SECRET in outcome.copy_for(BOB) and is_encrypted(outcome.copy_for(BORIS))
    lines = [line for line in map(json.loads, milter.log().splitlines()) if line["event"] == "recipient"]
    assert [(line["level"], line.get("downgrade")) for line in lines] == [("warning", "revoked")] + [
        ("info", None)] * 3
    assert lines[0]["cause"] == "certificate-revoked"
    assert downgrades(metrics) == {"enforce": "1"}


def test_text_log_names_the_downgrade_of_an_imported_certificate(site_a, person, revoked):
    milter = site_a.start_gateway(IF_POSSIBLE, peers=[person(ERIN, options=EXPIRED)],
                                  settings={"revocation": "hard"})
    sealgate("cert", "import", "-c", milter.policy, revoked(ERIN).cert)

    site_a.submit(ALICE, [ERIN], compose())

    assert re.search(r'action=pass downgrade=revoked reason="not encrypted: .*revoked', milter.log())


def test_refusal_is_no_downgrade(site_a, revoked, metrics):
    milter = site_a.start_gateway(rule("bob", to=BOB, encrypt="if-possible") + ENCRYPT,
                                  peers=[revoked(BOB), revoked(BORIS)],
                                  settings={"revocation": "hard", "metrics": metrics})

    assert_refused(site_a.submit(ALICE, [BOB, BORIS], compose()), "550 5.7.1", "revoked")
    assert downgrades(metrics) == {"enforce": "0"} and "downgrade=" not in milter.log()


@pytest.mark.mta("postfix")
def test_with_the_gate_each_downgrade_is_counted_once(tuned_site, person, revoked, metrics):
    site = tuned_site("a.example", gate=True, postfix=f"virtual_alias_maps = inline:{{team@a.example={BOB}}}")
    milter = site.start_gateway(IF_POSSIBLE, [person(ALICE)], [revoked(BOB), person(BORIS)],
                                settings={"revocation": "soft", "metrics": metrics})

    for count, recipients in enumerate([[BOB], [BOB, BORIS], ["team@a.example"]], 1):
        assert SECRET in site.submit(ALICE, recipients, compose()).copy_for(BOB)
        assert downgrades(metrics) == {"enforce": str(count)}
        assert milter.log().count("downgrade=revoked") == count
