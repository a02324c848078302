"""Checks of an analyser, gains and step tests, as people enter them."""

import math
from functools import partial
from itertools import groupby

from pydantic import Field

from calc.quantities.gases import GASES, fraction_per_kg_per_m3
from calc.quantities.units import Kind, require_unit, split_quantity
from daq.errors import InputError, UserError
from daq.journal.forms import Form
from daq.journal.typed import parsed, period_of, unix_s
from daq.site.channels import interpret
from daq.site.inputs import parse_share
from daq.site.instruments import UNDESCRIBED
from daq.site.model import Site
from daq.store.journal import Calibration, How
from daq.store.records import VisitState
from daq.store.snapshot import Period, Snapshot
from drivers.settings import parse_duration_s, suggest

_CREDIBLE_GAINS = 0.5, 2.0
_LONGEST_CHECK_S = 4 * 3600.0
_LAST_HOLD_WITHIN_S = 86_400.0
_USUAL_STAY_S = 45 * 60.0


class CalibrationForm(Form):
    """A check has `holds`. A plain correction has `gain` or `offset`."""

    analyser: str
    gas: str
    holds: str | None = Field(None, examples=["250 ppm"])
    read: str | None = Field(None, description="By default, from the stored readings")
    accuracy: str | None = Field(None, examples=["1 %"])
    gain: float | None = Field(None, allow_inf_nan=False)
    offset: str | None = Field(None, examples=["-10 ppm"])
    start: str | None = None
    end: str | None = None
    note: str = ""

    def new(self, site: Site, data: Snapshot, now_s: float) -> Calibration:
        device = analyser_named(site, self.analyser, self.gas)
        level = partial(_fraction, site, device, self.gas)
        is_plain = self.gain is not None or self.offset is not None
        if is_plain == (self.holds is not None) or (is_plain and (self.read or self.accuracy)):
            raise UserError("give either what the bottle holds, or else a gain or an offset")
        start_s, end_s = unix_s(site, self.start, "from"), unix_s(site, self.end, "to")
        entry = Calibration(
            source=device,
            gas=self.gas,
            how=How.CHECK,
            start_s=start_s or now_s,
            end_s=end_s,
            note=self.note,
        )
        if is_plain:
            if start_s is None:
                raise InputError("from", "is missing; give the date from which it holds")
            if self.gain is not None and not _CREDIBLE_GAINS[0] <= self.gain <= _CREDIBLE_GAINS[1]:
                raise InputError(
                    "gain", "multiplies the readings: 0.96 mends one that reads 4 % high"
                )
            offset = parsed("offset", level, self.offset) or 0.0
            if 1e6 * abs(offset) > GASES[self.gas].plausible_ppm[1] / 10:
                raise InputError("offset", f"is {1e6 * offset:g} ppm; for a share, use the gain")
            return entry.changed(how=How.GAIN, gain=self.gain, offset=offset)
        if self.read is None and start_s is None and end_s is None:
            entry = entry.changed(**_last_hold(site, data, device, now_s)._asdict())
        if self.read is None and entry.end_s is None:
            raise UserError("give what the analyser read, or when the gas was on it: from and to")
        if entry.end_s and entry.end_s - entry.start_s > _LONGEST_CHECK_S:
            raise InputError("to", "is more than 4 h after the start, and all between is left out")
        holds, read = parsed("holds", level, self.holds), parsed("read", level, self.read)
        if holds is not None and holds < 0:
            raise InputError("holds", "cannot be less than nothing")
        return entry.changed(
            holds=holds, read=read, accuracy=parsed("accuracy", parse_share, self.accuracy)
        )


