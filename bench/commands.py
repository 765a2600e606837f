"""Compares the commands with `openssl cms` and the gost engine, by wall time on one large file."""

import os
import subprocess
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Iterator, Sequence

from bench.report import Row
from tests.peers.gost import HAS_ENGINE
from tests.rig.environment import SEALGATE, HarnessError
from tests.rig.pki.certificates import Authority, Identity

SIZE = 48_000_000
ROUNDS = 5
FOLDER = "/dev/shm"  # so that no disk is measured

Call = Sequence[str | Path]


@dataclass
class Tool:
    """The command lines of one program, without the input and output files."""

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
                {"gost28147": (*encrypt, "gost28147"), "kuznyechik": (*encrypt, "kuznyechik-ctr-acpkm")},
                (SEALGATE, "decrypt", *key), "-o")


def openssl(holder: Identity) -> Tool:
    cms: Call = ("/usr/bin/openssl", "cms", "-engine", "gost", "-binary", "-inform", "DER", "-outform", "DER")
    encrypt: Call = (*cms, "-encrypt", "-recip", holder.cert)
    return Tool((*cms, "-sign", "-nodetach", "-signer", holder.cert, "-inkey", holder.key),
                (*cms, "-verify", "-CAfile", holder.root, "-no-CApath", "-no-CAstore"),
                {"gost28147": (*encrypt, "-gost89"), "kuznyechik": (*encrypt, "-kuznyechik-ctr-acpkm")},
                (*cms, "-decrypt", "-recip", holder.cert, "-inkey", holder.key), "-out", ("-in",))


@dataclass
class Pair:
    """Two operations (sign and verify, or encrypt and decrypt), each with its target ratio."""

    cipher: str | None  # None means signing
    sealing: tuple[str, float]
    opening: tuple[str, float]
    peer_opens: bool = True


PAIRS = {
    "gost256": Pair(None, ("sign, GOST 256-bit", 2.5), ("verify, GOST 256-bit", 1)),
    "gost28147": Pair("gost28147", ("encrypt, GOST 28147", 1), ("decrypt, GOST 28147", 6)),
    # The engine decrypts with the wrong section size, so its output is wrong.
    "kuznyechik": Pair("kuznyechik", ("encrypt, Kuznyechik", 10), ("decrypt, Kuznyechik", 10), False),
}


def round_trip(pair: Pair, writer: Tool, reader: Tool, plain: Path) -> tuple[float, float]:
    """Returns the MB/s of the writer and of the reader."""
    sealed, opened = plain.with_name("sealed"), plain.with_name("opened")
    sealing = writer.run(writer.encrypt[pair.cipher] if pair.cipher else writer.sign, plain, sealed)
    opening = reader.run(reader.decrypt if pair.cipher else reader.verify, sealed, opened)
    if opened.read_bytes() != plain.read_bytes():
        raise HarnessError(f"{reader.sign[0]} did not get back what {writer.sign[0]} was given")
    return SIZE / sealing / 1e6, SIZE / opening / 1e6


def compare(pair: Pair, ours: Tool, peer: Tool, plain: Path) -> Iterator[Row]:
    """Each program opens what the other one made. They run in turns."""
    rounds = [(*round_trip(pair, ours, peer if pair.peer_opens else ours, plain),
               *round_trip(pair, peer, ours, plain)) for _ in range(ROUNDS)]
    we_seal, they_open, they_seal, we_open = (float(max(each)) for each in zip(*rounds))
    opener = ("openssl cms", they_open) if pair.peer_opens else ("openssl cms, encrypting", they_seal)
    for (title, target), rate, (name, theirs) in ((pair.sealing, we_seal, ("openssl cms", they_seal)),
                                                  (pair.opening, we_open, opener)):
        yield Row(f"{SIZE / 1e6:g} MB: {title}", "MB/s", rate, name, theirs, target)


def measure(only: str) -> Iterator[Row]:
    if not HAS_ENGINE:
        print("The commands are not measured: this system has no gost engine to compare them with.")
        return
    with tempfile.TemporaryDirectory(prefix="sealgate-bench-", dir=FOLDER) as folder:
        holder = Authority(Path(folder), "Bench CA", "gost", "gost256").issue("alice@a.example")
        plain = Path(folder, "plain")
        plain.write_bytes(os.urandom(SIZE))
        for name, pair in PAIRS.items():
            if only in name:
                yield from compare(pair, sealgate(holder), openssl(holder), plain)
