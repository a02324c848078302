"""Recovery tests that were done by hand, and putting any test in force or out of it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from calc.balances.fuels import FUELS
from calc.balances.recovery import mass_fraction
from calc.quantities.accuracy import Spread
from calc.quantities.gases import GASES, STANDARD_PRESSURE_PA, molar_density_mol_per_m3
from calc.quantities.units import Kind, Unit, require_unit, split_quantity
from daq.errors import InputError, UserError
from daq.journal.rules import require_gases
from daq.journal.typed import parsed, period_of, unix_s
from daq.results.sources.chamber.recovery import Recoveries
from daq.site.channels import RELEASE, parse_reference_k, parse_spread
from daq.site.inputs import check_gas, parse_positive, parse_share
from daq.site.instruments import UNDESCRIBED
from daq.site.model import Site
from daq.store.database import Database
from daq.store.journal import Acceptance, Entry, RecoveryTest, save
from daq.store.snapshot import snapshot
from drivers.settings import suggest


@dataclass(frozen=True)
class HandTestForm:
    """As it was typed."""

    chamber: str
    start: str
    release_end: str | None
    end: str
    point: str
    released: str | None
    gas: str | None
    purity: str | None
    reference: str | None
    accuracy: str | None
    fuel: str | None = None
    burnt: str | None = None

    def new(self, site: Site) -> list[RecoveryTest]:
        """A burn is a test of CO2 and one of O2, as far as the chamber measures them."""
        period, release_end_s = (
            period_of(site, self.start, self.end),
            unix_s(site, self.release_end),
        )
        if release_end_s and not period.start_s < release_end_s <= period.end_s:
            raise UserError("--release-end must lie between --from and --to")
        if bool(self.fuel) != bool(self.burnt) or bool(self.fuel) == bool(self.released):
            raise UserError("give either --released, or else --fuel and --burnt")
        test = RecoveryTest(
            source=self.chamber,
            start_s=period.start_s,
            end_s=period.end_s,
            gas=parsed("gas", check_gas, self.gas) or site.recovery.gas,
            point=self.point,
            release_start_s=period.start_s,
            release_end_s=release_end_s,
            washout_end_s=period.end_s,
        )
        if self.fuel:
            return self._of_a_burn(site, test, self.fuel.lower())
        if self.released and site.channel(self.released):
            return [self._logged(site, test, self.released)]
        released_g, tolerance_g = self._grams(test.gas)
        return [test.changed(released_g=released_g, released_tolerance_g=tolerance_g)]

    def _of_a_burn(self, site: Site, test: RecoveryTest, fuel: str) -> list[RecoveryTest]:
        if fuel not in FUELS:
            raise InputError("fuel", f'"{fuel}" is not known; {suggest(fuel, FUELS)}')
        if self.gas or self.reference:
            raise UserError("a burn takes no --gas or --reference")
        burnt_g = 1000 * (parsed("burnt", partial(parse_positive, Kind.MASS), self.burnt) or 0)
        spread = parsed("accuracy", lambda text: parse_spread(text, "g"), self.accuracy) or Spread()
        amounts_g = np.array([burnt_g, spread.relative * burnt_g + spread.absolute])
        amounts_g *= parsed("purity", parse_share, self.purity) or 1.0
        gases = [g for g in FUELS[fuel].mol_per_mol if g in site.gases(site.chamber(self.chamber))]
        tests = []
        for gas in gases or ["CO2"]:
            released_g, tolerance_g = (FUELS[fuel].g_per_g(gas) * amounts_g).tolist()
            tests.append(
                test.changed(
                    gas=gas, fuel=fuel, released_g=released_g, released_tolerance_g=tolerance_g
                )
            )
        return tests

    def _logged(self, site: Site, test: RecoveryTest, channel: str) -> RecoveryTest:
        if self.reference or self.accuracy:
            raise UserError(f"the reference and the accuracy of {channel} go in the site file")
        settings = site.channel(channel) or UNDESCRIBED
        unit = settings.unit and parsed(
            "released", lambda t: require_unit(t, *RELEASE.kinds), settings.unit
        )
        if isinstance(unit, Unit) and unit.kind is Kind.VOLUME_FLOW and not settings.reference:
            raise UserError(f"{channel} needs a reference in the site file, to give an amount")
        purity = parsed("purity", parse_share, self.purity) or 1.0
        return test.changed(released_channel=channel, purity=purity)

    def _grams(self, gas: str) -> tuple[float, float]:
        """Of the gas itself, and the ± limit of that."""
        number, label = split_quantity(self.released or "") or (0.0, None)
        if label is None:
            raise InputError("released", f'"{self.released}" is neither like "6 g" nor a channel')
        unit = parsed("released", lambda t: require_unit(t, Kind.MASS, Kind.VOLUME), label)
        assert unit is not None
        if number <= 0:
            raise UserError("--released: must be more than zero")
        purity = parsed("purity", parse_share, self.purity) or 1.0
        g_per_si = 1000 * mass_fraction(GASES[gas], purity)
        if unit.kind is Kind.VOLUME:
            if (reference_k := parsed("reference", parse_reference_k, self.reference)) is None:
                raise UserError('a volume needs the temperature it refers to: --reference "0 degC"')
            mol_per_m3 = molar_density_mol_per_m3(reference_k, STANDARD_PRESSURE_PA)
            g_per_si = purity * mol_per_m3 * GASES[gas].molar_mass_g
        spread = parsed("accuracy", lambda text: parse_spread(text, label), self.accuracy)
        tolerance = spread.relative * number + spread.absolute if spread else 0.0
        return unit.to_si(number) * g_per_si, unit.to_si(tolerance) * g_per_si


def accept(
    site: Site,
    database: Database,
    numbers: Sequence[int],
    gases: Sequence[str],
    from_s: float | None,
    *,
    is_running: bool = False,
) -> Acceptance:
    """By default for the gas that was released, from the start of the first of the tests."""
    with snapshot(database) as data:
        recoveries = Recoveries(site, data)
        for number in numbers:
            if number not in recoveries.tests:
                raise UserError(f"there is no test {number}; see `barndaq recovery list`")
            if not (outcome := recoveries.outcome(recoveries.tests[number])).may_be_applied:
                raise UserError(f"test {number} is never applied ({outcome}); mend the chamber")
    tests = [recoveries.tests[number] for number in dict.fromkeys(numbers)]
    if len({(test.source, test.gas) for test in tests}) != 1:
        raise UserError("tests that are accepted together must be of one chamber and one gas")
    if is_running and len({test.start_s for test in tests}) < 2:
        raise UserError("--between needs a test before and a test after")
    require_gases(site, tests[0].source, gases)
    acceptance = Acceptance(
        source=tests[0].source,
        start_s=from_s or min(test.start_s for test in tests),
        tests=tuple(test.number for test in tests),
        gases=tuple(gases or [tests[0].gas]),
        is_running=is_running,
    )
    return save(database, acceptance)


def withdraw(database: Database, number: int) -> bool:
    """Its factor, or else the test itself. Returns whether it was its factor."""
    with snapshot(database) as data:
        test = data.entry(RecoveryTest, number)
        accepted = [each for each in data.entries(Acceptance) if number in each.tests]
        burn = [each for each in data.entries(RecoveryTest) if each.is_of_one_burn_with(test)]
    if test.flow_channel and not accepted:
        raise UserError(f"test {number} is not in force, and stays listed since it released gas")
    entries: Sequence[Entry] = accepted or burn or [test]
    for each in entries:
        save(database, each.changed(withdrawn=True))
    return bool(accepted)
