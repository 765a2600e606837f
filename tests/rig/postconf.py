"""A folder of Postfix settings that the real postconf reads and edits, as it does for an administrator."""

import os
import re
import shutil
import subprocess
from pathlib import Path

from tests.rig.command import run
from tests.rig.environment import PATIENCE, POSTFIX


class Settings:
    def __init__(self, folder):
        self.folder = folder
        program = folder / "bin/postconf"
        program.parent.mkdir()
        program.write_text(f"#!/bin/sh\nLD_LIBRARY_PATH='{POSTFIX}/usr/lib/postfix' "
                           f"exec '{POSTFIX}/usr/sbin/postconf' \"$@\"\n")
        program.chmod(0o755)
        self.environment = os.environ | {"PATH": f"{program.parent}:/usr/bin:/bin",
                                         "MAIL_CONFIG": str(folder)}

    @classmethod
    def of_debian(cls, folder):
        """The settings of a new Debian installation, with the queue in the folder."""
        (folder / "queue/sealgate").mkdir(parents=True)
        shutil.copy(POSTFIX / "usr/share/postfix/master.cf.dist", folder / "master.cf")
        (folder / "main.cf").write_text(
            (POSTFIX / "usr/share/postfix/main.cf.debian").read_text()
            + f"myhostname = mx.a.example\nmynetworks = 127.0.0.0/8 [::1]/128\nmail_owner = no-such-user\n"
              f"queue_directory = {folder}/queue\ninet_protocols = ipv4\n")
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
