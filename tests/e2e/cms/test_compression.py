"""CompressedData (RFC 3274) on the command line.

Bouncy Castle makes valid input, Python's zlib invalid input.
"""

import json
import random
import zlib

import pytest

from tests.peers import der, framing
from tests.peers.bouncy_castle import BouncyCastle
from tests.rig.command import REFUSED, UNSUPPORTED, fails, key_of, run, sealgate
from tests.rig.mail import BOB, TEXT, compose
from tests.rig.profiles import PKCS7, SMIME

COMPRESSED, ZLIB = f"{SMIME}.1.9", f"{SMIME}.3.8"


def holding(stream, content_type=f"{PKCS7}.1", algorithm=ZLIB):
    """A CompressedData that holds `stream`. If `stream` is None, it has no content."""
    content = [] if stream is None else [der.constructed(0xa0, der.Node(der.OCTET_STRING, stream, []))]
    return der.content_info(COMPRESSED, der.constructed(
        der.SEQUENCE, der.integer(0), der.constructed(der.SEQUENCE, der.oid(algorithm)),
        der.constructed(der.SEQUENCE, der.oid(content_type), *content)))


def bare(cms):
    return der.read(cms)[1][0].encode()


def as_layer(cms):
    return framing.wrap_opaque(cms, "compressed-data")


def zeros(mebibytes):
    """After a full flush, every further MiB gives the same bytes."""
    packer = zlib.compressobj()
    first, further = (packer.compress(bytes(1 << 20)) + packer.flush(zlib.Z_FULL_FLUSH) for _ in range(2))
    adler = ((mebibytes << 20) % 65521) << 16 | 1
    return first + further * (mebibytes - 1) + b"\x03\x00" + adler.to_bytes(4)


@pytest.fixture
def java(peer):
    return peer(BouncyCastle)


@pytest.fixture
def bob(person):
    return person(BOB)


@pytest.mark.parametrize("content", [b"", TEXT, bytes(1 << 16), random.Random(1).randbytes(300_000)], ids=len)
@pytest.mark.parametrize("form", [bytes, as_layer], ids=["ber", "smime"])
def test_verify_decompresses_and_warns_that_nothing_is_signed(form, content, java):
    done = run("verify", stdin=form(java.compress(content)))

    assert (done.returncode, done.stdout) == (0, content)
    assert b"not signed" in done.stderr


def test_compression_passes_for_neither_a_signature_nor_an_envelope(java, bob):
    compressed = java.compress(TEXT)

    for demand in (("--ca", bob.root), ("--no-chain",), ("--cert", bob.cert), ("--cades", "bes")):
        assert f"no signer for {demand[0]}" in fails(REFUSED, "verify", *demand, stdin=compressed)
    assert "CompressedData, not encrypted" in fails(REFUSED, "decrypt", *key_of(bob), stdin=compressed)


@pytest.fixture(params=["verify", "decrypt"])
def protection(request, bob, openssl):
    """Returns a function that protects an entity with OpenSSL, sealgate's arguments to protect a CMS object,
    and sealgate's arguments to open both."""
    if request.param == "verify":
        return (lambda entity: openssl.sign_mail(entity, bob), ("sign", *key_of(bob)),
                ("verify", "--ca", bob.root))
    return (lambda entity: openssl.encrypt_mail(entity, bob), ("encrypt", "--to", bob.cert),
            ("decrypt", *key_of(bob)))


def test_smime_compression_goes_on_both_sides_of_the_opened_layer(protection, java):
    protect, _, opening = protection
    inside = protect(as_layer(java.compress(as_layer(java.compress(TEXT)))))

    assert sealgate(*opening, stdin=compose(inside)) == TEXT
    assert sealgate(*opening, stdin=compose(as_layer(java.compress(inside)))) == TEXT
    assert "max_layers" in fails(REFUSED, *opening, "--limit", "max_layers=2", stdin=inside)


def test_nested_compression_goes_on_both_sides_of_the_opened_layer(protection, java):
    _, protecting, opening = protection
    inside = sealgate(*protecting, "--nest", "--format", "der", stdin=java.compress(TEXT))

    assert sealgate(*opening, stdin=inside) == TEXT
    assert sealgate(*opening, stdin=java.compress(bare(inside), der.read(inside)[0].value())) == TEXT
    assert sealgate(*opening, stdin=java.compress(inside)) == TEXT


