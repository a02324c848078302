"""The devices and cycles that would read some files, and what had to be assumed for them."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import tzinfo
from itertools import count
from pathlib import Path
from typing import Any

from calc.quantities.gases import WATER
from calc.quantities.units import Kind, find_unit, unit_stated
from daq.errors import printable
from daq.imports.gas_columns import GasColumn, gas_in, likely_unit
from daq.imports.given_files import reading
from daq.site.channels import CONCENTRATION, gas_of
from daq.site.in_words import listed
from daq.site.instruments import BAROMETER, FORMULAS, UNDESCRIBED
from drivers.files.errors import FileError
from drivers.files.header import stem_and_unit
from drivers.files.makes import LOGGER, UNKNOWN, Make
from drivers.files.settings import VALVE_CHANNEL, Dialect
from drivers.files.specimen import as_key, as_toml
from drivers.files.survey import MOST_SERIES, Label, Layout, Measured, survey
from drivers.files.valves import valve_of

_USUAL_REFERENCE = "20 degC"
_USUAL = "as is usual for the make"
_FLOW = re.compile(r"(?i)flow|流量")


@dataclass
class Proposal:
    """A device, and its cycle if its files show several lines."""

    layout: Layout
    files: list[Path]
    name: str = ""
    channels: dict[str, dict[str, Any]] = field(default_factory=dict)
    lines: dict[str, Label] = field(default_factory=dict)
    assumptions: list[str] = field(default_factory=list)

    @property
    def device(self) -> dict[str, Any]:
        """Its table in a site file."""
        return {"driver": "file", **self.layout.keys, "channels": self.channels}

    @property
    def has_gases(self) -> bool:
        return any(gas_of(name, UNDESCRIBED) for name in self.channels)

    def toml(self, *comments: str) -> Iterator[str]:
        yield from (f"# {printable(assumption)}" for assumption in self.assumptions)
        yield f"[devices.{as_key(self.name)}]"
        for key, value in self.device.items():
            if isinstance(value, dict):
                yield from (f"{key}.{as_key(k)} = {_inline(v)}" for k, v in value.items())
            else:
                yield f"{key} = {as_toml(value)}"
        yield from comments
        if self.lines:
            yield from ("", f"[cycles.{as_key(self.name)}]", f"analyser = {as_toml(self.name)}")
            yield f"lines = {_inline(self.lines)}"


def propose(
    files: Sequence[Path], dialect: Dialect, zone: tzinfo, taken: Collection[str], name: str = ""
) -> list[Proposal]:
    """One for each kind of file. No device or line gets a name that is `taken`."""
    proposals: list[Proposal] = []
    for file in files:
        with reading(file):
            if len(layouts := survey(file, dialect, zone)) > MOST_SERIES:
                raise FileError(f"it has more than {MOST_SERIES} series; describe those you need")
        for layout in layouts:
            if alike := next((p for p in proposals if _kind(p.layout) == _kind(layout)), None):
                alike.files.append(file)
                alike.layout = alike.layout.along_with(layout)
            else:
                proposals.append(Proposal(layout, [file]))
    names = {*taken, FORMULAS}
    for each in proposals:
        labels = each.layout.keys.get("where", {}).values()
        each.name = _new_name("_".join([name or _stem(each), *labels]), names)
    for each in proposals:
        _describe(each, names)
    return proposals


def _kind(layout: Layout) -> object:
    if layout.make is LOGGER:
        return layout.labels
    keys = [layout.keys.get(key) for key in ("time", "valve", "where")]
    return layout.make.title, keys, [(each.header, _unit_of(each)) for each in layout.columns]


def _stem(proposal: Proposal) -> str:
    if proposal.layout.make is not UNKNOWN:
        return proposal.layout.make.device
    word = re.search(r"[^\W\d_]{3,}", proposal.files[0].stem)
    return word[0].lower() if word else UNKNOWN.device


def _describe(proposal: Proposal, names: set[str]) -> None:
    layout, assume = proposal.layout, proposal.assumptions.append
    if layout.is_date_order_assumed:
        assume(f"Its dates are taken as {layout.keys['date_order']}, {_USUAL}.")
    gases, doubts = _gases(layout), defaultdict[str, list[str]](list)
    for gas, (column, found) in gases.items():
        proposal.channels[gas], own = _gas_channel(layout.make, column, found)
        for doubt in own:
            doubts[doubt].append(gas)
    proposal.assumptions += [f"{listed(own)}: {doubt}." for doubt, own in doubts.items()]
    if len(layout.lines) > 1 and gases:
        for valve, given in layout.lines.items():
            proposal.lines[_new_name(_as_name(given) or f"line{valve}", names)] = valve
    elif "valve" in layout.keys and gases:
        assume(
            "Its files show only one line, so it has no cycle. Add one if later files have more."
        )
    used = [column for column, _ in gases.values()]
    others = [each for each in layout.columns if each not in used]
    if layout.make.is_analyser and gases:
        others = [each for each in others if each.column == layout.make.pressure]
        if len(layout.columns) > len(used) + len(others):
            assume("Its other columns are left out; add a channel for any that you need.")
    for column in () if layout.make is LOGGER else others:
        _add_other(proposal, column)


def _gases(layout: Layout) -> dict[str, tuple[Measured, GasColumn]]:
    """The best column of each."""
    found = [(column, gas_in(column.header)) for column in layout.columns]
    if len(found) == 1 and not found[0][1]:  # a long table names the gas in every row
        found = [(layout.columns[0], gas_in(label)) for label in layout.labels]
    ranked = []
    for column, gas in found:
        if gas and (rank := _rank_by_unit(layout, column, gas.gas)) is not None:
            ranked.append(((rank, gas.rank), column, gas))
    best = {gas.gas: (column, gas) for _, column, gas in sorted(ranked, key=lambda r: r[0])[::-1]}
    return {gas.gas: best[gas.gas] for _, _, gas in ranked}


def _rank_by_unit(layout: Layout, column: Measured, gas: str) -> int | None:
    """None if it is no concentration, as a sensor's volts are not."""
    label = _unit_of(column) or layout.make.units.get(gas, "")
    if (unit := find_unit(label)) is None:
        return None if label or layout.make is LOGGER else 0
    if unit.kind is Kind.TEMPERATURE and gas == WATER.name:
        return 1 if layout.make.is_analyser else None  # elsewhere it may be the drinking water's
    return 0 if unit.kind in CONCENTRATION.kinds else None


