"""STH-LRTC: low-rank Hankel tensor completion (Wang, Wu, Zhuang and Sun, arXiv 2105.11335)."""

from dataclasses import dataclass, replace

import numpy as np

from wavefill import hankel, units
from wavefill.errors import InputError
from wavefill.grid import Grid
from wavefill.methods import settings as parse
from wavefill.methods.base import Context, Estimate
from wavefill.methods.settings import setting

PAPER_WINDOW = (40, 30)


@dataclass(frozen=True)
class Settings:
    """The paper's settings, unless changed."""

    window: tuple[int, int] | None = setting(None, parse.window, "Cells in space × time.")
    rank: int | None = setting(None, parse.whole(0), "Singular values that are not shrunk.")
    rho: float = setting(5e-6, parse.positive, "The first penalty, for speeds in ft/s.")
    beta: float = setting(1.1, parse.number(1), "The growth of the penalty in each round.")
    tolerance: float = setting(1e-3, parse.positive, "Stop at this relative change in a round.")
    max_rounds: int = setting(200, parse.whole(1), "Stop after this many rounds.")
    exact: bool = setting(False, parse.switch, "Use float64 and no approximation; much slower.")


def solve(grid: Grid, settings: Settings, context: Context) -> Estimate:
    """Complete the grid. Observed cells keep their values."""
    window = fit_window(grid.shape, settings.window)
    rank = max(grid.shape[0] // 20, 1) if settings.rank is None else settings.rank
    unit = working_unit(grid)
    schedule = hankel.Schedule(settings.rho, settings.beta, settings.tolerance, settings.max_rounds)
    result = hankel.complete(
        grid.values / unit,
        window,
        rank,
        schedule,
        exact=settings.exact,
        on_round=lambda done, _: context.progress("Completing", done, None),
    )
    return Estimate(
        values=np.where(grid.seen, grid.values, result.values * unit),
        settings=replace(settings, window=window, rank=rank),
        converged=result.converged,
        rounds=result.rounds,
        residuals=result.residuals,
    )


def fit_window(shape: tuple[int, int], window: tuple[int, int] | None) -> tuple[int, int]:
    """The given window, checked; or the paper's, cut to half of a small grid."""
    if window is None:
        return min(PAPER_WINDOW[0], (shape[0] + 1) // 2), min(PAPER_WINDOW[1], (shape[1] + 1) // 2)
    if window[0] > shape[0] or window[1] > shape[1]:
        raise InputError(
            f"The window {window[0]}x{window[1]} is larger than the grid of {shape[0]}x{shape[1]} "
            "cells (space x time). Give a smaller --window, or none, or smaller --dx and --dt."
        )
    return window


def working_unit(grid: Grid) -> float:
    """The unit, in SI, in which the paper's penalty suits the values."""
    if grid.quantity == "speed":
        return units.FOOT
    return float(np.sqrt(np.nanmean(grid.values**2))) / 40 or 1.0
