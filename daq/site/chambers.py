"""A `[chambers.NAME]` table, and the tables about testing and simulating chambers."""

from collections.abc import Iterator
from datetime import datetime
from functools import partial
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, PlainValidator, model_validator

from calc.quantities.accuracy import Spread
from calc.quantities.units import Kind
from daq.site import channels
from daq.site.channels import parse_spread
from daq.site.dated import Dated, dated
from daq.site.enclosure import Humidity, Pressure, Temperature, Uses, Ventilated
from daq.site.inputs import Input, Share, channel_or_constant, check_gas, parse_positive, positive
from drivers.settings import Delay, Duration, SettingError, Settings


class Chamber(Ventilated):
    outlet: str
    flow: Annotated[Input, channel_or_constant(channels.FLOW)]
    volumes_m3: Annotated[Dated[float] | None, dated(partial(parse_positive, Kind.VOLUME))] = Field(
        None, alias="volume"
    )
    meter: Literal["outlet", "inlet"] = "outlet"
    meter_temperature: Temperature = None
    meter_pressure: Pressure = None
    meter_humidity: Humidity = None
    door: str | None = None
    mixing_s: Delay = Field(120.0, alias="mixing")
    fill: Literal["neighbours", "mean"] = "neighbours"
    scale: str | None = None

    @model_validator(mode="after")
    def _check_places(self) -> Self:
        if self.outlet in self.inlets:
            raise SettingError("outlet", "is the same as the inlet")
        return self

    @property
    def exhausts(self) -> list[str]:
        return [self.outlet]

    def volume_m3(self, local: datetime) -> float | None:
        return self.volumes_m3.at(local) if self.volumes_m3 else None

    def streams(self) -> Iterator[tuple[Input, list[str]]]:
        yield self.flow, self.exhausts

    def uses(self) -> Uses:
        yield from super().uses()
        yield "flow", self.flow, channels.FLOW
        yield "meter_temperature", self.meter_temperature, channels.TEMPERATURE
        yield "meter_pressure", self.meter_pressure, channels.PRESSURE
        yield "meter_humidity", self.meter_humidity, channels.HUMIDITY
        yield "door", self.door, channels.SWITCH
        yield "scale", self.scale, channels.TROUGH


class Release(Settings):
    """How a recovery test goes. The site file gives the usual, and each test may differ."""

    gas: Annotated[str, AfterValidator(check_gas)] = "CH4"
    purity: Share = 1.0
    rate_m3_per_s: Annotated[float | None, positive(Kind.VOLUME_FLOW)] = Field(None, alias="rate")
    """Of what is in the cylinder, at the controller's reference temperature."""

    baseline_s: Duration = Field(300.0, alias="baseline")
    release_s: Duration = Field(1800.0, alias="release")
    washout_s: Duration = Field(5400.0, alias="washout")


class RecoveryPolicy(Release):
    """The `[recovery]` table."""

    controller: str | None = None
    shutoff: str | None = None
    purity_accuracy: Annotated[
        Spread | None, PlainValidator(lambda t: parse_spread(str(t), ""))
    ] = None
    passes_percent: tuple[float, float] = Field((95, 105), alias="pass")
    fails_beyond_percent: tuple[float, float] = Field((80, 120), alias="fail")

    @model_validator(mode="after")
    def _check_limits(self) -> Self:
        (low, high), (lowest, highest) = self.passes_percent, self.fails_beyond_percent
        if not 0 < lowest <= low < high <= highest:
            raise SettingError("pass", "must be a range in %, like [95, 105], inside that of fail")
        return self


class SimulatedChamber(Settings):
    """What a rehearsal cannot learn from the rest of the site file."""

    recovery: Share = 1.0
    air_changes_per_h: float = Field(9.0, gt=0, le=600, alias="air_changes")
