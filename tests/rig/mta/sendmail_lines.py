"""Reads the settings for Sendmail from the output of `sealgate init`."""

import functools
import re
import subprocess
import tempfile
from typing import NamedTuple

from tests.rig.environment import PATIENCE, SEALGATE


class Lines(NamedTuple):
    settings: str  # for sendmail.mc, before its mailers
    mailers: str  # for the end of sendmail.mc
    submit: str
    gate: str
    gate_service: str


def lines_in(told: str) -> Lines:
    return Lines(*re.findall(r"(?ms)^-----\n(.*?)^-----$", told))


@functools.cache
def lines_of_init() -> Lines:
    """With the default ports and socket."""
    with tempfile.TemporaryDirectory() as folder:
        arguments = ["init", "--domain", "a.example", "--mta", "sendmail", "-c", f"{folder}/policy"]
        return lines_in(subprocess.check_output([SEALGATE, *arguments], text=True, timeout=PATIENCE))
