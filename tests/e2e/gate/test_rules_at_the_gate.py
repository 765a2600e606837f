"""Header fields, exceptions, archives and domain certificates, for the recipients that an alias has."""

import pytest

from tests.peers.framing import unwrap
from tests.rig.cms.fields import Envelope
from tests.rig.mail import ALICE, ANNA, BOB, CAROL, SECRET, TEXT, body, compose, rule, section

pytestmark = pytest.mark.mta("postfix")

EVERYONE = "all@a.example"  # Bob, Carol and Anna


@pytest.mark.parametrize("condition, mark", [
    ({"subject": "*[secure]*"}, {"subject": "[secure] Payroll"}),
    ({"header": "Sensitivity: *confidential*"}, {"extra": "Sensitivity: Company-Confidential\r\n"})],
    ids=["subject", "header"])
def test_exception_for_our_domain_does_not_cover_the_outside_members_of_our_list(condition, mark, site,
                                                                                 person, openssl):
    archive = person("archive@a.example")
    site.start_gateway(rule(except_to="*@a.example", encrypt="required", also_encrypt_to=archive.cert,
                            **condition), peers=[person(BOB), person(CAROL)])

    outcome = site.submit(ALICE, [EVERYONE], compose(to=EVERYONE, **mark))

    for member in (BOB, CAROL):
        for reader in (person(member), archive):
            assert openssl.decrypt_mail(outcome.copy_for(member), reader) == TEXT
    assert SECRET in outcome.copy_for(ANNA)


def test_members_of_a_list_under_one_domain_certificate_share_a_copy(site, person, openssl):
    partner = person("gateway@b.example")
    site.start_gateway(section("peer group", cert=partner.cert, addresses="*@b.example, *@c.example")
                       + rule(except_to="*@a.example", encrypt="required"), trust=[partner.root])

    outcome = site.submit(ALICE, [EVERYONE], compose(to=EVERYONE))

    assert body(outcome.copy_for(BOB)) == body(outcome.copy_for(CAROL))
    assert len(Envelope(unwrap(outcome.copy_for(BOB))[0]).recipients.parts) == 1
    assert openssl.decrypt_mail(outcome.copy_for(CAROL), partner) == TEXT
