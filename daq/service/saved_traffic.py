"""Saving a line's recent traffic, at a fault or on request."""

import asyncio
import math
import re
from pathlib import Path

from daq.acquire.acquisition import Acquisition
from daq.acquire.traffic.recent import Excerpt, Ring
from daq.acquire.traffic.transcript import new_path, transcribing
from daq.errors import UserError
from daq.site.model import Site
from drivers.readings import EventKind
from drivers.settings import suggest

_BETWEEN_FAULTS_S, _FAULTS_KEPT = 3600.0, 5  # for each line


async def save_on_request(site: Site, acquisition: Acquisition, device: str | None) -> list[Path]:
    """A file for each line that has had traffic, or for that device's."""
    rings = acquisition.traffic.rings
    if device and device not in rings:
        raise UserError(f'no device with a port is "{device}"; {suggest(device, rings)}')
    excerpts = [
        ring.excerpt() for ring in dict.fromkeys(rings[n] for n in rings if device in (None, n))
    ]
    if not any(excerpts):
        raise UserError("no byte has been sent or received; `barndaq status` says why")
    now_s = acquisition.clock.now_s()
    try:
        return [
            await asyncio.to_thread(_save, site, each, _stem(site, each), now_s, "on request")
            for each in excerpts
            if each
        ]
    except OSError as error:
        raise UserError(f"cannot write beside {site.path}: {error.strerror}") from None


async def save_at_faults(site: Site, acquisition: Acquisition) -> None:
    traffic, clock, saved_s = acquisition.traffic, acquisition.clock, dict[Ring, float]()
    while True:
        fault = await traffic.faults.get()
        ring = traffic.rings[fault.source]
        is_due = clock.monotonic_s() >= saved_s.get(ring, -math.inf) + _BETWEEN_FAULTS_S
        if not (is_due and (excerpt := ring.excerpt())):
            continue
        saved_s[ring], stem = clock.monotonic_s(), f"{_stem(site, excerpt)}.fault"
        reason = f"at a fault of {fault.source}: {fault.message}"
        try:
            await asyncio.to_thread(_make_room, site.path.parent, stem)
            await asyncio.to_thread(_save, site, excerpt, stem, fault.time_s, reason)
        except OSError as error:
            message = f"its traffic could not be saved: {error.strerror}"
            acquisition.report(fault.source, EventKind.DEVICE_STATUS, message)


def _stem(site: Site, excerpt: Excerpt) -> str:
    """No device's name has a dot, so a rehearsal's files never displace real ones."""
    return f"traffic-{excerpt.devices[0]}{'.simulated' * site.simulated}"


def _save(site: Site, excerpt: Excerpt, stem: str, time_s: float, reason: str) -> Path:
    path = new_path(site, stem, time_s)
    with transcribing(path, site, excerpt.devices, "service", excerpt.start_s) as transcriber:
        transcriber.note(f"Saved {reason}")
        for piece in excerpt.pieces:
            transcriber.write(piece)
    return path.resolve()


def _make_room(folder: Path, stem: str) -> None:
    name = re.compile(rf"{re.escape(stem)}-\d{{8}}-\d{{6}}\.txt")
    for path in sorted(p for p in folder.iterdir() if name.fullmatch(p.name))[: 1 - _FAULTS_KEPT]:
        path.unlink()
