"""Chamber experiments against the simulated truth: whole rigs, and many quick repeats."""

from datetime import UTC

import numpy as np

from calc.balances.balance import Air, Climate
from calc.balances.chamber import Chamber, Meter
from calc.balances.recovery import evaluate
from calc.quantities.accuracy import Accuracy, Spread
from calc.quantities.estimate import Estimate
from calc.quantities.gases import GASES
from calc.signals.averaging import Grid
from calc.signals.series import Series, join
from calc.signals.signal import Signal
from daq.rehearsal.rehearse import simulate_hours
from daq.rehearsal.scenarios import scenario_text
from daq.rehearsal.scripts import SCRIPTS
from daq.store.database import Database
from daq.store.journal import Trial, save
from simulators import air
from simulators import chamber as world
from tests.support.commands import table
from tests.support.site_files import make_site
from tests.support.times import START_S
from tests.support.truth import keyed

DAY_S = 86_400
TIME_CONSTANTS_MIN = (7, 12, 20, 27)
VOLUME_M3 = 5.98


def sealed_day(folder):
    """The demo's rig for a day, with no door and no leak: each chamber's daily and hourly error."""
    lines = scenario_text("chambers").replace(', recovery = "91 %"', "").splitlines()
    text = "\n".join(line for line in lines if not line.startswith("door"))
    site = make_site(folder, text.replace("Europe/Paris", "UTC"), head="")
    with Database(site, create=True) as database:
        for name in site.chambers:
            save(database, Trial(source=name, start_s=START_S - DAY_S, animal=name, mass_kg=60))
    truth = keyed(simulate_hours(site, 26, START_S - 3600))
    day = ("--from", "2026-03-14", "--to", "2026-03-15", "--gas", "CH4", "--site", site.path)
    errors = {}
    for row in table("results", "--per", "day", *day):
        hours = table("results", "--source", row["source"], *day)
        true = np.array([truth[row["source"], "CH4", hour["start"]] for hour in hours])
        hourly = np.array([float(hour["g_per_h"]) for hour in hours]) / true - 1
        errors[row["source"]] = float(row["g_per_h"]) / true.mean() - 1, rms(hourly)
    return errors


def covered_hours_rms(site, truth, *options):
    """By chamber, over the hours that are fully covered."""
    errors = {}
    for row in table("results", "--gas", "CH4", "--site", site, *options):
        if float(row["coverage"]) == 1:
            error = float(row["g_per_h"]) / truth[row["source"], "CH4", row["start"]] - 1
            errors.setdefault(row["source"], []).append(error)
    return {source: rms(each) for source, each in errors.items()}


def recovery_run(folder, percent, time_constant_min):
    """A whole test, run by the service: its row in `recovery list`."""
    leak = f'c1 = {{ air_changes = {60 / time_constant_min}, recovery = "{percent} %" }}'
    text = scenario_text("recovery").partition("c1 = { air")[0] + leak
    site = make_site(folder, text, head="")
    simulate_hours(site, 1, START_S, SCRIPTS["recovery"])
    (row,) = table("recovery", "list", "--site", site.path)
    return row


def rms(errors):
    return float(np.sqrt(np.mean(np.square(errors))))


class Repeats:
    """One true course of events, seen again and again by instruments with freshly drawn errors."""

    def __init__(self, time_constant_min, releases=False):
        flow_m3_per_s = VOLUME_M3 / (60 * time_constant_min)
        climate = air.Climate(293.15, False, 101_325)
        chamber = world.Chamber(VOLUME_M3, flow_m3_per_s, climate, START_S - 7200, UTC)
        self._step_s, self.end_s = (40, 4800) if releases else (900, DAY_S)
        self._time_s = np.arange(-900, self.end_s + 901, self._step_s, dtype=float) + 17
        if releases:
            steps = iter(np.arange(-7200, 10_000, chamber.step_s))
            mol_per_step = 6 / 16.043 / 1800 * chamber.step_s
            chamber.take_released_mol = lambda: {"CH4": mol_per_step * (0 <= next(steps) < 1800)}
        else:
            chamber.stays = [world.Stay(0, np.inf, 60)]
        states = [chamber.at(START_S + time_s) for time_s in self._time_s]
        self._outlet = np.array([state.room["CH4"] for state in states])
        self._humidity = np.array([state.relative_humidity for state in states])
        self._flow_m3_per_s = flow_m3_per_s
        self._air_m3 = VOLUME_M3 - 0.06 * (not releases)
        hours_s = START_S + np.arange(24) * 3600
        self.true_g_per_h = releases or [chamber.true_g_per_h(s, s + 3600)["CH4"] for s in hours_s]

    def observe(self, random):
        def sensor(name, relative, absolute, noise):
            accuracy = Accuracy(name, Spread(relative, absolute), Spread(noise))
            span, zero = random.uniform(-1, 1, 2) * (relative, absolute)

            def read(true):
                seen = (true * (1 + span) + zero) * random.normal(1, noise, len(self._time_s))
                return join(Series.of_instants(self._time_s, seen), accuracy)

            return read

        analyser = sensor("analyser", 0.025, 0.4e-6, 0.01)
        climate = Climate(
            sensor("temperature", 0, 0.5, 0)(293.15),
            sensor("pressure", 0, 300, 0)(101_325),
            sensor("humidity", 0, 0.03, 0)(self._humidity),
        )
        meter = Meter(sensor("flow", 0.02, 0, 0.01)(self._flow_m3_per_s), climate)
        inlet, outlet = Air(analyser(air.OUTDOORS["CH4"])), Air(analyser(self._outlet))
        return Chamber(GASES["CH4"], inlet, climate, outlet, meter, Signal.constant(self._air_m3))


def shares_within_interval(runs_per_chamber):
    """How often the value ± 2u holds the truth: for days, hours and recoveries."""
    random = np.random.default_rng(2026)
    held = {"day": [], "hour": [], "recovery": []}

    def note(what, estimate, true):
        held[what].append(abs(estimate.value - true) <= 2 * estimate.u)

    for minutes in TIME_CONSTANTS_MIN:
        animal, release = Repeats(minutes), Repeats(minutes, releases=True)
        for _ in range(runs_per_chamber):
            model = animal.observe(random)
            day, hours = (
                model.rates(Grid.of_periods(np.arange(0.0, DAY_S + 1, step_s), model.signals()))
                for step_s in (DAY_S, 3600)
            )
            note("day", day.g_per_h[0], np.mean(animal.true_g_per_h))
            for estimate, true in zip(hours.g_per_h, animal.true_g_per_h, strict=True):
                note("hour", estimate, true)
            released_g = Estimate(6 * (1 + random.uniform(-0.008, 0.008)), {"mfc": 0.048 / 3**0.5})
            found = evaluate(release.observe(random), released_g, 0, 1800, release.end_s)
            note("recovery", found.whole, 1.0)
    return {what: float(np.mean(each)) for what, each in held.items()}
