"""fetch_issuers, and what sealgate says about a missing intermediate CA.

Every address in these tests leads to a server of the test itself, and none has a name to look up.
"""

import base64
import hashlib
import json
import re
from contextlib import closing

import pytest

from tests.peers.peer import run
from tests.rig.cert_learning import Gateway, opens, signed_by
from tests.rig.command import REFUSED, fails, run as run_sealgate, sealgate
from tests.rig.environment import ROOT
from tests.rig.mail import (ALICE, ANNA, BOB, BORIS, ENCRYPT, MALLORY, SECRET, assert_refused, compose,
                            rule, section, verdict)
from tests.rig.pki.public_ca import as_der, certify, listed, roots_module
from tests.rig.pki.revocation_ca import DOWN, RevokingCa, Server
from tests.rig.servers.slapd import BASE, CERT, READER, Slapd, server_certificate

FETCH = {"fetch_issuers": "yes", "issuer_networks": "127.0.0.1"}
OPTIONAL = rule(encrypt="if-possible")
MISSING = 'is issued by "CN=Mail CA", whose certificate is missing'


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    return certify(tmp_path_factory.mktemp("issuers"), "Root")


@pytest.fixture(scope="module")
def branch(root):
    return certify(root.cert.parent, "Mail CA", root)


@pytest.fixture
def serve(server):
    """serve(ANSWER, PATH) returns the URL of that answer."""
    def add(answer, path="/ca"):
        server.routes[path] = lambda request: answer
        return server.url + path

    return add


@pytest.fixture
def bob(branch, serve, tmp_path):
    return certify(tmp_path, BOB, branch, serve(as_der(branch)))


@pytest.fixture
def gateway(root, tmp_path):
    return lambda sections=OPTIONAL, peers=(), **settings: Gateway(
        tmp_path / "site", sections, peers=peers, trust=[root.cert], settings={**FETCH, **settings})


def inbound(gateway, signer, *options):
    """The verdict, and filter's report with the reason."""
    done = run_sealgate("filter", "-c", gateway.policy, "--inbound", "--from", BOB, "--to", ALICE, "--out",
                        gateway.folder / "out", stdin=signed_by(signer, *options, author=signer.address))
    return verdict((gateway.folder / "out/1.eml").read_bytes()), done.stderr.decode().replace("'", '"')


def kept(gateway):
    return [each for each in gateway.stored() if each["role"] == "intermediate"]


def printed(*arguments):
    done = run_sealgate(*arguments)
    return (done.stdout + done.stderr).decode()


def explain(gateway):
    return printed("explain", "-c", gateway.policy, "--from", ALICE, "--to", BOB)


def bundle(*cas, form="DER"):
    return run("openssl", "crl2pkcs7", "-nocrl", "-outform", form,
               *(word for ca in cas for word in ("-certfile", ca.cert)))


def test_missing_intermediate_is_called_missing_and_nothing_is_fetched_by_default(gateway, bob, root, server):
    site = gateway(ENCRYPT, [bob], fetch_issuers=None, issuer_networks=None)

    result, report = inbound(site, bob)

    assert result == "policy"
    for text in (report, explain(site), printed("check", "-c", site.policy)):
        assert MISSING in text and "set fetch_issuers = yes" in text and "not trusted" not in text
    error = fails(REFUSED, "verify", "--ca", root.cert, stdin=signed_by(bob))
    assert MISSING in error and "--cert" in error and f"{server.url}/ca" in error
    assert server.hits == []


def test_smtp_refusal_names_the_missing_ca_and_importing_it_helps(site_a, bob, branch, root):
    milter = site_a.start_gateway(ENCRYPT, peers=[bob], trust=[root.cert])

    assert_refused(site_a.submit(ALICE, [BOB], compose()), "550", MISSING, "sealgate cert import")

    sealgate("cert", "import", "-c", milter.policy, branch.cert)
    assert opens(bob, site_a.submit(ALICE, [BOB], compose()).copy_for(BOB))


