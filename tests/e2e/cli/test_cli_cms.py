"""sign, verify, encrypt and decrypt: their formats, their key files and their refusals."""

import base64
import random

import pytest

from tests.peers import peer as peers
from tests.peers.framing import parse
from tests.rig.cms.fields import unpem
from tests.rig.command import DONE, REFUSED, UNSUPPORTED, WRONG_CALL, fails, key_of, run, sealgate
from tests.rig.mail import ALICE, ANNA, BOB, EXPIRED, TEXT, compose, content_type, is_encrypted, values
from tests.rig.profiles import GOST, INTL, PROFILES, der_oid


def pem(label, der):
    return f"-----BEGIN {label}-----\n{base64.encodebytes(der).decode()}-----END {label}-----\n".encode()


CMS_FORMS = {
    "der": lambda der: der,
    "pem": lambda der: pem("CMS", der),
    "pem-pkcs7-crlf": lambda der: pem("PKCS7", der).replace(b"\n", b"\r\n"),
    "pem-with-bom": lambda der: b"\xef\xbb\xbf" + pem("CMS", der),
    "base64": base64.encodebytes,
    "base64-in-one-line": base64.b64encode,
}
FILE_FORMS = {
    "der": unpem,
    "crlf": lambda text: text.replace(b"\n", b"\r\n"),
    "bom": lambda text: b"\xef\xbb\xbf" + text,
    "utf-16": lambda text: text.decode().encode("utf-16"),
    "commented": lambda text: b"Bag Attributes\n    friendlyName: mine\n" + text,
}


@pytest.mark.parametrize("form", CMS_FORMS.values(), ids=CMS_FORMS)
def test_form_of_the_input_is_recognised(form, person, openssl):
    bob = person(BOB)

    assert sealgate("verify", "--ca", bob.root, stdin=form(openssl.sign(TEXT, bob))) == TEXT
    assert sealgate("decrypt", *key_of(bob), stdin=form(openssl.encrypt(TEXT, bob))) == TEXT


@pytest.mark.parametrize("line_end", [b"\r\n", b"\n"], ids=["crlf", "lf"])
def test_saved_mail_is_recognised(line_end, person, openssl):
    bob = person(BOB)

    def saved(entity):
        return compose(entity).replace(b"\r\n", line_end)

    for detached in (True, False):
        assert sealgate("verify", "--ca", bob.root,
                        stdin=saved(openssl.sign_mail(TEXT, bob, detached))) == TEXT
    assert sealgate("decrypt", *key_of(bob), stdin=saved(openssl.encrypt_mail(TEXT, bob))) == TEXT


@pytest.mark.parametrize("profile", PROFILES, ids=str)
@pytest.mark.parametrize("line_end", [b"\r\n", b"\n"], ids=["crlf", "lf"])
def test_smime_is_the_default_format_and_other_fields_stay_outside(profile, line_end, person, peer):
    bob, other, mail = person(BOB, profile), peer(profile.peer), compose().replace(b"\r\n", line_end)

    opaque = sealgate("sign", *key_of(bob), stdin=mail)
    clear = sealgate("sign", *key_of(bob), "--detached", stdin=mail)
    encrypted = sealgate("encrypt", "--to", bob.cert, stdin=mail)

    assert (parse(opaque).get_param("smime-type"), content_type(clear)) == ("signed-data", "multipart/signed")
    assert is_encrypted(encrypted)
    assert other.verify_mail(opaque, bob.root) == other.verify_mail(clear, bob.root) == TEXT
    assert other.decrypt_mail(encrypted, bob) == TEXT
    assert [values(each, "Subject") for each in (opaque, clear, encrypted)] == [["Our contract"]] * 3


def test_authenticated_envelope_has_its_own_smime_type(person):
    mail = sealgate("encrypt", "--to", person(BOB).cert, "--cipher", "aes-256-gcm", stdin=TEXT)

    assert parse(mail).get_param("smime-type") == "authEnveloped-data"


def test_pem_format_takes_content_as_binary(person, openssl):
    bob, content = person(BOB), b"no\nmail\0"

    signed = sealgate("sign", *key_of(bob), "--format", "pem", stdin=content)
    encrypted = sealgate("encrypt", "--to", bob.cert, "--format", "pem", stdin=content)

    assert signed.startswith(b"-----BEGIN CMS-----") and encrypted.startswith(b"-----BEGIN CMS-----")
    assert openssl.verify(unpem(signed), bob.root) == openssl.decrypt(unpem(encrypted), bob) == content


