import datetime
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import wavefill
from tests.analysis.roads import BEFORE_CLOCK_CHANGE, MILEPOSTS, centres, field_of
from wavefill import InputError
from wavefill.core.records import Frame
from wavefill.core.units import MILE


def exactly(value):
    return pytest.approx(value, rel=1e-11, abs=1e-9, nan_ok=True)


def steady(**options):
    """1 km for 10 minutes at 20 m/s."""
    return field_of(np.full((100, 120), 20.0), **options)


def test_constant_speed_between_any_two_positions():
    times = wavefill.travel_times(steady(), 123.4, "0.9876km", departures=[0, 17.3, 400])
    assert list(times["experienced"]) == exactly([43.21] * 3)
    assert list(times["instantaneous"]) == exactly([43.21] * 3)
    assert list(times["arrival"]) == exactly([43.21, 60.51, 443.21])
    assert list(times["delay"]) == exactly([0] * 3)


def test_a_trip_inside_one_cell():
    times = wavefill.travel_times(steady(), 12, 17, departures=1)
    assert times.loc[0, ["experienced", "instantaneous"]].tolist() == exactly([0.25, 0.25])


def test_a_standing_shock():
    x, _ = centres(1000, 600)
    times = wavefill.travel_times(field_of(np.where(x < 600, 25, 5)), departures=[3, 211.7])
    assert list(times["experienced"]) == exactly([600 / 25 + 400 / 5] * 2)
    assert list(times["delay"]) == exactly([400 / 5 - 400 / 25] * 2)


def test_a_change_in_time_parts_experienced_from_instantaneous():
    _, t = centres(1000, 600)
    trip = wavefill.travel_times(field_of(np.where(t < 100, 25, 5)), departures=87).iloc[0]
    assert trip["experienced"] == exactly(13 + (1000 - 13 * 25) / 5)
    assert trip["instantaneous"] == exactly(40)


def test_a_moving_shock():
    """The front is x = 1000 − 2t, and these vehicles meet it at corners of cells."""
    x, t = centres(1000, 600)
    field = field_of(np.where(x < 1000 - 2 * t - 1, 20, 4))
    meeting = np.array([50, 100, 250])
    place = 1000 - 2 * meeting
    times = wavefill.travel_times(field, departures=meeting - place / 20)
    assert list(times["arrival"]) == exactly(list(meeting + (1000 - place) / 4))


def test_a_full_stop_that_clears():
    x, t = centres(1000, 600)
    field = field_of(np.where((x > 500) & (x < 600) & (t > 50) & (t < 200), 0, 20))
    times = wavefill.travel_times(field, departures=[0, 22, 60, 190])
    # Through before it; caught inside at 560 m; held at its edge; after it.
    assert list(times["arrival"]) == exactly([50, 200 + 440 / 20, 200 + 500 / 20, 240])
    assert list(times["instantaneous"]) == exactly([50, 50, np.inf, np.inf])


def test_a_trip_that_leaves_the_time_span_is_marked():
    times = wavefill.travel_times(steady(), departures=[-1, 0, 550, 550.01, 600, 700])
    assert list(times["complete"]) == [False, True, True, False, False, False]
    assert times.loc[~times["complete"], ["arrival", "experienced", "delay"]].isna().all(axis=None)
    assert list(times["instantaneous"]) == exactly([np.nan, 50, 50, 50, np.nan, np.nan])


@pytest.mark.parametrize("speed", [0, -3, np.nan])
def test_no_trip_passes_a_cell_with_no_forward_speed(speed):
    values = np.full((10, 30), 20.0)
    values[5] = speed
    field = field_of(values)
    assert not wavefill.travel_times(field)["complete"].any()
    assert wavefill.trajectories(field)["position"].max() == 50


