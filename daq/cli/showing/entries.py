"""Confirming a stay, a batch or an event."""

from typer import echo

from daq.cli.showing.answers import warn
from daq.cli.showing.tables import for_people
from daq.journal.rows import BatchRow, EventRow, TrialRow
from daq.project.answers import Reply


def tell_of_trial(reply: Reply[TrialRow]) -> None:
    trial = reply.value
    times = " to ".join(for_people(each) for each in (trial.start, trial.end) if each)
    state = (
        "is withdrawn" if trial.withdrawn else f"has {trial.animal} in {trial.chamber} from {times}"
    )
    echo(for_people(f"Trial {trial.trial} {state}."))
    warn(*reply.warnings)


def tell_of_batch(batch: BatchRow) -> None:
    times = " to ".join(for_people(each) for each in (batch.start, batch.end) if each)
    state = (
        "is withdrawn" if batch.withdrawn else f"has {batch.placed} in {batch.barn} from {times}"
    )
    echo(for_people(f"Batch {batch.batch} {state}."))


def tell_of_event(reply: Reply[EventRow]) -> None:
    event = reply.value
    times = " to ".join(for_people(each) for each in (event.start, event.end) if each)
    state = (
        "is withdrawn" if event.withdrawn else f"is recorded: {event.source}, {event.what}, {times}"
    )
    echo(for_people(f"Event {event.event} {state}."))
    warn(*reply.warnings)
