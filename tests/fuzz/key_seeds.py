"""Seeds for the targets that need keys, made by sealgate and its peers. Each passes every check."""

import base64

from tests.peers import der, framing
from tests.peers.bouncy_castle import BouncyCastle
from tests.peers.gost import GostPeer
from tests.peers.openssl import LEGACY, OpenSsl
from tests.peers.recipient import by_secret
from tests.rig.cms.builder import signed_and_enveloped
from tests.rig.cms.cades import POLICY_OID, POLICY_URI, World
from tests.rig.command import key_of, sealgate
from tests.rig.mail import ALICE, compose
from tests.rig.pki import key_containers as containers
from tests.rig.profiles import BIGN, DSTU, GOST, GOST_2015, INTL, PROFILES, SM

# As in keys.c and cms.c.
PASSWORD, CMS_PASSWORD = containers.PASSWORD, "sesame"
CONTENT = b"Content-Type: text/plain\r\n\r\nFuzz.\r\n"
KEYS = {INTL.name: "rsa2048 p256 ed25519 x25519", GOST.name: "gost256 gost512", SM.name: "sm2",
        BIGN.name: "bign128", DSTU.name: "dstu257 dstu431"}
BY_SEALGATE = {
    "rsa2048": ["--variant oaep", "--cipher aes-128-gcm --variant key-id"],
    "gost256": ["--variant kari", *(f"--cipher {cipher}" for cipher, _, _ in GOST_2015)],
    "gost512": [f"--variant kari --cipher {GOST_2015[2][0]}"],
    "sm2": [f"--profile sm-35275 {variant}" for variant in ("", "--variant gmssl", "--variant cfca")],
    "bign128": ["--cipher belt-dwp256", "--cipher belt-ctr256"],
    "dstu257": ["--cipher kalyna-cfb"],
}
BY_BOUNCY_CASTLE = {
    "gost256": ["kari plain-wrap"],
    "sm2": ["c1c3c2", "c1c2c3 04", "ecb", "gcm"],
    "dstu257": ["plain", "kalyna plain", "counter", "kalyna cbc", "no-ukm no-dke", "no-curve"],
}


def make(*arguments, stdin=CONTENT):
    return sealgate(*arguments, "--format", "der", stdin=stdin)


def without_certificates(signed):
    """OpenSSL is slow to read them, and the target has them anyway."""
    tree = der.read(signed)
    tree[1][0].parts = [part for part in tree[1][0].parts if part.tag != 0xa0]
    return tree.encode()


