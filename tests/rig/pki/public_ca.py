"""What a public CA has: certificates with caIssuers addresses, and a place in a module that lists roots."""

import functools
import hashlib
import ssl
import struct
import tempfile
from pathlib import Path

from tests.peers import der
from tests.peers.peer import run
from tests.rig.pki.certificates import Identity

CLASS, VALUE, ISSUER, SERIAL, SUBJECT, CERTIFICATE = 0, 0x11, 0x81, 0x82, 0x101, 1
TRUST_OBJECT, DISTRUST_AFTER, EMAIL_TRUST, SHA1_HASH = 0xce534353, 0xce534374, 0xce53635b, 0xce5363b4
TRUSTED, NEUTRAL, DISTRUSTED = 0xce534352, 0xce534353, 0xce53435a


def certify(folder: Path, name: str, issuer: Identity | None = None, *urls: str, more: str = "",
            key: Path | None = None) -> Identity:
    """A user if `name` is an address, else a CA. `urls` are its caIssuers addresses, `more` an extension."""
    own = Path(tempfile.mkdtemp(dir=folder))
    lines = [f"subjectAltName = email:{name}" if "@" in name else "basicConstraints = critical, CA:TRUE",
             more, urls and "authorityInfoAccess = " + ",".join(f"caIssuers;URI:{url}" for url in urls)]
    run("openssl", "req", "-x509", "-config", "/dev/null", "-subj", f"/CN={name}", "-out", own / "cert.pem",
        *(["-key", key] if key else
          ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-noenc", "-keyout", own / "key.pem"]),
        *(["-CA", issuer.cert, "-CAkey", issuer.key] if issuer else []),
        *(word for line in lines if line for word in ("-addext", str(line))))
    cert = own / "cert.pem"
    return Identity(name, "p256", key or own / "key.pem", cert, issuer.root if issuer else cert)


def as_der(holder: Identity) -> bytes:
    return ssl.PEM_cert_to_DER_cert(holder.cert.read_text())


def listed(holder: Identity, trust: int = TRUSTED, distrust_after: bytes = b"\0") -> bytes:
    """The objects for one certificate. As in NSS, a distrusted one needs only its trust object."""
    def attribute(kind: int, value: int | bytes) -> bytes:
        value = struct.pack("L", value) if isinstance(value, int) else value
        return struct.pack("LL", kind, len(value)) + value

    cert = as_der(holder)
    fields = der.read(cert)[0]
    about = {CLASS: TRUST_OBJECT, EMAIL_TRUST: trust, SHA1_HASH: hashlib.sha1(cert).digest(),
             ISSUER: fields[3].encode(), SERIAL: fields[1].encode()}
    itself = {CLASS: CERTIFICATE, VALUE: cert, SUBJECT: fields[5].encode(), DISTRUST_AFTER: distrust_after}
    objects = [about] if trust == DISTRUSTED else [about, itself]
    return b"".join(attribute(*pair) for each in objects for pair in each.items())


@functools.cache
def _compiled() -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        run("cc", "-shared", "-fPIC", *run("pkg-config", "--cflags", "p11-kit-1").decode().split(),
            Path(__file__).with_name("roots_module.c"), "-o", f"{folder}/module.so")
        return Path(folder, "module.so").read_bytes()


def roots_module(folder: Path, *objects: bytes) -> Path:
    """Makes a module with the objects from listed(), or gives the one in `folder` these objects."""
    module, data = folder / "roots.so", folder / "roots.so.objects"
    if not module.exists():
        module.write_bytes(_compiled())
    data.write_bytes(b"".join(objects))
    for path in module, data:
        path.chmod(0o644)
    return module
