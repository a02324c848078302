"""Which column of a table of closures is which: by its name or unit, and only then by its place."""

import re
import unicodedata
from collections.abc import Sequence

from calc.quantities.gases import GASES
from daq.studies.frame import Frame
from drivers.files.errors import FileError
from drivers.files.numbers import is_missing, is_number

_ROLES = _SERIES, _VOLUME, _AREA, _TIME, _CONCENTRATION = (
    "series",
    "volume",
    "area",
    "time",
    "concentration",
)
_GASES = "|".join([*map(str.lower, GASES), "methane", "ammonia"])
# The first that a heading holds says what it is, and the earlier one is the surer.
_WORDS = [
    (_SERIES, "series"),
    (_CONCENTRATION, f"conc|concentration|浓度|{_GASES}|pp[mbt]v?|[mμun](g|mol)|g (m3|m 3|l)"),
    (_VOLUME, "vol|volume|[体容]积"),
    (_AREA, "area|面积"),
    (_TIME, "elapsed|etime|hours?|hrs?|min|mins|minutes?|sec|secs|seconds?|小时|分钟|秒"),
    (_TIME, "time|时间"),
    (_VOLUME, "[cd]?m3|ft3|m?l|lit(re|er)s?"),
    (_AREA, "[cd]?m2|ft2"),
    (_SERIES, "plot|closure|chamber|collar|样地|小区"),
    (_SERIES, "id|name|编号"),
]
_LETTERS = [
    (_VOLUME, "v"),
    (_AREA, "a"),
    (_CONCENTRATION, "^c|cdry"),
    (_TIME, "t( [hsd])?$"),
    (_TIME, "^([hsd]|days?)$"),
]
_TRACER = re.compile("(?i)tracer|sf6|示踪")


def closure_columns(frame: Frame, tracer: str | None, initial: str | None) -> list[int]:
    """Series, volume, area, time and concentration, and then the tracer if there is one."""
    names = frame.names.names
    filled = [at for at, name in enumerate(names) if name]
    if len(filled) < len(_ROLES):
        raise FileError(f"it has {len(filled)} columns, and needs five: {', '.join(_ROLES)}")
    apart = [frame.position(initial)] if initial else []
    tracers = [at for at in filled if at not in apart and _TRACER.search(names[at])][-1:]
    tracers = [frame.position(tracer)] if tracer else tracers
    free = [at for at in filled if at not in (*apart, *tracers)]
    if len(free) < len(_ROLES):
        free, tracers = filled, tracers if tracer else []
    columns = [*_five(frame, free), *tracers]
    for at in (at for at in filled if at not in (*columns, *apart)):
        frame.complain(f'the column "{names[at]}" is not used')
    return columns


def _five(frame: Frame, free: Sequence[int]) -> list[int]:
    if all(map(frame.has, _ROLES)):
        return list(map(frame.position, _ROLES))
    names = frame.names.names
    # What follows five whole columns is extra, such as the time of day.
    found = _recognised(frame, free[: len(_ROLES)])
    if {found.get(role) for role in _ROLES[1:]} != set(free[1 : len(_ROLES)]):
        found = _recognised(frame, free)
    rest = (at for at in free if at not in found.values())
    placed = {role: next(rest) for role in _ROLES if role not in found}
    for role, at in placed.items():
        is_in_place = len(free) == len(_ROLES) or at == free[_ROLES.index(role)]
        said = _meaning(frame, at, _WORDS)
        if not is_in_place or (said and said[1] != role) or not _may_hold(frame, at, role):
            raise FileError(f'no column is known to hold the {role}; name one "{role}"')
    if doubtful := [f'"{names[at]}" for the {r}' for r, at in placed.items() if r != _SERIES]:
        frame.complain(f"by the order of the columns, it takes {', '.join(doubtful)}")
    return [(found | placed)[role] for role in _ROLES]


def _recognised(frame: Frame, free: Sequence[int]) -> dict[str, int]:
    """Letters count only where both sizes are found, since a,b,c,d,e says nothing."""
    found = _by_signs(frame, free, [*_WORDS, *_LETTERS])
    return found if {_VOLUME, _AREA} <= found.keys() else _by_signs(frame, free, _WORDS)


def _by_signs(frame: Frame, free: Sequence[int], signs: list[tuple[str, str]]) -> dict[str, int]:
    found: dict[str, tuple[int, int]] = {}
    meanings = ((meaning, at) for at in free if (meaning := _meaning(frame, at, signs)))
    for (rank, role), at in sorted(meanings):
        best_rank, best = found.setdefault(role, (rank, at))
        if best_rank == rank and best != at and role != _CONCENTRATION:
            both = " and ".join(f'"{frame.names.names[each]}"' for each in (best, at))
            raise FileError(f"{both} could both be the {role}; rename or remove one")
    return {role: at for role, (_, at) in found.items()}


def _meaning(frame: Frame, at: int, signs: list[tuple[str, str]]) -> tuple[int, str] | None:
    """How sure it is, with the surest as 0, and the role."""
    name, unit = frame.names.names[at], "".join(frame.units[at : at + 1])
    heading = unicodedata.normalize("NFKC", name if unit in name else f"{name} {unit}")
    words = re.sub(r"[\W_]+", " ", heading.casefold().replace("^", "")).strip()
    for rank, (role, sign) in enumerate(signs):
        if re.search(f"(?<![a-z0-9])({sign})(?![a-z0-9])", words) and _may_hold(frame, at, role):
            return rank, role
    return None


def _may_hold(frame: Frame, at: int, role: str) -> bool:
    cells = [cell for line in frame.lines() if not is_missing(cell := line.text(at))]
    return role == _SERIES or not cells or any(map(is_number, cells))
