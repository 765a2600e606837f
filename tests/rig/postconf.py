"""A folder of Postfix settings that the real postconf reads and edits, as it does for an administrator."""

import os
import re
import shutil
import socket
import subprocess
from contextlib import closing
from pathlib import Path

from tests.rig.command import DONE, run
from tests.rig.environment import PATIENCE, POSTFIX

US, DKIM = "unix:sealgate/milter.sock", "unix:opendkim/opendkim.sock"
PORT_25, PORT_587 = "smtp/inet", "127.0.0.1:587/inet"
COPIES, INBOUND_COPIES, GATE = (f"127.0.0.1:{port}/inet" for port in (10026, 10027, 10028))


def service(address, *options):
    """The command that adds an SMTP server."""
    return f"postconf -M '{address}/inet={address} inet n - y - - smtpd -o {' -o '.join(options)}'\n"


def in_policy(line):
    """The command that adds a line to [gateway]."""
    return f"sed -i '/^.gateway/a {line}' etc/sealgate.conf\n"


ENTRY_PASS_ALONE = f"""
    sed -i '/^gate =/d' etc/sealgate.conf
    postconf -e smtpd_milters={US} non_smtpd_milters={US} bounce_size_limit=1
    postconf -M 'local-cleanup/unix=local-cleanup unix n - y - 0 cleanup' \\
        '{COPIES}=127.0.0.1:10026 inet n - y - 0 smtpd -o smtpd_milters=' \\
        '{INBOUND_COPIES}=127.0.0.1:10027 inet n - y - 0 smtpd -o smtpd_milters='
    {service("127.0.0.1:587", "milter_macro_daemon_name=ORIGINATING")}
    postconf -P pickup/unix/cleanup_service_name=local-cleanup \\
        local-cleanup/unix/milter_macro_daemon_name=ORIGINATING
"""


class Settings:
    def __init__(self, folder):
        self.folder = folder
        (folder / "bin").mkdir()
        # Unlike postconf, the two programs for tables need accounts that exist. So they get a main.cf of
        # their own.
        (folder / "bin/main.cf").write_text(
            "mail_owner = daemon\nsetgid_group = mail\ninet_protocols = ipv4\n"
            "compatibility_level = 3.6\nmyhostname = mx.a.example\n")
        os.utime(folder / "bin/main.cf", (0, 0))
        for program in (folder / "bin" / name for name in ("postconf", "postmap", "postalias")):
            own = "" if program.name == "postconf" else f"MAIL_CONFIG='{program.parent}' "
            program.write_text(f"#!/bin/sh\n{own}LD_LIBRARY_PATH='{POSTFIX}/usr/lib/postfix' "
                               f"exec '{POSTFIX}/usr/sbin/{program.name}' \"$@\"\n")
            program.chmod(0o755)
        self.environment = os.environ | {"PATH": f"{folder}/bin:/usr/bin:/bin",
                                         "MAIL_CONFIG": str(folder)}

    @classmethod
    def of_debian(cls, folder):
        """The settings of a new Debian installation, with the queue in the folder."""
        (folder / "queue/sealgate").mkdir(parents=True)
        shutil.copy(POSTFIX / "usr/share/postfix/master.cf.dist", folder / "master.cf")
        own = {"myhostname": "mx.a.example", "mynetworks": "127.0.0.0/8 [::1]/128",
               "mail_owner": "no-such-user", "queue_directory": folder / "queue", "inet_protocols": "ipv4"}
        stock = (POSTFIX / "usr/share/postfix/main.cf.debian").read_text().splitlines()
        lines = [line for line in stock if line.partition("=")[0].strip() not in own]
        lines += [f"{name} = {value}" for name, value in own.items()]
        (folder / "main.cf").write_text("\n".join(lines) + "\n")
        settings = cls(folder)
        settings.shell("true")
        return settings

    def shell(self, script):
        # postconf waits if a file has just changed.
        cool = 'cool() { touch -d @0 "$MAIL_CONFIG"/m*.cf; }; postconf() { command postconf "$@" && cool; }'
        done = subprocess.run(["bash", "-ec", f"{cool}\ncool\n{script}"], env=self.environment, text=True,
                              capture_output=True, timeout=PATIENCE, cwd=self.folder)
        assert done.returncode == 0, done.stderr
        return done.stdout

    def sealgate(self, *arguments):
        """The exit status, and all that it has printed."""
        done = run(*arguments, env=self.environment)
        return done.returncode, (done.stdout + done.stderr).decode()

    def follow(self, advice):
        """Runs the postconf lines in sealgate's advice, and sets the policy keys that the advice asks for."""
        for policy, key, value in re.findall(r"(?m)^    # in (\S+\.conf): (\w+) = (.*)", advice):
            text = re.sub(rf"(?m)^{key} =.*\n", "", Path(policy).read_text())
            Path(policy).write_text(text.replace("[gateway]\n", f"[gateway]\n{key} = {value}\n"))
        self.shell("\n".join(re.findall(r"(?m)^    (postconf .*)", advice)))


class Installation(Settings):
    """Debian's settings, connected to a policy."""

    @classmethod
    def connected(cls, folder, gate=True):
        """With the lines of `sealgate init`, or with the fewest lines that work without a gate."""
        new = cls.of_debian(folder)
        told = new.sealgate("init", "--domain", "a.example", "-c", new.policy)[1]
        if gate:
            new.follow(told)
        else:
            new.shell(ENTRY_PASS_ALONE)
        return new

    @property
    def policy(self):
        return self.folder / "etc/sealgate.conf"

    def copy(self, folder):
        """The same installation in another folder, where sealgate seems to run."""
        own = self.of_debian(folder)
        shutil.copytree(self.policy.parent, own.policy.parent)
        for name in ("main.cf", "master.cf", "etc/sealgate.conf"):
            text = (self.folder / name).read_text().replace(str(self.folder), str(folder))
            (folder / name).write_text(re.sub(r"(?m)^user = .*", "", text))
        own.shell("true")
        place = os.open(folder / "queue/sealgate", os.O_PATH)  # the whole path is too long for a socket
        with closing(socket.socket(socket.AF_UNIX)) as milter:
            milter.bind(f"/proc/self/fd/{place}/milter.sock")
        os.close(place)
        return own

    def check(self):
        return self.sealgate("check", "-c", self.policy, "--postfix")

    def assert_named_and_mended(self, kind, words, own_step=""):
        """The check has such a finding, and has none after its lines and the administrator's own step."""
        status, told = self.check()
        assert re.search(f"{kind}: .*{re.escape(words)}", told), told
        assert (status == DONE) == (kind == "warning"), told
        self.follow(told)
        self.shell(own_step)
        self.assert_sound(told)

    def assert_sound(self, earlier=""):
        status, told = self.check()
        assert status == DONE and told.count(f"{self.folder}: ok: 0 warnings") == 1, earlier + told
