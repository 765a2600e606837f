"""Passwords, keys and certificates from pipes, which can be read only once."""

import os
import threading

import pytest

from tests.peers.peer import run
from tests.rig.command import WRONG_CALL, fails, sealgate
from tests.rig.mail import ALICE, BOB, TEXT


@pytest.fixture
def locked(person, authority, tmp_path):
    """Bob's key and the CA's, each with its certificate, under the password "sesame"."""
    for name, owner in (("bob", person(BOB)), ("ca", authority())):
        run("openssl", "pkcs12", "-export", "-inkey", owner.key, "-in", owner.cert, "-passout", "pass:sesame",
            "-out", tmp_path / name)
    return tmp_path / "bob", tmp_path / "ca"


@pytest.fixture(params=["anonymous", "named"])
def pipe(request, tmp_path):
    """pipe(CONTENT) returns a path like one from a shell's <(...) or mkfifo, and the options for run()."""
    reading, writing = os.pipe()

    def make(content):
        if request.param == "anonymous":
            os.write(writing, content)
            os.dup2(reading, writing)  # closes the writing end
            return f"/dev/fd/{reading}", {"pass_fds": [reading]}
        os.mkfifo(tmp_path / "fifo")
        threading.Thread(target=(tmp_path / "fifo").write_bytes, args=[content], daemon=True).start()
        return tmp_path / "fifo", {}

    yield make
    os.close(reading)
    os.close(writing)


def test_password_serves_the_key_and_the_certificate(pipe, locked, person, openssl):
    path, options = pipe(b"sesame\n")

    signed = sealgate("sign", "--key", locked[0], "--cert", locked[0], "--key-password-file", path,
                      stdin=TEXT, **options)

    assert openssl.verify_mail(signed, person(BOB).root) == TEXT


def test_password_serves_a_ca_and_its_customer(pipe, locked, authority):
    path, options = pipe(b"sesame\n")

    cert = sealgate("cert", "issue", "--ca-key", locked[1], "--ca-cert", locked[1], "--key", locked[0],
                    "--address", ALICE, "--key-password-file", path, **options)

    assert b"OK" in run("openssl", "verify", "-CAfile", authority().root, stdin=cert)


def test_one_pipe_gives_the_key_and_the_certificate(pipe, person, openssl):
    bob = person(BOB)
    path, options = pipe(bob.key.read_bytes() + bob.cert.read_bytes())

    assert sealgate("decrypt", "--key", path, "--cert", path, stdin=openssl.encrypt(TEXT, bob),
                    **options) == TEXT


def test_standard_input_gives_the_password_or_the_content(locked, person, openssl, tmp_path):
    sign = "sign", "--key", locked[0], "--key-password-file", "/dev/stdin"
    (tmp_path / "mail").write_bytes(TEXT)

    assert openssl.verify_mail(sealgate(*sign, tmp_path / "mail", stdin=b"sesame"), person(BOB).root) == TEXT
    assert "cannot give the content too" in fails(WRONG_CALL, *sign, stdin=b"sesame")
    assert "is empty" in fails(WRONG_CALL, *sign, tmp_path / "mail")
