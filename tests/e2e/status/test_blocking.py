"""`cert block`: a blocked key is neither encrypted to nor believed, wherever its certificate comes from."""

import dataclasses
import hashlib
import shutil
import sqlite3
import ssl
from contextlib import closing

import pytest

from tests.peers import der, peer as peers
from tests.rig.cert_learning import opens, signed_by
from tests.rig.cert_status import OPTIONAL, StatusGateway, certified_again, der_of, fingerprint
from tests.rig.command import DONE, REFUSED, WRONG_CALL, fails, sealgate
from tests.rig.environment import Port
from tests.rig.mail import (ALICE, ANNA, BOB, BORIS, ENCRYPT, SECRET, SIGN, TEXT, assert_refused, compose,
                            is_encrypted, is_signed, rule, section, values, verdict)
from tests.rig.pki.certificates import Authority
from tests.rig.profiles import INTL, PROFILES, SM
from tests.rig.servers.slapd import BASE, CERT, Slapd, cert_der

P256_ORDER = 0xffffffff00000000ffffffffffffffffbce6faada7179e84f3b9cac2fc632551


def assert_blocked(gateway, mail):
    delivered = gateway.take(mail)
    assert verdict(delivered) == "fail" and "was blocked" in values(delivered, "Authentication-Results")[0]


def test_block_outlasts_signed_mail_import_and_removal(store, person, openssl, tmp_path):
    bob, renewed = person(BOB), person(BOB, options="--days 100")
    gateway = StatusGateway(tmp_path, OPTIONAL, trust=[bob.root], settings=store)
    mail = compose(openssl.sign_mail(TEXT, bob), BOB, ALICE)
    assert gateway.receive(mail) == "pass" and is_encrypted(gateway.reply())

    assert gateway.run("cert", "block", BOB) == (DONE, f"blocked {fingerprint(bob)[:16]} for {BOB}\n")

    for step in (("list",), ("import", bob.cert), ("remove", BOB)):
        gateway.run("cert", *step)
        assert_blocked(gateway, mail)
        assert SECRET in gateway.reply() and gateway.status(bob) == "blocked"
    assert [each["source"] for each in gateway.listed(BOB)] == ["marked"]
    assert gateway.cert("block", BOB).startswith(b"already blocked")
    assert gateway.receive(signed_by(renewed)) == "pass"
    assert openssl.decrypt_mail(gateway.reply(), renewed) == TEXT

    assert gateway.cert("unblock", BOB).decode() == f"unblocked {fingerprint(bob)[:16]} for {BOB}\n"
    assert gateway.receive(mail) == "pass"
    assert f"no certificate for {BOB} is blocked" in gateway.run("cert", "unblock", BOB)[1]


@pytest.mark.parametrize("source", ["folder", "pinned", "imported", "self-signed root"])
def test_block_counts_for_every_source(source, person, tmp_path):
    bob = person(BOB)
    if source == "self-signed root":
        bob = dataclasses.replace(bob, cert=tmp_path / "own.pem", root=tmp_path / "own.pem")
        peers.run("openssl", "req", "-x509", "-key", bob.key, "-subj", "/CN=Bob", "-out", bob.cert, "-addext",
                  f"subjectAltName = email:{BOB}", "-addext", "basicConstraints = CA:false")
    pin = section("peer bob", cert=bob.cert, pinned="yes") if source == "pinned" else ""
    gateway = StatusGateway(tmp_path, pin + OPTIONAL, peers=[] if pin or source == "imported" else [bob],
                            trust=[] if pin else [bob.root])
    if source == "imported":
        gateway.cert("import", bob.cert)
    assert gateway.receive(signed_by(bob)) == "pass" and opens(bob, gateway.reply())

    gateway.cert("block", BOB)

    assert_blocked(gateway, signed_by(bob))
    assert SECRET in gateway.reply()


@pytest.mark.parametrize("approved", [False, True], ids=["pending", "approved"])
def test_block_counts_for_a_certificate_without_a_trusted_ca(approved, person, tmp_path):
    bob = person(BOB, issuer="Other CA")
    gateway = StatusGateway(tmp_path, OPTIONAL, trust=[person(BOB).root])
    assert gateway.receive(signed_by(bob)) == "policy" and BOB.encode() in gateway.cert("pending")
    if approved:
        gateway.cert("approve", BOB)
        assert opens(bob, gateway.reply()) and gateway.status(bob) == "valid"

    gateway.cert("block", BOB if approved else fingerprint(bob))

    assert_blocked(gateway, signed_by(bob))
    assert BOB.encode() not in gateway.cert("pending") and gateway.run("cert", "approve", BOB)[0] == REFUSED
    assert not is_encrypted(gateway.reply()) and gateway.status(bob) == "blocked"


