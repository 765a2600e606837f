"""The table of profiles for all per-profile tests. To test a new profile, add an entry to PROFILES."""

from dataclasses import dataclass, replace

from tests.peers import der
from tests.peers.bouncy_castle import BouncyCastle
from tests.peers.gost import HAS_ENGINE, GostPeer
from tests.peers.nss import Nss
from tests.peers.openssl import OpenSsl
from tests.peers.peer import Peer
from tests.peers.sealgate_cli import OwnCommandLine


@dataclass(frozen=True)
class Case:
    """One algorithm against one peer."""

    peer: type[Peer]
    algorithm: str             # of `sealgate cert key`
    ours: str | None = ""      # sealgate's options; None if only the peer writes this form
    theirs: str | None = ""    # the peer's; None if it only reads it
    oid: str | None = None     # must be in what we write, as proof that the options took effect
    longest: int | None = None  # the longest content that we encrypt, if the peer misreads longer content

    def __str__(self):
        return "-".join(f"{self.peer.__name__} {self.algorithm} {self.ours or self.theirs or ''}".split())


@dataclass(frozen=True)
class Profile:
    name: str
    algorithm: str  # of the CA's key, and the default for other keys
    peer: type[Peer]  # the default peer
    micalg: str
    cipher: str          # the default
    cipher_oid: str
    other_cipher: str | None
    other_cipher_oid: str | None
    partners: list[Case]     # exchange signed and encrypted mail with the gateway
    signatures: list[Case]
    envelopes: list[Case]
    secret_size: int = 32    # of a pre-shared key
    dialect: str = ""  # the peers' name for it, if the profile has no keys of its own

    def __str__(self):
        return self.name


AES = "2.16.840.1.101.3.4.1"
SHA2 = "2.16.840.1.101.3.4.2"
PKCS1 = "1.2.840.113549.1.1"
PKCS7 = "1.2.840.113549.1.7"
SMIME = "1.2.840.113549.1.9.16"
OAEP_SHA256 = "-keyopt rsa_padding_mode:oaep -keyopt rsa_oaep_md:sha256"

INTL = Profile(
    "intl", "rsa2048", OpenSsl, "sha-256", "aes-256-cbc", f"{AES}.42", "aes-128-gcm", f"{AES}.6",
    partners=[Case(OpenSsl, "rsa2048"), Case(OpenSsl, "p256"), Case(Nss, "rsa2048"),
              Case(BouncyCastle, "rsa2048", theirs="oaep gcm"), Case(BouncyCastle, "p384")],
    signatures=[
        *(Case(OpenSsl, key) for key in ("rsa2048", "rsa3072", "rsa4096", "p256", "p384", "p521")),
        *(Case(OpenSsl, key, f"--digest {digest}", f"-md {digest}", f"{SHA2}.{arc}")
          for key in ("rsa2048", "p256") for digest, arc in (("sha384", 2), ("sha512", 3))),
        Case(OpenSsl, "rsa2048", "--variant pss", "-keyopt rsa_padding_mode:pss", f"{PKCS1}.10"),
        Case(OpenSsl, "rsa2048", "--variant key-id", "-keyid"),
        Case(OpenSsl, "rsa2048", None, "-noattr"),
        Case(OpenSsl, "rsa2048", None, "-stream"),
        *(Case(BouncyCastle, key) for key in ("rsa2048", "p256", "ed25519")),
        Case(BouncyCastle, "rsa2048", "--variant pss", "pss", f"{PKCS1}.10"),
        Case(Nss, "rsa2048"),
        Case(Nss, "p256"),
        Case(Nss, "rsa2048", "--variant pss", None, f"{PKCS1}.10"),
    ],
    envelopes=[
        *(Case(OpenSsl, key) for key in ("rsa2048", "rsa4096", "p256", "p384", "p521")),
        *(Case(OpenSsl, key, f"--cipher {cipher}", f"-{cipher}", f"{AES}.{arc}")
          for key in ("rsa2048", "p256")
          for cipher,
          arc in (("aes-128-cbc", 2), ("aes-192-cbc", 22), ("aes-128-gcm", 6), ("aes-256-gcm", 46))),
        Case(OpenSsl, "rsa2048", "--variant oaep", OAEP_SHA256, f"{PKCS1}.7"),
        Case(OpenSsl, "rsa2048", None, "-keyopt rsa_padding_mode:oaep"),
        Case(OpenSsl, "rsa2048", "--variant key-id", "-keyid"),
        Case(OpenSsl, "p256", "--variant key-id", "-keyid"),
        Case(OpenSsl, "p256", None, "-keyopt ecdh_kdf_md:sha256"),
        Case(OpenSsl, "rsa2048", None, "-stream"),
        Case(BouncyCastle, "rsa2048", "--variant oaep", "oaep", f"{PKCS1}.7"),
        *(Case(BouncyCastle, key) for key in ("rsa2048", "p256", "p521")),
        *(Case(BouncyCastle, key, "--cipher aes-256-gcm", "gcm", f"{AES}.46") for key in ("rsa2048", "p256")),
        Case(Nss, "rsa2048"),
    ])

