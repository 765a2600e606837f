"""S/MIME's MIME wrappers (RFC 8551 section 3), for peers that speak only CMS and for taking mail apart."""

import base64
import email
import email.policy
from email.message import EmailMessage


def parse(mail: bytes) -> EmailMessage:
    message = email.message_from_bytes(mail, policy=email.policy.default)
    assert isinstance(message, EmailMessage)
    return message


def raw_parts(mail: bytes) -> list[bytes]:
    """The exact bytes of each part of a closed top-level multipart."""
    boundary = parse(mail).get_boundary()
    assert boundary, "not a multipart"
    _, *parts, closing = mail.split(b"\r\n--" + boundary.encode())
    assert closing.startswith(b"--"), "the multipart is not closed"
    return [part.partition(b"\r\n")[2] for part in parts]


def unwrap(mail: bytes) -> tuple[bytes, bytes | None]:
    """The CMS object of an S/MIME mail, and the content if that is detached."""
    message = parse(mail)
    if message.get_content_type() == "multipart/signed":
        content, signature = raw_parts(mail)
        return parse(signature).get_payload(decode=True), content
    assert message.get_content_type() == "application/pkcs7-mime", message.get_content_type()
    return message.get_payload(decode=True), None


def base64_entity(content_type: str, content: bytes) -> bytes:
    header = f"Content-Type: {content_type}\r\nContent-Transfer-Encoding: base64\r\n\r\n"
    return header.encode() + base64.encodebytes(content).replace(b"\n", b"\r\n")


def multipart(content_type: str, *parts: bytes, boundary: str = "next-part") -> bytes:
    delimiter = f"\r\n--{boundary}".encode()
    header = f'Content-Type: {content_type}; boundary="{boundary}"\r\n'.encode()
    return header + b"".join(delimiter + b"\r\n" + part for part in parts) + delimiter + b"--\r\n"


def wrap_opaque(cms: bytes, smime_type: str) -> bytes:
    return base64_entity(f"application/pkcs7-mime; smime-type={smime_type}; name=smime.p7m", cms)


def wrap_detached(cms: bytes, content: bytes) -> bytes:
    boundary = "signed-part"
    while f"--{boundary}".encode() in content:
        boundary = "outer-" + boundary
    return multipart('multipart/signed; protocol="application/pkcs7-signature"; micalg=unknown',
                     content, base64_entity("application/pkcs7-signature", cms), boundary=boundary)
