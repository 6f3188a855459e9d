"""Dates and times of day, from ISO and local spellings."""

import re
from dataclasses import dataclass, replace
from datetime import date
from functools import lru_cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from wavefill.core.arrays import Floats
from wavefill.core.errors import InputError
from wavefill.readers.tables import numbers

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
        r"(\d)h(\d\d)$": r"\1:\2",  # 7h15
        r"^(\d\d?/?[a-z]{3}/?\d{4}):": r"\1 ",  # 14MAR2024:07:15:30
        r"((?:^|[ t])\d\d?:\d\d:\d\d):(\d{3})$": r"\1.\2",  # 07:15:30:250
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
_FIRST_DAY = date(1970, 1, 1).toordinal()


@dataclass(frozen=True)
class Moments:
    """Parsed times, NaN where a cell was not one."""

    seconds: Floats
    #: Whether they have dates, and so count from 1970 and not from midnight.
    dated: bool = True
    #: The zone, if they state one. They are then in UTC.
    zone: str | None = None
    #: The order of day, month and year, where it had to be worked out.
    order: str | None = None


class Unreadable(InputError):
    """Most cells are not times."""


def parse(pieces: list[pa.Array], name: str, order: str | None) -> Moments:
    """The successive pieces of a column. The order of a date's parts may be given."""
    pieces = list(map(from_iso, pieces))
    if all(pa.types.is_timestamp(piece.type) and piece.type.tz for piece in pieces):
        pieces = [piece.cast(pieces[0].type, safe=False) for piece in pieces]
    kind = pieces[0].type
    if all(piece.type == kind for piece in pieces) and pa.types.is_temporal(kind):
        return _from_temporal(pa.chunked_array(pieces))
    text = pa.chunked_array([piece.cast(pa.large_string()) for piece in pieces])
    encoded = pc.dictionary_encode(text.combine_chunks(), null_encoding="encode")
    found = _from_text([cell or "" for cell in encoded.dictionary.to_pylist()], name, order)
    return replace(found, seconds=found.seconds[encoded.indices.to_numpy()])


def from_iso(column: pa.Array) -> pa.Array:
    """Text as timestamps, in the offset of the first, if it is all ISO 8601; or else as it is."""
    if not numbers.is_text(column) or column.null_count == len(column):
        return column
    for zone in (None, "UTC"):
        try:
            column[:1].cast(pa.timestamp("us", zone))
            found = column.cast(pa.timestamp("us", zone))
        except pa.ArrowInvalid:
            continue
        offset = _split(column.drop_null()[0].as_py())[2] if zone else None
        return found.cast(pa.timestamp("us", zone_name(offset)[3:])) if offset else found
    return column


def is_time_of_day(cell: str) -> bool:
    """Whether a cell holds a time, and no date."""
    day, seconds, _ = _split(cell)
    return not day and not np.isnan(seconds)


def zone_name(offset: float) -> str:
    """The name of a fixed offset, given in seconds east."""
    hours, minutes = divmod(round(abs(offset) / 60), 60)
    return f"UTC{'+' if offset > 0 else '-'}{hours:02}:{minutes:02}" if offset else "UTC"


def _from_temporal(column: pa.ChunkedArray) -> Moments:
    kind = column.type
    dated = pa.types.is_timestamp(kind) or pa.types.is_date(kind)
    zone = getattr(kind, "tz", None)
    if pa.types.is_time(kind):
        column = column.cast(pa.time64("us"), safe=False)
    else:
        column = column.cast(pa.timestamp("us", zone) if dated else pa.duration("us"), safe=False)
    seconds, start = np.empty(len(column)), 0
    for piece in column.cast(pa.int64()).chunks:
        np.divide(piece.to_numpy(zero_copy_only=False), 1e6, seconds[start : start + len(piece)])
        start += len(piece)
    if zone and zone[0] in "+-":
        zone = zone_name(_offset(zone) or 0)
    return Moments(seconds, dated, zone)


