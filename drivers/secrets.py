"""A password or the like, which the site file only points to."""

import os
from pathlib import Path
from typing import Any, Self

from pydantic import model_validator

from drivers.settings import LocalPath, Settings


class SecretError(OSError):
    """A secret is not where the site file says."""


class Secret(Settings):
    env: str | None = None
    file: LocalPath | None = None

    @model_validator(mode="before")
    @classmethod
    def _refuse_the_secret_itself(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            raise ValueError('is never written here; give { env = "NAME" } or { file = "path" }')
        return given

    @model_validator(mode="after")
    def _check_one(self) -> Self:
        if (self.env is None) == (self.file is None):
            raise ValueError("needs either env or file")
        return self

    def reveal(self) -> str:
        """Read afresh each time, so that it can be changed while the service runs."""
        if self.env is None:
            return Path(self.file or "").read_text(encoding="utf-8-sig").strip()
        if self.env not in os.environ:
            raise SecretError(f"the environment variable {self.env} is not set")
        return os.environ[self.env]
