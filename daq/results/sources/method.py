"""How a source's results are worked out, as far as the site file alone tells."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar, Generic, TypeVar

from calc.quantities.gases import OXYGEN, WATER
from calc.quantities.notes import Note
from calc.signals.series import ALWAYS_BRIDGED_S, NEVER_BRIDGED_S, STEPS_BRIDGED
from daq.site.enclosure import ASSUMED_PRESSURE, ASSUMED_TEMPERATURE, Correction, Ventilated
from daq.site.in_words import duration
from daq.site.inputs import Constant
from daq.site.instruments import UNDESCRIBED, Instruments, Source

Settings = TypeVar("Settings", bound=Source)
OF_CLIMATE = (Correction.TEMPERATURE, Correction.PRESSURE, Correction.HUMIDITY)


@dataclass(frozen=True)
class Method(ABC, Generic[Settings]):
    site: Instruments
    settings: Settings

    title: ClassVar[str]
    corrections: ClassVar[tuple[Correction, ...]]
    """Those that its kind has."""

    def uses(self, correction: Correction) -> bool:
        return correction in self.corrections and correction not in self.settings.without

    def standing_notes(self, gas: str) -> Note:
        """Those of every result."""
        notes = Note(0)
        for correction in self.settings.without.intersection(self.corrections):
            notes |= Note[f"{correction.name}_OFF"]
        notes |= Note.INLET_ASSUMED * bool(self.settings.constant_inlet)
        notes |= Note.WET_BASIS_ASSUMED * bool(self.without_basis(gas))
        return notes | Note.ACCURACY_UNSTATED * bool(self.without_accuracy(gas))

    def gas_channels(self, gas: str) -> list[str]:
        site, names = self.site, (*self.settings.inlets, *self.settings.exhausts)
        return list(dict.fromkeys(site.gas_channels(site.places[n].device)[gas] for n in names))

    def without_basis(self, gas: str) -> list[str]:
        """The gas's channels that do not say whether they are wet or dry."""
        described = {name: self.site.channel(name) for name in self.gas_channels(gas)}
        return [name for name, channel in described.items() if channel and not channel.basis]

    def without_accuracy(self, gas: str) -> list[str]:
        """The concentrations and flows, which dominate the uncertainty, that state no accuracy."""
        unstated = [name for name in self.gas_channels(gas) if not self._has_accuracy(name)]
        for flow, _ in self.settings.streams():
            if isinstance(flow, Constant):
                unstated.append("the constant flow")
            elif isinstance(flow, str):
                parts = flow, *self.site.measured_channels(flow)
                unstated += [flow] * (not any(map(self._has_accuracy, parts)))
        return unstated

    def oxygen_needs(self) -> str | None:
        """What the site file must add before the source has any figure for oxygen."""
        site, source = self.site, self.settings
        is_air_dry = isinstance(source.humidity, Constant) and not source.humidity.si
        if (
            OXYGEN.name not in site.gases(source)
            or is_air_dry
            or Correction.HUMIDITY in source.without
        ):
            return None
        if unstated := self.without_basis(OXYGEN.name):
            return f'the basis of {", ".join(unstated)}, "wet" or "dry"'
        for name in (*source.inlets, *source.exhausts):
            measured = site.gas_channels(site.places[name].device)
            oxygen = site.channel(measured[OXYGEN.name])
            has_water = WATER.name in measured or (name in source.exhausts and source.humidity)
            if oxygen and oxygen.basis == "wet" and not has_water:
                return f'an H2O channel at "{name}", or a dried sample with basis = "dry"'
        return None

    def assumptions(self) -> Iterator[str]:
        """In plain words."""
        site, source = self.site, self.settings
        gases = site.gases(source)
        yield from self._principle(", ".join(gases))
        yield from dict.fromkeys(self._stream(*stream) for stream in source.streams())
        if source.temperature is None:
            yield f"Assumes {ASSUMED_TEMPERATURE}, since it has no temperature."
        if source.pressure is None:
            yield f"Assumes {ASSUMED_PRESSURE}, since it has no pressure."
        places = site.places
        measured = (
            site.gas_channels(places[name].device) for name in (*source.inlets, *source.exhausts)
        )
        if partly := {gas for each in measured for gas in each} - {*gases, WATER.name}:
            yield f"No result for {', '.join(sorted(partly))}: the inlet or an exhaust lacks it."
        if source.humidity is None and any(
            WATER.name not in site.gas_channels(places[name].device) for name in source.exhausts
        ):
            yield "Assumes dry air, since it has neither a humidity nor an H2O channel."
        if names := dict.fromkeys(n for gas in gases for n in self.without_basis(gas)):
            yield f"Assumes a wet basis for {', '.join(names)}."
        if names := dict.fromkeys(n for gas in gases for n in self.without_accuracy(gas)):
            yield f"The uncertainty leaves out what has no stated accuracy: {', '.join(names)}."
        yield from self._particulars()
        for name in dict.fromkeys(n for gas in gases for n in self.gas_channels(gas)):
            if (disturbers := site.disturbers(name)) and self.uses(Correction.INTERFERENCE):
                how = "fitted to the standards" if None in disturbers.values() else "given"
                yield f"Takes off the response of {name} to {', '.join(disturbers)}, as {how}."
        if isinstance(source, Ventilated) and source.gaps == "profile":
            yield "Fills an outage from the same hours of other days."
        if source.without:
            yield f"Switched off: {', '.join(sorted(source.without))}."
        if source.max_gap_s:
            yield (
                f"Bridges spans of up to {duration(source.max_gap_s)}. An outage among them is "
                "flagged, and is not coverage."
            )
        else:
            yield (
                f"Bridges spans of up to {STEPS_BRIDGED} times a channel's usual step (at least "
                f"{duration(ALWAYS_BRIDGED_S)}, at most {duration(NEVER_BRIDGED_S)})."
            )

    @abstractmethod
    def for_a_paper(self, *, is_test: bool) -> Iterator[str]:
        """The sentences of a methods section that follow "For barn A, "."""

    def _principle(self, gases: str) -> Iterator[str]:
        source = self.settings
        yield f"{gases} at {', '.join(source.exhausts)}, less {background_of(source)}."

    def _particulars(self) -> Iterator[str]:
        return iter(())

    def _stream(self, flow: object, exhausts: list[str]) -> str:
        channel = (self.site.channel(flow) if isinstance(flow, str) else None) or UNDESCRIBED
        reference = channel.reference
        volume = "the actual volume"
        if reference:
            volume = f"a volume at {reference if isinstance(reference, str) else 'its reference'}"
        meter = flow if isinstance(flow, str) else "A constant flow"
        return f"{meter} carries {air_of(exhausts)}, as {volume}."

    def _has_accuracy(self, name: str) -> bool:
        device, site = name.partition(".")[0], self.site
        is_certified = self.uses(Correction.CALIBRATION) and any(
            standard.accuracy and site.gas_channels(device)[gas] == name and level.latest
            for standard in site.standards(device).values()
            for gas, level in standard.holds.items()
        )
        return is_certified or bool((site.channel(name) or UNDESCRIBED).accuracy)


def background_of(source: Source) -> str:
    if levels := source.constant_inlet.items():
        return f"a constant {', '.join(f'{1e6 * x:g} ppm of {gas}' for gas, x in levels)}"
    if isinstance(source, Ventilated) and len(source.inlets) > 1:
        return f"the {source.background} of {', '.join(source.inlets)}"
    return f"that at {source.inlets[0]}"


def air_of(exhausts: list[str]) -> str:
    return exhausts[0] if len(exhausts) == 1 else f"the mean of {', '.join(exhausts)}"
