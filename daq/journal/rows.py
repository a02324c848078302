"""Stays, batches, events and alarms as rows. The fields are the columns of their lists."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any

from daq.site.model import Site
from daq.store.journal import Alarm, Batch, Entry, Happening, Trial


@dataclass(frozen=True)
class TrialRow:
    trial: int
    chamber: str
    animal: str
    start: datetime
    end: datetime | None
    mass_kg: float | None
    diet: str
    intake_kg_per_d: float | None
    intake_accuracy: float | None
    dry_matter: float | None
    gross_energy_mj_per_kg: float | None
    urinary_nitrogen_g_per_d: float | None
    note: str
    revision: int
    entered: datetime
    withdrawn: bool
    experiment: str
    period: str
    block: str


@dataclass(frozen=True)
class BatchRow:
    batch: int
    barn: str
    name: str
    start: datetime
    end: datetime | None
    placed: int
    marketed: int | None
    mass_kg: float | None
    note: str
    revision: int
    entered: datetime
    withdrawn: bool


@dataclass(frozen=True)
class EventRow:
    event: int
    source: str
    what: str
    start: datetime
    end: datetime | None
    eaten_kg: float | None
    note: str
    revision: int
    entered: datetime
    withdrawn: bool


@dataclass(frozen=True)
class AlarmRow:
    alarm: int
    rule: str
    source: str
    state: str
    message: str
    start: datetime
    end: datetime | None


def trial_row(site: Site, trial: Trial) -> TrialRow:
    return TrialRow(trial=trial.number, chamber=trial.source, **_cells(site, trial, TrialRow))


def batch_row(site: Site, batch: Batch) -> BatchRow:
    return BatchRow(batch=batch.number, barn=batch.source, **_cells(site, batch, BatchRow))


def event_row(site: Site, event: Happening) -> EventRow:
    return EventRow(event=event.number, **_cells(site, event, EventRow))


def alarm_row(site: Site, alarm: Alarm) -> AlarmRow:
    return AlarmRow(alarm=alarm.number, state=alarm.state, **_cells(site, alarm, AlarmRow))


def _cells(site: Site, entry: Entry, row: Any) -> dict[str, Any]:
    times_s = {"start": entry.start_s, "end": entry.end_s, "entered": entry.entered_s}
    cells = entry.model_dump() | {name: site.local(time_s) for name, time_s in times_s.items()}
    return {name: cell for name, cell in cells.items() if name in row.__dataclass_fields__}
