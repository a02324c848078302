"""What is understood of a file before it is stored, and the device that would read it."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from datetime import datetime, tzinfo
from pathlib import Path

from calc.quantities.units import units_differ
from daq.errors import UserError
from daq.imports.given_files import reading
from daq.imports.proposals import Proposal, propose
from drivers.campbell.naming import Naming
from drivers.files.blocks import Spool
from drivers.files.errors import AmbiguousError
from drivers.files.reader import Contents, Reader
from drivers.files.settings import Dialect, FileSettings
from drivers.files.specimen import as_toml

_MOST_CHANNELS_NAMED = 30


@dataclass(frozen=True)
class Preview:
    file: Path
    facts: Mapping[str, str]
    problems: Sequence[str]
    device: Sequence[str] = ()
    """Lines for the site file, if that has no device to read it."""


def survey(
    files: Sequence[Path], name: str, dialect: Dialect, zone: tzinfo, taken: Collection[str]
) -> Iterator[Preview]:
    """Of unknown files. If a setting is yet to be chosen, their device precedes the refusal."""
    for proposal in propose(files, dialect, zone, taken, name):
        *others, last = proposal.files
        try:
            yield from (tried(proposal, file, zone) for file in others)
            yield replace(tried(proposal, last, zone), device=list(proposal.toml()))
        except UserError as error:
            if isinstance(doubt := error.__context__, AmbiguousError):
                choice = f"# {doubt.key} = {' or '.join(map(as_toml, doubt.choices))}"
                yield Preview(last, {}, [], list(proposal.toml(choice)))
            raise


def tried(proposal: Proposal, path: Path, zone: tzinfo) -> Preview:
    """Reads all of it, so that what is proposed is known to import."""
    reader = Reader(FileSettings.model_validate(proposal.device), zone, Naming({}), units_differ)
    with reading(path), closing(Spool()) as spool:
        return preview_of(path, reader.read(path, spool))


def preview_of(path: Path, contents: Contents) -> Preview:
    table, channels = contents.table, contents.channels
    ends = (datetime.fromtimestamp(s, contents.zone) for s in (contents.first_s, contents.last_s))
    named = [f"{each.name} ({each.unit})" if each.unit else each.name for each in channels]
    if len(named) > _MOST_CHANNELS_NAMED:
        named[_MOST_CHANNELS_NAMED:] = [f"and {len(named) - _MOST_CHANNELS_NAMED} more"]
    facts = table.facts() | ({"table": table.logger.name} if table.logger else {})
    facts |= {
        "date order": facts.pop("date_order", "YMD, or as its dates show"),
        "zone": f"{contents.zone}, for times that state none",
        "period": " to ".join(end.isoformat(timespec="seconds") for end in ends),
        "rows": str(contents.rows),
        "channels": ", ".join(named),
    }
    if averages_s := sorted({each.average_s for each in channels} - {0}):
        facts["means over"] = ", ".join(f"{each:g} s" for each in averages_s)
    return Preview(path, facts, table.problems.lines())
