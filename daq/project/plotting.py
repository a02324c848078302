"""What a plot of several sources and channels shows."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from calc.quantities.notes import Note
from daq.errors import UserError
from daq.journal.typed import period_of
from daq.project.answers import Reply
from daq.project.opening import Project
from daq.results.curves import Curve, Measure, channel_curve, rate_curves
from daq.results.days import nothing_in_the_period
from daq.results.enquiry import Enquiry
from daq.results.means import means
from daq.results.rates import require_known
from daq.site.instruments import FORMULAS
from daq.store.journal import Happening, What
from daq.store.schema import DAY_S
from daq.store.snapshot import Period, snapshot
from drivers.settings import suggest

MOST_CHANNELS, MOST_DAYS_BY_HOUR = 12, 62


@dataclass(frozen=True)
class PlotQuestion:
    """As it was chosen."""

    sources: Sequence[str] = ()
    gas: str = ""
    measure: Measure = Measure.HOURLY
    channels: Sequence[str] = ()
    start: str | None = None
    end: str | None = None
    last_h: float = 24
    """Of the record, unless there is a `start`."""

    by_hour: bool = False
    """Whether days are laid over each other."""


@dataclass(frozen=True)
class Curves:
    period: Period
    rates: list[Curve]
    channels: list[Curve]
    happenings: list[Happening]
    """The meals and doors of the sources."""


def channel_names(project: Project) -> list[str]:
    with snapshot(project.database()) as data:
        stored = [n for n in data.channel_names if project.site.channel(n) is not None]
    return [*sorted(stored), *(f"{FORMULAS}.{name}" for name in project.site.formulas)]


def curves(project: Project, question: PlotQuestion) -> Reply[Curves | None]:
    site, known = project.site, channel_names(project)
    for name in set(question.channels) - set(known):
        raise UserError(f'no channel "{name}" is stored; {suggest(name, known)}')
    if len(question.channels) > MOST_CHANNELS:
        raise UserError(f"choose at most {MOST_CHANNELS} channels")
    require_known(site, question.sources, [])
    sources = [n for n in question.sources if question.gas in site.gases(site.source(n))]
    warnings = [
        f"{n} does not measure {question.gas}" for n in question.sources if n not in sources
    ]
    asked = period_of(site, question.start, question.end)
    with project.enquiry() as enquiry:
        data = enquiry.data
        if (extent := data.extent(data.channel_names, asked)) is None:
            return Reply(None, [nothing_in_the_period(site, data, "there are no readings then")])
        start_s, end_s = extent[0], extent[1] + 1
        start_s = start_s if question.start else max(start_s, end_s - 3600 * question.last_h)
        if question.by_hour and end_s - start_s > MOST_DAYS_BY_HOUR * DAY_S:
            start_s = end_s - MOST_DAYS_BY_HOUR * DAY_S
            warnings.append(f"only the last {MOST_DAYS_BY_HOUR} days are laid over each other")
        period, by_hour = Period(start_s, end_s), question.by_hour
        measure = Measure.HOURLY if by_hour else question.measure
        marked = sources if measure is Measure.HOURLY else []  # a day's point has no time of day
        happenings = [h for n in marked for h in _meals_and_doors(enquiry, n, question.gas, period)]
        rates = list(rate_curves(enquiry, sources, question.gas, measure, period))
        channels = [channel_curve(enquiry, n, period, by_hour=by_hour) for n in question.channels]
    if measure is Measure.YIELD and sources and not any(len(each.value) for each in rates):
        warnings.append("a yield needs a stay, its intake, and most of a day")
    return Reply(Curves(period, rates, channels, happenings), warnings)


def _meals_and_doors(enquiry: Enquiry, name: str, gas: str, period: Period) -> Iterator[Happening]:
    """Also the doors that only a switch has told of."""
    chamber = enquiry.site.chambers.get(name)
    has_switch = bool(chamber and chamber.door)
    for each in enquiry.data.entries(Happening, name):
        is_marked = each.what is What.MEAL or (each.what is What.DOOR and not has_switch)
        if is_marked and period.start_s <= each.start_s < period.end_s:
            yield each
    for gap in means(enquiry, {name: [gas]}, period)[name, gas].gaps if has_switch else ():
        if Note.DOOR in gap.note:
            yield Happening(source=name, what=What.DOOR, start_s=gap.start_s)
