"""Records to cells."""

from wavefill.grid.binning import to_grid
from wavefill.grid.cells import Grid, Visits

__all__ = ["Grid", "Visits", "to_grid"]
