"""Taking hold of a site's instruments, to record from them or to probe them."""

import time
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path

from daq.acquire.probe import probe
from daq.acquire.timekeeping import run_in_real_time
from daq.checks.slips import likely_slips
from daq.errors import UserError
from daq.project.answers import Reply, gathering
from daq.release.gas_left_on import shut_by_note, shut_gas
from daq.site.load import load_site
from daq.site.model import Site
from daq.store.database import Database
from drivers.clock import Clock
from drivers.settings import suggest

WithSimulators = Callable[
    [Site, Callable[[Site, Clock, object], Awaitable[list[str]]], float], list[str]
]
"""Does a probe's work on the site with its ports moved to simulators, from a given time."""


def ready_to_run(path: Path) -> Reply[Site]:
    """Gas that the last run left on is shut first, whatever has become of the site file."""
    with gathering() as warnings:
        try:
            if shut_by_note(path):
                warnings.append("the last run had left the gas on; it is now shut")
        except UserError as error:  # the service goes on trying, and the readings are wanted
            warnings.append(str(error))
        site = _with_devices(path)
    return Reply(site, [*warnings, *likely_slips(site)])


@contextmanager
def recording(site: Site) -> Iterator[Database]:
    """The database of the site's one service. If that fails, the gas is shut."""
    with site.side_files.sole_use():
        try:
            with Database(site, create=True, may_be_down=True) as database:
                yield database
        except Exception:
            run_in_real_time(shut_gas(site))
            raise


def probe_site(
    path: Path,
    device: str | None,
    say: Callable[[str], None],
    with_simulators: WithSimulators,
    *,
    simulate: bool,
) -> None:
    """Says what each device answers as it does so, and keeps the bytes beside the site file."""
    site = _with_devices(path)
    if device and device not in site.live_devices:
        raise UserError(
            f'no device with a port is "{device}"; {suggest(device, site.live_devices)}'
        )
    names = [device] if device else list(site.live_devices)
    transcript_path = path.parent / f"probe-{datetime.now(site.zone):%Y%m%d-%H%M%S}.txt"
    is_simulated = simulate or site.simulated

    def transcribe(line: str) -> None:
        transcript.write(f"{line}\n")

    async def work(wired: Site, clock: Clock, _rig: object = None) -> list[str]:
        return await probe(wired, names, clock, say, transcribe)

    with (
        (site.as_simulated() if is_simulated else site).side_files.sole_use(),
        transcript_path.open("a", buffering=1, encoding="utf-8") as transcript,
    ):
        if is_simulated:
            for tell in (say, transcribe):
                tell("These answers are from simulators.")
            failed = with_simulators(site, work, time.time())
        else:
            failed = run_in_real_time(work(site, Clock()))
    say(f"Every byte is in {transcript_path}.")
    if failed:
        raise UserError(f"the probe failed for {', '.join(failed)}")


def _with_devices(path: Path) -> Site:
    site = load_site(path)
    if not site.live_devices:
        raise UserError(f"{path} has no device with a port or with `follow`; use `barndaq import`")
    return site
