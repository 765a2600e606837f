"""Peak memory of sign, verify, encrypt and decrypt on one large file, beside `openssl cms`.

Run it from the project's root: /usr/bin/python3 -m bench.memory [--size BYTES] [--no-openssl]
It needs time(1), and free space of six times the size under TMPDIR. OpenSSL needs several times the size in
memory. The keys are RSA-2048, the digest is SHA-256, and the cipher is AES-256-CBC.
"""

import argparse
import filecmp
import subprocess
import tempfile
from pathlib import Path
from typing import Iterator, Sequence

from tests.rig.environment import SEALGATE
from tests.rig.pki.certificates import Authority, Identity

Command = Sequence[str | Path]
PAIRS = [("sign", "verify"), ("encrypt", "decrypt")]
HEADER = b"Content-Type: text/plain\r\n\r\n"
LINE = b"x" * 62 + b"\r\n"
LINES_AT_ONCE = 16384


def write_entity(path: Path, size: int) -> None:
    """Text in canonical form, so that S/MIME gives back the same bytes."""
    blocks, rest = divmod(size // len(LINE), LINES_AT_ONCE)
    with open(path, "wb") as file:
        file.write(HEADER + LINE * rest)
        for _ in range(blocks):
            file.write(LINE * LINES_AT_ONCE)


def sealgate(operation: str, form: str, party: Identity, source: Path, target: Path) -> Command:
    options: dict[str, Command] = {
        "sign": ["--key", party.key, "--cert", party.cert, "--format", form],
        "verify": ["--ca", party.root],
        "encrypt": ["--to", party.cert, "--format", form],
        "decrypt": ["--key", party.key, "--cert", party.cert],
    }
    return [SEALGATE, operation, *options[operation], "-o", target, source]


def openssl(operation: str, form: str, party: Identity, source: Path, target: Path) -> Command:
    """Uses -stream, which needs the least memory and writes BER."""
    options: dict[str, Command] = {
        "sign": ["-signer", party.cert, "-inkey", party.key, "-nodetach", "-stream", "-outform", form],
        "verify": ["-CAfile", party.root, "-inform", form],
        "encrypt": ["-aes256", "-recip", party.cert, "-stream", "-outform", form],
        "decrypt": ["-recip", party.cert, "-inkey", party.key, "-inform", form],
    }
    return ["openssl", "cms", f"-{operation}", "-binary", *options[operation], "-in", source, "-out", target]


def measure(command: Command, folder: Path) -> str | None:
    """Returns None if the command fails.

    time(1) starts it, because a direct child of Python would inherit Python's peak memory.
    """
    report = folder / "report"
    if subprocess.run(["/usr/bin/time", "-f", "%M %e", "-o", report, *command]).returncode != 0:
        return None
    kibibytes, seconds = report.read_text().split()
    return f"{int(kibibytes) / 1024:.1f} MiB, {float(seconds):.1f} s"


def round_trip(tool: str, pair: tuple[str, str], form: str, party: Identity, plain: Path) -> list[str]:
    """Each tool reads its own output."""
    command = sealgate if tool == "sealgate" else openssl
    sealed, opened = plain.with_name("sealed"), plain.with_name("opened")
    writing = measure(command(pair[0], form, party, plain, sealed), plain.parent)
    reading = writing and measure(command(pair[1], form, party, sealed, opened), plain.parent)
    if reading and not filecmp.cmp(plain, opened, shallow=False):
        reading = "gave other content"
    sealed.unlink(missing_ok=True)
    opened.unlink(missing_ok=True)
    return [writing or "failed", reading or "failed"]


def table(tools: Sequence[str], size: int, folder: Path) -> Iterator[Sequence[str]]:
    party = Authority(folder, "Bench CA", "intl", "rsa2048").issue("alice@a.example")
    write_entity(folder / "plain", size)
    yield ["operation", "format", *tools]
    yield ["---"] * (2 + len(tools))
    for form in ("der", "smime"):
        for pair in PAIRS:
            columns = [round_trip(tool, pair, form, party, folder / "plain") for tool in tools]
            yield from zip(pair, [form] * 2, *columns)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--size", type=int, default=10**9, metavar="BYTES", help="default: 1 GB")
    parser.add_argument("--no-openssl", action="store_true", help="measure sealgate alone")
    given = parser.parse_args()
    tools = ["sealgate"] if given.no_openssl else ["sealgate", "openssl cms"]
    with tempfile.TemporaryDirectory(prefix="sealgate-bench-") as folder:
        for row in table(tools, given.size, Path(folder)):
            print("|", " | ".join(row), "|", flush=True)


if __name__ == "__main__":
    main()
