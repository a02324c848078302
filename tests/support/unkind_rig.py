"""Days of a disturbed rig, written straight to a file: far quicker than through the drivers."""

import random
from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np

from daq.rehearsal.world.catalogue import build_world
from daq.site.load import load_site
from daq.store.database import Database
from daq.store.journal import Trial, save
from simulators import air
from simulators.chamber import Stay
from simulators.innova1312 import CARRY_OVER
from tests.support.commands import succeed, table
from tests.support.files import write_table
from tests.support.site_files import write_site
from tests.support.times import START_S, unix_s

DAY_S, HOUR_S = 86_400, 3600
_NOISE_FLOOR = {"CH4": 0.04e-6, "CO2": 1e-6, "N2O": 0.005e-6, "NH3": 0.04e-6, "H2O": 20e-6}

_ANALYSER = """
[devices.gas]
driver = "file"
time = "time"
valve = "valve"
channels.CH4 = {{ unit = "ppm", basis = "wet", noise = "1 %"{span} }}
channels.CO2 = {{ unit = "ppm", basis = "wet", noise = "1 %"{span} }}
channels.H2O = {{ unit = "ppm", basis = "wet", noise = "1 %" }}
"""
_OF_PIGS = """
channels.NH3 = { unit = "ppm", basis = "wet", noise = "1 %" }
channels.N2O = { unit = "ppm", basis = "wet", noise = "1 %" }
"""
_PROBES = """
channels.flow_{0} = {{ unit = "m3/h", noise = "1 %" }}
channels.T_{0} = {{ unit = "degC" }}
channels.RH_{0} = {{ unit = "%" }}
channels.door_{0} = {{}}
"""
_CLIMATE = """
inlet = "room"
flow = "logger.flow_{0}"
temperature = "logger.T_{0}"
humidity = "logger.RH_{0}"
pressure = "100.8 kPa"
"""
_CHAMBER = '[chambers.{0}]\noutlet = "{0}"\nvolume = "22 m3"' + _CLIMATE
_BARN = '[barns.{0}]\nexhausts = "{0}"\nanimals = 300\nmass = "{1} kg"' + _CLIMATE
STANDARDS = """
[cycles.main.standards]
zero = { holds = { CH4 = "0 ppm", CO2 = "0 ppm" }, every = "6 h" }
span = { holds = { CH4 = "250 ppm", CO2 = "3000 ppm" }, accuracy = "1 %", every = "6 h" }
"""
WITHOUT_N2O = """
[cycles.main.standards]
zero = { holds = { N2O = "0 ppm", CO2 = "0 ppm" }, every = "6 h" }
span = { holds = { N2O = "0 ppm", CO2 = "3000 ppm" }, accuracy = "1 %", every = "6 h" }
humid = { holds = { N2O = "0 ppm" }, every = "6 h" }
"""


def cows(disturbances, count=4, more="", *, has_door_switch=False, drifts=False):
    """Chambers, each visited for three readings a minute apart."""
    names = [f"c{n}" for n in range(1, count + 1)]
    door = 'door = "logger.door_{0}"\n' * has_door_switch
    sources = "".join((_CHAMBER + door).format(name) for name in names)
    fans = "".join(f"{name} = {{ air_changes = {5 + n * 0.7} }}\n" for n, name in enumerate(names))
    analyser = _ANALYSER.format(span=', accuracy = "2.5 %"' * drifts)
    return _site(analyser, names, 1, sources + more, f"{disturbances}\n[simulation]\n{fans}")


def pigs(disturbances, more=""):
    """Two rooms. With `readings=5`, each is visited for five minutes."""
    sources = _BARN.format("r1", 40) + _BARN.format("r2", 75)
    return _site(
        _ANALYSER.format(span="") + _OF_PIGS, ["r1", "r2"], 2, sources + more, disturbances
    )


def _site(analyser, names, keep, sources, disturbances):
    lines = ", ".join(f"{name} = {n}" for n, name in enumerate(["room", *names], 1))
    return (
        f'{analyser}[devices.logger]\ndriver = "file"\ntime = "time"\n'
        + "".join(map(_PROBES.format, names))
        + f'[cycles.main]\nanalyser = "gas"\nkeep = {keep}\n'
        + f"lines = {{ {lines}, zero = 7, span = 8, humid = 9 }}\n"
        + f"{sources}[disturbances]\n{disturbances}\n"
    )


