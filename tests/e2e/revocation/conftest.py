import tempfile
from pathlib import Path

import pytest

from demo.gateway import write_policy
from tests.e2e.revocation.asking import HARD
from tests.e2e.revoking import RevokingCa


@pytest.fixture
def ca(server, authority, tmp_path):
    return RevokingCa(tmp_path, server, authority())


@pytest.fixture
def gateway(tmp_path):
    """gateway(SECTIONS, ...) is a new policy, by default under hard."""
    return lambda sections="", settings=HARD, **keys: write_policy(
        Path(tempfile.mkdtemp(dir=tmp_path)), "a.example", sections, settings=settings, **keys)
