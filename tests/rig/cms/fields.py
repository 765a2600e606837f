"""Reads the fields of a SignedData with one signer, and of an EnvelopedData (RFC 5652 sections 5 and 6)."""

import base64

from tests.peers import der

PKCS9 = "1.2.840.113549.1.9"
CONTENT_TYPE, CAPABILITIES, KEY_PREFERENCE = f"{PKCS9}.3", f"{PKCS9}.15", f"{PKCS9}.16.2.11"
KEY_ID, KEY_AGREEMENT = 0x80, 0xa1  # tags


def unpem(pem):
    return base64.b64decode(pem.split(b"-----")[2])


class Signed:
    def __init__(self, cms):
        self.tree = der.read(cms)
        self.type = self.tree[0].value()
        self.version, self.digests, self.content, self.certificates, [self.signer] = self.tree[1][0].parts
        self.signer_version, self.signer_id, self.digest, *optional, self.algorithm, self.signature = (
            self.signer.parts)
        self.signed_attributes = optional[0].parts if optional else []
        self.attributes = {name.value(): value for name, [value] in self.signed_attributes}


class Envelope:
    def __init__(self, cms):
        tree = der.read(cms)
        self.type = tree[0].value()
        self.version, self.recipients, (self.content_type, self.cipher, self.ciphertext) = (
            tree[1][0].parts[:3])
