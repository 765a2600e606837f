"""Where the daemon writes its log, and in which format.

Syslog is the test's own socket, in a private /dev.
"""

import json
import re
import signal
import socket
import subprocess
import syslog
from contextlib import closing, suppress
from datetime import datetime, timezone

import pytest

from tests.rig.command import AS_ROOT, WRONG_CALL, fails
from tests.rig.environment import PATIENCE, SEALGATE
from tests.rig.gateway import Milter, write_policy
from tests.rig.mail import ALICE, BOB, CAROL, ENCRYPT
from tests.rig.mta.milter_client import Refused, compose, running, send

JSON, SYSLOG = {"log_format": "json"}, {"log": "syslog"}


class PrivateSyslog:
    def __init__(self, dev):
        dev.mkdir()
        self.path = dev / "log"
        self.socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self.socket.bind(str(self.path))
        self.socket.settimeout(PATIENCE)
        self.launcher = ["unshare", "--map-root-user", "--mount", "sh", "-c",
                         'mount --bind "$0" /dev && exec "$@"', dev]

    def next_with(self, words):
        """The priority and the text of the next line that contains the words."""
        while True:
            code, text = re.fullmatch(r"<(\d+)>\w{3} [ \d]\d [\d:]{8} sealgate\[\d+\]: (.*)",
                                      self.socket.recv(65536).decode()).groups()
            assert int(code) & ~7 == syslog.LOG_MAIL
            if words in text:
                return int(code) & 7, text


@pytest.fixture
def private(folder):
    log = PrivateSyslog(folder / "dev")
    with log.socket:
        yield log


def submit(milter, *recipients):
    with suppress(Refused):
        send(milter, compose(ALICE, recipients, b"Text\r\n"), submitted=True)


def objects(milter):
    """Parses the lines strictly: a line that is not UTF-8 or not JSON fails the test."""
    return [json.loads(line) for line in milter.policy.with_name("milter.log").read_text().splitlines()]


def speak(milter, *packets):
    """Sends packets that the rig's milter client cannot send.

    Returns when the milter has closed the connection.
    """
    with socket.socket(socket.AF_UNIX) as link:
        link.connect(str(milter.policy.with_name("milter.sock")))
        link.sendall(b"".join(len(each).to_bytes(4, "big") + each for each in packets))
        while link.recv(4096):
            pass


def test_json_has_typed_fields_for_every_event(folder, person):
    policy = write_policy(folder, "a.example", ENCRYPT, peers=[person(BOB)], settings=JSON)
    before = datetime.now(timezone.utc).replace(microsecond=0)
    with running(policy) as milter:
        submit(milter, BOB)
        submit(milter, CAROL)
        milter.reload()
        milter.edit_policy("encrypt =", "encrpyt =")
        milter.reload("reload failed")

    lines = objects(milter)
    assert [(each["event"], each["level"]) for each in lines] == [
        ("warning", "warning"), ("listening", "info"), ("recipient", "info"), ("recipient", "notice"),
        ("warning", "warning"), ("reloaded", "info"), ("reload_failed", "error"), ("stopping", "info")]
    for each in lines:
        assert before <= datetime.fromisoformat(each.pop("time")) <= datetime.now(timezone.utc)
    assert isinstance(lines[2].pop("ms"), int)
    assert lines[2] == {"level": "info", "event": "recipient", "to": BOB, "direction": "outbound",
                        "mode": "enforce", "rule": "test", "action": "encrypt", "profile": "intl",
                        "cipher": "aes-256-cbc"}
    assert (lines[3]["action"], lines[3]["code"], lines[3]["status"]) == ("reject", 550, "5.7.1")
    assert "no certificate" in lines[3]["reason"] and 'did you mean "encrypt"' in lines[6]["message"]
    assert lines[0]["message"].startswith(str(policy))


def test_text_from_mail_stays_inside_its_json_string(folder):
    odd = b'a","event":"x\\\r\n\x1b\xff\xc0\x80\xed\xa0\x80\xe2\x80\xa8%s\xd1\x8f@b.example'
    with running(write_policy(folder, "a.example", ENCRYPT, settings=JSON)) as milter:
        speak(milter, b"O" + bytes.fromhex("00000006 000001ff 001fffff"), b"Cclient\0U", b"DMi\0Q\xfe\"\0",
              b"M<>\0", b"R<" + odd + b">\0", b"R<" + b"\xd1\x8f" * 20_000 + b"@b.example>\0", b"E", b"Q")

    first, second = [each for each in objects(milter) if each["event"] == "recipient"]
    assert first["queue_id"] == 'Q\ufffd"'
    assert re.fullmatch('a","event":"x\\\\\r\n\x1b\ufffd+\u2028%sя@b.example', first["to"])
    assert re.fullmatch(r"я{1,500}\[\.\.\.\]я{1,500}@b.example", second["to"])


