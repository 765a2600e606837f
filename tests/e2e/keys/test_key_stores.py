"""Ukrainian key containers and Java keystores, as Bouncy Castle and Java write them."""

import base64

import pytest

from tests.peers import der
from tests.peers.bouncy_castle import BouncyCastle
from tests.rig.command import DONE, REFUSED, WRONG_CALL, fails, run, sealgate
from tests.rig.gateway import write_policy
from tests.rig.mail import ALICE, BOB, SECRET, TEXT, compose
from tests.rig.profiles import DSTU, INTL

PASSWORD = "пароль ґанок, довший за 32 байти"
TWO_KEYS = ["key6 curve=9", "pkcs8 curve=9", "JKS curve=9", "pkcs12", "pkcs12 kalyna"]


def binary(path):
    return base64.b64decode("".join(line for line in path.read_text().splitlines() if "-----" not in line))


@pytest.fixture
def signer(person):
    return person(ALICE, DSTU, "--usage sign")


@pytest.fixture
def reader(person):
    return person(ALICE, DSTU, "--usage encrypt", algorithm="dstu431")


@pytest.fixture
def lock(peer):
    def make(how, *owners, cert=None, password=PASSWORD):
        return peer(BouncyCastle).lock(b"".join(binary(owner.key) for owner in owners),
                                       f"password={password.encode().hex()} form={how}",
                                       cert or owners[0].cert)

    return make


@pytest.fixture
def given(tmp_path):
    """Saves a container and a password, and gives the options that name them."""
    def options(container, password=PASSWORD):
        (tmp_path / "container").write_bytes(container)
        (tmp_path / "password").write_text(password or "")
        return ["--key", tmp_path / "container",
                *(["--key-password-file", tmp_path / "password"] if password else [])]

    return options


def decrypts(options, owner):
    return sealgate("decrypt", *options, stdin=sealgate("encrypt", "--to", owner.cert, stdin=TEXT)) == TEXT


def refusal(options, status=REFUSED):
    return fails(status, "sign", *options, stdin=TEXT)


@pytest.mark.parametrize("form", TWO_KEYS)
def test_each_of_two_keys_does_its_own_job(form, signer, reader, lock, given):
    container = lock(form, signer, reader)
    options = [*given(container), "--cert", reader.cert, "--cert", signer.cert]
    signed = sealgate("sign", *options, stdin=TEXT)

    assert sealgate("verify", "--ca", signer.root, stdin=signed) == TEXT
    assert decrypts(options, reader)
    assert "password does not open" in refusal(given(container, "!" + PASSWORD))
    assert "no password file" in refusal(given(container, None))


def test_one_certificate_is_enough_to_choose_a_key(signer, reader, person, lock, given):
    options = given(lock("pkcs12", reader, signer))
    signed = sealgate("sign", *options, "--cert", signer.cert, stdin=TEXT)

    assert sealgate("verify", "--ca", signer.root, stdin=signed) == TEXT
    assert decrypts([*options, "--cert", reader.cert], reader) and decrypts(options, reader)
    assert "does not belong" in refusal([*options, "--cert", person(BOB, DSTU).cert])


def test_second_key_may_lie_on_a_trinomial_curve(signer, person, lock, given):
    other = person(BOB, DSTU)

    assert decrypts([*given(lock("pkcs8 curve=6", signer, other)), "--cert", other.cert], other)


@pytest.mark.parametrize("form", ["key6 cp1251", "pkcs12 cp1251", "pkcs12 cp1251 narrow kalyna"])
def test_password_in_code_page_1251_opens(form, reader, lock, given):
    assert decrypts([*given(lock(form, reader)), "--cert", reader.cert], reader)


@pytest.mark.parametrize("form", ["key6", "JKS", "pkcs12", "pkcs12 kalyna"])
def test_altered_or_cut_container_is_refused(form, signer, lock, given):
    container = lock(form, signer)

    assert "altered" in refusal(given(container[:-4] + bytes([container[-4] ^ 1]) + container[-3:]))
    assert "cut short" in refusal(given(container[:-4]), WRONG_CALL)


def test_key6_without_its_padding_is_named_as_damaged(signer, lock, given):
    container = der.read(lock("key6", signer))
    container[0][1][1].octets += b"\0"

    assert "Key-6.dat file is damaged" in refusal(given(container.encode()), WRONG_CALL)


def test_too_many_iterations_of_kupynas_mac_are_refused_before_the_work(signer, lock, given):
    container = der.read(lock("pkcs8 kalyna", signer))
    container[0][1][0][1][1] = der.integer(10_000_001)

    assert "max_kdf_iterations" in refusal(given(container.encode()))


@pytest.mark.parametrize("place", [8, 16], ids=["entries", "alias"])
def test_keystore_that_counts_more_than_it_holds_is_refused(place, signer, lock, given):
    store = lock("JKS", signer)

    assert "damaged" in refusal(given(store[:place] + b"\xff\xff" + store[place + 2:]), WRONG_CALL)


@pytest.mark.parametrize("bits, curve", [(b"\0\1", der.integer(1)), (b"\0", None), (b"\x08\1", None)])
def test_damaged_second_key_is_refused(bits, curve, signer, given):
    def attribute(arc, value):
        return der.constructed(der.SEQUENCE, der.oid(f"1.3.6.1.4.1.19398.1.1.2.{arc}"),
                               der.constructed(der.SET, value))

    key = der.read(binary(signer.key))
    parameters = der.constructed(der.SEQUENCE, curve or der.oid("1.2.804.2.1.1.1.1.3.1.1.2.9"))
    key.parts.append(der.constructed(0xa0, attribute(2, parameters), attribute(3, der.Node(3, bits, []))))

    assert "damaged" in refusal(given(key.encode()), WRONG_CALL)


