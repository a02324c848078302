"""Five rodent cages on a TSE LabMaster (Stephan Grein's example data), beside our results."""

import csv
from collections import defaultdict

from tests.support.commands import succeed, table
from tests.support.site_files import write_site

_DEVICE = """
[devices.{place}{box}]
driver = "file"
time = "time"
channels.O2 = {{ column = "{place} O2", unit = "%", basis = "dry" }}
channels.CO2 = {{ column = "{place} CO2", unit = "%", basis = "dry" }}
channels.flow = {{ unit = "L/min", reference = "0 degC" }}
"""
_CHAMBER = '[chambers.box{0}]\ninlet = "in{0}"\noutlet = "out{0}"\nflow = "out{0}.flow"\n'
_ML_PER_G = {"O2": -22_414 / 31.999, "CO2": 22_414 / 44.01}


def import_cages(reference_data, folder):
    """Returns the site file, and the instrument's own total of each cage and gas."""
    path = reference_data / "open_circuit_tse" / "example_data_1.csv"
    lines = path.read_text("latin-1").replace(",", ".").splitlines()
    rows, totals = defaultdict(list), defaultdict(float)
    for row in csv.DictReader([lines[9], *lines[11:]], delimiter=";"):
        o2, co2 = float(row["Ref.O2"]), float(row["Ref.CO2"])
        cells = row["Flow"], o2, co2, o2 - float(row["dO2"]), co2 + float(row["dCO2"])
        rows[row["Box"]].append(f"{row['Date']} {row['Time']},{','.join(map(str, cells))}")
        for gas in _ML_PER_G:
            totals[f"box{row['Box']}", gas] += float(row[f"V{gas}(3)"])
    devices = (_DEVICE.format(place=place, box=box) for box in rows for place in ("in", "out"))
    site = write_site(folder, "".join([*devices, *map(_CHAMBER.format, rows)]))
    for box, own in rows.items():
        data = folder / f"{box}.csv"
        data.write_text("\n".join(["time,flow,in O2,in CO2,out O2,out CO2", *own]))
        for place in ("in", "out"):
            succeed("import", f"{place}{box}", data, "--site", site)
    return site, totals


def total_ratios(site, totals, *options):
    """Our total over the instrument's: by gas for all cages, and by cage and gas."""
    ours = defaultdict(float)
    for row in table("results", "--per", "visit", "--site", site, *options):
        ours[row["source"], row["gas"]] += float(row["g_per_h"]) * _ML_PER_G[row["gas"]]

    def of_gas(figures, gas):
        return sum(figure for (_, each), figure in figures.items() if each == gas)

    whole = {gas: of_gas(ours, gas) / of_gas(totals, gas) for gas in _ML_PER_G}
    return whole, {key: ours[key] / total for key, total in totals.items()}
