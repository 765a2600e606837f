"""A firm that runs Debian's stock Postfix, and has connected sealgate with the lines that `init` prints.

The administrator's main.cf and master.cf keep the usual ports and the chroot, and `init` and `check` read
those. The Postfix that runs gets a copy of them, with the changes that a private instance needs.
"""

import re
import shutil
import socket
import subprocess
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.rig.command import DONE
from tests.rig.environment import PATIENCE, Port, wait_until
from tests.rig.gateway import Milter
from tests.rig.mail import values
from tests.rig.mta.interface import Tuning
from tests.rig.mta.postfix import Postfix, last_settings
from tests.rig.mta.smtp_client import Client
from tests.rig.postconf import Settings
from tests.rig.servers.next_hop import Arrival, ContentFilter, NextHop
from tests.rig.servers.scripted_milter import ScriptedMilter

STRANGER = "127.0.0.2"
MASTER = "root/usr/lib/postfix/sbin/master"
DOMAINS = "a.example", "v.example", "r.example"

# What Debian's installer asks for. a.example has local mailboxes. Only 127.0.0.1 is inside the firm.
INSTALLED = """
postconf -e myorigin=a.example 'mydestination=a.example, mx.a.example, localhost' mynetworks=127.0.0.1/32 \\
    'relayhost=%relayhost%' recipient_delimiter=+ alias_maps= mail_spool_directory=%folder%/mail/
"""

# These come from the main.cf of the other private Postfix: folders, accounts, no DNS, and no pauses.
PRIVATE = re.compile(r"(?m)^(?:\w+_directory|mail_owner|setgid_group|maillog_\w+|\w+_environment|inet_\w+"
                     r"|smtp_dns_support_level|smtpd_peername_lookup|in_flow_delay|smtpd_error_sleep_time"
                     r"|smtpd_authorized_xclient_hosts) =.*\n")


class StockPostfix(Postfix):
    def __init__(self, folder):
        with closing(Port()) as unused:
            super().__init__(folder, "mx.a.example", folder, unused, Tuning())
        self._private = "".join(PRIVATE.findall((folder / "main.cf").read_text()))
        self.other = Port()  # for one more listener

    def close(self):
        super().close()
        self.other.close()

    def configure(self, settings):
        main = re.sub(r"(?m)^#.*\n", "", (settings / "main.cf").read_text())
        self._write("main.cf", last_settings(main + self._private))
        master = (settings / "master.cf").read_text()
        master = re.sub(r"(?m)^(\S+ +(?:inet|unix) +\S+ +\S+ +)y", r"\1n", master)  # no chroot
        for usual, port in ("smtp", self.inbound), (r"submission|127\.0\.0\.1:587", self.submission):
            master = re.sub(rf"(?m)^(?:{usual})(?= +inet)", str(port), master)
        self._write("master.cf", master)

    def start(self):
        started = self.log().count("daemon started")
        with open(self.folder / "maillog", "ab") as log:
            self._process = subprocess.Popen(
                ["fakeroot", "--", "sh", "-c", f"export -p > fakeroot.sh; exec {MASTER}"],
                env=self._environment(), cwd=self.folder, stdin=subprocess.DEVNULL, stdout=log, stderr=log,
                start_new_session=True)
        wait_until(lambda: self.log().count("daemon started") > started or "fatal" in self.log(), self.log)
        assert "fatal" not in self.log(), self.log()

    def sendmail(self, sender, recipients, message, options=()):
        """Runs in the daemons' fakeroot. Otherwise that could remember the mode of an earlier file with the
        same inode, and pickup would never take the message."""
        subprocess.run(["sh", "-c", '. ./fakeroot.sh; exec root/usr/sbin/sendmail "$@"', "sh", "-i", "-f",
                        sender, *options, "--", *recipients], cwd=self.folder, env=self._environment(),
                       input=message.replace(b"\r\n", b"\n"), check=True, timeout=PATIENCE)

    def requeue(self):
        """Runs postsuper -r. pickup knows requeued mail by its owner, which fakeroot must be told."""
        subprocess.run(["sh", "-c", ". ./fakeroot.sh; chown -R daemon queue/hold queue/deferred"],
                       cwd=self.folder, check=True, timeout=PATIENCE)
        self.run("postsuper", "-r", "ALL", "hold", "deferred")
        with socket.socket(socket.AF_UNIX) as pickup:
            pickup.connect(str(self.folder / "queue/public/pickup"))
            pickup.sendall(b"W")

    def settle(self):
        """Waits until all mail has been delivered, deferred or held."""
        def is_idle():
            return not any(self.queued(queue) for queue in ("maildrop", "incoming", "active"))

        # A message can enter a queue that was just read, while the one that caused it leaves the next.
        wait_until(lambda: all(is_idle() for _ in range(4)), lambda: f"mail is stuck:\n{self.log()[-4000:]}")


