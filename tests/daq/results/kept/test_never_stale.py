"""Whatever changes in the readings, the journal or the site file, kept rows equal fresh ones."""

import tempfile
from datetime import timedelta
from pathlib import Path
from unittest import mock

from hypothesis import given, settings
from hypothesis import strategies as st

import daq
from daq.project.opening import Project
from daq.results.kept.lookup import look_up
from daq.results.refreshing import arrears
from daq.store.journal import (
    Acceptance,
    Calibration,
    Happening,
    HeadCount,
    How,
    RecoveryTest,
    Trial,
    What,
    save,
)
from daq.store.snapshot import snapshot
from tests.support.files import write_table
from tests.support.site_files import write_site
from tests.support.steady_chamber import DAY, G_PER_H

HOURS = 5 * 24
SITE = """
day_starts = "{day_starts}"

[devices.out]
driver = "file"
time = "time"
channels.CH4 = {{ unit = "ppm", basis = "dry", accuracy = "3 %" }}
channels.flow = {{ unit = "m3/h" }}

[devices.room]
driver = "file"
time = "time"
channels.CH4 = {{ column = "inlet", unit = "ppm", basis = "dry" }}

[chambers.c1]
volume = "{volume}"
inlet = "room"
outlet = "out"
flow = "out.flow"
without = {without}
gaps = "profile"

[barns.house]
inlet = "room"
exhausts = "out"
flow = "out.flow"
max_gap = "{max_gap}"
"""
CHOICES = {
    "day_starts": ["00:00", "08:00"],
    "volume": ["12 m3", "600 m3"],  # the second takes days to empty
    "without": [[], ["storage"]],
    "max_gap": ["2 h", "30 h"],
}
KINDS = (Trial, Happening, HeadCount, RecoveryTest, Acceptance, Calibration)


class Study:
    def __init__(self, folder, chosen):
        self.folder, self.chosen, self.files = folder, dict(chosen), 0
        self.site = daq.open(write_site(folder, SITE.format(**chosen)))
        self.add_readings([quarter / 4 for quarter in range(4 * HOURS)], 52)

    def add_readings(self, hours, ppm):
        self.files += 1
        rows = [
            (DAY + timedelta(hours=hour), ppm + hour % 3, 60, 2 + 20 * (70 < hour < 75))
            for hour in hours
        ]
        path = write_table(self.folder / f"{self.files}.csv", "time,CH4,flow,inlet", rows)
        for device in ("out", "room"):
            self.site.import_files(device, path)

    def change(self, what, hour, pick):
        """`pick` is a small number, for any choice that is left."""
        at_s, until_s = (DAY.timestamp() + 3600 * h for h in (hour, hour + 1 + pick))
        when = {"start_s": at_s, "end_s": until_s}
        test = {"release_start_s": at_s, "washout_end_s": until_s, "gas": "CH4"}
        new = {
            "trial": Trial(source="c1", start_s=at_s, animal=f"A{pick}", mass_kg=500 * pick + 1),
            "door": Happening(source="c1", what=What.DOOR, **when),
            "exclusion": Happening(source=("c1", "house")[pick % 2], what=What.EXCLUDE, **when),
            "count": HeadCount(
                source="house", start_s=at_s, animals=9 + hour, mass_kg=pick or None
            ),
            "gain": Calibration(source="out", gas="CH4", how=How.GAIN, gain=1.01, start_s=at_s),
            "check": Calibration(source="out", gas="CH4", how=How.CHECK, holds=55e-6, **when),
            "test": RecoveryTest(source="c1", released_g=G_PER_H * (1.1 + pick), **when, **test),
        }
        if what == "readings":
            self.add_readings([hour + 0.6, hour + 2.6], 60 + pick)
        elif what == "setting":
            key = list(CHOICES)[pick]
            self.chosen[key] = next(each for each in CHOICES[key] if each != self.chosen[key])
            write_site(self.folder, SITE.format(**self.chosen))
        else:
            with Project.at(self.folder / "site.toml") as project:
                self.enter(project.database(), new.get(what), what, at_s, pick)

    def enter(self, database, entry, what, at_s, pick):
        with snapshot(database) as data:
            earlier = [each for kind in KINDS for each in data.entries(kind)]
        if entry:
            saved = save(database, entry)
            if what == "test":
                from_s = at_s + (pick - 2) * 86_400
                tests = (saved.number,)
                save(database, Acceptance(source="c1", start_s=from_s, tests=tests, gases=("CH4",)))
        elif earlier:
            entry = earlier[pick % len(earlier)]
            ended = entry.ended(at_s) if what == "end" else entry.changed(withdrawn=True)
            save(database, ended)

    def everything(self, *, is_fresh):
        with Project.at(self.folder / "site.toml") as project, project.enquiry() as enquiry:
            with mock.patch("daq.results.refreshing.read_kept", return_value={}):
                wanted, _ = arrears(enquiry)
            if not is_fresh:
                return look_up(enquiry, wanted)
            enquiry.faults, enquiry.digests = {}, {}
            with (
                mock.patch("daq.results.kept.lookup.read_kept", return_value={}),
                mock.patch("daq.results.soundness.faults.read_kept", return_value={}),
            ):
                found = look_up(enquiry, wanted)
            enquiry.worked_out.clear()
            return found


changes = st.tuples(
    st.sampled_from(
        [
            "readings",
            "setting",
            "trial",
            "door",
            "exclusion",
            "count",
            "test",
            "end",
            "withdraw",
            "gain",
            "check",
        ]
    ),
    st.integers(-30, HOURS + 30),
    st.integers(0, 3),
)
site_files = st.fixed_dictionaries({key: st.sampled_from(own) for key, own in CHOICES.items()})


@settings(max_examples=8, phases=["generate"])
@given(site_files, st.lists(changes, min_size=6, max_size=6))
def test_kept_rows_equal_fresh_ones(chosen, steps):
    with tempfile.TemporaryDirectory() as folder:
        study = Study(Path(folder), chosen)
        study.everything(is_fresh=False)
        for step in steps:
            study.change(*step)
            assert study.everything(is_fresh=False) == study.everything(is_fresh=True)
