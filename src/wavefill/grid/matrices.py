"""The grid of measurements that came already on cells."""

import numpy as np

from wavefill.core.errors import InputError
from wavefill.core.records import Matrix
from wavefill.grid.cells import Grid, LaneGrid

#: The cell size, in metres and seconds, of a matrix that states none.
MATRIX_CELL = (10.0, 5.0)


def from_matrix(matrix: Matrix, dx: float | None, dt: float | None) -> Grid:
    """The matrix as it is, on cells of the size that is given or that it states."""
    if np.isnan(matrix.values).all():
        raise InputError("The matrix has no observations: every cell is missing. Check the file.")
    for flag, given, own, unit in (("--dx", dx, matrix.dx, "m"), ("--dt", dt, matrix.dt, "s")):
        if given and own and abs(given / own - 1) > 1e-3:
            matrix.log.warn(
                f"The matrix states cells of {own:g} {unit}, and {flag} calls them "
                f"{given:g} {unit}, which stretches it. A matrix is not regridded; leave out "
                f"{flag} to keep its scale."
            )
    dx, dt = dx or matrix.dx, dt or matrix.dt
    if dx is None or dt is None:
        dx, dt = dx or MATRIX_CELL[0], dt or MATRIX_CELL[1]
        matrix.log.warn(
            f"The matrix does not state its cell size; {dx:g} m × {dt:g} s is assumed. "
            "Pass --dx and --dt."
        )
    values = np.asarray(matrix.values, float).reshape(-1, *matrix.values.shape[-2:])
    count = (~np.isnan(values)).astype(np.int32)
    place = dx, dt, matrix.x0, matrix.t0
    return Grid(
        tuple(
            LaneGrid(lane, seen, *place, quantity=matrix.frame.quantity)
            for lane, seen in zip(values, count, strict=True)
        )
    )
