"""The long runs behind docs/explanation/reliability.md. Run them with `make endurance`."""

import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from dataclasses import fields
from pathlib import Path

from tests.support.endurance import Vitals, endure
from tests.support.ledger import counting_instruments, oldest_lost_to_kills_s

KILLS, DAYS = 200, 90


def kills(folder):
    with counting_instruments() as ledger:
        oldest_s = oldest_lost_to_kills_s(ledger, ledger.site(folder), KILLS)
    return [
        f"{KILLS} kills: {len(ledger.sent_s)} polls and {ledger.logged} logger records; none "
        f"doubled, no record lost, and no poll from over {oldest_s:.2f} s before a kill"
    ]


def days(folder):
    vitals, errors, faults = endure(folder, DAYS)
    lines = [
        f"{DAYS} days, {faults} faults: {len(errors)} of {2 * DAYS} chamber days fully covered, "
        f"the worst {abs(errors).max():.2%} off"
    ]
    for name in (field.name for field in fields(Vitals)):
        values = [getattr(each, name) for each in vitals]
        tenths = (max(values[at : at + DAYS // 10]) for at in range(0, DAYS, DAYS // 10))
        lines.append(f"{name}, the most in each tenth: {' '.join(f'{v:.4g}' for v in tenths)}")
    return lines


def main():
    with tempfile.TemporaryDirectory() as parent, ProcessPoolExecutor(2) as pool:
        runs = [pool.submit(run, Path(tempfile.mkdtemp(dir=parent))) for run in (kills, days)]
        for run in runs:
            sys.stdout.write("\n".join([*run.result(), ""]))
            sys.stdout.flush()


if __name__ == "__main__":
    main()
