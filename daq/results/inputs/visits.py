"""Which line a cycle was on, and what its analyser read, before any correction."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from datetime import timedelta

import numpy as np

from calc.quantities.arrays import Floats
from calc.quantities.gases import STANDARD_PRESSURE_PA, DewPoint
from calc.quantities.notes import Note
from calc.signals.series import Series, merge
from calc.signals.visits import Visit, find_visits, spoil_overlapping
from daq.results.inputs.channels import ChannelSignals, Hold
from daq.site.channels import CONCENTRATION, PRESSURE
from daq.site.instruments import Instruments
from daq.store.records import TIME_STEP_S, VisitState
from daq.store.snapshot import Period, Snapshot
from drivers.files.settings import VALVE_CHANNEL
from drivers.files.valves import valve_of


class RawSignals(ChannelSignals):
    def __init__(
        self,
        site: Instruments,
        data: Snapshot,
        window: Period,
        max_gap_s: float | None = None,
        hold: Hold = Hold.NOWHERE,
    ) -> None:
        super().__init__(site, data, window, max_gap_s, hold)
        self._read: dict[str, Series] = {}
        self._visits: dict[str, dict[str, list[Visit]]] = {}

    def as_read(self, channel: str) -> Series:
        """A gas's readings, as mole fractions."""
        if channel not in self._read:
            readings = self._series(channel, CONCENTRATION)
            value = (unit := self._unit(channel, CONCENTRATION)).to_si(readings.value)
            if isinstance(unit, DewPoint):
                value = value * STANDARD_PRESSURE_PA / self._pressure_pa(channel, readings.time_s)
            self._read[channel] = replace(readings, value=value)
        return self._read[channel]

    def _pressure_pa(self, channel: str, time_s: Floats) -> Floats | float:
        """Of the air whose dew point `channel` gives."""
        if (own := self._site.barometer_of(channel)) is None:
            return STANDARD_PRESSURE_PA
        read = self._series(own, PRESSURE)
        if not len((read := read.take(np.isfinite(read.value))).value):
            return STANDARD_PRESSURE_PA
        return self._unit(own, PRESSURE).to_si(np.interp(time_s, read.time_s, read.value))

    def fraction_per_unit(self, channel: str) -> float:
        return self._unit(channel, CONCENTRATION).scale

    def visits_by_line(self, name: str) -> dict[str, list[Visit]]:
        """As the service recorded them, or as a file's valve column shows them."""
        if name not in self._visits:
            cycle = self._site.cycles[name]
            found = self._recorded_visits(name) if cycle.multiplexer else self._file_visits(name)
            by_line: dict[str | None, list[Visit]] = defaultdict(list)
            for line, visit in found:
                if line not in cycle.lines or cycle.swapped:
                    start = self._site.local(visit.start_s).replace(tzinfo=None)
                    # A line keeps its past when it moves to another valve, or when it is renamed.
                    line = line if line in cycle.lines else cycle.line_on(visit.valve, start)
                    # What a visit keeps is its later part.
                    kept = start + timedelta(seconds=0.75 * (visit.end_s - visit.start_s))
                    line = line and cycle.tube_on(line, kept)
                by_line[line].append(visit)
            self._visits[name] = {line: by_line[line] for line in cycle.lines}
        return self._visits[name]

    def stays(self, name: str) -> list[Visit]:
        """Each time on one valve, for whatever reason."""
        if not self._site.cycles[name].multiplexer:
            return [visit for _, visit in self._file_visits(name)]
        stays: list[Visit] = []
        for each in self._data.visits(self.window, name):
            goes_on = stays and stays[-1].valve == each.valve
            stays.append(
                Visit(each.valve, stays.pop().start_s if goes_on else each.start_s, each.end_s)
            )
        return stays

    def _recorded_visits(self, cycle: str) -> Iterator[tuple[str | None, Visit]]:
        stored = self._data.visits(self.window, cycle)
        visits = []
        for each in stored:
            start_s = round(each.start_s + TIME_STEP_S, 3)  # it holds what comes after its start
            is_spoiled = each.state is VisitState.SPOILED
            visits.append(
                Visit(
                    each.valve,
                    start_s,
                    max(each.end_s, start_s),
                    is_spoiled,
                    each.state is VisitState.HELD,
                )
            )
        for each, visit in zip(stored, spoil_overlapping(visits), strict=True):
            # An open visit is still going on, or a kill cut it short.
            if (
                each.state not in (VisitState.OPEN, VisitState.MANUAL)
                and each.end_s < self.window.end_s
            ):
                yield each.line, visit

    def _file_visits(self, cycle: str) -> Iterator[tuple[str | None, Visit]]:
        channel = f"{self._site.cycles[cycle].analyser}.{VALVE_CHANNEL}"
        valves = self._series(channel, None)
        if named := self._data.texts(channel, self.window):
            numbered = np.array([(time_s, valve_of(name)) for time_s, name in named], float)
            valves = merge(valves, Series.of_instants(*numbered.T))
        # Two valve numbers for one instant are a switch, and their mean is no third valve.
        numbers = np.where(valves.notes & Note.CONFLICT, 0.5, valves.value)
        return ((None, visit) for visit in find_visits(valves.time_s, numbers))
