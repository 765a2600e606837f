"""The faults. Each one lasts until it has affected mail, and has variants that are used in turn."""

import os
import re
import sqlite3
import threading
import time
from contextlib import closing
from dataclasses import dataclass, field
from typing import Callable

from tests.faults.clients import Attempt, Clients
from tests.faults.queue_log import SENT_BACK
from tests.faults.relay import DOT, HANG_UP, SILENCE, Behaviour, Relay, faithful
from tests.faults.site_under_test import Rig
from tests.rig.environment import PATIENCE, HarnessError

Forward = Callable[[], bytes]

NO_STORE = "^451 .*the certificate store cannot be used"
UNAVAILABLE = r"^451 4\.7\.1 Service unavailable|^451 4\.3\.2 .* shutting down"
RECENT = 2000  # how many of the last attempts are searched for the effects of a fault
REINJECTION = rf"{SENT_BACK}|^(451|554) .* cannot (reinject copies|relay the mail).*"
BACKLOG = 60  # no more mail is sent while Postfix has this many messages to pass on
OUTAGE = 1  # seconds until a listener that has died is back


@dataclass
class Episode:
    """One period in which a fault was active."""

    name: str
    symptom: str  # the replies that it explains
    began: float = field(default_factory=time.monotonic)
    ended: float = float("inf")
    # Messages that it affected, but that did not have to be refused.
    unharmed: set[int] = field(default_factory=set)

    def explains(self, attempt: Attempt) -> bool:
        return (attempt.ended is not None and attempt.connected <= self.ended and attempt.ended >= self.began
                and bool(re.search(self.symptom, attempt.reply)))


KILLED, RESTARTED, RELOADED = "milter killed", "milter stopped and started", "milter reloaded"
SPOOL_FULL, STORE_LOCKED, STORE_DAMAGED = "spool disk full", "store locked", "store damaged"
STALLS, REFUSES, DIES = ("listener stalls", "listener refuses a recipient",
                         "listener dies between two final dots")
GATE_FAULTS = GATE_DOWN, GATE_DIES = "gate's listener is down or busy", "gate's listener dies at a final dot"


def _dying(after_dots: int, queues: bool) -> Behaviour:
    """A listener that dies at a final dot, again and again. It may queue that copy first."""
    back = 0.0

    def die(command: bytes, dots: int, forward: Forward) -> bytes:
        nonlocal back
        if command == DOT and dots == after_dots and time.monotonic() >= back:
            back = time.monotonic() + OUTAGE
            if queues:
                forward()
            return HANG_UP
        return HANG_UP if time.monotonic() < back else forward()

    return die


