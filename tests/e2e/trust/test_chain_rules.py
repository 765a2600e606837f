"""Certificate policies and supplied delta CRLs, beyond what PKITS covers. OpenSSL issues everything."""

import dataclasses
import itertools
from types import SimpleNamespace

import pytest

from tests.peers import gost, peer as peers
from tests.rig.command import DONE, REFUSED, fails, key_of, run, sealgate
from tests.rig.gateway import write_policy
from tests.rig.mail import ALICE, BOB, ENCRYPT, TEXT, compose, verdict
from tests.rig.pki.revocation_ca import DAY, stamp
from tests.rig.profiles import GOST, INTL

CA = "basicConstraints = critical, CA:true\n"
REQUIRE = "policyConstraints = critical, requireExplicitPolicy:0\n"


def policies(*numbers):
    return f"certificatePolicies = {', '.join(f'2.999.{number}' for number in numbers)}\n"


@pytest.fixture
def chain(person, authority, tmp_path):
    """chain(EXTENSIONS OF EACH CA FROM THE TOP..., EXTENSIONS OF BOB); his file holds the CAs too."""
    numbers = itertools.count(1)

    def certify(issuer, owner, extensions, profile):
        number = next(numbers)
        cert = tmp_path / f"{number}.pem"
        (tmp_path / "extensions").write_text(extensions)
        request = sealgate("cert", "request", "--key", owner.key, "--name", f"Link {number}",
                           "--address", BOB)
        call = ("x509", "-req", "-CA", issuer.cert, "-CAkey", issuer.key, "-set_serial", str(number),
                "-days", "90", "-extfile", tmp_path / "extensions")
        issued = (gost.with_peer_signature(gost.openssl(*call, stdin=request), issuer.key) if profile is GOST
                  else peers.run("openssl", *call, stdin=request))
        cert.write_bytes(issued + (b"" if issuer.cert == owner.root else issuer.cert.read_bytes()))
        return dataclasses.replace(owner, cert=cert)

    def make(*extensions, profile=INTL):
        issuer = authority(profile)
        for depth, each in enumerate(extensions[:-1]):
            owner = person(f"ca{depth}@b.example", profile, algorithm="p256" if profile is INTL else None)
            issuer = certify(issuer, owner, CA + each, profile)
        own = f"subjectAltName = email:{BOB}\n{extensions[-1]}"
        return certify(issuer, person(BOB, profile), own, profile)

    return make


def signed_by(bob):
    return sealgate("sign", *key_of(bob), stdin=compose(author=BOB, to=ALICE))


@pytest.mark.parametrize("profile", [INTL, GOST], ids=str)
@pytest.mark.parametrize("own, trusted", [(policies(1), True), (policies(2), False), ("", False)],
                         ids=["same", "other", "none"])
def test_required_policy_counts_for_signers_and_for_recipients(own, trusted, profile, chain, tmp_path):
    bob = chain(policies(1) + REQUIRE, own, profile=profile)
    policy = write_policy(tmp_path / "site", "a.example", ENCRYPT, peers=[bob], trust=[bob.root])

    sealgate("filter", "-c", policy, "--inbound", "--from", BOB, "--to", ALICE, "--out", tmp_path / "out",
             stdin=signed_by(bob))
    explained = run("explain", "-c", policy, "--from", ALICE, "--to", BOB)

    assert (verdict((tmp_path / "out/1.eml").read_bytes()) == "pass") == trusted
    assert explained.returncode == (DONE if trusted else REFUSED)
    assert (b"certificate policy" in explained.stdout) != trusted


def test_remembered_chain_does_not_skip_its_policies(chain):
    """Each signer needs one good signature, and the second finds the chain in the cache."""
    bob = chain(policies(1) + REQUIRE, policies(2))
    twice = sealgate("sign", *key_of(bob), "--add", stdin=signed_by(bob))

    assert "certificate policy" in fails(REFUSED, "verify", "--ca", bob.root, stdin=twice)


@pytest.mark.parametrize("own", [policies(2), policies(1, 1), "certificatePolicies = DER:3003020101\n"],
                         ids=["other", "repeated", "malformed"])
