"""Builds CMS objects field by field, so that a test can break one rule and follow all the others."""

import hashlib
import hmac

from tests.peers import der
from tests.peers.der import integer, oid
from tests.peers.peer import run
from tests.rig.cms.fields import CONTENT_TYPE, PKCS9, unpem
from tests.rig.mail import TEXT
from tests.rig.profiles import AES, PKCS1, SHA2

PKCS7 = "1.2.840.113549.1.7"
DATA, PRIVATE_TYPE = f"{PKCS7}.1", "1.3.6.1.4.1.32473.1"  # RFC 5612's number for examples
MESSAGE_DIGEST, SIGNING_TIME, COUNTERSIGNATURE = (f"{PKCS9}.{arc}" for arc in (4, 5, 6))
UTC_TIME, GENERALIZED_TIME = 0x17, 0x18
SHARED_KEY = bytes(range(32))


def primitive(tag, value):
    return der.Node(tag, value, [])


def octets(value):
    return primitive(der.OCTET_STRING, value)


def sequence(*parts):
    return der.constructed(der.SEQUENCE, *parts)


def set_of(*parts):
    return der.Node(der.SET, b"", sorted(parts, key=der.Node.encode))


def field(number, *parts):
    return der.constructed(0xa0 | number, *parts)


def attribute(name, *values):
    return sequence(oid(name), set_of(*values))


def type_attribute(content_type=DATA):
    return attribute(CONTENT_TYPE, oid(content_type))


def digest_attribute(content=TEXT):
    return attribute(MESSAGE_DIGEST, octets(hashlib.sha256(content).digest()))


def time_attribute(text="260101000000Z", tag=UTC_TIME):
    return attribute(SIGNING_TIME, primitive(tag, text.encode()))


def certificate(identity):
    return der.read(unpem(identity.cert.read_bytes()))


def body_of(cms):
    """The structure inside a ContentInfo."""
    return der.read(cms)[1][0]


def _optional(number, parts):
    return [field(number, *set_of(*parts).parts)] if parts else []


def _covered(attributes, content):
    return set_of(*attributes).encode() if attributes else content


def _content_info(content_type, *parts):
    return der.content_info(content_type, sequence(*parts))


def _encapsulated(content_type, content):
    return sequence(oid(content_type), field(0, octets(content)))


def signer_info(identity, signed, unsigned=(), content=TEXT):
    """By RSA and SHA-256, over the `signed` attributes, or over `content` if there are none."""
    _, serial, _, issuer, *_ = certificate(identity)[0].parts
    signature = run("/usr/bin/openssl", "dgst", "-sha256", "-sign", identity.key,
                    stdin=_covered(signed, content))
    return sequence(integer(1), sequence(issuer, serial), sequence(oid(f"{SHA2}.1")), *_optional(0, signed),
                    sequence(oid(f"{PKCS1}.1"), primitive(der.NULL, b"")), octets(signature),
                    *_optional(1, unsigned))


def signed_data(signers, certificates, revocations=(), content=TEXT, content_type=DATA, version=1):
    return _content_info(f"{PKCS7}.2", integer(version), set_of(sequence(oid(f"{SHA2}.1"))),
                         _encapsulated(content_type, content), *_optional(0, certificates),
                         *_optional(1, revocations), set_of(*signers))


def authenticated_data(attributes, content=TEXT, content_type=DATA, names_digest=None):
    """By HMAC-SHA-256, for the holder of SHARED_KEY."""
    key = bytes(range(100, 132))
    # `key` under SHARED_KEY, by `openssl enc -id-aes256-wrap`. Debian 13's `enc` refuses key wraps.
    wrapped = bytes.fromhex("026115d00cb6ace96d9e2c074ef78f464aa18a532bc68cecfb5117109910dedd924b6e9142333c0f")
    kekri = field(2, integer(4), sequence(octets(b"id")), sequence(oid(f"{AES}.45")), octets(wrapped))
    digest = [oid(f"{SHA2}.1")] if (attributes if names_digest is None else names_digest) else []
    return _content_info(f"{PKCS9}.16.1.2", integer(0), set_of(kekri), sequence(oid("1.2.840.113549.2.9")),
                         *_optional(1, digest), _encapsulated(content_type, content),
                         *_optional(2, attributes),
                         octets(hmac.digest(key, _covered(attributes, content), "sha256")))


def key_file(folder, profile="intl", key=SHARED_KEY):
    """A file with a pre-shared key of the profile's size."""
    key = key[:16] if str(profile).startswith("sm") else key
    path = folder / f"{hashlib.sha256(key).hexdigest()[:8]}.hex"
    path.write_text(f"{key.hex()}\n")
    path.chmod(0o600)
    return path


def writing_calls(folder, profile, identity):
    """For each content type that the profile has, the arguments that write it in DER."""
    authenticating = {"intl": "aes-256-gcm", "bign": "belt-dwp256"}.get(profile.name)
    calls = {
        "SignedData": ("sign", "--key", identity.key, "--cert", identity.cert),
        "EnvelopedData": ("encrypt", "--to", identity.cert),
        "DigestedData": ("digest",),
        "EncryptedData": ("encrypt", "--no-envelope", "--secret-key-file", key_file(folder, profile)),
        "AuthenticatedData": ("mac", "--to", identity.cert),
    }
    if authenticating:
        calls["AuthEnvelopedData"] = (*calls["EnvelopedData"], "--cipher", authenticating)
    return {name: (*call, "--profile", profile.name, "--format", "der") for name, call in calls.items()}


def opening_call(content_type, folder, profile, identity):
    """The arguments that open what writing_calls() writes."""
    return {
        "SignedData": ("verify", "--ca", identity.root),
        "DigestedData": ("verify",),
        "EncryptedData": ("decrypt", "--secret-key-file", key_file(folder, profile)),
    }.get(content_type, ("decrypt", "--key", identity.key, "--cert", identity.cert))


def signed_and_enveloped(signed, enveloped):
    """Builds SignedAndEnvelopedData (GB/T 35275, RFC 2315 section 11) from the fields of a detached signature
    and of an EnvelopedData."""
    _, digests, _, certificates, signers = der.read(signed)[1][0].parts
    _, recipients, content = der.read(enveloped)[1][0].parts
    return der.content_info(f"{PKCS7}.4", der.constructed(
        der.SEQUENCE, der.integer(1), recipients, digests, content, certificates, signers))
