import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from wavefill.core.records import Frame, Places, ReadLog
from wavefill.live import window as reasons
from wavefill.live.window import RECORD, Window


def arrivals(times, position=0.0, who=1):
    records = np.zeros(len(times), RECORD)
    records["time"], records["position"], records["who"] = times, position, who
    return records


@pytest.fixture
def log():
    return ReadLog()


@pytest.fixture
def window(log):
    window = Window(600)
    window.admit(arrivals(range(1000, 1101, 10)), log)
    window.changed = None
    return window


def test_a_late_record_is_used_while_it_is_in_the_window_and_counted_after(window, log):
    window.admit(arrivals([1105, 505, 504, 1000]), log)
    assert (window.newest, window.changed, len(window.records)) == (1105, 505, 13)
    assert log.dropped == {reasons.LATE: 1, reasons.REPEATED: 1}


@pytest.mark.parametrize("batches", [[[1110, 9e9, 1120]], [[1110], [9e9], [1120]]])
def test_a_stray_time_does_not_move_the_window(window, log, batches):
    for times in batches:
        window.admit(arrivals(times), log)
    assert (window.newest, len(window.records)) == (1120, 13)
    assert log.dropped == {reasons.EARLY: 1}


def test_a_feed_that_resumes_after_hours_is_believed_and_loses_nothing(window, log):
    for time in range(20000, 20005):
        assert window.newest == 1100
        window.admit(arrivals([time]), log)
    assert window.records["time"].tolist() == list(range(20000, 20005))
    assert not log.dropped


def test_the_callers_clock_settles_what_is_ahead(window, log):
    window.admit(arrivals([*range(9000, 9010), 5000]), log, now=5000)
    assert (window.newest, log.dropped) == (5000, {reasons.EARLY: 10})


def test_a_stray_position_does_not_stretch_the_road(window, log):
    window.admit(arrivals([1101, 1102, 1103], position=[15_000, 30_000, 4e6]), log)
    assert (window.road, log.dropped) == ((0, 30_000), {reasons.ASTRAY: 1})


def test_only_a_run_of_late_updates_means_that_the_clock_was_set_back(window, log):
    for time in (1, 2, 3, 4, 1110, 5, 6, 7, 8):
        window.admit(arrivals([time]), log)
    assert not window.lost
    window.admit(arrivals([9]), log)
    assert window.lost


def test_sources_are_numbered_from_zero(window, log):
    window.admit(arrivals([1101, 1102, 1103], who=[2**60, -1, 2**60]), log)
    assert window.as_records(Frame(), log, [], Places()).source.tolist() == [-1, *[0] * 11, 1, 1]


@given(st.lists(st.lists(st.integers(0, 3000) | st.just(10**9), max_size=12), max_size=10))
def test_every_record_is_kept_doubted_or_counted(batches):
    window, log = Window(1e10), ReadLog()
    for times in batches:
        window.admit(arrivals(times), log)
    accounted = len(window.records) + len(window.doubted) + sum(log.dropped.values())
    assert accounted == sum(map(len, batches))


@pytest.mark.parametrize("order", ["time", "who"])
def test_stations_that_agree_are_believed_after_a_hole_in_the_same_batch(log, order):
    readings = arrivals(np.repeat([60, 180, 300, 420, 1140], 20), who=np.tile(np.arange(20), 5))
    readings["period"] = 120
    window = Window()
    window.admit(np.sort(readings, order=order), log)
    assert (window.newest, len(window.records), log.dropped) == (1200, 100, {})
