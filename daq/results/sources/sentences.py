"""Sentences of a methods section that several kinds of source share."""

from collections.abc import Iterator
from typing import Any

from daq.results.sources.method import Method, background_of
from daq.site.enclosure import ASSUMED_PRESSURE, ASSUMED_TEMPERATURE, Correction, Ventilated
from daq.site.in_words import duration
from daq.site.inputs import Constant
from daq.site.instruments import Source


def on_the_balance(method: Method[Any]) -> str:
    is_interpolated = method.uses(Correction.INTERPOLATION)
    background = "interpolated in time" if is_interpolated else "as last measured"
    inlet = f"the inlet, the latter {background}"
    if len(method.settings.inlets) != 1:
        inlet = background_of(method.settings) + f", {background}" * bool(method.settings.inlets)
    return (
        "the emission rate was the molar flow of dry air times the difference in mole fraction "
        f"between the exhaust and {inlet}."
    )


def on_the_flow(source: Source, where: str) -> str:
    if all(isinstance(flow, Constant) for flow, _ in source.streams()):
        return "Ventilation was taken to be constant."
    return f"Ventilation was measured at the {where}."


def on_outages(source: Ventilated) -> Iterator[str]:
    if source.gaps == "profile":
        yield (
            "Outages were filled from the same hours of the three days on either "
            "side, scaled to the rest of the day, and did not count as coverage."
        )
    if source.max_gap_s:
        yield (
            f"Outages of up to {duration(source.max_gap_s)} were interpolated, "
            "and did not count as coverage."
        )


def on_the_climate(method: Method[Any]) -> Iterator[str]:
    site, source = method.site, method.settings
    for correction, given, assumed, unit, offset, scale in (
        (Correction.TEMPERATURE, source.temperature, ASSUMED_TEMPERATURE, "degC", 273.15, 1),
        (Correction.PRESSURE, source.pressure, ASSUMED_PRESSURE, "kPa", 0, 1000),
    ):
        how = "measured"
        if given is None or not method.uses(correction):
            how = f"assumed to be {assumed}"
        elif isinstance(given, Constant):
            how = f"taken as {(given.si - offset) / scale:.5g} {unit}"
        yield f"The {correction} was {how.replace('degC', '°C')}."
    devices = (site.places[name].device for name in source.exhausts)
    is_sampled = all("H2O" in site.gas_channels(device) for device in devices)
    if not method.uses(Correction.HUMIDITY) or not (is_sampled or source.humidity):
        yield "The air was taken to be dry."
    elif is_sampled or not isinstance(source.humidity, Constant):
        yield "Measured water vapour was corrected for."
    else:
        yield f"The relative humidity was taken as {100 * source.humidity.si:g} %."
