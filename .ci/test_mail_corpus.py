"""Sends the mails of ../shared/mail through Postfix, with the checks of tests/rig/edge_case_checks.py."""


import pytest

from tests.rig import edge_case_checks
from tests.rig.environment import ROOT
from tests.rig.mail import ALICE, BOB, CAROL
from tests.rig.profiles import GOST, INTL

CORPUS = ROOT.parent / "shared/mail"
MAILS = {path.stem: path.read_bytes() for path in sorted(CORPUS.glob("*.eml"))}

each_mail = pytest.mark.parametrize("kind", MAILS)
# MIME is handled alike in every profile, so two are enough.
each_profile = pytest.mark.parametrize("profile", [INTL, GOST], ids=str)


def test_corpus_is_whole():
    assert len(MAILS) >= 32


@each_mail
@each_profile
def test_signing_gives_the_result_in_the_readme(kind, profile, site_a, person, peer):
    edge_case_checks.check_signing(kind, MAILS[kind], site_a, person(ALICE, profile), peer(profile.peer))


@each_mail
@each_profile
@pytest.mark.parametrize("sign", [False, True], ids=["unsigned", "signed"])
def test_content_is_the_same_after_encrypting_and_decrypting(kind, profile, sign, site_a, site_b, person,
                                                             peer):
    people = [person(address, profile) for address in (ALICE, BOB, CAROL)]
    edge_case_checks.check_round_trip(kind, MAILS[kind], site_a, site_b, *people, peer(profile.peer), sign)


@each_mail
def test_mail_that_no_rule_covers_is_left_alone(kind, site_a):
    edge_case_checks.check_passing(kind, MAILS[kind], site_a)
