"""The site on which the manual's commands run, outside the guides.

A chamber has a burn on 12 March, a release on the 13th and an animal from the 14th to the 15th.
"""

from datetime import datetime, timedelta
from math import exp

from tests.support.commands import succeed
from tests.support.site_files import write_site
from tests.support.steady_chamber import CH4_G_PER_M3

SITE = """
[devices.gas]
driver = "file"
time = "time"
channels.CH4 = { unit = "ppm", basis = "dry" }
channels.CO2 = { unit = "ppm", basis = "dry" }
channels.O2 = { unit = "%", basis = "dry" }

[devices.climate]
driver = "file"
time = "time"
channels.NH3 = { unit = "ppm", basis = "dry" }
channels.flow = { unit = "m3/h" }

[chambers.c1]
volume = "12 m3"
inlet = { CH4 = "2 ppm", CO2 = "420 ppm", O2 = "20.95 %" }
outlet = "gas"
flow = "60 m3/h"
humidity = "0 %"
"""
BARN = """
[barns.{}]
inlet = {{ NH3 = "0 ppm" }}
exhausts = ["climate"]
flow = "climate.flow"
area = "600 m2"
places = 12240
"""
START = datetime(2026, 3, 12)
HOURS = 5 * 24


def level(hour, start, end):
    """The share of its plateau that a steady source has reached, at five air changes an hour."""
    return exp(-5 * max(hour - end, 0)) - exp(-5 * max(hour - start, 0))


def gas(hour):
    burn, animal = level(hour, 10, 14), level(hour, 56, 80)
    ch4 = 2 + 6 / 60 / CH4_G_PER_M3 * 1e6 * level(hour, 34, 35) + 500 * animal
    ch4 = 256 if 42 <= hour <= 42.4 else ch4  # a bottle of span gas
    return ch4, 420 + 1784 * burn + 4000 * animal, 20.95 - 0.249 * burn - 0.4 * animal


def write_table(path, head, rows):
    lines = (
        ",".join([f"{START + timedelta(minutes=minute):%F %T}", *(f"{x:.4f}" for x in values)])
        for minute, values in rows
    )
    path.write_text("\n".join([head, *lines, ""]), "utf-8")


def make_example_site(folder):
    site = write_site(folder, SITE + BARN.format("house") + BARN.format("room2"))
    climate = [(60 * hour, (5 + hour / 50, 9000 + hour % 24 * 100)) for hour in range(HOURS + 1)]
    write_table(folder / "march.csv", "time,NH3,flow", climate[:-6])
    write_table(folder / "other.csv", "time,NH3,flow", climate[-6:])
    readings = ((minute, gas(minute / 60)) for minute in range(0, 84 * 60, 5))
    write_table(folder / "gas.csv", "time,CH4,CO2,O2", readings)
    succeed("import", "climate", folder / "march.csv", folder / "other.csv", "--site", site)
    succeed("import", "gas", folder / "gas.csv", "--site", site)