@dataclass
class Recording:
    """It runs from two hours before `START_S`, so that its first day is whole."""

    path: object
    world: object

    def edit(self, old, new):
        text = self.path.read_text("utf-8")
        assert old in text
        self.path.write_text(text.replace(old, new), "utf-8")

    def table(self, *arguments):
        return table(*arguments, "--site", self.path)

    def succeed(self, *arguments):
        return succeed(*arguments, "--site", self.path)

    def days(self, gas, *options):
        """The whole ones: each one's row, its relative error, and its relative uncertainty."""
        rows = self.table("results", "--per", "day", "--gas", gas, *options)
        starts = sorted({row["start"] for row in rows})[1:-1]
        for row in (row for row in rows if row["start"] in starts):
            ends_s = unix_s(row["start"]), unix_s(row["end"])
            true = self.world.zones[row["source"]].true_g_per_h(*ends_s)[gas]
            yield row, float(row["g_per_h"]) / true - 1, float(row["u_g_per_h"]) / true

    def errors(self, gas, *options):
        return np.array([error for _, error, _ in self.days(gas, *options)])


def record(
    folder, text, days, seed=0, *, readings=3, outages=(), stays=None, step=None, journal=True
):
    """Times are hours from `START_S`. `stays` are by chamber; `step` is a start and two lines."""
    folder.mkdir(exist_ok=True)
    site, now_s = load_site(write_site(folder, text)), [START_S - 2 * HOUR_S]
    chance, world = random.Random(seed), build_world(site, lambda: now_s[0], seed)
    for zone in world.zones.values():
        zone.step_s = 15.0
    with Database(site, create=True) as database:
        for name, chamber in world.chambers.items():
            for start_h, end_h in (stays or {}).get(name, [(-48, 24 * days + 2)]):
                ends_s, mass_kg = (
                    START_S + HOUR_S * np.array([start_h, end_h]),
                    chance.uniform(450, 750),
                )
                chamber.stays.append(Stay(*ends_s.tolist(), mass_kg))
                start_s, end_s = (each + chance.uniform(-600, 600) for each in ends_s.tolist())
                if journal:
                    save(
                        database,
                        Trial(
                            source=name, start_s=start_s, end_s=end_s, animal=name, mass_kg=mass_kg
                        ),
                    )
    gases, cell, rows = list(site.gas_channels("gas")), air.OUTDOORS, []
    channels = {
        n.partition(".")[2]: world.sensors[n] for n, _ in site.declared_channels() if "logger" in n
    }
    limits = {"T": 0.4, "RH": 3}
    offsets = {
        name: chance.uniform(-1, 1) * limits.get(name.partition("_")[0], 0) for name in channels
    }
    for line in _visits(site, lambda: (now_s[0] - START_S) / HOUR_S, readings, step):
        valve = site.cycles["main"].lines[line]
        world.tubing.manifolds["gas"].open(valve)
        now_s[0] += 55
        cell = air.blend(world.tubing.draw("gas"), cell, CARRY_OVER)
        read = [
            air.wet_fraction(cell, g) * chance.gauss(1, 0.01) + chance.gauss(0, _NOISE_FLOOR[g])
            for g in gases
        ]
        logged = [
            sensor() + offsets[n] * (1 + chance.gauss(0, 0.1)) for n, sensor in channels.items()
        ]
        if not any(a <= (now_s[0] - START_S) / HOUR_S < b for a, b in outages):
            time = f"{datetime.fromtimestamp(now_s[0], UTC):%F %T}"
            rows.append(
                [time, valve, *(f"{1e6 * x:.6g}" for x in read), *(f"{x:.5g}" for x in logged)]
            )
        now_s[0] += 5
        if now_s[0] > START_S + days * DAY_S + HOUR_S:
            break
    file = write_table(folder / "data.csv", ",".join(["time", "valve", *gases, *channels]), rows)
    for device in ("gas", "logger"):
        succeed("import", device, file, "--site", site.path)
    return Recording(site.path, world)


def _visits(site, now_h, readings, step):
    """The line of each reading."""
    cycle, checked = site.cycles["main"], None
    while True:
        if step and now_h() >= step[0]:
            yield from [step[1]] * 45 + [step[2]] * 45
            step = None
        if checked != (checked := now_h() // 6):
            yield from (line for line in cycle.standards for _ in range(readings))
        yield from (line for line in ("room", *site.sources) for _ in range(readings))
