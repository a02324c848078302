from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from calc.animals import metabolism
from calc.balances.balance import Air, Climate
from calc.balances.chamber import Chamber, Meter
from calc.balances.recovery import evaluate, mass_fraction
from calc.quantities.estimate import Estimate
from calc.quantities.gases import GASES
from calc.quantities.notes import Note
from calc.signals.averaging import Grid
from calc.signals.series import Series, join
from calc.signals.signal import Signal, Span

constant = Signal.constant
HUMID = Climate(constant(293.15), constant(100e3), constant(0.6))
DRY = Climate(constant(293.15), constant(101_325), constant(0))
CH4_G_PER_M3 = 16.043 / 0.024055
ENDS = {"O2": (0.2095, 0.2068), "CO2": (420e-6, 3000e-6), "CH4": (2e-6, 250e-6)}


def over(model, *bounds_s):
    return model.rates(Grid.of_periods(np.array(bounds_s or (0, 3600), float), model.signals()))


def worked_example(gas, meter=None, is_balanced=True):
    """100 m3/h leave at 20 °C, 100 kPa and 60 %."""
    ends = {name: tuple(Air(constant(x)) for x in pair) for name, pair in ENDS.items()}
    meter = meter or Meter(constant(100 / 3600), HUMID)
    exchanged = list(ends.values()) * is_balanced
    model = Chamber(GASES[gas], ends[gas][0], HUMID, ends[gas][1], meter, constant(20), exchanged)
    return over(model).g_per_h[0] * 24


def test_the_worked_example():
    litres = {gas: metabolism.litres_at_stp(GASES[gas], worked_example(gas)) for gas in ENDS}
    assert worked_example("CH4").value == approx(386.28, abs=0.005)
    assert litres["CH4"].value == approx(539.68, abs=0.005)
    assert (litres["CO2"].value, -litres["O2"].value) == approx((5614.6, 5801.7), abs=0.05)
    assert -(litres["CO2"] / litres["O2"]).value == approx(0.9677, abs=5e-5)
    heat = metabolism.heat_production_mj(
        litres["O2"] * -1, litres["CO2"], litres["CH4"], Estimate(0)
    )
    assert heat.value == approx(120.89, abs=0.005)


@pytest.mark.parametrize("gas", ENDS)
def test_a_meter_on_the_inlet_gives_the_same_for_the_same_air(gas):
    # The example's 1.123705 mol/s of dry air leave, and h = 0.999838 times that come in.
    inlet_m3_per_s = 1.123705 * 0.999838 * 0.022414
    meter = Meter(constant(inlet_m3_per_s), DRY, reference_k=273.15, is_on_inlet=True)
    assert worked_example(gas, meter).value == approx(worked_example(gas).value, rel=2e-5)


def test_the_nitrogen_balance_matters_for_oxygen_alone():
    ratios = {g: worked_example(g, is_balanced=False).value / worked_example(g).value for g in ENDS}
    assert ratios["O2"] == approx(0.0027 / (0.999838 * 0.2095 - 0.2068), rel=1e-4)
    assert (ratios["CO2"], ratios["CH4"]) == approx((1, 1), abs=1e-4)


def pulse(volume_m3, end_s, step_s=10, found=1.0):
    """6 g released over half an hour into a well-mixed chamber with 100 m3/h."""
    time_s, tau_s = np.arange(0.0, end_s + 1, step_s), volume_m3 * 36
    steady = found * 12 / CH4_G_PER_M3 / 100
    x = steady * (np.exp(-(time_s - 1800).clip(min=0) / tau_s) - np.exp(-time_s / tau_s))
    outlet = Air(join(Series.of_instants(time_s, x + 2e-6)))
    meter = Meter(constant(100 / 3600), DRY)
    return Chamber(GASES["CH4"], Air(constant(2e-6)), DRY, outlet, meter, constant(volume_m3))


def test_the_storage_term_gives_the_rate_before_the_chamber_has_settled():
    model = pulse(45, 3600)
    assert [r.value for r in over(model, 0, 900, 1800, 3600).g_per_h] == approx(
        [12, 12, 0], abs=0.001
    )
    assert over(replace(model, volume_m3=None), 0, 900).g_per_h[0].value < 3


