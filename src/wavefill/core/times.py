"""The one parser of times: those that a user types, and the cells of a column."""

import math
import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, timedelta
from functools import lru_cache
from numbers import Real
from typing import Literal, NamedTuple

import numpy as np

from wavefill.core import units
from wavefill.core.errors import Choice, InputError

DAY = 86400.0
#: Measurements further apart than this, in seconds, are in separate fields.
HOLE = 6 * 3600.0
#: Dated measurements that go on for longer than this are cut at each midnight.
LONGEST = 36 * 3600.0

_CLOCK = (
    r"(?P<hour>\d{1,3}):(?P<minute>[0-5]?\d)(?::(?P<second>[0-6]?\d(?:[.,]\d+)?))?"
    r"\s*(?P<half>[ap]\.?\s?m\.?)?\s*(?:uhr)?"
    r"\s*(?P<zone>(?:utc|gmt)?\s?[-+]\d\d?(?::?\d\d)?|[a-z]{1,4})?"
)
_USUAL = re.compile(r"(?P<date>[\d./-]{6,10})[ t]" + _CLOCK, re.I)
_MOMENT = re.compile(r"(?:(?P<date>.*?)(?:[\s,_]+(?:at\s+)?|t))??" + _CLOCK, re.I)
#: Other spellings, each with what brings it to a date followed by a time with colons.
_RESPELT = [
    (re.compile(pattern, re.I), replacement)
    for pattern, replacement in {
        r"^'": "",  # A spreadsheet's mark of text.
        r" ?\([a-z ]+\)$|\[[\w/]+\]$| [a-z]+/[a-z_/]+$": "",  # The name of a zone.
        r"^(\d{4})(\d\d)(\d\d)[t_ -]?(\d\d)(\d\d)(\d\d(?:\.\d+)?)?(z|[-+]\d+)?$": (
            r"\1-\2-\3 \4:\5:\6\7"
        ),
        r"( \d\d:\d\d):(?!\d)": r"\1",  # The same without seconds.
        r"^(\S{6,}[ t_]\d\d?)[-.](\d\d)[-.](\d\d)": r"\1:\2:\3",  # 2024-03-14_07-15-30
        r"(\d)h ?(\d\d)m(?:in)? ?(\d\d)s$": r"\1:\2:\3",  # 07h15m30s
        r"(\d)h ?(\d\d)$": r"\1:\2",  # 7h15
        r"((?:^| )\d\d?)( ?[ap]m)$|(?<=-\d\d)(t\d\d)$": r"\1\3:00\2",  # An hour alone.
        r"^(\d\d?/?[a-z]{3}/?\d{4}):": r"\1 ",  # 14MAR2024:07:15:30
        r"((?:^|[ t])\d\d?:\d\d:\d\d):(\d{3})$": r"\1.\2",  # 07:15:30:250
        # Days before a time, as in 1:06:46:20 from SUMO, 1.06:46:20, 1-06:46:20 and 1d 06:46:20.
        r"^(0|[1-9]\d?)(?:[:.-]|d ?)((?:[01]\d|2[0-3]):\d\d:\d\d(?:\.\d+)?)$": r"\1 days \2",
        r"^(?:0?1[/.]0?0[/.]1900|0?0[/.]0?1[/.]1900|1900-01-00) ": "",  # A spreadsheet's day 0.
        r"^(\d\d?:\d\d\.\d+)$": r"0:\1",  # Minutes and seconds.
        r"(^\d\d?:\d\d)-\d\d?:\d\d$|(:\d\d) (?:-|–|to) \d\d?:[\d:]+$": r"\1\2",  # An interval.
        r"^([a-z]{3} [a-z]{3} \d\d?) (\d\d?:.*) (\d{4})$": r"\1 \3 \2",  # The year last.
        r"^(\d\d?:[\d:.]+(?: ?[ap]m)?),? (\d+[-/.]\w+[-/.]\d+)$": r"\2 \1",  # The date last.
    }.items()
]
_DAYS_ELAPSED = re.compile(r"(\d{1,3}) days?")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH_NUMBERS = {name: number for number, name in enumerate(_MONTHS, 1)} | {
    **{"mär": 3, "mrz": 3, "mai": 5, "okt": 10, "dez": 12, "ene": 1, "abr": 4, "ago": 8, "dic": 12}
}
#: Abbreviations of zones, in hours east. CST and IST name several, so they count as none.
_ZONES = {
    **{"z": 0, "utc": 0, "gmt": 0, "wet": 0, "bst": 1, "west": 1, "cet": 1, "mez": 1, "cest": 2},
    **{"mesz": 2, "eet": 2, "eest": 3, "jst": 9, "kst": 9, "aest": 10, "aedt": 11, "edt": -4},
    **{"est": -5, "cdt": -5, "mdt": -6, "mst": -7, "pdt": -7, "pst": -8},
}
#: The number that a spreadsheet gives 1 January 1970.
SPREADSHEET_EPOCH = 25569
_ORDERS = ("dmy", "mdy", "ymd")
_FIRST_DAY = date(1970, 1, 1).toordinal()
_AMOUNT = re.compile(r"[-+]?[\d.]+(e[-+]?\d+)?\s*[a-z]*", re.I)


