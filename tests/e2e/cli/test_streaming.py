"""The commands accept content of any size, and input that arrives in pieces of any size."""

import fcntl
import filecmp
import os
import pty
import random
import subprocess
import termios
import threading
import time
from contextlib import suppress

import pytest

from tests.rig.cms.builder import opening_call, writing_calls
from tests.rig.command import DONE, key_of, run, sealgate
from tests.rig.environment import PATIENCE, SEALGATE
from tests.rig.mail import BOB, TEXT
from tests.rig.profiles import EVERY_PROFILE, INTL

SEED = 20261221
MIB = 1 << 20


def unread(pipe):
    return any(fcntl.ioctl(pipe, termios.FIONREAD, bytes(4)))


def through_a_pipe(call, data, chance, folder):
    """Each piece is read before the next is written, so that the pipe cannot join them."""
    with open(folder / "output", "wb") as output, subprocess.Popen(
            [SEALGATE, *call], stdin=subprocess.PIPE, stdout=output) as process:
        while data:
            size = chance.randint(1, chance.choice([3, 100, len(data)]))
            process.stdin.write(data[:size])
            process.stdin.flush()
            data = data[size:]
            while unread(process.stdin) and process.poll() is None:
                time.sleep(0.0005)
    assert process.returncode == DONE
    return (folder / "output").read_bytes()


@pytest.mark.parametrize("profile", EVERY_PROFILE, ids=str)
def test_every_type_goes_through_a_pipe_in_random_pieces(profile, person, tmp_path):
    chance, bob = random.Random(SEED), person(BOB, profile)

    for name, write in writing_calls(tmp_path, profile, bob).items():
        content = chance.randbytes(chance.randrange(300_000))
        cms = through_a_pipe(write, content, chance, tmp_path)

        assert through_a_pipe(opening_call(name, tmp_path, profile, bob), cms, chance, tmp_path) == content


@pytest.mark.parametrize("form", ["smime", "pem"])
def test_text_forms_go_through_a_pipe_in_random_pieces(form, person, tmp_path):
    chance, bob, entity = random.Random(SEED), person(BOB), TEXT + b"One more line.\r\n" * 9000
    data = entity

    for call in (("sign", *key_of(bob), "--format", form), ("verify", "--ca", bob.root),
                 ("encrypt", "--to", bob.cert, "--format", form), ("decrypt", *key_of(bob))):
        data = through_a_pipe(call, data, chance, tmp_path)

    assert data == entity


def lines(path, size):
    with open(path, "wb") as file:
        file.write(TEXT)
        for _ in range(size // MIB):
            file.write((b"x" * 62 + b"\r\n") * (MIB // 64))
    return path


def peak_mib(call, folder):
    """Uses time(1), because a direct child of Python would inherit Python's peak memory."""
    subprocess.run(["/usr/bin/time", "-f", "%M", "-o", folder / "peak", SEALGATE, *call], check=True,
                   timeout=PATIENCE)
    return int((folder / "peak").read_text()) / 1024


@pytest.mark.parametrize("form", ["der", "smime"])
def test_memory_does_not_grow_with_the_content(form, person, tmp_path, monkeypatch):
    # AddressSanitizer would otherwise hold on to freed memory.
    monkeypatch.setenv("ASAN_OPTIONS", os.environ.get("ASAN_OPTIONS", "") + ":quarantine_size_mb=0")
    bob, sealed, opened = person(BOB), tmp_path / "sealed", tmp_path / "opened"
    peaks = []

    for size in (MIB, 100 * MIB):
        plain, found = lines(tmp_path / "plain", size), []
        for seal, unseal in ((("sign", *key_of(bob)), ("verify", "--ca", bob.root)),
                             (("encrypt", "--to", bob.cert), ("decrypt", *key_of(bob)))):
            found += [peak_mib((*seal, "--format", form, "-o", sealed, plain), tmp_path),
                      peak_mib((*unseal, "-o", opened, sealed), tmp_path)]
            assert filecmp.cmp(plain, opened, shallow=False)
        peaks.append(found)
    for path in (plain, sealed, opened):
        path.unlink()

    assert max(large - small for small, large in zip(*peaks)) < 8, peaks


def shown_on_a_terminal(*call):
    master, terminal = pty.openpty()
    shown = []

    def watch():
        with suppress(OSError):  # Linux gives an error when all processes have closed the terminal
            shown.extend(iter(lambda: os.read(master, 4096), b""))

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        subprocess.run([SEALGATE, *call], stdin=subprocess.DEVNULL, stderr=terminal, check=True,
                       timeout=PATIENCE)
    finally:
        os.close(terminal)
        watcher.join()
        os.close(master)
    return b"".join(shown).decode()


@pytest.mark.parametrize("name, writing, opening", [
    ("SignedData", "hashing", "hashing"), ("EnvelopedData", "encrypting", "decrypting")])
def test_large_content_shows_progress_on_a_terminal_only(name, writing, opening, person, tmp_path):
    plain, sealed, opened = lines(tmp_path / "plain", 20 * MIB), tmp_path / "sealed", tmp_path / "opened"
    write = (*writing_calls(tmp_path, INTL, person(BOB))[name], "-o", sealed, plain)
    read = (*opening_call(name, tmp_path, INTL, person(BOB)), "-o", opened, sealed)

    for call, activity in ((write, writing), (read, opening)):
        piped, shown = run(*call), shown_on_a_terminal(*call)

        assert (piped.returncode, b"%" in piped.stderr, b"\r" in piped.stderr) == (DONE, False, False)
        assert activity in shown and "%" in shown
    assert filecmp.cmp(plain, opened, shallow=False)
    for path in (plain, sealed, opened):
        path.unlink()


def test_small_content_shows_no_progress(person, tmp_path):
    plain, sealed = lines(tmp_path / "plain", MIB), tmp_path / "sealed"

    assert shown_on_a_terminal("encrypt", "--to", person(BOB).cert, "-o", sealed, plain) == ""
    assert sealgate("decrypt", *key_of(person(BOB)), sealed) == plain.read_bytes()
