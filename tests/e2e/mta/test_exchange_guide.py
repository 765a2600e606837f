"""The policy and the Postfix commands of docs/guide/exchange.md, with an SMTP client as the connector."""

import re
import tempfile
from contextlib import closing
from pathlib import Path

import pytest

from tests.peers.framing import multipart
from tests.rig.command import DONE
from tests.rig.environment import ROOT, Port
from tests.rig.mail import (ALICE, BOB, CAROL, MALLORY, SECRET, TEXT, assert_refused, compose, is_encrypted,
                            is_signed, rule, values, verdict)
from tests.rig.mta.interface import Tuning
from tests.rig.mta.site import Outcome, open_site
from tests.rig.mta.smtp_client import Client
from tests.rig.postconf import Settings
from tests.rig.servers.opendkim import OpenDkim

pytestmark = pytest.mark.mta("postfix")

GUIDE = (ROOT / "docs/guide/exchange.md").read_text()
EXCHANGE, MICROSOFT, STRANGER = "127.0.0.10", "127.0.1.5", "127.0.2.5"
OUR_ID, THEIR_ID = "11111111-2222-3333-4444-555555555555", "99999999-2222-3333-4444-555555555555"
# The private Postfix has no anvil service, which smtpd would wait for.
SETTINGS = "mynetworks = 127.0.0.1\nsmtpd_client_event_limit_exceptions = 127.0.0.0/8"
RULES = rule("bank", to=BOB, sign="required", encrypt="required") + rule("rest", sign="required")


def from_guide(chapter, language, replacements):
    part = GUIDE.split(f"\n## {chapter}\n")[1].split("\n## ")[0]
    [text] = re.findall(rf"(?ms)^```{language}\n(.*?)^```", part)
    for old, new in replacements.items():
        text = text.replace(old, new)
    return text


def tenant(tenant_id=OUR_ID, domain="a.example", auth="Internal"):
    return (f"X-OriginatorOrg: {domain}\r\nX-MS-Exchange-CrossTenant-AuthAs: {auth}\r\n"
            f"X-MS-Exchange-CrossTenant-id:\r\n {tenant_id}\r\n")


class GuidedSite:
    """A site that has followed one chapter, with loopback addresses in place of the examples."""

    def __init__(self, site, chapter, port, person):
        self.site, self.port = site, port
        sink = f"[127.0.0.1]:{site.sink.port.number}"
        places = {"[192.0.2.10]:25": sink, "[a-example.mail.protection.outlook.com]:25": sink,
                  "192.0.2.10": EXCHANGE, "198.51.100.0/24": "127.0.1.0/24", "192.0.2.26:25": str(port),
                  " 192.0.2.25": "", "/etc/postfix": str(site.mta.folder), " y - ": " n - "}
        Settings(site.mta.folder).shell(from_guide(chapter, "sh", places))
        site.mta.restart()
        site.start_gateway(from_guide(chapter, "ini", places) + RULES, [person(ALICE)], [person(BOB)],
                           settings={"reinject_inbound": site.mta.reinject_inbound})

    def hand_over(self, sender, recipients, mail, source=MICROSOFT):
        with Client(self.port, source=source) as client:
            reply = client.transact(sender, recipients, mail)
        return Outcome(reply, self.site.collect())


@pytest.fixture(scope="module")
def opendkim():
    [line] = re.findall(r"`(MTA \w+)`", GUIDE)
    with (tempfile.TemporaryDirectory(prefix="sealgate-", dir="/tmp") as folder,
          closing(OpenDkim(Path(folder), "a.example", more=line)) as running):
        yield running


@pytest.fixture(scope="module", params=[True, False], ids=["gate", "no-gate"])
def cloud(request, person, opendkim):
    tuning = Tuning(postfix=SETTINGS, dkim=opendkim.socket, gate=request.param)
    with closing(Port()) as port, open_site("a.example", tuning) as site:
        yield GuidedSite(site, "Microsoft 365", port, person)


def test_tenants_mail_is_protected_for_each_recipient(cloud, person, openssl, opendkim):
    outcome = cloud.hand_over(ALICE, [BOB, CAROL], compose(extra=tenant()))

    for signed in openssl.decrypt_mail(outcome.copy_for(BOB), person(BOB)), outcome.copy_for(CAROL):
        assert openssl.verify_mail(signed, person(ALICE).root) == TEXT
    assert all(opendkim.verifies_elsewhere(outcome.copy_for(to)) for to in (BOB, CAROL))


def test_out_of_office_reply_is_relayed_and_signed(cloud):
    reply = compose(to=CAROL, extra=tenant() + "auto-submitted: auto-generated\r\n")

    assert is_signed(cloud.hand_over("", [CAROL], reply).copy_for(CAROL))


