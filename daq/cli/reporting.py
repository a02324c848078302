"""`report`."""

from pathlib import Path

from typer import echo

from daq.cli.common import stored, with_days_from
from daq.errors import InputError
from daq.report.contents import Report
from daq.report.files import KINDS
from daq.service.typed import period_of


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
    with stored(path, simulated) as (site, data):
        site = with_days_from(site, day_starts)
        contents = kind.make(Report(site, data, period_of(site, *times), trial, test))
    output.write_bytes(contents)
    echo(f"Wrote {output}.")
