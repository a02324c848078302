"""The methods section of a paper, from the settings that the results were worked out with."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator

from daq.results.sources.air import corrections_of, has_nitrogen_balance, without_accuracy
from daq.site.barns import Barn, Fan
from daq.site.chambers import Chamber
from daq.site.closed_chambers import ClosedChamber
from daq.site.enclosure import ASSUMED_PRESSURE, ASSUMED_TEMPERATURE, Correction
from daq.site.in_words import describe_selection, duration
from daq.site.inputs import Constant
from daq.site.model import Site, Source
from daq.store.journal import RecoveryTest

_INSTRUMENTS = {
    "innova1312": "an INNOVA 1312 photoacoustic analyser",
    "innova1309": "an INNOVA 1309 multipoint sampler",
}


def methods(
    site: Site,
    names: Collection[str],
    corrected: Collection[tuple[str, str]],
    test: RecoveryTest | None,
    version: str,
) -> Iterator[str]:
    """Paragraphs. `corrected` has each chamber and gas whose rates are divided by a recovery."""
    sources = {name: site.sources[name] for name in names}
    yield " ".join(_sampling(site, sources.values(), is_dwelt_on=bool(test and test.flow_channel)))
    alike = defaultdict(list)
    for name, source in sources.items():
        alike[
            "barn" if name in site.barns else "chamber", " ".join(_balance(site, source, test))
        ].append(name)
    for (kind, text), own in alike.items():
        yield f"For {kind}{'s' * (len(own) > 1)} {_listed(own)}, {text}"
    yield " ".join(
        [
            *(_test(site, test) if test else _recovery(site, names, corrected)),
            *_uncertainty(site, sources.values()),
            f"The calculations were made with barndaq {version}.",
        ]
    )


def _sampling(site: Site, sources: Iterable[Source], is_dwelt_on: bool) -> Iterator[str]:
    places = [site.places[name] for each in sources for name in (each.inlet, *each.exhausts)]
    for device, cycle_name in dict.fromkeys((place.device, place.cycle) for place in places):
        gases = list(site.gas_channels(device))
        text = f"Concentrations of {_listed(gases)} were measured with {_instrument(site, device)}"
        if cycle_name is None:
            yield f"{text}."
            continue
        if is_dwelt_on:
            yield f"{text}, which stayed on the chamber's outlet throughout the test."
            yield "The inlet was read before and after it."
            continue
        cycle = site.cycles[cycle_name]
        text += f", which sampled {len(set(cycle.round))} lines in turn"
        text += f" through {_instrument(site, cycle.multiplexer)}" if cycle.multiplexer else ""
        yield text + (f", every {duration(cycle.period_s)}." if cycle.period_s else ".")
        if cycle.readings:
            purge = f", after a purge of {duration(cycle.purge_s)}" if cycle.purge_s else ""
            yield f"Each visit had {cycle.readings} reading{'s' * (cycle.readings > 1)}{purge}."
        by_rule = defaultdict(list)
        is_all_lids = set(cycle.round) <= {each.line for each in site.closed_chambers.values()}
        for gas in () if is_all_lids else gases:
            by_rule[describe_selection(cycle.selection(gas))].append(gas)
        for rule, own in by_rule.items():
            past = rule.replace("keeps", "kept").replace("drops", "dropped")
            yield f"For {_listed(own)}, {past.replace('skips', 'skipped')}."


def _balance(site: Site, source: Source, test: RecoveryTest | None) -> Iterator[str]:
    used = set(corrections_of(source)) - source.without
    if isinstance(source, ClosedChamber):
        yield from _closed(site, source, used)
        return
    background = "interpolated in time" if Correction.INTERPOLATION in used else "as last measured"
    yield (
        "the emission rate was the molar flow of dry air times the difference in mole fraction "
        f"between the exhaust and the inlet, the latter {background}."
    )
    flows = [flow for flow, _ in source.streams()]
    if isinstance(source, Barn) and (balance := source.co2_balance):
        yield (
            "Ventilation was worked out from the CO2 balance "
            f"(CIGR 2002; {balance.species.replace('_', ' ')}), "
            f"with {balance.m3_per_h_per_kw:g} m³/h of CO2 per kW of heat, "
            f"{'and a' if balance.activity else 'and no'} daily rhythm of activity."
        )
    elif isinstance(source, Barn) and source.tracer:
        yield f"Ventilation was worked out from a known release of {source.tracer.gas}."
    elif any(isinstance(flow, Fan) for flow in flows):
        yield "Ventilation was worked out from the fans' curves and the static pressure."
    elif all(isinstance(flow, Constant) for flow in flows):
        yield "Ventilation was taken to be constant."
    else:
        where = source.meter if isinstance(source, Chamber) else "exhaust"
        yield f"Ventilation was measured at the {where}."
    if isinstance(source, Barn) and (by := source.traced_by):
        yield f"Times when {by.gas} was too near its background were left out of the means."
    yield " ".join(_climate(site, source, used))
    if isinstance(source, Chamber):
        yield from _chamber(site, source, used, is_test=test is not None)
    if source.max_gap_s and not test:
        yield (
            f"Outages of up to {duration(source.max_gap_s)} were interpolated, "
            "and did not count as coverage."
        )


def _closed(site: Site, chamber: ClosedChamber, used: set[Correction]) -> Iterator[str]:
    delay_s = site.delay_s(site.places[chamber.line])
    yield (
        f"the flux was the initial rise in mole fraction under a lid of {chamber.volume_m3:g} m³ "
        f"on {chamber.area_m2:g} m², after a line delay of {duration(delay_s)} and a dead band of "
        f"{duration(chamber.dead_band_s)}."
    )
    yield (
        f"The {chamber.fit} fit was used."
        if chamber.fit
        else "An exponential (Hutchinson and Mosier 1981) was used where its bend was clear "
        "and within the limit of Hüppi et al. (2018), and otherwise a line."
    )
    if chamber.draw_m3_per_s and Correction.DRAW in used:
        yield f"The {6e4 * chamber.draw_m3_per_s:.3g} L/min drawn off were corrected for."
    yield from _climate(site, chamber, used)
    yield "Fluxes were interpolated between closures."


def _climate(site: Site, source: Source, used: set[Correction]) -> Iterator[str]:
    for correction, given, assumed, unit, offset, scale in (
        (Correction.TEMPERATURE, source.temperature, ASSUMED_TEMPERATURE, "degC", 273.15, 1),
        (Correction.PRESSURE, source.pressure, ASSUMED_PRESSURE, "kPa", 0, 1000),
    ):
        how = "measured"
        if given is None or correction not in used:
            how = f"assumed to be {assumed}"
        elif isinstance(given, Constant):
            how = f"taken as {(given.si - offset) / scale:.5g} {unit}"
        yield f"The {correction} was {how.replace('degC', '°C')}."
    devices = (site.places[name].device for name in source.exhausts)
    is_sampled = all("H2O" in site.gas_channels(device) for device in devices)
    if Correction.HUMIDITY not in used or not (is_sampled or source.humidity):
        yield "The air was taken to be dry."
    elif is_sampled or not isinstance(source.humidity, Constant):
        yield "Measured water vapour was corrected for."
    else:
        yield f"The relative humidity was taken as {100 * source.humidity.si:g} %."


def _chamber(site: Site, chamber: Chamber, used: set[Correction], is_test: bool) -> Iterator[str]:
    if chamber.volume_m3 and (is_test or Correction.STORAGE in used):
        yield f"The change in the gas held in the chamber's {chamber.volume_m3:g} m³ was added."
    else:
        yield "The chamber was taken to be at steady state."
    if has_nitrogen_balance(site, chamber):
        yield "The flows in and out were related by the nitrogen balance."
    else:
        yield "The dry flows in and out were taken to be equal."
    if Correction.DOORS in used and not is_test:
        fill = "the rates on either side" if chamber.fill == "neighbours" else "the period's mean"
        yield (
            f"Each opening of the door, and the {duration(chamber.mixing_s)} after it, "
            f"was left out and filled with {fill}."
        )


def _recovery(
    site: Site, names: Collection[str], corrected: Collection[tuple[str, str]]
) -> Iterator[str]:
    chambers = [name for name in names if name in site.chambers]
    for name in chambers:
        if gases := sorted(gas for chamber, gas in corrected if chamber == name):
            yield f"The rates of {_listed(gases)} in {name} were divided by its measured recovery."
    if others := [name for name in chambers if name not in dict(corrected)]:
        yield f"No recovery factor was applied to {_listed(others)}."


def _test(site: Site, test: RecoveryTest) -> Iterator[str]:
    amount = "the integral of a mass flow controller's measured flow"
    yield (
        f"Recovery was the {test.gas} that left by the outlet, with what remained in the chamber, "
        f"as a share of the amount released, which was "
        f"{amount if test.flow_channel else 'entered by the operator'}."
    )
    yield "Between its readings, the outlet followed a fitted well-mixed chamber."
    low, high = site.recovery.passes_percent
    yield f"A test passed between {low:g} and {high:g} %."


def _uncertainty(site: Site, sources: Iterable[Source]) -> Iterator[str]:
    yield (
        "Standard uncertainties were propagated to first order from the instruments' stated "
        "accuracy and noise, and do not include the variation between animals or days."
    )
    unstated = (n for s in sources for gas in site.gases(s) for n in without_accuracy(site, s, gas))
    if names := list(dict.fromkeys(unstated)):
        yield f"They leave out what had no stated accuracy: {_listed(names)}."


def _instrument(site: Site, device: str) -> str:
    return _INSTRUMENTS.get(site.devices[device].driver, f'the device "{device}"')


def _listed(names: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
