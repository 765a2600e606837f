"""A rule's variants change the format of outgoing mail, only for the recipients of that rule."""

import pytest

from tests.peers.bouncy_castle import BouncyCastle
from tests.peers.framing import unwrap
from tests.peers.openssl import OpenSsl
from tests.rig.cms.fields import KEY_AGREEMENT, KEY_ID, Envelope, Signed
from tests.rig.mail import ALICE, BOB, BORIS, CAROL, TEXT, compose, rule
from tests.rig.profiles import GM, GOST, INTL, PKCS1, SM, SM_35275


def marks(envelope, signed):
    """The ways in which a signed and encrypted mail differs from the default format."""
    [recipient] = envelope.recipients.parts
    agrees = recipient.tag == KEY_AGREEMENT
    transport = None if agrees else recipient[2][0].value()
    shown = {
        "signer by key": signed.signer_id.tag == KEY_ID,
        "recipient by key": recipient[1].tag == KEY_ID,
        "no attributes": not signed.attributes,
        "PSS": signed.algorithm[0].value() == f"{PKCS1}.10",
        "OAEP": transport == f"{PKCS1}.7",
        "agreement": agrees,
        "SM2 key exchange": transport == f"{GM}.1.301.2",
        "SM4 without a mode": envelope.cipher[0].value() == f"{GM}.1.104",
    }
    return {mark for mark, is_shown in shown.items() if is_shown}


@pytest.mark.parametrize("profile, variant, reader, expected", [
    (INTL, "key-id", OpenSsl, ["signer by key", "recipient by key"]),
    (INTL, "no-attributes", OpenSsl, ["no attributes"]),
    (INTL, "pss", OpenSsl, ["PSS"]),
    (INTL, "oaep", OpenSsl, ["OAEP"]),
    (INTL, "pss, oaep, kari", OpenSsl, ["PSS", "OAEP"]),
    (GOST, "kari", BouncyCastle, ["agreement"]),
    (SM, "no-attributes", BouncyCastle, ["no attributes"]),
    (SM_35275, "gmssl", BouncyCastle, ["SM2 key exchange"]),
    (SM_35275, "cfca", BouncyCastle, ["recipient by key", "SM4 without a mode"]),
], ids=lambda value: "" if isinstance(value, (list, type)) else str(value))
def test_variant_shapes_the_copy_of_its_rule_and_no_other(profile, variant, reader, expected, site_a, person,
                                                          peer):
    alice, bob, carol = (person(address, profile) for address in (ALICE, BOB, CAROL))
    both = {"sign": "required", "encrypt": "required", "profile": profile}
    site_a.start_gateway(rule("special", to=BOB, variant=variant, **both) + rule("usual", **both), [alice],
                         [bob, carol])

    outcome = site_a.submit(ALICE, [BOB, CAROL], compose(to=f"{BOB}, {CAROL}"))

    for recipient, wanted in ((bob, expected), (carol, [])):
        wire = outcome.copy_for(recipient.address)
        inner = peer(reader).decrypt_mail(wire, recipient)
        assert peer(reader).verify_mail(inner, alice.root) == TEXT
        assert marks(Envelope(unwrap(wire)[0]), Signed(unwrap(inner)[0])) == {*wanted}


@pytest.mark.parametrize("action", ["sign", "encrypt"])
@pytest.mark.parametrize("special", [{"profile": "sm-35275"}, {"variant": "key-id"}], ids=str)
def test_only_recipients_who_need_the_same_form_share_a_copy(action, special, site_a, person):
    everyone, demand = [BOB, BORIS, CAROL], {action: "required"}
    rules = [rule("bob", to=BOB, **demand, **special), rule("boris", to=BORIS, **demand, **special),
             rule("usual", **demand)]
    site_a.start_gateway("".join(rules), [person(ALICE, SM)], [person(each, SM) for each in everyone])

    outcome = site_a.submit(ALICE, everyone, compose(to=", ".join(everyone)))

    assert sorted(sorted(each.recipients) for each in outcome.deliveries) == [[BOB, BORIS], [CAROL]]
    fields = Signed if action == "sign" else Envelope
    ours, usual = (fields(unwrap(outcome.copy_for(each))[0]) for each in (BOB, CAROL))
    assert (ours.type, ours.version) != (usual.type, usual.version)
