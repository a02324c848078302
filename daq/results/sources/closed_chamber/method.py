"""How a closed chamber's results are worked out."""

from collections.abc import Iterator

from daq.results.sources.method import OF_CLIMATE, Method
from daq.results.sources.sentences import on_the_climate
from daq.site.closed_chambers import ClosedChamber
from daq.site.enclosure import OF_ANALYSERS, Correction
from daq.site.in_words import duration


class ClosedChamberMethod(Method[ClosedChamber]):
    title = "Closed chamber"
    corrections = (*OF_CLIMATE, Correction.DRAW, *OF_ANALYSERS)

    def for_a_paper(self, *, is_test: bool) -> Iterator[str]:
        site, chamber = self.site, self.settings
        delay_s = site.delay_s(site.places[chamber.line])
        yield (
            f"the flux was the initial rise in mole fraction under a lid of "
            f"{chamber.volume_m3:g} m³ on {chamber.area_m2:g} m², after a line delay of "
            f"{duration(delay_s)} and a dead band of {duration(chamber.dead_band_s)}."
        )
        yield (
            f"The {chamber.fit} fit was used."
            if chamber.fit
            else "An exponential (Hutchinson and Mosier 1981) was used where its bend was clear "
            "and within the limit of Hüppi et al. (2018), and otherwise a line."
        )
        if chamber.draw_m3_per_s and self.uses(Correction.DRAW):
            yield f"The {6e4 * chamber.draw_m3_per_s:.3g} L/min drawn off were corrected for."
        yield from on_the_climate(self)
        yield "Fluxes were interpolated between closures."

    def _principle(self, gases: str) -> Iterator[str]:
        chamber = self.settings
        yield f"{gases} as they gather at {chamber.line}, after {duration(chamber.dead_band_s)}."
        yield f"Uses the {chamber.fit} fit." if chamber.fit else "Chooses the fit for each closure."
        if chamber.draw_m3_per_s is None:
            yield "Assumes that the analyser's air is returned, since it has no draw."
