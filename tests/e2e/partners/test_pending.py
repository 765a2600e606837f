"""A certificate from an unknown CA waits for approval, and then counts for its one address."""

import dataclasses
import json
import re

import pytest

from tests.peers import peer as peers
from tests.rig.cert_learning import opens, signed_by
from tests.rig.command import DONE, REFUSED, WRONG_CALL, fails, run, sealgate
from tests.rig.mail import (ALICE, ANNA, BOB, BORIS, CAROL, ENCRYPT, EXPIRED, SECRET, TEXT, compose, rule,
                            section)
from tests.rig.partners import Desk, fingerprint, lasting, reads
from tests.rig.pki.certificates import Authority
from tests.rig.pki.revocation_ca import RevokingCa
from tests.rig.profiles import INTL, PROFILES

SIGNING, ENCRYPTING = "--usage sign", "--usage encrypt"


@pytest.fixture
def desk(tmp_path, authority):
    return Desk(tmp_path / "a", ENCRYPT, trust=[authority().root])


def refusal(desk, status, *arguments):
    return fails(status, "cert", "approve", "-c", desk.policy, *arguments)


def flood(desk, count, domain):
    """Copies the one pending entry to other addresses. `domain` is an SQL expression of n."""
    desk.sql(f"WITH RECURSIVE numbers(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM numbers WHERE n < {count})"
             f" INSERT INTO pending SELECT n || '@' || {domain}, fingerprint, twin, {domain}, first_seen,"
             " last_seen, der, issuers FROM numbers, (SELECT * FROM pending LIMIT 1)")


def test_pending_certificate_counts_only_once_it_is_approved(stranger, openssl, tmp_path, store):
    bob, desk = stranger(BOB), Desk(tmp_path, ENCRYPT, settings=store)
    mail = compose(openssl.sign_mail(TEXT, bob), author=BOB, to=ALICE)

    assert desk.receive(mail) == desk.receive(mail) == "policy"

    assert "waits for approval" in desk.log
    [entry] = desk.pending()
    assert (entry["address"], entry["partner"], entry["for_encryption"]) == (BOB, "new", None)
    assert (entry["fingerprint"], entry["sha1_fingerprint"]) == (fingerprint(bob), fingerprint(bob, "sha1"))
    assert fingerprint(bob) in desk.cert("pending").decode().replace(" ", "")
    assert desk.stored() == [] and desk.send() is None
    assert "550 5.7.1" in desk.log and "waits for the administrator's approval" in desk.log
    assert "1 certificate of a new partner waits" in desk.check() and "cert pending" in desk.explain()

    desk.cert("approve", BOB)

    assert desk.receive(mail) == "pass" and reads(bob, desk.send())
    assert desk.pending() == [] and "approval" not in desk.check()
    assert [each["source"] for each in json.loads(desk.cert("list", "--json", BOB))["certificates"]] == [
        "approved"]


def test_fingerprint_can_be_pasted_as_the_list_prints_it(desk, stranger):
    bob = stranger(BOB)
    desk.receive(signed_by(bob))
    [printed] = re.findall(r"SHA-256 +(.*)", desk.cert("pending").decode())
    assert len(desk.pending(printed)) == 1
    assert "one address or one fingerprint" in refusal(desk, WRONG_CALL, BOB, CAROL)
    assert "one address or one fingerprint" in refusal(desk, WRONG_CALL, *[fingerprint(bob)[:16]] * 2)

    desk.cert("approve", *printed.split())

    assert reads(bob, desk.send())


def test_approval_trusts_neither_the_ca_nor_another_address(desk, stranger):
    both = stranger(BOB, options=f"--address {BORIS}")
    assert desk.receive(signed_by(both)) == desk.receive(signed_by(both, author=BORIS)) == "policy"
    assert "choose one with --address" in refusal(desk, WRONG_CALL, fingerprint(both))

    desk.cert("approve", "--address", BOB, fingerprint(both))

    assert desk.receive(signed_by(both)) == "pass"
    assert desk.receive(signed_by(both, author=BORIS)) == "policy" and desk.send(BORIS) is None
    assert desk.receive(signed_by(stranger(CAROL), author=CAROL)) == "policy"
    assert desk.receive(signed_by(stranger(BOB))) == "policy"


