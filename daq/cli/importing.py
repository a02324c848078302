"""`import`."""

import glob
import json
import re
from collections.abc import Iterator, Mapping
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from typer import echo

from calc.quantities.units import units_differ
from daq.cli.common import site_at, warn
from daq.cli.files import reading, tell_problems
from daq.cli.showing.progress_line import ProgressLine
from daq.cli.showing.tables import for_people
from daq.errors import UserError
from daq.imports.readings import Import
from daq.imports.sheets import TABLES, JournalImport
from daq.site.model import Site
from drivers.campbell.naming import Naming
from drivers.files.blocks import Spool
from drivers.files.errors import AmbiguousError
from drivers.files.opening import UnmappedError
from drivers.files.own_files import is_own
from drivers.files.reader import Contents, Reader
from drivers.files.settings import Dialect, FileSettings
from drivers.files.survey import suggest_device

_NOTHING = ". Nothing was imported"
_MOST_CHANNELS_NAMED = 30


def import_(
    path: Path,
    simulated: bool,
    device: str,
    files: list[Path],
    dialect: Dialect,
    *,
    dry_run: bool,
    replace: bool,
) -> None:
    site = site_at(path, simulated) if path.exists() or not dry_run else None
    is_known = site is not None and (device in site.devices or device in TABLES)
    if dry_run and not is_known:
        is_file = not files or Path(device).is_file()
        for file in _expanded([Path(device), *files] if is_file else files):
            _survey(site, "NAME" if is_file else device, file, dialect)
    elif site is None or not files:
        raise UserError("give a device and its files: barndaq import DEVICE FILE...")
    elif device in TABLES and device not in site.devices:
        _import_entries(site, device, _users(site, _expanded(files)), dialect, dry_run, replace)
    else:
        _import_readings(site, device, _users(site, _expanded(files)), dialect, dry_run, replace)


def _expanded(files: list[Path]) -> list[Path]:
    """Windows's shells leave wildcards to the program."""
    found = {f: [] if f.exists() else sorted(glob.glob(str(f))) for f in files}  # noqa: PTH207
    return [Path(name) for file, names in found.items() for name in names or [str(file)]]


def _users(site: Site, files: list[Path]) -> list[Path]:
    """A wildcard may take in the database, and the files that go with it."""
    if not (kept := [file for file in files if not is_own(file, site.own_files)]):
        raise UserError(f"{files[0]} is one of barndaq's own files")
    return kept


def _import_readings(
    site: Site, device: str, files: list[Path], dialect: Dialect, dry_run: bool, replace: bool
) -> None:
    progress = ProgressLine()
    has_settings = isinstance(site.devices.get(device), FileSettings)
    with closing(Import(site, device, dialect, progress)) as work:
        for file in files:
            with reading(file, _NOTHING, has_settings=has_settings):
                try:
                    contents = work.read(file)
                except UnmappedError:
                    if not (dry_run and has_settings):
                        raise
                    _survey(site, device, file, dialect)
                    continue
                finally:
                    progress.clear()
            if dry_run:
                _describe(file, contents)
        for each in () if dry_run else work.store(replacing=replace):
            progress.clear()
            tell_problems(each.path, each.contents.table.problems.lines())
            first, last = (
                for_people(site.local(s)) for s in (each.contents.first_s, each.contents.last_s)
            )
            echo(
                f"{each.path}: {each.contents.rows} rows from {first} to {last}; "
                f"{each.new_samples} new samples"
            )
            for record in each.outdated:
                echo(for_people(f"It replaces {record}."))
            for warning in each.warnings:
                warn(f"{each.path}: {warning}")
            if each.clashes:
                echo(
                    f"Warning: {each.clashes} samples there differ from others of the same time. "
                    "All are kept and flagged; --replace would keep only this file's",
                    err=True,
                )


def _import_entries(
    site: Site, kind: str, files: list[Path], dialect: Dialect, dry_run: bool, replace: bool
) -> None:
    tables = []
    for file in files:
        with reading(file, _NOTHING):
            tables.append(JournalImport(site, kind, file, dialect))
    for file, table in zip(files, tables, strict=True):
        if dry_run:
            _print_facts(file, table.facts)
        else:
            stored = table.store(replacing=replace)
            counts = ", ".join(f"{count} {fate}" for fate, count in stored.fates.items())
            echo(f"{file}: {counts or 'nothing was stored'}")
            for warning in stored.warnings:
                warn(f"{file}: {warning}")
        tell_problems(file, [*table.remarks, *table.problems.lines()])


def _survey(site: Site | None, name: str, file: Path, dialect: Dialect) -> None:
    """What an unknown file holds. Its device is printed even if a setting is yet to be chosen."""
    with reading(file, has_settings=True), closing(Spool()) as spool:
        device = suggest_device(file, dialect, site.zone if site else UTC)
        reader = Reader(
            FileSettings.model_validate(device),
            site.zone if site else UTC,
            Naming({}),
            units_differ,
        )
        try:
            contents = reader.read(file, spool)
        except AmbiguousError as doubt:
            echo(
                "\n".join(
                    [
                        *_toml(name, device),
                        f"# {doubt.key} = {' or '.join(map(json.dumps, doubt.choices))}",
                    ]
                )
            )
            raise
    _describe(file, contents)
    facts = contents.table.facts()
    if "time" in device and not facts.get("encoding", "utf").startswith("utf"):
        device = {"driver": "file", "encoding": facts["encoding"], **device}
    echo("\n".join(["", *_toml(name, device)]))


def _describe(file: Path, contents: Contents) -> None:
    table, channels = contents.table, contents.channels
    ends = (datetime.fromtimestamp(s, contents.zone) for s in (contents.first_s, contents.last_s))
    named = [f"{each.name} ({each.unit})" if each.unit else each.name for each in channels]
    if len(named) > _MOST_CHANNELS_NAMED:
        named[_MOST_CHANNELS_NAMED:] = [f"and {len(named) - _MOST_CHANNELS_NAMED} more"]
    facts = table.facts() | ({"table": table.logger.name} if table.logger else {})
    facts |= {
        "date order": facts.pop("date_order", "YMD, or as its dates show"),
        "zone": f"{contents.zone}, for times that state none",
        "period": " to ".join(map(for_people, ends)),
        "rows": str(contents.rows),
        "channels": ", ".join(named),
    }
    if averages_s := sorted({each.average_s for each in channels} - {0}):
        facts["means over"] = ", ".join(f"{each:g} s" for each in averages_s)
    _print_facts(file, facts)
    tell_problems(file, table.problems.lines())


def _print_facts(file: Path, facts: Mapping[str, str]) -> None:
    """As comments, so that all that is printed can go into a site file."""
    echo(for_people(f"# {file}"))
    for name, fact in facts.items():
        echo(for_people(f"#   {name:11} {fact}"))


def _toml(name: str, device: Mapping[str, Any]) -> Iterator[str]:
    def text(value: object) -> str:
        return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")

    def key(word: str) -> str:
        return word if re.fullmatch(r"[A-Za-z0-9_-]+", word) else text(word)

    yield f"[devices.{key(name)}]"
    yield from (f"{k} = {text(v)}" for k, v in device.items() if not isinstance(v, dict))
    yield from (f"where.{key(k)} = {text(v)}" for k, v in device.get("where", {}).items())
    for channel, settings in device.get("channels", {}).items():
        pairs = ", ".join(f"{k} = {text(value)}" for k, value in settings.items())
        yield f"channels.{key(channel)} = {{{f' {pairs} ' if pairs else ''}}}"