def test_import_and_check_name_the_missing_ca_once_for_all_its_users(gateway, bob, branch, server, tmp_path):
    site, url = gateway(fetch_issuers=None, issuer_networks=None), server.url + "/ca"

    for user in (bob, certify(tmp_path, BORIS, branch, url)):
        said = printed("cert", "import", "-c", site.policy, user.cert)
        assert f"{MISSING}; get this intermediate CA from {url}" in said

    [line] = [line for line in printed("check", "-c", site.policy).splitlines() if MISSING in line]
    assert f"{BOB} (and 1 more)" in line and url in line
    site.cert("import", branch.cert)
    assert MISSING not in printed("check", "-c", site.policy)


def test_check_misses_no_ca_for_an_approved_certificate(gateway, bob):
    site = gateway(fetch_issuers=None, issuer_networks=None)
    site.cert("import", bob.cert)

    site.cert("approve", BOB)

    assert MISSING not in printed("check", "-c", site.policy)


def test_blocked_ca_does_not_come_back_by_fetching(gateway, bob, branch):
    site = gateway()
    site.cert("block", branch.cert)

    assert site.receive(signed_by(bob)) == "fail"
    assert site.learned() == [] and site.cert("pending") == b""


def test_running_milter_sees_each_change_of_the_imported_cas(site_a, root, branch, bob, tmp_path):
    milter = site_a.start_gateway(trust=[root.cert])

    def after(*command):
        sealgate("cert", *command, "-c", milter.policy)
        return verdict(site_a.receive(BOB, [ALICE], signed_by(bob)).copy_for(ALICE))

    assert after("import", certify(tmp_path, "Other CA", root).cert) == "policy"
    assert after("import", branch.cert) == "pass"
    sealgate("cert", "remove", BOB, "-c", milter.policy)
    assert after("remove", hashlib.sha256(as_der(branch)).hexdigest()) == "policy"


def test_each_kind_of_incomplete_chain_has_its_cause(site_a, root, branch, serve, tmp_path):
    other, names_issuer = certify(tmp_path, "Other Root"), "authorityKeyIdentifier = keyid, issuer:always"
    milter = site_a.start_gateway(trust=[root.cert], settings={**FETCH, "log_format": "json"})

    def logged(*arguments, **options):
        site_a.receive(BOB, [ALICE], signed_by(certify(tmp_path, BOB, *arguments, **options)))
        lines = map(json.loads, milter.log().splitlines())
        return [line for line in lines if line["event"] == "recipient"][-1]

    assert logged(branch, serve((404, "")))["cause"] == "missing-intermediate"
    assert logged(branch, serve(DOWN, "/down"))["cause"] == "issuer-unavailable"
    assert logged(branch, more=names_issuer)["cause"] == "missing-intermediate"
    assert logged(other, serve((404, "")), more=names_issuer)["cause"] == "untrusted"
    assert logged(other, serve(as_der(other), "/root"))["cause"] == "untrusted"
    without_hint = logged(branch)
    assert without_hint["cause"] == "untrusted"
    assert "not trusted, or is an intermediate CA whose certificate is missing" in without_hint["reason"]


@pytest.mark.parametrize("form", ["der", "der with a line break", "pem", "base64", "cms", "cms in pem"])
def test_issuer_is_read_in_each_form(form, gateway, bob, branch, root, serve):
    serve({"der": as_der(branch), "der with a line break": as_der(branch) + b"\r\n",
           "pem": branch.cert.read_bytes(), "base64": base64.encodebytes(as_der(branch)),
           "cms": bundle(root, branch), "cms in pem": bundle(branch, form="PEM")}[form])

    assert inbound(gateway(), bob)[0] == "pass"


def test_fetched_ca_is_kept_through_an_outage(gateway, bob, branch, serve, server, store, tmp_path):
    site, boris = gateway(**store), certify(tmp_path, BORIS, branch, server.url + "/ca")
    assert inbound(site, bob)[0] == "pass"

    serve(DOWN)

    assert opens(bob, site.reply())
    assert inbound(site, boris)[0] == "pass"
    assert (len(kept(site)), server.hits) == (1, ["/ca"])


