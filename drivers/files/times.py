"""Times as people's files spell them."""

import calendar
import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta, timezone
from functools import lru_cache
from typing import get_args

import numpy as np

from drivers.files.errors import AmbiguousError, CellError
from drivers.files.numbers import Floats
from drivers.files.settings import DateOrder
from drivers.files.sheet import trimmed

EPOCH = datetime(1970, 1, 1)

_MORNING = r"A\.? ?M\.?|上午|午前|오전|DOP\.|VORM\."
_HALF = rf"{_MORNING}|P\.? ?M\.?|下午|午後|오후|ODP\.|NACHM\."
_STAMP = re.compile(
    r"(?P<date>\d{1,4}[-/.年]\d{1,2}[-/.月]\d{1,4})日?"
    r"(?: 00:00(?::00)?(?= \d))?"  # a date that was saved with a midnight, before its time
    rf"(?:[T\s,]+|(?<=日)|$)(?P<before>{_HALF})?\s*"
    # One mark throughout, since 08:50.2 is minutes and seconds; and 8.5 is no five past eight.
    r"(?:(?P<hour>\d{1,2})(?P<mark>[:时時]|\.(?=\d\d|\d\.))(?P<minute>\d{1,2})分?"
    r"(?:(?:(?P=mark)|(?<=分))(?P<second>\d{1,2}(?:[.,]\d+)?)秒?)?)?"
    rf"\s*(?P<after>{_HALF})?"
    r"\s*(?P<zone>Z|UTC|GMT|(?:UTC|GMT)?(?P<sign>[-+])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?"
)
_COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)[T _]?(\d\d)(\d\d)(\d\d)?(Z?)")
_NAMED_MONTH = re.compile(
    r"(?:(?P<day>\d\d?)[-\s](?P<month>[A-Z]{3})[A-Z]*|(?P<month2>[A-Z]{3})[A-Z]* (?P<day2>\d\d?))"
    r"[-,\s]+(?P<year>\d{4}|\d\d)\b"
)
_MONTHS = ["JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC"]
_NUMBER = re.compile(r"\d+(?:[.,]\d+)?(?:E\+?\d\d?)?")
_SERIAL_DAY = re.compile(r"(\d{5})(?:[.,]0+)?(?= \d\d?:)")
_EXCEL_EPOCH = datetime(1899, 12, 30)
_EXCEL_DAYS = range(25_569, 73_051)  # 1970 to 2099, like the years below
_UNIX_S = range(100_000_000, 4_102_444_800)
_YEARS = range(1970, 2100)
_LONGEST_STAMP = 80
_ALL_ISO = re.compile(r"(?:20\d\d-\d\d-\d\d[ T]\d\d:\d\d(?::\d\d(?:\.\d{1,6})?)?\n)*+", re.ASCII)
_ALL_UNIX = re.compile(r"(?:[123]\d{9}(?:\.\d+)?\n)*+", re.ASCII)


def parse_times(
    stamps: Sequence[str], order: Callable[[], DateOrder | None]
) -> tuple[Floats, Floats]:
    """What each shows, in seconds since 1970, and its offset. Either is NaN where it has none.

    `order` is asked only if it matters.
    """
    whole = "\n".join(stamps) + "\n"
    shown_s, offset_s = np.full((2, len(stamps)), np.nan)
    with suppress(ValueError):
        if _ALL_ISO.fullmatch(whole):
            return np.array(stamps, "datetime64[us]").astype(np.int64) / 1e6, offset_s
        if _ALL_UNIX.fullmatch(whole):
            return np.array(stamps, np.float64), np.zeros(len(stamps))
    for row, stamp in enumerate(map(trimmed, stamps)):
        with suppress(CellError):
            is_plain = stamp[:4].isdigit() or not stamp[:1].isdigit()
            time = parse_time(stamp, None if is_plain else order())
            shown_s[row] = (time.replace(tzinfo=None) - EPOCH).total_seconds()
            if (offset := time.utcoffset()) is not None:
                offset_s[row] = offset.total_seconds()
    return shown_s, offset_s


def parse_time(text: str, order: DateOrder | None) -> datetime:
    """With a zone only if the text has one, or is Unix time."""
    plain = _normalise(text)
    try:
        if match := _STAMP.fullmatch(plain):
            return _from_match(match, order)
        parts = plain.replace(",", ".").split(" ")
        if (
            len(parts) <= 2
            and all(map(_NUMBER.fullmatch, parts))
            and float(parts[-1]) <= (1 if parts[1:] else np.inf)
        ):
            return _from_number(sum(map(float, parts)), len(parts[-1].partition(".")[2]))
    except (ValueError, OverflowError):
        pass
    raise CellError(f'"{text}" is not a date and time')