class KeySeeds:
    """`person`, `peer` and `server` are as the fixtures of the end-to-end tests."""

    def __init__(self, folder, person, peer, server):
        self.folder, self.person, self.server = folder, person, server
        self.openssl, self.gost, self.java = peer(OpenSsl), peer(GostPeer), peer(BouncyCastle)
        self.people = {key: person(ALICE, profile, algorithm=key)
                       for profile in PROFILES for key in KEYS[profile.name].split()}
        self.roots = {each.root for each in self.people.values()}

    def save_keys(self, folder):
        """Call this last: the target uses the file time of roots.pem as the current time."""
        folder.mkdir(exist_ok=True)
        (folder / "people.pem").write_bytes(
            b"".join(each.key.read_bytes() + each.cert.read_bytes() for each in self.people.values()))
        (folder / "roots.pem").write_bytes(b"".join(root.read_bytes() for root in self.roots))

    def signatures(self):
        rsa, p256, dstu = (self.people[key] for key in ("rsa2048", "p256", "dstu257"))
        for each in self.people.values():
            if each.algorithm != "x25519":
                signed = make("sign", *key_of(each))
                yield from (signed, without_certificates(signed))
        yield make("sign", *key_of(rsa), *key_of(p256), "--variant", "key-id", "--detached")
        yield make("sign", *key_of(rsa), "--variant", "pss")
        yield make("sign", *key_of(self.people["sm2"]), "--profile", "sm-35275", "--variant", "no-attributes")
        yield make("sign", *key_of(p256), "--cades", "epes", "--policy", POLICY_OID,
                   "--policy-uri", POLICY_URI)
        yield self.openssl.sign(CONTENT, p256, how="-stream -nocerts")
        yield self.java.sign(CONTENT, dstu, how="big-endian nested")
        yield self.java.sign(CONTENT, dstu, how="hash=kupyna256")
        yield without_certificates(self.java.countersign(make("sign", *key_of(p256)), rsa))

    def long_term_signatures(self):
        world = World(self.folder, self.server, self.person)
        self.roots.add(world.root)
        for level in ("t", "c", "x-long"):
            yield make(*world.signing(level))
        yield make(*world.signing("x-long", world.ca.certify(world.pen, "crl")))

    def envelopes(self):
        for key, each in self.people.items():
            for how in ["", *BY_SEALGATE.get(key, [])] if key != "ed25519" else []:
                yield make("encrypt", "--to", each.cert, *how.split())
            for how in BY_BOUNCY_CASTLE.get(key, []):
                yield self.java.encrypt(CONTENT, each, how)
        rsa, p256, gost = (self.people[key] for key in ("rsa2048", "p256", "gost256"))
        for each, how in ((rsa, f"{LEGACY} -rc2-40"), (p256, "-des3"), (p256, "-stream")):
            yield self.openssl.encrypt(CONTENT, each, how)
        yield self.gost.encrypt(CONTENT, gost)
        yield self.java.seal(CONTENT, "gcm", p256)
        for each in (p256, gost):
            yield make("encrypt", "--to", each.cert, "--originator-key", each.key,
                       "--originator-cert", each.cert)
        yield make("encrypt", "--to", p256.cert, "--nest", stdin=make("digest"))
        yield signed_and_enveloped(make("sign", *key_of(p256), "--detached"),
                                   make("encrypt", "--to", p256.cert))

    def other_content_types(self):
        for profile in PROFILES:
            secret = by_secret(self.folder, bytes(profile.secret_size)).to
            yield make("digest", "--profile", profile.name)
            yield make("encrypt", "--profile", profile.name, *secret)
            yield make("encrypt", "--profile", profile.name, "--no-envelope", *secret[:2])
            yield make("mac", "--profile", profile.name, *secret)
        yield make("mac", "--to", self.people["rsa2048"].cert, "--variant", "no-attributes")
        for profile in (INTL, GOST, SM):
            yield self.java.seal(CONTENT, f"{profile} password={CMS_PASSWORD}")
        yield self.java.compress(CONTENT)
        yield make("digest", "--nest", stdin=self.java.compress(CONTENT))

    def objects(self):
        for kind in (self.signatures, self.long_term_signatures, self.envelopes, self.other_content_types):
            yield from kind()

    def mails(self):
        p256 = self.people["p256"]
        clear = self.openssl.sign_mail(CONTENT, p256, how="-nocerts")
        yield compose(clear)
        yield compose(self.openssl.sign_mail(clear, p256, detached=False, how="-nocerts"))
        yield compose(self.openssl.encrypt_mail(CONTENT, p256))
        nested = make("sign", *key_of(p256), "--nest", stdin=make("encrypt", "--to", p256.cert))
        yield compose(framing.wrap_opaque(without_certificates(nested), "signed-data"))

    def plain_files(self):
        for each in self.people.values():
            yield from (containers.binary(each.key), containers.binary(each.cert))
        rsa, p256 = self.people["rsa2048"], self.people["p256"]
        pem = f"Text\n{p256.key.read_text()}between\n{p256.cert.read_text()}"
        yield from (pem.encode(), pem.replace("\n", "\r\n").encode("utf-16"))
        yield base64.encodebytes(containers.binary(p256.key))
        yield bytes(32).hex().encode()
        yield containers.tool("x509", "-in", p256.cert, "-trustout", "-addtrust", "emailProtection")
        yield containers.tool("crl2pkcs7", "-nocrl", "-outform", "DER", "-certfile", p256.cert)
        for kind, each in (("rsa", rsa), ("ec", p256)):
            yield containers.tool(kind, "-in", each.key, "-outform", "DER")
        for key in ("p256", "gost256", "sm2", "bign128", "dstu257"):
            request = sealgate("cert", "request", "--key", self.people[key].key, "--address", ALICE)
            yield base64.b64decode(request.split(b"-----")[2])

    def locked_files(self):
        p256, sm2, gost, dstu = (self.people[key] for key in ("p256", "sm2", "gost256", "dstu257"))
        password, both = ("-passout", f"pass:{PASSWORD}"), containers.both
        yield containers.tool("ec", "-in", p256.key, "-aes128", *password)
        for how in ("-iter 3", "-iter 3 -v1 PBE-SHA1-3DES", "-scrypt -scrypt_N 4 -scrypt_r 1 -scrypt_p 1"):
            yield containers.tool("pkcs8", "-topk8", "-in", p256.key, "-outform", "DER", *password,
                                  *how.split())
        # Without a MAC, a mutated input reaches the code behind the MAC check.
        for each, how in ((p256, ""), (p256, "-legacy"), (p256, f"-nomac {both('NONE')}"),
                          (p256, "-nomac -legacy -keypbe rc2-40-cbc -certpbe PBE-SHA1-RC4-128"),
                          (sm2, f"{both('sm4-cbc')} -macalg sm3")):
            yield containers.export(each, how)
        yield self.gost.export_gost(gost, PASSWORD, "gost89", "md_gost12_512")
        yield self.gost.export_gost(gost, PASSWORD, "magma-ctr-acpkm", None)
        yield containers.cfca(sm2, sm2)
        keys = containers.binary(dstu.key) + containers.binary(self.people["dstu431"].key)
        for form in ("key6 curve=9", "pkcs8 curve=9", "pkcs8 kalyna curve=9", "JKS curve=9", "pkcs12",
                     "pkcs12 kalyna"):
            yield self.java.lock(keys, f"password={PASSWORD.encode().hex()} form={form}", dstu.cert)

    def files(self):
        yield from self.plain_files()
        yield from self.locked_files()
