"""Installations for the tests of `sealgate check --postfix`. A test changes only its own copy."""

import pytest

from tests.rig.postconf import Installation


@pytest.fixture(scope="module")
def connected(tmp_path_factory):
    return Installation.connected(tmp_path_factory.mktemp("connected"))


@pytest.fixture(scope="module")
def connected_without_gate(tmp_path_factory):
    return Installation.connected(tmp_path_factory.mktemp("gateless"), gate=False)


@pytest.fixture
def installation(connected, tmp_path):
    return connected.copy(tmp_path)
