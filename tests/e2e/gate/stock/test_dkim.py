"""With OpenDKIM, the firm's own mail leaves with one valid DKIM signature, and a stranger's with none."""

import tempfile
from contextlib import closing
from pathlib import Path

import pytest

from tests.rig.mail import ALICE, ANNA, BOB, CAROL, DAVE, SECRET, TEXT, compose, flip, is_signed, values
from tests.rig.servers.opendkim import OpenDkim

# As OpenDKIM's own instructions have it.
SETTINGS = """
postconf -e "smtpd_milters=$(postconf -h smtpd_milters) unix:{socket}" 'non_smtpd_milters=$smtpd_milters' \\
    'virtual_alias_maps=inline:{{team@a.example=bob@b.example, away@a.example=bob@b.example}}'
"""
OUTGOING = [[BOB], [CAROL], [BOB, CAROL], ["team@a.example"], ["board@a.example"], ["circle@a.example"],
            [CAROL, "rita@r.example"]]


@pytest.fixture(scope="session")
def opendkim():
    with (tempfile.TemporaryDirectory(prefix="sealgate-", dir="/tmp") as name,
          closing(OpenDkim(Path(name), "a.example", "d.example")) as running):
        (Path(name) / "opendkim.sock").symlink_to(running.socket)  # `init` knows a milter by its name
        yield running


@pytest.fixture
def settings(opendkim):
    return SETTINGS.format(socket=opendkim.socket.with_name("opendkim.sock"))


@pytest.fixture
def firm(firm_with, settings):
    return firm_with(settings)


def assert_signed_once(got, opendkim):
    assert got
    for each in got.values():
        [signature] = values(each.data, "DKIM-Signature")
        assert "d=a.example;" in signature and opendkim.verifies_elsewhere(each.data)
        assert not opendkim.verifies_elsewhere(flip(each.data, -5))


def assert_not_signed_by_the_firm(got):
    for each in got.values():
        assert not is_signed(each.data)
        assert not any("d=a.example;" in signature for signature in values(each.data, "DKIM-Signature"))


@pytest.mark.parametrize("way", ["submit", "sendmail"])
@pytest.mark.parametrize("recipients", OUTGOING, ids=" ".join)
def test_every_copy_has_one_valid_signature(recipients, way, firm, opendkim, opened):
    got = getattr(firm, way)(ALICE, recipients, compose())

    assert_signed_once(got, opendkim)
    assert CAROL in recipients or opened(got[BOB]) == TEXT


def test_copy_that_the_gate_does_not_change_keeps_its_one_signature(firm, opendkim, opened):
    keyless = "arthur@a.example"

    got = firm.submit(keyless, [CAROL, "karl@k.example", "rita@r.example"], compose(author=keyless))

    assert_signed_once(got, opendkim)
    assert opened(got["karl@k.example"], signer=None) == TEXT and got[CAROL].data.endswith(SECRET + b"\r\n")


@pytest.mark.parametrize("recipients", [["away@a.example"], ["board@a.example"], ["circle@a.example"],
                                        ["away@a.example", ANNA, "rita@r.example"]], ids=" ".join)
@pytest.mark.parametrize("encrypted", [False, True], ids=["plain", "encrypted"])
def test_stranger_with_a_forged_author_gets_no_signature(encrypted, recipients, firm, person, openssl):
    entity = openssl.encrypt_mail(TEXT, person("away@a.example")) if encrypted else TEXT

    got = firm.receive(ALICE, recipients, compose(entity))

    assert BOB in got
    assert_not_signed_by_the_firm(got)


def test_forwarded_mail_keeps_the_valid_signature_of_its_own_domain(firm, opendkim):
    got = firm.receive(DAVE, ["circle@a.example"], opendkim.sign_elsewhere(compose(author=DAVE), "d.example"))

    assert opendkim.verifies_elsewhere(got[CAROL].data) and not values(got[BOB].data, "DKIM-Signature")
    assert any("dkim=pass" in value for value in values(got[ANNA].data, "Authentication-Results"))


@pytest.mark.parametrize("order", ["before", "after"])
def test_trusted_networks_get_a_valid_signature_after_the_advice_of_check(order, firm_with, settings,
                                                                          opendkim, opened, person, openssl):
    firm = firm_with(**{order: settings}, gateway="trusted_networks = 127.0.0.1")
    advice = firm.check()[1]
    assert "DKIM signatures break" in advice
    firm.settings.follow(advice)
    firm.restart_postfix()
    assert "warning:" not in firm.check()[1]

    for recipients in OUTGOING:
        got = firm.receive(ALICE, recipients, compose(), source="127.0.0.1")

        assert_signed_once(got, opendkim)
        assert CAROL in recipients or opened(got[BOB]) == TEXT
    for entity in TEXT, openssl.encrypt_mail(TEXT, person("away@a.example")):
        got = firm.receive(ALICE, ["away@a.example", ANNA], compose(entity))

        assert opened(got[BOB], signer=None) == TEXT
        assert_not_signed_by_the_firm(got)