def test_a_perfect_chamber_scores_97_by_area_and_100_with_what_it_still_holds():
    found = evaluate(pulse(20, 3600), Estimate(6), 0, 1800, 3600)
    assert (found.area_only, found.whole.value) == approx((0.970, 1.000), abs=5e-4)
    assert (found.fitted_time_constant_s, found.expected_time_constant_s) == approx(
        (720, 720), rel=0.005
    )


@pytest.mark.parametrize("release_end_s", [1800, None])
def test_an_early_reading_gives_the_plateau(release_end_s):
    found = evaluate(pulse(45, 2700, found=0.91), Estimate(6), 0, release_end_s, 2700)
    assert (found.whole.value, found.plateau) == approx((0.91, 0.91), abs=0.003)
    assert found.area_only < 0.65


def test_a_release_that_starts_between_two_readings_is_found_whole():
    model = pulse(20, 3600, step_s=120)
    gas = model.outlet.gas
    earlier = Series.of_instants(
        np.append(-110, gas.time_s[2::2]), np.append(2e-6, gas.value[2::2])
    )
    found = evaluate(replace(model, outlet=Air(join(earlier))), Estimate(6), 0, 1800, 3600)
    assert found.whole.value == approx(1, abs=0.006)


def test_a_test_that_the_readings_do_not_cover_has_no_figure():
    assert np.isnan(evaluate(pulse(20, 3000), Estimate(6), 0, 1800, 3600).whole.value)


def test_the_mass_fraction_of_a_mixture():
    assert mass_fraction(GASES["CH4"], 0.1) == approx(1.6043 / (1.6043 + 25.2117), rel=1e-4)


def test_no_slope_crosses_a_door_and_its_gap_takes_the_rates_beside_it():
    # The level halves while the door is open. 1 g/h comes before, and 3 g/h after.
    time_s = np.arange(0.0, 3601, 600)
    x = np.array([1, 1, 1, 0.5, 3, 3, 3]) / CH4_G_PER_M3 / 100
    door = [Span(1500, 1900, Note.DOOR)]
    outlet = join(Series.of_instants(time_s, x).without(door)).broken_by(door)
    model = replace(pulse(20, 0), inlet=Air(constant(0)), outlet=Air(outlet))
    bounds_s = np.array([0, 1800, 3600.0])
    grid, gaps_s = (
        Grid.of_periods(bounds_s, model.signals()),
        outlet.gaps_s(Note.DOOR, Note.EXCLUDED),
    )
    plain = model.rates(grid)
    filled = model.rates(grid.filling(gaps_s, bounds_s, model.signals()))
    parted = model.rates(grid.filling(gaps_s, bounds_s, model.signals(), changes_s=[1800]))
    assert [rate.value for rate in plain.g_per_h] == approx([1, 3], rel=1e-4)
    assert [rate.value for rate in filled.g_per_h] == approx([1.25, 2.75], rel=1e-4)
    assert [rate.value for rate in parted.g_per_h] == approx([1, 3], rel=1e-4)
    assert list(filled.average.coverage) == approx([2 / 3, 2 / 3])
    assert filled.notes[0] == Note.INCOMPLETE | Note.DOOR | Note.FILLED


def test_a_shared_error_cancels_in_a_ratio_and_the_budget_names_the_largest():
    co2 = Estimate(100, {"flow span": 2, "CO2 span": 1})
    oxygen = Estimate(125, {"flow span": 2.5, "O2 noise": 2.5})
    ratio = co2 / oxygen
    assert ratio.u / ratio.value == approx(np.hypot(0.01, 0.02))
    assert ratio.budget() == [("O2 noise", approx(0.8)), ("CO2 span", approx(0.2))]


def test_a_scale_gives_what_was_eaten_despite_refills_a_nose_and_leftovers():
    trough_kg = np.concatenate([np.linspace(1, 0.4, 60), [0.4] * 5, [0] * 5, np.linspace(2, 1, 60)])
    trough_kg[20] += 3
    trough_kg += np.random.default_rng(1).normal(0, 0.002, len(trough_kg))
    time_s = np.arange(len(trough_kg)) * 60.0
    eaten_kg = metabolism.eaten_kg(time_s, trough_kg, handled_s=[(63 * 60, 67 * 60)])
    assert eaten_kg[-1] == approx(1.6, abs=0.06)
