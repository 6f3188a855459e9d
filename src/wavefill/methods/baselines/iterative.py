"""What mftv, sth-snn and sth-tucker share between a grid and their solvers."""

from collections.abc import Callable
from typing import Any

import numpy as np

from wavefill.core.arrays import Floats
from wavefill.core.errors import InputError
from wavefill.grid import LaneGrid
from wavefill.methods.base import Context, Estimate
from wavefill.methods.baselines.steps import Rounds
from wavefill.methods.hankel.sth_lrtc import gone_astray, working_unit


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
