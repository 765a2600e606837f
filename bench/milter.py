"""The milter's memory and processor time, in both directions, with mail that is signed and encrypted.

Run it from the project's root after ./run build: /usr/bin/python3 -m bench.milter MEASUREMENT

  peak     the peak memory on one large message, and on one with many Bcc recipients
  growth   the resident memory over many small messages
  linear   the processor time at ten times the size, the parts and the recipients

The algorithms are P-256, SHA-256 and AES-256-CBC. The exit status is 1 if a bound is missed.
"""

import argparse
import dataclasses
import statistics
import subprocess
import sys
import tempfile
from contextlib import closing
from pathlib import Path
from typing import Callable, Sequence

from tests.rig.environment import SEALGATE, HarnessError
from tests.rig.gateway import Milter, write_policy
from tests.rig.mta.milter_client import (Connection, Mail, Refused, check_opened, compose, memory_mib,
                                         processor_time, running, send)
from tests.rig.mta.smtp_sink import Sink
from tests.rig.pki.certificates import Authority, Identity

ALICE, BOB, STRANGER = "alice@a.example", "bob@b.example", "nobody@b.example"
RULE = "[rule all]\nto = *@b.example\nsign = required\nencrypt = required\n"
LINE = b"x" * 62 + b"\r\n"
PEAK_MAX_MIB, GROWTH_MAX_MIB, RATIO_MAX = 64, 1, 15
ROUNDS = 5


def namesake(authority: Authority, holder: Identity, address: str) -> Identity:
    """A certificate with the holder's key and another address. It costs the gateway as much as a new key."""
    cert = holder.cert.with_name(f"{address}.pem")
    subprocess.run([SEALGATE, "cert", "issue", "--ca-key", authority.key, "--ca-cert", authority.cert,
                    "--key", holder.key, "--name", address, "--address", address, "-o", cert],
                   check=True, capture_output=True)
    return dataclasses.replace(holder, address=address, cert=cert)


class Sites:
    """The policies of a site that sends and of one that receives."""

    def __init__(self, folder: Path, sink: Sink, recipients: int) -> None:
        self.sink = sink
        authority = Authority(folder, "Bench CA", "intl", "p256")
        alice, bob = authority.issue(ALICE), authority.issue(BOB)
        others = [namesake(authority, bob, f"user{number}@b.example") for number in range(recipients)]
        self.addresses = [each.address for each in others]
        settings = {"reinject": sink.port}
        self.sending = write_policy(folder / "a", "a.example", RULE, [alice], [bob, *others],
                                    settings=settings)
        self.receiving = write_policy(folder / "b", "b.example", "", [bob, *others], settings=settings)


