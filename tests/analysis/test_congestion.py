import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

import wavefill
from tests.analysis.roads import (
    BEFORE_CLOCK_CHANGE,
    FREE,
    MILEPOSTS,
    SLOW,
    centres,
    field_of,
    queue,
    slow_in,
    wave,
)
from wavefill import InputError
from wavefill.core.records import Frame
from wavefill.core.units import MILE

X, T = centres()


def only(events):
    assert len(events) == 1
    return events.iloc[0]


def test_a_standing_queue():
    values = slow_in(queue(X, T))
    values[190, 150] = 1.5
    event = only(wavefill.congestion(field_of(values)))
    assert event[["rank", "kind", "start", "end"]].tolist() == [1, "standing", 300, 1200]
    assert event[["duration", "head", "tail", "longest_queue"]].tolist() == [900, 2000, 1390, 610]
    assert event[["lowest_speed", "lowest_time", "lowest_position"]].tolist() == [1.5, 752.5, 1905]
    assert event[["records", "little_data", "cut_off"]].tolist() == [queue(X, T).sum(), False, ""]
    assert np.isnan(event["wave_speed"])


def test_severity_is_the_area_weighted_by_depth():
    block = (X > 1000) & (X < 1500) & (T > 600) & (T < 720)
    field = field_of(slow_in(block), frame=Frame(position_unit="km"))
    assert only(wavefill.congestion(field, 16))["severity"] == pytest.approx(0.5 * 2 * 0.75)


def test_the_head_is_where_traffic_starts_to_pull_away():
    values = np.where(queue(X, T), SLOW, FREE)
    leaving = (X > 2000) & (T > 300) & (T < 1200)
    values[leaving] = np.minimum(np.sqrt(SLOW**2 + 2 * 0.8 * (X[leaving] - 2000)), FREE)
    assert X[values < 0.6 * FREE].max() > 2180
    assert 2000 <= only(wavefill.congestion(field_of(values)))["head"] <= 2080


@pytest.mark.parametrize("speed", [-2.0, -4.3, -5.0, -8.0, 6.0])
def test_a_wave_and_its_speed(speed):
    origin = 2500 if speed < 0 else 1000
    event = only(wavefill.congestion(field_of(slow_in(wave(X, T, speed, origin)))))
    assert event[["kind", "head", "tail"]].tolist() == ["moving", 2500, 1000]
    assert event["wave_speed"] == pytest.approx(speed, rel=0.02)
    assert event["longest_queue"] == pytest.approx(40 * abs(speed), abs=10)


def test_a_wave_cut_off_by_the_start_keeps_its_speed():
    event = only(wavefill.congestion(field_of(slow_in(wave(X, T, start=-250, passing=200)))))
    assert (event["kind"], event["cut_off"]) == ("moving", "start")
    assert event["wave_speed"] == pytest.approx(-5, rel=0.03)


def test_a_queue_that_clears_from_the_front_stands():
    """An incident: the tail runs back at 3 m/s, and from 600 s the head chases it at 5 m/s."""
    back = 2800 - X
    mask = (back > 0) & (back < 3 * (T - 300)) & (back > 5 * (T - 600))
    event = only(wavefill.congestion(field_of(slow_in(mask))))
    assert event[["kind", "head"]].tolist() == ["standing", 2800]


def test_waves_inside_a_queue_follow_it():
    inside = (X > 500) & (X < 2500) & (T > 100) & (T < 1700)
    waves = wave(X, T, -5, start=300) | wave(X, T, -4, start=900, passing=30)
    events = wavefill.congestion(field_of(np.where(waves, 1, np.where(inside, 13, FREE))))
    assert list(events["kind"]) == ["standing", "moving", "moving"]
    assert events["within"].tolist() == [pd.NA, 1, 1]
    assert list(events["wave_speed"][1:]) == pytest.approx([-5, -4], rel=0.02)


def test_waves_that_touch_are_separate_events():
    waves = wave(X, T, start=200) | wave(X, T, start=400)
    bridge = wave(X, T, start=480, origin=1200, passing=200, run=100)
    values = np.where(waves, 2, np.where(bridge, 16, FREE))
    assert ndimage.label(values < 18)[1] == 1
    events = wavefill.congestion(field_of(values))
    assert list(events["kind"]) == ["moving"] * 2
    assert events["within"].isna().all()
    assert events["records"].sum() == (values < 18).sum()


