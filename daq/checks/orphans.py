"""Naming what is stored under a name that the site file no longer has."""

from collections import Counter, defaultdict
from collections.abc import Iterator

from daq.site.model import Site
from daq.store.journal import (
    Acceptance,
    Batch,
    Calibration,
    Entry,
    Happening,
    HeadCount,
    RecoveryTest,
    Trial,
)
from daq.store.snapshot import Snapshot

_NOUNS: dict[type[Entry], str] = {
    Trial: "trial",
    Happening: "event",
    HeadCount: "head count",
    Batch: "batch record",
    RecoveryTest: "recovery test",
    Acceptance: "recovery factor",
}


def orphans(site: Site, data: Snapshot) -> Iterator[str]:

    entries: dict[str, Counter[str]] = defaultdict(Counter)
    for kind, noun in _NOUNS.items():
        for entry in data.entries(kind):
            entries[entry.source][noun] += 1
    for name in sorted(entries.keys() - site.sources.keys() - site.retired):
        what = ", ".join(f"{n} {noun}{'s' * (n > 1)}" for noun, n in entries[name].items())
        yield _orphan(what, "chamber or barn", name)
    devices = {name.partition(".")[0] for name in data.channel_names}
    for name in sorted(devices - site.devices.keys() - site.retired):
        yield _orphan("readings", "device", name)
    checked = {each.source for each in data.entries(Calibration)}
    for name in sorted(checked - devices - site.devices.keys() - site.retired):
        yield _orphan("calibrations", "device", name)
    for name in sorted(data.cycle_names() - site.cycles.keys() - site.retired):
        yield _orphan("valve visits", "cycle", name)


def _orphan(what: str, kind: str, name: str) -> str:
    return (
        f'no {kind} is "{name}", so results leave out its {what}. If it was renamed, add '
        f'formerly = "{name}" under its new name; if it is gone, add it to site.retired'
    )