def _from_text(cells: list[str], name: str, order: str | None) -> Moments:
    parts = [_split(cell) for cell in cells]
    clock = np.array([part[1] for part in parts])
    offset = np.array([np.nan if part[2] is None else part[2] for part in parts])
    spelt = {part[0] for part in parts if part[0] and any(_days(part[0]).values())}
    if spelt:
        order = order or _order(spelt, name)
        day = {text: _days(text).get(order or "dmy") for text in spelt}
        clock += 86400.0 * np.array([day.get(part[0]) or np.nan for part in parts])
    else:
        clock[[bool(part[0]) for part in parts]] = np.nan
    read = ~np.isnan(clock)
    failed = [
        cell
        for cell, fine in zip(cells, read, strict=True)
        if not fine and cell.strip().lower() not in numbers.BLANKS
    ]
    if len(failed) > read.sum():
        raise Unreadable(
            f"The times of {name}, such as {failed[0][:40]!r}, cannot be read. Name "
            "another column with --time, check --date-order, or write them as 2024-03-01T08:15:00."
        )
    zoned = read & ~np.isnan(offset)
    if not spelt or not zoned.any():
        return Moments(clock, bool(spelt), None, order)
    if (read & ~zoned).any():
        raise InputError(
            f"Some times of {name} have a zone, like {cells[zoned.argmax()]!r}, and some "
            f"have none, like {cells[(read & ~zoned).argmax()]!r}. Write them all one way."
        )
    return Moments(clock - offset, True, zone_name(offset[zoned.argmax()]), order)


def _split(cell: str) -> tuple[str, float, float | None]:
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
    offset = _offset(match["zone"]) if match["zone"] else None
    unknown = match["zone"] and offset is None and match["zone"].lower() not in ("cst", "ist")
    if elapsed := _DAYS_ELAPSED.fullmatch(match["date"] or ""):
        return "", seconds + 86400 * int(elapsed[1]), None
    return match["date"] or "", np.nan if unknown else seconds, offset


def _offset(zone: str) -> float | None:
    if match := re.search(r"([-+])(\d\d?):?(\d\d)?$", zone):
        return (int(match[2]) * 3600 + int(match[3] or 0) * 60) * (-1 if match[1] == "-" else 1)
    return _ZONES[zone.lower()] * 3600 if zone.lower() in _ZONES else None


@lru_cache(4096)
def _days(text: str) -> dict[str, int | None]:
    """The days since 1970 that a date stands for, under each order of its parts."""
    digits = re.findall(r"[0-9]+", text)
    if re.fullmatch(r"[345]\d{4}(\.0)?", text):  # As a spreadsheet counts days.
        return dict.fromkeys(("dmy", "mdy", "ymd"), int(digits[0]) - SPREADSHEET_EPOCH)
    if len(digits) == 1 and len(digits[0]) == 8:
        digits = [digits[0][:4], digits[0][4:6], digits[0][6:]]
    names = [word[:3] for word in re.findall(r"[^\W\d_]{3,}", text.lower())]
    month = next((_MONTH_NUMBERS[name] for name in names if name in _MONTH_NUMBERS), None)
    orders = ("dmy", "mdy", "ymd")
    if month and len(digits) == 2:
        day, year = digits[::-1] if len(digits[0]) == 4 else digits
        return dict.fromkeys(orders, _day(year, str(month), day))
    if len(digits) != 3:
        return {}
    first, second, third = digits
    if len(first) == 4:
        return dict.fromkeys(orders, _day(first, second, third))
    readings = (_day(third, second, first), _day(third, first, second), _day(first, second, third))
    return dict(zip(orders, readings, strict=True))


def _day(year: str, month: str, day: str) -> int | None:
    full = int(year) + (0 if len(year) > 2 else 2000 if int(year) < 70 else 1900)
    try:
        return date(full, int(month), int(day)).toordinal() - _FIRST_DAY
    except (ValueError, OverflowError):
        return None


def _order(spelt: set[str], name: str) -> str | None:
    """Whether the day or the month comes first; None if that makes no difference."""
    texts = sorted(spelt)
    days = {order: [_days(text)[order] for text in texts] for order in ("dmy", "mdy")}
    if days["dmy"] == days["mdy"]:
        return None
    valid = {order: [day for day in found if day] for order, found in days.items()}
    spans = {order: max(found) - min(found) for order, found in valid.items() if found}
    if len(valid["dmy"]) != len(valid["mdy"]):
        order = max(valid, key=lambda order: len(valid[order]))
    elif "." in texts[0]:
        order = "dmy"
    elif len(texts) > 1 and min(spans.values()) == len(texts) - 1 < max(spans.values()):
        order = min(spans, key=spans.__getitem__)  # The one in which they follow each other.
    else:
        example = next(text for text in texts if _days(text)["dmy"] != _days(text)["mdy"])
        raise InputError(
            f"In {name}, the date {example!r} may have the day or the month first. "
            "Pass --date-order dmy or --date-order mdy."
        )
    return order
