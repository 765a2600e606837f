"""sealgate(1) and sealgate.conf(5), put together from --help and from docs/."""

import os
import re
from datetime import datetime, timezone
from pathlib import Path
from typing import Iterable, Iterator

from dist import roff
from dist.usage import Command


def _describe(command: Command) -> Iterator[str]:
    yield f".SS {roff.literal(command.synopsis)}"
    yield roff.line(roff.literal(" ".join(command.summary.split())))
    for option in command.options:
        if "--help" not in option.names:
            value = rf" \fI{option.value}\fR" if option.value else ""
            yield from (".TP", ", ".join(map(roff.bold, option.names)) + value)
            yield roff.line(roff.literal(option.text))
    for indented, text in re.findall(r"(?m)((?:^  .*\n?)+)|((?:^\S.*\n?)+)", command.epilogue):
        if text:
            yield from (".PP", roff.line(roff.literal(" ".join(text.split()))))
        for each in indented.splitlines():  # filled, as an example may be longer than a line
            yield from ('.IP "" 8', ".ti -4n", roff.line(roff.literal(each.strip())))


class Manual:
    def __init__(self, docs: Path, version: str, policy: str, docdir: str) -> None:
        self._docs, self._version, self._policy, self._docdir = docs, version, policy, docdir
        self.read: set[Path] = set()

    def _page(self, name: str) -> str:
        """Without its title. The paths in its links start at docs/, as the reader has no current page."""
        self.read.add(self._docs / name)
        text = (self._docs / name).read_text(encoding="utf-8").partition("\n")[2]
        return re.sub(r"(?<=\]\()[\w./-]+(?=[#)])",
                      lambda path: os.path.normpath(Path(name).parent / path[0]), text)

    def _section(self, name: str, title: str) -> str:
        """Its links to other sections of the page get the page's path."""
        found = re.search(rf"(?ms)^## {re.escape(title)}\n(.*?)(?=^## |\Z)", self._page(name))
        if not found:
            raise ValueError(f"docs/{name} has no section {title!r}")
        return found[1].replace("](#", f"]({name}#")

    def _frame(self, name: str, number: int, purpose: str, body: Iterable[str], other: str) -> str:
        changed = max(each.stat().st_mtime for each in self.read)
        day = datetime.fromtimestamp(float(os.environ.get("SOURCE_DATE_EPOCH", changed)), timezone.utc).date()
        return "\n".join([
            f'.TH {name.upper()} {number} {day} "{self._version}"', ".nr HY 0", ".nh", ".ad l",
            ".SH NAME", rf"{name} \- {purpose}", *body,
            ".SH FILES", ".TP", roff.bold(self._policy), "The policy file",
            ".TP", roff.bold(f"{self._docdir}/examples/sealgate.conf"), "An example policy with comments",
            ".TP", roff.bold(f"{self._docdir}/docs/"),
            r"The whole manual. Paths such as \fIguide/running.md\fR in this page start here",
            ".SH SEE ALSO", f".BR {other}", ""])

    def command_page(self, top: Command) -> str:
        page = self._page("reference/commands.md")
        page = re.sub(r"(?m)^\| For .*\n(?:\|.*\n)*", "", page)  # --help describes these commands in full
        before, after = re.split(r"(?m)^(?=## Exit status$)", page)
        body = [".SH SYNOPSIS", roff.bold(top.synopsis), ".br", roff.bold("sealgate --help | --version"),
                ".SH DESCRIPTION", *roff.render(before),
                *(each for command in top.walk() if not command.subcommands for each in _describe(command)),
                *roff.render(after),
                ".SH THE RUNNING MILTER", *roff.render(self._page("guide/running.md"), top=1),
                ".SH THE SERVICE", *roff.render(self._section("guide/install.md", "The service"))]
        return self._frame("sealgate", 1, "S/MIME gateway for Postfix and Sendmail", body,
                           "sealgate.conf (5)")

    def policy_page(self) -> str:
        body = [".SH DESCRIPTION", *roff.render(self._page("reference/policy.md")),
                ".SH LIMITS", *roff.render(self._section("reference/limits.md", "Setting a limit")),
                ".SH CREDENTIALS",
                *roff.render(self._section("guide/install.md", "Passwords as credentials"))]
        return self._frame("sealgate.conf", 5, "the policy of the S/MIME gateway", body, "sealgate (1)")
