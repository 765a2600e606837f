"""An SMTP reply gives only the general cause. Paths, hosts and accounts appear only in the log."""

import re
import shutil
from contextlib import closing

from tests.rig.cert_learning import signed_by
from tests.rig.environment import Port
from tests.rig.mail import ALICE, ANNA, BOB, ERIN, TEXT, assert_refused, compose, rule, section
from tests.rig.mta.smtp_sink import Sink

FOR_BOB = rule(to=BOB, encrypt="required")


def assert_discreet(outcome, milter, code, kind, *details):
    assert_refused(outcome, code, kind)
    assert not re.search(r"/\w+/|://|127\.0\.0\.1", outcome.reply.text)
    for detail in map(str, details):
        assert detail not in outcome.reply.text and detail in milter.log()


def test_damaged_store_is_not_named(site_a, person):
    milter = site_a.start_gateway(trust=[person(BOB).root])
    store = milter.policy.parent / "state/store.sqlite"
    store.write_text("not a database" * 100)

    outcome = site_a.receive(BOB, [ALICE], signed_by(person(BOB)))

    assert_discreet(outcome, milter, "451", "certificate store", store)


def test_database_is_not_named(site_a, person):
    with closing(Port()) as deaf:
        milter = site_a.start_gateway(FOR_BOB, settings={"store": f"postgresql://keeper@{deaf}/vault"})

        outcome = site_a.receive(ERIN, [BOB], compose(author=ERIN))

        assert_discreet(outcome, milter, "451", "certificate store", "keeper", "vault", deaf.number)


def test_directory_is_not_named(site_a):
    with closing(Port()) as deaf:
        milter = site_a.start_gateway(FOR_BOB + section("directory staff", url=f"ldaps://{deaf}", base="o=a"))

        assert_discreet(site_a.submit(ALICE, [BOB], compose()), milter, "451", "directory", "staff")


def test_spool_folder_is_not_named(site_a):
    milter = site_a.start_gateway(settings={"spool_memory": "64K"})
    spool = milter.policy.parent / "state/spool"
    shutil.rmtree(spool)

    outcome = site_a.receive(BOB, [ALICE], compose(TEXT + b"All work and no play.\r\n" * 20_000))

    assert_discreet(outcome, milter, "451", "spool", spool)


def test_listener_that_is_down_is_not_named(site_a, person):
    with closing(Port()) as deaf:
        milter = site_a.start_gateway(FOR_BOB, peers=[person(BOB)], settings={"reinject": deaf})

        assert_discreet(site_a.submit(ALICE, [BOB, ERIN], compose()), milter, "451", "reinject", deaf.number)


class TalkativeSink(Sink):
    async def handle_RCPT(self, server, session, envelope, address, options):
        return "550 5.1.1 unknown in /etc/postfix/virtual on inner.a.example"


def test_words_of_the_listener_are_passed_on_to_our_own_users_alone(site_a, person, openssl):
    with closing(TalkativeSink()) as listener:
        milter = site_a.start_gateway(FOR_BOB, [person(ALICE)], [person(BOB)],
                                      settings={"reinject": listener.port})
        incoming = compose(openssl.encrypt_mail(TEXT, person(ALICE)), BOB, ALICE)

        assert_discreet(site_a.receive(BOB, [ALICE, ANNA], incoming), milter, "554", f"<{ALICE}> with 550",
                        "inner.a.example")
        assert_refused(site_a.submit(ALICE, [BOB, ERIN], compose()), "554", ERIN, "550 5.1.1 unknown")
