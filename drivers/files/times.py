"""Times as people's files spell them, and their way to UTC."""

import calendar
import re
import unicodedata
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import lru_cache
from itertools import groupby, pairwise
from typing import get_args

from drivers.files.errors import CellError, FileError
from drivers.files.settings import DateOrder

_STAMP = re.compile(
    r"(?P<date>\d{1,4}[-/.年]\d{1,2}[-/.月]\d{1,4})日?"
    r"(?:[T\s,]+|(?<=日)|$)(?P<before>上午|下午)?\s*"
    r"(?:(?P<hour>\d{1,2})[:.时時](?P<minute>\d{1,2})分?"
    r"(?:[:.]?(?<=[:.分])(?P<second>\d{1,2}(?:[.,]\d+)?)秒?)?)?"
    r"\s*(?P<after>[AP]\.?M\.?|上午|下午)?"
    r"\s*(?P<zone>Z|UTC|GMT|(?:UTC|GMT)?(?P<sign>[-+])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?"
)
_COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)[T _]?(\d\d)(\d\d)(\d\d)?(Z?)")
_NAMED_MONTH = re.compile(
    r"(?:(?P<day>\d\d?)[-\s](?P<month>[A-Z]{3})[A-Z]*|(?P<month2>[A-Z]{3})[A-Z]* (?P<day2>\d\d?))"
    r"[-,\s]+(?P<year>\d{4}|\d\d)\b"
)
_MONTHS = ["JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC"]
_NUMBER = re.compile(r"\d+(?:[.,]\d+)?(?:E\+?\d\d?)?")
_EXCEL_EPOCH = datetime(1899, 12, 30)
_EXCEL_DAYS = range(25_569, 73_051)  # 1970 to 2099, like the years below
_UNIX_S = range(100_000_000, 4_102_444_800)
_YEARS = range(1970, 2100)


def parse_time(text: str, order: DateOrder | None) -> datetime:
    """With a zone only if the text has one, or is Unix time."""
    plain = _normalise(text)
    try:
        if match := _STAMP.fullmatch(plain):
            return _from_match(match, order)
        if _NUMBER.fullmatch(plain):
            return _from_number(float(plain.replace(",", ".")))
    except (ValueError, OverflowError):
        pass
    raise CellError(f'"{text}" is not a date and time')


def _normalise(text: str) -> str:
    text = unicodedata.normalize("NFKC", text).strip().upper()
    if match := _COMPACT.fullmatch(text):
        return "{}-{}-{} {}:{}:{}{}".format(*match.groups("00"))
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
        hour = hour % 12 + (12 if half[0] in "P下" else 0)
    if day is None or minute >= 60 or second >= 61 or (hour, minute, second) > (24, 0, 0):
        raise ValueError
    zone = None
    if match["zone"]:
        offset = timedelta(hours=int(match["hours"] or 0), minutes=int(match["minutes"] or 0))
        zone = timezone(-offset if match["sign"] == "-" else offset)
    return day.replace(tzinfo=zone) + timedelta(hours=hour, minutes=minute, seconds=second)


def _from_number(number: float) -> datetime:
    if int(number) in _EXCEL_DAYS:
        return _EXCEL_EPOCH + timedelta(seconds=round(number * 86_400, 2))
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
        plain = _normalise(stamp)
        match = _STAMP.fullmatch(plain)
        if match and not plain[:4].isdigit():
            dates.add(match["date"])
    read = {order: [_date(d, order) for d in sorted(dates)] for order in get_args(DateOrder)}
    fewest_invalid = min(days.count(None) for days in read.values())
    best: list[DateOrder] = [o for o, days in read.items() if days.count(None) == fewest_invalid]
    for index, date in enumerate(sorted(dates)):
        if len({read[order][index] for order in best}) > 1:
            choices = " or ".join(f'"{order}"' for order in best)
            raise FileError(f'"{date}" can be read in several ways; set date_order to {choices}')
    return best[0] if dates else None


def both_readings_s(time: datetime, zone: tzinfo) -> tuple[float, float]:
    """The earlier and later Unix time that `time` can mean. They differ when clocks go back."""
    if time.tzinfo:
        return time.timestamp(), time.timestamp()
    earlier_s = time.replace(tzinfo=zone).timestamp()
    later_s = time.replace(tzinfo=zone, fold=1).timestamp()
    if later_s < earlier_s:
        raise FileError(
            f"{time} does not exist in {zone}, where the clocks went forward. If this device's "
            'clock did not, give it a fixed timezone such as "+01:00"'
        )
    return earlier_s, later_s


def settle_repeated_hour(
    time_s: Sequence[float], later_s: dict[int, float], setting: str | None, zone: tzinfo
) -> dict[int, float]:
    """Of the rows in `later_s`, which can mean two times, those that mean the later one.

    `time_s` has each row's earlier reading. The place where the rows step back settles it.
    """
    settled: dict[int, float] = {}
    rows = sorted(later_s, reverse=time_s[0] > time_s[-1] + 3600)
    for _, group in groupby(rows, key=lambda row: datetime.fromtimestamp(time_s[row], zone).date()):
        night = list(group)
        steps = [time_s[after] - time_s[before] for before, after in pairwise(night)]
        back = [index + 1 for index, step in enumerate(steps) if step < 0 or steps == [0]]
        if len(back) != 1 and (back or setting is None):
            shown = datetime.fromtimestamp(time_s[night[0]], zone).replace(tzinfo=None)
            raise FileError(
                f"{shown} happened twice in {zone}, and the order of the rows does not show which "
                'is meant; put them in order, set repeated_hour to "first" or "second", or give '
                "the device a fixed timezone"
            )
        first_later = back[0] if back else (0 if setting == "second" else len(night))
        settled |= {row: later_s[row] for row in night[first_later:]}
    return settled