def test_odd_policies_matter_only_where_a_ca_requires_one(own, chain):
    free, bound = (chain(policies(1) + constraint, own) for constraint in ("", REQUIRE))

    assert sealgate("verify", "--ca", free.root, stdin=signed_by(free)) == TEXT
    assert "certificate policy" in fails(REFUSED, "verify", "--ca", bound.root, stdin=signed_by(bound))


def test_exponential_policy_tree_is_given_up(chain):
    """Each policy maps to every policy, which would make 8^12 nodes (CVE-2023-0464)."""
    pairs = ", ".join(f"2.999.{one}:2.999.{other}" for one in range(8) for other in range(8))
    bob = chain(*[f"{policies(*range(8))}policyMappings = {pairs}\n{REQUIRE}"] * 12, policies(*range(8)))

    assert "too complex" in fails(REFUSED, "verify", "--ca", bob.root, stdin=signed_by(bob))


def test_number_of_policies_is_limited(chain):
    most, more = (chain(policies(1) + REQUIRE, policies(*range(count))) for count in (256, 257))

    assert sealgate("verify", "--ca", most.root, stdin=signed_by(most)) == TEXT
    assert "more than 256" in fails(REFUSED, "verify", "--ca", more.root, stdin=signed_by(more))


@pytest.fixture
def lists(chain, authority, tmp_path):
    """Makes CRLs about Bob that are all issued in the same second, and verifies his mail with them."""
    bob, issued = chain(""), stamp(-60)

    def make(number, reason=None, base=None, extensions="", ca=authority()):
        entry = f"R\t{stamp(DAY)[2:]}\t{issued[2:]},{reason}\t01\tunknown\t/CN=Bob\n"
        (tmp_path / "index").write_text(entry if reason else "")
        (tmp_path / "number").write_text(f"{number:02x}\n")
        (tmp_path / "conf").write_text(
            f"[ca]\ndefault_ca = own\n[own]\ndatabase = {tmp_path}/index\ncrlnumber = {tmp_path}/number\n"
            f"default_md = default\ncrl_extensions = more\n[more]\n{extensions}\n"
            + (f"2.5.29.27 = critical, ASN1:INTEGER:{base}\n" if base else ""))
        return peers.run("openssl", "ca", "-config", tmp_path / "conf", "-cert", ca.cert, "-keyfile", ca.key,
                         "-gencrl", "-crl_lastupdate", issued, "-crldays", "2")

    def outcomes(*crls):
        found, signed = set(), signed_by(bob)
        for order in itertools.permutations(crls):
            (tmp_path / "crls").write_bytes(b"".join(order))
            done = run("verify", "--ca", bob.root, "--crl", tmp_path / "crls", stdin=signed)
            found.add("good" if done.stdout == TEXT else "revoked" if b"was revoked" in done.stderr
                      else done.stderr)
        return found

    return SimpleNamespace(make=make, outcomes=outcomes)


@pytest.mark.parametrize("announced", ["", "freshestCRL = URI:http://127.0.0.1/delta"],
                         ids=["quiet", "named"])
def test_newest_given_delta_counts_in_any_order(announced, lists):
    base, empty = lists.make(1, extensions=announced), lists.make(2, base=1)
    held = lists.make(2, "certificateHold", base=1)

    assert lists.outcomes(base, empty) == {"good"}
    assert lists.outcomes(base, empty, lists.make(3, "keyCompromise", base=1)) == {"revoked"}
    assert lists.outcomes(base, lists.make(9, "keyCompromise", base=8)) == {"revoked"}
    assert lists.outcomes(base, held) == {"revoked"}
    assert lists.outcomes(base, held, lists.make(3, "removeFromCRL", base=1)) == {"good"}
    assert lists.outcomes(base, held, lists.make(3, extensions=announced)) == {"good"}


def test_delta_of_an_impostor_revokes_nothing(lists, authority, person, tmp_path):
    impostor = SimpleNamespace(key=person(ALICE).key, cert=tmp_path / "impostor.pem")
    impostor.cert.write_bytes(peers.run("openssl", "x509", "-in", authority().cert, "-key", impostor.key))

    assert lists.outcomes(lists.make(1), lists.make(2, "keyCompromise", base=1, ca=impostor)) == {"good"}


def test_delta_alone_shows_nobody_to_be_good(lists):
    [outcome] = lists.outcomes(lists.make(2, base=1))

    assert b"no revocation status" in outcome
