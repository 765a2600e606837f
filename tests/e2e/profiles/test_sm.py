"""The two SM dialects field by field, and which SM2 ID each signature uses.

OpenSSL's primitives check them.
"""

import pytest

from tests.peers import der, peer as peers
from tests.peers.bouncy_castle import BouncyCastle
from tests.rig.cms.fields import CONTENT_TYPE, KEY_ID, Envelope, Signed, unpem
from tests.rig.command import REFUSED, WRONG_CALL, fails, key_of, run, sealgate
from tests.rig.mail import ALICE, BOB, TEXT, flip
from tests.rig.profiles import GM, RAW_SM2_KEYS, SM

STANDARD_ID, EMPTY_ID, OTHER_ID = "1234567812345678", "", "ALICE123@YAHOO.COM"
PKCS7, NATIONAL, SM3 = "1.2.840.113549.1.7", f"{GM}.6.1.4.2", f"{GM}.1.401"

each_dialect = pytest.mark.parametrize("dialect", ["sm", "sm-35275"])
with_and_without_attributes = pytest.mark.parametrize("variant", ["", "--variant no-attributes"])


def openssl(*arguments, stdin=b""):
    return peers.run("/usr/bin/openssl", *arguments, stdin=stdin)


def id_option(option, sm2_id):
    """OpenSSL's own default is the empty ID."""
    return [option, f"distid:{sm2_id}"] if sm2_id else []


def pkeyutl(operation, identity, message, sm2_id, *options):
    return openssl("pkeyutl", operation, "-inkey", identity.key, "-rawin", "-digest", "sm3",
                   *id_option("-pkeyopt", sm2_id), *options, stdin=message)


def sign_without_z(identity, message):
    return openssl("pkeyutl", "-sign", "-inkey", identity.key,
                   stdin=openssl("dgst", "-sm3", "-binary", stdin=message))


def sign(identity, dialect, options=""):
    return Signed(sealgate("sign", *key_of(identity), "--format", "der", "--profile", dialect,
                           *options.split(), stdin=TEXT))


def covered(signed):
    return der.Node(der.SET, b"", signed.signed_attributes).encode() if signed.attributes else TEXT


def with_signature(signed, value):
    signed.signature.octets = value
    return signed.tree.encode()


@pytest.fixture
def alice(person):
    return person(ALICE, SM)


@pytest.mark.parametrize("dialect, types, digest, algorithm", [
    ("sm", PKCS7, [SM3], [f"{GM}.1.501"]),
    ("sm-35275", NATIONAL, [SM3, None], [f"{GM}.1.301.1", None]),
])
def test_signature_has_the_fields_of_its_dialect(dialect, types, digest, algorithm, alice):
    signed = sign(alice, dialect)

    assert (signed.type, signed.content.value()) == (f"{types}.2", [f"{types}.1", [TEXT]])
    assert signed.attributes[CONTENT_TYPE].value() == f"{types}.1"
    assert (signed.version.value(), signed.signer_version.value()) == (1, 1)
    assert signed.signer_id.tag != KEY_ID
    assert (signed.digests.value(), signed.digest.value()) == ([digest], digest)
    assert signed.algorithm.value() == algorithm
    assert [part.tag for part in der.read(signed.signature.octets).parts] == [der.INTEGER] * 2


