"""Closures that were sampled by hand. Every figure is in the table's own units."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from calc.balances.closure_fit import Method, evaluate, leaky_bag
from calc.quantities.arrays import Floats
from calc.quantities.notes import Note
from daq.studies.closure_columns import closure_columns
from daq.studies.frame import Frame, spelling_of
from drivers.files.errors import CellError, FileError

_Readings = list[list[float]]
"""For each: volume, area, time, concentration, and the tracer if there is one."""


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
    columns = closure_columns(frame, handling.tracer, handling.initial)
    series, volume, area, time, concentration, *tracer = columns
    if handling.tracer_amount and not tracer:
        raise FileError("it has no column of tracer; name one with --tracer")
    by_series: dict[str, _Readings] = defaultdict(list)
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
    for names, readings in _joined(frame, by_series):
        name, initial = names[0], next((initials[n] for n in names if n in initials), None)
        try:
            table = np.array(readings).reshape(-1, 4 + len(tracer))
            yield _closure(name, table, initial, handling)
            for doubt in _doubts(table[:, 2] - handling.delay, handling):
                frame.complain(f"series {name}: {doubt}")
        except ValueError as error:
            frame.complain(f"series {name}: {error}")
            yield ClosureRow(name, readings=len(readings), reason=str(error))


def _joined(frame: Frame, spelt: dict[str, _Readings]) -> Iterator[tuple[list[str], _Readings]]:
    """Names that differ only by case or spaces are one series, unless each is a whole closure."""
    alike: dict[str, list[str]] = defaultdict(list)
    for name in spelt:
        alike[spelling_of(name)].append(name)
    for first, *others in alike.values():
        names = [first, *others]
        times = [{reading[2] for reading in spelt[name]} for name in names]
        are_apart = min(map(len, times)) > 1 and len(set(map(min, times))) == 1
        for other in others:
            fate = "starts again, so it is kept apart from" if are_apart else "is taken for"
            frame.complain(f'the series "{other}" {fate} "{first}"')
        for own in [[name] for name in names] if are_apart else [names]:
            yield own, [reading for name in own for reading in spelt[name]]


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
