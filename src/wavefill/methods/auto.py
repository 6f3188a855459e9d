"""The default: kriging, then Hankel completion along the waves, weighed on held-out vehicles."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from wavefill.core.errors import InputError
from wavefill.grid import Grid, LaneGrid
from wavefill.methods import settings as kinds
from wavefill.methods.base import Context, Estimate, Tuning
from wavefill.methods.gp import method as gp
from wavefill.methods.gp.aligned import default_window
from wavefill.methods.gp.sides import Side, joined, sides_of, solved
from wavefill.methods.gp.weighing import changes, folds_of, weighed
from wavefill.methods.settings import setting


@dataclass(frozen=True)
class Settings(gp.Settings):
    """Those of `gp`, and those of the completion."""

    window: tuple[int, int] | None = setting(
        None, kinds.window, "The Hankel window, in cells of space × time."
    )
    rank: int = setting(3, kinds.whole(1), "How many singular values escape shrinkage.")
    weight: float | None = setting(
        None, kinds.number(0, 1), "The weight of completion; kriging has the rest."
    )


def solve(grid: LaneGrid, settings: Settings, context: Context) -> Estimate:
    """Estimate a road of one lane."""
    return solve_lanes(Grid((grid,)), settings, context)[0]


def solve_lanes(grid: Grid, settings: Settings, context: Context) -> list[Estimate]:
    """Estimate every cell of every lane, having first learned whatever the settings leave open."""
    return solved(sides_of(_learn, [grid], settings, context), _solve_side, context)


def tune(grids: Sequence[Grid], settings: Settings, context: Context) -> Tuning:
    """Learn one set of choices from days or parts of a road, of any size."""
    return joined(sides_of(_learn, grids, settings, context))


def _solve_side(side: Side, context: Context) -> list[Estimate]:
    chosen, sample = side.tuning.settings, side.sample
    posterior = side.posterior or gp.posterior_of(side, context)
    if not chosen.weight:
        return gp.finish(side, posterior)
    context.progress("Completing", 0, None)
    change = changes(
        sample, sample.points, posterior.mean, chosen.model, chosen.window, chosen.rank
    )
    return gp.finish(side, posterior, chosen.weight * change)


def _learn(grids: Sequence[Grid], settings: Settings, context: Context) -> Side:
    smallest = min((grid.lanes[0] for grid in grids), key=lambda lane: lane.values.size)
    window = settings.window or default_window(smallest)
    rows, columns = smallest.shape
    if settings.model is None and (window[0] > rows or window[1] > columns):
        raise InputError(
            f"The window {window[0]}x{window[1]} is larger than the grid, {rows}x{columns}. "
            "Give a smaller --window, or smaller cells."
        )
    side = gp.learn(grids, settings, context)
    tuning, sample = side.tuning, side.sample
    weight, stages, posterior = settings.weight, dict[str, float | str](), None
    if weight is None and (folds := folds_of(sample)):
        posterior = gp.posterior_of(side, context, folds)
        context.progress("Weighing the stages", 0, None)
        trials = list(zip(folds, posterior.without, strict=True))
        weight, stages = weighed(sample, trials, tuning.settings.model, window, settings.rank)
    chosen = replace(tuning.settings, window=window, weight=weight or 0.0)
    return Side(Tuning(chosen, tuning.validation | stages, tuning.cautions), sample, posterior)
