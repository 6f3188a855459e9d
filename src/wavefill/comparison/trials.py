"""What a method is given and what it is scored on, where there is a truth."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from wavefill.comparison.cells import on_cells_of, stacked
from wavefill.core.arrays import Bools, Floats, Ints
from wavefill.core.errors import InputError
from wavefill.core.records import Matrix, Records
from wavefill.grid import Grid, to_grid

#: A cell's length and duration, as far as they are given.
Cell: TypeAlias = tuple[float | None, float | None]


@dataclass(frozen=True)
class Trial:
    """One split. A method may see `given` and `grid`, and nothing else."""

    given: Records | Matrix
    #: The given data on the cells to estimate.
    grid: Grid
    #: The lane, row and column of the cells that are scored, and the right value for each. A cell
    #: may come more than once. Lane -1 is the mean of all the lanes.
    scored: tuple[Ints, ...]
    answers: Floats
    repeat: int = 1
    share: float | None = None
    #: The whole true field, if there is one.
    truth: Floats | None = None
    #: Held-out records beyond the cells, which cannot be scored.
    beyond: int = 0
    #: For each answer, the rows from its own on that it is the mean of, if any is a segment's.
    rows: Ints | None = None

    def errors(self, values: Floats) -> Floats:
        """How far an estimate of every lane is from each answer."""
        values = np.concatenate([values, values.mean(axis=0, keepdims=True)])
        found = values[self.scored]
        if self.rows is not None:  # A segment's speed is that of the time taken to drive it.
            lane, row, column = self.scored
            paces = np.pad(np.cumsum(1 / np.maximum(values, 0.1), axis=1), [(0, 0), (1, 0), (0, 0)])
            taken = paces[lane, row + self.rows, column] - paces[self.scored]
            found = np.where(self.rows > 1, self.rows / taken, found)
        return found - self.answers


@dataclass(frozen=True)
class Study:
    """Trials, made one at a time, and what they are in words."""

    situation: str
    about: str
    trials: Iterator[Trial]
    size: int


def drawn(records: Records, cell: Cell, shares: Sequence[float], repeats: int, seed: int) -> Study:
    """Complete trajectories: all the vehicles make the truth, and a random share is given.

    In one repeat, a larger share includes a smaller one. Detectors are always given.
    """
    vehicles, fixed = sources_of(records, ~records.fixed), records.fixed
    if len(vehicles) < 2:
        raise InputError(
            "There are too few vehicles to draw from. Name the column of their ids with --vehicle, "
            "or pass --sparse."
        )
    sizes = [min(max(round(share * len(vehicles)), 1), len(vehicles) - 1) for share in shares]

    def draw(size: int, repeat: int) -> Records:
        chosen = np.random.default_rng([seed, repeat]).permutation(vehicles)[:size]
        return records.take(among(records, chosen) | fixed)

    # Every trial needs the same cells. They suit the sparse data, not the truth.
    first = to_grid(draw(min(sizes), 1), *cell).lanes[0]
    truth = to_grid(records.take(~fixed) if fixed.any() else records, first.dx, first.dt)
    trials = (
        replace(_on_truth(draw(size, repeat), truth), repeat=repeat, share=share)
        for share, size in zip(shares, sizes, strict=True)
        for repeat in range(1, repeats + 1)
    )
    *smaller, largest = (f"{size:,}" for size in sizes)
    counts = f"{', '.join(smaller)} or {largest}" if smaller else largest
    about = (
        f"Complete trajectories: {len(vehicles):,} vehicles make the truth, and "
        f"{counts} are drawn, {times(repeats)} (seed {seed}). "
        "Errors are over the unobserved cells."
    )
    return Study("complete", about, trials, len(shares) * repeats)


def against(given: Records | Matrix, truth: Records | Matrix, cell: Cell) -> Study:
    """Observations and their truth: one trial."""
    if truth.frame.direction != given.frame.direction:
        raise InputError("The truth and the observations run in opposite directions. Check both.")
    if truth.frame.quantity != given.frame.quantity:
        raise InputError(
            f"The truth is a {truth.frame.quantity}, but a {given.frame.quantity} was observed."
        )
    if isinstance(truth, Matrix):
        cell = _cell_of(truth, given, cell)
    elif isinstance(given, Records):
        dx, dt = _lattice_of(truth)
        cell = cell[0] or dx, cell[1] or dt
    if truth.lanes != given.lanes:
        raise InputError("The truth and the observations have different lanes. Choose with --lane.")
    grid = to_grid(given, *cell).lanes[0]
    if isinstance(given, Matrix) and isinstance(truth, Matrix):
        given, truth = _paired(given, truth)
    trial = _on_truth(given, to_grid(truth, grid.dx, grid.dt))
    about = f"A given truth: errors are over its {len(trial.answers):,} unobserved cells."
    return Study("truth", about, iter([trial]), 1)


def _on_truth(given: Records | Matrix, truth: Grid) -> Trial:
    grid = on_cells_of(to_grid(given, truth.lanes[0].dx, truth.lanes[0].dt), truth)
    true, unseen = stacked(truth), np.isnan(stacked(grid))
    if not any(layer.seen.any() for layer in grid.layers):
        raise InputError(
            "No observation lies within the truth. Check that the two share their units, "
            "their clock and their origin."
        )
    scored = np.nonzero(~np.isnan(true) & unseen)
    if not len(scored[0]):
        raise InputError(
            "Every cell of the truth is observed, so there is nothing to score. "
            "Use smaller cells (--dx, --dt), or fewer observations."
        )
    return Trial(given, grid, scored, true[scored], truth=true)


def _cell_of(truth: Matrix, given: Records | Matrix, cell: Cell) -> Cell:
    """The size of a truth's cells, with which the other sizes that are stated must agree."""
    own = (given.dx, given.dt) if isinstance(given, Matrix) else (None, None)
    sizes = []
    for stated in zip(cell, own, (truth.dx, truth.dt), strict=True):
        known = [size for size in stated if size is not None]
        if stated[2] is not None and not np.allclose(known, stated[2], rtol=1e-6):
            raise InputError(
                f"The truth has cells of {truth.dx:g} m × {truth.dt:g} s, unlike the observations. "
                "Leave out --dx and --dt, or give a truth on the same cells."
            )
        sizes.append(known[0] if known else None)
    if isinstance(given, Records) and None in sizes:
        raise InputError("The truth does not state its cell size. Pass --dx and --dt.")
    return sizes[0], sizes[1]


