"""Some days' digests and the journal, put before the rules."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from calc.faults import meters, settling
from calc.faults.diagnosis import diagnose
from calc.faults.evidence import Extent, Fault, Kind, Line, Outlet
from calc.quantities.arrays import Bools, Floats
from calc.signals.signal import Points
from daq.errors import UserError
from daq.results.inputs.analyser.steps import StepTests
from daq.results.inputs.channels import ChannelSignals, Hold
from daq.results.soundness.digest import GASES, Digest, has_probe, watched_places
from daq.results.sources.barn.stock import with_stock
from daq.site import channels
from daq.site.barns import Barn
from daq.site.chambers import Chamber
from daq.site.model import Site
from daq.store.journal import Happening, RecoveryTest, Trial, What
from daq.store.snapshot import Period, Snapshot

AFTER_A_TEST_S = 3 * 3600.0
_AROUND_A_MOVE_S = 1200.0  # since its time is seldom entered to the minute
_AFTER_A_DOOR_S = 600.0


class Scan:
    def __init__(self, site: Site, data: Snapshot, digests: Sequence[Digest], span: Period) -> None:
        self._site, self._data, self._digests, self._span = site, data, digests, span

    @cached_property
    def lines(self) -> dict[str, Line]:
        found = {}
        for name in watched_places(self._site):
            device = self._site.places[name].device
            gases = (gas for gas in GASES if gas in self._site.gas_channels(device))
            levels = {gas: self._column(name, "gas", name, gas) for gas in gases}
            found[name] = Line(name, device, self._joined("time", name), levels)
        return found

    @cached_property
    def outlets(self) -> list[Outlet]:
        sources = self._site.ventilated.items()
        return [self._outlet(name, each, line) for name, each in sources for line in each.exhausts]

    def faults(self, day: Period, steps: StepTests) -> list[Fault]:
        """Those that touch the day."""
        faults = diagnose(self.outlets, list(self.lines.values()), *day)
        for key in dict.fromkeys(
            key for each in self._digests for key in each if key[0] == "still"
        ):
            days = [each[key].reshape(-1, 4) for each in self._digests if key in each]
            faults += meters.frozen(key[1], days)
        faults += self._short_stays(steps)
        reaches = ((fault, *fault.extent.reach_s) for fault in faults)
        return [fault for fault, a_s, b_s in reaches if a_s < day.end_s and b_s > day.start_s]

    def _short_stays(self, steps: StepTests) -> Iterator[Fault]:
        for digest in self._digests:
            for (what, *names), figures in digest.items():
                if what == "unsettled" and figures[2] > settling.TOLERABLE:
                    (start_s, end_s, share), (name, gas) = figures.tolist(), names
                    cycle = self._site.cycles[name]
                    fitted = steps.in_force(cycle.analyser, gas, end_s)
                    is_open = digest is self._digests[-1] and not fitted
                    if (end_s := fitted[0][0] if fitted else end_s) > start_s:
                        extent = Extent(start_s, end_s, start_s, end_s, is_open)
                        yield Fault(Kind.SHORT_STAYS, tuple(cycle.lines), extent, gas, share)

    def _outlet(self, name: str, source: Barn | Chamber, exhaust: str) -> Outlet:
        line, inlets = self.lines[exhaust], [self.lines[each] for each in source.inlets]
        time_s, unknown = line.time_s, np.full_like(line.time_s, np.nan)
        background = {gas: np.full_like(time_s, x) for gas, x in source.constant_inlet.items()} | {
            gas: np.min([each.at(gas, time_s) for each in inlets], axis=0)
            for gas in line.gases
            if inlets and all(gas in each.gases for each in inlets)
        }
        is_chamber = isinstance(source, Chamber)
        volume_m3, is_quiet = unknown, np.full(len(time_s), True)
        if isinstance(source, Chamber):
            occupied, metabolic_kg, is_quiet, stay = self._in_chamber(name, source, time_s)
            if source.volumes_m3:
                volume_m3 = source.volumes_m3.at_each(time_s, self._site.zone)
        else:
            occupied, metabolic_kg = self._in_barn(name, source, time_s)
            stay = np.cumsum(np.diff(np.nan_to_num(occupied), prepend=0) != 0)
        probe = self._column(exhaust, "probe", name, exhaust)
        outlet = Outlet(
            **vars(line),
            source=name,
            inlets=tuple(source.inlets),
            background=background,
            probe_water=probe if has_probe(self._site, source) else unknown,
            flow_m3_per_s=self._column(exhaust, "flow", name, exhaust),
            volume_m3=volume_m3,
            metabolic_kg=metabolic_kg,
            occupied=occupied,
            stay=stay,
            is_chamber=is_chamber,
        )
        if outlet.marker:
            is_quiet &= np.isfinite(outlet.excess(outlet.marker))
        return outlet.only(is_quiet)

    def _in_chamber(
        self, name: str, chamber: Chamber, time_s: Floats
    ) -> tuple[Floats, Floats, Bools, np.ndarray]:
        """Whether it has an animal, how large, whether it is left alone, and in which stay."""
        data, occupied, metabolic_kg = self._data, 0 * time_s, np.nan * time_s
        moves_s = []
        for trial in (each for each in data.entries(Trial, name) if each.overlaps(*self._span)):
            is_inside = (trial.start_s <= time_s) & (time_s < trial.until_s)
            occupied[is_inside], metabolic_kg[is_inside] = 1, (trial.mass_kg or np.nan) ** 0.75
            moves_s += [trial.start_s, trial.until_s]
        doors_s = self._joined("door", name).reshape(-1, 2).tolist() + [
            [each.start_s, each.end_s or each.start_s]
            for each in data.entries(Happening, name)
            if each.what is What.DOOR and each.overlaps(*self._span)
        ]
        disturbed_s = [
            *((each - _AROUND_A_MOVE_S, each + _AROUND_A_MOVE_S) for each in moves_s),
            *((a_s, b_s + max(chamber.mixing_s, _AFTER_A_DOOR_S)) for a_s, b_s in doors_s),
            *((t.start_s, t.until_s + AFTER_A_TEST_S) for t in data.entries(RecoveryTest, name)),
        ]
        is_quiet = np.full(len(time_s), True)
        for first, after in np.searchsorted(time_s, disturbed_s).reshape(-1, 2).tolist():
            is_quiet[first:after] = False
        return occupied, metabolic_kg, is_quiet, np.searchsorted(sorted(moves_s), time_s)

    def _in_barn(self, name: str, barn: Barn, time_s: Floats) -> tuple[Floats, Floats]:
        barn, unknown = with_stock(self._site, self._data, name, barn), np.nan * time_s
        signals = ChannelSignals(self._site, self._data, self._span, None, Hold.NOWHERE)
        try:
            heads, mass_kg = (
                signals.of_input(given, role, stepwise=role is channels.HEADS)
                .read(Points.at(time_s))
                .value
                if given
                else unknown
                for given, role in ((barn.animals, channels.HEADS), (barn.mass, channels.MASS))
            )
        except UserError:
            return unknown, unknown
        return np.sign(heads), heads * mass_kg**0.75

    def _joined(self, *key: str) -> Floats:
        return np.concatenate([np.empty(0), *(each[key] for each in self._digests if key in each)])

    def _column(self, line: str, *key: str) -> Floats:
        """With an element for each of the line's visits."""
        own = (each for each in self._digests if ("time", line) in each)
        parts = (each[key] if key in each else np.nan * each["time", line] for each in own)
        return np.concatenate([np.empty(0), *parts])
