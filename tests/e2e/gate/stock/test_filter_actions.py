"""A scanner that a FILTER action chooses sees every copy, after the lines of `init` or the check."""

import pytest

from tests.rig.command import WRONG_CALL
from tests.rig.mail import ALICE, ANNA, BOB, BORIS, CAROL, SECRET, TEXT, compose

ARTHUR = "arthur@a.example"

# The usual settings for Amavis. Each of the two transports stands for one of its ports.
TAGGED = """
for name in own foreign; do
    postconf -M "$name/unix=$name unix - - y - 2 smtp -o smtp_generic_maps="
    echo "/^/ FILTER $name:%scanner%" > $name.re
done
postconf -M '%other_listener%/inet=%other_listener% inet n - y - - smtpd -o smtpd_sender_restrictions='
postconf -P %other_listener%/inet/receive_override_options=no_unknown_recipient_checks,no_milters
postconf -e 'virtual_alias_maps=inline:{team@a.example=bob@b.example, desk@a.example=arthur@a.example}'
postconf -e "smtpd_sender_restrictions=check_sender_access regexp:$PWD/own.re, permit_mynetworks,\
 check_sender_access regexp:$PWD/foreign.re"
"""
ALIASES_LAST = TAGGED + "postconf -e receive_override_options=no_address_mappings"


@pytest.mark.parametrize("order, settings",
                         [("before", TAGGED), ("before", ALIASES_LAST), ("after", ALIASES_LAST)],
                         ids=["init", "init, aliases last", "check, aliases last"])
def test_scanner_sees_every_copy(order, settings, firm_with, person, openssl, opened):
    firm = firm_with(**{order: settings})
    if order == "after":
        status, told = firm.check()
        assert status == WRONG_CALL and "several copies skips FILTER foreign:" in told
        firm.settings.follow(told)
        firm.restart_postfix()
    assert "0 warnings" in firm.check()[1].splitlines()[-1]

    got = firm.receive(BOB, [ANNA, "desk@a.example"], compose(openssl.encrypt_mail(TEXT, person(ANNA)), BOB))

    seen = {to: each.data for each in firm.scanner.take() for to in each.recipients}
    assert sorted(got) == [ANNA, ARTHUR] and len(seen) == 2
    assert SECRET in seen[ANNA] and SECRET in got[ANNA].data
    assert all(b"X-Virus-Scanned" in each.data for each in got.values())

    got = firm.submit(ALICE, ["team@a.example", BORIS, CAROL], compose())

    assert opened(got[BOB]) == opened(got[BORIS]) == TEXT and SECRET in got[CAROL].data
    assert all(b"X-Virus-Scanned" in each.data for each in got.values())
    for listener, name in (firm.postfix.reinject, "own"), (firm.postfix.reinject_inbound, "foreign"):
        assert firm.settings.shell(f"postconf -Ph {listener}/inet/content_filter").startswith(name)
