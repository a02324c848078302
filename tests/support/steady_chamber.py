"""A record of one chamber whose answers follow from a formula."""

from datetime import UTC, datetime, timedelta

from tests.support.commands import succeed
from tests.support.site_files import SITE_HEAD, write_site

DAY = datetime(2026, 3, 14, tzinfo=UTC)
CH4_G_PER_M3 = 16.043 / 0.024055
G_PER_H = 60 * 50e-6 * CH4_G_PER_M3  # 60 m3/h with 50 ppm more, at 20 °C and 1 atm
SITE = """
[devices.out]
driver = "file"
time = "time"
channels.CH4 = { unit = "ppm", basis = "dry", accuracy = "3 %" }
channels.CO2 = { unit = "ppm", basis = "dry" }
channels.O2 = { unit = "%", basis = "dry" }
channels.flow = { unit = "m3/h", accuracy = "1 %" }
channels.door = {}
channels.trough = { unit = "g", accuracy = "1 %" }

[devices.room]
driver = "file"
time = "time"
channels.CH4 = { column = "in CH4", unit = "ppm", basis = "dry", accuracy = "3 %" }
channels.CO2 = { column = "in CO2", unit = "ppm", basis = "dry" }
channels.O2 = { column = "in O2", unit = "%", basis = "dry" }

[chambers.c1]
volume = "12 m3"
inlet = "room"
outlet = "out"
flow = "out.flow"
temperature = "20 degC"
pressure = "101.325 kPa"
humidity = "0 %"
door = "out.door"
scale = "out.trough"
"""
STEADY = {"CH4": 52, "CO2": 1420, "O2": 20.85, "flow": 60, "door": 0, "trough": 0}
STEADY |= {"in CH4": 2, "in CO2": 420, "in O2": 20.95}


def load(folder, site=SITE, minutes=range(0, 2881, 5), head=SITE_HEAD, **columns):
    lines = [",".join(["time", *STEADY])]
    for minute in minutes:
        cells = [columns[name](minute) if name in columns else STEADY[name] for name in STEADY]
        lines.append(",".join(map(str, [f"{DAY + timedelta(minutes=minute):%F %T}", *cells])))
    (folder / "data.csv").write_text("\n".join(lines))
    write_site(folder, site, head)
    for device in ("out", "room"):
        succeed("import", device, "data.csv")
