"""The days of one road to their fields."""

from collections.abc import Iterator, Sequence

from wavefill.estimation import day
from wavefill.estimation.day import Part
from wavefill.estimation.plan import Plan
from wavefill.field import Field, build, in_system
from wavefill.methods.base import Context, Progress, silent


def fields(parts: Sequence[Part], plan: Plan, progress: Progress = silent) -> Iterator[Field]:
    """The field of each part. All go on cells first, so a bad one stops the work early."""
    for part, grid in [day.prepare(part, plan) for part in parts]:
        frame = in_system(part.frame, plan.units)
        for lane, estimate in zip(
            grid.lanes, day.solve(grid, plan, Context(progress)), strict=True
        ):
            yield build(lane, estimate, plan.method, frame, part.log, part.label)
