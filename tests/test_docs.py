"""The manual's examples load, and it names everything that users can write or read."""

import re
import shlex
from contextlib import ExitStack
from dataclasses import fields
from pathlib import Path

import pytest
from typer.main import get_command

from calc.faults.evidence import Kind
from calc.quantities.notes import Note
from daq.checks.calibrations import CalibrationRow
from daq.checks.finding_words import FindingRow
from daq.cli.main import app
from daq.results.animals import AnimalFigure
from daq.results.rows import Row
from daq.results.sources.chamber.recovery_rows import OutcomeRow
from daq.site.alerts import RULE_TITLES, Alarms, Mail, Publishing, Webhook
from daq.site.barns import Barn, Fan
from daq.site.chambers import Chamber, RecoveryPolicy, SimulatedChamber
from daq.site.closed_chambers import ClosedChamber
from daq.site.cycles import Cycle, Standard
from daq.site.disturbances import Disturbances
from daq.site.tracers import Co2Balance, Release
from drivers.catalogue import DRIVERS
from drivers.readings import EventKind, Flag
from tests.support.commands import barndaq, succeed
from tests.support.processes import eventually, served
from tests.support.site_files import SITE_HEAD, make_site

ROOT = Path(__file__).parents[1]
PAGES = {
    path.relative_to(ROOT).as_posix(): path.read_text(encoding="utf-8")
    for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
}


def unnamed(names, *pages):
    return [name for name in names if not any(f"`{name}`" in PAGES[page] for page in pages)]


def keys(model):
    return [field.alias or name for name, field in model.model_fields.items()]


@pytest.mark.parametrize("page", [page for page, text in PAGES.items() if "```toml\n" in text])
def test_example_settings_load(tmp_path, page):
    for text in re.findall(r"```toml\n(.*?)```", PAGES[page], re.S):
        site = make_site(tmp_path, text, "" if "[site]" in text else SITE_HEAD)
        assert site.devices or site.backups


def steps(page):
    """Each command that a page shows, and what it prints; None where that is not shown."""
    for kind, block in re.findall(r"```(console|sh)\n(.*?)```", PAGES[page], re.S):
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


@pytest.mark.parametrize("page", [page for page in PAGES if any(steps(page))])
def test_example_commands_work(tmp_path, monkeypatch, page):
    """A guide is followed from start to end. Elsewhere, a command without its output is parsed."""
    monkeypatch.chdir(tmp_path)
    with ExitStack() as stack:
        for (program, *arguments), shown in steps(page):
            if program == "cat":
                Path(*arguments).write_text(shown, "utf-8")
            elif program == "cd":
                monkeypatch.chdir(*arguments)
            elif program != "barndaq":
                assert program in ("make", "curl")
            elif shown is not None:
                assert succeed(*arguments).out == shown
            elif "guides" not in page:
                parse(get_command(app), arguments)
            elif arguments[0] == "run":
                start_service(stack, arguments)
            else:
                assert succeed(*arguments, *["--simulate"] * (arguments[0] == "probe")).out


def parse(command, arguments):
    """Raises an error for an unknown command or option, or a missing argument."""
    if hasattr(command, "commands"):
        parse(command.commands[arguments[0]], arguments[1:])
    else:
        command.make_context("barndaq", arguments)


@pytest.mark.parametrize("driver", DRIVERS)
def test_each_driver_has_a_page_that_names_its_keys(driver):
    page = f"docs/drivers/{driver.replace('alicat_modbus', 'alicat')}.md"
    assert unnamed(keys(DRIVERS[driver]), page, "docs/site-file.md", "docs/drivers/modbus.md") == []


def test_every_key_column_flag_and_event_is_named():
    assert unnamed([*keys(Cycle), *keys(Barn), *keys(Fan)], "docs/site-file.md") == []
    assert (
        unnamed([*keys(Chamber), *keys(SimulatedChamber)], "docs/chambers.md", "docs/site-file.md")
        == []
    )
    assert unnamed(keys(ClosedChamber), "docs/closed-chambers.md", "docs/site-file.md") == []
    assert unnamed([*keys(Co2Balance), *keys(Release)], "docs/tracers.md") == []
    assert unnamed(keys(Standard), "docs/calibration.md") + unnamed(Kind, "docs/review.md") == []
    assert unnamed(keys(Disturbances), "docs/running.md") == []
    assert unnamed(keys(RecoveryPolicy), "docs/recovery.md") == []
    alarm_keys = [*keys(Alarms), *keys(Mail), *keys(Webhook), *RULE_TITLES]
    assert unnamed(alarm_keys, "docs/alarms.md") + unnamed(keys(Publishing), "docs/mqtt.md") == []
    for row, page in (
        (Row, "commands"),
        (AnimalFigure, "chambers"),
        (OutcomeRow, "recovery"),
        (CalibrationRow, "calibration"),
        (FindingRow, "review"),
    ):
        assert unnamed([field.name for field in fields(row)], f"docs/{page}.md") == []
    assert unnamed([note.name.lower() for note in Note], "docs/methods.md") == []
    assert unnamed([flag.name.lower() for flag in Flag], "docs/database.md") == []
    assert unnamed(EventKind, "docs/running.md") == []


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#]+)", PAGES[page])
    assert [target for target in targets if not ((ROOT / page).parent / target).exists()] == []


def test_the_files_and_folders_that_the_architecture_names_exist():
    paths = re.findall(
        r"`((?:calc|daq|drivers|simulators|tests)/[\w/.]+)`", PAGES["docs/architecture.md"]
    )
    assert len(paths) > 30
    assert [path for path in paths if not (ROOT / path).exists()] == []
