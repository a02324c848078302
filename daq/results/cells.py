"""The cells of any row, as figures, text and JSON."""

import math
from dataclasses import fields, is_dataclass
from datetime import datetime
from enum import Flag
from functools import lru_cache
from typing import Any

Cell = str | float | datetime | Flag | None


def as_json(cell: Any) -> Any:
    """A cell, a row, or a collection of them, as JSON has it."""
    if isinstance(cell, Flag):
        return ";".join(flag_names(cell))
    if isinstance(cell, datetime):
        return cell.isoformat(timespec="milliseconds" if cell.microsecond else "seconds")
    if isinstance(cell, list):
        return [as_json(each) for each in cell]
    if isinstance(cell, dict):
        return {key: as_json(each) for key, each in cell.items()}
    if is_dataclass(cell):
        return as_json(cells_of(cell))
    return cell


def as_text(cell: Cell) -> str:
    if isinstance(cell, bool):
        return str(cell).lower()
    return "" if cell is None else str(as_json(cell))


def columns_of(kind: Any) -> list[str]:
    return [field.name for field in fields(kind)]


def cells_of(row: Any) -> dict[str, Any]:
    cells = row if isinstance(row, dict) else {n: getattr(row, n) for n in columns_of(row)}
    return {name: figure(c) if isinstance(c, float) else c for name, c in cells.items()}


@lru_cache(maxsize=1024, typed=True)
def flag_names(flags: Flag) -> tuple[str, ...]:
    return tuple(str(flag.name).lower() for flag in flags)


def shown(number: float) -> str:
    """Four figures, without an exponent for the sizes that are usual here."""
    if number and 1e-5 < abs(number) < 1e9:
        return f"{number:.{max(3 - math.floor(math.log10(abs(number))), 0)}f}"
    return "" if math.isnan(number) else f"{number:.4g}"


def figure(number: float) -> float | None:
    """Rounded here, so that every face gives the very same number."""
    return float(f"{number:.9g}") if math.isfinite(number) else None
