"""The gate signs for a connector as the entry pass would, although it does not see the connector itself."""

import pytest

from tests.rig.mail import ALICE, BOB, CAROL, MALLORY, TEXT, compose, is_signed, rule, section
from tests.rig.profiles import GOST

pytestmark = pytest.mark.mta("postfix")

TEAM, CONNECTOR = "team@a.example", "127.0.1.5"
OURS = "X-OriginatorOrg: a.example\r\n"
SECTIONS = (section("submitter cloud", networks=CONNECTOR, header=OURS.strip(), may_sign="*@a.example")
            + section("submitter exchange", logins="svc", may_sign="*@a.example")
            + rule("bank", to=BOB, sign="required", encrypt="required"))


@pytest.fixture
def site(tuned_site):
    return tuned_site("a.example", gate=True,
                      postfix=f"virtual_alias_maps = inline:{{ {{{TEAM} = {BOB}, {CAROL}}} }}")


def test_alias_member_gets_a_signature_only_on_the_connectors_own_mail(site, person, openssl):
    site.start_gateway(SECTIONS, [person(ALICE), person(MALLORY)], [person(BOB)])

    def inner(sender=ALICE, author=ALICE, extra=OURS, source=CONNECTOR, login=None):
        outcome = site.receive(sender, [TEAM], compose(author=author, extra=extra), login, source=source)
        return openssl.decrypt_mail(outcome.copy_for(BOB), person(BOB))

    for signed in (inner(), inner(extra="", source="127.0.0.1", login="svc"),
                   inner(sender="", extra=OURS + "Auto-Submitted: auto-replied\r\n")):
        assert openssl.verify_mail(signed, person(ALICE).root) == TEXT
    assert inner(extra="X-OriginatorOrg: m.example\r\n") == TEXT
    assert inner(author=MALLORY) == TEXT


def test_only_the_alias_member_who_reads_it_gets_a_national_signature(site, person):
    site.start_gateway(rule(sign="if-possible"), [person(ALICE, GOST)], [person(BOB, GOST)],
                       settings={"national_signatures": "known-readers"})

    outcome = site.submit(ALICE, [TEAM], compose())

    assert is_signed(outcome.copy_for(BOB)) and not is_signed(outcome.copy_for(CAROL))
