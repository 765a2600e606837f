"""The commands and their options, as the program's own --help tells them."""

import re
import subprocess
from dataclasses import dataclass, field
from pathlib import Path
from typing import Iterator, Mapping

OPTION = re.compile(r"  (?:(-\w), )?(--[\w-]+)(?: ([A-Z][A-Z=|:-]*)(?= ))? +(.*)")
SUBCOMMAND = re.compile(r"^  ([a-z][\w-]*)  +(.*)$", re.MULTILINE)
# As in "smime (default), der or pem" and "Demand at least t, c or x-long".
CHOICES = re.compile(r"(?:^|at least |that are |Restore only )"
                     r"((?:[a-z][\w-]*, )*[a-z][\w-]* or [a-z][\w-]*)(?:;|$)")
REPEATED = "; may be repeated"


@dataclass(frozen=True)
class Option:
    names: list[str]
    value: str  # its placeholder; empty for a flag
    text: str
    words: list[str]  # the values that it takes, if they can be listed


@dataclass
class Command:
    path: list[str]  # after "sealgate"
    brief: str
    synopsis: str
    summary: str = ""
    epilogue: str = ""
    options: list[Option] = field(default_factory=list)
    subcommands: list["Command"] = field(default_factory=list)

    def walk(self) -> Iterator["Command"]:
        yield self
        for each in self.subcommands:
            yield from each.walk()


def output_of(program: Path, *arguments: str) -> str:
    return subprocess.run([program, *arguments], check=True, stdout=subprocess.PIPE, encoding="utf-8").stdout


def read_words(program: Path) -> dict[str, list[str]]:
    words: dict[str, list[str]] = {}
    for option, word in dict.fromkeys(tuple(line.split()) for line in output_of(program).splitlines()):
        words.setdefault(option, []).append(word)
    return words


def _read_option(line: str, words: Mapping[str, list[str]]) -> Option:
    match = OPTION.fullmatch(line)
    if not match:
        raise ValueError(f"not an option: {line!r}")
    short, name, value, text = match.groups("")
    listed = CHOICES.search(re.sub(r" \(.*?\)", "", text)) if value else None
    choices = words.get(name, [])
    if listed:
        choices = re.split(", | or ", listed[1])
    return Option([short, name] if short else [name], value, text, choices)


def read_command(program: Path, words: Mapping[str, list[str]], *path: str, brief: str = "") -> Command:
    usage, _, text = output_of(program, *path, "--help").partition("\n\n")
    command = Command(list(path), brief, usage.removeprefix("Usage: "))
    if " COMMAND" in usage:
        command.subcommands = [read_command(program, words, *path, name, brief=about[0].upper() + about[1:])
                               for name, about in SUBCOMMAND.findall(text)]
        command.options = [Option(["--help"], "", "List the commands", [])]
        if not path:
            command.options.append(Option(["--version"], "", "Give the version", []))
    else:
        command.summary, _, text = text.partition("\n\nOptions:\n")
        lines, _, command.epilogue = text.partition("\n\n")
        command.options = [_read_option(line, words) for line in lines.splitlines()]
    if not (command.subcommands if " COMMAND" in usage else command.options):
        raise ValueError(f"cannot read the help of {command.synopsis!r}")
    return command
