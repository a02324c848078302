"""The world that every kind of source is built into."""

import random
from collections.abc import Callable
from typing import Any, Protocol

from daq.rehearsal.world.sensors import Sensors
from daq.rehearsal.world.tubing import Tubing
from daq.site import channels
from daq.site.inputs import Input
from daq.site.instruments import Source
from daq.site.model import Site
from simulators import air
from simulators.chamber import Chamber
from simulators.mishaps import Mishap
from simulators.zone import Zone

_FLOW_NOISE = 0.01


class _Conditions(Protocol):
    @property
    def temperature_k(self) -> float: ...

    @property
    def pressure_pa(self) -> float: ...


class _HumidConditions(_Conditions, Protocol):
    @property
    def relative_humidity(self) -> float: ...


class World:
    """Empty at first: `catalogue.build_world` gives one with the site's sources in it."""

    def __init__(self, site: Site, now_s: Callable[[], float], seed: int) -> None:
        self.now_s = now_s
        self.timezone = site.zone
        self.random = random.Random(seed)
        """The sources share it, so one more draw changes the noise of them all."""

        self.sensors = Sensors(site)
        self.seed, self.disturbances = seed, site.disturbances
        self.mishaps = [
            Mishap(
                each.what, each.at, now_s() + each.after_s, now_s() + each.after_s + each.lasting_s
            )
            for each in site.disturbances.faults
        ]
        self.tubing = Tubing(site, self.mishaps, now_s, seed)
        self.zones: dict[str, Zone[Any]] = {}
        """By the name of the source."""

    @property
    def chambers(self) -> dict[str, Chamber]:
        return {name: zone for name, zone in self.zones.items() if isinstance(zone, Chamber)}

    def climate(self, source: Source) -> air.Climate:
        """The usual one, but for what the site file holds constant."""
        constant, usual = self.sensors.constant_si, air.Climate()
        temperature_k = constant(source.temperature, channels.TEMPERATURE)
        return air.Climate(
            temperature_k or usual.temperature_k,
            temperature_varies=temperature_k is None,
            pressure_pa=constant(source.pressure, channels.PRESSURE) or usual.pressure_pa,
        )

    def show_climate(self, source: Source, now: Callable[[], _HumidConditions]) -> None:
        self.sensors.show(source.temperature, channels.TEMPERATURE, lambda: now().temperature_k)
        self.sensors.show(source.pressure, channels.PRESSURE, lambda: now().pressure_pa)
        self.sensors.show(source.humidity, channels.HUMIDITY, lambda: now().relative_humidity)

    def metered_m3_per_s(self, flow: Input, actual_m3_per_s: float, at: _Conditions) -> float:
        stated_m3_per_s = actual_m3_per_s / self.actual_per_stated(flow, at)
        return stated_m3_per_s * self.random.gauss(1, _FLOW_NOISE)

    def actual_per_stated(self, flow: Input, at: _Conditions) -> float:
        """Other than 1 for a flow that is stated at reference conditions."""
        meaning = self.sensors.meaning(flow, "m3/h") if isinstance(flow, str) else None
        if meaning is None or meaning.reference_k is None:
            return 1.0
        actual_mol_per_m3 = air.moles_per_m3(at.temperature_k, at.pressure_pa)
        return air.moles_per_m3(meaning.reference_k) / actual_mol_per_m3
