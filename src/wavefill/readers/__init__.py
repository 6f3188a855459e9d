"""Files, tables and matrices to `Records` or a `Matrix`.

Importing this is cheap: each format loads its libraries when a file of that format turns up.
"""

import os
from collections.abc import Sequence
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any, TypeAlias

from numpy.typing import ArrayLike

from wavefill.core.errors import InputError
from wavefill.core.records import Matrix, ReadLog, Records
from wavefill.readers.formats.arrays.cells import Cells, CellSize
from wavefill.readers.options import ReadOptions

if TYPE_CHECKING:
    from wavefill.readers.tables.rows import Reading

__all__ = ["ReadOptions", "Source", "read", "read_sites"]

#: A path, several, or data in memory: a DataFrame, a DataArray, a Dataset or a matrix.
Source: TypeAlias = str | os.PathLike[str] | Sequence[Any] | ArrayLike


def read(
    source: Source,
    options: ReadOptions,
    readings: "list[Reading] | None" = None,
    *,
    cell: CellSize = (None, None),
) -> list[Records | Matrix]:
    """Read the input. There is one item for each day.

    `cell` is the `dx` and `dt` that the user gave, which describe the cells of a matrix. A list
    that is passed as `readings` receives what was understood of each kind of table, even if the
    reading then fails.
    """
    from wavefill.readers.checks.traffic import check_traffic

    parts = _read(source, options, readings, cell)
    check_traffic(parts, cell)
    return parts


def _read(
    source: Source, options: ReadOptions, readings: "list[Reading] | None", cell: CellSize
) -> list[Records | Matrix]:
    from wavefill.readers.formats.arrays.matrices import to_matrices
    from wavefill.readers.sources import open_sources

    log = ReadLog()
    with ExitStack() as stack:
        opened = open_sources(source, options, log, stack, cell)
        matrices = [item for item in opened if isinstance(item, Cells)]
        if matrices and len(opened) > 1:
            raise InputError(
                f"{matrices[0].name} is a matrix, which cannot be read together with other "
                "input. Give it alone."
            )
        if matrices:
            return [*to_matrices(matrices[0], options, cell, log)]
        from wavefill.readers.readings import plan_readings, read_tables

        tables = [item for item in opened if not isinstance(item, Cells)]
        planned = plan_readings(tables, options, log)
        if readings is not None:
            readings += planned
        return [*read_tables(planned, options, log)]


def read_sites(source: Source, options: ReadOptions) -> Records | None:
    """Every reading of every segment in the input, on no road; None if it has no segments.

    A reading's travel time is its length over its value.
    """
    from wavefill.readers.readings import plan_readings, read_segments
    from wavefill.readers.sources import open_sources

    log = ReadLog()
    with ExitStack() as stack:
        opened = open_sources(source, options, log, stack)
        tables = [item for item in opened if not isinstance(item, Cells)]
        return read_segments(plan_readings(tables, options, log)) if tables else None
