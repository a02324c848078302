"""What `run` shows: a line for each switch, reading, rate and event."""

import math
from collections.abc import Sequence
from datetime import datetime

from rich.console import Console

from daq.acquire.traffic.transcript import show_bytes
from daq.cli.showing.tables import for_people
from daq.results.cells import flag_names
from daq.results.rows import Row
from daq.site.model import Site
from daq.store.records import Event, Readings, Record, ValveVisit, VisitState
from drivers.readings import EventKind, Sample

_ANALYSER_EVERY_S = 10.0
_OTHERS_EVERY_S = 300.0
_MAX_CHANNELS_SHOWN = 8
_MAX_BYTES_SHOWN = 80
_CALM_EVENTS = (EventKind.STARTED, EventKind.STOPPED, EventKind.CONNECTED, EventKind.IMPORTED)
_STYLES = {
    EventKind.RECOVERY: "bold magenta",
    EventKind.GAS: "bold red",
    EventKind.ALARM: "bold red",
}


class ConsoleView:
    """Plain scrolling lines, which suit a terminal and a system log alike."""

    def __init__(self, site: Site) -> None:
        self._site = site
        self._console = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
        self._shown_s: dict[str, float] = {}
        self._lines: dict[str, str] = {}

    def record(self, record: Record) -> None:
        if isinstance(record, Event):
            style = "dim" if record.kind in _CALM_EVENTS else _STYLES.get(record.kind, "yellow")
            self._print(record.time_s, record.source, describe_event(record), style)
        elif isinstance(record, ValveVisit):
            if record.state is VisitState.OPEN and self._lines.get(record.cycle) != record.line:
                self._lines[record.cycle] = record.line
                text = f"valve {record.valve}: {record.line}"
                self._print(record.start_s, record.cycle, text, "cyan")
        elif isinstance(record, Readings) and record.batch.samples:
            self._show_readings(record)

    def rates(self, rows: Sequence[Row]) -> None:
        unit, scale = self._site.rate_unit(rows[0].source)
        figures = ", ".join(
            f"{row.gas} {for_people(row.g_per_h and scale * row.g_per_h) or 'unknown'}"
            + (f" ± {float(f'{scale * row.u_g_per_h:.2g}'):g}" if row.u_g_per_h else "")
            for row in rows
        )
        flags = dict.fromkeys(name for row in rows for name in flag_names(row.flags))
        text = f"{unit}: {figures}" + (f"  [{', '.join(flags)}]" if flags else "")
        self._print(rows[0].end.timestamp(), rows[0].source, text, "bold green")

    def warning(self, message: str) -> None:
        self._console.print(f"Warning: {message}", style="bold yellow")

    def _show_readings(self, readings: Readings) -> None:
        device, time_s = readings.device, readings.batch.samples[-1].time_s
        every_s = _ANALYSER_EVERY_S if self._site.gas_channels(device) else _OTHERS_EVERY_S
        if abs(time_s - self._shown_s.get(device, -math.inf)) < every_s:
            return
        self._shown_s[device] = time_s
        newest = [sample for sample in readings.batch.samples if sample.time_s == time_s]
        text = _describe_samples(newest[:_MAX_CHANNELS_SHOWN])
        if len(newest) > _MAX_CHANNELS_SHOWN:
            text += f", and {len(newest) - _MAX_CHANNELS_SHOWN} more"
        flags = dict.fromkeys(name for sample in newest for name in flag_names(sample.flags))
        self._print(time_s, device, text + (f"  [{', '.join(flags)}]" if flags else ""))

    def _print(self, time_s: float, source: str, text: str, style: str | None = None) -> None:
        time = datetime.fromtimestamp(time_s, self._site.zone)
        self._console.print(for_people(f"{time:%m-%d %H:%M:%S}  {source:8} {text}"), style=style)


def describe_event(event: Event) -> str:
    is_telling = event.data and event.kind is not EventKind.DEVICE_STATUS
    data = f": {show_bytes(event.data[:_MAX_BYTES_SHOWN])}" if is_telling else ""
    return f"{event.kind.replace('_', ' ')}: {event.message}{data}"


def _describe_samples(samples: Sequence[Sample]) -> str:
    values = [f"{sample.channel.name} {for_people(sample.value) or '-'}" for sample in samples]
    units = [sample.channel.unit for sample in samples]
    if len(set(units)) == 1:
        return f"{', '.join(values)} {units[0]}".rstrip()
    return ", ".join(f"{value} {unit}".rstrip() for value, unit in zip(values, units, strict=True))
