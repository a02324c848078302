"""A respiration chamber, with a ruminant that is fed twice a day, a door, and perhaps a leak."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import tzinfo

from simulators.air import (
    MOLAR_MASS_G,
    OUTDOORS,
    WATER,
    Air,
    Climate,
    moles_per_m3,
    relative_humidity,
)
from simulators.habits import Mood, Rumen
from simulators.zone import Zone

MEAL_HOURS = (8.0, 16.0)
DOOR_OPEN_S = 180.0
DRY_MATTER = 0.88
INTAKE_PER_KG_AND_DAY = 0.033  # of dry matter
_EVEN_MOOD = Mood()
_EATING_H = 0.75
_FERMENTATION_PEAK_H = 1.5
_AIR_CHANGE_THROUGH_DOOR_S = 90.0
# For each kg of dry matter eaten: the grams given off, and the share of them that follows meals.
_YIELDS = {"CH4": (21.0, 0.4), "CO2": (600.0, 0.2), "O2": (-420.0, 0.15), WATER: (500.0, 0.1)}


@dataclass(frozen=True)
class Stay:
    start_s: float
    end_s: float
    mass_kg: float
    methane: float = 1.0
    """Its yield, as a share of the usual."""


@dataclass(frozen=True)
class ChamberState:
    room: Air
    inlet: Air
    temperature_k: float
    pressure_pa: float
    outlet_m3_per_s: float
    inlet_m3_per_s: float
    """The share of the intake that a meter accounts for. Both are at the chamber's temperature."""

    is_door_open: bool
    trough_kg: float

    @property
    def relative_humidity(self) -> float:
        return relative_humidity(self.room, self.temperature_k, self.pressure_pa)


class Chamber(Zone[ChamberState]):
    """The fan draws `flow_m3_per_s`. A share 1 - `recovery` of the air leaves by a leak."""

    def __init__(
        self,
        volume_m3: float,
        flow_m3_per_s: float,
        climate: Climate,
        start_s: float,
        zone: tzinfo,
        recovery: float = 1.0,
        has_door: bool = False,
    ) -> None:
        super().__init__(start_s, zone)
        self.flow_m3_per_s = flow_m3_per_s
        self.stays: list[Stay] = []
        self.is_door_held_open = False
        self.door_open_s = DOOR_OPEN_S
        self.rumen: Rumen | None = None
        self.mood_on: Callable[[int], Mood] = lambda _day: _EVEN_MOOD
        self.share_of_flow: Callable[[float], float] = lambda _time_s: 1.0
        self.take_released_mol: Callable[[], Mapping[str, float]] = dict
        """What a cylinder has let in since it was last asked."""

        self._volume_m3 = volume_m3
        self._climate = climate
        self._recovery = recovery
        self._has_door = has_door

    def _step(
        self, before: ChamberState | None, middle_s: float, hour: float
    ) -> tuple[ChamberState, Mapping[str, float]]:
        stay = next((each for each in self.stays if each.start_s <= middle_s < each.end_s), None)
        mood = self.mood_on(round(middle_s / 86_400 - hour / 24))
        flow_m3_per_s = self.flow_m3_per_s * self.share_of_flow(middle_s)
        since_meals_h = [(hour - meal - mood.late_h) % 24 for meal in MEAL_HOURS]
        is_visited = (
            stay
            and min(min(since_meals_h) * 3600, middle_s - stay.start_s)
            < self.door_open_s * mood.chores
        )
        is_door_open = bool(is_visited and self._has_door) or self.is_door_held_open
        intake_kg_per_d = stay.mass_kg * INTAKE_PER_KG_AND_DAY * mood.appetite if stay else 0.0
        after_meals = sum(map(_fermentation, since_meals_h)) * 24 / len(MEAL_HOURS)
        g_per_s = {
            gas: intake_kg_per_d
            * g_per_kg
            / 86_400
            * (1 + share * mood.response * (after_meals - 1))
            for gas, (g_per_kg, share) in _YIELDS.items()
        }
        g_per_s["CH4"] *= stay.methane if stay else 1.0
        if self.rumen:
            self.rumen.let_out(g_per_s, self.step_s)
        mol_per_s = {gas: g_per_s.get(gas, 0) / MOLAR_MASS_G[gas] for gas in OUTDOORS}
        for gas, mol in self.take_released_mol().items():
            mol_per_s[gas] = mol_per_s.get(gas, 0) + mol / self.step_s

        inlet, room = OUTDOORS, before.room if before else OUTDOORS
        temperature_k, pressure_pa = self._climate.temperature_at(hour), self._climate.pressure_pa
        moist_mol_per_m3 = moles_per_m3(temperature_k, pressure_pa)
        dry_mol_per_m3 = moist_mol_per_m3 / (1 + room[WATER])
        air_m3 = self._volume_m3 - (stay.mass_kg / 1000 if stay else 0)
        through_m3_per_s = max(flow_m3_per_s / self._recovery, 1e-9)
        dry_out = (
            through_m3_per_s + is_door_open * air_m3 / _AIR_CHANGE_THROUGH_DOOR_S
        ) * dry_mol_per_m3
        dry_gain = sum(rate for gas, rate in mol_per_s.items() if gas != WATER)
        remaining = math.exp(-dry_out * self.step_s / (air_m3 * dry_mol_per_m3))
        steady = {
            gas: (mol_per_s[gas] + (dry_out - dry_gain) * inlet[gas]) / dry_out for gas in inlet
        }
        metered_in = flow_m3_per_s * dry_mol_per_m3 - dry_gain * self._recovery
        meal_kg = intake_kg_per_d / DRY_MATTER / len(MEAL_HOURS)
        eating_h = max(min(since_meals_h) - DOOR_OPEN_S / 3600, 0)
        state = ChamberState(
            room={gas: steady[gas] + (room[gas] - steady[gas]) * remaining for gas in inlet},
            inlet=inlet,
            temperature_k=temperature_k,
            pressure_pa=pressure_pa,
            outlet_m3_per_s=flow_m3_per_s,
            inlet_m3_per_s=metered_in * (1 + inlet[WATER]) / moist_mol_per_m3,
            is_door_open=is_door_open,
            trough_kg=meal_kg * math.exp(-eating_h / _EATING_H),
        )
        return state, g_per_s


def _fermentation(since_meal_h: float) -> float:
    """The share of a meal's extra gas that comes in each hour: a quick rise and a slow fall."""
    return since_meal_h / _FERMENTATION_PEAK_H**2 * math.exp(-since_meal_h / _FERMENTATION_PEAK_H)
