"""Bouncy Castle, through one Java process that serves requests."""

import base64
import subprocess
import threading
from pathlib import Path

from tests.peers import der
from tests.peers.peer import Peer, PeerRefusal, run
from tests.rig.pki.certificates import Identity

CLASS_PATH = ":".join(f"/usr/share/java/{name}.jar" for name in ("bcprov", "bcutil", "bcpkix"))
QUICK_START = ["-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC", "-XX:-UsePerfData"]


def _der(pem: Path) -> bytes:
    return base64.b64decode(pem.read_bytes().split(b"-----")[2])


def _pem(label: str, content: der.Node) -> bytes:
    text = base64.encodebytes(content.encode()).decode()
    return f"-----BEGIN {label}-----\n{text}-----END {label}-----\n".encode()


class BouncyCastle(Peer):
    """`how` holds option words. The Java files list them."""

    def __init__(self, folder: Path) -> None:
        super().__init__(folder)
        self._turn = threading.Lock()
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

    def sign_by_both(self, content: bytes, first: Identity, second: Identity) -> bytes:
        return self._ask("add-signer", self.sign(content, first), second.cert, second.key)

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

    # The methods from here to close() are for GOST only. Tests can use them in place of GostEngine's.

    def digest(self, content: bytes, name: str) -> bytes:
        return self._ask("gost-digest", content, "", "", name)

    def check_digest(self, cms: bytes) -> bytes:
        return self._ask("gost-check-digest", cms, "", "")

    def encrypt_data(self, content: bytes, cipher: str, key: bytes) -> bytes:
        return self._ask("gost-encrypt-data", content, "", "", f"-{cipher} key={key.hex()}")

    def decrypt_data(self, cms: bytes, key: bytes) -> bytes:
        return self._ask("gost-decrypt-data", cms, "", "", f"key={key.hex()}")

    def export_gost(self, owner: Identity, password: str, cipher: str, mac: str | None,
                    more_certs: bytes = b"") -> bytes:
        how = f"-{cipher} password={password.encode().hex()}" + (f" mac={mac}" if mac else "")
        certs = self._file(owner.cert.read_bytes() + more_certs)
        return self._ask("gost-pkcs12", _der(owner.key), certs, "", how)

    def encrypt_gost_key(self, owner: Identity, password: str, cipher: str) -> bytes:
        how = f"-{cipher} password={password.encode().hex()}"
        return self._ask("gost-pkcs8", _der(owner.key), "", "", how)

    def make_gost_identity(self, name: str, algorithm: str, ca: Identity | None = None) -> Identity:
        made = der.read(self._ask("gost-identity", name.encode(), ca.cert if ca else "", ca.key if ca else "",
                                  algorithm))
        key, cert = self._file(_pem("PRIVATE KEY", made[0])), self._file(_pem("CERTIFICATE", made[1]))
        return Identity(name, algorithm, key, cert, ca.root if ca else cert)

    def close(self) -> None:
        self._java.communicate()

    def _ask(self, operation: str, data: bytes, cert: Path | str, extra: Path | str, how: str = "") -> bytes:
        assert self._java.stdin and self._java.stdout
        output = self._file()
        with self._turn:
            print(operation, self._file(data), output, cert, extra, how, sep="\t", file=self._java.stdin,
                  flush=True)
            answer = self._java.stdout.readline()
        assert answer, "the Java process has ended"
        if answer != "ok\n":
            raise PeerRefusal(f"Bouncy Castle: {answer}")
        return output.read_bytes()
