"""The labels and titles that people put along the top and down the side of a matrix in text."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from wavefill.core import times, units
from wavefill.core.arrays import Floats
from wavefill.readers.columns import naming
from wavefill.readers.formats.arrays.cells import Cells, is_even
from wavefill.readers.options import ReadOptions
from wavefill.readers.tables import numbers
from wavefill.readers.tables.table import Table
from wavefill.readers.times import clock_numbers, dates

_WITH_UNIT = re.compile(r"([-+]?\d[\d.,]*) ?([a-z]{1,3})")
#: The label of a row or a column that sums up the others.
SUMMARY = re.compile(r"(grand )?(total|sum|mean|average|avg|median|min|max)\b.*", re.I)


class Axis(NamedTuple):
    """The labels along one edge, and the words that stand beside them."""

    labels: list[str]
    titles: Sequence[str] = ()

    def is_of(self, role: str) -> bool:
        """Whether the labels or a title show times, or positions."""
        if ":" in self.labels[0]:
            return role == "time"
        worded = (word for title in self.titles for word in (title, *naming.words(title)[:1]))
        return bool(self.unit(role)) or any(naming.rank(w, role) is not None for w in worded)

    def unit(self, role: str) -> str | None:
        """The unit of times or of positions, if it is given."""
        if match := _WITH_UNIT.fullmatch(self.labels[0]):
            return units.recognise(match[2], naming.KINDS[role])
        return next(filter(None, (unit_in_name(t, role) for t in self.titles)), None)

    def numbers(self, table: Table) -> Floats:
        """The labels without their unit."""
        bare = [match[1] if (match := _WITH_UNIT.fullmatch(c)) else c for c in self.labels]
        return numbers.to_floats(pa.array(bare, pa.string()), table.decimal, table.name)


def unit_in_name(name: str, role: str) -> str | None:
    """The unit that a title or the name of a variable states, as that of a column would."""
    return naming.stated_unit(Table("the matrix", "", {}, lambda wanted: iter(())), name, role)


def is_label(cell: str) -> bool:
    """Whether a cell is a number, with or without a unit, or a time."""
    timed = ":" in cell and not np.isnan(times.split(cell)[1])
    return timed or numbers.is_number(cell) or bool(_WITH_UNIT.fullmatch(cell))


def side_column(table: Table, rows: list[list[str]]) -> int | None:
    """The column of the labels down the side, if the first row is a scale along the top."""
    if len(rows) < 2:
        return None
    left = next((n for n, cell in enumerate(rows[1]) if is_label(cell)), len(rows[1]))
    top = rows[0][left + 1 :]
    while top and (not top[-1] or SUMMARY.fullmatch(top[-1])):
        top = top[:-1]
    body = [row for row in rows[1:] if not any(map(SUMMARY.fullmatch, row[: left + 1]))]
    side = [row[left] for row in body if any(map(is_label, row[left:]))]
    if len(top) < 2 or not all(map(is_label, top + side)) or any(map(is_label, rows[0][:left])):
        return None
    corner = rows[0][left]
    if ":" in top[0]:
        return None if is_label(corner) else left
    scale, down = Axis(top).numbers(table), Axis(side).numbers(table)
    if not _is_scale(scale):
        return None
    if is_label(corner) or (corner and corner.lower() in numbers.BLANKS):
        # MATLAB writes [0 t; x V]. Only two even scales around uneven values prove that.
        inner = Axis(rows[1][left + 1 :]).numbers(table)
        even = is_even(scale) and is_even(down) and _is_scale(down) and not is_even(inner)
        return left if even and min(len(scale), len(down)) > 3 else None
    return left if not left or ":" in side[0] or _is_scale(down) else None


def _is_scale(labels: Floats) -> bool:
    return bool((np.diff(labels) > 0).all() or (np.diff(labels) < 0).all())


def with_labels(values: Floats, side: Axis, top: Axis, table: Table, options: ReadOptions) -> Cells:
    """The cells with their positions and times, whichever edge has which."""
    wide = side.is_of("time") or (top.is_of("position") and not side.is_of("position"))
    if wide := wide or bool(options.transpose):
        values, side, top = values.T, top, side
    positions = side.numbers(table)
    if ":" in top.labels[0]:
        moments = dates.parse([pa.array(top.labels)], table.name, options.date_order)
    else:
        counted, unit = top.numbers(table), options.time_unit or top.unit("time")
        if all(np.array_equal(axis, np.arange(len(axis))) for axis in (positions, counted)):
            return Cells(values, wide=wide)
        moments = _from_numbers(counted, unit)
    if np.isnan(positions).any() or np.isnan(moments.seconds).any():
        return Cells(values, wide=wide)
    seconds = moments.seconds
    if ":" in top.labels[0] and not moments.dated:  # A clock may run past midnight.
        seconds = np.unwrap(seconds, period=times.DAY) if np.ptp(seconds) < times.DAY else seconds
    return Cells(
        values,
        positions=positions,
        times=seconds,
        position_unit=side.unit("position"),
        datetimes=moments.dated,
        timezone=moments.zone,
        wide=wide,
    )


def _from_numbers(values: Floats, unit: str | None) -> dates.Moments:
    if count := clock_numbers.day_count(values[~np.isnan(values)], unit):
        return dates.Moments(count.seconds(values), count.epoch is not None)
    seconds = values * units.factor(unit or "s", "duration")
    dated = clock_numbers.EPOCH[0] <= seconds[0] < clock_numbers.EPOCH[1]
    return dates.Moments(seconds, bool(dated), "UTC" if dated else None)


def are_foreign(edge: Floats, rest: Floats) -> bool:
    """Whether the first row or column of bare numbers counts or names the others."""
    if len(edge) < 4 or np.isnan(edge).any() or np.isnan(rest).all():
        return False
    if (np.diff(edge) == 1).all() and edge[0] in (0, 1):
        return len(edge) > 8 and not is_even(rest[0])
    distinct = len(np.unique(edge)) == len(edge) and (_is_scale(edge) or not (edge % 1).any())
    top = float(np.nanmax(rest))
    apart = edge.min() > max(100, top) and not (edge % 1).any() and (rest[0] % 1 > 0).any()
    return distinct and bool(apart or np.median(edge) > max(300, 3 * top))
