"""The manual's examples run, and it names everything that users can write or read."""

import re
import shutil
from dataclasses import fields
from typing import get_args

import pytest

from calc.faults.evidence import Kind
from calc.quantities.notes import Note
from daq.checks.calibrations import CalibrationRow
from daq.checks.finding_words import FindingRow
from daq.journal.day_form import AMOUNTS
from daq.results.animals.rows import AnimalFigure
from daq.results.rows import Row
from daq.results.sources.chamber.recovery_rows import OutcomeRow
from daq.site.alerts import RULE_TITLES, Alarms, Publishing
from daq.site.backups import Backups
from daq.site.barns import Barn, Fan
from daq.site.chambers import Chamber, RecoveryPolicy, SimulatedChamber
from daq.site.closed_chambers import ClosedChamber
from daq.site.cycles import Cycle, Standard
from daq.site.disturbances import Disturbances
from daq.site.enclosure import Ventilated
from daq.site.instruments import FormulaChannel
from daq.site.load import _SiteFile, _SiteTable
from daq.site.studies import Animals, Scheme
from daq.site.tracers import Co2Balance, Release
from daq.studies.batches import BatchDay, BatchTotal
from daq.studies.models import GroupRow
from daq.studies.yearly import YearlyRow
from drivers.catalogue import DRIVERS
from drivers.files.following import FollowSettings
from drivers.finding.diagnosis import Cause
from drivers.readings import EventKind, Flag
from drivers.secrets import Secret
from drivers.settings import ChannelSettings
from tests.support import command_reference
from tests.support.example_site import make_example_site
from tests.support.machine import ROOT
from tests.support.manual import PAGES, blocks, follow, steps
from tests.support.site_files import SITE_HEAD, make_site

WHOLE_STUDIES = ("docs/guides/dairy-experiment.md", "docs/guides/flock.md")  # see test_studies.py
TRANSLATIONS = {
    page: page.replace("zh/", "").replace(".zh", "") for page in PAGES if re.search(r"\bzh\b", page)
}
SITE_FILE = "reference/site-file"
DEVICE, SOURCE = f"{SITE_FILE}#devicesname", f"{SITE_FILE}#keys-of-every-source"
CHANNEL = f"{SITE_FILE}#channels"

# Where each table's keys are. After its own section come those of the keys that it shares.
TABLES = {
    _SiteFile: [f"{SITE_FILE}#the-site-file", DEVICE],
    _SiteTable: [f"{SITE_FILE}#site"],
    Secret: [f"{SITE_FILE}#secrets"],
    ChannelSettings: [CHANNEL],
    FormulaChannel: [f"{SITE_FILE}#formulasname", CHANNEL],
    Cycle: [f"{SITE_FILE}#cyclesname", DEVICE],
    Standard: [f"{SITE_FILE}#cyclesnamestandardsline"],
    Ventilated: [SOURCE],
    Chamber: [f"{SITE_FILE}#chambersname", SOURCE],
    Barn: [f"{SITE_FILE}#barnsname", SOURCE],
    Fan: [f"{SITE_FILE}#barnsnamefansfan"],
    Co2Balance: [f"{SITE_FILE}#barnsnameco2_balance"],
    Release: [f"{SITE_FILE}#barnsnametracer"],
    ClosedChamber: [f"{SITE_FILE}#closed_chambersname", SOURCE],
    RecoveryPolicy: [f"{SITE_FILE}#recovery"],
    Animals: [f"{SITE_FILE}#animals"],
    Scheme: [f"{SITE_FILE}#yearly"],
    Alarms: ["how-to/alarms"],
    Backups: ["reference/database#backups"],
    Publishing: ["reference/mqtt"],
    SimulatedChamber: ["reference/simulators#simulationname"],
    Disturbances: ["reference/simulators#disturbances"],
}
COLUMNS = {
    Row: "results",
    AnimalFigure: "trial-results",
    OutcomeRow: "recovery-list",
    CalibrationRow: "calibration-list",
    FindingRow: "review",
    GroupRow: "analyse-model",
    BatchTotal: "batch-results",
    BatchDay: "batch-curve",
    YearlyRow: "yearly",
}


def sections(page):
    """The text under each heading, by the anchor that GitHub gives it."""
    prose = re.sub(r"```.*?```", "", PAGES[page], flags=re.S)
    _, *parts = re.split(r"^#+ (.*)\n", prose, flags=re.M)
    anchors = (re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in parts[::2])
    return dict(zip(anchors, parts[1::2], strict=True))


def text_at(place):
    name, _, anchor = place.partition("#")
    return sections(f"docs/{name}.md")[anchor] if anchor else PAGES[f"docs/{name}.md"]


def unnamed(names, *places):
    text = "".join(map(text_at, places))
    return [name for name in names if f"`{name}`" not in text]


def listed(place, heading):
    """The names in the first column of the tables that have this heading there."""
    rows = "".join(re.findall(rf"^\| {heading} \|.*\n((?:\|.*\n)+)", text_at(place), re.M))
    return set(re.findall(r"`(\w+)`", "".join(re.findall(r"^\|([^|]*)", rows, re.M))))


