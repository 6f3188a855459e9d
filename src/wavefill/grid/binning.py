"""The mean and the count of the records in each cell."""

import warnings

import numpy as np

from wavefill.arrays import Floats, Ints
from wavefill.errors import DataWarning, InputError
from wavefill.grid.cell_size import choose_cell_size
from wavefill.grid.cells import Grid, Visits
from wavefill.records import Matrix, Records

#: The cell size, in metres and seconds, of a matrix that states none.
MATRIX_CELL = (10.0, 5.0)


def to_grid(data: Records | Matrix, dx: float | None = None, dt: float | None = None) -> Grid:
    """Put measurements on cells. A size that is not given is chosen, and noted in the log."""
    if isinstance(data, Matrix):
        return _from_matrix(data, dx, dt)
    if not len(data):
        raise InputError("There are no observations. Check the file and the selection options.")
    dx, dt = choose_cell_size(data, dx, dt)
    return _from_records(data, dx, dt)


def cell_index(coordinate: Floats, size: float) -> Ints:
    """The cell of each coordinate. One on an edge, to within rounding, is in the upper cell."""
    return np.floor(coordinate / size + 1e-6).astype(np.int64)


def _from_records(records: Records, dx: float, dt: float) -> Grid:
    row, column = cell_index(records.position, dx), cell_index(records.time, dt)
    top, left = int(row.min()), int(column.min())
    shape = int(row.max()) - top + 1, int(column.max()) - left + 1
    cell = (row - top) * shape[1] + (column - left)
    count = np.bincount(cell, minlength=shape[0] * shape[1])
    total = np.bincount(cell, records.value, minlength=len(count))
    values = np.divide(total, count, out=np.full(len(count), np.nan), where=count > 0)
    return Grid(
        values.reshape(shape),
        count.astype(np.int32).reshape(shape),
        dx,
        dt,
        top * dx,
        left * dt,
        _visits(records, cell, shape),
        records.frame.quantity,
    )


def _visits(records: Records, cell: Ints, shape: tuple[int, int]) -> Visits | None:
    if records.source is None:
        return None
    cells = shape[0] * shape[1]
    key = (records.source.astype(np.int64) + 1) * cells + cell
    keys, first, which = np.unique(key, return_index=True, return_inverse=True)
    count = np.bincount(which)
    row, column = np.divmod(keys % cells, shape[1])
    return Visits(
        row.astype(np.int32),
        column.astype(np.int32),
        records.source[first].astype(np.int32),
        np.bincount(which, records.value) / count,
        count.astype(np.int32),
        records.fixed[first],
    )


def _from_matrix(matrix: Matrix, dx: float | None, dt: float | None) -> Grid:
    seen = ~np.isnan(matrix.values)
    if not seen.any():
        raise InputError("The matrix has no observations: every cell is missing. Check the file.")
    dx, dt = dx or matrix.dx, dt or matrix.dt
    if dx is None or dt is None:
        dx, dt = dx or MATRIX_CELL[0], dt or MATRIX_CELL[1]
        sentence = (
            f"The matrix does not state its cell size; {dx:g} m × {dt:g} s is assumed. "
            "Pass --dx and --dt."
        )
        matrix.log.assume(sentence)
        warnings.warn(sentence, DataWarning, stacklevel=2)
    values = np.asarray(matrix.values, float)
    quantity = matrix.frame.quantity
    return Grid(values, seen.astype(np.int32), dx, dt, matrix.x0, matrix.t0, None, quantity)
