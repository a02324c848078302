"""A gain and an offset that the user gives from a date."""

from collections.abc import Sequence

import numpy as np

from calc.analyser.corrected import Corrected
from calc.quantities.notes import Note
from daq.store.journal import Calibration, How


def with_gains(entries: Sequence[Calibration], given: Corrected) -> Corrected:
    """true = gain · reading + offset. Where two entries overlap, the later one holds."""
    if not (gains := [each for each in entries if each.how is How.GAIN]):
        return given
    time_s, read = given.readings.time_s, given.readings.value
    value, multiplier, notes = read.copy(), np.full_like(read, np.nan), 0 * given.readings.notes
    for each in gains:
        inside = (each.start_s <= time_s) & (time_s < each.until_s)
        value[inside] = read[inside] * (each.gain or 1.0) + each.offset
        multiplier[inside], notes[inside] = each.gain or np.nan, Note.CALIBRATED
    return given.with_values(value, notes).multiplied(multiplier)
