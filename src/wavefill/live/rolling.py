"""Carrying a solution forward as the window moves: only its recent part is solved again."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from wavefill.core.arrays import Floats
from wavefill.estimation import tiled
from wavefill.estimation.tiling import Tiling, fade_in
from wavefill.grid import Grid
from wavefill.live.cells import Place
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
    def on(cls, grid: Grid) -> "Tuned":
        """Describe a window."""
        values, cells = np.stack([layer.values for layer in grid.layers]), grid.lanes[0]
        seen = ~np.isnan(values)
        columns = np.flatnonzero(seen.any(axis=(0, 1))).max(initial=-1) + 1
        spread = float(values[seen].std()) if columns else 0.0
        return cls(float(cells.t0 + columns * cells.dt), int(seen.sum()), spread)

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
    """The estimate of each lane, and where they lie."""

    lanes: list[Estimate]
    place: Place
    tuned: Tuned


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

    def advance(
        self, grid: Grid, names: tuple[str, ...], changed: float | None, span: float
    ) -> list[Estimate]:
        """Estimate the window's lanes, in which nothing before the time `changed` has changed."""
        now, last, place = Tuned.on(grid), self.last, Place.of(grid.lanes[0], names)
        if (
            not last
            or not last.place.suits(place)
            or (self.tunes and last.tuned.outdated(now, span))
        ):
            lanes = self._solve(grid, self.settings)
        else:
            settings = last.lanes[0].settings if self.tunes else self.settings
            lanes, now = self._mend(last, grid, changed, settings), last.tuned
        self.last = Solution(lanes, place, now)
        return lanes

    def _solve(self, grid: Grid, settings: Any) -> list[Estimate]:
        """A feed that has only begun may be too small for the Hankel window that was given."""
        rows, columns = _window(settings)
        if rows <= grid.shape[0] and columns <= grid.shape[1]:
            return tiled.solve(grid, self.method, settings, Context(), self.tiling)
        lanes = self._solve(grid, replace(settings, window=None))
        caution = f"A smaller window is used until the field has {rows}x{columns} cells."
        return [replace(lane, cautions=(*lane.cautions, caution)) for lane in lanes]

    def _mend(
        self, last: Solution, grid: Grid, changed: float | None, settings: Any
    ) -> list[Estimate]:
        """Solve from a little before the first change, and fade that into the last solution."""
        cells = grid.lanes[0]
        kept = [
            replace(
                lane,
                values=last.place.onto(cells, lane.values),
                std=None if lane.std is None else last.place.onto(cells, lane.std),
            )
            for lane in last.lanes
        ]
        stale = np.flatnonzero(np.isnan(kept[0].values).any(axis=0)).min(initial=grid.shape[1])
        if changed is not None:
            stale = min(stale, max(math.floor((changed - cells.t0) / cells.dt), 0))
        if stale == grid.shape[1]:
            return kept
        window = max(_window(settings)[1], _window(kept[0].settings)[1])
        reach = max(math.ceil(REACH_SECONDS / cells.dt), REACH_COLUMNS, 2 * window)
        seen = np.array([layer.seen.sum(axis=0) for layer in grid.layers])
        since = np.cumsum(seen[:, ::-1], axis=1)[:, ::-1]
        # A learner's lanes inform each other. Any other method needs enough in each.
        seen_since = since.max(axis=0) if self.tunes else since.min(axis=0)
        enough = np.flatnonzero(seen_since >= ENOUGH * grid.shape[0]).max(initial=0)
        left = max(min(stale - reach, enough), 0)
        parts = self._solve(grid.crop(slice(None), slice(left, None)), settings)
        fade, lanes = fade_in(reach // 2 if left else 0), []
        for old, part in zip(kept, parts, strict=True):
            _overlay(old.values[:, left:], part.values, fade)
            if old.std is not None and part.std is not None:
                _overlay(old.std[:, left:], part.std, fade)
            cautions = old.cautions if self.tunes else part.cautions
            whole = replace(part, values=old.values, std=old.std, validation=old.validation)
            lanes.append(replace(whole, cautions=cautions))
        return lanes


def _window(settings: Any) -> tuple[int, int]:
    """The method's Hankel window; no cells if it has none, or none was given."""
    window = getattr(settings, "window", None)
    return window if isinstance(window, tuple) else (0, 0)


def _overlay(old: Floats, new: Floats, fade: Floats) -> None:
    width = len(fade)
    old[:, :width] += fade * (new[:, :width] - old[:, :width])
    old[:, width:] = new[:, width:]
