"""The air and the climate at a source, as every kind of balance takes them."""

from calc.balances.balance import Air, Climate
from calc.quantities.gases import WATER
from calc.quantities.notes import Note
from calc.signals.signal import Signal, Span
from daq.results.inputs.places import Signals, Way
from daq.site import channels
from daq.site.channels import Role
from daq.site.enclosure import ASSUMED_PRESSURE, ASSUMED_TEMPERATURE, Correction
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
        sampled = signals.of_gas(place, gas, gas, way, spans)
        basis = signals.meaning(measured[gas]).basis
        is_dry = basis == "dry" if basis else None
        if self._is_off(Correction.HUMIDITY):
            return Air(sampled)
        if WATER.name not in measured:
            return Air(sampled, is_dry)
        water = signals.of_gas(place, WATER.name, gas, way, spans)
        return Air(sampled, is_dry, water, signals.meaning(measured[WATER.name]).basis == "dry")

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
