"""Follows the guides for a leaver and for a stolen key, command by command."""

import dataclasses
import re
import shlex
import shutil
import textwrap

from tests.rig.cert_learning import opens, signed_by
from tests.rig.cert_status import OPTIONAL, StatusGateway
from tests.rig.command import DONE, run, sealgate
from tests.rig.environment import ROOT
from tests.rig.mail import ALICE, ANNA, BOB, SECRET, TEXT, compose, is_signed, section, verdict
from tests.rig.pki.certificates import Authority

BANK_BOB = "bob@bank.example"


def in_general(output):
    """Without fingerprints and dates. Rows for one address may come in either order."""
    return sorted(re.sub(r"[0-9A-F]{16}|\d{4}-\d\d-\d\d", "…", output).splitlines())


class Guide:
    def __init__(self, name, gateway):
        blocks = re.findall(r"(?ms)^ *```\n(.*?)^ *```", (ROOT / "docs/guide" / name).read_text())
        self.gateway = gateway
        self.steps = [step for block in map(textwrap.dedent, blocks)
                      for step in re.findall(r"(?m)^# sealgate (.*)\n((?:[^#].*\n)*)", block)]

    def type(self, *starts):
        """Runs the guide's next commands, which must begin with these words and print what it shows."""
        for start in starts:
            line, shown = self.steps.pop(0)
            policy = [] if start in ("cert key", "cert request") else ["-c", self.gateway.policy]
            done = run(*shlex.split(line), *policy, cwd=self.gateway.folder)
            assert line.startswith(start) and done.returncode == DONE, done.stderr
            assert not shown or in_general((done.stdout + done.stderr).decode()) == in_general(shown)


def test_leaver(person, openssl, tmp_path):
    anna, alice, domain = person(ANNA), person(ALICE), person("gateway@a.example")
    (tmp_path / "virtual").touch()
    gateway = StatusGateway(tmp_path, OPTIONAL, [alice, anna, person("otto@a.example")], [],
                            settings={"aliases": "virtual"})
    guide, policy = Guide("leavers.md", gateway), gateway.policy.read_text()
    sealed = compose(openssl.encrypt_mail(TEXT, anna), BOB, ANNA)

    guide.type("cert retire", "cert list")
    assert not is_signed(gateway.send(ANNA))

    gateway.policy.write_text(policy + section("identity domain", key=domain.key, cert=domain.cert,
                                               addresses="*@a.example"))
    guide.type("cert retire otto")
    assert is_signed(gateway.send("otto@a.example"))
    gateway.policy.write_text(policy)

    (tmp_path / "virtual").write_text(f"{ANNA} {ALICE}, otto@a.example\n")
    assert SECRET in gateway.take(sealed, to=ANNA)
    (tmp_path / "virtual").write_text(f"{ANNA} {ALICE}\n")
    guide.type("cert list alice")
    assert SECRET in gateway.take(sealed, to=ANNA) and SECRET in gateway.take(sealed, to=ALICE)
    assert not is_signed(gateway.send(ANNA, BOB, "--login", "alice"))
    for each in anna, alice:
        shutil.copy(each.cert, tmp_path / "peers" / f"{each.address}.pem")
    assert opens(alice, gateway.send("otto@a.example", ANNA))
    for file in (tmp_path / "peers").iterdir():
        file.unlink()

    guide.type("cert retire --undo", "cert list --status retired")
    assert is_signed(gateway.send(ANNA)) and guide.steps == []


def test_stolen_key(person, authority, openssl, tmp_path):
    bank = Authority(tmp_path, "Bank CA", "intl", "p256")
    alice, (bob, signing, renewed) = person(ALICE), (bank.issue(BANK_BOB) for _ in range(3))
    gateway = StatusGateway(tmp_path, OPTIONAL, [alice], trust=[alice.root, bank.root])
    guide = Guide("stolen-key.md", gateway)

    def verdict_for(signer):
        return verdict(gateway.take(signed_by(signer, author=BANK_BOB), BANK_BOB))

    assert verdict_for(bob) == "pass"
    guide.type("cert block bob", "cert list")
    assert verdict_for(bob) == "fail" and is_signed(gateway.send(to=BANK_BOB))
    (tmp_path / "signed.eml").write_bytes(signed_by(signing, author=BANK_BOB))
    guide.type("cert block signed.eml")
    assert (verdict_for(signing), verdict_for(renewed)) == ("fail", "pass")
    guide.type("cert list --status valid")

    guide.type("cert block alice")
    assert not is_signed(gateway.reply()) and any("was blocked" in each for each in gateway.warnings())
    guide.type("cert key", "cert request")
    new = dataclasses.replace(alice, key=tmp_path / "alice-new.key", cert=tmp_path / "alice-new.crt")
    sealgate("cert", "issue", "--ca-key", authority().key, "--ca-cert", authority().cert, "--request",
             tmp_path / "alice-new.csr", "-o", new.cert)
    guide.type("cert import")
    assert sealgate("inspect", "--certs", stdin=gateway.reply()) == new.cert.read_bytes()
    assert SECRET in gateway.take(compose(openssl.encrypt_mail(TEXT, alice), BOB, ALICE))
    assert not any("was blocked" in each for each in gateway.warnings())

    shutil.copy(bank.cert, tmp_path / "bank-ca.crt")
    guide.type("cert block bank-ca.crt", "cert list --status blocked")
    assert verdict_for(renewed) == "fail"
    guide.type("cert unblock")
    assert opens(renewed, gateway.send(to=BANK_BOB)) and guide.steps == []
