"""Whatever is imported, edited, renamed, replaced or withdrawn, it ends as a clean start does."""

import shutil
import tempfile
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from pathlib import Path

from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule

from tests.support.commands import barndaq, succeed, table
from tests.support.files import write_table
from tests.support.site_files import write_site

DAY = datetime(2026, 3, 14)
SITE = """
[devices.{device}]
driver = "file"
time = "time"
timezone = "{zone}"
channels.CH4 = {{ unit = "{unit}", basis = "dry" }}
formerly = {former_devices}

[devices.air]
driver = "file"
time = "time"
channels.CH4 = {{ unit = "ppm", basis = "dry" }}

[barns.{barn}]
inlet = "air"
exhausts = ["{device}"]
flow = "1000 m3/h"
formerly = {former_barns}
"""
READINGS = ("a.csv", "b.csv", "c.csv")
HEADERS = dict.fromkeys(READINGS, "time,CH4") | {
    "events.csv": "barn,time,what,note",
    "animals.csv": "barn,time,animals",
}
files = st.sampled_from(list(HEADERS))
places = st.integers(0, 99)


@dataclass(frozen=True)
class Setup:
    zone: str = "UTC"
    unit: str = "ppm"
    devices: tuple[str, ...] = ("out",)
    barns: tuple[str, ...] = ("pit",)

    def text(self):
        *former_devices, device = self.devices
        *former_barns, barn = self.barns
        return SITE.format(
            device=device,
            barn=barn,
            zone=self.zone,
            unit=self.unit,
            former_devices=former_devices,
            former_barns=former_barns,
        )


class Desk(RuleBasedStateMachine):
    """Each file is its rows, as a minute and a number. The files of readings overlap."""

    @initialize()
    def start(self):
        self.root = Path(tempfile.mkdtemp())
        self.setup, self.imported = Setup(), set()
        self.rows = {
            name: {minute: 100 + minute for minute in range(100 * n, 100 * n + 150, 5)}
            for n, name in enumerate(READINGS)
        } | {name: {0: 1, 120: 2, 240: 3} for name in HEADERS.keys() - READINGS}
        self.prepare("used", self.setup)

    def prepare(self, folder, setup):
        (self.root / folder).mkdir(exist_ok=True)
        site = write_site(self.root / folder, setup.text())
        air = [(DAY + timedelta(minutes=minute), 2) for minute in range(-600, 900, 10)]
        succeed(
            "import", "air", write_table(self.root / "air.csv", "time,CH4", air), "--site", site
        )
        return site

    def run_import(self, name, site, *options):
        is_sheet = name not in READINGS
        start, what = [self.setup.barns[-1]] * is_sheet, ["note"] * (name == "events.csv")
        rows = [
            (*start, DAY + timedelta(minutes=minute), *what, number)
            for minute, number in sorted(self.rows[name].items())
        ]
        path = write_table(self.root / name, HEADERS[name], [*rows, ()])
        into = path.stem if is_sheet else self.setup.devices[-1]
        return barndaq("import", into, path, *options, "--site", site)

    @property
    def site(self):
        return write_site(self.root / "used", self.setup.text())

    @rule(name=files, replacing=st.booleans())
    def import_a_file(self, name, replacing):
        outcome = self.run_import(name, self.site, *["--replace"] * replacing)
        assert outcome.code == 0 or (not replacing and "add --replace" in outcome.err), outcome.err
        self.imported.add(name)

    @rule(name=files, place=places, by_minutes=st.sampled_from([0, 1, None]))
    def edit_a_row(self, name, place, by_minutes):
        rows = self.rows[name]
        minute = sorted(rows)[place % len(rows)]
        if by_minutes is not None:
            rows[minute + by_minutes] = rows.pop(minute) + 1 - by_minutes
        elif len(rows) > 1:
            del rows[minute]

    @rule(name=files, by_minutes=st.sampled_from([-60, 5, 24 * 60]))
    def move_a_file_in_time(self, name, by_minutes):
        self.rows[name] = {minute + by_minutes: n for minute, n in self.rows[name].items()}

    @rule(name=files)
    def add_rows(self, name):
        last = max(self.rows[name])
        self.rows[name] |= {minute: 1600 + minute for minute in (last + 5, last + 10)}

    @rule(zone=st.sampled_from(["UTC", "+01:00", "+08:00"]), unit=st.sampled_from(["ppm", "ppb"]))
    def edit_the_settings(self, zone, unit):
        self.setup = replace(self.setup, zone=zone, unit=unit)

    @rule(kind=st.sampled_from(["devices", "barns"]))
    def rename(self, kind):
        names = getattr(self.setup, kind)
        self.setup = replace(self.setup, **{kind: (*names, f"{names[0]}{len(names)}")})

    @rule(name=files)
    def withdraw(self, name):
        for row in table("imports", "list", "--site", self.site):
            if row["file"].endswith(name):
                succeed("imports", "withdraw", row["import"], "--site", self.site)
        self.imported.discard(name)

    def import_all(self, site, *options):
        for name in sorted(self.imported):
            outcome = self.run_import(name, site, *options)
            assert outcome.code == 0, outcome.err

    def teardown(self):
        if not hasattr(self, "root"):
            return
        clean = self.prepare("clean", self.setup)
        self.import_all(self.site, "--replace")
        self.import_all(clean)
        if any(row["flags"] for row in table("export", "--site", clean)):
            # The files contradict each other, and the user says which is to win.
            for site in (self.site, clean):
                self.import_all(site, "--replace")
        assert everything(self.site) == everything(clean)
        assert "changed after" not in succeed("check", "--site", self.site).out
        shutil.rmtree(self.root)


def everything(site):
    unlike = {"event", "entered", "revision"}  # numbers are never given twice
    return [
        sorted(str({k: v for k, v in row.items() if k not in unlike}) for row in rows)
        for rows in (table(*asked, "--site", site) for asked in ASKED)
    ]


ASKED = (["export"], ["results"], ["event"])
TestDesk = Desk.TestCase
TestDesk.settings = settings(max_examples=20, stateful_step_count=20)
