"""A `[barns.NAME]` table."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Annotated, Any, Literal, Self, cast

import numpy as np
from pydantic import BeforeValidator, Field, PlainValidator, model_validator

from calc.balances.fans import FanCurve
from calc.quantities.accuracy import Spread
from calc.quantities.arrays import Floats
from calc.quantities.units import Kind, parse_quantity
from daq.site import channels
from daq.site.channels import Role, parse_spread
from daq.site.dated import Dated, dated
from daq.site.enclosure import Uses, Ventilated
from daq.site.inputs import (
    Constant,
    Input,
    channel_or_constant,
    may_change_by_date,
    parse_constant,
    parse_input,
    positive,
)
from daq.site.tracers import Co2Balance, Release
from drivers.settings import SettingError, Settings, as_list, suggest

_MOST_STAGES = int(channels.STAGE.limits_si[1])
_Stage = Annotated[int, Field(ge=0, le=_MOST_STAGES)]


def _parse_curve(given: Any) -> FanCurve:
    pairs = given if isinstance(given, list) else []
    if len(pairs) < 2 or not all(isinstance(pair, list) and len(pair) == 2 for pair in pairs):
        raise ValueError('needs two or more pairs like [["10 Pa", "38000 m3/h"], ...]')
    points = sorted(
        (parse_constant(channels.STATIC_PRESSURE, pressure), parse_constant(channels.FLOW, flow))
        for pressure, flow in pairs
    )
    if any(low[0] == high[0] for low, high in pairwise(points)):
        raise ValueError("gives one pressure twice")
    return FanCurve(*zip(*points, strict=True))


def _parse_flow(given: Any) -> Input | dict[str, Input]:
    if isinstance(given, dict):
        return {exhaust: parse_input(channels.FLOW, flow) for exhaust, flow in given.items()}
    return parse_input(channels.FLOW, given)


def parse_empty_share(given: Any) -> float:
    if "%" not in str(given):
        raise ValueError('must be like "3 %"')
    if not 0 <= (share := parse_quantity(str(given), Kind.FRACTION)) < 1:
        raise ValueError("must be at least 0 %, and under 100 %")
    return share


def _parse_steady_flow(given: Any) -> FanCurve:
    flow = parse_constant(channels.FLOW, given)
    return FanCurve((0.0, channels.STATIC_PRESSURE.limits_si[1]), (flow, flow))


class Fan(Settings):
    """Or a group of fans that run together."""

    curve: Annotated[Dated[FanCurve] | None, dated(_parse_curve)] = None
    flow: Annotated[Dated[FanCurve] | None, dated(_parse_steady_flow)] = None
    count: int = Field(1, ge=1, le=1000)
    from_stage: _Stage | None = None
    stages: Annotated[list[_Stage], BeforeValidator(as_list)] = Field(default_factory=list)
    running: Annotated[Input, channel_or_constant(channels.RUNNING)] = Constant(1.0)
    speed: Annotated[Input, channel_or_constant(channels.SPEED)] = Constant(1.0)
    exhaust: str | None = None
    accuracy: Annotated[Spread | None, PlainValidator(lambda t: parse_spread(str(t), "m3/s"))] = (
        None
    )

    @model_validator(mode="after")
    def _check_alternatives(self) -> Self:
        if (self.curve is None) == (self.flow is None):
            raise SettingError("curve", "give either a curve, or a flow that no pressure changes")
        if len(self.model_fields_set & {"running", "from_stage", "stages"}) > 1:
            raise SettingError("stages", "give only one of running, from_stage and stages")
        return self

    @property
    def curves(self) -> Dated[FanCurve]:
        return cast(Dated[FanCurve], self.curve or self.flow)

    @property
    def is_staged(self) -> bool:
        return bool(self.stages) or self.from_stage is not None

    def turning(self, switch: Floats) -> Floats:
        """How many run, on average. A mean stage of 2.4 is 40 % of the time at stage 3."""
        if not self.is_staged:
            return np.asarray(self.count * np.abs(switch).clip(max=1), float)
        every = np.arange(_MOST_STAGES + 1)
        is_on = np.isin(every, self.stages) if self.stages else every >= (self.from_stage or 0)
        return np.asarray(self.count * np.interp(switch, every, is_on.astype(float)), float)


class Barn(Ventilated):
    exhausts: Annotated[list[str], BeforeValidator(as_list)] = Field(min_length=1)
    flow: Annotated[Input | dict[str, Input] | None, PlainValidator(_parse_flow)] = None
    fans: dict[str, Fan] = Field(default_factory=dict)
    co2_balance: Co2Balance | None = None
    tracer: Release | None = None
    static_pressure: Annotated[Input | None, channel_or_constant(channels.STATIC_PRESSURE)] = None
    stage: Annotated[Input | None, channel_or_constant(channels.STAGE)] = None
    places: int | None = Field(None, ge=1)
    empty: Annotated[float, PlainValidator(parse_empty_share)] = 0.0
    growth: Literal["stable", "linear", "exponential"] = "stable"
    animals: Annotated[Input | None, may_change_by_date(channels.HEADS)] = None
    mass: Annotated[Input | None, may_change_by_date(channels.MASS)] = None
    area_m2: Annotated[float | None, positive(Kind.AREA)] = Field(None, alias="area")

    @model_validator(mode="after")
    def _check_ventilation(self) -> Self:
        if len({*self.exhausts} - {*self.inlets}) < len(self.exhausts):
            raise SettingError("exhausts", "names the inlet, or one exhaust twice")
        if sum(map(bool, (self.flow, self.fans, self.co2_balance, self.tracer))) != 1:
            raise SettingError("flow", "give either a flow, fans, a co2_balance or a tracer")
        if any(fan.curve for fan in self.fans.values()) != (self.static_pressure is not None):
            raise SettingError("static_pressure", "fans and static_pressure go together")
        if any(fan.is_staged for fan in self.fans.values()) != (self.stage is not None):
            raise SettingError("stage", "it goes with fans that have from_stage or stages")
        own = {f"fans.{name}.exhaust": f.exhaust for name, f in self.fans.items() if f.exhaust}
        if own and len(own) < len(self.fans):
            raise SettingError("fans", "either every fan names its exhaust, or none does")
        if isinstance(self.flow, dict):
            own = {f"flow.{exhaust}": exhaust for exhaust in self.flow}
        for key, name in own.items():
            if name not in self.exhausts:
                raise SettingError(key, f'no exhaust is "{name}"; {suggest(name, self.exhausts)}')
        if own and (idle := [name for name in self.exhausts if name not in own.values()]):
            raise SettingError("fans" if self.fans else "flow", f'has none for "{idle[0]}"')
        return self

    @property
    def usual_mass(self) -> Input | None:
        """For a CO2 balance that is given none."""
        return self.co2_balance.usual_mass if self.co2_balance else None

    @property
    def traced_by(self) -> Co2Balance | Release | None:
        return self.co2_balance or self.tracer

    def switch_of(self, fan: Fan) -> tuple[Input, Role]:
        """What `Fan.turning` is given."""
        stage = self.stage if fan.is_staged else None
        return (stage, channels.STAGE) if stage else (fan.running, channels.RUNNING)

    @property
    def pressure_across_fans(self) -> Input:
        return self.static_pressure or Constant(0.0)

    def streams(self) -> Iterator[tuple[Input | Fan, list[str]]]:
        """Each flow out of the barn, with the exhausts whose mean concentration it carries."""
        for fan in self.fans.values():
            yield fan, [fan.exhaust] if fan.exhaust else self.exhausts
        yield from self.flows()

    def flows(self) -> Iterator[tuple[Input, list[str]]]:
        """The streams that are measured, and not worked out from fans."""
        if isinstance(self.flow, dict):
            yield from ((flow, [exhaust]) for exhaust, flow in self.flow.items())
        elif self.flow is not None:
            yield self.flow, self.exhausts

    def uses(self) -> Uses:
        yield from super().uses()
        flows = self.flow if isinstance(self.flow, dict) else {"": self.flow}
        yield from ((f"flow.{n}".rstrip("."), flow, channels.FLOW) for n, flow in flows.items())
        for name, fan in self.fans.items():
            yield f"fans.{name}.running", fan.running, channels.RUNNING
            yield f"fans.{name}.speed", fan.speed, channels.SPEED
        yield "static_pressure", self.static_pressure, channels.STATIC_PRESSURE
        yield "stage", self.stage, channels.STAGE
        if self.tracer:
            yield "tracer.release", self.tracer.release, channels.RELEASE
        if self.co2_balance:
            yield "co2_balance.other_co2", self.co2_balance.other_co2, channels.OTHER_CO2
            yield "co2_balance.yield", self.co2_balance.daily_yield, channels.MASS
            yield "co2_balance.days_pregnant", self.co2_balance.days_pregnant, channels.DAYS
        yield "animals", self.animals, channels.HEADS
        yield "mass", self.mass, channels.MASS
