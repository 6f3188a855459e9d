"""Cutting the grid into boxes that each hold few enough points to solve directly."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from wavefill.core.arrays import Floats, Ints
from wavefill.methods.gp.kriging.points import Points


@dataclass(frozen=True)
class Box:
    """Rows `top` to `bottom` and columns `left` to `right`, without the ends."""

    top: int
    bottom: int
    left: int
    right: int

    @property
    def shape(self) -> tuple[int, int]:
        """Rows and columns."""
        return self.bottom - self.top, self.right - self.left

    @property
    def cells(self) -> tuple[slice, slice]:
        """The index of the box in the grid."""
        return slice(self.top, self.bottom), slice(self.left, self.right)

    def grown(self, rows: int, columns: int, shape: tuple[int, int]) -> "Box":
        """The box with a margin, as far as a grid of this shape goes."""
        return Box(
            max(self.top - rows, 0),
            min(self.bottom + rows, shape[0]),
            max(self.left - columns, 0),
            min(self.right + columns, shape[1]),
        )


def partition(
    points: Points, shape: tuple[int, int], most: int, aspect: float
) -> Iterator[tuple[Box, Ints]]:
    """Boxes that tile the grid, with the points in each: about equally many, and near `most`.

    Boxes tend to have `aspect` rows for each column.
    """
    pending = [(Box(0, shape[0], 0, shape[1]), np.arange(len(points)))]
    while pending:
        box, inside = pending.pop()
        parts = -(-len(inside) // most)
        rows, columns = box.shape
        if parts <= 1 or rows * columns == 1:
            yield box, inside
            continue
        by_row = columns == 1 or (rows > 1 and rows > aspect * columns)
        place = (points.row if by_row else points.column)[inside]
        low, high = (box.top, box.bottom) if by_row else (box.left, box.right)
        middle = len(inside) * (parts // 2) // parts
        cut = int(np.clip(np.partition(place, middle)[middle], low + 1, high - 1))
        if by_row:
            halves = Box(low, cut, box.left, box.right), Box(cut, high, box.left, box.right)
        else:
            halves = Box(box.top, box.bottom, low, cut), Box(box.top, box.bottom, cut, high)
        pending += [(halves[1], inside[place >= cut]), (halves[0], inside[place < cut])]


def telling(values: Sequence[Floats], spread: float, most: int) -> tuple[Ints, Floats]:
    """At most so many of some sets of values, the more of them where the values vary most.

    Each comes with the number of sets that it stands for.
    """
    if len(values) <= most:
        return np.arange(len(values)), np.ones(len(values))
    interest = np.array([some.std() + 0.2 * spread for some in values])
    marks = (np.arange(most) + 0.5) / most * interest.sum()
    chosen, times = np.unique(np.searchsorted(np.cumsum(interest), marks), return_counts=True)
    return chosen, times * interest.sum() / most / interest[chosen]


def between_rows(values: Floats, known: Floats | Ints, wanted: Floats | Ints) -> Floats:
    """Linear interpolation from the rows at some positions to those at others."""
    place = np.interp(wanted, known, np.arange(len(known)))
    below = place.astype(int)
    above = np.minimum(below + 1, len(known) - 1)
    share = (place - below)[:, None].astype(values.dtype)
    return (1 - share) * values[..., below, :] + share * values[..., above, :]


def between_columns(values: Floats, known: Floats | Ints, wanted: Floats | Ints) -> Floats:
    """The same for columns."""
    return between_rows(values.swapaxes(-1, -2), known, wanted).swapaxes(-1, -2)