class Moment(NamedTuple):
    """A time as it was typed."""

    seconds: float
    #: What the seconds count from: the data's own zero (`600`, `10min`), any midnight (`07:30`),
    #: or 1970, on the wall clock unless there is a zone (`2024-03-04`, `2024-03-04 07:30`).
    kind: Literal["elapsed", "clock", "date", "datetime"]
    #: The offset that was stated, like UTC+01:00. The seconds are then in UTC.
    zone: str | None = None


def parse(given: object, option: str, order: str | None = None) -> Moment:
    """The time that was given for an option, as text, a number or an object of dates and times.

    >>> parse("7h30", "start")
    Moment(seconds=27000.0, kind='clock', zone=None)
    >>> parse("04.03.2024 07:30", "start") == parse("2024-03-04T07:30", "start")
    True
    """
    text = str(given).strip()
    if isinstance(given, Real | timedelta | np.timedelta64):
        return Moment(units.parse(given, "duration"), "elapsed")
    day, seconds, offset = split(text)
    if day == text and _AMOUNT.fullmatch(text) and text.count(".") < 2:
        with suppress(InputError):
            return Moment(units.parse(text, "duration"), "elapsed")
    readings = days(day)
    if math.isnan(seconds) or (day and not is_date(day)):
        raise InputError(
            f"--{option} {text!r} is not a time. Write it like 600, 07:30 or 2024-03-01T07:30."
        )
    if not day:
        return Moment(seconds, "clock")
    if order is None and len(open_orders := orders([day])) > 1:
        spelt = [text.replace(day, _iso(readings[name])) for name in open_orders]
        raise InputError(
            f"--{option} {text!r} may have the day or the month first, so the order of the date "
            f"is unclear. Write it as {' or '.join(map(repr, spelt))}.",
            choices=[Choice(label, {option: label}) for label in spelt],
        )
    if (number := readings[order or next(iter(open_orders), "dmy")]) is None:
        raise InputError(f"--{option} {text!r} is no date in the order {order}. See --date-order.")
    zone = None if offset is None else zone_name(offset)
    kind: Literal["date", "datetime"] = "date" if day == text else "datetime"
    return Moment(DAY * number + seconds - (offset or 0), kind, zone)


def zone_name(offset: float) -> str:
    """The name of a fixed offset, given in seconds east."""
    hours, minutes = divmod(round(abs(offset) / 60), 60)
    return f"UTC{'+' if offset > 0 else '-'}{hours:02}:{minutes:02}" if offset else "UTC"


