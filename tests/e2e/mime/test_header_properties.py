"""Subjects and names generated with Python's email package.

A rule must see the text that the author wrote.
"""

import random
import unicodedata
from email.charset import BASE64, QP, Charset
from email.header import Header
from email.utils import formataddr

from tests.peers.framing import multipart
from tests.rig.mail import ALICE, ANNA, BOB, compose, is_encrypted, is_signed, rule, values, verdict
from tests.rig.mta.smtp_client import Client

# The word that triggers the rule, ordinary words, and the charsets that can encode them.
LANGUAGES = [
    ("секретно", "договор счёт на оплату отчёт за май привет я",
     "koi8-r windows-1251 cp866 iso-8859-5 mac-cyrillic"),
    ("таємно", "рахунок звіт її ґанок угода", "koi8-u windows-1251 cp1125"),
    ("机密文件", "合同 发票 会议 通知 你好", "gbk gb2312 gb18030"),
    ("機密文件", "許可 功能 會議 通知 你好", "big5"),
    ("社外ヒミツ", "表示 ソフト 会議 の お知らせ 十", "shift_jis euc-jp iso-2022-jp"),
    ("대외비밀", "계약 회의 안내 송장", "euc-kr"),
    ("sécurisé", "reçu été déjà à vous", "iso-8859-1 iso-8859-15 windows-1252"),
    ("důvěrné", "účet příloha žádost", "iso-8859-2 windows-1250"),
    ("μυστικό", "τιμή καλημέρα έργο", "iso-8859-7 windows-1253"),
    ("סודי ביותר", "שלום חוזה חשבון", "iso-8859-8 windows-1255"),
]
TRIGGERS = ["[secure]", *(trigger for trigger, _, _ in LANGUAGES)]
BY_SUBJECT = (rule("opt-out", subject="*[plain]*")
              + rule("marked", subject=", ".join(f"*{each}*" for each in TRIGGERS), encrypt="required"))
SPECIALS = ["[Payroll]", "[", "]", ";", "\\", ",", ":", "@", "(", ")", '"', "(EU)", '"Al"', "<", ">", "."]


def canary(number):
    return f"canary-{number}-end".encode()


def text_part(number, charset="us-ascii"):
    return f"Content-Type: text/plain; charset={charset}\r\n\r\n".encode() + canary(number) + b"\r\n"


def mail(number, fields, entity=None):
    return b"X-Case: %d\r\n%s\r\nMIME-Version: 1.0\r\n%s" % (number, fields, entity or text_part(number))


def deliver_all(site, port, sender, mails):
    """The delivered copies, in the order of the mails."""
    with Client(port) as client:
        for each in mails:
            assert client.transact(sender, [BOB], each).code == 250, each
    copies = sorted((each.data for each in site.collect()), key=lambda copy: int(values(copy, "X-Case")[0]))
    assert len(copies) == len(mails)
    return copies


def assert_encrypted_as_expected(site, cases):
    copies = deliver_all(site, site.mta.submission, ANNA, [each for each, _ in cases])

    readable = [canary(number) in copy and not is_encrypted(copy) for number, copy in enumerate(copies)]
    assert [sent for (sent, marked), left in zip(cases, readable) if marked and left] == []
    assert [sent for (sent, marked), left in zip(cases, readable) if not marked and not left] == []


def pick_charset(rng, name):
    charset = Charset(name)
    charset.header_encoding = rng.choice([BASE64, QP])
    return charset


def encoded_words(rng, text, legacy):
    """Splits the text at random places into encoded words with random charsets and encodings."""
    cuts = sorted(rng.sample(range(1, len(text)), min(rng.randrange(5), len(text) - 1)))
    pieces = [text[start:end] for start, end in zip([0, *cuts], [*cuts, len(text)])]
    return "\r\n ".join(
        pick_charset(rng, rng.choice([legacy, "utf-8", "utf-8", "utf-16", "utf-7"])).header_encode(piece)
        for piece in pieces).encode()


