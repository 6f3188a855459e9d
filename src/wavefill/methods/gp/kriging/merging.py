"""From cells to points: merging observations that say the same, and finding who made each."""

from dataclasses import replace

import numpy as np

from wavefill.core.arrays import Floats, Ints
from wavefill.grid import Grid, LaneGrid, Visits
from wavefill.methods.gp.kriging.points import Points
from wavefill.methods.gp.kriging.tracks import follow_tracks, station_rows

#: Observations closer than this, in metres and seconds, say the same thing and are merged.
RESOLUTION = (12.0, 3.0)
#: Vehicles that are far apart in time tell little of finer detail than this share of their
#: headway. A trip's fixes may be merged for so long, but at most these seconds, of a passing wave.
DETAIL, LONGEST_MERGE = 1 / 6, 18.0
#: That is done where several lanes together have more visits than this.
MANY_VISITS = 50_000
#: A longer gap between vehicles counts as this many seconds.
SILENCE = 400.0
#: The usual speed of those waves, in m/s.
WAVE = 5.3
#: With more vehicles than this in the average cell, cell means replace single vehicles.
CROWDED = 2.0
#: Without ids, a vehicle may be anywhere within this many times the road it covers in a column.
STREAK = 1.5
#: The speed in m/s at which tracks are followed where the data is not a speed.
USUAL_SPEED = 20.0
#: The longest period, in seconds, that a matrix's repeated values are taken to show.
LONGEST_PERIOD = 300.0
#: A segment's reading is as steady as the mean of so many vehicles.
SEGMENT_VEHICLES = 10.0
#: A reading counts for half if its extra error is this share of the mean.
HALF_SOUND = 0.15
#: Speed varies within a period by about this share of the squared change from one to the next.
WITHIN_PERIOD = 1 / 16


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
    merged = squares / max(len(row) - len(size), 1) * (1 - 1 / (patch[0] * patch[1]))
    return float(merged + _within_periods(grid) / max(len(row), 1))


def _within_periods(grid: LaneGrid) -> float:
    """The variance that stations hide by averaging over several columns, summed over cells."""
    visits = grid.visits
    if visits is None or grid.period is None or grid.period <= grid.dt:
        return 0.0
    visits = visits.take(visits.fixed & (visits.filled("length") == 0))
    steps = np.diff(visits.value)[(np.diff(visits.source) == 0) & (np.diff(visits.column) == 1)]
    return WITHIN_PERIOD * float(steps @ steps) * (grid.period / grid.dt - 1)


def resolution_for(grid: Grid) -> float:
    """The seconds of a passing wave over which each trip is merged; 0 to keep all detail.

    Lanes share the points that a box is solved from, so without this it would see too little road.
    """
    lanes = [(lane.visits, lane) for lane in grid.layers if lane.visits is not None]
    if len(grid.lanes) == 1 or sum(len(visits) for visits, _ in lanes) < MANY_VISITS:
        return 0.0
    headways = [_headway(visits.take(~visits.fixed), lane) for visits, lane in lanes]
    return min(DETAIL * float(np.median(headways)), LONGEST_MERGE)


def points_across(grid: Grid, coarseness: float = 1.0, resolution: float = 0.0) -> Points:
    """The points of all the lanes. A vehicle or a station is one group in whichever it is seen."""
    lanes = dict(enumerate(grid.lanes)) | ({} if grid.across is None else {-1: grid.across})
    parts: list[Points] = []
    for number, lane in lanes.items():
        points = points_of(lane, coarseness, resolution)
        tracks = ~points.fixed & (not points.named)
        group = points.group * (len(lanes) + 1) + tracks * (len(parts) + 1)
        parts.append(replace(points, group=group, lane=np.full(len(points), number)))
    return Points.joined(parts)


def points_of(grid: LaneGrid, coarseness: float = 1.0, resolution: float = 0.0) -> Points:
    """Merge the observations of one lane, and find out who made each."""
    visits = grid.visits if grid.visits is not None else _anonymous_visits(grid)
    patch = patch_of(grid, coarseness)
    segment = visits.filled("length") > 0
    kinds = (
        _probe_points(visits.take(~visits.fixed), grid, patch, coarseness * resolution),
        _station_points(visits.take(visits.fixed & ~segment), grid, patch[1]),
        _segment_points(visits.take(visits.fixed & segment), grid, patch[1]),
    )
    # The groups of each kind are numbered apart from the others', and alike in every lane.
    return Points.joined([replace(p, group=3 * p.group + k) for k, p in enumerate(kinds)])


def _anonymous_visits(grid: LaneGrid) -> Visits:
    row, column = np.nonzero(grid.seen)
    fixed = station_rows(grid.seen)[row]
    unknown = np.full(len(row), -1)
    return Visits(row, column, unknown, grid.values[row, column], np.ones(len(row), int), fixed)