def split(cell: str) -> tuple[str, float, float | None]:
    """The date as text, the seconds of the day, and the offset of the zone."""
    cell = " ".join(cell[:80].split())
    match = _USUAL.fullmatch(cell)
    if not match:
        for pattern, replacement in _RESPELT:
            cell = pattern.sub(replacement, cell)
    if not (match := match or _MOMENT.fullmatch(cell)):
        return cell, 0.0 if cell and ":" not in cell else np.nan, None
    hours = int(match["hour"])
    if match["half"]:
        hours = hours % 12 + 12 * (match["half"][0] in "pP")
    seconds = hours * 3600.0 + int(match["minute"]) * 60
    seconds += float((match["second"] or "0").replace(",", "."))
    offset = offset_of(match["zone"]) if match["zone"] else None
    unknown = match["zone"] and offset is None and match["zone"].lower() not in ("cst", "ist")
    if elapsed := _DAYS_ELAPSED.fullmatch(match["date"] or ""):
        return "", seconds + DAY * int(elapsed[1]), None
    return match["date"] or "", np.nan if unknown else seconds, offset


def offset_of(zone: str) -> float | None:
    """The seconds east of a zone like +01:00 or CET; None if it is not known."""
    if match := re.search(r"([-+])(\d\d?):?(\d\d)?$", zone):
        return (int(match[2]) * 3600 + int(match[3] or 0) * 60) * (-1 if match[1] == "-" else 1)
    return _ZONES[zone.lower()] * 3600 if zone.lower() in _ZONES else None


@lru_cache(4096)
def days(text: str) -> dict[str, int | None]:
    """The days since 1970 that a date stands for, under each order of its parts."""
    digits = re.findall(r"[0-9]+", text)
    if re.fullmatch(r"[345]\d{4}(\.0)?", text):  # As a spreadsheet counts days.
        return dict.fromkeys(_ORDERS, int(digits[0]) - SPREADSHEET_EPOCH)
    if len(digits) == 1 and len(digits[0]) == 8:
        digits = [digits[0][:4], digits[0][4:6], digits[0][6:]]
    names = [word[:3] for word in re.findall(r"[^\W\d_]{3,}", text.lower())]
    month = next((_MONTH_NUMBERS[name] for name in names if name in _MONTH_NUMBERS), None)
    if month and len(digits) == 2:
        day, year = digits[::-1] if len(digits[0]) == 4 else digits
        return dict.fromkeys(_ORDERS, _day(year, str(month), day))
    if len(digits) != 3:
        return {}
    first, second, third = digits
    if len(first) == 4:
        return dict.fromkeys(_ORDERS, _day(first, second, third))
    readings = (_day(third, second, first), _day(third, first, second), _day(first, second, third))
    return dict(zip(_ORDERS, readings, strict=True))


def is_date(text: str) -> bool:
    """Whether text is a date under some order of its parts."""
    return any(day is not None for day in days(text).values())


def _day(year: str, month: str, day: str) -> int | None:
    full = int(year) + (0 if len(year) > 2 else 2000 if int(year) < 70 else 1900)
    try:
        return date(full, int(month), int(day)).toordinal() - _FIRST_DAY
    except (ValueError, OverflowError):
        return None


def _iso(day: int | None) -> str:
    return date.fromordinal((day or 0) + _FIRST_DAY).isoformat()


def orders(spelt: Iterable[str]) -> list[str]:
    """The orders that these dates may be in: one, both, or none if it makes no difference."""
    texts = sorted(spelt)
    read = {order: [days(text)[order] for text in texts] for order in ("dmy", "mdy")}
    if read["dmy"] == read["mdy"]:
        return []
    valid = {order: [day for day in found if day is not None] for order, found in read.items()}
    if len(valid["dmy"]) != len(valid["mdy"]):
        return [max(valid, key=lambda order: len(valid[order]))]
    if "." in texts[0]:
        return ["dmy"]
    spans = {order: max(found) - min(found) for order, found in valid.items()}
    if len(texts) > 1 and min(spans.values()) == len(texts) - 1 < max(spans.values()):
        return [min(spans, key=spans.__getitem__)]  # The one in which they follow each other.
    return ["dmy", "mdy"]