def test_one_layer_is_removed_at_a_time(person, openssl):
    bob = person(BOB)
    signed = openssl.sign_mail(TEXT, bob)

    assert sealgate("decrypt", *key_of(bob), stdin=openssl.encrypt_mail(signed, bob)) == signed
    fails(REFUSED, "decrypt", *key_of(bob), stdin=signed)
    fails(REFUSED, "verify", "--ca", bob.root, stdin=openssl.encrypt_mail(signed, bob))


@pytest.mark.parametrize("profile", PROFILES, ids=str)
@pytest.mark.parametrize("form", FILE_FORMS.values(), ids=FILE_FORMS)
def test_keys_and_certificates_are_read_however_they_were_saved(profile, form, person, peer, tmp_path):
    bob = person(BOB, profile)
    key, cert, root = (tmp_path / name for name in "abc")
    for copy, original in ((key, bob.key), (cert, bob.cert), (root, bob.root)):
        copy.write_bytes(form(original.read_bytes()))

    signed = sealgate("sign", "--key", key, "--cert", cert, "--format", "der", stdin=TEXT)

    assert peer(profile.peer).verify(signed, bob.root) == sealgate("verify", "--ca", root,
                                                                   stdin=signed) == TEXT


def test_encrypted_key_is_opened_with_its_password_file(person, openssl, tmp_path):
    bob, key, password = person(BOB), tmp_path / "key", tmp_path / "password"
    peers.run("/usr/bin/openssl", "pkcs8", "-topk8", "-in", bob.key, "-passout", "pass:open sesame", "-out",
              key)
    decrypt, envelope = ("decrypt", "--key", key, "--cert", bob.cert), openssl.encrypt(TEXT, bob)

    password.write_bytes(b"open sesame\r\n")
    assert sealgate(*decrypt, "--key-password-file", password, stdin=envelope) == TEXT
    password.write_bytes(b"open barley\n")
    reason = fails(REFUSED, *decrypt, "--key-password-file", password, stdin=envelope)
    assert "password" in reason and "barley" not in reason


@pytest.mark.parametrize("profile", PROFILES, ids=str)
def test_key_alone_decrypts(profile, person, peer):
    bob = person(BOB, profile)

    assert sealgate("decrypt", "--key", bob.key, stdin=peer(profile.peer).encrypt(TEXT, bob)) == TEXT


def test_key_that_does_not_belong_to_the_certificate_signs_nothing(person):
    done = run("sign", "--key", person(ALICE).key, "--cert", person(ANNA).cert, stdin=TEXT)

    assert (done.returncode in (REFUSED, WRONG_CALL), done.stdout) == (True, b"")
    assert b"key" in done.stderr


@pytest.mark.parametrize("profile, options", [(INTL, "--profile gost"), (INTL, "--cipher gost28147"),
                                              (GOST, "--cipher aes-256-cbc")], ids=str)
def test_choice_that_does_not_suit_the_certificate_is_not_ignored(profile, options, person):
    done = run("encrypt", "--to", person(BOB, profile).cert, *options.split(), stdin=TEXT)

    assert (done.returncode in (REFUSED, WRONG_CALL), done.stdout) == (True, b"")


def test_further_certificates_go_into_the_signature(person, openssl):
    alice = person(ALICE)

    signed = sealgate("sign", *key_of(alice), "--cert", alice.root, "--format", "der", stdin=TEXT)

    assert unpem(alice.root.read_bytes()) in signed and openssl.verify(signed, alice.root) == TEXT


def test_key_id_names_the_signer_by_key_identifier(person, openssl):
    signed = sealgate("sign", *key_of(person(ALICE)), "--variant", "key-id", "--format", "der", stdin=TEXT)

    assert "d.subjectKeyIdentifier" in openssl.describe(signed)


def test_detached_signature_is_checked_against_the_content_file(person, openssl, tmp_path):
    alice, content = person(ALICE), tmp_path / "content"
    verify, signature = ("verify", "--ca", alice.root), openssl.sign(TEXT, alice, detached=True)

    content.write_bytes(TEXT)
    assert sealgate(*verify, "--content", content, stdin=signature) == TEXT
    content.write_bytes(TEXT + b" ")
    fails(REFUSED, *verify, "--content", content, stdin=signature)
    without = run(*verify, stdin=signature)
    assert without.returncode in (REFUSED, WRONG_CALL) and b"content" in without.stderr


