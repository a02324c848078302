"""A chamber's mass balance, with its doors, its tests, its animal and the recovery in force."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from calc.balances import chamber
from calc.quantities.estimate import Estimate
from calc.quantities.notes import Note
from calc.signals.signal import FOREVER_S, Signal, Span
from daq.results.inputs.places import Signals
from daq.results.recovery import Recoveries
from daq.results.sources.air import Modeller
from daq.site import channels
from daq.site.enclosure import Correction
from daq.site.model import Site
from daq.store.journal import Happening, Trial, What
from daq.store.snapshot import Snapshot

_ANIMAL_KG_PER_M3 = 1000.0
_USUAL_TIME_CONSTANT_S = 900.0
_TO_REFILL, _TO_THIN_OUT, _TO_EMPTY = 3, 4, 7  # in time constants


class ChamberModeller:
    def __init__(
        self, site: Site, name: str, data: Snapshot, signals: Signals, recoveries: Recoveries
    ) -> None:
        self.settings = site.chambers[name]
        self.trials = data.entries(Trial, name)
        self.happenings = data.entries(Happening, name)
        self._name = name
        self._signals = signals
        self._recoveries = recoveries
        self._modeller = Modeller(site, self.settings, signals)

    def model(self, gas: str) -> chamber.Chamber:
        settings = self.settings
        model = self._modeller.chamber(settings, gas, self._air_m3(), self.left_out)
        if Correction.RECOVERY in settings.without:
            return model
        return replace(model, recovery=self._recoveries.in_force(self._name, gas))

    @cached_property
    def door(self) -> Signal | None:
        door = self.settings.door
        return self._signals.of_input(door, channels.SWITCH) if door else None

    def openings_s(self) -> Iterator[tuple[float, float]]:
        for happening in self.happenings:
            if happening.what is What.DOOR:
                yield happening.start_s, happening.end_s or happening.start_s
        if self.door:
            yield from self.door.spans_not_zero_s()

    @cached_property
    def left_out(self) -> list[Span]:
        """While gas leaves unmeasured or comes from a cylinder, and until the air has mixed."""
        mixing_s, time_constant_s = self.settings.mixing_s, self._time_constant_s()
        # Without the storage term, the chamber must also have filled up, or emptied, again.
        has_storage = self.settings.volume_m3 and Correction.STORAGE not in self.settings.without
        spans = []
        if Correction.DOORS not in self.settings.without:
            after_s = mixing_s + (0 if has_storage else _TO_REFILL * time_constant_s)
            spans += [
                Span(start_s, end_s + after_s, Note.DOOR) for start_s, end_s in self.openings_s()
            ]
        decay_s = (_TO_THIN_OUT if has_storage else _TO_EMPTY) * time_constant_s
        for test in self._recoveries.tests.values():
            if test.source == self._name and test.release_start_s is not None:
                end_s = max(test.until_s + mixing_s, (test.release_end_s or test.until_s) + decay_s)
                spans.append(Span(test.release_start_s, end_s, Note.RECOVERY_TEST))
        return self._signals.near(spans + excluded(self.happenings))

    def _time_constant_s(self) -> float:
        flow_m3_per_s = self._signals.of_input(self.settings.flow, channels.FLOW).value
        flowing_m3_per_s = flow_m3_per_s[flow_m3_per_s > 0]
        if self.settings.volume_m3 is None or not len(flowing_m3_per_s):
            return _USUAL_TIME_CONSTANT_S
        return self.settings.volume_m3 / float(np.median(flowing_m3_per_s))

    def _air_m3(self) -> Signal | None:
        """The chamber's volume, less its animal's."""
        if (volume_m3 := self.settings.volume_m3) is None:
            return None
        changes_s, volumes_m3 = [], [volume_m3]
        for trial in self.trials:
            changes_s += [trial.start_s, min(trial.until_s, FOREVER_S)]
            volumes_m3 += [volume_m3 - (trial.mass_kg or 0) / _ANIMAL_KG_PER_M3, volume_m3]
        return Signal.of_steps(changes_s, [Estimate(each) for each in volumes_m3])


def excluded(happenings: list[Happening]) -> list[Span]:
    """The periods that an operator has left out."""
    return [Span(h.start_s, h.until_s, Note.EXCLUDED) for h in happenings if h.what is What.EXCLUDE]
