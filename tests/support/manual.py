"""The manual's pages, and following the commands that they show."""

import re
import shlex
from contextlib import ExitStack
from pathlib import Path

from typer.main import get_command

from daq.cli.main import app
from tests.support.commands import barndaq, succeed
from tests.support.machine import ROOT
from tests.support.processes import eventually, served

PAGES = {
    path.relative_to(ROOT).as_posix(): path.read_text(encoding="utf-8")
    for path in [*sorted(ROOT.glob("README*.md")), *sorted(ROOT.glob("docs/**/*.md"))]
}
OTHER_PROGRAMS = ("make", "curl", "pip", "python3", ".")
NEED_A_RIG = (  # or a running service. The guides, and these commands' own tests, run them
    "run",
    "demo",
    "serve",
    "token",
    "scan COM3",
    "probe",
    "traffic",
    "recovery run",
    "calibration step",
)


def blocks(page):
    return re.findall(r"```(console|sh)\n(.*?)```", PAGES[page], re.S)


def steps(page):
    """Each command that a page shows, and what it prints; None where that is not shown."""
    for kind, block in blocks(page):
        if kind == "sh":
            lines = block.replace("\\\n", "").splitlines()
            yield from ((shlex.split(line, comments=True), None) for line in lines)
        else:
            found = re.findall(r"^\$ (.*)\n((?:[^$].*\n)*)", block, re.M)
            yield from ((shlex.split(command), shown) for command, shown in found)


def start_service(stack, arguments):
    """Returns once it has measured for long enough that a reader could go on."""
    at = arguments.index("--site") if "--site" in arguments else len(arguments)
    site = Path(*arguments[at + 1 :] or ["site.toml"]).resolve()
    stack.enter_context(served(site, *arguments[1:at]))
    rates = ("results", "--per", "visit", "--gas", "CH4", "--simulated", "--site", site)
    eventually(lambda: len(re.findall(r"provisional| 1\.000", barndaq(*rates).out)) > 5)


def follow(page, tmp_path, monkeypatch):
    """Runs each command. Outside the guides, one that needs a rig is only parsed."""
    monkeypatch.chdir(tmp_path)
    with ExitStack() as stack:
        for (program, *arguments), shown in steps(page):
            if program == "cat":
                Path(*arguments).write_text(shown, "utf-8")
            elif program == "cd":
                monkeypatch.chdir(*arguments)
            elif program == "mkdir":
                Path(*arguments).mkdir()
            elif program != "barndaq":
                assert program in OTHER_PROGRAMS
            elif shown is not None:
                assert succeed(*arguments).out == shown
            elif ">" in arguments:
                assert succeed(*arguments[: arguments.index(">")]).out
            elif "guides" not in page and " ".join(arguments).startswith(NEED_A_RIG):
                parse(get_command(app), arguments)
            elif arguments[0] == "run":
                start_service(stack, arguments)
            else:
                outcome = succeed(*arguments, *["--simulate"] * (arguments[0] == "probe"))
                assert outcome.out or (arguments[0] == "review" and "No findings" in outcome.err)


def parse(command, arguments):
    """Raises an error for an unknown command or option, or a missing argument."""
    if hasattr(command, "commands"):
        parse(command.commands[arguments[0]], arguments[1:])
    else:
        command.make_context("barndaq", arguments)
