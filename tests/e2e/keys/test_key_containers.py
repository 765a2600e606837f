"""Reading keys and certificates from the container files that CAs hand out, such as PKCS #12."""

import base64
import hashlib
import hmac
import itertools

import pytest

from tests.peers import der
from tests.peers.bouncy_castle import BouncyCastle
from tests.peers.der import NULL, OCTET_STRING, Node, constructed, integer, oid
from tests.peers.gost import GostPeer
from tests.rig.cms.builder import octets, sequence
from tests.rig.command import DONE, REFUSED, UNSUPPORTED, WRONG_CALL, fails, run, sealgate
from tests.rig.gateway import write_policy
from tests.rig.mail import ALICE, ANNA, BOB, SECRET, TEXT, compose
from tests.rig.pki.key_containers import PASSWORD, binary, both, cfca, encrypt, export, tool
from tests.rig.profiles import GM, GOST, INTL, SM

PBES2, PBKDF2 = "1.2.840.113549.1.5.13", "1.2.840.113549.1.5.12"
DATA, HMAC_SHA256 = "1.2.840.113549.1.7.1", "1.2.840.113549.2.9"
SALT, IV = b"saltsalt", bytes(range(16))


def typed(kind, value):
    return sequence(oid(kind), constructed(0xa0, value))


def safes_of(pfx):
    return der.read(der.read(pfx)[1][1][0].octets).parts


def without_mac(*safes):
    return sequence(integer(3), typed(DATA, octets(sequence(*safes).encode()))).encode()


@pytest.fixture
def save(tmp_path):
    numbers = itertools.count()

    def write(data):
        path = tmp_path / f"file{next(numbers)}"
        path.write_bytes(data)
        return path

    return write


class Opener:
    """Makes sealgate decrypt a message with the key in a container."""

    def __init__(self, save):
        self.save = save

    def _call(self, container, owner, password, cert):
        secret = ["--key-password-file", self.save(password.encode())] if password else []
        message = sealgate("encrypt", "--to", owner.cert, stdin=TEXT)
        return ("decrypt", "--key", self.save(container), *secret, *(["--cert", owner.cert] if cert else []),
                self.save(message))

    def opens(self, container, owner, password=PASSWORD, cert=False):
        return sealgate(*self._call(container, owner, password, cert)) == TEXT

    def refusal(self, container, password=PASSWORD, status=REFUSED):
        secret = ["--key-password-file", self.save(password.encode())] if password else []
        return fails(status, "sign", "--key", self.save(container), *secret, stdin=TEXT)

    def check(self, container, owner, cert=False):
        assert self.opens(container, owner, cert=cert)
        assert "password does not open" in self.refusal(container, PASSWORD + "!")


@pytest.fixture
def opener(save):
    return Opener(save)


@pytest.fixture
def alice(person):
    return person(ALICE, INTL, algorithm="p256")


@pytest.mark.parametrize("profile, options", [
    (INTL, ""), (INTL, "-legacy"), (INTL, "-nomac"), (INTL, both("NONE")),
    (INTL, "-legacy -keypbe PBE-MD5-DES -certpbe PBE-SHA1-RC4-128 -nomac"),
    (INTL, "-legacy -keypbe rc2-40-cbc -certpbe des-ede3-cbc -macalg sha512"),
    (SM, f"{both('sm4-cbc')} -macalg sm3"),
], ids=str)
def test_pkcs12_opens_with_its_password_only(profile, options, person, alice, opener):
    owner = alice if profile is INTL else person(ALICE, profile)
    container = export(owner, options)

    opener.check(container, owner)
    assert "name one with --key-password-file" in opener.refusal(container, None)


@pytest.mark.parametrize("mac", ["md_gost12_512", "md_gost94"])
def test_gost_pkcs12_opens_with_its_password_only(mac, person, opener, peer):
    owner = person(ALICE, GOST)
    container = peer(GostPeer).export_gost(owner, PASSWORD, "gost89", mac)

    opener.check(container, owner)
    assert "name one with --key-password-file" in opener.refusal(container, None)


@pytest.mark.parametrize("cipher", ["kuznyechik-ctr-acpkm", "magma-ctr-acpkm"])
def test_gost_bag_of_several_acpkm_sections_opens(cipher, person, opener, peer):
    owner = person(ALICE, GOST)
    chain = owner.root.read_bytes() * 12
    container = peer(GostPeer).export_gost(owner, PASSWORD, cipher, "md_gost12_256", chain)

    assert len(container) > 5000
    opener.check(container, owner)


@pytest.mark.parametrize("cipher", ["kuznyechik-ctr-acpkm-omac", "magma-ctr-acpkm-omac"])
def test_omac_refuses_an_altered_key(cipher, person, opener, peer):
    owner = person(ALICE, GOST)
    locked = der.read(peer(BouncyCastle).encrypt_gost_key(owner, PASSWORD, cipher))

    opener.check(locked.encode(), owner, cert=True)
    locked.damage()
    assert "altered" in opener.refusal(locked.encode())


