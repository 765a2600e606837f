"""Checks that the C sources keep to the layers of docs/internals/architecture.md. `./run lint` calls it."""

import re
import sys
from graphlib import CycleError, TopologicalSorter
from pathlib import Path, PurePosixPath
from typing import Iterator, Mapping

# The lowest level first. A folder may include only from its own level, and from the levels before it.
LEVELS = [
    "crypto crypto/provider crypto/ec crypto/gost crypto/sm crypto/bign crypto/dstu",
    "base", "base/base64",
    "asn",
    "pki/cert", "pki/keyfile", "pki/ldap", "pki/db", "pki/store", "pki/revocation", "pki/trust",
    "pki/keyring", "pki/issue",
    "cms/algorithm cms/profile", "cms/syntax", "cms/recipient", "cms/content", "cms cms/cades",
    "smime/mime", "smime/subject", "smime",
    "config",
    "milter/people", "milter/gateway", "milter/partners", "milter/inbound", "milter/pass",
    "milter/postfix/tables", "milter/postfix", "milter/postfix/aliases",
    "milter/admin/partners", "milter/admin/certs", "milter/admin", "milter/admin/import",
    "milter/admin/backup", "milter/monitor", "milter/mta", "milter/daemon",
    "cli/io", "cli/options", "cli/describe", "cli/commands cli/commands/cert", "cli",
]
LEVEL_OF = {folder: number for number, level in enumerate(LEVELS) for folder in level.split()}
LAYERS = list(dict.fromkeys(folder.partition("/")[0] for folder in LEVEL_OF))
# In these folders a table names its implementations, and they need the table's type. So cycles are allowed.
MUTUAL = {folder for level in LEVELS if " " in level for folder in level.split()}
MAX_SOURCES = 24

Sources = Mapping[str, str]  # from a path to the file's text


def folder_of(path: str) -> str:
    return str(PurePosixPath(path).parent)


def module_of(path: str) -> str:
    """x.c, x.h and x_private.h are one module."""
    return path[:-2].removesuffix("_private")


def includes(text: str) -> Iterator[str]:
    """The project's own headers that a file includes."""
    for bracket, name in re.findall(r'(?m)^\s*#\s*include\s*(["<])([^">]+)', text):
        if bracket == '"' or name.partition("/")[0] in (*LAYERS, "tests", ".."):
            yield name


def wrong_includes(sources: Sources) -> Iterator[str]:
    for path, text in sources.items():
        if folder_of(path) not in LEVEL_OF:
            yield f"{path}: its folder has no level; add it to LEVELS in tests/layers.py"
            continue
        for name in includes(text):
            if folder_of(name) not in LEVEL_OF:
                yield f"{path}: {name} is not the path of a layer's header, from the root of the project"
            elif LEVEL_OF[folder_of(name)] > LEVEL_OF[folder_of(path)]:
                yield f"{path}: {name} is in a higher layer"


def cycles(sources: Sources) -> Iterator[str]:
    """Gives at most one cycle for each folder."""
    for folder in sorted(set(map(folder_of, sources)) - MUTUAL):
        modules: TopologicalSorter[str] = TopologicalSorter()
        for path, text in sources.items():
            if folder_of(path) == folder:
                modules.add(module_of(path), *sorted(set(map(module_of, includes(text))) - {module_of(path)}))
        try:
            modules.prepare()
        except CycleError as cycle:
            yield "these modules include each other: " + " -> ".join(reversed(cycle.args[1]))


def crowded_folders(sources: Sources) -> Iterator[str]:
    folders = [folder_of(path) for path in sources if path.endswith(".c") and not path.startswith("crypto/")]
    for folder in sorted(set(folders)):
        if folders.count(folder) > MAX_SOURCES:
            yield f"{folder}/ has {folders.count(folder)} sources, and the limit is {MAX_SOURCES}; split it"


def problems(sources: Sources) -> list[str]:
    return [*wrong_includes(sources), *cycles(sources), *crowded_folders(sources)]


def read_sources(root: Path) -> Sources:
    return {str(file.relative_to(root)): file.read_text(encoding="utf-8")
            for layer in LAYERS for file in sorted((root / layer).rglob("*.[ch]"))}


if __name__ == "__main__":
    sys.exit("\n".join(problems(read_sources(Path(__file__).resolve().parents[1]))) or None)
