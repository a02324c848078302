"""A chamber's mass balance, with its doors, its tests, its animal and the recovery in force."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from calc import chamber
from calc.estimate import Estimate
from calc.notes import Note
from calc.signal import FOREVER_S, Signal, Span
from daq.results.models import Modeller
from daq.results.recovery import Recoveries
from daq.results.signals import Signals
from daq.site import channels
from daq.site.enclosure import Correction
from daq.site.model import Site
from daq.store.journal import Happening, Trial, What
from daq.store.reading import Snapshot

_ANIMAL_KG_PER_M3 = 1000.0
_TIME_CONSTANTS_TO_SETTLE = 3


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
        spans = []
        if Correction.DOORS not in self.settings.without:
            spans += [Span(*opening_s, Note.DOOR) for opening_s in self.openings_s()]
        for test in self._recoveries.tests.values():
            if test.source == self._name and test.release_start_s is not None:
                spans.append(Span(test.release_start_s, test.until_s, Note.RECOVERY_TEST))
        settling_s = self._settling_s()
        spans = [span._replace(end_s=span.end_s + settling_s) for span in spans]
        return spans + excluded(self.happenings)

    def _settling_s(self) -> float:
        """Without the storage term, the chamber must also have filled up again."""
        settings = self.settings
        if Correction.STORAGE not in settings.without or settings.volume_m3 is None:
            return settings.mixing_s
        flow_m3_per_s = self._signals.of_input(settings.flow, channels.FLOW).value
        flowing_m3_per_s = flow_m3_per_s[flow_m3_per_s > 0]
        if not len(flowing_m3_per_s):
            return settings.mixing_s
        time_constant_s = settings.volume_m3 / float(np.median(flowing_m3_per_s))
        return settings.mixing_s + _TIME_CONSTANTS_TO_SETTLE * time_constant_s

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
