"""`results --explain`."""

import math
import sys

from typer import echo

from daq.cli.common import local
from daq.cli.options import Format
from daq.cli.tables import Cell, flag_names, for_people, print_rows
from daq.results.explanation import Explanation
from daq.site.model import Site

_LEAST_SHARE_SHOWN = 0.0005


def print_explanation(site: Site, explanation: Explanation) -> None:
    row = explanation.row
    rate = "no rate" if row.g_per_h is None else f"{for_people(row.g_per_h)} g/h"
    rate += f" ± {for_people(row.u_g_per_h)}" if row.u_g_per_h else ""
    echo(f"{row.source}, {row.gas}, {for_people(row.start)} to {for_people(row.end)}: {rate}")
    echo(f"Coverage {row.coverage:.0%}. Flags: {', '.join(flag_names(row.flags)) or 'none'}.")
    _section(
        "Readings",
        "place,from,count,mean,unit,use",
        [
            (run.place, local(site, run.first_s), run.count, run.mean, run.unit, run.fate)
            for run in explanation.readings
        ],
    )
    if row.g_per_h is not None:
        _section(
            "Inputs",
            "input,from,mean,unit",
            [(each.key, each.origin, each.mean, each.unit) for each in explanation.inputs],
        )
        _section(
            "Corrections, each switched off by itself",
            "correction,g_per_h_without,effect",
            [
                (correction, without, _effect(row.g_per_h, without))
                for correction, without in explanation.g_per_h_without.items()
            ],
        )
        shifts = explanation.rate.shifts
        _section(
            "Uncertainty",
            "source,u_g_per_h,share_of_variance",
            [
                (name, abs(shifts[name]), f"{share:.1%}")
                for name, share in explanation.rate.budget()
                if share >= _LEAST_SHARE_SHOWN
            ],
        )
    echo()


def _effect(g_per_h: float, without: float | None) -> str:
    if without is None:
        return "it is off"
    if math.isclose(g_per_h, without, rel_tol=1e-9):
        return "none"
    return f"{g_per_h / without - 1:+.2%}" if without and math.isfinite(without) else ""


def _section(title: str, columns: str, rows: list[tuple[Cell, ...]]) -> None:
    if rows:
        echo(f"\n{title}")
        print_rows(columns.split(","), rows, Format.TABLE, sys.stdout)
