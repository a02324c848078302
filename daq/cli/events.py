"""`event`."""

from pathlib import Path

from typer import echo

from daq.cli import common
from daq.cli.options import Format
from daq.cli.showing.tables import for_people
from daq.errors import UserError
from daq.journal.forms import EventForm
from daq.journal.rows import EventRow, event_row
from daq.journal.rules import record
from daq.journal.typed import now_s
from daq.results.rows import columns_of
from daq.store.database import Database
from daq.store.journal import Happening, What
from daq.store.snapshot import snapshot


def record_event(path: Path, simulated: bool, number: int | None, form: EventForm) -> None:
    site = common.site_at(path, simulated)
    if number is None and form.withdrawn is not None:
        raise UserError("say which event, with --correct NUMBER")
    with Database(site, create=number is None) as database:
        with snapshot(database) as data:
            if number is None:
                event = form.new(site, now_s(site, data))
            else:
                event = form.applied_to(site, data.entry(Happening, number))
        event = record(site, database, event)
        common.tell_doubts(site, database, event)
    when = " to ".join(for_people(site.local(t)) for t in (event.start_s, event.end_s) if t)
    state = (
        "is withdrawn" if event.withdrawn else f"is recorded: {event.source}, {event.what}, {when}"
    )
    echo(f"Event {event.number} {state}.")


def list_events(
    path: Path, simulated: bool, form: EventForm, history: bool, output: Format
) -> None:
    if form.model_dump(exclude_none=True, exclude={"source"}):
        raise UserError(f"say where and what: barndaq event SOURCE {'|'.join(What)}")
    with common.stored(path, simulated) as (site, data):
        rows = [
            event_row(site, event)
            for event in (data.history if history else data.entries)(Happening)
            if form.source in (None, event.source)
        ]
    common.print_records(EventRow, rows, output, None if history else columns_of(EventRow)[:7])
