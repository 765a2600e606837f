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
        """Without its title."""
        self.read.add(self._docs / name)
        return (self._docs / name).read_text(encoding="utf-8").partition("\n")[2]

    def _section(self, name: str, title: str) -> str:
        found = re.search(rf"(?ms)^## {re.escape(title)}\n(.*?)(?=^## |\Z)", self._page(name))
        if not found:
            raise ValueError(f"docs/{name} has no section {title!r}")
        return found[1]

    def _frame(self, name: str, number: int, purpose: str, body: Iterable[str], other: str) -> str:
        changed = max(each.stat().st_mtime for each in self.read)
        day = datetime.fromtimestamp(float(os.environ.get("SOURCE_DATE_EPOCH", changed)), timezone.utc).date()
        return "\n".join([
            f'.TH {name.upper()} {number} {day} "{self._version}"', ".nr HY 0", ".nh", ".ad l",
            ".SH NAME", rf"{name} \- {purpose}", *body,
            ".SH FILES", ".TP", roff.bold(self._policy), "The policy",
            ".TP", roff.bold(f"{self._docdir}/examples/sealgate.conf"), "An example with comments",
            ".TP", roff.bold(f"{self._docdir}/docs/"), r"The whole manual: the pages named \fI*.md\fR here",
            ".SH SEE ALSO", f".BR {other}", ""])

    def command_page(self, top: Command) -> str:
        overview, _, topics = self._page("reference/commands.md").partition("\n## ")
        overview = re.sub(r"(?m)^\| Command \|.*\n(?:\|.*\n)*", "", overview)  # COMMANDS has them in full
        body = [".SH SYNOPSIS", roff.bold(top.synopsis), ".br", roff.bold("sealgate --help | --version"),
                ".SH DESCRIPTION", *roff.render(overview), ".SH COMMANDS",
                *(each for command in top.walk() if not command.subcommands for each in _describe(command)),
                *roff.render(f"## {topics}"),
                ".SH THE RUNNING MILTER", *roff.render(self._page("guide/running.md"), top=1),
                ".SH THE SERVICE", *roff.render(self._section("guide/install.md", "The service"))]
        return self._frame("sealgate", 1, "S/MIME gateway for Postfix and Sendmail", body,
                           "sealgate.conf (5)")

    def policy_page(self) -> str:
        policy = re.sub(r"(?ms)(?<=^## \[directory NAME\]\n).*?(?=^## |\Z)",
                        lambda _: self._page("guide/ldap.md").partition("\n## ")[0]
                        + self._section("guide/ldap.md", "Keys"), self._page("reference/policy.md"))
        body = [".SH DESCRIPTION", *roff.render(policy),
                ".SH LIMITS", *roff.render(self._section("reference/limits.md", "Setting a limit")),
                ".SH CREDENTIALS",
                *roff.render(self._section("guide/install.md", "Passwords as credentials"))]
        return self._frame("sealgate.conf", 5, "the policy of the S/MIME gateway", body, "sealgate (1)")
