"""public_roots: Mozilla's roots for e-mail, from NSS's own module and from a mock with roots of ours."""

import hashlib
import json
import re
import shutil
import ssl
from contextlib import closing
from datetime import datetime, timedelta
from pathlib import Path

import pytest

from tests.peers import der
from tests.peers.peer import run
from tests.rig.cert_learning import Gateway, opens, signed_by
from tests.rig.command import AS_ROOT, REFUSED, WRONG_CALL, fails, run as run_sealgate, sealgate
from tests.rig.environment import MODULE, SEALGATE
from tests.rig.gateway import Milter, write_policy
from tests.rig.mail import ALICE, ANNA, BOB, CAROL, ENCRYPT, SECRET, compose, section, verdict
from tests.rig.pki.public_ca import DISTRUSTED, NEUTRAL, as_der, certify, listed, roots_module

UTC_TIME = "%y%m%d%H%M%SZ"
# In certutil's list, the second of the three trust settings is for e-mail.
NICKNAMES = re.compile(r"(?m)^(Builtin Object Token:.*?) +\w*,(\w*),\w* *$")


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    return certify(tmp_path_factory.mktemp("public"), "Public Root")


@pytest.fixture(scope="module")
def branch(root):
    return certify(root.cert.parent, "Mail CA", root)


@pytest.fixture(scope="module")
def bob(branch):
    return certify(branch.cert.parent, BOB, branch)


@pytest.fixture(scope="module")
def mail(bob, branch):
    return signed_by(bob, "--cert", branch.cert)


@pytest.fixture
def gateway(tmp_path, root):
    def make(*objects, sections=ENCRYPT, trust=(), peers=(), **settings):
        module = roots_module(tmp_path, *objects or [listed(root)])
        return Gateway(tmp_path / "site", sections, peers=peers, trust=trust,
                       settings={"public_roots": module, **settings})

    return make


def inbound(gateway, mail):
    """The verdict, and the text that has its reason."""
    delivered = gateway.filter(mail, "--inbound", "--from", BOB, "--to", ALICE)
    return verdict(delivered), " ".join(delivered.decode().split())


def check(policy):
    done = run_sealgate("check", "-c", policy)
    return (done.stdout + done.stderr).decode()


def test_roots_are_those_that_nss_trusts_for_mail(tmp_path):
    policy = write_policy(tmp_path / "site", "a.example", settings={"public_roots": "yes"})
    module, count = re.search(r"(?m)^(\S+): version 2\.\d+, (\d+) public roots", check(policy)).groups()
    database = f"sql:{tmp_path}"
    run("certutil", "-N", "-d", database, "--empty-password")
    run("modutil", "-dbdir", database, "-add", "roots", "-libfile", module, "-force")
    names = NICKNAMES.findall(run("certutil", "-L", "-d", database, "-h", "all").decode())
    (tmp_path / "batch").write_text("".join(f'-L -a -n "{name}"\n' for name, trust in names if "C" in trust))
    expected = re.findall(r"(?s)-----BEGIN.*?END CERTIFICATE-----",
                          run("certutil", "-B", "-d", database, "-i", tmp_path / "batch").decode())

    ours = run(SEALGATE.parent / "tests/unit/pki/list_public_roots").decode().split()

    assert 50 < int(count) == len(ours) < len(names)
    assert sorted(ours) == sorted({hashlib.sha256(ssl.PEM_cert_to_DER_cert(pem)).hexdigest().upper()
                                   for pem in expected})


def test_mail_under_a_public_root_passes_and_the_reply_is_encrypted(gateway, mail, bob, store):
    site = gateway(**store)

    assert site.receive(mail) == "pass"

    assert opens(bob, site.reply())


def test_public_root_is_blocked_by_its_fingerprint(gateway, root, mail, bob, store):
    site, fingerprint = gateway(**store), hashlib.sha256(as_der(root)).hexdigest()
    assert site.receive(mail) == "pass"

    site.cert("block", fingerprint)

    assert site.receive(mail) == "fail" and b"was blocked" in run_sealgate(
        "explain", "-c", site.policy, "--from", ALICE, "--to", BOB).stdout
    site.cert("unblock", fingerprint)
    assert opens(bob, site.reply())


