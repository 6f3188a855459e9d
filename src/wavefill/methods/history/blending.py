"""Joining what history says of the sites with a field that was estimated without it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from wavefill.core.arrays import Floats
from wavefill.grid import LaneGrid
from wavefill.methods.base import Estimate
from wavefill.methods.history.sites import Sites

#: Means and their standard deviations, by step and site.
Guess: TypeAlias = tuple[Floats, Floats]


def weight(field: Guess, history: Guess, distrust: float) -> Floats:
    """History's share. With a `distrust` of 1, each side counts by the inverse of its variance.

    Kriging knows nothing of a site's own ways. Where the two differ by more than history errs on
    other days, the rest of the difference counts as kriging's error.
    """
    variance = np.maximum(field[1] ** 2, (field[0] - history[0]) ** 2 - (2 * history[1]) ** 2)
    return variance / (variance + distrust * history[1] ** 2 + 1e-30)


def at_sites(sites: Sites, cells: LaneGrid, lanes: Sequence[Estimate]) -> Guess:
    """The values and the standard deviations of a field, by step and site."""
    spreads = [lane.std for lane in lanes if lane.std is not None]
    return sites.means(cells, [lane.values for lane in lanes]), sites.means(cells, spreads)


def blended(
    sites: Sites,
    cells: LaneGrid,
    lanes: Sequence[Estimate],
    history: Guess,
    distrust: float,
) -> list[Estimate]:
    """The lanes, drawn towards history's means and standard deviations where it has any.

    Each site's correction fades along the road, and ends at the next site that has none.
    """
    values, std = at_sites(sites, cells, lanes)
    share = weight((values, std), history, distrust)
    shifts = sites.on_cells(cells, np.nan_to_num(share * (history[0] - values)))
    growths = sites.on_cells(cells, np.nan_to_num(share * (history[1] ** 2 / (std**2 + 1e-30) - 1)))
    return [
        replace(lane, values=np.maximum(lane.values + shift, 0), std=lane.std * np.sqrt(1 + growth))
        for lane, shift, growth in zip(lanes, shifts, growths, strict=True)
    ]
