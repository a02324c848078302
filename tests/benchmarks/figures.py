"""Measures the figures in docs/explanation/accuracy.md. Run it with `make benchmark`."""

import asyncio
import os
import sqlite3
import subprocess
import sys
import tempfile
import time
from contextlib import closing
from itertools import product
from pathlib import Path

from daq.rehearsal.rehearse import simulate_hours
from daq.rehearsal.scenarios import scenario_text
from daq.rehearsal.scripts import SCRIPTS
from simulators.modbus import ModbusLine, ModbusUnit, Point
from simulators.serving import serve_tcp
from tests.support import chamber_trials, pig_barn, tse
from tests.support.site_files import make_site, write_site
from tests.support.times import START_S
from tests.support.truth import hourly_rms, keyed

METER = """
[devices.meter]
driver = "modbus"
port = "{address}"
every = "0.1 s"
channels.x = {{ address = 0, type = "float32" }}
"""


def simulated_days(new_folder):
    for scenario in ("barn", "pit"):
        site = make_site(new_folder(), scenario_text(scenario), head="")
        started_s = time.perf_counter()
        truth = keyed(simulate_hours(site, 24, START_S))
        took_s = time.perf_counter() - started_s
        errors = (f"{g} {hourly_rms(site.path, truth, g):.1%}" for g in ("CH4", "CO2", "NH3"))
        yield f"{scenario}: a day in {took_s:.0f} s; hourly RMS error {', '.join(errors)}"
        if scenario == "barn":
            text = site.path.read_text("utf-8").replace("keep = 1", "keep = 1\ntrim = 2")
            site.path.write_text(text, "utf-8")
            yield f"barn, first reading kept: CH4 {hourly_rms(site.path, truth, 'CH4'):.1%}"


def real_record(new_folder):
    data = Path(os.environ.get("BARNDAQ_REFERENCE_DATA", "../shared/data"))
    if not data.is_dir():
        yield "the reference data are absent"
        return
    whole, by_cage = tse.total_ratios(*tse.import_cages(data, new_folder()))
    yield f"TSE: totals {whole}; cages {min(by_cage.values()):.4f} to {max(by_cage.values()):.4f}"
    errors = pig_barn.rate_errors(data, pig_barn.import_record(data, new_folder()))
    found = [abs(error) for error in errors if error is not None]
    yield f"pig barn: {len(found)} of {len(errors)} CH4 rates, the worst {max(found):.3%} off"
    for trim in ("7 s", "0 s"):
        worst = max(abs(e) for e, _ in pig_barn.visit_mean_errors(data, new_folder(), trim))
        yield f"pig barn, raw files, trim {trim}: the worst visit mean is {worst:.2%} off"


def chambers(new_folder):
    for name, (daily, hourly) in chamber_trials.sealed_day(new_folder()).items():
        yield f"sealed {name}: daily error {daily:+.2%}, hourly RMS {hourly:.2%}"
    site = make_site(new_folder(), scenario_text("chambers"), head="")
    started_s = time.perf_counter()
    truth = keyed(simulate_hours(site, 24, START_S, SCRIPTS["chambers"]))
    yield f"chambers: a day and its prelude in {time.perf_counter() - started_s:.0f} s"
    for options in ((), ("--without", "storage"), ("--without", "recovery")):
        errors = chamber_trials.covered_hours_rms(site.path, truth, *options)
        shown = ", ".join(f"{error:.1%}" for error in errors.values())
        yield f"demo {' '.join(options)}: hourly RMS {shown}"
    for percent, minutes in product((74, 91, 100), (7, 27)):
        row = chamber_trials.recovery_run(new_folder(), percent, minutes)
        yield f"recovery {percent} % at {minutes} min: {float(row['recovery_percent']):.2f}"
    for what, share in chamber_trials.shares_within_interval(runs_per_chamber=60).items():
        yield f"the 95 % interval of a {what} holds the truth in {share:.1%}"


async def worst_age_on_disk_s(folder):
    """How old the newest stored reading gets, seen from another process for ten seconds."""
    unit = ModbusUnit([Point(0, lambda: 1.0)])
    async with serve_tcp(ModbusLine({1: unit}, is_rtu=False)) as address:
        site = write_site(folder, METER.format(address=address))
        command = [Path(sys.executable).with_name("barndaq"), "run", "--site", site]
        service = await asyncio.create_subprocess_exec(*command, stdout=subprocess.DEVNULL)
        await asyncio.sleep(5)
        ages_s = []
        with closing(sqlite3.connect(folder / "barndaq.db")) as connection:
            for _ in range(500):
                (newest_ms,) = connection.execute("SELECT max(time_ms) FROM samples").fetchone()
                ages_s.append(time.time() - newest_ms / 1000)
                await asyncio.sleep(0.02)
        service.terminate()
        await service.wait()
    return max(ages_s)


def main():
    with tempfile.TemporaryDirectory() as parent:

        def new_folder():
            return Path(tempfile.mkdtemp(dir=parent))

        lines = [*simulated_days(new_folder), *chambers(new_folder), *real_record(new_folder)]
        lines.append(f"on disk within {asyncio.run(worst_age_on_disk_s(new_folder())):.2f} s")
    sys.stdout.write("\n".join([*lines, ""]))


if __name__ == "__main__":
    main()
