"""What all commands share: help, exit statuses, and where input and output go."""

import pytest

from tests.rig.command import REFUSED, WRONG_CALL, fails, key_of, run, sealgate
from tests.rig.mail import ALICE, BOB, TEXT, flip

OPTIONS = {
    "milter": "-c",
    "check": "-c",
    "explain": "-c --from --to --subject --login",
    "filter": "-c --from --to --inbound --login --out",
    "sign": "--key --cert --detached --profile --format --variant --digest -o "
            "--add --content --certs-only --nest --content-type",
    "countersign": "--key --cert --ca --no-chain --allow-weak --content --signer --format -o",
    "digest": "--profile --digest --detached --format --nest --content-type -o",
    "mac": "--to --password-file --secret-key-file --secret-key-id --mac --digest --variant --nest -o",
    "encrypt": "--to --profile --cipher --format --variant -o --password-file --secret-key-file "
               "--secret-key-id --no-envelope --originator-key --originator-cert --nest --content-type",
    "verify": "--ca --cert --content --at --no-chain --allow-weak -o",
    "decrypt": "--key --cert --key-password-file --password-file --secret-key-file --secret-key-id -o",
    "inspect": "--json --certs --content --key --password-file --secret-key-file",
    "cert key": "--profile --algorithm -o",
    "cert ca": "--key --name --days -o",
    "cert request": "--key --name --address -o",
    "cert issue": "--ca-key --ca-cert --request --key --name --address --usage --not-before --days -o",
}


def test_help_lists_every_command():
    overview, cert = sealgate("--help").decode(), sealgate("cert", "--help").decode()

    for command in map(str.split, OPTIONS):
        assert command[0] in overview.split()
        assert len(command) == 1 or command[1] in cert.split()


def test_level_of_the_processor_is_taken_in_any_case_or_refused_by_name(monkeypatch):
    usual = sealgate("digest", "--profile", "gost", "--format", "der", stdin=TEXT * 99)

    monkeypatch.setenv("SEALGATE_CPU", "Portable")
    assert sealgate("digest", "--profile", "gost", "--format", "der", stdin=TEXT * 99) == usual
    monkeypatch.setenv("SEALGATE_CPU", "avx3")
    assert "SEALGATE_CPU=avx3 is not portable, avx2 or avx512" in fails(WRONG_CALL, "--version")


@pytest.mark.parametrize("command", OPTIONS)
def test_each_command_describes_its_options(command):
    text = sealgate(*command.split(), "--help").decode()

    assert [option for option in OPTIONS[command].split() if option not in text] == []


@pytest.mark.parametrize("command", OPTIONS)
def test_unknown_option_is_a_wrong_call(command):
    assert "--bogus" in fails(WRONG_CALL, *command.split(), "--bogus")


@pytest.mark.parametrize("command", ["", "cert", "sign", "encrypt", "decrypt", "explain", "filter", "mac",
                                     "countersign", "cert ca", "cert request", "cert issue"])
def test_missing_argument_is_a_wrong_call(command):
    fails(WRONG_CALL, *command.split(), stdin=TEXT)


@pytest.mark.parametrize("call, advice", [
    ("sing", 'unknown command "sing"; did you mean "sign"?'),
    ("reload", 'unknown command "reload"; the choices are: init, milter,'),
    ("cert rm", "the choices are: key, ca,"),
    ("cert import --password secret", 'did you mean "--key-password-file"?'),
    ("check --sendmail", "the choices are: --config,"),
    ("cert key --profile ukraine", "the choices are: intl, gost,"),
    ("init a.example", '"init" takes only options'),
    ("cert show a@a.example b@a.example", '"cert show" takes one argument')])
def test_wrong_word_gets_advice_and_no_wild_guess(call, advice):
    assert advice in fails(WRONG_CALL, *call.split())


@pytest.mark.parametrize("word, option", [("help", "--help"), ("version", "--version"),
                                          ("help sign", "sign --help"), ("help cert key", "cert key --help")])
def test_help_and_version_are_also_taken_as_commands(word, option):
    assert sealgate(*word.split()) == sealgate(*option.split())


@pytest.fixture(params=["sign", "encrypt", "verify", "decrypt", "countersign", "digest", "mac"])
def call(request, person, openssl):
    """The arguments of a call that succeeds, and its input."""
    alice = person(ALICE)
    return {"sign": lambda: (["sign", *key_of(alice)], TEXT),
            "encrypt": lambda: (["encrypt", "--to", alice.cert], TEXT),
            "countersign": lambda: (["countersign", *key_of(alice), "--no-chain"], openssl.sign(TEXT, alice)),
            "digest": lambda: (["digest"], TEXT),
            "mac": lambda: (["mac", "--to", alice.cert], TEXT),
            "verify": lambda: (["verify", "--ca", alice.root], openssl.sign(TEXT, alice)),
            "decrypt": lambda: (["decrypt", *key_of(alice)], openssl.encrypt(TEXT, alice))}[request.param]()


def test_files_serve_as_the_standard_streams_do(call, tmp_path):
    arguments, data = call
    (tmp_path / "in").write_bytes(data)
    (tmp_path / "out").write_bytes(b"older and longer" * 1000)

    piped = sealgate(*arguments, stdin=data)

    assert sealgate(*arguments, "-o", tmp_path / "out", tmp_path / "in") == b""
    written = (tmp_path / "out").read_bytes()
    assert (len(written), written[:12]) == (len(piped), piped[:12])


def test_unreadable_input_is_named(call, tmp_path):
    assert "absent" in fails(WRONG_CALL, *call[0], tmp_path / "absent")
    assert tmp_path.name in fails(WRONG_CALL, *call[0], tmp_path)


def test_second_input_is_a_wrong_call(call, tmp_path):
    (tmp_path / "in").write_bytes(call[1])

    fails(WRONG_CALL, *call[0], tmp_path / "in", tmp_path / "in")


def test_failure_to_write_is_reported(call, tmp_path):
    arguments, data = call

    assert "absent" in fails(WRONG_CALL, *arguments, "-o", tmp_path / "absent/out", stdin=data)
    with open("/dev/full", "wb") as full:
        fails(WRONG_CALL, *arguments, stdin=data, stdout=full)


@pytest.mark.parametrize("command", ["verify", "decrypt"])
def test_nothing_comes_out_when_only_the_end_of_a_long_message_is_wrong(command, person, openssl, tmp_path):
    bob, content = person(BOB), TEXT * 50_000
    if command == "verify":
        arguments, data = ["verify", "--ca", bob.root], openssl.sign(content, bob)
    else:
        arguments, data = ["decrypt", *key_of(bob)], openssl.encrypt(content, bob, "-aes-256-gcm")
    (tmp_path / "kept").write_bytes(b"precious")

    fails(REFUSED, *arguments, stdin=flip(data, -1))
    for name in ("new", "kept"):
        fails(REFUSED, *arguments, "-o", tmp_path / name, stdin=flip(data, -1))

    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == {"kept": b"precious"}
    assert run(*arguments, stdin=data).stdout == content


@pytest.mark.parametrize("option, word", [("--format", "xml"), ("--profile", "klingon"), ("--digest", "md5"),
                                          ("--cipher", "rot13"), ("--cipher", "des-ede3-cbc"),
                                          ("--mac", "crc32")])
def test_unknown_value_is_named(option, word, person):
    alice = person(ALICE)
    command = {"--cipher": ["encrypt", "--to", alice.cert],
               "--mac": ["mac", "--to", alice.cert]}.get(option, ["sign", *key_of(alice)])

    assert word in fails(WRONG_CALL, *command, option, word, stdin=TEXT)
