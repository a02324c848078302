"""`recovery add`, `list`, `accept` and `withdraw`."""

from dataclasses import dataclass
from pathlib import Path

from typer import echo

from calc.balances.recovery import mass_fraction
from calc.quantities.gases import GASES, STANDARD_PRESSURE_PA, molar_density_mol_per_m3
from calc.quantities.units import Kind, require_unit, split_quantity
from daq.cli import common
from daq.cli.options import Format
from daq.cli.showing.tables import for_people
from daq.errors import UserError
from daq.journal import rules
from daq.journal.typed import parsed, period_of, unix_s
from daq.results.recovery import Recoveries
from daq.results.recovery_rows import OutcomeRow, SummaryRow, outcome_rows, summary_rows
from daq.site.chambers import check_gas
from daq.site.channels import parse_reference_k, parse_spread
from daq.site.inputs import parse_share
from daq.store.database import Database
from daq.store.journal import Acceptance, RecoveryTest, save
from daq.store.snapshot import snapshot

TESTS_IN_A_TABLE = (
    *("test", "chamber", "gas", "point", "start", "recovery_percent", "u_percent", "verdict"),
    *("area_percent", "plateau_percent", "tau_min", "v_over_q_min", "in_force_for"),
    *("in_force_from", "cause"),
)


@dataclass(frozen=True)
class Amount:
    released: str
    gas: str | None
    purity: str | None
    reference: str | None
    accuracy: str | None

    def grams(self, gas: str) -> tuple[float, float]:
        """Of the gas itself, and the ± limit of that."""
        number, label = split_quantity(self.released) or (0.0, "")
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


def add(
    path: Path,
    simulated: bool,
    chamber: str,
    times: tuple[str, str | None, str],
    amount: Amount,
    point: str,
) -> None:
    site = common.site_at(path, simulated)
    period = period_of(site, times[0], times[2])
    release_end_s = unix_s(site, times[1])
    if release_end_s and not period.start_s < release_end_s <= period.end_s:
        raise UserError("--release-end must lie between --from and --to")
    gas = parsed("gas", check_gas, amount.gas) or site.recovery.gas
    released_g, tolerance_g = amount.grams(gas)
    test = RecoveryTest(
        source=chamber,
        start_s=period.start_s,
        end_s=period.end_s,
        gas=gas,
        point=point,
        release_start_s=period.start_s,
        release_end_s=release_end_s,
        washout_end_s=period.end_s,
        released_g=released_g,
        released_tolerance_g=tolerance_g,
    )
    with Database(site) as database:
        test = rules.record(site, database, test)
        with snapshot(database) as data:
            echo(f"Test {test.number}: {Recoveries(site, data).outcome(test)}")


def list_tests(path: Path, simulated: bool, summary: bool, output: Format) -> None:
    with common.stored(path, simulated) as (site, data):
        recoveries = Recoveries(site, data)
        tests = list(recoveries.tests.values())
        if summary:
            common.print_records(SummaryRow, summary_rows(recoveries, tests), output)
        else:
            common.print_records(
                OutcomeRow, outcome_rows(site, recoveries, tests), output, TESTS_IN_A_TABLE
            )


def accept(
    path: Path, simulated: bool, numbers: list[int], gases: list[str], start: str | None
) -> None:
    site = common.site_at(path, simulated)
    with Database(site) as database:
        accepted = rules.accept(site, database, numbers, gases, unix_s(site, start))
        with snapshot(database) as data:
            factor = Recoveries(site, data).factor(accepted)
    assert factor is not None
    echo(
        f"From {for_people(site.local(accepted.start_s))}, {' and '.join(accepted.gases)} in "
        f"{accepted.source} will be divided by {factor.value:.3f}."
    )


def withdraw(path: Path, simulated: bool, number: int) -> None:
    site = common.site_at(path, simulated)
    with Database(site) as database:
        with snapshot(database) as data:
            test = data.entry(RecoveryTest, number)
            accepted = [each for each in data.entries(Acceptance) if number in each.tests]
        if accepted:
            for acceptance in accepted:
                save(database, acceptance.changed(withdrawn=True))
            echo(f"The factor from test {number} is no longer in force.")
        elif test.flow_channel:
            raise UserError(
                f"test {number} is not in force, and stays listed since it released gas"
            )
        else:
            save(database, test.changed(withdrawn=True))
            echo(f"Test {number} is withdrawn, and its period counts in results again.")
