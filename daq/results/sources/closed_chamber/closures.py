"""A closed chamber's closures, and the signals that join them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from calc.balances import closed_chamber
from calc.balances.balance import Air, Climate
from calc.balances.closure_fit import Closure, Method, evaluate
from calc.quantities.accuracy import NOISE, Accuracy, Noise, Spread
from calc.quantities.arrays import Bools, Floats
from calc.quantities.gases import GASES, WATER
from calc.quantities.notes import Note
from calc.signals.series import Series, join
from calc.signals.signal import Signal, Span
from calc.signals.visits import Visit
from daq.results.inputs.places import Signals
from daq.site.closed_chambers import ClosedChamber
from daq.site.dated import Dated
from daq.site.enclosure import Correction
from daq.site.instruments import Instruments

_LEAST_READINGS = 3


@dataclass(frozen=True)
class Closing:
    visit: Visit
    notes: Note
    closure: Closure | None = None
    last: float = np.nan
    water: float = np.nan


class Closures:
    def __init__(
        self, site: Instruments, settings: ClosedChamber, signals: Signals, left_out: Sequence[Span]
    ) -> None:
        self._site, self._settings, self._signals, self._left_out = (
            site,
            settings,
            signals,
            left_out,
        )
        self._place = site.places[settings.line]
        self._channels = site.gas_channels(self._place.device)
        self._has_water = (
            WATER.name in self._channels and Correction.HUMIDITY not in settings.without
        )
        self._closings: dict[str, list[Closing]] = {}

    def closings(self, gas: str) -> list[Closing]:
        if gas not in self._closings:
            readings, water = self._dried(gas)
            visits = self._signals.visits(self._place)
            self._closings[gas] = [self._closing(gas, readings, water, visit) for visit in visits]
        return self._closings[gas]

    def model(self, gas: str, climate: Climate) -> closed_chamber.ClosedChamber:
        closings, settings = self.closings(gas), self._settings
        meaning = self._signals.meaning(self._channels[gas])
        fits = [each.closure and each.closure.chosen for each in closings]
        time_s = np.array([each.visit.start_s for each in closings])
        notes = np.array([each.notes for each in closings], np.int64)

        def joined(values: list[float], accuracy: Accuracy = Accuracy()) -> Signal:  # noqa: B008
            series = replace(Series.of_instants(time_s, np.array(values, float)), notes=notes)
            return join(series, accuracy, settings.max_gap_s).broken_by(self._left_out)

        # An analyser's zero drops out of a slope, and its noise is in the fit's own error.
        span = Accuracy(
            self._channels[gas], Spread((meaning.accuracy.tolerance or Spread()).relative)
        )
        growth = joined([fit.slope if fit else np.nan for fit in fits], span)
        errors = np.array([fit.u_slope if fit else np.nan for fit in fits])[growth.reading]
        growth = replace(
            growth, noises={f"{self._channels[gas]}{NOISE}": Noise(errors, growth.reading)}
        )
        growth = self._signals.with_doubts(self._place, gas, growth, is_slope=True)
        is_dry = self._has_water or bool(self._is_dry(gas, time_s).all())
        water = joined([each.water for each in closings]) if self._has_water else None
        start, end = (
            Air(joined(values), is_dry, water=water)
            for values in (
                [fit.start if fit else np.nan for fit in fits],
                [each.last for each in closings],
            )
        )
        return closed_chamber.ClosedChamber(
            GASES[gas], start, climate, end, growth, settings.volume_m3
        )

    def _dried(self, gas: str) -> tuple[Series, Floats]:
        """Reading by reading, since water gathers under a lid too, and dilutes the rest."""
        readings = self._signals.fractions(self._place, gas)
        water = np.full_like(readings.value, np.nan)
        if self._has_water:
            wet = self._signals.fractions(self._place, WATER.name)
            wet = wet.take(np.isfinite(wet.value))
            if len(wet.value):
                water = np.interp(readings.time_s, wet.time_s, wet.value)
            water = water / (1 + water * self._is_dry(WATER.name, readings.time_s))
            is_dry = self._is_dry(gas, readings.time_s)
            readings = replace(readings, value=readings.value / np.where(is_dry, 1, 1 - water))
        return readings, water

    def _is_dry(self, gas: str, time_s: Floats) -> Bools:
        bases = self._signals.meaning(self._channels[gas]).bases or Dated(("wet",))
        is_dry: Bools = bases.at_each(time_s, self._site.zone) == "dry"
        return is_dry

    def _closing(self, gas: str, readings: Series, water: Floats, visit: Visit) -> Closing:
        site, settings, signals = self._site, self._settings, self._signals
        for span in self._left_out:
            if span.start_s < visit.end_s and visit.start_s < span.end_s:
                return Closing(visit, span.note)
        if visit.spoiled or visit.is_start_unseen:
            return Closing(visit, Note.SPOILED_VISIT)
        among = visit.among(readings.time_s)
        inside = readings.take(among)
        chosen = site.selection(self._place, gas).choose(inside.time_s, visit)
        notes = Note(int(np.bitwise_or.reduce(inside.notes[chosen])))
        kept = inside.take(chosen).at_middles()
        kept = kept.take(np.isfinite(kept.value))
        if len(kept.value) < _LEAST_READINGS:
            return Closing(visit, notes | Note.SHORT_VISIT)
        time_s = kept.time_s - visit.start_s - site.delay_s(self._place)
        precision = signals.noise_as_fraction(self._channels[gas], float(kept.value[0]))
        is_drawn = settings.draw_m3_per_s and Correction.DRAW not in settings.without
        closure = evaluate(
            time_s,
            kept.value,
            draw_per_time=(settings.draw_m3_per_s or 0) / settings.volume_m3 if is_drawn else 0.0,
            least_slope=precision / time_s[-1],
            method=Method(settings.fit) if settings.fit else None,
        )
        return Closing(
            visit, notes | closure.notes, closure, kept.value[-1], water[among][chosen][0]
        )