def test_libmilter_s_complaint_follows_the_setting(folder):
    with running(write_policy(folder, "a.example", settings=JSON)) as milter:
        speak(milter, b"O" + bytes.fromhex("00000001 000001ff 001fffff"))

    [line] = [each for each in objects(milter) if each["event"] == "library"]
    assert (line["library"], line["level"]) == ("libmilter", "error") and "version too old" in line["message"]


def test_fatal_error_follows_the_format_once_the_policy_is_read(folder):
    policy = write_policy(folder, "a.example", settings=JSON)
    (folder / "peers/damaged.pem").write_text("-----BEGIN CERTIFICATE-----\nMIIB\n")

    line = json.loads(fails(WRONG_CALL, "milter", "-c", policy))
    assert (line["event"], line["level"]) == ("fatal", "error") and "damaged.pem" in line["message"]
    assert fails(WRONG_CALL, "check", "-c", policy).startswith("sealgate: ")

    policy.write_text(policy.read_text() + "nonsense\n")
    assert fails(WRONG_CALL, "milter", "-c", policy).startswith(f"sealgate: {policy}:")


def test_syslog_gets_every_line_with_its_priority_until_a_reload_says_otherwise(folder, private, person):
    policy = write_policy(folder, "a.example", ENCRYPT, peers=[person(BOB)], settings=SYSLOG)
    with closing(Milter(policy, private.launcher)) as milter:
        assert private.next_with("warning: ")[0] == syslog.LOG_WARNING
        assert private.next_with("listening on")[0] == syslog.LOG_INFO
        submit(milter, BOB)
        priority, text = private.next_with("to=")
        assert priority == syslog.LOG_INFO
        assert re.fullmatch(f"NOQUEUE: to=<{BOB}> rule=test action=encrypt profile=intl .* ms=\\d+", text)
        submit(milter, "%n%s@c.example")
        assert private.next_with("to=<%n%s@c.example> ")[0] == syslog.LOG_NOTICE

        milter.edit_policy("log = syslog", "log = stderr\npeer = nowhere")
        milter.process.send_signal(signal.SIGUSR1)
        assert private.next_with("reload failed")[0] == syslog.LOG_ERR
        milter.edit_policy("log = stderr\npeer = nowhere", "log = syslog\nlog_format = json")
        milter.process.send_signal(signal.SIGUSR1)
        assert json.loads(private.next_with("reloaded")[1])["event"] == "reloaded"
        assert milter.log() == ""

        milter.edit_policy("log = syslog\nlog_format = json", "")
        milter.reload()
    assert milter.log().endswith("reloaded the policy and the keys\nstopping\n")


def test_fatal_error_goes_to_syslog(folder, private):
    policy = write_policy(folder, "a.example", settings={**SYSLOG, "peers": "nowhere"})

    done = subprocess.run([*private.launcher, SEALGATE, "milter", "-c", policy], capture_output=True)

    assert (done.returncode, done.stderr) == (WRONG_CALL, b"")
    assert private.next_with("nowhere")[0] == syslog.LOG_ERR


def test_missing_syslog_is_reported_on_standard_error(folder, private):
    private.path.unlink()
    with closing(Milter(write_policy(folder, "a.example", settings=SYSLOG), private.launcher)) as milter:
        assert "set log = stderr" in milter.wait_for("/dev/log cannot be used")


@pytest.mark.parametrize("stream, starts", [
    ("$(stat -L -c %d:%i /proc/$$/fd/2)", ["<4>warning: ", "<6>sealgate ", "<6>stopping"]),
    ("1:1", ["warning: ", "sealgate ", "stopping"])])
def test_lines_carry_their_priority_only_if_they_go_to_the_journal(stream, starts, folder):
    launcher = ["sh", "-c", f'JOURNAL_STREAM={stream} exec "$@"', "sh"]
    with closing(Milter(write_policy(folder, "a.example", ENCRYPT), launcher)) as milter:
        milter.wait_for("listening on")

    assert [line[:len(start)] for line, start in zip(milter.log().splitlines(), starts)] == starts


def test_observed_refusal_is_logged_as_what_would_happen(folder):
    with running(write_policy(folder, "a.example", ENCRYPT, settings={**JSON, "mode": "observe"})) as milter:
        submit(milter, BOB)

    [line] = [each for each in objects(milter) if each["event"] == "recipient"]
    assert [line[key] for key in ("level", "mode", "action", "would")] == ["info", "observe", "pass",
                                                                           "reject"]
    assert "code" not in line


@AS_ROOT
def test_process_that_stays_root_follows_a_reload_too(folder):
    with running(write_policy(folder, "a.example", ENCRYPT, settings={"user": "nobody"})) as milter:
        milter.edit_policy("user =", "log_format = json\nuser =")
        milter.reload()
        milter.policy.chmod(0o620)
        milter.reload("reload failed")

        assert json.loads(milter.wait_for("the privileged helper refused"))["level"] == "warning"
