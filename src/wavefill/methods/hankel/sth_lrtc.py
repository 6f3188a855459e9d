"""STH-LRTC: low-rank Hankel tensor completion (Wang, Wu, Zhuang and Sun, arXiv 2105.11335)."""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal

import numpy as np

from wavefill.core import memory, units
from wavefill.core.arrays import Bools, Floats
from wavefill.core.errors import InputError
from wavefill.grid import LaneGrid
from wavefill.methods import settings as parse
from wavefill.methods.base import Context, Estimate
from wavefill.methods.hankel import admm, choosing
from wavefill.methods.settings import setting

PAPER_WINDOW = (40, 30)
WINDOW_HELP = "Cells in space × time: 40x30, or half of a smaller grid."
#: Other quantities are scaled to this root mean square, which speeds in ft/s have on a busy road.
_TYPICAL = 40.0
#: An estimate has gone astray this far outside the observed range, as a share of the largest value.
_ASTRAY = 0.25
#: So small a share of the cells may do that without a warning.
_FEW_CELLS = 0.001
#: A sound estimate differs from smoothing by less than this share of the observations' spread.
_UNLIKE = 0.5


def _window(value: Any) -> tuple[int, int] | str:
    return "auto" if str(value).lower() == "auto" else parse.window(value)


@dataclass(frozen=True)
class Settings:
    """The paper's settings, unless changed."""

    window: tuple[int, int] | Literal["auto"] | None = setting(
        None, _window, f"{WINDOW_HELP} Or auto, which chooses the window and the rank."
    )
    rank: int | None = setting(None, parse.whole(0), "Singular values not shrunk: 5% of the rows.")
    rho: float = setting(5e-6, parse.number(1e-12, 1), "The first penalty, for speeds in ft/s.")
    beta: float = setting(1.1, parse.number(1), "The growth of the penalty in each round.")
    tolerance: float = setting(1e-3, parse.positive, "Stop at this relative change in a round.")
    max_rounds: int = setting(200, parse.whole(1), "Stop after this many rounds.")
    interpolate: bool = setting(
        False, parse.switch, "Start from smoothed observations, as the window auto does, not 0."
    )
    exact: bool = setting(False, parse.switch, "Use float64 and no approximation; much slower.")


