"""From a site file to a Site, or to one message that lists what is wrong."""

import re
import tomllib
from collections.abc import Callable, Iterable
from dataclasses import replace
from datetime import time
from pathlib import Path
from typing import Annotated, Any

from pydantic import (
    BeforeValidator,
    Field,
    PlainValidator,
    ValidationError,
    ValidationInfo,
    field_validator,
)
from pydantic_core import ErrorDetails

from daq.errors import InputError, UserError
from daq.site.alerts import Alarms, Publishing
from daq.site.backups import Backups
from daq.site.barns import Barn
from daq.site.chambers import Chamber, RecoveryPolicy, Release, SimulatedChamber
from daq.site.closed_chambers import ClosedChamber
from daq.site.crosscheck import Problems, crosscheck
from daq.site.cycles import Cycle
from daq.site.disturbances import Disturbances
from daq.site.instruments import FORMULAS, FormulaChannel
from daq.site.model import Site
from daq.site.server import Server
from daq.site.studies import Animals, Scheme
from drivers.catalogue import settings_class
from drivers.device import DeviceSettings
from drivers.files.encoding import evident_encoding
from drivers.files.settings import Dialect
from drivers.settings import SettingError, Settings, Zone, as_list, suggest

_MAX_BYTES = 1 << 22
_USUAL_DATABASE = "barndaq.db"
_DEVICE_NAME = re.compile(r"[^\W\d][\w-]*")
_TYPES = {
    "model_type": "must be a table",
    "dict_type": "must be a table",
    "list_type": "must be a list in [ ]",
    "string_type": "must be text in quotes",
    "missing": "is missing",
    "too_short": "must not be empty",
}


def parse_time_of_day(given: Any) -> time:
    if not (match := re.fullmatch(r"([01]?\d|2[0-3]):([0-5]\d)(:00)?", str(given).strip())):
        raise ValueError(f'"{given}" is not a time of day like "08:00"')
    return time(int(match[1]), int(match[2]))


def _parse_device(table: Any, info: ValidationInfo) -> DeviceSettings:
    if not isinstance(table, dict):
        raise ValueError(_TYPES["dict_type"])
    return settings_class(table).model_validate(table, context=info.context)


def _server_in(database: str) -> Server | None:
    is_an_address = "://" in database or database.lower().startswith(("postgres:", "postgresql:"))
    return Server.parse(database) if is_an_address else None


class _SiteTable(Settings):
    name: str = Field(min_length=1)
    timezone: Zone
    database: str = Field(_USUAL_DATABASE, min_length=1)
    spool_mb: float = Field(1000, gt=0)
    simulated: bool = False
    retired: Annotated[frozenset[str], BeforeValidator(as_list)] = frozenset()
    day_starts: Annotated[time | None, PlainValidator(parse_time_of_day)] = None

    @field_validator("database")
    @classmethod
    def _check_database(cls, database: str) -> str:
        if "\0" in database:
            raise ValueError("must be the path of an SQLite file")
        _server_in(database)
        return database


class _SiteFile(Settings):
    site: _SiteTable
    devices: dict[str, Annotated[DeviceSettings, PlainValidator(_parse_device)]] = Field({})
    formulas: dict[str, FormulaChannel] = Field({})
    cycles: dict[str, Cycle] = Field({})
    barns: dict[str, Barn] = Field({})
    chambers: dict[str, Chamber] = Field({})
    closed_chambers: dict[str, ClosedChamber] = Field({})
    recovery: RecoveryPolicy = RecoveryPolicy()
    animals: Animals = Animals()
    yearly: Scheme = Scheme()
    alarms: Alarms = Alarms()
    mqtt: Publishing | None = None
    backups: Backups | None = None
    simulation: dict[str, SimulatedChamber] = Field({})
    disturbances: Disturbances = Disturbances()

    @field_validator("devices")
    @classmethod
    def _check_names(cls, devices: dict[str, DeviceSettings]) -> dict[str, DeviceSettings]:
        for name in devices:
            if name == FORMULAS or not _DEVICE_NAME.fullmatch(name):
                raise SettingError(
                    name,
                    f'a name starts with a letter, has no dot or space, and is not "{FORMULAS}"',
                )
        return devices


def load_site(path: Path) -> Site:
    return site_of(_read_toml(path), path)


