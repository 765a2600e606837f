"""Measures sealgate and its peers in one run, and prints the ratios.

docs/reference/performance.md gives the method.
"""

import argparse
from pathlib import Path
from typing import Callable, Iterator

from bench import commands, gate, gateway, primitives
from bench.report import Row, chart, table


def named_program(text: str) -> tuple[str, Path]:
    name, _, program = text.partition("=")
    if not Path(program).is_file():
        raise argparse.ArgumentTypeError(f'"{text}" is not NAME=PROGRAM, or there is no such program')
    return name, Path(program).resolve()


def main() -> None:
    parts: dict[str, Callable[[], Iterator[Row]]] = {
        "primitives": lambda: primitives.measure(given.only, dict(given.peer)),
        "commands": lambda: commands.measure(given.only),
        "gateway": lambda: gateway.measure(given.only, given.seconds),
        "gate": lambda: gate.measure(given.only, given.seconds),
    }
    parser = argparse.ArgumentParser(prog="./run bench", description=__doc__)
    parser.add_argument("--part", action="append", choices=parts, help="default: all")
    parser.add_argument("--only", default="", metavar="TEXT",
                        help="the works whose names hold this, such as gost")
    parser.add_argument("--peer", action="append", default=[], type=named_program, metavar="NAME=PROGRAM",
                        help="a further peer, built on bench/programs/driver.c")
    parser.add_argument("--seconds", type=float, default=4, metavar="N",
                        help="for each run through Postfix; default: 4")
    parser.add_argument("--chart", type=Path, metavar="FILE", help="also draw the ratios, as SVG")
    given = parser.parse_args()

    everything: list[Row] = []
    for part in given.part or parts:
        rows = list(parts[part]())
        print(f"## {part.capitalize()}\n\n{table(rows)}", flush=True)
        everything += rows
    if given.chart:
        given.chart.write_text(chart(everything))


if __name__ == "__main__":
    main()
