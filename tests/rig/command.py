"""Runs the sealgate command as a user does, and checks its exit status."""

import os
import subprocess

import pytest

from tests.rig.environment import PATIENCE, SEALGATE

DONE, REFUSED, WRONG_CALL, UNSUPPORTED = range(4)
AS_ROOT = pytest.mark.skipif(os.geteuid() != 0, reason="only root can act as another user")


def run(*arguments, stdin=b"", **options):
    options.setdefault("stdout", subprocess.PIPE)
    return subprocess.run([SEALGATE, *arguments], input=stdin, stderr=subprocess.PIPE, timeout=PATIENCE,
                          **options)


def sealgate(*arguments, **options):
    """Returns the standard output of a call that must succeed."""
    done = run(*arguments, **options)
    assert done.returncode == DONE, done.stderr.decode(errors="replace")
    return done.stdout


def fails(status, *arguments, **options):
    """Runs a call that must end with `status` and print only an error message. Returns that message."""
    done = run(*arguments, **options)
    reason = done.stderr.decode(errors="replace")
    assert done.returncode == status, reason
    assert not done.stdout
    assert reason.strip()
    return reason


def key_of(identity):
    return "--key", identity.key, "--cert", identity.cert
