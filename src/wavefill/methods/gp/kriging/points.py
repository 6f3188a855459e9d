"""The observations as the Gaussian process sees them: points, each with its lane and source."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from wavefill.core.arrays import Bools, Floats, Ints

#: A segment's patch of cells is stood for by at most so many of them.
NODES = 12
_GOLDEN = (5**0.5 - 1) / 2


@dataclass(frozen=True)
class Nodes:
    """The cells that stand for some points: one for most, and several for a segment."""

    row: Ints
    column: Ints
    #: The first node of each point, and how many it has.
    starts: Ints
    sizes: Ints

    def means(self, values: Floats) -> Floats:
        """From a row of values for each node to a row for each point."""
        if len(self.row) == len(self.starts):
            return values
        from scipy.sparse import csr_array

        shares = np.repeat(1 / self.sizes, self.sizes).astype(values.dtype)
        ends = np.r_[self.starts, len(shares)]
        return csr_array((shares, np.arange(len(shares)), ends)) @ values


@dataclass(frozen=True)
class Points:
    """Means of nearby observations, in order of column."""

    row: Ints
    column: Ints
    value: Floats
    #: The vehicle, track, station or segment. Validation holds out all the points of one together.
    group: Ints
    #: How much of a whole, sound observation the point is.
    weight: Floats
    #: The number of vehicles that the value is the mean of.
    vehicles: Floats
    #: The seconds over which a detector or a segment averaged; 0 for a probe.
    period: Floats
    #: Within so many rows, another point of the column may be the same vehicle; 0 if ids tell.
    streak: Floats
    #: The rows that a segment covers, of which `row` is the middle one; 0 for all else.
    rows: Ints
    #: The standard deviation of the source's own extra error, in SI.
    noise: Floats
    #: From 0; -1 for a mean of all the lanes.
    lane: Ints
    #: Whether groups are the data's own vehicle ids, rather than tracks found in the cells.
    named: bool = False
    #: The seconds of a passing wave that the finest points average over.
    resolution: float = 0.0

    @classmethod
    def of(cls, row: Ints, column: Ints, value: Floats, group: Ints, **given: Any) -> "Points":
        """Points that are single vehicles of the first lane, unless more is given."""
        usual: dict[str, Any] = {"weight": 1.0, "vehicles": 1.0, "rows": 0, "lane": 0}
        usual |= dict.fromkeys(("period", "streak", "noise"), 0.0)
        filled: dict[str, Any] = {name: np.full(len(row), number) for name, number in usual.items()}
        return cls(row, column, value, group, **(filled | given))

    @classmethod
    def joined(cls, parts: Sequence["Points"]) -> "Points":
        """All the points of these parts, with the groups that they have."""
        arrays = {
            name: np.concatenate([p.columns[name] for p in parts]) for name in parts[0].columns
        }
        resolution = min((part.resolution for part in parts if len(part)), default=0.0)
        points = cls(**arrays, named=any(part.named for part in parts), resolution=resolution)
        return points.take(np.argsort(points.column, kind="stable"))

    def __len__(self) -> int:
        return len(self.row)

    def take(self, which: Bools | Ints) -> "Points":
        """Some of the points."""
        return replace(self, **{name: array[which] for name, array in self.columns.items()})

    @property
    def columns(self) -> dict[str, Any]:
        """The arrays that have an entry for each point, by name."""
        return {name: held for name, held in vars(self).items() if isinstance(held, np.ndarray)}

    @property
    def fixed(self) -> Bools:
        """Which points come from detectors or segments."""
        return self.period > 0

    @property
    def segment(self) -> Bools:
        """Which points come from segments."""
        return self.rows > 0

    @cached_property
    def crowd(self) -> float:
        """The share of the usual number of points that a system of these needs.

        Merged trips, and one lane's readings of a minute or more, each say something new.
        """
        if not self.fixed.all():
            return 0.75 if self.resolution else 1.0
        return 0.5 if not self.lane.any() and (self.period >= 60).all() else 1.0

    @property
    def top(self) -> Ints:
        """The first row that each point covers."""
        return self.row - self.rows // 2

    def nodes(self, dt: float) -> Nodes:
        """Cells spread evenly along each segment, and scattered through its period."""
        if not self.segment.any():
            return Nodes(self.row, self.column, np.arange(len(self)), np.ones(len(self), int))
        columns = np.maximum(np.round(self.period / dt), 1) * self.segment
        sizes = np.clip(self.rows * columns, 1, NODES).astype(np.int64)
        starts, own = np.cumsum(sizes) - sizes, np.repeat(np.arange(len(self)), sizes)
        turn = np.arange(len(own)) - starts[own]
        down = (turn + 0.5) / sizes[own] * self.rows[own]
        across = (((turn - (sizes[own] - 1) / 2) * _GOLDEN + 0.5) % 1 - 0.5) * columns[own]
        row = self.top[own] + down.astype(np.int64)
        return Nodes(row, self.column[own] + np.round(across).astype(np.int64), starts, sizes)
