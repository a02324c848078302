"""A patch of flooded soil under a chamber whose lid can close."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import tzinfo

from simulators.air import (
    MOLAR_MASS_G,
    OUTDOORS,
    WATER,
    Air,
    Climate,
    blend,
    moles_per_m3,
    relative_humidity,
    warmth_at,
)
from simulators.zone import STEP_S, Zone

# Near a rice paddy in summer.
_G_PER_H_PER_M2 = {"CH4": 0.0286, "CO2": 0.25, "N2O": 2e-5, WATER: 10.0}
_DAILY_SWING = 0.3
_AIRED_IN_A_STEP = 0.5
# Gas that gathers holds back what follows it from the soil. Bubbles of methane are not held back.
_PUSHBACK_M_PER_S = {"CO2": 8e-4, WATER: 1e-3}


@dataclass(frozen=True)
class State:
    room: Air
    temperature_k: float
    pressure_pa: float

    @property
    def relative_humidity(self) -> float:
        return relative_humidity(self.room, self.temperature_k, self.pressure_pa)


class Plot(Zone[State]):
    """Its truth is what the soil gives off with no lid on it."""

    def __init__(
        self,
        area_m2: float,
        volume_m3: float,
        draw_m3_per_s: float,
        richness: float,
        climate: Climate,
        start_s: float,
        zone: tzinfo,
    ) -> None:
        super().__init__(start_s, zone)
        self._area_m2, self._volume_m3, self._draw_m3_per_s = area_m2, volume_m3, draw_m3_per_s
        self._richness, self._climate = richness, climate
        self._is_shut = False

    def move_lid(self, now_s: float, is_shut: bool) -> None:
        self.at(now_s)
        self._is_shut = is_shut

    def _step(
        self, before: State | None, middle_s: float, hour: float
    ) -> tuple[State, Mapping[str, float]]:
        room = before.room if before else OUTDOORS
        temperature_k, pressure_pa = self._climate.temperature_at(hour), self._climate.pressure_pa
        size = self._area_m2 * self._richness * (1 + _DAILY_SWING * warmth_at(hour))
        g_per_s = {gas: rate * size / 3600 for gas, rate in _G_PER_H_PER_M2.items()}
        if not self._is_shut:
            return State(
                blend(room, OUTDOORS, _AIRED_IN_A_STEP), temperature_k, pressure_pa
            ), g_per_s
        dry_mol = moles_per_m3(temperature_k, pressure_pa) * self._volume_m3 / (1 + OUTDOORS[WATER])
        after = {}
        for gas, outside in OUTDOORS.items():
            lost_m3_per_s = self._draw_m3_per_s + _PUSHBACK_M_PER_S.get(gas, 0) * self._area_m2
            per_s = max(lost_m3_per_s / self._volume_m3, 1e-9)
            level = outside + g_per_s.get(gas, 0) / MOLAR_MASS_G[gas] / dry_mol / per_s
            after[gas] = room[gas] - (level - room[gas]) * math.expm1(-per_s * STEP_S)
        return State(after, temperature_k, pressure_pa), g_per_s
