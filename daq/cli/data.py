"""`results` and `export`."""

import sys
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from typer import echo

from calc.quantities.notes import Note
from daq.checks.slips import doubts
from daq.cli.common import print_records, stored, warn, with_days_from, within_window
from daq.cli.options import Format
from daq.cli.showing.explanation import print_explanation
from daq.cli.showing.tables import print_rows
from daq.errors import UserError
from daq.journal.typed import period_of
from daq.results import explanation, query
from daq.results.means import on_record_text
from daq.results.rows import Cell, Per, Row, columns_of
from daq.site.enclosure import Correction
from daq.site.model import Site
from daq.store.journal import Acceptance
from daq.store.snapshot import Snapshot
from drivers.settings import suggest

_COLUMNS = columns_of(Row)
_TABLE_COLUMNS = _COLUMNS[: _COLUMNS.index("flags") + 1]
_ADVICE = {
    Note.NEEDS_TRIM: 'some visits end in the next line\'s air; give the cycle a trim, like "7 s"',
    Note.IMPLAUSIBLE: "a concentration is implausible; check the channels' units and `missing`",
    Note.BRIDGED: "an outage was bridged by a straight line, which misses any peak in it",
}


@dataclass(frozen=True)
class Question:
    per: str
    sources: list[str]
    gases: list[str]
    start: str | None
    end: str | None
    day_starts: str | None
    without: list[str]
    window: str | None


def results(path: Path, simulated: bool, question: Question, explain: bool, output: Format) -> None:
    seen = Note(0)
    has_rate: dict[str, bool] = defaultdict(bool)

    def noting(rows: Iterable[Row]) -> Iterator[Row]:
        nonlocal seen
        for row in rows:
            seen |= row.flags
            has_rate[row.source] |= row.g_per_h is not None
            yield row

    for name in set(question.without) - set(Correction):
        raise UserError(f'--without: no correction is "{name}"; {suggest(name, Correction)}')
    if explain and output is not Format.TABLE:
        raise UserError("--explain prints text, and takes no --format")
    with stored(path, simulated) as (site, data):
        site = within_window(with_days_from(site, question.day_starts), question.window).without(
            [*map(Correction, question.without)]
        )
        per, period = Per(question.per), period_of(site, question.start, question.end)
        rows = noting(query.results(site, data, per, period, question.sources, question.gases))
        if explain:
            _explain_last(site, data, per, list(rows))
        else:
            is_corrected = any(each.source in site.chambers for each in data.entries(Acceptance))
            shown = [*_TABLE_COLUMNS[:-1], *["g_per_h_uncorrected"] * is_corrected, "flags"]
            shown[-1:-1] = ["g_per_h_per_m2", *["method"] * (per is Per.VISIT)] * bool(
                site.closed_chambers
            )
            print_records(Row, rows, output, shown)
        warnings = list(doubts(site, data))
        if not has_rate:
            warnings.append(
                f"no chamber or barn has readings in this period; {on_record_text(site, data)}"
            )
    warnings += [advice for note, advice in _ADVICE.items() if note in seen]
    warnings += [
        f"{source} has no rate at all; its flags say what is absent. Check valve numbers, skip and "
        "keep, and that every device's readings are stored"
        for source, found in has_rate.items()
        if not found
    ]
    for warning in warnings:
        warn(warning)


def _explain_last(site: Site, data: Snapshot, per: Per, rows: list[Row]) -> None:
    if rows:
        print_explanation(site, explanation.explain(site, data, rows[-1], per))
    if len(rows) > 1:
        echo(f"That is the last of {len(rows)} rows; --source, --gas and --to choose another.")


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
        period = period_of(site, start, end)
        rows: Iterable[Sequence[Cell]]
        if what == "visits":
            columns = "cycle,line,valve,start,end,state,cause"
            rows = (
                (
                    v.cycle,
                    v.line,
                    v.valve,
                    site.local(v.start_s),
                    site.local(v.end_s),
                    v.state,
                    v.cause,
                )
                for v in data.visits(period)
            )
        elif what == "events":
            columns = "time,source,kind,message,bytes"
            rows = (
                (site.local(e.time_s), e.source, e.kind, e.message, e.data.hex(" "))
                for e in data.events(period)
            )
        else:
            columns = "time,channel,value,unit,flags"
            rows = (
                (site.local(s.time_s), s.channel.name, s.value, s.channel.unit, s.flags)
                for s in data.all_samples(_channels(data.channel_names, wanted), period)
            )
        print_rows(columns.split(","), rows, output, sys.stdout)
        if what == "readings" and (start or end) and not data.extent(data.channel_names, period):
            warn(f"there are no readings in this period; {on_record_text(site, data)}")


def _channels(stored_names: list[str], wanted: list[str]) -> list[str]:
    chosen = []
    for name in wanted:
        found = [each for each in stored_names if name in (each, each.partition(".")[0])]
        if not found:
            raise UserError(f'no channel "{name}" is stored; {suggest(name, stored_names)}')
        chosen += found
    return chosen or stored_names
