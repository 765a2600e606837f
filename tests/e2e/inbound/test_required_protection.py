"""[inbound] sections: a partner must sign or encrypt, or its mail is tagged, held or refused."""

import json

import pytest

from tests.peers.framing import multipart, wrap_opaque
from tests.rig.mail import (ALICE, ANNA, BOB, BORIS, CAROL, MALLORY, OTHER_TEXT, SECRET, TEXT, as_sent,
                            assert_refused, body, compose, rule, section, values, verdict)
from tests.rig.mta import quarantine
from tests.rig.pki.revocation_ca import DOWN, RevokingCa

FIELD, TAG = "X-Sealgate-Unprotected", "[Required protection MISSING]"
BEN = "ben@b.example"


def partner(name="partner", from_="*@a.example", require="signed", **keys):
    return section(f"inbound {name}", from_=from_, require=require, **keys)


class Gateway:
    def __init__(self, site, identities, sections, peers, settings):
        self.site = site
        self.milter = site.start_gateway(sections, identities, peers,
                                         settings={"log_format": "json", **settings})

    def receive(self, entity=TEXT, to=[BOB], sender=ALICE, **header):
        """Afterwards, `lines` has the log line of each recipient."""
        before = len(self.milter.log().splitlines())
        outcome = self.site.receive(sender, to, compose(entity, **header))
        self.lines = [line for line in map(json.loads, self.milter.log().splitlines()[before:])
                      if line["event"] == "recipient"]
        return outcome

    def logged(self):
        return [(line.get("rule"), line["action"], line.get("cause")) for line in self.lines]

    def release(self):
        """The one message in the quarantine."""
        assert quarantine.count(self.site.mta) == 1
        quarantine.release(self.site.mta)
        return self.site.collect()


@pytest.fixture
def start(site_b, person):
    yield lambda sections, peers=(), **settings: Gateway(site_b, [person(BOB)], sections, peers, settings)
    left = quarantine.count(site_b.mta)
    if left:
        quarantine.release(site_b.mta)
        site_b.collect()
    assert left == 0


@pytest.fixture(scope="module")
def signed(openssl, person):
    return openssl.sign_mail(TEXT, person(ALICE))


@pytest.fixture(scope="module")
def seal(openssl, person):
    return lambda entity, to=BOB: openssl.encrypt_mail(entity, person(to))


def test_tag_names_what_is_missing_in_the_header_the_subject_and_the_log(start, signed, seal):
    gateway = start(partner(require="signed, encrypted"), subject_tag="yes")

    for entity, missing, tags in (
            (TEXT, "signature-required, encryption-required", TAG),
            (signed, "encryption-required", f"{TAG} [Signature verified]"),
            (seal(TEXT), "signature-required", f"{TAG} [Message decrypted]"),
            (seal(signed), None, "[Signature verified] [Message decrypted]")):
        mail = gateway.receive(entity, subject=f"{TAG} Pay", extra=f"{FIELD}: forged\r\n").copy_for(BOB)
        assert values(mail, FIELD) == ([missing] if missing else [])
        assert values(mail, "Subject") == [f"{tags} Pay"] and SECRET in mail
        assert (gateway.lines[0]["rule"], gateway.lines[0].get("cause")) == (
            "partner", missing and missing.partition(",")[0])


def test_without_subject_tags_only_the_field_is_added(start):
    mail = start(partner()).receive().copy_for(BOB)

    assert as_sent(mail) == f"{FIELD}: signature-required\r\n".encode() + compose()


def test_only_a_pass_counts_as_signed(start, signed, seal, person, openssl):
    gateway = start(partner(otherwise="reject"))

    for entity in (TEXT, seal(TEXT), signed.replace(b"40702810", b"666"), seal(signed, CAROL),
                   openssl.sign_mail(TEXT, person(MALLORY)), multipart("multipart/mixed", signed, OTHER_TEXT),
                   openssl.sign_mail(TEXT, person(ALICE, issuer="Other CA"))):
        assert_refused(gateway.receive(entity), "550 5.7.1", f'<{BOB}>: inbound rule "partner"', "signature")
        assert gateway.logged() == [("partner", "reject", "signature-required")]
    assert gateway.lines[0]["smime"] == "policy" and "Other CA" in gateway.lines[0]["reason"]
    for entity in signed, seal(signed):
        assert verdict(gateway.receive(entity).copy_for(BOB)) == "pass"


