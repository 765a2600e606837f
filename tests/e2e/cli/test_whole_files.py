"""sign and encrypt leave the header of a mail unprotected. They protect any other input as a whole."""

import random

import pytest

from tests.peers.framing import parse, raw_parts, unwrap, wrap_opaque
from tests.rig.command import REFUSED, fails, key_of, run, sealgate
from tests.rig.mail import ALICE, BOB, TEXT, compose, content_type, fields, flip, values

HEAD = f"From: {ALICE}\nTo: {BOB}\n".encode()
DATE = b"Date: Tue, 1 Dec 2026 10:00:00 +0000\n"
FILES = {
    "empty": b"",
    "text": b"hunter2\nand a line without an end ",
    "json": b'{"password":"hunter2"}',
    "json-and-blank-line": b'{"password":"hunter2"}\n\n{"more":1}\n',
    "json-over-the-header-limit": b'{"password":"' + b"hunter2" * 160_000 + b'"}\n',
    "yaml": b"password: hunter2\nusers:\n  - anna\n\nport: 25\n",
    "yaml-of-a-mail": HEAD.lower() + b"subject: hunter2\n" + DATE.lower() + b"\nbody: text\n",
    "yaml-with-capitals": HEAD + b"Subject: hunter2\nDate: 2026-12-01\n\nBody: text\n",
    "yaml-without-a-body": HEAD + b"Subject: hunter2\n",
    "url": b"https://user:hunter2@a.example/\n",
    "csv": b"12:30,hunter2\r\n12:45,x\r\n",
    "log": b"ERROR: wrong password hunter2\n\nERROR: again\n",
    "note": b"Name: hunter2\nIBAN: DE02\n\nText\n",
    "memo": b"From: Alice\nTo: Bob\nSubject: hunter2\n\nText\n",
    "subject-alone": b"Subject: hunter2\n\nText\n",
    "address-and-a-password": HEAD + b"Password: hunter2\n\nText\n",
    "entity-and-a-password": b"Password: hunter2\n" + TEXT,
    "version-as-a-secret": b"MIME-Version: hunter2\n" + TEXT,
    "prose-from": b"From the desk of hunter2\n" + compose(),
    "cr-only": compose(subject="hunter2").replace(b"\r\n", b"\r"),
    "cr-only-and-then-lf": HEAD + b"Subject: x\r\rhunter2\n\nText\n",
    "no-blank-line": HEAD + b"MIME-Version: 1.0\nSubject: hunter2\nhunter2 is the password\n",
    "json-in-a-header": HEAD + b'MIME-Version: 1.0\n{"password":"hunter2"}\n\nText\n',
    "url-in-a-header": HEAD + b"MIME-Version: 1.0\nhttps://a.example/hunter2\n\nText\n",
    "http-request": b"GET /?key=hunter2 HTTP/1.1\r\nHost: a.example\r\n\r\n",
    "http-fields": DATE + b"X-Api-Key: hunter2\nContent-Type: application/json\n\n{}",
    "http-with-mime": compose(extra="Authorization: Bearer hunter2\r\n"),
    "length-alone": b"Content-Length: 7\r\n\r\nhunter2",
    "nul-in-a-field": b"key: hunter2\0\n\n",
    "bom": b"\xef\xbb\xbfpassword: hunter2\r\n",
    "utf-16": "password: hunter2 пароль\r\n".encode("utf-16"),
    "binary": b"hunter2:" + random.Random(4).randbytes(100_000),
}
MESSAGES = {
    "by-a-script": HEAD + b"Subject: Outside\nX-Job: 7\n\nhunter2\n",
    "to-alone": f"To: {BOB}\nSubject: Outside\n\nhunter2\n".encode(),
    "dated": HEAD + DATE + b"Subject: Outside\nUnheard-Of: 1\n\nhunter2\n",
    "received": b"Received: by a.example;\n 1 Dec 2026 10:00 +0000\nSubject: Outside\nOther: 1\n\nhunter2\n",
    "cron": b"From: root (Cron Daemon)\nTo: root\nSubject: Outside\nMIME-Version: 1.0\n\nhunter2\n",
    "lower-case": HEAD.lower() + b"subject: Outside\nmime-version: 1.0 (by hand)\n\nhunter2\n",
    "entity-with-a-subject": b"Subject: Outside\nContent-Type: text/plain\n\nhunter2\n",
    "mbox": f"From {ALICE} Tue Dec  1 10:00:00 2026\n".encode() + HEAD + b"Subject: Outside\n\nhunter2\n",
    "bom": b"\xef\xbb\xbf" + HEAD + b"Subject: Outside\n\nhunter2\n",
    "utf-16": (HEAD + b"Subject: Outside\n\nhunter2\n").decode().encode("utf-16"),
}


