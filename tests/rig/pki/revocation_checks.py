"""Sends mail without an MTA, so that a gateway checks the revocation status of Bob or of a signer."""

import pytest

from tests.rig.command import WRONG_CALL, key_of, run, sealgate
from tests.rig.mail import ALICE, BOB, compose, verdict

DEFERRED = WRONG_CALL  # the status of `filter` for a 4xx
HARD, DEFAULT = {"revocation": "hard"}, {"revocation": None}
SOURCES = pytest.mark.parametrize("source", ["crl", "ocsp"])


def send(policy):
    return run("filter", "-c", policy, "--from", ALICE, "--to", BOB, "--out", policy.parent / "out",
               stdin=compose())


def assert_ends(done, status, words=""):
    assert done.returncode == status and words in done.stderr.decode(), done.stderr.decode()


def signed_by(signer):
    return sealgate("sign", *key_of(signer), "--detached", stdin=compose(author=BOB, to=ALICE))


def verdict_on(signer, policy):
    sealgate("filter", "-c", policy, "--inbound", "--from", BOB, "--to", ALICE,
             "--out", policy.parent / "in", stdin=signed_by(signer))
    return verdict((policy.parent / "in" / "1.eml").read_bytes())
