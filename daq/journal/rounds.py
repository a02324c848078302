"""The feeding round: feed, milk, doors and notes for all chambers at once.

What is left in the trough is of the day before, and is booked there.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from functools import partial

from pydantic import Field

from daq.errors import InputError, UserError
from daq.journal.day_form import AMOUNTS, amount_of
from daq.journal.forms import Form
from daq.journal.rules import check_alone
from daq.journal.typed import parsed
from daq.results.animals.ration import date_of_row, dates_of_stay, sheet_days, whole_date
from daq.site.load import parse_time_of_day
from daq.site.model import Site
from daq.store.journal import USUAL_DOOR_S, Happening, Listed, SheetDay, Trial, What
from daq.store.snapshot import Snapshot
from drivers.files.header import folded
from drivers.settings import parse_duration_s

_DAYS_BACK = {"refused": 1, "offered": 0, "milk": 0}
_AHEAD_S = 300.0


@dataclass(frozen=True)
class Stall:
    """A row of the grid."""

    chamber: str
    stay: Trial | None
    kg: dict[str, float | None]
    """What is recorded, for each amount whose day lies in the stay."""


class RoundForm(Form):
    """Amounts are a day's totals in kg, by the stay's number. "11 + 9.5" is added up."""

    refused: dict[int, str] = Field({}, description="Of the day before. Empty text takes it back")
    offered: dict[int, str] = Field({})
    milk: dict[int, str] = Field({})
    door: dict[str, bool] = Field({}, description="By chamber")
    note: dict[str, str] = Field({})
    at: str | None = Field(None, description="When the doors were opened; by default, just now")
    lasting: str | None = Field(None, examples=["5 min"])


class Round:
    def __init__(self, site: Site, data: Snapshot, day: date) -> None:
        self._site, self._data, self._day = site, data, day
        self._rows = {
            (animal, date_of_row(site, row)): row
            for animal, rows in sheet_days(data).items()
            for row in rows
        }

    def stalls(self) -> Iterator[Stall]:
        """On a day when animals are changed, a chamber has two."""
        for chamber in self._site.chambers:
            stalls = (Stall(chamber, t, self._kg(t)) for t in self._data.entries(Trial, chamber))
            yield from [each for each in stalls if each.kg] or [Stall(chamber, None, {})]

    def entries(self, form: RoundForm, now_s: float) -> list[Listed]:
        """The new ones and the corrected ones. Raises UserError if any is wrong."""
        days: dict[tuple[str, date], SheetDay] = {}
        for key in _DAYS_BACK:
            for number, text in getattr(form, key).items():
                stay = self._data.entry(Trial, number)
                if stay.withdrawn or key not in self._kg(stay):
                    raise UserError(f"{stay.animal} was not in {stay.source} on {self._date(key)}")
                which = folded(stay.animal), self._date(key)
                row = days.get(which) or self._rows.get(which) or self._blank(stay, which[1])
                days[which] = _with_amount(row, key, text, stay)
        entries = [*days.values(), *self._events(form, now_s)]
        for each in entries:
            check_alone(self._site, each)
        return entries

    def _kg(self, stay: Trial) -> dict[str, float | None]:
        first, last = dates_of_stay(self._site, stay)
        rows = {key: self._rows.get((folded(stay.animal), self._date(key))) for key in _DAYS_BACK}
        return {
            key: getattr(row, AMOUNTS[key].field, None)
            for key, row in rows.items()
            if first <= self._date(key) <= last
        }

    def _date(self, key: str) -> date:
        return self._day - timedelta(_DAYS_BACK[key])

    def _blank(self, stay: Trial, day: date) -> SheetDay:
        return SheetDay(source=stay.animal, start_s=whole_date(day, self._site.zone).start_s)

    def _events(self, form: RoundForm, now_s: float) -> Iterator[Happening]:
        doors = [chamber for chamber, was_opened in form.door.items() if was_opened]
        notes = {chamber: text for chamber, text in form.note.items() if text.strip()}
        if not (doors or notes):
            return
        lasting_s = parsed("for", parse_duration_s, form.lasting or None) or USUAL_DOOR_S
        if clock := parsed("at", parse_time_of_day, form.at or None):
            start_s = datetime.combine(self._day, clock, self._site.zone).timestamp()
            if start_s > now_s + _AHEAD_S:
                raise InputError("at", "that time has not come yet")
        elif self._site.local(now_s).date() == self._day:
            start_s = now_s - lasting_s
        else:
            raise InputError("at", "is needed for another day than today")
        for name in doors:
            yield Happening(source=name, what=What.DOOR, start_s=start_s, end_s=start_s + lasting_s)
        for name, text in notes.items():
            yield Happening(source=name, what=What.NOTE, start_s=start_s, note=text)


def doubts_about_day(site: Site, row: SheetDay) -> Iterator[str]:
    day = date_of_row(site, row)
    if any(kg is not None for kg in (row.intake_kg, row.eaten_kg, row.offered_dry_kg)):
        if row.offered_kg is not None:
            yield f"{row.source} has an intake from a sheet on {day}, which counts instead"
    elif row.refused_kg is not None and row.refused_dry_kg is not None:
        yield f"{row.source} has refusals from a sheet on {day}, which count instead"
    elif row.refused_kg is not None and row.offered_kg is None:
        yield f"{row.source} has no feed offered on {day}, so that day has no intake yet"


def _with_amount(row: SheetDay, key: str, text: str, stay: Trial) -> SheetDay:
    try:
        # A phone's keypad may have a comma, and nobody weighs thousands of kg.
        terms = filter(str.strip, text.replace(",", ".").split("+"))
        parts_kg = list(map(partial(amount_of, AMOUNTS[key]), terms))
        kg = amount_of(AMOUNTS[key], repr(sum(parts_kg))) if parts_kg else None
    except ValueError:
        cause = f'"{text}" is no credible number of kg for {stay.animal} in {stay.source}'
        raise InputError(key, cause) from None
    row = row.changed(**{AMOUNTS[key].field: kg})
    if row.offered_kg is not None and (row.refused_kg or 0) > row.offered_kg:
        raise UserError(f"{stay.source}, {stay.animal}: more was refused than offered")
    return row