def subject_case(rng, number):
    trigger, vocabulary, charsets = rng.choice(LANGUAGES)
    legacy, marked = rng.choice(charsets.split()), rng.random() < 0.6
    words = rng.choices([*vocabulary.split(), "Re:", "2026", "secure", "[PATCH]"], k=rng.randint(1, 14))
    if marked:
        word = rng.choice(["[secure]", "[SECURE]", trigger, trigger.title()])
        words.insert(rng.randint(0, len(words)), word)
    text, entity = " ".join(words), None
    form = rng.choice(["header", "words", "decomposed", "raw", "raw-nested", "raw-unnamed", "raw-misnamed"])

    if form == "header":
        header = Header(text, rng.choice([legacy, "utf-8"]), rng.randint(40, 78))
        value = header.encode(linesep="\r\n").encode()
    elif form == "words":
        value = encoded_words(rng, text, legacy)
    elif form == "decomposed":
        value = unicodedata.normalize("NFD", text).encode().replace(b" ", rng.choice([b" ", b"\r\n\t"]))
    else:
        value = text.encode(legacy)
        entity = {"raw": text_part(number, legacy), "raw-misnamed": text_part(number, "iso-8859-1"),
                  "raw-nested": multipart("multipart/mixed", text_part(number, legacy))}.get(form)
    fields = [b"Subject: " + value, *rng.choice([[], [], [b"Subject: Hello"], [b"subject: [plain]"]])]
    rng.shuffle(fields)
    return mail(number, b"\r\n".join([f"From: {ANNA}\r\nTo: {BOB}".encode(), *fields]), entity), marked


def test_subject_rule_catches_every_marked_subject_and_no_other(site_a, person):
    rng = random.Random(2047)
    site_a.start_gateway(BY_SUBJECT, peers=[person(BOB)])

    assert_encrypted_as_expected(site_a, [subject_case(rng, number) for number in range(150)])


def named(rng, address, specials=SPECIALS):
    """A mailbox as a correct program writes it, or as a program writes it that does not quote the name."""
    _, vocabulary, charsets = rng.choice(LANGUAGES)
    legacy = rng.choice([name for name in charsets.split() if name != "iso-2022-jp"])
    words = rng.choices([*vocabulary.split(), "HR", "Doe"], k=rng.randint(1, 3))
    words += rng.choices(specials, k=rng.randint(0, 2))
    rng.shuffle(words)
    name = " ".join(words)
    return rng.choice([
        lambda: formataddr((name, address), rng.choice([legacy, "utf-8"])).encode(),
        lambda: encoded_words(rng, name, legacy) + f" <{address}>".encode(),
        lambda: f"{name} <{address}>".encode(),
        lambda: f"{name} <{address}>".encode(legacy),
    ])()


def test_from_rule_sees_the_address_behind_any_name_and_no_other(site_a, person):
    rng = random.Random(5322)
    site_a.start_gateway(rule("robots", from_="noreply@*") + rule("hr", from_="hr@*", encrypt="required"),
                         peers=[person(BOB)])
    cases = []
    for number in range(100):
        marked = rng.random() < 0.6
        authors = ["hr@a.example" if marked else ALICE, *rng.choice([[], [], ["noreply@a.example"]])]
        rng.shuffle(authors)
        cases.append((mail(number, b"\r\n".join(b"From: " + named(rng, each) for each in authors)), marked))

    assert_encrypted_as_expected(site_a, cases)


def test_one_address_behind_any_name_is_signed_for(site_a, person):
    rng = random.Random(6532)
    site_a.start_gateway(rule(sign="required"), [person(ALICE)])
    specials = [each for each in SPECIALS if each != "@"]  # with a dot, it might make an address
    mails = [mail(number, b"From: " + named(rng, ALICE, specials)) for number in range(50)]

    assert all(map(is_signed, deliver_all(site_a, site_a.mta.submission, ANNA, mails)))


def test_name_that_is_another_address_never_passes_however_it_is_cut(site_b, person, openssl):
    rng = random.Random(8551)
    site_b.start_gateway(trust=[person(ALICE).root])
    signed, names = openssl.sign_mail(text_part(0), person(ALICE)), ["ceo@bank.example", "Alice Doe"] * 20
    mails = [compose(signed, f"{encoded_words(rng, name, 'koi8-r').decode()} <{ALICE}>",
                     extra=f"X-Case: {number}\r\n") for number, name in enumerate(names)]

    copies = deliver_all(site_b, site_b.mta.inbound, ALICE, mails)

    assert [verdict(copy) for copy in copies] == ["policy", "pass"] * 20
