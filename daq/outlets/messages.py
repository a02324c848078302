"""The JSON that is sent out."""

import json
from datetime import datetime
from typing import Any, NamedTuple

from daq.journal.rows import alarm_row
from daq.results.cells import as_json
from daq.site.model import Site
from daq.store.journal import Alarm


class Notice(NamedTuple):
    topic: str
    """In a few words."""

    facts: dict[str, Any]
    """Their `text` says it all."""

    is_fleeting: bool = False
    """Whether it would mislead if it came late."""


def notice_of(site: Site, alarm: Alarm) -> Notice:
    return Notice(f"{alarm.rule} {alarm.state}, {alarm.source}", of_alarm(site, alarm))


def heartbeat(site: Site, time: datetime, stall: str | None, open_alarms: int) -> Notice:
    state = f"not recording: {stall}" if stall else "recording"
    text = _on_one_line(site, f"{state}; open alarms: {open_alarms}; at {time:%Y-%m-%d %H:%M}")
    about = {"site": site.name, "simulated": site.simulated, "text": text}
    facts = {"heartbeat": as_json(time), "ok": not stall, "open_alarms": open_alarms}
    return Notice("heartbeat", facts | about, is_fleeting=True)


def of_alarm(site: Site, alarm: Alarm) -> dict[str, Any]:
    text = f"{alarm.rule} {alarm.state}, {alarm.source}: {alarm.message}"
    about = {"site": site.name, "simulated": site.simulated, "text": _on_one_line(site, text)}
    return {**as_json(alarm_row(site, alarm)), **about}


def _on_one_line(site: Site, text: str) -> str:
    """Whatever the names hold."""
    return " ".join(f"{'[simulated] ' * site.simulated}{site.name}: {text}".split())


def encode(message: object) -> bytes:
    return json.dumps(as_json(message), ensure_ascii=False).encode()
