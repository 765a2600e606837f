"""The gateway learns how to encrypt to a sender from mail with a valid signature, and from no other mail."""

import contextlib
import json
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime, timedelta, timezone

import pytest

from tests.peers import der, peer as peers
from tests.rig.cert_learning import AES, Gateway, capabilities, dated, opens, restated, signed_by
from tests.rig.command import REFUSED, WRONG_CALL, fails, key_of, sealgate
from tests.rig.mail import (ALICE, ANNA, BOB, BORIS, ENCRYPT, EXPIRED, PROTECT, SECRET, TEXT, assert_refused,
                            compose, rule, section, verdict)
from tests.rig.profiles import GOST, PROFILES

GOST_ARC = "1.2.643.2.2"


def test_reply_through_postfix_is_encrypted_once_the_sender_is_known(site_a, person, openssl, store):
    bob = person(BOB)
    site_a.start_gateway(PROTECT, [person(ALICE)], trust=[bob.root], settings=store)
    assert_refused(site_a.submit(ALICE, [BOB], compose()), "550", "no certificate")

    mail = compose(openssl.sign_mail(TEXT, bob), author=BOB, to=ALICE)
    assert verdict(site_a.receive(BOB, [ALICE], mail).copy_for(ALICE)) == "pass"

    reply = site_a.submit(ALICE, [BOB], compose()).copy_for(BOB)
    assert SECRET not in reply and SECRET in openssl.decrypt_mail(reply, bob)


def test_what_was_learned_outlives_a_killed_milter(site_a, person, store):
    milter = site_a.start_gateway(ENCRYPT, trust=[person(BOB).root], settings=store)
    site_a.receive(BOB, [ALICE], signed_by(person(BOB)))

    site_a.milter = None
    milter.process.kill()
    milter.process.wait()

    assert b"source: learned" in sealgate("cert", "show", "-c", milter.policy, BOB)


def test_processes_that_make_and_fill_the_store_at_once_lose_nothing(person, tmp_path, store):
    bob, addresses = person(BOB), [f"user{number}@b.example" for number in range(12)]
    policy = Gateway(tmp_path, trust=[bob.root], settings=store).policy

    with ThreadPoolExecutor(len(addresses)) as pool:
        list(pool.map(lambda to: sealgate("cert", "import", "-c", policy, "--address", to, bob.cert),
                      addresses))

    listed = json.loads(sealgate("cert", "list", "-c", policy, "--json"))["certificates"]
    assert {each["used_for"][0] for each in listed if each["role"] == "peer"} == set(addresses)


def test_command_line_changes_the_store_of_a_running_milter(site_a, person, store):
    bob = person(BOB)
    policy = site_a.start_gateway(ENCRYPT, trust=[bob.root], settings=store).policy

    sealgate("cert", "import", "-c", policy, bob.cert)
    assert opens(bob, site_a.submit(ALICE, [BOB], compose()).copy_for(BOB))
    sealgate("cert", "remove", "-c", policy, BOB)
    assert_refused(site_a.submit(ALICE, [BOB], compose()), "550", "no certificate")


@pytest.mark.parametrize("profile", PROFILES, ids=str)
def test_encryption_certificate_is_learned_beside_the_signing_one(profile, person, tmp_path, store):
    signing, encrypting = person(BOB, profile, "--usage sign"), person(BOB, profile, "--usage encrypt")
    gateway = Gateway(tmp_path, ENCRYPT, trust=[signing.root], settings=store)

    assert gateway.receive(signed_by(signing, "--cert", encrypting.cert)) == "pass"

    assert gateway.learned() == [[BOB]]
    assert opens(encrypting, gateway.reply())


def test_without_a_preference_the_key_usage_decides(person, tmp_path):
    signing, encrypting = person(BOB, options="--usage sign"), person(BOB, options="--usage encrypt")
    gateway = Gateway(tmp_path, ENCRYPT, trust=[signing.root])

    gateway.receive(signed_by(signing, "--variant", "no-attributes", "--cert", person(BORIS).cert, "--cert",
                              encrypting.cert))

    assert gateway.learned() == [[BOB]]
    assert opens(encrypting, gateway.reply())


