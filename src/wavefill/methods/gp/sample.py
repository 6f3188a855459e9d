"""A grid with its points: what is learned from, and what is kriged."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from wavefill.grid import Grid, LaneGrid
from wavefill.methods.gp.kriging.blocks import Box
from wavefill.methods.gp.kriging.merging import patch_of, points_across
from wavefill.methods.gp.kriging.points import Points
from wavefill.methods.gp.kriging.predict import Neighbourhood


@dataclass(frozen=True)
class Sample:
    """One day or tile of a road, with its rows along travel."""

    grid: Grid
    #: See `resolution_for`.
    resolution: float = 0.0
    #: The boxes that calibration solved with the tuned process, which kriging need not repeat.
    solved: dict[Box, Neighbourhood] = field(default_factory=dict, init=False, compare=False)

    @property
    def cells(self) -> LaneGrid:
        """A lane that stands for the cells of all."""
        return self.grid.lanes[0]

    @cached_property
    def points(self) -> Points:
        """The observations of every lane."""
        return points_across(self.grid, 1.0, self.resolution)

    def coarser(self, coarseness: float) -> Points:
        """The points, with so many times more cells merged into each."""
        same = not self.resolution and patch_of(self.cells, coarseness) == patch_of(self.cells)
        if same or self.points.fixed.all():
            return self.points
        return points_across(self.grid, coarseness, self.resolution)

    @cached_property
    def sources(self) -> dict[str, int]:
        """How many there are of each kind of source that there is."""
        points = self.points
        kinds = {
            "vehicle" if points.named else "vehicle track": ~points.fixed,
            "station": points.fixed & ~points.segment,
            "segment": points.segment,
        }
        return {kind: len(np.unique(points.group[own])) for kind, own in kinds.items() if own.any()}
