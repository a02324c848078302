"""Four cows on four doses of oil, in a Latin square. Each 1 % of oil takes 4 % off CH4 yield."""

import random
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from functools import partial
from itertools import count
from pathlib import Path

from daq.journal.recovery_entries import HandTestForm
from daq.project.opening import Project
from daq.project.recovery_tests import accept_tests, add_test
from daq.project.reports import ReportQuestion
from daq.rehearsal.studies.records import Analyser, Rows, import_all, write_table, write_workbook
from daq.rehearsal.world.catalogue import build_world
from daq.rehearsal.world.model import World
from daq.site.chambers import SimulatedChamber
from daq.site.disturbances import Disturbances
from daq.site.model import Site
from simulators.air import MOLAR_MASS_G
from simulators.chamber import INTAKE_PER_KG_AND_DAY, Chamber, Stay
from simulators.habits import Mood

FILES = ("analyser.csv", "logger.csv", "study.xlsx")
REPORT = ReportQuestion(experiment="oil", control="control")

_COWS = {"4711": 612.0, "4826": 655.0, "5034": 588.0, "5190": 641.0}
_DOSES = ((0, 2, 6, 4), (2, 4, 0, 6), (4, 6, 2, 0), (6, 0, 4, 2))  # by cow and period
_YIELD_PER_DOSE = -0.04
_RECOVERIES = ("99 %", "100 %", "96 %", "98 %")
_FIRST_DAY, _PERIOD, _DAYS = datetime(2026, 4, 6, 7, 30), timedelta(21), 2
_RELEASE_START, _RELEASE_H, _RELEASED_G = datetime(2026, 4, 2, 9), 3, 60.0
_STEP_S, _HOUR = 30.0, timedelta(hours=1)
_READINGS = 3


@dataclass
class _Study:
    site: Site
    chance: random.Random = field(default_factory=lambda: random.Random(2))
    gas: Rows = field(default_factory=list)
    logger: Rows = field(default_factory=list)
    stays: Rows = field(default_factory=list)
    days: Rows = field(default_factory=list)
    truth: Rows = field(default_factory=list)
    now_s: float = 0.0

    def seconds(self, time: datetime) -> float:
        return time.replace(tzinfo=self.site.zone).timestamp()

    def world_from(self, start: datetime) -> World:
        self.now_s = self.seconds(start - _HOUR)
        world = build_world(self.site, lambda: self.now_s, self.chance.randrange(1000))
        for zone in world.zones.values():
            zone.step_s = _STEP_S
        return world

    def log(self, world: World, end: datetime) -> None:
        site, analyser = self.site, Analyser(self.site.gas_channels("gas"), self.chance)
        logged = [name for name, _ in site.declared_channels() if name.startswith("logger.")]
        for line in _visits(site):
            if self.now_s > self.seconds(end + _HOUR):
                return
            world.tubing.manifolds["gas"].open(valve := site.cycles["main"].lines[line])
            self.now_s += 60
            time = {"time": f"{site.local(self.now_s):%Y-%m-%d %H:%M:%S}"}
            self.gas.append(time | {"valve": valve} | analyser.ppm(world.tubing.draw("gas")))
            self.logger.append(
                time | {n.partition(".")[2]: f"{world.sensors[n]():.4g}" for n in logged}
            )

    def test_recoveries(self) -> None:
        world, start_s = self.world_from(_RELEASE_START), self.seconds(_RELEASE_START)
        steps = round(_RELEASE_H * 3600 / _STEP_S)
        for chamber in world.chambers.values():
            times_s = count(self.now_s + _STEP_S / 2, _STEP_S)
            chamber.take_released_mol = partial(_released_mol, times_s, start_s, steps)
        self.log(world, _RELEASE_START + (_RELEASE_H + 1) * _HOUR)

    def run_period(self, period: int) -> None:
        start = _FIRST_DAY + period * _PERIOD
        world, end = self.world_from(start), start + timedelta(_DAYS)
        for (name, chamber), cow, doses in zip(world.chambers.items(), _COWS, _DOSES, strict=True):
            diet = f"{doses[period]} % oil" if doses[period] else "control"
            stay = {"Cow": cow, "Chamber": name, "In": start, "Out": end, "Diet": diet}
            self.stays.append(
                stay
                | {
                    "Period": period + 1,
                    "Experiment": "oil",
                    "GE (MJ/kg DM)": 18.4 + 0.2 * doses[period],
                }
            )
            self._lead_in(chamber, cow, period, doses[period], start)
        self.log(world, end)
        for stay, chamber in zip(self.stays[-len(_COWS) :], world.chambers.values(), strict=True):
            true_g_per_d = 24 * chamber.true_g_per_h(*map(self.seconds, (start, end)))["CH4"]
            labels = {"animal": stay["Cow"], "period": period + 1, "treatment": stay["Diet"]}
            self.truth.append(labels | {"ch4_g_d": round(true_g_per_d, 2)})

    def _lead_in(self, chamber: Chamber, cow: str, period: int, dose: int, start: datetime) -> None:
        gauss, own, mass_kg = self.chance.gauss, random.Random(cow), _COWS[cow] + 3 * period
        appetite = own.gauss(1, 0.04) * (1 - 0.01 * period) * gauss(1, 0.02)
        methane = own.gauss(1, 0.06) * (1 + _YIELD_PER_DOSE * dose) * gauss(1, 0.015)
        ends_s = map(self.seconds, (start, start + timedelta(_DAYS)))
        chamber.stays.append(Stay(next(ends_s), next(ends_s), mass_kg, methane))
        chamber.mood_on = lambda _day: Mood(appetite)
        milk_kg = own.gauss(31, 3) * (1 - 0.04 * period) * gauss(1, 0.02)
        fat, protein, dry_matter = own.gauss(4.2, 0.25), own.gauss(3.4, 0.1), gauss(0.42, 0.01)
        eaten_kg = mass_kg * INTAKE_PER_KG_AND_DAY * appetite / dry_matter
        for day in range(_DAYS):
            offered_kg, is_sampled = round(eaten_kg * gauss(1.08, 0.01)), day == 0
            self.days.append(
                {
                    "Date": (start + timedelta(day)).date(),
                    "Cow": cow,
                    "Offered (kg)": offered_kg,
                    "Refused (kg)": round(offered_kg - eaten_kg * gauss(1, 0.005), 1),
                    "DM (%)": round(100 * dry_matter, 1),
                    "Milk (kg)": round(milk_kg * gauss(1, 0.03), 1),
                    "Fat (%)": round(fat * gauss(1, 0.03), 2) if is_sampled else None,
                    "Protein (%)": round(protein * gauss(1, 0.015), 2) if is_sampled else None,
                    "BW (kg)": round(mass_kg * gauss(1, 0.005)) if is_sampled else None,
                }
            )


