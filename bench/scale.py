"""Start-up time and cost of a message with many certificates, as ratios against a gateway with ten.

Run it from the project's root after ./run build: python3 -m bench.scale [IDENTITIES [STORED]]
"""

import base64
import contextlib
import sqlite3
import ssl
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from tests.rig.environment import SEALGATE
from tests.rig.gateway import Milter, write_policy
from tests.rig.mta.milter_client import processor_time
from tests.rig.mta.site import Site, open_site
from tests.rig.pki.certificates import Authority, Identity

ALICE, BOB = "alice@a.example", "bob@b.example"
RULE = "[rule all]\nsign = required\nencrypt = required\n"
MAIL = f"From: {ALICE}\r\nTo: {BOB}\r\nSubject: x\r\n\r\n".encode() + b"Some text.\r\n" * 400
ROUNDS, MESSAGES = 3, 40


def renamed(cert: bytes, number: int) -> bytes:
    """Alice's certificate with another address. Its signature is wrong, but only a recipient would notice."""
    letters = bytes(ord("a") + number // 26 ** place % 26 for place in range(4))
    return cert.replace(b"alice@", b"_" + letters + b"@")


def rekeyed(der: bytes, number: int) -> bytes:
    """A key or certificate with another RSA modulus: useless, but as costly to load as a real one."""
    start = der.index(b"\x02\x82\x01\x01\x00") + 100
    return der[:start] + number.to_bytes(4, "big") + der[start + 4:]


def fill(folder: Path, site: Site, alice: Identity, bob: Identity, identities: int, stored: int) -> Path:
    """Each identity gets its own file, which the gateway parses and pairs with its key as usual."""
    settings = {"socket": f"unix:{site.socket}", "revocation": "soft"}
    policy = write_policy(folder, "a.example", RULE, [alice], settings=settings)
    own, theirs = (ssl.PEM_cert_to_DER_cert(each.cert.read_text()) for each in (alice, bob))
    key = base64.b64decode("".join(alice.key.read_text().splitlines()[1:-1]))
    for number in range(identities - 1):
        path = folder / "identities" / f"{number}.pem"
        path.touch(0o600)
        path.write_text(ssl.DER_cert_to_PEM_cert(rekeyed(key, number)).replace("CERTIFICATE", "PRIVATE KEY")
                        + ssl.DER_cert_to_PEM_cert(rekeyed(renamed(own, number), number)))
    subprocess.run([SEALGATE, "cert", "import", "-c", policy, bob.cert], check=True, capture_output=True)
    with contextlib.closing(sqlite3.connect(folder / "state" / "store.sqlite")) as database, database:
        rows = ((f"user{n}@c{n % 997}.example", f"{n:064X}", theirs) for n in range(stored - 1))
        database.executemany("INSERT INTO certificates VALUES (?, ?, 'intl', 0, ?, x'')", rows)
    return policy


def work_until_idle(milter: Milter) -> float:
    """The processor seconds that the milter spends in the background, where it checks all its identities."""
    start = last = processor_time(milter)
    while True:
        time.sleep(0.2)
        now = processor_time(milter)
        if now - last < 0.002:
            return now - start
        last = now


def measure(site: Site, policy: Path) -> tuple[float, float, float]:
    """Seconds to start, processor seconds for a message, and those for the work after the start."""
    begun = time.monotonic()
    with contextlib.closing(Milter(policy)) as milter:
        milter.wait_for("listening on")
        start_up, spent = time.monotonic() - begun, []
        background = work_until_idle(milter)
        for _ in range(MESSAGES):
            before = processor_time(milter)
            site.submit(ALICE, [BOB], MAIL).copy_for(BOB)
            spent.append(processor_time(milter) - before)
    return start_up, statistics.median(spent), background


def main(identities: int = 10_000, stored: int = 100_000) -> None:
    with tempfile.TemporaryDirectory() as name, open_site("a.example") as site:
        authority = Authority(Path(name), "Bench CA", "intl", "rsa2048")
        alice, bob = authority.issue(ALICE), authority.issue(BOB)
        sizes = (10, 10), (identities, stored)
        policies = [fill(Path(name, str(index)), site, alice, bob, *size) for index, size in enumerate(sizes)]
        rounds = [[measure(site, policy) for policy in policies] for _ in range(ROUNDS)]
    costs = [statistics.median(each[index][1] for each in rounds) for index in range(len(sizes))]
    for index, size in enumerate(sizes):
        start_up = statistics.median(each[index][0] for each in rounds)
        background = statistics.median(each[index][2] for each in rounds)
        print(f"{size[0]:>7} identities {size[1]:>7} stored: start-up {start_up:.2f} s, "
              f"background {background:.2f} s, "
              f"a message {costs[index] * 1000:.2f} ms ({costs[index] / costs[0]:.2f}x)")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
