"""Files of a recovery test, from a chamber that is stepped through time.

It is unkind to the calculation's well-mixed chamber: it has a slow corner, a ventilation that
wanders, a release that sags, an analyser that lags, and noise. It loses gas by a leak.
"""

import math
import random
from dataclasses import dataclass

from tests.support.commands import succeed, table
from tests.support.files import write_table
from tests.support.site_files import write_site
from tests.support.times import START_S

RELEASE_MIN, END_MIN, RELEASED_G = 30, 150, 6
BACKGROUND_PPM = 8.0
_PPM_M3_PER_G = 0.024055 / 16.043 * 1e6
_STEP_S = 2
_CORNER_SHARE, _CORNER_S, _LAG_S = 0.1, 120, 8
SITE = """
[devices.gas]
driver = "file"
time = "time"
valve = "valve"
channels.CH4 = {{ unit = "ppm", basis = "dry" }}
[devices.air]
driver = "file"
time = "time"
channels.flow = {{ unit = "m3/h" }}
channels.t = {{ unit = "degC" }}
[cycles.main]
analyser = "gas"
lines = {{ room = 1, box = 2 }}
{selection}
[chambers.c1]
{volume}
inlet = "room"
outlet = "box"
flow = "air.flow"
temperature = "air.t"
humidity = "0 %"
"""


def stay(first_min, last_min):
    return lambda minute: first_min <= minute < last_min


def rounds(on_min, off_min, from_min=0):
    return lambda minute: (minute - from_min) % (on_min + off_min) < on_min


@dataclass
class Release:
    """Its minutes count from the start of the release."""

    percent: float = 100
    is_on_outlet: object = stay(-20, 170)
    time_constant_min: float = 15
    every_s: int = 60
    gas_hole: tuple = (0, 0)
    air_hole: tuple = (0, 0)
    flow_step: tuple = (0, 1)
    """From which minute the ventilation is how many times as strong."""

    background_step: tuple = (0, 0)
    selection: str = 'skip = "50 s"'
    has_volume: bool = True
    noise: float = 0.003
    end_min: float = END_MIN
    is_end_told: bool = True

    def row(self, folder):
        """In `recovery list`."""
        volume = 'volume = "12 m3"' * self.has_volume
        site = write_site(folder, SITE.format(selection=self.selection, volume=volume))
        for device, header, rows in zip(
            ("gas", "air"), ("time,valve,CH4", "time,flow,t"), self._logs(), strict=True
        ):
            succeed("import", device, write_table(folder / device, header, rows), "--site", site)
        end = f"2026-03-14T{int(self.end_min) // 60:02}:{int(self.end_min) % 60:02}"
        times = ["--from", "2026-03-14T00:00", "--to", end]
        times += ["--release-end", f"2026-03-14T00:{RELEASE_MIN}"] * self.is_end_told
        succeed("recovery", "add", "c1", *times, "--released", f"{RELEASED_G} g", "--site", site)
        (row,) = table("recovery", "list", "--site", site)
        return row

    def _logs(self):
        chance, gas, air = random.Random(7), [], []
        main = corner = seen = BACKGROUND_PPM
        for second in range(-3 * 3600, 6 * 3600, _STEP_S):
            minute = second / 60
            flow = 12 / 60 / self.time_constant_min * (1 + 0.03 * math.sin(minute / 11))
            flow *= self.flow_step[1] if minute >= self.flow_step[0] else 1
            room = BACKGROUND_PPM + self.background_step[1] * (minute >= self.background_step[0])
            valve = 1 + self.is_on_outlet(minute)
            if second % self.every_s == 14 % self.every_s:
                if not self.gas_hole[0] < minute < self.gas_hole[1]:
                    gas.append((START_S + second, valve, seen * chance.gauss(1, self.noise)))
                if not self.air_hole[0] < minute < self.air_hole[1]:
                    air.append((START_S + second, 3600 * flow * chance.gauss(1, self.noise), 20))
            sag = 1.05 - 0.1 * (minute + _STEP_S / 120) / RELEASE_MIN
            g_per_s = RELEASED_G / 60 / RELEASE_MIN * sag * (0 <= minute < RELEASE_MIN)
            stirred = (main - corner) * _STEP_S / _CORNER_S
            gained = g_per_s * _PPM_M3_PER_G - flow * 100 / self.percent * (main - room)
            main += (gained * _STEP_S / 12 - stirred * _CORNER_SHARE) / (1 - _CORNER_SHARE)
            corner += stirred
            seen += ((main if valve == 2 else room) - seen) * _STEP_S / _LAG_S
        return gas, air