GOST_KEYS = [*(f"gost256-{name}" for name in "cpa cpb cpc xcha xchb tca tcb tcc tcd".split()),
             *(f"gost512-{name}" for name in "abc")]
# The sets that Debian 12's Bouncy Castle 1.72 is tested with. It does not know tcb, tcc and tcd.
GOST_KEYS_OF_BC = [*(f"gost256-{name}" for name in "cpa cpb cpc xcha xchb".split()), "gost512-a", "gost512-b"]
VKO = "1.2.643.7.1.1.6"
ACPKM = "1.2.643.7.1.1.5"
# Each with the longest content that the gost engine decrypts correctly. It uses the wrong section size.
GOST_2015 = [("kuznyechik-ctr-acpkm", f"{ACPKM}.2.1", 4096), ("magma-ctr-acpkm", f"{ACPKM}.1.1", 1024),
             ("kuznyechik-ctr-acpkm-omac", f"{ACPKM}.2.2", 4080),
             ("magma-ctr-acpkm-omac", f"{ACPKM}.1.2", 1016)]

GOST = Profile(
    "gost", "gost256", GostPeer, "gostr3411-2012-256", "gost28147", "1.2.643.7.1.2.5.1.1",
    "gost28147-cryptopro-b", "1.2.643.2.2.31.2",
    partners=[Case(GostPeer, "gost256"), Case(GostPeer, "gost512"),
              Case(GostPeer, "gost512", theirs="-kuznyechik-ctr-acpkm-omac"),
              Case(GostPeer, "gost256", theirs="-magma-ctr-acpkm"),
              Case(BouncyCastle, "gost256", theirs="kari"), Case(BouncyCastle, "gost512", theirs="kari")],
    signatures=[
        *(Case(GostPeer, key) for key in GOST_KEYS),
        Case(GostPeer, "gost256", "--variant key-id", "-keyid"),
        *(Case(BouncyCastle, key) for key in GOST_KEYS_OF_BC),
    ],
    envelopes=[
        *(Case(GostPeer, key) for key in GOST_KEYS),
        *(Case(GostPeer, "gost256", f"--cipher gost28147-cryptopro-{box.lower()}",
               f"CRYPT_PARAMS=id-Gost28147-89-CryptoPro-{box}-ParamSet", f"1.2.643.2.2.31.{arc}")
          for arc, box in enumerate("ABCD", 1)),
        Case(GostPeer, "gost256", "--variant key-id", "-keyid"),
        *(Case(BouncyCastle, key) for key in ("gost256", "gost512")),
        *(Case(BouncyCastle, key, "--variant kari", "kari", f"{VKO}.{1 if '256' in key else 2}")
          for key in GOST_KEYS_OF_BC),
        *(Case(BouncyCastle, key, None, "kari plain-wrap") for key in ("gost256", "gost512")),
        *(Case(GostPeer, key, f"--cipher {cipher}", f"-{cipher}", oid,
               longest=longest if HAS_ENGINE else None)
          for key in ("gost256", "gost256-tca", "gost512", "gost512-c")
          for cipher, oid, longest in GOST_2015),
        *(Case(GostPeer, key, f"--cipher {cipher} --variant kari", None, oid,
               longest=longest if HAS_ENGINE else None)
          for key in ("gost256", "gost512") for cipher, oid, longest in GOST_2015),
        *(Case(BouncyCastle, key, f"--cipher {cipher}", f"-{cipher}", oid)
          for key in ("gost256", "gost512") for cipher, oid, _ in GOST_2015),
    ])

GM = "1.2.156.10197"
RAW_SM2_KEYS = ["c1c3c2", "c1c2c3", "c1c3c2 04", "c1c2c3 04"]

