"""Looks into the MTA's quarantine, and releases its mail with the commands that the manual gives."""

import subprocess

from tests.rig.environment import PATIENCE
from tests.rig.mta.interface import Mta
from tests.rig.mta.postfix import Postfix
from tests.rig.mta.sendmail import Sendmail


def count(mta: Mta) -> int:
    pattern = "queue/hold/**/*" if isinstance(mta, Postfix) else "queue/hf*"
    return sum(path.is_file() for path in mta.folder.glob(pattern))


def release(mta: Mta) -> None:
    if isinstance(mta, Postfix):
        environment = mta._environment()
        commands = [[*mta._command("usr/sbin/postsuper"), "-H", "ALL"],
                    [*mta._command("usr/sbin/postqueue"), "-f"]]
    else:
        assert isinstance(mta, Sendmail)
        environment = mta.environment()
        commands = [mta.command("sendmail", "-qQ", "-Q"), mta.command("sendmail", "-q")]
    for command in commands:
        subprocess.run(command, env=environment, check=True, capture_output=True, timeout=PATIENCE)
