"""Stays, events and stock as people enter them: in text, with units, and only what is to be set.

Empty text takes an end or a quantity back.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

from pydantic import BaseModel, ConfigDict, Field

from calc.quantities.units import Kind
from daq.errors import InputError, UserError
from daq.journal.typed import given, meal_date, parsed, unix_s
from daq.results.animals.ration import date_of_meal
from daq.site.channels import HEADS, MASS
from daq.site.inputs import parse_constant, parse_positive, parse_share
from daq.site.model import Site
from daq.store.journal import USUAL_DOOR_S, Batch, Happening, HeadCount, Trial, What
from drivers.settings import parse_duration_s


def _kg_per_d(text: str) -> float:
    return parse_positive(Kind.MASS, text.removesuffix("/d").removesuffix("/D"))


TRIAL_QUANTITIES: dict[str, tuple[str, Callable[[str], float]]] = {
    "mass": ("mass_kg", partial(parse_positive, Kind.MASS)),
    "intake": ("intake_kg_per_d", _kg_per_d),
    "intake_accuracy": ("intake_accuracy", parse_share),
    "dry_matter": ("dry_matter", parse_share),
    "gross_energy": (
        "gross_energy_mj_per_kg",
        lambda text: parse_positive(Kind.ENERGY_CONTENT, text) / 1e6,
    ),
    "urinary_nitrogen": ("urinary_nitrogen_g_per_d", lambda text: 1000 * _kg_per_d(text)),
}
"""By a form's key, the trial's field and how it is read."""


class Form(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, str_max_length=2000)


class EntryForm(Form):
    start: str | None = Field(None, description="ISO 8601, in site time unless it has an offset")
    end: str | None = None
    note: str | None = None
    withdrawn: bool | None = None

    def _changes(self, site: Site, **more: Any) -> dict[str, Any]:
        start_s, end_s = unix_s(site, self.start), unix_s(site, self.end or None)
        changes = given(
            start_s=start_s, end_s=end_s, note=self.note, withdrawn=self.withdrawn, **more
        )
        return changes | ({"end_s": None} if self.end == "" else {})

    def _require(self, *keys: str) -> None:
        for key in keys:
            if getattr(self, key) is None:
                raise InputError(key, "is missing")


class TrialForm(EntryForm):
    chamber: str | None = None
    animal: str | None = None
    mass: str | None = Field(None, examples=["62 kg"])
    diet: str | None = None
    intake: str | None = Field(None, examples=["1.9 kg"])
    intake_accuracy: str | None = Field(None, examples=["2 %"])
    dry_matter: str | None = Field(None, examples=["88 %"])
    gross_energy: str | None = Field(None, examples=["18.2 MJ/kg"])
    urinary_nitrogen: str | None = Field(None, examples=["12 g"])
    experiment: str | None = None
    period: str | None = None
    block: str | None = None

    def new(self, site: Site, now_s: float) -> Trial:
        self._require("chamber", "animal")
        return self.applied_to(site, Trial(source="", animal="", start_s=now_s))

    def applied_to(self, site: Site, trial: Trial) -> Trial:
        changes = self._changes(site, source=self.chamber, animal=self.animal, diet=self.diet)
        changes |= given(experiment=self.experiment, period=self.period, block=self.block)
        for key, (name, parse) in TRIAL_QUANTITIES.items():
            if (text := getattr(self, key)) is not None:
                changes[name] = parsed(key, parse, text or None)
        return trial.changed(**changes)


class EventForm(EntryForm):
    source: str | None = None
    what: What | None = None
    lasting: str | None = Field(None, description="In place of an end", examples=["5 min"])
    eaten: str | None = Field(None, examples=["0.9 kg"])

    def new(self, site: Site, now_s: float) -> Happening:
        self._require("source", "what")
        return self.applied_to(site, Happening(source="", what=What.NOTE, start_s=now_s))

    def applied_to(self, site: Site, earlier: Happening) -> Happening:
        """An event that is moved keeps its length."""
        eaten_kg = parsed("eaten", partial(parse_constant, MASS), self.eaten or None)
        event = earlier.changed(
            **self._changes(site, source=self.source, what=self.what, eaten_kg=eaten_kg)
        )
        event = event.changed(eaten_kg=None) if self.eaten == "" else event
        lasting_s = parsed("for", parse_duration_s, self.lasting)
        if event.what is What.MEAL and (dated := meal_date(site, self.start)):
            if lasting_s or (self.end and event.end_s != dated.end_s):
                raise UserError("a meal that has an end needs a time of day, like 2026-03-14T08:00")
            return event.changed(end_s=dated.end_s)
        if lasting_s is None and self.end is None:
            if self.start and date_of_meal(earlier, site.zone):
                return event.changed(end_s=None)
            if earlier.end_s:
                lasting_s = earlier.end_s - earlier.start_s
            elif event.what is What.DOOR:
                lasting_s = USUAL_DOOR_S
        return event if lasting_s is None else event.changed(end_s=event.start_s + lasting_s)


class HeadCountForm(EntryForm):
    barn: str | None = None
    animals: str | None = None
    mass: str | None = None

    def new(self, site: Site, now_s: float) -> HeadCount:
        self._require("barn", "animals")
        return self.applied_to(site, HeadCount(source="", animals=0, start_s=now_s))

    def applied_to(self, site: Site, count: HeadCount) -> HeadCount:
        animals = parsed("animals", partial(parse_constant, HEADS), self.animals)
        mass_kg = parsed("mass", partial(parse_positive, Kind.MASS), self.mass)
        return count.changed(
            **self._changes(site, source=self.barn, animals=animals, mass_kg=mass_kg)
        )


class BatchForm(EntryForm):
    barn: str | None = None
    name: str | None = None
    placed: str | None = None
    marketed: str | None = None
    mass: str | None = Field(None, examples=["2.6 kg"])

    def new(self, site: Site, now_s: float) -> Batch:
        self._require("barn", "start", "placed")
        return self.applied_to(site, Batch(source="", placed=0, start_s=now_s))

    def applied_to(self, site: Site, batch: Batch) -> Batch:
        changes = self._changes(
            site, source=self.barn, name=self.name, placed=parsed("placed", _heads, self.placed)
        )
        if self.marketed is not None:
            changes["marketed"] = parsed("marketed", _heads, self.marketed or None)
        if self.mass is not None:
            changes["mass_kg"] = parsed("mass", _kg_per_d, self.mass or None)
        return batch.changed(**changes)


def _heads(text: str) -> int:
    if (count := parse_constant(HEADS, text)) < 1 or count % 1:
        raise ValueError(f'"{text.strip()}" is not a whole number of animals')
    return int(count)
