"""The answers from estimated fields: on real traffic, and on roads simulated with SUMO."""

import numpy as np
import pytest

import wavefill
from benchmarks.answers import mobile_century, probe_field

pytestmark = pytest.mark.filterwarnings("ignore::wavefill.DataWarning")


def test_mobile_century(shared):
    field, trips = mobile_century(shared)
    times = wavefill.travel_times(field, 0, 5000, departures=trips["time"])
    assert len(trips) == 33
    assert times["complete"].all()
    assert not times["little_data"].any()
    measured = trips["travel_time"].to_numpy()
    experienced = abs(times["experienced"] / measured - 1).mean()
    assert experienced <= 0.085
    assert experienced < abs(times["instantaneous"] / measured - 1).mean()
    inside = (times["experienced_low"] <= measured) & (measured <= times["experienced_high"])
    assert 0.8 <= inside.mean() <= 0.95
    worst = wavefill.congestion(field).iloc[0]
    assert worst["kind"] == "standing"
    assert worst["duration"] > 3000
    assert 2500 < worst["longest_queue"] < 3500
    assert "head" in worst["cut_off"]


def test_the_waves_of_us_101(shared):
    with np.load(shared / "cases" / "us101-05-0.npz") as case:
        field = wavefill.estimate(case["observed"], dx=3, dt=5, speed_unit="km/h")
    waves = wavefill.congestion(field).query("kind == 'moving' and not little_data")
    assert len(waves) >= 8
    assert -22 < waves["wave_speed"].median() < -15


def test_the_top_event_is_at_the_lane_drop(sumo_road):
    road = sumo_road("lane_drop")
    worst = wavefill.congestion(probe_field(road.sample(0.05))).iloc[0]
    assert worst["kind"] == "standing"
    assert abs(worst["head"] - road.bottlenecks[0]) <= 150
    assert not worst["little_data"]


def test_free_flowing_traffic_gives_no_event(sumo_road):
    assert wavefill.congestion(probe_field(sumo_road("free_flow").sample(0.05))).empty


def test_queues_stand_at_both_signals(sumo_road):
    road = sumo_road("signal")
    worst = wavefill.congestion(probe_field(road.sample(0.2))).head(12)
    assert (worst["kind"] == "standing").all()
    near = [(worst["head"] - line).abs() <= 50 for line in road.bottlenecks]
    assert (near[0] | near[1]).all()
    assert min(map(sum, near)) >= 3
