"""In plain words, how each result will be worked out and what it will assume."""

from collections.abc import Iterator

from calc.quantities.gases import WATER
from calc.signals.series import ALWAYS_BRIDGED_S, NEVER_BRIDGED_S, STEPS_BRIDGED
from daq.results.sources.air import (
    has_nitrogen_balance,
    without_accuracy,
    without_basis,
)
from daq.site.barns import Barn, Fan
from daq.site.chambers import Chamber
from daq.site.closed_chambers import ClosedChamber
from daq.site.enclosure import ASSUMED_PRESSURE, ASSUMED_TEMPERATURE
from daq.site.in_words import duration
from daq.site.model import Site, Source
from drivers.settings import ChannelSettings


def describe_source(site: Site, source: Source) -> Iterator[str]:
    gases = site.gases(source)
    yield from _describe_principle(source, ", ".join(gases))
    yield from dict.fromkeys(_describe_stream(site, *stream) for stream in source.streams())
    if source.temperature is None:
        yield f"Assumes {ASSUMED_TEMPERATURE}, since it has no temperature."
    if source.pressure is None:
        yield f"Assumes {ASSUMED_PRESSURE}, since it has no pressure."
    places = site.places
    measured = (site.gas_channels(places[name].device) for name in (source.inlet, *source.exhausts))
    if partly := {gas for each in measured for gas in each} - {*gases, WATER.name}:
        yield f"No result for {', '.join(sorted(partly))}: the inlet or an exhaust lacks it."
    if source.humidity is None and any(
        WATER.name not in site.gas_channels(places[name].device) for name in source.exhausts
    ):
        yield "Assumes dry air, since it has neither a humidity nor an H2O channel."
    if names := dict.fromkeys(n for gas in gases for n in without_basis(site, source, gas)):
        yield f"Assumes a wet basis for {', '.join(names)}."
    if names := dict.fromkeys(n for gas in gases for n in without_accuracy(site, source, gas)):
        yield f"The uncertainty leaves out what has no stated accuracy: {', '.join(names)}."
    if isinstance(source, Chamber):
        yield from _describe_chamber(site, source)
    if source.without:
        yield f"Switched off: {', '.join(sorted(source.without))}."
    if source.max_gap_s:
        yield (
            f"Bridges spans of up to {duration(source.max_gap_s)}. An outage among them is "
            "flagged, and is not coverage."
        )
    else:
        yield (
            f"Bridges spans of up to {STEPS_BRIDGED} times a channel's usual step (at least "
            f"{duration(ALWAYS_BRIDGED_S)}, at most {duration(NEVER_BRIDGED_S)})."
        )


def _describe_principle(source: Source, gases: str) -> Iterator[str]:
    if isinstance(source, ClosedChamber):
        yield f"{gases} as they gather at {source.line}, after {duration(source.dead_band_s)}."
        yield f"Uses the {source.fit} fit." if source.fit else "Chooses the fit for each closure."
        if source.draw_m3_per_s is None:
            yield "Assumes that the analyser's air is returned, since it has no draw."
        return
    yield f"{gases} at {', '.join(source.exhausts)}, less that at {source.inlet}."
    if isinstance(source, Barn) and source.co2_balance:
        yield "The flow follows from the CO2 of its animals, so it needs their number and mass."
    elif isinstance(source, Barn) and source.tracer:
        yield f"The flow follows from the {source.tracer.gas} that is released."


def _describe_chamber(site: Site, chamber: Chamber) -> Iterator[str]:
    yield f"The meter is on the {chamber.meter}."
    if chamber.volume_m3 is None:
        yield "Has no storage term, since it has no volume: peaks will come late and flat."
    if not has_nitrogen_balance(site, chamber):
        yield "Takes the dry flows in and out as equal; a nitrogen balance needs O2 and CO2."
    known = f"from {chamber.door} and events" if chamber.door else "only from events"
    fill = "the rates on either side" if chamber.fill == "neighbours" else "the period's mean"
    yield (
        f"Knows of open doors {known}. Leaves each out, with {duration(chamber.mixing_s)} "
        f"of mixing, and fills it with {fill}."
    )


def _describe_stream(site: Site, flow: object, exhausts: list[str]) -> str:
    air = exhausts[0] if len(exhausts) == 1 else f"the mean of {', '.join(exhausts)}"
    if isinstance(flow, Fan):
        return f"Fan curves give the flow that carries {air}."
    channel = (site.channel(flow) if isinstance(flow, str) else None) or ChannelSettings()
    volume = f"a volume at {channel.reference}" if channel.reference else "the actual volume"
    return f"{flow if isinstance(flow, str) else 'A constant flow'} carries {air}, as {volume}."
