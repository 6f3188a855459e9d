"""A matrix in text: bare, or with labels along its top and down its side."""

import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from wavefill.core.arrays import Floats
from wavefill.core.errors import Choice, InputError
from wavefill.core.records import ReadLog
from wavefill.readers.columns import naming
from wavefill.readers.files import limits
from wavefill.readers.files.listing import NotRecords, short
from wavefill.readers.formats.arrays import labels
from wavefill.readers.formats.arrays.cells import NARROW, Cells, is_even, no_header
from wavefill.readers.formats.arrays.labels import Axis
from wavefill.readers.formats.plain_text import Lines
from wavefill.readers.formats.platoon import are_trajectories
from wavefill.readers.options import ReadOptions
from wavefill.readers.tables import numbers
from wavefill.readers.tables.delimited import MISSHAPEN, text_table
from wavefill.readers.tables.dialect import Dialect, split
from wavefill.readers.tables.table import Batch, Table

#: A column's name that holds its position, like `km 12.5`, or only counts, like `V1`.
_NAME = re.compile(r"([^\W\d]{1,12}?)[ _]?(\d+(?:\.\d+)?)")


def open_lines(lines: Lines, options: ReadOptions, log: ReadLog) -> Cells | None:
    """The matrix, unless the header or the options name columns."""
    dialect, counted = lines.dialect, ReadLog()
    if options.time is not None and not options.matrix:
        return None
    if dialect.has_header and sum(name.startswith("column ") for name in dialect.names) > 1:
        # Words above a scale are titles, and name no columns.
        titled = replace(dialect, has_header=False)
        table = text_table(lines.name, titled, lines.blocks, counted)
        dialect = dialect if labels.side_column(table, dialect.rows) is None else titled
    untimed = options.transpose and all(naming.rank(n, "time") is None for n in dialect.names)
    if dialect.has_header and not (options.matrix or untimed or _has_matrix_header(dialect)):
        return None
    if not dialect.rows:
        raise NotRecords(
            f"{lines.name} has no rows of numbers, and no observations. Check the file."
        )
    above = [split(line, dialect.separator) for line in lines.head[: dialect.skip]]
    table = text_table(lines.name, _from_the_top(lines, dialect), lines.blocks, counted)
    if dialect.has_header and (found := _numbered(table.names[1:])) and not _numbered(table.names):
        side, values = _side_and_values(table, 0, 0, log)
        if naming.rank(table.names[0], "time") is None:
            return Cells(values)
        if not options.matrix and are_trajectories(table, table.names[1:]):
            return None
        return labels.with_labels(values, side, Axis(found[1], [found[0]]), table, options)
    if not dialect.has_header and (left := labels.side_column(table, dialect.rows)) is not None:
        table = text_table(lines.name, dialect, lines.blocks, counted)
        return _labelled(table, left, dialect.rows[0], above, options, log)
    wordy = not all(table.holds_numbers(name) for name in table.names[:50])
    narrow = len(table.names) <= NARROW and len(dialect.rows) > 3 * len(table.names)
    if wordy or (narrow and not options.matrix and not options.transpose):
        raise no_header(table.name)
    values = _stacked(table, table.batches(dict.fromkeys(table.names, True)), table.names)
    if counted.dropped.get(MISSHAPEN):
        raise _ragged(table.name)
    blanks = {n for row in dialect.rows for n, cell in enumerate(row) if not cell}
    trailing = blanks == {len(table.names) - 1} and np.isnan(values[:, -1]).all()
    return _bare(values[:, :-1] if trailing else values, short(table.name), options, log)


def _has_matrix_header(dialect: Dialect) -> bool:
    """Whether the header names positions, or merely numbers the columns."""
    if not (found := _numbered(dialect.names[1:])):
        return False
    corner, (word, top) = dialect.names[0], found
    if naming.rank(corner, "time") is not None:
        return naming.rank(word, "position") is not None
    counts = (np.diff([float(number) for number in top]) == 1).all()
    return bool(counts and (corner == "column 1" or _numbered(dialect.names)))


def _numbered(names: list[str]) -> tuple[str, list[str]] | None:
    """The one word and the numbers of names like `km 1`, `km 2.5` and `km 4`."""
    found = [match for match in map(_NAME.fullmatch, names) if match]
    if len(found) < max(len(names), 3) or len({match[1] for match in found}) > 1:
        return None
    return found[0][1], [match[2] for match in found]


