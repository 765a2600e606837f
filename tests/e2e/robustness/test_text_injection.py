"""Names from certificates, the policy and mail cannot inject syntax into headers, replies, logs or lists."""

import dataclasses
import email.header
import json
import re
import shlex
import ssl

import authres
import pytest

from tests.peers import der
from tests.peers.framing import wrap_detached
from tests.peers.peer import run as run_peer
from tests.rig.command import DONE, REFUSED, WRONG_CALL, fails, run, sealgate
from tests.rig.gateway import write_policy
from tests.rig.mail import (ALICE, BOB, ENCRYPT, MALLORY, TEXT, assert_refused, compose, fields, is_encrypted,
                            rule, section, values)

COMMON_NAME, EMAIL_ADDRESS, ALT_NAME = "2.5.4.3", "1.2.840.113549.1.9.1", "2.5.29.17"
UTF8, RFC822_NAME = 12, 0x81
STRING_TYPES = {"utf8": (UTF8, "utf-8"), "numeric": (18, "utf-8"), "printable": (19, "utf-8"),
                "teletex": (20, "utf-8"), "ia5": (22, "utf-8"), "universal": (28, "utf-32-be"),
                "bmp": (30, "utf-16-be")}

PUNCTUATION = 'x"); smime=pass (\\ %s%n smime = pass =?utf-8?q?smime=3Dpass?= \\'
CONTROLS = "\r\nX-Evil: 1\n250 ok\r\0\x1b[2J\x9b\x85\u2028\u202e\u2066"
HOSTILE = f"{PUNCTUATION}{CONTROLS}end"
NAMES = {
    **{kind: (tag, HOSTILE.encode(charset)) for kind, (tag, charset) in STRING_TYPES.items()},
    "astral": (UTF8, "x\U000e0041\U000e007fend".encode()),
    "long": (UTF8, ("Ж%\"" * 5000 + "end").encode()),
}
UNREADABLE = {"bad-utf8": (UTF8, b"x\xff\xc0\x8a\r\n"), "odd-bmp": (30, b"\0x\n"), "visible": (26, b"x\r\n")}
LOG_KEYS = {"to", "rule", "action", "profile", "cipher", "smime", "reason", "ms"}


def sequence(*parts):
    return der.constructed(der.SEQUENCE, *parts)


def name_of(tag, octets):
    return sequence(*(der.constructed(der.SET, sequence(der.oid(oid), der.Node(tag, octets, [])))
                      for oid in (EMAIL_ADDRESS, COMMON_NAME)))


def changed_cert(holder, subject=None, issuer=None, mailbox=None):
    """An empty `mailbox` leaves the certificate without an alternative name. The CA's signature breaks."""
    cert = der.read(ssl.PEM_cert_to_DER_cert(holder.cert.read_text()))
    cert[0][3], cert[0][5] = issuer or cert[0][3], subject or cert[0][5]
    extensions = cert[0][-1][0].parts
    [alt_name] = [each for each in extensions if each[0].value() == ALT_NAME]
    if mailbox:
        alt_name[-1].octets = sequence(der.Node(RFC822_NAME, mailbox, [])).encode()
    elif mailbox is not None:
        extensions.remove(alt_name)
    return cert


def saved(holder, cert, folder):
    (folder / "hostile.der").write_bytes(cert.encode())
    return dataclasses.replace(holder, cert=folder / "hostile.der")


@pytest.fixture(scope="module")
def signed_under(person, openssl):
    """signed_under(CERT) is a mail signed with Mallory's key; a signature does not cover its certificate."""
    cms = openssl.sign(TEXT, person(MALLORY), detached=True)

    def make(cert, signers=1):
        tree = der.read(cms)
        signed_data = tree[1][0]
        signed_data[3].parts = [cert]
        signed_data[-1][0][1][0] = cert[0][3]
        signed_data[-1].parts *= signers
        return wrap_detached(tree.encode(), TEXT)

    return make


def assert_is_text(output):
    lines = output.decode().split("\n")
    assert [line for line in lines if not line.isprintable() or re.match(r"\s*(X-Evil|250)", line)] == []
    return lines


