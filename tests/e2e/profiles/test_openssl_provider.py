"""The standard `openssl` command with the provider sealgate.so.

The unit tests in tests/unit/crypto/ load the provider in other programs.
"""

import functools
import os
import re
import subprocess
from dataclasses import dataclass, replace
from pathlib import Path
from subprocess import PIPE

import pytest

from tests.peers import der
from tests.peers.bouncy_castle import BouncyCastle
from tests.peers.gost import MODULE_OPTIONS, GostPeer, sanitizer
from tests.peers.peer import PeerRefusal, run
from tests.rig.cms.fields import unpem
from tests.rig.command import key_of, sealgate
from tests.rig.environment import MODULE, PATIENCE, ROOT
from tests.rig.mail import ALICE, TEXT, flip
from tests.rig.pki.certificates import Identity
from tests.rig.profiles import BIGN, DSTU, GOST, STB, UA

PROVIDERS = " ".join(MODULE_OPTIONS)
MANUAL = ROOT / "docs/reference/openssl.md"

SETTINGS = f"""
[req]
distinguished_name = req
[authority]
basicConstraints = critical, CA:true
keyUsage = keyCertSign, cRLSign
[user]
subjectAltName = email:{ALICE}
[ca]
default_ca = ca
database = index
default_md = default
default_crl_days = 1
"""
ENGINE = "[engines]\ngost = engine\n[engine]\ndefault_algorithms = ALL\n"


@dataclass(frozen=True)
class Openssl:
    """A call's first argument is the command and its options, separated by blanks."""

    folder: Path
    options: str = PROVIDERS
    settings: str = ""

    def start(self, line, **variables):
        command, *words = line.split()
        (self.folder / "openssl.cnf").write_text(self.settings + SETTINGS)
        variables["OPENSSL_CONF"] = "openssl.cnf"
        if "sealgate" in self.options + self.settings:
            variables["LD_PRELOAD"] = sanitizer()
        return subprocess.Popen(["/usr/bin/openssl", command, *self.options.split(), *words], cwd=self.folder,
                                env=os.environ | variables, stdin=PIPE, stdout=PIPE, stderr=PIPE)

    def run(self, line, stdin=b"", **variables):
        process = self.start(line, **variables)
        output = process.communicate(stdin, PATIENCE)
        return subprocess.CompletedProcess(line, process.returncode, *output)

    def __call__(self, line, stdin=b"", **variables):
        done = self.run(line, stdin, **variables)
        assert done.returncode == 0, (done.stdout + done.stderr).decode(errors="replace")
        return done.stdout

    def refuses(self, line, stdin=b"", **variables):
        done = self.run(line, stdin, **variables)
        reason = (done.stdout + done.stderr).decode(errors="replace")
        assert done.returncode in (1, 2), reason
        return reason

    def write(self, name, content):
        (self.folder / name).write_bytes(content)

    def read_der(self, name):
        return unpem((self.folder / name).read_bytes())

    def make_root(self, name, key, digest=""):
        self(f"req -x509 -newkey {key} -noenc -keyout {name}.key -subj /CN=Root -extensions authority "
             f"{digest} -out {name}.pem")

    def make_hierarchy(self, key, digest=""):
        """A root, its users `good` and `revoked`, a CRL, and `good`'s signature of TEXT."""
        self.make_root("root", key, digest)
        self(f"genpkey -algorithm {key} -out user.key")
        self(f"req -new -key user.key -subj /CN=User {digest} -out user.csr")
        for serial, name in enumerate(("good", "revoked"), 1):
            self(f"x509 -req -in user.csr -CA root.pem -CAkey root.key -set_serial {serial} {digest} "
                 f"-extfile openssl.cnf -extensions user -out {name}.pem")
        self.write("index", b"R\t491231000000Z\t200101000000Z\t02\tunknown\t/CN=User\n")
        self(f"ca -gencrl -cert root.pem -keyfile root.key {digest.replace('-', '-md ')} -out crl.pem")
        self(f"dgst {digest} -sign user.key -out signature", TEXT)
        return self

    def check_hierarchy(self):
        verify = "verify -trusted root.pem -check_ss_sig -crl_check -CRLfile crl.pem"
        assert self(f"{verify} good.pem") == b"good.pem: OK\n"
        assert "certificate revoked" in self.refuses(f"{verify} revoked.pem")

    def check_signature(self, digest=""):
        self("x509 -in good.pem -pubkey -noout -out user.pub")
        verify = f"dgst {digest} -verify user.pub -signature signature"
        assert self(verify, TEXT) == b"Verified OK\n"
        assert "Verification failure" in self.refuses(verify, flip(TEXT, 0))


