"""One day's measurements, through their grid and its solution, to a field for each lane."""

import warnings
from dataclasses import replace
from typing import TypeAlias

from wavefill.core import units
from wavefill.core.errors import ConvergenceWarning, DataWarning
from wavefill.core.records import Matrix, Records
from wavefill.estimation import tiled
from wavefill.estimation.plan import Plan
from wavefill.grid import Grid, to_grid
from wavefill.grid.linking import link_trips
from wavefill.grid.outliers import screen_records
from wavefill.methods import Context, Estimate

#: What the readers give for a day.
Part: TypeAlias = Records | Matrix


def prepare(
    part: Part, plan: Plan, stretch: tuple[float, float] | None = None
) -> tuple[Part, Grid]:
    """The measurements that are used, and their grid."""
    if isinstance(part, Records) and plan.learns:
        part = link_trips(part if plan.settings.keep_outliers else screen_records(part))
    if isinstance(part, Matrix) and part.dx is None and plan.dx_unit:
        # A bare matrix has no unit of position but the one that its cells were given in.
        unit = units.canonical(plan.reading.position_unit or plan.dx_unit, "length")
        part = replace(part, frame=replace(part.frame, position_unit=unit))
    return part, to_grid(part, plan.dx, plan.dt, stretch)


def solve(grid: Grid, plan: Plan, context: Context) -> list[Estimate]:
    """Estimate each lane, and warn of what the method reports."""
    estimates = tiled.solve(grid, plan.method, plan.settings, context, plan.tiling)
    for caution in dict.fromkeys(text for lane in estimates for text in lane.cautions):
        warnings.warn(caution, DataWarning, stacklevel=2)
    if rounds := max(lane.rounds * (not lane.converged) for lane in estimates):
        warnings.warn(
            f"{plan.method} did not converge in {rounds} rounds. "
            "Raise --max-rounds, or loosen --tolerance.",
            ConvergenceWarning,
            stacklevel=2,
        )
    return estimates
