"""A site file written from users' files alone."""

import tomllib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, tzinfo
from pathlib import Path

from tzlocal import get_localzone_name

from daq.errors import UserError
from daq.imports.previews import Preview, tried
from daq.imports.proposals import Proposal, propose
from daq.site.load import site_of
from drivers.files.settings import Dialect
from drivers.files.specimen import as_toml
from drivers.settings import parse_zone

_NEXT = """
# Readings become emissions once there is a barn or a chamber. Take the # away, and put in your own:
#
# [barns.house]
# inlet = {inlet}
# exhausts = [{exhaust}]
# flow = "12000 m3/h"          # or a channel, such as "climate.flow"
# temperature = "20 degC"
# pressure = "101.3 kPa"
"""


@dataclass(frozen=True)
class FirstSite:
    text: str
    proposals: Sequence[Proposal]
    assumptions: Sequence[str]
    """About the site as a whole."""

    previews: Sequence[Preview]


def first_site(
    path: Path, files: Sequence[Path], dialect: Dialect, zone: tzinfo | None
) -> FirstSite:
    """Every file has been read with it."""
    proposals, assumptions = propose(files, dialect, zone or UTC, ()), []
    if zone is None:
        stated = next(filter(None, (each.layout.zone for each in proposals)), None)
        zone, source = (stated, "a file states") if stated else (_own_zone(), "this computer has")
        assumptions.append(f"The time zone is taken to be {zone}, as {source}.")
        proposals = propose(files, dialect, zone, ())
    previews = [tried(each, file, zone) for each in proposals for file in each.files]
    name = path.absolute().parent.name or "site"
    lines = ["[site]", f"name = {as_toml(name)}", *(f"# {each}" for each in assumptions)]
    lines.append(f"timezone = {as_toml(str(zone))}")
    for each in proposals:
        lines += ["", *each.toml()]
    text = "\n".join([*lines, *_next_step(proposals)]).rstrip() + "\n"
    site_of(tomllib.loads(text), path)
    return FirstSite(text, proposals, assumptions, previews)


def _next_step(proposals: Sequence[Proposal]) -> Iterator[str]:
    places = [as_toml(n) for p in proposals if p.has_gases for n in p.lines or [p.name]]
    if places:
        inlet = places[0] if places[1:] else '{ CH4 = "2 ppm", CO2 = "420 ppm" }'
        yield _NEXT.format(inlet=inlet, exhaust=places[-1])


def _own_zone() -> tzinfo:
    try:
        return parse_zone(get_localzone_name())
    except (LookupError, ValueError, OSError):
        raise UserError("this computer's time zone is unknown; give --timezone") from None
