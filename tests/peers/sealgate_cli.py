"""sealgate's own command line, used as the peer where Debian has no other implementation.

This shows that the gateway and the command line agree. It does not show that others can read their output.
"""

from pathlib import Path

from tests.peers.peer import Peer, run
from tests.rig.environment import SEALGATE
from tests.rig.pki.certificates import Identity


class OwnCommandLine(Peer):
    """`how` holds options of sealgate."""

    def sign(self, content: bytes, signer: Identity, detached: bool = False, how: str = "") -> bytes:
        return run(SEALGATE, "sign", "--key", signer.key, "--cert", signer.cert, "--format", "der",
                   *(["--detached"] if detached else []), *how.split(), stdin=content)

    def verify(self, cms: bytes, root: Path, content: bytes | None = None) -> bytes:
        detached = [] if content is None else ["--content", str(self._file(content))]
        return run(SEALGATE, "verify", "--ca", root, *detached, stdin=cms)

    def encrypt(self, content: bytes, recipient: Identity, how: str = "") -> bytes:
        return run(SEALGATE, "encrypt", "--to", recipient.cert, "--format", "der", *how.split(),
                   stdin=content)

    def decrypt(self, cms: bytes, recipient: Identity) -> bytes:
        return run(SEALGATE, "decrypt", "--key", recipient.key, "--cert", recipient.cert, stdin=cms)
