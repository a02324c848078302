"""The data and the stopwatches of the speed benchmarks."""

import os
import shutil
import sqlite3
import subprocess
import sys
import time
from contextlib import closing, suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from daq.rehearsal.rehearse import simulate_hours
from daq.rehearsal.scenarios import scenario_text
from daq.site.load import load_site
from daq.store.database import Database
from daq.store.journal import Trial, save
from tests.support.site_files import make_site

BARNDAQ = Path(sys.executable).with_name("barndaq")
DAY_S, FIELDS = 86_400, 10
# The system's own figure for a child's memory starts from its parent's.
_MAIN = """
import atexit, sys, daq.cli.main
atexit.register(lambda: print(open("/proc/self/status").read(), file=sys.stderr))
daq.cli.main.main()
"""


class Cost(NamedTuple):
    wall_s: float
    memory_mb: float


def timed_s(work, repeats=1):
    """The best of `repeats`."""
    times_s = []
    for _ in range(repeats):
        started_s = time.perf_counter()
        work()
        times_s.append(time.perf_counter() - started_s)
    return min(times_s)


def cost_of(*arguments):
    """Its memory is the sum of its own peak and its workers'."""
    started_s, workers_mb = time.perf_counter(), {}
    command = [sys.executable, "-c", _MAIN, *map(str, arguments)]
    with subprocess.Popen(
        command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True
    ) as run:
        while True:
            with suppress(subprocess.TimeoutExpired):
                status = run.communicate(timeout=0.5)[1]
                break
            workers_mb |= peaks_of_children_mb(run.pid)
    assert run.returncode == 0, status
    return Cost(time.perf_counter() - started_s, peak_mb(status) + sum(workers_mb.values()))


def peaks_of_children_mb(pid):
    peaks_mb = {}
    for path in Path("/proc").glob("[0-9]*/status"):
        with suppress(OSError, IndexError):  # it has just ended
            if f"PPid:\t{pid}\n" in (status := path.read_text()):
                peaks_mb[path] = peak_mb(status)
    return peaks_mb


def drop_kept(site):
    with closing(sqlite3.connect(site.database)) as file, file:
        file.execute("DELETE FROM kept")


def peak_mb(status):
    return int(status.partition("VmHWM:")[2].split()[0]) * 1024 / 1e6


def cpu_s(pid):
    user, system = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


def written_mb(pid):
    return int(Path(f"/proc/{pid}/io").read_text().partition("wchar:")[2].split()[0]) / 1e6


def write_toa5(path, rows):
    """Returns its times in milliseconds, and its values."""
    time_s = 1_767_225_600 + 10 * np.arange(rows)
    values = np.random.default_rng(1).normal(400, 80, (rows, FIELDS)).round(3)
    head = [
        ["TOA5", "barn", "CR1000", "1", "CR1000.Std.24", "CPU:a.CR1", "1", "Fast"],
        ["TIMESTAMP", "RECORD", *(f"X{n}_Avg" for n in range(FIELDS))],
        ["TS", "RN", *["mV"] * FIELDS],
        ["", "", *["Avg"] * FIELDS],
    ]
    stamps = np.char.replace(time_s.astype("datetime64[s]").astype(str), "T", " ")
    with path.open("w", newline="\r\n") as file:
        file.writelines(",".join(f'"{cell}"' for cell in line) + "\n" for line in head)
        for number, (stamp, row) in enumerate(zip(stamps, values, strict=True)):
            file.write(f'"{stamp}",{number},{",".join(map(str, row.tolist()))}\n')
    return 1000 * time_s, values


def chamber_days(parent, days):
    """The demo's four chambers: one simulated day, repeated back from the last midnight."""
    folder, today_s = parent / f"days-{days}", time.time() // DAY_S * DAY_S
    if folder.exists():
        return load_site(folder / "site.toml")
    if days == 1:
        folder.mkdir()
        text = scenario_text("chambers").replace('"Europe/Paris"', '"UTC"\nsimulated = true')
        site = make_site(folder, text, head="")
        with Database(site, create=True) as database:
            for name in site.chambers:
                save(database, Trial(source=name, start_s=today_s - 400 * DAY_S, animal=name))
        simulate_hours(site, 24, today_s - DAY_S)
        return site
    shutil.copytree(chamber_days(parent, 1).path.parent, folder)
    ends_ms = 1000 * (today_s - DAY_S), 1000 * today_s
    with closing(sqlite3.connect(folder / "barndaq.db")) as file, file:
        file.execute("CREATE TEMP TABLE shifts (ms INTEGER PRIMARY KEY)")
        file.executemany(
            "INSERT INTO shifts VALUES (?)", [(-n * DAY_S * 1000,) for n in range(days)]
        )
        for table, start in (("samples", "time_ms"), ("visits", "start_ms")):
            query = f"SELECT * FROM {table} WHERE {start} > ? AND {start} <= ?"
            file.execute(f"CREATE TEMP TABLE day_{table} AS {query}", ends_ms)
            file.execute(f"DELETE FROM {table}")
        for (channel,) in file.execute("SELECT id FROM channels").fetchall():
            file.execute(
                "CREATE TEMP TABLE own AS SELECT * FROM day_samples WHERE channel_id = ?", [channel]
            )
            file.execute(
                "INSERT INTO samples SELECT site_id, channel_id, time_ms + ms, variant, value, "
                "flags FROM shifts CROSS JOIN own"
            )
            file.execute("DROP TABLE own")
        file.execute(
            "INSERT INTO visits SELECT site_id, cycle, start_ms + ms, end_ms + ms, line, valve, "
            "state, cause FROM shifts CROSS JOIN day_visits"
        )
    return load_site(folder / "site.toml")
