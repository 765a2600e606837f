"""A private Sendmail. It runs as the caller, with sendmail_preload.c preloaded."""

import os
import shutil
import signal
import subprocess
from contextlib import suppress
from pathlib import Path
from typing import Sequence

from tests.rig.environment import BUILD, PATIENCE, HarnessError, Port
from tests.rig.mta.interface import Mta, Tuning
from tests.rig.mta.saslauthd import Saslauthd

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
define(`confPID_FILE', `{folder}/pid')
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

SENDMAIL_MC = """\
define(`QUEUE_DIR', `{folder}/queue')
define(`ALIAS_FILE', `')
define(`confFORWARD_PATH', `')
define(`LOCAL_MAILER_PATH', `/bin/false')
define(`SMART_HOST', `esmtp:[127.0.0.1]')
define(`ESMTP_MAILER_ARGS', `TCP $h {next_hop}')
define(`confAUTH_MECHANISMS', `PLAIN')
FEATURE(`accept_unresolvable_domains')
FEATURE(`promiscuous_relay')

MAIL_FILTER(`sealgate', `S=unix:{milter}, F=T, T=S:{timeout}s;R:{timeout}s;E:10m')
{dkim}
FEATURE(`no_default_msa')
DAEMON_OPTIONS(`Name=MTA, Addr=127.0.0.1, Port={inbound}, InputMailFilters={verifying}sealgate')
DAEMON_OPTIONS(`Name=ORIGINATING, Addr=127.0.0.1, Port={submission}, InputMailFilters=sealgate{signing}')
DAEMON_OPTIONS(`Name=ORIGINATING, Addr=127.0.0.1, Port={local}, InputMailFilters=sealgate{signing}')
DAEMON_OPTIONS(`Name=REINJECT, Addr=127.0.0.1, Port={reinject}{signing_copies}')
DAEMON_OPTIONS(`Name=REINJECT-INBOUND, Addr=127.0.0.1, Port={reinject_inbound}')
define(`confMILTER_LOG_LEVEL', `8')
define(`confMAX_MIME_HEADER_LENGTH', `0/0')
define(`confPRIVACY_FLAGS', `nobodyreturn')

{further}
MAILER(`local')
MAILER(`smtp')
LOCAL_CONFIG
ESASL_CONF_PATH={folder}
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

QUEUES = ("client-queue", "queue")  # in the order in which a mail moves through them


class Sendmail(Mta):
    name = "sendmail"

    def __init__(self, folder: Path, hostname: str, milter: Path, next_hop: Port, tuning: Tuning) -> None:
        if not (PROGRAM.is_file() and MACROS.is_dir()):
            raise HarnessError(f"{PROGRAM} or {MACROS} is missing; ./run test unpacks them")
        super().__init__(folder)
        self._local = Port()
        self._process: subprocess.Popen[bytes] | None = None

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
        dkim = {"dkim": f"MAIL_FILTER(`opendkim', `S=unix:{tuning.dkim}, F=T')", "verifying": "opendkim;",
                "signing": ";opendkim", "signing_copies": ", InputMailFilters=opendkim"}
        for name, template in (("sendmail", SENDMAIL_MC), ("submit", SUBMIT_MC)):
            self._write(f"{name}.mc", (PRIVATE_MC + template).format(
                hostname=hostname, folder=folder, uid=os.getuid(), gid=os.getgid(), milter=milter,
                timeout=tuning.milter_timeout or 60, further=tuning.sendmail, next_hop=next_hop.number,
                inbound=self.inbound.number, submission=self.submission.number, local=self._local.number,
                reinject=self.reinject.number, reinject_inbound=self.reinject_inbound.number,
                **(dkim if tuning.dkim else dict.fromkeys(dkim, ""))))
            self._write(f"{name}.cf", self._make("m4", "-D_CF_DIR_=cf/", "-D_NO_MAKEINFO_", f"{name}.mc"))
        self._saslauthd = Saslauthd(folder / "saslauthd")

    def start(self) -> None:
        with open(self.folder / "maillog", "ab") as log:
            self._process = subprocess.Popen(
                self.command("sendmail", "-bD"), env=self.environment(), stdin=subprocess.DEVNULL,
                stdout=log, stderr=log, start_new_session=True)
        self._wait_until_listening(self._process)

    def close(self) -> None:
        if self._process:
            with suppress(ProcessLookupError):
                os.killpg(self._process.pid, signal.SIGTERM)
            self._process.wait(PATIENCE)
        self._saslauthd.close()
        self._local.close()
        super().close()

    def sendmail(self, sender: str, recipients: Sequence[str], message: bytes) -> None:
        # -oee: as in Postfix, a refusal comes back as mail, and the exit status is 0.
        subprocess.run(self.command("submit", "-oee", "-i", "-f", sender, "--", *recipients),
                       env=self.environment(), input=message, check=True, timeout=PATIENCE)

    def retry_local_mail(self) -> None:
        subprocess.run(self.command("submit", "-q"), env=self.environment(), check=True, timeout=PATIENCE)

    def command(self, configuration: str, *arguments: str) -> list[str]:
        return [str(self.folder / "sendmail"), "-C", f"{self.folder}/{configuration}.cf", *arguments]

    def environment(self) -> dict[str, str]:
        return {"LD_PRELOAD": str(self.folder / "preload.so")}

    def _write(self, name: str, text: str) -> None:
        (self.folder / name).write_text(text)
        (self.folder / name).chmod(0o600)  # Sendmail refuses files that others can write

    def _make(self, *command: str) -> str:
        made = subprocess.run(command, cwd=self.folder, capture_output=True, text=True, timeout=PATIENCE)
        if made.returncode != 0:
            raise HarnessError(f"{' '.join(command)} failed:\n{made.stderr}")
        return made.stdout

    def _is_empty(self) -> bool:
        return not any(name.startswith("qf") for queue in QUEUES for name in os.listdir(self.folder / queue))
