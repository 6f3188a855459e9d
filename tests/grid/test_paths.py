"""The points made between far-apart fixes."""

import numpy as np

from wavefill.core.records import Records
from wavefill.grid.paths import points_between


def between(steps, speeds):
    """The times and speeds of the points of one vehicle with a fix every 80 s."""
    time, position = 80.0 * np.arange(len(speeds)), np.r_[0.0, np.cumsum(steps)]
    records = Records(time, position, np.array(speeds, float), np.zeros(len(time), int))
    ((_, _, when, speed),) = points_between(records, slice(None), 50.0, 10.0)
    return when, speed


def test_no_point_is_faster_than_the_fastest_record():
    _, speed = between([1400, 1500, 800], [20, 0, 0, 12])
    assert speed.max() == 20


def test_a_step_that_no_record_could_have_made_is_left_empty():
    when, _ = between([800, 4000, 800, 900], [10, 10, 23, 10, 10])
    assert set(when // 80) == {0, 2, 3}


def test_records_made_only_at_stops_set_no_limit():
    _, speed = between([640, 640], [0, 0, 0])
    np.testing.assert_allclose(speed.mean(), 8, rtol=0.02)
