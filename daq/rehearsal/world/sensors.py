"""What each channel should read, for the site file to make the simulated truth of it."""

from collections.abc import Callable, Mapping

import numpy as np

from calc.quantities.arrays import Floats
from calc.quantities.units import Kind
from daq.site.channels import Meaning, Role, interpret
from daq.site.inputs import Constant, Input
from daq.site.instruments import FormulaChannel
from daq.site.model import Site
from drivers.settings import ChannelSettings

Sensor = Callable[[], float]

_LOGGER_UNITS = {
    Kind.FRACTION: "%",
    Kind.MASS: "kg",
    Kind.MASS_FLOW: "g/h",
    Kind.PRESSURE: "Pa",
    Kind.TEMPERATURE: "Deg C",
    Kind.VOLUME_FLOW: "m3/h",
}
# The values tried for a formula's inputs: the positive ones first.
_TRIALS = np.concatenate([np.geomspace(1e-3, 1e7, 700), [np.nan], -np.geomspace(1e-3, 1e7, 700)])


class Sensors:
    """The first use given to a channel decides what it reads. One without a use reads 1."""

    def __init__(self, site: Site) -> None:
        self.units: dict[str, str] = {}
        """The labels that simulated loggers give, where the site file has none."""

        self._site = site
        self._sensors: dict[str, Sensor] = {}
        self._by_formula: list[tuple[str, Sensor]] = []

    def __getitem__(self, channel: str) -> Sensor:
        return lambda: self._sensors[channel]() if channel in self._sensors else 1.0

    def meaning(self, channel: str, label: str = "") -> Meaning:
        settings = self._site.channel(channel) or ChannelSettings()
        return interpret(channel, settings, self.units.setdefault(channel, settings.unit or label))

    def set(self, channel: str, sensor: Sensor) -> None:
        self._sensors.setdefault(channel, sensor)

    def stick(self, channel: str, value: float) -> None:
        """A fault: from now on it reads `value`, whatever its use."""
        self._sensors[channel] = lambda: value

    def show(self, given: Input | None, role: Role, true_si: Sensor) -> None:
        """Makes `given`, if it is a channel, read `true_si`."""
        if not isinstance(given, str):
            return
        label = "" if role.is_number else _LOGGER_UNITS[role.kinds[0]]
        unit = self.meaning(given, label).unit_as(role)
        if isinstance(self._site.channel(given), FormulaChannel):
            self._by_formula.append((given, lambda: unit.from_si(true_si())))
        else:
            self.set(given, lambda: unit.from_si(true_si()))

    def solve_formulas(self) -> None:
        """Once all uses are given, has the channels behind formulas bring them to their values."""
        for formula, wanted in self._by_formula:
            inputs = self._site.measured_channels(formula)
            taken = {name: self._sensors[name] for name in inputs if name in self._sensors}
            for name in inputs:
                self.set(name, self._inverse(formula, wanted, taken))

    def constant_si(self, given: Input | None, role: Role) -> float | None:
        """The value of a constant, or of a formula without channels."""
        if isinstance(given, Constant):
            return given.si
        if isinstance(given, str) and not self._site.measured_channels(given):
            return self.meaning(given).unit_as(role).to_si(float(self._evaluate(given, {})))
        return None

    def _inverse(self, formula: str, wanted: Sensor, taken: Mapping[str, Sensor]) -> Sensor:
        """The one value for all the formula's free inputs that comes nearest to `wanted`."""

        def solve() -> float:
            fixed = {name: np.asarray(sensor()) for name, sensor in taken.items()}
            miss = self._evaluate(formula, fixed) - wanted()
            crossings = np.flatnonzero(miss[:-1] * miss[1:] < 0)
            if not len(crossings):
                return float(_TRIALS[np.argmin(np.nan_to_num(np.abs(miss), nan=np.inf))])
            at = crossings[0]
            share = miss[at] / (miss[at] - miss[at + 1])
            return float(_TRIALS[at] + share * (_TRIALS[at + 1] - _TRIALS[at]))

        return solve

    def _evaluate(self, channel: str, fixed: Mapping[str, Floats]) -> Floats:
        settings = self._site.channel(channel)
        if not isinstance(settings, FormulaChannel):
            return fixed.get(channel, _TRIALS)
        formula = settings.expression
        return formula(*(self._evaluate(name, fixed) for name in formula.channels))