def in_fractions(speeds, origin, destination, time):
    """One vehicle on cells of 10 m × 5 s, with no rounding at all."""
    place = Fraction(origin)
    while place < destination:
        if time >= 5 * speeds.shape[1]:
            return np.nan
        speed = int(speeds[place // 10, time // 5])
        step = 5 - time % 5
        if speed:
            step = min(step, (min(10 * (place // 10 + 1), destination) - place) / speed)
        place, time = place + speed * step, time + step
    return float(time)


@given(arrays(int, (6, 12), elements=st.integers(0, 12)), st.integers(0, 29), st.integers(30, 60))
def test_any_field_agrees_with_exact_fractions(speeds, origin, destination):
    leaving = [Fraction(n, 2) for n in range(0, 120, 5)]
    times = wavefill.travel_times(
        field_of(speeds), origin, destination, departures=map(float, leaving), free_flow=12
    )
    expected = [in_fractions(speeds, origin, destination, time) for time in leaving]
    assert list(times["arrival"]) == exactly(expected)


def test_reliability_figures():
    times = pd.DataFrame({"experienced": [*range(100, 201), np.nan], "free_flow": 80.0})
    times.loc[100, "experienced"] = 1210
    assert wavefill.reliability(times).to_dict() == exactly(
        {
            "trips": 101,
            "incomplete": 1,
            "little_data": 0,
            "free_flow": 80,
            "mean": 160,
            "median": 150,
            "p95": 195,
            "mean_delay": 80,
            "travel_time_index": 2,
            "buffer_index": 35 / 160,
            "planning_time_index": 195 / 80,
        }
    )


def test_free_flow_is_not_dragged_down_by_a_mostly_congested_field():
    _, t = centres(1000, 600)
    field = field_of(np.where(t < 60, 30, 8))
    assert wavefill.travel_times(field).attrs["free_flow_speed"] == 30
    assert wavefill.travel_times(field, free_flow="90km/h")["free_flow"][0] == exactly(40)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"start": 585}, [587.5, 592.5, 597.5, 602.5, 607.5]),
        ({"every": "3min"}, [180, 360, 540]),
        ({"every": 100, "start": 50, "end": "250"}, [50, 150, 250]),
        ({"every": 200, "start": -50}, [150, 350, 550]),
        ({"departures": "00:02"}, [120]),
    ],
)
def test_choosing_departures(options, expected):
    assert list(wavefill.travel_times(steady(t0=10), **options)["departure"]) == exactly(expected)


def mileposts():
    """Milepost 12 down to 10 at 60 mph, over the change of clocks."""
    values = np.full((20, 240), MILE / 60)
    return field_of(values, MILE / 10, 5, -12 * MILE, BEFORE_CLOCK_CHANGE, MILEPOSTS)


def test_falling_mileposts_and_a_change_of_clocks():
    trip = wavefill.travel_times(mileposts(), 11.75, "10.25mi", departures="01:59").iloc[0]
    assert trip["experienced"] == pytest.approx(90)
    assert trip["departure"].isoformat() == "2024-03-10T01:59:00-08:00"
    assert trip["arrival"].isoformat() == "2024-03-10T03:00:30-07:00"


@pytest.mark.parametrize(
    "spelt",
    [
        "03:02",
        "3h02",
        "2024-03-10 03:02",
        "10.03.2024 03:02",
        "2024-03-10T10:02Z",
        datetime.time(3, 2),
        datetime.datetime(2024, 3, 10, 3, 2),
        pd.Timestamp("2024-03-10 11:02", tz="Europe/Paris"),
    ],
)
def test_ways_to_write_a_time(spelt):
    times = wavefill.travel_times(mileposts(), departures=spelt)
    assert times["departure"][0] == pd.Timestamp("2024-03-10 10:02Z")


def test_the_fields_own_times_are_departures():
    field = mileposts()
    assert wavefill.travel_times(field, departures=field.time).equals(wavefill.travel_times(field))


def test_a_time_of_day_after_midnight_is_on_the_second_day():
    field = steady(t0=86400 - 300, frame=Frame(datetimes=True))
    times = wavefill.travel_times(field, departures=["23:58", "00:02"])
    assert list(times["departure"].astype(str)) == ["1970-01-01 23:58:00", "1970-01-02 00:02:00"]


def test_a_cropped_field():
    times = wavefill.travel_times(steady().sel(position=slice(200, 600), time=slice(100, 300)))
    assert (times.attrs["origin"], times.attrs["destination"]) == (200, 600)
    assert times.loc[0, ["departure", "experienced"]].tolist() == exactly([102.5, 20])


def test_trajectories_follow_the_field_to_the_arrival():
    field = field_of(np.random.default_rng(0).uniform(0, 20, (30, 40)), frame=Frame(unit="km/h"))
    times = wavefill.travel_times(field, 15, 277, every=30)
    paths = wavefill.trajectories(field, 15, 277, every=30)
    assert 0 < times["complete"].sum() < len(times) == paths["vehicle"].nunique()
    for vehicle, path in paths.groupby("vehicle"):
        trip = times.loc[vehicle]
        moved = path["speed"].to_numpy()[:-1] / 3.6 * np.diff(path["time"])
        assert np.diff(path["position"]) == pytest.approx(moved, abs=1e-6)
        assert path.iloc[0][["time", "position"]].tolist() == [trip["departure"], 15]
        assert (path["complete"] == trip["complete"]).all()
        assert path["time"].iloc[-1] == (trip["arrival"] if trip["complete"] else 200)


def test_no_departures_give_empty_tables():
    assert wavefill.travel_times(mileposts(), departures=[]).empty
    assert wavefill.trajectories(steady(), departures=[900]).empty


@pytest.mark.parametrize(
    ("field", "options", "message"),
    [
        (steady(), {"origin": "2km"}, "runs from 0 to 1000 m"),
        (steady(), {"origin": 500, "destination": 100}, "towards rising positions"),
        (mileposts(), {"origin": 10.5, "destination": 11}, "towards falling positions"),
        (steady(), {"origin": "far"}, "not a length"),
        (steady(), {"every": 0}, "above zero"),
        (steady(), {"every": 1e-5}, "longer --every"),
        (steady(), {"start": 900}, "No departure falls within"),
        (steady(), {"start": "2024-01-01"}, "counts seconds"),
        (steady(), {"departures": [1], "every": 5}, "not both"),
        (steady(), {"free_flow": "-3mph"}, "above zero"),
        (mileposts(), {"start": 600}, "has dates"),
        (mileposts(), {"start": "noonish"}, "has dates"),
        (mileposts(), {"start": "02:30"}, "clocks change"),
        (steady(frame=Frame(datetimes=True)), {"start": "1970-01-01T00:01Z"}, "no zone"),
        (steady(frame=Frame("flow", "veh/h")), {}, "holds flow"),
        (steady().isel(time=slice(None, None, 2)), {}, "thinned"),
        (steady().speed, {}, "not a DataArray"),
        (field_of(np.zeros((5, 5))), {}, "--free-flow"),
    ],
)
def test_mistakes_are_named(field, options, message):
    with pytest.raises(InputError, match=message):
        wavefill.travel_times(field, **options)


def test_too_many_trajectories_are_refused():
    with pytest.raises(InputError, match="fewer trips"):
        wavefill.trajectories(steady(), every=0.002)