class Faults:
    def __init__(self, rig: Rig, clients: Clients, bites: int) -> None:
        """A fault ends only after it has caused `bites` messages to be refused."""
        self.episodes: list[Episode] = []
        self._rig, self._clients, self._bites = rig, clients, bites
        self.all = (self.kill, self.reload, self.fill_spool, self.refuse, self.lock_store, self.stall,
                    self.damage_store, self.die, *((self.close_gate, self.cut_gate) if rig.has_gate else ()))

    def inflict(self, fault: Callable[[int], None], variant: int) -> None:
        """Returns when every affected message has a reply, so that none is blamed on the next fault."""
        first = len(self.episodes)
        fault(variant)
        for episode in self.episodes[first:]:
            episode.ended = time.monotonic()
        self._settle()
        self._rig.release_holds()

    def wait_for_room(self) -> None:
        self.wait(lambda: self._clients.begun == self._clients.released and self._rig.backlog() < BACKLOG,
                  "the mail has stopped flowing")

    def wait(self, condition: Callable[[], object], failure: str) -> None:
        deadline = time.monotonic() + PATIENCE
        while not condition():
            self._clients.check()
            self._rig.queue_log.deferrals()  # notes their times
            if self._rig.site.milter and self._rig.milter.process.poll() is not None:
                raise HarnessError(f"sealgate ended by itself:\n{self._rig.milter.log()[-4000:]}")
            if time.monotonic() > deadline:
                raise HarnessError(failure)
            time.sleep(0.02)

    def kill(self, variant: int) -> None:
        """Kills the milter after a copy is sent and before the original is changed, or at a random moment."""
        episode, moment, killed = self._begin(KILLED, UNAVAILABLE), threading.Event(), threading.Event()

        def hold_the_reply(command: bytes, dots: int, forward: Forward) -> bytes:
            reply = forward()
            if command == DOT:
                moment.set()
                killed.wait(PATIENCE)
            return reply

        if variant % 2 == 0:
            self._rig.relay.behaviour = hold_the_reply
            self._feed_until(moment.is_set, episode)
        self._rig.kill()
        killed.set()
        self._rig.relay.behaviour = faithful
        self._until_it_bites(episode)
        self._rig.start()

    def reload(self, variant: int) -> None:
        """Reloads with a valid policy, or with an invalid one."""
        episode = self._begin(RELOADED, "(?!)")

        def reload_under_mail() -> set[int]:
            under_way = [each for each in self._clients.attempts if each.handed_over and not each.ended]
            if not under_way:
                return set()
            if variant % 2:
                self._rig.reload("encrpyt = no", "reload failed")
            else:
                self._rig.reload()
            episode.unharmed.update(each.number for each in under_way if not each.ended)
            return episode.unharmed

        self._feed_until(reload_under_mail, episode)

    def fill_spool(self, variant: int) -> None:
        """Leaves room for a message but not for its protected copies, or leaves no room."""
        disk = self._rig.disk
        episode = self._begin(SPOOL_FULL, "^451 .*the spool cannot be written")
        self._until_it_bites(episode, lambda: disk.fill(0 if variant % 2 else 450_000))
        disk.clear()

    def lock_store(self, variant: int) -> None:
        """Locks the store against writers, or also against readers.

        The second works only while the milter is stopped.
        """
        episode = self._begin(STORE_LOCKED, NO_STORE)

        def unlearned() -> set[int]:
            queued = re.findall(r"(\w+): to=.*nothing learned.*locked", self._rig.milter.log()[known:])
            episode.unharmed.update(each.number for each in self._clients.attempts[-RECENT:]
                                    if each.reply.rpartition(" ")[2] in queued)
            return episode.unharmed

        with closing(sqlite3.connect(self._rig.store, timeout=PATIENCE, isolation_level=None)) as store:
            if variant % 2:
                known = len(self._rig.milter.log())
                store.execute("BEGIN IMMEDIATE")
                self._feed_until(unlearned, episode)
            else:
                self._restart(lambda: store.executescript("PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE"))
                self._until_it_bites(episode)

    def damage_store(self, variant: int) -> None:
        """Overwrites the file with random bytes, with or without its first page, or truncates entries."""
        path = self._rig.store
        episode = self._begin(STORE_DAMAGED, NO_STORE)
        with closing(sqlite3.connect(path, timeout=PATIENCE, isolation_level=None)) as store:
            store.execute("VACUUM INTO ?", [f"{path}.backup"])
            if variant % 3 == 2:
                store.execute("UPDATE certificates SET der = substr(der, 1, 100)")
            store.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        if variant % 3 < 2:
            with open(path, "r+b") as file:
                start = file.seek(0 if variant % 3 else 4096)
                file.write(b"noise..." * ((path.stat().st_size - start) // 8))
            self._rig.reload()  # so that it has no undamaged pages in its cache
        self._until_it_bites(episode)

        def restore() -> None:
            for log in path.parent.glob(f"{path.name}-*"):
                log.unlink()
            os.replace(f"{path}.backup", path)

        self._restart(restore)

    def stall(self, variant: int) -> None:
        """The listener stops answering before the content, or after it has queued a copy."""
        def stall(command: bytes, dots: int, forward: Forward) -> bytes:
            reply = forward()
            return SILENCE if command == (DOT if variant % 2 else b"DATA\r\n") else reply

        episode = self._begin(STALLS, REINJECTION + "does not answer")
        self._rig.reload("reinject_timeout = 1")
        self._settle()  # otherwise a message that began with the usual timeout would wait that long
        self._misbehave(episode, stall)
        self._rig.reload()

    def refuse(self, variant: int) -> None:
        """The listener refuses Erin, temporarily or permanently.

        Her copy is the last one, so the other copies are sent up to their final dots by then.
        """
        def refuse(command: bytes, dots: int, forward: Forward) -> bytes:
            if command.startswith(b"RCPT TO:<erin@"):
                return b"550 5.1.1 no such user\r\n" if variant % 2 else b"450 4.2.0 not now\r\n"
            return forward()

        self._misbehave(self._begin(REFUSES, REINJECTION + "(refuses <|RCPT got 550)"), refuse)

    def die(self, variant: int) -> None:
        """The listener hangs up before or after it queues a message's second copy."""
        episode = self._begin(DIES, REINJECTION + "does not answer")
        self._misbehave(episode, _dying(after_dots=1, queues=variant % 2 == 1),
                        rf"after [1-9]\d* of|{SENT_BACK}")

    def close_gate(self, variant: int) -> None:
        """The gate's listener hangs up on every client, or has no time for any recipient."""
        def close(command: bytes, dots: int, forward: Forward) -> bytes:
            if variant % 2 == 0:
                return HANG_UP
            return b"450 4.3.2 too busy\r\n" if command.startswith(b"RCPT") else forward()

        episode = self._begin(GATE_DOWN, "^lost connection|^450 4.3.2 too busy")
        self._misbehave(episode, close, relay=self._rig.gate)

    def cut_gate(self, variant: int) -> None:
        """The gate's listener hangs up after or before sealgate has dealt with a message."""
        episode = self._begin(GATE_DIES, "^lost connection")
        self._misbehave(episode, _dying(after_dots=0, queues=variant % 2 == 0), "end of data", self._rig.gate)

    def _begin(self, name: str, symptom: str) -> Episode:
        self.episodes.append(episode := Episode(name, symptom))
        return episode

    def _feed_until(self, condition: Callable[[], object], episode: Episode) -> None:
        def fed() -> bool:
            if not (done := bool(condition())) and self._rig.backlog() < BACKLOG:
                self._clients.keep_busy()
            return done

        self.wait(fed, f"the fault never bit: {episode.name}")

    def _settle(self) -> None:
        under_way = [attempt for attempt in self._clients.attempts if attempt.ended is None]
        at_gate = self._rig.gate.sessions.copy()
        self.wait(lambda: all(each.ended for each in under_way) and not at_gate & self._rig.gate.sessions,
                  "mail got no answer")

    def _restart(self, meanwhile: Callable[[], object]) -> None:
        episode = self._begin(RESTARTED, UNAVAILABLE)
        self._rig.stop()
        meanwhile()
        self._until_it_bites(episode)
        self._rig.start()

    def _misbehave(self, episode: Episode, behaviour: Behaviour, words: str = "",
                   relay: Relay | None = None) -> None:
        relay = relay or self._rig.relay
        relay.behaviour = behaviour
        self._until_it_bites(episode, words=words)
        relay.behaviour = faithful

    def _until_it_bites(self, episode: Episode, keep_up: Callable[[], None] = lambda: None,
                        words: str = "") -> None:
        def has_bitten() -> bool:
            keep_up()
            recent = [*self._clients.attempts[-RECENT:], *self._rig.queue_log.deferrals()[-RECENT:]]
            hit = [each for each in recent if episode.explains(each)]
            return (len({each.number for each in hit}) >= self._bites
                    and any(re.search(words, each.reply) for each in hit))

        self._feed_until(has_bitten, episode)
