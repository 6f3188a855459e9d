"""What mftv, sth-snn and sth-tucker share between a grid and their solvers."""

from collections.abc import Callable
from typing import Any

import numpy as np

from wavefill.core import memory
from wavefill.core.arrays import Floats
from wavefill.core.errors import InputError
from wavefill.grid import LaneGrid
from wavefill.methods.base import Context, Estimate
from wavefill.methods.baselines.steps import Rounds, converge
from wavefill.methods.hankel.sth_lrtc import gone_astray, working_unit


def complete(
    grid: LaneGrid, rounds: Callable[[Floats], Rounds], settings: Any, context: Context
) -> Estimate:
    """Run a solver in the paper's unit until it meets the settings' `tolerance` or `max_rounds`."""
    if not grid.seen.any():
        raise InputError("There are no observations. Check the file and the selection options.")
    unit = working_unit(grid)
    observed = grid.values / unit
    result = converge(
        rounds(observed),
        observed,
        settings.tolerance,
        settings.max_rounds,
        lambda done: context.progress("Completing", done, None),
    )
    filled = np.where(grid.seen, grid.values, result.values * unit)
    return Estimate(
        values=filled,
        settings=settings,
        converged=result.converged,
        rounds=result.rounds,
        residuals=result.residuals,
        cautions=gone_astray(grid, filled) if result.converged else (),
    )


def check_memory(needed: int, remedy: str) -> None:
    """Refuse a solve that needs more bytes than the machine has."""
    if not memory.fits(needed):
        raise InputError(
            f"This needs about {needed / 1e9:.1f} GB of memory, more than this machine has. "
            f"Use {remedy}, larger cells (--dx, --dt), or tiles (--tile)."
        )
