"""The manual's examples load, and it names everything that users can write or read."""

import re
import shlex
from dataclasses import fields
from pathlib import Path

import pytest

from calc.notes import Note
from daq.results.animals import AnimalFigure
from daq.results.recovery_rows import OutcomeRow
from daq.results.rows import Row
from daq.site.alerts import RULE_TITLES, Alarms, Mail, Publishing, Webhook
from daq.site.barns import Barn, Fan
from daq.site.chambers import Chamber, RecoveryPolicy, SimulatedChamber
from daq.site.closed import ClosedChamber
from daq.site.cycles import Cycle
from daq.site.tracers import Co2Balance, Release
from drivers.catalogue import DRIVERS
from drivers.readings import EventKind, Flag
from tests.support import SITE_HEAD, make_site, succeed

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
        assert make_site(tmp_path, text, "" if "[site]" in text else SITE_HEAD).devices


@pytest.mark.parametrize("page", [page for page, text in PAGES.items() if "```console\n" in text])
def test_example_commands_print_what_is_shown(tmp_path, monkeypatch, page):
    monkeypatch.chdir(tmp_path)
    for block in re.findall(r"```console\n(.*?)```", PAGES[page], re.S):
        for command, shown in re.findall(r"^\$ (.*)\n((?:[^$].*\n)*)", block, re.M):
            program, *arguments = shlex.split(command)
            if program == "cat":
                Path(*arguments).write_text(shown, "utf-8")
            else:
                assert succeed(*arguments).out == shown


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
    assert unnamed(keys(ClosedChamber), "docs/closed-chambers.md") == []
    assert unnamed([*keys(Co2Balance), *keys(Release)], "docs/tracers.md") == []
    assert unnamed(keys(RecoveryPolicy), "docs/recovery.md") == []
    alarm_keys = [*keys(Alarms), *keys(Mail), *keys(Webhook), *RULE_TITLES]
    assert unnamed(alarm_keys, "docs/alarms.md") + unnamed(keys(Publishing), "docs/mqtt.md") == []
    for row, page in ((Row, "commands"), (AnimalFigure, "chambers"), (OutcomeRow, "recovery")):
        assert unnamed([field.name for field in fields(row)], f"docs/{page}.md") == []
    assert unnamed([note.name.lower() for note in Note], "docs/methods.md") == []
    assert unnamed([flag.name.lower() for flag in Flag], "docs/database.md") == []
    assert unnamed(EventKind, "docs/running.md") == []


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#]+)", PAGES[page])
    assert [target for target in targets if not ((ROOT / page).parent / target).exists()] == []
