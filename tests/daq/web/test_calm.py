"""What a screen leaves unsaid."""

import pytest

from calc.quantities.notes import Note
from daq.report.plots import look_of
from daq.web.calm import telling_flags, to_its_uncertainty

ALL_OFF = Note.NO_EXHAUST | Note.NO_INLET | Note.NO_FLOW | Note.NO_TEMPERATURE


@pytest.mark.parametrize(
    ("value", "u", "shown"),
    [
        (-0.007687, 0.0015, "-0.0077"),
        (-0.00001, 0.0015, "0.0000"),
        (13.3386, 0.093, "13.339"),
        (13.3386, 0.0996, "13.34"),
        (12_345.6, 340, "12350"),
        (2.6604321, 1e-9, "2.6604"),
        (2.6604, None, "2.660"),
        (None, 1, "\N{EN DASH}"),
    ],
)
def test_a_figure_is_rounded_to_its_uncertainty(value, u, shown):
    assert to_its_uncertainty(value, u) == shown


@pytest.mark.parametrize(
    ("notes", "coverage", "shown"),
    [
        (ALL_OFF | Note.DRY_AIR_ASSUMED, 0.998, []),
        (ALL_OFF | Note.INCOMPLETE, 0.3, ["readings missing", "incomplete"]),
        (Note.NO_EXHAUST | Note.NO_INLET, 0, ["no readings"]),
        (Note.NO_FLOW | Note.INCOMPLETE, 0, ["no flow", "incomplete"]),
        (ALL_OFF | Note.DOOR | Note.SUSPECT, 0.998, ["suspect", "door"]),
    ],
)
def test_the_flag_that_matters_comes_first(notes, coverage, shown):
    assert telling_flags(notes, coverage) == shown


def test_the_lines_of_a_twelve_way_sampler_differ_in_colour():
    assert len({look_of(number)["color"] for number in range(12)}) == 12
