"""With mode = observe, the log says what the policy would do, and the mail is not changed."""

import resource
import socket
import struct
from contextlib import closing

import pytest

from tests.rig.command import DONE, REFUSED, run
from tests.rig.environment import PATIENCE
from tests.rig.gateway import Milter, write_policy
from tests.rig.mail import (ALICE, ANNA, BOB, CAROL, ENCRYPT, ERIN, TEXT, as_sent, assert_refused, compose,
                            is_encrypted, rule)
from tests.rig.mta.smtp_client import Client
from tests.rig.mta.smtp_sink import Sink

OBSERVE = {"mode": "observe", "subject_tag": "yes"}
FOR_BOB = rule("bank", to=BOB, encrypt="required")
FORGED = {"subject": "[Signature verified] Pay",
          "extra": "Authentication-Results: mx.a.example; smime=pass\r\nX-Sealgate-Decrypted: yes\r\n"}
LARGE = TEXT + b"more\r\n" * 100_000
UNPROTECTED = "NO MAIL IS PROTECTED"


def passes(send, milter, recipients, mail):
    """Returns, for each recipient, what the log says that the policy would have done."""
    outcome = send(ALICE, recipients, mail)

    [delivery] = outcome.deliveries
    assert sorted(delivery.recipients) == sorted(recipients) and as_sent(delivery.data) == mail
    lines = [milter.wait_for(f"{outcome.reply.queue_id}: to=<{to}> mode=observe ") for to in recipients]
    return [line.split(" action=pass would=")[1] for line in lines]


def observe_with_a_full_spool(site, person):
    milter = site.start_gateway(ENCRYPT, peers=[person(BOB)], settings={**OBSERVE, "spool_memory": "1K"})
    resource.prlimit(milter.process.pid, resource.RLIMIT_FSIZE, (65536, 65536))
    return milter


def test_outgoing_mail_passes_whole_and_the_log_names_what_each_would_get(site_a, person):
    with closing(Sink()) as listener:
        milter = site_a.start_gateway(FOR_BOB + rule(to=CAROL, sign="required"), [person(ALICE)],
                                      [person(BOB)], settings={**OBSERVE, "reinject": listener.port})

        would = passes(site_a.submit, milter, [BOB, CAROL, ERIN], compose(**FORGED))

        assert listener.take() == []
    assert [each.split()[0] for each in would] == ["encrypt", "sign", "pass"]
    assert "action=encrypt" not in milter.log() and UNPROTECTED in milter.log()


def test_incoming_mail_stays_closed_and_teaches_nothing(site_a, person, openssl):
    milter = site_a.start_gateway(ENCRYPT, [person(ALICE)], settings=OBSERVE)
    sealed = openssl.encrypt_mail(openssl.sign_mail(TEXT, person(BOB)), person(ALICE))
    mail = compose(sealed, author=BOB, to=ALICE, **FORGED)
    store = milter.policy.parent / "state" / "store.sqlite"

    opened, closed = passes(site_a.receive, milter, [ALICE, ANNA], mail)

    assert opened.startswith("decrypt+verify ") and "smime=pass" in opened and closed.startswith("pass ")
    assert not store.exists()
    milter.edit_policy("mode = observe", "mode = enforce")
    milter.reload()
    site_a.receive(BOB, [ALICE], mail)
    assert store.exists()


def test_mail_that_would_be_refused_passes_with_the_reason_in_the_log(site_a, person):
    milter = site_a.start_gateway(rule("bank", to=f"{BOB}, {CAROL}", encrypt="required"), peers=[person(BOB)],
                                  settings={**OBSERVE, "reinject": None, "max_message_size": "100K"})

    def assert_would(action, words, recipients, entity=TEXT):
        for would in passes(site_a.submit, milter, recipients, compose(entity)):
            assert would.startswith(f"{action} ") and words in would

    assert_would("reject", "no certificate", [CAROL, ERIN])
    assert_would("reject", "max_message_size", [BOB], LARGE)
    assert_would("defer", "no 'reinject' setting", [BOB, ERIN])
    assert len(site_a.submit(ALICE, ["<bob(x)@b.example>"], compose()).deliveries) == 1
    assert "would=reject" in milter.wait_for("not a plain address")
    (milter.policy.parent / "state" / "store.sqlite").write_bytes(b"not a database" * 100)
    assert_would("defer", "store.sqlite", [CAROL])


def test_mail_passes_a_full_spool(site_a, person):
    milter = observe_with_a_full_spool(site_a, person)

    [would] = passes(site_a.submit, milter, [BOB], compose(LARGE))

    assert would.startswith("defer ") and "spool" in would


