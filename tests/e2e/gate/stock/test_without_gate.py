"""The other tests can fail: the same firm has these faults if the gate is taken out."""

import pytest

from tests.rig.mail import ALICE, ANNA, BOB, CAROL, DAVE, SECRET, compose, verdict


@pytest.mark.parametrize("recipient", ["team@a.example", "board@a.example", "news@a.example",
                                       "canonical@c.example", "generic@c.example", "redirected@c.example"])
def test_plaintext_reaches_the_bank(recipient, firm_without_gate):
    assert SECRET in firm_without_gate.submit(ALICE, [recipient], compose())[BOB].data


def test_forged_verdict_arrives_if_postfix_skips_the_milter(firm_without_gate):
    forged = "Authentication-Results: mx.a.example; smime=pass\r\n"
    mail = compose(author=DAVE, subject="pass by", extra=forged)

    assert verdict(firm_without_gate.receive(DAVE, [ANNA], mail)[ANNA].data) == "pass"


def test_hold_keeps_only_one_copy(firm_without_gate):
    assert list(firm_without_gate.submit("alice+hold@a.example", [BOB, CAROL], compose(), held=1)) == [CAROL]