def test_sticky_address_gets_no_plaintext_after_a_block(person, tmp_path):
    gateway = StatusGateway(tmp_path, rule(encrypt="sticky"), peers=[person(BOB)])
    assert is_encrypted(gateway.reply())

    gateway.cert("block", BOB)

    status, output = gateway.run("filter", "--from", ALICE, "--to", BOB, "--out", tmp_path / "o",
                                 stdin=compose())
    assert status == REFUSED and "was blocked" in output


def test_address_blocks_what_a_directory_has_and_says_when_it_is_down(person, tmp_path):
    bob, other = person(BOB), person(BOB, options="--days 100")
    with closing(Slapd(tmp_path, [[("mail", BOB), (CERT, cert_der(bob))]], public=True)) as slapd:
        slapd.start()
        directory = section("directory staff", url=f"ldap://{slapd.plain}", base=BASE, tls="no")
        gateway = StatusGateway(tmp_path / "a", directory + OPTIONAL, trust=[bob.root])
        assert opens(bob, gateway.reply())

        gateway.cert("block", BOB)

        assert SECRET in gateway.reply()
    gateway.cert("import", other.cert)
    status, output = gateway.run("cert", "block", BOB)
    assert status == WRONG_CALL and "run the command again" in output and gateway.status(other) == "blocked"


def test_blocked_archive_certificate_defers_mail(person, tmp_path):
    archive = person("archive@a.example")
    gateway = StatusGateway(tmp_path, rule(encrypt="required", also_encrypt_to=archive.cert),
                            peers=[person(BOB)])
    assert "a rule's archive" in gateway.run("cert", "block", archive.address)[1]
    assert opens(archive, gateway.reply())

    assert "defers mail" in gateway.run("cert", "block", fingerprint(archive))[1]

    assert "451" in gateway.refusal()
    assert any("was blocked" in each for each in gateway.warnings())


@pytest.mark.parametrize("form", ["message", "signature", "certificate"])
def test_file_blocks_only_the_signer(form, person, openssl, tmp_path):
    bob, bystander = person(BOB, options="--usage sign"), person(BORIS)
    gateway = StatusGateway(tmp_path, OPTIONAL, peers=[bystander])
    extra = f"-certfile {bystander.cert}"
    file = tmp_path / BOB
    file.write_bytes({"message": compose(openssl.sign_mail(TEXT, bob, how=extra), BOB, ALICE),
                      "signature": openssl.sign(TEXT, bob, True, extra),
                      "certificate": bob.cert.read_bytes() + bob.root.read_bytes()}[form])

    assert gateway.run("cert", "block", file) == (DONE, f"blocked {fingerprint(bob)[:16]} for {BOB}\n")

    assert_blocked(gateway, signed_by(bob))
    assert gateway.status(bystander) == "valid"


def test_wrong_selection_blocks_nothing(person, openssl, tmp_path):
    bob = person(BOB)
    gateway = StatusGateway(tmp_path, peers=[bob, person(BORIS)])
    files = {"forged.eml": compose(openssl.sign_mail(TEXT, bob)).replace(b"40702810", b"40702811"),
             "sealed.eml": compose(openssl.encrypt_mail(TEXT, bob)), "notes.txt": b"Call Bob.\n",
             "both.pem": bob.cert.read_bytes() + person(BORIS).cert.read_bytes(),
             "cas.pem": bob.root.read_bytes() + person(BOB, issuer="Other CA").root.read_bytes()}
    for name, content in files.items():
        (tmp_path / name).write_bytes(content)

    for which, words in {"forged.eml": "forged.eml: signer", "sealed.eml": "not signed",
                         "notes.txt": "notes.txt", "both.pem": "--all", "cas.pem": "several CAs",
                         "./absent.pem": "No such file",
                         "*@b.example": "matches 2 keys", "@b.example": "'*@b.example'", "0" * 64: "its file",
                         "bob+x@b.example": f"goes to {BOB}", "*" * 1025: "at most 1024"}.items():
        status, output = gateway.run("cert", "block", which, cwd=tmp_path)
        assert status != DONE and words in output, which

    assert gateway.listed("--status", "blocked") == []
    gateway.cert("block", "--all", "*@b.example")
    assert len(gateway.listed("--status", "blocked")) == 2


