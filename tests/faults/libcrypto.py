"""Calls OpenSSL's CMS code and Debian's gost engine inside this process.

Starting a command for each copy would take longer than all the rest of the run.
"""

import ctypes
import functools
from contextlib import ExitStack
from pathlib import Path

from tests.peers.gost import HAS_ENGINE
from tests.peers.peer import PeerRefusal
from tests.rig.pki.certificates import Identity

CMS_BINARY, ENGINE_METHOD_ALL, BIO_CTRL_INFO = 0x80, 0xFFFF, 3

Pointer = ctypes.c_void_p
_library = ctypes.CDLL("libcrypto.so.3")


def _call(name: str, *arguments: object, returns: type[Pointer] | type[ctypes.c_int] = Pointer) -> Pointer:
    """For a function that fails with NULL or 0."""
    function = _library[name]
    function.restype = returns
    result = function(*arguments)
    if not result:
        _library.ERR_clear_error()
        raise PeerRefusal(f"OpenSSL: {name} failed")
    return Pointer(result)


def _check(name: str, *arguments: object) -> None:
    _call(name, *arguments, returns=ctypes.c_int)


class _Scope:
    """Frees the objects of one operation."""

    def __enter__(self) -> "_Scope":
        self._owned = ExitStack()
        return self

    def __exit__(self, *failure: object) -> None:
        self._owned.close()

    def own(self, free: str, pointer: Pointer) -> Pointer:
        self._owned.callback(_library[free], pointer)
        return pointer

    def source(self, data: bytes) -> Pointer:
        return self.own("BIO_free", _call("BIO_new_mem_buf", data, len(data)))

    def sink(self) -> Pointer:
        return self.own("BIO_free", _call("BIO_new", _call("BIO_s_mem")))

    def cms(self, function: str, *arguments: object) -> Pointer:
        return self.own("CMS_ContentInfo_free", _call(function, *arguments))

    def encode(self, cms: Pointer) -> bytes:
        _check("i2d_CMS_bio", out := self.sink(), cms)
        return _written(out)


def _written(bio: Pointer) -> bytes:
    start = Pointer()
    size = _library.BIO_ctrl(bio, BIO_CTRL_INFO, ctypes.c_long(0), ctypes.byref(start))
    return ctypes.string_at(start, size)


@functools.cache
def _load_engine() -> None:
    engine = _call("ENGINE_by_id", b"gost")
    _check("ENGINE_init", engine)
    _check("ENGINE_set_default", engine, ENGINE_METHOD_ALL)


@functools.cache
def _read(kind: str, path: Path) -> Pointer:
    if HAS_ENGINE:
        _load_engine()
    pem = path.read_bytes()
    with _Scope() as scope:
        return _call(f"PEM_read_bio_{kind}", scope.source(pem), None, None, None)


@functools.cache
def _trust(root: Path) -> Pointer:
    _check("X509_STORE_add_cert", store := _call("X509_STORE_new"), _read("X509", root))
    return store


def sign(content: bytes, signer: Identity) -> bytes:
    with _Scope() as scope:
        return scope.encode(scope.cms("CMS_sign", _read("X509", signer.cert), _read("PrivateKey", signer.key),
                                      None, scope.source(content), CMS_BINARY))


def encrypt(content: bytes, recipient: Identity) -> bytes:
    with _Scope() as scope:
        certs = scope.own("OPENSSL_sk_free", _call("OPENSSL_sk_new_null"))
        _check("OPENSSL_sk_push", certs, _read("X509", recipient.cert))
        return scope.encode(
            scope.cms("CMS_encrypt", certs, scope.source(content), _call("EVP_aes_256_cbc"), CMS_BINARY))


def decrypt(cms: bytes, recipient: Identity) -> bytes:
    key, cert = _read("PrivateKey", recipient.key), _read("X509", recipient.cert)
    with _Scope() as scope:
        _check("CMS_decrypt", scope.cms("d2i_CMS_bio", scope.source(cms), None), key, cert, None,
               out := scope.sink(), CMS_BINARY)
        return _written(out)


def verify(cms: bytes, root: Path, content: bytes | None) -> bytes:
    trust = _trust(root)
    with _Scope() as scope:
        _check("CMS_verify", scope.cms("d2i_CMS_bio", scope.source(cms), None), None, trust,
               None if content is None else scope.source(content), out := scope.sink(), CMS_BINARY)
        return _written(out)