class StepForm(Form):
    """With `start` and `end` it names a step in the record. Without, the service makes one."""

    cycle: str
    gas: str
    start: str | None = None
    end: str | None = None
    in_force_from: str | None = None
    strong: str | None = Field(None, description="By default, the first exhaust")
    weak: str | None = Field(None, description="By default, its inlet")
    lasting: str | None = Field(None, description="Of each stay", examples=["45 min"])

    def named(self, site: Site) -> Calibration:
        if not (self.start and self.end):
            raise UserError("a step in the record needs both its start and its end")
        if self.strong or self.weak or self.lasting:
            raise UserError("the lines and the stays of a step in the record are found from it")
        return self._entry(site, period_of(site, self.start, self.end))

    def planned(self, site: Site, now_s: float) -> tuple[Calibration, str, str, float]:
        """With the strong line, the weak one, and the time on each."""
        stay_s = parsed("for", parse_duration_s, self.lasting) or _USUAL_STAY_S
        entry = self._entry(site, Period(now_s, now_s + 2 * stay_s))
        lines = site.cycles[site.cycle_of(entry.source) or ""].lines
        sources = [each for each in site.ventilated.values() if each.exhausts[0] in lines]
        strong = self.strong or next((each.exhausts[0] for each in sources), "")
        weak = self.weak or next((n for each in sources for n in each.inlets if n in lines), "")
        for key, line in (("strong", strong), ("weak", weak)):
            if line not in lines:
                raise InputError(key, f'there is no line "{line}"; {suggest(line, lines)}')
        if strong == weak:
            raise InputError("weak", "is the strong line too")
        return entry, strong, weak, stay_s

    def _entry(self, site: Site, period: Period) -> Calibration:
        device = analyser_named(site, self.cycle, self.gas)
        if site.cycle_of(device) is None:
            raise UserError(f"{device} is in no cycle, so it has no line to carry gas over from")
        in_force_s = unix_s(site, self.in_force_from, "in_force_from")
        return Calibration(
            source=device, gas=self.gas, how=How.STEP, in_force_s=in_force_s, **period._asdict()
        )


def analyser_named(site: Site, name: str, gas: str) -> str:
    """By its own name, or its cycle's."""
    known = {each: each for each in site.devices if site.gas_channels(each)}
    known = {cycle: each.analyser for cycle, each in site.cycles.items()} | known
    if name not in known:
        raise UserError(f'there is no analyser or cycle "{name}"; {suggest(name, known)}')
    if gas not in (gases := site.gas_channels(known[name])):
        raise InputError("gas", f'{known[name]} does not measure "{gas}"; {suggest(gas, gases)}')
    return known[name]


def _fraction(site: Site, device: str, gas: str, text: str) -> float:
    number, label = split_quantity(text) or (math.nan, "")
    if not label:
        raise ValueError(f'"{text}" is no level with its unit, like "250 ppm"')
    unit = require_unit(label, Kind.FRACTION, Kind.MASS_CONCENTRATION)
    fraction = unit.to_si(number)
    if unit.kind is Kind.MASS_CONCENTRATION:
        channel = site.gas_channels(device)[gas]
        settings = (site.channel(channel) or UNDESCRIBED).model_copy(
            update={"unit": label, "accuracy": None, "noise": None}
        )
        if (reference_k := interpret(channel, settings).reference_k) is None:
            raise ValueError(f"{channel} has no reference, so give it in ppm")
        fraction *= fraction_per_kg_per_m3(GASES[gas], reference_k)
    if abs(fraction) > 1:
        raise ValueError("is more than 100 %")
    return fraction


def _last_hold(site: Site, data: Snapshot, device: str, now_s: float) -> Period:
    visits = data.visits(
        Period(now_s - _LAST_HOLD_WITHIN_S, now_s + 1), site.cycle_of(device) or ""
    )
    runs = groupby(visits, lambda each: each.state is VisitState.MANUAL and each.line)
    if not (holds := [list(own) for line, own in runs if line]):
        raise UserError(
            "no line was held in the last day; give what the analyser read, or when the gas was "
            "on it"
        )
    return Period(holds[-1][0].start_s, holds[-1][-1].end_s)
