"""`import`, `results` and `export`."""

import sys
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import fields
from datetime import datetime
from pathlib import Path

from typer import echo

from calc.notes import Note
from daq.cli.options import Format
from daq.cli.tables import Cell, for_people, print_rows
from daq.errors import UserError
from daq.results import query
from daq.results.assumptions import doubts
from daq.results.rows import Per, Row
from daq.service.importing import import_files
from daq.site.load import load_site
from daq.site.model import Site
from daq.store.database import Database
from daq.store.reading import ALWAYS, Period, Snapshot, snapshot
from drivers.settings import suggest

_MAX_PROBLEMS_SHOWN = 20
_COLUMNS = [field.name for field in fields(Row)]
_TABLE_COLUMNS = _COLUMNS[: _COLUMNS.index("flags") + 1]
_ADVICE = {
    Note.NEEDS_TRIM: 'some visits end in the next line\'s air; give the cycle a trim, like "7 s"',
    Note.IMPLAUSIBLE: "a concentration is implausible; check the channels' units and `missing`",
}


@contextmanager
def stored(path: Path, simulated: bool) -> Iterator[tuple[Site, Snapshot]]:
    site = load_site(path)
    if simulated:
        site = site.as_simulated()
    elif not site.database.exists() and site.as_simulated().database.exists():
        raise UserError("there are no real data yet; add --simulated to see those of the rehearsal")
    with Database(site) as database, snapshot(database) as data:
        yield site, data


def import_(path: Path, device: str, files: list[Path], replace: bool) -> None:
    site = load_site(path)
    for imported in import_files(site, device, files, replace=replace):
        contents = imported.contents
        for problem in contents.problems[:_MAX_PROBLEMS_SHOWN]:
            echo(for_people(f"{imported.path}, {problem}"), err=True)
        if (unshown := len(contents.problems) - _MAX_PROBLEMS_SHOWN) > 0:
            echo(f"{imported.path}: and {unshown} more such problems", err=True)
        first, last = (
            for_people(datetime.fromtimestamp(end(contents.time_s), site.zone))
            for end in (min, max)
        )
        echo(
            f"{imported.path}: {len(contents.time_s)} rows from {first} to {last}; "
            f"{imported.new_samples} new samples"
        )
        if imported.clashes:
            echo(
                f"Warning: {imported.clashes} samples there differ from others of the same time. "
                "All are kept and flagged; --replace would keep only this file's",
                err=True,
            )


def results(
    path: Path,
    simulated: bool,
    per: str,
    sources: list[str],
    gases: list[str],
    start: str | None,
    end: str | None,
    output: Format,
) -> None:
    columns = _TABLE_COLUMNS if output is Format.TABLE else _COLUMNS
    seen = Note(0)
    has_rate: dict[str, bool] = defaultdict(bool)

    def cells(rows: Iterable[Row]) -> Iterator[Sequence[Cell]]:
        nonlocal seen
        for row in rows:
            seen |= row.flags
            has_rate[row.source] |= row.g_per_h is not None
            yield [_rounded(getattr(row, column)) for column in columns]

    with stored(path, simulated) as (site, data):
        rows = query.results(site, data, Per(per), _period(site, start, end), sources, gases)
        print_rows(columns, cells(rows), output, sys.stdout)
        warnings = list(doubts(site, data))
    warnings += [advice for note, advice in _ADVICE.items() if note in seen]
    warnings += [] if has_rate else ["no exhaust has a reading in this period"]
    warnings += [
        f"{source} has no rate at all; its flags say what is absent. Check valve numbers, skip and "
        "keep, and that every device's readings are stored"
        for source, found in has_rate.items()
        if not found
    ]
    for warning in warnings:
        echo(f"Warning: {warning}", err=True)


def _rounded(cell: Cell) -> Cell:
    return float(f"{cell:.9g}") if isinstance(cell, float) else cell


def export(
    path: Path,
    simulated: bool,
    what: str,
    wanted: list[str],
    start: str | None,
    end: str | None,
    output: Format,
) -> None:
    if wanted and what != "readings":
        raise UserError("--channel works only for readings")
    with stored(path, simulated) as (site, data):

        def local(time_s: float) -> datetime:
            return datetime.fromtimestamp(time_s, site.zone)

        period = _period(site, start, end)
        rows: Iterable[Sequence[Cell]]
        if what == "visits":
            columns = "cycle,line,valve,start,end,state,cause"
            rows = (
                (v.cycle, v.line, v.valve, local(v.start_s), local(v.end_s), v.state, v.cause)
                for v in data.visits(period)
            )
        elif what == "events":
            columns = "time,source,kind,message,bytes"
            rows = (
                (local(e.time_s), e.source, e.kind, e.message, e.data.hex(" "))
                for e in data.events(period)
            )
        else:
            columns = "time,channel,value,unit,flags"
            rows = (
                (local(s.time_s), s.channel.name, s.value, s.channel.unit, s.flags)
                for s in data.all_samples(_channels(data.channel_names, wanted), period)
            )
        print_rows(columns.split(","), rows, output, sys.stdout)


def _channels(stored_names: list[str], wanted: list[str]) -> list[str]:
    chosen = []
    for name in wanted:
        found = [each for each in stored_names if name in (each, each.partition(".")[0])]
        if not found:
            raise UserError(f'no channel "{name}" is stored; {suggest(name, stored_names)}')
        chosen += found
    return chosen or stored_names


def _period(site: Site, start: str | None, end: str | None) -> Period:
    def to_unix_s(option: str, text: str) -> float:
        try:
            time = datetime.fromisoformat(text.strip())
            return time.replace(tzinfo=time.tzinfo or site.zone).timestamp()
        except ValueError:
            raise UserError(
                f'{option}: "{text}" is not a time like 2026-03-14 or 2026-03-14T08:00'
            ) from None

    period = Period(
        to_unix_s("--from", start) if start else ALWAYS.start_s,
        to_unix_s("--to", end) if end else ALWAYS.end_s,
    )
    if period.start_s >= period.end_s:
        raise UserError("--to must be later than --from; a date alone means the start of that day")
    return period
