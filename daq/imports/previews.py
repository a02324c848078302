"""What is understood of a file before it is stored, and the device that would read it."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from datetime import datetime, tzinfo
from pathlib import Path
from typing import Any

from calc.quantities.units import units_differ
from daq.imports.given_files import reading
from drivers.campbell.naming import Naming
from drivers.files.blocks import Spool
from drivers.files.errors import AmbiguousError
from drivers.files.reader import Contents, Reader
from drivers.files.settings import Dialect, FileSettings
from drivers.files.survey import suggest_device

_MOST_CHANNELS_NAMED = 30


@dataclass(frozen=True)
class Preview:
    file: Path
    facts: Mapping[str, str]
    problems: Sequence[str]
    device: Sequence[str] = ()
    """Lines for the site file, if that has no device to read it."""


def survey(path: Path, name: str, dialect: Dialect, zone: tzinfo) -> Iterator[Preview]:
    """Of an unknown file. If a setting is yet to be chosen, its device precedes the refusal."""
    with reading(path, has_settings=True), closing(Spool()) as spool:
        device = suggest_device(path, dialect, zone)
        reader = Reader(FileSettings.model_validate(device), zone, Naming({}), units_differ)
        try:
            contents = reader.read(path, spool)
        except AmbiguousError as doubt:
            choice = f"# {doubt.key} = {' or '.join(map(json.dumps, doubt.choices))}"
            yield Preview(path, {}, [], [*_toml(name, device), choice])
            raise
    encoding = contents.table.facts().get("encoding", "utf")
    if "time" in device and not encoding.startswith("utf"):
        device = {"driver": "file", "encoding": encoding, **device}
    yield preview_of(path, contents, list(_toml(name, device)))


def preview_of(path: Path, contents: Contents, device: Sequence[str] = ()) -> Preview:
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
    return Preview(path, facts, table.problems.lines(), device)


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
