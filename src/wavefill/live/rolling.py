"""Carrying a solution forward as the window moves: only its recent part is solved again."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from wavefill.core.arrays import Floats
from wavefill.estimation import tiled
from wavefill.estimation.tiling import Tiling, fade_in
from wavefill.grid import Grid, LaneGrid
from wavefill.methods import Context, Estimate

#: How far back a new record changes the field: so many seconds, and at least so many columns.
REACH_SECONDS, REACH_COLUMNS = 240.0, 12
#: Where records are scarce, the part that is solved goes back until it has so many cells a row.
ENOUGH = 2
#: The method tunes itself again when half the window is new, or sooner if the number of observed
#: cells or their spread has changed by this factor.
DRIFT = 2.0


@dataclass(frozen=True)
class Tuned:
    """The window on which the method last made its choices."""

    #: The end of its last observed column, in seconds.
    end: float
    cells: int
    spread: float

    @classmethod
    def on(cls, grid: LaneGrid) -> "Tuned":
        """Describe a window."""
        seen = grid.seen
        columns = np.flatnonzero(seen.any(axis=0)).max(initial=-1) + 1
        spread = float(grid.values[seen].std()) if columns else 0.0
        return cls(float(grid.t0 + columns * grid.dt), int(seen.sum()), spread)

    def outdated(self, now: "Tuned", span: float) -> bool:
        """Whether the choices should be made again. A feed that dries up keeps its last ones."""
        age = now.end - self.end
        if now.cells >= DRIFT * max(self.cells, 1):
            return True
        if now.cells < self.cells / DRIFT and age < 2 * span:
            return False
        changed = not self.spread / DRIFT <= now.spread <= self.spread * DRIFT
        return bool(now.cells) and age >= (span / 10 if changed else span / 2)


@dataclass(frozen=True)
class Solution:
    """An estimate, and where it lies."""

    estimate: Estimate
    #: dx and dt, and the lower edges of the first row and column.
    cell: tuple[float, float]
    origin: tuple[float, float]
    tuned: Tuned


def shifted(
    values: np.ndarray, origin: tuple[float, float], grid: LaneGrid, fill: Any = np.nan
) -> np.ndarray:
    """An array whose first cell lies at `origin`, cut and padded to a grid of the same cells."""
    offsets = round((origin[0] - grid.x0) / grid.dx), round((origin[1] - grid.t0) / grid.dt)
    target, source = [], []
    for offset, have, want in zip(offsets, values.shape, grid.shape, strict=True):
        start = min(max(offset, 0), want)
        stop = max(min(offset + have, want), start)
        target.append(slice(start, stop))
        source.append(slice(start - offset, stop - offset) if stop > start else slice(0, 0))
    result = np.full(grid.shape, fill, values.dtype)
    result[tuple(target)] = values[tuple(source)]
    return result


@dataclass
class Rolling:
    """A method, and its last solution."""

    method: str
    #: As the user gave them.
    settings: Any
    tiling: Tiling
    #: Whether the method learns its settings from the data.
    tunes: bool
    last: Solution | None = None

    def advance(self, grid: LaneGrid, changed: float | None, span: float) -> Estimate:
        """Estimate the window, in which nothing before the time `changed` has changed."""
        now, last, cell = Tuned.on(grid), self.last, (grid.dx, grid.dt)
        if last is None or last.cell != cell or (self.tunes and last.tuned.outdated(now, span)):
            estimate = self._solve(grid, self.settings)
        else:
            settings = last.estimate.settings if self.tunes else self.settings
            estimate, now = self._mend(last, grid, changed, settings), last.tuned
        self.last = Solution(estimate, cell, (grid.x0, grid.t0), now)
        return estimate

    def _solve(self, grid: LaneGrid, settings: Any) -> Estimate:
        """A feed that has only begun may be too small for the Hankel window that was given."""
        rows, columns = _window(settings)
        if rows <= grid.shape[0] and columns <= grid.shape[1]:
            return tiled.solve(Grid((grid,)), self.method, settings, Context(), self.tiling)[0]
        estimate = self._solve(grid, replace(settings, window=None))
        caution = f"A smaller window is used until the field has {rows}x{columns} cells."
        return replace(estimate, cautions=(*estimate.cautions, caution))

    def _mend(
        self, last: Solution, grid: LaneGrid, changed: float | None, settings: Any
    ) -> Estimate:
        """Solve from a little before the first change, and fade that into the last solution."""
        old = last.estimate
        values = shifted(old.values, last.origin, grid)
        std = None if old.std is None else shifted(old.std, last.origin, grid)
        stale = np.flatnonzero(np.isnan(values).any(axis=0)).min(initial=grid.shape[1])
        if changed is not None:
            stale = min(stale, max(math.floor((changed - grid.t0) / grid.dt), 0))
        if stale == grid.shape[1]:
            return replace(old, values=values, std=std)
        window = max(_window(settings)[1], _window(old.settings)[1])
        reach = max(math.ceil(REACH_SECONDS / grid.dt), REACH_COLUMNS, 2 * window)
        seen_since = np.cumsum(grid.seen.sum(axis=0)[::-1])[::-1]
        enough = np.flatnonzero(seen_since >= ENOUGH * grid.shape[0]).max(initial=0)
        left = max(min(stale - reach, enough), 0)
        part = self._solve(grid.crop(slice(None), slice(left, None)), settings)
        fade = fade_in(reach // 2 if left else 0)
        _overlay(values[:, left:], part.values, fade)
        if std is not None and part.std is not None:
            _overlay(std[:, left:], part.std, fade)
        cautions = old.cautions if self.tunes else part.cautions
        return replace(part, values=values, std=std, validation=old.validation, cautions=cautions)


def _window(settings: Any) -> tuple[int, int]:
    """The method's Hankel window; no cells if it has none, or none was given."""
    return getattr(settings, "window", None) or (0, 0)


def _overlay(old: Floats, new: Floats, fade: Floats) -> None:
    width = len(fade)
    old[:, :width] += fade * (new[:, :width] - old[:, :width])
    old[:, width:] = new[:, width:]
