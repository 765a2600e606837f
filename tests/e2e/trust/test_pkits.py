"""NIST's Public Key Interoperability Test Suite, with its default settings: any policy is acceptable, and
none is demanded. Debian's python3-cryptography-vectors has the files."""

from pathlib import Path

import pytest

from tests.peers.framing import parse
from tests.rig.command import REFUSED, fails, sealgate

PKITS = Path("/usr/lib/python3/dist-packages/cryptography_vectors/x509/PKITS_data")
NAMES = sorted(path.stem.removeprefix("Signed") for path in (PKITS / "smime").iterdir())

# Some names do not say whether the test is valid. Of those, these are invalid (sections 4.4.1 and 4.8), and
# the others are valid.
ALSO_INVALID = {"MissingCRLTest1", *(f"DifferentPoliciesTest{number}" for number in (4, 5, 7, 8, 9, 12))}
VALID_BUT_REFUSED = {
    "ValidDSAParameterInheritanceTest5": "dsaEncryption",  # OpenSSL 3 reads no key without its parameters
    "ValidcRLIssuerTest30": "CRL path",  # the CRL's issuer is covered only by that same CRL
}


def test_suite_is_whole():
    assert len(NAMES) == 224 and {*ALSO_INVALID, *VALID_BUT_REFUSED} <= {*NAMES}


@pytest.mark.parametrize("name", NAMES)
def test_message_has_its_expected_result(name, tmp_path):
    mail, crls = PKITS / "smime" / f"Signed{name}.eml", tmp_path / "crls.p7b"
    crls.write_bytes(parse(mail.read_bytes()).get_payload(1).get_payload(decode=True))
    verify = ("verify", "--ca", PKITS / "certs/TrustAnchorRootCertificate.crt", "--crl", crls,
              "--at", "2020-01-01", *["--allow-weak"] * ("DSA" in name), mail)

    if name in VALID_BUT_REFUSED:
        assert VALID_BUT_REFUSED[name] in fails(REFUSED, *verify)
    elif name.startswith("Invalid") or name in ALSO_INVALID:
        assert ("certificate policy" in fails(REFUSED, *verify)) == ("Polic" in name)
    else:
        assert sealgate(*verify).endswith(b"This is a sample signed message.\r\n")