def activation(*more):
    """The manual's own lines for openssl.cnf, with the module where it was built."""
    [block] = re.findall(r"```\n(openssl_conf.*?)```", MANUAL.read_text(), re.S)
    block = block.replace("[sealgate_sect]", f"[sealgate_sect]\nmodule = {MODULE}")
    return re.sub(r"providers = .*", lambda line: "\n".join(more).format(line[0]) if more else line[0], block)


@pytest.fixture
def module(tmp_path):
    return Openssl(tmp_path)


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """made(KEY, DIGEST) is openssl with the module, in a folder with its own hierarchy."""
    return functools.cache(
        lambda key, digest="": Openssl(tmp_path_factory.mktemp("module")).make_hierarchy(key, digest))


def with_engine(openssl):
    return replace(openssl, options="", settings=f"openssl_conf = init\n[init]\nengines = engines\n{ENGINE}")


GOST_256, GOST_512 = "gost2012_256 -pkeyopt paramset:A", "gost2012_512 -pkeyopt paramset:B"
BIGN_128, BIGN_256 = "bign-pubkey", "bign-pubkey -pkeyopt group:bign-curve512v1"
DSTU_257, DSTU_431 = "dstu4145", "dstu4145 -pkeyopt group:dstu-m431"
FAMILIES = [BIGN_128, DSTU_257, GOST_256]
BELT_MESSAGE = bytes.fromhex("b194bac80a08f53b366d008e58")
RFC_6986_MESSAGE = (b"0123456789" * 7)[:63]


@pytest.mark.parametrize("name, message, expected", [
    ("belt-hash", BELT_MESSAGE, "abef9725d4c5a83597a367d14494cc2542f20f659ddfecc961a3ec550cba8c75"),
    ("bash256", b"", "114c3dfae373d9bcbc3602d6386f2d6a2059ba1bf9048dbaa5146a6cb775709d"),
    ("kupyna256", bytes(range(64)), "08f4ee6f1be6903b324c4e27990cb24ef69dd58dbe84813ee0a52f6631239875"),
    ("md_gost12_256", RFC_6986_MESSAGE, "9d151eefd8590b89daa6ba6cb74af9275dd051026bb149a452fd84e5e57b5500"),
    ("md_gost12_512", RFC_6986_MESSAGE, "1b54d01a4af5b9d5cc3d86d68d285462b19abc2475222f35c085122be4ba1ffa"
                                        "00ad30f8767b3a82384c6574f024c311e2a481332b08ef7f41797891c1646f48"),
], ids=lambda value: value if isinstance(value, str) and len(value) < 20 else "")
def test_dgst_gives_the_answer_of_the_standard(name, message, expected, module):
    assert module(f"dgst -{name} -binary", message).hex() == expected


def test_dgst_verifies_the_signature_printed_in_the_bign_standard(module):
    point = bytes.fromhex("bd1a5650179d79e03fcee49d4c2bd5ddf54ce46d0cf11e4ff87bf7a890857fd0"
                          "7ac6a60361e8c8173491686d461b2826190c2eda5909054a9ab84d2ab9d99a90")
    algorithm = der.constructed(der.SEQUENCE, der.oid(f"{STB}.45.2.1"), der.oid(f"{STB}.45.3.1"))
    module.write("key", der.constructed(der.SEQUENCE, algorithm, der.Node(3, b"\0" + point, [])).encode())
    module.write("signature", bytes.fromhex("e36b7f0377ae4c524027c387fadf1b20ce72f1530b71f2b5fd3a8c584fe2e1ae"
                                            "d20082e30c8af65011f4fb54649dfd3d"))

    assert module("dgst -verify key -signature signature", BELT_MESSAGE) == b"Verified OK\n"
    assert "failure" in module.refuses("dgst -verify key -signature signature", BELT_MESSAGE[1:])


