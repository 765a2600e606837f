"""docs/reference/conformance.md may cite only tests that exist and run."""

import re

from tests.rig.environment import ROOT

STATUSES = ("met", "departs", "not implemented")


def rows():
    """The rows of every table of requirements; each ends in its status and its tests."""
    lines = (ROOT / "docs/reference/conformance.md").read_text().splitlines()
    cells = [[cell.strip() for cell in line.strip("|").split("|")] for line in lines if line.startswith("|")]
    return [row for row in cells if len(row) >= 4 and row[-2] not in ("Status", "---")]


def exists(file, name):
    paths = list((ROOT / "tests").rglob(file))
    if len(paths) != 1:
        return False
    text = paths[0].read_text()
    if file.endswith(".py"):
        return f"\ndef {name}(" in text
    registered = f"({name.removeprefix('test_')})" in text or len(re.findall(rf"\b{name}\b", text)) > 1
    return f"void {name}(" in text and registered


def test_every_cited_test_exists():
    cited = re.findall(r"`([^`]*)::([^`]*)`", (ROOT / "docs/reference/conformance.md").read_text())

    assert cited
    assert [f"{file}::{name}" for file, name in cited if not exists(file, name)] == []


def test_names_that_are_no_tests_are_noticed():
    assert not exists("test_conformance_table.py", "test_every_cited")
    assert not exists("test_property.c", "test_absent")
    assert not exists("absent.py", "test_every_cited_test_exists")


def test_every_row_has_a_status_and_every_met_one_a_test():
    assert rows()
    assert [row for row in rows() if not row[-2].startswith(STATUSES)] == []
    assert [row for row in rows() if row[-2].startswith("met") and "::" not in row[-1]] == []
