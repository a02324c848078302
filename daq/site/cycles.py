"""A `[cycles.NAME]` table: one analyser visiting several lines."""

from collections.abc import Callable, Mapping
from typing import Annotated, Any, Self, TypeVar

from pydantic import Field, PlainValidator, model_validator

from calc.visits import Selection, Stretch
from drivers.settings import Delay, Duration, SettingError, Settings, parse_duration_s, suggest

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


ByGas = Annotated[Mapping[str, Stretch], _one_or_each(_parse_stretch)]
ByLine = Annotated[Mapping[str, float], _one_or_each(parse_duration_s)]


class Cycle(Settings):
    analyser: str
    multiplexer: str | None = None
    lines: dict[str, Annotated[int, Field(ge=0, strict=True)]] = Field(min_length=1)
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
        for key, lines in named.items():
            for line in lines:
                if line not in self.lines:
                    raise SettingError(key, f'no line is "{line}"; {suggest(line, self.lines)}')
        by_valve: dict[int, str] = {}
        for line, valve in self.lines.items():
            if by_valve.setdefault(valve, line) != line:
                raise SettingError(f"lines.{line}", f'valve {valve} is also "{by_valve[valve]}"')
        if self.period_s and 86_400 % self.period_s:
            raise SettingError("period", 'must divide a day evenly, as "30 min" does')
        if any(not (keep.readings or keep.duration_s) for keep in self.keep.values()):
            raise SettingError("keep", "must be more than zero")
        return self

    @property
    def round(self) -> list[str]:
        """The lines in the order that they are visited."""
        return self.order or list(self.lines)

    def selection(self, gas: str) -> Selection:
        keep, skip, trim = (
            by.get(gas, by.get(DEFAULT)) for by in (self.keep, self.skip, self.trim)
        )
        return Selection(keep, skip, trim or Stretch())

    def delay_of_s(self, line: str) -> float:
        return self.delay_s.get(line, self.delay_s.get(DEFAULT, 0.0))