SM = Profile(
    "sm", "sm2", BouncyCastle, "sm3", "sm4-cbc", f"{GM}.1.104.2", None, None,
    partners=[Case(BouncyCastle, "sm2")],
    signatures=[
        Case(BouncyCastle, "sm2", oid=f"{GM}.1.501"),
        Case(BouncyCastle, "sm2", "--variant no-attributes", "no-attributes"),
        Case(BouncyCastle, "sm2", "--variant key-id", None),
    ],
    envelopes=[
        Case(OpenSsl, "sm2", theirs=None),
        Case(OpenSsl, "sm2", "--variant key-id", None),
        Case(BouncyCastle, "sm2"),
        *(Case(BouncyCastle, "sm2", None, words) for words in (*RAW_SM2_KEYS, "ecb", "gcm")),
    ],
    secret_size=16)

GB = "--profile sm-35275"

SM_35275 = replace(
    SM, name="sm-35275", dialect="gm",
    partners=[Case(BouncyCastle, "sm2", theirs="gm")],
    signatures=[
        Case(BouncyCastle, "sm2", GB, "gm", f"{GM}.1.301.1"),
        Case(BouncyCastle, "sm2", f"{GB} --variant no-attributes", "gm no-attributes", f"{GM}.1.301.1"),
    ],
    envelopes=[
        Case(BouncyCastle, "sm2", GB, "gm", f"{GM}.6.1.4.2.3"),
        Case(BouncyCastle, "sm2", f"{GB} --variant gmssl", None, f"{GM}.1.301.2"),
        Case(BouncyCastle, "sm2", f"{GB} --variant cfca", "gm no-mode c1c2c3", f"{GM}.1.104"),
        *(Case(BouncyCastle, "sm2", None, f"gm {words}") for words in ("c1c3c2", "ecb no-mode", "gcm")),
    ])

STB = "1.2.112.0.2.0.34.101"

# Debian has no peer, so test_bign.py checks the fields on the wire.
BIGN = Profile(
    "bign", "bign128", OwnCommandLine, "unknown", "belt-cfb256", f"{STB}.31.33",
    "belt-dwp256", f"{STB}.31.63",
    partners=[Case(OwnCommandLine, "bign128"), Case(OwnCommandLine, "bign192", theirs="--cipher belt-ctr256"),
              Case(OwnCommandLine, "bign256", theirs="--cipher belt-dwp256")],
    signatures=[], envelopes=[])

UA = "1.2.804.2.1.1.1.1"
DSTU_KEYS = [f"dstu{m}" for m in (233, 257, 307, 367, 431)]  # test_dstu.py has the weak curves
KALYNA = "--cipher kalyna-cfb"

DSTU = Profile(
    "dstu", "dstu257", BouncyCastle, "unknown", "dstu28147-cfb", f"{UA}.1.1.3", "kalyna-cfb", f"{UA}.1.3.3.2",
    partners=[Case(BouncyCastle, "dstu257"), Case(BouncyCastle, "dstu431", theirs="kalyna")],
    signatures=[
        *(Case(BouncyCastle, key) for key in DSTU_KEYS),
        *(Case(BouncyCastle, key, f"--digest kupyna{bits}", f"hash=kupyna{bits}", f"{UA}.3.6.{arc}.1")
          for key in ("dstu257", "dstu431") for arc, bits in enumerate((256, 384, 512), 1)),
        *(Case(BouncyCastle, "dstu257", None, words)
          for words in ("nested", "big-endian", "big-endian nested", "hash=kupyna256 oid=3.3.1",
                        "hash=kupyna384 oid=3.6.2", "hash=kupyna512 oid=3.3.3")),
    ],
    envelopes=[
        *(Case(BouncyCastle, key) for key in DSTU_KEYS),
        *(Case(BouncyCastle, key, KALYNA, "kalyna", f"{UA}.3.7") for key in ("dstu257", "dstu431")),
        *(Case(BouncyCastle, "dstu257", None, words)
          for words in ("zeros=0", "zeros=1", "zeros=2", "kalyna zeros=1", "plain", "kalyna plain", "counter",
                        "kalyna cbc", "no-ukm no-dke", "no-curve")),
    ])

PROFILES = [INTL, GOST, SM, BIGN, DSTU]  # the kind of a key selects one of these
EVERY_PROFILE = [*PROFILES, SM_35275]


def cases(column: str, side: str = "algorithm") -> list[tuple[Profile, Case]]:
    """All cases in a column of the table whose field `side` is not None."""
    return [(profile, case) for profile in EVERY_PROFILE
            for case in dict.fromkeys(getattr(profile, column))  # GostPeer may be BouncyCastle
            if getattr(case, side) is not None]


def der_oid(dotted: str) -> bytes:
    return der.oid(dotted).encode()
