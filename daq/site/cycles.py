"""A `[cycles.NAME]` table: one analyser visiting several lines."""

from collections.abc import Callable, Mapping
from datetime import datetime
from functools import partial
from typing import Annotated, Any, Self, TypeVar

from pydantic import BeforeValidator, Field, PlainValidator, model_validator

from calc.signals.visits import Selection, Stretch
from daq.site.dated import Dated, by_date, parse_dated, parse_local_time
from daq.site.inputs import Share, by_gas, parse_mole_fraction
from drivers.files.valves import valve_of
from drivers.settings import (
    Delay,
    Duration,
    Renamable,
    SettingError,
    Settings,
    as_list,
    parse_duration_s,
    suggest,
)

DEFAULT = "default"
_T = TypeVar("_T")


def _parse_stretch(given: Any) -> Stretch:
    if isinstance(given, int) and not isinstance(given, bool) and given >= 0:
        return Stretch(readings=given)
    if isinstance(given, str) and not given.strip().isdigit() and parse_duration_s(given) >= 0:
        return Stretch(duration_s=parse_duration_s(given))
    raise ValueError('must be a number of readings, like 1, or a duration, like "5 min"')


def _one_or_each(parse: Callable[[Any], _T]) -> PlainValidator:
    """One value for all, or a table of them by name in which `default` stands for the rest."""

    def parse_each(given: Any) -> dict[str, _T]:
        table = given if isinstance(given, dict) else {DEFAULT: given}
        return {name: parse(value) for name, value in table.items()}

    return PlainValidator(parse_each)


def _parse_valve(given: Any) -> int:
    if type(given) not in (int, str) or given == "" or valve_of(given) < 0:
        raise ValueError("must be a valve's number or, for a file, what its valve column says")
    return valve_of(given)


def _parse_valves(given: Any) -> dict[str, int]:
    if not isinstance(given, dict):
        raise ValueError("must give lines their valve numbers, like { east = 2 }")
    return {line: _parse_valve(valve) for line, valve in given.items()}


ByGas = Annotated[Mapping[str, Stretch], _one_or_each(_parse_stretch)]
ByLine = Annotated[Mapping[str, float], _one_or_each(parse_duration_s)]


class Standard(Settings):
    """A line that carries a known gas."""

    holds: Annotated[
        Mapping[str, Dated[float]],
        PlainValidator(partial(by_gas, partial(parse_dated, parse_mole_fraction))),
    ]
    accuracy: Share | None = None
    every_s: Duration | None = Field(None, alias="every")
    readings: int | None = Field(None, ge=1)
    bounds: Share = 0.1
    """How far off it may read before the bottle is doubted, and not the analyser."""


class Swap(Settings):
    """Two tubes that were on each other's valves."""

    lines: list[str] = Field(min_length=2, max_length=2)
    start: Annotated[datetime, PlainValidator(parse_local_time)] = Field(alias="from")
    end: Annotated[datetime, PlainValidator(parse_local_time)] = Field(datetime.max, alias="to")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.end <= self.start:
            raise SettingError("to", "must be later than from")
        if len(set(self.lines)) < 2:
            raise SettingError("lines", "names one line twice")
        return self


class Cycle(Renamable):
    analyser: str
    multiplexer: str | None = None
    lines: dict[str, Annotated[int, PlainValidator(_parse_valve)]] = Field(min_length=1)
    until: Annotated[tuple[tuple[datetime, dict[str, int]], ...], by_date(_parse_valves)] = ()
    """Before each of these times, the lines that were on other valves than after it."""

    swapped: Annotated[list[Swap], BeforeValidator(as_list)] = Field(default_factory=list)
    standards: dict[str, Standard] = Field(default_factory=dict)
    order: list[str] | None = Field(None, min_length=1)
    rest: str | None = None
    readings: int | None = Field(None, ge=1)
    purge_s: Delay = Field(0.0, alias="purge")
    period_s: Duration | None = Field(None, alias="period")
    timeout_s: Duration = Field(300.0, alias="timeout")
    keep: ByGas = Field(default_factory=dict)
    skip: ByGas = Field(default_factory=dict)
    trim: ByGas = Field(default_factory=dict)
    delay_s: ByLine = Field(default_factory=dict, alias="delay")

    @model_validator(mode="after")
    def _check_lines(self) -> Self:
        named = {"order": self.order or (), "delay": self.delay_s.keys() - {DEFAULT}}
        named["rest"] = [self.rest] if self.rest else []
        named["until"] = [line for _, moved in self.until for line in moved]
        named["swapped"] = [line for swap in self.swapped for line in swap.lines]
        named["standards"] = list(self.standards)
        for key, lines in named.items():
            for line in lines:
                if line not in self.lines:
                    raise SettingError(key, f'no line is "{line}"; {suggest(line, self.lines)}')
        by_valve: dict[int, str] = {}
        for line, valve in self.lines.items():
            if by_valve.setdefault(valve, line) != line:
                raise SettingError(f"lines.{line}", f'valve {valve} is also "{by_valve[valve]}"')
        if not self.round:
            raise SettingError("lines", "has only standards")
        if self.period_s and 86_400 % self.period_s:
            raise SettingError("period", 'must divide a day evenly, as "30 min" does')
        if any(not (keep.readings or keep.duration_s) for keep in self.keep.values()):
            raise SettingError("keep", "must be more than zero")
        return self

    @property
    def round(self) -> list[str]:
        """The lines in the order that they are visited, but for standards that have a schedule."""
        return [line for line in self.order or self.lines if line not in self.scheduled]

    @property
    def scheduled(self) -> dict[str, float]:
        """The standards that are visited now and then, and how many seconds apart."""
        return {line: each.every_s for line, each in self.standards.items() if each.every_s}

    def tube_on(self, line: str, time: datetime) -> str:
        """Whose tube was where `line` belongs, at a time without an offset."""
        for swap in self.swapped:
            if swap.start <= time < swap.end and line in swap.lines:
                line = swap.lines[1 - swap.lines.index(line)]
        return line

    def line_on(self, valve: int, time: datetime) -> str | None:
        """At a time without an offset. A line that is named for a valve has it before any other."""
        lines = dict(self.lines)
        for until, moved in reversed(self.until):
            if time < until:
                lines = {line: n for line, n in lines.items() if n not in moved.values()} | moved
        return next((line for line, own in lines.items() if own == valve), None)

    def selection(self, gas: str) -> Selection:
        keep, skip, trim = (
            by.get(gas, by.get(DEFAULT)) for by in (self.keep, self.skip, self.trim)
        )
        return Selection(keep, skip, trim or Stretch())

    def delay_of_s(self, line: str) -> float:
        return self.delay_s.get(line, self.delay_s.get(DEFAULT, 0.0))
