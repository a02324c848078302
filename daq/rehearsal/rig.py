"""A whole simulated rig, made to fit a site file: a world, and instruments that measure it."""

from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import replace
from functools import partial

from daq.rehearsal.instruments.catalogue import build_rack, moved_to
from daq.rehearsal.quirks import trouble_instrument, trouble_line
from daq.rehearsal.world.catalogue import build_world
from daq.rehearsal.world.chambers import stays
from daq.site.model import Site
from daq.store.journal import RecoveryTest, Trial
from drivers.clock import Clock
from drivers.files.following import FollowSettings
from drivers.flow.controller import FLOW
from simulators.air import moles_per_m3
from simulators.serving import Faults, SharedLine, serve_tcp


class Rig:
    def __init__(self, site: Site, clock: Clock, seed: int = 0) -> None:
        self.world = build_world(site, clock.now_s, seed)
        rack = build_rack(site, self.world, seed)
        self.devices, self.flows, self._ports = rack.devices, rack.flows, rack.ports
        self.faults: dict[str, Faults] = {}
        """By the name of each device that has a port. Those on one port share theirs."""

        self.test_in_hand: Callable[[], RecoveryTest | None] = lambda: None
        """Released gas goes into the chamber of this test."""

        self._released_l = 0.0
        self._site, self._seed = site, seed
        for device in self.devices.values():
            trouble_instrument(device, site.disturbances.quirks)
        for name, chamber in self.world.chambers.items():
            chamber.take_released_mol = partial(self._take_released_mol, name)

    @asynccontextmanager
    async def serving(self) -> AsyncIterator[Site]:
        """The same site, with each port replaced by that of its simulators, on loopback."""
        # A rehearsal must not take real readings in, so it follows no files.
        devices = {
            name: settings.at_rest() if isinstance(settings, FollowSettings) else settings
            for name, settings in self._site.devices.items()
        }
        async with AsyncExitStack() as stack:
            for port, instruments in self._ports.items():
                faults = Faults()
                address = await stack.enter_async_context(
                    serve_tcp(SharedLine(instruments), faults)
                )
                for name, settings in self._site.live_devices.items():
                    if settings.port == port:
                        self.faults[name] = faults
                        trouble_line(
                            faults, settings, self._site.disturbances, f"{self._seed}{port}"
                        )
                        devices[name] = moved_to(address, settings)
            yield replace(self._site, devices=devices)

    def house(self, trials: Sequence[Trial]) -> None:
        for name, chamber in self.world.chambers.items():
            own = [trial for trial in trials if trial.source == name]
            chamber.stays = stays(self._site.chambers[name], own)

    def _take_released_mol(self, chamber: str) -> dict[str, float]:
        controller, test = self._site.recovery.controller, self.test_in_hand()
        if not (controller and test and test.source == chamber):
            return {}
        total_l = self.flows[controller].delivered_l
        litres, self._released_l = total_l - self._released_l, total_l
        reference_k = self.world.sensors.meaning(f"{controller}.{FLOW}").reference_k or 0
        return {test.gas: litres / 1000 * moles_per_m3(reference_k) * test.purity}
