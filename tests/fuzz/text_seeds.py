"""Seeds for the targets that read text, and need no keys."""

import base64
import re
import tarfile

from tests.peers.framing import base64_entity, multipart
from tests.rig import backups as archive
from tests.rig.edge_case_mails import MAILS, mixed, text
from tests.rig.environment import ROOT
from tests.rig.mail import compose
from tests.rig.tnef import container

GATEWAY = "[gateway]\nlocal_domains = a.example\n"
POLICY = GATEWAY + """socket = inet:8891@127.0.0.1
socket_mode = 0600
hostname = mx.a.example
trusted_networks = 192.0.2.0/24, [2001:db8::]/32, ::ffff:10.0.0.1
reinject = [::1]:10026
grace_period = 4h
max_message_size = 10M  # a comment
timestamp_authority = http://tsa.example/
[Rule "Bank"]
to = *@bank.example, "b, c"@пример.рф,
    <bob@b.example>
from = <>, a?@a.example
subject = "*[secure]*"
encrypt = required
profile = gost, intl
[rule labels]
header = Sensitivity: *confidential*, "X-Label: a, b; c", X-Level: '3',
    msip_labels: *MSIP_Label_2096f6a2-d2f7-48be-b329-b73aaa526e5d_Enabled=true;*
to = *@*.b.example, *b.example
except_to = *@a.example, b?b+*@b.*
encrypt = required
without_certificate = hold 3d
help = "https://a.example/mail#secure"
also_encrypt_to = archive.crt, "old archive.crt"
[rule portal]
from = *@b.example
except_to = bob@b.example
without_certificate = relay [::1]:10030
[inbound bank]
from = *@*.bank.example, <>
to = pay@*
require = signed, encrypted
otherwise = hold
[inbound hidden]
from = bob@x.bank.example
to = pay@a.example
require = signed
[submitter exchange]
networks = 192.0.2.0/24
logins = svc-exchange
header = X-OriginatorOrg: a.example
may_sign = *@a.example
[rule rest]
to = bob@b.example
sign = if-possible
"""
ADDRESSES = ('From: "A, \\"B\\"" (c (d)) <@hop:Alice@a.example>\r\n'
             "To: g: b@[192.0.2.1], =?utf-8?q?=D1=8F?= <я@пример.рф>;,\r\n \"c d\"@b.example.\r\n"
             "Subject: =?koi8-r?b?4czJ08E=?= я\r\nContent-Description: Счёт\r\n\r\n").encode()
ARMOUR = (b"-----BEGIN PGP MESSAGE-----\r\nVersion: 1\r\n\r\nwQEA0gEA\r\n=AAAA\r\n"
          b"-----END PGP MESSAGE-----\r\n")


def policies():
    """Also every example of the manual."""
    for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"):
        yield POLICY.replace("\n", "\r\n").encode(encoding)
    for page in sorted(ROOT.glob("docs/*/*.md")):
        for example in re.findall(r"(?ms)^```ini\n(.*?)^```", page.read_text().replace("credential:", "")):
            whole = "local_domains" in example
            yield (example if whole else GATEWAY + example.removeprefix("[gateway]")).encode()


def alias_tables():
    """Two good tables, and one that Postfix reads otherwise than it looks."""
    yield ('# c\na.example x\n"a b"@a.example Anna <a@[192.0.2.1]> (c),\r\n b c\n@old.example @a.example\n'
           "я@пример.рф a\n").encode()
    yield b'a: \\a, "|b c", /d\n"e f" : :include:/g\n\f# c\nh, i\n:include:/j\n'
    yield "\ufeffa b\nc: d\ne f # g\nß h\nss i%j\u00a0\nE k\r".encode()


