"""One recovery test, from the first look at the inlet to the last."""

import asyncio
import math
from collections.abc import Awaitable, Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from enum import StrEnum

from daq.acquire.acquisition import Acquisition
from daq.release.gas_line import GasLine
from daq.release.safety import Plan, Safety, UnsafeError
from daq.site.channels import CONCENTRATION
from daq.site.instruments import Place
from daq.site.model import Site
from daq.store.journal import RecoveryTest
from drivers.readings import EventKind

_NEAR_AMBIENT_SHARE_OF_PEAK = 0.02
_CHECK_EVERY_S = 1.0
_FIRST_LOOK_S = 1800.0  # the cycle finishes its visit, and then makes ours
_NEXT_LOOK_S = 300.0


class Phase(StrEnum):
    INLET = "reading the inlet"
    BASELINE = "taking the baseline"
    RELEASE = "releasing"
    WASHOUT = "washing out"
    INLET_AGAIN = "reading the inlet again"
    SHUTTING = "shutting the gas"
    OVER = "over"


@dataclass(frozen=True)
class Equipment:
    site: Site
    acquisition: Acquisition
    gas_line: GasLine
    safety: Safety


class RecoveryRun:
    def __init__(
        self,
        equipment: Equipment,
        plan: Plan,
        test: RecoveryTest,
        save: Callable[[RecoveryTest], Awaitable[RecoveryTest]],
    ) -> None:
        self.plan = plan
        self.test = test
        self.phase = Phase.INLET
        self.excess_ppm: float | None = None
        self.is_armed: bool | None = None
        self._site = equipment.site
        self._acquisition = equipment.acquisition
        self._clock = equipment.acquisition.clock
        self._gas_line = equipment.gas_line
        self._safety = equipment.safety
        self._save = save
        self._phase_started_s = self._clock.monotonic_s()
        self._inlet, self._outlet = (
            self._site.places[name] for name in (plan.chamber.inlets[0], plan.chamber.outlet)
        )
        self._inlet_ppm: dict[str, float] = {}
        self._peak_ppm = 0.0

    @property
    def elapsed_s(self) -> float:
        """In the present phase."""
        return self._clock.monotonic_s() - self._phase_started_s

    async def conduct(self) -> None:
        """Leaves the gas to its caller if it raises or is cancelled."""
        release = self.plan.release
        self.enter(Phase.INLET)
        with self._dwelling(self._inlet):
            _, self._inlet_ppm = await self._look(self._inlet, _FIRST_LOOK_S)
        with self._dwelling(self._outlet):
            self.enter(Phase.BASELINE)
            _, outlet_ppm = await self._look(self._outlet, _FIRST_LOOK_S)
            # The controller's last slow poll must be over, or the release's start would be blurred.
            while self.elapsed_s < max(release.baseline_s, self._gas_line.usual_every_s):
                _, outlet_ppm = await self._look(self._outlet)
            self._safety.check_empty(self._inlet_ppm, outlet_ppm)
            await self._release()
            self.enter(Phase.WASHOUT)
            seen_s = await self._follow()
            while self.elapsed_s < release.washout_s and not self._is_near_ambient():
                seen_s = await self._follow()
        self.test = self.test.changed(washout_end_s=seen_s)
        self.enter(Phase.INLET_AGAIN)
        with self._dwelling(self._inlet):
            await self._look(self._inlet, _FIRST_LOOK_S)

    async def guard(self) -> None:
        """Runs beside `conduct`, and ends only by raising."""
        while True:
            self._safety.check(self.plan)
            if self.phase is Phase.RELEASE:
                self._safety.check_release(self.plan, self.elapsed_s)
            await asyncio.sleep(_CHECK_EVERY_S)

    def enter(self, phase: Phase) -> None:
        self.phase, self._phase_started_s = phase, self._clock.monotonic_s()
        if phase is not Phase.OVER:
            self.report(phase.value)

    def report(self, message: str) -> None:
        self._acquisition.report(
            self.test.source, EventKind.RECOVERY, f"test {self.test.number}: {message}"
        )

    async def _release(self) -> None:
        plan = self.plan
        self.is_armed = await self._gas_line.arm(plan.m3_per_s, plan.release.release_s)
        if not self.is_armed:
            self.report("nothing will stop the gas if this computer fails; stay with it")
        # On disk before any gas flows, so that even after a kill it is no animal's.
        self.test = await self._save(self.test.changed(release_start_s=self._clock.now_s()))
        self.enter(Phase.RELEASE)
        await self._gas_line.release(plan.m3_per_s)
        try:
            async with asyncio.timeout(plan.release.release_s - self.elapsed_s):
                while True:
                    await self._follow()
        except TimeoutError:
            await self._gas_line.shut()
        self.test = await self._save(self.test.changed(release_end_s=self._clock.now_s()))

    async def _follow(self) -> float:
        """Takes in the outlet's next reading, and returns when its air left the chamber."""
        seen_s, outlet_ppm = await self._look(self._outlet)
        gas = self.plan.release.gas
        self._safety.check_level(self.plan, outlet_ppm[gas])
        self.excess_ppm = outlet_ppm[gas] - self._inlet_ppm[gas]
        self._peak_ppm = max(self._peak_ppm, self.excess_ppm)
        return seen_s

    def _is_near_ambient(self) -> bool:
        return (self.excess_ppm or 0) <= _NEAR_AMBIENT_SHARE_OF_PEAK * self._peak_ppm

    async def _look(
        self, place: Place, patience_s: float = _NEXT_LOOK_S
    ) -> tuple[float, dict[str, float]]:
        """The next usable reading of a place: its air's time, and each gas in ppm."""
        present, channels = self._acquisition.present, self._site.gas_channels(place.device)
        channel = channels[self.plan.release.gas]
        deadline_s = self._clock.monotonic_s() + patience_s
        before = present.sample(channel)
        while self._clock.monotonic_s() < deadline_s:
            await asyncio.sleep(_CHECK_EVERY_S)
            sample = present.sample(channel)
            if sample is None or sample is before:
                continue
            delay_s = sample.channel.average_s / 2
            if place.cycle:
                if not self._acquisition.cycles[place.cycle].has_settled_reading(
                    place.name, sample
                ):
                    continue
                delay_s += self._site.cycles[place.cycle].delay_of_s(place.name)
            ppm = {gas: 1e6 * present.si(name, CONCENTRATION) for gas, name in channels.items()}
            if math.isfinite(ppm[self.plan.release.gas]):
                return sample.time_s - delay_s, ppm
        raise UnsafeError(f"the analyser gave no reading of {place.name} for {patience_s:g} s")

    @contextmanager
    def _dwelling(self, place: Place) -> Iterator[None]:
        with ExitStack() as stack:
            if place.cycle:
                stack.enter_context(self._acquisition.cycles[place.cycle].holding(place.name))
            yield
