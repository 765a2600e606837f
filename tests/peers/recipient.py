"""A CMS recipient of any kind, with the options that name it for sealgate and for each peer."""

import tempfile
from dataclasses import dataclass
from pathlib import Path

from tests.rig.pki.certificates import Identity

Options = tuple[str | Path, ...]


@dataclass(frozen=True)
class Audience:
    to: Options          # sealgate's, for writing
    holder: Options      # and for reading
    openssl_to: Options
    openssl_holder: Options
    words: str = ""      # Bouncy Castle's
    identity: Identity | None = None


def by_certificate(identity: Identity) -> Audience:
    return Audience(("--to", identity.cert), ("--key", identity.key, "--cert", identity.cert),
                    ("-recip", identity.cert), ("-recip", identity.cert, "-inkey", identity.key),
                    identity=identity)


def by_secret(folder: Path, key: bytes, name: str = "c0ffee") -> Audience:
    ours = "--secret-key-file", _line(folder, key.hex()), "--secret-key-id", name
    theirs = "-secretkey", key.hex(), "-secretkeyid", name
    return Audience(ours, ours, theirs, theirs, f"secret={key.hex()} id={name}")


def by_password(folder: Path, password: str) -> Audience:
    ours, theirs = ("--password-file", _line(folder, password)), ("-pwri_password", password)
    return Audience(ours, ours, theirs, theirs, f"password={password}")


def _line(folder: Path, text: str) -> Path:
    with tempfile.NamedTemporaryFile(dir=folder, delete=False) as file:
        file.write(f"{text}\n".encode())
    return Path(file.name)