def site_of(
    document: dict[str, Any], path: Path, check: Callable[[Site], Problems] = crosscheck
) -> Site:
    try:
        file = _SiteFile.model_validate(document, context=path.parent)
    except ValidationError as error:
        raise _refusal(path, map(_explain, error.errors())) from None
    server = _server_in(file.site.database)
    site = Site(
        path=path,
        document=document,
        name=file.site.name,
        zone=file.site.timezone,
        database=path.parent / (_USUAL_DATABASE if server else file.site.database),
        server=server,
        spool_mb=file.site.spool_mb,
        simulated=file.site.simulated,
        retired=file.site.retired,
        devices=file.devices,
        formulas=file.formulas,
        cycles=file.cycles,
        barns=file.barns,
        chambers=file.chambers,
        closed_chambers=file.closed_chambers,
        recovery=file.recovery,
        animals=file.animals,
        yearly=file.yearly,
        alarms=file.alarms,
        mqtt=file.mqtt,
        backups=file.backups,
        simulation=file.simulation,
        disturbances=file.disturbances,
        day_starts=file.site.day_starts,
    )
    if problems := list(check(site)):
        raise _refusal(path, problems)
    return site


def add_to_site_file(path: Path, lines: Iterable[str]) -> None:
    """Unless it would then not load."""
    added = "\n".join(["", *lines, ""])
    try:
        site_of(tomllib.loads(path.read_text("utf-8-sig") + added), path)
        with path.open("a", encoding="utf-8") as file:
            file.write(added)
    except (OSError, ValueError) as error:
        raise UserError(f"cannot add to {path}: {error}") from None


def stored_in(site: Site, database: str) -> Site:
    """The same site in another database, as a command names it."""
    try:
        server = _server_in(database)
    except ValueError as error:
        raise UserError(f"the database {error}") from None
    return replace(site, server=server, database=site.database if server else Path(database))


def release_with(site: Site, changes: dict[str, Any]) -> Release:
    """The site's usual recovery test, with some of its keys set otherwise."""
    try:
        changed = Release.model_validate(changes)
    except ValidationError as error:
        raise UserError("{}: {}".format(*_explain(error.errors()[0]))) from None
    return site.recovery.model_copy(
        update={k: getattr(changed, k) for k in changed.model_fields_set}
    )


def dialect_of(options: dict[str, Any]) -> Dialect:
    """From a command's options."""
    try:
        return Dialect.model_validate(options)
    except ValidationError as error:
        raise InputError(*_explain(error.errors()[0])) from None


def _read_toml(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            data = file.read(_MAX_BYTES + 1)
    except FileNotFoundError:
        raise UserError(
            f"there is no {path}; name a site file with --site, or make one with `barndaq init`"
        ) from None
    except OSError as error:
        raise UserError(f"cannot read {path}: {error.strerror}") from None
    if len(data) > _MAX_BYTES:
        raise UserError(f"{path} is too large to be a site file")
    text = re.sub(r"\r\n?", "\n", data.decode(evident_encoding(data) or "utf-8", "replace"))
    try:
        document = tomllib.loads(text.lstrip("\ufeff"))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise UserError(f"{path} is not valid TOML: {error}{_hint(text, str(error))}") from None
    # A code page cannot be told from the bytes, but in a comment it does no harm.
    if "\ufffd" in repr(document):
        raise UserError(f"{path} is not in UTF-8, so some names are unreadable; save it as UTF-8")
    return document


def _hint(text: str, message: str) -> str:
    place = re.search(r"at line (\d+)", message)
    line = text.split("\n")[int(place[1]) - 1] if place else ""
    if "\ufffd" in line.partition("#")[0]:
        return "; the file is not in UTF-8, so save it as UTF-8"
    if "\\" in line:
        return "; write a Windows path with / or in 'single quotes'"
    if re.search("[\u2018-\u201f\u3000\u00a0\uff01-\uff5e]", line.partition("#")[0]):
        return "; that line has curly quotes or wide characters where TOML needs plain ones"
    if not line.partition("=")[0].partition("#")[0].isascii():
        return '; a name that is not in plain letters goes in quotes, like [barns."猪舍"]'
    if re.search(r"=\s*[\d.]+\s*[^\W\d]", line):
        return '; a number with a unit goes in quotes, like "5 min"'
    return ""


def _explain(error: ErrorDetails) -> tuple[str, str]:
    """The key, and what is wrong with it."""
    key = [str(part) for part in error["loc"] if not isinstance(part, int) and part != "[key]"]
    context = error.get("ctx", {})
    cause = context.get("error")
    if isinstance(cause, SettingError):
        key.append(cause.key)
    if error["type"] in ("literal_error", "enum"):
        choices = re.findall(r"[^', ][^',]*", context["expected"].replace(" or ", ", "))
        cause = f'"{error["input"]}" is not possible; {suggest(str(error["input"]), choices)}'
    plain = error["msg"].replace("Input should", "must").replace("String should", "must")
    return ".".join(key), str(cause or _TYPES.get(error["type"], plain))


def _refusal(path: Path, problems: Iterable[tuple[str, str]]) -> UserError:
    lines = [f"{key}: {message}" for key, message in dict.fromkeys(problems)]
    if len(lines) == 1:
        return UserError(f"{path}: {lines[0]}")
    return UserError("\n  ".join([f"{path} has {len(lines)} problems:", *lines]))
