"""Bare GOST signatures by GnuTLS, inside this process."""

import ctypes
from pathlib import Path

from tests.peers.peer import PeerRefusal

PEM = 1


class Datum(ctypes.Structure):
    _fields_ = [("data", ctypes.c_void_p), ("size", ctypes.c_uint)]


def _datum(data: bytes) -> Datum:
    """Points into `data`, which the caller must keep."""
    return Datum(ctypes.cast(ctypes.c_char_p(data), ctypes.c_void_p), len(data))


def sign(key: Path, message: bytes) -> bytes:
    """With a GOST R 34.10-2012 key of 256 bits, in the form that X.509 and CMS use."""
    library = ctypes.CDLL("libgnutls.so.30")
    handle, signature, pem = ctypes.c_void_p(), Datum(), key.read_bytes()

    def call(name: str, *arguments: object) -> None:
        if (status := library[name](*arguments)) < 0:
            raise PeerRefusal(f"GnuTLS: {name} failed with {status}")

    call("gnutls_privkey_init", ctypes.byref(handle))
    try:
        call("gnutls_privkey_import_x509_raw", handle, ctypes.byref(_datum(pem)), PEM, None, 0)
        call("gnutls_privkey_sign_data", handle, library.gnutls_digest_get_id(b"STREEBOG-256"), 0,
             ctypes.byref(_datum(message)), ctypes.byref(signature))
        return ctypes.string_at(signature.data, signature.size)
    finally:
        library.gnutls_privkey_deinit(handle)
        ctypes.CDLL(None).free(ctypes.c_void_p(signature.data))
