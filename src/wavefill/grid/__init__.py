"""Records to cells."""

from wavefill.grid.binning import to_grid, to_lane_grid
from wavefill.grid.cells import Grid, LaneGrid, Visits

__all__ = ["Grid", "LaneGrid", "Visits", "to_grid", "to_lane_grid"]
