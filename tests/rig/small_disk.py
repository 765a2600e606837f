"""A small disk for the milter's spool, which can be filled."""

import os
import subprocess
from contextlib import suppress
from pathlib import Path

SIZE = 32 << 20


class Disk:
    """A tmpfs in its own mount namespace, reached through /proc. It ends with the process that holds it.

    If namespaces are not allowed, a normal folder is used, which fill() removes. Then `is_real` is false.
    """

    def __init__(self, folder: Path) -> None:
        folder.mkdir()
        self._holder = subprocess.Popen(
            ["unshare", "--map-root-user", "--mount", "sh", "-c",
             f'mount -t tmpfs -o size={SIZE},mode=700 spool "$0" && echo mounted && exec cat', folder],
            stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
        assert self._holder.stdout
        self.is_real = self._holder.stdout.readline() == b"mounted\n"
        self.path = Path(f"/proc/{self._holder.pid}/root{folder}") if self.is_real else folder

    def fill(self, room: int) -> None:
        """Leaves at most `room` bytes free."""
        if not self.is_real:
            with suppress(FileNotFoundError):
                self.path.rmdir()
            return
        state = os.statvfs(self.path)
        # The milter may take some of the space first.
        with open(self.path / "filler", "ab") as filler, suppress(OSError):
            os.posix_fallocate(filler.fileno(), filler.tell(), max(state.f_bavail * state.f_frsize - room, 1))

    def clear(self) -> None:
        if self.is_real:
            (self.path / "filler").unlink()
        else:
            self.path.mkdir()

    def close(self) -> None:
        self._holder.communicate()