@pytest.mark.parametrize("profile", PROFILES, ids=str)
def test_certificate_for_encryption_is_approved_with_the_signers(profile, person, tmp_path):
    signing, encrypting = person(BOB, profile, SIGNING), person(BOB, profile, ENCRYPTING)
    desk, mail = Desk(tmp_path, ENCRYPT), signed_by(signing, "--cert", encrypting.cert)
    desk.receive(mail)
    [entry] = desk.pending()

    shown = desk.cert("approve", entry["fingerprint"]).decode()

    assert entry["for_encryption"]["fingerprint"][:16] in shown
    assert desk.receive(mail) == "pass" and opens(encrypting, desk.send()) and desk.pending() == []


def test_self_signed_certificate_from_openssl_can_be_approved(desk, stranger, openssl, tmp_path):
    bob = dataclasses.replace(stranger(BOB), cert=tmp_path / "self.pem")
    peers.run("openssl", "req", "-x509", "-key", bob.key, "-subj", "/CN=Bob", "-addext",
              f"subjectAltName=email:{BOB}", "-out", bob.cert)
    mail = compose(openssl.sign_mail(TEXT, bob), author=BOB, to=ALICE)
    assert desk.receive(mail) == "policy"

    desk.cert("approve", BOB)

    assert desk.receive(mail) == "pass" and reads(bob, desk.send())
    issued = dataclasses.replace(stranger(CAROL), cert=tmp_path / "issued.pem")
    sealgate("cert", "issue", "--ca-key", bob.key, "--ca-cert", bob.cert, "--key", issued.key, "--address",
             CAROL, "-o", issued.cert)
    assert desk.receive(signed_by(issued, "--cert", bob.cert, author=CAROL)) == "policy"


def test_nothing_is_pending_that_an_approval_must_not_make_usable(desk, stranger, partner, openssl):
    expired = compose(openssl.sign_mail(TEXT, stranger(BOB, options=EXPIRED)), author=BOB, to=ALICE)

    assert desk.receive(signed_by(stranger(ANNA), author=ANNA)) == "policy"
    assert desk.receive(signed_by(stranger(BORIS))) == "policy"
    assert desk.receive(signed_by(stranger(BOB), "--detached").replace(SECRET, SECRET[::-1])) == "fail"
    assert desk.receive(expired) == "policy"
    assert desk.receive(signed_by(partner(BOB))) == "pass"

    assert desk.pending() == []


def test_nothing_is_pending_from_a_known_ca_that_refuses_it(authority, partner, server, tmp_path):
    ca = RevokingCa(tmp_path, server, authority())
    revoked = ca.issue(partner(BOB), "crl")
    ca.revoke(revoked)
    limited = section("trust c", cert=authority(INTL, "Other CA").root, addresses="*@c.example")
    desk = Desk(tmp_path / "a", limited, trust=[revoked.root], settings={"revocation": "soft"})

    assert desk.receive(signed_by(revoked)) == "fail"
    assert desk.receive(signed_by(partner(BOB, issuer="Other CA"))) == "policy"

    assert desk.pending() == []


@pytest.mark.parametrize("settings", [{"learn": "no"}, {"mode": "observe"}], ids=str)
def test_nothing_is_pending_without_learning(settings, stranger, tmp_path):
    desk = Desk(tmp_path, ENCRYPT, settings=settings)

    desk.receive(signed_by(stranger(BOB)))

    assert "smime=policy" in desk.log and desk.pending() == []


def test_address_with_several_candidates_is_approved_only_by_fingerprint(desk, stranger):
    bob, false = stranger(BOB), stranger(BOB, issuer="False CA")
    desk.receive(signed_by(bob)), desk.receive(signed_by(false))

    said = refusal(desk, WRONG_CALL, BOB)

    assert "2 candidates" in said and fingerprint(bob)[:16] in said and fingerprint(false)[:16] in said
    assert "at least 16 digits" in refusal(desk, WRONG_CALL, fingerprint(bob)[:8])
    assert "is a pattern" in refusal(desk, WRONG_CALL, "*@b.example")
    assert "no certificate waits" in refusal(desk, REFUSED, CAROL)
    done = run("cert", "approve", "-c", desk.policy, fingerprint(bob)[:16])
    assert b"still pending for this address: 1" in done.stderr
    assert reads(bob, desk.send()) and desk.receive(signed_by(false)) == "policy"


