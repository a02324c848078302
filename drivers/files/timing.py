"""Signs, in a table's other cells, that its times do not mean what they seem to."""

import re
from collections.abc import Iterator
from datetime import timedelta, timezone, tzinfo

import numpy as np

from drivers.files.errors import FileError
from drivers.files.header import folded, stem_and_unit
from drivers.files.numbers import Floats, is_missing
from drivers.files.specimen import Specimen, as_toml
from drivers.files.times import is_half_of_day, parse_times
from drivers.files.zones import both_readings_s

_DAY_S = 86_400
_ZONE_STEP_S = 900
_FURTHEST_ZONE_S = 14 * 3600
_SLACK_S = 60  # a clock's time may lack its seconds
_CLOCK = re.compile(r"\D{0,4}\d\d?[:时時]\d\d.*")
_UNIX = re.compile(r"\d{10}(?:\d{3})?(?:[.,]\d+)?")
_TIME_OF_DAY = re.compile(
    r"(local|utc)?(time(ofday)?|hours?|hr|hh(mm)?|(uhr)?zeit|stunde|tijd|uur|tid|heure|hora|时间|時間|小时)"
)
_MINUTES = re.compile(r"min(ute)?s?|minut[oe]n?|分钟?")
# Stamps that give a whole column away, though others in it would pass for hours and minutes.
_NO_CLOCKS = {
    re.compile(r"(?:^| )(?:\d\d?:\d\d[.,]\d+|(?:2[5-9]|[3-5]\d):\d\d)$"): (
        "minutes and seconds, as a spreadsheet shows them, and the hour is lost. Import the "
        "instrument's own file, or give the column the format hh:mm:ss.0 and save it again"
    ),
    re.compile(r"\d \d\d?[.,](?:\d|[6-9]\d)$"): (
        "a decimal number, and no time of day. Write the column as hh:mm"
    ),
}
_ROUNDED = re.compile(r"\d(?:[.,]\d{1,7})?E\+?(?:09|9|12)\b")
_SHARE_THAT_TELLS = 0.1


def check_clock(first: Specimen) -> None:
    """Raises FileError if the time of day is no hours and minutes."""
    stamps = first.stamps()
    for pattern, meaning in _NO_CLOCKS.items():
        unread = (stamp for stamp, s in zip(stamps, first.shown_s, strict=True) if np.isnan(s))
        odd = list(filter(pattern.search, unread))
        if len(odd) > (len(odd) < len(stamps)) and len(odd) > _SHARE_THAT_TELLS * len(stamps):
            raise FileError(f'"{odd[0][:80]}" ends in {meaning}')


def check_digits(first: Specimen, *, had_seconds: bool) -> None:
    """Raises FileError if a spreadsheet has saved the times as it shows them, and so cut them."""
    stamps = [stamp for stamp in first.stamps() if re.search(r"\d", stamp)]
    mend = "Import the instrument's own file"
    if stamps and all(map(_ROUNDED.match, stamps)):
        raise FileError(
            f'a spreadsheet has rounded its times to such as "{stamps[0][:80]}". {mend}'
        )
    if had_seconds and stamps and all(stamp.count(":") == 1 for stamp in stamps):
        raise FileError(
            f'a spreadsheet has cut the seconds from its times, as in "{stamps[0][:80]}". {mend} '
            "or, if whole minutes will do, give the device seconds_lost = true"
        )


def is_faster_than_its_stamps(first: Specimen) -> bool:
    """Whether it has several rows in each second, and no decimals to tell them apart."""
    steps_s = np.diff(first.shown_s)
    is_whole = not np.any(first.shown_s % 1)
    return bool(is_whole and 0 in steps_s and 2 * np.sum(steps_s == 1) > np.count_nonzero(steps_s))


