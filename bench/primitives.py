"""Compares digests, ciphers and signatures on one core with the fastest other library that has them."""

import os
import subprocess
from collections import defaultdict
from itertools import product
from pathlib import Path
from typing import Iterator, Mapping, Sequence

from bench.report import Row, number
from tests.rig.environment import SEALGATE

PROGRAMS = SEALGATE.parent / "bench"
OURS = "sealgate"
PEERS = {"OpenSSL": "with-openssl", "libgcrypt": "with-libgcrypt", "Nettle": "with-nettle",
         "Botan": "with-botan"}
ROUNDS = 12

# For each operation, under the name that the programs use: its title and its target ratio.
WORKS = {
    "streebog": ("Streebog", 3),
    "gost28147-cfb-encrypt": ("GOST 28147 CFB encrypt", 1.1),
    "gost28147-cfb-decrypt": ("GOST 28147 CFB decrypt", 8),
    "kuznyechik-ctr": ("Kuznyechik CTR-ACPKM", 20),
    "magma-ctr": ("Magma CTR-ACPKM", 12),
    "gost256-sign": ("GOST 256-bit sign", 2),
    "gost256-verify": ("GOST 256-bit verify", 2.5),
    "gost512-sign": ("GOST 512-bit sign", 1.5),
    "gost512-verify": ("GOST 512-bit verify", 1.5),
    "belt-hash": ("belt-hash", 1.5),
    "belt-cfb-encrypt": ("belt-cfb encrypt", 1.1),
    "belt-cfb-decrypt": ("belt-cfb decrypt", 6),
    "belt-ctr": ("belt-ctr", 6),
    "bign128-sign": ("bign level 128 sign", 3),
    "bign128-verify": ("bign level 128 verify", 3.5),
    "sm3": ("SM3", 1),
    "sm4-cbc-encrypt": ("SM4-CBC encrypt", 1),
    "sm4-cbc-decrypt": ("SM4-CBC decrypt", 2),
    "sm2-sign": ("SM2 sign", 2),
    "sm2-verify": ("SM2 verify", 1),
    "kupyna": ("Kupyna-256", 1.5),
    "gost34311": ("GOST 34.311", 1.5),
    "dstu257-sign": ("DSTU 4145 m=257 sign", 1.5),
    "dstu257-verify": ("DSTU 4145 m=257 verify", 1.5),
}


def output(program: Path, *arguments: str, portable: bool = False) -> str:
    """With `portable`, sealgate, libgcrypt and Nettle do not use the processor's extensions."""
    level = {"SEALGATE_CPU": "portable", "NETTLE_FAT_OVERRIDE": "none"} if portable else {}
    return subprocess.run([program, *arguments], env=os.environ | level, stdout=subprocess.PIPE, text=True,
                          check=True).stdout


def best_rates(programs: Mapping[str, Path],
               works: Sequence[str]) -> dict[tuple[str, bool], dict[str, float]]:
    """The best rates, by (operation, portable) and then by program.

    Each round runs all of them, so that a slow period of the machine does not affect only one.
    """
    abilities = {name: output(path).split() for name, path in programs.items()}
    best: dict[tuple[str, bool], dict[str, float]] = defaultdict(dict)
    for _, work, portable, name in product(range(ROUNDS), works, (False, True), programs):
        if work in abilities[name]:
            rate = float(output(programs[name], work, portable=portable))
            best[work, portable][name] = max(rate, best[work, portable].get(name, 0))
    return best


def measure(only: str, further_peers: Mapping[str, Path]) -> Iterator[Row]:
    """If no other library has an operation, it is compared with our own portable code."""
    programs = {name: PROGRAMS / program for name, program in {OURS: "with-sealgate", **PEERS}.items()}
    works = [work for work in WORKS if only in work]
    rates = best_rates(programs | dict(further_peers), works)
    for work in works:
        title, target = WORKS[work]
        unit, scale = ("a second", 1.0) if work.endswith(("sign", "verify")) else ("MB/s", 1e6)
        fast, plain = ({name: rate / scale for name, rate in rates[work, portable].items()}
                       for portable in (False, True))
        ours, portable = fast.pop(OURS), plain.pop(OURS)
        if not fast:
            yield Row(title, unit, ours, "our portable code", portable, 1)
            continue
        best, plain_best = max(fast, key=fast.__getitem__), max(plain, key=plain.__getitem__)
        yield Row(title, unit, ours, best, fast[best], target,
                  {"Portable": f"{number(portable)}; {plain_best} {number(plain[plain_best])}"})
