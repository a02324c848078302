"""The record of two pig sections at Aarhus University (García et al., 2025), beside our results."""

import csv
from datetime import datetime
from zoneinfo import ZoneInfo

from tests.support.commands import succeed, table
from tests.support.site_files import write_site
from tests.support.times import unix_s

_RAW_LINES = {"S5": 1, "BGr": 2, "S6": 3, "BGt": 4}
_RAW_SITE = """
[devices.picarro]
driver = "file"
time = "EPOCH_TIME"
valve = "MPVPosition"
channels.CH4 = { column = "CH4_dry", unit = "ppm", basis = "dry" }
channels.N2O = { column = "N2O_dry", unit = "ppm", basis = "dry" }
channels.CO2 = { unit = "ppm", basis = "dry" }
channels.NH3 = { unit = "ppb", basis = "dry" }

[devices.zero]
driver = "file"
time = "time"
average = "1 h"
channels = { CH4.unit = "ppm", N2O.unit = "ppm", CO2.unit = "ppm", NH3.unit = "ppm" }

[cycles.main]
analyser = "picarro"
lines = { S5 = 1, BGr = 2, S6 = 3, BGt = 4 }
keep = "5 min"
"""


def authors_rows(reference_data, name):
    with (reference_data / "pig_barn_garcia" / name).open(newline="") as file:
        return list(csv.DictReader(file, delimiter="\t"))


def visit_time_s(row, line):
    text = row[f"M_Time_{line}"]
    if not text[0].isdigit():
        return None
    return datetime.fromisoformat(text).replace(tzinfo=ZoneInfo("Europe/Copenhagen")).timestamp()


def import_record(reference_data, folder):
    """With the example site file as it is."""
    site, data = folder / "site.toml", reference_data / "pig_barn_garcia"
    site.write_bytes((reference_data.parent / "examples" / "pig-barn.toml").read_bytes())
    printed = [
        succeed("import", device, data / "Concentration_Example.txt", "--site", site)
        for device in ("s5", "s6", "roof")
    ]
    printed.append(succeed("import", "climate", *sorted(data.glob("flow/*.txt")), "--site", site))
    assert not any(outcome.err for outcome in printed)
    return site


def rate_errors(reference_data, site, gas="CH4", authors_factor=1):
    """For each positive rate of the authors, our relative error; None where we give no rate."""
    ours = {
        (row["source"], round(unix_s(row["start"]), 1)): row["g_per_h"]
        for row in table("results", "--per", "visit", "--gas", gas, "--site", site)
    }
    errors = []
    concentrations = authors_rows(reference_data, "Concentration_Example.txt")
    emissions = authors_rows(reference_data, "Emissions_Example.txt")
    for visit, emission in zip(concentrations, emissions, strict=True):
        for line in ("S5", "S6"):
            theirs = emission[f"Mean_{gas}_{line}"]
            if theirs not in ("NA", "NaN") and float(theirs) > 0:
                rate = ours[f"section{line[1]}", round(round(visit_time_s(visit, line), 3), 1)]
                errors.append(float(rate) * authors_factor / float(theirs) - 1 if rate else None)
    return errors


def visit_mean_errors(reference_data, folder, trim):
    """The relative error of each gas's mean, and its flags, for the raw files' complete visits."""
    barns = "".join(
        f'[barns.{line}]\ninlet = "zero"\nexhausts = ["{line}"]\nflow = "1 m3/h"\n'
        for line in _RAW_LINES
    )
    site = write_site(folder, f'{_RAW_SITE}trim = "{trim}"\n{barns}')
    zero = folder / "zero.csv"
    hours = (f"2022-05-{day} 0{hour}:00,0,0,0,0" for day in ("03", "11") for hour in range(6))
    zero.write_text("\n".join(["time,CH4,N2O,CO2,NH3", *hours]))
    succeed("import", "zero", zero, "--site", site)
    succeed("import", "picarro", *reference_data.glob("pig_barn_garcia/raw_*.csv"), "--site", site)
    authors = authors_rows(reference_data, "Concentration_Example.txt")
    errors = []
    for row in table("results", "--per", "visit", "--site", site):
        start_s, end_s, line, gas = (
            unix_s(row["start"]),
            unix_s(row["end"]),
            row["line"],
            row["gas"],
        )
        if end_s - start_s > 590:
            (theirs,) = [a for a in authors if start_s < (visit_time_s(a, line) or 0) < end_s]
            their_ppm = float(theirs[f"M_{gas}_{line}"]) / (1000 if gas == "NH3" else 1)
            errors.append((float(row["exhaust_ppm"]) / their_ppm - 1, row["flags"]))
    return errors
