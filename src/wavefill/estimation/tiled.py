"""Solving a grid: whole, or in overlapping tiles that are spread over the cores and blended."""

from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from dataclasses import replace
from typing import Any

import numpy as np

from wavefill import methods
from wavefill.core import cores
from wavefill.core.arrays import Floats
from wavefill.core.errors import InputError
from wavefill.estimation.tiling import (
    Layout,
    Span,
    Tiling,
)
from wavefill.grid import Grid, LaneGrid
from wavefill.methods import Context, Estimate
from wavefill.methods.base import Tuning

#: How many different cautions of single tiles are passed on.
CAUTIONS = 3


def solve(
    grid: Grid, method: str, settings: Any, context: Context, tiling: Tiling
) -> list[Estimate]:
    """Run a method on each lane of the whole grid, or of its tiles if it is large."""
    module = methods.load(method)
    if layout := tiling.cut(grid, tuned=isinstance(module, methods.Learner)):
        return _solve_tiles(grid, method, settings, context, layout, tiling.workers)
    with cores.threads_at_most(tiling.workers) if tiling.workers else nullcontext():
        if isinstance(module, methods.Learner):
            return module.solve_lanes(grid, settings, context)
        return [module.solve(lane, settings, context) for lane in grid.lanes]


def _solve_tiles(
    grid: Grid, method: str, settings: Any, context: Context, layout: Layout, workers: int | None
) -> list[Estimate]:
    """All tiles share one set of choices, so that they agree where they meet.

    They are added up in one order with one thread each, so any number of workers gives the same
    bits.
    """
    module = methods.load(method)
    count = min(cores.worker_count(workers), len(layout))
    with cores.Pool(count, methods.module_of(method)) as pool, cores.threads_at_most(1):
        pool.start()
        tuning = None
        if isinstance(module, methods.Learner):
            tuning = module.tune([grid], settings, context)
            settings = tuning.settings
        blends = [_Blend(lane) for lane in grid.lanes]
        calls = ((piece, method, settings) for piece in _pieces(grid, layout))
        context.progress("Solving tiles", 0, len(layout))
        for tile, answers in zip(layout.tiles(), pool.map(_solve_tile, calls), strict=True):
            for blend, answer in zip(blends, answers, strict=True):
                blend.add(*tile, answer)
            context.progress("Solving tiles", blends[0].tiles, len(layout))
    return [blend.result(tuning) for blend in blends]


def _pieces(grid: Grid, layout: Layout) -> Iterator[Grid]:
    """Each tile's observations, in the order of `Layout.tiles`."""
    for columns in layout.columns:
        strip = grid.crop(slice(None), columns.cells)
        for rows in layout.rows:
            yield strip.crop(rows.cells, slice(None))


def _solve_tile(tile: Grid, method: str, settings: Any) -> Sequence[Estimate | None]:
    """Each lane's estimate; None if it is empty and the method has nothing to say of that."""
    module, quiet = methods.load(method), Context(checks=False)
    try:
        if isinstance(module, methods.Learner):
            return module.solve_lanes(tile, settings, quiet)
        return [module.solve(x, settings, quiet) if x.seen.any() else None for x in tile.lanes]
    except InputError as error:
        rows, columns = tile.shape
        raise InputError(
            f"{error} The grid is solved in tiles of {rows}x{columns} cells; --tile changes that."
        ) from None


class _Blend:
    """The weighted sum of the tiles so far."""

    def __init__(self, grid: LaneGrid) -> None:
        self.tiles = 0
        self._grid = grid
        self._values = np.zeros(grid.shape)
        self._std: Floats | None = None
        self._empty: list[tuple[Span, Span]] = []
        self._slowest: Estimate | None = None
        self._converged = True
        self._cautions: dict[str, int] = {}

    def add(self, rows: Span, columns: Span, answer: Estimate | None) -> None:
        self.tiles += 1
        if answer is None:
            self._empty.append((rows, columns))
            return
        box, weight = (rows.cells, columns.cells), np.outer(rows.weight, columns.weight)
        self._values[box] += weight * answer.values
        if answer.std is not None:
            # Two tiles err alike where they overlap, so their deviations add, not their variances.
            if self._std is None:
                self._std = np.zeros(self._grid.shape)
            self._std[box] += weight * answer.std
        if self._slowest is None or answer.rounds > self._slowest.rounds:
            self._slowest = answer
        self._converged &= answer.converged
        for caution in answer.cautions:
            self._cautions[caution] = self._cautions.get(caution, 0) + 1

    def result(self, tuning: Tuning | None) -> Estimate:
        if self._slowest is None:
            raise InputError("There are no observations. Check the file and the selection options.")
        commonest = sorted(self._cautions.items(), key=lambda item: -item[1])
        cautions = [f"In {n} of {self.tiles} tiles: {text}" for text, n in commonest[:CAUTIONS]]
        if len(commonest) > CAUTIONS:
            cautions.append(f"Single tiles gave {len(commonest) - CAUTIONS} more such cautions.")
        if self._empty:
            cautions.append(self._fill_empty())
        tuning = tuning or Tuning(self._slowest.settings)
        return replace(
            self._slowest,
            settings=tuning.settings,
            values=self._values,
            std=self._std,
            converged=self._converged,
            validation=tuning.validation,
            cautions=tuple(dict.fromkeys((*tuning.cautions, *cautions))),
            tiles=self.tiles,
        )

    def _fill_empty(self) -> str:
        mean = np.nanmean(self._grid.values)
        for rows, columns in self._empty:
            self._values[rows.cells, columns.cells] += mean * np.outer(rows.weight, columns.weight)
        return (
            f"{len(self._empty)} of {self.tiles} tiles have no observations, and hold the mean of "
            "all observations. --method auto also says how uncertain that is."
        )
