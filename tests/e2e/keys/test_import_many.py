"""Importing many files at once: folders, lists of passwords, and the bundles of national CAs."""

import csv
import functools
import io
import os
import unicodedata

import pytest

from tests.rig.cert_learning import Gateway
from tests.rig.command import DONE, REFUSED, WRONG_CALL
from tests.rig.mail import ALICE, BOB, SECRET, rule
from tests.rig.pki.certificates import Authority
from tests.rig.pki.importing import imported, listed, pkcs7
from tests.rig.pki.key_containers import export, tool

ANNA, OLGA = "anna@a.example", "olga@a.example"


@pytest.fixture(scope="module")
def container(person):
    return functools.cache(lambda address,
                           password: export(person(address, algorithm="p256"), password=password))


@pytest.fixture
def gateway(person, tmp_path):
    return Gateway(tmp_path / "site", rule(sign="required", encrypt="required"), trust=[person(ALICE).root])


def fill(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    return folder


def snapshot(gateway):
    return gateway.cert("list"), {path: path.read_bytes() for path in gateway.folder.glob("identities/*")}


def test_folder_is_paired_and_one_bad_file_stops_no_other(person, authority, container, openssl, store,
                                                          tmp_path):
    alice, bob = person(ALICE), person(BOB)
    gateway = Gateway(tmp_path / "site", rule(sign="required", encrypt="required"), trust=[], settings=store)
    folder = fill(tmp_path / "in", {
        "certs/1.cer": alice.cert.read_bytes(), "keys/old/2": alice.key.read_bytes(),
        "anna.pfx": container(ANNA, ""), "copy of anna.pfx": container(ANNA, ""),
        "bob.crt": bob.cert.read_bytes(),
        "ca.key": authority().key.read_bytes(), "root.crt": alice.root.read_bytes(),
        "README.txt": b"Keys for 2027\n", "Thumbs.db": bytes(range(256)), "._anna.pfx": b"\0\5\26\7",
        "cut.p12": container(OLGA, "")[:300], "locked.p12": container(OLGA, "sesame")})
    os.mkfifo(folder / "pipe")
    (folder / "certs/loop").symlink_to(folder)

    status, told, reasons = imported(gateway, "--trust", folder)

    assert status == REFUSED and told.endswith("12 files: 6 imported, 4 skipped, 2 failed\n")
    assert all(f"skipped {folder / name}" in told for name in ("README.txt", "Thumbs.db", "pipe", "ca.key"))
    assert "cut.p12: " in reasons and "locked.p12: " in reasons and "2 files were not imported" in reasons
    assert (listed(gateway, "identity"), listed(gateway, "peer")) == ([ALICE, ANNA], [BOB])
    assert SECRET in openssl.verify_mail(openssl.decrypt_mail(gateway.reply(), bob), alice.root)

    before = snapshot(gateway)
    for name in ("cut.p12", "locked.p12"):
        (folder / name).unlink()
    assert imported(gateway, "--trust", folder)[0] == DONE and snapshot(gateway) == before


def test_wrong_calls_with_several_files_are_named(gateway, person, tmp_path):
    notes = fill(tmp_path / "notes", {"a.txt": b"nothing"})

    for arguments, status, words in [
            ([notes], WRONG_CALL, "no key or certificate to import"),
            (["--address", BOB, notes], WRONG_CALL, "is a folder"),
            ([tmp_path / "missing.crt", person(BOB).cert], WRONG_CALL, "missing.crt: cannot be read"),
            ([person(ALICE).key, person(BOB).cert], REFUSED, "without its certificate")]:
        result = imported(gateway, *arguments)
        assert result[0] == status and words in result[2]
    assert (listed(gateway, "identity"), listed(gateway, "peer")) == ([], [BOB])


PASSWORDS = {ALICE: 'a,b;c "d" ', ANNA: "007", OLGA: "Grüße"}
FILES = {ALICE: "Alice.P12", ANNA: "sales/anna.pfx", OLGA: "Ölga.p12"}


def table(name=FILES.get, header=(), encoding="utf-8", start="", **dialect):
    text = io.StringIO(start)
    text.seek(len(start))
    csv.writer(text, **dialect).writerows([*header, *([name(each), PASSWORDS[each]] for each in PASSWORDS)])
    return text.getvalue().encode(encoding)


TABLES = {
    "plain": table(lineterminator="\n"),
    "excel-utf8": table(header=[["File", "Password"]], encoding="utf-8-sig"),
    "excel-german": table(header=[["Schlüssel 2027"], [], ["Datei", "Kennwort"]], encoding="cp1252",
                          delimiter=";"),
    "excel-unicode": table(encoding="utf-16", delimiter="\t"),
    "ms-dos": table(encoding="cp850"),
    "macintosh": table(encoding="mac-roman", lineterminator="\r"),
    "sep": table(start="sep=;\r\n", delimiter=";", quoting=csv.QUOTE_ALL),
    "other-case": table(lambda each: FILES[each].swapcase()),
    "windows-paths": table(lambda each: "C:\\Export\\" + FILES[each].replace("/", "\\")),
    "no-extension": table(lambda each: FILES[each][:-4]),
    "addresses": table(str.upper, header=[["E-mail", "PIN"]]),
    "by-hand": f'Alice.p12,{PASSWORDS[ALICE]}\nanna.pfx, 007\nÖlga.p12 , "Grüße"'.encode(),
    "more-columns": (f'PIN;Name;Mail\n"a,b;c ""d"" ";Alice;{ALICE}\n="007";Anna;{ANNA}\n'
                     f"Grüße;Olga;{OLGA}").encode(),
    "macos-accents": unicodedata.normalize("NFD", table().decode()).encode(),
}


@pytest.mark.parametrize("saved", TABLES.values(), ids=TABLES)
def test_each_file_finds_its_password_in_a_table(saved, gateway, container, tmp_path):
    folder = fill(tmp_path / "in", {FILES[each]: container(each, PASSWORDS[each]) for each in FILES}
                  | {"passwords.csv": saved})

    status, told, warnings = imported(gateway, "--key-passwords-csv", folder / "passwords.csv", folder)

    assert (status, warnings) == (DONE, "") and "3 imported, 1 skipped" in told
    assert listed(gateway, "identity") == [ALICE, ANNA, OLGA]


@pytest.mark.parametrize("password, encoding", [("пароль", "cp1251"), ("пароль", "cp866"), ("密码|", "gbk")])
def test_table_in_a_national_code_page_is_read_from_a_pipe(password, encoding, gateway, container, tmp_path):
    fill(tmp_path, {"1.p12": container(ALICE, password)})

    assert imported(gateway, "--key-passwords-csv", "/dev/stdin", tmp_path / "1.p12",
                    stdin=f"{ALICE};{password}\r\n".encode(encoding))[0] == DONE
    assert listed(gateway, "identity") == [ALICE]


def test_wrong_and_missing_passwords_are_named_by_line_and_never_printed(gateway, container, tmp_path):
    folder = fill(tmp_path / "in", {"alice.p12": container(ALICE, "sesame"),
                                    "anna.p12": container(ANNA, "007"),
                                    "olga.p12": container(OLGA, "Grüße")})
    fill(tmp_path, {"list": b"file,password\nalice.p12,sesame\nanna.p12,7\nboris.p12,hunter2\n"})

    status, told, reasons = imported(gateway, "--key-passwords-csv", tmp_path / "list", folder)

    assert status == REFUSED and listed(gateway, "identity") == [ALICE]
    assert "anna.p12: the password in line 3 of" in reasons and "leading zeros" in reasons
    assert "has no password for it" in reasons and "no file was found for line 4" in reasons
    assert "sesame" not in told + reasons and "hunter2" not in told + reasons


def test_search_by_address_gives_up_on_a_list_that_opens_nothing(gateway, container, tmp_path):
    locked = {f"{number}.p12": container(ANNA, "007") for number in range(10)}
    folder = fill(tmp_path / "in", locked | {"10.p12": container(ALICE, "sesame")})
    arguments = "--key-passwords-csv", fill(tmp_path, {"list": f"{ALICE},sesame".encode()}) / "list", folder

    assert "11 failed" in imported(gateway, *arguments)[1]
    (folder / "0.p12").unlink()
    assert "1 imported" in imported(gateway, *arguments)[1]


@pytest.mark.parametrize("saved, words", [
    (b"sesame\n", "no row has two columns"), (b"", "no row has two columns"),
    (b'a.p12,"sesame\n', "line 1: a quote is not closed"), (b"PK\3\4\0\0", "save it as CSV")])
def test_broken_table_stops_the_import_before_it_starts(saved, words, gateway, person, tmp_path):
    status, told, reason = imported(gateway, "--key-passwords-csv", fill(tmp_path, {"list": saved}) / "list",
                                    person(BOB).cert)

    assert (status, told) == (WRONG_CALL, "") and words in reason and "sesame" not in reason
    assert listed(gateway, "peer") == []


@pytest.fixture(scope="module")
def national(tmp_path_factory):
    """A root, an issuing CA, and the certificates of their services."""
    folder = tmp_path_factory.mktemp("national")
    root = Authority(folder, "National Root", "intl", "p256")
    issuing = Authority(folder, "Issuing CA", "intl", "p256", root)
    extensions = {"OCSP": ["extendedKeyUsage=OCSPSigning"], "CMP": ["keyUsage=keyAgreement"],
                  "TSA": ["extendedKeyUsage=critical,timeStamping", "subjectAltName=email:ca@b.example"]}
    for name, lines in extensions.items():
        tool("req", "-x509", "-key", issuing.key, "-CA", root.cert, "-CAkey", root.key, "-subj",
             f"/CN={name}",
             "-config", "/dev/null", *(f"-addext={line}" for line in lines), "-out", folder / name)
    return issuing, [folder / name for name in extensions]


@pytest.mark.parametrize("trust", [True, False])
def test_cas_of_a_bundle_are_taken_and_its_services_passed_over(trust, national, gateway, openssl, tmp_path):
    issuing, services = national
    fill(tmp_path, {"bundle.p7b": pkcs7(*services, issuing.cert, issuing.root)})

    status, told, warnings = imported(gateway, *["--trust"] * trust, tmp_path / "bundle.p7b")

    assert (status, warnings) == (DONE, "") and told.count("left out; it is not a CA") == 3
    assert "intermediate Issuing CA: stored" in told and ("--trust would trust it" in told) != trust
    assert listed(gateway, "peer") == []
    bob = issuing.issue(BOB)
    assert gateway.receive(b"From: " + BOB.encode() + b"\r\n" + openssl.sign_mail(b"\r\nHi\r\n", bob)) == (
        "pass" if trust else "policy")


def test_one_persons_chain_is_no_bundle_and_services_alone_are_nothing(national, gateway, tmp_path):
    issuing, services = national
    fill(tmp_path, {"chain": pkcs7(issuing.issue("").cert, issuing.cert, issuing.root),
                    "services": pkcs7(*services, issuing.root)})

    for name, words in (("chain", "--address"), ("services", "add --trust")):
        status, told, reason = imported(gateway, tmp_path / name)
        assert (status, told) == (WRONG_CALL, "") and words in reason


def test_bundle_may_have_more_certificates_than_a_message(national, gateway, tmp_path):
    issuing, services = national
    cas = [tool("req", "-x509", "-key", issuing.key, "-CA", issuing.cert, "-CAkey", issuing.key, "-subj",
                f"/CN=CA {number}", "-config", "/dev/null", "-addext=basicConstraints=CA:true")
           for number in range(70)]
    fill(tmp_path, {"cas": b"".join(cas)})
    fill(tmp_path, {"bundle.p7b": pkcs7(tmp_path / "cas", issuing.cert, issuing.root, *services)})

    assert imported(gateway, "--trust", tmp_path / "bundle.p7b")[0] == DONE
    assert len(listed(gateway, "intermediate")) == 71
