"""The default: kriging, then Hankel completion along the waves, weighed on held-out vehicles."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from wavefill.core.errors import InputError
from wavefill.grid import Grid, LaneGrid
from wavefill.methods import settings as kinds
from wavefill.methods.base import Context, Estimate, Tuning
from wavefill.methods.gp import method as gp
from wavefill.methods.gp.aligned import completion, default_window
from wavefill.methods.gp.learning import Trial, weighed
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
    """Estimate every cell, having first learned whatever the settings leave open."""
    tuning, (trial,) = _learn([grid], settings, context)
    chosen = tuning.settings
    values = gp.kriged(trial, chosen.model)
    if chosen.weight:
        context.progress("Completing", 0, None)
        window = min(chosen.window[0], grid.shape[0]), min(chosen.window[1], grid.shape[1])
        pace = 1 / chosen.wave_speed
        change = completion(
            trial.grid, trial.points, trial.posterior.mean, pace, window, chosen.rank
        )
        values = values + chosen.weight * change
    return gp.finish(trial, values, tuning)


def solve_lanes(grid: Grid, settings: Settings, context: Context) -> list[Estimate]:
    """Estimate every lane."""
    return [solve(lane, settings, context) for lane in grid.lanes]


def tune(grids: Sequence[Grid], settings: Settings, context: Context) -> Tuning:
    """Learn one set of choices from several parts of a road."""
    return _learn([lane for grid in grids for lane in grid.lanes], settings, context)[0]


def _learn(
    grids: Sequence[LaneGrid], settings: Settings, context: Context
) -> tuple[Tuning, list[Trial]]:
    smallest = min(grids, key=lambda grid: grid.values.size)
    window = settings.window or default_window(smallest)
    rows, columns = smallest.shape
    if settings.model is None and (window[0] > rows or window[1] > columns):
        raise InputError(
            f"The window {window[0]}x{window[1]} is larger than the grid, {rows}x{columns}. "
            "Give a smaller --window, or smaller cells."
        )
    tuning, trials = gp.learn(grids, settings, context, with_folds=settings.weight is None)
    weight, stages = settings.weight, dict[str, float | str]()
    if weight is None:
        context.progress("Weighing the stages", 0, None)
        weight, stages = weighed(trials, tuning.settings.model, window, settings.rank)
    chosen = replace(tuning.settings, window=window, weight=weight)
    return Tuning(chosen, tuning.validation | stages, tuning.cautions), trials
