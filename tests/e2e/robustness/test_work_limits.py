"""Limits on the work that a sender can cause.

Each run is killed if it uses too much memory or processor time.
"""

import os
import signal
import subprocess

import pytest

from tests.peers import der
from tests.peers.der import integer, oid
from tests.peers.framing import multipart, wrap_opaque
from tests.peers.peer import run
from tests.rig.cms.builder import (PKCS7, PRIVATE_TYPE, attribute, certificate, digest_attribute, octets,
                                   primitive, sequence, signed_data, signer_info, type_attribute)
from tests.rig.command import DONE, REFUSED, WRONG_CALL, key_of, sealgate
from tests.rig.environment import PATIENCE, SEALGATE
from tests.rig.gateway import write_policy
from tests.rig.mail import (ALICE, ANNA, BOB, ENCRYPT, PROTECT, TEXT, body, compose, not_decrypted, section,
                            values, verdict)
from tests.rig.pki.revocation_ca import RevokingCa

MIB = 1 << 20
MEMORY_MIB, SECONDS = 48, 3
SANITIZED = "ASAN_OPTIONS" in os.environ
BIT_STRING, KEY_INFO = 3, 6  # a tag, and the index of a field in a certificate
LINE = b"x" * 62 + b"\r\n"
MANY_PARAMETERS = b"Content-Type: text/plain" + b"".join(b";a%x*0=b" % n for n in range(3000)) + b"\r\n\r\nx"


def capped(*arguments, stdin=b"", seconds=SECONDS * (4 if SANITIZED else 1), files=64):
    """AddressSanitizer reserves terabytes, so there the cap is on single allocations."""
    memory = [] if SANITIZED else [f"--data={MEMORY_MIB * MIB}"]
    options = f"{os.environ.get('ASAN_OPTIONS', '')}:max_allocation_size_mb={MEMORY_MIB}"
    return subprocess.run(["prlimit", *memory, f"--cpu={seconds}", f"--nofile={files}", SEALGATE, *arguments],
                          input=stdin, capture_output=True, timeout=PATIENCE,
                          env={**os.environ, "ASAN_OPTIONS": options})


def assert_refuses(done, words, status=REFUSED):
    assert (done.returncode, done.stdout) == (status, b""), done.stderr
    assert words in done.stderr.decode()


def assert_gives(done, content):
    assert (done.returncode, done.stdout) == (DONE, content), done.stderr


class Repeated(der.Node):
    """Many copies of an element, which replace one element."""

    def __init__(self, node, count):
        super().__init__(node.tag, node.encode() * count, [])

    def encode(self):
        return self.octets


def with_key(identity, algorithm=None, key=None):
    """A certificate with the same issuer and serial number, but another key."""
    cert = certificate(identity)
    info = cert[0][KEY_INFO]
    info[0], info[1] = algorithm or info[0], primitive(BIT_STRING, b"\0" + key)
    return cert


def with_rsa_key(identity, modulus, exponent=65537):
    return with_key(identity, key=sequence(integer(modulus), integer(exponent)).encode())


def namesakes(identity, count):
    return [with_rsa_key(identity, 2 ** 2048 - 1 - 2 * number) for number in range(count)]


def signature(alice, *unsigned):
    return signer_info(alice, [type_attribute(), digest_attribute()], unsigned)


def many_signers(alice, count):
    return signed_data([Repeated(signature(alice), count)], [certificate(alice)])


def many_certificates(alice, count):
    return signed_data([signature(alice)], [Repeated(certificate(alice), count)])


def large_structure(alice, size):
    return signed_data([signature(alice, attribute(PRIVATE_TYPE, octets(bytes(size))))], [certificate(alice)])


def deep_content(alice, depth):
    """The content in nested OCTET STRINGs of indefinite length."""
    tree = der.read(signed_data([signature(alice)], [certificate(alice)]))
    tree[1][0][2][1][0] = Repeated(octets(TEXT), 1)
    tree[1][0][2][1][0].octets = b"\x24\x80" * depth + octets(TEXT).encode() + b"\0\0" * depth
    return tree.encode()


def large_key(alice, bits):
    """The large key is in an additional certificate of the message."""
    return signed_data([signature(alice)], [certificate(alice), with_rsa_key(alice, 2 ** bits - 1)])


def many_candidates(alice, count):
    """Sixteen signers.

    For each, certificates with the same issuer and serial number are tried before the right one.
    """
    tree = der.read(signed_data([Repeated(signature(alice), 16)], [certificate(alice)]))
    tree[1][0][3].parts[:0] = namesakes(alice, count)
    return tree.encode()


