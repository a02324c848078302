"""The one way to results, for the live view and for any past period."""

from collections.abc import Collection, Iterator

from daq.errors import UserError
from daq.results.recovery import Recoveries
from daq.results.rows import Per, Row, day_of, days_on_record, until
from daq.results.sources.day import SourceDay
from daq.site.model import Site, Source
from daq.store.snapshot import ALWAYS, Period, Snapshot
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
    recoveries: Recoveries | None = None,
) -> Iterator[Row]:
    """The whole rows that overlap `period`, by source and then by time. No filter means all."""
    require_known(site, sources, gases)
    tests = recoveries or Recoveries(site, data)

    def rows_of(name: str) -> Iterator[Row]:
        source = site.sources[name]
        wanted = [gas for gas in site.gases(source) if gas in gases or not gases]
        channels = exhaust_channels(site, source, wanted)
        first_s, last_s = data.extent(channels) or (0, 0)
        reach = period._replace(start_s=period.start_s - _LONGEST_VISIT_S * (per is Per.VISIT))
        for day in days_on_record(data, channels, reach, lambda t: day_holding(site, t, per)):
            part = until(day, site.zone, site.day_ends) if per is Per.DAY else day
            source_day = SourceDay(site, name, data, part, per, tests)
            rows = [row for gas in wanted for row in source_day.rows(gas, period)]
            for row in sorted(rows, key=lambda row: row.start.timestamp()):
                start_s, end_s = row.start.timestamp(), row.end.timestamp()
                is_on_record = end_s > first_s and (start_s < last_s or first_s == last_s)
                if (
                    _overlaps(row, period)
                    and (per is Per.VISIT or is_on_record)
                    and _is_in_window(site, start_s, end_s)
                ):
                    yield row

    return (row for name in site.sources if name in sources or not sources for row in rows_of(name))


def require_known(site: Site, sources: Collection[str], gases: Collection[str]) -> None:
    if not site.sources:
        raise UserError(f"{site.path} describes no chamber or barn, so there are no results")
    _require("source", sources, site.sources)
    _require("gas", gases, {gas for source in site.sources.values() for gas in site.gases(source)})


def day_holding(site: Site, time_s: float, per: Per) -> Period:
    """Hours and visits keep to the clock, whenever the site's days start."""
    return day_of(time_s, site.zone, site.day_starts if per is Per.DAY else None)


def exhaust_channels(site: Site, source: Source, gases: Collection[str]) -> set[str]:
    devices = {site.places[exhaust].device for exhaust in source.exhausts}
    return {site.gas_channels(device)[gas] for device in devices for gas in gases}


def _require(what: str, names: Collection[str], known: Collection[str]) -> None:
    for name in names:
        if name not in known:
            raise UserError(f'there is no {what} "{name}"; {suggest(name, sorted(known))}')


def _is_in_window(site: Site, start_s: float, end_s: float) -> bool:
    if site.day_ends is None:
        return True
    return end_s <= until(day_holding(site, start_s, Per.DAY), site.zone, site.day_ends).end_s


def _overlaps(row: Row, period: Period) -> bool:
    start_s, end_s = row.start.timestamp(), row.end.timestamp()
    return start_s < period.end_s and (end_s > period.start_s or start_s >= period.start_s)
