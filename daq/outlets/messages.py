"""The JSON that is sent out."""

import json
from typing import Any

from daq.journal.rows import alarm_row
from daq.results.cells import as_json
from daq.site.model import Site
from daq.store.journal import Alarm


def of_alarm(site: Site, alarm: Alarm) -> dict[str, Any]:
    about = {"site": site.name, "simulated": site.simulated, "text": headline(site, alarm)}
    return {**as_json(alarm_row(site, alarm)), **about}


def headline(site: Site, alarm: Alarm) -> str:
    """On one line, whatever the names hold."""
    mark = "[simulated] " * site.simulated
    text = f"{mark}{site.name}: {alarm.rule} {alarm.state}, {alarm.source}: {alarm.message}"
    return " ".join(text.split())


def encode(message: object) -> bytes:
    return json.dumps(as_json(message), ensure_ascii=False).encode()
