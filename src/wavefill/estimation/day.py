"""One day's measurements, through their grid and its solution, to a field for each lane."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from wavefill.core import units
from wavefill.core.errors import ConvergenceWarning, DataWarning
from wavefill.core.records import Matrix, Records
from wavefill.estimation import tiled
from wavefill.estimation.plan import Plan
from wavefill.grid import Grid, to_grid
from wavefill.grid.binning import stretch_of
from wavefill.grid.linking import link_trips
from wavefill.grid.outliers import screen_records
from wavefill.methods import Context, Estimate

#: What the readers give for a day.
Part: TypeAlias = Records | Matrix
#: The first and the last position that the rows must cover.
Stretch: TypeAlias = tuple[float, float]


def lanes_of(part: Part, plan: Plan) -> dict[int, str]:
    """The lanes that get a field, with its label. Only a learner can fill a lane that is empty."""
    if not part.lanes:
        return {0: part.label}
    labels = {n: "-".join(filter(None, (part.label, lane))) for n, lane in enumerate(part.lanes)}
    if isinstance(part, Records):
        seen = [bool(np.any((part.lane == n) & ~np.isnan(part.value))) for n in labels]
    else:
        seen = [not np.isnan(lane).all() for lane in part.values]
    return {n: label for n, label in labels.items() if plan.learns or seen[n]}


def prepare(part: Part, plan: Plan, stretch: Stretch | None = None) -> tuple[Part, Grid]:
    """The measurements that are used, and their grid."""
    if isinstance(part, Records):
        read, part = measured(part), _usable(part, plan)
        if stretch is None and read.fixed.any():  # A faulty end station does not shorten the road.
            stretch = stretch_of(read)
    elif part.dx is None and plan.dx_unit:
        # A bare matrix has no unit of position but the one that its cells were given in.
        unit = units.canonical(plan.reading.position_unit or plan.dx_unit, "length")
        part = replace(part, frame=replace(part.frame, position_unit=unit))
    return part, to_grid(part, plan.dx, plan.dt, stretch)


def _usable(records: Records, plan: Plan) -> Records:
    """A learner gets corrected and screened records. A published method gets them as they came."""
    if records.fixed.any() or records.places.sites:
        from wavefill.grid import stations

        if not plan.settings.keep_outliers if plan.learns else plan.for_study:
            records = stations.review(replace(records, raw=records.value))
        else:
            places = replace(records.places, sites=stations.diagnose(records))
            records = replace(records, places=places)
        records = measured(records)
    if plan.learns:
        return link_trips(records if plan.settings.keep_outliers else screen_records(records))
    if records.lane is not None and (laneless := records.lane < 0).any():
        records = records.take(~laneless)
        records.log.drop("no lane", int(laneless.sum()))
    return records


def observed(used: Part, grid: Grid) -> Grid:
    """The grid as users are shown it, with the values that the input held and no corrections."""
    if isinstance(used, Matrix) or used.raw is None or np.array_equal(used.raw, used.value):
        return grid
    lane = grid.lanes[0]
    stretch = lane.x0 + lane.dx / 2, lane.x0 + (lane.shape[0] - 0.5) * lane.dx
    return to_grid(replace(used, value=used.raw), lane.dx, lane.dt, stretch)


def measured(records: Records) -> Records:
    """The records but for those that only count vehicles."""
    unknown = np.isnan(records.value)
    return records.take(~unknown) if unknown.any() else records


def solve(grid: Grid, plan: Plan, context: Context) -> list[Estimate]:
    """Estimate each lane, and warn of what the method reports."""
    estimates = tiled.solve(grid, plan.method, plan.settings, context, plan.tiling)
    warn_of(estimates, plan)
    return estimates


def warn_of(estimates: Sequence[Estimate], plan: Plan) -> None:
    """Give the estimates' cautions as warnings."""
    for caution in dict.fromkeys(text for lane in estimates for text in lane.cautions):
        warnings.warn(caution, DataWarning, stacklevel=2)
    if rounds := max(lane.rounds * (not lane.converged) for lane in estimates):
        warnings.warn(
            f"{plan.method} did not converge in {rounds} rounds. "
            "Raise --max-rounds, or loosen --tolerance.",
            ConvergenceWarning,
            stacklevel=2,
        )
