"""What mftv, sth-snn and sth-tucker share: the loop around their rounds, and its steps."""

from collections.abc import Callable, Iterator
from typing import Any, TypeAlias

import numpy as np

from wavefill.core.arrays import Floats
from wavefill.core.errors import InputError
from wavefill.grid import LaneGrid
from wavefill.methods.base import Context, Estimate
from wavefill.methods.hankel.sth_lrtc import gone_astray, working_unit

#: An endless solver. Each round gives its field, and how far it is from rest, in the field's unit.
Rounds: TypeAlias = Iterator[tuple[Floats, float]]

_BALANCE = 3.0


def complete(
    grid: LaneGrid, rounds: Callable[[Floats], Rounds], settings: Any, context: Context
) -> Estimate:
    """Run a solver in the paper's unit until it meets the settings' `tolerance` or `max_rounds`."""
    if not grid.seen.any():
        raise InputError("There are no observations. Check the file and the selection options.")
    unit = working_unit(grid)
    observed = grid.values / unit
    scale, residuals = float(np.linalg.norm(observed[grid.seen])) or 1.0, list[float]()
    for field, unrest in rounds(observed):  # noqa: B007
        residuals.append(unrest / scale)
        context.progress("Completing", len(residuals), None)
        converged = residuals[-1] < settings.tolerance
        if converged or len(residuals) == settings.max_rounds:
            break
    filled = np.where(grid.seen, grid.values, field.astype(float) * unit)
    return Estimate(
        values=filled,
        settings=settings,
        converged=converged,
        rounds=len(residuals),
        residuals=tuple(residuals),
        cautions=gone_astray(grid, filled) if converged else (),
    )


def next_penalty(rho: float, beta: float, gap: float, change: float) -> float:
    """ρ times β while the constraints lag behind the objective, and ρ otherwise.

    `gap` is the primal residual over the size of the data, and `change` the last step over the size
    of the scaled multipliers. If ρ grew for ever, the rounds would freeze short of the optimum.
    """
    return rho * beta if gap > _BALANCE * change else rho


def mean_filled(observed: Floats) -> Floats:
    """The observations, with their mean in the empty cells."""
    return np.where(np.isnan(observed), np.nanmean(observed), observed)


def excess(matrix: Floats, threshold: float) -> Floats:
    """What singular value shrinkage takes from a matrix: its singular values, cut off above.

    The Gram matrix of the shorter side gives it several times faster than an SVD.
    """
    if matrix.shape[0] > matrix.shape[1]:
        return excess(matrix.T, threshold).T
    squares, vectors = np.linalg.eigh(matrix @ matrix.T)
    above = squares > threshold**2
    vectors, kept = vectors[:, above], 1 - threshold / np.sqrt(squares[above])
    if 2 * len(kept) < len(matrix):
        return matrix - (vectors * kept) @ (vectors.T @ matrix)
    return (np.eye(len(matrix), dtype=matrix.dtype) - (vectors * kept) @ vectors.T) @ matrix


def norm(*arrays: Floats) -> float:
    """The Euclidean norm of all these together."""
    return float(np.sqrt(sum(np.vdot(array, array) for array in arrays)))
