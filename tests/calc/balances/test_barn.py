from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx

from calc.balances.balance import Air, Climate
from calc.balances.barn import Barn, Outflow
from calc.balances.fans import FanCurve, fan_flow
from calc.quantities.accuracy import EXACT, Accuracy, Spread
from calc.quantities.gases import GASES
from calc.quantities.notes import Note
from calc.signals.averaging import Grid
from calc.signals.series import Series, join
from calc.signals.signal import Points, Signal, combine

constant = Signal.constant
HOUR_S = 3600.0
TIME_S = np.arange(7) * 600.0
CH4_G_PER_M3 = 16.043 / 0.024055  # at 20 °C and 1 atm


def measured(value, accuracy=EXACT, time_s=TIME_S, average_s=0):
    series = Series.of_instants(time_s, value + 0 * time_s)
    return join(replace(series, average_s=series.average_s + average_s), accuracy)


def barn(flow, exhaust, inlet=None, **others):
    usual = {"temperature_k": constant(293.15), "pressure_pa": constant(101_325)}
    outflows = [Outflow(flow, [Air(exhaust)])]
    return Barn(GASES["CH4"], Air(inlet or constant(0)), Climate(**usual | others), outflows)


def over(model, *bounds_s):
    bounds_s = np.array(bounds_s or (0, HOUR_S), float)
    rates = model.rates(Grid.of_periods(bounds_s, model.signals()))
    return SimpleNamespace(
        g_per_h=np.array([rate.value for rate in rates.g_per_h]),
        u_noise_g_per_h=np.array([rate.u_noise for rate in rates.g_per_h]),
        u_bias_g_per_h=np.array([rate.u_bias for rate in rates.g_per_h]),
        coverage=rates.average.coverage,
        notes=rates.notes,
        exhaust_ppm=rates.exhaust_ppm,
    )


def test_humid_air_against_a_worked_example():
    # 100 m3/h at 20 °C, 100 kPa and 60 % is 1.123705 mol/s of dry air.
    model = barn(
        constant(100 / 3600),
        constant(250e-6),
        constant(2e-6),
        pressure_pa=constant(100e3),
        relative_humidity=constant(0.6),
    )
    rates = over(model)
    assert rates.g_per_h == approx(1.123705 * 248e-6 * 16.043 * 3600, rel=1e-6)
    assert rates.notes == 0


def test_each_wet_sample_is_dried_by_its_own_water():
    inlet = Air(constant(400e-6 * 0.99), is_dry=False, water=constant(0.01))
    exhaust = Air(constant(400e-6 * 0.97), is_dry=False, water=constant(0.03))
    model = replace(barn(constant(1), constant(0)), inlet=inlet)
    rates = over(replace(model, outflows=[Outflow(constant(1), [exhaust])]))
    assert rates.g_per_h == approx(0, abs=1e-9)
    assert rates.exhaust_ppm == approx(400)


def test_a_standard_volume_needs_no_temperature():
    model = barn(constant(1), constant(1e-4), temperature_k=measured(300, time_s=TIME_S[:0]))
    assert over(model).notes & Note.NO_TEMPERATURE
    standard = replace(model, outflows=[replace(model.outflows[0], reference_k=273.15)])
    assert over(standard).g_per_h == approx(715.8 * 1e-4 * 3600, rel=1e-4)


def test_flow_and_concentration_are_multiplied_before_they_are_averaged():
    flow = np.array([1, 4, 1, 4, 1, 4, 1.0])
    rates = over(barn(measured(flow), measured(1e-4 / flow)))
    assert rates.g_per_h == approx(1e-4 * CH4_G_PER_M3 * 3600, rel=1e-4)


def test_fan_cycles_between_two_visits_all_count():
    minutes = np.arange(1, 61) * 60.0
    flow = measured((np.arange(60) % 10 < 3) * 1.0, time_s=minutes, average_s=60)
    rates = over(barn(flow, measured(1e-4)))
    assert rates.g_per_h == approx(0.3e-4 * CH4_G_PER_M3 * 3600, rel=1e-4)


