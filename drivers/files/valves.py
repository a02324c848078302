"""Lines that a file gives by name, in place of a valve's number."""

import zlib
from contextlib import suppress
from functools import lru_cache

from drivers.files.errors import CellError
from drivers.files.header import folded
from drivers.files.numbers import parse_number

_FIRST_OF_NAMES = 1 << 32


class NamedValve(int):
    """A number that no real valve has. It is shown as its name."""

    name: str

    def __new__(cls, name: str) -> "NamedValve":
        valve = super().__new__(cls, _FIRST_OF_NAMES + zlib.crc32(folded(name).encode()))
        valve.name = name
        return valve

    def __getnewargs__(self) -> tuple[str]:  # type: ignore[override]
        return (self.name,)

    def __repr__(self) -> str:
        return f'"{self.name}"'


@lru_cache(maxsize=1024)
def valve_of(label: int | str) -> int:
    """The same for "North" and "north ", and for 3 and "03"."""
    if isinstance(label, int):
        return label
    with suppress(CellError):
        if (number := parse_number(label, ".")).is_integer():
            return int(number)
    return NamedValve(label)
