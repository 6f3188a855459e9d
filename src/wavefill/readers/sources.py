"""Whatever the user gave as input, opened as tables and matrices."""

import os
import re
from contextlib import ExitStack
from dataclasses import replace
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from wavefill.core.errors import InputError
from wavefill.core.records import ReadLog
from wavefill.readers import formats
from wavefill.readers.files.folders import find_files
from wavefill.readers.files.listing import File, NotRecords, short
from wavefill.readers.formats.arrays import shapes
from wavefill.readers.formats.arrays.cells import Cells, CellSize, is_even
from wavefill.readers.options import ReadOptions

if TYPE_CHECKING:
    from wavefill.readers.tables.table import Table


def open_sources(
    source: Any, options: ReadOptions, log: ReadLog, stack: ExitStack, size: CellSize = (None, None)
) -> "list[Table | Cells]":
    """Each table or matrix of the input."""
    items = list(source) if isinstance(source, list | tuple) else [source]
    if not items:
        raise InputError("There is no input. Give a file, a folder, a table or a matrix.")
    if isinstance(items[0], list | tuple | np.ndarray) and items[0] is not source:
        items = [source]
    opened: list[Table | Cells] = []
    seen = set()
    for number, item in enumerate(items, 1):
        if isinstance(item, str | os.PathLike):
            files, others = find_files(item, stack)
            files = [file for file in files if file.name not in seen]
            seen |= {file.name for file in files}
            opened += _open_files(files, options, size, log)
            _left_out(others, "they are not named as data files are", log)
        else:
            name = f"table {number}" if len(items) > 1 else "The table"
            opened.append(_settle(_open_object(item, name, options, log), options, size, log))
    return opened


def _open_files(
    files: list[File], options: ReadOptions, size: CellSize, log: ReadLog
) -> "list[Table | Cells]":
    """The files of one path. What lies in a folder beside its tables is left out, with a word."""
    opened: list[Table | Cells] = []
    skipped: list[tuple[File, InputError]] = []
    for file in files:
        try:
            own = options.for_file(file.name)
            found = _settle(formats.open_file(file, own, log), own, size, log)
            if file.incidental and len(files) > 1 and _is_a_field(found):
                raise NotRecords(f"{file.name} is a field that wavefill wrote. Give the records.")
            opened.append(found)
        except InputError as error:
            if not file.incidental or not (isinstance(error, NotRecords) or file.doubtful):
                raise
            skipped.append((file, error))
    if skipped and not opened:
        raise min(skipped, key=lambda pair: pair[0].doubtful)[1]
    names = [file.name for file, _ in skipped if file.name not in log.sources]
    if tables := [item for item in opened if not isinstance(item, Cells)]:
        names += [item.name for item in opened if isinstance(item, Cells)]
        opened = [*tables]
    _left_out(names, "they hold no records", log)
    return opened


def _left_out(names: list[str], reason: str, log: ReadLog) -> None:
    if names:
        more = f" and {len(names) - 8:,} more" if len(names) > 8 else ""
        log.warn(f"Left out, as {reason}: {', '.join(map(short, names[:8]))}{more}.")


def _is_a_field(found: "Table | Cells") -> bool:
    """Whether a table is an earlier result, saved beside the records that it came from."""
    names = [] if isinstance(found, Cells) else found.names
    return {"position", "time", "observed", "count"} <= {re.split("[ _]", n)[0] for n in names}


def _open_object(item: Any, name: str, options: ReadOptions, log: ReadLog) -> "Table | Cells":
    if hasattr(item, "dims"):
        from wavefill.readers.formats.arrays.netcdf import from_xarray

        return replace(from_xarray(item, "The array", options, log), name="The array")
    plain = getattr(getattr(item, "dtype", None), "names", None) is None
    if isinstance(item, np.ndarray | list | tuple) and plain:
        return Cells(item)
    import pandas as pd

    from wavefill.readers.tables.table import of_frame

    if isinstance(item, dict | np.ndarray):
        item = pd.DataFrame(item)
    elif hasattr(item, "to_pandas"):
        item = item.to_pandas()
    if not isinstance(item, pd.DataFrame):
        raise InputError(
            f"A {type(item).__name__} cannot be read. "
            "Give a path, a DataFrame, a DataArray or a matrix."
        )
    unnamed = all(isinstance(label, Real) for label in item.columns) and options.time is None
    timed = [axis.dtype.kind in "Mm" for axis in item.axes]
    # Under times, uneven numbers and long ones are those of stations, and make a wide table.
    scale = unnamed and is_even(item.columns.to_numpy(float)) and item.columns.max() < 100_000
    if timed[1] or (timed[0] and (options.matrix or (scale and options.stations is None))):
        import xarray as xr

        cells: Any = _open_object(xr.DataArray(item), name, options, log)
        return replace(cells, wide=timed[0])
    if options.matrix or (unnamed and not timed[0] and item.shape[1] > 6):
        return Cells(item.to_numpy())
    return formats.recognise(of_frame(item, name), options, log)


def _settle(
    found: "Table | Cells", options: ReadOptions, size: CellSize, log: ReadLog
) -> "Table | Cells":
    """An array becomes a table where it has named columns, detectors or uneven spacing."""
    if not isinstance(found, Cells):
        return found
    found = shapes.settle(found, options, size, log)
    if found.columns is None:
        return found
    import pandas as pd

    from wavefill.readers.tables.table import of_frame

    table = replace(of_frame(pd.DataFrame(found.columns), found.name), format="arrays")
    return formats.recognise(table, options, log)
