"""Closures that were sampled by hand. Every figure is in the table's own units."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from calc.arrays import Floats
from calc.closures import Method, evaluate, leaky_bag
from calc.notes import Note
from daq.studies.frame import Frame
from drivers.files.errors import CellError, FileError

_COLUMNS = ("series", "volume", "area", "time", "concentration")


@dataclass(frozen=True)
class Handling:
    delay: float
    dead_band: float
    draw: float
    precision: float | None
    detection_limit: float | None
    method: Method | None
    tracer: str | None
    tracer_amount: float | None
    initial: str | None


@dataclass(frozen=True)
class ClosureRow:
    """The fields are the columns of `barndaq closed`."""

    series: str
    flux: float | None = None
    method: str | None = None
    linear: float | None = None
    exponential: float | None = None
    u_flux: float | None = None
    kappa: float | None = None
    detection_limit: float | None = None
    readings: int = 0
    reason: str = ""
    flags: Note = Note(0)  # noqa: RUF009 - a flag is immutable
    volume: float | None = None
    residence_time: float | None = None


def closures(frame: Frame, handling: Handling) -> Iterator[ClosureRow]:
    series, volume, area, time, concentration, *tracer = _columns(frame, handling)
    by_series: dict[str, list[list[float]]] = defaultdict(list)
    initials: dict[str, float] = {}
    for line in frame.lines():
        try:
            if not (name := line.text(series)):
                raise CellError("it names no series")
            readings = by_series[name]
            if handling.initial and line.text(handling.initial):
                initials[name] = line.needed(handling.initial)
            size = math.nan if handling.tracer_amount else line.needed(volume)
            values = line.needed(concentration, 0), *map(line.needed, tracer)
            readings.append([size, line.needed(area), line.needed(time), *values])
        except CellError as error:
            frame.leave_out(line, error)
    for name, readings in by_series.items():
        try:
            table = np.array(readings).reshape(-1, 4 + len(tracer))
            yield _closure(name, table, initials.get(name), handling)
            for doubt in _doubts(table[:, 2] - handling.delay, handling):
                frame.complain(f"series {name}: {doubt}")
        except ValueError as error:
            frame.complain(f"series {name}: {error}")
            yield ClosureRow(name, readings=len(readings), reason=str(error))


def _columns(frame: Frame, handling: Handling) -> list[int]:
    """Those that bear the very names, and the others by their order."""
    names = frame.names.names
    filled = [at for at, name in enumerate(names) if name]
    if len(filled) < len(_COLUMNS):
        raise FileError(f"it has {len(filled)} columns, and needs five: {', '.join(_COLUMNS)}")
    named = {name: frame.position(name) for name in _COLUMNS if frame.has(name)}
    if len(named) < len(_COLUMNS):
        named = {name: at for name, at in named.items() if at in filled[: len(_COLUMNS)]}
    unnamed = (at for at in filled if at not in named.values())
    columns = [named[name] if name in named else next(unnamed) for name in _COLUMNS]
    initial = frame.position(handling.initial) if handling.initial else None
    others = [at for at in filled if at not in (*columns, initial)]
    tracers = [at for at in others if re.search("(?i)tracer|sf6|示踪", names[at])][:1]
    columns += [frame.position(handling.tracer)] if handling.tracer else tracers
    if handling.tracer_amount and not columns[5:]:
        raise FileError("it has no column of tracer; name one with --tracer")
    for at in (at for at in others if at not in columns):
        frame.complain(f'the column "{names[at]}" is not used')
    return columns


def _doubts(time: Floats, handling: Handling) -> Iterator[str]:
    if time.min() - handling.dead_band >= np.ptp(time):
        yield "its times start far from zero, and must count from the closing; see --delay"
    if np.any(np.diff(time) < 0) and np.count_nonzero(time == time.min()) > 1:
        yield "its times start again; if that is another closure, give it a name of its own"


def _closure(name: str, readings: Floats, initial: float | None, handling: Handling) -> ClosureRow:
    readings = readings[readings[:, 2] - handling.delay >= handling.dead_band]
    volumes, areas, time, concentration, *tracer = readings.T
    time = time - handling.delay
    if len(np.unique(time)) < 2:
        raise ValueError(f"too few points: it has {len(np.unique(time))}, and needs two or more")
    for what, sizes in (("volume", volumes), ("area", areas)):
        if np.ptp(sizes) > 0 or sizes[0] <= 0:
            raise ValueError(f"its {what} must be above zero, and the same in each row")
    bag = leaky_bag(time, concentration, tracer[0]) if tracer else None
    volume = (
        handling.tracer_amount / bag.tracer_at_start
        if bag and handling.tracer_amount
        else volumes[0]
    )
    height = float(volume / areas[0])
    least = handling.precision and handling.precision / time.max()
    closure = evaluate(
        time,
        concentration,
        draw_per_time=handling.draw / volume,
        least_slope=handling.detection_limit / height if handling.detection_limit else least,
        method=handling.method,
    )
    if (curve := closure.exponential) and initial is not None:
        closure = replace(closure, exponential=(curve := curve.starting_at(initial)))
    row = ClosureRow(
        name,
        linear=closure.linear.slope * height,
        exponential=curve.slope * height if curve else None,
        kappa=curve.kappa if curve else None,
        readings=len(time),
        volume=float(volume),
    )
    if bag:
        return replace(
            row,
            flux=bag.growth * height,
            method=Method.BAG,
            reason="it has a tracer",
            residence_time=bag.residence_time,
        )
    return replace(
        row,
        flux=closure.chosen.slope * height,
        method=closure.method,
        u_flux=closure.chosen.u_slope * height,
        detection_limit=closure.least_slope * height,
        reason=closure.reason,
        flags=Note(closure.notes | Note.SPARSE * (len(time) < 3)),
    )
