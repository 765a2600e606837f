"""DigestedData, EncryptedData, AuthenticatedData, authenticated attributes and certs-only, with the peers."""

import random

import pytest

from tests.peers import der, framing
from tests.peers.bouncy_castle import BouncyCastle
from tests.peers.gost import GostPeer
from tests.peers.openssl import OpenSsl
from tests.peers.peer import PeerRefusal, run
from tests.peers.recipient import by_certificate, by_password, by_secret
from tests.rig.cms.fields import CONTENT_TYPE, PKCS9, unpem
from tests.rig.command import REFUSED, WRONG_CALL, fails, key_of, sealgate
from tests.rig.mail import ALICE, BOB, BORIS, flip
from tests.rig.profiles import AES, BIGN, GM, GOST, GOST_2015, INTL, PKCS7, PROFILES, SHA2, SM, SMIME, STB

CONTENT = b"\r\n\n\r\0" + random.Random(1).randbytes(1003)
KEY = random.Random(2).randbytes(32)
DATA, AUTHENTICATED = f"{PKCS7}.1", f"{SMIME}.1.2"
HMAC, TC26 = "1.2.840.113549.2", "1.2.643.7.1.1"


def with_changed_content(cms):
    return flip(cms, cms.index(CONTENT[:20]))


@pytest.mark.parametrize("profile, tool, ours, theirs", [
    *((INTL, OpenSsl, name, name) for name in ("sha256", "sha384", "sha512")), (SM, OpenSsl, "sm3", "sm3"),
    *((GOST, GostPeer, f"streebog{bits}", f"md_gost12_{bits}") for bits in (256, 512))], ids=str)
def test_digested_data_is_exchanged(profile, tool, ours, theirs, peer):
    written = sealgate("digest", "--profile", profile.name, "--digest", ours, stdin=CONTENT)
    received = peer(tool).digest(CONTENT, theirs)

    assert peer(tool).check_digest(written) == CONTENT
    assert der.read(written)[1][0][3] == der.read(received)[1][0][3]
    assert sealgate("verify", stdin=received) == CONTENT
    fails(REFUSED, "verify", stdin=with_changed_content(received))
    fails(REFUSED, "verify", stdin=flip(received, -1))


@pytest.mark.parametrize("name, arc, size", [("belt-hash", "31.81", 32), ("bash512", "77.13", 64)])
def test_bign_digested_data_has_its_fields(name, arc, size):
    cms = sealgate("digest", "--profile", "bign", "--digest", name, stdin=CONTENT)

    kind, [[version, algorithm, content, digest]] = der.read(cms).value()
    assert (kind, version, algorithm, len(digest)) == (f"{PKCS7}.5", 0, [f"{STB}.{arc}", None], size)
    assert content == [DATA, [CONTENT]]
    assert sealgate("verify", stdin=cms) == CONTENT
    fails(REFUSED, "verify", stdin=with_changed_content(cms))


def test_detached_digest_is_checked_against_its_content(openssl, tmp_path):
    (tmp_path / "right").write_bytes(CONTENT)
    (tmp_path / "wrong").write_bytes(CONTENT + b"\0")
    cms = sealgate("digest", "--detached", stdin=CONTENT)

    assert CONTENT[:20] not in cms
    assert openssl.call(cms, "-digest_verify", "-content", tmp_path / "right") == CONTENT
    assert sealgate("verify", "--content", tmp_path / "right", stdin=cms) == CONTENT
    fails(REFUSED, "verify", "--content", tmp_path / "wrong", stdin=cms)


def test_digest_does_not_pass_where_a_signature_is_asked_for(authority):
    fails(REFUSED, "verify", "--ca", authority().cert, stdin=sealgate("digest", stdin=CONTENT))