def test_all_content_must_arrive_encrypted_but_the_key_may_be_in_a_mail_program(start, signed, seal, person,
                                                                                openssl):
    gateway = start(partner(require="encrypted", otherwise="reject"), max_message_size="16K")
    openpgp = (b"Content-Type: text/plain\r\n\r\n-----BEGIN PGP MESSAGE-----\r\n\r\nwQEA0gEA\r\n=AAAA\r\n"
               b"-----END PGP MESSAGE-----\r\n")

    for entity in (TEXT, signed, multipart("multipart/mixed", seal(TEXT), OTHER_TEXT),
                   openpgp + b"and text\r\n", wrap_opaque(TEXT, "enveloped-data"), TEXT * 300,
                   wrap_opaque(openssl.sign(TEXT, person(ALICE)), "enveloped-data")):
        assert_refused(gateway.receive(entity), "550 5.7.1", '"partner" requires encryption')
        assert gateway.logged() == [("partner", "reject", "encryption-required")]
    for entity in (seal(TEXT), seal(TEXT, CAROL), openssl.sign_mail(seal(TEXT), person(ALICE)), openpgp,
                   multipart("multipart/mixed", seal(TEXT)), seal(TEXT * 300)):
        assert not values(gateway.receive(entity).copy_for(BOB), FIELD)


def test_forger_does_not_escape_by_an_odd_sender(start):
    gateway = start(partner(otherwise="reject"))
    many = ", ".join(f"u{number}@m.example" for number in range(300)).replace(", ", ",\r\n ")

    for sender, header in (
            ("", {}), (MALLORY, {}), (ALICE, {"author": MALLORY}), (ALICE, {"author": None}),
            (MALLORY, {"author": "ALICE@A.Example"}), (MALLORY, {"author": f"{MALLORY}, {ALICE}"}),
            (MALLORY, {"author": MALLORY, "extra": f"From: {ALICE}\r\n"}),
            (MALLORY, {"extra": f"From: {MALLORY}\r\n"}), (MALLORY, {"author": f"{ALICE} <{MALLORY}>"}),
            (MALLORY, {"author": "alice (x) @ a.example"}), (MALLORY, {"author": "alice@a.example."}),
            (MALLORY, {"author": "=?utf-8?q?alice=40a=2Eexample?="}),
            (MALLORY, {"author": "alice@ａ.example"}), (MALLORY, {"author": f"{many}, {ALICE}"})):
        assert gateway.receive(sender=sender, **header).reply.code == 550, (sender, header)


def test_other_mail_is_left_alone(start, site_b):
    gateway = start(partner(otherwise="reject", to=BOB))

    for to, sender, author in (BOB, MALLORY, MALLORY), (BOB, "", MALLORY), (BORIS, ALICE, ALICE):
        mail = gateway.receive(TEXT, [to], sender, author=author).copy_for(to)
        assert as_sent(mail) == compose(author=author)
        assert gateway.logged() == [(None, "pass", None)]
    assert as_sent(site_b.submit(ALICE, [BOB], compose()).copy_for(BOB)) == compose()


def test_earlier_section_lets_bounces_in_but_is_no_way_round_a_later_one(start):
    daemon = "mailer-daemon@a.example"
    gateway = start(partner("notices", f"{daemon}, <>") + partner(otherwise="reject"))

    for sender in "", daemon, ALICE:
        mail = gateway.receive(sender=sender, author=daemon).copy_for(BOB)
        assert values(mail, FIELD) == ["signature-required"] and gateway.lines[0]["rule"] == "notices"
    for sender, author in ("", ALICE), (daemon, ALICE), ("", f"{daemon}, {ALICE}"):
        assert_refused(gateway.receive(sender=sender, author=author), "550", '"partner"')


def test_recipients_under_different_sections_get_their_own_tags(start, signed):
    gateway = start(partner("both", to=BOB, require="signed, encrypted") + partner(to=BORIS),
                    subject_tag="yes")

    outcome = gateway.receive(to=[BEN, BOB, BORIS, CAROL])

    assert values(outcome.copy_for(BOB), FIELD) == ["signature-required, encryption-required"]
    assert values(outcome.copy_for(BORIS), FIELD) == ["signature-required"]
    assert as_sent(outcome.copy_for(BEN)) == as_sent(outcome.copy_for(CAROL)) == compose()

    outcome = gateway.receive(signed, [BOB, BORIS])

    assert [values(outcome.copy_for(to), "Subject") for to in (BOB, BORIS)] == [
        [f"{TAG} [Signature verified] Our contract"], ["[Signature verified] Our contract"]]


