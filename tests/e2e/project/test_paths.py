"""The files and folders of this repository that pages and comments name exist."""

import re
from pathlib import Path

import pytest

from tests.layers import LAYERS
from tests.rig.environment import ROOT

FOLDERS = [*LAYERS, "bench", "debian", "dist", "docs", "tests"]
SUFFIXES = (".c", ".h", ".S", ".py", ".java", ".md", ".yml")

# A path that starts at the root, and ends in a slash or in the suffix of a source.
PATH = re.compile(rf"(?<![\w/.-])(?:{'|'.join(FOLDERS)})/(?:[\w-]+/)*"
                  rf"(?:[\w-]+(?:{'|'.join(map(re.escape, SUFFIXES))}))?(?![\w/*{{$-])")


def missing_paths(text):
    """A word in capitals, such as NAME, stands for a name that the reader chooses."""
    return [path for path in PATH.findall(text)
            if not re.search("[A-Z]{4}", path) and not (ROOT / path).exists()]


def test_every_path_in_pages_and_sources_exists():
    files = [*ROOT.glob("*.md"), ROOT / "run",
             *(file for folder in FOLDERS if folder != "debian" for file in (ROOT / folder).rglob("*")
               if file.suffix in SUFFIXES)]
    # The tests in this folder invent paths, to show that their checks can fail.
    texts = {str(file.relative_to(ROOT)): file.read_text(encoding="utf-8") for file in files
             if file.parent != Path(__file__).resolve().parent}

    assert PATH.search(texts["docs/internals/architecture.md"])
    assert [(name, path) for name, text in texts.items() for path in missing_paths(text)] == []


@pytest.mark.parametrize("text, missing", [
    ("/* See pki/cert/absent.h. */", ["pki/cert/absent.h"]),
    ("`tests/e2e/test_absent.py` and `tests/layers.py`", ["tests/e2e/test_absent.py"]),
    ("[the page](docs/absent.md#section)", ["docs/absent.md"]),
    ("The folders `milter/absent/` and `milter/mta/`", ["milter/absent/"]),
    ("`cms/profile/NAME.c`, /usr/share/docs/absent.md and smime/1", []),
])
def test_missing_path_is_noticed(text, missing):
    assert missing_paths(text) == missing
