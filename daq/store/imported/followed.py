"""Recording a followed file as an import that grows."""

import time
from dataclasses import replace

from daq.store.imported.records import ImportRecord, Kind, State, read_imports, save_import
from daq.store.imported.replay import ImportedSamples
from daq.store.samples import Rows
from drivers.readings import Origin, Step

# Each look at a growing file brings a few rows, and a part for each would outweigh them.
_JOINED_AT_ONCE, _SMALL_PART = 50, 5000


class FollowedFile:
    """When it is read anew, what it gave before counts until that reading is whole."""

    def __init__(self, samples: ImportedSamples, origin: Origin) -> None:
        self._samples, self._parts = samples, samples.parts
        self._where = self._parts.connection, self._parts.site_id
        known = read_imports(*self._where, digest=origin.key, state=State.IN_FORCE.value)
        devices = samples.names.of_device(samples.device)
        new = ImportRecord(
            Kind.FOLLOWED, samples.device, origin.key, time.time(), [origin.path], "", origin.terms
        )
        own = (each for each in known if each.device in devices)
        self._record = next(own, None) or save_import(*self._where, new)

    def take(self, origin: Origin, rows: Rows) -> int:
        """Returns how many samples were new."""
        if origin.step is Step.ANEW:
            for part in self._parts.of(self._record.number):
                self._parts.change(part, state=State.UNFINISHED.value)
        elif origin.step is Step.WHOLE:
            self._drop_earlier_readings()
            save_import(
                *self._where, replace(self._record, paths=[origin.path], terms=origin.terms)
            )
        elif rows.time_ms:
            self._parts.add(self._record.number, self._samples.device, rows)
            self._join_small_parts()
        return self._samples.store(rows)

    def _drop_earlier_readings(self) -> None:
        """What the file no longer gives is kept, as an import that was replaced."""
        parts, number, replaced = self._parts, self._record.number, None
        for part in parts.of(number):
            if part.state == State.UNFINISHED:
                rows = parts.rows(part)
                near = parts.counting_near([self._samples.device], rows.time_ms)
                fresh = (p for p in near if p.import_id == number and p.state == State.IN_FORCE)
                still_given = {row[:3] for row in parts.all_rows(fresh)}
                lost = Rows.of(row for row in rows if row[:3] not in still_given)
                parts.remove(part)
                if lost.time_ms:
                    replaced = replaced or save_import(
                        *self._where, replace(self._record, number=0, state=State.REPLACED)
                    )
                    parts.add(replaced.number, part.device, lost, state=State.REPLACED)
                    self._samples.lay_anew(lost)

    def _join_small_parts(self) -> None:
        last = self._parts.of(self._record.number, _JOINED_AT_ONCE)
        is_small = (part.size < _SMALL_PART and part.state == State.IN_FORCE for part in last)
        if len(last) == _JOINED_AT_ONCE and all(is_small):
            rows = Rows.of(self._parts.all_rows(last))
            for part in last:
                self._parts.remove(part)
            self._parts.add(self._record.number, self._samples.device, rows)
