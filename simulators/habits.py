"""How a real ruminant differs from a smooth curve."""

import random
from dataclasses import dataclass

_BELCH_EVERY_S = 60.0
_BELCHED = {"CH4": 0.9, "CO2": 0.12}
_APPETITE, _RESPONSE = 0.06, 0.15  # standard deviations from day to day
_LATE_BY_H = 0.3
_CHORES = 2 / 3, 2.0


class Rumen:
    """Gas gathers in it, and comes out about once a minute."""

    def __init__(self, seed: str) -> None:
        self._chance = random.Random(seed)
        self._held_g = dict.fromkeys(_BELCHED, 0.0)
        self._due_in_s = 0.0

    def let_out(self, g_per_s: dict[str, float], step_s: float) -> None:
        """Changes what is made in a step into what comes out in it."""
        self._due_in_s -= step_s
        share = 0.0
        if self._due_in_s <= 0:
            self._due_in_s = self._chance.gammavariate(4, _BELCH_EVERY_S / 4)
            share = self._chance.uniform(0.6, 1)
        for gas, belched in _BELCHED.items():
            held_g = self._held_g[gas] + belched * g_per_s[gas] * step_s
            g_per_s[gas] = (1 - belched) * g_per_s[gas] + share * held_g / step_s
            self._held_g[gas] = (1 - share) * held_g


@dataclass(frozen=True)
class Mood:
    """Of one animal on one day."""

    appetite: float = 1.0
    response: float = 1.0
    """How strongly its gases follow its meals."""

    late_h: float = 0.0
    chores: float = 1.0
    """How much longer than usual its door is open."""

    @classmethod
    def drawn(cls, seed: str) -> "Mood":
        chance = random.Random(seed)
        sizes = chance.gauss(1, _APPETITE), chance.gauss(1, _RESPONSE), chance.gauss(0, _LATE_BY_H)
        return cls(*sizes, chance.uniform(*_CHORES))
