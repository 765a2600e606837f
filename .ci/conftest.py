"""Lends the end-to-end fixtures to the tests of this folder."""

from tests.e2e.conftest import authority, peer, person, site_a, site_b, sites  # noqa: F401
