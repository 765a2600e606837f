"""Raw digests and signatures in every profile, for structures that a test builds itself."""

import hashlib

from tests.peers import der
from tests.peers.peer import run
from tests.rig.cms.builder import body_of, certificate, octets, primitive, sequence
from tests.rig.cms.fields import unpem
from tests.rig.command import key_of, sealgate
from tests.rig.profiles import SHA2

BIT_STRING = 3
# DSTU 4145, the curve over GF(2^257): the field's polynomial, and the base point's x and order.
POLYNOMIAL = 1 << 257 | 1 << 12 | 1
BASE_X = 0x02a29ef207d0e9b6c55cd260b306c7e007ac491ca1b10c62334a9e8dcd8d20fb7
ORDER = 0x800000000000000000000000000000006759213af182e987d3e17714907d470d


def _dstu_signature(key, digest):
    """The nonce is 1, so no curve arithmetic is needed. This reveals the key, which is only a test key."""
    secret, product = int.from_bytes(der.read(unpem(key.read_bytes()))[2].octets, "little"), 0
    for bit in f"{int.from_bytes(digest, 'little'):b}":
        product = product << 1 ^ BASE_X * int(bit)
        product ^= POLYNOMIAL * (product >> 257)
    r = product % (1 << ORDER.bit_length() - 1)
    return r.to_bytes(32, "little") + ((1 + secret * r) % ORDER).to_bytes(32, "little")


class Pen:
    """Signs with the key of `holder`.

    Its certificate must be usable for mail, and from a CA with the same kind of key.
    """

    def __init__(self, holder, profile):
        self.holder, self.profile = holder, profile.name
        self.algorithm, self.public_key = (certificate(holder)[0][index] for index in (2, 6))

    def digest(self, data):
        """The algorithm's identifier, and the value as an OCTET STRING."""
        if self.profile == "intl":
            return sequence(der.oid(f"{SHA2}.1")), octets(hashlib.sha256(data).digest())
        _, algorithm, _, value = body_of(sealgate("digest", "--profile", self.profile, stdin=data))
        return algorithm, value

    def sign(self, data):
        if self.profile == "intl":
            return run("openssl", "dgst", "-sha256", "-sign", self.holder.key, stdin=data)
        if self.profile == "dstu":
            return _dstu_signature(self.holder.key, self.digest(data)[1].octets)
        signed = sealgate("sign", *key_of(self.holder), "--variant", "no-attributes", "--format", "der",
                          stdin=data)
        return body_of(signed)[-1][0][-1].octets

    def seal(self, signed_part):
        """Signs `signed_part`, and returns the complete certificate, CRL or BasicOCSPResponse."""
        value = self.sign(signed_part.encode())
        value = octets(value).encode() if self.profile == "dstu" else value
        return sequence(signed_part, self.algorithm, primitive(BIT_STRING, b"\0" + value))
