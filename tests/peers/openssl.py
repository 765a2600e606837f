"""`openssl cms`, with Debian's gost engine for GOST. It does its own MIME framing."""

import os
import re
from pathlib import Path

from tests.peers.peer import Peer, run
from tests.rig.pki.certificates import Identity

LEGACY = "-provider legacy -provider default"  # the options that enable old ciphers
CIPHER_OPTION = re.compile(r"(^| )-(aes|aria|camellia|des|rc[24]|sm4|gost89|kuznyechik|magma)")


class OpenSsl(Peer):
    """`how` holds options of `openssl cms`, and NAME=VALUE for its environment."""

    engine: tuple[str, ...] = ()
    default_cipher = "-aes256"

    def sign(self, content: bytes, signer: Identity, detached: bool = False, how: str = "") -> bytes:
        return self._sign(content, signer, detached, f"-binary -outform DER {how}")

    def verify(self, cms: bytes, root: Path, content: bytes | None = None) -> bytes:
        detached = [] if content is None else ["-content", str(self._file(content))]
        return self._cms(cms, "-verify", *self._trust(root), *detached, how="-binary -inform DER")

    def encrypt(self, content: bytes, recipient: Identity, how: str = "") -> bytes:
        return self._encrypt(content, [recipient], f"-outform DER {how}")

    def decrypt(self, cms: bytes, recipient: Identity) -> bytes:
        return self._decrypt(cms, recipient, "-inform DER")

    def sign_mail(self, entity: bytes, signer: Identity, detached: bool = True, how: str = "") -> bytes:
        return self._entity(self._sign(entity, signer, detached, f"-crlfeol {how}"))

    def verify_mail(self, mail: bytes, root: Path) -> bytes:
        return self._cms(mail, "-verify", *self._trust(root))

    def encrypt_mail(self, entity: bytes, recipient: Identity, how: str = "") -> bytes:
        return self.encrypt_mail_for(entity, [recipient], how)

    def encrypt_mail_for(self, entity: bytes, recipients: list[Identity], how: str = "") -> bytes:
        return self._entity(self._encrypt(entity, recipients, f"-crlfeol {how}"))

    def decrypt_mail(self, mail: bytes, recipient: Identity) -> bytes:
        return self._decrypt(mail, recipient, "")

    def sign_by_both(self, content: bytes, first: Identity, second: Identity) -> bytes:
        return self.call(content, "-sign", "-nodetach", "-signer", first.cert, "-inkey", first.key,
                         "-signer", second.cert, "-inkey", second.key)

    def digest(self, content: bytes, name: str) -> bytes:
        return self.call(content, "-digest_create", "-md", name)

    def check_digest(self, cms: bytes) -> bytes:
        return self.call(cms, "-digest_verify")

    def encrypt_data(self, content: bytes, cipher: str, key: bytes) -> bytes:
        return self.call(content, "-EncryptedData_encrypt", f"-{cipher}", "-secretkey", key.hex())

    def decrypt_data(self, cms: bytes, key: bytes) -> bytes:
        return self.call(cms, "-EncryptedData_decrypt", "-secretkey", key.hex())

    def call(self, data: bytes, *arguments: str | Path) -> bytes:
        """Any operation of `openssl cms`, on exact bytes and DER."""
        return self._cms(data, *arguments, how="-binary -inform DER -outform DER")

    def describe(self, cms: bytes) -> str:
        """The structure of a CMS object, field by field."""
        return self._cms(cms, "-cmsout", how="-inform DER -print -noout").decode(errors="replace")

    def _sign(self, content: bytes, signer: Identity, detached: bool, how: str) -> bytes:
        return self._cms(content, "-sign", "-signer", signer.cert, "-inkey", signer.key,
                         how=how if detached else f"-nodetach {how}")

    def _encrypt(self, content: bytes, recipients: list[Identity], how: str) -> bytes:
        named = [word for each in recipients for word in ("-recip", str(each.cert))]
        cipher = [] if CIPHER_OPTION.search(how) else [self.default_cipher]  # OpenSSL 3.5 refuses two
        return self._cms(content, "-encrypt", "-binary", *cipher, *named, how=how)

    def _decrypt(self, message: bytes, recipient: Identity, how: str) -> bytes:
        return self._cms(message, "-decrypt", "-recip", recipient.cert, "-inkey", recipient.key, how=how)

    def _cms(self, stdin: bytes, *arguments: str | Path, how: str = "") -> bytes:
        options = [word for word in how.split() if "=" not in word]
        variables = dict(word.split("=") for word in how.split() if "=" in word)
        return run("/usr/bin/openssl", "cms", *self.engine, *arguments, *options, stdin=stdin,
                   env={**os.environ, **variables})

    @staticmethod
    def _trust(root: Path) -> tuple[str | Path, ...]:
        return "-CAfile", root, "-no-CApath", "-no-CAstore"

    @staticmethod
    def _entity(output: bytes) -> bytes:
        """OpenSSL ends its lines of base64 with LF even under -crlfeol."""
        return output.replace(b"\r\n", b"\n").replace(b"\n", b"\r\n").removeprefix(b"MIME-Version: 1.0\r\n")


class GostEngine(OpenSsl):
    engine = ("-engine", "gost")
    default_cipher = "-gost89"

    def export_gost(self, owner: Identity, password: str, cipher: str, mac: str | None,
                    more_certs: bytes = b"") -> bytes:
        """A PKCS #12 file."""
        return run("/usr/bin/openssl", "pkcs12", *self.engine, "-export", "-inkey", owner.key,
                   "-in", self._file(owner.cert.read_bytes() + more_certs), "-passout", f"pass:{password}",
                   "-iter", "3", "-keypbe", cipher, "-certpbe", cipher,
                   *(["-macalg", mac] if mac else ["-nomac"]))

    def make_gost_identity(self, name: str, algorithm: str, ca: Identity | None = None) -> Identity:
        """`algorithm` is a key type and a parameter set, such as "gost2001 XA".

        Without `ca`, the result is a root.
        """
        kind, curve = algorithm.split()
        key, cert = self._file(), self._file()
        issuer = ["-CA", str(ca.cert), "-CAkey", str(ca.key)] if ca else []
        run("/usr/bin/openssl", "req", *self.engine, "-config", "/dev/null", "-x509", "-newkey", kind,
            "-pkeyopt", f"paramset:{curve}", "-noenc", "-keyout", key, "-subj", f"/CN={name}", "-out", cert,
            *issuer, "-addext", f"subjectAltName=email:{name}" if ca else "basicConstraints=CA:TRUE")
        return Identity(name, algorithm, key, cert, ca.root if ca else cert)
