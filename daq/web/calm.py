"""Saying no more on a screen than a glance needs. Columns and the API keep all of it."""

import math

from calc.quantities.notes import Note
from daq.report.markup import number
from daq.results.cells import flag_names

_NEARLY_WHOLE = 0.99
_LACKS = (
    Note.NO_EXHAUST
    | Note.NO_INLET
    | Note.NO_FLOW
    | Note.NO_TEMPERATURE
    | Note.NO_PRESSURE
    | Note.NO_WATER
)
_OF_GAPS = _LACKS | Note.SPOILED_VISIT | Note.BAD_READING | Note.OUT_OF_RANGE
# What most calls for a look comes first. Assumptions and corrections are the same in every row.
_BY_WEIGHT = (
    *(Note.SUSPECT, Note.IMPLAUSIBLE, Note.RECOVERY_FAILED, Note.CLOCK, Note.CONFLICT),
    *(Note.EXCLUDED, Note.RECOVERY_TEST, Note.ANALYSER_CHECK, Note.NO_BASIS),
    *(Note.INTAKES_DIFFER, Note.NEEDS_TRIM, Note.FILLED, Note.BRIDGED, Note.PART_DAY, Note.DOOR),
    *_OF_GAPS,
    *(Note.INCOMPLETE, Note.DEVICE_WARNING, Note.UNCHECKED, Note.OFF_CURVE, Note.MODELLED),
    *(Note.SHORT_VISIT, Note.SPARSE, Note.BELOW_DETECTION, Note.STRONGLY_CURVED),
    *(Note.SMALL_DIFFERENCE, Note.NEGATIVE, Note.NO_REFUSALS, Note.DRY_MATTER_ASSUMED),
    Note.PROVISIONAL,
)


def telling_flags(notes: Note, coverage: float) -> list[str]:
    """Those that matter in one row, the weightiest first."""
    if coverage >= _NEARLY_WHOLE:
        notes &= ~_OF_GAPS
    is_an_outage = len(notes & _LACKS) > 1
    outage = "readings missing" if coverage else "no readings"
    names = (
        outage if is_an_outage and note in _LACKS else flag_names(note)[0].replace("_", " ")
        for note in _BY_WEIGHT
        if note in notes
    )
    return list(dict.fromkeys(names))


def to_its_uncertainty(value: float | None, u: float | None) -> str:
    """To the place of the uncertainty's second figure, and never to more than five figures."""
    if value is None or not u or not math.isfinite(value + u):
        return number(value)
    places = 1 - math.floor(math.log10(float(f"{u:.2g}")))
    if value:
        places = min(places, max(4 - math.floor(math.log10(abs(value))), 0))
    return f"{round(value, places) + 0.0:.{max(places, 0)}f}"