def test_preference_outranks_the_signers_own_certificate(person, tmp_path):
    signer, preferred = person(BOB), person(BOB, options="--usage encrypt")
    gateway = Gateway(tmp_path, ENCRYPT, trust=[signer.root])
    both = der.read(sealgate("sign", *key_of(person(BOB, options="--usage sign")), "--cert", preferred.cert,
                             "--format", "der", stdin=TEXT))
    [named] = [each[1][0] for each in both[1][0][-1][0][3] if each[0].value().endswith(".16.2.11")]

    assert gateway.receive(restated(signer, "16.2.11", named, "--cert", preferred.cert)) == "pass"

    assert opens(preferred, gateway.reply())


def test_intermediates_are_learned_too(authority, person, tmp_path, store):
    root, middle, bob = authority(), person(BORIS), person(BOB)
    sealgate("cert", "issue", "--ca-key", root.key, "--ca-cert", root.cert, "--key", middle.key, "--name",
             "Branch",
             "--usage", "ca", "-o", tmp_path / "branch.pem")
    sealgate("cert", "issue", "--ca-key", middle.key, "--ca-cert", tmp_path / "branch.pem", "--key", bob.key,
             "--address", BOB, "-o", tmp_path / "bob.pem")
    gateway = Gateway(tmp_path / "site", ENCRYPT, trust=[root.cert], settings=store)
    own = "--key", bob.key, "--cert", tmp_path / "bob.pem"

    gateway.receive(sealgate("sign", *own, "--cert", tmp_path / "branch.pem", stdin=compose(author=BOB)))

    assert SECRET in sealgate("decrypt", *own, stdin=gateway.reply())


def test_nothing_is_learned_without_a_pass_for_a_foreign_address(person, tmp_path, store):
    bob = person(BOB)
    gateway = Gateway(tmp_path, ENCRYPT, trust=[bob.root], settings=store)

    assert gateway.receive(signed_by(person(BOB, issuer="Other CA"))) == "policy"
    assert gateway.receive(signed_by(person(BORIS), "--cert", bob.cert)) == "policy"
    assert gateway.receive(signed_by(bob, "--detached").replace(SECRET, SECRET[::-1])) == "fail"
    assert gateway.receive(signed_by(person(ANNA), author=ANNA)) == "pass"
    for other in (person(BORIS), person(BOB, issuer="Other CA")):
        assert gateway.receive(signed_by(person(BOB, options="--usage sign"), "--cert", other.cert)) == "pass"

    assert gateway.learned() == []


def test_learning_can_be_switched_off(person, tmp_path):
    gateway = Gateway(tmp_path, ENCRYPT, trust=[person(BOB).root], settings={"learn": "no"})

    assert gateway.receive(signed_by(person(BOB))) == "pass"

    assert gateway.learned() == []


def test_only_a_newer_message_that_is_not_from_the_future_replaces_knowledge(person, tmp_path, store):
    first, second = person(BOB), person(BOB, options="--days 100")
    gateway = Gateway(tmp_path, ENCRYPT, trust=[first.root], settings=store)
    gateway.receive(dated(first, hours=-2))

    assert gateway.receive(dated(second, hours=-3)) == gateway.receive(dated(second, days=1)) == "pass"
    assert opens(first, gateway.reply())
    gateway.receive(dated(second, hours=-1))
    assert opens(second, gateway.reply()) and gateway.learned() == [[BOB]]


@pytest.mark.parametrize("options, configured_wins", [("--days 100", True), (EXPIRED, False)],
                         ids=["fit", "expired"])
def test_configured_certificate_outranks_a_learned_one_while_it_is_fit(options, configured_wins, person,
                                                                       tmp_path, store):
    configured, learned = person(BOB, options=options), person(BOB)
    gateway = Gateway(tmp_path, ENCRYPT, peers=[configured], settings=store)

    gateway.receive(signed_by(learned))

    assert opens(configured if configured_wins else learned, gateway.reply())


@pytest.mark.parametrize("advertised, policy, expected", [
    ([f"{AES}.2", f"{AES}.46"], ENCRYPT, "aes-256-gcm"),
    (["1.2.840.113549.3.7", f"{AES}.2"], ENCRYPT, "aes-128-cbc"),
    (["1.2.840.113549.3.7", "1.2.643.2.2.21"], ENCRYPT, "aes-256-cbc"),
    ([f"{AES}.46"], rule(encrypt="required", cipher="aes-192-cbc"),
     "aes-192-cbc")], ids=lambda each: str(each)[:12])
