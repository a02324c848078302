import numpy as np
import pytest

from calc.quantities.notes import Note
from calc.signals.series import Series
from calc.signals.visits import (
    Selection,
    Stretch,
    Visit,
    find_visits,
    spoil_overlapping,
    visit_means,
)

MINUTES = Series.of_instants(np.arange(1.0, 11) * 60, np.arange(1.0, 11))
WHOLE = Visit(1, 0, 600)


@pytest.mark.parametrize(
    ("selection", "kept"),
    [
        (Selection(keep=Stretch(1)), [10]),
        (Selection(keep=Stretch(3)), [8, 9, 10]),
        (Selection(keep=Stretch(duration_s=300)), [6, 7, 8, 9, 10]),
        (Selection(skip=Stretch(7)), [8, 9, 10]),
        (Selection(skip=Stretch(duration_s=500)), [9, 10]),
        (Selection(keep=Stretch(2), trim=Stretch(duration_s=7)), [8, 9]),
        (Selection(keep=Stretch(duration_s=120), trim=Stretch(2)), [7, 8]),
        (Selection(keep=Stretch(5), skip=Stretch(8)), [9, 10]),
        (Selection(), [6, 7, 8, 9, 10]),
    ],
)
def test_the_chosen_readings_give_the_mean_and_its_time(selection, kept):
    means = visit_means(MINUTES, [WHOLE], selection)
    assert (means.value, means.time_s, means.count) == (
        np.mean(kept),
        np.mean(kept) * 60,
        len(kept),
    )


def test_an_unsettled_reading_never_stands_in_for_an_unusable_last_one():
    means = visit_means(MINUTES.within(0, 9), [WHOLE], Selection(keep=Stretch(1)))
    assert np.isnan(means.value)
    assert means.notes == Note.OUT_OF_RANGE


def test_spoiled_empty_and_short_visits_say_so():
    visits = [Visit(1, 0, 600, spoiled=True), Visit(1, 700, 800), Visit(1, 500, 600)]
    means = visit_means(MINUTES, visits, Selection(keep=Stretch(3)))
    np.testing.assert_allclose(means.value, [np.nan, np.nan, 9.5])
    assert list(means.notes) == [Note.SPOILED_VISIT, Note.SHORT_VISIT, Note.SHORT_VISIT]


def test_the_next_lines_air_at_a_visits_end_asks_for_a_trim():
    value = 2.8 + np.random.default_rng(1).normal(0, 0.02, 600)
    value[-4:] = 58, 89, 112, 135
    readings = Series.of_instants(np.arange(1.0, 601), value)
    assert visit_means(readings, [WHOLE], Selection()).notes == Note.NEEDS_TRIM
    trimmed = visit_means(readings, [WHOLE], Selection(trim=Stretch(duration_s=7)))
    assert (trimmed.notes, trimmed.value) == (0, pytest.approx(2.8, abs=0.01))


def test_rows_with_a_fractional_valve_number_belong_to_no_visit():
    valve = np.array([1, 1, 1.67, 2, np.nan, 2, 2.29, 3, 3, 3])
    assert find_visits(np.arange(10.0), valve) == [
        Visit(1, 0, 1, is_start_unseen=True),
        Visit(2, 3, 5),
        Visit(3, 7, 9),
    ]


def test_a_gap_ends_a_visit_and_one_broken_off_early_is_spoiled():
    time_s = np.array([*range(23), *range(5000, 5020)], float)
    valve = np.repeat([1.0, 2, 1, 1, 2], [10, 10, 3, 10, 10])
    assert [(v.valve, v.start_s, v.spoiled) for v in find_visits(time_s, valve)] == [
        (1, 0, False),
        (2, 10, False),
        (1, 20, True),
        (1, 5000, False),
        (2, 5010, False),
    ]


@pytest.mark.parametrize("valve", [[], [np.nan], [1.5]])
def test_a_record_without_valve_numbers_has_no_visits(valve):
    assert find_visits(np.arange(float(len(valve))), np.array(valve)) == []


def test_a_valve_that_is_only_passed_is_not_visited():
    valve = np.repeat([1.0, 2, 3, 2], [50, 2, 50, 50])
    assert [visit.start_s for visit in find_visits(np.arange(152.0), valve)] == [0, 52, 102]


def test_visits_that_overlap_after_the_clock_was_set_back_are_spoiled():
    visits = [Visit(1, start_s, start_s + 50) for start_s in (0, 60, 70, 125)]
    assert [visit.spoiled for visit in spoil_overlapping(visits)] == [False, True, True, False]
