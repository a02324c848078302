"""A barn's day: its flow is measured, read from fan curves, or traced."""

import math
from collections.abc import Mapping
from functools import cached_property
from statistics import fmean

import numpy as np

from calc.balances import barn
from calc.balances.balance import Air, Balance, Rates
from calc.balances.tracer import LEAST_CO2_DIFFERENCE, SMALL_CO2_DIFFERENCE, TracedBarn, Tracer
from calc.quantities.arrays import Floats
from calc.quantities.gases import GASES
from daq.results.inputs.places import Way
from daq.results.sources.barn.fans import flow_of_fan
from daq.results.sources.barn.stock import with_stock
from daq.results.sources.barn.tracers import breathed, metered
from daq.results.sources.day import SourceDay
from daq.site import channels
from daq.site.barns import Barn, Fan
from daq.site.tracers import Co2Balance, Release

_ANIMAL_UNIT_KG = 500.0
_NOISES_IN_A_FAIR_EXCESS = 10
_NOISES_IN_THE_LEAST_EXCESS = 5
_LEAST_SHARE_OF_USUAL_EXCESS = 0.1


class BarnDay(SourceDay[Barn]):
    @cached_property
    def settings(self) -> Barn:
        return with_stock(self.site, self.data, self.name, self.method.settings)

    def _model(self, gas: str) -> Balance:
        if by := self.settings.traced_by:
            return self._traced(by, gas)
        around = self.surroundings
        outflows = [
            barn.Outflow(
                flow_of_fan(self.settings, flow, self.signals)
                if isinstance(flow, Fan)
                else around.flow(flow),
                self._indoors(exhausts, gas),
                around.reference_k(flow),
            )
            for flow, exhausts in self.settings.streams()
        ]
        return barn.Barn(GASES[gas], self._inlet(gas), around.climate(), outflows)

    def _inlet(self, gas: str) -> Air:
        return self.surroundings.inlet(self.settings, gas)

    def _indoors(self, exhausts: list[str], gas: str) -> list[Air]:
        return [self.surroundings.air(name, gas, Way.USUAL, self.left_out) for name in exhausts]

    def _traced(self, by: Co2Balance | Release, gas: str) -> TracedBarn:
        settings, signals, climate = self.settings, self.signals, self.surroundings.climate()
        outside, indoors = self._inlet(by.gas), self._indoors(settings.exhausts, by.gas)
        level = _usual_level(outside)
        noise = math.sqrt(2) * signals.noise_as_fraction(self.method.gas_channels(by.gas)[0], level)
        if isinstance(by, Co2Balance):
            rate, small = breathed(settings, by, signals, climate), SMALL_CO2_DIFFERENCE
            least = LEAST_CO2_DIFFERENCE
        else:
            rate, small = metered(by, signals), _NOISES_IN_A_FAIR_EXCESS * noise
            least = _LEAST_SHARE_OF_USUAL_EXCESS * (fmean(map(_usual_level, indoors)) - level)
        least = max(least, _NOISES_IN_THE_LEAST_EXCESS * noise)
        tracer = Tracer(GASES[by.gas], outside, indoors, *rate, noise, least, max(small, least))
        return TracedBarn(
            GASES[gas], self._inlet(gas), climate, self._indoors(settings.exhausts, gas), tracer
        )

    def _figures(self, gas: str, rates: Rates) -> Mapping[str, Floats]:
        settings, average = self.settings, rates.average
        g_per_h = np.array([rate.value for rate in rates.g_per_h])
        heads = mass_kg = np.full(len(average.covered), np.nan)
        if settings.animals:
            signal = self.signals.of_input(settings.animals, channels.HEADS, stepwise=True)
            heads = signal.read(average.grid.points).value
        if settings.mass:
            mass_kg = (
                self.signals.of_input(settings.mass, channels.MASS).read(average.grid.points).value
            )

        def per(amount: Floats) -> Floats:
            mean = average.of(amount)
            mean = np.where(np.isnan(mean), average.grid.total(average.grid.weight * amount), mean)
            share: Floats = g_per_h / np.where(mean > 0, mean, np.nan)
            return share

        return {
            "g_per_h_per_animal": per(heads),
            "g_per_h_per_500kg": per(heads * mass_kg) * _ANIMAL_UNIT_KG,
            "g_per_h_per_m2": g_per_h / (settings.area_m2 or math.nan),
        }


def _usual_level(air: Air) -> float:
    return float(np.median(air.gas.value)) if len(air.gas.value) else 0.0