@pytest.mark.parametrize("profile, tool, ours, theirs, size", [
    *((INTL, OpenSsl, f"aes-{bits}-cbc", f"aes{bits}", bits // 8) for bits in (128, 192, 256)),
    (SM, OpenSsl, "sm4-cbc", "sm4-cbc", 16), (GOST, GostPeer, "gost28147", "gost89", 32),
    *((GOST, GostPeer, name, name, 32) for name, _, _ in GOST_2015 if "omac" not in name)], ids=str)
def test_encrypted_data_is_exchanged(profile, tool, ours, theirs, size, peer, tmp_path):
    file, key = by_secret(tmp_path, KEY[:size]).to[:2], KEY[:size]
    written = sealgate("encrypt", "--no-envelope", *file, "--profile", profile.name, "--cipher", ours,
                       stdin=CONTENT)
    received = peer(tool).encrypt_data(CONTENT, theirs, key)

    assert CONTENT[:20] not in written
    assert peer(tool).decrypt_data(written, key) == CONTENT
    assert sealgate("decrypt", *file, stdin=received) == CONTENT
    fails(REFUSED, "decrypt", *by_secret(tmp_path, KEY[:24 if size == 16 else 16]).to[:2], stdin=received)


def test_encrypted_data_with_bad_padding_is_refused(openssl, tmp_path):
    cms = openssl.encrypt_data(CONTENT, "aes256", KEY)

    fails(REFUSED, "decrypt", *by_secret(tmp_path, KEY).to[:2], stdin=flip(cms, -17))


@pytest.mark.parametrize("cipher", ["kuznyechik-ctr-acpkm-omac", "magma-ctr-acpkm-omac"])
def test_encrypted_data_with_a_tag_refuses_another_key_and_a_missing_tag(cipher, peer, tmp_path):
    right, wrong = (by_secret(tmp_path, key).to[:2] for key in (KEY, flip(KEY, 0)))
    cms = sealgate("encrypt", "--no-envelope", *right, "--profile", "gost", "--cipher", cipher, stdin=CONTENT)

    assert der.read(cms)[1][0][0].value() == 2  # RFC 5652 8: the tag is an unprotected attribute
    assert sealgate("decrypt", *right, stdin=cms) == CONTENT
    fails(REFUSED, "decrypt", *wrong, stdin=cms)
    # The gost engine does not write the tag in this content type, and then cannot read even its own output.
    untagged = der.read(peer(GostPeer).encrypt_data(CONTENT, cipher, KEY))
    del untagged[1][0].parts[2:]  # Bouncy Castle's has it
    assert "missing" in fails(REFUSED, "decrypt", *right, stdin=untagged.encode())
    assert peer(BouncyCastle).decrypt_data(cms, KEY) == CONTENT
    assert sealgate("decrypt", *right, stdin=peer(BouncyCastle).encrypt_data(CONTENT, cipher, KEY)) == CONTENT


def test_encrypted_data_is_not_written_with_a_cipher_whose_tag_would_be_lost(tmp_path):
    assert "aes-256-gcm" in fails(WRONG_CALL, "encrypt", "--no-envelope", *by_secret(tmp_path, KEY).to[:2],
                                  "--cipher", "aes-256-gcm", stdin=CONTENT)


def test_bign_encrypted_data_has_its_fields(tmp_path):
    file = by_secret(tmp_path, KEY).to[:2]
    cms = sealgate("encrypt", "--no-envelope", *file, "--profile", "bign", stdin=CONTENT)

    kind, [[version, [inner, [cipher, iv], ciphertext]]] = der.read(cms).value()
    assert (kind, version, inner, cipher, len(iv)) == (f"{PKCS7}.6", 0, DATA, BIGN.cipher_oid, 16)
    assert len(ciphertext) == len(CONTENT) and ciphertext != CONTENT
    assert sealgate("decrypt", *file, stdin=cms) == CONTENT


MACS = [*((INTL, f"hmac-sha{bits}", f"{HMAC}.{8 + arc}", f"{SHA2}.{arc}")
          for arc, bits in enumerate((256, 384, 512), 1)),
        *((GOST, f"hmac-streebog{bits}", f"{TC26}.4.{arc}", f"{TC26}.2.{1 + arc}")
          for arc, bits in enumerate((256, 512), 1)),
        (SM, "hmac-sm3", f"{GM}.1.401.2", f"{GM}.1.401")]


@pytest.mark.parametrize("attributes", [True, False])
@pytest.mark.parametrize("profile, name, oid, digest", MACS, ids=str)
def test_authenticated_data_is_exchanged(profile, name, oid, digest, attributes, person, peer):
    bob, other = person(BOB, profile), peer(BouncyCastle)
    variant = [] if attributes else ["--variant", "no-attributes"]
    written = sealgate("mac", "--to", bob.cert, "--mac", name, *variant, stdin=CONTENT)
    received = other.seal(CONTENT, f"{profile} mac={oid} {f'digest={digest}' if attributes else ''}", bob)

    fields = der.read(written)[1][0]
    assert (fields[2][0].value(), len(fields.parts)) == (oid, 7 if attributes else 5)
    assert other.open(written, profile.name, bob) == CONTENT
    with pytest.raises(PeerRefusal, match="wrong (MAC|digest)"):
        other.open(with_changed_content(written), profile.name, bob)
    assert sealgate("decrypt", *key_of(bob), stdin=received) == CONTENT
    fails(REFUSED, "decrypt", *key_of(bob), stdin=with_changed_content(received))
    assert "MAC" in fails(REFUSED, "decrypt", *key_of(bob), stdin=flip(received, -1))
    fails(REFUSED, "decrypt", *key_of(person(BORIS, profile)), stdin=received)


@pytest.mark.parametrize("profile, kind, ours, theirs", [
    (INTL, "p256", "", ""), (INTL, "x25519", "", ""), (INTL, "secret", "", ""), (INTL, "password", "", ""),
    (GOST, "gost512", "--variant kari", "kari"), (GOST, "secret", "", ""), (SM, "secret", "", "")], ids=str)
def test_mac_key_reaches_each_kind_of_recipient(profile, kind, ours, theirs, person, peer, tmp_path):
    reader = (by_secret(tmp_path, KEY[:profile.secret_size]) if kind == "secret"
              else by_password(tmp_path, "open-sesame") if kind == "password"
              else by_certificate(person(BOB, profile, algorithm=kind)))
    oid = next(row[2] for row in MACS if row[0] is profile)
    how, other = f"{profile} {reader.words} {theirs}", peer(BouncyCastle)
    written = sealgate("mac", *reader.to, "--profile", profile.name, *ours.split(), stdin=CONTENT)
    received = other.seal(CONTENT, f"{how} mac={oid}", reader.identity)

    assert other.open(written, how, reader.identity) == CONTENT
    assert sealgate("decrypt", *reader.holder, stdin=received) == CONTENT


@pytest.mark.parametrize("padding", ["", "oaep"])
@pytest.mark.parametrize("size", [16, 20, 33, 64, 128])
def test_hmac_key_of_any_size_comes_by_rsa(size, padding, person, peer):
    bob = person(BOB)
    cms = peer(BouncyCastle).seal(CONTENT, f"mac={HMAC}.9 key-size={size} {padding}", bob)
    damaged = der.read(cms)
    damaged[1][0][1].damage()

    assert sealgate("decrypt", *key_of(bob), stdin=cms) == CONTENT
    fails(REFUSED, "decrypt", *key_of(bob), stdin=damaged.encode())


def test_hmac_key_that_could_be_guessed_is_refused(person, peer):
    bob = person(BOB)
    cms = peer(BouncyCastle).seal(CONTENT, f"mac={HMAC}.9 key-size=4", bob)

    fails(REFUSED, "decrypt", *key_of(bob), stdin=cms)


@pytest.mark.parametrize("attributes", [True, False])
@pytest.mark.parametrize("name, arc, size", [("belt-mac256", "31.53", 8), ("hmac-hbelt", "47.12", 32)])
def test_bign_authenticated_data_has_its_fields(name, arc, size, attributes, person):
    bob, variant = person(BOB, BIGN), [] if attributes else ["--variant", "no-attributes"]
    cms = sealgate("mac", "--to", bob.cert, "--mac", name, *variant, stdin=CONTENT)

    kind, [[version, [recipient], algorithm, *middle, mac]] = der.read(cms).value()
    assert (kind, version, algorithm, len(mac)) == (AUTHENTICATED, 0, [f"{STB}.{arc}", None], size)
    assert recipient[2] == [f"{STB}.45.41", None]
    assert middle[0] == ([f"{STB}.31.81", None] if attributes else [DATA, [CONTENT]])
    assert sealgate("decrypt", *key_of(bob), stdin=cms) == CONTENT
    fails(REFUSED, "decrypt", *key_of(bob), stdin=with_changed_content(cms))
    fails(REFUSED, "decrypt", *key_of(bob), stdin=flip(cms, -1))


def assert_attributes_are_authenticated(cms, holder):
    changed, stripped = der.read(cms), der.read(cms)
    attributes = changed[1][0][3]
    assert attributes.tag == 0xa1
    assert [name for name, _ in attributes.value()] == [CONTENT_TYPE, f"{PKCS9}.5"]
    time = attributes[1][1][0]
    time.octets = flip(time.octets, -2)
    del stripped[1][0].parts[3]

    assert sealgate("decrypt", *key_of(holder), stdin=cms) == CONTENT
    fails(REFUSED, "decrypt", *key_of(holder), stdin=changed.encode())
    fails(REFUSED, "decrypt", *key_of(holder), stdin=stripped.encode())


# OpenSSL 3.0 expects these attributes under a different tag than RFC 5083 gives, so it cannot parse them.
@pytest.mark.parametrize("profile, cipher, readers", [
    (INTL, "aes-256-gcm", [BouncyCastle]), (BIGN, "belt-dwp256", [])], ids=["intl", "bign"])
def test_our_envelope_authenticates_its_attributes(profile, cipher, readers, person, peer):
    bob = person(BOB, profile)
    cms = sealgate("encrypt", "--to", bob.cert, "--cipher", cipher, "--variant", "auth-attributes",
                   "--format", "der", stdin=CONTENT)

    assert [peer(reader).decrypt(cms, bob) for reader in readers] == [CONTENT] * len(readers)
    assert_attributes_are_authenticated(cms, bob)


def test_attributes_of_the_peers_envelope_are_authenticated(person, peer):
    cms = peer(BouncyCastle).seal(CONTENT, "gcm", person(BOB))

    assert der.read(cms)[1][0][2][1][0].value() == f"{AES}.46"
    assert_attributes_are_authenticated(cms, person(BOB))


def certificates_in(pem):
    return sorted(unpem(b"-----BEGIN" + block) for block in pem.split(b"-----BEGIN")[1:])


def test_certificates_of_every_profile_travel_alone(person):
    files = [person(ALICE, profile).cert for profile in PROFILES]
    certs = sorted(unpem(file.read_bytes()) for file in files)
    mail = sealgate("sign", "--certs-only", *(word for file in files for word in ("--cert", file)))
    written = framing.unwrap(mail)[0]
    received = run("/usr/bin/openssl", "crl2pkcs7", "-nocrl",
                   *(word for file in files for word in ("-certfile", file)))

    version, digests, content, _, signers = der.read(written)[1][0].value()
    assert framing.parse(mail).get_param("smime-type") == "certs-only"
    assert (version, digests, content, signers) == (1, [], [DATA], [])
    assert certificates_in(
        run("/usr/bin/openssl", "pkcs7", "-inform", "DER", "-print_certs", stdin=written)) == certs
    assert certificates_in(sealgate("inspect", "--certs", stdin=received)) == certs
    for message in (mail, received):
        assert "no signature" in fails(REFUSED, "verify", "--no-chain", stdin=message)


def test_encrypted_data_of_gb_35275_has_its_own_types(openssl, tmp_path):
    file = by_secret(tmp_path, KEY[:16]).to[:2]
    cms = sealgate("encrypt", "--no-envelope", *file, "--profile", "sm-35275", stdin=CONTENT)

    kind, [[version, [inner, _, _]]] = der.read(cms).value()
    assert (kind, version, inner) == (f"{GM}.6.1.4.2.5", 1, f"{GM}.6.1.4.2.1")
    assert sealgate("decrypt", *file, stdin=cms) == CONTENT
    assert openssl.call(der.content_info(f"{PKCS7}.6", der.read(cms)[1][0]), "-EncryptedData_decrypt",
                        "-secretkey", KEY[:16].hex()) == CONTENT
