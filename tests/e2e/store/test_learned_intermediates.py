"""An intermediate CA from a valid signature completes later chains, but is never trusted as a root."""

import contextlib
import sqlite3

import pytest

from tests.peers import peer as peers
from tests.rig.cert_learning import Gateway, opens, signed_by
from tests.rig.gateway import Milter
from tests.rig.mail import ALICE, BOB, BORIS, ENCRYPT, verdict
from tests.rig.pki.certificates import Authority
from tests.rig.profiles import INTL, PROFILES

BRANCH_MAX, TOTAL_MAX = 32, 500


@pytest.fixture
def under(tmp_path):
    def make(parent, name, profile=INTL):
        algorithm = "p256" if profile is INTL else profile.algorithm
        return Authority(tmp_path, name, profile.name, algorithm, parent)

    return make


@pytest.fixture
def root(under):
    return under(None, "Root")


@pytest.fixture
def gateway(root, tmp_path, store):
    return Gateway(tmp_path / "site", ENCRYPT, trust=[root.cert], settings=store)


def mail_from(signer, *cas):
    return signed_by(signer, *(word for ca in cas for word in ("--cert", ca.cert)), author=signer.address)


def learned_cas(gateway):
    return [each for each in gateway.stored()
            if (each["role"], each["source"]) == ("intermediate", "learned")]


def test_chain_is_completed_through_postfix_and_after_a_restart(site_a, root, under, store):
    branch = under(root, "Branch")
    bob, boris = branch.issue(BOB), branch.issue(BORIS)
    milter = site_a.start_gateway(trust=[root.cert], settings=store)

    def receive(signer, *cas):
        return verdict(site_a.receive(signer.address, [ALICE], mail_from(signer, *cas)).copy_for(ALICE))

    assert [receive(bob), receive(bob, branch), receive(bob)] == ["policy", "pass", "pass"]
    milter.close()
    site_a.milter = Milter(milter.policy)
    site_a.milter.wait_for("listening on")
    assert [receive(boris), receive(bob)] == ["pass", "pass"]


@pytest.mark.parametrize("profile", PROFILES, ids=str)
def test_ca_of_a_signing_certificate_serves_another_sender(profile, under, tmp_path):
    root = under(None, "Root", profile)
    branch = under(root, "Branch", profile)
    gateway = Gateway(tmp_path / "site", trust=[root.cert])

    assert gateway.receive(mail_from(branch.issue(BORIS, "--usage", "sign"), branch)) == "pass"

    assert gateway.receive(mail_from(branch.issue(BOB, "--usage", "sign"))) == "pass"


def test_any_part_of_a_long_chain_is_completed_and_the_reply_encrypted(gateway, root, under):
    upper = under(root, "Upper")
    lower, sibling = under(upper, "Lower"), under(upper, "Sibling")
    bob = lower.issue(BOB)
    gateway.receive(mail_from(lower.issue(BORIS), lower, upper))

    assert gateway.receive(mail_from(sibling.issue("carl@b.example"), sibling)) == "pass"
    assert gateway.receive(mail_from(bob)) == "pass"
    assert opens(bob, gateway.reply())


def test_learned_ca_is_no_anchor(gateway, root, under):
    branch = under(root, "Branch")
    bob = branch.issue(BOB)
    assert gateway.receive(mail_from(bob, branch, root)) == "pass"

    [anchor] = (gateway.folder / "trust").iterdir()
    anchor.write_bytes(under(None, "Root").cert.read_bytes())

    assert len(learned_cas(gateway)) == 1 and gateway.receive(mail_from(bob)) == "policy"


def test_only_the_cas_of_a_passing_chain_are_learned(gateway, root, under):
    foreign = under(under(None, "Root"), "Foreign")
    branch, bystander = under(root, "Branch"), under(root, "Bystander")

    assert gateway.receive(mail_from(foreign.issue(BOB), foreign)) == "policy"
    assert gateway.receive(signed_by(branch.issue(BORIS), "--cert", branch.cert, author=BOB)) == "policy"
    assert gateway.receive(mail_from(root.issue(BOB), foreign, bystander)) == "pass"

    assert learned_cas(gateway) == []


def test_nothing_is_completed_when_learning_is_off(root, under, tmp_path):
    branch = under(root, "Branch")
    bob = branch.issue(BOB)
    gateway = Gateway(tmp_path / "site", trust=[root.cert], settings={"learn": "no"})

    assert [gateway.receive(mail_from(bob, branch)), gateway.receive(mail_from(bob))] == ["pass", "policy"]


def test_namesake_does_not_hide_the_true_ca(gateway, root, under):
    upper = under(root, "Upper")
    true, namesake = under(upper, "Branch"), under(root, "Branch")
    gateway.receive(mail_from(namesake.issue("mallory@m.example"), namesake))
    assert gateway.receive(mail_from(true.issue(BOB))) == "policy"

    gateway.receive(mail_from(true.issue(BORIS), true, upper))

    assert gateway.receive(mail_from(true.issue(BOB))) == "pass"


def test_removed_ca_completes_no_more(gateway, root, under):
    branch = under(root, "Branch")
    gateway.receive(mail_from(branch.issue(BORIS), branch))
    [learned] = learned_cas(gateway)

    gateway.cert("remove", learned["fingerprint"])

    assert gateway.receive(mail_from(branch.issue(BOB))) == "policy"


def test_owner_of_a_ca_fills_only_its_own_branch(gateway, root, under):
    own, other = under(root, "Own"), under(root, "Other")
    for _ in range(4):
        chain = [own]
        for depth in range(10):
            chain.append(under(chain[-1], f"Depth {depth}"))
        assert gateway.receive(mail_from(chain[-1].issue("mallory@m.example"), *chain)) == "pass"
    assert len(learned_cas(gateway)) == BRANCH_MAX

    gateway.receive(mail_from(other.issue(BORIS), other))

    assert gateway.receive(mail_from(other.issue(BOB))) == "pass"


def test_huge_ca_is_not_kept_for_everybody(gateway, root, under):
    huge = under(root, "Huge")
    huge.cert.write_bytes(peers.run("openssl", "req", "-new", "-key", huge.key, "-subj", "/CN=Huge",
                                    "-CA", root.cert, "-CAkey", root.key,
                                    "-addext", "nsComment=" + "x" * 40_000))

    assert gateway.receive(mail_from(huge.issue(BOB), huge)) == "pass"

    assert learned_cas(gateway) == []


def test_full_store_still_completes_the_chain_of_the_same_sender(root, under, tmp_path):
    first, late = under(root, "First"), under(root, "Late")
    bob = late.issue(BOB)
    gateway = Gateway(tmp_path / "site", trust=[root.cert])
    gateway.receive(mail_from(first.issue(BORIS), first))
    with contextlib.closing(sqlite3.connect(gateway.folder / "state/store.sqlite")) as file, file:
        file.executemany("INSERT INTO certificates SELECT '', ?1, ?1, not_before, der, issuers"
                         " FROM certificates WHERE address = '' LIMIT 1",
                         [[f"{n:040}"] for n in range(1, TOTAL_MAX)])

    assert gateway.receive(mail_from(bob, late)) == "pass"

    assert gateway.receive(mail_from(late.issue("carl@b.example"))) == "policy"
    assert gateway.receive(mail_from(bob)) == "pass"
