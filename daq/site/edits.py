"""Noticing that a site file has been edited, and telling what an edit touches."""

import time
from collections.abc import Iterator, Mapping
from typing import Any

from daq.errors import UserError
from daq.site.load import load_site
from daq.site.model import Site

_SETTLING_S = 0.5  # an editor may save in several steps
# What only results rest on. Any other key of a live device or cycle is the rig's.
_OF_A_CHANNEL = {"basis", "accuracy", "noise", "range", "disturbed_by", "reference"}
_OF_A_CYCLE = {"keep", "skip", "trim", "delay", "until", "swapped"}
_OF_A_STANDARD = {"holds", "accuracy", "bounds"}
_OF_THE_RIG = {
    "site": ("name", "timezone", "database", "spool_mb", "simulated"),
    "recovery": ("controller", "shutoff"),
    "alarms": ("webhook", "email", "notify", "heartbeat"),
}
_ALL_OF_THE_RIG = ("mqtt", "backups")
_OF_A_REHEARSAL = ("simulation", "disturbances")


class Edits:
    """Of the file that `site` came from."""

    def __init__(self, site: Site) -> None:
        self.site = site
        """The last version that was sound."""

        self.trouble: str | None = None
        """Why the file as it now is has not been taken."""

        self._seen: object = None

    def look(self) -> bool:
        """Returns whether there is a new version."""
        try:
            status = self.site.path.stat()
        except OSError as error:
            self._seen, self.trouble = None, f"{self.site.path}: {error.strerror}"
            return False
        seen = status.st_mtime_ns, status.st_size, status.st_ino
        if seen == self._seen or 0 <= time.time() - status.st_mtime < _SETTLING_S:
            return False
        self._seen, earlier = seen, self.site
        try:
            site = load_site(earlier.path)
        except UserError as error:
            self.trouble = str(error)
            return False
        self.site, self.trouble = site.as_simulated() if earlier.is_rehearsal else site, None
        if self.site.simulated != earlier.simulated:
            self.refuse(earlier, "site.simulated is read only at a start")
        return self.site.document != earlier.document

    def notices(self) -> list[str]:
        return [f"the site file's last edit is not in force: {self.trouble}"] * bool(self.trouble)

    def refuse(self, earlier: Site, cause: str) -> None:
        """Goes back to the `earlier` version, until the file is saved again."""
        self.site, self.trouble = earlier, cause


def is_stored_alike(one: Site, other: Site) -> bool:
    """Whether an open database serves both."""
    places = ((s.name, s.database_name, s.former_names) for s in (one, other))
    return next(places) == next(places)


def changes_of_the_rig(was: Site, now: Site) -> list[str]:
    """The tables that acquisition takes up only when it starts."""
    before, after = dict(_of_the_rig(was)), dict(_of_the_rig(now))
    changed = [name for name in before | after if before.get(name) != after.get(name)]
    return changed or ["formerly"] * (was.former_names != now.former_names)


def _of_the_rig(site: Site) -> Iterator[tuple[str, object]]:
    document = site.document
    for table, keys in _OF_THE_RIG.items():
        yield from ((f"{table}.{key}", document.get(table, {}).get(key)) for key in keys)
    for table in (*_ALL_OF_THE_RIG, *_OF_A_REHEARSAL * site.simulated):
        yield table, document.get(table)
    for name in site.live_devices:
        yield f"devices.{name}", _without(document["devices"][name], "channels", _OF_A_CHANNEL)
    for name, cycle in site.cycles.items():
        if cycle.analyser in site.live_devices:
            own = {k: v for k, v in document["cycles"][name].items() if k not in _OF_A_CYCLE}
            yield f"cycles.{name}", _without(own, "standards", _OF_A_STANDARD)


def _without(table: Mapping[str, Any], key: str, of_results: set[str]) -> dict[str, Any]:
    """With those keys taken from each of the tables under `key`."""
    own = {
        name: {k: v for k, v in each.items() if k not in of_results}
        for name, each in table.get(key, {}).items()
    }
    return {**table, key: own}