def test_best_advertised_cipher_that_we_would_send_is_used(advertised, policy, expected, person, tmp_path):
    gateway = Gateway(tmp_path, policy, peers=[person(BOB)])
    stated = capabilities(*([der.oid(each)] for each in advertised))

    assert gateway.receive(restated(person(BOB), 15, stated)) == "pass"

    assert gateway.cipher() == expected


def test_gost_peer_gets_the_sbox_that_it_names(person, tmp_path, store):
    bob = person(BOB, GOST)
    gateway = Gateway(tmp_path, ENCRYPT, trust=[bob.root], settings=store)
    sbox = der.constructed(der.SEQUENCE, der.Node(der.OCTET_STRING, bytes(8), []),
                           der.oid(f"{GOST_ARC}.31.2"))

    assert gateway.receive(restated(bob, 15, capabilities([der.oid(f"{GOST_ARC}.21"), sbox]))) == "pass"

    assert gateway.cipher() == "gost28147-cryptopro-b"


@pytest.mark.parametrize("harm, words", [("PRAGMA user_version = 99", "later sealgate"),
                                         ("PRAGMA application_id = 1", "not a store"),
                                         ("UPDATE certificates SET der = x'30'", "damaged entry")])
def test_unreadable_store_defers_mail_also_under_if_possible(harm, words, person, tmp_path):
    gateway = Gateway(tmp_path, rule(encrypt="if-possible"), trust=[person(BOB).root])
    gateway.receive(signed_by(person(BOB)))
    with contextlib.closing(sqlite3.connect(tmp_path / "state" / "store.sqlite")) as database, database:
        database.execute(harm)

    assert words in gateway.refusal()


def test_store_of_format_1_opens(person, tmp_path):
    """Uses the released schema, so that a change to the schema without a migration fails this test."""
    bob = person(BOB)
    gateway = Gateway(tmp_path, ENCRYPT, trust=[bob.root])
    (tmp_path / "state").mkdir()
    with contextlib.closing(sqlite3.connect(tmp_path / "state" / "store.sqlite")) as database, database:
        database.executescript("""
            PRAGMA application_id = 1397047628; PRAGMA user_version = 1;
            CREATE TABLE certificates (address TEXT NOT NULL, fingerprint TEXT NOT NULL, learned_in TEXT,
                not_before INTEGER NOT NULL, der BLOB NOT NULL, issuers BLOB NOT NULL,
                PRIMARY KEY (address, fingerprint));
            CREATE INDEX certificates_by_fingerprint ON certificates (fingerprint);
            CREATE TABLE correspondents (address TEXT NOT NULL, profile TEXT NOT NULL,
                signed_at INTEGER NOT NULL, capabilities BLOB, PRIMARY KEY (address, profile));""")
        database.execute("INSERT INTO certificates VALUES (?, '00', 'intl', 0, ?, x'')",
                         (BOB, peers.run("openssl", "x509", "-in", bob.cert, "-outform", "DER")))
        database.execute("INSERT INTO correspondents VALUES (?, 'intl', 0, ?)",
                         (BOB, capabilities([der.oid(f"{AES}.6")]).encode()))

    assert opens(bob, gateway.reply()) and gateway.cipher() == "aes-128-gcm"


def test_certificates_are_imported_listed_shown_exported_and_removed(person, tmp_path, store):
    bob, ending = person(BOB), person(BORIS, options="--days 10")
    gateway = Gateway(tmp_path, ENCRYPT, [person(ALICE)], settings=store)
    policy = "-c", gateway.policy
    for each in (bob, ending, bob):
        sealgate("cert", "import", *policy, each.cert)

    def listed(*options):
        return json.loads(sealgate("cert", "list", *policy, "--json", *options))["certificates"]

    assert [(each["role"], each["used_for"]) for each in listed()] == [
        ("identity", [ALICE]), ("peer", [BOB]), ("peer", [BORIS]), ("root", [])]
    [soon] = listed("--expiring", "30d")
    assert soon["used_for"] == [BORIS] and soon["fingerprint"][:16].encode() in sealgate("cert", "list",
                                                                                         *policy)
    assert b"source: imported" in sealgate("cert", "show", *policy, BOB.upper())
    assert sealgate("cert", "export", *policy, soon["fingerprint"][:8].lower()) == ending.cert.read_bytes()
    assert b"PRIVATE" not in sealgate("cert", "export", *policy, ALICE)
    sealgate("cert", "remove", *policy, soon["fingerprint"])
    assert listed("--expiring", "30d") == [] and opens(bob, gateway.reply())
    assert "no certificate" in fails(REFUSED, "cert", "show", *policy, BORIS)
    assert "delete that file" in fails(REFUSED, "cert", "remove", *policy, ALICE)
    assert "30d" in fails(WRONG_CALL, "cert", "list", *policy, "--expiring", "soon")
    assert "neither" in fails(WRONG_CALL, "cert", "remove", *policy, "bob")


