"""Sends valid mail that is difficult to sign or encrypt through the MTA."""

import pytest

from tests.rig import edge_case_checks
from tests.rig.edge_case_mails import MAILS
from tests.rig.mail import ALICE, BOB, CAROL

pytestmark = pytest.mark.parametrize("kind", MAILS)


def test_signature_survives_relays_and_covers_the_same_content(kind, site_a, person, openssl):
    edge_case_checks.check_signing(kind, MAILS[kind], site_a, person(ALICE), openssl)


@pytest.mark.parametrize("sign", [False, True], ids=["unsigned", "signed"])
def test_content_is_the_same_after_encrypting_and_decrypting(kind, sign, site_a, site_b, person, openssl):
    edge_case_checks.check_round_trip(kind, MAILS[kind], site_a, site_b, *map(person, (ALICE, BOB, CAROL)),
                                      openssl, sign)


def test_mail_that_no_rule_covers_is_left_alone(kind, site_a):
    edge_case_checks.check_passing(kind, MAILS[kind], site_a)
