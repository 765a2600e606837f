"""NSS, the library behind Thunderbird, through cmsutil. Each call has a database of its own."""

import tempfile
from pathlib import Path

from tests.peers.peer import Peer, run
from tests.rig.pki.certificates import Identity

NICKNAME = "subject"


class Nss(Peer):
    """`how` holds options of cmsutil."""

    def sign(self, content: bytes, signer: Identity, detached: bool = False, how: str = "") -> bytes:
        return run("cmsutil", "-S", "-d", self._database(signer.root, signer), "-N", NICKNAME, "-G",
                   "-H", "SHA256", *(["-T"] if detached else []), *how.split(), stdin=content)

    def verify(self, cms: bytes, root: Path, content: bytes | None = None) -> bytes:
        detached = [] if content is None else ["-c", str(self._file(content))]
        return run("cmsutil", "-D", "-d", self._database(root), *detached, stdin=cms)

    def encrypt(self, content: bytes, recipient: Identity, how: str = "") -> bytes:
        database = self._database(recipient.root)
        run("certutil", "-A", "-d", database, "-n", NICKNAME, "-t", ",,", "-i", recipient.cert)
        return run("cmsutil", "-E", "-d", database, "-r", NICKNAME, *how.split(), stdin=content)

    def decrypt(self, cms: bytes, recipient: Identity) -> bytes:
        return run("cmsutil", "-D", "-d", self._database(recipient.root, recipient), stdin=cms)

    def _database(self, root: Path, owner: Identity | None = None) -> str:
        database = f"sql:{tempfile.mkdtemp(dir=self.folder)}"
        run("certutil", "-N", "-d", database, "--empty-password")
        run("certutil", "-A", "-d", database, "-n", "root", "-t", "C,C,C", "-i", root)
        if owner:
            bundle = run("/usr/bin/openssl", "pkcs12", "-export", "-inkey", owner.key, "-in", owner.cert,
                         "-name", NICKNAME, "-passout", "pass:test")
            run("pk12util", "-d", database, "-i", self._file(bundle), "-W", "test")
        return database
