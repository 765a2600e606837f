"""One test mail for each way in which valid mail can be difficult to sign."""

import random

from tests.peers.framing import base64_entity, multipart, wrap_detached
from tests.rig.mail import CAROL, TEXT, compose

HEADER = b"From: alice@a.example\r\nTo: bob@b.example\r\nSubject: Report\r\n"
RUSSIAN = "Счёт на оплату отправлен, я жду ответа.\r\n"
NOISE = random.Random(2).randbytes(600)


def part(content_type, content, encoding="8bit", extra=""):
    header = f"Content-Type: {content_type}\r\nContent-Transfer-Encoding: {encoding}\r\n{extra}\r\n"
    return header.encode() + content


def text(words, charset="utf-8", encoding="8bit"):
    return part(f"text/plain; charset={charset}", words.encode(charset), encoding)


def mixed(*parts):
    return compose(multipart("multipart/mixed", TEXT, *parts))


def forwarded(entity):
    return mixed(b"Content-Type: message/rfc822\r\n\r\n" + compose(entity, author=CAROL))


# The gateway must not look into attached signatures, so any bytes will do for them.
MAILS = {
    "koi8-r": compose(text(RUSSIAN, "koi8-r"), author="=?koi8-r?b?4czJ08E=?= <alice@a.example>"),
    "windows-1251": compose(text(RUSSIAN, "windows-1251")),
    "gb18030": compose(text("发票已寄出。𠀀€À\r\n", "gb18030")),
    "undeclared-8bit": HEADER + b"\r\n" + RUSSIAN.encode(),
    "8bit-labelled-7bit": compose(text(RUSSIAN, encoding="7bit")),
    "8bit-in-quoted-printable": compose(text("caf=C3=A9 and café\r\n", encoding="quoted-printable")),
    "no-mime-headers": HEADER + b"\r\nThe backup has finished.\r\n",
    "no-mime-version": HEADER + b"Content-Type: text/html\r\n\r\n<p>Done</p>\r\n",
    "no-body": HEADER,
    "blank-body": HEADER + b"\r\n\r\n\r\n",
    "no-final-newline": compose(TEXT + b"Regards"),
    "trailing-spaces": compose(part("text/plain; format=flowed", b"soft \r\nbreak\t\r\n-- \r\nA\r\n\r\n\r\n",
                                    "7bit")),
    "from-lines": compose(text("From the top.\r\n>From there\r\n" + "x" * 75 + "From here\r\n",
                               encoding="7bit")),
    "leading-dots": compose(TEXT + b".\r\n..\r\n.profile\r\nend\r\n"),
    "long-lines": compose(part("text/html", b"<td>cell</td>" * 250 + b"\r\n", "7bit")),
    "long-base64-line": compose(part("image/png", b"QUJD" * 700 + b"\r\n", "base64")),
    "bare-lf": mixed(text(RUSSIAN)).replace(b"\r\n", b"\n"),
    "8bit-label-ascii-body": compose(b"Content-Transfer-Encoding: 8bit\r\n"
                                     + multipart("multipart/alternative", text("plain\r\n"),
                                                 text("also\r\n"))),
    "rfc822-8bit": forwarded(text(RUSSIAN)),
    "digest": compose(multipart("multipart/digest", b"\r\n" + compose(text(RUSSIAN)))),
    "forwarded-signed": forwarded(wrap_detached(NOISE, b"content-type:text/plain\r\n\r\nas  it\twas\r\n")),
    "forwarded-signed-8bit": forwarded(wrap_detached(NOISE, text(RUSSIAN))),
    "raw-utf8-filename": mixed(part('application/pdf; name="счёт 7.pdf"', b"JVBERg==\r\n", "base64",
                                    'Content-Disposition: attachment; filename="счёт 7.pdf"\r\n')),
    "rfc2231-filename": mixed(part("application/pdf", b"JVBERg==\r\n", "base64",
                                   "Content-Disposition: attachment;\r\n filename*0*=utf-8''%D1%8F;\r\n"
                                   ' filename*1="; draft.pdf"\r\n')),
    "preamble-epilogue": compose(b'Content-Type: multipart/mixed; boundary="a (b)"\r\n\r\nCaf\xc3\xa9\r\n'
                                 b"--a (b) \t\r\n\r\nNo header here.\r\n--a (b)\r\n" + text(RUSSIAN)
                                 + b"\r\n--a (b)--\r\nEpilogue\r\n"),
    "missing-closing-boundary": mixed(base64_entity("image/png",
                                                    NOISE)).removesuffix(b"\r\n--next-part--\r\n"),
    "lower-case-headers": b"from:ALICE@A.EXAMPLE\r\nto:bob@b.example\r\nmime-version:1.0\r\n"
                          b"content-type:TEXT/PLAIN;charset=utf-8\r\ncontent-language:ru\r\n\r\n"
                          + RUSSIAN.encode(),
    "duplicate-content-headers": compose(b"MIME-Version: 1.0\r\nContent-Type: text/plain; charset=utf-8\r\n"
                                         b"Content-Transfer-Encoding: quoted-printable\r\n"
                                         + text("1 + 1 =3D 2, caf=C3=A9\r\n", encoding="quoted-printable")),
    "attachment-only": compose(b"Content-Disposition: attachment; filename=scan.png\r\n"
                               b"Content-ID: <1@a.example>\r\nContent-Description: A scan\r\n"
                               + base64_entity("image/png", NOISE)),
    "calendar-invite": compose(part("text/calendar; method=REQUEST",
                                    b"BEGIN:VCALENDAR\r\nMETHOD:REQUEST\r\nEND:VCALENDAR\r\n", "7bit")),
    "tnef": mixed(base64_entity("application/ms-tnef; name=winmail.dat", b"\x78\x9f\x3e\x22" + NOISE)),
    "delivery-report": compose(multipart("multipart/report; report-type=delivery-status", TEXT,
                                         b"Content-Type: message/delivery-status\r\n\r\nAction: failed\r\n")),
    "pgp-mime-signed": compose(multipart('multipart/signed; protocol="application/pgp-signature"', TEXT,
                                         base64_entity("application/pgp-signature", NOISE))),
    "p7m-attachment": mixed(base64_entity("application/pkcs7-mime; smime-type=signed-data; name=act.pdf.p7m",
                                          NOISE)),
    "bcc-header": compose(extra=f"Bcc: {CAROL}\r\n"),
    "binary-part": mixed(part("application/octet-stream", b"\0\r\1\n\2\r\n" + NOISE, "binary")),
    "large-body": compose(text(RUSSIAN * 3000)),
}
