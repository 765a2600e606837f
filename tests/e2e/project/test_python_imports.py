"""No Python file imports a test, and the rig imports nothing from the programs that use it."""

import ast
from pathlib import PurePath

import pytest

from tests.rig.environment import ROOT

FOLDERS = (".ci", "bench", "demo", "dist", "tests")
SHARED = (["tests", "rig"], ["tests", "peers"])


def imported_names(path, source):
    """Each imported name as a list of its parts. A relative import is made absolute."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            package = path.parts[:-node.level] if node.level else ()
            module = node.module.split(".") if node.module else []
            yield from ([*package, *module, alias.name] for alias in node.names)


def is_forbidden(path, name):
    if name[:2] == ["tests", "e2e"] or any(part.startswith("test_") or part == "conftest" for part in name):
        return True
    is_shared = list(path.parts[:2]) in SHARED
    return is_shared and name[0] in FOLDERS and name[:2] not in SHARED


def forbidden_imports(path, source):
    return [f"{path}: {'.'.join(name)}" for name in imported_names(path, source) if is_forbidden(path, name)]


def test_no_file_has_a_forbidden_import():
    files = [file for folder in FOLDERS for file in (ROOT / folder).rglob("*.py")]
    found = [each for file in files for each in forbidden_imports(file.relative_to(ROOT), file.read_text())]

    assert ROOT / "tests/rig/environment.py" in files
    assert found == [], "move what is shared into tests/rig/"


@pytest.mark.parametrize("path, source", [
    ("tests/e2e/cli/test_a.py", "from tests.e2e.daemon.test_b import helper"),
    ("tests/e2e/cli/test_a.py", "from . import helper"),
    ("tests/e2e/cli/test_a.py", "import test_b"),
    ("tests/fuzz/seeds.py", "from tests import e2e"),
    ("tests/fuzz/seeds.py", "from tests.races import test_races as races"),
    (".ci/conftest.py", "from tests.races.conftest import *"),
    ("tests/rig/gateway.py", "import demo"),
    ("tests/rig/gateway.py", "from ..faults import relay"),
    ("tests/rig/mta/site.py", "def late():\n    from bench.report import Row"),
])
def test_forbidden_import_is_noticed(path, source):
    assert forbidden_imports(PurePath(path), source)
