"""Making CAdES signatures and raising their level on the command line. All servers run on loopback."""

import hashlib

import pytest

from tests.peers import der
from tests.peers.framing import unwrap
from tests.peers.peer import PeerRefusal, run
from tests.rig.cms.builder import COUNTERSIGNATURE, certificate, octets, sequence
from tests.rig.cms.cades import (CERTIFICATE_REFERENCES, CERTIFICATE_VALUES, CONTENT_TIME_STAMP, EXPIRY,
                                 INVALID, POLICY, POLICY_OID, POLICY_TEXT, POLICY_URI, SIGNED,
                                 STATUS_REFERENCES, STATUS_VALUES, TIME_STAMP, Signature, World)
from tests.rig.command import REFUSED, WRONG_CALL, fails, key_of, sealgate
from tests.rig.mail import BOB, OTHER_TEXT, SECRET, TEXT, compose, flip, values
from tests.rig.pki.backdated_ca import ANSWERS, HOUR, STAMPS, YEAR, iso_time
from tests.rig.pki.timestamp_authority import REJECTED, SIGNING_CERTIFICATE_V2, issuer_and_serial, reply
from tests.rig.profiles import INTL, PROFILES, SHA2

REFERENCES, VALUES = {CERTIFICATE_REFERENCES, STATUS_REFERENCES}, {CERTIFICATE_VALUES, STATUS_VALUES}
UNSIGNED_AT = {"bes": set(), "epes": set(), "t": {TIME_STAMP}, "c": {TIME_STAMP, *REFERENCES},
               "x-long": {TIME_STAMP, *REFERENCES, *VALUES}}


def policy_options(world):
    document = world.file("policy", POLICY_TEXT)
    return "--policy", POLICY_OID, "--policy-uri", POLICY_URI, "--policy-file", document


def sha256(data):
    return hashlib.sha256(data).digest()


@pytest.mark.parametrize("level", UNSIGNED_AT)
def test_each_level_has_its_attributes_and_openssl_accepts_it(level, world, openssl):
    cms = world.sign(level, *policy_options(world) * (level == "epes"))

    assert set(Signature(cms).attributes()) == UNSIGNED_AT[level]
    assert world.accepts(cms, "--cades", level)
    report = world.report(cms)
    assert (report["level"], report["outcome"]) == (level, "valid")
    assert bool(report["proven_time"]) == bool(report["content_time_stamp"]) == bool(UNSIGNED_AT[level])
    assert openssl.call(cms, "-verify", "-cades", "-CAfile", world.root) == TEXT


def test_bes_of_openssl_is_accepted_and_a_plain_signature_is_no_bes(world, openssl):
    assert world.accepts(openssl.sign(TEXT, world.alice, how="-cades"), "--cades", "bes")
    assert world.accepts(openssl.sign(TEXT, world.alice, how="-cades -md sha384"), "--cades", "bes")

    plain = sealgate("sign", *key_of(world.alice), "--format", "der", stdin=TEXT)
    assert "BES" in world.refusal(plain, "--cades", "bes")
    with pytest.raises(PeerRefusal):
        openssl.call(plain, "-verify", "-cades", "-CAfile", world.root)


def test_signed_attributes_name_the_certificate_and_the_policy(world):
    cms, cert = world.sign("epes", *policy_options(world)), certificate(world.alice)

    *_, digest, issuer_serial = Signature(cms)[SIGNING_CERTIFICATE_V2][0][0]
    assert (digest.octets, issuer_serial) == (sha256(cert.encode()), issuer_and_serial(cert))
    name, (algorithm, digest), [(_, uri)] = Signature(cms)[POLICY].value()
    assert (name, uri.decode()) == (POLICY_OID, POLICY_URI)
    assert (algorithm[0], digest) == (f"{SHA2}.1", sha256(POLICY_TEXT))
    assert (world.report(cms)["policy"], world.report(cms)["policy_uri"]) == (POLICY_OID, POLICY_URI)


def test_openssl_accepts_both_tokens_for_their_own_data_alone(world):
    signature = Signature(world.sign("x-long"))

    def check(name, data):
        return run("openssl", "ts", "-verify", "-token_in", "-CAfile", world.root,
                   "-in", world.file("token", signature[name].encode()), "-data", world.file("data", data))

    assert b"OK" in check(CONTENT_TIME_STAMP, TEXT)
    assert b"OK" in check(TIME_STAMP, signature.value.octets)
    with pytest.raises(PeerRefusal):
        check(TIME_STAMP, TEXT)
    assert len({request[2].value() for request in world.tsa.requests}) == 2, "each has a nonce of its own"