@pytest.mark.parametrize("options, types, version, transport, cipher", [
    ("", PKCS7, 0, [f"{GM}.1.301.3"], "104.2"),
    ("--profile sm-35275", NATIONAL, 1, [f"{GM}.1.301.3", None], "104.2"),
    ("--profile sm-35275 --variant gmssl", NATIONAL, 1, [f"{GM}.1.301.2"], "104.2"),
    ("--profile sm-35275 --variant cfca", NATIONAL, 2, [f"{GM}.1.301.3", None], "104"),
])
def test_envelope_has_the_fields_of_its_dialect_and_variant(options, types, version, transport, cipher,
                                                            alice):
    envelope = Envelope(
        sealgate("encrypt", "--to", alice.cert, "--format", "der", *options.split(), stdin=TEXT))

    [(recipient_version, name, algorithm, wrapped)] = envelope.recipients.parts
    oid, iv = envelope.cipher.value()
    assert (envelope.type, envelope.content_type.value()) == (f"{types}.3", f"{types}.1")
    assert (envelope.version.value(), recipient_version.value()) == (version, version)
    assert (name.tag == KEY_ID) == ("cfca" in options)
    assert (algorithm.value(), oid, len(iv)) == (transport, f"{GM}.1.{cipher}", 16)
    key = openssl("pkeyutl", "-decrypt", "-inkey", alice.key, stdin=wrapped.octets)
    assert openssl("enc", "-d", "-sm4-cbc", "-K", key.hex(), "-iv", iv.hex(),
                   stdin=envelope.ciphertext.octets) == TEXT


@each_dialect
@with_and_without_attributes
def test_we_sign_under_the_standard_id(dialect, variant, alice, tmp_path):
    signed, value = sign(alice, dialect, variant), tmp_path / "signature"
    value.write_bytes(signed.signature.octets)

    assert bool(signed.attributes) == (not variant)
    pkeyutl("-verify", alice, covered(signed), STANDARD_ID, "-sigfile", value)
    with pytest.raises(peers.PeerRefusal):
        pkeyutl("-verify", alice, covered(signed), EMPTY_ID, "-sigfile", value)


@each_dialect
@with_and_without_attributes
def test_we_accept_the_standard_and_the_empty_id_and_no_other(dialect, variant, alice):
    signed, verify = sign(alice, dialect, variant), ("verify", "--ca", alice.root)

    standard, empty, other = (with_signature(signed, pkeyutl("-sign", alice, covered(signed), sm2_id))
                              for sm2_id in (STANDARD_ID, EMPTY_ID, OTHER_ID))

    assert sealgate(*verify, stdin=standard) == sealgate(*verify, stdin=empty) == TEXT
    assert [b"empty SM2 ID" in run(*verify, stdin=each).stderr for each in (standard, empty)] == [False, True]
    assert "signature" in fails(REFUSED, *verify, stdin=other)


@each_dialect
@with_and_without_attributes
def test_signature_over_the_bare_hash_is_refused(dialect, variant, alice):
    signed = sign(alice, dialect, variant)

    bare = with_signature(signed, sign_without_z(alice, covered(signed)))

    assert "signature" in fails(REFUSED, "verify", "--ca", alice.root, stdin=bare)


def test_gmssls_signature_is_accepted_only_in_its_own_shape(alice):
    def as_gmssl(*arguments):
        signed = sign(alice, *arguments)
        return with_signature(signed, sign_without_z(alice, signed.content.encode()))

    verify, exact = ("verify", "--ca", alice.root), as_gmssl("sm-35275", "--variant no-attributes")

    assert sealgate(*verify, stdin=exact) == TEXT
    fails(REFUSED, *verify, stdin=flip(exact, exact.index(TEXT)))
    fails(REFUSED, *verify, stdin=as_gmssl("sm", "--variant no-attributes"))
    fails(REFUSED, *verify, stdin=as_gmssl("sm-35275"))


def test_signature_of_64_raw_bytes_is_read(alice):
    signed = sign(alice, "sm-35275")
    numbers = der.read(pkeyutl("-sign", alice, covered(signed), STANDARD_ID)).value()
    raw, verify = b"".join(number.to_bytes(32) for number in numbers), ("verify", "--ca", alice.root)

    assert sealgate(*verify, stdin=with_signature(signed, raw)) == TEXT
    fails(REFUSED, *verify, stdin=with_signature(signed, flip(raw, -1)))


