"""The tables `[alarms]` and `[mqtt]`."""

from typing import Annotated, Literal, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from calc.quantities.units import Kind
from daq.site.inputs import Share, positive
from drivers.mqtt.broker import Credentials, check_address
from drivers.secrets import Secret
from drivers.settings import Delay, Duration, SettingError, Settings, as_list

Rule = Literal[
    "silent",
    "stuck",
    "out_of_range",
    "analyser_flag",
    "ventilation",
    "co2",
    "air_changes",
    "inlet_methane",
    "clock",
    "serial_number",
    "recovery_overdue",
    "disk",
    "database",
    "overflow",
    "backup",
    "fallen_tube",
    "stuck_valve",
    "swapped_lines",
    "leak",
    "frozen_meter",
    "drifting_meter",
    "exhaust_in_inlet",
    "short_stays",
    "wrong_unit",
    "bad_standard",
]
RULE_TITLES: dict[Rule, str] = {
    "silent": "Device silent",
    "stuck": "Value stuck",
    "out_of_range": "Value out of range",
    "analyser_flag": "Analyser flag",
    "ventilation": "Ventilation too low",
    "co2": "CO2 too high",
    "air_changes": "Air changes out of band",
    "inlet_methane": "Inlet methane high",
    "clock": "Clock drift",
    "serial_number": "Another instrument answers",
    "recovery_overdue": "Recovery test overdue",
    "disk": "Disk filling",
    "database": "Database unavailable",
    "overflow": "Readings lost",
    "backup": "Backup failed",
    "fallen_tube": "Fallen tube",
    "stuck_valve": "Stuck valve",
    "swapped_lines": "Swapped lines",
    "leak": "Leak in a line",
    "frozen_meter": "Frozen flow meter",
    "drifting_meter": "Drifting flow meter",
    "exhaust_in_inlet": "Exhaust air in the inlet",
    "short_stays": "Stays too short",
    "wrong_unit": "Wrong unit",
    "bad_standard": "Standard out of bounds",
}
Address = Annotated[str, Field(pattern=r"^[^@\s,;<>]+@[^@\s,;<>]+$")]


def check_url(url: str) -> str:
    parts = urlsplit(url)
    if parts.scheme not in ("http", "https") or not parts.hostname:
        raise ValueError("must be an address that starts with http:// or https://")
    return url


class Mail(Settings):
    host: str
    port: int = Field(587, ge=1, le=65_535)
    security: Literal["starttls", "tls", "none"] = "starttls"
    username: str | None = None
    password: Secret | None = None
    sender: Address = Field(alias="from")
    to: Annotated[list[Address], BeforeValidator(as_list)] = Field(min_length=1)


class Webhook(Settings):
    url: Annotated[str, AfterValidator(check_url)] | None = None
    secret_url: Secret | None = None
    """For the many services whose address is itself the password."""

    @model_validator(mode="after")
    def _check_one(self) -> Self:
        if (self.url is None) == (self.secret_url is None):
            raise ValueError("needs either url or secret_url")
        return self


class Heartbeat(Settings):
    """Without an address, it goes wherever alarms do."""

    every_s: Duration = Field(alias="every")
    url: Annotated[str, AfterValidator(check_url)] | None = None
    secret_url: Secret | None = None

    @property
    def has_a_watcher(self) -> bool:
        return bool(self.url or self.secret_url)


class Alarms(Settings):
    delay_s: Delay = Field(120.0, alias="delay")
    hysteresis: Share = 0.05
    off: Annotated[frozenset[Rule], BeforeValidator(as_list)] = frozenset()
    silent_after_s: Duration = Field(900.0, alias="silent_after")
    stuck_after_s: Duration = Field(3 * 3600.0, alias="stuck_after")
    least_m3_per_s: dict[str, Annotated[float, positive(Kind.VOLUME_FLOW)]] = Field(
        {}, alias="least_ventilation"
    )
    air_changes_per_h: tuple[float, float] = Field((2, 30), alias="air_changes")
    highest_co2: Share = 5000e-6
    highest_inlet_methane: Share = 15e-6
    recovery_every_s: Duration = Field(183 * 86_400.0, alias="recovery_every")
    least_disk_mb: float = Field(500, gt=0)
    webhook: Webhook | None = None
    email: Mail | None = None
    notify: Annotated[list[Secret], BeforeValidator(as_list)] = Field(default_factory=list)
    """Each is an address as Apprise writes them."""

    heartbeat: Heartbeat | None = None

    @model_validator(mode="after")
    def _check_band(self) -> Self:
        if not 0 <= self.air_changes_per_h[0] < self.air_changes_per_h[1]:
            raise SettingError(
                "air_changes", "must be the lowest and then the highest, like [8, 10]"
            )
        beat = self.heartbeat
        if beat and not (beat.has_a_watcher or self.webhook or self.email or self.notify):
            raise SettingError("heartbeat", "has nowhere to go; give it a url, or give notify")
        return self


class Publishing(Credentials):
    broker: Annotated[str, AfterValidator(check_address)]
    prefix: str = Field("barndaq", pattern=r"^[^#+$\x00][^#+\x00]*$")
