"""Results beside a simulation's truth."""

import csv

import numpy as np

from tests.support.commands import table


def read_truth(folder):
    with (folder / "truth.csv").open(newline="") as file:
        return {
            (r["source"], r["gas"], r["start"]): float(r["g_per_h"]) for r in csv.DictReader(file)
        }


def keyed(truth):
    return {(row.source, row.gas, row.start.isoformat()): row.g_per_h for row in truth}


def hourly_rms(site, truth, gas):
    """The root mean square of the relative errors, over every hour that has a truth."""
    rows = table("results", "--gas", gas, "--site", site)
    ours = {(row["source"], gas, row["start"]): float(row["g_per_h"]) for row in rows}
    errors = [ours[key] / true - 1 for key, true in truth.items() if key[1] == gas]
    assert errors
    return np.sqrt(np.mean(np.square(errors)))
