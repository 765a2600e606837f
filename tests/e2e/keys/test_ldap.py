"""Recipients' certificates from an LDAP directory, against a real slapd."""

import os
import re
import socket
import threading
from contextlib import ExitStack, closing, suppress

import pytest

from tests.peers import peer as peers
from tests.rig.command import DONE, WRONG_CALL, fails, key_of, run, sealgate
from tests.rig.environment import ROOT, Port, wait_until
from tests.rig.gateway import write_policy
from tests.rig.mail import (ALICE, BOB, BORIS, CAROL, DAVE, ENCRYPT, ERIN, MALLORY, SECRET, TEXT,
                            assert_refused, compose, is_encrypted, rule, section)
from tests.rig.pki.certificates import Authority
from tests.rig.profiles import INTL
from tests.rig.servers.slapd import BASE, CERT, READER, UNUSUAL, Slapd, cert_der, server_certificate

IF_POSSIBLE = rule(encrypt="if-possible")
ODD = "o=d&d|@b.example"
UNKNOWN = "nobody@b.example"


def signed_by(identity, *options):
    return peers.run("openssl", "smime", "-sign", "-nodetach", "-outform", "DER", "-signer", identity.cert,
                     "-inkey", identity.key, *options, stdin=TEXT)


@pytest.fixture(scope="module")
def serve(tmp_path_factory):
    """serve(ARGUMENTS OF Slapd) is a running server."""
    with ExitStack() as stack:
        def start(*arguments, **options):
            server = Slapd(tmp_path_factory.mktemp("slapd"), *arguments, **options)
            stack.enter_context(closing(server)).start()
            return server

        yield start


@pytest.fixture(scope="module")
def tls(tmp_path_factory):
    return server_certificate(tmp_path_factory.mktemp("tls"), "directory")


@pytest.fixture(scope="module")
def slapd(serve, tls, person):
    return serve([[("mail", "Bob@B.example"), (CERT, cert_der(person(BOB)))],
                  [("mail", BORIS), ("userSMIMECertificate", signed_by(person(BORIS)))],
                  [("mail", ODD), (CERT, cert_der(person(ODD)))],
                  [("mail", CAROL), (CERT, cert_der(person(CAROL, issuer="Other CA")))],
                  [("mail", DAVE), (CERT, cert_der(person(MALLORY)))],
                  [("mail", ERIN)],
                  *[[("mail", "crowd@b.example")]] * 21], tls=tls)


@pytest.fixture(scope="module")
def unusual(serve, tls, person):
    return serve([[("mail", "robert@b.example"), ("proxyAddresses", f"SMTP:{BOB}"),
                   ("userCertificate", b"damaged"), ("userCertificate", cert_der(person(BOB)))],
                  [("mail", BORIS), ("userSMIMECertificate;binary", signed_by(person(BORIS)))],
                  [("mail", CAROL), ("userCertificate", cert_der(person(CAROL))[:-9])],
                  [("mail", DAVE), ("userCertificate", bytes(1 << 20))]], schema=UNUSUAL, tls=tls)


def directory(server, **changes):
    """A value of None removes that policy key."""
    keys = {"url": f"ldaps://{server.secure}", "base": BASE, "ca": server.ca, "bind_dn": READER,
            "password_file": server.folder / "password", **changes}
    return section("directory staff", **{key: value for key, value in keys.items() if value is not None})


@pytest.fixture
def policy_with(authority, tmp_path_factory):
    return lambda sections, demand=IF_POSSIBLE: write_policy(
        tmp_path_factory.mktemp("policy"), "a.example", demand + sections, trust=[authority().root])


def send(policy, *recipients, **options):
    """Returns the copies, and all that sealgate printed."""
    done = run("filter", "-c", policy, "--from", ALICE, "--out", policy.parent / "out",
               *(f"--to={each}" for each in recipients), stdin=compose(), **options)
    copies = [path.read_bytes() for path in sorted(policy.parent.glob("out/*.eml"))]
    assert (done.returncode == DONE) == bool(copies) and done.returncode >= 0, done.stderr
    return copies, (done.stdout + done.stderr).decode()


