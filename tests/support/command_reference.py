"""The manual's reference of commands, from their help texts. `make reference` writes it."""

import re

from typer import Context
from typer.main import get_command

from daq.cli.main import app
from tests.support.machine import ROOT

PAGE = "docs/reference/commands.md"
HEAD = """\
# Commands

<!-- Written by `make reference`, from the help texts in daq/cli. Edit those, and not this page. -->

Add `--help` to any command to see its options in the terminal:

```sh
barndaq results --help
```

- A command reads `site.toml` in the current folder, unless you name another file with `--site`.
- Put quotes around a value that has a space, as in `--mass "58 kg"`.
- Times are in the site's time zone, unless they have an offset.
- A date alone is the start of that day.
- `--to` is not included. So `--from 2026-03-14 --to 2026-03-15` is one day.
- An option that takes one value refuses a second, different one.
- A command that fails prints one message, and ends with an exit code other than 0.
  The variable `BARNDAQ_DEBUG=1` adds the traceback.

[Columns](columns.md) explains what the commands print.
"""
SHARED = ("--site", "--simulated", "--format", "--date-order", "--decimal", "--encoding", "--sheet")
TABLE_HEAD = "| Argument or option | Meaning |\n|---|---|"


def commands(group, words=()):
    for name, command in group.commands.items():
        if hasattr(command, "commands"):
            yield from commands(command, (*words, name))
        else:
            yield " ".join((*words, name)), command


def row(parameter, context):
    """Choices are listed in words, and Python's names of types are left out."""
    usage, meaning = parameter.get_help_record(context)
    name, _, kind = usage.partition(" <")
    meaning, *notes = re.split(r"\s*\[(?=default|required|[-\d.]*<?=?x)", meaning)
    if "|" in kind:
        choices = (f"`{choice}`" for choice in kind.rstrip(">.").split("|"))
        meaning += f" One of {', '.join(choices)}."
    for note in "; ".join(note.rstrip("]") for note in notes).split("; "):
        if note.startswith(("default", "required")):
            meaning += f" {note[0].upper()}{note[1:]}."
    if parameter.param_type_name == "argument":
        name = parameter.name.upper()
    return "| `{}` | {} |".format(*(text.strip().replace("|", r"\|") for text in (name, meaning)))


def reference():
    index, sections, shared = ["| Command | What it does |\n|---|---|"], [], {}
    for name, command in commands(get_command(app)):
        context, own, also = Context(command), [], []
        for parameter in command.params:
            option, text = parameter.opts[0], row(parameter, context)
            if option in SHARED and shared.setdefault(option, text) == text:
                also.append(f"`{option}`")
            else:
                own.append(text)
        arguments = [
            each.name.upper() + "..." * (each.nargs < 0)
            if each.required
            else f"[{each.name.upper()}{'...' * (each.nargs < 0)}]"
            for each in command.params
            if each.param_type_name == "argument"
        ]
        summary = re.split(r"(?<=\.) ", command.help)[0]
        index.append(f"| [`{name}`](#{name.replace(' ', '-')}) | {summary} |")
        sections += [f"## `{name}`", " ".join(["    barndaq", name, *arguments]), command.help]
        sections += ["\n".join([TABLE_HEAD, *own])] * bool(own)
        sections += [f"[Shared options](#shared-options): {', '.join(also)}."] * bool(also)
    common = ["## Shared options", "\n".join([TABLE_HEAD, *(shared[each] for each in SHARED)])]
    return HEAD + "\n" + "\n\n".join(["\n".join(index), *common, *sections]) + "\n"


if __name__ == "__main__":
    (ROOT / PAGE).write_text(reference(), "utf-8", newline="\n")
