"""The manual's examples load, and it names everything that users can write or read."""

import re
from dataclasses import fields

import pytest

from calc.faults.evidence import Kind
from calc.quantities.notes import Note
from daq.checks.calibrations import CalibrationRow
from daq.checks.finding_words import FindingRow
from daq.journal.day_form import AMOUNTS
from daq.results.animals.rows import AnimalFigure
from daq.results.rows import Row
from daq.results.sources.chamber.recovery_rows import OutcomeRow
from daq.site.alerts import RULE_TITLES, Alarms, Mail, Publishing, Webhook
from daq.site.barns import Barn, Fan
from daq.site.chambers import Chamber, RecoveryPolicy, SimulatedChamber
from daq.site.closed_chambers import ClosedChamber
from daq.site.cycles import Cycle, Standard
from daq.site.disturbances import Disturbances
from daq.site.studies import Animals, Scheme
from daq.site.tracers import Co2Balance, Release
from daq.studies.batches import BatchDay, BatchTotal
from daq.studies.models import GroupRow
from daq.studies.yearly import YearlyRow
from drivers.catalogue import DRIVERS
from drivers.finding.diagnosis import Cause
from drivers.readings import EventKind, Flag
from tests.support.machine import ROOT
from tests.support.manual import PAGES, follow, steps
from tests.support.site_files import SITE_HEAD, make_site

WHOLE_STUDIES = ("docs/guides/dairy-experiment.md", "docs/guides/flock.md")  # see test_studies.py


def unnamed(names, *pages):
    return [name for name in names if not any(f"`{name}`" in PAGES[page] for page in pages)]


def keys(model):
    return [field.alias or name for name, field in model.model_fields.items()]


@pytest.mark.parametrize("page", [page for page, text in PAGES.items() if "```toml\n" in text])
def test_example_settings_load(tmp_path, page):
    for text in re.findall(r"```toml\n(.*?)```", PAGES[page], re.S):
        site = make_site(tmp_path, text, "" if "[site]" in text else SITE_HEAD)
        assert site.devices or site.backups


@pytest.mark.parametrize("page", [p for p in PAGES if any(steps(p)) and p not in WHOLE_STUDIES])
def test_example_commands_work(tmp_path, monkeypatch, page):
    follow(page, tmp_path, monkeypatch)


@pytest.mark.parametrize("driver", DRIVERS)
def test_each_driver_has_a_page_that_names_its_keys(driver):
    page = f"docs/drivers/{driver.removesuffix('_modbus').removesuffix('_propar')}.md"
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
    assert unnamed([*keys(Animals), *AMOUNTS], "docs/sheets.md") == []
    assert unnamed(keys(Scheme), "docs/batches.md") == []
    assert unnamed(keys(RecoveryPolicy), "docs/recovery.md") == []
    alarm_keys = [*keys(Alarms), *keys(Mail), *keys(Webhook), *RULE_TITLES]
    assert unnamed(alarm_keys, "docs/alarms.md") + unnamed(keys(Publishing), "docs/mqtt.md") == []
    for row, page in (
        (Row, "commands"),
        (AnimalFigure, "chambers"),
        (OutcomeRow, "recovery"),
        (CalibrationRow, "calibration"),
        (FindingRow, "review"),
        (GroupRow, "analysis"),
        (BatchTotal, "batches"),
        (BatchDay, "batches"),
        (YearlyRow, "batches"),
    ):
        assert unnamed([field.name for field in fields(row)], f"docs/{page}.md") == []
    assert unnamed([note.name.lower() for note in Note], "docs/methods.md") == []
    assert unnamed([flag.name.lower() for flag in Flag], "docs/database.md") == []
    assert unnamed(EventKind, "docs/running.md") + unnamed(Cause, "docs/contact.md") == []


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
