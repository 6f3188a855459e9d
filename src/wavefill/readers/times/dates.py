"""Columns of dates and times of day."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from wavefill.core import times
from wavefill.core.arrays import Floats
from wavefill.core.errors import Choice, InputError
from wavefill.readers.tables import numbers

#: The day from which spreadsheets count, on Windows and on old Macs, in days since 1970.
_DAY_ZERO = (-25568, -24107)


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
        with suppress(pa.ArrowInvalid):
            column[:1].cast(pa.timestamp("us", zone))  # A whole column is slow to fail.
            found = column.cast(pa.timestamp("us", zone))
            offset = times.split(column.drop_null()[0].as_py())[2] if zone else None
            return found.cast(pa.timestamp("us", times.zone_name(offset)[3:])) if offset else found
    return column


def _from_temporal(column: pa.ChunkedArray) -> Moments:
    kind = column.type
    dated = pa.types.is_timestamp(kind) or pa.types.is_date(kind)
    zone = getattr(kind, "tz", None)
    if pa.types.is_time(kind):
        column = column.cast(pa.time64("us"), safe=False)
    else:
        column = column.cast(pa.timestamp("us", zone) if dated else pa.duration("us"), safe=False)
    seconds = column.cast(pa.int64()).to_numpy() / 1e6
    if zone and zone[0] in "+-":
        zone = times.zone_name(times.offset_of(zone) or 0)
    return Moments(seconds, dated, zone)


def _from_text(cells: list[str], name: str, order: str | None) -> Moments:
    parts = [times.split(cell) for cell in cells]
    clock = np.array([part[1] for part in parts])
    offset = np.array([np.nan if part[2] is None else part[2] for part in parts])
    spelt = {part[0] for part in parts if times.is_date(part[0])}
    bare = [cell for cell, part in zip(cells, parts, strict=True) if not part[0] and part[1] >= 0]
    if spelt and bare and (elapsed := _elapsed_days(spelt)):
        clock += times.DAY * np.array([elapsed.get(part[0]) for part in parts], float)
        spelt = set()
    elif spelt:
        if len(bare) > len(cells) / 5:
            raise InputError(
                f"Some times of {name} have a date, like {min(spelt)!r}, and some have none, "
                f"like {bare[0][:40]!r}. Write them all one way."
            )
        order = order or _order(spelt, name)
        day = {text: times.days(text).get(order or "dmy") for text in spelt}
        clock += times.DAY * np.array([day.get(part[0]) for part in parts], float)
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
    return Moments(clock - offset, True, times.zone_name(offset[zoned.argmax()]), order)


def _elapsed_days(spelt: set[str]) -> dict[str, int]:
    """The days that dates stand for, if they are how a spreadsheet shows times past 24:00."""
    found = {"": 0} | {text: 0 for text in spelt if "1899" in text}
    for text in spelt - set(found):
        day = min(day for day in times.days(text).values() if day is not None)
        since = [day - zero for zero in _DAY_ZERO if 0 <= day - zero <= 31]
        if not since:
            return {}
        found[text] = since[0]
    return found


def _order(spelt: set[str], name: str) -> str | None:
    """Whether the day or the month comes first; None if that makes no difference."""
    if len(orders := times.orders(spelt)) < 2:
        return next(iter(orders), None)
    example = min(text for text in spelt if times.days(text)["dmy"] != times.days(text)["mdy"])
    raise InputError(
        f"In {name}, the date {example!r} may have the day or the month first. "
        "Pass --date-order dmy or --date-order mdy.",
        choices=[
            Choice("The day comes first", {"date_order": "dmy"}),
            Choice("The month comes first", {"date_order": "mdy"}),
        ],
    )
