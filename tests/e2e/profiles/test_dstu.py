"""The Ukrainian profile: the fields that other software needs, custom S-boxes, static keys, and refusals."""

import base64
import json
from dataclasses import replace

import pytest

from tests.peers import der
from tests.peers.bouncy_castle import BouncyCastle
from tests.rig.cms.builder import certificate, key_file, octets
from tests.rig.cms.fields import Envelope, Signed, unpem
from tests.rig.command import REFUSED, UNSUPPORTED, fails, key_of, sealgate
from tests.rig.mail import ALICE, BOB, SECRET, TEXT, compose, flip, values, verdict
from tests.rig.pki.backdated_ca import extension
from tests.rig.profiles import DSTU, UA

DKE_1 = bytes.fromhex("a9d6eb45f13c708280c4967b231f5eadf658eba4c037291d38d96bf025ca4e17"
                      "f8e9720dc615b43a28975f0bc1dea36438b564ea2c179fd0123e6db8fac57904")
DKE_2 = bytes.fromhex("e937f4cb6ad10582adc76e81f3b409524b1f92ec6a87350d451c7e92afbd0863"
                      "cb39f04572ed1a86873a96e5d04c12fbf0e68d59a31c4b7243ed502b1a769f8c")
LITTLE_ENDIAN, BIG_ENDIAN, CURVE_257 = f"{UA}.3.1.1", f"{UA}.3.1.1.1.1", f"{UA}.3.1.1.2.6"
KEY_ID, KEY_USAGE, POLICIES, QC_STATEMENTS = "2.5.29.14", "2.5.29.15", "2.5.29.32", "1.3.6.1.5.5.7.1.3"


@pytest.fixture
def other(peer):
    return peer(BouncyCastle)


@pytest.fixture
def recast(person, authority, tmp_path):
    """recast(ADDRESS, DKE, OID) returns that person's key with other parameters, and a certificate for it."""
    def make(address, dke=DKE_1, oid=LITTLE_ENDIAN):
        usual, ca = person(address, DSTU), authority(DSTU)
        changed = replace(usual, key=tmp_path / f"{address}.key", cert=tmp_path / f"{address}.pem")
        key = der.read(unpem(usual.key.read_bytes()))
        key[1].parts = [der.oid(oid), der.constructed(der.SEQUENCE, der.oid(CURVE_257), octets(dke))]
        changed.key.write_bytes(b"-----BEGIN PRIVATE KEY-----\n%b-----END PRIVATE KEY-----\n"
                                % base64.encodebytes(key.encode()))
        changed.key.chmod(0o600)
        sealgate("cert", "issue", "--ca-key", ca.key, "--ca-cert", ca.cert, "--key", changed.key,
                 "--address", address, "-o", changed.cert)
        return changed

    return make


def sign(signer, *options, content=TEXT):
    return sealgate("sign", *key_of(signer), "--format", "der", *options, stdin=content)


def encrypt(recipient, *options):
    return sealgate("encrypt", "--to", recipient.cert, "--format", "der", *options, stdin=TEXT)


def from_static(sender):
    return f"originator-key={sender.key} originator-cert={sender.cert}"


def test_certificate_is_for_key_agreement_and_has_the_national_key_identifier(person, authority):
    def extensions(holder):
        return {each[0].value(): der.read(each[-1].octets) for each in certificate(holder)[0][-1][0].parts}

    bob = person(BOB, DSTU, "--usage encrypt")

    assert extensions(bob)[KEY_USAGE].octets == b"\x03\x08"
    for holder in (bob, authority(DSTU)):
        key = certificate(holder)[0][6][1].octets[1:]
        digested = der.read(sealgate("digest", "--profile", "dstu", "--format", "der", stdin=key))
        assert extensions(holder)[KEY_ID].octets == digested[1][0][-1].octets


def test_root_may_mark_policies_and_qc_statements_critical_but_nothing_unknown(person, authority, tmp_path):
    def trusting(*names):
        root = certificate(authority(DSTU))
        listed = der.constructed(der.SEQUENCE, der.constructed(der.SEQUENCE, der.oid("1.2.804.2.1.1.1.2.2")))
        root[0][-1][0].parts += [extension(name, listed, critical=True) for name in names]
        (tmp_path / "root").write_bytes(root.encode())
        return "verify", "--ca", tmp_path / "root"

    signed = sign(person(ALICE, DSTU))

    assert sealgate(*trusting(POLICIES, QC_STATEMENTS), stdin=signed) == TEXT
    assert "critical extension" in fails(REFUSED, *trusting(POLICIES, QC_STATEMENTS, "1.2.3"), stdin=signed)


