"""The MTA's size limit: a mail is delivered to all its recipients, or refused before any copy is sent."""

import re
from contextlib import closing

import pytest

from tests.rig.command import REFUSED, fails, key_of, sealgate
from tests.rig.gateway import write_policy
from tests.rig.mail import (ALICE, BOB, CAROL, DAVE, ERIN, TEXT, as_sent, assert_refused, compose,
                            is_encrypted, rule)
from tests.rig.mta.smtp_sink import Sink

LIMIT = 200_000
RULES = rule("e", to=BOB, encrypt="required") + rule("s", to=CAROL, sign="required")


def mail_of(size, width=78, **fields):
    lines, rest = divmod(size - len(compose(**fields)) - 2, width)
    return compose(TEXT + (b"x" * (width - 2) + b"\r\n") * lines + b"x" * rest + b"\r\n", **fields)


@pytest.fixture
def limited(tuned_site):
    return lambda domain, limit=LIMIT: tuned_site(domain, postfix=f"message_size_limit = {limit}",
                                                  sendmail=f"define(`confMAX_MESSAGE_SIZE', `{limit}')")


@pytest.fixture
def start(person):
    return lambda site, **settings: site.start_gateway(RULES, [person(ALICE)], [person(BOB)],
                                                       settings=settings)


class Listener(Sink):
    """It announces `limit`, and refuses at the final dot what is larger than `real_limit`."""

    def __init__(self, limit, real_limit=None):
        self.limit, self.real_limit, self.greetings = limit, real_limit, 0
        super().__init__()

    async def handle_EHLO(self, server, session, envelope, hostname, responses):
        self.greetings += 1
        first, *others = await super().handle_EHLO(server, session, envelope, hostname, responses)
        return [first, f"250-SIZE {self.limit}", *others]

    async def handle_DATA(self, server, session, envelope):
        if self.real_limit and len(envelope.content) > self.real_limit:
            return "552 5.3.4 too big"
        return await super().handle_DATA(server, session, envelope)


@pytest.mark.mta("postfix")
@pytest.mark.parametrize("settings", [{}, {"message_size_limit": 10_240_000}], ids=["asked", "key"])
def test_split_mail_that_outgrows_postfixs_default_limit_reaches_nobody(settings, limited, start):
    site = limited("a.example", 10_240_000)
    milter = start(site, **settings)

    assert_refused(site.submit(ALICE, [BOB, ERIN], mail_of(8_000_000)), "552 5.3.4", "encrypted", "10240000",
                   "from 8000000 to 109")
    assert re.findall(r"action=(\S+)", milter.log()) == ["reject", "reject"]


@pytest.mark.parametrize("settings", [{}, {"message_size_limit": LIMIT, "reinject": None}],
                         ids=["asked", "key"])
def test_log_does_not_call_mail_encrypted_that_the_mta_would_refuse(settings, limited, start):
    site = limited("a.example")
    milter = start(site, **settings)

    assert_refused(site.submit(ALICE, [BOB], mail_of(160_000)), "552", str(LIMIT))
    assert is_encrypted(site.submit(ALICE, [BOB], mail_of(140_000)).copy_for(BOB))
    assert re.findall(r"action=(\S+)", milter.log()) == ["reject", "encrypt"]


@pytest.mark.parametrize("recipients, shape", [
    ([BOB, ERIN], {}),
    ([CAROL, ERIN], {"width": 130}),
    ([CAROL, *(f"reader-with-a-long-name-{n}@e.example" for n in range(90))], {}),
    ([CAROL, ERIN], {"extra": f"X-Sealgate-Forged: {'x' * 900}\r\n" * 20}),
], ids=["encrypted", "long lines", "many recipients", "deleted fields"])
def test_largest_mail_that_we_pass_is_one_that_the_mta_takes(recipients, shape, limited, start):
    site = limited("a.example")
    start(site)
    passed, refused = 100_000, LIMIT - 15_000 if BOB in recipients else LIMIT - 2000

    while refused - passed > 200:
        size = (passed + refused) // 2
        outcome = site.submit(ALICE, recipients, mail_of(size, **shape))
        if outcome.reply.code == 250:
            assert sorted(to for each in outcome.deliveries for to in each.recipients) == sorted(recipients)
            passed = size
        else:
            assert_refused(outcome, "552", "once it is")
            refused = size

    assert passed > (0.7 if BOB in recipients else 0.88) * LIMIT