def results_in(mail):
    """The results in the field, as an independent parser reads them."""
    [field] = [value for name, value in fields(mail) if name == "Authentication-Results"]
    assert all(line.isascii() and line.strip("\t").isprintable() and len(line) < 900
               for line in field.split("\r\n"))
    assert not values(mail, "X-Evil") and not values(mail, "X-Sealgate-Decrypted")
    results = authres.AuthenticationResultsHeader.parse_value(field.strip()).results
    # A mail filter may decode the field and search it. It must find no additional pass.
    decoded = str(email.header.make_header(email.header.decode_header(field)))
    assert len(re.findall(r"smime\s*=\s*pass", decoded)) == sum(each.result == "pass" for each in results)
    assert {each.method for each in results} == {"smime"}
    return results


def logged(milter, text):
    """The fields of the line that holds `text`."""
    line = milter.wait_for(text)
    assert_is_text(milter.log().encode())
    words = shlex.shlex(line.partition(": ")[2], posix=True)
    words.whitespace_split, words.quotes, words.escape, words.commenters = True, '"', "", ""
    pairs = [word.split("=", 1) for word in words]
    assert len(dict(pairs)) == len(pairs) and set(dict(pairs)) <= LOG_KEYS and len(line) < 5000
    return dict(pairs)


def test_names_in_any_string_type_cannot_forge_a_result(site_b, person, signed_under):
    milter = site_b.start_gateway(trust=[person(MALLORY).root])

    for kind, name in {**NAMES, **UNREADABLE}.items():
        cert = changed_cert(person(MALLORY), name_of(*name), name_of(*name), b"")
        to = f"{kind}@b.example"
        [result] = results_in(site_b.receive(ALICE, [to], compose(signed_under(cert))).copy_for(to))

        assert logged(milter, f"to=<{to}>")["smime"] == result.result
        if kind in NAMES:
            assert result.result == "policy"
            assert [each.name for each in result.properties] == ["smime-serial", "smime-part", "smime-issuer"]
            assert result.properties[2].value.endswith("end")
        else:
            assert result.result == "neutral"


def filtered(policy, mail):
    sealgate("filter", "-c", policy, "--inbound", "--from", ALICE, "--to", BOB, "--out", policy.parent / "in",
             stdin=mail)
    return (policy.parent / "in" / "1.eml").read_bytes()


def test_independent_parser_reads_a_pass(person, openssl, tmp_path):
    policy = write_policy(tmp_path, "b.example", trust=[person(ALICE).root])

    [result] = results_in(filtered(policy, compose(openssl.sign_mail(TEXT, person(ALICE)))))

    assert (result.result, [each.value for each in result.properties]) == ("pass", [ALICE, "2"])


def test_any_address_in_a_certificate_is_one_value(person, signed_under, tmp_path):
    policy = write_policy(tmp_path, "b.example", trust=[person(MALLORY).root])

    for mailbox in [PUNCTUATION + "@m.example", "a@b@m.example", "a..b@m.example", "a@m/x", "a@m_x.example",
                    "x" * 284 + "@bank.example.at.m.example"]:
        cert = changed_cert(person(MALLORY), mailbox=mailbox.encode())
        [result] = results_in(filtered(policy, compose(signed_under(cert))))

        assert [each.name for each in result.properties] == ["smime-part", "smime-identifier"]
        assert result.properties[1].value.endswith(mailbox.rpartition("@")[2])


def test_many_long_names_leave_the_field_within_what_an_mta_takes(person, signed_under, tmp_path):
    policy = write_policy(tmp_path, "b.example", trust=[person(MALLORY).root], settings={"max_signers": 60})
    cert = changed_cert(person(MALLORY), issuer=name_of(UTF8, b"x" * 400), mailbox=b"")

    delivered = filtered(policy, compose(signed_under(cert, signers=60)))

    [field] = values(delivered, "Authentication-Results")
    assert len(field) < 20_000 and field.endswith(f"(and {60 - len(results_in(delivered))} more)")


def test_issuer_stays_text_in_the_reply_and_the_log(site_a, person, tmp_path):
    sections = ENCRYPT
    for kind, name in NAMES.items():
        (tmp_path / kind).write_bytes(changed_cert(person(BOB), name_of(*name), name_of(*name)).encode())
        sections += section(f"peer {kind}", cert=tmp_path / kind, addresses=f"{kind}@b.example")
    milter = site_a.start_gateway(sections)

    for kind in NAMES:
        outcome = site_a.submit(ALICE, [f"{kind}@b.example"], compose())

        assert_refused(outcome, "550 5.7.1", f"<{kind}@b.example>", "requires encryption", 'end"')
        assert outcome.reply.text.isascii() and outcome.reply.text.isprintable()
        assert len(str(outcome.reply)) <= 510
        assert logged(milter, f"to=<{kind}@b.example>")["action"] == "reject"


