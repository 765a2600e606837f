"""Builds winmail.dat (MS-OXTNEF), as Exchange sends an S/MIME message in it."""

import struct

from tests.peers.framing import base64_entity


def _attribute(level: int, name: int, data: bytes) -> bytes:
    return struct.pack("<BII", level, name, len(data)) + data + struct.pack("<H", sum(data) % 0x10000)


def container(attachment: bytes, message_class: bytes = b"IPM.Note.SMIME") -> bytes:
    return (struct.pack("<IH", 0x223e9f78, 1) + _attribute(1, 0x00089006, struct.pack("<I", 0x10000))
            + _attribute(1, 0x00078008, message_class + b"\0") + _attribute(2, 0x00069002, bytes(14))
            + _attribute(2, 0x0006800f, attachment))


def winmail(data: bytes) -> bytes:
    return base64_entity('application/ms-tnef; name="winmail.dat"', data)
