"""Each source as it last was."""

from collections.abc import Iterator
from dataclasses import dataclass
from statistics import median

import numpy as np

from daq.errors import UserError
from daq.results.cells import figure
from daq.results.days import day_holding, on_record
from daq.results.enquiry import Enquiry
from daq.results.rates import results
from daq.results.rows import Per, Row
from daq.site.model import Site
from daq.store.journal import Trial
from daq.store.records import TIME_STEP_S
from daq.store.snapshot import ALWAYS, Period

_LOOKS_BACK_S = (20.0, 2 * 3600.0, 24 * 3600.0)
_ROWS_THAT_SHOW_A_RHYTHM = 4
_HOURS_BEFORE_S = 11 * 3600.0
_STEPS_UNTIL_STALE = 2.5
_NEVER_STALE_S = 180.0


@dataclass(frozen=True)
class LatestGas:
    gas: str
    rate: Row | None
    """The newest visit that has one."""

    today: Row | None
    today_g: float | None
    """The day's mean rate, times the hours that it covers."""

    today_h: float


@dataclass(frozen=True)
class Latest:
    source: str
    animal: str | None
    air_changes_per_h: float | None
    age_s: float | None
    """Of the oldest of its gases' rates."""

    stale: bool
    gases: list[LatestGas]
    hours: list[Row]
    """The last twelve, of its first gas."""

    problem: str | None = None
    """Why it cannot be worked out."""

    @classmethod
    def unknown(cls, source: str, problem: str) -> "Latest":
        return cls(source, None, None, None, True, [], [], problem)


def latest(enquiry: Enquiry, now_s: float) -> list[Latest]:
    return [_or_unknown(enquiry, name, now_s) for name in enquiry.site.sources]


def _or_unknown(enquiry: Enquiry, name: str, now_s: float) -> Latest:
    try:
        return _latest(enquiry, name, now_s)
    except UserError as error:
        return Latest.unknown(name, str(error))


def _latest(enquiry: Enquiry, name: str, now_s: float) -> Latest:
    site, data = enquiry.site, enquiry.data
    by_gas = _last_rows(enquiry, name, now_s)
    today = results(enquiry, Per.DAY, day_holding(site, now_s, Per.DAY), [name])
    gases = list(_gases(by_gas, {row.gas: row for row in today}))
    rates = [each.rate for each in gases if each.rate]
    age_s = max((now_s - row.end.timestamp() for row in rates), default=None)
    ends_s = [row.end.timestamp() for row in max(by_gas.values(), key=len, default=[])]
    # A barn's exhausts may be visited in quick succession, and then not for a whole round.
    round_s = median(np.diff(ends_s[:: len(site.sources[name].exhausts)]).tolist() or [0])
    periods_s = (site.cycles[c].period_s or 0 for c in _cycles_of(site, name))
    usual_s = max(periods_s, default=0) or round_s
    inside = (t.animal for t in data.entries(Trial, name) if t.overlaps(now_s, now_s + TIME_STEP_S))
    lately = Period(now_s - _HOURS_BEFORE_S, now_s)
    return Latest(
        source=name,
        animal=next(inside, None),
        air_changes_per_h=rates[0].air_changes_per_h if rates else None,
        age_s=age_s,
        stale=age_s is None or age_s > max(_STEPS_UNTIL_STALE * usual_s, _NEVER_STALE_S),
        gases=gases,
        hours=list(results(enquiry, Per.HOUR, lately, [name], list(by_gas)[:1])),
    )


def _cycles_of(site: Site, name: str) -> Iterator[str]:
    return filter(None, (site.places[each].cycle for each in site.sources[name].exhausts))


def _last_rows(enquiry: Enquiry, name: str, now_s: float) -> dict[str, list[Row]]:
    """Looks no further back than it must, since a fast analyser has a row for every reading."""
    site, data = enquiry.site, enquiry.data
    by_gas: dict[str, list[Row]] = {gas: [] for gas in site.gases(site.sources[name])}
    recorded = on_record(site, data, [name], Period(ALWAYS.start_s, now_s))
    if recorded is None:
        return by_gas
    for back_s in _LOOKS_BACK_S[any(_cycles_of(site, name)) :]:
        lately = Period(recorded.end_s - back_s, now_s + TIME_STEP_S)
        rows = [r for r in results(enquiry, Per.VISIT, lately, [name]) if r.g_per_h is not None]
        by_gas = {gas: [row for row in rows if row.gas == gas] for gas in by_gas}
        if len(rows) >= _ROWS_THAT_SHOW_A_RHYTHM * len(by_gas) or lately.start_s < recorded.start_s:
            break
    return by_gas


def _gases(by_gas: dict[str, list[Row]], today: dict[str, Row]) -> Iterator[LatestGas]:
    for gas, rows in by_gas.items():
        day = today.get(gas)
        hours = day.coverage * (day.end.timestamp() - day.start.timestamp()) / 3600 if day else 0.0
        grams = figure(day.g_per_h * hours) if day and day.g_per_h is not None else None
        yield LatestGas(gas, rows[-1] if rows else None, day, grams, hours)
