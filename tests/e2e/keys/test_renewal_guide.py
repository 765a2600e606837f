"""Follows docs/guide/renewal.md, command by command."""

import re
import shlex
from datetime import date, timedelta

from tests.rig.cert_learning import Gateway
from tests.rig.command import DONE, run, sealgate
from tests.rig.environment import ROOT
from tests.rig.mail import ALICE, BOB, SECRET, TEXT, compose, rule
from tests.rig.pki.key_containers import export

BLOCKS = re.findall(r"(?ms)^```(\w*)\n(.*?)^```", (ROOT / "docs/guide/renewal.md").read_text())
USERS = [ALICE, "bob@a.example", "carol@a.example", "dave@a.example"]
NEAR_ITS_END = f"--not-before {date.today() - timedelta(days=355)}"


def steps():
    """Each command, with the output that the guide shows, or None."""
    for language, text in BLOCKS:
        if language == "sh":
            yield text.strip(), None
        elif not language:
            yield from (step.split("\n", 1) for step in re.split(r"(?m)^# ", text)[1:])


def test_guide_renews_every_user_and_old_mail_stays_readable(person, authority, openssl, tmp_path):
    old = {user: person(user, options=NEAR_ITS_END, algorithm="p256") for user in USERS}
    gateway = Gateway(tmp_path / "etc", rule(sign="required"), trust=[authority().root])
    files = [gateway.cert("import", "--cert", each.cert, each.key).decode().split()[-1]
             for each in old.values()]
    [table] = [text for language, text in BLOCKS if language == "csv"]
    (tmp_path / "passwords.csv").write_text(table)
    (tmp_path / "delivery").mkdir()
    (tmp_path / "delivery/README.txt").write_text("Your certificates\n")
    for name, password in (("carol", "0471-9920"), ("dave", "tree,house")):
        (tmp_path / f"delivery/{name}.p12").write_bytes(export(person(f"{name}@a.example"),
                                                               password=password))
    assert run("check", "-c", gateway.policy).stderr.count(b"expires on") == len(USERS)

    def masked(text):
        return re.sub(r"[0-9A-Fa-f]{16}", "#", text.replace(str(gateway.folder), "/etc/sealgate"))

    for command, shown in steps():
        words = shlex.split(re.sub(r"/etc/\S+", files[1], command))[1:]
        done = run(*words, *["-c", gateway.policy] * ("-o" not in words), cwd=tmp_path)
        assert done.returncode == DONE, done.stderr
        assert shown is None or masked((done.stdout + done.stderr).decode()) == masked(shown)
        if "request" in words:
            sealgate("cert", "issue", "--ca-key", authority().key, "--ca-cert", authority().cert, "--request",
                     words[-1], "-o", words[-1].replace(".csr", ".crt"), cwd=tmp_path)

    assert words == ["check"] and b"expires on" not in done.stderr and b" 8 identities" in done.stdout
    for user, identity in old.items():
        signed = gateway.filter(compose(author=user), "--from", user, "--to", BOB)
        assert SECRET in openssl.verify_mail(signed, identity.root)
        assert sealgate("inspect", "--certs", stdin=signed) != identity.cert.read_bytes()
        late = compose(openssl.encrypt_mail(TEXT, identity), author=BOB, to=user)
        assert SECRET in gateway.filter(late, "--inbound", "--from", BOB, "--to", user)
