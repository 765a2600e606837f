"""Verifying CAdES signatures by section III of order 1236/5/453: valid, invalid or not yet decidable.

The tests build the signatures themselves, without sealgate.
"""

import hashlib

import pytest

from tests.peers.der import oid
from tests.rig.cms.builder import (DATA, PRIVATE_TYPE, SIGNING_TIME, attribute, certificate, octets,
                                   primitive, sequence, set_of)
from tests.rig.cms.cades import (CERTIFICATE_REFERENCES, CERTIFICATE_VALUES, CONTENT_TIME_STAMP, EXPIRY,
                                 INVALID, POLICY, POLICY_OID, POLICY_TEXT, SIGNING_CERTIFICATE,
                                 STATUS_REFERENCES, STATUS_VALUES, THEN, TIME_STAMP, UNDECIDED, Signature,
                                 World, moment, status_values)
from tests.rig.cms.fields import PKCS9
from tests.rig.command import key_of, sealgate
from tests.rig.mail import BOB, OTHER_TEXT, TEXT
from tests.rig.pki.backdated_ca import ANSWERS, HOUR, PKIX, STAMPS, UTF8_STRING, extension, iso_time, utc_time
from tests.rig.pki.revocation_ca import DAY, stamp
from tests.rig.pki.timestamp_authority import (SIGNING_CERTIFICATE_V2, issuer_and_serial, signed_by_hand,
                                               signing_certificate)
from tests.rig.profiles import DSTU

SOURCES = pytest.mark.parametrize("source", ["crl", "ocsp"])


@pytest.mark.parametrize("name, digest", [(SIGNING_CERTIFICATE, "sha1"), (SIGNING_CERTIFICATE_V2, "sha256")],
                         ids=["v1", "v2"])
def test_signing_certificate_must_be_the_signers(name, digest, world):
    own, twin = certificate(world.alice), certificate(world.ca.certify(world.pen))

    def naming(hashed, numbered):
        named = sequence(octets(hashlib.new(digest, hashed.encode()).digest()), issuer_and_serial(numbered))
        return signed_by_hand(world.pen, world.alice, TEXT, [attribute(name, sequence(sequence(named)))])

    assert world.accepts(naming(own, own), "--cades", "bes")
    for wrong in (naming(twin, own), naming(own, twin)):
        assert INVALID in world.refusal(wrong)


def test_policy_is_checked_by_name_and_hash(world):
    notice = sequence(oid(f"{PKCS9}.16.5.2"), sequence(primitive(UTF8_STRING, 'Згода "так"'.encode())))
    signature = world.bes(attribute(POLICY, sequence(
        oid(POLICY_OID), sequence(*world.pen.digest(POLICY_TEXT)), sequence(notice))))
    demand = ("--policy", POLICY_OID, "--policy-file")

    assert world.accepts(signature, "--cades", "epes", *demand, world.file("policy", POLICY_TEXT))
    assert world.report(signature)["policy_notice"] == 'Згода "так"'
    assert INVALID in world.refusal(signature, *demand, world.file("policy", b"We do not.\n"))
    assert POLICY_OID in world.refusal(signature, "--policy", PRIVATE_TYPE)
    assert "policy" in world.refusal(world.bes(), "--policy", POLICY_OID)
    assert world.accepts(world.bes(attribute(POLICY, sequence(oid(POLICY_OID)))), "--policy", POLICY_OID)


def test_lower_level_than_demanded_is_refused(world):
    with_references = world.x_long(world.status("crl")).put(CERTIFICATE_VALUES).put(STATUS_VALUES)

    for signature, level, title in [(world.bes(), "epes", "EPES"), (world.bes(), "t", "CAdES-T"),
                                    (world.stamped(), "c", "CAdES-C"), (with_references, "x-long", "X Long")]:
        assert title in world.refusal(signature, "--cades", level)


def test_token_that_is_foreign_or_forged_makes_the_signature_invalid(world):
    tsa, signature = world.tsa, world.bes()
    good, forged, redated = (tsa.stamp(signature.value.octets, -HOUR) for _ in range(3))
    Signature(forged).value.damage()
    info = Signature(redated).body[2][1][0]
    info.octets = info.octets[:-15] + stamp(THEN).encode()

    assert world.accepts(signature.put(TIME_STAMP, good), "--cades", "t")
    for tokens in ([tsa.stamp(TEXT)], [good, tsa.stamp(TEXT)], [forged], [redated], [octets(b"token")],
                   [tsa.stamp(signature.value.octets, content_type=DATA)],
                   [tsa.stamp(signature.value.octets, named=world.alice)]):
        assert INVALID in world.refusal(signature.put(TIME_STAMP, *tokens))
    assert world.report(signature)["outcome"] == INVALID
    assert world.accepts(world.bes(attribute(CONTENT_TIME_STAMP, tsa.stamp(TEXT))))
    assert INVALID in world.refusal(world.bes(attribute(CONTENT_TIME_STAMP, tsa.stamp(OTHER_TEXT))))


