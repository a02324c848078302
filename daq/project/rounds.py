"""The feeding round of a date: what is recorded of it, and recording it."""

from datetime import date

from daq.errors import InputError
from daq.journal.rounds import Round, RoundForm, Stall, doubts_about_day
from daq.project.answers import Reply
from daq.project.opening import Project
from daq.store.journal import SheetDay, add_entry
from daq.store.snapshot import Snapshot, snapshot


def stalls(project: Project, day: date) -> list[Stall]:
    _require_credible(day)
    with snapshot(project.database()) as data:
        return list(Round(project.site, data, day).stalls())


def record_round(project: Project, day: date, form: RoundForm) -> Reply[int]:
    """All of it or none. Gives the number of entries."""
    _require_credible(day)
    site, now_s = project.site, round(project.now_s())
    # Read within the write, so that two phones cannot undo each other's cells.
    with project.database().writing() as connection:
        database = project.database()
        data = Snapshot(connection, database.site_id, database.former_names)
        entries = Round(site, data, day).entries(form, now_s)
        for each in entries:
            add_entry(connection, database.site_id, each.changed(by_import=None))
    days = (each for each in entries if isinstance(each, SheetDay))
    return Reply(len(entries), [doubt for each in days for doubt in doubts_about_day(site, each)])


def _require_credible(day: date) -> None:
    if not 1971 <= day.year < 2100:
        raise InputError("date", "its year must lie between 1971 and 2099")