def test_events_are_ranked_and_the_threshold_can_be_set():
    values = np.where(queue(X, T, head=800, longest=200), 15, slow_in(queue(X, T)))
    field = field_of(values, frame=Frame(unit="km/h"))
    assert list(wavefill.congestion(field)["head"]) == [2000, 800]
    for threshold in (36, "36", "10m/s", "33.33%"):
        events = wavefill.congestion(field, threshold)
        assert list(events["head"]) == [2000]
        assert events.attrs["threshold"] == pytest.approx(36, abs=0.01)
    assert wavefill.congestion(field, free_flow="20km/h").empty


def test_specks_are_counted_and_not_listed():
    brief = (X > 500) & (X < 700) & (T > 100) & (T < 110)
    field = field_of(slow_in(brief | queue(X, T)))
    assert wavefill.congestion(field).attrs["left_out"] == 1
    assert len(wavefill.congestion(field, min_duration=0)) == 2
    assert wavefill.congestion(field, min_duration="1h").attrs["left_out"] == 2


def test_free_flow_gives_an_empty_table_with_the_same_columns():
    options = {"t0": BEFORE_CLOCK_CHANGE, "frame": MILEPOSTS}
    noisy = np.random.default_rng(0).normal(FREE, 2, X.shape)
    none = wavefill.congestion(field_of(noisy, **options))
    some = wavefill.congestion(field_of(slow_in(queue(X, T)), **options))
    assert none.empty
    assert none.dtypes.equals(some.dtypes)


@pytest.mark.parametrize(
    ("seen", "little"),
    [
        (~queue(X, T), True),
        ((X == 1905) & (T > 700) & (T < 715), True),
        (abs(X - 1400 - SLOW * (T - 700)) < 11, True),
        ((T > 330) & (T < 350), True),
        ((X + 7 - SLOW * T) % 700 < 20, False),
        (X == 1905, False),
    ],
    ids=["unseen", "three cells", "one vehicle", "its first minute", "five vehicles", "a detector"],
)
def test_events_on_little_data_are_marked(seen, little):
    event = only(wavefill.congestion(field_of(slow_in(queue(X, T)), seen=seen)))
    assert event["little_data"] == little


def test_an_event_on_the_edges_is_marked():
    field = field_of(slow_in(queue(X, T)))
    cropped = field.sel(position=slice(1500, 1900), time=slice(600, None))
    assert only(wavefill.congestion(cropped))["cut_off"] == "start head tail"


def test_falling_mileposts_and_local_times():
    values = slow_in(queue(X, T) | wave(X, T, start=1300, origin=1200, run=800))
    events = wavefill.congestion(field_of(values, 10, 5, -5 * MILE, BEFORE_CLOCK_CHANGE, MILEPOSTS))
    standing, moving = events.itertuples()
    assert (standing.head, standing.tail) == pytest.approx((5 - 2000 / MILE, 5 - 1390 / MILE))
    assert (f"{standing.start:%H:%M}", f"{standing.end:%H:%M}") == ("01:55", "03:10")
    assert moving.wave_speed == pytest.approx(-5 * 3600 / MILE, rel=0.02)
    assert events.attrs["units"]["longest_queue"] == "mi"


@given(st.integers(0, 999), st.integers(1, 40), st.integers(1, 60), st.sampled_from([3, 25, 400]))
def test_any_field_gives_a_consistent_table(seed, rows, columns, dx):
    noise = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=(rows, columns)), 2)
    values = np.clip(15 + 80 * noise, 0, FREE)
    events = wavefill.congestion(field_of(values, dx), 15, min_duration=0)
    outer = events[events["within"].isna()]
    assert outer["severity"].is_monotonic_decreasing
    assert (events["lowest_speed"] < 15).all()
    assert (events["tail"] < events["head"]).all()
    assert (events["wave_speed"].notna() == (events["kind"] == "moving")).all()
    if events.attrs["left_out"] == 0:
        assert outer["records"].sum() == (values < 15).sum()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"threshold": "150%"}, "up to 100%"),
        ({"threshold": "most%"}, "up to 100%"),
        ({"threshold": "30kg"}, "not a unit of speed"),
        ({"threshold": 0}, "above zero"),
        ({"min_duration": -1}, "negative"),
    ],
)
def test_mistakes_are_named(options, message):
    with pytest.raises(InputError, match=message):
        wavefill.congestion(field_of(slow_in(queue(X, T))), **options)


def test_a_field_of_density_is_refused():
    with pytest.raises(InputError, match="holds density"):
        wavefill.congestion(field_of(np.ones((3, 3)), frame=Frame("density", "veh/km")))
