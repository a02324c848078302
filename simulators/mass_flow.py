"""A mass flow meter or controller, apart from how it is spoken to."""

import math
from collections.abc import Callable


class MassFlow:
    """Flows are in its own unit, and volumes in litres at its own reference."""

    def __init__(
        self, gas: str, full_scale: float, litres_per_unit_s: float, now_s: Callable[[], float]
    ) -> None:
        self.gas = gas
        self.full_scale = full_scale
        self.metered: Callable[[], float] | None = None
        """For a meter, the flow that something else drives through it."""

        self.follows_analogue: float | None = None
        """The setpoint at its analogue input, if it heeds that one in place of ours."""

        self.ramp_per_s = math.inf
        self._litres_per_unit_s = litres_per_unit_s
        self._now_s = now_s
        self._time_s = now_s()
        self._asked = 0.0
        self._ramped = 0.0
        self._is_held_shut = False
        self._has_supply = True
        self._delivered_l = 0.0
        self._total_from_l = 0.0
        self._batch_l: float | None = None

    @property
    def asked(self) -> float:
        return self._asked if self.follows_analogue is None else self.follows_analogue

    @property
    def setpoint(self) -> float:
        """On a ramp, it trails what was asked for."""
        self._advance()
        return self._ramped

    @property
    def flow(self) -> float:
        if self.metered:
            return self.metered()
        return self.setpoint * self._is_open

    @property
    def is_held_shut(self) -> bool:
        return self._is_held_shut

    @property
    def batch_l(self) -> float:
        return self._batch_l or 0.0

    @property
    def delivered_l(self) -> float:
        self._advance()
        return self._delivered_l

    @property
    def total_l(self) -> float:
        return self.delivered_l - self._total_from_l

    def ask(self, setpoint: float) -> None:
        self._advance()
        self._asked = min(max(setpoint, 0.0), self.full_scale)

    def hold_shut(self, is_held: bool) -> None:
        self._advance()
        self._is_held_shut = is_held

    def supply(self, has_supply: bool) -> None:
        self._advance()
        self._has_supply = has_supply

    def stop_after(self, total_l: float | None) -> None:
        self._advance()
        self._batch_l = total_l

    def reset_total(self) -> None:
        self._total_from_l = self.delivered_l

    @property
    def _left_in_batch_l(self) -> float:
        return max((self._batch_l or math.inf) - (self._delivered_l - self._total_from_l), 0.0)

    @property
    def _is_open(self) -> bool:
        return self._has_supply and not self._is_held_shut and self._left_in_batch_l > 1e-9

    def _advance(self) -> None:
        elapsed_s, self._time_s = self._now_s() - self._time_s, self._now_s()
        to_go = self.asked - self._ramped
        ramp_s = min(abs(to_go) / self.ramp_per_s, elapsed_s)
        arrives = ramp_s >= abs(to_go) / self.ramp_per_s
        reached = (
            self.asked if arrives else self._ramped + math.copysign(ramp_s, to_go) * self.ramp_per_s
        )
        unit_s = (self._ramped + reached) / 2 * ramp_s + reached * (elapsed_s - ramp_s)
        passed_l = unit_s * self._litres_per_unit_s * self._is_open
        self._delivered_l += min(passed_l, self._left_in_batch_l)
        self._ramped = reached