def test_block_by_address_warns_of_an_unknown_signing_key(person, tmp_path):
    gateway = StatusGateway(tmp_path, peers=[person(BOB, options="--usage encrypt")])

    assert "signs with another key" in gateway.run("cert", "block", BOB)[1]


@pytest.mark.parametrize("profile", PROFILES, ids=str)
def test_another_certificate_for_the_key_is_blocked_too(profile, person, authority, tmp_path):
    bob = person(BOB, profile)
    again = certified_again(bob, authority(profile), tmp_path)
    gateway = StatusGateway(tmp_path, peers=[bob, person(BORIS, profile)])

    gateway.cert("block", BOB)

    assert_blocked(gateway, signed_by(again))
    assert gateway.status(person(BORIS, profile)) == "valid"


@pytest.mark.parametrize("profile, algorithm", [(INTL, "p256"), (SM, "sm2")], ids=str)
def test_compressed_point_does_not_escape(profile, algorithm, person, authority, tmp_path):
    bob, ca = person(BOB, profile, algorithm=algorithm), authority()
    public, compressed = tmp_path / "public.pem", dataclasses.replace(bob, cert=tmp_path / "compressed.pem")
    peers.run("openssl", "ec", "-in", bob.key, "-pubout", "-conv_form", "compressed", "-out", public)
    peers.run("openssl", "x509", "-new", "-force_pubkey", public, "-subj", f"/emailAddress={BOB}", "-CA",
              ca.cert, "-CAkey", ca.key, "-out", compressed.cert)
    key_info = peers.run("openssl", "pkey", "-pubin", "-in", public, "-outform", "DER")
    assert len(der.read(key_info)[1].octets) == 34 and key_info in der_of(compressed.cert)
    gateway = StatusGateway(tmp_path, peers=[compressed], trust=[ca.root])
    assert gateway.status(compressed) == "valid"

    gateway.cert("block", bob.cert)

    assert gateway.status(compressed) == "blocked"


def test_changed_signature_of_the_ca_does_not_escape(tmp_path):
    bob = Authority(tmp_path, "Curve CA", "intl", "p256").issue(BOB)
    cert = der.read(der_of(bob.cert))
    signature = der.read(cert[2].octets[1:])
    signature[1] = der.integer(P256_ORDER - int.from_bytes(signature[1].octets, "big"))
    cert[2].octets = b"\0" + signature.encode()
    twin = dataclasses.replace(bob, cert=tmp_path / "twin.pem")
    twin.cert.write_text(ssl.DER_cert_to_PEM_cert(cert.encode()))
    gateway = StatusGateway(tmp_path / "a", peers=[bob], settings={"learn": "no"})
    assert fingerprint(twin) != fingerprint(bob) and gateway.receive(signed_by(twin)) == "pass"

    gateway.cert("block", fingerprint(bob))

    assert_blocked(gateway, signed_by(twin))


@pytest.mark.parametrize("level", ["root", "intermediate"])
def test_blocked_ca_ends_its_chains_but_not_pins_and_identities(level, tmp_path):
    root = Authority(tmp_path, "Root", "intl", "p256")
    branch = Authority(tmp_path, "Branch", "intl", "p256", root)
    alice, bob, boris = map(branch.issue, (ALICE, BOB, BORIS))
    gateway = StatusGateway(tmp_path / "a", section("peer boris", cert=boris.cert, pinned="yes") + OPTIONAL,
                            [alice])
    mail = signed_by(bob, "--cert", branch.cert)
    assert gateway.receive(mail) == "pass" and is_encrypted(gateway.reply())

    gateway.cert("block", {"root": root, "intermediate": branch}[level].cert)

    assert_blocked(gateway, mail)
    assert is_signed(gateway.reply()) and gateway.status(bob) == "blocked"
    assert opens(boris, gateway.send(to=BORIS))
    assert verdict(gateway.take(signed_by(boris, "--cert", branch.cert, author=BORIS), BORIS)) == "pass"


