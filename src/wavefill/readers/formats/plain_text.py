"""Text in rows and columns: a table with a header, a known format without one, or a matrix."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pyarrow as pa

from wavefill.errors import InputError
from wavefill.readers import columns, dates, limits, numbers
from wavefill.readers.delimited import MISSHAPEN, text_table
from wavefill.readers.dialect import SAMPLE_ROWS, Dialect, sniff
from wavefill.readers.files import File, NotRecords
from wavefill.readers.formats import ngsim, pems
from wavefill.readers.matrices import Cells
from wavefill.readers.options import ReadOptions
from wavefill.readers.table import Table
from wavefill.readers.text import decoded, whole_lines
from wavefill.records import ReadLog

#: Numbers without a header, in no more columns than this, may as well be a table as a matrix.
_NARROW = 8


def open_file(file: File, options: ReadOptions, log: ReadLog) -> Table | Cells:
    """The table or the matrix in a text file."""

    def lines(size: int = 2**22) -> Iterator[bytes]:
        return whole_lines(file.name, decoded(file, options.encoding, log, size))

    head = first_lines(lines(2**16))
    if pems.fits(head):
        return pems.open_table(file.name, head, lines, log)
    dialect = sniff(file.name, head, options.decimal)
    if not dialect.has_header and (names := ngsim.names_for(dialect.rows)) and not options.matrix:
        dialect = replace(dialect, names=names, has_header=True)
    named = options.time is not None or dialect.has_header
    if options.matrix or not named:
        counted, bare = ReadLog(), dialect.separator * (len(dialect.names) - 1)
        while not dialect.has_header and dialect.skip and head[dialect.skip - 1] == bare != "":
            dialect = replace(dialect, skip=dialect.skip - 1)  # A row with every cell missing.
        return _matrix(text_table(file.name, dialect, lines, counted), dialect, options, counted)
    if not dialect.rows and not any(map(columns.is_known, dialect.names)):
        raise NotRecords(
            f"{file.name} is not a table of records: it has no rows of numbers. Check the file."
        )
    return text_table(file.name, dialect, lines, log)


def first_lines(blocks: Iterator[bytes]) -> list[str]:
    """Enough lines to tell the layout from."""
    head = b""
    for block in blocks:
        head += block
        if head.count(b"\n") > SAMPLE_ROWS + 100 or (len(head) > 2**18 and head.count(b"\n") > 4):
            break
    return head.decode().split("\n", SAMPLE_ROWS + 100)[: SAMPLE_ROWS + 100]


def _matrix(table: Table, dialect: Dialect, options: ReadOptions, log: ReadLog) -> Cells:
    """A matrix, bare or with positions down its side and times along its top, or the reverse."""
    if not dialect.rows:
        raise NotRecords(
            f"{table.name} has no rows of numbers, and no observations. Check the file."
        )
    corner = dialect.rows[0][0]
    labelled = not dialect.has_header and _is_labelled(dialect.rows)
    wordy = not all(table.holds_numbers(name) for name in table.names[labelled:][:50])
    narrow = len(table.names) <= _NARROW and len(dialect.rows) > 3 * len(table.names)
    if (wordy and not labelled) or (narrow and not labelled and not options.matrix):
        raise NotRecords(
            f"{table.name} has no header. If it is a table, give its columns by number, like "
            "--time 1 --position 2 --speed 3. If it is a matrix, pass --matrix."
        )
    if labelled:
        text = list(table.batches(dict.fromkeys(table.names, False)))
        side = pa.concat_arrays([batch[table.names[0]] for batch in text])[1:]
        values = _stacked(table, iter(text), table.names[1:])[1:]
        return _with_labels(values, side, pa.array(dialect.rows[0][1:]), corner, table, options)
    values = _stacked(table, table.batches(dict.fromkeys(table.names, True)), table.names)
    if log.dropped.get(MISSHAPEN):
        raise InputError(f"The rows of {table.name} differ in length. Write NaN for missing cells.")
    blanks = {n for row in dialect.rows for n, cell in enumerate(row) if not cell}
    trailing = blanks == {len(table.names) - 1} and np.isnan(values[:, -1]).all()
    return Cells(values[:, :-1] if trailing else values)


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
    time_first = columns.rank(corner, "time") is not None or ":" in side[0].as_py()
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
    length = None if time_first else columns.stated_unit(table, corner, "position")
    return Cells(
        values, None, None, None, positions, moments.seconds, length, moments.dated, moments.zone
    )
