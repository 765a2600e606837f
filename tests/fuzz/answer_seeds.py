"""Seeds for answers.c: what the servers of a cades.World say about one certificate."""

from tests.peers.der import integer
from tests.peers.peer import run
from tests.rig.cms.builder import primitive, sequence
from tests.rig.pki.backdated_ca import ANSWERS, UTF8_STRING, YEAR
from tests.rig.pki.revocation_ca import FRESHEST_CRL, numbered, points, scope
from tests.rig.pki.timestamp_authority import REJECTED, reply

STAMPED, NONCE = b"fuzz", integer(0x0101010101010101)  # as in answers.c
ENUMERATED, TRY_LATER = 0x0a, b"\3"


def answers(world, keys):
    """The last two are refusals. Writes chain.pem and complete.crl into the folder `keys`."""
    ca = world.ca
    holder = ca.certify(world.pen, "ocsp", "crl")
    responder = ca.certify(world.pen, extensions=[ANSWERS])
    request = run("openssl", "ocsp", "-issuer", world.root, "-cert", holder.cert, "-reqout", "-")
    keys.mkdir(exist_ok=True)
    (keys / "chain.pem").write_bytes(holder.cert.read_bytes() + world.root.read_bytes())
    announcing = points(FRESHEST_CRL, f"{ca.url}/My CA+.crl", "http://ца.example/ЦС+.crl")
    (keys / "complete.crl").write_bytes(ca.crl(end=YEAR, extensions=numbered(1) + announcing))

    yield reply(world.tsa.stamp(STAMPED, nonce=NONCE))
    yield world.root.read_bytes()
    yield run("openssl", "req", "-x509", "-key", world.alice.key, "-subj", "/CN=Issuer", "-outform", "DER",
              "-addext", "authorityInfoAccess = caIssuers;URI:http://ca.example/My CA.crt")
    yield run("openssl", "crl2pkcs7", "-nocrl", "-certfile", keys / "chain.pem", "-outform", "DER")
    yield ca.ocsp(request, responder)
    yield ca.crl(end=YEAR, extensions=scope(f"fullname = URI:{ca.url}/crl"))
    yield ca.crl(end=YEAR, extensions=numbered(2, base=1))
    for reason in ("certificateHold", "keyTime,20200101000000Z"):
        ca.revoke(holder, reason)
        yield from (ca.ocsp(request), ca.crl(end=YEAR))
    yield ca.crl(end=YEAR, extensions=numbered(2) + announcing)
    ca.revoke(holder, "removeFromCRL")
    yield ca.crl(end=YEAR, extensions=numbered(2, base=1))
    yield sequence(sequence(integer(REJECTED), sequence(primitive(UTF8_STRING, "Пізніше".encode())))).encode()
    yield sequence(primitive(ENUMERATED, TRY_LATER)).encode()
