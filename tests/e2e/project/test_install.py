"""The files that `meson install` installs work outside the checkout.

tests/package/ tests them with systemd.
"""

import os
import re
import shutil
import signal
import socket
import subprocess
from contextlib import closing

import pytest

from tests.rig import gateway
from tests.rig.command import WRONG_CALL, fails, sealgate
from tests.rig.environment import PATIENCE, ROOT, SEALGATE
from tests.rig.mail import ALICE, BOB, SECRET, SIGN, compose, is_signed, section
from tests.rig.profiles import EVERY_PROFILE

pytestmark = pytest.mark.mta("postfix")


def output(*command, **options):
    done = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=PATIENCE, **options)
    assert (done.returncode, done.stderr) == (0, ""), done.stdout
    return done.stdout


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """installed(PATTERN) returns the one installed file whose path ends with PATTERN."""
    root = tmp_path_factory.mktemp("installed")
    output("meson", "install", "-C", SEALGATE.parent, "--no-rebuild", "--destdir", root)

    def find(pattern):
        [path] = root.rglob(pattern)
        return path

    return find


@pytest.fixture(scope="module")
def commands():
    """Each command's options, parsed less strictly than dist/ parses them."""
    def walk(*path):
        text = sealgate(*path, "--help").decode()
        if "COMMAND" in text.partition("\n")[0]:
            for name in re.findall(r"(?m)^ +([a-z][a-z-]*)  ", text):
                yield from walk(*path, name)
        else:
            yield " ".join(path), set(re.findall(r"(?m)^ +(?:-\w, )?(--[\w-]+)", text))

    found = dict(walk())
    assert "--expiring" in found["cert list"]
    return found


def rendered(page):
    return output("man", "--warnings=w", "--local-file", page,
                  env={"PATH": os.environ["PATH"], "LC_ALL": "C.UTF-8", "MANWIDTH": "80"})


def test_command_page_has_every_command_with_every_option(installed, commands):
    page = rendered(installed("man1/sealgate.1"))

    for command, options in commands.items():
        [part] = re.findall(rf"(?ms)^   sealgate {command} \[OPTION.*?(?=^ {{0,3}}\S)", page)
        assert set(re.findall(r"(?m)^ {7}(?:-\w, )?(--[\w-]+)", part)) == options - {"--help"}
    assert not re.search(r"\]\(|\*\*|`|\|-", page), "Markdown is left"


def test_policy_page_has_an_entry_for_every_key(installed):
    page = rendered(installed("man5/sealgate.conf.5"))
    tables = re.findall(r"(?s)ConfigKey (\w+)_keys\[\] = (.*?)\n};", (ROOT / "config/schema.c").read_text())
    parts = re.split(r"(?m)^(?=\S)", page)

    assert len(tables) >= 7
    for kind, table in tables:
        text = "".join(part for part in parts if re.match(rf".*\[{kind}\b|LIMITS", part))
        tags = re.findall(r"(?m)^ {7}(\w+(?:, \w+)*)(?:$| +[A-Z\w])", text)
        assert set(re.findall(r'{"(\w+)"', table)) <= set(", ".join(tags).split(", ")), kind
    assert not re.search(r"\]\(|\*\*|`|\|-", page), "Markdown is left"


def completions(installed, *lines, cwd=None):
    script = """
        . /usr/share/bash-completion/bash_completion; . "$0"
        compopt() { :; }
        for COMP_LINE; do
            read -ra COMP_WORDS <<<"${COMP_LINE//=/ = }"
            [[ $COMP_LINE != *' ' ]] || COMP_WORDS+=('')
            COMP_POINT=${#COMP_LINE} COMP_CWORD=$((${#COMP_WORDS[@]} - 1)) COMPREPLY=()
            _sealgate; echo "${COMPREPLY[*]}"
        done"""
    offers = output("bash", "-c", script, installed("completions/sealgate"),
                    *(f"sealgate {line}" for line in lines), cwd=cwd)
    return [set(offer.split()) for offer in offers.splitlines()]


def test_bash_offers_every_command_and_option(installed, commands):
    top, cert, *options = completions(installed, "", "cert ", *(f"{command} -" for command in commands))

    assert top == {command.split()[0] for command in commands}
    assert {f"cert {word}" for word in cert} == {each for each in commands if each.startswith("cert ")}
    assert options == list(commands.values())


