"""The newest figures, for those who watch a rig. A calculation that hangs is soon given up."""

from typing import NamedTuple

from daq.checks.slips import doubts
from daq.errors import UserError
from daq.project.opening import Project
from daq.results.enquiry import Enquiry
from daq.results.latest import Latest, latest
from daq.results.rates import results
from daq.results.rows import Per, Row
from daq.site.model import Site
from daq.store.snapshot import Period

_PATIENCE_S = 30.0


class Overview(NamedTuple):
    sources: list[Latest]
    warnings: list[str]


def overview(project: Project) -> Overview:
    """A failure is told as each source's problem."""
    try:
        now_s = project.now_s()
        with project.enquiry(patience_s=_PATIENCE_S) as enquiry:
            return enquiry.one(_overview, now_s)
    except UserError as error:
        return unknown_overview(project.site, str(error))


def unknown_overview(site: Site, problem: str) -> Overview:
    return Overview([Latest.unknown(name, problem) for name in site.sources], [])


def recent_rates(project: Project, source: str, per: Per, period: Period) -> list[Row]:
    with project.enquiry(patience_s=_PATIENCE_S) as enquiry:
        return enquiry.one(_rates, source, per, period)


def _overview(enquiry: Enquiry, now_s: float) -> Overview:
    return Overview(latest(enquiry, now_s), list(doubts(enquiry.site, enquiry.data)))


def _rates(enquiry: Enquiry, source: str, per: Per, period: Period) -> list[Row]:
    return list(results(enquiry, per, period, [source]))
