"""From a source's table in the site file to the mass balance that it describes."""

import math
from collections.abc import Iterable
from statistics import fmean

import numpy as np

from calc.balances import barn, chamber
from calc.balances.balance import Air, Balance, Climate
from calc.balances.fans import fan_flow
from calc.balances.tracer import LEAST_CO2_DIFFERENCE, SMALL_CO2_DIFFERENCE, TracedBarn, Tracer
from calc.quantities.accuracy import Accuracy
from calc.quantities.gases import GASES, OXYGEN, WATER
from calc.quantities.notes import Note
from calc.signals.signal import Signal, Span
from daq.results.inputs.places import Signals, Way
from daq.results.sources.tracers import breathed, metered
from daq.site import channels
from daq.site.barns import Barn, Fan
from daq.site.chambers import Chamber
from daq.site.channels import Role
from daq.site.closed_chambers import ClosedChamber
from daq.site.enclosure import ASSUMED_PRESSURE, ASSUMED_TEMPERATURE, Correction
from daq.site.inputs import Constant, Input, parse_constant
from daq.site.model import Site, Source
from daq.site.tracers import Co2Balance, Release

_FAN_CURVES = "fan curves"  # one sensor: they are all measured with the same instrument
_NOISES_IN_A_FAIR_EXCESS = 10
_NOISES_IN_THE_LEAST_EXCESS = 5
_LEAST_SHARE_OF_USUAL_EXCESS = 0.1
_OF_CLIMATE = [Correction.TEMPERATURE, Correction.PRESSURE, Correction.HUMIDITY]


