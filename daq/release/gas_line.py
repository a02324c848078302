"""The way from the cylinder: a flow controller, and perhaps a shutoff valve."""

import asyncio
from contextlib import suppress
from functools import partial

from calc.quantities.units import Kind, require_unit
from daq.acquire.acquisition import Acquisition
from daq.release.gas_note import leave_note, remove_note
from daq.site.model import Site
from drivers.errors import DeviceError, RefusedError
from drivers.flow.controller import FLOW, FlowController, FlowSettings
from drivers.modbus.shutoff import Shutoff
from drivers.readings import EventKind

# The hardware's own stop is set a little beyond ours, so that it acts only if we do not.
_VOLUME_MARGIN = 1.1
_TIME_MARGIN_S = 60.0
_RETRY_S = 2.0
_LEAK_SHARE_OF_FULL_SCALE = 0.01
_PATIENT_CHECKS = 10
_WATCHED_EVERY_S = 1.0


class GasLine:
    """Until each of its devices has confirmed otherwise, gas is taken to be flowing."""

    def __init__(self, site: Site, acquisition: Acquisition) -> None:
        policy = site.recovery
        self._site = site
        self._acquisition = acquisition
        self._names = [name for name in (policy.shutoff, policy.controller) if name]
        self._controller_name = policy.controller or ""
        self._unconfirmed = set(self._names)
        self._shutting = asyncio.Event()
        self._shutting.set()
        self._stopped = asyncio.Event()
        self._has_complained = False
        settings = site.devices.get(self._controller_name)
        self.settings = settings if isinstance(settings, FlowSettings) else None
        self.usual_every_s = self.settings.every_s if self.settings else 0.0
        self.flow_channel = f"{self._controller_name}.{FLOW}"

    @property
    def is_shut(self) -> bool:
        return not self._unconfirmed

    @property
    def unconfirmed(self) -> list[str]:
        return sorted(self._unconfirmed)

    async def keep_shut(self) -> None:
        """Shuts the gas at once, and whenever `shut` is called, for as long as that takes."""
        while True:
            await self._shutting.wait()
            await self.try_to_shut()
            if self.is_shut:
                self._shutting.clear()
            else:
                await asyncio.sleep(_RETRY_S)

    async def watch_for_leaks(self) -> None:
        """A controller that loses power may come back following its analogue input."""
        while self.settings:
            before = self._acquisition.present.sample(self.flow_channel)
            was_shut = self.is_shut
            await asyncio.sleep(self.usual_every_s)
            sample = self._acquisition.present.sample(self.flow_channel)
            if sample and sample is not before and was_shut and self.is_shut:
                flow = sample.value if isinstance(sample.value, float) else 0
                if flow > _LEAK_SHARE_OF_FULL_SCALE * (self.settings.full_scale or 0):
                    message = (
                        f"gas flows outside a test, at {flow:g} {self.settings.unit}; shutting it"
                    )
                    self._acquisition.report(self._controller_name, EventKind.GAS, message)
                    self._expect_gas()
                    self._shutting.set()

    async def shut(self) -> None:
        """Returns when one of the devices has stopped the gas. `keep_shut` must be running."""
        if self._unconfirmed:
            self._shutting.set()
            await self._stopped.wait()

    async def becomes_shut(self) -> bool:
        """Gives a shutting that is under way a moment to finish."""
        for _ in range(_PATIENT_CHECKS):
            if not self.is_shut:
                await asyncio.sleep(_RETRY_S / 4)
        return self.is_shut

    async def try_to_shut(self) -> None:
        await asyncio.gather(*map(self._shut_one, list(self._unconfirmed)))

    async def check(self) -> None:
        """Raises DeviceError unless the controller would do as it is told. No gas flows."""
        supervisor = self._acquisition.supervisors[self._controller_name]
        leave_note(self._site)
        self._expect_gas()
        try:
            await supervisor.insist(self._controller.prepare)
        finally:
            self._shutting.set()

    def watch_closely(self, is_close: bool) -> None:
        usual_s = self.usual_every_s
        self._controller.every_s = min(_WATCHED_EVERY_S, usual_s) if is_close else usual_s

    async def arm(self, m3_per_s: float, duration_s: float) -> bool:
        """Readies a release. Returns whether the hardware will end it if this program cannot."""
        if not await self.becomes_shut():
            raise RefusedError("the gas is not known to be shut")
        leave_note(self._site)
        self._expect_gas()
        supervisors, controller = self._acquisition.supervisors, self._controller
        await supervisors[self._controller_name].insist(controller.prepare)
        limit = partial(controller.limit_volume, 1000 * m3_per_s * duration_s * _VOLUME_MARGIN)
        is_armed = await supervisors[self._controller_name].insist(limit)
        for name in self._names:
            if isinstance(valve := supervisors[name].device, Shutoff):
                # Never repeated, since what a second command does to the timer is unknown.
                is_armed |= await supervisors[name].attempt(
                    partial(valve.open, duration_s + _TIME_MARGIN_S)
                )
        return is_armed

    async def release(self, m3_per_s: float) -> None:
        assert self.settings is not None
        flow = require_unit(self.settings.unit, Kind.VOLUME_FLOW).from_si(m3_per_s)
        supervisor = self._acquisition.supervisors[self._controller_name]
        await supervisor.insist(partial(self._controller.set_flow, flow))

    @property
    def _controller(self) -> FlowController:
        device = self._acquisition.supervisors[self._controller_name].device
        assert isinstance(device, FlowController)
        return device

    def _expect_gas(self) -> None:
        self._unconfirmed = set(self._names)
        self._stopped.clear()

    async def _shut_one(self, name: str) -> None:
        supervisor = self._acquisition.supervisors[name]
        device = supervisor.device
        assert isinstance(device, FlowController | Shutoff)
        try:
            await supervisor.attempt(device.shut)
        except DeviceError as error:
            # A device that fails its checks on connecting may still take this one command.
            # Another device's instrument must not: it may be the one that gives an animal air.
            if not self._acquisition.identities.swap(name):
                with suppress(DeviceError):
                    await device.shut()
            if not self._has_complained:
                message = (
                    f"cannot confirm that the gas is shut ({error}); close the cylinder by hand"
                )
                self._acquisition.report(name, EventKind.GAS, message)
            self._has_complained = True
            return
        self._unconfirmed.discard(name)
        self._stopped.set()
        if self.is_shut:
            remove_note(self._site)
        if self.is_shut and self._has_complained:
            self._has_complained = False
            self._acquisition.report(name, EventKind.GAS, "the gas is shut")