def test_chain_is_checked_unless_waived(person, authority, openssl):
    signed, other_root = openssl.sign(TEXT, person(ALICE)), authority(name="Other CA").root

    fails(WRONG_CALL, "verify", stdin=signed)
    fails(REFUSED, "verify", "--ca", other_root, stdin=signed)
    assert sealgate("verify", "--ca", other_root, "--ca", authority().root, stdin=signed) == TEXT
    assert sealgate("verify", "--no-chain", stdin=signed) == TEXT
    fails(REFUSED, "verify", "--no-chain", stdin=signed.replace(b"account", b"Account"))


def test_signer_must_be_valid_at_the_given_time_and_fit_to_sign(person, authority, openssl):
    verify = ("verify", "--ca", authority().root)
    later = openssl.sign(TEXT, person(ALICE, options="--days 30"))

    assert "expired" in fails(REFUSED, *verify, stdin=openssl.sign(TEXT, person(ALICE, options=EXPIRED)))
    assert sealgate(*verify, stdin=later) == TEXT
    assert "expired" in fails(REFUSED, *verify, "--at", "2090-01-01T00:00:00Z", stdin=later)
    assert "tomorrow" in fails(WRONG_CALL, *verify, "--at", "tomorrow", stdin=later)
    fails(REFUSED, *verify, stdin=openssl.sign(TEXT, person(ALICE, options="--usage encrypt")))


def test_missing_signers_certificate_can_be_given(person, openssl):
    alice = person(ALICE)
    signed = openssl.sign(TEXT, alice, how="-nocerts")

    fails(REFUSED, "verify", "--ca", alice.root, stdin=signed)
    assert sealgate("verify", "--ca", alice.root, "--cert", alice.cert, stdin=signed) == TEXT


@pytest.mark.parametrize("digest", ["sha1", "md5"])
def test_weak_signature_needs_to_be_allowed(digest, person, openssl):
    alice = person(ALICE)
    signed = openssl.sign(TEXT, alice, how=f"-md {digest}")

    assert "weak" in fails(REFUSED, "verify", "--ca", alice.root, stdin=signed)
    assert sealgate("verify", "--ca", alice.root, "--allow-weak", stdin=signed) == TEXT


def test_unsupported_algorithm_is_named_with_its_oid(person, openssl):
    bob, unknown = person(BOB), "2.16.840.1.101.3.4.9.99"
    envelope = openssl.encrypt(TEXT, bob).replace(der_oid(INTL.cipher_oid), der_oid(unknown))
    signed = openssl.sign(TEXT, bob).replace(der_oid("2.16.840.1.101.3.4.2.1"), der_oid(unknown))

    assert unknown in fails(UNSUPPORTED, "decrypt", *key_of(bob), stdin=envelope)
    assert unknown in fails(UNSUPPORTED, "verify", "--ca", bob.root, stdin=signed)


@pytest.mark.parametrize("data", [b"", b"hello", TEXT, b"\x30\x80" * 5000, b"\x30\x84\xff\xff\xff\xff\x06",
                                  b"-----BEGIN CMS-----\n!!\n"], ids=lambda data: repr(data[:8]))
def test_what_is_not_cms_is_refused(data, person):
    fails(REFUSED, "verify", "--no-chain", stdin=data)
    fails(REFUSED, "decrypt", *key_of(person(BOB)), stdin=data)


@pytest.mark.parametrize("profile", PROFILES, ids=str)
def test_damaged_message_is_refused_or_gives_the_signed_content(profile, person, peer):
    alice, dice = person(ALICE, profile), random.Random(3)
    signed = peer(profile.peer).sign(TEXT, alice)

    for _ in range(20):
        fails(REFUSED, "verify", "--ca", alice.root, stdin=signed[:dice.randrange(len(signed))])
        at = dice.randrange(len(signed))
        done = run("verify", "--ca", alice.root, stdin=signed[:at] + dice.randbytes(1) + signed[at + 1:])
        assert (done.returncode, done.stdout) in ((DONE, TEXT), (REFUSED, b""),
                                                  (UNSUPPORTED, b"")), done.stderr