def names(mail):
    return {name for name, _ in fields(mail) if not name.startswith("Content-")}


def payload(entity):
    return parse(entity).get_payload(decode=True)


@pytest.mark.parametrize("file", FILES.values(), ids=FILES)
def test_file_is_encrypted_whole_and_comes_back_as_it_was(file, person, openssl):
    bob = person(BOB)

    sealed = sealgate("encrypt", "--to", bob.cert, stdin=file)

    assert b"hunter2" not in sealed and names(sealed) == {"MIME-Version"}
    assert sealgate("decrypt", *key_of(bob), stdin=sealed) == file
    assert payload(openssl.decrypt_mail(sealed, bob)) == file


@pytest.mark.parametrize("file", FILES.values(), ids=FILES)
def test_file_is_signed_whole_and_comes_back_as_it_was(file, person, openssl):
    bob = person(BOB)
    verify = "verify", "--ca", bob.root

    opaque, clear = (sealgate("sign", *key_of(bob), *how, stdin=file) for how in ([], ["--detached"]))

    assert content_type(clear) == "multipart/signed" and clear.isascii()
    for signed in (opaque, clear, clear.replace(b"\r\n", b"\n")):
        assert sealgate(*verify, stdin=signed) == file
    for signed in (opaque, clear):
        assert names(signed) == {"MIME-Version"} and payload(openssl.verify_mail(signed, bob.root)) == file
    cms, part = unwrap(opaque)[0], raw_parts(clear)[0]
    fails(REFUSED, *verify, stdin=wrap_opaque(flip(cms, cms.index(b"\r\n\r\n" + file) + 3), "signed-data"))
    fails(REFUSED, *verify, stdin=clear.replace(part, part + b"1"))


def test_file_passes_through_both_layers(person):
    bob, file = person(BOB), FILES["yaml"]

    sealed = sealgate("encrypt", "--to", bob.cert, stdin=sealgate("sign", *key_of(bob), stdin=file))

    assert sealgate("verify", "--ca", bob.root, stdin=sealgate("decrypt", *key_of(bob), stdin=sealed)) == file


@pytest.mark.parametrize("message", MESSAGES.values(), ids=MESSAGES)
def test_message_keeps_its_header_outside(message, person, openssl):
    bob = person(BOB)

    done = run("encrypt", "--to", bob.cert, stdin=message)

    assert (values(done.stdout, "Subject"), done.stderr) == (["Outside"], b"")
    assert openssl.decrypt_mail(done.stdout, bob) == b"Content-Type: text/plain\r\n\r\nhunter2\r\n"


def test_message_may_end_with_its_header(person):
    sealed = sealgate("encrypt", "--to", person(BOB).cert, stdin=HEAD + DATE + b"Subject: Outside\n")

    assert values(sealed, "Subject") == ["Outside"]


@pytest.mark.parametrize("name, warned", [("memo", True), ("no-blank-line", True), ("json", False)])
def test_warning_goes_to_those_who_may_have_meant_a_message(name, warned, person):
    done = run("encrypt", "--to", person(BOB).cert, stdin=FILES[name])

    assert (b"not clearly a mail message" in done.stderr) == warned and b"hunter2" not in done.stderr
