"""A barn's rows for one day."""

import math
from collections.abc import Iterator
from datetime import datetime

import numpy as np

from calc import barn as balance
from calc.accuracy import Accuracy
from calc.averaging import Grid
from calc.fans import fan_flow
from calc.gases import GASES, WATER
from calc.notes import Note
from calc.signal import Signal
from daq.results.rows import Per, Row, hours_of
from daq.results.signals import Signals
from daq.site import channels
from daq.site.barns import ASSUMED_PRESSURE, ASSUMED_TEMPERATURE, Barn, Fan
from daq.site.channels import Role
from daq.site.inputs import Input, parse_constant
from daq.site.model import Site
from daq.store.reading import Period, Snapshot

_FAN_CURVES = "fan curves"  # one sensor: they are all measured with the same instrument


class BarnDay:
    """Every row is worked out as part of its whole day, so it is the same whoever asks for it."""

    def __init__(self, site: Site, name: str, data: Snapshot, day: Period, per: Per) -> None:
        self._site = site
        self._name = name
        self._barn = barn = site.barns[name]
        self._places = site.places
        self._day = day
        self._per = per
        self._signals = Signals(site, data, day, barn.max_gap_s, hold=per is Per.VISIT)
        self._streams = [(*self._flow(flow), exhausts) for flow, exhausts in barn.streams()]

    def rows(self, gas: str) -> Iterator[Row]:
        model = self._model(gas)
        assumed = Note.WET_BASIS_ASSUMED * bool(without_basis(self._site, self._barn, gas))
        assumed |= Note.ACCURACY_UNSTATED * bool(without_accuracy(self._site, self._barn, gas))
        if self._per is Per.VISIT:
            for exhaust in self._barn.exhausts:
                yield from self._visit_rows(model, exhaust, assumed)
            return
        hours_s = hours_of(self._day)
        bounds_s = hours_s if self._per is Per.HOUR else np.array(self._day)
        # Days are cut at the hours too, so that they are exactly the sum of them.
        rates = model.rates(Grid.of_periods(bounds_s, model.signals(), hours_s))
        for index in range(len(bounds_s) - 1):
            period = Period(*bounds_s[index : index + 2])
            yield self._row(gas, period, rates, index, assumed)

    def _visit_rows(self, model: balance.Barn, exhaust: str, assumed: int) -> Iterator[Row]:
        seen = self._signals.sightings(self._places[exhaust], model.gas.name)
        today = np.flatnonzero(
            (self._day.start_s <= seen.start_s) & (seen.start_s < self._day.end_s)
        )
        own = seen.series.take(today)
        # A visit that gave no reading has no rate, though its neighbours bridge it in an hour's.
        time_s = np.where(np.isnan(own.value), np.nan, own.time_s - own.average_s / 2)
        rates = model.rates(Grid.of_instants(time_s))
        for index, visit in enumerate(today):
            period = Period(seen.start_s[visit], seen.end_s[visit])
            if np.isnan(own.value[index]):
                rates.notes[index] = own.notes[index] | Note.NO_EXHAUST | Note.INCOMPLETE
            yield self._row(model.gas.name, period, rates, index, assumed, exhaust)

    def _row(
        self,
        gas: str,
        period: Period,
        rates: balance.Rates,
        index: int,
        assumed: int,
        line: str | None = None,
    ) -> Row:
        g_per_h = rates.g_per_h[index]
        u_noise, u_bias = rates.u_noise_g_per_h[index], rates.u_bias_g_per_h[index]
        if assumed & Note.ACCURACY_UNSTATED and not (u_noise or u_bias):
            u_noise = u_bias = math.nan  # zero would claim an exact result
        return Row(
            source=self._name,
            gas=gas,
            start=datetime.fromtimestamp(period.start_s, self._site.zone),
            end=datetime.fromtimestamp(period.end_s, self._site.zone),
            g_per_h=_figure(g_per_h),
            u_g_per_h=_figure(math.hypot(u_noise, u_bias)),
            coverage=round(float(rates.coverage[index]), 9),
            flags=Note(int(rates.notes[index]) | (assumed if math.isfinite(g_per_h) else 0)),
            u_noise_g_per_h=_figure(u_noise),
            u_bias_g_per_h=_figure(u_bias),
            g_per_h_per_animal=_figure(rates.g_per_h_per_animal[index]),
            g_per_h_per_500kg=_figure(rates.g_per_h_per_500kg[index]),
            g_per_h_per_m2=_figure(g_per_h / (self._barn.area_m2 or math.nan)),
            flow_m3_per_h=_figure(rates.flow_m3_per_h[index]),
            inlet_ppm=_figure(rates.inlet_ppm[index]),
            exhaust_ppm=_figure(rates.exhaust_ppm[index]),
            line=line,
        )

    def _model(self, gas: str) -> balance.Barn:
        barn = self._barn
        return balance.Barn(
            gas=GASES[gas],
            inlet=self._air(barn.inlet, gas),
            outflows=[
                balance.Outflow(flow, [self._air(name, gas) for name in exhausts], reference_k)
                for flow, reference_k, exhausts in self._streams
            ],
            temperature_k=self._input(barn.temperature, channels.TEMPERATURE)
            or _assumed(ASSUMED_TEMPERATURE, channels.TEMPERATURE, Note.TEMPERATURE_ASSUMED),
            pressure_pa=self._input(barn.pressure, channels.PRESSURE)
            or _assumed(ASSUMED_PRESSURE, channels.PRESSURE, Note.PRESSURE_ASSUMED),
            relative_humidity=self._input(barn.humidity, channels.HUMIDITY),
            animals=self._input(barn.animals, channels.HEADS),
            mass_kg=self._input(barn.mass, channels.MASS),
        )

    def _input(self, given: Input | None, role: Role) -> Signal | None:
        if given is None:
            return None
        return self._signals.of_input(given, role, stepwise=role is channels.HEADS)

    def _air(self, name: str, gas: str) -> balance.Air:
        place = self._places[name]
        measured = self._site.gas_channels(place.device)
        water = None
        if WATER.name in measured:
            water = self._signals.of_gas(place, WATER.name, alongside=gas)
        return balance.Air(
            gas=self._signals.of_gas(place, gas),
            is_dry=self._signals.meaning(measured[gas]).basis == "dry",
            water=water,
            water_is_dry=bool(water) and self._signals.meaning(measured[WATER.name]).basis == "dry",
        )

    def _flow(self, flow: Input | Fan) -> tuple[Signal, float | None]:
        """In m3/s, with the reference temperature if it is a standard volume."""
        read = self._signals.of_input
        if not isinstance(flow, Fan):
            reference_k = self._signals.meaning(flow).reference_k if isinstance(flow, str) else None
            return read(flow, channels.FLOW), reference_k
        assert self._barn.static_pressure is not None
        signal = fan_flow(
            flow.curve,
            read(self._barn.static_pressure, channels.STATIC_PRESSURE),
            read(flow.running, channels.RUNNING),
            read(flow.speed, channels.SPEED),
            Accuracy(_FAN_CURVES, flow.accuracy),
        )
        return signal, None