def test_false_certificate_for_encryption_does_not_replace_the_real_one(desk, stranger):
    signing, real = stranger(BOB, options=SIGNING), stranger(BOB, options=ENCRYPTING)
    false = stranger(BOB, options=ENCRYPTING, issuer="False CA")
    for more in (["--cert", real.cert], ["--cert", false.cert], []):
        desk.receive(signed_by(signing, *more))

    assert "2 candidates" in refusal(desk, WRONG_CALL, fingerprint(signing))

    desk.cert("approve", fingerprint(real))
    assert reads(real, desk.send()) and desk.pending() == []


def test_approved_signer_needs_approval_for_a_new_certificate_for_encryption(desk, stranger):
    signing, old = stranger(BOB, options=SIGNING), stranger(BOB, options=f"{ENCRYPTING} {lasting(-9, 99)}")
    new = stranger(BOB, options=ENCRYPTING)
    desk.receive(signed_by(signing, "--cert", old.cert))
    desk.cert("approve", BOB)

    assert desk.receive(signed_by(signing, "--cert", new.cert)) == "pass"

    assert reads(old, desk.send())
    desk.cert("approve", BOB)
    assert reads(new, desk.send())
    assert desk.cert("remove", fingerprint(old)) == b"removed 1\n" and reads(new, desk.send())


def test_renewal_of_an_approved_partner_is_pending_again_and_is_named(stranger, tmp_path, store):
    old, new = stranger(BOB, options=lasting(-355, 10)), stranger(BOB)
    desk = Desk(tmp_path, ENCRYPT, settings=store)
    desk.receive(signed_by(old))
    desk.cert("approve", BOB)

    assert desk.receive(signed_by(new)) == "policy"

    assert [each["partner"] for each in desk.pending()] == ["known"] and reads(old, desk.send())
    assert f"the known partner {BOB} waits" in desk.check()
    assert f"the approved certificate of {BOB} expires" in desk.check()
    assert "waits for approval" in desk.notes()[0]
    desk.cert("approve", BOB)
    assert reads(new, desk.send()) and desk.receive(signed_by(old)) == "pass" and BOB not in desk.check()


def test_imported_certificates_without_a_trusted_ca_can_be_approved(stranger, tmp_path, store):
    signing, encrypting = stranger(BOB, options=SIGNING), stranger(BOB, options=ENCRYPTING)
    desk = Desk(tmp_path, ENCRYPT, settings=store)
    importing = ["cert", "import", "-c", desk.policy, encrypting.cert]
    desk.cert("import", signing.cert)
    assert f"sealgate cert approve {fingerprint(encrypting)[:16]}" in run(*importing).stderr.decode()
    assert desk.send() is None

    desk.cert("approve", fingerprint(encrypting))
    again = run(*importing)
    assert (again.returncode, again.stderr) == (DONE, b"")

    assert reads(encrypting, desk.send()) and desk.receive(signed_by(signing)) == "pass"
    assert "no certificate waits" in refusal(desk, REFUSED, BOB)


def test_expired_import_is_not_approved(desk, stranger):
    desk.cert("import", stranger(BOB, options=EXPIRED).cert)

    assert "cannot be approved, because it expired" in refusal(desk, REFUSED, BOB)


def test_approval_says_if_a_file_comes_first(stranger, partner, tmp_path):
    desk = Desk(tmp_path, ENCRYPT, peers=[partner(BOB)])
    desk.receive(signed_by(stranger(BOB)))

    assert b"comes first" in run("cert", "approve", "-c", desk.policy, BOB).stderr


def test_removing_one_certificate_takes_the_whole_approval_back(stranger, tmp_path, store):
    signing, encrypting = stranger(BOB, options=SIGNING), stranger(BOB, options=ENCRYPTING)
    desk, mail = Desk(tmp_path, ENCRYPT, settings=store), signed_by(signing, "--cert", encrypting.cert)
    desk.receive(mail)
    desk.cert("approve", BOB)

    assert desk.cert("remove", fingerprint(signing)) == b"removed 2\n"

    assert desk.send() is None and desk.receive(mail) == "policy" and len(desk.pending()) == 1
    desk.cert("import", encrypting.cert)
    assert desk.send() is None


def test_approved_certificate_is_refused_once_its_ca_is_trusted_and_revokes_it(partner, server, authority,
                                                                               tmp_path):
    root = authority()
    branch = Authority(tmp_path, "Branch", "intl", "p256", root)
    ca = RevokingCa(tmp_path, server, branch)
    bob, desk = ca.issue(partner(BOB), "crl"), Desk(tmp_path / "a", ENCRYPT, settings={"revocation": "soft"})
    desk.receive(signed_by(bob, "--cert", branch.cert))
    desk.cert("approve", BOB)
    assert reads(bob, desk.send())

    ca.revoke(bob)
    desk.cert("import", "--trust", root.cert)

    assert desk.send() is None and "revoked" in desk.log