def test_container_becomes_an_identity_and_its_root_is_trusted_only_on_request(person, tmp_path):
    alice = person(ALICE)
    gateway = Gateway(tmp_path / "site", rule(sign="required"), trust=[])
    (tmp_path / "password").write_text("secret\n")
    peers.run("openssl", "pkcs12", "-export", "-inkey", alice.key, "-in", alice.cert, "-certfile", alice.root,
              "-passout", "pass:secret", "-out", tmp_path / "alice.p12")
    command = "cert", "import", "-c", gateway.policy

    sealgate(*command, "--key-password-file", tmp_path / "password", tmp_path / "alice.p12")

    [key] = (gateway.folder / "identities").iterdir()
    assert key.stat().st_mode & 0o007 == 0 and not list((gateway.folder / "trust").iterdir())
    assert SECRET in sealgate("verify", "--ca", alice.root, stdin=gateway.reply())
    assert "--trust" in fails(WRONG_CALL, *command, alice.root)
    assert "without its certificate" in fails(WRONG_CALL, *command, alice.key)
    assert "holds no root certificate" in fails(WRONG_CALL, *command, "--trust", alice.cert)
    sealgate(*command, "--trust", alice.root)
    assert gateway.receive(signed_by(person(BOB))) == "pass"


def test_certificate_without_an_address_is_imported_for_a_named_one(person, tmp_path, store):
    nameless = person("")
    gateway = Gateway(tmp_path, ENCRYPT, trust=[nameless.root], settings=store)

    assert "--address" in fails(WRONG_CALL, "cert", "import", "-c", gateway.policy, nameless.cert)
    assert gateway.receive(signed_by(nameless)) == "policy"
    sealgate("cert", "import", "-c", gateway.policy, "--address", BOB, nameless.cert)

    assert gateway.receive(signed_by(nameless)) == "pass" and opens(nameless, gateway.reply())


def test_roll_over_uses_the_newest_fit_key_and_opens_with_any(person, openssl, tmp_path):
    old, new, bob = person(ALICE, options=EXPIRED), person(ALICE), person(BOB)
    earlier = person(BOB, options=f"--not-before {datetime.now(timezone.utc).date() - timedelta(days=9)}")
    gateway = Gateway(tmp_path, PROTECT, [old, new], [earlier, bob, person(BOB, options=EXPIRED)])

    inner = sealgate("decrypt", *key_of(bob), stdin=gateway.reply())
    assert sealgate("inspect", "--certs", stdin=inner) == new.cert.read_bytes()
    for identity in (old, new):
        mail = compose(openssl.encrypt_mail(TEXT, identity), author=BOB, to=ALICE)
        assert SECRET in gateway.filter(mail, "--inbound", "--from", BOB, "--to", ALICE)


def test_domain_certificates_work_in_both_directions(person, tmp_path):
    ours, theirs = person(""), person("", options="--days 100")
    gateway = Gateway(tmp_path, PROTECT + section("identity all", key=ours.key, cert=ours.cert,
                                                  addresses="*@a.example")
                      + section("peer all", cert=theirs.cert, addresses="*@b.example"), trust=[ours.root])

    inner = sealgate("decrypt", *key_of(theirs), stdin=gateway.reply())
    assert SECRET in sealgate("verify", "--ca", ours.root, stdin=inner)
    assert gateway.receive(sealgate("encrypt", "--to", ours.cert, stdin=signed_by(theirs))) == "pass"
