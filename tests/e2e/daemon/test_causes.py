"""The `cause` of each recipient in the JSON log, for real mail."""

import json
import re
import shutil
from contextlib import closing

import pytest

from tests.peers.framing import wrap_opaque
from tests.rig.environment import ROOT, Port
from tests.rig.mail import (ALICE, ANNA, BOB, BORIS, CAROL, ENCRYPT, ERIN, EXPIRED, NOT_YET_VALID, SIGN, TEXT,
                            compose, flip, rule, section)
from tests.rig.pki.revocation_ca import DOWN, RevokingCa

OPTIONAL = rule(sign="if-possible", encrypt="if-possible")
UNUSABLE = {"certificate-expired": {"options": EXPIRED},
            "certificate-not-yet-valid": {"options": NOT_YET_VALID},
            "untrusted": {"issuer": "Other CA"}}


class Gateway:
    """submit() and receive() return (action, cause) for each recipient, in the order of the recipients."""

    def __init__(self, site, *arguments, settings={}, **more):
        self.site = site
        self.milter = site.start_gateway(*arguments, settings={"log_format": "json", **settings}, **more)

    def submit(self, recipients, mail=compose(), sender=ALICE, **more):
        return self._logged(self.site.submit, sender, recipients, mail, **more)

    def receive(self, recipients, entity, author=BOB):
        return self._logged(self.site.receive, BOB, recipients, compose(entity, author, ALICE))

    def _logged(self, send, sender, recipients, mail, **more):
        before = len(self.milter.log().splitlines())
        send(sender, recipients, mail, **more)
        lines = [line for line in map(json.loads, self.milter.log().splitlines()[before:])
                 if line["event"] == "recipient"]
        assert [line["to"] for line in lines] == recipients
        assert all("reason" in line for line in lines if "cause" in line)
        return [(line.get("would", line["action"]), line.get("cause")) for line in lines]


def test_manual_lists_the_causes_that_the_program_has():
    source = (ROOT / "milter/gateway/decision.c").read_text()
    page = (ROOT / "docs/reference/log-and-metrics.md").read_text()
    names = re.findall(r'\[MILTER_CAUSE_\w+\] = "(.*)"', source)
    table = page.partition("\n## Causes\n")[2].partition("\n## ")[0]

    assert "no-certificate" in names
    assert sorted(re.findall(r"(?m)^\| `([a-z-]+)` \| .+ \|$", table.partition("|---|")[2])) == sorted(names)


@pytest.mark.parametrize("cause, flaw", {**UNUSABLE, "wrong-key-usage": {"options": "--usage sign"}}.items())
def test_unusable_certificate_has_the_same_cause_in_a_refusal_and_in_plaintext(cause, flaw, site_a, person):
    for demand, action in ("required", "reject"), ("if-possible", "pass"):
        gateway = Gateway(site_a, rule(encrypt=demand), peers=[person(BOB, **flaw)], trust=[person(BOB).root])

        assert gateway.submit([BOB]) == [(action, cause)]


@pytest.mark.parametrize("mode", ["enforce", "observe"])
def test_refusal_gives_each_recipient_its_own_cause(mode, site_a, person):
    gateway = Gateway(site_a, rule("sm", to=ERIN, encrypt="required", profile="sm") + ENCRYPT,
                      peers=[person(BOB), person(BORIS, options=EXPIRED), person(ERIN)],
                      settings={"mode": mode})

    assert gateway.submit([BOB]) == [("encrypt", None)]
    assert gateway.submit([BOB, BORIS, CAROL, ERIN]) == [
        ("reject", "other-recipient"), ("reject", "certificate-expired"), ("reject", "no-certificate"),
        ("reject", "wrong-profile")]


def test_sender_who_cannot_sign(site_a, person):
    gateway = Gateway(site_a, rule(sign="required", encrypt="if-possible"), [person(ALICE)])

    assert gateway.submit([BOB]) == [("sign", "no-certificate")]
    assert gateway.submit([BOB], compose(author=ANNA)) == [("reject", "no-identity")]
    assert gateway.submit([BOB], login="anna") == [("reject", "not-permitted")]
    assert gateway.submit([BOB], compose(author=f"{ALICE}, {ANNA}")) == [("reject", "bad-from")]


def test_exempt_mail(site_a, person, openssl):
    gateway = Gateway(site_a, OPTIONAL, [person(ALICE)], [person(BOB)])
    signed, encrypted = openssl.sign_mail(TEXT, person(ALICE)), openssl.encrypt_mail(TEXT, person(BOB))

    assert gateway.submit([BOB], compose(encrypted)) == [("pass", "already-encrypted")]
    assert gateway.submit([BOB], compose(signed)) == [("encrypt", "already-signed")]
    assert gateway.submit([BOB], sender="") == [("encrypt", "exempt")]
    assert gateway.receive([BOB], TEXT) == [("encrypt", "not-submitted")]
    assert gateway.submit([CAROL], sender="") == [("pass", "no-certificate")]


