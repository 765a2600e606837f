"""Sends the mails of ../shared/cases/reports through Postfix, and compares each result with mail.json."""

import json

import pytest

from tests.peers import gmime
from tests.peers.framing import parse
from tests.rig.environment import ROOT
from tests.rig.mail import ALICE, BOB, is_encrypted, verdict
from tests.rig.pki.certificates import Identity

CORPUS = ROOT.parent / "shared/cases/reports"
CASES = json.loads((CORPUS / "mail.json").read_text())


def identity(address):
    name, pki = address.partition("@")[0], CORPUS / "pki"
    return Identity(address, "rsa", pki / f"{name}.p8", pki / f"{name}.cer", pki / "ca.cer")


def leaves(mail):
    """The leaf parts of the mail, as Python's email package reads them."""
    return [gmime.Leaf(part.get_content_type(), part.get_filename(), part.get_payload(decode=True))
            for part in parse(mail).walk() if not part.is_multipart()]


# Each check gets the wanted value, the mail, and the leaf parts that a mail program finds in it.
CHECKS = {
    "verdict": lambda wanted, mail, found: verdict(mail) == wanted,
    "subject": lambda wanted, mail, found: parse(mail).get_all("Subject") == [wanted],
    "text": lambda wanted, mail, found: any(leaf.type.startswith("text/") and wanted.encode() in leaf.content
                                            for leaf in found),
    "bytes": lambda wanted, mail, found: bytes.fromhex(wanted) in [leaf.content for leaf in found],
    "filename": lambda wanted, mail, found: any((leaf.filename or "").startswith(wanted) for leaf in found),
}


def test_corpus_is_whole():
    assert len(CASES) >= 11


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_mail_gives_the_result_in_the_readme(case, site_a, site_b):
    if case.get("outbound"):
        site_a.start_gateway(case.get("policy", ""), [identity(ALICE)], [identity(BOB)])
    else:
        site_b.start_gateway(case.get("policy", ""), [identity(BOB)])
    send = site_a.submit if case.get("outbound") else site_b.receive

    *_, mail = [send(ALICE, [BOB], (CORPUS / name).read_bytes()).copy_for(BOB) for name in case["input"]]

    wanted = case.keys() - {"name", "kind", "input", "policy", "outbound", "or_unchanged"}
    assert wanted and not is_encrypted(mail)
    for key in wanted:
        assert CHECKS[key](case[key], mail, leaves(mail)), key
        assert CHECKS[key](case[key], mail, gmime.leaves(mail)), key
