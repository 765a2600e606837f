"""Lends the end-to-end fixtures to the tests of this folder."""

from tests.e2e.conftest import *  # noqa: F401,F403
