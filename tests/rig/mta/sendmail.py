"""A private Sendmail. It runs as the caller, with sendmail_preload.c preloaded.

With the gate it is two daemons, whose settings are the lines that `sealgate init` prints.
"""

import os
import re
import shutil
import signal
import subprocess
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Iterator, Sequence

from tests.rig.environment import BUILD, PATIENCE, HarnessError, Port, wait_until
from tests.rig.mta.interface import Mta, Tuning
from tests.rig.mta.saslauthd import Saslauthd
from tests.rig.mta.sendmail_lines import lines_of_init

PROGRAM = BUILD / "sendmail-bin/usr/libexec/sendmail/sendmail"
MACROS = BUILD / "sendmail-cf/usr/share/sendmail/cf"

# These settings keep Sendmail in its folder, and away from DNS and the machine's mailboxes.
PRIVATE_MC = """\
include(`cf/m4/cf.m4')
OSTYPE(`linux')
define(`confDOMAIN_NAME', `{hostname}')
define(`confRUN_AS_USER', `{uid}:{gid}')
define(`confTRUSTED_USER', `{uid}')
define(`confDONT_BLAME_SENDMAIL', `TrustStickyBit')
define(`confPID_FILE', `{folder}/{name}.pid')
define(`STATUS_FILE', `{folder}/statistics')
define(`HELP_FILE', `{folder}/help')
define(`confCR_FILE', `-o {folder}/relay-domains')
define(`confSERVICE_SWITCH_FILE', `{folder}/service.switch')
define(`confDONT_PROBE_INTERFACES', `True')
define(`confTO_IDENT', `0')
define(`confQUEUE_LA', `9999')
define(`confREFUSE_LA', `9999')
define(`confDOUBLE_BOUNCE_ADDRESS', `')
dnl A zone of its own, by which a test knows a Date field that Sendmail has supplied.
define(`confTIME_ZONE', `MTA-0:01')
FEATURE(`nocanonify')
"""

ROUTES_MC = """\
define(`SMART_HOST', `esmtp:[127.0.0.1]')
define(`ESMTP_MAILER_ARGS', `TCP $h {next_hop}')
"""

SENDMAIL_MC = """\
define(`QUEUE_DIR', `{folder}/queue')
define(`ALIAS_FILE', `')
define(`confFORWARD_PATH', `')
define(`LOCAL_MAILER_PATH', `/bin/false')
define(`confAUTH_MECHANISMS', `PLAIN')
FEATURE(`accept_unresolvable_domains')
FEATURE(`promiscuous_relay')

{settings}
{further}
MAILER(`local')
MAILER(`smtp')
LOCAL_CONFIG
ESASL_CONF_PATH={folder}
{mailers}"""

WITHOUT_GATE_MC = """\
MAIL_FILTER(`sealgate', `S=unix:/run/sealgate/milter.sock, F=T, T=S:60s;R:60s;E:10m')
FEATURE(`no_default_msa')
DAEMON_OPTIONS(`Name=MTA, Port=25, InputMailFilters=sealgate')
DAEMON_OPTIONS(`Name=ORIGINATING, Port=587, M=Ea, InputMailFilters=sealgate')
DAEMON_OPTIONS(`Name=ORIGINATING, Addr=127.0.0.1, Port=10025, InputMailFilters=sealgate')
DAEMON_OPTIONS(`Name=REINJECT, Addr=127.0.0.1, Port=10026')
DAEMON_OPTIONS(`Name=REINJECT-INBOUND, Addr=127.0.0.1, Port=10027')
define(`confMILTER_LOG_LEVEL', `8')
define(`confMAX_MIME_HEADER_LENGTH', `0/0')
define(`confPRIVACY_FLAGS', `nobodyreturn')
"""