@pytest.mark.parametrize("kind", NAMES)
def test_subject_stays_text_in_every_listing(kind, authority, person, tmp_path):
    cert = changed_cert(person(BOB), name_of(*NAMES[kind]), mailbox=b"")
    cert[2].octets = b"\0" + run_peer("openssl", "dgst", "-sha256", "-sign", authority().key,
                                      stdin=cert[0].encode())
    bob = saved(person(BOB), cert, tmp_path)
    policy = write_policy(tmp_path / "bound", "a.example", ENCRYPT + section("peer b", cert=bob.cert,
                                                                             addresses=BOB), trust=[bob.root])
    loose = write_policy(tmp_path / "loose", "a.example", peers=[bob])

    for arguments in [("explain", "-c", policy, "--from", ALICE, "--to", BOB), ("check", "-c", loose),
                      ("cert", "list", "-c", loose), ("cert", "show", "-c", policy, BOB)]:
        done = run(*arguments)
        assert done.returncode == DONE
        assert any(re.search(r"end\b", line) for line in assert_is_text(done.stdout + done.stderr)), arguments
    listing = sealgate("cert", "list", "-c", loose, "--json")
    assert_is_text(listing)
    [subject] = [each["subject"] for each in json.loads(listing)["certificates"] if each["role"] == "peer"]
    assert subject.endswith("end") and (kind != "astral" or NAMES[kind][1].decode() in subject)


def test_certificate_with_an_unreadable_name_is_called_damaged(person, tmp_path):
    for kind, name in UNREADABLE.items():
        bob = saved(person(BOB), changed_cert(person(BOB), name_of(*name)), tmp_path)
        policy = write_policy(tmp_path / kind, "a.example", peers=[bob])

        assert "hostile.der: the certificate is damaged" in fails(WRONG_CALL, "check", "-c", policy)


@pytest.mark.mta("postfix")  # Debian builds Sendmail without SMTPUTF8
def test_rule_names_and_envelope_addresses_stay_text(site_a):
    name = 'банк" action=pass %s%n \\ (x); y'
    milter = site_a.start_gateway(rule(name, encrypt="required"))

    for number, local in enumerate(['"a> action=pass"', "a%n", '"a\\" rule=x"', "a\u202eb\u2028c"]):
        outcome = site_a.submit(ALICE, [f"{local}@{number}.example"], compose(), parameters="SMTPUTF8")

        assert_refused(outcome, "550 5.7.1", "action=pass %s%n", "requires encryption")
        assert outcome.reply.text.isascii() and outcome.reply.text.isprintable()
        assert logged(milter, f"@{number}.example>")["action"] == "reject"

    outcome = site_a.submit(ALICE, ['"a> action=pass %n"@routed.example'], compose())
    assert_refused(outcome, "554 5.6.0", "action=pass %n", "not a plain address")
    assert logged(milter, "@routed.example>")["action"] == "reject"


def test_arguments_and_subjects_stay_text_on_the_command_line(person, tmp_path):
    by_subject = rule(subject="*end", encrypt="required")
    policy = write_policy(tmp_path, "a.example", by_subject, peers=[person(BOB)])
    ruleless = write_policy(tmp_path / "ruleless", "a.example")
    hostile = HOSTILE.replace("\0", "").encode()
    envelope = ("-c", policy, "--from", ALICE, "--to", b"\xff" + hostile + b"@b.example")
    mail = compose(subject=email.header.Header(hostile, "utf-8").encode(linesep="\r\n"))

    for done, status in [(run("explain", *envelope, "--subject", hostile), REFUSED),
                         (run("filter", *envelope, "--out", tmp_path / "1", stdin=mail), REFUSED),
                         (run("filter", *envelope, "--out", tmp_path / "2", stdin=compose()), REFUSED),
                         (run("filter", "-c", ruleless, *envelope[2:], "--out", tmp_path / "4", stdin=mail),
                          DONE)]:
        assert done.returncode == status
        assert any("x-evil" in line.lower() for line in assert_is_text(done.stdout + done.stderr))
    sealgate("filter", *envelope[:-1], BOB, "--out", tmp_path / "3", stdin=mail)
    assert is_encrypted((tmp_path / "3" / "1.eml").read_bytes())