def is_half_of_day(text: str) -> bool:
    """AM, PM, or the like."""
    return bool(re.fullmatch(_HALF, text.upper()))


def _normalise(text: str) -> str:
    text = unicodedata.normalize("NFKC", text.strip()[:_LONGEST_STAMP]).upper()
    if match := _COMPACT.fullmatch(text):
        return "{}-{}-{} {}:{}:{}{}".format(*match.groups("00"))
    if (match := _SERIAL_DAY.match(text)) and int(match[1]) in _EXCEL_DAYS:
        return f"{_EXCEL_EPOCH + timedelta(days=int(match[1])):%Y-%m-%d}{text[match.end() :]}"
    match = _NAMED_MONTH.match(text)
    if match and (month := match["month"] or match["month2"]) in _MONTHS:
        day = match["day"] or match["day2"]
        return f"{_full_year(match['year'])}-{_MONTHS.index(month) + 1}-{day}{text[match.end() :]}"
    return text


def _from_match(match: re.Match[str], order: DateOrder | None) -> datetime:
    day = _date(match["date"], order)
    hour, minute = int(match["hour"] or 0), int(match["minute"] or 0)
    second = float((match["second"] or "0").replace(",", "."))
    if half := match["before"] or match["after"]:
        if hour > 12:
            raise ValueError
        hour = hour % 12 + (0 if re.fullmatch(_MORNING, half) else 12)
    if day is None or minute >= 60 or second >= 61 or (hour, minute, second) > (24, 0, 0):
        raise ValueError
    zone = None
    if match["zone"]:
        offset = timedelta(hours=int(match["hours"] or 0), minutes=int(match["minutes"] or 0))
        zone = timezone(-offset if match["sign"] == "-" else offset)
    return day.replace(tzinfo=zone) + timedelta(hours=hour, minutes=minute, seconds=second)


def _from_number(number: float, decimals: int) -> datetime:
    if int(number) in _EXCEL_DAYS:
        # A serial is printed to few decimals. The roundest time that they allow is the one meant.
        exact_s, slack_s = number * 86_400, 43_200 / 10**decimals
        nearby_s = (round(exact_s / step_s) * step_s for step_s in (60, 1))
        meant_s = next((s for s in nearby_s if abs(s - exact_s) <= slack_s), round(exact_s, 2))
        return _EXCEL_EPOCH + timedelta(seconds=meant_s)
    for seconds in (number, number / 1000):
        if int(seconds) in _UNIX_S:
            return datetime.fromtimestamp(seconds, UTC)
    raise ValueError


@lru_cache(maxsize=1024)
def _date(text: str, order: DateOrder | None) -> datetime | None:
    parts = re.findall(r"\d+", text)
    named = dict(zip("YMD" if len(parts[0]) == 4 else order or "YMD", parts, strict=True))
    if len(named["Y"]) not in (2, 4) or len(named["D"]) > 2:
        return None
    year, month, day = _full_year(named["Y"]), int(named["M"]), int(named["D"])
    if year in _YEARS and 1 <= month <= 12 and 1 <= day <= calendar.monthrange(year, month)[1]:
        return datetime(year, month, day)
    return None


def _full_year(digits: str) -> int:
    year = int(digits)
    return year if len(digits) == 4 else year + (1900 if year >= 70 else 2000)


def find_date_order(stamps: Iterable[str]) -> DateOrder | None:
    """The order that makes the most of the dates valid; None if they do not need one."""
    dates = set()
    for stamp in stamps:
        if stamp[:4].isdigit() or stamp.partition(" ")[0] in dates:
            continue
        plain = _normalise(stamp)
        match = _STAMP.fullmatch(plain)
        if match and not plain[:4].isdigit():
            dates.add(match["date"])
    read = {order: [_date(d, order) for d in sorted(dates)] for order in get_args(DateOrder)}
    fewest_invalid = min(days.count(None) for days in read.values())
    best: list[DateOrder] = [o for o, days in read.items() if days.count(None) == fewest_invalid]
    for index, date in enumerate(sorted(dates)):
        if len({read[order][index] for order in best}) > 1:
            raise AmbiguousError(f'"{date}" can be read in several ways', "date_order", best)
    return best[0] if dates else None
