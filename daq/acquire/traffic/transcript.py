"""The file that holds a line's traffic: a head in TOML, a rule, and then a row for each piece."""

import re
import tomllib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any, Literal, NamedTuple, TextIO, cast

import tomli_w
from pydantic import AwareDatetime, BaseModel, ValidationError

from daq.errors import UserError, printable
from daq.site.model import Site
from drivers.campbell.censor import Censor
from drivers.campbell.logger import LoggerSettings
from drivers.finding.diagnosis import is_text

Direction = Literal["sent", "received"]
Maker = Literal["probe", "service", "listening"]

_TITLE = "# A barndaq transcript. It holds no secrets. `barndaq traffic replay` reads it."
_RULE = "-" * 20
_ROW = re.compile(r"""(\S+) (.+?) (sent|received) +(?:(['"])(.*)\4|([\da-f ]+))""")
_ESCAPE = re.compile(r"""\\(x[\da-fA-F]{2}|.?)""", re.S)
_ESCAPED = {"n": "\n", "r": "\r", "t": "\t", "\\": "\\", "'": "'", '"': '"'}


class Piece(NamedTuple):
    """Bytes that passed at once. A file keeps the time to the millisecond."""

    time_s: float
    port: str
    direction: Direction
    """As seen from the computer, or from the maker's program."""

    data: bytes


class Head(BaseModel):
    made_by: Maker
    version: str
    simulated: bool
    timezone: str
    start: AwareDatetime
    """Pieces from before this are the older ones in which the devices were connected."""

    devices: dict[str, dict[str, Any]]


@dataclass(frozen=True)
class Transcript:
    head: Head
    pieces: list[Piece]


def lines_of(site: Site) -> dict[str, list[str]]:
    """The devices that speak on each port, each host before those reached through it."""
    lines: dict[str, list[str]] = {}
    for name, settings in sorted(site.live_devices.items(), key=lambda d: d[1].host is not None):
        if settings.has_port:
            lines.setdefault(port_of(site, name), []).append(name)
    return lines


def port_of(site: Site, device: str) -> str:
    return str(site.live_devices[site.live_devices[device].host or device].port)


def ports_with_a_code(site: Site) -> set[str]:
    loggers = (each for each in site.devices.values() if isinstance(each, LoggerSettings))
    return {str(logger.port) for logger in loggers if logger.security_code}


class Transcriber:
    def __init__(self, file: TextIO, site: Site, devices: Iterable[str]) -> None:
        self._file, self._zone = file, site.zone
        own = {str(site.live_devices[name].port): name for name in devices}
        # A rehearsal moves the ports, and the rows must go with the head.
        self._ports = {port: site.document["devices"][n].get("port") for port, n in own.items()}
        self._censors = {
            (port, direction): Censor()
            for port in ports_with_a_code(site)
            for direction in ("sent", "received")
        }

    def write(self, piece: Piece) -> None:
        censor = self._censors.get((piece.port, piece.direction))
        if data := censor.feed(piece.data) if censor else piece.data:
            moment = datetime.fromtimestamp(round(piece.time_s, 3), self._zone)
            time, port = moment.isoformat(timespec="milliseconds"), self._ports[piece.port]
            self._file.write(f"{time} {port} {piece.direction:8} {show_bytes(data)}\n")

    def note(self, text: str) -> None:
        self._file.write(f"# {printable(text)}\n")


@contextmanager
def transcribing(
    path: Path, site: Site, devices: Iterable[str], made_by: Maker, start_s: float
) -> Iterator[Transcriber]:
    """Each row is written at once, so that a run that is cut short leaves its rows."""
    live = site.live_devices
    names = [n for name in devices for n in (live[name].host, name) if n and live[n].has_port]
    head = Head(
        made_by=made_by,
        version=version("barndaq"),
        simulated=site.simulated,
        timezone=site.document["site"]["timezone"],
        start=datetime.fromtimestamp(round(start_s, 3), site.zone),
        devices={name: _without_secrets(site, name) for name in names},
    )
    with path.open("x", buffering=1, encoding="utf-8") as file:
        file.write(f"{_TITLE}\n{tomli_w.dumps(head.model_dump())}\n{_RULE}\n")
        yield Transcriber(file, site, names)


def new_path(site: Site, stem: str, time_s: float) -> Path:
    """Beside the site file, under a name that `follow` passes over and that is not taken."""
    while True:
        path = site.path.with_name(f"{stem}-{site.local(time_s):%Y%m%d-%H%M%S}.txt")
        if not path.exists():
            return path
        time_s += 1


def read_transcript(path: Path) -> Transcript:
    top, rule, rows = path.read_text("utf-8-sig", "replace").partition(f"\n{_RULE}\n")
    if not rule:
        raise UserError(f"{path} is no transcript, or is an early one that names no driver")
    try:
        head = Head.model_validate(tomllib.loads(top))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise UserError(f"the head of {path} is damaged: {error}") from None
    except ValidationError as error:
        fault = error.errors()[0]
        raise UserError(
            f"the head of {path} is damaged: {fault['loc'][0]}: {fault['msg']}"
        ) from None
    pieces = []
    for number, row in enumerate(rows.split("\n"), top.count("\n") + 3):
        try:
            if row.strip() and not row.startswith("#"):
                pieces.append(_parse_row(row.strip()))
        except (ValueError, OverflowError) as error:
            raise UserError(f"line {number} of {path} is damaged: {error}") from None
    return Transcript(head, pieces)


def show_bytes(data: bytes) -> str:
    """Text in quotes with its line ends showing, and anything else in hex."""
    return ascii(data.decode("latin-1")) if is_text(data) else data.hex(" ")


def unescape(text: str) -> bytes:
    def character(escape: re.Match[str]) -> str:
        if len(code := escape[1]) == 3:
            return chr(int(code[1:], 16))
        if code not in _ESCAPED:
            raise ValueError(rf"\{code} means nothing; use \r, \n, \t, \\ or the like of \x02")
        return _ESCAPED[code]

    if not text.isascii():
        raise ValueError(r"it is not plain ASCII; write any other byte like \xb0")
    return _ESCAPE.sub(character, text).encode("latin-1")


def _parse_row(row: str) -> Piece:
    if not (match := _ROW.fullmatch(row)):
        raise ValueError("it is not a time, a port, a direction and bytes")
    data = unescape(match[5]) if match[4] else bytes.fromhex(match[6])
    time_s = datetime.fromisoformat(match[1]).timestamp()
    return Piece(time_s, match[2], cast(Direction, match[3]), data)


def _without_secrets(site: Site, device: str) -> dict[str, Any]:
    """A setting that is secret is one that its driver keeps out of `repr`."""
    fields = type(site.devices[device]).model_fields
    secret = [field.alias or name for name, field in fields.items() if not field.repr]
    return {k: v for k, v in site.document["devices"][device].items() if k not in secret}
