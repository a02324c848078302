"""The channels of a logger's tables, which are the same over a link and from its files."""

import re
from collections.abc import Iterable, Mapping

from drivers.readings import Position

EARLIEST_CREDIBLE_S = 946_684_800.0  # the year 2000; a clock that was reset shows 1990
_OWNERS, _INTERVALS = ".owners", ".intervals"  # names of positions that no table can have
_SECRET = re.compile(
    r"(?i)(?<!by)pass_?(word|wd|phrase)|(?<![a-z])pass_?code|security_?code"
    r"|(api|encryption|private)_?key"
)
# In a program's own table, these may be a door's sensor, a weather sensor or a keypad.
_SECRET_SETTING = re.compile(r"(?i)^security|(pwd|psk|key|secret|token)\b")
_TABLES_OF_SETTINGS = ("status", "settings")


def is_secret(table: str, field: str) -> bool:
    """Whether it holds a security code or a password, which is never stored or shown."""
    is_setting = table.lower() in _TABLES_OF_SETTINGS
    return bool(_SECRET.search(field) or (is_setting and _SECRET_SETTING.search(field)))


class Naming:
    def __init__(self, positions: Mapping[str, Position]) -> None:
        self._owners = dict(positions.get(_OWNERS, {}))
        self._intervals_s = dict(positions.get(_INTERVALS, {}))

    def of(self, table: str, field: str) -> str:
        """A name belongs for good to the first table seen with it. Others put theirs in front."""
        return field if self._owners.setdefault(field, table) == table else f"{table}.{field}"

    def interval_s(self, table: str, found_s: float | None) -> float:
        """A file of one row does not show it, so the last one found stands."""
        if found_s is not None:
            self._intervals_s[table] = found_s
        return float(self._intervals_s.get(table, 0.0))

    def free(self, fields: Iterable[str]) -> dict[str, Position]:
        """Gives up their owners, and returns the positions that this changes."""
        owned = self._owners.keys() & set(fields)
        self._owners = {name: table for name, table in self._owners.items() if name not in owned}
        return {_OWNERS: dict(self._owners)} if owned else {}

    def positions(self) -> dict[str, Position]:
        both = {_OWNERS: dict(self._owners), _INTERVALS: dict(self._intervals_s)}
        return {name: position for name, position in both.items() if position}