class Firm:
    def __init__(self, folder, stack):
        def own(server):
            return stack.enter_context(closing(server))

        self.folder, self.milter = folder, None
        self.postfix = own(StockPostfix(folder / "postfix"))
        self.policy = folder / "sealgate/sealgate.conf"
        for name in "etc", "mail", "postfix/queue/sealgate":
            (folder / name).mkdir()
        self.settings = Settings.of_debian(folder / "etc")
        self.hops = [own(NextHop(name)) for name in ("relayhost", "exchange", "partner")]
        self.hops += [own(NextHop(name, host, self.hops[2].port))
                      for name, host in (("other_mx", "127.0.0.3"), ("third_mx", "127.0.0.4"))]
        self.scanner = own(ContentFilter("scanner", self.postfix.other))
        self.earlier, self.later = (own(ScriptedMilter(folder / name)) for name in ("earlier", "later"))
        self._names = {"folder": folder, "other_listener": self.postfix.other, "mx_port": self.hops[2].port,
                       **{hop.name: hop.route for hop in (*self.hops, self.scanner)}}
        stack.callback(self.stop_gateway)
        self.administer(f"postconf -e queue_directory={folder}/postfix/queue\n{INSTALLED}")

    def administer(self, commands):
        """Runs shell commands in the folder of main.cf. In them, %NAME% is a folder or a port of the firm."""
        self.settings.shell(re.sub(r"%(\w+)%", lambda name: str(self._names[name[1]]), commands))

    def sealgate(self, *arguments):
        status, told = self.settings.sealgate(*arguments, "-c", self.policy)
        assert status == DONE, told
        return told

    def init(self):
        """Runs `sealgate init`, and returns its advice."""
        told = self.sealgate("init", *(f"--domain={domain}" for domain in DOMAINS), "--state",
                             self.folder / "state", "--reinject", str(self.postfix.reinject),
                             "--reinject-inbound", str(self.postfix.reinject_inbound), "--gate",
                             str(self.postfix.gate))
        self.edit_policy(r"(?m)^user = .*\n", "")
        return told

    def check(self):
        """The exit status and the text of `sealgate check --postfix`."""
        return self.settings.sealgate("check", "-c", self.policy, "--postfix")

    def edit_policy(self, pattern, text):
        self.policy.write_text(re.sub(pattern, text, self.policy.read_text(), count=1))

    def add_keys(self, identities, peers):
        for name, paths in (("identities", [path for each in identities for path in (each.key, each.cert)]),
                            ("peers", [each.cert for each in peers]),
                            ("trust", {each.root for each in (*identities, *peers)})):
            for number, path in enumerate(paths):
                shutil.copy(path, self.policy.parent / name / f"{number}-{path.name}")

    def start_gateway(self):
        self.milter = Milter(self.policy)
        self.milter.wait_for("listening on")

    def stop_gateway(self):
        milter, self.milter = self.milter, None
        if milter:
            milter.close()

    def start(self):
        self.start_gateway()
        self.postfix.configure(self.settings.folder)
        self.postfix.start()

    def restart_postfix(self):
        self.postfix.configure(self.settings.folder)
        self.postfix.restart()

    def submit(self, sender, recipients, message, **options):
        """Sends as one of the firm's users, and returns what collect() returns."""
        return self.send(self.postfix.submission, sender, recipients, message, **options)

    def receive(self, sender, recipients, message, source=STRANGER, **options):
        return self.send(self.postfix.inbound, sender, recipients, message, source, **options)

    def send(self, port, sender, recipients, message, source="127.0.0.1", parameters="", deferred=0, held=0):
        with Client(port, source=source) as client:
            reply = client.transact(sender, recipients, message, parameters)
        assert reply.code == 250, reply
        return self.collect(deferred, held)

    def sendmail(self, sender, recipients, message, *options, deferred=0, held=0):
        self.postfix.sendmail(sender, recipients, message, options)
        return self.collect(deferred, held)

    def release(self, **waiting):
        self.postfix.run("postsuper", "-H", "ALL")
        return self.flush(**waiting)

    def requeue(self, **waiting):
        self.postfix.requeue()
        return self.collect(**waiting)

    def flush(self, **waiting):
        tried = {name: self.postfix.log().count(f"{name}: from=") for name in self.postfix.queued("deferred")}
        self.postfix.flush()
        wait_until(lambda: all(self.postfix.log().count(f"{name}: from=") > count
                               for name, count in tried.items()), self.postfix.log)
        return self.collect(**waiting)

    def collect(self, deferred=0, held=0):
        """What each recipient has got since the last call. Nobody may have got two copies, and the queue must
        have the given numbers of messages."""
        arrivals = self.arrivals(deferred, held)
        everybody = sorted(to for each in arrivals for to in each.recipients)
        assert everybody == sorted(set(everybody)), f"somebody has got two copies: {everybody}"
        return {to: each for each in arrivals for to in each.recipients}

    def arrivals(self, deferred=0, held=0):
        self.postfix.settle()
        arrivals = [each for hop in self.hops for each in hop.take()] + list(self._empty_mailboxes())
        waiting = [len(self.postfix.queued(queue)) for queue in ("deferred", "hold")]
        assert waiting == [deferred, held], f"{waiting} are deferred and held"
        assert not any(values(each.data, "X-Sealgate-Route") for each in arrivals)
        return arrivals

    @contextmanager
    def lent(self):
        """For one test. Prints the logs of that test, and leaves the queue empty for the next."""
        before = len(self.postfix.log()), len(self.milter.log())
        yield self
        self.postfix.settle()
        print(re.sub(r"(?m)^.*: (dis)?connect from .*\n", "", self.postfix.log()[before[0]:]))
        print(self.milter.log()[before[1]:] if self.milter else "")
        self.scanner.take()
        if not self.milter:
            self.start_gateway()
        if self.postfix.queued("deferred") or self.postfix.queued("hold"):
            self.postfix.run("postsuper", "-d", "ALL")
        assert self.arrivals() == [], "mail has left that the test did not account for"

    def _empty_mailboxes(self):
        for path in self.folder.glob("mail/*/new/*"):
            data = path.read_bytes().replace(b"\n", b"\r\n")
            path.unlink()
            owner = f"{path.parents[1].name}@{values(data, 'Delivered-To')[0].partition('@')[2]}"
            yield Arrival(values(data, "Return-Path")[0].strip("<>"), (owner,), data, place="mailbox")


@contextmanager
def open_firm():
    with ExitStack() as stack:
        # Not under TMPDIR: the path of a socket has room for 107 bytes.
        yield Firm(Path(stack.enter_context(TemporaryDirectory(prefix="sealgate-", dir="/tmp"))), stack)