SUBMIT_MC = """\
define(`MSP_QUEUE_DIR', `{folder}/client-queue')

define(`confMAX_MIME_HEADER_LENGTH', `0/0')
define(`RELAY_MAILER_ARGS', `TCP $h {local}')
FEATURE(`msp', `[127.0.0.1]')
define(`confPRIVACY_FLAGS', `goaway,noetrn,restrictqrun,nobodyreturn')
dnl This one only arranges for an account of its own, which it insists on if the caller is root.
define(`confUSE_MSP', `False')
"""

QUEUES = ("client-queue", "queue", "gate-queue")  # in the order in which a mail moves through them


def with_dkim(settings: str, socket: Path) -> str:
    """The changes that the manual gives."""
    settings = re.sub(r"(Name=MTA,.*Filters=)", r"\1opendkim;", settings)
    settings = re.sub(r"(Name=ORIGINATING,.*Filters=sealgate)", r"\1;opendkim", settings)
    settings = re.sub(r"(Name=REINJECT,.*)'", r"\1, InputMailFilters=opendkim'", settings)
    return f"MAIL_FILTER(`opendkim', `S=unix:{socket}, F=T')\n{settings}"


class Sendmail(Mta):
    name = "sendmail"

    def __init__(self, folder: Path, hostname: str, milter: Path, next_hop: Port, tuning: Tuning) -> None:
        if not (PROGRAM.is_file() and MACROS.is_dir()):
            raise HarnessError(f"{PROGRAM} or {MACROS} is missing; ./run test unpacks them")
        super().__init__(folder)
        self._local = Port()
        self.has_gate = tuning.gate
        self._daemons: dict[str, subprocess.Popen[bytes]] = {}

        for name in QUEUES:
            (folder / name).mkdir(0o700, parents=True)
        (folder / "cf").symlink_to(MACROS)
        shutil.copyfile(PROGRAM, folder / "sendmail")  # LD_PRELOAD is ignored for a set-group-ID program
        (folder / "sendmail").chmod(0o700)
        self._make("cc", "-shared", "-fPIC", f'-DHOSTNAME="{hostname}"', f'-DLOG="{folder}/maillog"',
                   "-o", "preload.so", str(Path(__file__).with_name("sendmail_preload.c")))
        self._write("service.switch", "hosts files\naliases files\n")
        self._write("Sendmail.conf", f"pwcheck_method: saslauthd\nsaslauthd_path: {folder}/saslauthd\n")
        self._write("maillog", "")
        for name, text in self._configurations(hostname, milter, next_hop, tuning).items():
            self._write(f"{name}.mc", text)
            self._write(f"{name}.cf", self._make("m4", "-D_CF_DIR_=cf/", "-D_NO_MAKEINFO_", f"{name}.mc"))
        self._saslauthd = Saslauthd(folder / "saslauthd")

    def start(self) -> None:
        if self.has_gate:
            self._start("gate")
        self._start("sendmail")

    @contextmanager
    def stopped(self, daemon: str) -> Iterator[None]:
        """`daemon` is "sendmail" or "gate"."""
        self._stop(daemon)
        try:
            wait_until(lambda: not self._last_port(daemon).is_listening(), self.log)
            yield
        finally:
            self._start(daemon)

    def close(self) -> None:
        for daemon in list(self._daemons):
            self._stop(daemon)
        self._saslauthd.close()
        self._local.close()
        super().close()

    def sendmail(self, sender: str, recipients: Sequence[str], message: bytes) -> None:
        # -oee: as in Postfix, a refusal comes back as mail, and the exit status is 0.
        subprocess.run(self.command("submit", "-oee", "-i", "-f", sender, "--", *recipients),
                       env=self.environment(), input=message, check=True, timeout=PATIENCE)

    def retry_local_mail(self) -> None:
        subprocess.run(self.command("submit", "-q"), env=self.environment(), check=True, timeout=PATIENCE)

    def flush(self) -> None:
        for daemon in self._daemons:
            self.run_queue(daemon)

    def run_queue(self, daemon: str, *options: str) -> None:
        # The exit status is ignored: it is that of the last failed delivery.
        subprocess.run(self.command(daemon, *options, "-qf"), env=self.environment(), timeout=PATIENCE)

    def queued(self, queue: str = "queue") -> list[str]:
        """The IDs of the messages in one of QUEUES."""
        return [name[2:] for name in os.listdir(self.folder / queue) if name.startswith("qf")]

    def command(self, configuration: str, *arguments: str) -> list[str]:
        return [str(self.folder / "sendmail"), "-C", f"{self.folder}/{configuration}.cf", *arguments]

    def environment(self) -> dict[str, str]:
        return {"LD_PRELOAD": str(self.folder / "preload.so")}

    def _configurations(self, hostname: str, milter: Path, next_hop: Port, tuning: Tuning) -> dict[str, str]:
        def private(name: str) -> str:
            return PRIVATE_MC.format(name=name, hostname=hostname, folder=self.folder, uid=os.getuid(),
                                     gid=os.getgid())

        def moved(lines: str) -> str:
            """With this site's ports, files and time-out."""
            ports = {"25": self.inbound, "587": self.submission, "10025": self._local, "10026": self.reinject,
                     "10027": self.reinject_inbound, "10028": self.gate}
            lines = re.sub(r"(Port=(25|587))(, M=Ea)?", r"Addr=127.0.0.1, \1", lines)
            lines = re.sub(r"(Port=|\] )(\d+)", lambda found: f"{found[1]}{ports[found[2]].number}", lines)
            return (lines.replace(":60s", f":{tuning.milter_timeout or 60}s")
                    .replace("/run/sealgate/milter.sock", str(milter))
                    .replace("/run/sendmail-gate.pid", f"{self.folder}/gate.pid")
                    .replace("/var/spool/mqueue-gate", f"{self.folder}/gate-queue"))

        routes = ROUTES_MC.format(next_hop=next_hop.number)
        files = {"submit": private("submit") + SUBMIT_MC.format(folder=self.folder, local=self._local.number)}
        settings, mailers = moved(WITHOUT_GATE_MC) + routes, ""
        if tuning.gate:
            told = lines_of_init()
            settings, mailers = moved(told.settings), moved(told.mailers)
            _debian, gate = told.gate.split("FEATURE(`use_cw_file')\n")
            above, below = re.split(r"dnl Put your routes here.*", moved(gate))
            files["gate"] = private("gate") + above + routes + tuning.sendmail_gate + below
        files["sendmail"] = private("sendmail") + SENDMAIL_MC.format(
            folder=self.folder, settings=with_dkim(settings, tuning.dkim) if tuning.dkim else settings,
            further=tuning.sendmail, mailers=mailers)
        return files

    def _last_port(self, daemon: str) -> Port:
        return self.gate if daemon == "gate" else self.reinject_inbound

    def _start(self, daemon: str) -> None:
        with open(self.folder / "maillog", "ab") as log:
            self._daemons[daemon] = subprocess.Popen(
                self.command(daemon, "-bD"), env=self.environment(), stdin=subprocess.DEVNULL,
                stdout=log, stderr=log, start_new_session=True)
        self._wait_until_listening(self._daemons[daemon], self._last_port(daemon))

    def _stop(self, daemon: str) -> None:
        process = self._daemons.pop(daemon)
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGTERM)
        process.wait(PATIENCE)

    def _write(self, name: str, text: str) -> None:
        (self.folder / name).write_text(text)
        (self.folder / name).chmod(0o600)  # Sendmail refuses files that others can write

    def _make(self, *command: str) -> str:
        made = subprocess.run(command, cwd=self.folder, capture_output=True, text=True, timeout=PATIENCE)
        if made.returncode != 0:
            raise HarnessError(f"{' '.join(command)} failed:\n{made.stderr}")
        return made.stdout

    def _is_empty(self) -> bool:
        return not any(self.queued(queue) for queue in QUEUES)
