"""A flock of broilers from day 1 to day 42. The analyser is away for repair for six days of it."""

import math
import random
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

from daq.project.opening import Project
from daq.project.reports import ReportQuestion
from daq.rehearsal.studies.records import Analyser, Rows, import_all, write_table, write_workbook
from simulators import air
from simulators.barn import Airflow, Barn

FILES = ("analyser.csv", "climate.csv", "flock.xlsx")
REPORT = ReportQuestion(batch="1")

_PLACED_ON, _DAYS, _PLACED, _DEATHS_A_DAY = datetime(2026, 4, 8), 42, 12_240, 0.001
_AWAY_D = (29.4, 35.6)
_STAGES_M3_PER_H = (3000, 7000, 17_000, 32_000, 52_000, 82_000)
_STEP_S, _READINGS = 240.0, 3


def _mass_kg(age_d: float) -> float:
    """By a Gompertz curve."""
    return 5.2 * math.exp(-4.8 * math.exp(-0.047 * age_d))


def _birds(age_d: float) -> int:
    return round(_PLACED * (1 - _DEATHS_A_DAY * age_d))


def _g_per_h(age_d: float) -> dict[str, float]:
    """Ammonia waits for the litter to get wet."""
    mass_kg, litter = _mass_kg(age_d), 1 / (1 + math.exp((24 - age_d) / 5))
    each = {
        "CO2": 3.4 * mass_kg**0.75,
        "CH4": 4e-3 * mass_kg,
        "NH3": 0.012 * mass_kg * litter,
        air.WATER: 2.5 * mass_kg,
    }
    return {gas: _birds(age_d) * rate for gas, rate in each.items()}


@dataclass
class _Controller:
    age_d: float = 0.0
    stage: int = 1

    def at(self, warmth: float) -> Airflow:
        wanted_m3_per_h = 2.2 * _birds(self.age_d) * _mass_kg(self.age_d) * (1 + 0.3 * warmth)
        self.stage = 1 + sum(flow < wanted_m3_per_h for flow in _STAGES_M3_PER_H[:-1])
        return Airflow({"fans": _STAGES_M3_PER_H[self.stage - 1] / 3600})


def simulate(project: Project, folder: Path) -> Rows:
    """Writes `FILES`, imports them, and gives what the flock really gave off."""
    site, chance, controller = project.site, random.Random(1), _Controller()
    start_s, source = _PLACED_ON.replace(tzinfo=site.zone).timestamp(), _g_per_h(0)
    house = Barn(source, controller, air.Climate(pressure_pa=100_800), start_s - 3600, site.zone)
    house.step_s, analyser = _STEP_S / 4, Analyser(site.gas_channels("gas"), chance)
    weather = [{gas: chance.lognormvariate(0, 0.06) for gas in source} for _ in range(_DAYS + 1)]
    gas, climate = [], []
    for step in range(-2 * _READINGS, round(_DAYS * 86_400 / _STEP_S) + 2 * _READINGS):
        now_s, valve = start_s + step * _STEP_S, 1 + step // _READINGS % 2
        controller.age_d = age_d = max(step * _STEP_S / 86_400, 0)
        source |= {name: rate * weather[int(age_d)][name] for name, rate in _g_per_h(age_d).items()}
        state, time = house.at(now_s), {"time": f"{site.local(now_s):%Y-%m-%d %H:%M:%S}"}
        read = analyser.ppm(state.inlet if valve == 1 else state.room)
        gas += [time | {"valve": valve} | read] * (not _AWAY_D[0] < age_d < _AWAY_D[1])
        celsius, humidity = state.temperature_k - 273.15, 100 * state.relative_humidity
        climate.append(
            time | {"stage": controller.stage, "T": f"{celsius:.1f}", "RH": f"{humidity:.0f}"}
        )
    paths = [folder / name for name in FILES]
    sheets = write_workbook(paths[2], _sheets())
    readings = ("gas", write_table(paths[0], gas)), ("climate", write_table(paths[1], climate))
    import_all(project, [*readings, ("batches", sheets), ("animals", sheets)])
    true_g_per_h = house.true_g_per_h(start_s, start_s + _DAYS * 86_400)
    return [
        {"gas": g, "total_g": round(24 * _DAYS * true_g_per_h[g])} for g in site.gas_channels("gas")
    ]


def _sheets() -> dict[str, Rows]:
    batch = {
        "Flock": "spring",
        "In": _PLACED_ON.date(),
        "Out": (_PLACED_ON + timedelta(_DAYS)).date(),
        "Birds placed": _PLACED,
        "Birds marketed": _birds(_DAYS),
        "BW (kg)": round(_mass_kg(_DAYS), 2),
    }
    counts = [
        {
            "Date": (_PLACED_ON + timedelta(d)).date(),
            "Birds": _birds(d),
            "BW (kg)": round(_mass_kg(d), 3),
        }
        for d in range(0, _DAYS + 1, 7)
    ]
    return {"batches": [batch], "animals": counts}
