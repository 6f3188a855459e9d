"""Whether a grid is cut into tiles, where the cuts fall, and how the tiles are weighted."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from wavefill import methods
from wavefill.arrays import Floats
from wavefill.errors import InputError
from wavefill.grid import Grid
from wavefill.methods import Context, Estimate
from wavefill.methods import settings as parse

#: The most cells that are solved in one piece: by a method that tunes itself, and by the others.
#: The others are published methods whose answer depends on the whole grid, so they are cut later.
WHOLE_TUNED, WHOLE_PLAIN = 400_000, 1_000_000
#: About how many cells a tile has, its overlaps included.
TILE_CELLS = 160_000
#: Neighbouring tiles share at least so many metres, seconds and cells, but never over half a tile.
OVERLAP_METRES, OVERLAP_SECONDS, OVERLAP_CELLS = 800.0, 240.0, 12
SMALLEST_TILE = 8


@dataclass(frozen=True)
class Tiling:
    """What the user said about tiles and cores."""

    #: Cells in space × time; None to choose; False for no tiles.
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

    def solve(self, grid: Grid, method: str, settings: Any, context: Context) -> Estimate:
        """Run a method on the whole grid, or on its tiles."""
        module = methods.load(method)
        if layout := self.cut(grid, tuned=hasattr(module, "tune")):
            from wavefill.scale import tiled

            return tiled.solve(grid, method, settings, context, layout, self.workers)
        if self.workers is None:
            return module.solve(grid, settings, context)
        from wavefill.scale.cores import threads_at_most

        with threads_at_most(self.workers):
            return module.solve(grid, settings, context)

    def cut(self, grid: Grid, tuned: bool) -> "Layout | None":
        """The tiles of a grid, or None if it is solved whole."""
        if self.tile is False:
            return None
        overlap = (
            max(math.ceil(OVERLAP_METRES / grid.dx), OVERLAP_CELLS),
            max(math.ceil(OVERLAP_SECONDS / grid.dt), OVERLAP_CELLS),
        )
        if isinstance(self.tile, tuple):
            size = self.tile
        elif grid.values.size > (WHOLE_TUNED if tuned else WHOLE_PLAIN):
            size = _cheapest_tile(grid.shape, overlap)
        else:
            return None
        layout = Layout(*map(split, grid.shape, size, overlap))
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


def split(length: int, size: int, overlap: int) -> list[Span]:
    """Cover an axis with the fewest equal spans of at most `size` cells.

    The shares add up to one in every cell, and fall smoothly to nothing at a span's inner ends,
    where its estimate has seen only one side.

    >>> [(span.cells.start, span.cells.stop) for span in split(100, 50, 10)]
    [(0, 40), (30, 70), (60, 100)]
    """
    if size >= length:
        return [Span(slice(0, length), np.ones(length))]
    overlap = min(overlap, size // 2)
    count = math.ceil((length - overlap) / (size - overlap))
    size = math.ceil((length - overlap) / count) + overlap
    starts = np.linspace(0, length - size, count).round().astype(int).tolist()
    weights, total = np.ones((count, size)), np.zeros(length)
    weights[1:, :overlap] *= fade_in(overlap)
    weights[:-1, -overlap:] *= fade_in(overlap)[::-1]
    spans = [slice(start, start + size) for start in starts]
    for cells, weight in zip(spans, weights, strict=True):
        total[cells] += weight
    return [Span(cells, row / total[cells]) for cells, row in zip(spans, weights, strict=True)]


def fade_in(cells: int) -> Floats:
    """Weights that rise smoothly from just above 0 to just below 1."""
    return np.sin(np.pi / 2 * (np.arange(cells) + 0.5) / cells) ** 2


def _cheapest_tile(shape: tuple[int, int], overlap: tuple[int, int]) -> tuple[int, int]:
    """The shape of about `TILE_CELLS` cells that solves the fewest cells twice."""

    def solved(size: tuple[int, int]) -> int:
        axes = map(split, shape, size, overlap)
        return math.prod(len(spans) * len(spans[0].weight) for spans in axes)

    heights = {min(shape[0], int(height)) for height in np.geomspace(64, TILE_CELLS / 64, 25)}
    heights.add(min(shape[0], max(TILE_CELLS // shape[1], 64)))
    sizes = [(height, TILE_CELLS // height) for height in sorted(heights)]
    roomy = [
        size
        for size in sizes
        if all(n >= min(whole, 2 * o) for n, whole, o in zip(size, shape, overlap, strict=True))
    ]
    return min(roomy or sizes, key=solved)