def _probe_points(visits: Visits, grid: LaneGrid, patch: tuple[int, int], merge: float) -> Points:
    row, column = visits.row.astype(np.int64), visits.column.astype(np.int64)
    places, place = np.unique(
        row // patch[0] * grid.shape[1] + column // patch[1], return_inverse=True
    )
    key = (visits.source + 1) * np.int64(len(places)) + place
    passes, passing = np.unique(key, return_inverse=True)
    named = bool(len(row) and visits.source.min() >= 0 and len(passes) <= CROWDED * len(places))
    which = passing if named else place
    resolution = 0.0
    if named and merge:
        phase = ((column * grid.dt + row * grid.dx / WAVE) // merge).astype(np.int64)
        spans, span = np.unique(visits.source * (phase.max() + 1) + phase, return_inverse=True)
        if len(spans) < len(passes):
            which, resolution = span, merge
    size = np.bincount(which)
    share = np.ones(len(row)) if named else visits.count / grid.count[row, column]
    value = np.bincount(which, share * visits.value) / np.bincount(which, share)
    centre = np.bincount(which, row) / size
    step = np.round(np.bincount(which, column) / size).astype(np.int64)
    if named:
        group: Ints = _means(which, visits.source).round().astype(np.int64)
        vehicles, streak = np.ones(len(size)), np.zeros(len(size))
    else:
        vehicles = np.bincount(passes % max(len(places), 1)).astype(float)
        pace = value if grid.quantity == "speed" else np.full(len(value), USUAL_SPEED)
        cell = patch[0] * grid.dx, patch[1] * grid.dt
        group = follow_tracks(step // patch[1], centre * grid.dx, pace, *cell)
        streak = STREAK * pace * cell[1] / grid.dx + patch[0]
    weight = np.minimum(size / vehicles / max(patch), 1.0)
    rounded = np.round(centre).astype(np.int64)
    noise = _means(which, visits.filled("noise"))
    extras = {"weight": weight, "vehicles": vehicles, "streak": streak, "noise": noise}
    return Points.of(rounded, step, value, group, named=named, resolution=resolution, **extras)


def _headway(visits: Visits, grid: LaneGrid) -> float:
    """The mean seconds between one vehicle and the next, at a few places, but for silences."""
    some = visits.take(np.isin(visits.row, visits.row[:: len(visits) // 9 + 1]))
    some = some.take(np.lexsort((some.column, some.row)))
    first = np.sort(
        np.unique(some.source * np.int64(grid.shape[0]) + some.row, return_index=True)[1]
    )
    gaps = np.diff(some.column[first])[np.diff(some.row[first]) == 0]
    gaps = np.clip(gaps * grid.dt, 1, SILENCE)
    return float(gaps.mean()) if len(gaps) else SILENCE


def _segment_points(visits: Visits, grid: LaneGrid, columns: int) -> Points:
    """One point for each period of each segment: all the rows of a segment hold the same value."""
    sources, which = np.unique(visits.source, return_inverse=True)
    top, bottom = np.full(len(sources), grid.shape[0]), np.zeros(len(sources), np.int64)
    np.minimum.at(top, which, visits.row)
    np.maximum.at(bottom, which, visits.row)
    rows = np.zeros(grid.shape[0], np.int64)
    middle = top + (bottom - top + 1) // 2
    rows[middle] = bottom - top + 1
    points = _station_points(visits.take(visits.row == middle[which]), grid, columns)
    return replace(points, rows=rows[points.row], vehicles=SEGMENT_VEHICLES * points.vehicles)


def _station_points(visits: Visits, grid: LaneGrid, columns: int) -> Points:
    """One point for each period of each station: a period's columns all hold the same value."""
    visits = visits.take(np.lexsort((visits.column, visits.source, visits.row)))
    row, column = visits.row.astype(np.int64), visits.column.astype(np.int64)
    same_station = (np.diff(row) == 0) & (np.diff(visits.source) == 0)
    repeated = same_station & (np.diff(column) == 1) & (np.diff(visits.value) == 0)
    run = np.cumsum(np.r_[True, ~repeated][: len(row)]) - 1
    runs = np.bincount(run)
    period = visits.period
    if period is None:
        # A value that stays the same may just be steady, so the short runs show the period.
        steps = int(min(np.quantile(runs, 0.1), LONGEST_PERIOD / grid.dt)) if len(row) else 1
        period = np.full(len(row), grid.period or steps * grid.dt)
    # Each run is cut into whole periods, so that no point spans a change.
    long = period > columns * grid.dt * 1.001
    period = np.where(long, period, columns * grid.dt)
    pieces = np.maximum(np.round(runs * grid.dt / _means(run, period)), 1).astype(np.int64)
    along = np.arange(len(row)) - (np.cumsum(runs) - runs)[run]
    piece = (np.cumsum(pieces) - pieces)[run] + along * pieces[run] // runs[run]
    key = np.where(long, -1 - piece, row * grid.shape[1] + column // columns)
    which = np.unique(key, return_inverse=True)[1]
    station, step = (np.round(_means(which, x)).astype(np.int64) for x in (row, column))
    value, noise = _means(which, visits.value), _means(which, visits.filled("noise"))
    weight = 1 / (1 + np.square(noise / (HALF_SOUND * np.abs(value).sum() + 1e-9) * len(value)))
    period = _means(which, period)
    extras = {"period": period, "noise": noise, "weight": weight}
    return Points.of(
        station, step, value, station, resolution=period.min(initial=np.inf) / 2, **extras
    )


def _means(which: Ints, values: Floats | Ints) -> Floats:
    """The mean of the values that have each number."""
    return np.bincount(which, values) / np.bincount(which)
