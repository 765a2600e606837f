"""Gives the tests of this folder the shared fixtures."""

from tests.rig.fixtures import *  # noqa: F401,F403
