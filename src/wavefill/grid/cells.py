"""The observations on cells: all that an estimator is given."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from wavefill.core.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class Visits:
    """The mean of each source's records in each cell, so that whole sources can be held out."""

    row: Ints
    column: Ints
    #: The trip or station, from 0; -1 where unknown.
    source: Ints
    value: Floats
    count: Ints
    #: Whether the source is a detector or a segment.
    fixed: Bools
    #: As in `Records`, if any record had them. A segment visits every row of its length.
    period: Floats | None = None
    length: Floats | None = None
    noise: Floats | None = None

    def __len__(self) -> int:
        return len(self.row)

    @property
    def columns(self) -> dict[str, Any]:
        """The arrays that there are, by name."""
        return {name: held for name, held in vars(self).items() if held is not None}

    def filled(self, name: str) -> Any:
        """An array, which is all zeros if there is none."""
        return self.columns[name] if name in self.columns else np.zeros(len(self), np.float32)

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """All the visits of these parts."""
        names = {name for part in parts for name in part.columns}
        return cls(**{name: np.concatenate([p.filled(name) for p in parts]) for name in names})

    def take(self, which: Bools | Ints) -> "Visits":
        """Some of the visits."""
        return Visits(**{name: array[which] for name, array in self.columns.items()})


@dataclass(frozen=True)
class LaneGrid:
    """One lane's cell means in SI, NaN where empty. Rows run along travel, and columns in time."""

    values: Floats
    #: The number of records in each cell.
    count: Ints
    dx: float
    dt: float
    #: The lower edges of the first row and column.
    x0: float = 0.0
    t0: float = 0.0
    #: Who was seen where, if the records said.
    visits: Visits | None = None
    quantity: str = "speed"
    #: The seconds that detectors usually average over, if the records said.
    period: float | None = None

    @classmethod
    def of(cls, values: Floats, dx: float, dt: float) -> Self:
        """The grid of a bare matrix of speeds."""
        values = np.asarray(values, float)
        return cls(values, np.isfinite(values).astype(np.int32), dx, dt)

    @property
    def shape(self) -> tuple[int, int]:
        """Rows and columns."""
        return self.values.shape[0], self.values.shape[1]

    @property
    def seen(self) -> Bools:
        """Which cells hold an observation."""
        return ~np.isnan(self.values)

    def crop(self, rows: slice, columns: slice) -> Self:
        """A rectangle of the grid."""
        top, bottom, _ = rows.indices(self.shape[0])
        left, right, _ = columns.indices(self.shape[1])
        visits = self.visits
        if visits is not None:
            visits = visits.take(
                (visits.row >= top)
                & (visits.row < bottom)
                & (visits.column >= left)
                & (visits.column < right)
            )
            visits = replace(visits, row=visits.row - top, column=visits.column - left)
        return replace(
            self,
            values=self.values[rows, columns],
            count=self.count[rows, columns],
            x0=self.x0 + top * self.dx,
            t0=self.t0 + left * self.dt,
            visits=visits,
        )


@dataclass(frozen=True)
class Grid:
    """A road's observations along its axis of lanes, which has size 1 if they are pooled."""

    #: In order across the road. All have the same cells, and number their sources alike.
    lanes: tuple[LaneGrid, ...]
    #: The records that measured all the lanes together, if others measured single lanes.
    across: LaneGrid | None = None

    @property
    def shape(self) -> tuple[int, int]:
        """The rows and columns of each lane."""
        return self.lanes[0].shape

    @property
    def layers(self) -> tuple[LaneGrid, ...]:
        """All the observations: each lane's, and then any that are of all the lanes."""
        return self.lanes if self.across is None else (*self.lanes, self.across)

    def each(self, change: Callable[[LaneGrid], LaneGrid]) -> "Grid":
        """The grid with every layer changed alike."""
        across = None if self.across is None else change(self.across)
        return Grid(tuple(map(change, self.lanes)), across)

    def crop(self, rows: slice, columns: slice) -> "Grid":
        """A rectangle of every lane."""
        return self.each(lambda lane: lane.crop(rows, columns))