def gas_channels_of(site: Site, barn: Barn, gas: str) -> list[str]:
    places = site.places
    names = (site.gas_channels(places[name].device)[gas] for name in (barn.inlet, *barn.exhausts))
    return list(dict.fromkeys(names))


def without_basis(site: Site, barn: Barn, gas: str) -> list[str]:
    """The gas's channels that do not say whether they are wet or dry."""
    described = {name: site.channel(name) for name in gas_channels_of(site, barn, gas)}
    return [name for name, channel in described.items() if channel and not channel.basis]


def without_accuracy(site: Site, barn: Barn, gas: str) -> list[str]:
    """The concentrations and flows, which dominate the uncertainty, that state no accuracy."""

    def is_stated(name: str) -> bool:
        channel = site.channel(name)
        return bool(channel and channel.accuracy)

    unstated = [name for name in gas_channels_of(site, barn, gas) if not is_stated(name)]
    unstated += [f"fan {name}" for name, fan in barn.fans.items() if fan.accuracy is None]
    for flow, _ in barn.streams():
        if isinstance(flow, str):
            if not any(map(is_stated, [flow, *site.measured_channels(flow)])):
                unstated.append(flow)
        elif not isinstance(flow, Fan):
            unstated.append("the constant flow")
    return unstated


def _assumed(quantity: str, role: Role, note: Note) -> Signal:
    return Signal.constant(parse_constant(role, quantity), note)


def _figure(number: float) -> float | None:
    return float(number) if math.isfinite(number) else None
