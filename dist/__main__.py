"""python3 -m dist SEALGATE WORDS POLICY DOCDIR OUTDIR DEPFILE"""

import sys
from pathlib import Path

from dist import completion
from dist.manual import Manual
from dist.usage import output_of, read_command, read_words


def main(program: str, words: str, policy: str, docdir: str, outdir: str, depfile: str) -> None:
    here = Path(__file__).parent
    top = read_command(Path(program).resolve(), read_words(Path(words).resolve()))
    version = output_of(Path(program).resolve(), "--version").strip()
    manual = Manual(here.parent / "docs", version, policy, docdir)
    made = {"sealgate.1": manual.command_page(top), "sealgate.conf.5": manual.policy_page(),
            "sealgate": completion.for_bash(top), "_sealgate": completion.for_zsh(top)}

    for name, text in made.items():
        Path(outdir, name).write_text(text, encoding="utf-8")
    sources = [str(path).replace(" ", r"\ ") for path in sorted({*manual.read, *here.glob("*.py")})]
    Path(depfile).write_text(f"{outdir}/sealgate.1: {' '.join(sources)}\n", encoding="utf-8")


main(*sys.argv[1:])