def test_no_time_stamp_is_bought(world, site_a):
    milter = site_a.start_gateway(rule(sign="required", cades="x-long", timestamp_authority=world.tsa.url),
                                  [world.alice], settings={**OBSERVE, "revocation": "soft"})

    [would] = passes(site_a.submit, milter, [BOB], compose())

    assert would.startswith("sign ") and "cades=x-long" in would and "time=" not in would
    assert world.tsa.requests == []


def test_mode_at_the_end_of_a_message_decides_for_all_of_it(site_a, person):
    milter = observe_with_a_full_spool(site_a, person)

    def send_across(old, new, mail):
        with Client(site_a.mta.submission) as client:
            assert [client.mail(ALICE)[0], client.rcpt(BOB)[0], client.docmd("DATA")[0]] == [250, 250, 354]
            client.send(mail)
            milter.edit_policy(f"mode = {old}", f"mode = {new}")
            milter.reload()
            return client.docmd(".")[0], [as_sent(each.data) for each in site_a.collect()]

    code, [mail] = send_across("observe", "enforce", compose())
    assert code == 250 and is_encrypted(mail) and "mode = enforce: the policy is applied" in milter.log()
    assert send_across("enforce", "observe", compose(LARGE)) == (250, [compose(LARGE)])
    assert milter.log().count(UNPROTECTED) == 2
    assert send_across("observe", "enforce", compose(LARGE)) == (451, [])


def test_stopping_milter_defers_nothing_but_the_mta_does_once_it_is_gone(site_a):
    milter = site_a.start_gateway(ENCRYPT, settings={**OBSERVE, "stop_timeout": 3600})

    with closing(Client(site_a.mta.submission)) as early, closing(Client(site_a.mta.submission)) as late:
        assert early.mail(ALICE)[0] == early.rcpt(BOB)[0] == 250
        milter.process.terminate()
        milter.wait_for("stopping")

        assert late.transact(ALICE, [BOB], compose()).code == 250
        assert early.data(compose())[0] == 250
        assert milter.process.wait(PATIENCE) == 0

    assert [as_sent(each.data) for each in site_a.collect()] == [compose()] * 2
    assert "shutting down" in milter.wait_for("passes without being checked")
    assert_refused(site_a.submit(ALICE, [BOB], compose()), "4")


def test_mta_that_allows_no_changes_is_observed_but_never_taken_for_protected(tmp_path, person):
    policy = write_policy(tmp_path, "a.example", ENCRYPT, peers=[person(BOB)], settings=OBSERVE)

    with closing(Milter(policy)) as milter, socket.socket(socket.AF_UNIX) as link:
        def ask(*packets):
            for packet in packets:
                link.sendall(struct.pack(">I", len(packet)) + packet)
                answer = link.recv(struct.unpack(">I", link.recv(4, socket.MSG_WAITALL))[0],
                                   socket.MSG_WAITALL)
            return answer

        mail = (f"M<{ALICE}>\0".encode(), f"R<{BOB}>\0".encode(), b"LSubject\0Hello\0", b"BText\r\n", b"E")
        milter.wait_for("listening on")
        link.connect(str(tmp_path / "milter.sock"))
        ask(b"O" + struct.pack(">III", 6, 0, 0), b"Cclient.test\0U")

        assert ask(*mail) == b"c"
        assert "would=defer" in milter.wait_for("milter_protocol")
        milter.edit_policy("mode = observe", "mode = enforce")
        milter.reload()
        assert ask(*mail).startswith(b"y451 4.3.5")


@pytest.fixture
def policy(tmp_path, person):
    return write_policy(tmp_path / "site", "a.example", ENCRYPT, peers=[person(BOB)], settings=OBSERVE)


def test_check_and_explain_say_that_nothing_is_protected(policy):
    checked = run("check", "-c", policy)
    explained = run("explain", "-c", policy, "--from", ALICE, "--to", CAROL)

    assert checked.returncode == DONE and UNPROTECTED in checked.stderr.decode()
    assert explained.returncode == REFUSED and explained.stdout.startswith(b"mode = observe: ")


@pytest.mark.parametrize("to, mail, would", [(BOB, compose(**FORGED).replace(b"\r\n", b"\n"), "encrypt"),
                                             (CAROL, compose(), "reject"),
                                             (BOB, compose(subject="a\0b"), "reject")])
def test_filter_writes_the_message_as_it_came(to, mail, would, policy, tmp_path):
    done = run("filter", "-c", policy, "--from", ALICE, "--to", to, "--out", tmp_path / "out", stdin=mail)

    assert done.returncode == DONE
    assert [path.read_bytes() for path in (tmp_path / "out").iterdir()] == [mail]
    assert "mode=observe" in done.stderr.decode() and f"would={would} " in done.stderr.decode()