def test_root_that_is_listed_for_other_purposes_is_not_trusted(gateway, root, mail, tmp_path):
    assert gateway(listed(root, NEUTRAL), listed(certify(tmp_path, "Other"))).receive(mail) == "policy"


def test_namesake_of_a_public_root_is_not_trusted(gateway, tmp_path):
    assert gateway().receive(signed_by(certify(tmp_path, BOB, certify(tmp_path, "Public Root")))) == "policy"


def test_cross_certificate_does_not_hide_a_public_root(gateway, root, branch, bob, tmp_path):
    cross = certify(tmp_path, "Public Root", certify(tmp_path, "Old Root"), key=root.key)

    assert gateway().receive(signed_by(bob, "--cert", branch.cert, "--cert", cross.cert)) == "pass"


@pytest.mark.parametrize("date, result", [("the same second", "pass"), ("a second before", "policy"),
                                          ("unreadable", "policy")])
def test_root_counts_only_for_certificates_issued_up_to_its_date(date, result, gateway, root, bob, mail):
    begins = datetime.strptime(der.read(as_der(bob))[0][4][0].octets.decode(), UTC_TIME)
    text = {"the same second": begins.strftime(UTC_TIME),
            "a second before": (begins - timedelta(seconds=1)).strftime(UTC_TIME)}.get(date, date)

    got, reason = inbound(gateway(listed(root, distrust_after=text.encode())), mail)

    assert (got, "not trusted for certificates issued after" in reason) == (result, result == "policy")


@pytest.mark.parametrize("which", ["branch", "bob"])
def test_distrusted_certificate_is_refused_under_a_trusted_root(which, request, gateway, root, mail):
    got, reason = inbound(gateway(listed(root), listed(request.getfixturevalue(which), DISTRUSTED)), mail)

    assert got == "policy" and "the list of public roots distrusts" in reason


def test_root_in_the_trust_folder_is_free_of_the_list_s_date(gateway, root, mail):
    assert gateway(listed(root, distrust_after=b"200101000000Z"), trust=[root.cert]).receive(mail) == "pass"


def test_limit_of_a_trust_section_holds_for_a_public_root(gateway, root, branch, mail, tmp_path):
    site = gateway(sections=section("trust narrow", cert=root.cert, addresses="*@c.example"))
    carol = signed_by(certify(tmp_path, CAROL, branch), "--cert", branch.cert, author=CAROL)

    assert [site.receive(mail), site.receive(carol)] == ["policy", "pass"]


def test_certificate_for_web_servers_is_refused_whatever_the_policy_says(gateway, root, tmp_path):
    web = certify(tmp_path, "Web CA", root, more="extendedKeyUsage = serverAuth")
    site = gateway(require_email_protection="no")

    got, reason = inbound(site, signed_by(certify(tmp_path, BOB, web), "--cert", web.cert))

    assert got == "policy" and "is not for mail" in reason


def test_public_root_vouches_for_no_local_signer_until_it_is_imported(gateway, root, tmp_path):
    anna = certify(tmp_path, ANNA, root)
    site = gateway(peers=[anna])

    got, reason = inbound(site, signed_by(anna, author=ANNA))

    assert got == "policy" and "not trusted for local addresses" in reason
    assert opens(anna, site.filter(compose(to=ANNA), "--from", ALICE, "--to", ANNA))
    site.cert("import", "--trust", root.cert)
    assert site.receive(signed_by(anna, author=ANNA)) == "pass"


def test_public_root_proves_no_time(world, tmp_path):
    module = roots_module(tmp_path, listed(world.ca.signer))
    signature = sealgate(*world.signing("t"), stdin=SECRET)
    sealgate("verify", "--ca", world.root, "--cades", "t", stdin=signature)

    error = fails(REFUSED, "verify", "--roots-module", module, "--cades", "t", stdin=signature)

    assert "no time is proven" in error


