"""`results --explain`."""

import sys

from typer import echo

from daq.cli.options import Format
from daq.cli.showing.tables import for_people, print_rows
from daq.results.cells import Cell, flag_names
from daq.results.explanation import Explanation, budget
from daq.site.model import Site


def print_explanation(site: Site, explanation: Explanation) -> None:
    row = explanation.row
    rate = "no rate" if row.g_per_h is None else f"{for_people(row.g_per_h)} g/h"
    rate += f" ± {for_people(row.u_g_per_h)}" if row.u_g_per_h else ""
    echo(f"{row.source}, {row.gas}, {for_people(row.start)} to {for_people(row.end)}: {rate}")
    echo(f"Coverage {row.coverage:.0%}. Flags: {', '.join(flag_names(row.flags)) or 'none'}.")
    if row.method:
        fits = {"linear": row.linear_g_per_h_per_m2, "exponential": row.exponential_g_per_h_per_m2}
        fits["detection limit"] = row.detection_limit_g_per_h_per_m2
        _section(
            "Fits",
            "fit,g_per_h_per_m2,chosen_since",
            [(n, f, row.reason if n == row.method else "") for n, f in fits.items()],
        )
    _section(
        "Readings",
        "place,from,count,mean,unit,use",
        [
            (run.place, site.local(run.first_s), run.count, run.mean, run.unit, run.fate)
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
            list(explanation.effects()),
        )
        _section(
            "Uncertainty",
            "source,u_g_per_h,share_of_variance",
            [(name, u, f"{share:.1%}") for name, u, share in budget(explanation.rate)],
        )
    echo()


def _section(title: str, columns: str, rows: list[tuple[Cell, ...]]) -> None:
    if rows:
        echo(f"\n{title}")
        print_rows(columns.split(","), rows, Format.TABLE, sys.stdout)
