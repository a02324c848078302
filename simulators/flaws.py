"""What an analyser does to the air that it reads: drift, and one gas taken for another."""

import math
import random
from collections import defaultdict

from simulators.air import WATER, Air

# As INNOVA data sheets are recalled to give them.
_SPAN_OFF_BY, _SPAN_PER_KELVIN = 0.025, 0.003
_DETECTION_LIMITS = {"CH4": 0.4e-6, "NH3": 0.2e-6, "N2O": 0.03e-6, "CO2": 1.5e-6}
# Assumed.
_WANDER_IN_A_DAY, _WANDER_FORGOTTEN_IN_H = 0.01, 96
_ROOM_SWING_K = 2.5
_N2O_AT_1000_PPM_OF_CO2, _N2O_PER_WATER = 0.05e-6, 1e-5
_SATURATION = 0.96  # a band fills up, so the response is no straight line


class Flaws:
    def __init__(self, start_s: float, seed: str, *, drifts: bool, interferes: bool) -> None:
        self._start_s, self._seed = start_s, seed
        self._drifts, self._interferes = drifts, interferes
        self._hourly: dict[str, list[float]] = defaultdict(lambda: [0.0])
        self._chances: dict[str, tuple[random.Random, float, float]] = {}

    def seen(self, air: Air, time_s: float) -> Air:
        seen = dict(air)
        if self._interferes:
            seen["N2O"] += _N2O_AT_1000_PPM_OF_CO2 * (air["CO2"] / 1e-3) ** _SATURATION
            seen["N2O"] += _N2O_PER_WATER * air[WATER]
        for gas in seen.keys() - {"O2"} if self._drifts else ():
            gain, zero = self._drift(gas, time_s)
            seen[gas] = seen[gas] * gain + zero
        return seen

    def _drift(self, gas: str, time_s: float) -> tuple[float, float]:
        if gas not in self._chances:
            chance = random.Random(f"{self._seed}{gas}")
            self._chances[gas] = chance, chance.uniform(-1, 1), chance.uniform(-1, 1)
        (chance, span, zero), hourly = self._chances[gas], self._hourly[gas]
        hour, into = divmod(max(time_s - self._start_s, 0) / 3600, 1)
        while len(hourly) < hour + 2:
            step = chance.gauss(0, _WANDER_IN_A_DAY / math.sqrt(24))
            hourly.append(hourly[-1] * (1 - 1 / _WANDER_FORGOTTEN_IN_H) + step)
        wander = hourly[int(hour)] * (1 - into) + hourly[int(hour) + 1] * into
        turn = time_s / 86_400 * math.tau
        warmer_k = _ROOM_SWING_K * (0.4 * math.sin(2 * turn + 1) - math.cos(turn - 0.8))
        gain = 1 + _SPAN_OFF_BY * span + _SPAN_PER_KELVIN * warmer_k + wander
        return gain, _DETECTION_LIMITS.get(gas, 0) * (zero + warmer_k / 10)