@pytest.mark.parametrize("key", FAMILIES)
def test_own_chain_and_signature_pass_unless_revoked_altered_or_from_another_issuer(key, made):
    openssl = made(key)
    openssl.write("altered.der", flip(openssl.read_der("good.pem"), -3))
    openssl.make_root("namesake", key)

    openssl.check_hierarchy()
    openssl.check_signature()
    assert "signature failure" in openssl.refuses("verify -trusted root.pem altered.der")
    assert "verification failed" in openssl.refuses("verify -trusted namesake.pem good.pem")
    assert "verify failure" in openssl.run("crl -in crl.pem -CAfile namesake.pem -noout").stderr.decode()


@pytest.mark.gost_engine
@pytest.mark.parametrize("key", [GOST_256, GOST_512])
def test_gost_engine_accepts_what_the_module_makes(key, made):
    engine = with_engine(made(key))

    engine.check_hierarchy()
    engine.check_signature()
    assert b"verify OK" in engine.run("req -in user.csr -verify -noout").stderr
    assert engine("pkey -in user.key -pubout") == engine("x509 -in good.pem -pubkey -noout")


@pytest.mark.gost_engine
@pytest.mark.parametrize("key", ["gost2012_256 -pkeyopt paramset:TCA", GOST_512])
def test_module_accepts_what_the_gost_engine_makes(key, module):
    with_engine(module).make_hierarchy(key)

    module.check_hierarchy()
    module.check_signature()
    assert b"verify OK" in module.run("req -in user.csr -verify -noout").stderr
    assert module("pkey -in user.key -pubout") == module("x509 -in good.pem -pubkey -noout")


@pytest.mark.parametrize("key, digest, oid", [
    (GOST_256, "", "1.2.643.7.1.1.3.2"), (GOST_512, "", "1.2.643.7.1.1.3.3"), (DSTU_257, "", f"{UA}.3.1.1"),
    (DSTU_431, "-kupyna512", f"{UA}.3.6.3.1")])
def test_bouncy_castle_accepts_what_the_module_makes(key, digest, oid, made, peer):
    openssl, other = made(key, digest) if digest else made(key), peer(BouncyCastle)
    root, user = openssl.folder / "root.pem", openssl.folder / "good.pem"

    for name, signer in ("root.pem", root), ("good.pem", root), ("crl.pem", root), ("user.csr", user):
        assert der.read(openssl.read_der(name))[1][0].value() == oid
        other.check(openssl.read_der(name), signer)
    other.check_signature(TEXT, (openssl.folder / "signature").read_bytes(), user, oid)
    with pytest.raises(PeerRefusal, match="a wrong signature"):
        other.check(openssl.read_der("good.pem"), user)


@pytest.mark.parametrize("how, digest", [
    (f"{UA}.3.1.1 DSTU4145 {UA}.3.1.1.2.6", ""),
    (f"{UA}.3.1.1.1.1 DSTU4145 {UA}.3.1.1.2.9", "-gost34311-for-dstu4145-be"),
    ("1.2.643.7.1.1.3.2 ECGOST3410-2012 Tc26-Gost-3410-12-256-paramSetA", ""),
    ("1.2.643.7.1.1.3.3 ECGOST3410-2012 Tc26-Gost-3410-12-512-paramSetA", "")])
