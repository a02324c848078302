"""In plain words, how each result will be worked out and what it will assume."""

from collections.abc import Iterator
from itertools import combinations

from calc.gases import WATER
from calc.series import ALWAYS_BRIDGED_S, NEVER_BRIDGED_S, STEPS_BRIDGED
from calc.units import find_unit
from calc.visits import Selection, Stretch
from daq.results.models import has_nitrogen_balance, oxygen_needs, without_accuracy, without_basis
from daq.results.orphans import orphans
from daq.results.stale_imports import stale_imports
from daq.site.barns import Barn, Fan
from daq.site.chambers import Chamber
from daq.site.channels import gas_of
from daq.site.closed import ClosedChamber
from daq.site.cycles import Cycle
from daq.site.enclosure import ASSUMED_PRESSURE, ASSUMED_TEMPERATURE
from daq.site.model import Site, Source
from daq.store.reading import Snapshot
from drivers.settings import ChannelSettings, suggest


def describe_cycle(site: Site, cycle: Cycle) -> Iterator[str]:
    lines = ", ".join(f"{line} (valve {cycle.lines[line]})" for line in cycle.round)
    pace = f", every {duration(cycle.period_s)}" if cycle.period_s else ""
    yield f"{cycle.analyser} visits {lines}{pace}."
    by_rule: dict[Selection, list[str]] = {}
    for gas in site.gas_channels(cycle.analyser):
        by_rule.setdefault(cycle.selection(gas), []).append(gas)
    is_all_lids = set(cycle.round) <= {each.line for each in site.closed_chambers.values()}
    for selection, gases in () if is_all_lids else by_rule.items():
        yield f"{', '.join(gases)}: {describe_selection(selection)}."
    for name, channel in site.devices[cycle.analyser].declared_channels().items():
        if channel.reference and gas_of(name, channel) is None:
            yield f"{name} is stored, but is no known gas and gives no result."


def describe_selection(selection: Selection) -> str:
    kept = "the rest" if selection.skip else "the later half"
    if selection.keep:
        kept = f"the last {_stretch(selection.keep)}"
    steps = [f"drops the last {_stretch(selection.trim)}"] if selection.trim != Stretch() else []
    steps += [f"skips the first {_stretch(selection.skip)}"] if selection.skip else []
    return f"each visit {', '.join([*steps, f'keeps {kept}'])}"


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


def on_record_text(site: Site, data: Snapshot) -> str:
    """For a message about an empty period."""
    if (extent := data.extent(data.channel_names)) is None:
        return "no reading is stored yet"
    first, last = (f"{site.local(time_s):%Y-%m-%d %H:%M}" for time_s in extent)
    return f"readings are stored from {first} to {last}"


def likely_slips(site: Site) -> Iterator[str]:
    """Warnings about a table that lacks something, or may have been copied and not edited."""
    for name, source in site.sources.items():
        if needed := oxygen_needs(site, source):
            yield f"{name} gives no O2, since water dilutes it as an animal does; it needs {needed}"
    for (first, one), (second, other) in combinations(site.chambers.items(), 2):
        if one.outlet == other.outlet:
            yield f'{first} and {second} have the same outlet, "{one.outlet}", and so the same air'
        if isinstance(one.flow, str) and one.flow == other.flow:
            yield f'{first} and {second} have the same flow, "{one.flow}"'


def doubts(site: Site, data: Snapshot) -> Iterator[str]:
    """Warnings about the site file, and about where it and what is stored disagree."""
    yield from likely_slips(site)
    yield from orphans(site, data)
    yield from stale_imports(site, data)
    yield from absent_channels(site, data.channel_names)
    for name, channel in site.declared_channels():
        stored = data.units(name)
        said = {find_unit(label) or label for label in stored}
        unit = None if site.is_labelled_by_device(name) else channel.unit
        if stored and unit and said.isdisjoint([find_unit(unit) or unit, ""]):
            yield (
                f'{name} is stored in "{stored[-1]}", and stays so; the site file\'s '
                f'"{channel.unit}" holds for new readings, and for `import --replace`'
            )


def absent_channels(site: Site, stored: list[str]) -> Iterator[str]:
    """Warnings about channels that the site file names, and that their logger has never given."""
    for name in site.channels_named():
        siblings = [each for each in stored if each.partition(".")[0] == name.partition(".")[0]]
        if site.is_labelled_by_device(name) and siblings and name not in siblings:
            yield f'the logger has given no channel "{name}"; {suggest(name, siblings)}'


def _stretch(stretch: Stretch) -> str:
    if stretch.readings is None:
        return duration(stretch.duration_s)
    return "reading" if stretch.readings == 1 else f"{stretch.readings} readings"


def duration(duration_s: float) -> str:
    for unit, unit_s in (("h", 3600), ("min", 60)):
        if duration_s and duration_s % unit_s == 0:
            return f"{duration_s / unit_s:g} {unit}"
    return f"{duration_s:g} s"
