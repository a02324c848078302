"""The table `[backups]`."""

from pydantic import Field

from drivers.settings import Duration, Settings


class Backups(Settings):
    folder: str = Field(pattern=r"^[^\x00]+$")
    every_s: Duration = Field(86_400.0, alias="every")
    keep: int = Field(7, ge=1)
