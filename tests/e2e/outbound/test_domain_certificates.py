"""Recipients under one domain certificate share a copy, and that reveals no Bcc recipient."""

import pytest

from tests.peers.framing import unwrap
from tests.peers.peer import PeerRefusal
from tests.rig.cms.fields import Envelope
from tests.rig.mail import ALICE, BOB, BORIS, CAROL, DAVE, ENCRYPT, TEXT, compose, section

MEMBERS = [f"member{number}@b.example" for number in range(40)]
CHRIS = "chris@c.example"


@pytest.fixture
def keys(site_a, person):
    """b.example and c.example have domain certificates. Bob and Dave have their own."""
    found = {name: person(f"gateway@{name}.example") for name in "bc"}
    domains = "".join(section(f"peer {name}", cert=each.cert, addresses=f"*@{name}.example")
                      for name, each in found.items())
    site_a.start_gateway(domains + ENCRYPT, peers=[person(BOB), person(DAVE)])
    return {**found, BOB: person(BOB), DAVE: person(DAVE)}


def readers(mail, keys, openssl):
    """The keys that open the mail. It must name no others."""
    found = []
    for name, key in keys.items():
        try:
            assert openssl.decrypt_mail(mail, key) == TEXT
            found.append(name)
        except PeerRefusal:
            pass
    assert len(Envelope(unwrap(mail)[0]).recipients.parts) == len(found)
    return found


def original(outcome):
    [found] = [each for each in outcome.deliveries if f"id {outcome.reply.queue_id}".encode() in each.data]
    return found


def test_forty_members_of_a_list_share_one_copy(keys, site_a, openssl):
    outcome = site_a.submit(ALICE, MEMBERS, compose(to="list@a.example"))

    assert sorted(to for each in outcome.deliveries for to in each.recipients) == sorted(MEMBERS)
    assert len({each.data.partition(b"\r\n\r\n")[2] for each in outcome.deliveries}) == 1
    assert readers(outcome.copy_for(MEMBERS[-1]), keys, openssl) == ["b"]


@pytest.mark.parametrize("order", [1, -1], ids=["forwards", "backwards"])
def test_copy_names_no_key_that_only_a_hidden_recipient_has(order, keys, site_a, openssl):
    everyone = [MEMBERS[0], BOB, CAROL, CHRIS, BORIS, DAVE][::order]

    outcome = site_a.submit(ALICE, everyone, compose(to=f"{BORIS}, {DAVE}"))

    assert sorted(sorted(each.recipients) for each in outcome.deliveries) == [
        [BOB], [BORIS, DAVE, MEMBERS[0]], [CAROL, CHRIS]]
    assert [readers(outcome.copy_for(to), keys, openssl) for to in (DAVE, BOB, CAROL)] == [
        ["b", DAVE], [BOB], ["c"]]
    assert DAVE in original(outcome).recipients


def test_hidden_domain_is_not_named_to_a_colleague_with_an_own_certificate(keys, site_a, openssl):
    outcome = site_a.submit(ALICE, [BORIS, BOB], compose(to=BOB))

    assert [readers(outcome.copy_for(to), keys, openssl) for to in (BOB, BORIS)] == [[BOB], ["b"]]
