"""`event`."""

from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from typer import echo

from daq.cli import common
from daq.cli.common import local, parsed, unix_s
from daq.cli.options import Format
from daq.cli.tables import for_people
from daq.cli.trials import given
from daq.errors import UserError
from daq.service.bookkeeping import record
from daq.site.channels import MASS
from daq.site.inputs import parse_constant
from daq.store.database import Database
from daq.store.journal import USUAL_DOOR_S, Happening, What
from daq.store.reading import snapshot
from drivers.settings import parse_duration_s


@dataclass(frozen=True)
class Entered:
    source: str | None
    what: str | None
    at: str | None
    end: str | None
    lasting: str | None
    eaten: str | None
    note: str | None
    withdraw: bool | None


@dataclass(frozen=True)
class EventRow:
    event: int
    source: str
    what: str
    start: datetime | None
    end: datetime | None
    eaten_kg: float | None
    note: str
    revision: int
    entered: datetime | None
    withdrawn: bool


def record_event(path: Path, simulated: bool, number: int | None, entered: Entered) -> None:
    site = common.site_at(path, simulated)
    lasting_s = parsed("--for", parse_duration_s, entered.lasting)
    changes = given(
        source=entered.source,
        what=entered.what and What(entered.what),
        start_s=unix_s(site, "--at", entered.at),
        end_s=unix_s(site, "--to", entered.end),
        eaten_kg=parsed("--eaten", lambda text: parse_constant(MASS, text), entered.eaten),
        note=entered.note,
        withdrawn=entered.withdraw,
    )
    if number is None and entered.withdraw is not None:
        raise UserError("say which event, with --correct NUMBER")
    with Database(site, create=number is None) as database:
        with snapshot(database) as data:
            if number is None:
                event = Happening(**{"start_s": common.now_s(site, data), **changes})
            else:
                earlier = common.find_entry(data, Happening, number)
                event = earlier.changed(**changes)
                if earlier.end_s and not (entered.end or lasting_s):
                    lasting_s = earlier.end_s - earlier.start_s
        if lasting_s is None and event.end_s is None and event.what is What.DOOR:
            lasting_s = USUAL_DOOR_S
        if lasting_s is not None:
            event = event.changed(end_s=event.start_s + lasting_s)
        event = record(site, database, event)
    when = " to ".join(for_people(local(site, t)) for t in (event.start_s, event.end_s) if t)
    state = (
        "is withdrawn" if event.withdrawn else f"is recorded: {event.source}, {event.what}, {when}"
    )
    echo(f"Event {event.number} {state}.")


def list_events(
    path: Path, simulated: bool, entered: Entered, history: bool, output: Format
) -> None:
    if entered != Entered(entered.source, *[None] * 7):
        raise UserError("say where and what: barndaq event CHAMBER door|meal|note|exclude")
    with common.stored(path, simulated) as (site, data):
        rows = [
            EventRow(
                event=event.number,
                start=local(site, event.start_s),
                end=local(site, event.end_s),
                entered=local(site, event.entered_s),
                **event.model_dump(include=set(EventRow.__dataclass_fields__)),
            )
            for event in (data.history if history else data.entries)(Happening)
            if entered.source in (None, event.source)
        ]
    common.print_records(
        EventRow, rows, output, None if history else [*EventRow.__dataclass_fields__][:7]
    )
