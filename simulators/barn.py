"""A barn: a source with a daily rhythm, in well-mixed air that fans draw out."""

import math
from bisect import bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import tzinfo
from typing import Protocol

from simulators.air import (
    MOLAR_MASS_G,
    OUTDOORS,
    WATER,
    Air,
    Climate,
    moles_per_m3,
    relative_humidity,
    warmth_at,
)
from simulators.zone import Zone

_AIR_CHANGE_S = 90.0
_EMISSION_SWING = 0.2
_EXHAUST_SPREAD = 0.1

# Near a summer broiler house, and a pig slurry pit. Only their order of size matters.
ANIMAL_G_PER_H_PER_KG = {"CH4": 9.3e-3, "CO2": 3.2, "N2O": 4e-4, "NH3": 8e-3, WATER: 4.0}
SLURRY_G_PER_H_PER_M2 = {"CH4": 0.5, "CO2": 12.0, "N2O": 5e-3, "NH3": 0.3, WATER: 40.0}


@dataclass(frozen=True)
class Airflow:
    m3_per_s: Mapping[str, float]
    """By exhaust, at the barn's temperature and pressure."""

    static_pressure_pa: float = 25.0
    fans_on: Sequence[bool] = ()

    @property
    def total_m3_per_s(self) -> float:
        return sum(self.m3_per_s.values())


class Ventilation(Protocol):
    def at(self, warmth: float) -> Airflow:
        """What the climate controller does; `warmth` runs from -1 at night to 1 by day."""


@dataclass(frozen=True)
class VariableFans:
    mean_m3_per_s: Mapping[str, float]
    swing: Mapping[str, float]
    """By exhaust, the share by which the flow rises by day and falls by night."""

    def at(self, warmth: float) -> Airflow:
        flows = self.mean_m3_per_s.items()
        return Airflow({name: mean * (1 + self.swing[name] * warmth) for name, mean in flows})


@dataclass(frozen=True)
class Fan:
    curve: Sequence[tuple[float, float]]
    """Pairs of static pressure in Pa and flow in m3/s, by rising pressure."""

    exhausts: Sequence[str]
    switched: bool = True
    speed: float = 1.0

    def m3_per_s(self, pressure_pa: float) -> float:
        pressure_pa /= self.speed**2
        index = min(max(bisect_right(self.curve, (pressure_pa,)), 1), len(self.curve) - 1)
        (low_pa, low_flow), (high_pa, high_flow) = self.curve[index - 1 : index + 1]
        share = (pressure_pa - low_pa) / (high_pa - low_pa)
        return max(low_flow + (high_flow - low_flow) * share, 0.0) * self.speed


@dataclass(frozen=True)
class StagedFans:
    """Fans come on one by one as the day warms, and each raises the static pressure."""

    fans: Sequence[Fan]
    exhausts: Sequence[str]
    fixed_pressure_pa: float | None = None

    def at(self, warmth: float) -> Airflow:
        duty = 0.7 + 0.3 * warmth
        stage = max(round(duty * len(self.fans)), 1)
        fans_on = [index < stage or not fan.switched for index, fan in enumerate(self.fans)]
        pressure_pa = self.fixed_pressure_pa
        if pressure_pa is None:
            pressure_pa = 10 + 30 * (sum(fans_on) / len(self.fans)) ** 2 + 2 * warmth
        flows = dict.fromkeys(self.exhausts, 0.0)
        for fan, is_on in zip(self.fans, fans_on, strict=True):
            for exhaust in fan.exhausts:
                flows[exhaust] += is_on * fan.m3_per_s(pressure_pa) / len(fan.exhausts)
        return Airflow(flows, pressure_pa, fans_on)


@dataclass(frozen=True)
class State:
    airflow: Airflow
    temperature_k: float
    pressure_pa: float
    excess: Air
    """How far the room's air is above the inlet's."""

    inlet: Air

    @property
    def room(self) -> Air:
        return {gas: self.inlet[gas] + self.excess[gas] for gas in self.inlet}

    @property
    def relative_humidity(self) -> float:
        return relative_humidity(self.room, self.temperature_k, self.pressure_pa)

    def exhaust(self, name: str) -> Air:
        """Exhausts differ, as in a real house, but together carry what the room's air would."""
        flows = self.airflow.m3_per_s
        richness = {each: 1 + _EXHAUST_SPREAD * (-1) ** index for index, each in enumerate(flows)}
        mean = sum(flows[each] * richness[each] for each in flows) / (sum(flows.values()) or 1)
        factor = richness[name] / (mean or 1)
        return {gas: self.inlet[gas] + self.excess[gas] * factor for gas in self.inlet}


class Barn(Zone[State]):
    def __init__(
        self,
        mean_g_per_h: Mapping[str, float],
        ventilation: Ventilation,
        climate: Climate,
        start_s: float,
        zone: tzinfo,
    ) -> None:
        super().__init__(start_s, zone)
        self.released_g_per_h: dict[str, float] = {}
        """A tracer, which keeps no daily rhythm."""

        self._mean_g_per_h = mean_g_per_h
        self._ventilation = ventilation
        self._climate = climate
        self._volume_m3 = max(_AIR_CHANGE_S * ventilation.at(0).total_m3_per_s, 1.0)

    def _step(
        self, before: State | None, middle_s: float, hour: float
    ) -> tuple[State, Mapping[str, float]]:
        warmth = warmth_at(hour)
        activity = 1 + _EMISSION_SWING * math.cos((hour - 13) / 24 * math.tau)
        temperature_k, pressure_pa = self._climate.temperature_at(hour), self._climate.pressure_pa
        airflow = self._ventilation.at(warmth)
        # Still nights let gases gather outdoors.
        inlet = {gas: x * (1 - 0.04 * warmth * (gas != "O2")) for gas, x in OUTDOORS.items()}

        water = before.room[WATER] if before else inlet[WATER]
        dry_mol_per_m3 = moles_per_m3(temperature_k, pressure_pa) / (1 + water)
        flow_m3_per_s = max(airflow.total_m3_per_s, 1e-9)
        remaining = math.exp(-flow_m3_per_s * self.step_s / self._volume_m3)
        g_per_s = {gas: self._mean_g_per_h.get(gas, 0) * activity / 3600 for gas in inlet}
        g_per_s |= {gas: rate / 3600 for gas, rate in self.released_g_per_h.items()}
        excess = {}
        for gas, rate in g_per_s.items():
            steady = rate / MOLAR_MASS_G[gas] / (flow_m3_per_s * dry_mol_per_m3)
            excess[gas] = steady + ((before.excess[gas] if before else steady) - steady) * remaining
        return State(airflow, temperature_k, pressure_pa, excess, inlet), g_per_s