def test_untrusted_token_proves_nothing_and_does_no_harm(world):
    pen, expired = world.tsa.pen, world.expired()
    assert world.accepts(world.stamped(expired))

    for lies in [{"holder": world.new_ca("other").certify(pen, extensions=[STAMPS])},
                 {"holder": world.ca.certify(pen)},
                 {"holder": world.ca.certify(pen, extensions=[ANSWERS])},
                 {"holder": world.ca.certify(pen, end=EXPIRY, extensions=[STAMPS])},
                 {"holder": world.ca.certify(pen, start=-DAY, extensions=[STAMPS])},
                 {"carried": []}]:
        current = world.stamped(**lies)
        report = world.report(current)
        assert (report["outcome"], report["level"], report["proven_time"]) == ("valid", "bes", None), lies
        assert report["time_stamp"]
        assert "time-stamp" in world.refusal(current, "--cades", "t")
        assert "expired" in world.refusal(world.stamped(expired, **lies))
    assert world.accepts(world.stamped(expired, carried=[]), "--cert", world.tsa.holder.cert)


def test_token_of_a_revoked_authority_proves_nothing(world):
    signature = world.x_long(world.status("ocsp", expired := world.expired()), expired)
    assert world.accepts(signature, "--online")
    world.ca.revoke(world.tsa.holder)

    assert "revoked" in world.refusal(signature, "--online")


def test_only_a_signature_time_stamp_within_the_validity_moves_the_time(world):
    expired = world.expired()

    for claim in (attribute(SIGNING_TIME, utc_time(THEN)),
                  attribute(CONTENT_TIME_STAMP, world.tsa.stamp(TEXT, THEN))):
        assert "expired" in world.refusal(world.bes(claim, signer=expired))
    assert INVALID in world.refusal(world.stamped(expired, at=EXPIRY + HOUR))
    assert "valid" in world.refusal(world.stamped(world.ca.certify(world.pen, start=-DAY, end=-HOUR)))


def test_earliest_trusted_token_gives_the_time(world):
    signature = world.bes(signer=world.expired())
    value, unfit = signature.value.octets, world.ca.certify(world.tsa.pen)
    signature.put(TIME_STAMP, world.tsa.stamp(value), world.tsa.stamp(value, moment()),
                  world.tsa.stamp(value, moment(-DAY), holder=unfit))

    report = world.report(signature)

    assert (report["outcome"], report["proven_time"], report["time_stamp"]) == (
        "valid", iso_time(moment()), iso_time(moment(-DAY)))


@SOURCES
def test_revocation_counts_up_to_the_second_of_the_time_stamp(source, world):
    expired = world.expired()

    def revoked(reason, later):
        world.ca.revoke(expired, reason, moment(later))
        return world.x_long(world.status(source, expired, THEN + DAY, THEN + 2 * DAY), expired, at=moment())

    assert world.accepts(revoked("keyCompromise", 1), "--cades", "x-long")
    for signature in (revoked("keyCompromise", 0), revoked("superseded", -HOUR),
                      revoked("holdInstruction,holdInstructionReject", -HOUR),
                      revoked(f"keyTime,{stamp(moment(-HOUR))}", HOUR)):
        assert INVALID in world.refusal(signature)


def test_good_value_does_not_hide_a_revocation_that_the_verifier_knows(world):
    signature = world.x_long(world.status("ocsp", start=THEN - HOUR))
    world.ca.revoke(world.alice, at=THEN + HOUR)
    later = ("--crl", world.file("later", world.ca.crl()))
    assert world.accepts(signature, *later) and world.accepts(signature, "--online")
    assert "revoked" in world.refusal(world.bes(), *later)

    world.ca.revoke(world.alice, at=THEN - 60)

    assert INVALID in world.refusal(signature, "--crl", world.file("earlier", world.ca.crl()))
    assert INVALID in world.refusal(signature, "--online")


def test_intermediate_that_was_revoked_before_the_time_stamp_takes_the_signature_along(world):
    middle = world.new_ca("middle", parent=world.ca)
    signature = world.stamped(middle.certify(world.pen, "ocsp"))
    options = ("--online", "--cert", middle.signer.cert)

    world.ca.revoke(middle.signer, at=THEN + HOUR)
    assert world.accepts(signature, *options)
    world.ca.revoke(middle.signer, at=THEN - HOUR)
    assert INVALID in world.refusal(signature, *options)


