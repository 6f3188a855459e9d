"""What every format of records is opened as: named columns, read a batch at a time."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa

from wavefill.core.arrays import Floats
from wavefill.readers.files import limits
from wavefill.readers.files.listing import File
from wavefill.readers.tables import numbers

Batch: TypeAlias = dict[str, pa.Array]
#: The columns to read, each with whether numbers are expected in it.
Wanted: TypeAlias = Mapping[str, bool]

SAMPLE_ROWS = 200
BATCH_ROWS = 100_000


@dataclass(frozen=True)
class Table:
    """A table that has been looked at, and not yet read."""

    name: str
    format: str
    #: The first cells of each column, as text.
    sample: dict[str, list[str]]
    batches: Callable[[Wanted], Iterator[Batch]]
    decimal: str | None = None
    #: The column of each role, where the format fixes them. None to go by their names.
    roles: dict[str, str] | None = None
    #: The units of columns, where the format or a row of units gives them.
    units: dict[str, str] = field(default_factory=dict)
    #: Whether the units are beyond doubt, so that speeds need no check against positions.
    exact: bool = False
    date_order: str | None = None
    file: File | None = None

    @property
    def names(self) -> list[str]:
        """The names of the columns."""
        return list(self.sample)

    def floats(self, batch: Batch, name: str) -> Floats:
        """A column of a batch, as numbers."""
        return numbers.to_floats(batch[name], self.decimal, f"column {name!r} of {self.name}")

    def first_floats(self, name: str) -> Floats:
        """The numbers among the first cells of a column."""
        values = self.floats({name: pa.array(self.sample[name], pa.string())}, name)
        return values[np.isfinite(values)]

    def holds_numbers(self, name: str) -> bool:
        """Whether the first cells of a column are mostly numbers, or all blank."""
        cells = [cell for cell in self.sample[name][:40] if cell.lower() not in numbers.BLANKS]
        return sum(map(numbers.is_number, cells)) >= len(cells) / 2

    def with_column(self, name: str, needs: Wanted, make: Callable[[Batch], Any]) -> "Table":
        """The table with one more column, computed from others."""

        def batches(wanted: Wanted) -> Iterator[Batch]:
            if name not in wanted:
                yield from self.batches(wanted)
                return
            rest = {other: kind for other, kind in wanted.items() if other != name}
            for batch in self.batches({**needs, **rest}):
                yield batch | {name: pa.array(make(batch))}

        first = {need: pa.array(self.sample[need], pa.string()) for need in needs}
        sample = self.sample | {name: as_text(pa.array(make(first)))}
        return replace(self, sample=sample, batches=batches)


def as_text(column: pa.Array) -> list[str]:
    """The first cells of a column, for a table's sample."""
    try:
        cells = column[:SAMPLE_ROWS].cast(pa.string()).to_pylist()
    except pa.ArrowException:
        cells = column[:SAMPLE_ROWS].to_pylist()
    return ["" if cell is None else str(cell).strip() for cell in cells]


def distinct(names: list[str]) -> list[str]:
    """Names for columns, of which none is blank and no two are alike."""
    found: dict[str, None] = {}
    for number, name in enumerate(names, 1):
        name = name or f"column {number}"
        while name in found:
            name = f"{name} #{number}"
        found[name] = None
    return list(found)


def plain(column: pa.Array | pa.ChunkedArray) -> pa.Array:
    """A column in one piece, of a simple type."""
    if isinstance(column, pa.ChunkedArray):
        column = column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()
    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    if isinstance(column, pa.ExtensionArray):
        column = column.storage
    if pa.types.is_fixed_size_binary(kind := column.type):  # A UUID, as a rule.
        return _spelt(column, bytes.hex)
    if kind in (pa.binary(), pa.large_binary(), pa.binary_view()):
        return _spelt(column.cast(pa.binary()), lambda cell: cell.decode(errors="backslashreplace"))
    return column.cast(pa.string()) if pa.types.is_string_view(kind) else column


def _spelt(column: pa.Array, spell: Callable[[bytes], str]) -> pa.Array:
    found = column.dictionary_encode()
    return pa.array(map(spell, found.dictionary.to_pylist()), pa.string()).take(found.indices)


def to_array(cells: Any) -> pa.Array:
    """A sequence of Python or NumPy values as a column; as text if their types are mixed."""
    try:
        return plain(pa.array(cells, from_pandas=True))
    except (pa.ArrowException, OverflowError, TypeError):
        return pa.array([None if cell is None else str(cell) for cell in cells], pa.string())


def of_frame(frame: Any, name: str) -> Table:
    """A pandas DataFrame as a table. A named index, or one of times, counts as columns."""
    levels = [frame.index.get_level_values(level) for level in range(frame.index.nlevels)]
    found = [(str(label), frame.iloc[:, number]) for number, label in enumerate(frame.columns)]
    for level in levels:
        label = level.name or ("timestamp" if level.dtype.kind in "Mm" else None)
        if label is not None and label not in frame.columns:
            found.append((str(label), level.to_series()))
    names = distinct([label.strip() for label, _ in found])
    series = {label: column for label, (_, column) in zip(names, found, strict=True)}

    def batches(wanted: Wanted) -> Iterator[Batch]:
        yield {label: to_array(series[label]) for label in wanted}

    sample = {label: as_text(to_array(series[label].iloc[:SAMPLE_ROWS])) for label in names}
    return Table(name, "DataFrame", sample, batches)


def of_rows(name: str, format: str, rows: Callable[[], Iterator[dict[str, Any]]]) -> Table:
    """A table from a stream of rows. Its columns are those of the first few thousand."""
    first = list(islice(rows(), 25 * SAMPLE_ROWS))
    names = list(dict.fromkeys(key for row in first for key in row))
    limits.check_fields(name, len(names))
    sample = {key: as_text(to_array([row.get(key) for row in first])) for key in names}

    def batches(wanted: Wanted) -> Iterator[Batch]:
        stream = rows()
        while some := list(islice(stream, BATCH_ROWS // 5)):
            yield {key: to_array([row.get(key) for row in some]) for key in wanted}

    return Table(name, format, sample, batches)
