"""Writes a sealgate policy with its folders, and runs the milter with it."""

import shutil
import signal
import subprocess
from pathlib import Path
from typing import Iterable, Mapping, Sequence

from tests.rig.environment import PATIENCE, SEALGATE, HarnessError, wait_until
from tests.rig.pki.certificates import Identity


def write_policy(folder: Path, domain: str, sections: str = "", identities: Sequence[Identity] = (),
                 peers: Sequence[Identity] = (), trust: Iterable[Path] | None = None,
                 settings: Mapping[str, object] = {}) -> Path:
    """Fills `folder` and returns the policy file.

    `trust` defaults to the roots of the identities and peers. `settings` add to [gateway]; None removes one.
    """
    contents = {
        "identities": [path for each in identities for path in (each.key, each.cert)],
        "peers": [each.cert for each in peers],
        "trust": sorted({each.root for each in (*identities, *peers)} if trust is None else trust),
    }
    for name, paths in contents.items():
        (folder / name).mkdir(parents=True)
        for number, path in enumerate(paths):
            shutil.copy(path, folder / name / f"{number}-{path.name}")

    gateway: dict[str, object] = {
        "socket": f"unix:{folder}/milter.sock", "hostname": f"mx.{domain}", "local_domains": domain,
        "state": "state", "revocation": "off", **{name: name for name in contents}, **settings}
    lines = [f"{key} = {value}" for key, value in gateway.items() if value is not None]
    policy = folder / "sealgate.conf"
    policy.write_text("\n".join(["[gateway]", *lines, "", sections, ""]), encoding="utf-8")
    return policy


class Milter:
    def __init__(self, policy: Path, launcher: Sequence[str | Path] = ()) -> None:
        """`launcher` is a command that ends by executing its further arguments."""
        self.policy = policy
        self._log = policy.with_name("milter.log")
        with open(self._log, "wb") as log:
            self.process = subprocess.Popen([*launcher, SEALGATE, "milter", "-c", policy], stdout=log,
                                            stderr=log, stdin=subprocess.DEVNULL, start_new_session=True)

    def log(self) -> str:
        return self._log.read_text(encoding="utf-8", errors="replace")

    def wait_for(self, text: str) -> str:
        """Returns the first line of the log that holds `text`."""
        def failure() -> str:
            return f"sealgate did not log {text!r}:\n{self.log()}"

        wait_until(lambda: text in self.log() or self.process.poll() is not None, failure)
        for line in self.log().splitlines():
            if text in line:
                return line
        raise HarnessError(failure())

    def edit_policy(self, old: str, new: str) -> None:
        """Replaces text in the policy file. The milter reads it at the next reload."""
        text = self.policy.read_text()
        if old not in text:
            raise HarnessError(f"the policy does not contain {old!r}")
        self.policy.write_text(text.replace(old, new))

    def reload(self, outcome: str = "reloaded") -> None:
        """Reloads the policy, and returns when the log has a new line with `outcome`."""
        before = self.log().count(outcome)
        self.process.send_signal(signal.SIGUSR1)
        wait_until(lambda: self.log().count(outcome) > before or self.process.poll() is not None, self.log)
        if self.log().count(outcome) == before:
            raise HarnessError(f"sealgate ended in a reload:\n{self.log()}")

    def close(self) -> None:
        """Stops the milter.

        Raises an error unless it exits with 0, because sanitizers report errors that way.
        """
        self.process.terminate()
        try:
            self.process.wait(PATIENCE)
        finally:
            self.process.kill()
        if self.process.returncode != 0:
            raise HarnessError(f"sealgate ended with {self.process.returncode}:\n{self.log()}")