def assert_encrypted_for(identity, policy):
    copies, said = send(policy, identity.address)
    assert len(copies) == 1 and is_encrypted(copies[0]), said
    assert SECRET in peers.run("openssl", "cms", "-decrypt", "-recip", identity.cert, "-inkey", identity.key,
                               stdin=copies[0])


def assert_deferred(policy, words, recipient=BOB, **options):
    copies, said = send(policy, recipient, **options)
    assert copies == []
    assert "451 4." in said and 'directory "staff"' in said and words in said, said


@pytest.mark.parametrize("address", [BOB, BORIS], ids=["userCertificate", "userSMIMECertificate"])
@pytest.mark.parametrize("server", ["slapd", "unusual"])
def test_either_attribute_serves_with_and_without_binary(server, address, request, person, policy_with):
    sections = directory(request.getfixturevalue(server), attributes="mail, proxyAddresses")

    assert_encrypted_for(person(address), policy_with(sections))


SONAMES = {"libldap2": "libldap.so.2", "libldap-2.5-0": "libldap-2.5.so.0"}  # by Debian package


@pytest.mark.parametrize("soname", SONAMES.values())
def test_libldap_of_either_debian_release_is_used(soname, slapd, policy_with, tmp_path):
    """The system's library gets the name under test. An empty file hides the other name."""
    installed = re.search(r"=> (\S*/libldap\S*)", peers.run("/sbin/ldconfig", "-p").decode())[1]
    for name in SONAMES.values():
        (tmp_path / name).touch()
    environment = os.environ | {"LD_LIBRARY_PATH": str(tmp_path)}
    assert f"cannot load {soname}" in send(policy_with(directory(slapd)), BOB, env=environment)[1]

    (tmp_path / soname).unlink()
    (tmp_path / soname).symlink_to(installed)
    copies, said = send(policy_with(directory(slapd)), BOB, env=environment)

    assert len(copies) == 1 and is_encrypted(copies[0]), said


def test_debian_package_depends_on_the_libldap_that_we_can_load():
    [depends] = re.findall(r"(?m)^Depends:.*(?:\n[ #].*)*", (ROOT / "debian/control").read_text())

    assert set(re.findall(r"libldap[-.\d]+(?=[ ,])", depends)) == set(SONAMES)


def test_intermediate_comes_from_the_signed_message(serve, tls, authority, policy_with, tmp_path):
    branch = Authority(tmp_path, "Branch", INTL.name, INTL.algorithm, authority())
    bob = branch.issue(BOB)
    server = serve([[("mail", BOB), ("userSMIMECertificate", signed_by(bob, "-certfile", branch.cert))]],
                   tls=tls)

    assert_encrypted_for(bob, policy_with(directory(server)))


def test_ldap_url_starts_tls_before_the_bind(slapd, person, policy_with):
    before = len(slapd.log())

    assert_encrypted_for(person(BOB), policy_with(directory(slapd, url=f"ldap://{slapd.plain}")))
    assert "TLS established" in slapd.log()[before:].partition(" BIND ")[0]


def test_server_without_tls_is_used_only_if_the_policy_says_so(serve, tls, person, policy_with):
    server = serve([[("mail", BOB), (CERT, cert_der(person(BOB)))]], public=True)
    url = f"ldap://{server.plain}"

    assert_deferred(policy_with(directory(server, url=url, ca=tls[0])), "StartTLS failed")
    assert_encrypted_for(person(BOB),
                         policy_with(directory(server, url=url, tls="no", bind_dn=None, password_file=None)))
    assert " BIND " not in server.log()


def test_ca_file_may_hold_several_roots_in_any_encoding(slapd, authority, person, policy_with, tmp_path):
    (tmp_path / "roots").write_text(authority().root.read_text() + slapd.ca.read_text(), encoding="utf-16")

    assert_encrypted_for(person(BOB), policy_with(directory(slapd, ca=tmp_path / "roots")))


