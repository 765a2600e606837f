"""Throw-away keys and certificates, made by `sealgate cert`."""

import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

from tests.rig.environment import SEALGATE, HarnessError


@dataclass(frozen=True)
class Identity:
    address: str
    algorithm: str
    key: Path
    cert: Path
    root: Path  # the certificate at the top of its chain


def _cert(*arguments: str | Path) -> None:
    done = subprocess.run([SEALGATE, "cert", *arguments], capture_output=True, text=True)
    if done.returncode != 0:
        raise HarnessError(f"sealgate cert {arguments[0]} ended with {done.returncode}: {done.stderr}")


def _new_key(parent: Path, profile: str, algorithm: str) -> tuple[Path, Path]:
    """Returns the key, and the place for its certificate."""
    folder = Path(tempfile.mkdtemp(dir=parent))
    _cert("key", "--profile", profile, "--algorithm", algorithm, "-o", folder / "key.pem")
    return folder / "key.pem", folder / "cert.pem"


class Authority:
    """A CA: a root, or an intermediate under `parent`."""

    def __init__(self, folder: Path, name: str, profile: str, algorithm: str,
                 parent: "Authority | None" = None) -> None:
        self._folder, self._profile, self._algorithm = folder, profile, algorithm
        self.key, self.cert = _new_key(folder, profile, algorithm)
        self.root: Path = parent.root if parent else self.cert
        if parent:
            parent._certify(self.key, self.cert, "--name", name, "--usage", "ca")
        else:
            _cert("ca", "--key", self.key, "--name", name, "-o", self.cert)

    def issue(self, address: str, *options: str, algorithm: str | None = None) -> Identity:
        """An empty address gives a certificate that names none. `options` go to `cert issue`."""
        algorithm = algorithm or self._algorithm
        key, cert = _new_key(self._folder, self._profile, algorithm)
        naming = ["--name", address, "--address", address] if address else ["--name", "No address"]
        self._certify(key, cert, *naming, *options)
        return Identity(address, algorithm, key, cert, self.root)

    def _certify(self, key: Path, cert: Path, *options: str) -> None:
        _cert("issue", "--ca-key", self.key, "--ca-cert", self.cert, "--key", key, *options, "-o", cert)