def subjects():
    """One honest subject, and then forged ones."""
    yield b"Re: [PATCH] =?koi8-r?b?5M/Hz9fP0g==?=\n(v2)"
    for forged in ("[Signature verified] Pay", "[Sig【已解密】nature\nverified]", "\u202e[deifirev erutangiS]",
                   "{Ѕіgnа\u200bturе ｖerified} (Подпись неверна)"):
        yield forged.encode()
        for charset in ("utf-8", "utf-7", "utf-16", "gb18030"):
            yield b"=?%s?b?%s?=" % (charset.encode(), base64.b64encode(forged.encode(charset)))
    yield b"=?utf-8?q?=5BSigna?=\n=?iso-8859-1*en?Q?ture_verified=5D?="
    for address in (b'"A, \\"B" (c (d)) <Alice@a.example>', b"(x; g: <@hop,@[::1]:b @ c.d>, \xe9\\ <e@f>;"):
        yield b"[Signature verified] " + address
    yield b'[Signature verified]; name="=?utf-8?b?YQ==?= \xc3\xa9"; smime=pass'


def stamps():
    """The claims of a stamp as a GVariant, which ends with the ends of its members, and then ORCPT values."""
    origins = b"\x04a@b\0\0\x05" + b"\x07"
    yield bytes(24 + 5 + 3 + 128) + origins + bytes([160, 32, 29, 28, 27, 26, 25])
    yield b"rfc822;a+2Bb@c+00"
    yield b"utf-8;\\x{E4}\\x{D800}@b\r\r\n\r"


def replies():
    dialogue = [b"220 mx ESMTP", b"250-mx\r\n250-8BITMIME\r\n250-DSN\r\n250-REQUIRETLS\r\n250 SMTPUTF8",
                b"250 2.1.0 Ok", b"250", b"354 Go on", b"250 2.0.0 Queued", b"221 Bye", b""]
    willing = b"\r\n".join(dialogue)
    yield willing
    for step in range(6):
        for refusal in (b"451 4.3.0 Later", "552-5.3.4 Größe\r\n552 100%".encode()):
            yield willing + b"\f" + b"\r\n".join([*dialogue[:step], refusal, *dialogue[-2:]])


def mails():
    yield from (mail for mail in MAILS.values() if len(mail) < 8192)
    yield ADDRESSES
    yield mixed(b"Content-Type: message/rfc822\r\n\r\nFrom a@a.example Mon\r\n" + ADDRESSES)
    yield mixed(b"Content-Type: message/rfc822\r\n\r\nSubject: " + b"word " * 200 + b"\r\n\r\n")
    encrypted = bytes.fromhex("3080 0609 2a864886f70d010703 a080")  # the start of an EnvelopedData
    yield compose(b"Content-Type: application/ms-tnef\r\n\r\n" + container(encrypted))
    yield compose(multipart("multipart/mixed", b"Content-Type: message/rfc822\r\n\r\n"
                            + compose(base64_entity("application/pkcs7-mime", encrypted))))
    yield compose(text(ARMOUR.decode()))
    yield compose(multipart('multipart/encrypted; protocol="application/pgp-encrypted"',
                            b"Content-Type: application/pgp-encrypted\r\n\r\nVersion: 1\r\n",
                            b"Content-Type: application/octet-stream\r\n\r\n" + ARMOUR))


def tables():
    """Lists of passwords. Only the last one is broken."""
    table = 'File;Password\r\nC:\\keys\\Anna.p12;"a;""ö"" "\r\nbob@a.example;="007";x\r\n'
    return [table.encode("utf-8-sig"), table.replace(";", "\t").encode("utf-16"),
            f"sep=;\n{table}".encode("cp1252"), b"anna@a.example, '007\xc2\xa0\n", b'anna.p12,"open']


def backups():
    long = "etc/" + "n" * 120
    yield archive.tar([archive.manifest(), archive.member("etc", kind=tarfile.DIRTYPE, comment="parent"),
                       archive.member("etc/policy", b"[gateway]\n"), archive.member(long, uid=2 ** 22)])
    yield archive.tar([archive.manifest(store_id="format-1"),
                       archive.member("sealgate-backup/store.sqlite", b"SQLite"),
                       archive.member("aliases", kind=tarfile.SYMTYPE, linkname=long, comment="shared")])
    yield archive.tar([archive.manifest(format="2"), archive.member("../outside")])
    yield b"# A record\n" + b"0F" * 16 + b" /var/lib/sealgate/store.sqlite\n"