@pytest.mark.parametrize("scheme", ["ldaps", "ldap"])
@pytest.mark.parametrize("fault", ["other-root", "system-roots", "other-name"])
def test_server_is_verified_whatever_the_environment_says(fault, scheme, serve, tls, authority, policy_with,
                                                          tmp_path):
    server = serve([], tls=server_certificate(tmp_path, "other", "DNS:other.example")
                   if fault == "other-name" else tls)
    ca = {"other-root": authority().root, "system-roots": None, "other-name": server.ca}[fault]
    url = f"{scheme}://{server.secure if scheme == 'ldaps' else server.plain}"
    (tmp_path / "ldap.conf").write_text(f"TLS_REQCERT never\nTLS_REQSAN never\nTLS_CACERT {server.ca}\n")
    lenient = {**os.environ, "LDAPCONF": str(tmp_path / "ldap.conf"), "LDAPTLS_REQCERT": "never",
               "LDAPTLS_CACERTDIR": str(server.ca.parent)}

    assert_deferred(policy_with(directory(server, url=url, ca=ca)), "TLS failed", env=lenient)
    assert " BIND " not in server.log()


def test_wrong_password_defers(slapd, policy_with, tmp_path):
    (tmp_path / "wrong").write_text("guess\n")

    assert_deferred(policy_with(directory(slapd, password_file=tmp_path / "wrong")), "Invalid credentials")


@pytest.mark.parametrize("changes, words", [({"base": f"cn=gone,{BASE}"}, "base does not exist"),
                                            ({"bind_dn": None, "password_file": None}, "access")])
def test_base_that_cannot_be_searched_defers(changes, words, slapd, policy_with):
    assert_deferred(policy_with(directory(slapd, **changes)), words)


def test_referral_is_not_followed(serve, tls, policy_with):
    elsewhere = serve([], public=True)
    server = serve([], tls=tls, settings=f"referral ldap://{elsewhere.plain}")

    assert_deferred(policy_with(directory(server, base="cn=elsewhere")), "Referral")
    assert "ACCEPT" not in elsewhere.log()


@pytest.mark.parametrize("demand", [ENCRYPT, IF_POSSIBLE], ids=["required", "if-possible"])
def test_directory_that_is_down_defers(demand, slapd, policy_with):
    with closing(Port()) as closed:
        assert_deferred(policy_with(directory(slapd, url=f"ldaps://{closed}"), demand), "connecting failed")


@pytest.mark.parametrize("scheme, start", [("ldaps", b"\x16\x03\x03\x00\x40"), ("ldap", b"\x30\x40\x02")],
                         ids=["handshake", "answer"])
def test_server_that_stops_halfway_times_out(scheme, start, slapd, policy_with):
    def stall():
        with listener.accept()[0] as client, suppress(ConnectionError):
            client.sendall(start)
            while client.recv(4096):
                pass

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=stall, daemon=True).start()
        url = f"{scheme}://127.0.0.1:{listener.getsockname()[1]}"

        assert_deferred(policy_with(directory(slapd, url=url, timeout=1)), "timed out")


@pytest.mark.parametrize("server, address, words", [
    ("unusual", CAROL, "damaged"), ("unusual", DAVE, "failed"), ("slapd", "crowd@b.example", "too many")])
def test_answer_that_cannot_be_used_defers(server, address, words, request, policy_with):
    assert_deferred(policy_with(directory(request.getfixturevalue(server))), words, address)


@pytest.mark.parametrize("address", [CAROL, DAVE, ERIN, UNKNOWN],
                         ids=["untrusted", "another-person's", "no-certificate", "no-entry"])
def test_recipient_without_a_fit_certificate_is_refused(address, slapd, policy_with):
    copies, said = send(policy_with(directory(slapd), ENCRYPT), address)

    assert copies == [] and "550 5." in said
    assert f"(mail={address})" in slapd.log()


@pytest.mark.parametrize("address, logged", [("b*@b.example", r"b\2A@b.example"),
                                             ('"x)(mail=*"@b.example', r"x\29\28mail=\2A")])
def test_filter_characters_in_an_address_stay_text(address, logged, slapd, policy_with):
    [copy], _ = send(policy_with(directory(slapd)), address)

    assert SECRET in copy
    assert logged in slapd.log()


def test_address_with_filter_characters_is_found(slapd, person, policy_with):
    assert_encrypted_for(person(ODD), policy_with(directory(slapd)))


