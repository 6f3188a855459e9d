"""Whatever the user gave as input, opened as tables and matrices."""

import os
import re
import warnings
from contextlib import ExitStack
from dataclasses import replace
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from wavefill.core.errors import DataWarning, InputError
from wavefill.core.records import Matrix, ReadLog
from wavefill.readers import formats
from wavefill.readers.files.listing import File, NotRecords, find_files, short
from wavefill.readers.formats.arrays import matrices
from wavefill.readers.formats.arrays.files import from_xarray
from wavefill.readers.options import ReadOptions

if TYPE_CHECKING:
    from wavefill.readers.tables.table import Table


def open_sources(
    source: Any, options: ReadOptions, log: ReadLog, stack: ExitStack
) -> "list[Table | Matrix]":
    """Each table or matrix of the input."""
    items = list(source) if isinstance(source, list | tuple) else [source]
    if not items:
        raise InputError("There is no input. Give a file, a folder, a table or a matrix.")
    if isinstance(items[0], list | tuple | np.ndarray) and items[0] is not source:
        items = [source]
    opened: list[Table | Matrix] = []
    seen = set()
    for number, item in enumerate(items, 1):
        if isinstance(item, str | os.PathLike):
            files = [file for file in find_files(item, stack) if file.name not in seen]
            seen |= {file.name for file in files}
            opened += _open_files(files, options, log)
        else:
            name = f"table {number}" if len(items) > 1 else "The table"
            opened.append(_open_object(item, name, options))
    return opened


def _open_files(files: list[File], options: ReadOptions, log: ReadLog) -> "list[Table | Matrix]":
    """The files of one path. What lies in a folder beside its tables is left out, with a word."""
    opened: list[Table | Matrix] = []
    skipped: list[tuple[File, InputError]] = []
    for file in files:
        try:
            own = options.for_file(file.name)
            found = _settle(formats.open_file(file, own, log), file.name, own)
            if file.incidental and len(files) > 1 and _is_a_field(found):
                raise NotRecords(f"{file.name} is a field that wavefill wrote. Give the records.")
            opened.append(found)
        except NotRecords as error:
            if not file.incidental:
                raise
            skipped.append((file, error))
    if skipped and not opened:
        raise skipped[0][1]
    names = [file.name for file, _ in skipped if not file.basename.endswith("meta.csv")]
    if tables := [item for item in opened if not isinstance(item, Matrix)]:
        names += [item.log.sources[0] for item in opened if isinstance(item, Matrix)]
        opened = [*tables]
    if names:
        listed = ", ".join(map(short, names[:5])) + ", …" * (len(names) > 5)
        log.assume(sentence := f"Left out, as they hold no records: {listed}.")
        warnings.warn(sentence, DataWarning, stacklevel=2)
    return opened


def _is_a_field(found: "Table | Matrix") -> bool:
    """Whether a table is an earlier result, saved beside the records that it came from."""
    names = [] if isinstance(found, Matrix) else found.names
    return {"position", "time", "observed", "count"} <= {re.split("[ _]", n)[0] for n in names}


def _open_object(item: Any, name: str, options: ReadOptions) -> "Table | Matrix":
    if hasattr(item, "dims"):
        return _settle(from_xarray(item, "The array", options), "The array", options)
    if (
        isinstance(item, np.ndarray | list | tuple)
        and getattr(item, "dtype", np.dtype(float)).names is None
    ):
        return _settle(matrices.Cells(item), "The matrix", options)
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
    if options.matrix or (unnamed and item.shape[1] > 6):
        return _settle(matrices.Cells(item.to_numpy()), "The matrix", options)
    return formats.recognise(of_frame(item, name), options, ReadLog())


def _settle(cells: "Table | matrices.Cells", name: str, options: ReadOptions) -> "Table | Matrix":
    """A matrix; or a table, where it has named columns, detectors or uneven spacing."""
    if not isinstance(cells, matrices.Cells):
        return cells
    found = cells.columns
    if isinstance(values := cells.values, np.ndarray):
        if values.dtype.names:
            found = {key: values[key].ravel() for key in values.dtype.names}
        elif values.ndim == 2 and str(options.time).isdecimal() and not options.matrix:
            found = {f"column {number}": column for number, column in enumerate(values.T, 1)}
    if found is None and cells.is_even and not cells.are_detectors(options):
        return matrices.to_matrix(cells, name, options)
    import pandas as pd

    from wavefill.readers.tables.table import of_frame

    frame = cells.as_frame(options.measured) if found is None else pd.DataFrame(found)
    return replace(of_frame(frame, name), format="arrays")