def solve(grid: LaneGrid, settings: Settings, context: Context) -> Estimate:
    """Complete the grid. Observed cells keep their values."""
    seen = grid.seen
    if not seen.any():
        raise InputError("There are no observations. Check the file and the selection options.")
    unit, validation = working_unit(grid), dict[str, float | str]()
    schedule = admm.Schedule(settings.rho, settings.beta, settings.tolerance, settings.max_rounds)
    if settings.window == "auto":
        done = partial(context.progress, "Choosing the window")
        window, rank, error = choosing.choose(grid, unit, settings.rank, schedule, done)
        settings = replace(settings, rank=rank, interpolate=True)
        if error is not None:
            validation = {"mae": error, "held_out": "a fifth of the vehicles"}
    else:
        window = fit_window(grid.shape, settings.window)
    check_memory(admm.bytes_needed(grid.shape, window), "a smaller --window")
    values = math.prod(admm.smaller_side(grid.shape, window))
    rank = max(min(grid.shape[0] // 20, values // 2), 1) if settings.rank is None else settings.rank

    def report(done: int, residual: float) -> None:
        context.progress("Completing", done, _rounds_expected(done, residual, schedule))

    start = choosing.first_guess(grid) / unit if settings.interpolate else None
    result = admm.complete(
        grid.values / unit,
        window,
        rank,
        schedule,
        start=start,
        exact=settings.exact,
        on_round=report,
    )
    filled = np.where(seen, grid.values, result.values * unit)
    # Only a start from 0 leaves gaps at 0.
    cautions = () if settings.interpolate else _cautions(seen, window, rank, values)
    if result.converged and not cautions:
        cautions = gone_astray(grid, filled)
        if not settings.interpolate:
            cautions += _unlike_neighbours(grid, filled)
    return Estimate(
        values=filled,
        settings=replace(settings, window=window, rank=rank),
        converged=result.converged,
        rounds=result.rounds,
        residuals=result.residuals,
        validation=validation,
        cautions=cautions,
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


def working_unit(grid: LaneGrid) -> float:
    """The unit, in SI, in which the paper's penalty suits the values."""
    if grid.quantity == "speed":
        return units.FOOT
    return float(np.sqrt(np.nanmean(grid.values**2))) / _TYPICAL or 1.0


def gone_astray(grid: LaneGrid, filled: Floats) -> tuple[str, ...]:
    """A caution if some estimates are far from anything that was observed."""
    low, high = np.nanmin(grid.values), np.nanmax(grid.values)
    margin = _ASTRAY * max(abs(low), abs(high))
    count = np.count_nonzero((filled < low - margin) | (filled > high + margin))
    if count <= _FEW_CELLS * filled.size:
        return ()
    return (
        f"The estimate is far outside the observed range in {count:,} of {filled.size:,} cells: "
        "a low-rank fit can go astray where data is thin. Use another --window, larger cells "
        "(--dx, --dt), or --method auto.",
    )


def _unlike_neighbours(grid: LaneGrid, filled: Floats) -> tuple[str, ...]:
    """A caution if the filled cells have little to do with the observations around them."""
    apart = np.abs(filled - choosing.first_guess(grid))[~grid.seen]
    if not len(apart) or apart.mean() <= _UNLIKE * max(
        np.nanstd(grid.values), 0.1 * np.nanmean(grid.values)
    ):
        return ()
    return (
        "The filled cells are far from the observations around them, a sign that this window and "
        "rank do not suit the road. Use --window auto, or --method auto.",
    )


def check_memory(needed: float, remedy: str) -> None:
    """Refuse a solve that needs more bytes than the machine has."""
    if not memory.fits(needed):
        raise InputError(
            f"This needs about {needed / 1e9:,.1f} GB of memory, more than this machine has. "
            f"Use {remedy}, larger cells (--dx, --dt), or tiles (--tile)."
        )


def _rounds_expected(done: int, residual: float, schedule: admm.Schedule) -> int:
    """For a progress bar: the residual falls about as ρ to the power of -1.5."""
    if residual < schedule.tolerance:
        return done
    left = math.log(residual / schedule.tolerance) / max(1.5 * math.log(schedule.beta), 1e-9)
    return min(done + 1 + int(left), schedule.max_rounds)


def _cautions(seen: Bools, window: tuple[int, int], rank: int, values: int) -> tuple[str, ...]:
    a, b = window
    cautions = []
    if share := _share_of_empty_patches(seen, window):
        amount = f"{share:.0%}" if share >= 0.01 else "under 1%"
        cautions.append(
            f"The data has gaps wider than the {a}x{b} window ({amount} of its places hold no "
            "observation), and sth-lrtc can be far off there. Use --window auto, larger cells "
            "(--dx, --dt), or --method auto."
        )
    for axis, lines, flag in ((1, "rows", "--dx"), (0, "columns", "--dt")):
        # Nothing ties the cells off such a lattice to those on it, so they stay near 0.
        period = int(np.gcd.reduce(np.diff(np.flatnonzero(seen.any(axis=axis)))))
        if 1 < period <= window[1 - axis]:
            cautions.append(
                f"The observed {lines} are all a multiple of {period} cells apart, and sth-lrtc "
                f"cannot fill evenly spaced gaps. Make {flag} {period} times larger, or use "
                "--method auto."
            )
    if rank >= values and not seen.all():
        cautions.append(
            f"A rank of {rank} keeps every singular value that a {a}x{b} window has on this grid, "
            "so the empty cells stay at 0. Give a lower --rank, a --window of up to half the grid, "
            "or --method auto."
        )
    return tuple(cautions)


def _share_of_empty_patches(seen: Bools, window: tuple[int, int]) -> float:
    a, b = window
    sums = np.pad(seen, ((1, 0), (1, 0))).cumsum(axis=0).cumsum(axis=1)
    rows = sums[a:] - sums[:-a]
    return float(np.mean(rows[:, b:] == rows[:, :-b]))
