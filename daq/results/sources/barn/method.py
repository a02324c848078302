"""How a barn's results are worked out."""

from collections.abc import Iterator

from calc.quantities.notes import Note
from daq.results.sources.method import OF_CLIMATE, Method, air_of
from daq.results.sources.sentences import on_outages, on_the_balance, on_the_climate, on_the_flow
from daq.site.barns import Barn, Fan
from daq.site.enclosure import OF_ANALYSERS, Correction
from daq.site.tracers import Release

FAN_CURVES = "fan curves"  # one sensor: they are all measured with the same instrument
_TERMS = {"linear": "a linear", "cubic": "a cubic", "none": "no"}


class BarnMethod(Method[Barn]):
    title = "Barn"
    corrections = (*OF_CLIMATE, Correction.INTERPOLATION, *OF_ANALYSERS)

    def standing_notes(self, gas: str) -> Note:
        is_modelled = bool(self.settings.co2_balance) and gas == "CO2"
        return super().standing_notes(gas) | Note.MODELLED * is_modelled

    def without_accuracy(self, gas: str) -> list[str]:
        unstated = super().without_accuracy(gas)
        if (by := self.settings.traced_by) and by.accuracy is None:
            meter = by.release if isinstance(by, Release) else None
            if not (isinstance(meter, str) and self._has_accuracy(meter)):
                unstated.append(f"the release of {by.gas}")
        return unstated + [FAN_CURVES] * any(
            f.accuracy is None for f in self.settings.fans.values()
        )

    def for_a_paper(self, *, is_test: bool) -> Iterator[str]:
        barn = self.settings
        yield on_the_balance(self)
        if balance := barn.co2_balance:
            yield (
                "Ventilation was worked out from the CO2 balance "
                f"(CIGR 2002; {balance.species.replace('_', ' ')}), "
                f"with {balance.m3_per_h_per_kw:g} m³/h of CO2 per kW of heat, "
                f"{_TERMS[balance.temperature_term]} term for the temperature, "
                f"{'and a' if balance.activity else 'and no'} daily rhythm of activity."
            )
            if balance.preset:
                yield "Values that were not given were those of the VERA housing protocol."
        elif barn.tracer:
            yield f"Ventilation was worked out from a known release of {barn.tracer.gas}."
        elif barn.fans and not barn.static_pressure:
            yield "Ventilation was the sum of the stated flows of the fans that ran."
        elif barn.fans:
            yield "Ventilation was worked out from the fans' curves and the static pressure."
        else:
            yield on_the_flow(barn, "exhaust")
        if by := barn.traced_by:
            yield f"Times when {by.gas} was too near its background were left out of the means."
        yield from on_the_climate(self)
        yield from on_outages(barn)

    def _principle(self, gases: str) -> Iterator[str]:
        yield from super()._principle(gases)
        if self.settings.co2_balance:
            yield "The flow follows from the CO2 of its animals, so it needs their number and mass."
        elif tracer := self.settings.tracer:
            yield f"The flow follows from the {tracer.gas} that is released."

    def _stream(self, flow: object, exhausts: list[str]) -> str:
        if isinstance(flow, Fan):
            return f"The fans give the flow of the air that is sampled at {air_of(exhausts)}."
        return super()._stream(flow, exhausts)
