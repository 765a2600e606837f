"""Postfix expands its tables, and the policy names the same files."""

import re

import pytest

from tests.rig.mail import ALICE, ANNA, BOB, CAROL, SECRET, TEXT, compose, is_encrypted

TABLES = """
echo news %folder%/mail/news/ >> aliases
cat > virtual <<END
office@a.example anna@a.example
desk@a.example anna@a.example, alice@a.example
others@a.example alice@a.example, arthur@a.example
banker@a.example bob@b.example
all@a.example banker@a.example, carol@c.example, office@a.example
@v.example @a.example
END
postconf -e virtual_alias_maps=texthash:$PWD/virtual
postconf -e 'smtpd_sender_restrictions=check_sender_access inline:{dave+hold@d.example=HOLD}'
sed -i "/^aliases =/d; s|^\\[gateway\\]|&\\naliases = $PWD/virtual|" %folder%/sealgate/sealgate.conf
"""


@pytest.fixture
def firm(firm_with):
    return firm_with("", TABLES)


@pytest.fixture
def for_anna(person, openssl):
    return compose(openssl.encrypt_mail(TEXT, person(ANNA)), author=BOB, to=ANNA)


@pytest.mark.parametrize("address", ["office@a.example", "office+x@a.example", "anna@v.example"])
def test_mail_to_an_alias_arrives_readable_in_its_owners_mailbox(address, firm, for_anna):
    [arrival] = firm.receive(BOB, [address], for_anna).values()

    assert SECRET in arrival.data


def test_members_mail_that_is_sent_to_her_list_is_readable_for_no_member(firm, for_anna):
    got = firm.receive(BOB, ["desk@a.example"], for_anna)

    assert sorted(got) == [ALICE, ANNA] and all(is_encrypted(each.data) for each in got.values())


def test_mail_to_a_person_and_to_a_list_is_readable_for_nobody_else(firm, for_anna):
    got = firm.receive(BOB, ["office@a.example", "others@a.example"], for_anna)

    assert {to: SECRET in got[to].data for to in got} == {ANNA: True, ALICE: False, "arthur@a.example": False}


@pytest.mark.parametrize("address, others", [("banker@a.example", []), ("all@a.example", [ANNA, CAROL])])
def test_partner_behind_an_alias_or_a_list_gets_signed_ciphertext(address, others, firm, opened):
    got = firm.submit(ALICE, [address], compose(to=address))

    assert opened(got[BOB]) == TEXT and sorted(got) == sorted([BOB, *others])
    assert all(SECRET in got[to].data for to in others)


@pytest.mark.parametrize("alias, target, readers", [
    ("desk@a.example", ANNA, {ANNA: True, ALICE: False}),
    ("others@a.example", ANNA, {ALICE: False, "arthur@a.example": False}),
    ("office@a.example", f"{ANNA}, {ALICE}", {ANNA: True})],
    ids=["list becomes her alias", "list of others becomes her alias", "her alias becomes a list"])
def test_alias_that_changes_while_mail_waits_lends_no_key(alias, target, readers, firm, person, openssl):
    table, news = firm.settings.folder / "virtual", "news@a.example"
    before = table.read_text()
    mail = compose(openssl.encrypt_mail_for(TEXT, [person(ANNA), person(news)]), author=BOB, to=alias)
    # Only some recipients can decrypt it, so the gate makes the copies.
    assert firm.receive("dave+hold@d.example", [alias, news, "erin@r.example"], mail, held=1) == {}

    try:
        table.write_text(re.sub(rf"(?m)^{alias} .*", f"{alias} {target}", before))
        firm.milter.reload()
        got = {to: SECRET in each.data for to, each in firm.release().items()}
    finally:
        table.write_text(before)
        firm.milter.reload()

    assert got == {**readers, news: True, "erin@r.example": False}
