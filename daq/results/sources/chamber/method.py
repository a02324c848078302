"""How a chamber's results are worked out, and its mass balance."""

from collections.abc import Iterator

from calc.balances import chamber
from calc.balances.balance import Air, Climate
from calc.quantities.gases import GASES, OXYGEN
from calc.quantities.notes import Note
from calc.signals.signal import Signal, Span
from daq.results.inputs.places import Signals, Way
from daq.results.sources.air import Surroundings
from daq.results.sources.method import Method
from daq.results.sources.sentences import on_outages, on_the_balance, on_the_climate, on_the_flow
from daq.site.chambers import Chamber
from daq.site.enclosure import Correction
from daq.site.in_words import duration

_FILLS = {"neighbours": "the rates on either side", "mean": "the period's mean"}


class ChamberMethod(Method[Chamber]):
    title = "Chamber"
    corrections = tuple(each for each in Correction if each is not Correction.DRAW)

    @property
    def has_storage(self) -> bool:
        return self.settings.volumes_m3 is not None and self.uses(Correction.STORAGE)

    @property
    def has_nitrogen_balance(self) -> bool:
        """Half a balance is worse than none: the oxygen taken nearly cancels the CO2 given."""
        is_measured = {OXYGEN.name, "CO2"} <= set(self.site.gases(self.settings))
        return is_measured and self.uses(Correction.NITROGEN) and not self.oxygen_needs()

    def standing_notes(self, gas: str) -> Note:
        return super().standing_notes(gas) | Note.STORAGE_OFF * (not self.has_storage)

    def balance(
        self,
        signals: Signals,
        gas: str,
        volume_m3: Signal | None,
        left_out: tuple[Span, ...] = (),
        *,
        is_dwelt_on: bool = False,
    ) -> chamber.Chamber:
        """In a recovery test, the analyser dwells on it, and every settled reading counts."""
        settings, around = self.settings, Surroundings(self.site, self.settings, signals)
        way = Way.DWELT if is_dwelt_on else Way.SLOPED if volume_m3 else Way.USUAL
        background = Way.DWELT_MEANS if is_dwelt_on else around.background

        def ends(name: str) -> tuple[Air, Air]:
            return (
                around.inlet(settings, name, background),
                around.air(settings.outlet, name, way, left_out),
            )

        at_meter = around.climate(settings.meter_temperature, settings.meter_pressure)
        humidity = around.humidity(settings.meter_humidity)
        meter = chamber.Meter(
            around.flow(settings.flow),
            Climate(at_meter.temperature_k, at_meter.pressure_pa, humidity),
            around.reference_k(settings.flow),
            settings.meter == "inlet",
        )
        gases = self.site.gases(settings) if self.has_nitrogen_balance else []
        exchanged = [ends(name) for name in (OXYGEN.name, "CO2", "CH4") if name in gases]
        inlet, outlet = ends(gas)
        return chamber.Chamber(
            GASES[gas], inlet, around.climate(), outlet, meter, volume_m3, exchanged
        )

    def for_a_paper(self, *, is_test: bool) -> Iterator[str]:
        settings, volumes_m3 = self.settings, self.settings.volumes_m3
        yield on_the_balance(self)
        yield on_the_flow(settings, settings.meter)
        yield from on_the_climate(self)
        if volumes_m3 and (is_test or self.has_storage):
            size = ", and later ".join(f"{each:g} m³" for each in volumes_m3.values)
            yield f"The change in the gas held in the chamber's {size} was added."
        else:
            yield "The chamber was taken to be at steady state."
        if self.has_nitrogen_balance:
            yield "The flows in and out were related by the nitrogen balance."
        else:
            yield "The dry flows in and out were taken to be equal."
        if is_test:
            return
        if self.uses(Correction.DOORS):
            yield (
                f"Each opening of the door, and the {duration(settings.mixing_s)} after it, "
                f"was left out and filled with {_FILLS[settings.fill]}."
            )
        yield from on_outages(settings)

    def _particulars(self) -> Iterator[str]:
        settings = self.settings
        yield f"The meter is on the {settings.meter}."
        if settings.volumes_m3 is None:
            yield "Has no storage term, since it has no volume: peaks will come late and flat."
        if not self.has_nitrogen_balance:
            yield "Takes the dry flows in and out as equal; a nitrogen balance needs O2 and CO2."
        known = f"from {settings.door} and events" if settings.door else "only from events"
        yield (
            f"Knows of open doors {known}. Leaves each out, with {duration(settings.mixing_s)} "
            f"of mixing, and fills it with {_FILLS[settings.fill]}."
        )
