"""`cert retire`: a leaver's key only decrypts."""

from tests.rig.cert_learning import opens, signed_by
from tests.rig.cert_status import OPTIONAL, StatusGateway, certified_again, fingerprint
from tests.rig.command import DONE, REFUSED, WRONG_CALL, sealgate
from tests.rig.mail import (ALICE, ANNA, BOB, EXPIRED, SECRET, SIGN, TEXT, assert_refused, compose, is_signed,
                            section, verdict)


def test_retired_key_only_decrypts_and_its_successor_works(store, person, openssl, tmp_path):
    anna, successor = person(ANNA), person(ANNA, options="--not-before 2025-01-01T00:00:00Z --days 9000")
    gateway = StatusGateway(tmp_path, OPTIONAL, [anna], [anna], settings=store)
    assert is_signed(gateway.send(ANNA)) and opens(anna, gateway.send(ALICE, ANNA))

    assert gateway.run("cert", "retire", ANNA) == (DONE, f"retired {fingerprint(anna)[:16]} for {ANNA}\n")

    assert not is_signed(gateway.send(ANNA)) and SECRET in gateway.send(ALICE, ANNA)
    assert SECRET in gateway.take(compose(openssl.encrypt_mail(TEXT, anna), BOB, ANNA), to=ANNA)
    assert verdict(gateway.take(signed_by(anna, author=ANNA), ANNA)) == "pass"
    gateway.cert("import", "--cert", successor.cert, successor.key)
    signed = gateway.send(ANNA)
    assert openssl.verify_mail(signed, anna.root) == TEXT
    assert sealgate("inspect", "--certs", stdin=signed) == successor.cert.read_bytes()


def test_retired_key_is_not_offered_for_replies(person, tmp_path):
    signing, decrypting = person(ANNA, options="--usage sign"), person(ANNA, options="--usage encrypt")
    gateway = StatusGateway(tmp_path, SIGN, [signing, decrypting])
    assert decrypting.cert.read_bytes() in sealgate("inspect", "--certs", stdin=gateway.send(ANNA))

    gateway.cert("retire", fingerprint(decrypting))

    assert sealgate("inspect", "--certs", stdin=gateway.send(ANNA)) == signing.cert.read_bytes()


def test_running_milter_obeys_a_command_on_another_gateway_at_once(database, site_a, person, tmp_path):
    milter = site_a.start_gateway(SIGN, [person(ALICE)], settings={**database.settings, "log_format": "json"})
    other = StatusGateway(tmp_path, SIGN, [person(ALICE)], settings=database.settings)
    assert is_signed(site_a.submit(ALICE, [BOB], compose()).copy_for(BOB))

    other.cert("retire", ALICE)

    assert_refused(site_a.submit(ALICE, [BOB], compose()), "550", "was retired")
    assert "certificate-retired" in milter.log()
    other.cert("retire", "--undo", ALICE)
    assert is_signed(site_a.submit(ALICE, [BOB], compose()).copy_for(BOB))


def test_address_does_not_retire_a_key_that_others_use(person, authority, tmp_path):
    domain = person("gateway@a.example")
    shared = certified_again(person("info@a.example"), authority(), tmp_path, "info@a.example", ANNA)
    keys = section("identity domain", key=domain.key, cert=domain.cert, addresses="*@a.example")
    gateway = StatusGateway(tmp_path, keys + SIGN, [shared])

    status, output = gateway.run("cert", "retire", ANNA)

    assert status == REFUSED and output.count(f"still signs mail from {ANNA}") == 2
    assert gateway.listed("--status", "retired") == []
    assert gateway.run("cert", "retire", "a*@a.example", "--all")[0] == REFUSED
    gateway.cert("retire", fingerprint(shared))
    assert sealgate("inspect", "--certs", stdin=gateway.send(ANNA)) == domain.cert.read_bytes()


def test_address_retires_a_key_that_also_has_the_persons_alias(person, authority, tmp_path):
    anna = certified_again(person(ANNA), authority(), tmp_path, ANNA, "anna@a-eu.example")
    second = person("anna@a-eu.example")
    gateway = StatusGateway(tmp_path, "", [anna, second],
                            settings={"alias_domains": "a-eu.example:a.example"})

    status, output = gateway.run("cert", "retire", ANNA)

    assert status == DONE and f"its key {fingerprint(second)[:16]} stays" in output
    assert (gateway.status(anna), gateway.status(second)) == ("retired", "valid")


def test_forward_does_not_retire_the_colleague(person, tmp_path):
    (tmp_path / "virtual").write_text(f"{ANNA} {ALICE}\notto@a.example {ALICE}\n")
    gateway = StatusGateway(tmp_path, OPTIONAL, [person(ANNA), person(ALICE)],
                            settings={"aliases": "virtual"})
    assert is_signed(gateway.send(ANNA, BOB, "--login", "alice"))

    assert gateway.cert("retire", ANNA).decode() == f"retired {fingerprint(person(ANNA))[:16]} for {ANNA}\n"
    assert f"goes to {ALICE}" in gateway.run("cert", "retire", "otto@a.example")[1]

    assert not is_signed(gateway.send(ANNA, BOB, "--login", "alice")) and is_signed(gateway.send(ALICE))


def test_partners_key_cannot_be_retired(person, tmp_path):
    status, output = StatusGateway(tmp_path, peers=[person(BOB)]).run("cert", "retire", BOB)

    assert status == WRONG_CALL and "cert block" in output


def test_retired_keys_cause_no_warnings_and_are_not_all_brought_back_by_accident(person, tmp_path):
    old, expiring = person(ANNA, options=EXPIRED), person(ANNA, options="--days 10")
    gateway = StatusGateway(tmp_path, "", [old, expiring], [expiring])
    gateway.cert("import", "--peer", expiring.cert)
    assert len([each for each in gateway.warnings() if "expire" in each]) >= 3

    gateway.cert("retire", ANNA)

    assert [each for each in gateway.warnings() if ANNA in each] == []
    assert gateway.status(old) == "retired expired"
    assert "matches 2 keys" in gateway.run("cert", "retire", "--undo", ANNA)[1]
    gateway.cert("block", fingerprint(old))
    assert "is still blocked" in gateway.run("cert", "retire", "--undo", "--all", ANNA)[1]
    assert (gateway.status(old), gateway.status(expiring)) == ("blocked expired", "valid")