def test_module_accepts_what_bouncy_castle_makes(how, digest, module, peer):
    root, good, revoked, crl, signature = der.read(peer(BouncyCastle).hierarchy(TEXT, how)).parts
    for name, part in ("root", root), ("good", good), ("revoked", revoked), ("crl", crl):
        module(f"{'crl' if part is crl else 'x509'} -inform DER -out {name}.pem", part.encode())
    module.write("signature", signature.octets)

    module.check_hierarchy()
    module("x509 -in root.pem -out good.pem")
    module.check_signature(digest)


@pytest.mark.parametrize("key", [*FAMILIES, BIGN_256])
def test_sealgate_signs_with_the_keys_and_trusts_the_certificates_of_the_module(key, made):
    folder = made(key).folder
    verify = "verify", "--ca", folder / "root.pem", "--crl", folder / "crl.pem"
    good = Identity(ALICE, key, folder / "user.key", folder / "good.pem", folder / "root.pem")

    assert sealgate(*verify, stdin=sealgate("sign", *key_of(good), "--format", "der", stdin=TEXT)) == TEXT
    assert sealgate("cert", "issue", "--ca-key", folder / "root.key", "--ca-cert", good.root,
                    "--request", folder / "user.csr", "--address", ALICE).startswith(b"-----BEGIN CERT")


@pytest.mark.parametrize("profile, name, group", [
    (BIGN, "bign-pubkey", "bign-curve256v1"), (DSTU, "dstu4145", "dstu-m257"),
    (GOST, "gost2012_256", "cryptopro-xcha")], ids=str)
def test_key_and_certificate_of_sealgate_are_loaded_verified_and_shown(profile, name, group, module, person):
    alice = person(ALICE, profile)
    secret = der.read(unpem(alice.key.read_bytes()))[2].octets.hex(":")
    point = der.read(unpem(alice.cert.read_bytes()))[0][6][1].octets[-32:].hex(":")

    private, public, certificate = (
        re.sub(r":\n +", ":", module(f"{command} -noout").decode())
        for command in (f"pkey -in {alice.key} -text", f"pkey -in {alice.key} -text_pub",
                        f"x509 -in {alice.cert} -text"))

    assert module(f"verify -trusted {alice.root} -purpose smimesign {alice.cert}").endswith(b": OK\n")
    assert module(f"pkey -in {alice.key}") == alice.key.read_bytes()
    for text in private, public, certificate:
        assert f" bit, {name})" in text and f"group: {group} (" in text and point in text
        assert (secret in text) == (text is private)


def test_encrypted_key_opens_in_sealgate_and_only_with_its_password(module):
    module.write("password", b"sesame\n")
    module("genpkey -algorithm dstu4145 -aes256 -pass file:password -out key")

    module.write("request", sealgate("cert", "request", "--key", module.folder / "key", "--address", ALICE,
                                     "--key-password-file", module.folder / "password"))

    assert module("req -in request -pubkey -noout") == module("pkey -in key -passin file:password -pubout")
    assert re.search("Could not (read|find)", module.refuses("pkey -in key -passin pass:wrong"))


def test_unknown_group_and_unfit_digest_are_named(module, made):
    assert "no parameter set p256" in module.refuses("genpkey -algorithm dstu4145 -pkeyopt group:p256")
    assert "does not go with a key on" in made(GOST_256).refuses("dgst -sha256 -sign user.key")


def test_manual_activates_the_module_for_every_command(module):
    activated = replace(module, options="", settings=activation())

    activated.make_hierarchy(BIGN_128).check_hierarchy()

    version = sealgate("--version").split()[1].decode()
    listed = activated("list -providers").decode()
    assert re.search(f"sealgate\n.*\n +version: {version}\n +status: active", listed)
    assert "unsupported" in replace(module, options="").refuses("genpkey -algorithm bign-pubkey")