def _lattice_of(truth: Records) -> Cell:
    """The cell size of a table with a row for each cell, which reads as evenly spaced detectors."""
    if truth.period is None or not truth.fixed.all():
        return None, None
    gaps = np.diff(np.unique(truth.position.round(6)))
    if len(gaps) < 2 or not np.allclose(gaps, gaps[0], rtol=1e-3):
        return None, None
    return round(float(gaps.mean()), 6), float(np.median(truth.period))


def _paired(given: Matrix, truth: Matrix) -> tuple[Matrix, Matrix]:
    """Two matrices with one origin, unless both have coordinates of their own."""
    if given.dx is not None and truth.dx is not None:
        return given, truth
    if given.values.shape != truth.values.shape:
        shapes = [" × ".join(map(str, matrix.values.shape)) for matrix in (truth, given)]
        raise InputError(
            f"The truth has {shapes[0]} cells and the observations have {shapes[1]}. "
            "Give two matrices of one shape."
        )
    return given, replace(truth, x0=given.x0, t0=given.t0)


def sources_of(records: Records, which: Bools) -> Ints:
    """The known trips or stations among some records."""
    sources = np.unique(records.source[which]) if records.source is not None else np.array([-1])
    return sources[sources >= 0]


def among(records: Records, sources: Ints) -> Bools:
    """Which records come from these sources."""
    assert records.source is not None
    return np.isin(records.source, sources)


def times(repeats: int) -> str:
    """How often, in words."""
    return "once" if repeats == 1 else f"{repeats} times"
