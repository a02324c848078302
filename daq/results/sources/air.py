"""The air and the climate at a source, as every kind of balance takes them."""

from dataclasses import replace

import numpy as np

from calc.balances.balance import Air, Climate
from calc.quantities.estimate import Estimate
from calc.quantities.gases import OXYGEN, WATER
from calc.quantities.notes import Note
from calc.signals.signal import Signal, Span, combine
from daq.results.inputs.places import Signals, Way
from daq.site import channels
from daq.site.barns import Barn
from daq.site.channels import Role
from daq.site.enclosure import ASSUMED_PRESSURE, ASSUMED_TEMPERATURE, Correction, Ventilated
from daq.site.inputs import Input, parse_constant
from daq.site.instruments import Instruments, Source


class Surroundings:
    def __init__(self, site: Instruments, source: Source, signals: Signals) -> None:
        self.signals = signals
        self._site, self._source, self._places = site, source, site.places
        self.background = Way.STEPWISE if self._is_off(Correction.INTERPOLATION) else Way.USUAL
        """How the inlet's readings are joined."""

    def air(self, name: str, gas: str, way: Way = Way.USUAL, spans: tuple[Span, ...] = ()) -> Air:
        place, signals = self._places[name], self.signals
        measured = self._site.gas_channels(place.device)
        traced_by = self._source.traced_by if isinstance(self._source, Barn) else None
        sampled = signals.of_gas(place, gas, gas, way, spans, traced_by.gas if traced_by else None)
        if self._is_off(Correction.HUMIDITY):
            return Air(sampled)
        air = Air(sampled, *self._dryness(measured[gas]))
        if WATER.name not in measured:
            return air
        water = signals.of_gas(place, WATER.name, gas, way, spans)
        is_dry, is_dry_when = self._dryness(measured[WATER.name])
        if is_dry_when:
            water = combine(lambda x, dry: x / (1 + x * dry), [water, is_dry_when])
        return replace(air, water=water, water_is_dry=bool(is_dry))

    def inlet(self, source: Ventilated, gas: str, way: Way | None = None) -> Air:
        if source.constant_inlet:
            return Air(Signal.constant(source.constant_inlet[gas]))
        first, *others = airs = [self.air(n, gas, way or self.background) for n in source.inlets]
        if not others:
            return first
        cleanest = np.max if gas == OXYGEN.name else np.min
        choose = cleanest if source.background == "lowest" else np.mean
        waters = [air.water for air in airs if air.water]
        return replace(
            first,
            gas=combine(lambda *levels: choose(levels, axis=0), [air.gas for air in airs]),
            water=combine(lambda *x: np.mean(x, axis=0), waters) if first.water else None,
        )

    def _dryness(self, channel: str) -> tuple[bool | None, Signal | None]:
        """Whether it is dry throughout; and if it is so only at times, when."""
        if (bases := self.signals.meaning(channel).bases) is None:
            return None, None
        first, last = (self._site.local(time_s) for time_s in self.signals.window)
        if not any(first <= time.replace(tzinfo=first.tzinfo) <= last for time in bases.changes):
            return bases.at(first) == "dry", None
        levels = [Estimate(float(basis == "dry")) for basis in bases.values]
        return False, Signal.of_steps(bases.changes_s(self._site.zone), levels)

    def climate(self, temperature: Input | None = None, pressure: Input | None = None) -> Climate:
        source = self._source
        return Climate(
            self._or_assumed(
                temperature or source.temperature, channels.TEMPERATURE, Correction.TEMPERATURE
            ),
            self._or_assumed(pressure or source.pressure, channels.PRESSURE, Correction.PRESSURE),
            self.humidity(source.humidity),
        )

    def humidity(self, given: Input | None) -> Signal | None:
        if self._is_off(Correction.HUMIDITY):
            return Signal.constant(0)
        return None if given is None else self.signals.of_input(given, channels.HUMIDITY)

    def flow(self, flow: Input) -> Signal:
        return self.signals.of_input(flow, channels.FLOW)

    def reference_k(self, flow: object) -> float | None:
        return self.signals.meaning(flow).reference_k if isinstance(flow, str) else None

    def _or_assumed(self, given: Input | None, role: Role, correction: Correction) -> Signal:
        usual, note = {
            Correction.TEMPERATURE: (ASSUMED_TEMPERATURE, Note.TEMPERATURE_ASSUMED),
            Correction.PRESSURE: (ASSUMED_PRESSURE, Note.PRESSURE_ASSUMED),
        }[correction]
        if given is None or self._is_off(correction):
            return Signal.constant(parse_constant(role, usual), note * (given is None))
        return self.signals.of_input(given, role)

    def _is_off(self, correction: Correction) -> bool:
        return correction in self._source.without
