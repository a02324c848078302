"""Every figure of an animal's day, as far as what was measured allows. Amounts are of 24 hours."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

from calc.animals import metabolism, milk
from calc.quantities.estimate import Estimate
from calc.quantities.gases import GASES, OXYGEN
from calc.quantities.notes import Note
from daq.results.animals.figure import Figure, Named, derived
from daq.results.animals.intake import has_a_ration, intake
from daq.results.animals.ration import Weighings
from daq.results.sources.chamber.day import ChamberDay
from daq.site.model import Site
from daq.site.studies import Animals
from daq.store.journal import Trial

_NONE = Figure(Estimate(0.0))


def quantities(site: Site, trial: Trial, day: ChamberDay, sheet: Weighings) -> Named:
    grams, litres, air_changes = {}, {}, None
    for gas in site.gases(day.settings):
        rates = day.whole(gas)
        found = Figure(rates.g_per_h[0], rates.average.coverage[0], Note(int(rates.notes[0])))
        name, sign = (f"{gas} uptake", -1) if gas == OXYGEN.name else (gas, 1)
        grams[gas] = found * (24 * sign)
        litres[gas] = derived(metabolism.litres_at_stp(GASES[gas], grams[gas].estimate), found)
        yield (name, "g/d"), grams[gas]
        yield (name, "L/d"), litres[gas]
        air_changes = air_changes or Figure(day.air_changes(gas, rates)[0], found.coverage)
    eaten = intake(site, trial, day, sheet)
    animal = _Animal(site.animals, sheet, grams.get("CH4"), litres, eaten, has_a_ration(day))
    yield from animal.of_feed()
    yield from animal.of_breath()
    if air_changes and math.isfinite(air_changes.estimate.value):
        yield ("air changes", "1/h"), air_changes
    yield from animal.of_its_gases_and_mass()
    if animal.is_a_whole_day:
        yield from animal.of_milk()
        yield from animal.of_energy()
        yield from animal.of_nitrogen()


@dataclass(frozen=True)
class _Animal:
    settings: Animals
    sheet: Weighings
    methane_g: Figure | None
    litres: Mapping[str, Figure]
    intake_kg: Figure | None
    is_a_whole_day: bool

    def of_feed(self) -> Named:
        if eaten := self.intake_kg:
            yield ("intake", "kg DM/d"), eaten
            if methane := self.methane_g:
                per_kg = (methane / eaten).judged(*metabolism.CREDIBLE_YIELD_G_PER_KG)
                yield ("CH4 yield", "g/kg DM"), per_kg
                ym = self._methane_mj / (eaten * self._feed_mj_per_kg) * 100
                yield ("Ym", "%"), ym.judged(*metabolism.CREDIBLE_YM_PERCENT)

    def of_breath(self) -> Named:
        if self._rq and self._heat_mj:
            yield ("RQ", "1"), self._rq
            yield ("heat production", "MJ/d"), self._heat_mj

    def of_its_gases_and_mass(self) -> Named:
        if (methane := self.litres.get("CH4")) and (co2 := self.litres.get("CO2")):
            yield ("CH4 to CO2", "L/L"), methane / co2
        if self.methane_g and (mass := self.sheet.figure("mass_kg", self.settings.mass_accuracy)):
            yield ("mass", "kg"), mass
            metabolic = derived(mass.estimate**0.75, mass)
            yield ("CH4 per metabolic mass", "g/kg^0.75"), self.methane_g / metabolic

    def of_milk(self) -> Named:
        if not (milk_kg := self._milk_kg):
            return
        kinds = {"milk": milk_kg}
        if contents := self._contents:
            formulas = {"ECM": milk.ECM[self.settings.ecm], "FPCM": milk.FPCM[self.settings.fpcm]}
            for name, formula in formulas.items():
                factor = derived(formula.factor(*contents[0]), *contents[1])
                kinds[name] = replace(milk_kg * factor, formula=formula.source)
        yield from (((name, "kg/d"), kg) for name, kg in kinds.items())
        for name in ("fat", "protein", "lactose"):
            if share := self._analysed(name):
                yield (f"milk {name}", "%"), share * 100
        for name, kg in kinds.items():
            if self.methane_g and kg.estimate.value:
                yield (f"CH4 per {name}", "g/kg"), self.methane_g / kg

    def of_energy(self) -> Named:
        """From gross to retained, for as long as each next loss is known."""
        if not (self.intake_kg and (faeces := self._excreted("faecal_energy_mj"))):
            return
        left = self.intake_kg * self._feed_mj_per_kg
        yield ("gross energy", "MJ/d"), left
        yield ("faecal energy", "MJ/d"), faeces
        yield ("digestible energy", "MJ/d"), (left := (left - faeces).judged(0, math.inf))
        if not (self.methane_g and (urine := self._excreted("urinary_energy_mj"))):
            return
        yield ("urinary energy", "MJ/d"), urine
        yield ("CH4 energy", "MJ/d"), self._methane_mj
        yield ("metabolisable energy", "MJ/d"), (left := left - urine - self._methane_mj)
        if self._milk_kg and (contents := self._contents):
            in_milk = self._milk_kg * derived(milk.energy_mj_per_kg(*contents[0]), *contents[1])
            yield ("milk energy", "MJ/d"), in_milk
            left -= in_milk
        elif self._is_in_milk:
            return
        if self._heat_mj:
            yield ("retained energy", "MJ/d"), left - self._heat_mj

    def of_nitrogen(self) -> Named:
        faeces, urine = map(self._excreted, ("faecal_nitrogen_g", "urinary_nitrogen_g"))
        if not faeces:
            return
        yield ("faecal N", "g/d"), faeces
        if urine:
            yield ("urinary N", "g/d"), urine
        if not (self.intake_kg and (in_feed := self._analysed("crude_protein"))):
            return
        left = self.intake_kg * in_feed * (1000 / milk.PROTEIN_PER_NITROGEN_IN_FEED)
        yield ("N intake", "g/d"), left
        if self._milk_kg and (protein := self._analysed("protein")):
            in_milk = self._milk_kg * protein * (1000 / milk.PROTEIN_PER_NITROGEN_IN_MILK)
            yield ("milk N", "g/d"), in_milk
            left -= in_milk
        elif self._is_in_milk:
            return
        if urine:
            yield ("retained N", "g/d"), left - faeces - urine

    @property
    def _is_in_milk(self) -> bool:
        """Then a balance without its milk would count that as retained."""
        return self.sheet.is_milked and self.sheet.values.get("milk_kg") != 0

    @cached_property
    def _milk_kg(self) -> Figure | None:
        return self.sheet.figure("milk_kg", self.settings.milk_accuracy)

    @cached_property
    def _contents(self) -> tuple[tuple[Estimate, Estimate, Estimate | None], list[Figure]] | None:
        """Of milk, in %: as a formula takes them, and as figures."""
        fat, protein, lactose = map(self._analysed, ("fat", "protein", "lactose"))
        if not (fat and protein):
            return None
        percent = (
            fat.estimate * 100,
            protein.estimate * 100,
            lactose.estimate * 100 if lactose else None,
        )
        return percent, list(filter(None, (fat, protein, lactose)))

    @property
    def _feed_mj_per_kg(self) -> Figure:
        usual = Estimate(metabolism.USUAL_GROSS_ENERGY_MJ_PER_KG)
        if not (found := self._analysed("gross_energy_mj_per_kg")):
            return Figure(usual, notes=Note.GROSS_ENERGY_ASSUMED)
        return replace(found, notes=found.notes & ~Note.ACCURACY_UNSTATED)

    @property
    def _methane_mj(self) -> Figure:
        return (self.methane_g or _NONE) * (self.settings.methane_j_per_kg / 1e9)

    @cached_property
    def _rq(self) -> Figure | None:
        oxygen, co2 = self.litres.get(OXYGEN.name), self.litres.get("CO2")
        return (co2 / oxygen).judged(*metabolism.CREDIBLE_RQ) if oxygen and co2 else None

    @cached_property
    def _heat_mj(self) -> Figure | None:
        if not self._rq:
            return None
        gases = [self.litres.get(gas, _NONE) for gas in (OXYGEN.name, "CO2", "CH4")]
        urine = self._excreted("urinary_nitrogen_g")
        oxygen, co2, methane, nitrogen = (each.estimate for each in (*gases, urine or _NONE))
        heat = derived(
            metabolism.heat_production_mj(oxygen, co2, methane, nitrogen), self._rq, *gases
        )
        return heat.noted(Note.NO_URINARY_NITROGEN * (urine is None))

    def _analysed(self, field: str) -> Figure | None:
        return self.sheet.figure(field, self.settings.analysis_accuracy)

    def _excreted(self, field: str) -> Figure | None:
        return self.sheet.figure(field, self.settings.excreta_accuracy)
