"""Whether a grid is cut into tiles, where the cuts fall, and how the tiles are weighted."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from wavefill.core.arrays import Floats
from wavefill.core.errors import InputError
from wavefill.grid import Grid, LaneGrid
from wavefill.methods import settings as parse

#: The most cells that are solved in one piece: by a method that tunes itself, and by the others.
#: The others are published methods whose answer depends on the whole grid, so they are cut later.
WHOLE_TUNED, WHOLE_PLAIN = 400_000, 1_000_000
#: The same for detectors alone, in all their lanes. Their days cost little, and tiles would add.
WHOLE_DETECTORS = 4_000_000
#: About how many cells a tile has, its overlaps included.
TILE_CELLS = 200_000
#: Neighbouring tiles share so many metres and seconds, within these numbers of cells.
OVERLAP_METRES, OVERLAP_SECONDS, OVERLAP_CELLS = 800.0, 600.0, (12, 300)
SMALLEST_TILE = 8


@dataclass(frozen=True)
class Tiling:
    """What the user said about tiles and cores."""

    #: Cells in space × time, before the overlap is added; None to choose; False for no tiles.
    tile: tuple[int, int] | bool | None = None
    #: How many cores to use; None for all.
    workers: int | None = None

    @classmethod
    def of(cls, tile: Any = None, workers: Any = None) -> "Tiling":
        """Check the options `tile` and `workers`."""
        try:
            workers = None if workers is None else parse.whole(1)(workers)
        except ValueError as error:
            raise InputError(f"The number of workers cannot be {workers!r}: {error}") from None
        word = str(tile).lower()
        if word in ("none", "auto"):
            return cls(None, workers)
        if word in ("off", "false"):
            return cls(False, workers)
        try:
            return cls(parse.several(2, parse.whole(SMALLEST_TILE), "200x600")(tile), workers)
        except ValueError:
            raise InputError(
                f"The tile cannot be {tile!r}. Give cells in space x time, {SMALLEST_TILE} or more "
                "of each, like 200x600; or off."
            ) from None

    def cut(self, whole: Grid, tuned: bool) -> "Layout | None":
        """The tiles of a grid, or None if it is solved whole."""
        grid = max(whole.layers, key=lambda layer: np.count_nonzero(layer.seen))
        most = WHOLE_TUNED if tuned else WHOLE_PLAIN
        if tuned and all(x.visits is not None and x.visits.fixed.all() for x in whole.layers):
            most = WHOLE_DETECTORS // len(whole.lanes)
        if self.tile is False or (self.tile is None and grid.values.size <= most):
            return None
        overlap = overlap_of(grid)
        step = self.tile if isinstance(self.tile, tuple) else step_for(TILE_CELLS, grid, overlap)
        layout = Layout(*map(split, grid.shape, step, overlap))
        return layout if len(layout) > 1 else None


@dataclass(frozen=True)
class Span:
    """A tile's extent along one axis, and its share in each of those rows or columns."""

    cells: slice
    weight: Floats


@dataclass(frozen=True)
class Layout:
    """Tiles of one shape: each pair of a span of rows and a span of columns."""

    rows: list[Span]
    columns: list[Span]

    def __len__(self) -> int:
        return len(self.rows) * len(self.columns)

    def tiles(self) -> list[tuple[Span, Span]]:
        """Every tile, the earliest first."""
        return [(rows, columns) for columns in self.columns for rows in self.rows]


def overlap_of(grid: LaneGrid) -> tuple[int, int]:
    """The rows and columns that neighbours share, however small the tiles: as far as data informs.

    Between detectors that is two gaps, so that a tile sees the stations on both sides.
    """
    gaps = np.diff(np.flatnonzero(grid.seen.any(axis=1)))
    gap = np.quantile(gaps, 0.9) if len(gaps) else 0
    cells = max(OVERLAP_METRES / grid.dx, 2 * gap), OVERLAP_SECONDS / grid.dt
    rows, columns = np.clip(np.ceil(cells), *OVERLAP_CELLS).astype(int).tolist()
    return rows, columns


def step_for(cells: int, grid: LaneGrid, overlap: tuple[int, int]) -> tuple[int, int]:
    """The distance between tiles of about so many cells, shaped so that few are solved twice."""
    (rows, columns), (down, across) = grid.shape, overlap
    scale = max(math.sqrt(cells / (down * across)), 3)
    if rows <= 1.25 * scale * down:
        return rows, max(cells // rows - across, 2 * across)
    if columns <= 1.25 * scale * across:
        return max(cells // columns - down, 2 * down), columns
    return int((scale - 1) * down), int((scale - 1) * across)


def split(length: int, step: int, overlap: int) -> list[Span]:
    """Cover an axis with the fewest equal spans that start at most `step` cells apart.

    The shares add up to one in every cell, and fall smoothly to nothing at a span's inner ends,
    where its estimate has seen only one side.

    >>> [(span.cells.start, span.cells.stop) for span in split(100, 40, 10)]
    [(0, 40), (30, 70), (60, 100)]
    """
    count = math.ceil((length - overlap) / step)
    if count <= 1:
        return [Span(slice(0, length), np.ones(length))]
    size = math.ceil((length - overlap) / count) + overlap
    starts = np.linspace(0, length - size, count).round().astype(int).tolist()
    weights, total = np.ones((count, size)), np.zeros(length)
    rise = fade_in(overlap) ** 2  # Squared, so that the outer quarter of an overlap hardly counts.
    weights[1:, :overlap] *= rise
    weights[:-1, -overlap:] *= rise[::-1]
    spans = [slice(start, start + size) for start in starts]
    for cells, weight in zip(spans, weights, strict=True):
        total[cells] += weight
    return [Span(cells, row / total[cells]) for cells, row in zip(spans, weights, strict=True)]


def fade_in(cells: int) -> Floats:
    """Weights that rise smoothly from just above 0 to just below 1."""
    return np.sin(np.pi / 2 * (np.arange(cells) + 0.5) / cells) ** 2