def models_in(annotation):
    if hasattr(annotation, "model_fields"):
        return [annotation]
    parts = (*get_args(annotation), *filter(None, [getattr(annotation, "__value__", None)]))
    return [model for part in parts for model in models_in(part)]


def keys(model):
    """With those of the tables inside it, unless they have a section of their own."""
    found = set()
    for name, field in model.model_fields.items():
        inner = (each for each in models_in(field.annotation) if each not in TABLES)
        found |= {field.alias or name}.union(*map(keys, inner))
    return found


def driver_page(driver):
    return f"reference/drivers/{driver.removesuffix('_modbus').removesuffix('_propar')}"


@pytest.fixture(scope="module")
def example_site(tmp_path_factory):
    make_example_site(folder := tmp_path_factory.mktemp("example"))
    return folder


@pytest.mark.parametrize("page", [page for page, text in PAGES.items() if "```toml\n" in text])
def test_example_settings_load(tmp_path, page):
    for text in re.findall(r"```toml\n(.*?)```", PAGES[page], re.S):
        site = make_site(tmp_path, text, "" if "[site]" in text else SITE_HEAD)
        assert site.devices or site.backups


@pytest.mark.parametrize(
    "page", [p for p in PAGES if any(steps(p)) and p not in (*WHOLE_STUDIES, *TRANSLATIONS)]
)
def test_example_commands_work(tmp_path, monkeypatch, example_site, page):
    if "guides" not in page:
        shutil.copytree(example_site, tmp_path, dirs_exist_ok=True)
    follow(page, tmp_path, monkeypatch)


@pytest.mark.parametrize("page", TRANSLATIONS)
def test_a_translation_has_the_commands_and_output_of_its_original(page):
    def uncommented(page):
        return [(kind, re.sub(r" +# .*", "", block)) for kind, block in blocks(page)]

    assert uncommented(page) == uncommented(TRANSLATIONS[page]) != []
    assert "本页由语言模型翻译" in PAGES[page]  # it says that a model wrote it


def test_the_chinese_readme_has_the_same_figures():
    def figures(page, anchor):
        return sorted(re.findall(r"\d[\d.,]*\d", sections(page)[anchor]))

    assert figures("README.zh.md", "性能数据") == figures("README.md", "figures")


def test_the_reference_of_commands_is_current():
    assert PAGES[command_reference.PAGE] == command_reference.reference(), "run `make reference`"


@pytest.mark.parametrize("model", TABLES, ids=lambda model: model.__name__)
def test_the_keys_of_a_table_are_those_of_the_code(model):
    assert unnamed(keys(model), *TABLES[model]) == []
    assert listed(TABLES[model][0], "Key") - keys(model) == set()


@pytest.mark.parametrize("driver", DRIVERS)
def test_the_keys_of_a_driver_are_those_of_the_code(driver):
    page = driver_page(driver)
    models = [DRIVERS[each] for each in DRIVERS if driver_page(each) == page]
    known = set().union(*map(keys, [*models, *[FollowSettings] * (driver == "file")]))
    assert unnamed(known, page, DEVICE, CHANNEL) == []
    assert listed(page, "(?:Channel key|Key)") - known == set()


@pytest.mark.parametrize("row", COLUMNS, ids=COLUMNS.get)
def test_the_columns_are_those_of_the_code(row):
    assert listed(f"reference/columns#{COLUMNS[row]}", "Column") == {f.name for f in fields(row)}


def test_every_flag_event_and_cause_is_named():
    assert unnamed([each.name.lower() for each in Note], "reference/flags") == []
    assert listed("reference/flags#flags-of-readings", "Flag") == {f.name.lower() for f in Flag}
    assert listed("reference/service#events", "Kind") == set(EventKind)
    assert listed("how-to/review-the-rig", "Finding") == set(Kind)
    assert unnamed(AMOUNTS, "reference/sheets") == []
    assert unnamed(RULE_TITLES, "how-to/alarms") == []
    assert unnamed(Cause, "how-to/find-instruments") == []


def links(page):
    """Each as a path from the project's root, and an anchor."""
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", PAGES[page]):
        path = ((ROOT / page).parent / target).resolve() if target else ROOT / page
        yield path.relative_to(ROOT).as_posix(), anchor


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    assert [path for path, _ in links(page) if not (ROOT / path).exists()] == []
    assert [(p, anchor) for p, anchor in links(page) if anchor and anchor not in sections(p)] == []


def test_the_index_lists_every_page():
    pages = {page for page in PAGES if page.startswith("docs/")} - {"docs/README.md"}
    assert pages - {path for path, _ in links("docs/README.md")} == set()


def test_the_files_and_folders_that_the_architecture_names_exist():
    paths = re.findall(
        r"`((?:calc|daq|drivers|simulators|tests)/[\w/.]+)`",
        PAGES["docs/explanation/architecture.md"],
    )
    assert len(paths) > 30
    assert [path for path in paths if not (ROOT / path).exists()] == []
