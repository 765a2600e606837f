"""Chooses the other implementation for GOST tests.

On Debian 12 it is OpenSSL's gost engine, and the tests fail if the engine is not installed. Later releases do
not package the engine. There, the same tests use Bouncy Castle for CMS and key files, and GnuTLS for the
signatures of a CA. Only the tests marked `gost_engine` are left out.
"""

import base64
import functools
import os
import platform
import re
import tempfile
from pathlib import Path

from tests.peers import der, gnutls
from tests.peers.bouncy_castle import BouncyCastle
from tests.peers.openssl import GostEngine
from tests.peers.peer import run
from tests.rig.environment import MODULE

# ./run has the same rule.
HAS_ENGINE = platform.freedesktop_os_release().get("VERSION_CODENAME") == "bookworm"
GostPeer: type[GostEngine | BouncyCastle] = GostEngine if HAS_ENGINE else BouncyCastle

ENGINE_SETTINGS = "openssl_conf = a\n[a]\nengines = b\n[b]\ngost = c\n[c]\ndefault_algorithms = ALL\n"
MODULE_OPTIONS = "-provider-path", str(MODULE.parent), "-provider", "sealgate", "-provider", "default"


@functools.cache
def sanitizer() -> str:
    """The value for LD_PRELOAD: a module built with ASan needs ASan's library first in the process."""
    return " ".join(re.findall(r"=> (\S*/libasan\S*)", run("ldd", MODULE).decode()))


def openssl(command: str, *arguments: str | Path, stdin: bytes = b"") -> bytes:
    """Runs an `openssl` command that can use GOST keys.

    Without the engine it uses our own module, so pass everything that it signs through with_peer_signature().
    """
    if not HAS_ENGINE:
        return run("openssl", command, *MODULE_OPTIONS, *arguments, stdin=stdin,
                   env={**os.environ, "LD_PRELOAD": sanitizer()})
    # From a configuration file, because `openssl ocsp` has no option for an engine.
    with tempfile.NamedTemporaryFile("w") as settings:
        print(ENGINE_SETTINGS, file=settings, flush=True)
        return run("openssl", command, *arguments, stdin=stdin,
                   env={**os.environ, "OPENSSL_CONF": settings.name})


def sign(key: Path, message: bytes) -> bytes:
    """A bare signature with a 256-bit key."""
    if HAS_ENGINE:
        return openssl("dgst", "-md_gost12_256", "-sign", key, stdin=message)
    return gnutls.sign(key, message)


def with_peer_signature(signed: bytes, key: Path) -> bytes:
    """A certificate, CRL or BasicOCSPResponse from openssl(), with a signature that is not our module's.

    The result is PEM or DER, like `signed`.
    """
    if HAS_ENGINE:
        return signed
    if signed.startswith(b"-----"):
        _, begin, text, end, _ = signed.split(b"-----")
        text = b"\n" + base64.encodebytes(with_peer_signature(base64.b64decode(text), key))
        return b"-----".join([b"", begin, text, end, b"\n"])
    tree = der.read(signed)
    tree[2].octets = b"\0" + sign(key, tree[0].encode())
    return tree.encode()