@pytest.mark.gost_engine
@pytest.mark.parametrize("cipher, arc, half", [("kuznyechik", 2, 8), ("magma", 1, 4)])
def test_omac_of_the_gost_engine_refuses_an_altered_key(cipher, arc, half, person, opener):
    """Built from the gost engine's primitives, because the engine cannot read its own keys of this kind."""
    owner, iv, seed = person(ALICE, GOST), IV[:half], IV[8:]
    plain, key = binary(owner.key), hashlib.pbkdf2_hmac("sha1", PASSWORD.encode(), SALT, 3, 32)
    cipher_key, mac_key = (tool("dgst", "-engine", "gost", "-md_gost12_256", "-mac", "hmac", "-macopt",
                                f"hexkey:{key.hex()}", "-binary",
                                stdin=bytes([i]) + b"kdf tree\0" + seed + b"\2\0") for i in (1, 2))
    tag = bytes.fromhex(tool("mac", "-provider", "gostprov", "-provider", "default", "-macopt",
                             f"hexkey:{mac_key.hex()}", "-cipher", f"{cipher}-cbc", "CMAC",
                             stdin=plain).decode())
    encrypted = encrypt(f"{cipher}-ctr-acpkm", cipher_key, iv, plain + tag, "-engine", "gost")
    scheme = sequence(sequence(oid(PBKDF2), sequence(octets(SALT), integer(3))),
                      sequence(oid(f"1.2.643.7.1.1.5.{arc}.2"), sequence(octets(iv + seed))))
    locked = sequence(sequence(oid(PBES2), scheme), octets(encrypted))

    opener.check(locked.encode(), owner, cert=True)
    locked.damage()
    assert "altered" in opener.refusal(locked.encode())


def test_pkcs12_with_a_wrong_mac_is_refused(alice, opener):
    pfx = der.read(export(alice))
    pfx[2][0].damage()

    assert "altered" in opener.refusal(pfx.encode())


def test_pbmac1_is_checked(alice, opener):
    pfx = der.read(export(alice, both("NONE")))
    key = hashlib.pbkdf2_hmac("sha256", PASSWORD.encode(), SALT, 3)
    mac = hmac.digest(key, pfx[1][1][0].octets, "sha256")
    prf = sequence(oid(HMAC_SHA256), Node(NULL, b"", []))
    derivation = sequence(oid(PBKDF2), sequence(octets(SALT), integer(3), integer(32), prf))
    pfx[2][0] = sequence(sequence(oid("1.2.840.113549.1.5.14"), sequence(derivation, prf)), octets(mac))

    opener.check(pfx.encode(), alice)


@pytest.mark.parametrize("options", ["", "-legacy"])
def test_empty_password_needs_no_file(options, alice, opener):
    assert opener.opens(export(alice, options, ""), alice, None)


def test_empty_password_of_no_bytes_opens_too(alice, opener):
    pfx = der.read(export(alice, both("NONE"), ""))
    key = hashlib.sha256(b"\3" * 64 + SALT * 8).digest()  # RFC 7292 B.2, with one iteration
    pfx[2] = sequence(sequence(pfx[2][0][0], octets(hmac.digest(key, pfx[1][1][0].octets, "sha256"))),
                      octets(SALT))

    assert opener.opens(pfx.encode(), alice, None)


def test_password_as_old_openssl_spelled_it_opens(alice, opener):
    opener.check(export(alice, "-legacy", PASSWORD.encode().decode("latin-1")), alice)


def indefinite(node):
    if node.tag == OCTET_STRING and len(node.octets) > 100:
        node = constructed(0x24, *(octets(node.octets[at:at + 99]) for at in range(0, len(node.octets), 99)))
    if not node.parts:
        return node.encode()
    return bytes([node.tag, 0x80]) + b"".join(map(indefinite, node.parts)) + b"\0\0"


def test_pkcs12_opens_as_ber_and_as_base64(alice, opener):
    container = export(alice)

    opener.check(indefinite(der.read(container)), alice)
    opener.check(base64.encodebytes(container), alice)
    assert "cut short" in opener.refusal(container[:-20], status=WRONG_CALL)


def test_every_key_of_a_file_is_used(alice, person, opener):
    other = person(ANNA, SM)
    container = without_mac(*safes_of(export(alice)), *safes_of(export(other)))

    assert opener.opens(container, alice) and opener.opens(container, other)


