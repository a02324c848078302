"""Keeping a device's samples equal to what its imports give, as those come and go.

At any instant, the samples are what results from laying down, in order, whatever did not come by
a recorded import, and then each import that counts. So to withdraw a part, its instants are emptied
and laid down anew from the parts that remain. Samples from elsewhere, as over a logger's link, get
parts of their own before an import can hide or displace them.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import groupby

from sqlalchemy import Table

from daq.site.former_names import FormerNames
from daq.store import schema
from daq.store.channel_ids import ChannelIds
from daq.store.imported.parts import UNRECORDED, Part, Parts
from daq.store.imported.records import State
from daq.store.samples import Instant, Row, Rows, SampleTable
from drivers.readings import Flag


@dataclass(frozen=True)
class ImportedSamples:
    """Within one transaction."""

    parts: Parts
    channel_ids: ChannelIds
    names: FormerNames
    table: Callable[[Table], SampleTable]
    device: str

    def add(self, number: int, rows: Rows, overrides_below: int = 0) -> int:
        """Returns how many samples were new."""
        self.keep_unrecorded(rows)
        self.parts.add(number, self.device, rows, overrides_below)
        return self.lay_anew(rows) if overrides_below else self.store(rows)

    def set_state(self, part: Part, state: State) -> None:
        rows = self.parts.rows(part)
        self.keep_unrecorded(rows)
        self.parts.change(part, state=state.value)
        self.lay_anew(rows)

    def strike_unrecorded(self, rows: Rows, holders: Iterable[int]) -> None:
        """Removes these samples, which are of no import, or of one of the `holders`."""
        self.keep_unrecorded(rows)
        struck, numbers = {row[:3] for row in rows}, {UNRECORDED, *holders}
        for part in self._near(rows):
            if part.import_id in numbers:
                rest = Rows.of(row for row in self.parts.rows(part) if row[:3] not in struck)
                self.parts.remove(part)
                self.parts.add(part.import_id, part.device, rest)
        self.lay_anew(rows)

    def keep_unrecorded(self, rows: Rows) -> None:
        """Whatever is stored at their instants, and is in no part, is given one."""
        tables = [self.table(each) for each in (schema.samples, schema.texts)]
        ids = {other for own in set(rows.channel_id) for other in self._same_name()[own]}
        tables = [each for each in tables if each.has_any(ids, rows.time_ms)]
        if stored := [row for each in tables for row in each.rows_at(self._instants(rows))]:
            known = {row[:3] for row in self.parts.all_rows(self._near(rows))}
            others = (row for row in stored if row[:3] not in known)
            # A conflict is found again when they are laid down.
            plain = Rows.of((*row[:3], row[3] & ~int(Flag.CONFLICT)) for row in others)
            self.parts.add(UNRECORDED, self.device, plain)

    def keep_repeats(self, rows: Rows) -> None:
        """Live samples that an import had already brought must outlast it."""
        if rows.time_ms and any(part.import_id != UNRECORDED for part in self._near(rows)):
            self.parts.add(UNRECORDED, self.device, rows)

    def store(self, rows: Rows) -> int:
        return sum(self.table(table).add(own) for table, own in rows.by_table().items())

    def lay_anew(self, rows: Rows) -> int:
        """At the instants of `rows`. Returns how many samples are there."""
        same_name, instants = self._same_name(), self._instants(rows)
        for table in (schema.samples, schema.texts):
            self.table(table).clear(instants)
        laid: dict[Instant, list[tuple[int, Row]]] = defaultdict(list)
        for part in self._near(rows):
            for row in self.parts.rows(part):
                if row[:2] in instants:
                    there = laid[same_name[row[0]][0], row[1]]
                    if part.overrides_below:
                        there[:] = (each for each in there if each[0] >= part.overrides_below)
                    there.append((part.import_id, row))
        in_order = sorted((each for there in laid.values() for each in there), key=_number)
        return sum(
            self.store(Rows.of(row for _, row in own)) for _, own in groupby(in_order, _number)
        )

    def _near(self, rows: Rows) -> list[Part]:
        return self.parts.counting_near(self.names.of_device(self.device), rows.time_ms)

    def _instants(self, rows: Rows) -> set[Instant]:
        same_name = self._same_name()
        return {(other, time_ms) for own, time_ms in rows.instants() for other in same_name[own]}

    def _same_name(self) -> dict[int, list[int]]:
        """For each channel, its ids under any unit or interval, and any name of its device."""
        by_name = defaultdict(list)
        for number, channel in self.channel_ids.channels().items():
            by_name[self.names.channel(channel.name)].append(number)
        return {own: ids for ids in by_name.values() for own in ids}


def _number(laid: tuple[int, Row]) -> int:
    return laid[0]
