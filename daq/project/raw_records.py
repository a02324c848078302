"""What is stored, as it is stored."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Generic, NamedTuple

from typing_extensions import TypeVar

from daq.errors import UserError
from daq.journal.typed import period_of
from daq.project.answers import Answer
from daq.project.opening import Project
from daq.results.cells import Cell
from daq.results.days import nothing_in_the_period
from drivers.readings import Flag
from drivers.settings import suggest

_Flags = TypeVar("_Flags", Flag, str, default=Flag)


class Reading(NamedTuple, Generic[_Flags]):
    """The fields are the columns of `barndaq export`."""

    time: datetime
    channel: str
    value: float | str | None
    unit: str
    flags: _Flags


def readings(
    project: Project, channels: Sequence[str], start: str | None, end: str | None
) -> Answer[Reading]:
    """`channels` can name whole devices too. With none, it gives all."""
    site, warnings = project.site, list[str]()
    period = period_of(site, start, end)

    def rows() -> Iterator[Reading]:
        with project.snapshot() as data:
            names = _channels(data.channel_names, channels)
            for channel, time_s, value, flags in data.all_samples(names, period):
                yield Reading(site.local(time_s), channel.name, value, channel.unit, flags)
            if (start or end) and not data.extent(data.channel_names, period):
                warnings.append(
                    nothing_in_the_period(site, data, "there are no readings in this period")
                )

    return Answer(Reading._fields, rows(), warnings)


def valve_visits(project: Project, start: str | None, end: str | None) -> Answer[tuple[Cell, ...]]:
    local = project.site.local
    with project.snapshot() as data:
        visits = data.visits(period_of(project.site, start, end))
    rows = (
        (v.cycle, v.line, v.valve, local(v.start_s), local(v.end_s), v.state, v.cause)
        for v in visits
    )
    return Answer(["cycle", "line", "valve", "start", "end", "state", "cause"], rows)


def service_events(
    project: Project, start: str | None, end: str | None
) -> Answer[tuple[Cell, ...]]:
    def rows() -> Iterator[tuple[Cell, ...]]:
        with project.snapshot() as data:
            for e in data.events(period_of(project.site, start, end)):
                yield project.site.local(e.time_s), e.source, e.kind, e.message, e.data.hex(" ")

    return Answer(["time", "source", "kind", "message", "bytes"], rows())


def _channels(stored_names: list[str], wanted: Sequence[str]) -> list[str]:
    chosen = []
    for name in wanted:
        found = [each for each in stored_names if name in (each, each.partition(".")[0])]
        if not found:
            raise UserError(f'no channel "{name}" is stored; {suggest(name, stored_names)}')
        chosen += found
    return chosen or stored_names