@pytest.mark.parametrize("version", ["-tls1_2", "-tls1_3"])
def test_activation_leaves_tls_with_the_same_suites_and_signature_schemes(version, module):
    def handshake(openssl):
        with openssl.start("s_server -unix socket -unlink -www -cert root.pem -key root.key") as server:
            try:
                next(line for line in server.stdout if line.startswith(b"ACCEPT"))
                page = openssl(f"s_client -unix socket {version} -CAfile root.pem -verify_return_error "
                               "-quiet -cipher ALL:@SECLEVEL=0", b"GET / HTTP/1.0\r\n\r\n")
            finally:
                server.terminate()
        return page[page.index(b"Ciphers common"):page.index(b"SSL-Session")]

    module("req -x509 -newkey ed25519 -noenc -keyout root.key -subj /CN=Server -out root.pem")
    offered = handshake(replace(module, options="", settings=activation()))

    assert re.search(rb"Signature Algorithms: .*ECDSA", offered)
    assert offered == handshake(replace(module, options=""))


def test_activation_leaves_the_other_keys_as_they_were(module):
    plain, activated = replace(module, options=""), replace(module, options="", settings=activation())

    for key in "rsa:2048", "ec -pkeyopt group:P-256", "sm2":
        activated.make_root("root", key)
        assert plain("verify -trusted root.pem -check_ss_sig root.pem") == b"root.pem: OK\n"


@pytest.mark.gost_engine
@pytest.mark.parametrize("order", [("engines = engines", "{}"), ("{}", "engines = engines")])
def test_gost_engine_keeps_its_cms_beside_the_module(order, made):
    both = replace(made(GOST_256), options="", settings=activation(*order) + ENGINE)

    signed = both("cms -sign -binary -nodetach -signer good.pem -inkey user.key -outform DER", TEXT)

    assert sealgate("verify", "--ca", both.folder / "root.pem", stdin=signed) == TEXT
    # With the second cipher, the engine leaks the memory of an OID. It does that without our module too.
    leaky = os.environ.get("ASAN_OPTIONS", "") + ":detect_leaks=0"
    for cipher in "gost89", "kuznyechik-ctr-acpkm-omac":
        sealed = both(f"cms -encrypt -binary -{cipher} -outform DER good.pem", TEXT, ASAN_OPTIONS=leaky)
        assert sealgate("decrypt", "--key", both.folder / "user.key", stdin=sealed) == TEXT
        assert both("cms -decrypt -inform DER -inkey user.key", sealed, ASAN_OPTIONS=leaky) == TEXT
    replace(both, folder=made(DSTU_257).folder).check_hierarchy()


def test_enc_has_gost_28147_but_not_kalyna_whose_iv_would_overrun_its_array(module, peer):
    key = bytes(range(32))
    _, (_, (iv, _)), encrypted = der.read(peer(GostPeer).encrypt_data(TEXT, "gost89", key))[1][0][1].parts

    assert module(f"enc -gost89 -K {key.hex()} -iv {iv.octets.hex()}", TEXT) == encrypted.octets
    assert re.search("Unknown (option or )?cipher", module.refuses("enc -kalyna-cbc -pbkdf2 -k sesame", TEXT))


def test_example_in_the_manual_runs(tmp_path):
    [script] = re.findall(r"```sh\n(.*?)```", MANUAL.read_text(), re.S)
    command = f"openssl() {{ LD_PRELOAD={sanitizer()} /usr/bin/openssl \"$@\"; }}"
    variables = {"OPENSSL_MODULES": str(MODULE.parent), "OPENSSL_CONF": "/etc/ssl/openssl.cnf"}

    output = run("sh", "-ec", f"cd {tmp_path}; {command}; {script}", env=os.environ | variables)

    assert output.endswith(b"alice.pem: OK\nVerified OK\n")


def test_bad_cpu_setting_is_named_and_stops_only_the_module(module):
    activated = replace(module, options="", settings=activation())

    assert "SEALGATE_CPU is not portable, avx2 or avx512" in module.refuses("dgst -sha256", SEALGATE_CPU="x")
    assert activated("dgst -sha256", SEALGATE_CPU="x") == module("dgst -sha256")
    assert b"build info: portable" in module("list -providers -verbose", SEALGATE_CPU="portable")


def test_module_exports_only_its_entry_point():
    assert run("nm", "--dynamic", "--defined-only", "--just-symbols", MODULE) == b"OSSL_provider_init\n"