@pytest.mark.parametrize("key, size", [("dstu257", 64), ("dstu431", 108)])
def test_signature_is_bare_and_its_identifiers_have_no_parameters(key, size, person):
    signed = Signed(sign(person(ALICE, DSTU, algorithm=key)))

    assert (signed.digest.value(), signed.algorithm.value()) == ([f"{UA}.2.1"], [LITTLE_ENDIAN])
    assert len(signed.signature.octets) == size


@pytest.mark.parametrize("m", [163, 167, 173, 179, 191])
def test_short_curves_of_the_standard_are_exchanged(m, person, other):
    bob = person(BOB, DSTU, algorithm=f"dstu{m}")

    assert other.verify(sign(bob), bob.root) == other.decrypt(encrypt(bob), bob) == TEXT
    assert sealgate("decrypt", *key_of(bob), stdin=other.encrypt(TEXT, bob)) == TEXT
    assert sealgate("verify", "--ca", bob.root, stdin=other.sign(TEXT, bob)) == TEXT


@pytest.mark.parametrize("change, status, reason", [
    (lambda signed: setattr(signed.signature, "octets", signed.signature.octets[1:]), REFUSED, "63 bytes"),
    (lambda signed: setattr(signed.signature, "octets", bytes(64)), REFUSED, "does not match"),
    (lambda signed: signed.algorithm.__setitem__(0, der.oid(BIG_ENDIAN)), REFUSED, "does not match"),
    (lambda signed: signed.algorithm.__setitem__(0, der.oid(f"{UA}.3.6.1.1")), REFUSED, "does not go with"),
    (lambda signed: signed.algorithm.__setitem__(0, der.oid(f"{UA}.3.1.2")), UNSUPPORTED, f"{UA}.3.1.2"),
], ids=["odd", "zero", "byte-order", "digest", "normal-basis"])
def test_changed_signature_is_refused(change, status, reason, person):
    signed = Signed(sign(person(ALICE, DSTU)))
    change(signed)

    assert reason in fails(status, "verify", "--no-chain", stdin=signed.tree.encode())


def test_keys_own_dke_hashes_the_attributes_and_may_hash_the_content(recast, other):
    alice = recast(ALICE, DKE_2)
    verify = ("verify", "--ca", alice.root)
    keyed = other.sign(TEXT, alice, how="key-dke")

    assert other.verify(sign(alice), alice.root) == TEXT
    assert sealgate(*verify, stdin=other.sign(TEXT, alice)) == sealgate(*verify, stdin=keyed) == TEXT
    assert "changed" in fails(REFUSED, *verify, stdin=flip(keyed, keyed.index(SECRET)))
    assert "signature" in fails(REFUSED, *verify, stdin=other.sign(TEXT, alice, how="default-dke"))


def test_dke_of_a_namesake_certificate_does_not_vouch_for_the_content(recast, other, tmp_path):
    """The digest is valid with the first certificate's DKE, and the signature with the second one's."""
    alice = recast(ALICE, DKE_2)
    genuine = tmp_path / "genuine"
    genuine.write_bytes(certificate(alice).encode().replace(DKE_2, DKE_1))

    reason = fails(REFUSED, "verify", "--no-chain", "--cert", genuine,
                   stdin=other.sign(TEXT, alice, how="key-dke default-dke no-certificate-hash"))

    assert "does not match" in reason


def test_other_hash_of_empty_content_fits_no_other_content(person, other, tmp_path):
    alice, content = person(ALICE, DSTU), tmp_path / "content"
    verify, signed = ("verify", "--ca", alice.root, "--content", content), other.sign(b"", alice, True)

    content.write_bytes(b"")
    sealgate(*verify, stdin=signed)
    content.write_bytes(b"\0")
    assert "changed" in fails(REFUSED, *verify, stdin=signed)


@pytest.mark.parametrize("dke, oid", [(DKE_2, LITTLE_ENDIAN), (DKE_1, BIG_ENDIAN)], ids=["dke", "big-endian"])
def test_key_with_other_parameters_signs_and_agrees(dke, oid, recast, other):
    bob = recast(BOB, dke, oid)
    written = encrypt(bob)

    assert certificate(bob)[0][6][0].value() == [oid, [CURVE_257, dke]]
    assert Envelope(written).recipients[0][1][0][0].value() == [LITTLE_ENDIAN, [CURVE_257]]
    assert other.decrypt(written, bob) == other.verify(sign(bob), bob.root) == TEXT
    for how in ("", "key-dke", "kalyna", "no-curve"):
        assert sealgate("decrypt", *key_of(bob), stdin=other.encrypt(TEXT, bob, how)) == TEXT


