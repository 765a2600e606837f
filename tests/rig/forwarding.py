"""The forms in which mail programs forward a message as an attachment."""

import base64

from tests.rig.mail import ALICE, compose

REPROCESS = "decrypt@a.example"


def as_message(mail):
    return b"Content-Type: message/rfc822\r\nContent-Disposition: attachment\r\n\r\n" + mail


def as_file(data, name, kind="application/octet-stream"):
    header = (f'Content-Type: {kind}; name="{name}"\r\nContent-Transfer-Encoding: base64\r\n'
              f'Content-Disposition: attachment; filename="{name}"\r\n\r\n')
    return header.encode() + base64.encodebytes(data).replace(b"\n", b"\r\n")


def mixed(*attachments):
    parts = (b"Content-Type: text/plain\r\n\r\nPlease decrypt this.\r\n", *attachments)
    return (b"Content-Type: multipart/mixed; boundary=forward\r\n\r\n"
            + b"".join(b"--forward\r\n" + part + b"\r\n" for part in parts) + b"--forward--\r\n")


def forward(*mails, author=ALICE, extra=""):
    return compose(mixed(*map(as_message, mails)), author, REPROCESS, "Fwd: Our contract", extra)
