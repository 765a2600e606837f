"""`openssl cms`, with Debian's gost engine for GOST. It does its own MIME framing."""

import os
from pathlib import Path

from tests.peers.peer import Peer, run
from tests.rig.pki.certificates import Identity

LEGACY = "-provider legacy -provider default"  # the options that enable old ciphers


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
        return self._cms(content, "-encrypt", "-binary", self.default_cipher, *named, how=how)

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