def test_references_follow_the_chain_and_name_the_values(world, server):
    middle = world.new_ca("middle", parent=world.ca)
    cms = world.sign("x-long", "--cert", middle.signer.cert, signer=middle.certify(world.pen, "crl"))
    signature, chain = Signature(cms), [certificate(each.signer) for each in (middle, world.ca)]

    assert [(digest[1].octets, named) for digest, named in signature[CERTIFICATE_REFERENCES]] == [
        (sha256(cert.encode()), issuer_and_serial(cert)) for cert in chain]
    assert all(cert in signature[CERTIFICATE_VALUES].parts for cert in chain)
    of_signer, of_middle, of_root = signature[STATUS_REFERENCES]
    crls, answers = (kind[0].parts for kind in signature[STATUS_VALUES])
    assert (of_signer[0].tag, of_middle[0].tag, of_root.parts) == (0xa0, 0xa1, [])
    assert of_signer[0][0][0][0][0][1].octets in [sha256(crl.encode()) for crl in crls]
    assert of_middle[0][0][0][0][0].parts in [answer[0].parts[:2] for answer in answers]
    assert 0xa1 not in [part.tag for part in signature.body], "X Long has no crls field"
    server.hits.clear()
    assert world.accepts(cms, "--cades", "x-long", "--at", iso_time(2 * YEAR))
    assert server.hits == []


@pytest.mark.parametrize("profile", PROFILES, ids=str)
def test_x_long_outlives_its_certificate_in_each_profile(profile, tmp_path, server, person):
    world = World(tmp_path, server, person, profile, "crl")
    cms, later = world.sign("x-long"), ("--at", iso_time(2 * YEAR))

    assert world.accepts(cms, "--cades", "x-long", *later)
    assert [request[1][0][0] for request in world.tsa.requests] == [world.pen.digest(TEXT)[0][0]] * 2
    assert "expired" in world.refusal(world.sign("bes"), *later)
    if profile is not INTL:
        forged = Signature(cms)
        Signature(forged[TIME_STAMP]).value.damage()
        assert INVALID in world.refusal(forged)


def test_answer_of_a_delegated_responder_serves_offline(world, server):
    responder = world.ca.certify(world.pen_of(BOB), extensions=[ANSWERS])
    server.routes["/ca/ocsp"] = lambda request: world.ca.ocsp(request, responder)

    assert world.accepts(world.sign("x-long"), "--cades", "x-long", "--at", iso_time(2 * YEAR))


def test_x_long_holds_the_answer_about_the_authority_if_there_is_one(world):
    def answered(cms):
        assert world.accepts(cms, "--cades", "x-long")
        [[answers]] = Signature(cms)[STATUS_VALUES]
        return [answer[0][2][0][0][3].value() for answer in answers]

    serials = [certificate(holder)[0][1].value() for holder in (world.alice, world.tsa.holder)]
    raising = ("raise", "--cades", "x-long", "--ca", world.root)

    assert answered(made := world.sign("x-long")) == serials
    assert answered(sealgate(*raising, "--online", stdin=world.sign("t"))) == serials
    assert answered(sealgate(*raising, "--online", stdin=made)) == serials
    world.tsa.holder = world.ca.certify(world.tsa.pen, "crl", extensions=[STAMPS])
    assert answered(world.sign("x-long")) == serials[:1]


def test_authority_may_be_asked_for_another_digest(world):
    world.tsa.answer = lambda request: world.tsa.by_openssl(request, "sha512")

    assert "time-stamp" in fails(WRONG_CALL, *world.signing("t"), stdin=TEXT)
    assert world.accepts(world.sign("t", "--tsa-digest", "sha512"), "--cades", "t")