def test_one_address_does_not_block_a_domain(person, tmp_path):
    domain = person("gateway@b.example")
    gateway = StatusGateway(tmp_path, section("peer b", cert=domain.cert, addresses="*@b.example") + ENCRYPT,
                            trust=[domain.root])

    status, output = gateway.run("cert", "block", BOB)

    assert status == REFUSED and fingerprint(domain)[:16] in output and opens(domain, gateway.reply())
    gateway.cert("block", fingerprint(domain)[:16])
    assert gateway.run("cert", "unblock", BOB)[0] == REFUSED and gateway.status(domain) == "blocked"


def test_address_does_not_block_another_persons_key_through_a_false_certificate(person, authority, tmp_path):
    alice = person(ALICE)
    false = certified_again(alice, authority(INTL, "Other CA"), tmp_path, BOB)
    gateway = StatusGateway(tmp_path, "", [alice], [person(BOB), false], trust=[alice.root])

    assert f"also used for {ALICE}" in gateway.run("cert", "block", BOB)[1]

    assert (gateway.status(person(BOB)), gateway.status(alice)) == ("blocked", "valid")


def test_blocked_identity_only_decrypts(person, openssl, tmp_path):
    alice = person(ALICE)
    gateway = StatusGateway(tmp_path, OPTIONAL, [alice], [alice])

    gateway.cert("block", ALICE)

    assert not is_signed(gateway.reply()) and SECRET in gateway.send(ANNA, ALICE)
    assert SECRET in gateway.take(compose(openssl.encrypt_mail(TEXT, alice), BOB, ALICE))
    assert verdict(gateway.take(signed_by(alice, author=ALICE), ALICE, ANNA)) == "fail"


def test_time_stamp_does_not_excuse_a_blocked_key(world, tmp_path):
    gateway = StatusGateway(tmp_path / "a", trust=[world.root])
    mail = signed_by(world.alice, "--cades", "t", "--online", "--tsa", world.tsa.url, "--ca", world.root,
                     author=ALICE)
    assert verdict(gateway.take(mail, ALICE)) == "pass"

    gateway.cert("block", world.alice.cert)

    assert verdict(gateway.take(mail, ALICE)) == "fail"


def test_running_milter_obeys_at_once_and_logs_a_downgrade(store, site_a, person):
    bob = person(BOB)
    milter = site_a.start_gateway(rule("strict", to=BORIS, encrypt="required") + OPTIONAL,
                                  peers=[bob, person(BORIS)], settings={**store, "log_format": "json"})
    assert is_encrypted(site_a.submit(ALICE, [BOB], compose()).copy_for(BOB))

    sealgate("cert", "block", "-c", milter.policy, "--all", "b*@b.example")

    assert SECRET in site_a.submit(ALICE, [BOB], compose()).copy_for(BOB)
    assert '"downgrade":"blocked"' in milter.log().replace(" ", "")
    assert_refused(site_a.submit(ALICE, [BORIS], compose()), "550", "was blocked")
    assert verdict(site_a.receive(BOB, [ALICE], signed_by(bob)).copy_for(ALICE)) == "fail"
    assert milter.log().count("certificate-blocked") == 3
    sealgate("cert", "unblock", "-c", milter.policy, BOB)
    assert is_encrypted(site_a.submit(ALICE, [BOB], compose()).copy_for(BOB))


def test_marks_are_copied_with_the_store(database, person, tmp_path):
    first, second = (StatusGateway(tmp_path / name, "", [person(ALICE)], [person(BOB)], settings=settings)
                     for name, settings in [("first", {}), ("second", database.settings)])
    first.cert("block", BOB)
    first.cert("retire", ALICE)

    for _ in range(2):
        sealgate("store", "copy", "-c", first.policy, "--to", second.policy)

    assert (second.status(person(BOB)), second.status(person(ALICE))) == ("blocked", "retired")


def test_store_names_a_key_by_the_hash_of_its_modulus(person, tmp_path):
    """If this name changed, an upgrade would lift every block."""
    gateway = StatusGateway(tmp_path)
    modulus = peers.run("openssl", "x509", "-in", person(BOB).cert, "-noout", "-modulus").partition(b"=")[2]

    gateway.cert("block", person(BOB).cert)

    with closing(sqlite3.connect(tmp_path / "state/store.sqlite")) as file:
        assert file.execute("SELECT key_id FROM marks").fetchall() == [
            (hashlib.sha256(bytes.fromhex(modulus.decode())).hexdigest(),)]


