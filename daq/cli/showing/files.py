"""Saying what was made of users' files."""

import re
from collections.abc import Iterable
from pathlib import Path

from typer import echo

from daq.cli.options import DEFAULT_SITE
from daq.cli.showing.answers import warn
from daq.cli.showing.tables import for_people
from daq.imports.first_site import FirstSite
from daq.imports.previews import Preview
from daq.project.answers import Answer
from daq.project.importing import ImportedFile


def show_imported(answer: Answer[ImportedFile]) -> None:
    """Each file as it is stored, with its own warnings beneath it."""
    for each in answer.rows:
        span = f"{each.rows} rows from {for_people(each.start)} to {for_people(each.end)}; "
        echo(f"{each.file}: {span if each.start else ''}{each.outcome}")
        if each.matched:
            echo(for_people(f"Columns: {', '.join(each.matched)}."))
        for earlier in each.replaces:
            echo(for_people(f"It replaces {earlier}."))
        show_problems(each.file, each.problems)
        warn(*answer.warnings)
        answer.warnings.clear()
    warn(*answer.warnings)


def show_previews(previews: Iterable[Preview]) -> None:
    """Facts are comments, so that all that is printed can go into a site file."""
    for each in previews:
        if each.facts:
            echo(for_people(f"# {each.file}"))
        for name, fact in each.facts.items():
            echo(for_people(f"#   {name:11} {fact}"))
        show_problems(each.file, each.problems)
        if each.facts and each.device:
            echo()
        for line in each.device:
            echo(line)


def show_first_site(path: Path, written: FirstSite) -> None:
    for each in written.previews:
        show_problems(each.file, each.problems)
    echo("\n".join([f"Wrote {path}.", *written.assumptions]))
    option = "" if path == DEFAULT_SITE else f" --site {_quoted(path)}"
    for device in written.proposals:
        facts = [f"Channels: {', '.join(device.channels)}."] * bool(device.channels)
        facts += [f"Lines: {', '.join(device.lines)}."] * bool(device.lines)
        files = " ".join(map(_quoted, device.files))
        echo(f"\n{device.name}: {device.layout.make.title}")
        for line in (*facts, *device.assumptions):
            echo(for_people(f"  {line}"))
        echo(for_people(f"  Next: barndaq import {device.name} {files}{option}"))


def _quoted(path: Path) -> str:
    """In the way that all shells take."""
    return str(path) if re.fullmatch(r"[\w./\\:-]+", str(path)) else f'"{path}"'


def show_problems(file: Path | str, problems: Iterable[str]) -> None:
    for problem in problems:
        echo(for_people(f"{file}, {problem}"), err=True)
