"""Behind Postfix's gate, decrypted mail from reprocess_address reaches its owner's mailbox and nobody else.

The policy has no `aliases`, so only the gate knows where mail goes.
"""

import pytest

from tests.rig.forwarding import REPROCESS, forward
from tests.rig.mail import ALICE, ANNA, BOB, SECRET, TEXT, compose
from tests.rig.mta.smtp_client import Client

TABLES = """
echo 'rita@r.example vera@v.example
away@a.example carol@c.example
unknown@r.example vera@v.example, box@v.example' > virtual
echo 'news %folder%/mail/news/, carol@c.example' >> aliases
postconf -e "virtual_alias_maps=texthash:$PWD/virtual, inline:{decrypt@a.example=postmaster}" \\
    'sender_bcc_maps=inline:{alice@a.example=carol@c.example}'
"""
SCANNER = """
postconf -M 'scan/unix=scan unix - - y - 2 smtp -o smtp_generic_maps='
postconf -M '%other_listener%/inet=%other_listener% inet n - y - - smtpd -o content_filter='
postconf -P %other_listener%/inet/receive_override_options=no_address_mappings,no_milters
postconf -e 'content_filter=scan:%scanner%'
"""


def reprocess(firm, owner, openssl):
    address = owner.address
    request = forward(compose(openssl.encrypt_mail(TEXT, owner), BOB, address), author=address)
    with Client(firm.postfix.submission, address) as client:
        reply = client.transact(address, [REPROCESS], request)
    assert reply.code == 250, reply
    return firm.collect()


@pytest.fixture
def ask(firm_with, person, openssl):
    firm = firm_with(TABLES, "", f"reprocess_address = {REPROCESS}")
    return lambda owner: reprocess(firm, person(owner), openssl)


@pytest.mark.parametrize("owner, mailbox", [
    (ALICE, ALICE), (ANNA, ANNA), ("rita@r.example", "vera@v.example"), ("news@a.example", "news@a.example")])
def test_answer_follows_the_tables_but_reaches_no_bcc_and_no_other_site(owner, mailbox, ask):
    arrivals = ask(owner)

    assert list(arrivals) == [mailbox] and SECRET in arrivals[mailbox].data


@pytest.mark.parametrize("owner", ["away@a.example", "unknown@r.example"])
def test_request_of_a_forward_or_a_list_is_bounced(owner, ask):
    arrivals = ask(owner).values()

    assert arrivals and all(b"nothing is decrypted" in b" ".join(each.data.split()) for each in arrivals)
    assert not any(SECRET in each.data for each in arrivals)


def test_content_filter_scans_the_decrypted_answer(firm_with, person, openssl):
    firm = firm_with(TABLES + SCANNER, "", f"reprocess_address = {REPROCESS}")

    arrivals = reprocess(firm, person(ANNA), openssl)

    assert SECRET in arrivals[ANNA].data and [SECRET in each.data for each in firm.scanner.take()] == [True]