def test_strictest_section_decides_for_the_whole_message(start):
    gateway = start(partner("strict", to=BOB, otherwise="reject") + partner(to=BORIS, otherwise="hold"))

    assert_refused(gateway.receive(to=[BEN, BORIS, BOB]), "550 5.7.1", f'<{BOB}>: inbound rule "strict"')
    assert gateway.logged() == [(None, "reject", "other-recipient"), ("partner", "reject", "other-recipient"),
                                ("strict", "reject", "signature-required")]


def test_held_mail_waits_in_the_quarantine_with_its_marks(start, signed, seal):
    gateway = start(partner(to=BOB, otherwise="hold"), subject_tag="yes")

    outcome = gateway.receive(to=[BORIS, BOB])

    assert (outcome.reply.code, outcome.deliveries) == (250, [])
    assert gateway.logged() == [(None, "quarantine", "other-recipient"),
                                ("partner", "quarantine", "signature-required")]
    [released] = gateway.release()
    assert sorted(released.recipients) == [BOB, BORIS]
    assert values(released.data, "Subject") == [f"{TAG} Our contract"] and values(released.data, FIELD)

    assert gateway.receive(seal(TEXT)).deliveries == []
    [released] = gateway.release()
    assert body(released.data) == body(TEXT) and values(released.data, FIELD)
    assert verdict(gateway.receive(signed).copy_for(BOB)) == "pass"


def test_held_mail_that_would_need_several_copies_stays_as_received(start, signed, seal):
    gateway = start(partner(otherwise="hold"), subject_tag="yes")
    entity = seal(signed)

    assert gateway.receive(entity, [BOB, BORIS]).deliveries == []

    [released] = gateway.release()
    assert sorted(released.recipients) == [BOB, BORIS] and body(released.data) == body(entity)
    assert values(released.data, "X-Sealgate-Not-Decrypted") == ["quarantined"]
    assert values(released.data, "Subject") == [f"{TAG} [Message NOT decrypted] Our contract"]
    assert verdict(released.data) is None and not values(released.data, "X-Sealgate-Decrypted")


def test_mail_is_not_held_in_plaintext_for_a_recipient_who_must_get_ciphertext(start, person):
    gateway = start(partner(otherwise="hold") + rule(to=CAROL, encrypt="required"), [person(CAROL)])

    assert_refused(gateway.receive(to=[BOB, CAROL]), "550 5.7.1", '"partner"')


@pytest.mark.parametrize("otherwise", ["tag", "hold", "reject"])
def test_unknown_revocation_status_defers_unless_the_mail_is_only_tagged(otherwise, start, server, authority,
                                                                         person, openssl, tmp_path):
    alice = RevokingCa(tmp_path, server, authority()).issue(person(ALICE), "ocsp")
    server.routes["/ca/ocsp"] = lambda request: DOWN
    gateway = start(partner(otherwise=otherwise), [alice], revocation="hard")

    outcome = gateway.receive(openssl.sign_mail(TEXT, alice))

    if otherwise == "tag":
        assert values(outcome.copy_for(BOB), FIELD) == ["signature-required"]
    else:
        assert_refused(outcome, "451 4.7.1", '"partner"', "revocation status")
        assert gateway.logged() == [("partner", "defer", "revocation-unavailable")]


@pytest.mark.parametrize("otherwise, would", [("tag", "pass"), ("hold", "quarantine"), ("reject", "reject")])
def test_observe_mode_only_logs(otherwise, would, start):
    gateway = start(partner(otherwise=otherwise), mode="observe", subject_tag="yes")

    assert as_sent(gateway.receive(author=ANNA).copy_for(BOB)) == compose(author=ANNA)
    assert gateway.logged() == [("partner", "pass", "signature-required")]
    assert gateway.lines[0]["would"] == would


@pytest.mark.parametrize("later", ["", partner("all")], ids=["alone", "before a milder one"])
def test_plus_address_does_not_avoid_the_section_for_its_owner(later, start):
    gateway = start(partner("news", to="bob+news@b.example") + partner(to=BOB, otherwise="reject") + later)

    assert_refused(gateway.receive(to=["bob+x@b.example"]), "550 5.7.1", 'inbound rule "partner"')

    gateway.receive(to=["bob+news@b.example"])
    assert gateway.logged() == [("news", "pass", "signature-required")]
