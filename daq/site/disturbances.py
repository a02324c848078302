"""The `[disturbances]` table: what goes wrong in a rehearsal."""

import math
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from daq.site.inputs import Share
from drivers.settings import Delay, Duration, SettingError, Settings, as_list

Quirk = Literal[
    "stray_bytes",
    "echo",
    "wire_speed",
    "few_commands",
    "values_fill_in",
    "ram_error",
    "renumbered_status",
    "refusals",
    "inlet_column",
    "hangs_up",
]
_BETWEEN_TWO = ("swapped_lines", "exhaust_in_inlet")


class PlannedFault(Settings):
    what: Literal[
        "fallen_tube",
        "stuck_valve",
        "swapped_lines",
        "leak",
        "exhaust_in_inlet",
        "empty_bottle",
        "frozen_meter",
        "drifting_meter",
    ]
    at: Annotated[list[str], BeforeValidator(as_list)]
    after_s: Delay = Field(alias="after")
    lasting_s: Duration = Field(math.inf, alias="for")

    @model_validator(mode="after")
    def _check_places(self) -> Self:
        if len(self.at) != 1 + (self.what in _BETWEEN_TWO):
            raise SettingError(
                "at", f"must name {'two lines' if self.what in _BETWEEN_TWO else 'one'}"
            )
        return self


class Disturbances(Settings):
    drift: bool = False
    interference: bool = False
    walls: bool = False
    belching: bool = False
    moods: bool = False
    door_open_s: Duration | None = Field(None, alias="door_open")
    faults: list[PlannedFault] = Field(default_factory=list)
    quirks: list[Quirk] = Field(default_factory=list)
    lost_packets: Share | None = None