def test_envelope_has_the_form_that_every_peer_reads(person):
    cms = encrypt(person(BOB, DSTU))

    envelope = Envelope(cms)
    [(version, [(algorithm, _)], [ukm], scheme, [(_, wrapped)])] = envelope.recipients.value()
    assert (envelope.version.value(), version, algorithm) == (2, 3, [LITTLE_ENDIAN, [CURVE_257]])
    assert (len(ukm), scheme, len(wrapped)) == (64, [f"{UA}.3.4", [f"{UA}.1.1.5", None]], 44)
    assert envelope.cipher[1][1].octets == DKE_1
    [layer] = json.loads(sealgate("inspect", "--json", stdin=cms))["layers"]
    assert layer["cipher"]["name"] == DSTU.cipher


@pytest.mark.parametrize("cipher", [DSTU.cipher, DSTU.other_cipher])
def test_damaged_key_agreement_is_refused(cipher, person):
    bob = person(BOB, DSTU)
    cms, decrypt = encrypt(bob, "--cipher", cipher), ("decrypt", *key_of(bob))
    _, [(_, point)], [ukm], _, [(_, wrapped)] = Envelope(cms).recipients[0].value()

    assert {fails(REFUSED, *decrypt, stdin=flip(cms, cms.index(each) + place))
            for each in (ukm, wrapped) for place in (0, len(each) - 1)} == {
        "sealgate: cannot decrypt: the key is wrong or the message is damaged\n"}
    assert "valid point" in fails(REFUSED, *decrypt, stdin=cms.replace(point, point[:3] + bytes(33)))


def test_originator_on_another_curve_and_a_short_dke_are_refused(person):
    bob = person(BOB, DSTU)
    stranger, short = (der.read(encrypt(bob)) for _ in range(2))
    stranger[1][0][1][0][1] = Envelope(encrypt(person(BOB, DSTU, algorithm="dstu431"))).recipients[0][1]
    short[1][0][2][1][1][1].octets = DKE_1[1:]

    assert "cannot agree" in fails(REFUSED, "decrypt", *key_of(bob), stdin=stranger.encode())
    assert "DKE has 63" in fails(REFUSED, "decrypt", *key_of(bob), stdin=short.encode())


@pytest.mark.parametrize("mac, arcs", [("hmac-gost34311", "1.2"), ("kupyna-mac256", "2.2.4")])
def test_mac_is_checked_under_a_pre_shared_key_or_a_password(mac, arcs, tmp_path):
    secrets = [(option, key_file(tmp_path)) for option in ("--secret-key-file", "--password-file")]
    cms = sealgate("mac", "--profile", "dstu", "--mac", mac, *secrets[0], "--secret-key-id", "01",
                   *secrets[1], "--format", "der", stdin=TEXT)

    _, recipients, algorithm, *_ = der.read(cms)[1][0].value()
    assert algorithm[0] == f"{UA}.{arcs}"
    assert [(each[2], len(each[3])) for each in recipients] == [([f"{UA}.1.1.5", None], 44)] * 2
    for option, file in secrets:
        assert sealgate("decrypt", option, file, stdin=cms) == TEXT
        fails(REFUSED, "decrypt", option, file, stdin=flip(cms, cms.index(SECRET)))
        fails(REFUSED, "decrypt", option, key_file(tmp_path, key=bytes(32)), stdin=cms)


def test_static_agreement_is_exchanged_and_needs_the_senders_certificate(person, other):
    alice, bob = person(ALICE, DSTU), person(BOB, DSTU)
    written = encrypt(bob, "--originator-key", alice.key, "--originator-cert", alice.cert)
    received = other.encrypt(TEXT, bob, from_static(alice))

    assert other.decrypt(written, bob) == sealgate("decrypt", *key_of(bob), stdin=written) == TEXT
    assert sealgate("decrypt", *key_of(bob), "--cert", alice.cert, stdin=received) == TEXT
    assert "sender's certificate" in fails(REFUSED, "decrypt", *key_of(bob), stdin=received)


@pytest.mark.parametrize("source", ["peers", "store", "message", "nowhere"])
def test_gateway_finds_the_static_originator(source, site_b, person, other):
    alice, bob = person(ALICE, DSTU), person(BOB, DSTU)
    site_b.start_gateway(identities=[bob], peers=[alice] if source == "peers" else [])
    entity = other.encrypt_mail(TEXT, bob, from_static(alice))
    if source == "store":
        lesson = site_b.receive(ALICE, [BOB], compose(other.sign_mail(TEXT, alice)))
        assert verdict(lesson.copy_for(BOB)) == "pass"
    if source == "message":
        entity = other.sign_mail(entity, alice)

    delivered = site_b.receive(ALICE, [BOB], compose(entity)).copy_for(BOB)

    assert (SECRET in delivered) == (source != "nowhere")
    assert bool(values(delivered, "X-Sealgate-Decrypted")) == (source != "nowhere")
    if source == "nowhere":
        assert f"to=<{BOB}>" in site_b.milter.wait_for("needs the sender's certificate")