@pytest.mark.parametrize("scheme, function", [(PBES2, PBKDF2), (f"{GM}.6.4.1.5.2", f"{GM}.6.4.1.5.1")])
def test_pkcs8_with_hmac_sm3_opens(scheme, function, person, opener):
    owner = person(ALICE, SM)
    key = hashlib.pbkdf2_hmac("sm3", PASSWORD.encode(), SALT, 3, 16)
    derivation = sequence(oid(function), sequence(octets(SALT), integer(3), sequence(oid(f"{GM}.1.401.2"))))
    locked = sequence(sequence(oid(scheme), sequence(derivation, sequence(oid(f"{GM}.1.104.2"), octets(IV)))),
                      octets(encrypt("sm4-cbc", key, IV, binary(owner.key))))

    opener.check(locked.encode(), owner, cert=True)


def test_cfca_file_opens_if_key_and_certificate_match(person, opener):
    owner = person(ALICE, SM)

    opener.check(cfca(owner, owner), owner)
    opener.check(base64.b64encode(cfca(owner, owner)), owner)
    assert "does not belong" in opener.refusal(cfca(person(ANNA, SM), owner))


@pytest.mark.parametrize("form", ["PEM", "DER", "base64"])
def test_p7b_gives_all_its_certificates(form, alice, person, openssl, save):
    def bundle(*certs):
        made = tool("crl2pkcs7", "-nocrl", "-outform", "PEM" if form == "PEM" else "DER",
                    *(word for cert in certs for word in ("-certfile", cert)))
        return save(base64.encodebytes(made) if form == "base64" else made)

    stranger, signed = person(BOB, SM).root, openssl.sign(TEXT, alice)

    assert sealgate("verify", "--ca", bundle(stranger, alice.root), stdin=signed) == TEXT
    assert fails(REFUSED, "verify", "--ca", bundle(stranger), stdin=signed)
    assert "no certificate" in fails(WRONG_CALL, "verify", "--ca", bundle(), stdin=signed)


def key_bag(scheme):
    bag = typed("1.2.840.113549.1.12.10.1.2", sequence(scheme, octets(bytes(48))))
    return without_mac(typed(DATA, octets(sequence(bag).encode())))


@pytest.mark.parametrize("container, words", [
    (key_bag(sequence(oid("1.2.840.113549.1.12.1.80"), sequence(octets(SALT), integer(2000)))),
     ["CryptoPro", "export"]),
    (key_bag(sequence(oid("1.2.3.4"))), ["1.2.3.4", "export"]),
    (b"\xce\xce\xce\xce\0\0\0\2" + bytes(24), ["JCEKS", "keytool -importkeystore"]),
    (without_mac(typed("1.2.840.113549.1.7.3", sequence())), ["public-key mode", "with a password"]),
    (sequence(integer(3), typed("1.2.840.113549.1.7.2", sequence())).encode(), ["public-key mode"]),
], ids=["cryptopro", "unknown", "jceks", "enveloped", "signed"])
def test_container_that_we_cannot_open_is_named_with_the_way_out(container, words, opener):
    reason = opener.refusal(container, status=UNSUPPORTED)

    assert all(word in reason for word in words), reason


def test_endless_key_derivation_is_refused(alice, opener):
    pfx = der.read(export(alice))
    pfx[2][2] = integer(2_000_000_000)
    scrypt = sequence(oid("1.3.6.1.4.1.11591.4.11"),
                      sequence(octets(SALT), integer(16384), integer(8), integer(20000)))
    costly = key_bag(sequence(oid(PBES2),
                              sequence(scrypt, sequence(oid("2.16.840.1.101.3.4.1.2"), octets(IV)))))

    assert "iterations" in opener.refusal(pfx.encode())
    assert "scrypt" in opener.refusal(costly)


def test_gateway_takes_containers_from_its_folder_and_from_a_section(alice, person, openssl, tmp_path):
    anna = person(ANNA, INTL, algorithm="p256")
    section = "[identity anna]\nkey = identities/anna.pfx\npassword_file = password\n"
    policy = write_policy(tmp_path, "a.example", section, trust=[alice.root])
    (tmp_path / "identities/alice.p12").write_bytes(export(alice, password=""))
    (tmp_path / "identities/anna.pfx").write_bytes(export(anna))
    (tmp_path / "password").write_text(PASSWORD + "\r\n", encoding="utf-16")

    for owner in (alice, anna):
        out = tmp_path / owner.address
        sealgate("filter", "-c", policy, "--inbound", "--from", BOB, "--to", owner.address, "--out", out,
                 stdin=compose(openssl.encrypt_mail(TEXT, owner), BOB, owner.address))
        assert SECRET in (out / "1.eml").read_bytes()

    policy.write_text(policy.read_text().replace(section, ""))
    done = run("check", "-c", policy)
    assert done.returncode != DONE and b"anna.pfx" in done.stderr and b"[identity NAME]" in done.stderr
