"""The one way to results, for the live view and for any past period."""

from collections.abc import Collection, Iterator

from daq.errors import UserError
from daq.results.barns import BarnDay
from daq.results.rows import Per, Row, days_on_record
from daq.site.model import Site
from daq.store.reading import ALWAYS, Period, Snapshot
from drivers.settings import suggest

# A visit that began this long before a period can still reach into it.
_LONGEST_VISIT_S = 3600.0


def results(
    site: Site,
    data: Snapshot,
    per: Per,
    period: Period = ALWAYS,
    sources: Collection[str] = (),
    gases: Collection[str] = (),
) -> Iterator[Row]:
    """The whole rows that overlap `period`, by source and then by time. No filter means all."""
    if not site.barns:
        raise UserError(f"{site.path} describes no barn, so there are no results")
    _require("source", sources, site.barns)
    _require("gas", gases, {gas for barn in site.barns.values() for gas in site.gases(barn)})
    return (
        row
        for name in site.barns
        if name in sources or not sources
        for row in _barn_rows(site, name, data, per, period, gases)
    )


def _require(what: str, names: Collection[str], known: Collection[str]) -> None:
    for name in names:
        if name not in known:
            raise UserError(f'there is no {what} "{name}"; {suggest(name, sorted(known))}')


def _barn_rows(
    site: Site, name: str, data: Snapshot, per: Per, period: Period, wanted: Collection[str]
) -> Iterator[Row]:
    barn, places = site.barns[name], site.places
    gases = [gas for gas in site.gases(barn) if gas in wanted or not wanted]
    channels = {
        site.gas_channels(places[exhaust].device)[gas] for exhaust in barn.exhausts for gas in gases
    }
    first_s, last_s = data.extent(channels) or (0, 0)
    reach_s = _LONGEST_VISIT_S if per is Per.VISIT else 0
    for day in days_on_record(
        data, channels, period._replace(start_s=period.start_s - reach_s), site.zone
    ):
        barn_day = BarnDay(site, name, data, day, per)
        rows = [row for gas in gases for row in barn_day.rows(gas)]
        for row in sorted(rows, key=lambda row: row.start.timestamp()):
            is_on_record = row.end.timestamp() > first_s and (
                row.start.timestamp() < last_s or first_s == last_s
            )
            if _overlaps(row, period) and (per is Per.VISIT or is_on_record):
                yield row


def _overlaps(row: Row, period: Period) -> bool:
    start_s, end_s = row.start.timestamp(), row.end.timestamp()
    return start_s < period.end_s and (end_s > period.start_s or start_s >= period.start_s)
