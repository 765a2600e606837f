"""The interface that the tests use to call another S/MIME implementation."""

import subprocess
import tempfile
from abc import ABC, abstractmethod
from pathlib import Path

from tests.peers import framing
from tests.rig.pki.certificates import Identity


class PeerRefusal(Exception):
    """The peer refused the operation."""


def run(*command: str | Path, stdin: bytes = b"", env: dict[str, str] | None = None) -> bytes:
    done = subprocess.run(command, input=stdin, capture_output=True, env=env)
    if done.returncode != 0:
        raise PeerRefusal(f"{command[0]}: {(done.stderr or done.stdout[:500]).decode(errors='replace')}")
    return done.stdout


class Peer(ABC):
    """The first four methods work on binary CMS, the others on MIME entities.

    A `how` is a list of the peer's own option words, separated by spaces.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    @abstractmethod
    def sign(self, content: bytes, signer: Identity, detached: bool = False, how: str = "") -> bytes:
        ...

    @abstractmethod
    def verify(self, cms: bytes, root: Path, content: bytes | None = None) -> bytes:
        """Checks the signature and the signer's chain, and returns the content."""

    @abstractmethod
    def encrypt(self, content: bytes, recipient: Identity, how: str = "") -> bytes:
        ...

    @abstractmethod
    def decrypt(self, cms: bytes, recipient: Identity) -> bytes:
        ...

    def sign_mail(self, entity: bytes, signer: Identity, detached: bool = True, how: str = "") -> bytes:
        cms = self.sign(entity, signer, detached, how)
        return framing.wrap_detached(cms, entity) if detached else framing.wrap_opaque(cms, "signed-data")

    def verify_mail(self, mail: bytes, root: Path) -> bytes:
        cms, content = framing.unwrap(mail)
        return self.verify(cms, root, content)

    def encrypt_mail(self, entity: bytes, recipient: Identity, how: str = "") -> bytes:
        return framing.wrap_opaque(self.encrypt(entity, recipient, how), "enveloped-data")

    def decrypt_mail(self, mail: bytes, recipient: Identity) -> bytes:
        return self.decrypt(framing.unwrap(mail)[0], recipient)

    def close(self) -> None:
        """Ends any process that the peer keeps."""

    def _file(self, content: bytes = b"") -> Path:
        with tempfile.NamedTemporaryFile(dir=self.folder, delete=False) as file:
            file.write(content)
        return Path(file.name)
