"""The methods section of a paper, from the settings that the results were worked out with."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator

from daq.results.sources.kinds import method_of
from daq.site.in_words import describe_selection, duration, listed
from daq.site.instruments import Source
from daq.site.model import Site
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
    on_analysers: Iterable[str],
    running: Collection[str],
) -> Iterator[str]:
    """Paragraphs. `corrected` has each chamber and gas whose rates are divided by a recovery."""
    sources = {name: site.sources[name] for name in names}
    is_dwelt_on = bool(test and test.flow_channel)
    yield " ".join([*_sampling(site, sources.values(), is_dwelt_on), *on_analysers])
    alike = defaultdict(list)
    for name, source in sources.items():
        method = method_of(site, source)
        text = " ".join(method.for_a_paper(is_test=test is not None))
        alike[method.title.split()[-1].lower(), text].append(name)
    for (kind, text), own in alike.items():
        yield f"For {kind}{'s' * (len(own) > 1)} {listed(own)}, {text}"
    yield " ".join(
        [
            *(_test(site, test) if test else _recovery(site, names, corrected)),
            *(
                f"In {name}, it ran in a line from the tests before to those after."
                for name in running
            ),
            *_uncertainty(site, sources.values()),
            f"The calculations were made with barndaq {version}.",
        ]
    )


def _sampling(site: Site, sources: Iterable[Source], is_dwelt_on: bool) -> Iterator[str]:
    places = [site.places[name] for each in sources for name in (*each.inlets, *each.exhausts)]
    for device, cycle_name in dict.fromkeys((place.device, place.cycle) for place in places):
        gases = list(site.gas_channels(device))
        text = f"Concentrations of {listed(gases)} were measured with {_instrument(site, device)}"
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
            yield f"For {listed(own)}, {past.replace('skips', 'skipped')}."


def _recovery(
    site: Site, names: Collection[str], corrected: Collection[tuple[str, str]]
) -> Iterator[str]:
    chambers = [name for name in names if name in site.chambers]
    alike = defaultdict(list)
    for name in chambers:
        if gases := sorted(gas for chamber, gas in corrected if chamber == name):
            alike[listed(gases)].append(name)
    for of_what, own in alike.items():
        whose = "each one's" if own[1:] else "its"
        yield f"The rates of {of_what} in {listed(own)} were divided by {whose} measured recovery."
    if others := [name for name in chambers if name not in dict(corrected)]:
        yield f"No recovery factor was applied to {listed(others)}."


def _test(site: Site, test: RecoveryTest) -> Iterator[str]:
    amount = "the integral of a mass flow controller's measured flow"
    if not test.flow_channel:
        amount = (
            f"the integral of {test.released_channel}"
            if test.released_channel
            else "entered by the operator"
        )
        amount = f"worked out from the mass of {test.fuel} that was burnt" if test.fuel else amount
    yield (
        f"Recovery was the {test.gas} that left by the outlet, with what remained in the chamber, "
        f"as a share of the amount released, which was "
        f"{amount}."
    )
    yield "Between its readings, the outlet followed a fitted well-mixed chamber."
    low, high = site.recovery.passes_percent
    yield f"A test passed between {low:g} and {high:g} %."


def _uncertainty(site: Site, sources: Iterable[Source]) -> Iterator[str]:
    yield (
        "Standard uncertainties were propagated to first order from the instruments' stated "
        "accuracy and noise, or from their checks, with the scatter between visits and the time "
        "that was missing. They do not include the variation between animals or days."
    )
    unstated = (
        n
        for s in sources
        for gas in site.gases(s)
        for n in method_of(site, s).without_accuracy(gas)
    )
    if names := list(dict.fromkeys(unstated)):
        yield f"They leave out what had no stated accuracy: {listed(names)}."


def _instrument(site: Site, device: str) -> str:
    return _INSTRUMENTS.get(site.devices[device].driver, f'the device "{device}"')
