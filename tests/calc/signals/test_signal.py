from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from calc.quantities.accuracy import Accuracy, Spread
from calc.quantities.notes import Note
from calc.signals.series import Series, join, merge
from calc.signals.signal import Points, Signal, combine

NAN = np.nan


def series(time_s, value, average_s=0):
    instants = Series.of_instants(np.array(time_s, float), np.array(value, float))
    return replace(instants, average_s=instants.average_s + average_s)


def trace(signal, *time_s):
    return signal.read(Points.at(np.array(time_s, float)))


def test_instants_are_interpolated_and_never_extrapolated():
    signal = join(series([0, 100], [1, 3]))
    assert_allclose(trace(signal, -1, 0, 25, 100, 101).value, [NAN, 1, 1.5, 3, NAN])


def test_an_average_covers_the_interval_that_ends_at_its_stamp():
    signal = join(series([600, 1200], [1, 3], average_s=600))
    assert_allclose(trace(signal, -1, 1, 600, 601, 1200).value, [NAN, 1, 1, 3, 3])


@pytest.mark.parametrize(("missed", "is_bridged"), [(1, True), (2, True), (3, False), (25, False)])
def test_a_span_of_up_to_three_usual_steps_is_bridged(missed, is_bridged):
    time_s = np.delete(np.arange(40) * 2400, range(6, 6 + missed))
    value = trace(join(series(time_s, np.ones(len(time_s)))), 5.5 * 2400).value
    assert np.isfinite(value[0]) == is_bridged


def test_the_limit_follows_a_change_of_pace():
    time_s = [*range(0, 600, 60), 3000, *range(3060, 3600, 60), *range(7200, 36_000, 3600)]
    signal = join(series(time_s, np.ones(len(time_s))))
    assert_allclose(trace(signal, 2000, 20_000).value, [NAN, 1])


def test_two_readings_17_hours_apart_are_bridged_only_on_request():
    readings = series([0, 17 * 3600], [1, 1])
    assert np.isnan(trace(join(readings), 100).value)
    assert trace(join(readings, max_gap_s=18 * 3600), 100).value == 1


def test_a_long_run_of_unusable_readings_is_a_gap_that_keeps_its_cause():
    readings = series(np.arange(12) * 600, [20] * 3 + [61] * 6 + [20] * 3).within(-40, 60)
    found = trace(join(readings), 600, 3000)
    assert_allclose(found.value, [20, NAN])
    assert list(found.left_out) == [0, Note.OUT_OF_RANGE]


def test_held_ends_are_provisional_and_run_out():
    signal = join(series([0, 600, 1200], [1, 2, 3]), hold_first=True, hold_last=True)
    found = trace(signal, -800, -700, 0, 1200, 1900, 2000)
    assert_allclose(found.value, [NAN, 1, 1, 3, 3, NAN])
    assert list(found.notes) == [0, Note.PROVISIONAL, 0, 0, Note.PROVISIONAL, 0]


def test_two_values_for_one_instant_become_their_mean_with_a_note():
    merged = merge(series([0, 60], [1, 2]), series([60, 30], [4, 9]))
    assert_allclose(merged.value, [1, 9, 3])
    assert list(merged.notes) == [0, 0, Note.CONFLICT]


def test_a_function_is_worked_out_at_the_nodes_and_then_interpolated():
    squared = combine(np.square, [join(series([0, 100], [0, 10]))])
    assert trace(squared, 50).value == 50


def test_a_combination_keeps_steps_and_the_gaps_of_either_input():
    steps = join(series([60, 120, 180], [1, 2, 3], average_s=60))
    holed = join(series([0, 100, 150, 180], [10] * 4), max_gap_s=60)
    product = combine(np.multiply, [steps, holed])
    assert_allclose(trace(product, 30, 110, 120, 121, 180).value, [NAN, 20, 20, 30, 30])


def test_a_function_without_a_finite_value_leaves_a_gap():
    root = combine(np.sqrt, [join(series([0, 60, 120, 180], [4, 4, -1, 4]))])
    assert_allclose(trace(root, 30, 90, 120, 180).value, [2, NAN, NAN, 2])


def test_errors_pass_through_a_function():
    accuracy = Accuracy("mV", tolerance=Spread(relative=0.03), noise=Spread(absolute=0.5))
    flow = combine(lambda mv: 34.634 * mv, [join(series([0, 60], [10, 10]), accuracy)])
    assert_allclose(flow.biases["mV span"], 346.34 * 0.03 / 3**0.5)
    assert_allclose(flow.noises["mV noise"].size, 34.634 * 0.5)


def test_a_function_of_nothing_is_a_constant_and_of_an_empty_signal_is_empty():
    assert trace(combine(lambda: np.array(7.0), []), 1e9).value == 7
    assert np.isnan(trace(combine(np.add, [join(series([], [])), Signal.constant(1)]), 0).value)


@given(
    st.lists(st.integers(0, 40), unique=True),
    st.lists(st.integers(0, 40), unique=True),
    st.sampled_from([0, 60]),
)
def test_a_combined_sum_is_the_sum_of_its_parts_everywhere(minutes_a, minutes_b, average_s):
    a = join(series(np.sort(minutes_a) * 60, np.sin(minutes_a), average_s), max_gap_s=200)
    b = join(series(np.sort(minutes_b) * 60, np.cos(minutes_b)), max_gap_s=200)
    time_s = np.arange(-90, 2500, 30)
    expected = trace(a, *time_s).value + trace(b, *time_s).value
    assert_allclose(trace(combine(np.add, [a, b]), *time_s).value, expected, atol=1e-12)
