"""What is recorded beside readings: what people enter, and alarms and site files.

An entry is corrected by adding a revision, so the earlier one is always kept.
"""

import math
import time
from enum import StrEnum
from typing import Any, ClassVar, Self, TypeVar

from pydantic import BaseModel, ConfigDict
from sqlalchemy import Connection, func, insert, select

from daq.site.former_names import FormerNames
from daq.store import schema
from daq.store.database import Database
from daq.store.records import SiteFileUsed
from daq.store.schema import to_ms


class Entry(BaseModel):
    """Its own fields are stored as JSON under their names: add to them, never rename."""

    model_config = ConfigDict(frozen=True)

    kind: ClassVar[str]
    source: str
    start_s: float
    end_s: float | None = None
    withdrawn: bool = False
    number: int = 0
    """Within its kind, from 1. It is given when the entry is first saved."""

    revision: int = 0
    entered_s: float = 0.0

    @property
    def until_s(self) -> float:
        return math.inf if self.end_s is None else self.end_s

    def overlaps(self, start_s: float, end_s: float) -> bool:
        return self.start_s < end_s and start_s < self.until_s

    def ended(self, now_s: float) -> Self:
        return self.changed(end_s=max(now_s, self.start_s + 1))

    def changed(self, **changes: Any) -> Self:
        return self.model_copy(update=changes)

    def under_present_name(self, names: FormerNames) -> Self:
        return self.changed(source=names.source(self.source)) if names.sources else self


AnyEntry = TypeVar("AnyEntry", bound=Entry)


class Listed(Entry):
    """An entry that can come from a sheet."""

    by_import: int | None = None
    """The import that made this revision, or whose withdrawal did. None if it was made by hand."""


class Trial(Listed):
    """An animal's stay in a chamber. Feed is in dry matter, but for what a scale weighs."""

    kind = "trial"
    animal: str
    mass_kg: float | None = None
    diet: str = ""
    intake_kg_per_d: float | None = None
    intake_accuracy: float | None = None
    """The ± limit of any intake that is typed in, as a share of it."""

    dry_matter: float | None = None
    gross_energy_mj_per_kg: float | None = None
    urinary_nitrogen_g_per_d: float | None = None
    note: str = ""
    experiment: str = ""
    period: str = ""
    block: str = ""


class SheetDay(Listed):
    """What was weighed of the animal that is its source, in its day that starts on that date.

    Feed is as fed, but for `intake_kg`. Contents are shares, those of feed of its dry matter.
    """

    kind = "animal_day"
    offered_kg: float | None = None
    refused_kg: float | None = None
    eaten_kg: float | None = None
    intake_kg: float | None = None
    offered_dry_kg: float | None = None
    refused_dry_kg: float | None = None
    dry_matter: float | None = None
    refusal_dry_matter: float | None = None
    gross_energy_mj_per_kg: float | None = None
    crude_protein: float | None = None
    milk_kg: float | None = None
    fat: float | None = None
    protein: float | None = None
    lactose: float | None = None
    mass_kg: float | None = None
    faecal_energy_mj: float | None = None
    urinary_energy_mj: float | None = None
    faecal_nitrogen_g: float | None = None
    urinary_nitrogen_g: float | None = None
    note: str = ""

    def under_present_name(self, names: FormerNames) -> Self:
        return self


class What(StrEnum):
    DOOR = "door"
    MEAL = "meal"
    NOTE = "note"
    EXCLUDE = "exclude"
    TREATMENT = "treatment"


USUAL_DOOR_S = 300.0


class Happening(Listed):
    kind = "event"
    what: What
    eaten_kg: float | None = None
    note: str = ""


class HeadCount(Listed):
    """A barn's stock from its start on."""

    kind = "head_count"
    animals: float
    mass_kg: float | None = None


class Batch(Listed):
    """A flock, or one growth cycle of a barn."""

    kind = "batch"
    name: str = ""
    placed: int
    marketed: int | None = None
    mass_kg: float | None = None
    """The mean live mass of those that were marketed."""

    note: str = ""


class Progress(StrEnum):
    RUNNING = "running"
    DONE = "done"
    ABORTED = "aborted"


class RecoveryTest(Entry):
    """Until it has an end, gas may be flowing."""

    kind = "recovery"
    gas: str
    point: str = ""
    state: Progress = Progress.DONE
    cause: str = ""
    release_start_s: float | None = None
    release_end_s: float | None = None
    washout_end_s: float | None = None
    flow_channel: str | None = None
    """What measured the release, for a test that the service ran."""

    planned_m3_per_s: float | None = None
    planned_s: float | None = None
    purity: float = 1.0
    released_g: float | None = None
    """Of the gas itself, for a test done by hand."""

    released_tolerance_g: float = 0.0
    released_channel: str | None = None
    """What logged the release of a test done by hand, in place of `released_g`."""

    fuel: str | None = None
    """What was burnt. The test of CO2 and that of O2 then have the same times."""

    def is_of_one_burn_with(self, other: Self) -> bool:
        terms = {(each.source, each.start_s, each.end_s, each.fuel) for each in (self, other)}
        return self.fuel is not None and len(terms) == 1

    def under_present_name(self, names: FormerNames) -> Self:
        channel = self.flow_channel and names.channel(self.flow_channel)
        logged = self.released_channel and names.channel(self.released_channel)
        renamed = super().under_present_name(names)
        return renamed.changed(flow_channel=channel, released_channel=logged)


