"""Emission rates: rows, how one came about, and what a plot shows."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from calc.quantities.notes import Note
from daq.checks.slips import doubts
from daq.errors import UserError
from daq.journal.typed import period_of, unix_s, with_days_from, within_window
from daq.project.answers import Answer, Reply
from daq.project.opening import Project
from daq.results.cells import columns_of
from daq.results.days import exhaust_readings, nothing_in_the_period, on_record
from daq.results.enquiry import Enquiry
from daq.results.explanation import Explanation, explain
from daq.results.plotted import LONG_S, MOST_READINGS_BY_VISIT, History, history
from daq.results.rates import require_known, results
from daq.results.rows import Per, Row
from daq.site.enclosure import Correction
from daq.site.model import Site
from daq.store.journal import Acceptance
from daq.store.records import TIME_STEP_S
from daq.store.snapshot import Period
from drivers.settings import suggest

_HOUR_S = 3600.0
_LONGEST_LISTED_BY_HOUR_S = 49 * _HOUR_S
_COLUMNS = columns_of(Row)
_ADVICE = {
    Note.NEEDS_TRIM: 'some visits end in the next line\'s air; give the cycle a trim, like "7 s"',
    Note.IMPLAUSIBLE: "a concentration is implausible; check the channels' units and `missing`",
    Note.SUSPECT: "some rows are suspect; `barndaq review` says why, and how to mend them",
    Note.UNCHECKED: (
        "some readings have no sound check near them, or standards that cannot give their "
        "interference; see `barndaq calibration list`"
    ),
    Note.RECOVERY_HOLDS_SPAN: (
        "a recovery factor was measured before the span was corrected, so it stands in for that "
        "correction; repeat the test, or enter a calibration for its time"
    ),
    Note.CONFLICT: (
        "some readings contradict others of the same time, and their mean counts; "
        "`barndaq imports list` shows where they came from"
    ),
    Note.BRIDGED: "an outage was bridged by a straight line, which misses any peak in it",
}


@dataclass(frozen=True)
class RatesQuestion:
    """As it was typed."""

    per: Per = Per.HOUR
    sources: Sequence[str] = ()
    gases: Sequence[str] = ()
    start: str | None = None
    end: str | None = None
    day_starts: str | None = None
    window: str | None = None
    without: Sequence[str] = ()

    def changing(self, site: Site) -> Site:
        without = [name.replace("-", "_") for name in self.without]
        for name in set(without) - set(Correction):
            raise UserError(f'--without: no correction is "{name}"; {suggest(name, Correction)}')
        site = within_window(with_days_from(site, self.day_starts), self.window)
        return site.without([*map(Correction, without)])


@dataclass(frozen=True)
class Plotted:
    history: History
    listed: list[Row]
    listed_per: Per


def rates(project: Project, question: RatesQuestion, *, is_bounded: bool = False) -> Answer[Row]:
    """`is_bounded` is for a face that must hold the whole answer at once."""
    site, warnings = question.changing(project.site), list[str]()
    per, period = question.per, period_of(site, question.start, question.end)

    def rows() -> Iterator[Row]:
        with project.enquiry(site) as enquiry:
            found = results(enquiry, per, period, question.sources, question.gases)
            for name in question.sources or site.sources if is_bounded and per is Per.VISIT else ():
                _refuse_too_many_visits(enquiry, name, period)
            yield from _watched(enquiry, found, warnings)

    with project.snapshot() as data:
        is_corrected = any(each.source in site.chambers for each in data.entries(Acceptance))
    brief = [*_COLUMNS[: _COLUMNS.index("flags")], *["g_per_h_uncorrected"] * is_corrected]
    brief += ["g_per_h_per_m2", *["method"] * (per is Per.VISIT)] * bool(site.closed_chambers)
    return Answer(_COLUMNS, rows(), warnings, [*brief, "flags"])


def explain_last(
    project: Project, question: RatesQuestion
) -> Reply[tuple[Explanation | None, int]]:
    """With the number of rows that it is the last of."""
    answer = rates(project, question)
    if not (rows := list(answer.rows)):
        return Reply((None, 0), answer.warnings)
    with project.enquiry(question.changing(project.site)) as enquiry:
        return Reply((enquiry.one(explain, rows[-1], question.per), len(rows)), answer.warnings)


def explain_at(project: Project, source: str, gas: str, per: Per, at: str) -> Explanation:
    """Of the row that starts at a time, or else of the last that has begun by then."""
    at_s = (unix_s(project.site, at) or 0) + TIME_STEP_S
    with project.enquiry() as enquiry:
        for back_s in (TIME_STEP_S, _HOUR_S):
            if rows := list(results(enquiry, per, Period(at_s - back_s, at_s), [source], [gas])):
                return enquiry.one(explain, rows[-1], per)
    raise UserError("no result covers that time")


def plotted(
    project: Project, name: str, gas: str, asked: Period, last_h: float | None, per: Per | None
) -> Reply[Plotted | None]:
    """Of the part of `asked` that is on record, or of that part's last hours."""
    site, warnings = project.site, list[str]()
    with project.enquiry() as enquiry:
        if (period := on_record(site, enquiry.data, [name], asked)) is None:
            return Reply(
                None, [*doubts(site, enquiry.data), nothing_in_the_period(site, enquiry.data)]
            )
        if last_h:
            period = Period(max(period.start_s, period.end_s - last_h * _HOUR_S), period.end_s)
        if per is Per.VISIT:
            _refuse_too_many_visits(enquiry, name, period)
        require_known(site, [name], [gas])
        shown = history(enquiry, name, gas, period, per or _fitting(enquiry, name, period))
        listed, listed_per = shown.days, Per.DAY
        if period.end_s - period.start_s <= _LONGEST_LISTED_BY_HOUR_S and per is not Per.DAY:
            listed, listed_per = list(results(enquiry, Per.HOUR, period, [name], [gas])), Per.HOUR
        return Reply(
            Plotted(shown, list(_watched(enquiry, listed, warnings)), listed_per), warnings
        )


def _watched(enquiry: Enquiry, rows: Iterable[Row], warnings: list[str]) -> Iterator[Row]:
    """The rows. After the last, `warnings` has those that go with them."""
    seen, has_rate = Note(0), defaultdict[str, bool](bool)
    for row in rows:
        seen |= row.flags
        has_rate[row.source] |= row.g_per_h is not None
        yield row
    warnings += doubts(enquiry.site, enquiry.data)
    if not has_rate:
        warnings.append(nothing_in_the_period(enquiry.site, enquiry.data))
    warnings += [advice for note, advice in _ADVICE.items() if note in seen]
    warnings += [
        f"{source} has no rate at all; its flags say what is absent. Check valve numbers, skip and "
        "keep, and that every device's readings are stored"
        for source, found in has_rate.items()
        if not found
    ]


def _fitting(enquiry: Enquiry, name: str, period: Period) -> Per:
    if period.end_s - period.start_s > LONG_S:
        return Per.HOUR
    readings = exhaust_readings(enquiry.site, enquiry.data, name, period)
    return Per.HOUR if readings > MOST_READINGS_BY_VISIT // 10 else Per.VISIT


def _refuse_too_many_visits(enquiry: Enquiry, name: str, period: Period) -> None:
    if exhaust_readings(enquiry.site, enquiry.data, name, period) > MOST_READINGS_BY_VISIT:
        raise UserError(
            f"rows by visit are limited to {MOST_READINGS_BY_VISIT} readings of a gas; "
            "ask by the hour, or for a shorter period"
        )
