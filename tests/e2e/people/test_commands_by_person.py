"""`check` and the commands for partners know a person by each address."""

import json
import re

from tests.rig.cert_learning import signed_by
from tests.rig.command import REFUSED, fails, sealgate
from tests.rig.mail import ALICE, BOB, BORIS, rule
from tests.rig.people import TEAM, filtered, warnings


def test_alias_finds_what_is_pending_but_approves_nothing(policy, person):
    firm = policy(trust=[person(BOB).root])
    for address in BOB, BORIS:
        mail = signed_by(person(address, algorithm="p256", issuer="Other CA"), author=address)
        filtered(firm, address, ALICE, mail, "--inbound")

    def pending(*which):
        return len(json.loads(sealgate("cert", "pending", "-c", firm, "--json", *which))["certificates"])

    assert [pending(alias) for alias in ("bob+x@b.example", "bob@b-old.example", "banker@a.example",
                                         "all@a.example")] == [1, 1, 1, 0]
    assert f"its mail goes to {BOB}" in fails(REFUSED, "cert", "approve", "-c", firm, "banker@a.example")
    sealgate("cert", "pending", "-c", firm, "--discard", "bob+x@b.example")
    assert (pending(BOB), pending()) == (0, 1)


def test_check_misses_a_certificate_only_if_the_person_has_none(policy, person):
    to = f"bob+x@b.example, bob@b-old.example, banker@a.example, boris+x@b.example, {TEAM}"
    rules = rule(to=to, encrypt="required")
    gate = {"gate": "127.0.0.1:10028", "reinject": "127.0.0.1:10026"}

    def missed(**settings):
        return re.findall(r"to (\S+), who has no", warnings(policy(rules, peers=[person(BOB)], **settings)))

    assert missed() == ["boris+x@b.example", TEAM]
    assert missed(**gate) == ["boris+x@b.example"]
