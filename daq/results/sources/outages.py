"""A day's gaps: filled from other days where the site asks for it, and always in its budget."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from calc.balances.balance import Rates
from calc.quantities.arrays import Floats
from calc.quantities.estimate import Estimate
from calc.quantities.notes import Note
from calc.signals import missing
from calc.signals.missing import Course, Guess
from calc.signals.signal import Span
from daq.store.snapshot import Period

LONGEST_DOOR_FILL_S = 2 * 3600.0
_LONGEST_LIKE_ITS_SIDES_S = 3600.0

OtherDays = Callable[[Floats, Period], Floats]
"""Is given quarter hours' edges and a stay. Gives a row of rates for each day near them in it."""


@dataclass(frozen=True)
class Outages:
    """Of one gas in one day."""

    course: Course
    guesses: list[Guess]
    filled: list[Guess]
    whole: Estimate

    @classmethod
    def of(
        cls,
        rates: Rates,
        recorded: Period,
        moves_s: Sequence[float],
        other_days: OtherDays,
        *,
        fills: bool,
    ) -> "Outages":
        """`rates` span the day. No rate before one of `moves_s` says anything of those after."""
        course, guesses, filled, by_sides = Course.of(rates.average), [], [], []
        edges_s = missing.quarters_of(course.edges_s[0], course.edges_s[-1])
        for gap, stay in _within_stays(rates.gaps(), moves_s):
            length_s, guess = gap.end_s - gap.start_s, None
            is_outage = recorded.start_s < gap.start_s and gap.end_s < recorded.end_s
            is_outage &= Note.RECOVERY_TEST not in gap.note and course.known_s[-1] > 0
            is_outage &= Note.DOOR not in gap.note or length_s > LONGEST_DOOR_FILL_S
            if is_outage and (fills or length_s > _LONGEST_LIKE_ITS_SIDES_S):
                is_of_stay = (edges_s[:-1] >= stay.start_s) & (edges_s[1:] <= stay.end_s)
                own = np.where(is_of_stay, course.means(edges_s), np.nan)
                guess = missing.from_other_days(edges_s, own, other_days(edges_s, stay), *gap[:2])
            if guess:
                guesses.append(guess)
                filled += [guess] * fills
            else:
                by_sides.append((gap.start_s, gap.end_s))
        guesses += missing.from_its_sides(course, by_sides)
        whole = max(rates.g_per_h, key=lambda rate: np.nan_to_num(abs(rate.value)))
        return cls(course, guesses, filled, whole)

    def applied_to(self, rates: Rates, bounds_s: Floats) -> Rates:
        if self.filled:
            rates = self._filled(rates, bounds_s)
        widened = missing.with_missing_time(rates.g_per_h, self.course, self.guesses, bounds_s)
        return replace(rates, g_per_h=widened)

    def _filled(self, rates: Rates, bounds_s: Floats) -> Rates:
        average, grid = rates.average, rates.average.grid
        parts = [missing.shares_and_amounts(each, bounds_s) for each in self.filled]
        share, amount = np.sum(parts, axis=0)
        is_filled = np.zeros_like(grid.is_own)
        for each in self.filled:
            is_filled |= (each.start_s < grid.points.anchor_s) & (grid.points.anchor_s < each.end_s)
        weight = grid.weight * (average.covered & ~is_filled)
        kept = grid.total(weight)
        rest = grid.total(weight * np.nan_to_num(average.per_point)) / np.where(kept, kept, np.nan)
        values = np.where(
            kept, amount + (1 - share) * rest, amount / np.where(share, share, np.nan)
        )
        return replace(
            rates,
            g_per_h=[
                self._like(rate, float(value)) if part else rate
                for rate, value, part in zip(rates.g_per_h, values, share, strict=True)
            ],
            notes=rates.notes | (share > 0) * int(Note.FILLED),
            causes=rates.causes | is_filled * int(Note.FILLED),
            rated_share=np.where(share > 0, kept + share, rates.rated_share),
        )

    def _like(self, rate: Estimate, value: float) -> Estimate:
        """With the same relative errors as the readings that it is scaled to."""
        model = rate if math.isfinite(rate.value) else Estimate(self.whole.value, self.whole.biases)
        return Estimate(value, (model * (value / model.value)).shifts if model.value else {})


def _within_stays(gaps: Iterator[Span], moves_s: Sequence[float]) -> Iterator[tuple[Span, Period]]:
    stays = [Period(*pair) for pair in pairwise([-math.inf, *sorted(moves_s), math.inf])]
    for gap in gaps:
        for stay in stays:
            start_s, end_s = max(gap.start_s, stay.start_s), min(gap.end_s, stay.end_s)
            if start_s < end_s:
                yield Span(start_s, end_s, gap.note), stay
