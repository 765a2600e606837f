"""The gateway with pre-shared keys, directly nested layers, and several signers."""

import re

import pytest

from tests.peers.framing import unwrap, wrap_opaque
from tests.peers.peer import run as run_peer
from tests.rig.cms.builder import SHARED_KEY, key_file
from tests.rig.cms.fields import Envelope
from tests.rig.command import DONE, WRONG_CALL, fails, key_of, run, sealgate
from tests.rig.gateway import write_policy
from tests.rig.mail import (ALICE, ANNA, BOB, BORIS, CAROL, MALLORY, SECRET, TEXT, as_sent, body, compose,
                            is_encrypted, not_decrypted, rule, section, values, verdict,
                            without_supplied_fields)
from tests.rig.profiles import BIGN, EVERY_PROFILE, GOST, INTL, SM, der_oid

KEY_ID, OTHER_KEY = "c0ffee", SHARED_KEY[::-1]
KEKRI = 0xa2


def secret(path, addresses, key_id=KEY_ID, name="bank"):
    return section(f"secret {name}", key_file=path, key_id=key_id, addresses=addresses)


def openssl_with_key(*arguments, stdin):
    return run_peer("/usr/bin/openssl", "cms", *arguments, "-binary", "-secretkey", SHARED_KEY.hex(),
                    "-secretkeyid", KEY_ID, stdin=stdin)


@pytest.fixture
def openssls_mail():
    return compose(wrap_opaque(openssl_with_key("-encrypt", "-aes256", "-outform", "DER", stdin=TEXT),
                               "enveloped-data"))


@pytest.mark.parametrize("profile", EVERY_PROFILE, ids=str)
def test_mail_under_a_shared_key_opens_only_for_its_addresses(profile, site_a, site_b, person, tmp_path):
    key, alice = key_file(tmp_path, profile), person(ALICE, profile)
    site_a.start_gateway(secret(key, ALICE) + rule(sign="required", encrypt="required", secret="bank",
                                                   profile=profile), [alice])
    site_b.start_gateway(secret(key, BOB), trust=[alice.root])

    wire = site_a.submit(ALICE, [BOB], compose()).copy_for(BOB)
    outcome = site_b.receive(ALICE, [BORIS, BOB, CAROL], wire)

    envelope = Envelope(unwrap(wire)[0])
    [recipient] = envelope.recipients.parts
    assert is_encrypted(wire) and der_oid(profile.cipher_oid) in envelope.cipher.encode()
    assert (recipient.tag, recipient.value()[:2]) == (KEKRI, [4, [bytes.fromhex(KEY_ID)]])
    assert SECRET in outcome.copy_for(BOB) and verdict(outcome.copy_for(BOB)) == "pass"
    assert as_sent(outcome.copy_for(BORIS)) == not_decrypted(without_supplied_fields(wire))
    assert as_sent(outcome.copy_for(CAROL)) == without_supplied_fields(wire)


def test_openssl_and_the_gateway_read_each_others_mail(openssls_mail, site_b, tmp_path):
    site_b.start_gateway(secret(key_file(tmp_path), "*@b.example") + rule(encrypt="required", secret="bank"))

    sent = site_b.submit(BOB, [ALICE], compose(author=BOB, to=ALICE)).copy_for(ALICE)
    received = site_b.receive(ALICE, [BORIS], openssls_mail).copy_for(BORIS)

    assert openssl_with_key("-decrypt", "-inform", "DER", stdin=unwrap(sent)[0]) == TEXT
    assert body(received) == body(TEXT)
    assert values(received, "X-Sealgate-Decrypted") == ["profile=intl cipher=aes-256-cbc"]


@pytest.mark.parametrize("key, key_id", [
    (OTHER_KEY, KEY_ID), (SHARED_KEY[:16], KEY_ID), (SHARED_KEY, "c0ff")], ids=["key", "size", "identifier"])
def test_mail_under_another_key_or_identifier_is_left_alone(key, key_id, openssls_mail, site_b, tmp_path):
    site_b.start_gateway(secret(key_file(tmp_path, key=key), BOB, key_id))

    delivered = site_b.receive(ALICE, [BOB], openssls_mail).copy_for(BOB)

    assert delivered.endswith(openssls_mail) and not values(delivered, "X-Sealgate-Decrypted")


def test_identifier_of_ones_own_key_does_not_open_a_colleagues_mail(openssls_mail, site_b, tmp_path):
    site_b.start_gateway(secret(key_file(tmp_path), BOB, "01")
                         + secret(key_file(tmp_path, key=OTHER_KEY), BORIS, name="other"))

    outcome = site_b.receive(MALLORY, [BOB, BORIS], openssls_mail)

    assert is_encrypted(outcome.copy_for(BOB)) and is_encrypted(outcome.copy_for(BORIS))


def test_shared_key_does_not_open_mail_for_an_address_outside_the_site(openssls_mail, site_b, tmp_path):
    site_b.start_gateway(secret(key_file(tmp_path), "*"))

    assert as_sent(site_b.receive(ALICE, [CAROL], openssls_mail).copy_for(CAROL)) == openssls_mail


def test_each_recipient_gets_the_key_of_their_own_rule(site_a, person, openssl, tmp_path):
    keys = {BOB: key_file(tmp_path), BORIS: key_file(tmp_path, key=OTHER_KEY)}
    site_a.start_gateway(
        secret(keys[BOB], ALICE) + secret(keys[BORIS], ALICE, "02", "other")
        + rule("bob", to=BOB, encrypt="required", secret="bank")
        + rule("boris", to=BORIS, encrypt="required", secret="other") + rule(encrypt="required"),
        peers=[person(BOB), person(CAROL)])
    everyone = [BOB, BORIS, CAROL]

    outcome = site_a.submit(ALICE, everyone, compose(to=", ".join(everyone)))

    for owner, key in keys.items():
        assert [to for to in everyone if SECRET in run("decrypt", "--secret-key-file", key,
                                                       stdin=outcome.copy_for(to)).stdout] == [owner]
    assert len(Envelope(unwrap(outcome.copy_for(BOB))[0]).recipients.parts) == 1
    assert openssl.decrypt_mail(outcome.copy_for(CAROL), person(CAROL)) == TEXT


