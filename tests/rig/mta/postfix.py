"""A private Postfix.

It runs under fakeroot, also for root. So it needs no account of its own and no file in /etc, and its
daemons keep the caller's access to the checkout.
"""

import os
import re
import signal
import socket
import subprocess
from pathlib import Path
from typing import Sequence

from tests.rig.environment import PATIENCE, POSTFIX, HarnessError, Port, wait_until
from tests.rig.mta.interface import Mta, Tuning

MAIN_CF = """\
compatibility_level = 3.6
myhostname = {hostname}
myorigin = $mydomain
mail_owner = daemon
setgid_group = mail
daemon_directory = {folder}/root/usr/lib/postfix/sbin
command_directory = {folder}/root/usr/sbin
shlib_directory = {folder}/root/usr/lib/postfix
meta_directory = {folder}
queue_directory = {folder}/queue
data_directory = {folder}/data
maillog_file = {folder}/maillog
maillog_file_prefixes = {folder}
import_environment = MAIL_CONFIG TZ LANG=C LD_PRELOAD LD_LIBRARY_PATH FAKEROOTKEY FAKEROOTDONTTRYCHOWN
export_environment = $import_environment

inet_interfaces = 127.0.0.1
inet_protocols = ipv4
mynetworks = 127.0.0.0/8
mydestination =
alias_maps =
local_recipient_maps =
local_header_rewrite_clients =
relayhost = [127.0.0.1]:{next_hop}
smtp_dns_support_level = disabled
smtp_connection_cache_on_demand = no
smtpd_peername_lookup = no
smtpd_authorized_xclient_hosts = 127.0.0.1
smtpd_authorized_xforward_hosts = 127.0.0.1
smtpd_error_sleep_time = 0
in_flow_delay = 0
message_size_limit = 0

smtpd_milters = unix:{milter} {dkim}
non_smtpd_milters = $smtpd_milters
milter_default_action = tempfail
bounce_size_limit = 1
milter_command_timeout = {command_timeout}s
milter_content_timeout = {content_timeout}s
"""

MASTER_CF = """\
{submission} inet n - n - - smtpd -o milter_macro_daemon_name=ORIGINATING
{inbound}    inet n - n - - smtpd -o {{ smtpd_milters = {dkim} unix:{milter} }}
{reinject}   inet n - n - 0 smtpd -o smtpd_milters={dkim} {copies}
{reinject_inbound} inet n - n - 0 smtpd -o smtpd_milters= {copies}
pickup   unix       n - n 60  1 pickup -o cleanup_service_name=local-cleanup
local-cleanup unix  n - n -   0 cleanup -o milter_macro_daemon_name=ORIGINATING
cleanup  unix       n - n -   0 cleanup
qmgr     unix       n - n 300 1 qmgr
rewrite  unix       - - n -   - trivial-rewrite
bounce   unix       - - n -   0 bounce
defer    unix       - - n -   0 bounce
trace    unix       - - n -   0 bounce
flush    unix       n - n -   0 flush
smtp     unix       - - n -   - smtp
error    unix       - - n -   - error
retry    unix       - - n -   - error
proxymap unix       - - n -   - proxymap
postlog  unix-dgram n - n -   1 postlogd
"""

GATE_MAIN_CF = """\
sealgate_route = regexp:{{/^X-Sealgate-Route: *(.+)/ FILTER $$1}}
milter_header_checks = $sealgate_route
milter_macro_defaults = {sealgate_filter=$content_filter} {sealgate_checks=$milter_header_checks}
"""

GATE_MASTER_CF = """\
qmgr unix n - n 300 1 qmgr -o rewrite_service_name=gate-rewrite
gate-rewrite unix - - n - - trivial-rewrite -o transport_maps= -o sender_dependent_default_transport_maps=
  -o default_transport=gate:{to_gate} -o relay_transport=gate:{to_gate}
  -o local_transport=gate-direct:{to_gate} -o virtual_transport=gate-direct:{to_gate}
gate unix - - n - - smtp {gate_client}
gate-direct unix - - n - - smtp {gate_client} -o smtp_generic_maps=
gate-cleanup unix n - n - 0 cleanup -o milter_header_checks=$sealgate_route -o header_checks=$sealgate_route
  -o mime_header_checks= -o nested_header_checks= -o body_checks=
{gate} inet n - n - - smtpd -o milter_macro_daemon_name=GATE -o smtpd_milters=unix:{milter}
  -o milter_default_action=tempfail -o cleanup_service_name=gate-cleanup -o content_filter=retry:4.3.5
  -o smtpd_client_restrictions= -o smtpd_sender_restrictions= -o smtpd_recipient_restrictions=
  -o receive_override_options=no_address_mappings,no_unknown_recipient_checks,no_header_body_checks
"""
GATE_CLIENT = ("-o smtp_send_xforward_command=yes -o disable_mime_output_conversion=yes "
               "-o smtp_line_length_limit=0 -o smtp_fallback_relay=")
GATE_COPIES = ("-o cleanup_service_name=gate-cleanup "
               "-o receive_override_options=no_address_mappings,no_unknown_recipient_checks")

# In the order in which a mail moves through them.
QUEUES = ("maildrop", "incoming", "active", "deferred")
OTHER_FOLDERS = ("bounce", "corrupt", "defer", "flush", "hold", "pid", "private", "public", "saved", "trace")


def last_settings(text: str) -> str:
    """Keeps only the last value of each parameter.

    Every daemon warns about a repeated parameter when it starts. postlogd writes that warning to its own
    socket, and blocks forever if the other daemons' warnings have filled the socket.
    """
    lines = {line.partition("=")[0].strip(): line for line in text.splitlines() if line}
    return "".join(f"{line}\n" for line in lines.values())