def test_bash_offers_the_values_that_fit_an_option(installed, tmp_path):
    (tmp_path / "bob.crt").touch()
    (tmp_path / "trial").mkdir()
    expected = {
        "sign --profile ": {each.name for each in EVERY_PROFILE}, "sign --profile=g": {"gost"},
        "sign --detached --format ": {"smime", "der", "pem"}, "raise --cades ": {"t", "c", "x-long"},
        "encrypt --cipher belt-d": {"belt-dwp256"}, "cert key --algorithm ed": {"ed25519"},
        "verify --limit max_lay": {"max_layers="}, "encrypt --to b": {"bob.crt"}, "explain --to b": set(),
        "verify --no-chain b": {"bob.crt"}, "cert import b": {"bob.crt"}, "cert import bob.crt t": {"trial"},
        "restore --into ": {"trial"}, "cert list --status re": {"revoked", "retired"}}

    assert dict(zip(expected, completions(installed, *expected, cwd=tmp_path))) == expected


def test_example_policy_is_valid_beside_the_installed_folders(installed, tmp_path):
    folder = shutil.copytree(installed("etc/sealgate"), tmp_path / "etc")
    assert not list(folder.glob("*.conf")) and (folder / "identities").stat().st_mode & 0o777 == 0o700
    example = installed("examples/sealgate.conf").read_text()
    (folder / "sealgate.conf").write_text(re.sub(r"(?m)^user = .*|^#(?=mode|metrics)", "", example)
                                          .replace("[gateway]", "[gateway]\nstate = state"))

    sealgate("check", "-c", folder / "sealgate.conf")


@pytest.fixture
def locked(person, tmp_path):
    """A section for Alice, whose key's password is the credential `alice` in `tmp_path`."""
    (tmp_path / "alice").write_text("open sesame")
    output("openssl", "pkcs8", "-topk8", "-in", person(ALICE).key, "-passout", f"file:{tmp_path}/alice",
           "-out", tmp_path / "key.pem")
    return section("identity alice", key=tmp_path / "key.pem", cert=person(ALICE).cert,
                   password_file="credential:alice")


def test_installed_milter_signs_and_tells_its_manager_how_it_does(installed, locked, site_a, person, openssl,
                                                                  tmp_path, monkeypatch):
    with closing(socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)) as manager:
        manager.bind("")
        manager.settimeout(PATIENCE)
        monkeypatch.setattr(gateway, "SEALGATE", installed("bin/sealgate"))
        monkeypatch.setenv("NOTIFY_SOCKET", "@" + manager.getsockname()[1:].decode())
        monkeypatch.setenv("CREDENTIALS_DIRECTORY", str(tmp_path))
        monkeypatch.setenv("RUNTIME_DIRECTORY", str(tmp_path))

        def told():
            return dict(line.split("=", 1) for line in manager.recv(4096).decode().split("\n"))

        def reload():
            status = subprocess.run([installed("sealgate/reload"), str(milter.process.pid)], timeout=PATIENCE)
            assert told()["RELOADING"] == "1"
            return status.returncode, told()

        milter = site_a.start_gateway(SIGN + locked, trust=[person(ALICE).root])
        ready = told()
        assert ready == {"READY": "1", "STATUS": f"Listening on unix:{site_a.socket}"}

        good = milter.policy.read_text()
        milter.policy.write_text(good.replace("sign =", "sing ="))
        status, state = reload()
        assert (status, state["READY"]) == (1, "1") and 'did you mean "sign"' in state["STATUS"]
        mail = site_a.submit(ALICE, [BOB], compose()).copy_for(BOB)
        assert SECRET in openssl.verify_mail(mail, person(ALICE).root)

        milter.policy.write_text(good.replace("sign = required", "sign = no"))
        assert reload() == (0, ready)
        assert not is_signed(site_a.submit(ALICE, [BOB], compose()).copy_for(BOB))

        milter.process.send_signal(signal.SIGTERM)
        assert told()["STOPPING"] == "1"
        assert milter.process.wait(PATIENCE) == 0


@pytest.mark.parametrize("value, in_service, advice", [
    ("credential:not-for-tests", True, "add LoadCredential=not-for-tests"),
    ("Credential: not-for-tests", False, "/etc/credstore/not-for-tests"),
    ("credential:../alice", True, "names no credential"),
    ("credential:", True, "names no credential"),
])
def test_credential_that_is_not_there_gets_advice(locked, tmp_path, value, in_service, advice):
    policy = gateway.write_policy(tmp_path / "etc", "a.example", locked.replace("credential:alice", value))
    environment = {name: value for name, value in os.environ.items() if name != "NOTIFY_SOCKET"}
    environment.pop("CREDENTIALS_DIRECTORY", None)
    if in_service:
        environment["CREDENTIALS_DIRECTORY"] = str(tmp_path / "etc")

    assert advice in fails(WRONG_CALL, "check", "-c", policy, env=environment)
