"""The commands on a large file beside `openssl cms` with the gost engine: file to file, by wall time."""

import filecmp
import os
import subprocess
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Iterator, Sequence

from bench.report import Row
from demo.pki import Authority, Identity
from demo.system import SEALGATE, HarnessError

SIZE = 48_000_000
ROUNDS = 3
FOLDER = "/dev/shm"  # so that no disk is measured

Call = Sequence[str | Path]


@dataclass
class Tool:
    """One program's calls, without their files."""

    sign: Call
    verify: Call
    encrypt: dict[str, Call]  # by cipher
    decrypt: Call
    output: str
    input: Call = ()

    def run(self, call: Call, source: Path, result: Path) -> float:
        """Returns the seconds that it took."""
        result.unlink(missing_ok=True)
        start = time.perf_counter()
        done = subprocess.run([*call, self.output, result, *self.input, source], capture_output=True)
        seconds = time.perf_counter() - start
        if done.returncode != 0:
            raise HarnessError(f"{call[0]} ended with {done.returncode}: {done.stderr.decode()}")
        return seconds


def sealgate(holder: Identity) -> Tool:
    key: Call = ("--key", holder.key, "--cert", holder.cert)
    encrypt: Call = (SEALGATE, "encrypt", "--format", "der", "--to", holder.cert, "--cipher")
    return Tool((SEALGATE, "sign", "--format", "der", *key), (SEALGATE, "verify", "--ca", holder.root),
                {"GOST 28147": (*encrypt, "gost28147"), "Kuznyechik": (*encrypt, "kuznyechik-ctr-acpkm")},
                (SEALGATE, "decrypt", *key), "-o")


def openssl(holder: Identity) -> Tool:
    cms: Call = ("/usr/bin/openssl", "cms", "-engine", "gost", "-binary", "-inform", "DER", "-outform", "DER")
    encrypt: Call = (*cms, "-encrypt", "-recip", holder.cert)
    return Tool((*cms, "-sign", "-nodetach", "-signer", holder.cert, "-inkey", holder.key),
                (*cms, "-verify", "-CAfile", holder.root, "-no-CApath", "-no-CAstore"),
                {"GOST 28147": (*encrypt, "-gost89"), "Kuznyechik": (*encrypt, "-kuznyechik-ctr-acpkm")},
                (*cms, "-decrypt", "-recip", holder.cert, "-inkey", holder.key), "-out", ("-in",))


def rates(tools: Sequence[Tool], cipher: str | None, plain: Path) -> tuple[list[float], list[float]]:
    """Each tool's MB/s in protecting, and in opening what the other has made. No cipher means a signature."""
    sealed, opened = plain.with_name("sealed"), plain.with_name("opened")
    sealing, opening = [0.0, 0.0], [0.0, 0.0]
    for writer, reader in [(0, 1), (1, 0)] * ROUNDS:
        one, other = tools[writer], tools[reader]
        seconds = one.run(one.encrypt[cipher] if cipher else one.sign, plain, sealed)
        sealing[writer] = max(sealing[writer], SIZE / seconds / 1e6)
        seconds = other.run(other.decrypt if cipher else other.verify, sealed, opened)
        opening[reader] = max(opening[reader], SIZE / seconds / 1e6)
        filecmp.clear_cache()
        if not filecmp.cmp(plain, opened, shallow=False):
            raise HarnessError(f"{other.decrypt[0]} did not get back what {one.decrypt[0]} was given")
    return sealing, opening


# By the name that --only looks at: the cipher, and each work's title and target.
WORKS = {
    "gost-signature": (None, ("sign, GOST 256-bit", 2.5), ("verify, GOST 256-bit", 2.5)),
    "gost28147": ("GOST 28147", ("encrypt, GOST 28147", 1), ("decrypt, GOST 28147", 6)),
    "kuznyechik": ("Kuznyechik", ("encrypt, Kuznyechik", 10), ("decrypt, Kuznyechik", 10)),
}


def measure(only: str) -> Iterator[Row]:
    with tempfile.TemporaryDirectory(prefix="sealgate-bench-", dir=FOLDER) as name:
        holder = Authority(Path(name), "Bench CA", "gost", "gost256").issue("alice@a.example")
        plain = Path(name, "plain")
        plain.write_bytes(os.urandom(SIZE))
        for work, (cipher, *rows) in WORKS.items():
            if only not in work:
                continue
            found = rates([sealgate(holder), openssl(holder)], cipher, plain)
            for (title, target), (ours, theirs) in zip(rows, found):
                yield Row(f"{SIZE / 1e6:g} MB: {title}", "MB/s", ours, "openssl cms", theirs, target)
