"""Importing a correspondent's certificate from a saved signed message."""

import re

import pytest

from tests.peers import der
from tests.peers.framing import wrap_detached, wrap_opaque
from tests.rig.cert_learning import Gateway, opens, signed_by
from tests.rig.command import DONE, REFUSED, WRONG_CALL, key_of, sealgate
from tests.rig.mail import ALICE, BOB, SECRET, TEXT, compose, flip, rule
from tests.rig.pki.certificates import Authority
from tests.rig.pki.importing import imported, listed, pkcs7
from tests.rig.pki.key_containers import binary
from tests.rig.profiles import EVERY_PROFILE

ENCRYPT = rule(encrypt="required")
CAROL = "carol@b.example"


@pytest.fixture(scope="module")
def branch(authority, tmp_path_factory):
    return Authority(tmp_path_factory.mktemp("branch"), "Branch", "intl", "p256", authority())


@pytest.fixture(scope="module")
def bob(branch):
    return branch.issue(BOB)


@pytest.fixture
def gateway(person, tmp_path):
    return Gateway(tmp_path / "site", ENCRYPT, [person(ALICE)])


def take(gateway, saved, *options):
    (gateway.folder / "saved").write_bytes(saved)
    return imported(gateway, *options, gateway.folder / "saved")


def adding(cms, *certs):
    """The signature with further certificates before its own, as anybody can add them."""
    tree = der.read(cms)
    tree[1][0][3].parts[:0] = [der.read(binary(cert)) for cert in certs]
    return tree.encode()


def from_bob(entity):
    return compose(entity, author=BOB, to=ALICE)


def in_mixed(entity):
    return b'Content-Type: multipart/mixed; boundary="m"\r\n\r\n--m\r\n' + entity + b"\r\n--m--\r\n"


FORMS = {
    "detached": lambda detached, opaque: from_bob(wrap_detached(detached, TEXT)),
    "opaque": lambda detached, opaque: from_bob(wrap_opaque(opaque, "signed-data")),
    "mbox": lambda detached, opaque: (b"From - Sat Jan  2 10:00:00 2027\nX-Mozilla-Status: 0001\n"
                                      + from_bob(wrap_detached(detached, TEXT)).replace(b"\r\n", b"\n")),
    "utf-16": lambda detached, opaque: from_bob(wrap_opaque(opaque, "signed-data")).decode().encode("utf-16"),
    "as-attachment": lambda detached, opaque: from_bob(in_mixed(wrap_opaque(opaque, "signed-data"))),
    "outlook-p7m": lambda detached, opaque: wrap_detached(detached, TEXT),
    "p7s": lambda detached, opaque: detached,
    "p7m": lambda detached, opaque: opaque,
}


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_only_the_signers_certificate_is_taken_with_its_ca(form, gateway, bob, branch, person, openssl):
    added = person(CAROL).cert, person(BOB, issuer="Home-made CA").cert, person(BOB,
                                                                                issuer="Home-made CA").root
    signatures = [adding(openssl.sign(TEXT, bob, detached), *added, branch.cert)
                  for detached in (True, False)]

    assert take(gateway, form(*signatures)) == (DONE, f"peer {BOB}: stored\n", "")

    assert [each["used_for"] for each in gateway.stored()] == [[BOB]]
    assert SECRET in openssl.decrypt_mail(gateway.reply(), bob)


def test_message_is_decrypted_to_reach_its_signature(gateway, person, openssl):
    signed = openssl.sign_mail(TEXT, person(BOB))

    for entity, reader, words in [(signed, person(CAROL), "no identity of this gateway opens it"),
                                  (TEXT, person(ALICE), "is not signed")]:
        status, _, reason = take(gateway, from_bob(openssl.encrypt_mail(entity, reader)))
        assert status == REFUSED and words in reason
    assert take(gateway, from_bob(openssl.encrypt_mail(signed, person(ALICE))))[0] == DONE
    assert opens(person(BOB), gateway.reply())