def test_keystore_gives_a_key_of_any_algorithm_with_its_certificate(person, lock, given, openssl):
    owner = person(ALICE, INTL)
    store = lock("JKS", owner)

    for form in (store, base64.encodebytes(store)):
        assert openssl.verify_mail(sealgate("sign", *given(form), stdin=TEXT), owner.root) == TEXT


def test_keystore_gives_its_trusted_certificates(person, lock, openssl, tmp_path):
    owner = person(ALICE, INTL)
    (tmp_path / "roots").write_bytes(lock("JKS", cert=owner.root, password=""))

    assert sealgate("verify", "--ca", tmp_path / "roots", stdin=openssl.sign(TEXT, owner)) == TEXT


@pytest.mark.parametrize("way", ["folder", "section", "import"])
def test_gateway_decrypts_with_the_second_key(way, signer, reader, lock, peer, tmp_path):
    section = f"[identity alice]\nkey = Key-6.dat\ncert = {signer.cert}, {reader.cert}\n" \
              "password_file = password\n"
    policy = write_policy(tmp_path, "a.example", section if way == "section" else "", trust=[signer.root])
    (tmp_path / "password").write_text(PASSWORD)
    (tmp_path / "Key-6.dat").write_bytes(lock("key6 curve=9", signer, reader))
    if way == "folder":
        (tmp_path / "identities/Key-6.dat").write_bytes(lock("pkcs8 curve=9", signer, reader, password=""))
        (tmp_path / "identities/alice.cer").write_bytes(binary(reader.cert))
    if way == "import":
        call = ["cert", "import", "-c", policy, "--key-password-file", tmp_path / "password",
                tmp_path / "Key-6.dat"]
        assert "--cert" in fails(WRONG_CALL, *call)
        done = run(*call, "--cert", reader.cert)
        assert done.returncode == DONE and b"left out" in done.stderr

    sealgate("filter", "-c", policy, "--inbound", "--from", BOB, "--to", ALICE, "--out", tmp_path / "out",
             stdin=compose(peer(BouncyCastle).encrypt_mail(TEXT, reader), BOB, ALICE))
    assert SECRET in (tmp_path / "out/1.eml").read_bytes()


@pytest.fixture
def two_passwords(signer, reader, lock):
    """A keystore whose key, with the second key in its attributes, has the password "A"."""
    return lock("JKS curve=9 key-password=41", signer, reader)


@pytest.mark.parametrize("text, encoding", [("{}\nA", "utf-8"), ("{}\r\nA\r\n\r\n", "utf-16"),
                                            ("A\r{}\r", "utf-8-sig"), ("x\n" * 6 + "{}\nA\n", "utf-8")])
def test_keys_own_password_is_a_further_line(text, encoding, two_passwords, reader, given, tmp_path):
    options = given(two_passwords)
    (tmp_path / "password").write_bytes(text.format(PASSWORD).encode(encoding))

    assert decrypts([*options, "--cert", reader.cert], reader)


def test_keys_own_password_may_be_in_a_further_file(two_passwords, reader, given, tmp_path):
    (tmp_path / "second").write_text("A\n")

    assert decrypts([*given(two_passwords), "--key-password-file", tmp_path / "second"], reader)


@pytest.mark.parametrize("lines, status, words", [
    (PASSWORD, REFUSED, "second line"), (f"{PASSWORD}\nB", REFUSED, "none of those given"),
    ("B\nA", REFUSED, "does not open"), ("x\n" * 7 + f"{PASSWORD}\nA", WRONG_CALL, "at most 8")],
    ids=range(4))
def test_missing_password_is_explained_without_keytool(lines, status, words, two_passwords, given):
    reason = refusal(given(two_passwords, lines), status)

    assert words in reason and "keytool" not in reason


def test_each_key_file_finds_its_own_password(signer, reader, lock, given, tmp_path):
    (tmp_path / "other").write_bytes(lock("pkcs12", reader, password="other"))
    options = [*given(lock("key6", signer), f"{PASSWORD}\nother"), "--key", tmp_path / "other"]

    assert decrypts([*options, "--cert", reader.cert], reader)


@pytest.mark.parametrize("way", ["sections", "import"])
def test_gateway_takes_both_passwords_even_from_a_pipe(way, two_passwords, signer, reader, peer, tmp_path):
    sections = "".join(f"[identity {name}]\nkey = keys.jks\ncert = {owner.cert}\npassword_file = /dev/stdin\n"
                       for name, owner in (("signing", signer), ("reading", reader)))
    policy = write_policy(tmp_path, "a.example", sections * (way == "sections"), trust=[signer.root])
    passwords = f"{PASSWORD}\nA\n".encode()
    (tmp_path / "keys.jks").write_bytes(two_passwords)
    (tmp_path / "mail").write_bytes(compose(peer(BouncyCastle).encrypt_mail(TEXT, reader), BOB, ALICE))
    if way == "import":
        sealgate("cert", "import", "-c", policy, "--key-password-file", "/dev/stdin", "--cert", reader.cert,
                 tmp_path / "keys.jks", stdin=passwords)

    sealgate("filter", "-c", policy, "--inbound", "--from", BOB, "--to", ALICE, "--out", tmp_path / "out",
             tmp_path / "mail", stdin=passwords)

    assert SECRET in (tmp_path / "out/1.eml").read_bytes()
