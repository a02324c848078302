"""A barn's emission for each animal place and year, and one barn's against another's."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from calc.animals.factors import DAYS_PER_YEAR, as_element
from calc.quantities.arrays import Floats
from calc.quantities.estimate import Estimate, weighted_mean
from calc.quantities.notes import DOUBTS, Note
from calc.statistics.sampled_days import SampledDays
from daq.errors import UserError
from daq.results.cells import figure
from daq.results.enquiry import Enquiry
from daq.results.sources.barn.stock import with_stock
from daq.site.barns import Barn
from daq.site.inputs import ByDate
from daq.site.model import Site
from daq.store.journal import Batch
from daq.store.schema import DAY_S
from daq.store.snapshot import Period
from daq.studies.frame import Complain
from daq.studies.measuring_days import MeasuringDay, measuring_days

_KG_A_YEAR_PER_G_AN_HOUR = 24 * DAYS_PER_YEAR / 1000


@dataclass(frozen=True)
class YearlyRow:
    """The fields are the columns of `barndaq yearly`."""

    barn: str
    gas: str
    days: int
    kg_per_place_per_year: float | None
    u_kg_per_place_per_year: float | None
    sd_of_days: float | None
    g_per_h: float | None
    places: int | None
    empty_percent: float
    growth: str
    meets_scheme: bool
    shortfall: str
    flags: Note
    reduction_percent: float | None = None
    reduction_low: float | None = None
    reduction_high: float | None = None


@dataclass(frozen=True)
class Year:
    """The days that stand for one gas of one barn, each with its stage of the growth cycle."""

    site: Site
    name: str
    barn: Barn
    gas: str
    days: Sequence[tuple[MeasuringDay, int]]

    @classmethod
    def of(
        cls, enquiry: Enquiry, name: str, barn: Barn, gas: str, period: Period, complain: Complain
    ) -> "Year":
        site, batches = enquiry.site, enquiry.data.entries(Batch, name)
        stages = len(site.yearly.days_by_stage(barn.growth))
        if stages > 1 and not any(each.end_s for each in batches):
            raise UserError(
                f"{barn.growth} growth needs the dates of {name}'s batches; "
                "`barndaq batch add` records them"
            )
        stock = with_stock(site, enquiry.data, name, barn).animals
        found = measuring_days(enquiry, name, gas, period)
        staged = ((day, _stage(day.middle_s, batches, stages)) for day in found)
        days = [(d, s) for d, s in staged if s is not None and not _is_empty(site, stock, d)]
        if len(days) < len(found):
            complain(
                f"{len(found) - len(days)} days of {name} are left out, since it was empty or "
                "they lie in no finished batch"
            )
        return cls(site, name, barn, gas, days)

    def row(self, element: str | None) -> YearlyRow:
        label, share = as_element(self.gas, element)
        rate, factor = self._g_per_h() * share, self._per_place
        sampling, sd = math.nan, math.nan
        if len(self.days) > 1 and math.isfinite(rate.value):
            unmeasured = max(1 - len(self.days) / (DAYS_PER_YEAR * (1 - self.barn.empty)), 0)
            sampling = share * self._sample.standard_error(self._rates)[0] * math.sqrt(unmeasured)
            sd = share * float(self._rates.std(ddof=1))
        notes = Note(0)
        for day, _ in self.days:
            notes |= day.notes & DOUBTS
        shortfall = "; ".join(self._shortfalls())
        return YearlyRow(
            self.name,
            label,
            len(self.days),
            figure(rate.value * factor),
            figure(math.hypot(*rate.biases.values(), sampling) * factor),
            figure(sd * factor),
            figure(rate.value),
            self.barn.places,
            100 * self.barn.empty,
            self.barn.growth,
            not shortfall,
            shortfall,
            notes,
        )

    def reduction(self, control: "Year") -> tuple[float | None, float | None, float | None]:
        """In %, with its 95 % interval. Only the days on which both were measured count."""
        pairs, others = [], {day.middle_s: (day, stage) for day, stage in control.days}
        for own in self.days:
            near_s = min(others, key=lambda time_s: abs(time_s - own[0].middle_s), default=math.inf)
            if abs(near_s - own[0].middle_s) < DAY_S / 2:
                pairs.append((own, (others.pop(near_s)[0], own[1])))
        treated = replace(self, days=[own for own, _ in pairs])
        untreated = replace(control, barn=self.barn, days=[other for _, other in pairs])
        scale = self._per_place / control._per_place
        if not math.isfinite((ratio := treated._g_per_h() / untreated._g_per_h() * scale).value):
            return None, None, None
        of_instruments = math.hypot(*ratio.biases.values())
        rates = treated._rates * scale, untreated._rates
        margin, percent = treated._sample.ratio_margin(*rates, of_instruments), 1 - ratio.value
        return (
            figure(100 * percent),
            figure(100 * (percent - margin)),
            figure(100 * (percent + margin)),
        )

    @property
    def _per_place(self) -> float:
        return _KG_A_YEAR_PER_G_AN_HOUR * (1 - self.barn.empty) / (self.barn.places or math.nan)

    @property
    def _rates(self) -> Floats:
        return np.array([day.g_per_h.value for day, _ in self.days])

    @property
    def _sample(self) -> SampledDays:
        times_d = [round((day.middle_s - self.days[0][0].middle_s) / DAY_S) for day, _ in self.days]
        return SampledDays(np.array(times_d, float), np.array([s for _, s in self.days], float))

    def _g_per_h(self) -> Estimate:
        """NaN unless each stage has a day."""
        if len({s for _, s in self.days}) < len(self.site.yearly.days_by_stage(self.barn.growth)):
            return Estimate(math.nan)
        return weighted_mean([day.g_per_h for day, _ in self.days], self._sample.weights.tolist())

    def _shortfalls(self) -> Iterator[str]:
        scheme, counts = self.site.yearly, Counter(stage for _, stage in self.days)
        months = (self.site.local(day.middle_s).month - 1 for day, _ in self.days)
        periods = len({month * scheme.periods // 12 for month in months})
        if periods < scheme.least_periods:
            yield (
                f"days lie in {periods} of the year's {scheme.periods} periods, "
                f"and {scheme.least_periods} are needed"
            )
        wanted = scheme.days_by_stage(self.barn.growth)
        for stage, days in enumerate(wanted if wanted[1:] else ()):
            if counts[stage] < (least := math.ceil(days * scheme.least_periods / scheme.periods)):
                yield (
                    f"part {stage + 1} of {len(wanted)} of the cycle has {counts[stage]} days, and "
                    f"needs {least}"
                )


def _stage(time_s: float, batches: Sequence[Batch], stages: int) -> int | None:
    """None for a time that lies in no batch, where the barn has any."""
    batch = next((each for each in batches if each.start_s <= time_s < each.until_s), None)
    if stages == 1:
        return 0 if batch or not batches else None
    if batch is None or batch.end_s is None:
        return None
    return int(stages * (time_s - batch.start_s) / (batch.end_s - batch.start_s))


def _is_empty(site: Site, stock: object, day: MeasuringDay) -> bool:
    """The empty share stands for such days."""
    counts = stock.entries if isinstance(stock, ByDate) else ()
    before = [
        heads for at, heads in counts if at.replace(tzinfo=site.zone).timestamp() <= day.middle_s
    ]
    return before[-1:] == [0]