@pytest.mark.parametrize("profile", EVERY_PROFILE, ids=str)
@pytest.mark.parametrize("alone", [False, True], ids=["message", "p7s"])
def test_second_certificate_is_taken_in_every_profile(profile, alone, person, tmp_path):
    signer, reader = (person(BOB, profile, f"--usage {usage}") for usage in ("sign", "encrypt"))
    forged = person(BOB, profile, "--usage encrypt", issuer="Home-made CA")
    gateway = Gateway(tmp_path, ENCRYPT, trust=[signer.root])
    cms = sealgate("sign", *key_of(signer), "--profile", profile.name, "--detached", "--format", "der",
                   stdin=TEXT)

    def saved(*certs):
        return adding(cms, *certs) if alone else from_bob(wrap_detached(adding(cms, *certs), TEXT))

    status, _, reason = take(gateway, saved(forged.cert, forged.root))
    assert status == REFUSED and "only for signing" in reason
    assert take(gateway, saved(forged.cert, forged.root, reader.cert))[0] == DONE
    assert len(gateway.stored()) == 1 and opens(reader, gateway.reply())


def test_unknown_ca_is_named_and_only_its_own_second_certificate_is_taken(gateway, openssl, tmp_path):
    real, forged = (Authority(tmp_path, "Bank CA", "intl", "p256") for _ in range(2))
    signer, reader = real.issue(BOB, "--usage", "sign"), real.issue(BOB, "--usage", "encrypt")
    cms = adding(openssl.sign(TEXT, signer, True), forged.issue(BOB).cert, forged.cert, reader.cert,
                 real.cert)
    mail = from_bob(wrap_detached(cms, TEXT))
    status, _, reason = take(gateway, mail, "--trust")
    assert status == WRONG_CALL and "anybody can add a root" in reason

    status, _, warning = take(gateway, mail)

    assert status == DONE and "not trusted" in warning and "--trust ROOT" in warning
    assert gateway.cert("export", BOB) == reader.cert.read_bytes() and len(listed(gateway, "root")) == 1
    gateway.cert("import", "--trust", real.cert)
    assert SECRET in openssl.decrypt_mail(gateway.reply(), reader)


def test_certificate_that_the_signature_names_is_taken_and_can_be_approved(gateway, person, tmp_path):
    signer, reader = (person(ALICE, options=f"--usage {usage}", issuer="Bank CA")
                      for usage in ("sign", "encrypt"))
    mail = Gateway(tmp_path / "bank", rule(sign="required"), [signer, reader]).reply()

    status, _, warning = take(gateway, mail, "--address", BOB)

    assert status == DONE and gateway.cert("export", BOB) == reader.cert.read_bytes()
    gateway.cert(*re.search(r'"sealgate cert (approve \w+)"', warning)[1].split())
    assert opens(reader, gateway.reply())


def test_nothing_is_taken_without_a_good_signature_by_the_sender(gateway, person, openssl):
    good, alice = signed_by(person(BOB), "--detached"), signed_by(person(ALICE), author=ALICE)
    signature = openssl.sign(TEXT, person(BOB), True)

    for saved, status, words in [
            (good.replace(SECRET, b"x" + SECRET), REFUSED, "does not verify"),
            (flip(signature, len(signature) - 5), REFUSED, "does not verify"),
            (openssl.sign(TEXT, person(BOB), True, "-noattr"), REFUSED, "without its message"),
            (signed_by(person(CAROL)), REFUSED,
             f"is from {BOB}, but is signed with the certificate of {CAROL}"),
            (good.replace(b"From: ", f"From: {CAROL}, ".encode()), REFUSED, "exactly one address"),
            (from_bob(wrap_opaque(pkcs7(person(BOB).cert), "certs-only")), REFUSED, "inspect --certs"),
            (from_bob(TEXT), WRONG_CALL, "has no S/MIME signature"),
            (alice, WRONG_CALL, "there is nothing to import")]:
        result = take(gateway, saved)
        assert result[0] == status and words in result[2], words
    assert gateway.stored() == []


def test_certificate_without_an_address_needs_one_from_the_administrator(gateway, person):
    mail = signed_by(person(""))
    status, _, reason = take(gateway, mail)
    assert status == REFUSED and "--address" in reason

    assert take(gateway, mail, "--address", BOB)[0] == DONE

    assert opens(person(""), gateway.reply())


def test_folder_of_messages_gives_a_peer_for_each_signed_one(gateway, person, tmp_path):
    (tmp_path / "mail").mkdir()
    for name, mail in {"1.eml": signed_by(person(BOB)), "2.eml": signed_by(person(CAROL), author=CAROL),
                       "3.eml": from_bob(TEXT), "4.msg": b"\xd0\xcf\x11\xe0\0\0"}.items():
        (tmp_path / "mail" / name).write_bytes(mail)

    status, told, _ = imported(gateway, tmp_path / "mail")

    assert status == DONE and "2 imported, 2 skipped" in told and "as an .eml file" in told
    assert listed(gateway, "peer") == [BOB, CAROL]