@SOURCES
def test_status_must_speak_of_the_time_stamp_and_outlast_the_grace_period(source, world):
    expired, grace = world.expired(), ("--grace", "1h")

    def issued(start):
        return world.x_long(world.status(source, expired, start, start + DAY), expired)

    current, soon, late = issued(THEN - HOUR), issued(THEN + HOUR - 60), issued(THEN + HOUR + 60)
    assert world.accepts(current) and world.accepts(soon) and world.accepts(late, *grace)
    for signature, options in [(current, grace), (soon, grace), (issued(THEN - 2 * DAY), ()),
                               (issued(EXPIRY + DAY), ())]:
        assert UNDECIDED in world.refusal(signature, *options)


def test_after_expiry_c_needs_status_and_t_only_where_status_is_checked(world):
    expired = world.expired()
    crl = world.status("crl")
    old, stamped = ("--crl", world.file("old", crl.encode())), world.stamped(expired)
    new = ("--crl", world.file("new", world.ca.crl()))
    with_references = world.x_long(crl, expired).put(CERTIFICATE_VALUES).put(STATUS_VALUES)

    assert world.accepts(stamped, "--cades", "t") and world.accepts(stamped, *old, *new)
    assert UNDECIDED in world.refusal(stamped, *new)
    assert world.accepts(with_references, "--cades", "c", *old, *new)
    assert UNDECIDED in world.refusal(with_references)
    report = world.report(with_references)
    assert (report["level"], report["outcome"]) == ("c", UNDECIDED) and "status" in report["reason"]


@SOURCES
def test_references_and_values_must_agree(source, world):
    expired = world.expired()
    whole = world.x_long(world.status(source, expired), expired).encode()
    another = world.status(source, expired, THEN + HOUR)
    assert world.accepts(whole, "--cades", "x-long")

    for change in (lambda each: each[CERTIFICATE_REFERENCES][0][0].damage(),
                   lambda each: each[CERTIFICATE_REFERENCES][0][1].damage(),
                   lambda each: each[STATUS_REFERENCES][0].damage(),
                   lambda each: each.put(STATUS_VALUES, status_values(another)),
                   lambda each: each.put(STATUS_VALUES, octets(b"values")),
                   lambda each: each.put(CERTIFICATE_VALUES, sequence(octets(b"certificate")))):
        change(signature := Signature(whole))
        assert INVALID in world.refusal(signature)
    assert world.report(Signature(whole).put(STATUS_VALUES, sequence()))["outcome"] in (INVALID, UNDECIDED)
    assert "expired" in world.refusal(Signature(whole).put(TIME_STAMP))


def test_forged_or_foreign_value_gives_no_status(world):
    expired = world.expired()
    answer, crl = world.status("ocsp", expired), world.status("crl")
    by_the_signer = world.pen.seal(answer[0])
    answer.damage()
    crl.damage()

    for status in (answer, crl, by_the_signer, world.status("ocsp", world.alice)):
        assert "status" in world.refusal(world.x_long(status, expired))


def test_root_among_the_values_is_not_trusted(world):
    signature = world.x_long(world.status("ocsp"))
    world.root = world.new_ca("other").signer.cert

    assert "not trusted" in world.refusal(signature)


def test_root_may_have_the_critical_extensions_of_the_national_one_and_no_other(world):
    national = [extension("2.5.29.32", sequence(sequence(oid("1.2.804.2.1.1.1.2.2"))), True),
                extension(f"{PKIX}.1.3", sequence(sequence(oid("1.2.804.2.1.1.1.2.1"))), True)]
    known = world.new_ca("known", extensions=national)
    unknown = world.new_ca("unknown", extensions=[*national, extension(PRIVATE_TYPE, sequence(), True)])
    good, bad = (ca.certify(world.pen, extensions=national) for ca in (known, unknown))

    assert world.accepts(world.bes(signer=good), "--ca", good.root)
    assert "critical" in world.refusal(world.bes(signer=bad), "--ca", bad.root)


def test_dstu_signs_at_bes_unasked_and_every_signer_must_pass(tmp_path, server, person):
    world = World(tmp_path, server, person, DSTU, "crl")
    signature = Signature(sealgate("sign", *key_of(world.alice), "--format", "der", stdin=TEXT))
    assert world.accepts(signature, "--cades", "bes")
    assert signature[SIGNING_CERTIFICATE_V2] == signing_certificate(world.pen, world.alice)[1][0]

    bob = world.ca.certify(pen := world.pen_of(BOB), end=EXPIRY)
    other = Signature(signed_by_hand(pen, bob, TEXT, [signing_certificate(pen, bob)]))
    signature.body[-1] = set_of(signature.signer, other.signer)
    assert "expired" in world.refusal(signature, "--cert", bob.cert)
