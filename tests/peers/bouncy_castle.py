"""Bouncy Castle, through one Java process that serves requests."""

import subprocess
from pathlib import Path

from tests.peers.peer import Peer, PeerRefusal, run
from tests.rig.pki.certificates import Identity

CLASS_PATH = ":".join(f"/usr/share/java/{name}.jar" for name in ("bcprov", "bcutil", "bcpkix"))
QUICK_START = ["-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC", "-XX:-UsePerfData"]


class BouncyCastle(Peer):
    """`how` holds option words. The Java files list them."""

    def __init__(self, folder: Path) -> None:
        super().__init__(folder)
        run("javac", *(f"-J{option}" for option in QUICK_START), "-proc:none", "-cp", CLASS_PATH,
            "-d", folder, *Path(__file__).parent.glob("*.java"))
        self._java = subprocess.Popen(["java", *QUICK_START, "-cp", f"{CLASS_PATH}:{folder}", "BouncyCastle"],
                                      stdin=subprocess.PIPE, stdout=subprocess.PIPE, encoding="utf-8")

    def sign(self, content: bytes, signer: Identity, detached: bool = False, how: str = "") -> bytes:
        return self._ask("sign", content, signer.cert, signer.key, f"detached {how}" if detached else how)

    def verify(self, cms: bytes, root: Path, content: bytes | None = None) -> bytes:
        return self._ask("verify", cms, root, "" if content is None else self._file(content))

    def encrypt(self, content: bytes, recipient: Identity, how: str = "") -> bytes:
        return self._ask("encrypt", content, recipient.cert, "", how)

    def decrypt(self, cms: bytes, recipient: Identity) -> bytes:
        return self._ask("decrypt", cms, recipient.cert, recipient.key)

    def countersign(self, cms: bytes, signer: Identity) -> bytes:
        """Adds one level below the deepest signatures, without checking them."""
        return self._ask("countersign", cms, signer.cert, signer.key)

    def seal(self, content: bytes, how: str, recipient: Identity | None = None,
             originator: Identity | None = None) -> bytes:
        """EnvelopedData or AuthenticatedData in DER, for a certificate or for the secret in `how`."""
        return self._ask("seal", content, recipient.cert if recipient else "",
                         originator.key if originator else "", f"static {how}" if originator else how)

    def open(self, cms: bytes, how: str, recipient: Identity | None = None) -> bytes:
        return self._ask("open", cms, recipient.cert if recipient else "", recipient.key if recipient else "",
                         how)

    def compress(self, content: bytes, content_type: str = "1.2.840.113549.1.7.1") -> bytes:
        return self._ask("compress", content, "", "", content_type)

    def lock(self, keys: bytes, how: str, cert: Path | str = "") -> bytes:
        """A container for PKCS#8 keys, which are given as concatenated DER."""
        return self._ask("lock", keys, cert, "", how)

    def check(self, signed: bytes, signer: Path) -> None:
        """Verifies a certificate, request or CRL in DER with the key of a certificate."""
        self._ask("x509-check", signed, signer, "")

    def check_signature(self, message: bytes, signature: bytes, signer: Path, algorithm: str) -> None:
        self._ask("x509-check-signature", message, signer, self._file(signature), algorithm)

    def hierarchy(self, message: bytes, how: str) -> bytes:
        """A DER sequence: a new root, two certificates, a CRL that revokes the second, and the root's
        signature of the message."""
        return self._ask("x509-hierarchy", message, "", "", how)

    def close(self) -> None:
        self._java.communicate()

    def _ask(self, operation: str, data: bytes, cert: Path | str, extra: Path | str, how: str = "") -> bytes:
        assert self._java.stdin and self._java.stdout
        output = self._file()
        print(operation, self._file(data), output, cert, extra, how, sep="\t", file=self._java.stdin,
              flush=True)
        answer = self._java.stdout.readline()
        assert answer, "the Java process has ended"
        if answer != "ok\n":
            raise PeerRefusal(f"Bouncy Castle: {answer}")
        return output.read_bytes()
