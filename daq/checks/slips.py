"""Warnings about a site file, by itself and beside what is stored."""

from collections.abc import Iterator
from itertools import combinations

from calc.quantities.units import find_unit
from daq.checks.orphans import orphans
from daq.checks.port_names import unstable_ports
from daq.imports.stale import stale_imports
from daq.results.animals.ration import rows_of_stay, sheet_days
from daq.results.sources.kinds import method_of
from daq.site.in_words import listed
from daq.site.model import Site
from daq.store.journal import Trial
from daq.store.snapshot import Snapshot
from drivers.files.header import folded
from drivers.settings import suggest

_MOST_NAMED = 6


def likely_slips(site: Site) -> Iterator[str]:
    """Warnings about a table that lacks something, or may have been copied and not edited."""
    yield from unstable_ports(site)
    for name, source in site.sources.items():
        if needed := method_of(site, source).oxygen_needs():
            yield f"{name} gives no O2, since water dilutes it as an animal does; it needs {needed}"
    for (first, one), (second, other) in combinations(site.chambers.items(), 2):
        if one.outlet == other.outlet:
            yield f'{first} and {second} have the same outlet, "{one.outlet}", and so the same air'
        if isinstance(one.flow, str) and one.flow == other.flow:
            yield f'{first} and {second} have the same flow, "{one.flow}"'
            if site.cycle_of(one.flow.partition(".")[0]):
                yield "if each row has its own line's flow, give each line a channel with `valve`"


def doubts(site: Site, data: Snapshot) -> Iterator[str]:
    """Warnings about the site file, and about where it and what is stored disagree."""
    yield from likely_slips(site)
    yield from orphans(site, data)
    yield from stale_imports(site, data)
    yield from unmatched_days(site, data)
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


def unmatched_days(site: Site, data: Snapshot) -> Iterator[str]:
    """Of animals whose rows count nowhere, while a stay has none: a name or a date is wrong."""
    sheets, stays = sheet_days(data), data.entries(Trial)
    met = {each.number for each in stays if rows_of_stay(site, each, sheets)}
    used = {folded(each.animal) for each in stays if each.number in met}
    if not (bare := [each for each in stays if folded(each.animal) not in used]):
        return
    names = {folded(each.animal): each.animal for each in bare}
    if unknown := [rows[0].source for name, rows in sheets.items() if name not in {*used, *names}]:
        yield (
            f"the sheet of days has {listed(unknown[:_MOST_NAMED])}, but no stay has; "
            f"the stays of {listed([*names.values()][:_MOST_NAMED])} have no days. Check the names"
        )
    if undated := [animal for name, animal in names.items() if name in sheets]:
        yield f"no date in the sheet of days lies in a stay of {listed(undated[:_MOST_NAMED])}"


def animals_without_a_stay(data: Snapshot) -> Iterator[str]:
    known = {folded(each.animal) for each in data.entries(Trial)}
    unknown = [rows[0].source for name, rows in sheet_days(data).items() if name not in known]
    if known and unknown:
        yield f"no stay is of {listed(unknown[:_MOST_NAMED])}, so those rows count nowhere yet"


def absent_channels(site: Site, stored: list[str]) -> Iterator[str]:
    """Warnings about channels that the site file names, and that their logger has never given."""
    for name in site.channels_named():
        siblings = [each for each in stored if each.partition(".")[0] == name.partition(".")[0]]
        if site.is_labelled_by_device(name) and siblings and name not in siblings:
            yield f'the logger has given no channel "{name}"; {suggest(name, siblings)}'