def check_whole(first: Specimen) -> None:
    """Raises FileError if a part of the time stands in a column that `time` does not name."""
    for at in parts_left_out(first):
        time = [first.names.shortest(each) for each in (*first.time, at)]
        raise FileError(
            f'"{first.names.names[at]}" holds a part of each row\'s time, which would be lost; '
            f"set time = {as_toml(time)}"
        )
    if _has_no_clock(first) and _is_stacked(first) and ":" not in first.stamps()[0]:
        raise FileError(
            f'several rows have only "{first.stamps()[0]}" for their time, and would all fall on '
            "midnight; add the column with the time of day to `time`"
        )


def parts_left_out(first: Specimen) -> Iterator[int]:
    """The positions of columns with the time of day, its minutes, or its AM and PM."""
    is_stacked, has_no_clock = _is_stacked(first), _has_no_clock(first)
    has_halves = any(is_half_of_day(stamp.rpartition(" ")[2]) for stamp in first.stamps())
    for at, cells in first.others().items():
        name = folded(stem_and_unit(first.names.names[at])[0])
        filled = [cell for cell in cells if not is_missing(cell)]
        if not any(re.search(r"[^0:.]", cell) for cell in filled):
            continue
        if all(map(is_half_of_day, filled)):
            is_part = not (has_halves or has_no_clock) and max(first.shown_s % _DAY_S) < 13 * 3600
        elif has_no_clock:
            signs = is_stacked, bool(_TIME_OF_DAY.fullmatch(name)), all(map(_CLOCK.match, filled))
            is_part = sum(signs) >= 2
        else:
            is_part = (
                is_stacked and not any(first.shown_s % 3600) and bool(_MINUTES.fullmatch(name))
            )
        if is_part:
            yield at


def zone_doubt(first: Specimen, zone: tzinfo, clock_offset_s: float) -> str | None:
    """What is amiss, if a column of Unix time shows that the clock does not keep `zone`."""
    for at, unix_s in _unix_columns(first):
        offset_s = parse_times(first.stamps(), lambda: None)[1]
        both_s = np.array(both_readings_s(first.shown_s, offset_s, zone))
        # A clock_offset may have been set to make up for the zone.
        errors_s = np.abs(np.concatenate([both_s, both_s - clock_offset_s]) - unix_s).min(axis=0)
        if len(wrong := np.flatnonzero((errors_s > _ZONE_STEP_S / 2) & np.isnan(offset_s))):
            kept = timezone(timedelta(seconds=_nearest_zone_s(first.shown_s - unix_s)[wrong[0]]))
            name = first.names.shortest(at)
            return (
                f'"{name}" shows that "{first.stamps()[wrong[0]]}" is in {kept}, not in {zone}; '
                f"set time = {as_toml(name)}"
            )
    return None


def _unix_columns(first: Specimen) -> Iterator[tuple[int, Floats]]:
    """Those that give each row's time again, but for a zone."""
    for at, cells in first.others().items():
        if 2 * sum(map(bool, map(_UNIX.fullmatch, cells))) > len(cells):
            unix_s = parse_times(cells, lambda: None)[0]
            ahead_s = first.shown_s - unix_s
            is_zone = np.abs(ahead_s - _nearest_zone_s(ahead_s)) <= _SLACK_S
            is_zone &= np.abs(ahead_s) <= _FURTHEST_ZONE_S + _SLACK_S
            if is_zone.mean() >= 1 - _SHARE_THAT_TELLS:
                yield at, np.where(is_zone, unix_s, np.nan)


def _nearest_zone_s(ahead_s: Floats) -> Floats:
    return np.round(ahead_s / _ZONE_STEP_S) * _ZONE_STEP_S


def _has_no_clock(first: Specimen) -> bool:
    return not any(first.shown_s % _DAY_S)


def _is_stacked(first: Specimen) -> bool:
    """Whether most rows share their time with a different row."""
    distinct = {tuple(row): time_s for row, time_s in zip(first.rows, first.shown_s, strict=True)}
    counts = np.unique(list(distinct.values()), return_counts=True)[1]
    return bool(2 * counts[counts > 1].sum() > counts.sum())