def many_passes(alice, count):
    """Without attributes, each signature is over all the content."""
    content = TEXT + LINE * (2 * MIB // len(LINE))
    tree = der.read(signed_data([Repeated(signer_info(alice, [], content=content), 4)], [certificate(alice)],
                                content=content))
    tree[1][0][3].parts[:0] = namesakes(alice, count)
    return tree.encode()


# For each limit: its name, a function that makes input for it, an amount far above the default, a small
# amount, the lowest value of the limit that allows the small amount, and a value that does not.
SIGNED = [
    ("max_asn1_depth", deep_content, 100_000, 100, 120, 100),
    ("max_signers", many_signers, 5_000, 17, 17, 16),
    ("max_certificates", many_certificates, 2_000, 65, 65, 64),
    ("max_key_bits", large_key, 2 ** 17, 16_392, 16_392, 16_391),
    ("max_structure_size", large_structure, 17 * MIB, MIB, "2M", "1M"),
    ("max_signature_checks", many_candidates, 63, 2, 100, 47),
    ("max_content_passes", many_passes, 63, 1, 8, 2),
]
LIMITS = [each[0] for each in SIGNED]


@pytest.fixture
def arrive(person, tmp_path_factory):
    """arrive(MAIL, SETTINGS) is what Bob gets."""
    def deliver(mail, bob=person(BOB), **settings):
        folder = tmp_path_factory.mktemp("site")
        policy = write_policy(folder, "b.example", identities=[bob], settings=settings)
        done = capped("filter", "-c", policy, "--inbound", "--from", ALICE, "--to", BOB,
                      "--out", folder / "out", stdin=mail)
        assert done.returncode == DONE, done.stderr
        return (folder / "out/1.eml").read_bytes()

    return deliver


def assert_unopened(delivered, mail, words):
    assert verdict(delivered) == "neutral" and words in values(delivered, "Authentication-Results")[0]
    assert body(delivered) == body(mail)


def as_mail(cms, smime_type="signed-data"):
    return compose(wrap_opaque(cms, smime_type))


@pytest.mark.parametrize("limit, make, amount", [each[:3] for each in SIGNED], ids=LIMITS)
def test_signature_far_past_a_default_is_refused_by_the_limits_name(limit, make, amount, person, arrive):
    cms = make(person(ALICE), amount)
    mail = as_mail(cms)

    assert_refuses(capped("verify", "--ca", person(ALICE).root, stdin=cms), limit)
    assert_unopened(arrive(mail), mail, limit)


@pytest.mark.parametrize("limit, make, amount, enough, too_little", [each[:2] + each[3:] for each in SIGNED],
                         ids=LIMITS)
def test_limit_is_set_in_the_policy_and_by_an_option(limit, make, amount, enough, too_little, person, arrive):
    cms = make(person(ALICE), amount)
    mail, verify = as_mail(cms), ("verify", "--ca", person(ALICE).root, "--limit")

    assert capped(*verify, f"{limit}={enough}", stdin=cms).stdout.startswith(TEXT)
    assert_refuses(capped(*verify, f"{limit}={too_little}", stdin=cms), limit)
    assert verdict(arrive(mail, **{limit: enough})) == "pass"
    assert_unopened(arrive(mail, **{limit: too_little}), mail, limit)


@pytest.mark.parametrize("setting, hint", [("max_signer=3", '"max_signers"'), ("max_layers", "KEY=VALUE"),
                                           ("max_layers=0", "whole number"), ("socket=x", "unknown limit")])
def test_wrong_limit_is_a_wrong_call(setting, hint):
    assert_refuses(capped("verify", "--limit", setting), hint, WRONG_CALL)


def test_keys_that_are_costly_at_any_size_are_refused(person):
    alice, prime = person(ALICE), 2 ** 521 - 2 ** 300 + 1
    curve = sequence(integer(1), sequence(oid("1.2.840.10045.1.1"), integer(prime)),
                     sequence(octets(b"\1"), octets(b"\1")), octets(b"\2" + bytes(66)), integer(prime))
    certs = {"exponent": with_rsa_key(alice, 2 ** 3072 - 1, 2 ** 3071 - 1),
             "prime": with_key(alice, sequence(oid("1.2.840.10045.2.1"), curve), b"\2" + bytes(66))}

    for words, cert in certs.items():
        cms = signed_data([signature(alice)], [cert])
        assert_refuses(capped("verify", "--ca", alice.root, stdin=cms), words)


def test_layers_are_counted_and_share_one_total_of_signature_checks(person, arrive):
    alice, entity = person(ALICE), TEXT
    for _ in range(9):
        entity = wrap_opaque(signed_data([signer_info(alice, [], content=entity)], [certificate(alice)],
                                         content=entity), "signed-data")
    mail = compose(entity)

    assert_unopened(arrive(mail), mail, "max_layers")
    assert verdict(arrive(mail, max_layers=9)) == "pass"
    assert_unopened(arrive(mail, max_layers=9, max_signature_checks=8), mail, "max_signature_checks")


def test_requests_for_revocation_status_are_totalled(person, authority, server, arrive, tmp_path):
    ca = RevokingCa(tmp_path, server, authority())
    signers = [ca.issue(person(address), "ocsp") for address in (ALICE, ANNA)]
    mail = sealgate("sign", *key_of(signers[0]), *key_of(signers[1]), stdin=compose())

    assert_unopened(arrive(mail, revocation="soft", max_revocation_fetches=1), mail, "max_revocation_fetches")
    assert len(server.hits) == 1
    assert verdict(arrive(mail, revocation="soft", max_revocation_fetches=2)) == "pass"


def envelope_with(cms, arrange):
    """`arrange` gets the only RecipientInfo, and returns the RecipientInfos that replace it."""
    tree = der.read(cms)
    tree[1][0][1].parts = arrange(tree[1][0][1][0])
    return tree.encode()


def damaged(node):
    copy = der.read(node.encode())
    copy.damage()
    return copy


def test_too_many_recipient_infos_are_refused(person, openssl, arrive):
    bob = person(BOB)
    sealed = openssl.encrypt(TEXT, bob)
    many, few = (envelope_with(sealed, lambda info: [Repeated(info, count)]) for count in (5_000, 1001))
    mail = as_mail(many, "enveloped-data")

    assert_refuses(capped("decrypt", *key_of(bob), stdin=many), "max_recipients")
    assert_unopened(arrive(mail), mail, "max_recipients")
    assert_gives(capped("decrypt", *key_of(bob), "--limit", "max_recipients=1001", stdin=few), TEXT)


def test_domain_certificate_may_be_repeated_for_each_of_its_addresses(person, openssl, arrive):
    cms = envelope_with(openssl.encrypt(TEXT, person(BOB)), lambda info: [Repeated(info, 50)])

    assert body(arrive(as_mail(cms, "enveloped-data"))) == body(TEXT)


def test_only_the_first_recipient_infos_for_a_key_are_tried(person, openssl, arrive):
    bob = person(BOB, algorithm="p256")
    sealed = openssl.encrypt(TEXT, bob)
    eighth, ninth, last = (envelope_with(sealed, lambda info: [Repeated(damaged(info), count), info])
                           for count in (7, 8, 999))

    assert_gives(capped("decrypt", *key_of(bob), stdin=eighth), TEXT)
    for cms in (ninth, last):
        assert_refuses(capped("decrypt", *key_of(bob), stdin=cms), "max_key_tries")
    assert_gives(capped("decrypt", *key_of(bob), "--limit", "max_key_tries=9", stdin=ninth), TEXT)
    mail = as_mail(ninth, "enveloped-data")
    assert arrive(mail, bob) == not_decrypted(mail)
    assert body(arrive(mail, bob, max_key_tries=9)) == body(TEXT)


@pytest.fixture
def password(tmp_path):
    (tmp_path / "password").touch(0o600)
    (tmp_path / "password").write_text("sesame\n")
    return tmp_path / "password"


def with_iterations(info, count):
    copy = der.read(info.encode())
    copy[1][1][1] = integer(count)
    return copy


@pytest.fixture
def by_password(openssl):
    """With 2048 iterations for each of the key's two blocks."""
    return openssl.call(TEXT, "-encrypt", "-aes256", "-pwri_password", "sesame")


def test_iterations_are_totalled_over_a_messages_recipients(by_password, password):
    decrypt = ("decrypt", "--password-file", password)
    endless = envelope_with(by_password, lambda info: [Repeated(with_iterations(info, 2 ** 31 - 1), 1000)])
    third = envelope_with(by_password, lambda info: [Repeated(with_iterations(info, 2047), 2), info])

    assert_refuses(capped(*decrypt, stdin=endless), "max_kdf_iterations")
    assert_refuses(capped(*decrypt, "--limit", "max_kdf_iterations=12000", stdin=third), "max_kdf_iterations")
    assert_gives(capped(*decrypt, "--limit", "max_kdf_iterations=12300", stdin=third), TEXT)


def test_iterations_are_totalled_over_a_key_files_parts(person, password, tmp_path):
    """The MAC, the certificate and the key take 1000 each."""
    alice, container = person(ALICE), tmp_path / "alice.p12"
    run("openssl", "pkcs12", "-export", "-inkey", alice.key, "-in", alice.cert, "-iter", "1000",
        "-passout", f"file:{password}", "-out", container)
    identity = section("identity alice", addresses=ALICE, key=container, password_file=password)

    for most, status in ((2999, WRONG_CALL), (3000, DONE)):
        policy = write_policy(tmp_path / str(most), "a.example", identity, trust=[alice.root],
                              settings={"max_kdf_iterations": most})
        for done in (capped("check", "-c", policy),
                     capped("sign", "--key", container, "--key-password-file", password,
                            "--limit", f"max_kdf_iterations={most}", stdin=TEXT)):
            assert (done.returncode == DONE) == (status == DONE), done.stderr
            assert (b"max_kdf_iterations" in done.stderr) == (status != DONE)


def test_caps_end_a_run_whose_limits_are_lifted(by_password, password, tmp_path):
    endless = envelope_with(by_password, lambda info: [with_iterations(info, 500_000_000)])
    size = (MEMORY_MIB + 1) * MIB
    with open(tmp_path / "large", "wb") as file:  # up to the digest algorithms, which are that large
        file.write(b"\x30\x80" + oid(f"{PKCS7}.2").encode() + b"\xa0\x80\x30\x80" + integer(1).encode()
                   + b"\x31\x84" + size.to_bytes(4))
        file.truncate(file.tell() + size)
    verify = ("verify", "--no-chain", tmp_path / "large")

    assert capped("decrypt", "--password-file", password, "--limit", "max_kdf_iterations=1000000000",
                  stdin=endless, seconds=1).returncode == -signal.SIGKILL
    assert_refuses(capped(*verify), "max_structure_size")
    assert b"alloc" in capped(*verify, "--limit", "max_structure_size=1G").stderr


def nested(depth):
    opening = b"".join(b'Content-Type: multipart/mixed; boundary="%d."\r\n\r\n--%d.\r\n' % (level, level)
                       for level in range(depth))
    return opening + TEXT + b"".join(b"\r\n--%d.--\r\n" % level for level in reversed(range(depth)))


def submit(policy, recipients, mail):
    return capped("filter", "-c", policy, "--from", ALICE, *(f"--to={each}" for each in recipients),
                  "--out", policy.parent / "out", stdin=mail)


@pytest.mark.parametrize("limit, setting, entity, recipients", [
    ("max_message_size", "1M", lambda: TEXT + LINE * (MIB // len(LINE)), 1),
    ("max_mime_depth", None, lambda: nested(20_000), 1),
    ("max_mime_parts", None, lambda: multipart("multipart/mixed", *[b"\r\n"] * 500_000), 1),
    ("max_recipients", None, lambda: TEXT, 1001),
    ("parameters", None, lambda: multipart("multipart/mixed", *[MANY_PARAMETERS] * 200), 1),
], ids=["size", "depth", "parts", "recipients", "parameters"])
def test_submitted_mail_far_past_a_limit_is_refused(limit, setting, entity, recipients, person, tmp_path):
    policy = write_policy(tmp_path, "a.example", PROTECT, [person(ALICE)], [person(BOB)],
                          settings={limit: setting})

    done = submit(policy, [BOB] * recipients, compose(entity()))

    assert_refuses(done, limit)
    assert b"552 5.3.4" in done.stderr and not (tmp_path / "out").exists()


@pytest.mark.parametrize("size, padding", [(180_000, 0), (200_000, 0), (0, 5000)],
                         ids=["bodies-in-memory", "bodies-in-files", "large-header"])
def test_bcc_copies_take_neither_memory_nor_a_file_each(size, padding, person, openssl, tmp_path):
    readers = [person(f"{number}@b.example", algorithm="p256") for number in range(200)]
    entity = TEXT + LINE * (size // len(LINE))
    policy = write_policy(tmp_path, "a.example", ENCRYPT, peers=readers)

    done = submit(policy, [each.address for each in readers],
                  compose(entity, extra=f"X-Padding: {'x' * 20}\r\n" * padding))

    assert done.returncode == DONE, done.stderr[-300:]
    copies = sorted((tmp_path / "out").iterdir(), key=lambda path: int(path.stem))
    assert len(copies) == 200
    for index in 0, 8, 9, -1:
        assert openssl.decrypt_mail(copies[index].read_bytes(), readers[index]) == entity
    for path in copies:
        path.unlink()


@pytest.mark.parametrize("name", ["From", "To"])
def test_endless_list_of_addresses_is_not_parsed(name, arrive):
    mail = compose(extra=f"{name}: {'a@b,' * 250_000}\r\n")

    assert arrive(mail) == mail
