"""A row of results."""

from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum
from typing import Generic

from typing_extensions import TypeVar

from calc.quantities.notes import Note

Flags = TypeVar("Flags", Note, str, default=Note)
"""The Python interface gives flags as text, as the commands do."""


class Per(StrEnum):
    VISIT = "visit"
    HOUR = "hour"
    DAY = "day"


@dataclass(frozen=True, kw_only=True)
class Row(Generic[Flags]):
    """The fields are the columns of `barndaq results`. None is a figure that cannot be given."""

    source: str
    gas: str
    start: datetime
    end: datetime
    g_per_h: float | None
    u_g_per_h: float | None
    coverage: float
    flags: Flags
    u_noise_g_per_h: float | None
    u_bias_g_per_h: float | None
    g_per_h_per_animal: float | None = None
    g_per_h_per_500kg: float | None = None
    g_per_h_per_m2: float | None = None
    flow_m3_per_h: float | None
    inlet_ppm: float | None
    exhaust_ppm: float | None
    line: str | None
    largest_uncertainty: str | None
    animal: str | None
    g_per_h_uncorrected: float | None = None
    recovery_percent: float | None = None
    air_changes_per_h: float | None = None
    method: str | None = None
    reason: str | None = None
    linear_g_per_h_per_m2: float | None = None
    exponential_g_per_h_per_m2: float | None = None
    detection_limit_g_per_h_per_m2: float | None = None
    u_sampling_g_per_h: float | None = None
