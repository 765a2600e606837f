"""With smtp_generic_maps, mail takes the route that it takes without the gate, or the check says why not."""

import re

from tests.rig.command import DONE, WRONG_CALL
from tests.rig.environment import ROOT
from tests.rig.mail import ALICE, BOB, CAROL, SECRET, TEXT, compose

MAIL, MAX = compose(), "max@a.example"
GUIDE = (ROOT / "docs/guide/gate.md").read_text()
SHARED_DOMAIN = """
echo 'exchange.lan smtp:%exchange%' >> transport
printf 'max@exchange.lan max@a.example\\nalice@a.example alice@isp.example\\n' > generic
echo 'alice@a.example %partner%' > relayhosts
postconf -e 'virtual_alias_maps=inline:{max@a.example=max@exchange.lan}' \\
    smtp_generic_maps=texthash:$PWD/generic sender_dependent_relayhost_maps=texthash:$PWD/relayhosts
"""


def test_manuals_steps_keep_the_routes_of_a_domain_that_is_shared_with_exchange(firm_with, person, openssl,
                                                                                opened):
    firm = firm_with(SHARED_DOMAIN)
    status, told = firm.check()
    assert status == WRONG_CALL
    assert "max@exchange.lan gets the route for mydestination in place of smtp:" in told
    assert "looks up the mapped sender in sender_dependent_relayhost_maps" in told

    [transport] = re.findall(r"postconf -M 'exchange/.*", GUIDE)
    firm.administer(f"""
        grep exchange.lan generic > generic-exchange; sed -i /exchange.lan/d generic
        {transport.replace("hash:/etc/postfix", "texthash:%folder%/etc")}
        sed -i 's/^exchange.lan smtp:/exchange.lan exchange:/' transport
        echo 'alice@isp.example %partner%' >> relayhosts""")
    firm.edit_policy(r"(?m)^local_domains = ", "local_domains = exchange.lan, ")
    firm.stop_gateway()
    firm.start_gateway()
    firm.restart_postfix()

    status, told = firm.check()
    assert status == DONE and "postconf" not in told
    assert re.findall(r"warning: (.*?) in ", told) == ["the gate does not see the mapping"]
    got = firm.submit(ALICE, [MAX, CAROL, BOB], MAIL)
    assert {to: each.place for to, each in got.items()} == {MAX: "exchange", CAROL: "partner", BOB: "partner"}
    assert opened(got[BOB]) == TEXT
    got = firm.receive(BOB, [MAX], compose(author=BOB))
    assert got[MAX].place == "exchange" and SECRET in got[MAX].data


def test_map_that_is_added_after_init_is_applied_once(firm_with):
    firm = firm_with(after="postconf -e 'smtp_generic_maps=inline:{g1@c.example=g2@c.example, "
                           "g2@c.example=bob@b.example}'")

    assert list(firm.submit(ALICE, ["g1@c.example"], MAIL)) == ["g2@c.example"]
    assert "warning:" not in firm.check()[1]


def test_manuals_steps_that_remove_the_gate_restore_the_mapping_and_the_routes(firm_with, opened):
    firm = firm_with(SHARED_DOMAIN, ": this firm loses its gate")
    commands = re.search(r"(?s)# Removing the gate\n.*?```sh\n(.*?)```", GUIDE)[1]
    copies = f"{{{firm.postfix.reinject},{firm.postfix.reinject_inbound}}}"

    firm.administer("sed -i '/^gate =/d; /^without_certificate/d' %folder%/sealgate/sealgate.conf\n"
                    + commands.replace("127.0.0.1:10028", str(firm.postfix.gate))
                    .replace("127.0.0.1:1002{6,7}", copies))
    firm.stop_gateway()
    firm.start_gateway()
    firm.restart_postfix()

    got = firm.submit(ALICE, [MAX, CAROL, BOB], MAIL)
    assert {to: each.place for to, each in got.items()} == {MAX: "exchange", CAROL: "partner", BOB: "partner"}
    assert got[CAROL].sender == "alice@isp.example" and opened(got[BOB]) == TEXT
