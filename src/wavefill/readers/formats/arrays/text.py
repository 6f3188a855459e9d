"""A matrix in text: bare, or with labels along its top and down its side."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pyarrow as pa

from wavefill.core.errors import InputError
from wavefill.core.records import ReadLog
from wavefill.readers.columns import naming
from wavefill.readers.files import limits
from wavefill.readers.files.listing import NotRecords
from wavefill.readers.formats.arrays.matrices import NARROW, Cells, no_header
from wavefill.readers.formats.plain_text import Lines
from wavefill.readers.options import ReadOptions
from wavefill.readers.tables import numbers
from wavefill.readers.tables.delimited import MISSHAPEN, text_table
from wavefill.readers.tables.dialect import Dialect, split
from wavefill.readers.tables.table import Table
from wavefill.readers.times import dates

#: A column's name that holds its position, like `km 12.5`, or only counts, like `V1`.
_LABEL = re.compile(r"([^\W\d]{1,12}?)[ _]?(\d+(?:\.\d+)?)")


def open_lines(lines: Lines, options: ReadOptions, log: ReadLog) -> Cells | None:
    """The matrix, unless the header or the options name columns."""
    dialect = lines.dialect
    named = options.time is not None or (dialect.has_header and not _has_matrix_header(dialect))
    if named and not options.matrix:
        return None
    dialect, counted = _from_the_top(lines.name, dialect, lines.head), ReadLog()
    return _read(text_table(lines.name, dialect, lines.blocks, counted), dialect, options, counted)


def _has_matrix_header(dialect: Dialect) -> bool:
    """Whether the header names positions, or merely numbers the columns."""
    if not dialect.has_header or not (found := _labels(dialect.names[1:])):
        return False
    corner, (word, top) = dialect.names[0], found
    if naming.rank(corner, "time") is not None:
        return naming.rank(word, "position") is not None
    counts = (np.diff([float(number) for number in top]) == 1).all()
    return bool(counts and (corner == "column 1" or _labels(dialect.names)))


def _from_the_top(name: str, dialect: Dialect, head: list[str]) -> Dialect:
    """The layout with first rows in which every cell is missing, as against a title."""
    above = [] if dialect.has_header else head[: dialect.skip]
    for line in above:
        cells = split(line, dialect.separator)
        if sum(map(numbers.is_number, cells)) > max(2, len(dialect.names) / 2) and line[0] != "#":
            raise _ragged(name)
    empty = dialect.separator * (len(dialect.names) - 1)
    return replace(dialect, skip=0) if empty and set(above) == {empty} else dialect


def _ragged(name: str) -> InputError:
    return InputError(f"The rows of {name} differ in length. Write NaN for missing cells.")


def _labels(names: list[str]) -> tuple[str, list[str]] | None:
    """The one word and the numbers of names like `km 1`, `km 2.5` and `km 4`."""
    found = [match for match in map(_LABEL.fullmatch, names) if match]
    if len(found) < max(len(names), 3) or len({match[1] for match in found}) > 1:
        return None
    return found[0][1], [match[2] for match in found]


def _read(table: Table, dialect: Dialect, options: ReadOptions, log: ReadLog) -> Cells:
    """A matrix, bare or with positions down its side and times along its top, or the reverse."""
    if not dialect.rows:
        raise NotRecords(
            f"{table.name} has no rows of numbers, and no observations. Check the file."
        )
    corner = dialect.rows[0][0]
    if dialect.has_header and (found := _labels(table.names[1:])) and not _labels(table.names):
        side, values = _side_and_values(table, 0)
        if naming.rank(table.names[0], "time") is None:
            return Cells(values)
        cells = _with_labels(values, side, pa.array(found[1]), table.names[0], table, options)
        return replace(cells, position_unit=naming.stated_unit(table, found[0], "position"))
    labelled = not dialect.has_header and _is_labelled(dialect.rows)
    wordy = not all(table.holds_numbers(name) for name in table.names[labelled:][:50])
    narrow = len(table.names) <= NARROW and len(dialect.rows) > 3 * len(table.names)
    if (wordy and not labelled) or (narrow and not labelled and not options.matrix):
        raise no_header(table.name)
    if labelled:
        side, values = _side_and_values(table, 1)
        return _with_labels(values, side, pa.array(dialect.rows[0][1:]), corner, table, options)
    values = _stacked(table, table.batches(dict.fromkeys(table.names, True)), table.names)
    if log.dropped.get(MISSHAPEN):
        raise _ragged(table.name)
    blanks = {n for row in dialect.rows for n, cell in enumerate(row) if not cell}
    trailing = blanks == {len(table.names) - 1} and np.isnan(values[:, -1]).all()
    values = values[:, :-1] if trailing else values
    numbered = not dialect.has_header and np.array_equal(values[0], np.arange(values.shape[1]))
    return Cells(values[1:] if numbered and values.shape[1] > NARROW else values)


def _side_and_values(table: Table, above: int) -> tuple[pa.Array, np.ndarray]:
    """The first column as text and the others as numbers, without so many rows at the top."""
    text = list(table.batches(dict.fromkeys(table.names, False)))
    text[0] = {name: column[above:] for name, column in text[0].items()}
    side = pa.concat_arrays([batch[table.names[0]] for batch in text])
    return side, _stacked(table, iter(text), table.names[1:])


def _is_labelled(rows: list[list[str]]) -> bool:
    """Whether the top left cell is no value, and the rest of the first row is a rising scale."""
    corner, *top = rows[0]
    if numbers.is_number(corner) or (corner and corner.lower() in numbers.BLANKS) or len(top) < 2:
        return False
    if not all(top) or not all(row[0] for row in rows[1:]):
        return False
    try:
        steps = np.diff([float(cell) for cell in top])
    except ValueError:
        return ":" in top[0]
    return bool((steps > 0).all() or (steps < 0).all())


def _stacked(table: Table, batches: Iterator[dict[str, pa.Array]], names: list[str]) -> np.ndarray:
    blocks = []
    for batch in batches:
        found = [table.floats(batch, name) for name in names]
        for name, values in zip(names, found, strict=True):
            if word := numbers.first_unreadable(batch[name], values)[1]:
                raise InputError(
                    f"The matrix in {table.name} holds {word!r}, which is not a number. "
                    "Write NaN for a missing cell."
                )
        blocks.append(np.column_stack(found))
        limits.check_cells(table.name, sum(block.size for block in blocks))
    return np.concatenate(blocks)


def _with_labels(
    values: np.ndarray,
    side: pa.Array,
    top: pa.Array,
    corner: str,
    table: Table,
    options: ReadOptions,
) -> Cells:
    time_first = naming.rank(corner, "time") is not None or ":" in side[0].as_py()
    if time_first:
        values, side, top = values.T, top, side
    positions = numbers.to_floats(side, table.decimal, table.name)
    if ":" in top[0].as_py():
        moments = dates.parse([top], table.name, options.date_order)
    else:
        moments = dates.Moments(numbers.to_floats(top, table.decimal, table.name), dated=False)
    counts = [np.array_equal(axis, np.arange(len(axis))) for axis in (positions, moments.seconds)]
    if all(counts) or np.isnan(positions).any() or np.isnan(moments.seconds).any():
        return Cells(values)
    length = None if time_first else naming.stated_unit(table, corner, "position")
    return Cells(
        values,
        positions=positions,
        times=moments.seconds,
        position_unit=length,
        datetimes=moments.dated,
        timezone=moments.zone,
        wide=time_first,
    )
