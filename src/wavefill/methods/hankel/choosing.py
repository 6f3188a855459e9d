"""Choosing the window and the rank of a completion, from the gaps and from held-out vehicles."""

from collections.abc import Callable
from dataclasses import replace
from itertools import product

import numpy as np

from wavefill.core.arrays import Bools, Floats
from wavefill.grid import LaneGrid
from wavefill.methods.hankel.admm import Schedule, complete
from wavefill.methods.smoothing import sheared_mean

#: The rows of a window; its columns, as multiples of the usual gap in time, within these bounds.
ROWS, WIDTHS, COLUMNS = 20, (0.55, 1.1), (10, 40)
RANKS = (3, 5)
#: A few held-out vehicles say little, so the first of each is kept unless beaten by this share.
CLEARLY = 0.1
#: The vehicles that enter the road within so many seconds are held out together.
PLATOON = 20.0
#: The choice is made on the part of the grid with the most varied speeds, of at most this shape.
SAMPLE = (120, 300)
#: The first guess follows waves of this speed, over about so many metres and seconds.
WAVE_SPEED, REACH = -5.0, (60.0, 10.0)


def first_guess(grid: LaneGrid) -> Floats:
    """The observations, and in their gaps a mean of those nearby along the waves."""
    rates = min(grid.dx / REACH[0], 1), min(grid.dt / REACH[1], 1)
    smooth = sheared_mean(grid.values, *rates, shear=grid.dx / (WAVE_SPEED * grid.dt))
    return np.where(grid.seen, grid.values, smooth)


def choose(
    grid: LaneGrid,
    unit: float,
    rank: int | None,
    schedule: Schedule,
    done: Callable[[int, int], None],
) -> tuple[tuple[int, int], int, float | None]:
    """The window and the rank that best recover held-out vehicles, and their error in SI."""
    grid = _sample(grid)
    windows = dict.fromkeys(_window(grid.seen, width) for width in WIDTHS)
    options = [
        (window, rank if rank is not None else max(min(tried, window[0] * window[1] // 4), 1))
        for window, tried in product(windows, RANKS)
    ]
    options, held = list(dict.fromkeys(options)), _held_out(grid)
    if not 0 < held.sum() < grid.seen.sum() / 2:
        return *options[0], None
    rest, errors = np.where(held, np.nan, grid.values) / unit, list[float]()
    start, hasty = (
        first_guess(replace(grid, values=rest)),
        replace(schedule, tolerance=max(schedule.tolerance, 3e-3)),
    )
    for window, tried in options:
        done(len(errors), len(options))
        filled = complete(rest, window, tried, hasty, start=start).values * unit
        errors.append(float(np.abs(filled - grid.values)[held].mean()))
    best = int(np.argmin(errors)) if min(errors) < (1 - CLEARLY) * errors[0] else 0
    return *options[best], errors[best]


def _sample(grid: LaneGrid) -> LaneGrid:
    cuts = (
        [
            slice(at, at + most)
            for at in np.linspace(0, max(size - most, 0), -(-size // most), dtype=int)
        ]
        for size, most in zip(grid.shape, SAMPLE, strict=True)
    )

    def variety(cut: tuple[slice, ...]) -> tuple[float, int]:
        seen = grid.values[cut][~np.isnan(grid.values[cut])]
        return len(seen) and len(seen) * seen.std(), len(seen)

    return grid.crop(*max(product(*cuts), key=variety))


def _window(seen: Bools, width: float) -> tuple[int, int]:
    """A window that is so many times as wide as the gap in which a typical empty cell lies."""
    gaps = np.diff(
        np.flatnonzero(np.pad(seen[seen.any(axis=1)], ((0, 0), (1, 1)), constant_values=1))
    )
    usual = np.quantile(np.repeat(gaps, gaps), 0.75)
    sides = ROWS, int(np.clip(round(width * usual), *COLUMNS))
    rows, columns = (
        min(side, (whole + 1) // 2) for side, whole in zip(sides, seen.shape, strict=True)
    )
    return rows, columns


def _held_out(grid: LaneGrid) -> Bools:
    """The observations of a fifth of the vehicles, found by driving through a first guess.

    Single cells would be too easy: the same vehicle's next cell gives them away.
    """
    columns = np.arange(grid.shape[1], dtype=float)
    speeds = first_guess(grid) if grid.quantity == "speed" else np.full(grid.shape, np.inf)
    entered = [columns]
    for row in speeds[:-1]:
        came = columns - grid.dx / np.maximum(row, 1.0) / grid.dt
        entered.append(np.interp(came, columns, entered[-1]) + np.minimum(came, 0))
    return grid.seen & (np.floor(np.array(entered) / max(PLATOON / grid.dt, 2)) % 5 == 2)
