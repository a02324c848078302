"""From a barn's `co2_balance` or `tracer` to the release that stands in for its flow."""

from collections.abc import Callable, Sequence

import numpy as np

from calc.animals import cigr
from calc.balances.balance import SECONDS_PER_HOUR, Climate
from calc.quantities.accuracy import Accuracy, Spread
from calc.quantities.arrays import Floats
from calc.quantities.gases import (
    GASES,
    STANDARD_PRESSURE_PA,
    ZERO_CELSIUS_K,
    molar_density_mol_per_m3,
)
from calc.quantities.units import Kind
from calc.signals.signal import Signal
from daq.errors import UserError
from daq.results.inputs.places import Signals
from daq.site import channels
from daq.site.barns import Barn
from daq.site.inputs import Constant
from daq.site.tracers import Co2Balance, Release

_G_PER_H_IN_KG_PER_S = 1000 * SECONDS_PER_HOUR
_NONE = Constant(0.0)

Rate = tuple[Sequence[Signal], Callable[..., Floats]]
"""Some inputs, and the g/h that their values give."""


def breathed(barn: Barn, balance: Co2Balance, signals: Signals, climate: Climate) -> Rate:
    if barn.animals is None or barn.mass is None:
        raise UserError(
            "a CO2 balance needs the barn's animals and mass, in the site file or imported"
        )

    def g_per_h(
        heads: Floats,
        mass_kg: Floats,
        kelvin: Floats,
        liveliness: Floats,
        other: Floats,
        yield_kg: Floats,
        days_pregnant: Floats,
    ) -> Floats:
        production = cigr.Production(yield_kg, days_pregnant, balance.feeding_level)
        heat_kw = cigr.herd_heat_kw(
            balance.species,
            production,
            heads,
            mass_kg,
            kelvin - ZERO_CELSIUS_K,
            balance.temperature_term,
        )
        # The coefficient is a volume at sea level. A herd breathes out no less in thinner air.
        mol_per_m3 = molar_density_mol_per_m3(kelvin, np.array(STANDARD_PRESSURE_PA))
        mol_per_h = balance.m3_per_h_per_kw * heat_kw * liveliness * mol_per_m3
        return mol_per_h * GASES["CO2"].molar_mass_g + other * _G_PER_H_IN_KG_PER_S

    daily = signals.of_hour(
        lambda hour: cigr.activity(hour, balance.activity, balance.quietest_hour)
    )
    inputs = [
        signals.of_input(barn.animals, channels.HEADS, stepwise=True),
        signals.of_input(barn.mass, channels.MASS),
        climate.temperature_k,
        _within(
            daily if balance.activity else Signal.constant(1), "CO2 production", balance.accuracy
        ),
        signals.of_input(balance.other_co2 or _NONE, channels.OTHER_CO2),
        signals.of_input(balance.daily_yield or _NONE, channels.MASS, stepwise=True),
        signals.of_input(balance.days_pregnant or _NONE, channels.DAYS),
    ]
    return inputs, g_per_h


def metered(tracer: Release, signals: Signals) -> Rate:
    g_per_h_in_si = _G_PER_H_IN_KG_PER_S
    if isinstance(tracer.release, str):
        meaning = signals.meaning(tracer.release)
        if meaning.unit and meaning.unit_as(channels.RELEASE).kind is Kind.VOLUME_FLOW:
            if meaning.reference_k is None:
                raise UserError(f"{tracer.release} needs a reference, to give the tracer's amount")
            mol_per_m3 = molar_density_mol_per_m3(meaning.reference_k, STANDARD_PRESSURE_PA)
            g_per_h_in_si = mol_per_m3 * GASES[tracer.gas].molar_mass_g * SECONDS_PER_HOUR
    release = _within(signals.of_input(tracer.release, channels.RELEASE), "tracer", tracer.accuracy)
    return [release], lambda si: si * g_per_h_in_si * tracer.purity


def _within(signal: Signal, name: str, share: float | None) -> Signal:
    return signal.with_errors(Accuracy(name, Spread(share))) if share else signal
