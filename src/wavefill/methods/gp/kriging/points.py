"""The observations as the Gaussian process sees them: fewer points, each with its source."""

from dataclasses import dataclass

import numpy as np

from wavefill.core.arrays import Bools, Floats, Ints
from wavefill.grid import LaneGrid, Visits
from wavefill.methods.gp.kriging.tracks import follow_tracks, station_rows

#: Observations closer than this, in metres and seconds, say the same thing and are merged.
RESOLUTION = (12.0, 3.0)
#: With more vehicles than this in the average cell, cell means replace single vehicles.
CROWDED = 2.0
#: Without ids, a vehicle may be anywhere within this many times the road it covers in a column.
STREAK = 1.5
#: The speed in m/s at which tracks are followed where the data is not a speed.
USUAL_SPEED = 20.0
#: The longest period, in seconds, that a matrix's repeated values are taken to show.
LONGEST_PERIOD = 300.0


@dataclass(frozen=True)
class Points:
    """Means of nearby observations, in order of column."""

    row: Ints
    column: Ints
    value: Floats
    #: The vehicle, track or station. Validation holds out all the points of one together.
    group: Ints
    #: The share of the point's patch of cells that was observed.
    weight: Floats
    #: The number of vehicles that the value is the mean of.
    vehicles: Floats
    #: The seconds over which a detector averaged; 0 for a probe.
    period: Floats
    #: Within so many rows, another point of the column may be the same vehicle; 0 if ids tell.
    streak: Floats
    #: Whether groups are the data's own vehicle ids, rather than tracks found in the cells.
    named: bool = False

    def __len__(self) -> int:
        return len(self.row)

    def take(self, which: Bools | Ints) -> "Points":
        """Some of the points."""
        parts = {name: array[which] for name, array in vars(self).items() if name != "named"}
        return Points(**parts, named=self.named)

    @property
    def fixed(self) -> Bools:
        """Which points come from detectors."""
        return self.period > 0


def patch_of(grid: LaneGrid, coarseness: float = 1.0) -> tuple[int, int]:
    """The rows and columns of cells that are merged into one point."""
    rows = round(coarseness * RESOLUTION[0] / grid.dx)
    return max(1, min(rows, grid.shape[0] // 6)), max(1, int(RESOLUTION[1] / grid.dt))


def grain_of(grid: LaneGrid) -> float:
    """The variance of single cells about the mean of their patch, which merging hides."""
    patch = patch_of(grid)
    row, column = np.nonzero(grid.seen)
    place = row // patch[0] * grid.shape[1] + column // patch[1]
    which, size = np.unique(place, return_inverse=True, return_counts=True)[1:]
    values = grid.values[row, column]
    squares = np.square(values - (np.bincount(which, values) / size)[which]).sum()
    return float(squares / max(len(row) - len(size), 1) * (1 - 1 / (patch[0] * patch[1])))


def points_of(grid: LaneGrid, coarseness: float = 1.0) -> Points:
    """Merge the observations of a grid, and find out who made each."""
    visits = grid.visits if grid.visits is not None else _anonymous_visits(grid)
    patch = patch_of(grid, coarseness)
    probes = _probe_points(visits.take(~visits.fixed), grid, patch)
    stations = _station_points(visits.take(visits.fixed), grid, patch[1])
    joined = {
        name: np.concatenate([array, getattr(stations, name)])
        for name, array in vars(probes).items()
        if name != "named"
    }
    joined["group"][len(probes) :] += probes.group.max(initial=-1) + 1
    return Points(**joined, named=probes.named).take(np.argsort(joined["column"], kind="stable"))


def _anonymous_visits(grid: LaneGrid) -> Visits:
    row, column = np.nonzero(grid.seen)
    fixed = station_rows(grid.seen)[row]
    unknown = np.full(len(row), -1)
    return Visits(row, column, unknown, grid.values[row, column], np.ones(len(row), int), fixed)


def _probe_points(visits: Visits, grid: LaneGrid, patch: tuple[int, int]) -> Points:
    row, column = visits.row.astype(np.int64), visits.column.astype(np.int64)
    places, place = np.unique(
        row // patch[0] * grid.shape[1] + column // patch[1], return_inverse=True
    )
    key = (visits.source + 1) * np.int64(len(places)) + place
    passes, passing = np.unique(key, return_inverse=True)
    named = bool(len(row) and visits.source.min() >= 0 and len(passes) <= CROWDED * len(places))
    which = passing if named else place
    size = np.bincount(which)
    share = np.ones(len(row)) if named else visits.count / grid.count[row, column]
    value = np.bincount(which, share * visits.value) / np.bincount(which, share)
    centre = np.bincount(which, row) / size
    step = np.round(np.bincount(which, column) / size).astype(np.int64)
    if named:
        group, vehicles, streak = passes // len(places), np.ones(len(size)), np.zeros(len(size))
    else:
        vehicles = np.bincount(passes % max(len(places), 1)).astype(float)
        pace = value if grid.quantity == "speed" else np.full(len(value), USUAL_SPEED)
        cell = patch[0] * grid.dx, patch[1] * grid.dt
        group = follow_tracks(step // patch[1], centre * grid.dx, pace, *cell)
        streak = STREAK * pace * cell[1] / grid.dx + patch[0]
    weight = np.minimum(size / vehicles / max(patch), 1.0)
    rounded = np.round(centre).astype(np.int64)
    return Points(rounded, step, value, group, weight, vehicles, np.zeros(len(size)), streak, named)


def _station_points(visits: Visits, grid: LaneGrid, columns: int) -> Points:
    """One point for each period of each station: a period's columns all hold the same value."""
    visits = visits.take(np.lexsort((visits.column, visits.source, visits.row)))
    row, column = visits.row.astype(np.int64), visits.column.astype(np.int64)
    same_station = (np.diff(row) == 0) & (np.diff(visits.source) == 0)
    repeated = same_station & (np.diff(column) == 1) & (np.diff(visits.value) == 0)
    run = np.cumsum(np.r_[True, ~repeated][: len(row)]) - 1
    runs = np.bincount(run)
    if grid.period is not None:
        length = round(grid.period / grid.dt)
    else:  # A value that stays the same may just be steady, so the short runs show the period.
        length = int(min(np.quantile(runs, 0.1), LONGEST_PERIOD / grid.dt)) if len(row) else 1
    if length > columns:
        # Each run is cut into whole periods, so that no point spans a change.
        pieces = np.maximum(np.round(runs / length), 1).astype(np.int64)
        along = np.arange(len(row)) - (np.cumsum(runs) - runs)[run]
        which = (np.cumsum(pieces) - pieces)[run] + along * pieces[run] // runs[run]
    else:
        length = columns
        which = np.unique(row * grid.shape[1] + column // length, return_inverse=True)[1]
    size = np.bincount(which)
    station, step = (np.round(np.bincount(which, x) / size).astype(np.int64) for x in (row, column))
    value, ones = np.bincount(which, visits.value) / size, np.ones(len(size))
    return Points(station, step, value, station, ones, ones, ones * length * grid.dt, 0 * ones)
