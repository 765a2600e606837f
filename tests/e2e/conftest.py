"""Chooses the tests that run, by the environment variables MTA and THIN.

The MTA is Postfix by default. With MTA=sendmail it is Sendmail, and only the tests that go through an MTA
run: those that use a site's fixture, and those marked `mta`. A test marked `mta("postfix")` runs only on
Postfix.
"""

import collections
import os

from tests.peers.gost import HAS_ENGINE
from tests.rig.fixtures import *  # noqa: F401,F403
from tests.rig.mta.site import MTA


def pytest_terminal_summary(terminalreporter):
    if not HAS_ENGINE:
        terminalreporter.write_line("This system has no gost engine: tests marked gost_engine are left out")


def belongs_to_this_pass(item):
    if item.get_closest_marker("gost_engine") and not HAS_ENGINE:
        return False
    marker = item.get_closest_marker("mta")
    if marker:
        return not marker.args or MTA in marker.args
    return MTA == "postfix" or "sites" in item.fixturenames or hasattr(item.module, "open_site")


def pytest_collection_modifyitems(items):
    """With THIN=N, every test function runs, but only with every Nth of its parameter sets."""
    seen, kept = collections.Counter(), []
    for item in filter(belongs_to_this_pass, items):
        if seen[item.function] % int(os.environ.get("THIN", 1)) == 0:
            kept.append(item)
        seen[item.function] += 1
    items[:] = kept
