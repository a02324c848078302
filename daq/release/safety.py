"""When gas may be released into a chamber, and when it must stop. This is no life-safety system."""

import math
from dataclasses import dataclass

from calc.quantities.gases import GASES
from calc.quantities.units import Kind, require_unit
from daq.acquire.acquisition import Acquisition
from daq.errors import UserError
from daq.release.gas_line import GasLine
from daq.site import channels
from daq.site.chambers import Chamber, Release
from daq.site.model import Site
from drivers.readings import Flag

HIGHEST_PPM = 5000  # a tenth of the least methane that can burn
_LEAST_AIR_CHANGES_PER_H = 0.5
_LEAST_SHARE_OF_VENTILATION = 0.5
_AIMED_PPM = {"CO2": 2000}
_USUALLY_AIMED_PPM = 500
_CARRIERS = ("N2", "AIR")  # a controller may be set for the main part of a mixture
_ANIMALS_CO2_PPM = 150
_FAULT_PATIENCE_S = 20.0
_FLOW_SETTLES_S = 60.0


class UnsafeError(UserError):
    """A release may not start, or go on."""


@dataclass(frozen=True)
class Plan:
    chamber: Chamber
    release: Release
    m3_per_s: float
    ventilation_m3_per_s: float


class Safety:
    def __init__(self, site: Site, acquisition: Acquisition, gas_line: GasLine) -> None:
        self._site = site
        self._acquisition = acquisition
        self._present = acquisition.present
        self._gas_line = gas_line

    def plan(self, name: str, release: Release) -> Plan:
        """Raises UserError unless the release is safe, as far as the instruments can tell."""
        chamber, controller = self._site.chamber(name), self._gas_line.settings
        if controller is None:
            raise UserError("the site file has no recovery.controller; or use `recovery add`")
        if release.gas not in self._site.gases(chamber):
            raise UserError(f"{name} does not measure {release.gas}")
        metered = controller.gas.upper()
        is_carrier = metered in _CARRIERS and release.purity < 0.5
        if metered != release.gas and metered in (*GASES, *_CARRIERS) and not is_carrier:
            raise UnsafeError(
                f"the controller is set up for {controller.gas}, and not {release.gas}"
            )
        if not all(device in self._acquisition.supervisors for device in self._analysers(chamber)):
            raise UserError(f"{name} is measured from files; use `recovery add`")
        if not chamber.inlets:
            raise UnsafeError(f"the inlet of {name} is not measured, so an animal may go unseen")
        volume_m3 = chamber.volume_m3(self._site.local(self._acquisition.clock.now_s()))
        if volume_m3 is None:
            raise UnsafeError(f"{name} has no volume, so the concentration cannot be foreseen")
        if not isinstance(chamber.flow, str) or not self._site.measured_channels(chamber.flow):
            raise UnsafeError(f"the flow of {name} is not measured, so its loss would go unseen")
        ventilation = self._present.fresh_si(chamber.flow, channels.FLOW)
        if not ventilation * 3600 / volume_m3 >= _LEAST_AIR_CHANGES_PER_H:
            raise UnsafeError(f"{name} has no ventilation: {_describe_flow(ventilation)}")

        # The level at which it settles; or, if the fan fails unseen, all of it in still air.
        diluted_in = min(ventilation, volume_m3 / release.release_s) / release.purity
        unit = require_unit(controller.unit, Kind.VOLUME_FLOW)
        full_scale = unit.to_si(controller.full_scale or 0.0)
        aimed = (
            _AIMED_PPM.get(release.gas, _USUALLY_AIMED_PPM) * 1e-6 * ventilation / release.purity
        )
        m3_per_s = release.rate_m3_per_s or min(
            aimed, HIGHEST_PPM * 0.5e-6 * diluted_in, full_scale
        )
        if (worst_ppm := 1e6 * m3_per_s / diluted_in) > HIGHEST_PPM:
            most = unit.from_si(m3_per_s * HIGHEST_PPM / worst_ppm)
            raise UnsafeError(
                f"{name} could reach {worst_ppm:.0f} ppm, and the limit is {HIGHEST_PPM}; "
                f"release less than {most:.3g} {controller.unit}"
            )
        if m3_per_s > full_scale * (1 + 1e-9):
            raise UserError(
                f"the controller gives at most {controller.full_scale:g} {controller.unit}"
            )
        plan = Plan(chamber, release, m3_per_s, ventilation)
        self.check(plan, patience_s=0)
        return plan

    def check(self, plan: Plan, patience_s: float = _FAULT_PATIENCE_S) -> None:
        """Raises UnsafeError if the test must not go on."""
        chamber = plan.chamber
        ventilation = self._present.fresh_si(str(chamber.flow), channels.FLOW)
        if not ventilation >= _LEAST_SHARE_OF_VENTILATION * plan.ventilation_m3_per_s:
            raise UnsafeError(f"the ventilation was lost: {_describe_flow(ventilation)}")
        if chamber.door and abs(self._present.si(chamber.door, channels.SWITCH)) > 0:
            raise UnsafeError("the door is open")
        flow_channels = [
            *self._site.measured_channels(str(chamber.flow)),
            self._gas_line.flow_channel,
        ]
        for device in [
            *self._analysers(chamber),
            *(name.partition(".")[0] for name in flow_channels),
        ]:
            supervisor = self._acquisition.supervisors.get(device)
            if supervisor is None or supervisor.unwell_for_s() > patience_s:
                raise UnsafeError(f"{device} does not answer")

    def check_release(self, plan: Plan, elapsed_s: float) -> None:
        channel = self._gas_line.flow_channel
        sample, m3_per_s = self._present.sample(channel), self._present.si(channel, channels.FLOW)
        if sample and Flag.PRESSURE_LIMIT in sample.flags:
            raise UnsafeError("the controller's pressure limit has tripped")
        if m3_per_s > 1.5 * plan.m3_per_s:
            raise UnsafeError("the controller gives far more than it was asked for")
        if elapsed_s > _FLOW_SETTLES_S and not m3_per_s > 0.5 * plan.m3_per_s:
            raise UnsafeError("the controller measures too little gas; is the cylinder open?")

    def check_level(self, plan: Plan, ppm: float) -> None:
        if ppm > HIGHEST_PPM:
            raise UnsafeError(f"{plan.release.gas} has passed {HIGHEST_PPM} ppm")

    def check_empty(self, inlet_ppm: dict[str, float], outlet_ppm: dict[str, float]) -> None:
        """An animal that nobody recorded still breathes."""
        excess_ppm = outlet_ppm.get("CO2", math.nan) - inlet_ppm.get("CO2", math.nan)
        if excess_ppm > _ANIMALS_CO2_PPM:
            raise UnsafeError(
                f"CO2 is {excess_ppm:.0f} ppm above the inlet; an animal may be inside"
            )

    def _analysers(self, chamber: Chamber) -> list[str]:
        return [self._site.places[name].device for name in (*chamber.inlets, chamber.outlet)]


def _describe_flow(m3_per_s: float) -> str:
    return "no fresh reading" if math.isnan(m3_per_s) else f"it reads {3600 * m3_per_s:.3g} m3/h"
