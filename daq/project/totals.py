"""Each source's total over a period."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from calc.animals.factors import as_element, co2_equivalent
from daq.checks.slips import doubts
from daq.journal.typed import period_of
from daq.project.answers import Answer
from daq.project.opening import Project
from daq.report.contents import EmptyPeriodError, MeanRow, Report
from daq.results.cells import Cell, cells_of, columns_of, figure
from daq.results.days import exhaust_channels
from daq.results.enquiry import Enquiry
from daq.results.means import means
from daq.results.rates import require_known
from daq.store.snapshot import Period

_NEARLY_WHOLE = 0.99
_WARMING = ["co2e_kg", "gwp"]
_MASSES = [name for name in columns_of(MeanRow) if "g" in name.split("_")]
_BRIEF = "source gas total_g u_total_g total_g_per_m2 co2e_kg gwp total_covers_h coverage flags"


class TotalsQuestion(NamedTuple):
    """As it was typed."""

    start: str | None = None
    end: str | None = None
    sources: Sequence[str] = ()
    gases: Sequence[str] = ()
    gwp: str = "AR6"
    element: str | None = None
    own_window: bool = False


def totals_of(project: Project, question: TotalsQuestion) -> Answer[dict[str, Cell]]:
    site = project.site
    require_known(site, question.sources, question.gases)
    with project.enquiry() as enquiry:
        found, warnings = [], list(doubts(site, enquiry.data))
        try:
            found = [e for e in _means(enquiry, question) if e.gas in (question.gases or [e.gas])]
        except EmptyPeriodError as error:
            warnings.append(str(error))
    warnings += dict.fromkeys(filter(None, map(_shortfall, found)))
    brief = _BRIEF.split()
    brief[2:2] = ["start", "end"] * question.own_window
    rows = [_cells(each, question) for each in found]
    return Answer([*columns_of(MeanRow), *_WARMING], rows, warnings, brief)


def _means(enquiry: Enquiry, question: TotalsQuestion) -> Iterator[MeanRow]:
    site, period = enquiry.site, period_of(enquiry.site, question.start, question.end)
    whole, names = Report(enquiry, period), question.sources or site.sources
    if not question.own_window:
        yield from (each for each in whole.mean_rows() if each.source in names)
        return
    for name in names:
        source = site.sources[name]
        measured = enquiry.data.extent(exhaust_channels(site, source, site.gases(source)), period)
        if measured and (own := _with_rates(enquiry, name, Period(*measured))):
            yield from Report(enquiry, own, sources=[name]).mean_rows()


def _with_rates(enquiry: Enquiry, name: str, period: Period) -> Period | None:
    """Sources can share an analyser, so its readings do not tell when each was measured."""
    gas = enquiry.site.gases(enquiry.site.sources[name])[0]
    if period.start_s >= period.end_s:
        return None
    gaps = means(enquiry, {name: [gas]}, period)[name, gas].gaps
    start_s = next((gap.end_s for gap in gaps if gap.start_s <= period.start_s), period.start_s)
    end_s = next((gap.start_s for gap in gaps if gap.end_s >= period.end_s), period.end_s)
    return Period(start_s, end_s) if start_s < end_s else None


def _shortfall(mean: MeanRow) -> str | None:
    whole_h, covered_h = (mean.end.timestamp() - mean.start.timestamp()) / 3600, mean.total_covers_h
    if not covered_h or covered_h >= _NEARLY_WHOLE * whole_h:
        return None
    return f"the total of {mean.source} covers {covered_h:.1f} of {whole_h:.1f} h, and no more"


def _cells(mean: MeanRow, question: TotalsQuestion) -> dict[str, Cell]:
    """The CO2 equivalent is that of the whole gas."""
    co2e_kg = mean.total_g and figure(co2_equivalent(mean.total_g / 1000, mean.gas, question.gwp))
    cells, (label, share) = cells_of(mean), as_element(mean.gas, question.element)
    masses = {name: cells[name] and figure(cells[name] * share) for name in _MASSES}
    return cells | masses | {"gas": label, "co2e_kg": co2e_kg, "gwp": question.gwp}
