"""`report` and `totals`."""

import sys
from pathlib import Path

from typer import echo

from calc.animals.factors import co2_equivalent
from daq.cli.common import stored, warn, with_days_from
from daq.cli.options import Format
from daq.cli.showing.tables import print_rows
from daq.errors import InputError
from daq.journal.typed import period_of
from daq.report.contents import MeanRow, Report
from daq.report.files import KINDS
from daq.results.query import require_known
from daq.results.rows import Cell, cells_of, columns_of, figure

_NEARLY_WHOLE = 0.99
_WARMING = ["co2e_kg", "gwp"]
_TOTALS_IN_A_TABLE = [
    "source",
    "gas",
    "total_g",
    "u_total_g",
    "total_g_per_m2",
    *_WARMING,
    "total_covers_h",
    "coverage",
    "flags",
]


def totals(
    path: Path,
    simulated: bool,
    ends: tuple[str | None, str | None],
    wanted: tuple[list[str], list[str]],
    gwp: str,
    output: Format,
) -> None:
    with stored(path, simulated) as (site, data):
        sources, gases = wanted
        require_known(site, sources, gases)
        means = [
            mean
            for mean in Report(site, data, period_of(site, *ends)).mean_rows()
            if mean.source in (sources or site.sources) and (mean.gas in gases or not gases)
        ]
    columns = _TOTALS_IN_A_TABLE if output is Format.TABLE else [*columns_of(MeanRow), *_WARMING]
    records = (cells_of(each) | _warming(each, gwp) for each in means)
    print_rows(columns, ([each[name] for name in columns] for each in records), output, sys.stdout)
    for warning in dict.fromkeys(filter(None, map(_shortfall, means))):
        warn(warning)


def _shortfall(mean: MeanRow) -> str | None:
    whole_h, covered_h = (mean.end.timestamp() - mean.start.timestamp()) / 3600, mean.total_covers_h
    if not covered_h or covered_h >= _NEARLY_WHOLE * whole_h:
        return None
    return f"the total of {mean.source} covers {covered_h:.1f} of {whole_h:.1f} h, and no more"


def _warming(mean: MeanRow, gwp: str) -> dict[str, Cell]:
    co2e_kg = mean.total_g and figure(co2_equivalent(mean.total_g / 1000, mean.gas, gwp))
    return dict(zip(_WARMING, (co2e_kg, gwp), strict=True))


def report(
    path: Path,
    simulated: bool,
    output: Path,
    times: tuple[str | None, str | None],
    day_starts: str | None,
    trial: int | None,
    test: int | None,
) -> None:
    if (kind := KINDS.get(output.suffix.lower().removeprefix("."))) is None:
        raise InputError("output", f"the file's name must end in one of .{', .'.join(KINDS)}")
    if not output.parent.is_dir():
        raise InputError("output", f"there is no folder {output.parent}")
    if output.exists() and output.stat().st_size and not kind.is_a_report(output):
        raise InputError("output", f"{output} is no report, and would be lost; give another name")
    with stored(path, simulated) as (site, data):
        site = with_days_from(site, day_starts)
        contents = kind.make(Report(site, data, period_of(site, *times), trial, test))
    output.write_bytes(contents)
    echo(f"Wrote {output}.")
