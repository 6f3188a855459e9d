"""Hankel tensor completion by a sum of nuclear norms (Liu, Musialski, Wonka and Ye 2013).

It minimises a weighted sum of the nuclear norms of the tensor's four unfoldings. Observed cells
keep their values.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from wavefill.grid import LaneGrid
from wavefill.methods import settings as parse
from wavefill.methods.base import Context, Estimate
from wavefill.methods.baselines import iterative, mode_norms
from wavefill.methods.hankel.sth_lrtc import WINDOW_HELP, check_memory, fit_window
from wavefill.methods.settings import setting

#: Below this tolerance, float32 is too coarse for the small singular values.
_TIGHT = 5e-4


def _weights(value: Any) -> tuple[float, ...]:
    weights = parse.several(4, parse.number(0), "0.1,0.4,0.1,0.4")(value)
    if not any(weights):
        raise ValueError("make at least one weight more than zero.")
    return weights


@dataclass(frozen=True)
class Settings:
    """The paper's settings, unless changed."""

    window: tuple[int, int] | None = setting(None, parse.window, WINDOW_HELP)
    weights: tuple[float, ...] = setting(
        (0.1, 0.4, 0.1, 0.4),
        _weights,
        "For the window's rows and columns, then its places in each.",
    )
    rho: float = setting(5e-6, parse.positive, "The first penalty, for speeds in ft/s.")
    beta: float = setting(1.1, parse.number(1), "The growth of the penalty in each round.")
    tolerance: float = setting(1e-3, parse.positive, "Stop at this relative residual.")
    max_rounds: int = setting(1000, parse.whole(1), "Stop after this many rounds.")


def solve(grid: LaneGrid, settings: Settings, context: Context) -> Estimate:
    """Complete the grid."""
    window = fit_window(grid.shape, settings.window)
    dtype = np.float64 if settings.tolerance < _TIGHT else np.float32
    check_memory(mode_norms.bytes_needed(grid.shape, window, dtype), "a smaller --window")
    weights, rho, beta = settings.weights, settings.rho, settings.beta
    return iterative.complete(
        grid,
        lambda seen: mode_norms.rounds(seen, window, weights, rho, beta, dtype),
        replace(settings, window=window),
        context,
    )
