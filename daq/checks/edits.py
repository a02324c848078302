"""What an edit of the site file does to past results."""

import math
from collections import defaultdict
from collections.abc import Iterator

from daq.results.cells import shown
from daq.results.enquiry import Enquiry
from daq.results.rates import results
from daq.results.rows import Per, Row

_LEAST_SHOWN = 5e-5


def changed_results(before: Enquiry, after: Enquiry) -> Iterator[str]:
    """A sentence for each source and gas that has a day whose rate differs."""
    was, now = _days(before), _days(after)
    for source, gas in dict.fromkeys([*now, *was]):
        if source in after.site.former_names.sources:
            continue
        names = (source, *getattr(after.site.sources.get(source), "formerly", ()))
        old = next((was[name, gas] for name in names if (name, gas) in was), {})
        new = now.get((source, gas), {})
        changed = sorted(
            day
            for day in old.keys() | new.keys()
            if not math.isclose(_rate(old.get(day)), _rate(new.get(day)), rel_tol=_LEAST_SHOWN)
        )
        if changed:
            old_g, new_g = (sum(_grams(own[d]) for d in changed if d in own) for own in (old, new))
            when = changed[0] + f" to {changed[-1]}" * (len(changed) > 1)
            size = f" ({new_g / old_g - 1:+.2%})" if old_g and new_g else ""
            if new.keys().isdisjoint(changed):
                change = f"from {shown(old_g)} g to no figure"
            elif old.keys().isdisjoint(changed):
                change = f"from no figure to {shown(new_g)} g"
            else:
                change = f"from {shown(old_g)} to {shown(new_g)} g{size}"
            yield (
                f"{source}, {gas}: {len(changed)} day{'s' * (len(changed) > 1)} ({when}), {change}."
            )


def _days(enquiry: Enquiry) -> dict[tuple[str, str], dict[str, Row]]:
    found: dict[tuple[str, str], dict[str, Row]] = defaultdict(dict)
    for row in results(enquiry, Per.DAY) if enquiry.site.sources else ():
        if row.g_per_h is not None:
            found[row.source, row.gas][f"{row.start:%Y-%m-%d}"] = row
    return dict(found)


def _rate(row: Row | None) -> float:
    return math.nan if row is None or row.g_per_h is None else row.g_per_h


def _grams(row: Row) -> float:
    """Of the hours that are covered."""
    return _rate(row) * row.coverage * (row.end.timestamp() - row.start.timestamp()) / 3600
