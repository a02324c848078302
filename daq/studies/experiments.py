"""An experiment: its stays, their days, and what each diet did."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from statistics import fmean

from calc.statistics.comparison import Summary, summary
from daq.errors import InputError, UserError
from daq.results.animals.rows import AnimalFigure, animal_figures
from daq.results.enquiry import Enquiry
from daq.results.rates import results
from daq.results.rows import Per
from daq.store.journal import Trial
from daq.store.snapshot import Period
from daq.studies.design import Design, Terms, design_of
from daq.studies.frame import Frame, spelling_of
from daq.studies.models import GroupRow, compared, control_among, in_order
from daq.studies.stored_days import column_of, days_of, is_usable
from drivers.settings import suggest

_FIRST = ("intake", "mass", "milk", "ECM", "FPCM", "milk fat", "milk protein", "milk lactose")


@dataclass(frozen=True)
class Outcome:
    """Of one quantity."""

    quantity: str
    unit: str
    means: dict[str, float]
    """By diet: the model's, or plain ones where none can be fitted."""

    rows: list[GroupRow]
    design: Design | None = None
    refusal: str = ""


class Experiment:
    def __init__(self, enquiry: Enquiry, name: str, period: Period, control: str | None) -> None:
        self._enquiry, self.warnings = enquiry, list[str]()
        every = enquiry.data.entries(Trial)
        self.stays = [each for each in every if spelling_of(each.experiment) == spelling_of(name)]
        if not (self.stays and name):
            known = {each.experiment for each in every} - {""}
            hint = suggest(name, known) if known else "give the stays one, as `trial correct` can"
            raise InputError("experiment", f'no stay is of "{name}"; {hint}')
        self.name = self.stays[0].experiment
        self.stays = [each for each in self.stays if each.overlaps(*period)]
        if unfed := [each.number for each in self.stays if not each.diet]:
            raise UserError(f"stay {unfed[0]} has no diet; `barndaq trial correct` gives it one")
        self.figures = animal_figures(enquiry, self.stays, period)
        self.days = days_of(enquiry, self.stays, self.figures, self.warnings.append)
        spelt = {spelling_of(each.diet): each.diet for each in reversed(self.stays)}
        for day in self.days.values():
            day["treatment"] = spelt[spelling_of(str(day["treatment"]))]
        self.diets = in_order([str(day["treatment"]) for day in self.days.values()])
        self.control = control and control_among(self.diets, control)
        self.diets.sort(key=lambda diet: diet != self.control)
        self.used = [each for each in self.figures if is_usable(enquiry.site, each)]
        gases = enquiry.site.gases(enquiry.site.chamber(self.used[0].chamber))
        self.gas = "CH4" if "CH4" in gases else gases[0]
        self.missing_records = list(self._missing_records())
        self.warnings += self.missing_records

    @cached_property
    def outcomes(self) -> list[Outcome]:
        """Feed and milk first, as journals print them."""
        kinds = dict.fromkeys((each.quantity, each.unit) for each in self.used)
        shown = [kind for kind in kinds if kind[1] not in ("L/d", "1/h")]
        shown.sort(key=lambda kind: self._rank(kind[0]))
        return [each for kind in shown if (each := self._outcome(*kind)).means]

    def by_stay(self, column: str) -> dict[int, float]:
        """The mean of its days, by the stay's number."""
        values = defaultdict(list)
        for day in self.days.values():
            if isinstance(value := day.get(column), float):
                values[int(str(day["trial"]))].append(value)
        return {number: fmean(own) for number, own in values.items()}

    def diet_of(self, stay: Trial) -> str:
        return next((d for d in self.diets if spelling_of(d) == spelling_of(stay.diet)), stay.diet)

    def daily_course(self) -> dict[str, dict[int, Summary]]:
        """By diet and hour of the clock, in g/h. Each stay counts once."""
        found = {diet: defaultdict[int, list[float]](list) for diet in self.diets}
        for stay in self.stays:
            by_hour = defaultdict(list)
            for hour, g_per_h in self._hours(stay):
                by_hour[hour].append(g_per_h)
            for hour, own in by_hour.items():
                found[self.diet_of(stay)][hour].append(fmean(own))
        return {d: {hour: summary(own[hour]) for hour in sorted(own)} for d, own in found.items()}

    def days_in(self, stay: Trial, *, used: bool) -> list[AnimalFigure]:
        """The main gas's figure of each day that was measured, and that is used or is not."""
        return [
            each
            for each in self.figures
            if (each.trial, each.unit) == (stay.number, "g/d")
            and each.quantity.split()[0] == self.gas
            and each.coverage > 0
            and is_usable(self._enquiry.site, each) == used
        ]

    def _missing_records(self) -> Iterator[str]:
        """A row with a mistyped date counts nowhere, and leaves its day without."""
        weighed = {(e.quantity, e.trial, e.start) for e in self.used if e.value is not None}
        is_short = False
        for quantity in ("intake", "milk"):
            # Every animal eats, but only some are milked.
            having = {number for name, number, _ in weighed if name == quantity}
            dates = defaultdict(list)
            for stay in self.stays:
                if stay.number in having or (having and quantity == "intake"):
                    for day in self.days_in(stay, used=True):
                        if (quantity, stay.number, day.start) not in weighed:
                            dates[stay.animal].append(f"{day.start:%Y-%m-%d}")
            yield from (
                f"{name} has no {quantity} for {', '.join(own)}." for name, own in dates.items()
            )
            is_short |= bool(dates)
        if is_short:
            yield "Check the dates of the daily records."

    def _rank(self, quantity: str) -> int:
        is_of_the_gas = quantity == "Ym" or (self.gas in quantity and "energy" not in quantity)
        return _FIRST.index(quantity) if quantity in _FIRST else len(_FIRST) + (not is_of_the_gas)

    def _hours(self, stay: Trial) -> Iterator[tuple[int, float]]:
        days = [(each.start, each.end) for each in self.days_in(stay, used=True)]
        if not days:
            return
        span = Period(days[0][0].timestamp(), days[-1][1].timestamp())
        for row in results(self._enquiry, Per.HOUR, span, [stay.source], [self.gas]):
            middle = row.start + (row.end - row.start) / 2
            is_inside = (
                stay.start_s <= row.start.timestamp() and row.end.timestamp() <= stay.until_s
            )
            if is_inside and row.g_per_h is not None and any(a <= middle < b for a, b in days):
                yield row.start.hour, row.g_per_h

    def _outcome(self, quantity: str, unit: str) -> Outcome:
        column = column_of(quantity, unit)
        days = {place: day for place, day in self.days.items() if day.get(column) is not None}
        if not days:
            return Outcome(quantity, unit, {}, [])
        try:
            design = design_of(Frame.of_records(days, self.warnings.append), Terms(column))
            rows = compared(design, self.control if self.control in design.groups else None)
        except (UserError, ValueError) as error:
            values, plain = self.by_stay(column), defaultdict(list)
            for stay in (each for each in self.stays if each.number in values):
                plain[self.diet_of(stay)].append(values[stay.number])
            return Outcome(
                quantity, unit, {d: fmean(v) for d, v in plain.items()}, [], None, str(error)
            )
        return Outcome(quantity, unit, {row.group: row.mean for row in rows}, rows, design)