def test_key_that_is_too_high_does_not_let_half_a_mail_out(limited, start):
    site = limited("a.example")
    start(site, message_size_limit="10M")

    assert_refused(site.submit(ALICE, [BOB, ERIN], mail_of(160_000)), "552", str(LIMIT))


def test_mail_that_does_not_grow_is_left_to_the_mta(limited, person):
    site = limited("b.example")
    milter = site.start_gateway(trust=[person(ALICE).root])
    plain = mail_of(LIMIT - 1500)
    signed = sealgate("sign", *key_of(person(ALICE)), "--detached", stdin=mail_of(LIMIT - 6000))

    assert as_sent(site.receive(ALICE, [BOB], plain).copy_for(BOB)) == plain
    assert len(signed) > LIMIT - 4000 and as_sent(site.receive(ALICE, [BOB], signed).copy_for(BOB)) == signed
    assert milter.log().count("the MTA may still refuse it") == 1


def test_listener_is_asked_once_for_small_mail_and_again_for_large_mail(site_a, start):
    with closing(Listener(LIMIT)) as listener:
        milter = start(site_a, reinject=listener.port)
        for size, greetings in (1000, 0), (10_000, 1), (10_000, 1):
            assert site_a.submit(ALICE, [BOB], mail_of(size)).copy_for(BOB)
            assert listener.greetings == greetings

        listener.limit = 100_000
        assert_refused(site_a.submit(ALICE, [BOB], mail_of(90_000)), "552", "100000")
        listener.limit = 0
        assert site_a.submit(ALICE, [BOB], mail_of(90_000)).copy_for(BOB)
        listener.limit = 20_000
        milter.reload()
        assert_refused(site_a.submit(ALICE, [BOB], mail_of(19_000)), "552", "20000")


def test_listener_is_not_asked_for_mail_that_stays_as_it_is_nor_twice_for_split_mail(site_a, start):
    with closing(Listener(LIMIT)) as listener:
        start(site_a, reinject=listener.port)

        assert site_a.submit(ALICE, [ERIN], mail_of(90_000)).copy_for(ERIN)
        assert site_a.receive(ERIN, [ALICE], mail_of(90_000)).copy_for(ALICE)
        assert listener.greetings == 0
        assert site_a.submit(ALICE, [BOB, ERIN], mail_of(90_000)).copy_for(BOB)
        assert (listener.greetings, len(listener.take())) == (1, 1)


@pytest.mark.parametrize("announced", ["x", "-5", "12 34", "9" * 30])
def test_size_that_cannot_be_read_refuses_nothing(announced, site_a, start):
    with closing(Listener(announced)) as listener:
        start(site_a, reinject=listener.port)

        assert is_encrypted(site_a.submit(ALICE, [BOB], mail_of(10_000)).copy_for(BOB))


def test_listener_that_hides_its_limit_gets_the_largest_copy_first(site_a, person):
    opaque = rule("o", to=DAVE, sign="required", format="opaque")
    with closing(Listener(0, real_limit=60_000)) as listener:
        site_a.start_gateway(RULES + opaque, [person(ALICE)], [person(BOB)],
                             settings={"reinject": listener.port})

        assert_refused(site_a.submit(ALICE, [BOB, CAROL, DAVE, ERIN], mail_of(50_000)), "552")
        assert listener.take() == []


def test_observed_mail_passes_and_the_log_tells_what_would_happen(limited, start):
    site = limited("a.example")
    milter = start(site, mode="observe")

    assert site.submit(ALICE, [BOB], mail_of(160_000)).copy_for(BOB)
    assert "would=reject" in milter.log()


@pytest.mark.parametrize("key", ["message_size_limit", "reinject"])
def test_filter_refuses_as_the_milter_would(key, tmp_path, person):
    with closing(Listener(LIMIT)) as listener:
        policy = write_policy(tmp_path, "a.example", RULES, peers=[person(BOB)],
                              settings={key: listener.port if key == "reinject" else LIMIT})
        out = tmp_path / "out"
        command = "filter", "-c", policy, "--from", ALICE, "--to", BOB, "--to", ERIN, "--out", out

        assert re.search(f"552 5.3.4 .*{LIMIT}", fails(REFUSED, *command, stdin=mail_of(160_000)))
        assert not out.exists()
        assert sealgate(*command, stdin=mail_of(140_000)).count(b".eml") == 2
