from dataclasses import replace

import numpy as np
import pytest

from tests.grid.stations import GAP, PERIOD, Stations, joined
from wavefill.core.records import Records
from wavefill.grid import Grid, to_lane_grid
from wavefill.methods import Context
from wavefill.methods.gp import method as gp
from wavefill.methods.queues import bridged

#: The rows between the fourth and the fifth station, and the middle of the queue's time.
BETWEEN, DURING = slice(16, 20), slice(130, 170)
#: The variance of a kriging that knows little.
UNSURE = 0.5


def gapped(records, dx=GAP / 5):
    """A grid, and a field that has the stations' speeds in their rows and free flow elsewhere."""
    grid = to_lane_grid(records, dx, PERIOD)
    return np.where(grid.seen, grid.values, 30.0), Grid((grid,))


def queued():
    return Stations.flowing(8).queue(slice(3, 5), slice(100, 200)).records()


def test_the_road_between_two_queued_stations_is_queued_and_no_other():
    values, grid = gapped(queued())
    closed = bridged(values, UNSURE, grid, 0)
    assert closed[BETWEEN, DURING] == pytest.approx(9, abs=0.5)
    assert np.array_equal(closed[::5], values[::5])
    assert closed[:15].min() > 26 and closed[21:].min() > 26 and closed[:, :60].min() > 26


def test_kriging_that_is_sure_is_believed():
    values, grid = gapped(queued())
    assert np.array_equal(bridged(values, 0.02, grid, 0), values)


def test_a_probe_that_found_the_road_free_is_believed():
    position = np.arange(3 * GAP + 100, 4 * GAP, 100)
    probe = Records(9000 + position / 30, position, np.full(4, 30.0), np.full(4, 99))
    values, grid = gapped(joined(queued(), probe))
    closed = bridged(values, UNSURE, grid, 0)
    assert closed[BETWEEN, 151].min() > 28
    assert closed[BETWEEN, 175].max() < 11


def test_stations_far_apart_say_nothing_of_the_road_between():
    values, grid = gapped(replace(queued(), position=queued().position * 20), dx=4 * GAP)
    assert np.array_equal(bridged(values, UNSURE, grid, 0), values)


def test_kriging_keeps_a_queue_whole_between_stations_with_habits_of_their_own():
    road = Stations.flowing(12, 100).queue(slice(4, 8), slice(40, 70))
    road.speed += road.random.normal(0, 1.5, (12, 1))
    records = replace(road.records(), position=road.records().position * 3)
    grid = to_lane_grid(records, 3 * GAP / 5, PERIOD)
    values = gp.solve(grid, gp.Settings(), Context()).values
    assert values[20:36, 48:62].mean() < road.speed[4:8, 48:62].mean() + 0.5
