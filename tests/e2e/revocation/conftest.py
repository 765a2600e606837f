"""The CA and the gateway policy that the revocation tests share."""

import tempfile
from pathlib import Path

import pytest

from tests.rig.gateway import write_policy
from tests.rig.pki.revocation_ca import RevokingCa
from tests.rig.pki.revocation_checks import HARD


@pytest.fixture
def ca(server, authority, tmp_path):
    return RevokingCa(tmp_path, server, authority())


@pytest.fixture
def gateway(tmp_path):
    """gateway(SECTIONS, ...) returns a new policy, by default with revocation = hard."""
    return lambda sections="", settings=HARD, **keys: write_policy(
        Path(tempfile.mkdtemp(dir=tmp_path)), "a.example", sections, settings=settings, **keys)