def test_limits_of_the_gateway_and_of_the_mta(site_a, person):
    large = compose(TEXT + b"All work and no play.\r\n" * 4000)
    for setting, cause in ("max_message_size", "limit"), ("message_size_limit", "too-large"):
        gateway = Gateway(site_a, ENCRYPT, peers=[person(BOB)], settings={setting: "80K"})

        assert gateway.submit([BOB], large) == [("reject", cause)]


def test_revoked_certificate_and_unknown_status(site_a, person, authority, server, openssl, tmp_path):
    ca = RevokingCa(tmp_path, server, authority())
    bob, boris = ca.issue(person(BOB), "crl"), ca.issue(person(BORIS), "ocsp")
    ca.revoke(bob)
    server.routes["/ca/ocsp"] = lambda request: DOWN
    gateway = Gateway(site_a, ENCRYPT, peers=[bob, boris], settings={"revocation": "hard"})

    assert gateway.submit([BORIS]) == [("defer", "revocation-unavailable")]
    assert gateway.submit([BOB]) == [("reject", "certificate-revoked")]
    assert gateway.receive([ALICE], openssl.sign_mail(TEXT, bob)) == [("verify", "certificate-revoked")]


def test_server_that_is_down(site_a, person):
    with closing(Port()) as deaf:
        cases = {
            "store-unavailable": (ENCRYPT, {"store": f"postgresql://keeper@{deaf}/vault"}),
            "directory-unavailable": (
                ENCRYPT + section("directory staff", url=f"ldaps://{deaf}", base="o=a"), {}),
            "timestamp-unavailable": (
                rule(sign="required", cades="t", timestamp_authority=f"http://{deaf}/"), {}),
            "reinject-failed": (rule(to=BOB, encrypt="required"), {"reinject": deaf}),
            "configuration": (rule(to=BOB, encrypt="required"), {"reinject": None})}
        for cause, (sections, settings) in cases.items():
            gateway = Gateway(site_a, sections, [person(ALICE)], [person(BOB)], settings=settings)

            assert gateway.submit([BOB, ERIN]) == [("defer", cause)] * 2


def test_spool_that_cannot_be_written(site_a):
    gateway = Gateway(site_a, SIGN, settings={"spool_memory": "64K"})
    shutil.rmtree(gateway.milter.policy.parent / "state/spool")

    assert gateway.receive([ALICE], TEXT + b"All work and no play.\r\n" * 20_000) == [
        ("defer", "spool-unavailable")]


def test_inbound_mail_that_stays_encrypted(site_a, person, openssl):
    gateway = Gateway(site_a, "", [person(ALICE)], settings={"max_layers": 2})
    cms = openssl.encrypt(TEXT, person(ALICE), "-aes-256-gcm")
    deep = TEXT
    for _ in range(3):
        deep = openssl.encrypt_mail(deep, person(ALICE))

    assert gateway.receive([ALICE, ANNA], wrap_opaque(cms, "authEnveloped-data")) == [
        ("decrypt", None), ("pass", "no-decryption-key")]
    assert gateway.receive([ALICE, ANNA], wrap_opaque(flip(cms, -1), "authEnveloped-data")) == [
        ("pass", "cannot-decrypt"), ("pass", "no-decryption-key")]
    assert gateway.receive([ALICE], wrap_opaque(cms[:50], "enveloped-data")) == [("verify", "malformed")]
    assert gateway.receive([ALICE], deep) == [("verify", "limit")]


def test_signature_that_does_not_pass(site_a, person, openssl):
    gateway = Gateway(site_a, trust=[person(BOB).root], settings={"learn": "no"})
    signed = openssl.sign_mail(TEXT, person(BOB))
    entities = {None: signed, "bad-signature": signed.replace(b"40702810", b"40702811"),
                "wrong-signer": openssl.sign_mail(TEXT, person(BORIS)),
                "weak-algorithm": openssl.sign_mail(TEXT, person(BOB), how="-md sha1"),
                "no-sender-certificate": openssl.sign_mail(TEXT, person(BOB), how="-nocerts"),
                **{cause: openssl.sign_mail(TEXT, person(BOB, **flaw)) for cause, flaw in UNUSABLE.items()}}

    for cause, entity in entities.items():
        assert gateway.receive([ALICE], entity) == [("verify", cause)]
    assert gateway.receive([ALICE], signed, author=f"{BOB}, {BORIS}") == [("verify", "bad-from")]
    assert gateway.receive([ALICE], TEXT) == [("pass", None)]