class Modeller:
    def __init__(self, site: Site, source: Source, signals: Signals) -> None:
        self._site = site
        self._source = source
        self._signals = signals
        self._places = site.places
        self._background = Way.STEPWISE if self._is_off(Correction.INTERPOLATION) else Way.USUAL

    def barn(self, settings: Barn, gas: str, left_out: Iterable[Span] = ()) -> Balance:
        if settings.traced_by:
            return self._traced(settings, settings.traced_by, gas, tuple(left_out))
        outflows = [
            barn.Outflow(
                self._fan(settings, flow) if isinstance(flow, Fan) else self._flow(flow),
                [self._air(name, gas, Way.USUAL, tuple(left_out)) for name in exhausts],
                self._reference_k(flow),
            )
            for flow, exhausts in settings.streams()
        ]
        inlet = self._air(settings.inlet, gas, self._background)
        return barn.Barn(GASES[gas], inlet, self.climate(), outflows)

    def _traced(
        self, settings: Barn, by: Co2Balance | Release, gas: str, spans: tuple[Span, ...]
    ) -> TracedBarn:
        def ends(name: str) -> tuple[Air, list[Air]]:
            indoors = [self._air(each, name, Way.USUAL, spans) for each in settings.exhausts]
            return self._air(settings.inlet, name, self._background), indoors

        signals, climate, tracer_ends = self._signals, self.climate(), ends(by.gas)
        level = _usual_level(tracer_ends[0])
        channel = gas_channels_of(self._site, settings, by.gas)[0]
        noise = math.sqrt(2) * signals.noise_as_fraction(channel, level)
        if isinstance(by, Co2Balance):
            rate, small = breathed(settings, by, signals, climate), SMALL_CO2_DIFFERENCE
            least = LEAST_CO2_DIFFERENCE
        else:
            rate, small = metered(by, signals), _NOISES_IN_A_FAIR_EXCESS * noise
            least = _LEAST_SHARE_OF_USUAL_EXCESS * (
                fmean(map(_usual_level, tracer_ends[1])) - level
            )
        least = max(least, _NOISES_IN_THE_LEAST_EXCESS * noise)
        inlet, indoors = ends(gas)
        return TracedBarn(
            GASES[gas],
            inlet,
            climate,
            indoors,
            Tracer(GASES[by.gas], *tracer_ends, *rate, noise, least, max(small, least)),
        )

    def chamber(
        self,
        settings: Chamber,
        gas: str,
        volume_m3: Signal | None,
        left_out: Iterable[Span] = (),
        *,
        is_dwelt_on: bool = False,
    ) -> chamber.Chamber:
        """In a recovery test, every settled reading counts, and so does what the chamber holds."""
        spans = tuple(left_out)
        if self._is_off(Correction.STORAGE) and not is_dwelt_on:
            volume_m3 = None
        way = Way.DWELT if is_dwelt_on else Way.SLOPED if volume_m3 else Way.USUAL
        background = Way.DWELT_MEANS if is_dwelt_on else self._background

        def ends(name: str) -> tuple[Air, Air]:
            return (
                self._air(settings.inlet, name, background),
                self._air(settings.outlet, name, way, spans),
            )

        gases = self._site.gases(settings)
        is_balanced = has_nitrogen_balance(self._site, settings)
        exchanged = [name for name in (OXYGEN.name, "CO2", "CH4") if is_balanced and name in gases]
        climate = self.climate()
        is_on_inlet = settings.meter == "inlet"
        at_meter = self.climate(
            settings.meter_temperature or settings.temperature,
            settings.meter_pressure or settings.pressure,
        )
        humidity = self._humidity(settings.meter_humidity)
        meter = chamber.Meter(
            self._flow(settings.flow),
            Climate(at_meter.temperature_k, at_meter.pressure_pa, humidity),
            self._reference_k(settings.flow),
            is_on_inlet,
        )
        inlet, outlet = ends(gas)
        pairs = [ends(name) for name in exchanged]
        return chamber.Chamber(GASES[gas], inlet, climate, outlet, meter, volume_m3, pairs)

    def _is_off(self, correction: Correction) -> bool:
        return correction in self._source.without

    def climate(self, temperature: Input | None = None, pressure: Input | None = None) -> Climate:
        source = self._source
        return Climate(
            self._or_assumed(
                temperature or source.temperature, channels.TEMPERATURE, Correction.TEMPERATURE
            ),
            self._or_assumed(pressure or source.pressure, channels.PRESSURE, Correction.PRESSURE),
            self._humidity(source.humidity),
        )

    def _or_assumed(self, given: Input | None, role: Role, correction: Correction) -> Signal:
        usual, note = {
            Correction.TEMPERATURE: (ASSUMED_TEMPERATURE, Note.TEMPERATURE_ASSUMED),
            Correction.PRESSURE: (ASSUMED_PRESSURE, Note.PRESSURE_ASSUMED),
        }[correction]
        if given is None or self._is_off(correction):
            return Signal.constant(parse_constant(role, usual), note * (given is None))
        return self._signals.of_input(given, role)

    def _humidity(self, given: Input | None) -> Signal | None:
        if self._is_off(Correction.HUMIDITY):
            return Signal.constant(0)
        return None if given is None else self._signals.of_input(given, channels.HUMIDITY)

    def _air(self, name: str, gas: str, way: Way = Way.USUAL, spans: tuple[Span, ...] = ()) -> Air:
        place, signals = self._places[name], self._signals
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

    def _flow(self, flow: Input) -> Signal:
        return self._signals.of_input(flow, channels.FLOW)

    def _reference_k(self, flow: Input | Fan) -> float | None:
        return self._signals.meaning(flow).reference_k if isinstance(flow, str) else None

    def _fan(self, settings: Barn, fan: Fan) -> Signal:
        assert settings.static_pressure is not None
        read = self._signals.of_input
        return fan_flow(
            fan.curve,
            read(settings.static_pressure, channels.STATIC_PRESSURE),
            read(fan.running, channels.RUNNING),
            read(fan.speed, channels.SPEED),
            Accuracy(_FAN_CURVES, fan.accuracy),
        )


