"""A cell size that suits the data: round numbers, as fine as it can inform, and quick to solve."""

import numpy as np

from wavefill.core.arrays import Floats
from wavefill.core.records import Records
from wavefill.core.units import FOOT, MILE

_METRES = (5, 10, 20, 25, 50, 100, 200, 250, 500, 1000, 2000, 5000)
_FEET = tuple(FOOT * feet for feet in (20, 25, 50, 100, 200, 250, 500, 1000, 2000, 5000))
#: Round lengths in metres, by the unit in which positions are shown.
LENGTHS = {
    "m": _METRES,
    "km": _METRES,
    "ft": _FEET,
    "mi": tuple(MILE * miles for miles in (0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.25, 0.5, 1, 2)),
}
DURATIONS = (1, 2, 5, 10, 20, 30, 60, 120, 300, 600, 900, 1800, 3600)
#: The rows and columns that make a good picture.
ROWS, COLUMNS = 130, 480
#: Beyond `FEW_CELLS`, cells are made larger until there are at most this many for each record.
FEW_CELLS, CELLS_PER_RECORD = 300_000, 40


def choose_cell_size(records: Records, dx: float | None, dt: float | None) -> tuple[float, float]:
    """Fill in the sizes that were not given, in metres and seconds."""
    if dx and dt:
        return dx, dt
    fixed = records.fixed
    if records.period is not None and fixed.all():
        wanted = _site_gap(records) / 5
        length = dx or _nearest(LENGTHS[records.frame.position_unit], max(wanted, 10))
        return length, dt or float(np.median(records.period))
    road, span = _extent(records.position), _extent(records.time)
    road = road if records.length is None else max(road, float(records.length.max()))
    length = dx or float(np.clip(road / ROWS, 10, 100))
    duration = dt or float(np.clip(span / COLUMNS, max(2, length / 10), max(5, length / 5)))
    excess = road / length * span / duration / max(FEW_CELLS, CELLS_PER_RECORD * len(records))
    # The limit keeps a hole of weeks from passing unnoticed as a coarse grid.
    growth = float(np.clip(np.sqrt(excess), 1, 6))
    return (
        dx or _nearest(LENGTHS[records.frame.position_unit], length * growth),
        dt or _nearest(DURATIONS, duration * growth),
    )


def _extent(values: Floats) -> float:
    """The range, as if there were no strays."""
    low, high = np.quantile(values[:: max(1, len(values) // 100_000)], [0.01, 0.99])
    return float(high - low) / 0.98


def _site_gap(records: Records) -> float:
    """The usual distance between stations, or length of a segment."""
    places, first = np.unique(records.position.round(), return_index=True)
    gaps = np.diff(places)
    if records.length is not None and records.length.all():
        gaps = records.length[first]
    return float(np.median(gaps)) if len(gaps) else 500.0


def _nearest(ladder: tuple[float, ...], wanted: float) -> float:
    return float(min(ladder, key=lambda step: abs(np.log(step / wanted))))