def text(size: int) -> bytes:
    return LINE * (size // len(LINE))


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def head(*cells: str) -> None:
    row(*cells)
    row(*["---"] * len(cells))


def submit(sites: Sites, milter: Milter, mail: Mail) -> Mail:
    sealed = send(milter, mail, submitted=True)
    served = len(sealed.recipients) + sum(len(each.recipients) for each in sites.sink.take())
    if "enveloped-data" not in sealed.field("Content-Type") or served != len(mail.recipients):
        raise HarnessError("the mail was not encrypted for everybody")
    return sealed


def receive(milter: Milter, sealed: Mail, original: Mail) -> None:
    opened = send(milter, sealed, submitted=False)
    check_opened(opened)
    if original.body not in opened.body or opened.recipients != sealed.recipients:
        raise HarnessError("the mail did not arrive as it was sent")


def peak(sites: Sites, given: argparse.Namespace) -> bool:
    """Starts a new milter for each figure.

    The size limit is raised, because encoding adds a third to the message.
    """
    for policy in (sites.sending, sites.receiving):
        policy.write_text(policy.read_text().replace("\n", f"\nmax_message_size = {2 * given.size}\n", 1))
    peaks = []
    head("message", "outbound, MiB", "inbound, MiB")
    for name, mail in (
            ("4 kB", compose(ALICE, [BOB], text(4096))),
            (f"{given.size / 1e6:g} MB", compose(ALICE, [BOB], text(given.size))),
            (f"100 kB to {len(sites.addresses)} Bcc recipients",
             compose(ALICE, sites.addresses, text(100_000), blind=True))):
        with running(sites.sending) as sending, running(sites.receiving) as receiving:
            receive(receiving, submit(sites, sending, mail), mail)
            peaks += [memory_mib(each, "VmHWM") for each in (sending, receiving)]
        row(name, *(f"{each:.1f}" for each in peaks[-2:]))
    return max(peaks) < PEAK_MAX_MIB


def small_messages(sending: Milter, receiving: Milter) -> int:
    """Sends messages that end in every possible way, over one connection to each milter.

    Returns how many each milter got.
    """
    mail = compose(ALICE, [BOB], text(2048))
    with closing(Connection(sending, True)) as outbound, closing(Connection(receiving, False)) as inbound:
        sealed = outbound.send(mail)
        check_opened(inbound.send(sealed))
        try:
            outbound.send(compose(ALICE, [STRANGER], mail.body))
        except Refused:
            inbound.send(dataclasses.replace(sealed, body=sealed.body[:400]))
        else:
            raise HarnessError("mail to a stranger was not refused")
        for connection in (outbound, inbound):
            connection.begin(mail)
            connection.abort()
        outbound.send(compose(ALICE, ["carol@c.example"], mail.body))
        inbound.send(mail)
    return 4


def growth(sites: Sites, given: argparse.Namespace) -> bool:
    """Measures after the first tenth of the messages, when the caches and the allocator are stable."""
    head("messages to each milter", "outbound, MiB", "inbound, MiB")
    with running(sites.sending) as sending, running(sites.receiving) as receiving:
        samples, count = [], 0
        for tenth in range(1, 11):
            while count < given.messages * tenth / 10:
                count += small_messages(sending, receiving)
            samples.append([memory_mib(each, "VmRSS") for each in (sending, receiving)])
            row(count, *(f"{each:.2f}" for each in samples[-1]))
    return all(last - first < GROWTH_MAX_MIB for first, last in zip(samples[0], samples[-1]))


def with_parts(count: int) -> Mail:
    part = b"--next\r\nContent-Type: text/plain\r\n\r\n" + text(320)
    return compose(ALICE, [BOB], part * count + b"--next--\r\n", "multipart/mixed; boundary=next")


def costs(sites: Sites, milters: Sequence[Milter], mail: Mail) -> list[float]:
    """The median processor time of each milter, in seconds."""
    rounds = []
    for _ in range(ROUNDS):
        before = [processor_time(each) for each in milters]
        receive(milters[1], submit(sites, milters[0], mail), mail)
        rounds.append([processor_time(each) - start for each, start in zip(milters, before)])
    return [statistics.median(each) for each in zip(*rounds)]


def linear(sites: Sites, given: argparse.Namespace) -> bool:
    axes: list[tuple[str, int, Callable[[int], Mail]]] = [
        ("bytes, in memory", 500_000, lambda size: compose(ALICE, [BOB], text(size))),
        ("bytes, in spool files", 10_000_000, lambda size: compose(ALICE, [BOB], text(size))),
        ("MIME parts", 999, with_parts),
        ("recipients in To", len(sites.addresses) // 10,
         lambda count: compose(ALICE, sites.addresses[:count], text(4096))),
        ("recipients in Bcc", len(sites.addresses) // 10,
         lambda count: compose(ALICE, sites.addresses[:count], text(4096), blind=True))]
    ratios = []
    head("what grows", "from", "outbound, ms", "inbound, ms")
    with running(sites.sending) as sending, running(sites.receiving) as receiving:
        for name, usual, make in axes:
            small, large = (costs(sites, (sending, receiving), make(each)) for each in (usual, 10 * usual))
            ratios += [after / before for before, after in zip(small, large)]
            row(name, f"{usual:,} to {10 * usual:,}",
                *(f"{before * 1000:.1f} to {after * 1000:.1f} ({after / before:.1f}x)"
                  for before, after in zip(small, large)))
    return max(ratios) < RATIO_MAX


def main() -> None:
    measurements = {each.__name__: each for each in (peak, growth, linear)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("measurements", nargs="+", choices=measurements, metavar="MEASUREMENT")
    parser.add_argument("--size", type=int, default=200_000_000, metavar="BYTES", help="default: 200 MB")
    parser.add_argument("--messages", type=int, default=100_000, metavar="N", help="default: 100000")
    parser.add_argument("--recipients", type=int, default=1000, metavar="N", help="default: 1000")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory(prefix="sealgate-bench-") as folder, closing(Sink()) as sink:
        sites = Sites(Path(folder), sink, 0 if given.measurements == ["growth"] else given.recipients)
        missed = [name for name in given.measurements if not measurements[name](sites, given)]
    sys.exit(f"out of bounds: {', '.join(missed)}" if missed else 0)


if __name__ == "__main__":
    main()
