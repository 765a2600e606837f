"""The reason in Authentication-Results keeps its wording, because mail filters may search for it."""

import re

import pytest

from tests.peers.framing import wrap_opaque
from tests.rig.command import sealgate
from tests.rig.gateway import write_policy
from tests.rig.mail import ALICE, BOB, TEXT, compose, values


@pytest.fixture
def result_of(tmp_path, person):
    def receive(entity, **settings):
        policy = write_policy(tmp_path / "site", "b.example", trust=[person(ALICE).root], settings=settings)
        sealgate("filter", "-c", policy, "--inbound", "--from", ALICE, "--to", BOB, "--out", tmp_path / "out",
                 stdin=compose(entity))
        [field] = values((tmp_path / "out/1.eml").read_bytes(), "Authentication-Results")
        return re.search(r"smime=\w+ \(.*?\)", " ".join(field.split()))[0]

    return receive


def test_reason_for_a_missing_certificate(result_of, person, openssl):
    result = result_of(openssl.sign_mail(TEXT, person(ALICE), how="-nocerts"))

    assert re.fullmatch(r"smime=permerror \(the signer's certificate \[.*\] is not at hand\)", result)


def test_reason_for_a_missing_revocation_status(result_of, person, openssl):
    result = result_of(openssl.sign_mail(TEXT, person(ALICE)), revocation="hard")

    assert result.startswith("smime=temperror (")
    assert result.endswith("no HTTP source or configured directory, and no CRL file is its issuer's)")


def test_reason_for_a_damaged_multipart(result_of, person, openssl):
    signed = openssl.sign_mail(TEXT, person(ALICE))
    unclosed = signed[:signed.rindex(b"\n--") + 1]

    assert result_of(unclosed) == "smime=neutral (the multipart lacks its closing boundary)"


def test_reason_for_a_fixed_limit(result_of, person, openssl):
    content = b"Content-Type: text/plain" + b";\r\n a=b" * 300 + b"\r\n\r\nText\r\n"
    result = result_of(wrap_opaque(openssl.sign(content, person(ALICE)), "signed-data"))

    assert result == ("smime=neutral (a Content-Type has more than 256 parameters or 8 open comments, "
                      "which no policy key raises)")