@pytest.mark.parametrize("encoding", ["", *RAW_SM2_KEYS])
def test_damaged_key_and_damaged_tag_are_refused_in_the_same_words(encoding, person, peer):
    bob = person(BOB, SM)
    cms = peer(BouncyCastle).encrypt(TEXT, bob, f"gm gcm {encoding}")
    wrapped = Envelope(cms).recipients[0][3].octets
    start, decrypt = cms.index(wrapped), ("decrypt", *key_of(bob))
    places = [start + 20, start + len(wrapped) - 24, start + len(wrapped) - 1, -1]  # x, C3, C2 or C3, the tag

    assert not encoding or len(wrapped) == 112 + encoding.endswith("04")
    assert sealgate(*decrypt, stdin=cms) == TEXT
    assert len({fails(REFUSED, *decrypt, stdin=flip(cms, place)) for place in places}) == 1


def test_our_certificates_and_requests_are_signed_under_the_standard_id(alice, tmp_path):
    verify = ("verify", "-CAfile", alice.root, "-no-CApath", "-no-CAstore")
    request = sealgate("cert", "request", "--key", alice.key, "--address", ALICE)

    openssl(*verify, *id_option("-vfyopt", STANDARD_ID), alice.cert)
    with pytest.raises(peers.PeerRefusal):
        openssl(*verify, alice.cert)
    body, _, signature = der.read(unpem(request)).parts
    value = tmp_path / "signature"
    value.write_bytes(signature.octets[1:])
    pkeyutl("-verify", alice, body.encode(), STANDARD_ID, "-sigfile", value)


@pytest.fixture
def chain(tmp_path):
    """chain(ID, ID) has OpenSSL issue an intermediate and a leaf under those IDs."""
    def issue(name, issuer, sm2_id, *extensions):
        key, cert = tmp_path / f"{name}.key", tmp_path / f"{name}.pem"
        openssl("genpkey", "-algorithm", "SM2", "-out", key)
        by = ["-CA", issuer, "-CAkey", issuer.with_suffix(".key")] if issuer else []
        openssl("req", "-new", "-x509", "-config", "/dev/null", "-sm3", "-key", key, "-subj", f"/CN={name}",
                *by, *id_option("-sigopt", sm2_id), *(f"-addext={each}" for each in extensions), "-out", cert)
        return cert

    def make(upper_id, lower_id):
        ca = "basicConstraints=critical,CA:true", "keyUsage=keyCertSign"
        root = issue("root", None, upper_id, *ca)
        middle = issue("middle", root, upper_id, *ca)
        return root, middle, issue("leaf", middle, lower_id, f"subjectAltName=email:{ALICE}")

    return make


def signed_with_chain(leaf, middle):
    signed = Signed(sealgate("sign", "--key", leaf.with_suffix(".key"), "--cert", leaf, "--format", "der",
                             stdin=TEXT))
    signed.certificates.parts.append(der.read(unpem(middle.read_bytes())))
    return signed.tree.encode()


@pytest.mark.parametrize("upper_id", [STANDARD_ID, EMPTY_ID])
@pytest.mark.parametrize("lower_id", [STANDARD_ID, EMPTY_ID])
def test_chain_validates_under_either_id_unless_a_certificate_is_changed(upper_id, lower_id, chain):
    root, middle, leaf = chain(upper_id, lower_id)
    cms, verify = signed_with_chain(leaf, middle), ("verify", "--ca", root)

    assert sealgate(*verify, stdin=cms) == TEXT
    assert "signature" in fails(REFUSED, *verify, stdin=cms.replace(b"alice@", b"alica@"))
    for cert in (unpem(each.read_bytes()) for each in (middle, leaf)):
        assert "signature" in fails(REFUSED, *verify, stdin=cms.replace(cert, flip(cert, -1)))


@pytest.mark.parametrize("ids", [(OTHER_ID, STANDARD_ID), (STANDARD_ID, OTHER_ID)], ids=["upper", "lower"])
def test_chain_under_another_id_is_refused(ids, chain):
    root, middle, leaf = chain(*ids)

    assert "signature" in fails(REFUSED, "verify", "--ca", root, stdin=signed_with_chain(leaf, middle))


@pytest.mark.parametrize("variant", ["gmssl", "cfca"])
def test_a_vendors_variant_without_its_dialect_is_a_wrong_call(variant, alice):
    assert "sm-35275" in fails(WRONG_CALL, "encrypt", "--to", alice.cert, "--variant", variant)