def _gas_channel(
    make: Make, column: Measured, found: GasColumn
) -> tuple[dict[str, str], list[str]]:
    """With what was assumed."""
    gas, assumed = found.gas, []
    if not (label := _unit_of(column)):
        usual = make.units.get(gas) or make.units.get("")
        label = usual or likely_unit(gas, column.typical)
        reason = _USUAL if usual else "from the size of the values. Check that"
        assumed.append(f"no unit is stated, and {label} is assumed, {reason}")
    unit = find_unit(label)
    assert unit
    channel = {"column": column.column} if column.column != gas else {}
    channel["unit"] = unit.symbol
    if unit.needs_reference:
        channel["reference"] = _USUAL_REFERENCE
        assumed.append(f"a m3 at {_USUAL_REFERENCE} is assumed. Check that: 0 degC differs by 7 %")
    if unit.kind is Kind.TEMPERATURE:
        assumed.append("it is a dew point")
    basis = found.basis or column.basis or ("wet" if gas == WATER.name else None)
    if not basis and (basis := make.basis):
        assumed.append(f"{basis} air is assumed, {_USUAL}")
    elif not basis:
        assumed.append('nothing says whether the air is wet or dry. Add basis = "wet" or "dry"')
    return channel | ({"basis": basis} if basis else {}), assumed


def _add_other(proposal: Proposal, column: Measured) -> None:
    label = _unit_of(column)
    unit, stem = find_unit(label), _as_name(stem_and_unit(column.header)[0]) or "value"
    stem = BAROMETER if column.column == proposal.layout.make.pressure else stem
    if gas_of(stem, UNDESCRIBED) and stem not in proposal.channels:
        stem += "_signal"
    own: dict[str, Label] = {"column": column.column, "unit": label}
    is_a_flow = _FLOW.search(stem) or (unit and unit.kind is Kind.VOLUME_FLOW)
    lines = {
        n: v
        for n, v in proposal.lines.items()
        if is_a_flow and valve_of(v) in map(valve_of, column.own_lines)
    }
    if lines:
        proposal.assumptions.append(f"Each row's {stem} is taken to be that of its own line.")
    each_own = {f"{stem}_{line}": own | {"valve": valve} for line, valve in lines.items()}
    for wanted, channel in (each_own or {stem: own}).items():
        name = _new_name(wanted, {*proposal.channels, VALVE_CHANNEL})
        proposal.channels[name] = {
            k: v for k, v in channel.items() if v != "" and (k, v) != ("column", name)
        }


def _unit_of(column: Measured) -> str:
    """As its file spells it, or else as we do."""
    if label := stem_and_unit(column.header)[1]:
        return label
    units = ((text, unit_stated(text)) for text in column.statements)
    return next((t if find_unit(t) else unit.symbol for t, unit in units if unit), "")


def _as_name(text: str) -> str:
    name = re.sub(r"\W+", "_", text).strip("_")
    return f"column{name}" if name.isdecimal() else name


def _new_name(wanted: str, taken: set[str]) -> str:
    """It is then taken too."""
    wanted = re.sub(r"[^\w-]+", "_", wanted)
    names = (f"{wanted}_{number}" if number > 1 else wanted for number in count(1))
    taken.add(name := next(each for each in names if each not in taken))
    return name


def _inline(value: Any) -> str:
    if not isinstance(value, dict):
        return as_toml(value)
    pairs = ", ".join(f"{as_key(key)} = {as_toml(each)}" for key, each in value.items())
    return f"{{ {pairs} }}" if pairs else "{}"
