import shutil
import subprocess

import pytest

from tests.rig.environment import ROOT
from tests.rig.package_box import BOX, PATIENCE, Box


@pytest.fixture
def new_box(tmp_path):
    """Boots a fresh container, which has the package in /var/cache/sealgate.deb."""
    [package] = ROOT.glob("build/package/sealgate_*.deb")
    boxes = []

    def boot():
        box = Box(tmp_path / f"box{len(boxes)}")
        subprocess.run([BOX, "boot", (ROOT / "build/box").resolve(), box.folder], check=True,
                       timeout=PATIENCE)
        boxes.append(box)
        shutil.copy(package, box.folder / "root/var/cache/sealgate.deb")
        return box

    yield boot
    for box in boxes:
        print(box.attempt("journalctl --no-pager --lines=60").stdout)  # shown if the test has failed
        subprocess.run([BOX, "stop", box.folder], check=True, timeout=PATIENCE)


@pytest.fixture
def box(new_box):
    return new_box()