@pytest.mark.parametrize("source", ["configured", "imported"])
def test_recipient_s_issuer_is_fetched_once_and_kept(source, gateway, bob, serve, server, store):
    site = gateway(peers=[bob] if source == "configured" else [], learn="no", **store)
    if source == "imported":
        site.cert("import", bob.cert)
    assert opens(bob, site.reply())

    serve(DOWN)

    assert opens(bob, site.reply())
    assert "missing" not in printed("check", "-c", site.policy)
    assert server.hits == ["/ca"]


def test_issuer_of_a_certificate_from_a_directory_is_fetched(gateway, bob, tmp_path_factory):
    entries = [[("mail", BOB), (CERT, as_der(bob))]]
    tls = server_certificate(tmp_path_factory.mktemp("tls"), "directory")
    with closing(Slapd(tmp_path_factory.mktemp("slapd"), entries, tls=tls)) as slapd:
        slapd.start()
        site = gateway(OPTIONAL + section("directory staff", url=f"ldaps://{slapd.secure}", base=BASE,
                                          ca=slapd.ca, bind_dn=READER,
                                          password_file=slapd.folder / "password"))

        assert opens(bob, site.reply())


def test_revoked_certificate_is_refused_after_its_issuer_is_fetched(gateway, bob, branch, server, tmp_path):
    ca = RevokingCa(tmp_path, server, branch, name="revoking")
    revoked = ca.issue(bob, "crl", more=f"authorityInfoAccess = caIssuers;URI:{server.url}/ca")
    ca.revoke(revoked)
    site = gateway(ENCRYPT, [revoked], revocation="soft")

    assert "was revoked" in explain(site)
    assert inbound(site, revoked)[0] == "fail"


def test_long_chain_is_fetched_and_only_its_own_cas_are_kept(gateway, root, branch, serve, tmp_path):
    namesake, bystander = certify(tmp_path, "Lower", root), certify(tmp_path, "Bystander", root)
    lower = certify(tmp_path, "Lower", branch, serve(as_der(branch), "/upper"))
    cross = certify(tmp_path, "Lower", certify(tmp_path, "Other Root"), key=lower.key)
    site, url = gateway(), serve(bundle(namesake, cross, bystander, lower))

    assert inbound(site, certify(tmp_path, BOB, lower, url))[0] == "pass"

    assert len(kept(site)) == 2


def test_fetched_root_is_not_trusted_and_nothing_is_kept(gateway, serve, tmp_path):
    other = certify(tmp_path, "Other Root")
    foreign, site = certify(tmp_path, "Foreign", other), gateway()

    result, report = inbound(site, certify(tmp_path, BOB, foreign, serve(bundle(foreign, other))))

    assert result == "policy" and "missing" not in report
    assert 'is issued under "CN=Other Root", which is not trusted' in report
    assert kept(site) == []


def test_at_most_four_cas_are_added(gateway, root, serve, server, tmp_path):
    site, ca, urls = gateway(), root, []
    for depth in range(5):
        ca = certify(tmp_path, f"CA {depth}", ca, *urls)
        urls = [serve(as_der(ca), f"/{depth}")]

    assert inbound(site, certify(tmp_path, BOB, ca, *urls))[0] == "policy"
    assert server.hits == ["/4", "/3", "/2", "/1"]


def test_second_address_is_tried_and_a_third_is_not(gateway, branch, serve, server, tmp_path):
    site, down, good = gateway(), serve(DOWN, "/down"), serve(as_der(branch))
    ldap = server.url.replace("http", "ldap")
    gone = serve((404, ""), "/gone")

    assert inbound(site, certify(tmp_path, BOB, branch, down, gone, good))[0] == "temperror"
    assert inbound(site, certify(tmp_path, BOB, branch, ldap, down, good))[0] == "pass"