class Acceptance(Entry):
    """Puts the mean recovery of some tests in force from its start."""

    kind = "acceptance"
    tests: tuple[int, ...]
    gases: tuple[str, ...]
    is_running: bool = False
    """The factor runs in a line from the earlier tests to the later, in place of their mean."""


class How(StrEnum):
    CHECK = "check"
    GAIN = "gain"
    STEP = "step"


class Calibration(Entry):
    """What is known of one gas of the analyser that is its source. Levels are mole fractions."""

    kind = "calibration"
    how: How
    gas: str
    holds: float | None = None
    read: float | None = None
    """Without it, a check rests on the readings from its start to its end."""

    accuracy: float | None = None
    gain: float | None = None
    offset: float = 0.0
    in_force_s: float | None = None
    note: str = ""

    @property
    def from_s(self) -> float:
        return self.start_s if self.in_force_s is None else self.in_force_s

    def under_present_name(self, names: FormerNames) -> Self:
        return self.changed(source=names.device(self.source))


class Dismissal(Entry):
    """The user holds that a finding about its source, in its period, is no fault."""

    kind = "dismissal"
    finding: str
    note: str = ""

    def under_present_name(self, names: FormerNames) -> Self:
        return self.changed(source=names.cycle(names.source(self.source)))


class Alarm(Entry):
    """It is open until it has an end."""

    kind = "alarm"
    rule: str
    message: str
    acknowledged_s: float | None = None

    @property
    def state(self) -> str:
        return "cleared" if self.end_s else "acknowledged" if self.acknowledged_s else "raised"


class SiteFile(Entry):
    """The settings from its start on. Its source is the command that first used them."""

    kind = "site_file"
    text: str


def save(database: Database, entry: AnyEntry) -> AnyEntry:
    """Adds a new entry, or a revision of one that has its number. It is on disk on return."""
    with database.writing() as connection:
        by_hand = entry.changed(by_import=None) if isinstance(entry, Listed) else entry
        return add_entry(connection, database.site_id, by_hand)


def add_site_file(connection: Connection, site_id: int, used: SiteFileUsed) -> None:
    """Unless it is the one in force."""
    if last_site_file(connection, site_id) != used.text:
        add_entry(
            connection, site_id, SiteFile(source=used.command, start_s=used.time_s, text=used.text)
        )


def last_site_file(connection: Connection, site_id: int) -> str | None:
    column = schema.journal.c
    query = select(column.details).filter_by(site_id=site_id, kind=SiteFile.kind)
    details = connection.scalar(query.order_by(column.number.desc()).limit(1))
    return str(details["text"]) if details else None


def add_entry(connection: Connection, site_id: int, entry: AnyEntry) -> AnyEntry:
    def highest(of: Any, **where: Any) -> int:
        query = select(func.max(of)).filter_by(site_id=site_id, kind=entry.kind, **where)
        return int(connection.scalar(query) or 0)

    number = entry.number or highest(schema.journal.c.number) + 1
    revision = highest(schema.journal.c.revision, number=number) + 1
    entry = entry.changed(number=number, revision=revision, entered_s=time.time())
    row = insert(schema.journal).values(
        site_id=site_id,
        kind=entry.kind,
        entered_ms=to_ms(entry.entered_s),
        start_ms=to_ms(entry.start_s),
        end_ms=None if entry.end_s is None else to_ms(entry.end_s),
        details=entry.model_dump(mode="json", exclude=set(Entry.model_fields)),
        **entry.model_dump(include={"number", "revision", "source", "withdrawn"}),
    )
    connection.execute(row)
    return entry


def read_entries(connection: Connection, site_id: int, kind: type[AnyEntry]) -> list[AnyEntry]:
    column = schema.journal.c
    query = select(schema.journal).filter_by(site_id=site_id, kind=kind.kind)
    return [
        kind(
            number=row.number,
            revision=row.revision,
            entered_s=row.entered_ms / 1000,
            source=row.source,
            start_s=row.start_ms / 1000,
            end_s=None if row.end_ms is None else row.end_ms / 1000,
            withdrawn=row.withdrawn,
            **row.details,
        )
        for row in connection.execute(query.order_by(column.number, column.revision))
    ]