SOUND = secret("bank.hex", ALICE) + rule(encrypt="required", secret="bank", profile="gost")


def policy_with(folder, sections, key=SHARED_KEY.hex().encode()):
    policy = write_policy(folder, "a.example", sections)
    (folder / "bank.hex").write_bytes(key)
    (folder / "bank.hex").chmod(0o600)
    return policy


@pytest.mark.parametrize("encoding", ["ascii", "utf-8-sig", "utf-16"])
def test_key_file_is_read_however_it_was_saved(encoding, tmp_path):
    policy = policy_with(tmp_path, SOUND, f"{SHARED_KEY.hex().upper()}\r\n".encode(encoding))
    envelope = "-c", policy, "--from", ALICE, "--to", BOB

    sealgate("filter", *envelope, "--out", tmp_path / "out", stdin=compose())

    [copy] = (tmp_path / "out").glob("*.eml")
    assert run("check", "-c", policy).returncode == DONE
    assert b"bank" in sealgate("explain", *envelope)
    assert SECRET in sealgate("decrypt", "--secret-key-file", key_file(tmp_path), copy)


@pytest.mark.parametrize("old, new, word", [
    ("secret = bank", "secret = bnak", "bnak"), (f"addresses = {ALICE}\n", "", "addresses"),
    (f"key_id = {KEY_ID}\n", "", "key_id"), (KEY_ID, "coffee", "key_id"), ("key_file", "keyfile", "key_file"),
    ("key_file = bank.hex\n", "", "key_file"), ("bank.hex", "absent.hex", "absent.hex"),
    ("encrypt = required\n", "", "encrypt"), ("gost", "sm", "16")])
def test_mistake_in_a_secret_or_its_rule_is_named(old, new, word, tmp_path):
    done = run("check", "-c", policy_with(tmp_path, SOUND.replace(old, new)))

    assert done.returncode == WRONG_CALL
    assert word in (done.stdout + done.stderr).decode().replace(str(tmp_path), "")


@pytest.mark.parametrize("key", [b"", b"5ec2e7" * 10 + b"zzzz", b"5ec2e7" * 10 + b"abc"],
                         ids=["empty", "not hex", "odd"])
def test_bad_key_file_stops_the_gateway_and_is_not_quoted(key, tmp_path):
    reason = fails(WRONG_CALL, "milter", "-c", policy_with(tmp_path, SOUND, key))

    assert "bank.hex" in reason and "5ec2e7" not in reason


@pytest.mark.parametrize("profile", EVERY_PROFILE, ids=str)
def test_directly_nested_signature_is_decrypted_and_verified(profile, site_b, person):
    alice, bob, form = person(ALICE, profile), person(BOB, profile), ("--profile", profile.name)
    site_b.start_gateway(identities=[bob])
    signed = sealgate("sign", *key_of(alice), *form, "--format", "der", stdin=TEXT)

    good, changed = (
        site_b.receive(ALICE, [BOB], compose(wrap_opaque(
            sealgate("encrypt", "--nest", "--to", bob.cert, *form, "--format", "der", stdin=inner),
            "enveloped-data"))).copy_for(BOB)
        for inner in (signed, signed.replace(SECRET, SECRET.upper())))

    assert (verdict(good), verdict(changed)) == ("pass", "fail")
    assert SECRET in good


def test_directly_nested_digest_earns_no_pass(site_b, person):
    site_b.start_gateway(identities=[person(BOB)])
    nested = sealgate("encrypt", "--nest", "--to", person(BOB).cert, "--format", "der",
                      stdin=sealgate("digest", stdin=TEXT))

    delivered = site_b.receive(ALICE, [BOB], compose(wrap_opaque(nested, "enveloped-data"))).copy_for(BOB)

    assert verdict(delivered) != "pass"


def results(mail):
    [field] = values(mail, "Authentication-Results")
    return sorted(re.findall(r"smime=(\w+).*?body\.smime-identifier=([^\s;]+)", field))


def signed_by(*signers):
    return compose(sealgate("sign", "--detached", *(word for each in signers for word in key_of(each)),
                            stdin=TEXT).removeprefix(b"MIME-Version: 1.0\r\n"))


def test_verdict_lists_each_signer(site_b, person):
    signers = [person(ANNA, SM), person(ALICE, GOST), person(ALICE, BIGN), person(MALLORY, INTL)]
    site_b.start_gateway(trust=[each.root for each in signers[:2]])
    mail = signed_by(*signers)

    good, changed = (site_b.receive(ALICE, [BOB], each).copy_for(BOB)
                     for each in (mail, mail.replace(SECRET, SECRET.upper())))

    assert verdict(good) == "pass"
    assert results(good) == [("pass", ALICE), ("policy", ALICE), ("policy", ANNA), ("policy", MALLORY)]
    assert results(changed) == [("fail", ALICE), ("fail", ALICE), ("fail", ANNA), ("fail", MALLORY)]


def test_authors_countersignature_does_not_make_a_strangers_mail_pass(site_b, person):
    site_b.start_gateway(trust=[person(ALICE).root])
    mail = sealgate("countersign", *key_of(person(ALICE)), "--no-chain", stdin=signed_by(person(MALLORY)))

    assert results(site_b.receive(ALICE, [BOB], mail).copy_for(BOB)) == [("policy", MALLORY)]