@pytest.mark.mta("postfix")
def test_gate_obeys_marks_for_the_members_of_an_alias(tuned_site, person):
    site = tuned_site("a.example", gate=True, postfix=f"virtual_alias_maps = inline:{{team@a.example={BOB}}}")
    milter = site.start_gateway(OPTIONAL, [person(ALICE)], [person(BOB)])
    assert is_encrypted(site.submit(ALICE, ["team@a.example"], compose()).copy_for(BOB))

    sealgate("cert", "block", "-c", milter.policy, BOB)
    sealgate("cert", "retire", "-c", milter.policy, ALICE)

    mail = site.submit(ALICE, ["team@a.example"], compose()).copy_for(BOB)
    assert SECRET in mail and not is_signed(mail) and milter.log().count("downgrade=blocked") == 1


def test_marks_that_cannot_be_read_defer_mail_in_a_running_milter(site_a, person):
    milter = site_a.start_gateway(OPTIONAL, [person(ALICE)], [person(BOB)], settings={"learn": "no"})
    sealgate("cert", "block", "-c", milter.policy, person(BORIS).cert)
    assert is_encrypted(site_a.submit(ALICE, [BOB], compose()).copy_for(BOB))

    with closing(sqlite3.connect(milter.policy.parent / "state/store.sqlite")) as file:
        file.executescript("ALTER TABLE marks RENAME TO away")

    assert_refused(site_a.submit(ANNA, [BOB], compose(author=ANNA)), "451", "certificate store")
    assert_refused(site_a.receive(BOB, [ALICE], signed_by(person(BOB))), "451", "certificate store")


def test_without_the_store_mail_is_still_signed(person, tmp_path):
    with closing(Port()) as deaf:
        gateway = StatusGateway(tmp_path, SIGN.replace("required", "if-possible"), [person(ALICE)],
                                settings={"store": f"postgresql://keeper@{deaf}/vault"})

        assert is_signed(gateway.reply())
        assert SECRET in gateway.send(ANNA) and SECRET in gateway.take(compose(author=BOB, to=ALICE))
        assert gateway.run("cert", "list")[0] == WRONG_CALL
        assert len([each for each in gateway.warnings() if "certificate store" in each]) == 1


def test_without_the_store_a_partners_file_still_chooses_the_signatures_profile(person, tmp_path):
    with closing(Port()) as deaf:
        gateway = StatusGateway(tmp_path, SIGN, [person(ALICE), person(ALICE, SM)], [person(BOB)],
                                settings={"store": f"postgresql://keeper@{deaf}/vault"})

        assert is_signed(gateway.reply())


@pytest.mark.parametrize("command, word", [("block", "was blocked"), ("retire", "was retired")])
def test_marked_key_does_not_sign_while_the_store_is_damaged(command, word, person, tmp_path):
    gateway = StatusGateway(tmp_path, SIGN, [person(ALICE), person(ANNA)])
    gateway.cert(command, ALICE)
    (tmp_path / "state/store.sqlite").write_bytes(b"damaged" * 1000)

    assert word in fails(REFUSED, "filter", "-c", gateway.policy, "--from", ALICE, "--to", BOB, "--out",
                         tmp_path / "none", stdin=compose())
    assert is_signed(gateway.send(ANNA))
    (tmp_path / "state/marked-keys").write_text("damaged")
    assert "certificate store" in gateway.refusal()


def test_nothing_is_signed_after_the_marks_have_vanished_with_the_store(person, tmp_path):
    gateway = StatusGateway(tmp_path, SIGN, [person(ALICE)])
    gateway.cert("retire", ALICE)

    shutil.rmtree(tmp_path / "state")

    assert "certificate store" in gateway.refusal()


def test_milter_remembers_a_mark_that_another_gateway_has_made(site_a, database, person, tmp_path):
    milter = site_a.start_gateway(SIGN, [person(ALICE), person(ANNA)], settings=database.settings)
    StatusGateway(tmp_path, SIGN, [person(ALICE)], settings=database.settings).cert("retire", ALICE)
    (milter.policy.parent / "state").mkdir(exist_ok=True)
    assert is_signed(site_a.submit(ANNA, [BOB], compose(author=ANNA)).copy_for(BOB))

    milter.edit_policy(database.settings["store"], "postgresql://keeper@%2Fnowhere/vault")
    site_a.restart_gateway()

    assert_refused(site_a.submit(ALICE, [BOB], compose()), "550", "was retired")
    assert is_signed(site_a.submit(ANNA, [BOB], compose(author=ANNA)).copy_for(BOB))