def test_authority_that_lies_or_fails_gets_nothing_signed(world, server):
    tsa, stranger = world.tsa, world.new_ca("other")

    def lying(**lies):
        return lambda request: tsa.by_hand(request, **lies)

    def forging(request):
        return flip(tsa.by_hand(request), -1)

    tsa.answer = lying()
    assert world.accepts(world.sign("t"), "--cades", "t")
    for answer, words in [
            (lying(nonce=der.integer(7)), "nonce"),
            (lying(nonce=None), "nonce"),
            (lying(imprint=sequence(sequence(der.oid(f"{SHA2}.1")), octets(bytes(32)))), "time-stamp"),
            (lying(holder=stranger.certify(tsa.pen, extensions=[STAMPS])), "not trusted"),
            (lying(holder=world.ca.certify(tsa.pen, "ocsp")), "time"),
            (lying(holder=world.ca.certify(tsa.pen, "ocsp", end=EXPIRY, extensions=[STAMPS])), "expired"),
            (lying(at=YEAR // 2), "time-stamp"),
            (lambda request: reply(None), "time-stamp"),
            (lambda request: b"<html>", "time-stamp"),
            (forging, "signature")]:
        tsa.answer = answer
        assert words in fails(REFUSED, *world.signing("t"), stdin=TEXT)
    for answer, words in [
            (lambda request: reply(None, REJECTED), "time-stamp"),
            (lambda request: (503, ""), "503")]:
        tsa.answer = answer
        assert words in fails(WRONG_CALL, *world.signing("t"), stdin=TEXT)


def test_level_is_not_lowered_when_the_second_token_or_the_status_is_missing(world, server):
    world.tsa.answer = lambda request: (503, "") if world.tsa.requests[1:] else world.tsa.by_hand(request)
    assert "503" in fails(WRONG_CALL, *world.signing("t"), "-o", world.folder / "out", stdin=TEXT)
    assert not (world.folder / "out").exists()

    world.tsa.answer, server.routes["/ca/crl"] = world.tsa.by_hand, lambda request: (503, "")
    for signer in (world.ca.certify(world.pen, "crl"), world.ca.certify(world.pen)):
        assert "status" in fails(REFUSED, *world.signing("c", signer), stdin=TEXT)


def test_revoked_or_untrusted_signer_gets_no_x_long(world):
    stranger = world.new_ca("other").certify(world.pen, "ocsp")
    world.ca.revoke(world.alice)

    assert "revoked" in fails(REFUSED, *world.signing("x-long"), stdin=TEXT)
    assert "not trusted" in fails(REFUSED, *world.signing("x-long", stranger), stdin=TEXT)


def test_wrong_calls_name_what_is_missing_and_touch_no_server(world, server):
    for options, words in [(("--cades", "xlong"), "x-long"),
                           (("--cades", "epes"), "policy"),
                           (("--cades", "epes", "--policy", "ours"), "ours"),
                           (("--cades", "bes", "--variant", "no-attributes"), "attributes"),
                           (("--cades", "t", "--ca", world.root, "--online"), "--tsa"),
                           (("--cades", "t", "--ca", world.root, "--tsa", world.tsa.url), "--online"),
                           (("--cades", "t", "--tsa", world.tsa.url, "--online"), "--ca"),
                           (("--cades", "t", *world.online, "--tsa-digest", "sha265"), "sha256")]:
        assert words in fails(WRONG_CALL, "sign", *key_of(world.alice), *options, stdin=TEXT)
    assert server.hits == []


@pytest.mark.parametrize("form", ["der", "smime", "smime --detached"])
def test_raising_step_by_step_keeps_all_that_was_there(form, world, openssl):
    def cms_of(message):
        return message if form == "der" else unwrap(message)[0]

    bob = world.ca.certify(world.pen_of(BOB), "ocsp")
    signed = sealgate(*world.signing("bes"), "--format", *form.split(), stdin=compose())
    signed = sealgate("countersign", *key_of(bob), "--ca", world.root, "--cades", "bes", stdin=signed)
    first = Signature(cms_of(signed))

    for level in ("t", "c", "x-long"):
        signed = sealgate("raise", "--cades", level, *world.online, stdin=signed)
        assert world.report(signed)["level"] == level

    last = Signature(cms_of(signed))
    assert set(last.attributes()) == {COUNTERSIGNATURE, *UNSIGNED_AT["x-long"]}
    assert (last.value, last.attributes(SIGNED)) == (first.value, first.attributes(SIGNED))
    assert last[COUNTERSIGNATURE].parts[:6] == first[COUNTERSIGNATURE].parts[:6]
    assert len(last.attributes()[TIME_STAMP]) == 1
    assert SECRET in sealgate("verify", "--ca", world.root, "--cades", "x-long", stdin=signed)
    if form != "der":
        assert values(signed, "Subject") == ["Our contract"]
        assert SECRET in openssl.verify_mail(signed, world.root)


def test_countersignature_is_made_at_its_own_level(world):
    bob = world.ca.certify(world.pen_of(BOB), "ocsp")
    cms = world.sign("x-long")
    cms = sealgate("countersign", *key_of(bob), "--cades", "x-long", *world.online, stdin=cms)

    assert world.accepts(cms, "--at", iso_time(2 * YEAR))
    assert {name.value() for name, _ in Signature(cms)[COUNTERSIGNATURE][-1]} == UNSIGNED_AT["x-long"]


def test_only_a_good_bes_is_raised(world, openssl):
    raising = ("raise", "--cades", "t", *world.online)
    detached = openssl.sign(TEXT, world.alice, True, "-cades")

    assert "--content" in fails(WRONG_CALL, *raising, stdin=detached)
    assert "content" in fails(REFUSED, *raising, "--content", world.file("other", OTHER_TEXT), stdin=detached)
    assert "BES" in fails(REFUSED, *raising, stdin=openssl.sign(TEXT, world.alice))
    assert "expired" in fails(REFUSED, *raising, stdin=world.bes(signer=world.expired()).encode())
    assert world.tsa.requests == []
    content = ("--content", world.file("text", TEXT))
    assert world.accepts(sealgate(*raising, *content, stdin=detached), "--cades", "t", *content)


def test_raising_from_t_works_offline_and_waits_for_the_grace_period(world, server):
    stamped = world.stamped(at=-2 * HOUR).encode()
    raising = ("raise", "--cades", "x-long", "--ca", world.root, "--grace", "1h", "--crl")

    early = world.file("early", world.ca.crl(-HOUR - 600))
    assert "grace" in fails(REFUSED, *raising, early, stdin=stamped)
    raised = sealgate(*raising, world.file("late", world.ca.crl(-600)), stdin=stamped)
    assert world.accepts(raised, "--cades", "x-long", "--grace", "1h")
    assert server.hits == []