def test_check_gives_the_version_and_lists_stay_short(gateway, root, tmp_path):
    site = gateway(listed(root), listed(certify(tmp_path, "Other")), sections="")

    assert check(site.policy).splitlines() == [
        f"{tmp_path}/roots.so: version 9.12, 2 public roots for e-mail",
        f"{site.policy}: ok: 0 rules, 0 identities, 0 peers, 0 roots; 0 warnings"]
    assert json.loads(site.cert("list", "--json"))["certificates"] == []


def test_check_without_any_root_and_a_new_policy_point_to_the_key(tmp_path):
    sealgate("init", "-c", tmp_path / "new/sealgate.conf", "--domain", "a.example", "--mta", "sendmail")

    assert re.search(r"(?m)^public_roots = no +# yes trusts", (tmp_path / "new/sealgate.conf").read_text())
    assert "set public_roots = yes" in check(write_policy(tmp_path, "a.example"))


@pytest.mark.parametrize("fault, words", [
    ("missing", "is in the package libnss3"), ("no code", "cannot be loaded as a PKCS #11 module"),
    ("other library", "not a PKCS #11 module"), ("fails", "cannot be read"),
    ("empty", "has no root that is trusted for e-mail"), ("writable", "chmod o-w")])
def test_unusable_module_stops_the_gateway(fault, words, gateway, tmp_path):
    site, module = gateway(), tmp_path / "roots.so"
    {"missing": module.unlink, "no code": lambda: module.write_text("text"),
     "other library": lambda: shutil.copy(MODULE, module), "fails": (tmp_path / "roots.so.objects").unlink,
     "empty": lambda: roots_module(tmp_path), "writable": lambda: module.chmod(0o666)}[fault]()

    error = fails(WRONG_CALL, "check", "-c", site.policy)

    assert "public_roots in [gateway]" in error and str(module) in error and words in error


def test_misspelt_word_is_not_taken_for_a_path(gateway):
    policy = gateway(public_roots="yse").policy

    assert "expected yes, no, or the path" in fails(WRONG_CALL, "check", "-c", policy)


def test_verify_takes_public_roots(root, mail, tmp_path):
    assert SECRET in sealgate("verify", "--roots-module", roots_module(tmp_path, listed(root)), stdin=mail)
    assert SECRET in sealgate("verify", "--public-roots", "--ca", root.cert, stdin=mail)
    assert "not trusted" in fails(REFUSED, "verify", "--public-roots", stdin=mail)
    assert "exclude each other" in fails(WRONG_CALL, "verify", "--public-roots", "--no-chain", stdin=mail)
    assert "no signer" in fails(REFUSED, "verify", "--public-roots", stdin=sealgate("digest", stdin=SECRET))


def test_reload_reads_the_list_again_and_a_new_key_file_keeps_it(site_a, root, bob, mail, tmp_path):
    module = roots_module(tmp_path, listed(certify(tmp_path, "Other")))
    milter = site_a.start_gateway(settings={"public_roots": module})

    def receive():
        return verdict(site_a.receive(BOB, [ALICE], mail).copy_for(ALICE))

    assert receive() == "policy"
    roots_module(tmp_path, listed(root))
    milter.reload()
    assert receive() == "pass"
    shutil.copy(bob.cert, milter.policy.parent / "peers")
    assert receive() == "pass"


@AS_ROOT
def test_system_list_is_read_again_after_giving_up_root(folder):
    policy = write_policy(folder / "etc", "a.example", settings={
        "user": "nobody", "state": folder / "state", "socket": f"unix:{folder}/run/milter.sock",
        "public_roots": "yes"})

    with closing(Milter(policy)) as milter:
        milter.wait_for("listening on")
        milter.reload()
        milter.reload()

        assert "failed" not in milter.log()
        assert "libnssckbi" not in Path(f"/proc/{milter.process.pid}/maps").read_text()