def _released_mol(times_s: Iterator[float], start_s: float, steps: int) -> dict[str, float]:
    is_open = 0 <= next(times_s) - start_s < steps * _STEP_S
    return {"CH4": is_open * _RELEASED_G / MOLAR_MASS_G["CH4"] / steps}


def _visits(site: Site) -> Iterator[str]:
    """The line of each reading. The standards come round every six hours."""
    while True:
        for line in (*site.cycles["main"].standards, *["room", *site.chambers] * 24):
            yield from [line] * _READINGS


def simulate(project: Project, folder: Path) -> Rows:
    """Writes `FILES`, imports them, and gives what the cows really gave off."""
    chambers = {
        name: SimulatedChamber.model_validate({"air_changes": 6, "recovery": recovery})
        for name, recovery in zip(project.site.chambers, _RECOVERIES, strict=True)
    }
    unkind = Disturbances.model_validate({"drift": True, "belching": True, "door_open": "6 min"})
    study = _Study(replace(project.site, simulation=chambers, disturbances=unkind))
    study.test_recoveries()
    for period in range(len(_DOSES[0])):
        study.run_period(period)
    gas, logger, sheets = (folder / name for name in FILES)
    write_workbook(sheets, {"stays": study.stays, "days": study.days})
    readings = ("gas", write_table(gas, study.gas)), ("logger", write_table(logger, study.logger))
    import_all(project, [*readings, ("stays", sheets), ("days", sheets)])
    start, shut, end = (f"{_RELEASE_START + h * _HOUR}" for h in (0, _RELEASE_H, _RELEASE_H + 1))
    for name in chambers:
        form = HandTestForm(
            name, start, shut, end, "", f"{_RELEASED_G} g", "CH4", None, None, "0.2 g"
        )
        (outcome,), _ = add_test(project, form)
        accept_tests(project, [outcome.test.number], ["CH4", "CO2"], None)
    return study.truth