def _from_the_top(lines: Lines, dialect: Dialect) -> Dialect:
    """The layout with first rows in which every cell is missing, as against a title."""
    above = [] if dialect.has_header else lines.head[: dialect.skip]
    for line in above:
        cells = split(line, dialect.separator)
        if sum(map(numbers.is_number, cells)) > max(2, len(dialect.names) / 2) and line[0] != "#":
            raise _ragged(lines.name)
    empty = dialect.separator * (len(dialect.names) - 1)
    return replace(dialect, skip=0) if empty and set(above) == {empty} else dialect


def _ragged(name: str) -> InputError:
    return InputError(f"The rows of {name} differ in length. Write NaN for missing cells.")


def _labelled(
    table: Table,
    left: int,
    first: list[str],
    above: list[list[str]],
    options: ReadOptions,
    log: ReadLog,
) -> Cells:
    """A matrix with a scale in its first row, and another in the column `left`."""
    top = [cell for cell in first[left + 1 :] if labels.is_label(cell)]
    side, values = _side_and_values(table, left, 1, log, len(top))
    corner = re.split(r"\s*\\\s*|\s+/\s+|(?<=\))/", first[left], maxsplit=1)
    beside = [*corner[:1], *first[:left], *side.titles]
    over = corner[1:] + [cell for row in above[-2:] for cell in row[left + 1 :] if cell]
    beside += [cell for row in above[-1:] for cell in row[left : left + 1] if over]
    cells = labels.with_labels(values, Axis(side.labels, beside), Axis(top, over), table, options)
    words = [cell for row in above for cell in row if cell] + corner
    stated = (labels.unit_in_name(word, options.measured) for word in words)
    return replace(cells, unit=next(filter(None, stated), None))


def _side_and_values(
    table: Table, left: int, skip: int, log: ReadLog, width: int | None = None
) -> tuple[Axis, Floats]:
    """The column `left` and the numbers to its right, without so many rows at the top."""
    name, names = table.names[left], table.names[left + 1 :][:width]
    text = list(table.batches(dict.fromkeys(table.names, False)))
    text[0] = {key: column[skip:] for key, column in text[0].items()}
    *words, side = (
        [cell.strip() for batch in text for cell in batch[key].to_pylist()]
        for key in table.names[: left + 1]
    )
    values = _stacked(table, text, names)
    kept = np.array([labels.is_label(cell) for cell in side], bool) | ~np.isnan(values).all(axis=1)
    for number, row in enumerate(zip(*words, side, strict=True)):
        if word := next(filter(labels.SUMMARY.fullmatch, row), None):
            log.assume(f"The row {word[:40]!r} sums up the others, and is left out.")
            kept[number] = False
    titles = {cell for column in words for cell in column if cell}
    own = [name] * (not skip and not name.startswith("column "))
    return Axis(np.array(side)[kept].tolist(), own + sorted(titles)), values[kept]


def _stacked(table: Table, batches: Iterable[Batch], names: list[str]) -> Floats:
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


def _bare(values: Floats, name: str, options: ReadOptions, log: ReadLog) -> Cells:
    """The numbers, without a first row or column that only counts or names the others."""
    if min(values.shape) < 3:
        return Cells(values)
    top = labels.are_foreign(values[0, 1:], values[1:, 1:])
    top = top or (values.shape[1] > NARROW and np.array_equal(values[0], range(values.shape[1])))
    left = labels.are_foreign(values[int(top) :, 0], values[int(top) :, 1:].T)
    edges = {"row": values[0, int(left) :], "column": values[int(top) :, 0]}
    sites = {}
    for (which, edge), found in zip(edges.items(), (top, left), strict=True):
        if not found:
            continue
        unordered = (np.diff(edge) > 0).any() and (np.diff(edge) < 0).any()
        named = not is_even(edge) and not (edge % 1).any() and (edge.min() > 1000 or unordered)
        what = "the ids of stations" if named else "labels"
        start = f"The first {which} of {name} ({edge[0]:.10g}, {edge[1]:.10g}, …) holds {what}"
        if named and which == "row" and not options.transpose:
            raise InputError(
                f"{start}, so its rows are time steps. Pass --transpose, and either --stations "
                "with their positions, or --dx if they are in order and evenly spaced.",
                choices=[Choice("Rows are time steps", {"transpose": True})],
            )
        if named and (which == "row") == bool(options.transpose):
            sites = {"station": edge.astype(np.int64)}
        if sites and options.stations is None:
            log.doubt(
                f"{start}. They are taken to be evenly spaced, and in the order of travel. "
                "Give their positions with --stations."
            )
        log.assume(f"{start}, and is not read as measurements.")
    values = values[int(top) :, int(left) :]
    wide = bool(sites and options.transpose)
    return Cells(values.T if wide else values, wide=wide, sites=sites)