def test_directory_is_asked_only_about_its_addresses(slapd, policy_with):
    with closing(Port()) as closed:
        policy = policy_with(directory(slapd, url=f"ldaps://{closed}", addresses="*@B.example"))

        assert_deferred(policy, "connecting failed")
        assert SECRET in send(policy, CAROL)[0][0]


def test_explain_consults_the_directory(slapd, policy_with):
    explain = "explain", "-c", policy_with(directory(slapd), ENCRYPT), "--from", ALICE, "--to"

    assert run(*explain, BOB).returncode == DONE
    assert run(*explain, UNKNOWN).returncode != DONE


def test_answers_and_outages_are_remembered(site_a, serve, tls, person):
    server = serve([[("objectClass", "inetOrgPerson"), ("sn", each), ("mail", each),
                     (CERT, cert_der(person(each)))] for each in (BOB, BORIS, CAROL)], tls=tls)
    site_a.start_gateway(IF_POSSIBLE + directory(server), trust=[person(BOB).root])

    def submit(recipient):
        return site_a.submit(ALICE, [recipient], compose())

    assert SECRET in sealgate("decrypt", *key_of(person(BOB)), stdin=submit(BOB).copy_for(BOB))
    assert SECRET in submit(UNKNOWN).copy_for(UNKNOWN)
    assert (server.log().count("ACCEPT"), server.log().count("SRCH base")) == (1, 2)
    server.stop()
    server.start()
    assert is_encrypted(submit(BORIS).copy_for(BORIS))
    server.stop()
    assert_refused(submit(CAROL), "451", "directory")
    assert is_encrypted(submit(BOB).copy_for(BOB))
    assert SECRET in submit(UNKNOWN).copy_for(UNKNOWN)


def test_answer_is_forgotten_after_the_cache_time(site_a, serve, tls, person):
    server = serve([[("mail", BOB), (CERT, cert_der(person(BOB)))]], tls=tls)
    site_a.start_gateway(ENCRYPT + directory(server, cache=1), trust=[person(BOB).root])

    assert is_encrypted(site_a.submit(ALICE, [BOB], compose()).copy_for(BOB))
    server.stop()
    wait_until(lambda: site_a.submit(ALICE, [BOB], compose()).reply.code == 451, site_a.milter.log)


def test_failed_bind_is_not_repeated_for_each_recipient(site_a, serve, tls):
    server = serve([], tls=tls)
    site_a.start_gateway(IF_POSSIBLE + directory(server, bind_dn=f"cn=stranger,{BASE}"))
    recipients = [f"user{number}@b.example" for number in range(10)]

    for recipient in recipients:
        assert_refused(site_a.submit(ALICE, [recipient], compose()), "451", "directory")
    assert site_a.milter.log().count("Invalid credentials") >= len(recipients)
    assert 0 < server.log().count("ACCEPT") < len(recipients)


@pytest.mark.parametrize("changes, words", [
    ({"url": "ldapi:///"}, "url must be"),
    ({"url": "ldaps://"}, "url must be"),
    ({"url": "ldaps://127.0.0.1 ldap://127.0.0.1"}, "url must be"),
    ({"url": "ldaps://127.0.0.1:99999"}, "url must be"),
    ({"tls": "no"}, "contradicts"),
    ({"url": "ldap://127.0.0.1", "tls": "no"}, "no effect"),
    ({"base": "people"}, "distinguished name"),
    ({"attributes": "mail=*"}, "attribute"),
    ({"password_file": None}, "both"),
    ({"password_file": os.devnull}, os.devnull),
    ({"ca": "missing.pem"}, "missing.pem"),
])
def test_check_names_a_fault_in_the_section(changes, words, slapd, policy_with):
    reason = fails(WRONG_CALL, "check", "-c", policy_with(directory(slapd, **changes)))

    assert "[directory staff]" in reason and words in reason


def test_check_warns_of_a_password_that_others_can_read(slapd, policy_with, tmp_path):
    (tmp_path / "open").write_text("secret\n")
    (tmp_path / "open").chmod(0o644)

    done = run("check", "-c", policy_with(directory(slapd, password_file=tmp_path / "open")))

    assert done.returncode == DONE and f"{tmp_path}/open: holds a secret" in done.stderr.decode()