def last_services(text: str) -> str:
    """Keeps only the last entry of master.cf for each service."""
    entries = {tuple(entry.split()[:2]): entry for entry in re.split(r"\n(?=\S)", text.strip())}
    return "".join(f"{entry}\n" for entry in entries.values())


class Postfix(Mta):
    name = "postfix"

    def __init__(self, folder: Path, hostname: str, milter: Path, next_hop: Port, tuning: Tuning) -> None:
        if not POSTFIX.is_dir():
            raise HarnessError(f"{POSTFIX} is missing; ./run demo and ./run test unpack it")
        super().__init__(folder)
        self._process: subprocess.Popen[bytes] | None = None

        for name in QUEUES + OTHER_FOLDERS:
            (folder / "queue" / name).mkdir(parents=True)
        (folder / "data").mkdir()
        (folder / "root").symlink_to(POSTFIX)  # main.cf cannot quote the checkout's path
        dkim = f"unix:{tuning.dkim}" if tuning.dkim else ""
        usual = MAIN_CF.format(
            hostname=hostname, folder=folder, milter=milter, dkim=dkim, next_hop=next_hop.number,
            command_timeout=tuning.milter_timeout or 30, content_timeout=tuning.milter_timeout or 300)
        self.has_gate = tuning.gate
        self._write("main.cf", last_settings(usual + (GATE_MAIN_CF if tuning.gate else "") + tuning.postfix))
        services = MASTER_CF + (GATE_MASTER_CF if tuning.gate else "") + tuning.master
        self._write("master.cf", last_services(services.format(
            submission=self.submission, inbound=self.inbound, reinject=self.reinject,
            reinject_inbound=self.reinject_inbound, milter=milter, dkim=dkim, gate=self.gate,
            to_gate=f"[127.0.0.1]:{self.gate.number}", gate_client=GATE_CLIENT,
            copies=GATE_COPIES if tuning.gate else "")))
        self._write("dynamicmaps.cf", "")
        self._write("maillog", "")

    def start(self) -> None:
        with open(self.folder / "maillog", "ab") as log:
            self._process = subprocess.Popen(
                self._command("usr/lib/postfix/sbin/master"), env=self._environment(),
                stdin=subprocess.DEVNULL, stdout=log, stderr=log, start_new_session=True)
        self._wait_until_listening(self._process)
        wait_until(lambda: not self.has_gate or self.gate.is_listening(), self.log)

    def close(self) -> None:
        self._stop()
        super().close()

    def restart(self) -> None:
        self._stop()
        (self.folder / "queue/pid/master.pid").unlink()
        self.start()

    def sendmail(self, sender: str, recipients: Sequence[str], message: bytes) -> None:
        subprocess.run([*self._command("usr/sbin/sendmail"), "-i", "-f", sender, "--", *recipients],
                       env=self._environment(), input=message, check=True, timeout=PATIENCE)

    def retry_local_mail(self) -> None:
        self.run("postkick", "public", "pickup", "W")

    def flush(self) -> None:
        # As postqueue -f does: forget failures, include all mail, and scan the deferred queue.
        with socket.socket(socket.AF_UNIX) as manager:
            manager.connect(str(self.folder / "queue/public/qmgr"))
            manager.sendall(b"FAD")

    def run(self, program: str, *arguments: str) -> None:
        """Runs one of Postfix's commands, such as postsuper."""
        if program == "postsuper" and "-d" in arguments:
            self._keep_inodes()
        subprocess.run([*self._command(f"usr/sbin/{program}"), *arguments], env=self._environment(),
                       check=True, timeout=PATIENCE)

    def queued(self, queue: str) -> list[str]:
        """The IDs of the messages in one queue, such as "hold"."""
        return [name for _, _, files in os.walk(self.folder / "queue" / queue) for name in files]

    def _stop(self) -> None:
        if self._process:
            process = self._process
            wait_until(lambda: process.poll() is not None or self._master_pid(), self.log)
            if process.poll() is None:
                os.kill(self._master_pid(), signal.SIGTERM)  # the master ends its daemons
            process.wait(PATIENCE)
            # An smtpd may run for a moment after the master has ended. It still holds its port, and would get
            # clients.
            wait_until(lambda: not any(port.is_listening() for port in self._ports), self.log)

    def _write(self, name: str, text: str) -> None:
        (self.folder / name).write_text(text)
        os.utime(self.folder / name, (0, 0))  # Postfix waits if main.cf has just changed

    def _keep_inodes(self) -> None:
        """The daemons' fakeroot remembers the mode of a file that another program deletes. A new queue file
        with that inode would look complete too early, and the queue manager would drop it as corrupt."""
        kept = self.folder / "deleted"
        kept.mkdir(exist_ok=True)
        for queue in "deferred", "hold":
            for path in (self.folder / "queue" / queue).rglob("*"):
                if path.is_file() and not (kept / path.name).exists():
                    os.link(path, kept / path.name)

    def _command(self, program: str) -> list[str]:
        return ["fakeroot", "--", str(self.folder / "root" / program)]

    def _environment(self) -> dict[str, str]:
        return {"PATH": "/usr/bin:/bin", "MAIL_CONFIG": str(self.folder), "FAKEROOTDONTTRYCHOWN": "1",
                "LD_LIBRARY_PATH": str(self.folder / "root/usr/lib/postfix")}

    def _master_pid(self) -> int:
        path = self.folder / "queue/pid/master.pid"
        return int(path.read_text().strip() or 0) if path.exists() else 0

    def _is_empty(self) -> bool:
        return not any(map(self.queued, QUEUES))