def test_entry_is_dropped_when_its_certificate_is_learned(desk, stranger):
    desk.receive(signed_by(stranger(BOB)))
    desk.cert("import", "--trust", stranger(BOB).root)

    assert desk.receive(signed_by(stranger(BOB))) == "pass"

    assert desk.pending() == []


def test_flood_for_one_address_pushes_nothing_out_and_is_reported(stranger, tmp_path, store):
    desk, bob = Desk(tmp_path, ENCRYPT, settings=store), stranger(BOB)
    for signer in (bob, *(stranger(BOB, options=f"--days {days}") for days in range(50, 54))):
        desk.receive(signed_by(signer))

    assert "too many are pending for this address" in desk.log
    assert len(desk.pending()) == 4 and len(desk.pending(fingerprint(bob))) == 1
    assert f'too many certificates are pending for "{BOB}"' in desk.check()
    assert desk.cert("pending", "--discard", "*@b.example") == b"discarded 4\n" and desk.pending() == []
    assert "is pending for" in fails(REFUSED, "cert", "pending", "-c", desk.policy, "--discard", BOB)


@pytest.mark.parametrize("count, domain, pattern", [(49, "'b.example'", "*@b.example"),
                                                    (999, "n || '.example'", "*")], ids=["domain", "all"])
def test_full_list_keeps_new_partners_out_but_not_a_renewal(count, domain, pattern, desk, stranger):
    desk.cert("import", stranger(BOB, options=lasting(-355, 10)).cert)
    desk.receive(signed_by(stranger("eve@b.example"), author="eve@b.example"))
    flood(desk, count, domain)

    desk.receive(signed_by(stranger(BORIS), author=BORIS))
    assert "was not kept for approval" in desk.log and desk.pending(BORIS) == []
    assert f'too many certificates are pending for "{pattern}"' in desk.check()
    desk.receive(signed_by(stranger(BOB)))
    assert len(desk.pending(BOB)) == 1


def test_large_certificate_is_not_kept(desk, stranger):
    names = " ".join(f"--address {'x' * 60}{number}@b.example" for number in range(500))

    assert desk.receive(signed_by(stranger(BOB, options=names))) == "policy"

    assert "too large" in desk.log and desk.pending() == []


def test_entry_ends_thirty_days_after_the_last_message(desk, stranger):
    for address in (BORIS, BOB):
        desk.receive(signed_by(stranger(address), author=address))
    assert [each["address"] for each in desk.pending("*@B.example")] == [BOB, BORIS]
    desk.sql("UPDATE pending SET last_seen = last_seen - 29 * 86400")
    desk.receive(signed_by(stranger(BOB)))

    desk.sql("UPDATE pending SET last_seen = last_seen - 2 * 86400")

    assert [each["address"] for each in desk.pending()] == [BOB]
    assert "no certificate waits" in refusal(desk, REFUSED, BORIS)


def test_names_in_a_pending_certificate_stay_text(desk, stranger, tmp_path):
    odd = dataclasses.replace(stranger(BOB), cert=tmp_path / "odd.pem")
    peers.run("openssl", "req", "-x509", "-key", odd.key, "-subj", "/CN=Evil\x1b[2J\nCA", "-addext",
              f"subjectAltName=email:{BOB}", "-out", odd.cert)
    desk.receive(signed_by(odd))

    shown = desk.cert("pending")

    assert b"Evil" in shown and b"\x1b" not in shown and b"\nCA" not in shown


def test_copy_of_the_store_has_approvals_pending_entries_and_sticky_addresses(desk, stranger, database,
                                                                              tmp_path):
    for address in (BOB, BORIS):
        desk.receive(signed_by(stranger(address), author=address))
    desk.cert("approve", BOB)
    desk.send()
    other = Desk(tmp_path / "b", rule(encrypt="sticky"), settings=database.settings)

    for _ in range(2):
        sealgate("store", "copy", "-c", other.policy, "--from", desk.policy)

    assert other.sticky() == [BOB] and other.pending() == desk.pending() != []
    assert reads(stranger(BOB), other.send())
