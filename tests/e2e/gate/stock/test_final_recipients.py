"""However Postfix arrives at a recipient at the bank, that recipient gets ciphertext."""

import pytest

from tests.rig.mail import (ALICE, ANNA, BOB, BORIS, CAROL, DAVE, ERIN, SECRET, TEXT, compose, is_encrypted,
                            is_signed, values, verdict)

MAIL = compose()

# The sender, the recipient, the subject, and who gets the message besides Bob.
WAYS = {
    "virtual_alias_maps": (ALICE, "team@a.example", "Hello", []),
    "a virtual list": (ALICE, "all@a.example", "Hello", [CAROL, ANNA]),
    "alias_maps": (ALICE, "board@a.example", "Hello", []),
    "a virtual alias for a local alias": (ALICE, "chain@a.example", "Hello", []),
    "a list with an owner": (ALICE, "circle@a.example", "Hello", [CAROL, ANNA]),
    ".forward": (ALICE, "news@a.example", "Hello", ["news@a.example"]),
    "canonical_maps": (ALICE, "canonical@c.example", "Hello", []),
    "recipient_canonical_maps": (ALICE, "renamed@c.example", "Hello", []),
    "smtp_generic_maps": (ALICE, "generic@c.example", "Hello", []),
    "sender_bcc_maps": ("alice+watched@a.example", CAROL, "Hello", [CAROL]),
    "recipient_bcc_maps": (ALICE, "watched@c.example", "Hello", ["watched@c.example"]),
    "BCC in header_checks": (ALICE, CAROL, "copy", [CAROL]),
}


@pytest.mark.parametrize("way", WAYS)
def test_bank_gets_signed_ciphertext(way, any_firm, opened):
    sender, recipient, subject, others = WAYS[way]

    got = any_firm.submit(sender, [recipient], compose(to=recipient, subject=subject))

    assert sorted(got) == sorted([BOB, *others]) and opened(got[BOB]) == TEXT
    assert all(SECRET in got[to].data for to in others)


@pytest.mark.parametrize("way", WAYS)
def test_bank_gets_signed_ciphertext_from_a_split_message(way, firm, opened):
    sender, recipient, subject, others = WAYS[way]
    direct = [BORIS, "vera@v.example"]

    got = firm.submit(sender, [recipient, *direct], compose(to=recipient, subject=subject))

    assert sorted(got) == sorted([BOB, *others, *direct])
    assert all(opened(got[to]) == TEXT if to in (BOB, BORIS) else SECRET in got[to].data for to in got)


def test_mail_that_an_access_table_redirects_to_the_bank_is_signed_and_encrypted(any_firm, opened):
    got = any_firm.submit(ALICE, ["redirected@c.example", ANNA], MAIL)

    assert opened(got.pop(BOB)) == TEXT and not got


@pytest.mark.parametrize("recipient", ["Bob@B.Example", "bob@b.example.", "bob%b.example@a.example",
                                       "b.example!bob", '"bob@b.example"@a.example', "board+x@mx.a.example"])
def test_bank_gets_ciphertext_however_the_address_is_written(recipient, firm, opened):
    for others in [], [CAROL]:
        got = firm.submit(ALICE, [recipient, *others], MAIL)

        [copy] = (each for to, each in got.items() if to.lower() == BOB)
        assert opened(copy) == TEXT and len(got) == 1 + len(others)


def test_bank_gets_ciphertext_at_an_address_that_postfix_completes(any_firm, opened):
    got = any_firm.submit(ALICE, ["bob@bank"], MAIL)

    assert opened(got.pop("bob@bank.a.example")) == TEXT and not got


@pytest.mark.parametrize("others", [[], [BORIS]], ids=["alone", "split"])
@pytest.mark.parametrize("milter", ["earlier", "later"])
def test_recipient_that_another_milter_adds_gets_ciphertext(milter, others, any_firm, opened):
    with getattr(any_firm, milter).script(add=BOB):
        got = any_firm.submit(ALICE, [CAROL, *others], MAIL)

    assert sorted(got) == [BOB, *others, CAROL] and opened(got[BOB]) == TEXT