def test_winmail_dat_and_another_tenants_attached_message_are_signed_unchanged(cloud, person, openssl):
    entity = multipart("multipart/mixed", TEXT,
                       b"Content-Type: application/ms-tnef; name=winmail.dat\r\n"
                       b"Content-Transfer-Encoding: base64\r\n\r\neJ8+IgAAAQaQCAAEAAAAAAABAAE=\r\n",
                       b"Content-Type: message/rfc822\r\n\r\n" + compose(extra=tenant(THEIR_ID, "m.example")))

    wire = cloud.hand_over(ALICE, [CAROL], compose(entity, extra=tenant())).copy_for(CAROL)

    assert openssl.verify_mail(wire, person(ALICE).root) == entity


@pytest.mark.parametrize("sender, extra, source, words", [
    (ALICE, tenant(THEIR_ID), MICROSOFT, "one tenant only"),
    ("", tenant(THEIR_ID, "m.example"), MICROSOFT, "one tenant only"),
    (ALICE, tenant() + tenant(THEIR_ID), MICROSOFT, "one tenant only"),
    (MALLORY, "", MICROSOFT, "Access denied"),
    (ALICE, tenant(), STRANGER, "Access denied"),
], ids=["other-tenant", "null-sender", "both-ids", "other-sender", "other-network"])
def test_connectors_listener_relays_for_nobody_else(sender, extra, source, words, cloud):
    assert_refused(cloud.hand_over(sender, [CAROL], compose(extra=extra), source), "55", words)


def test_port_25_takes_another_tenants_mail_for_our_users_but_neither_relays_nor_signs_it(cloud):
    mail = compose(extra=tenant(THEIR_ID))

    delivered = cloud.site.receive(MALLORY, [ALICE], mail, source=MICROSOFT).copy_for(ALICE)

    assert not is_signed(delivered) and not values(delivered, "DKIM-Signature")
    assert_refused(cloud.site.receive(ALICE, [CAROL], mail, source=MICROSOFT), "454", "Relay access denied")


@pytest.mark.parametrize("author, extra",
                         [(ALICE, tenant(auth="Anonymous")), (MALLORY, tenant()), (ALICE, "")],
                         ids=["forged-from", "outsider", "no-fields"])
def test_forwarded_mail_is_encrypted_and_not_signed(author, extra, cloud, person, openssl):
    outcome = cloud.hand_over("alice+SRS=x@a.example", [BOB], compose(author=author, extra=extra))

    assert is_encrypted(outcome.copy_for(BOB))
    assert openssl.decrypt_mail(outcome.copy_for(BOB), person(BOB)) == TEXT


def test_incoming_mail_is_opened_on_port_25_and_through_the_connector(cloud, person, openssl):
    mail = compose(openssl.encrypt_mail(openssl.sign_mail(TEXT, person(BOB)), person(ALICE)), BOB, ALICE)

    for outcome in (cloud.site.receive(BOB, [ALICE], mail, source=STRANGER),
                    cloud.hand_over(BOB, [ALICE], tenant(auth="Anonymous").encode() + mail)):
        assert verdict(outcome.copy_for(ALICE)) == "pass" and SECRET in outcome.copy_for(ALICE)


def test_exchange_server_relays_and_gets_only_its_marked_mail_signed(person, openssl):
    marked = compose(extra="X-Internal-Sender: yes\r\n")

    with open_site("a.example", Tuning(postfix=SETTINGS, gate=True)) as site:
        guided = GuidedSite(site, "Exchange Server", site.mta.inbound, person)

        wire = guided.hand_over(ALICE, [CAROL], marked, EXCHANGE).copy_for(CAROL)
        assert openssl.verify_mail(wire, person(ALICE).root) == TEXT
        assert not is_signed(guided.hand_over(ALICE, [CAROL], compose(), EXCHANGE).copy_for(CAROL))
        assert not is_signed(guided.hand_over(ALICE, [ALICE], marked, STRANGER).copy_for(ALICE))
        assert_refused(guided.hand_over(ALICE, [CAROL], marked, STRANGER), "454", "Relay access denied")


@pytest.mark.parametrize("chapter", ["Exchange Server", "Microsoft 365"])
def test_check_finds_nothing_wrong_with_the_guide_on_debians_postfix(chapter, tmp_path):
    settings, policy = Settings.of_debian(tmp_path), tmp_path / "etc/sealgate.conf"
    settings.follow(settings.sealgate("init", "--domain", "a.example", "-c", policy)[1])
    settings.shell(from_guide(chapter, "sh", {"/etc/postfix": str(tmp_path)}))
    policy.write_text(policy.read_text() + from_guide(chapter, "ini", {}))

    status, told = settings.sealgate("check", "-c", policy, "--postfix")

    assert status == DONE and f"{tmp_path}: ok: 0 warnings" in told, told
