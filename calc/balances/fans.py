"""Ventilation from fan curves."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from calc.quantities.accuracy import EXACT, Accuracy
from calc.quantities.arrays import Floats
from calc.quantities.notes import Note
from calc.signals.signal import Points, Signal, combine


@dataclass(frozen=True)
class FanCurve:
    """A fan's flow at full speed, at two or more rising static pressures."""

    pressure_pa: tuple[float, ...]
    flow_m3_per_s: tuple[float, ...]

    def flow_at(self, pressure_pa: Floats) -> Floats:
        """Straight lines between the points, continued past both ends but never below zero."""
        pressures, flows = np.array(self.pressure_pa), np.array(self.flow_m3_per_s)
        low = (np.searchsorted(pressures, pressure_pa) - 1).clip(0, len(pressures) - 2)
        slope = np.diff(flows)[low] / np.diff(pressures)[low]
        flow: Floats = np.maximum(flows[low] + slope * (pressure_pa - pressures[low]), 0)
        return flow

    def flow_of(self, pressure_pa: Floats, turning: Floats, speed: Floats) -> Floats:
        on_curve = self.flow_at(_full_speed_pressure_pa(pressure_pa, speed))
        flow: Floats = turning * speed.clip(min=0) * on_curve
        return flow


def _full_speed_pressure_pa(pressure_pa: Floats, speed: Floats) -> Floats:
    return np.abs(pressure_pa) / np.where(speed > 0, speed**2, 1.0)


def fan_flow(
    curve: FanCurve,
    static_pressure_pa: Signal,
    running: Signal,
    speed: Signal,
    accuracy: Accuracy = EXACT,
    turning: Callable[[Floats], Floats] = lambda running: np.abs(running).clip(max=1),
) -> Signal:
    """A fan's flow in m3/s, by the fan laws: Q = running · s · Q_curve(Δp / s²).

    `running` is the share of the time that the fan is on, and `speed` (s) is 1 at full speed.
    Signs are ignored: loggers write true as -1, and a pressure sensor may be plumbed either way.
    For a group, or a controller's stage, `turning` makes of `running` how many fans are on.
    """

    def flow_of(pressure_pa: Floats, switch: Floats, share_of_speed: Floats) -> Floats:
        return curve.flow_of(pressure_pa, turning(switch), share_of_speed)

    flow = combine(flow_of, [static_pressure_pa, running, speed]).with_errors(accuracy)
    nodes = Points.at(flow.time_s)
    pressure_pa = _full_speed_pressure_pa(
        static_pressure_pa.read(nodes).value, speed.read(nodes).value
    )
    off_curve = (pressure_pa < curve.pressure_pa[0]) | (pressure_pa > curve.pressure_pa[-1])
    is_turning = (turning(running.read(nodes).value) != 0) & (speed.read(nodes).value > 0)
    return flow.noted((off_curve & is_turning) * int(Note.OFF_CURVE))