@pytest.mark.parametrize("alias", ["team@a.example", "board@a.example", "news@a.example"])
def test_mail_from_a_local_program_to_an_alias_is_signed_and_encrypted(alias, firm, opened):
    assert opened(firm.sendmail(ALICE, [alias], MAIL)[BOB]) == TEXT


@pytest.mark.parametrize("author", [DAVE, ALICE], ids=["stranger", "forged"])
@pytest.mark.parametrize("alias", ["team@a.example", "board@a.example", "news@a.example", "circle@a.example"])
def test_forwarded_mail_is_encrypted_and_not_signed(alias, author, firm, opened):
    got = firm.receive(author, [alias], compose(author=author))

    assert opened(got.pop(BOB), signer=None) == TEXT
    assert not any(is_signed(each.data) for each in got.values())


@pytest.mark.parametrize("others", [[], ["arthur@a.example"]], ids=["alone", "split"])
@pytest.mark.parametrize("author", [DAVE, ALICE], ids=["stranger", "forged"])
@pytest.mark.parametrize("user", ["away@a.example", "news@a.example"])
def test_decrypted_mail_is_encrypted_again_when_it_is_forwarded(user, author, others, firm, opened, person,
                                                                openssl):
    got = firm.receive(author, [user, *others], compose(openssl.encrypt_mail(TEXT, person(user)), author))

    assert opened(got[BOB], signer=None) == TEXT
    assert all(is_encrypted(got[to].data) for to in others)


def test_forwarded_mail_keeps_the_signature_of_its_author(firm, opened, person, openssl):
    author = "signer@s.example"  # sealgate learns this certificate, so no other test has the address

    got = firm.receive(author, ["news@a.example"], compose(openssl.sign_mail(TEXT, person(author)), author))

    assert opened(got[BOB], signer=author) == TEXT and verdict(got["news@a.example"].data) == "pass"


def test_bounce_to_the_bank_is_encrypted(firm, opened):
    got = firm.receive(BOB, ["unknown@r.example"], compose(author=BOB))

    assert got[BOB].sender == "" and b"no such user" in opened(got[BOB], signer=None)


def test_bounce_of_decrypted_mail_does_not_quote_its_text(firm, person, openssl):
    mail = compose(openssl.encrypt_mail(TEXT, person("unknown@r.example")), DAVE)

    got = firm.receive(DAVE, ["unknown@r.example", "arthur@a.example"], mail)

    assert values(got[DAVE].data, "Subject") == ["Undelivered Mail Returned to Sender"]
    assert b"X-Sealgate-Decrypted" in got[DAVE].data and SECRET not in got[DAVE].data


def test_sender_whom_smtp_generic_maps_renames_still_gets_mail_to_the_bank(firm, opened):
    got = firm.sendmail("cron@mx.a.example", ["team@a.example", CAROL], compose(author="cron@mx.a.example"))

    assert opened(got[BOB], signer=None) == TEXT
    assert all((each.sender, values(each.data, "From")) == (ALICE, [ALICE]) for each in got.values())


@pytest.mark.parametrize("order", ["before", "after"])
def test_always_bcc_to_the_bank_gets_one_ciphertext(order, firm_with, opened):
    firm = firm_with(**{order: f"postconf -e always_bcc={BOB}"})

    assert opened(firm.submit(ALICE, [CAROL], MAIL)[BOB]) == TEXT
    assert opened(firm.submit(ALICE, [ERIN, ANNA, BORIS], MAIL)[BOB]) == TEXT
    assert opened(firm.receive(DAVE, [ANNA], compose(author=DAVE))[BOB], signer=None) == TEXT


def test_archive_gets_each_message_once(firm_with):
    firm = firm_with("postconf -e always_bcc=box@v.example "
                     "'virtual_alias_maps=inline:{{all@a.example = bob@b.example, carol@c.example}}'")

    for recipients in [BOB, CAROL, ANNA], ["all@a.example"], ["board@a.example"], [BOB]:
        got = firm.submit(ALICE, recipients, MAIL)

        assert is_encrypted(got[BOB].data)
        assert (SECRET in got["box@v.example"].data) == (recipients != [BOB])


def test_redirected_split_message_is_encrypted_to_its_final_recipient(firm, opened):
    assert opened(firm.submit(ALICE, ["redirected@c.example", BORIS], compose())[BOB]) == TEXT