@pytest.mark.parametrize("answer", [DOWN, (403, ""), b"<html>Back soon</html>", b""], ids=str)
def test_failure_that_may_pass_defers_optional_encryption(answer, gateway, bob, serve):
    site = gateway(peers=[bob])
    serve(answer)

    result, report = inbound(site, bob)

    assert result == "temperror" and MISSING in report and "waits for approval" in report
    assert MISSING in site.refusal()


@pytest.mark.parametrize("fault, words", [
    ("gone", "HTTP status 404"), ("large", "larger than 65536 bytes"), ("loop", "redirects"),
    ("wrong", "not the certificate of that CA"), ("file", "protocol"), ("ftp", "protocol")])
def test_final_failure_is_no_temperror(fault, words, gateway, bob, branch, root, serve, server, tmp_path):
    serve({"gone": (404, ""), "large": as_der(branch) + bytes(64 << 10), "loop": (302, "/ca"),
           "wrong": as_der(certify(tmp_path, "Mail CA", root)), "file": (302, branch.cert.as_uri()),
           "ftp": (302, server.url.replace("http", "ftp"))}[fault])

    result, report = inbound(gateway(), bob)

    assert result == "policy" and MISSING in report and words in report
    assert len(server.hits) == (4 if fault == "loop" else 1)


def test_answer_with_too_many_certificates_is_refused(gateway, bob, branch, serve):
    serve(branch.cert.read_bytes() * 33)

    assert "more than 32 certificates" in inbound(gateway(), bob)[1]


@pytest.mark.parametrize("host", ["127.0.0.1", "2130706433", "0x7f.1", "0177.0.0.1", "[::ffff:127.0.0.1]"])
def test_loopback_is_refused_in_every_spelling(host, gateway, branch, serve, server, tmp_path):
    bob = certify(tmp_path, BOB, branch, serve(as_der(branch)).replace("127.0.0.1", host))

    result, report = inbound(gateway(issuer_networks=None), bob)

    assert result == "policy" and "which is not a public web server" in report
    assert server.hits == []


@pytest.mark.parametrize("networks, result", [("127.0.0.1", "policy"), ("127.0.0.0/30", "pass")])
def test_redirect_is_followed_only_to_an_allowed_address(networks, result, gateway, bob, branch, serve):
    with closing(Server("127.0.0.2")) as inner:
        inner.routes["/ca"] = lambda request: as_der(branch)
        serve((302, inner.url + "/ca"))

        assert inbound(gateway(issuer_networks=networks), bob)[0] == result
        assert len(inner.hits) == (result == "pass")


def test_proxy_from_the_environment_is_not_used(gateway, bob, server, monkeypatch):
    with closing(Server()) as proxy:
        proxy.routes[server.url + "/ca"] = lambda request: DOWN
        for name in ("http_proxy", "all_proxy"):
            monkeypatch.setenv(name, proxy.url)

        assert (inbound(gateway(), bob)[0], proxy.hits) == ("pass", [])


def test_address_with_a_password_is_not_fetched(gateway, branch, serve, server, tmp_path):
    bob = certify(tmp_path, BOB, branch, serve(as_der(branch)).replace("//", "//admin:admin@"))

    assert (inbound(gateway(), bob)[0], server.hits) == ("policy", [])


def test_nothing_is_fetched_that_cannot_help(gateway, bob, branch, server):
    site = gateway(OPTIONAL + section("peer bob", cert=bob.cert, pinned="yes", addresses=BORIS))

    assert site.receive(signed_by(bob, author=MALLORY)) == "policy"
    assert site.receive(signed_by(bob, "--detached").replace(SECRET, b"Changed")) == "fail"
    assert site.receive(signed_by(bob, author=BORIS)) == "pass"
    assert inbound(site, bob, "--cert", branch.cert)[0] == "pass"

    assert server.hits == []


def test_check_never_fetches_and_explain_keeps_nothing(gateway, bob, server):
    site = gateway(peers=[bob])

    assert "will fetch it from" in printed("check", "-c", site.policy)
    assert server.hits == []
    assert "missing" not in explain(site)
    assert (server.hits, kept(site)) == (["/ca"], [])