def test_compressed_file_comes_back_as_it_was(protection, java):
    _, protecting, opening = protection

    for file in (java.compress(TEXT), as_layer(java.compress(TEXT))):
        assert sealgate(*opening, stdin=sealgate(*protecting, "--format", "der", stdin=file)) == file


def test_fields_beside_a_compressed_layer_are_not_lost(protection, java):
    protect, _, opening = protection
    inner = b"Subject: Inside\r\n" + as_layer(java.compress(TEXT))

    assert sealgate(*opening, stdin=protect(inner)) == inner


def test_signature_under_compression_is_still_checked(java, bob, openssl):
    forged = openssl.sign_mail(TEXT, bob).replace(b"40702810", b"40702811")

    assert "changed" in fails(REFUSED, "verify", "--ca", bob.root, stdin=as_layer(java.compress(forged)))


def test_inspect_looks_through_compression(java, bob, openssl):
    mail = compose(openssl.encrypt_mail(as_layer(java.compress(openssl.sign_mail(TEXT, bob))), bob))

    report = json.loads(sealgate("inspect", "--json", *key_of(bob), stdin=mail))

    assert [layer["type"] for layer in report["layers"]] == ["EnvelopedData", "CompressedData", "SignedData"]
    assert report["layers"][1]["compression"] == {"name": "zlib", "oid": ZLIB}
    assert report["content"]["bytes"] == len(TEXT)


STREAM = zlib.compress(TEXT)
WITH_DICTIONARY = zlib.compressobj(zdict=TEXT)


@pytest.mark.parametrize("stream, reason", [
    (None, "no content"), (b"", "cut short"), (STREAM[:20], "cut short"), (STREAM[:-1], "cut short"),
    (STREAM + b"\0", "other data follows"), (STREAM * 2, "other data follows"),
    (STREAM[:-1] + bytes([STREAM[-1] ^ 1]), "damaged"), (STREAM[2:], "damaged"),
    (WITH_DICTIONARY.compress(TEXT) + WITH_DICTIONARY.flush(), "dictionary")], ids=range(9))
def test_bad_stream_is_refused(stream, reason):
    assert reason in fails(REFUSED, "verify", stdin=holding(stream))
    inspected = run("inspect", stdin=holding(stream))
    assert inspected.returncode == REFUSED and reason in inspected.stderr.decode()


def test_other_algorithm_is_named():
    assert "2.999.1" in fails(UNSUPPORTED, "verify", stdin=holding(STREAM, algorithm="2.999.1"))


def test_content_may_be_as_large_as_max_message_size_and_no_larger():
    limited = "verify", "--limit", "max_message_size=2M"

    assert sealgate(*limited, stdin=holding(zeros(2))) == bytes(2 << 20)
    assert "max_message_size" in fails(REFUSED, *limited, stdin=holding(zlib.compress(bytes((2 << 20) + 1))))


@pytest.mark.parametrize("command", ["verify", "inspect"])
def test_bomb_in_a_bomb_is_refused_without_a_given_limit(command):
    bomb = holding(zlib.compress(bare(holding(zeros(20_000)))), COMPRESSED)

    done = run(command, stdin=bomb)

    assert done.returncode == REFUSED and b"max_content_passes" in done.stderr


def test_layers_share_one_budget():
    stored = holding(zlib.compress(bytes(3 << 20), 0))
    limited = "verify", "--limit", "max_content_passes=1"

    assert sealgate(*limited, stdin=holding(zeros(3))) == bytes(3 << 20)
    assert "max_content_passes" in fails(REFUSED, *limited, stdin=holding(zlib.compress(stored)))


def test_compression_counts_as_a_layer():
    twice = holding(zlib.compress(holding(STREAM)))

    assert sealgate("verify", "--limit", "max_layers=2", stdin=twice) == TEXT
    assert "max_layers" in fails(REFUSED, "verify", "--limit", "max_layers=1", stdin=twice)