def _usual_level(air: Air) -> float:
    return float(np.median(air.gas.value)) if len(air.gas.value) else 0.0


def has_nitrogen_balance(site: Site, settings: Chamber) -> bool:
    """Half a balance is worse than none: the oxygen taken nearly cancels the CO2 given."""
    is_measured = {OXYGEN.name, "CO2"} <= set(site.gases(settings))
    is_wanted = Correction.NITROGEN not in settings.without
    return is_measured and is_wanted and not oxygen_needs(site, settings)


def oxygen_needs(site: Site, source: Source) -> str | None:
    """What the site file must add before the source has any figure for oxygen."""
    is_air_dry = isinstance(source.humidity, Constant) and not source.humidity.si
    if OXYGEN.name not in site.gases(source) or is_air_dry or Correction.HUMIDITY in source.without:
        return None
    if unstated := without_basis(site, source, OXYGEN.name):
        return f'the basis of {", ".join(unstated)}, "wet" or "dry"'
    for name in (source.inlet, *source.exhausts):
        measured = site.gas_channels(site.places[name].device)
        oxygen = site.channel(measured[OXYGEN.name])
        has_water = WATER.name in measured or (name != source.inlet and source.humidity)
        if oxygen and oxygen.basis == "wet" and not has_water:
            return f'an H2O channel at "{name}", or a dried sample with basis = "dry"'
    return None


def corrections_of(source: Source) -> list[Correction]:
    """Those that a source of its kind has."""
    if isinstance(source, Chamber):
        return [each for each in Correction if each is not Correction.DRAW]
    return [
        *_OF_CLIMATE,
        Correction.DRAW if isinstance(source, ClosedChamber) else Correction.INTERPOLATION,
    ]


def standing_notes(site: Site, source: Source, gas: str) -> Note:
    """What the site file alone says of every result."""
    notes = Note(0)
    for correction in source.without.intersection(corrections_of(source)):
        notes |= Note[f"{correction.name}_OFF"]
    if isinstance(source, Chamber) and source.volume_m3 is None:
        notes |= Note.STORAGE_OFF
    if isinstance(source, Barn) and source.co2_balance and gas == "CO2":
        notes |= Note.MODELLED
    if without_basis(site, source, gas):
        notes |= Note.WET_BASIS_ASSUMED
    if without_accuracy(site, source, gas):
        notes |= Note.ACCURACY_UNSTATED
    return notes


def gas_channels_of(site: Site, source: Source, gas: str) -> list[str]:
    places = site.places
    names = (site.gas_channels(places[n].device)[gas] for n in (source.inlet, *source.exhausts))
    return list(dict.fromkeys(names))


def without_basis(site: Site, source: Source, gas: str) -> list[str]:
    """The gas's channels that do not say whether they are wet or dry."""
    described = {name: site.channel(name) for name in gas_channels_of(site, source, gas)}
    return [name for name, channel in described.items() if channel and not channel.basis]


def without_accuracy(site: Site, source: Source, gas: str) -> list[str]:
    """The concentrations and flows, which dominate the uncertainty, that state no accuracy."""

    def is_stated(name: str) -> bool:
        channel = site.channel(name)
        return bool(channel and channel.accuracy)

    unstated = [name for name in gas_channels_of(site, source, gas) if not is_stated(name)]
    if isinstance(source, Barn) and (by := source.traced_by) and by.accuracy is None:
        meter = by.release if isinstance(by, Release) else None
        if not (isinstance(meter, str) and is_stated(meter)):
            unstated.append(f"the release of {by.gas}")
    for flow, _ in source.streams():
        if isinstance(flow, Fan):
            unstated += [_FAN_CURVES] * (flow.accuracy is None)
        elif not isinstance(flow, str):
            unstated.append("the constant flow")
        elif not any(map(is_stated, [flow, *site.measured_channels(flow)])):
            unstated.append(flow)
    return unstated
