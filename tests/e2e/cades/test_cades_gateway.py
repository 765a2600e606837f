"""Long-term signatures (CAdES) in mail that goes through Postfix."""

import pytest

from tests.peers.framing import unwrap, wrap_opaque
from tests.rig.cms.cades import (POLICY_OID, POLICY_TEXT, POLICY_URI, THEN, TIME_STAMP, UNDECIDED, Signature,
                                 World, moment)
from tests.rig.mail import ALICE, BOB, TEXT, as_sent, assert_refused, compose, rule, values, verdict
from tests.rig.pki.backdated_ca import HOUR, iso_time
from tests.rig.pki.timestamp_authority import REJECTED, reply
from tests.rig.profiles import DSTU, SHA2

HARD = {"revocation": "hard"}


def long_term(world, level="x-long", sign="required", **keys):
    return rule(sign=sign, cades=level, timestamp_authority=world.tsa.url, **keys)


def receive(site, signature):
    return site.receive(ALICE, [BOB], compose(wrap_opaque(signature.encode(), "signed-data"))).copy_for(BOB)


def test_rule_makes_x_long_which_the_other_side_names(world, site_a, site_b, openssl):
    sending = site_a.start_gateway(
        long_term(world, signature_policy=POLICY_OID, signature_policy_uri=POLICY_URI,
                  signature_policy_file=world.file("policy", POLICY_TEXT), timestamp_digest="sha384"),
        [world.alice], settings=HARD)
    receiving = site_b.start_gateway(trust=[world.root])

    sent = as_sent(site_a.submit(ALICE, [BOB], compose()).copy_for(BOB))
    delivered = site_b.receive(ALICE, [BOB], sent).copy_for(BOB)

    report = world.report(sent)
    assert (report["level"], report["policy"], report["policy_uri"]) == ("x-long", POLICY_OID, POLICY_URI)
    assert world.accepts(sent, "--policy", POLICY_OID, "--policy-file", world.folder / "policy")
    assert openssl.verify_mail(sent, world.root) == TEXT
    assert world.tsa.requests[-1][1][0][0].value() == f"{SHA2}.2"
    assert verdict(delivered) == "pass"
    assert all(words in values(delivered, "Authentication-Results")[0]
               for words in ("X Long", report["proven_time"]))
    for milter in (sending, receiving):
        milter.wait_for(f"cades=x-long time={report['proven_time']}")


@pytest.mark.parametrize("sign", ["required", "if-possible"])
def test_failing_authority_defers_until_it_is_back(sign, world, site_a):
    site_a.start_gateway(long_term(world, "t", sign), [world.alice])

    for answer in (lambda request: (503, ""), lambda request: reply(None, REJECTED),
                   lambda request: world.tsa.by_hand(request, nonce=None)):
        world.tsa.answer = answer
        assert_refused(site_a.submit(ALICE, [BOB], compose()), "4", "time-stamp")
    world.tsa.answer = world.tsa.by_openssl
    cms, _ = unwrap(site_a.submit(ALICE, [BOB], compose()).copy_for(BOB))
    assert TIME_STAMP in Signature(cms).attributes()
    world.server.close()
    assert_refused(site_a.submit(ALICE, [BOB], compose()), "4", "time-stamp")


def test_missing_status_defers_x_long_even_where_status_is_optional(world, server, site_a):
    server.routes["/ca/ocsp"] = lambda request: (503, "")
    site_a.start_gateway(long_term(world, sign="if-possible"), [world.alice], settings={"revocation": "soft"})

    assert_refused(site_a.submit(ALICE, [BOB], compose()), "4", "status")


@pytest.mark.parametrize("revocation", ["off", "soft"])
def test_x_long_passes_offline_after_expiry_unless_revoked_before_its_time_stamp(revocation, world, site_b):
    expired = world.expired()
    good = world.x_long(world.status("ocsp", expired), expired, at=moment())
    world.ca.revoke(expired, at=THEN - HOUR)
    revoked = world.x_long(world.status("ocsp", expired), expired)
    world.server.close()
    site_b.start_gateway(trust=[world.root], settings={"revocation": revocation})

    delivered = receive(site_b, good)

    assert verdict(delivered) == "pass"
    assert iso_time(moment()) in values(delivered, "Authentication-Results")[0]
    assert verdict(receive(site_b, revoked)) == "fail"
    assert verdict(receive(site_b, good.put(TIME_STAMP))) == "policy"


def test_no_pass_while_the_grace_period_runs(world, site_b):
    site_b.start_gateway(trust=[world.root], settings={"grace_period": "1h"})
    early, late = (receive(site_b, world.x_long(world.status("ocsp", start=THEN + later)))
                   for later in (60, 2 * HOUR))

    assert (verdict(early), verdict(late)) == ("temperror", "pass")
    assert UNDECIDED in values(early, "Authentication-Results")[0]


def test_dstu_mail_passes_only_if_every_signer_does(tmp_path, server, person, site_b):
    world = World(tmp_path, server, person, DSTU, "crl")
    site_b.start_gateway(trust=[world.root])
    signature, other = world.bes(), world.bes(signer=world.expired())
    assert verdict(receive(site_b, signature)) == "pass"

    for index in (3, 4):  # the certificates and the signers
        signature.body[index].parts += other.body[index].parts

    assert verdict(receive(site_b, signature)) == "policy"
