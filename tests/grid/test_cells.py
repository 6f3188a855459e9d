"""Lanes and segments on cells."""

from dataclasses import replace

import numpy as np

from wavefill.core.records import Records
from wavefill.grid import to_grid, to_lane_grid
from wavefill.grid.outliers import screen_records


def segments(speeds, edges=(0, 400, 1000, 1200), period=60.0):
    """A reading of each segment (the rows of `speeds`) for each period (its columns)."""
    which, step = np.indices(np.shape(speeds)).reshape(2, -1)
    length = np.diff(edges).astype(float)[which]
    position, periods = np.array(edges)[which] + length / 2, np.full(len(which), period)
    return Records((step + 0.5) * period, position, np.ravel(speeds), which, periods, length=length)


def test_a_segment_is_painted_over_its_length_and_period():
    speeds = np.array([[30.0, 28], [10, 12], [20, 21]])
    grid = to_lane_grid(segments(speeds), 100, 20)
    np.testing.assert_array_equal(grid.values, speeds.repeat([4, 6, 2], 0).repeat(3, 1))
    assert (grid.x0, grid.t0) == (0, 0)


def test_cells_are_a_fifth_of_a_segment_and_one_period():
    grid = to_lane_grid(replace(segments(np.ones((1, 4)), (0, 1000)), source=None))
    assert (grid.dx, grid.dt, grid.shape) == (200, 60, (5, 4))


def test_a_reading_without_a_speed_leaves_its_cells_empty():
    grid = to_lane_grid(segments([[30.0, np.nan], [10, 12], [20, 21]]), 100, 60)
    assert np.flatnonzero(~grid.seen[:, 1]).tolist() == [0, 1, 2, 3]


def test_a_vehicle_is_not_put_in_a_lane_while_it_drives_in_another():
    time = np.arange(0.0, 100, 10)
    lane = np.array([0, 0, 0, 1, 1, 1, 1, 0, 0, 0])
    trip = Records(time, 20 * time, np.full(10, 20.0), np.full(10, 7), lane=lane, lanes=("1", "2"))
    first, second = to_grid(trip, 100, 5).lanes
    assert np.flatnonzero(~first.seen.any(axis=1)).tolist() == list(range(5, 14))
    assert np.flatnonzero(second.seen.any(axis=1)).tolist() == list(range(6, 13))
    assert set(first.visits.source) == {7}


def test_a_spike_is_judged_within_its_lane_and_segments_are_left_alone():
    speeds = np.full((3, 20), 28.0)
    speeds[1, 9] = 15
    assert len(screen_records(segments(speeds))) == 60
    one = replace(segments(speeds), length=None)
    two = one.take(np.tile(np.arange(60), 2))
    value = np.r_[one.value, np.full(60, 15.0)]
    two = replace(two, value=value, lane=np.repeat([0, 1], 60), lanes=("1", "2"))
    assert np.bincount(screen_records(two).lane).tolist() == [59, 60]
