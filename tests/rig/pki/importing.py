"""Helpers for the tests of `cert import`."""

import json
import shutil

from tests.rig.command import run
from tests.rig.pki.key_containers import tool


def imported(gateway, *arguments, **options):
    """Runs `cert import`, and returns its exit status, output and warnings."""
    done = run("cert", "import", "-c", gateway.policy, *arguments, **options)
    return done.returncode, done.stdout.decode(), done.stderr.decode()


def listed(gateway, role):
    """The addresses of each certificate in this role, sorted."""
    return sorted(" ".join(each["used_for"])
                  for each in json.loads(gateway.cert("list", "--json"))["certificates"]
                  if each["role"] == role)


def apart(path, folder, name=None):
    """A copy of the file, so that its key is not beside it."""
    folder.mkdir(parents=True, exist_ok=True)
    return folder.joinpath(shutil.copy(path, folder / (name or path.name)))


def pkcs7(*certs, form="DER"):
    return tool("crl2pkcs7", "-nocrl", "-outform", form,
                *(word for cert in certs for word in ("-certfile", cert)))
