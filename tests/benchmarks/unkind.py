"""The figures of the unkind world in docs/explanation/accuracy.md. Run it with `make benchmark`."""

import argparse
import random
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

from tests.support.chamber_trials import rms
from tests.support.times import START_S, unix_s
from tests.support.unkind_rig import HOUR_S, STANDARDS, WITHOUT_N2O, cows, pigs, record

DAYS = 6
_EVERYTHING = 'drift = true\nbelching = true\nmoods = true\ndoor_open = "15 min"'
_FAULT_AFTER_H, _SOUND_RIGS = 50, 20


def _outages(seed):
    """Of 3 to 5 h, on every other day: at the feeding peak, or at any time."""
    chance = random.Random(seed)
    starts_h = (24 * d + chance.choice([8.3, chance.uniform(0, 19)]) for d in range(0, DAYS, 2))
    return [(start_h, start_h + chance.uniform(3, 5)) for start_h in starts_h]


def _pairs(rig, gas="CH4", *options, only_gaps=False):
    days = rig.days(gas, *options)
    return [(e, u) for row, e, u in days if float(row["coverage"]) < 0.9 or not only_gaps]


def drift(folder, seed):
    rig = record(folder, cows("drift = true", 2, STANDARDS, drifts=True), DAYS, seed)
    return {
        "drift": _pairs(rig),
        "drift, uncorrected": _pairs(rig, "CH4", "--without", "calibration"),
    }


def belching(folder, seed):
    return {"belching": _pairs(record(folder, cows("belching = true", 2), DAYS, seed))}


def doors(folder, seed):
    rig = record(
        folder, cows('door_open = "15 min"\nmoods = true', 2, has_door_switch=True), DAYS, seed
    )
    found = {"doors": _pairs(rig)}
    rig.edit('\ndoor = "', '\n# "')
    return found | {"doors that nothing records": _pairs(rig)}


def outages(folder, seed):
    rig = record(folder, cows("moods = true", 2), DAYS, seed, outages=_outages(seed))
    found = {"outages": _pairs(rig, only_gaps=True)}
    rig.edit("volume = ", 'gaps = "profile"\nvolume = ')
    return found | {"outages, filled": _pairs(rig, only_gaps=True)}


def together(folder, seed):
    text = cows(_EVERYTHING, 2, STANDARDS, has_door_switch=True, drifts=True)
    rig = record(folder, text, DAYS, seed, outages=_outages(seed))
    found = {"all together": _pairs(rig)}
    rig.edit("volume = ", 'gaps = "profile"\nvolume = ')
    return found | {"all together, filled": _pairs(rig)}


def interference(folder, seed):
    rig = record(folder, pigs("interference = true", WITHOUT_N2O), 4, seed, readings=5)
    found = {"N2O, uncorrected": _pairs(rig, "N2O")}
    rig.edit("channels.N2O = {", 'channels.N2O = { disturbed_by = ["CO2", "H2O"],')
    return found | {"N2O": _pairs(rig, "N2O")}


def carry_over(folder, seed):
    rig = record(folder, pigs("walls = true"), 4, seed, readings=5, step=(-1.8, "r2", "room"))
    found = {"NH3, uncorrected": _pairs(rig, "NH3")}
    times = "--from", "2026-03-13T22:10", "--to", "2026-03-13T23:50"
    rig.succeed("calibration", "step", "main", "--gas", "NH3", *times)
    return found | {"NH3": _pairs(rig, "NH3")}


def sound(folder, seed):
    """Ten days, with animals that come and go. Every third rig has no switch on its doors."""
    chance, stays = random.Random(seed), {}
    for name in ("c1", "c2", "c3", "c4"):
        moves_h = (
            np.cumsum([chance.uniform(*((40, 90) if n % 2 else (2, 30))) for n in range(12)]) - 40
        )
        stays[name] = moves_h.reshape(-1, 2).tolist()
    text = cows(_EVERYTHING, 4, STANDARDS, has_door_switch=bool(seed % 3))
    return {"false findings": record(folder, text, 10, seed, stays=stays).table("review")}


def found_after_h(folder, seed, what, at):
    """The record is cut short, later and later, until the fault is found in what is left."""
    after_h = _FAULT_AFTER_H + random.Random(seed).uniform(0, 24)
    fault = f'faults = [{{ what = "{what}", at = {at}, after = "{after_h:.3f} h" }}]'
    text = cows(f"{_EVERYTHING}\n{fault}", 4, STANDARDS, has_door_switch=True)
    rig, began_s = record(folder, text, 4, seed), START_S + (after_h - 2) * HOUR_S
    head, *rows = (folder / "data.csv").read_text().splitlines()
    wanted = what.replace("empty_bottle", "bad_standard")
    steps_h = np.arange(2, 25) if what in ("leak", "drifting_meter") else np.arange(1, 19) / 6
    for lag_h in steps_h.tolist():
        kept = (row for row in rows if unix_s(f"{row[:19]}Z") <= began_s + lag_h * HOUR_S)
        (folder / "data.csv").write_text("\n".join([head, *kept, ""]))
        for device in ("gas", "logger"):
            rig.succeed("import", device, folder / "data.csv", "--replace")
        findings = rig.table("review")
        if own := [row for row in findings if row["finding"] == wanted]:
            off_h = (unix_s(own[0]["start"]) - began_s) / HOUR_S
            return {what: [(lag_h, off_h, len(findings) - len(own))]}
    return {what: [(np.inf, np.nan, len(findings))]}


RATES = (drift, belching, doors, outages, together, interference, carry_over)
FAULTS = {
    "fallen_tube": '"c2"',
    "stuck_valve": '"c3"',
    "swapped_lines": '["c1", "c4"]',
    "frozen_meter": '"c2"',
    "leak": '"c2"',
}


def _in_a_folder(trial, seed):
    with tempfile.TemporaryDirectory() as folder:
        return trial(Path(folder), seed)


def _gathered(pool, trial, rigs):
    found = {}
    for each in pool.map(partial(_in_a_folder, trial), range(rigs)):
        for name, own in each.items():
            found.setdefault(name, []).extend(own)
    return found.items()


def figures(pool, names, rigs):
    for trial in (each for each in RATES if each.__name__ in names or not names):
        for name, pairs in _gathered(pool, trial, rigs):
            error, u = np.array(pairs).T
            yield (
                f"{name}: {len(error)} days, mean error {error.mean():+.2%}, RMS {rms(error):.2%}; "
                f"held {np.mean(np.abs(error) <= 2 * u):.1%}; 2u is {2 * rms(u) / rms(error):.1f} "
                "RMS"
            )
    for what, at in ((what, at) for what, at in FAULTS.items() if what in names or not names):
        ((_, found),) = _gathered(pool, partial(found_after_h, what=what, at=at), rigs // 2)
        lag_h, off_h, others = np.array(found).T
        yield (
            f"{what}: found after {np.median(lag_h):.2f} h, at worst {lag_h.max():.2f}; its start "
            "is "
            f"{off_h.min():+.2f} to {off_h.max():+.2f} h off; {others.sum():.0f} other findings"
        )
    if "sound" in names or not names:
        ((_, rows),) = _gathered(pool, sound, _SOUND_RIGS)
        yield f"{10 * _SOUND_RIGS} sound days: {len(rows)} findings"
        yield from (" ".join(list(row.values())[:5]) for row in rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--rigs", type=int, default=12)
    options = parser.parse_args()
    with ProcessPoolExecutor() as pool:
        for line in figures(pool, options.names, options.rigs):
            print(line, flush=True)  # noqa: T201


if __name__ == "__main__":
    main()