def test_exhausts_are_weighted_by_their_own_flows_or_pooled():
    east, west = Air(constant(1e-4)), Air(constant(3e-4))
    model = barn(constant(0), constant(0))
    own = over(
        replace(model, outflows=[Outflow(constant(3), [east]), Outflow(constant(1), [west])])
    )
    pooled = over(replace(model, outflows=[Outflow(constant(4), [east, west])]))
    assert own.g_per_h == approx(6e-4 * CH4_G_PER_M3 * 3600, rel=1e-4)
    assert pooled.g_per_h == approx(8e-4 * CH4_G_PER_M3 * 3600, rel=1e-4)


def test_coverage_and_the_cause_of_a_gap_are_given():
    rates = over(barn(measured(1, time_s=TIME_S[:3]), constant(1e-4)), 0, HOUR_S, 2 * HOUR_S)
    assert list(rates.coverage) == approx([1 / 3, 0])
    assert rates.g_per_h[0] == approx(1e-4 * CH4_G_PER_M3 * 3600, rel=1e-4)
    assert np.isnan(rates.g_per_h[1])
    assert rates.notes[1] == Note.INCOMPLETE | Note.NO_FLOW


def test_negative_and_implausible_rates_are_kept_and_flagged():
    negative = over(barn(constant(1), constant(1e-6), constant(2e-6)))
    assert negative.g_per_h < 0
    assert negative.notes & Note.NEGATIVE
    assert over(barn(constant(1), constant(25_000e-6))).notes & Note.IMPLAUSIBLE


def test_one_analysers_zero_cancels_and_its_span_counts_once():
    analyser = Accuracy("analyser", Spread(relative=0.03, absolute=5e-6))
    meter = Accuracy("meter", Spread(relative=0.04))
    rates = over(barn(measured(1, meter), measured(30e-6, analyser), measured(10e-6, analyser)))
    assert rates.u_bias_g_per_h / rates.g_per_h == approx(0.05 / 3**0.5, rel=1e-4)


def test_two_analysers_zeros_do_not_cancel():
    inside, outside = (Accuracy(name, Spread(absolute=3e-6)) for name in ("in", "out"))
    rates = over(barn(constant(1), measured(30e-6, inside), measured(10e-6, outside)))
    assert rates.u_bias_g_per_h / rates.g_per_h == approx(3 * (2 / 3) ** 0.5 / 20, rel=1e-4)


def test_noise_agrees_with_the_scatter_of_repeated_experiments():
    random = np.random.default_rng(7)

    def noisy(value, noise, time_s, average_s=0):
        drawn = value * random.normal(1, noise, len(time_s))
        return measured(drawn, Accuracy("", noise=Spread(relative=noise)), time_s, average_s)

    runs = [
        over(
            barn(
                noisy(1, 0.05, np.arange(1, 7) * 600.0, average_s=600),
                noisy(30e-6, 0.02, np.arange(-1, 6) * 900.0),
                noisy(10e-6, 0.05, np.arange(-1, 6) * 900.0 + 450),
            )
        )
        for _ in range(400)
    ]
    stated = np.mean([run.u_noise_g_per_h for run in runs])
    assert np.std([run.g_per_h for run in runs]) == approx(stated, rel=0.1)


CURVE = FanCurve((10, 20, 60), (10, 9, 5))


@pytest.mark.parametrize(
    ("pressure_pa", "running", "speed", "flow", "notes"),
    [
        (15, 1, 1, 9.5, 0),
        (-40, -1, 1, 7, 0),
        (20, 0.5, 1, 4.5, 0),
        (5, 1, 0.5, 4.5, 0),
        (0, 1, 1, 11, Note.OFF_CURVE),
        (300, 1, 1, 0, Note.OFF_CURVE),
        (0, 0, 1, 0, 0),
        (20, 1, 0, 0, 0),
    ],
)
def test_fan_flow_follows_the_curve_and_the_fan_laws(pressure_pa, running, speed, flow, notes):
    signal = fan_flow(CURVE, measured(pressure_pa), constant(running), constant(speed))
    found = signal.read(Points.at(np.array([900.0])))
    assert (found.value, found.notes) == (approx(flow), notes)


def test_a_fast_input_to_a_formula_does_not_average_down_a_slow_ones_noise():
    slow = measured(1, Accuracy("meter", noise=Spread(relative=0.1)))
    fast = measured(0, time_s=np.arange(0, 3601.0, 10))
    direct, summed = (over(barn(f, constant(1e-4))) for f in (slow, combine(np.add, [slow, fast])))
    assert summed.u_noise_g_per_h == approx(direct.u_noise_g_per_h, rel=0.01)