def test_observing_keeps_nothing(gateway, bob, server):
    site = gateway(peers=[bob], mode="observe")

    for envelope in (["--inbound", "--from", BOB, "--to", ALICE], ["--from", ALICE, "--to", BOB]):
        sealgate("filter", "-c", site.policy, *envelope, "--out", site.folder / "out",
                 stdin=signed_by(bob) if "--inbound" in envelope else compose())

    assert (len(server.hits), kept(site)) == (2, [])


def test_check_warns_of_networks_without_fetching(gateway):
    assert "issuer_networks has no effect" in printed("check", "-c", gateway(fetch_issuers="no").policy)


def test_outage_defers_only_required_signatures_and_is_remembered(site_a, bob, root, serve, server):
    serve(DOWN)
    inbound_rule = section("inbound bob", **{"from": BOB}, to=ALICE, require="signed", otherwise="reject")
    site_a.start_gateway(inbound_rule, trust=[root.cert], settings=FETCH)

    assert_refused(site_a.receive(BOB, [ALICE], signed_by(bob)), "451")
    assert verdict(site_a.receive(BOB, [ANNA], signed_by(bob)).copy_for(ANNA)) == "temperror"

    assert server.hits == ["/ca"]


def test_fetching_and_its_memory_outlast_a_change_of_files(site_a, bob, root, serve, server):
    serve(DOWN)
    milter = site_a.start_gateway(trust=[root.cert], settings=FETCH)

    for name in ("first.pem", "second.pem"):
        milter.policy.with_name("trust").joinpath(name).write_bytes(root.cert.read_bytes())
        assert verdict(site_a.receive(BOB, [ALICE], signed_by(bob)).copy_for(ALICE)) == "temperror"

    assert server.hits == ["/ca"] and "second.pem" in milter.log()


def test_strangers_do_not_use_up_outgoing_mail_s_limit(site_a, bob, branch, root, serve, server, tmp_path):
    milter = site_a.start_gateway(ENCRYPT, peers=[bob], trust=[root.cert], settings=FETCH)

    for number in range(6):
        stranger = certify(tmp_path, MALLORY, branch, serve(DOWN, f"/{number}a"), serve(DOWN, f"/{number}b"))
        site_a.receive(MALLORY, [ALICE], signed_by(stranger, author=MALLORY)).copy_for(ALICE)

    milter.wait_for("the limit on fetches is reached")
    assert len(server.hits) == 10
    assert opens(bob, site_a.submit(ALICE, [BOB], compose()).copy_for(BOB))


def test_guide_leads_from_a_stranger_s_mail_to_an_encrypted_reply(site_a, bob, root, branch, tmp_path):
    """The guide's policy lines, with a mock list of roots and a CA on loopback."""
    guide = (ROOT / "docs/guide/public-cas.md").read_text()
    first, own_network = (dict(re.findall(r"(?m)^(\w+) = (.*)", block))
                          for block in re.findall(r"(?s)```ini(.*?)```", guide))
    shown = re.search(r"# sealgate check\n(.*)", guide)[1]
    milter = site_a.start_gateway(OPTIONAL, trust=[], settings=first)

    def receive():
        return verdict(site_a.receive(BOB, [ALICE], signed_by(bob)).copy_for(ALICE))

    assert re.sub(r"^\S+/|\d+", "", shown) in re.sub(r"\d+", "", printed("check", "-c", milter.policy))
    assert receive() == "policy"
    assert "issuer_networks" in own_network
    module = roots_module(tmp_path, listed(root))
    milter.edit_policy("public_roots = yes", f"public_roots = {module}\nissuer_networks = 127.0.0.1")
    milter.reload()
    assert receive() == "pass"
    assert opens(bob, site_a.submit(ALICE, [BOB], compose()).copy_for(BOB))
    assert SECRET in sealgate("verify", "--roots-module", module, "--cert", branch.cert, stdin=signed_by(bob))
