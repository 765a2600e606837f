"""The Markdown of docs/ as man(7). Tables become tagged lists, as prose in cells does not fit a terminal."""

import re
from typing import Iterator

SPAN = re.compile(r"(?P<ticks>`+)(?P<code>.+?)(?P=ticks)|\*\*(?P<bold>.+?)\*\*"
                  r"|\[(?P<label>(?:[^][`]|`[^`]*`)+)\]\((?P<page>[^)#]*)[^)]*\)")
BLOCK = re.compile(r"```\w*\n(?P<code>(?s:.*?))\n```|(?P<level>#+) (?P<title>.*)|(?P<table>(?:\|.*\n?)+)"
                   r"|(?P<mark>-|\d+\.) (?P<item>.*(?:\n +\S.*)*)|(?P<text>\S.*(?:\n(?!```|- |\|).+)*)")
# A list item that defines a word or a key: "- **`key`**: Its purpose." A line for its default may follow.
ENTRY = re.compile(r"(?s)\*\*(?P<tag>[^*]+)\*\*: (?P<text>.*)")
LITERAL = str.maketrans({"\\": r"\e", "-": r"\-", "'": r"\(aq", "`": r"\(ga", '"': r"\(dq", "~": r"\(ti",
                         "^": r"\(ha"})


def literal(text: str) -> str:
    """As it is typed, so that it can be copied and searched for."""
    return text.translate(LITERAL)


def bold(text: str) -> str:
    return rf"\fB{literal(text)}\fR"


def line(roff: str) -> str:
    return rf"\&{roff}" if roff.startswith((".", "'")) else roff


def example(text: str) -> list[str]:
    return [".PP", ".RS 4", ".EX", *(line(literal(each)) for each in text.splitlines()), ".EE", ".RE"]


def inline(markdown: str) -> str:
    text, roff, done = " ".join(markdown.split()), "", 0
    for span in SPAN.finditer(text):
        roff += text[done:span.start()].replace("\\", r"\e")
        done = span.end()
        if span["code"]:
            roff += bold(span["code"].strip())
        elif span["bold"]:
            roff += rf"\fB{inline(span['bold'])}\fR"
        else:
            roff += inline(span["label"])
            roff += rf" (\fI{span['page']}\fR)" if span["page"] not in ("", span["label"]) else ""
    return line(roff + text[done:].replace("\\", r"\e"))


def _table(markdown: str) -> Iterator[str]:
    head, _, *rows = [[cell.strip().replace(r"\|", "|") for cell in re.split(r"(?<!\\)\|", row)[1:-1]]
                      for row in markdown.splitlines()]
    if head[1:] != ["Meaning"]:
        caption = head[0] if len(head) > 2 else " / ".join(filter(None, head))
        yield from (".PP", rf"\fI{inline(caption)}\fR")
    for tag, *cells in rows:
        lines = [cell if len(head) == 2 else f"{name}: {cell}" for name, cell in zip(head[1:], cells) if cell]
        yield from (".TP", inline(tag), "\n.br\n".join(map(inline, lines)))


def _item(mark: str, markdown: str) -> Iterator[str]:
    if entry := ENTRY.fullmatch(markdown):
        yield from (".TP", inline(entry["tag"] if "`" in entry["tag"] else f"**{entry['tag']}**"))
        yield "\n.br\n".join(map(inline, re.split(r"\n +(?=Default: |Required\.)", entry["text"])))
    else:
        yield from (r".IP \(bu 2" if mark == "-" else f".IP {mark} 4", inline(markdown))


def render(markdown: str, top: int = 2) -> Iterator[str]:
    """Headings of level `top` become sections, and deeper ones subsections."""
    for block in BLOCK.finditer(markdown):
        if block["code"]:
            yield from example(block["code"])
        elif block["title"]:
            title = block["title"].replace("`", "")
            if len(block["level"]) <= top:
                yield f".SH {literal(title if '[' in title else title.upper())}"
            else:
                yield f".SS {literal(title)}"
        elif block["table"]:
            yield from _table(block["table"])
        elif block["item"]:
            yield from _item(block["mark"], block["item"])
        else:
            yield from (".PP", inline(block["text"]))
