"""Completion for bash and zsh."""

from shlex import quote

from dist.usage import REPEATED, Command, Option

BASH = """\
# bash completion for sealgate, made from its --help.
_sealgate()
{
    local cur prev words cword split command='' word
    _init_completion -s || return

    for word in "${words[@]:1:cword-1}"; do
        case "$command $word" in
%(commands)s) command+=" $word" ;;
        *) break ;;
        esac
    done

    case "$command $prev" in
%(values)s
    esac
    $split && return

    local options operands
    case $command in
%(options)s
    esac
    if [[ $cur == -* ]]; then
        _sealgate_offer "$options"
    elif [[ $operands == files ]]; then
        _filedir
    else
        _sealgate_offer "${operands:-$options}"
    fi
}

_sealgate_offer()
{
    mapfile -t COMPREPLY < <(compgen -W "$1" -- "$cur")
    [[ ${COMPREPLY-} != *= ]] || compopt -o nospace
}

complete -F _sealgate sealgate
"""


def _takes_file(command: Command) -> bool:
    return "FILE" in command.synopsis or "MESSAGE" in command.synopsis


def _bash_value(option: Option) -> str:
    if option.words:
        return f"_sealgate_offer {quote(' '.join(option.words))}; "
    return {"FILE": "_filedir; ", "FOLDER": "_filedir -d; "}.get(option.value, "")


def _bash_name(*words: str) -> str:
    return quote("".join(f" {word}" for word in words))


def for_bash(top: Command) -> str:
    values: dict[str, list[str]] = {}
    options = []
    for command in top.walk():
        for option in command.options:
            if option.value:
                values.setdefault(_bash_value(option), []).extend(
                    _bash_name(*command.path, name) for name in option.names)
        names = " ".join(option.names[-1] for option in command.options)
        operands = ["files"] if _takes_file(command) else [each.path[-1] for each in command.subcommands]
        options.append(f"    {_bash_name(*command.path)}) options={quote(names)}"
                       f" operands={quote(' '.join(operands))} ;;")
    return BASH % {
        "commands": " " * 8 + " | ".join(_bash_name(*each.path) for each in top.walk() if each.path),
        "values": "\n".join(f"    {' | '.join(cases)}) {offer}return ;;" for offer, cases in values.items()),
        "options": "\n".join(options)}


def _zsh_specs(option: Option) -> list[str]:
    text = option.text.replace("[", r"\[").replace("]", r"\]").replace(":", r"\:")
    action = {"FILE": "_files", "FOLDER": "_files -/"}.get(option.value, " ")
    if option.words:
        suffix = "-S '' " if option.words[0].endswith("=") else ""
        action = f"{{compadd {suffix}-- {' '.join(option.words)}}}"
    value = f":{option.value.replace(':', ' ')}:{action}" if option.value else ""
    repeat = "*" if option.text.endswith(REPEATED) else f"({' '.join(option.names)})"
    return [f"{repeat}{name}{'=' if value and name.startswith('--') else ''}[{text}]{value}"
            for name in option.names]


def _zsh_function(command: Command) -> str:
    name = "_".join(["_sealgate", *command.path])
    specs = [spec for option in command.options for spec in _zsh_specs(option)]
    if command.subcommands:
        listed = " ".join(quote(f"{each.path[-1]}:{each.brief}") for each in command.subcommands)
        specs += ["1:command:{_describe command subcommands}",
                  f"*::argument:{{_call_function - {name}_$words[1]}}"]
        start = f"    local -a subcommands=({listed})\n"
    else:
        position = "*" if command.synopsis.endswith("...") else "1"
        specs += [f"{position}:file:_files"] if _takes_file(command) else []
        start = ""
    arguments = "".join(f" \\\n        {quote(spec)}" for spec in specs)
    return f"{name}() {{\n{start}    _arguments{arguments}\n}}\n"


def for_zsh(top: Command) -> str:
    return "\n".join(["#compdef sealgate\n", *map(_zsh_function, top.walk()), '_sealgate "$@"\n'])
