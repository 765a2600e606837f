"""Reads and writes DER as a tree, so that tests can check and replace single fields."""

from dataclasses import dataclass

INTEGER, OCTET_STRING, NULL, OID, SEQUENCE, SET = 2, 4, 5, 6, 0x30, 0x31
CONSTRUCTED = 0x20


@dataclass
class Node:
    tag: int
    octets: bytes        # of a primitive
    parts: list["Node"]  # of a constructed one

    def __getitem__(self, index: int) -> "Node":
        return self.parts[index]

    def __setitem__(self, index: int, part: "Node") -> None:
        self.parts[index] = part

    def damage(self) -> None:
        """Changes the last bit."""
        if self.parts:
            self.parts[-1].damage()
        else:
            self.octets = self.octets[:-1] + bytes([self.octets[-1] ^ 1])

    def encode(self) -> bytes:
        body = self.octets + b"".join(part.encode() for part in self.parts)
        size = len(body).to_bytes((len(body).bit_length() + 7) // 8)
        length = bytes([len(body)]) if len(body) < 0x80 else bytes([0x80 | len(size)]) + size
        return bytes([self.tag]) + length + body

    def value(self) -> object:
        """A list, a number, None for NULL, a dotted identifier, or else the octets."""
        if self.tag & CONSTRUCTED:
            return [part.value() for part in self.parts]
        if self.tag == INTEGER:
            return int.from_bytes(self.octets, signed=True)
        if self.tag == OID:
            return _dotted(self.octets)
        return None if self.tag == NULL else self.octets


def constructed(tag: int, *parts: Node) -> Node:
    return Node(tag, b"", list(parts))


def integer(number: int) -> Node:
    return Node(INTEGER, number.to_bytes(number.bit_length() // 8 + 1), [])


def oid(dotted: str) -> Node:
    first, second, *others = map(int, dotted.split("."))
    body = b""
    for arc in (first * 40 + second, *others):
        digits = [arc >> shift & 0x7f for shift in range(0, max(arc.bit_length(), 1), 7)]
        body += bytes(digit | 0x80 for digit in digits[:0:-1]) + bytes(digits[:1])
    return Node(OID, body, [])


def content_info(content_type: str, structure: Node) -> bytes:
    return constructed(SEQUENCE, oid(content_type), constructed(0xa0, structure)).encode()


def read(data: bytes) -> Node:
    """Refuses lengths that are indefinite or longer than needed."""
    [node] = _read_all(data)
    assert node.encode() == data, "not DER"
    return node


def _read_all(data: bytes) -> list[Node]:
    nodes = []
    while data:
        tag, size, start = data[0], data[1], 2
        assert size != 0x80, "indefinite length"
        if size & 0x80:
            start += size & 0x7f
            size = int.from_bytes(data[2:start])
        body, data = data[start:start + size], data[start + size:]
        nodes.append(Node(tag, b"", _read_all(body)) if tag & CONSTRUCTED else Node(tag, body, []))
    return nodes


def _dotted(octets: bytes) -> str:
    arcs = [0]
    for octet in octets:
        arcs[-1] = arcs[-1] << 7 | octet & 0x7f
        if octet < 0x80:
            arcs.append(0)
    top = min(arcs[0] // 40, 2)
    return ".".join(map(str, [top, arcs[0] - 40 * top, *arcs[1:-1]]))
