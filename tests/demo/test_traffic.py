import numpy as np
import pandas as pd
import pytest

from tests import sumo_roads
from wavefill import demo as simulate
from wavefill.demo.traffic import CAR_LENGTH


@pytest.fixture(scope="module")
def traffic():
    return simulate.trajectories()


def test_the_seed_fixes_the_traffic(traffic):
    pd.testing.assert_frame_equal(simulate.trajectories(0), traffic)
    assert not simulate.trajectories(1).equals(traffic)


def test_cars_neither_collide_nor_reverse(traffic):
    assert -traffic.groupby("time")["position"].diff().max() > CAR_LENGTH
    moved = traffic.groupby("vehicle")["position"].diff()
    assert moved.min() >= 0
    assert (moved - traffic["speed"]).abs().mean() < 0.3


def test_stop_and_go_waves_run_upstream_at_a_real_speed(traffic):
    def jams_reach(position):
        near = traffic[traffic["position"].between(position - 25, position + 25)]
        slow = np.unique(near["time"][near["speed"] < 3])
        return slow[np.diff(slow, prepend=-np.inf) > 60]

    assert len(jams_reach(200)) >= 3
    wave_speed = 800 / (jams_reach(1000)[0] - jams_reach(200)[0])
    assert -22 < wave_speed * 3.6 < -12


def test_a_sample_is_of_whole_vehicles(traffic):
    probes = simulate.sample(traffic, 0.05)
    sizes = probes.groupby("vehicle").size()
    assert len(sizes) == round(0.05 * traffic["vehicle"].nunique())
    assert sizes.equals(traffic.groupby("vehicle").size()[sizes.index])


@pytest.mark.parametrize("name", ["lane_drop", "on_ramp"])
def test_a_sumo_queue_forms_at_the_bottleneck_and_clears(sumo_road, name):
    road = sumo_road(name)
    slow = road.table[road.table["speed"] < 5]
    assert slow["position"].quantile(0.99) == pytest.approx(road.bottlenecks[0], abs=150)
    assert slow["position"].min() < road.bottlenecks[0] - 500
    assert slow["time"].quantile(0.99) < road.table["time"].max() - 400


def test_sumo_cars_stop_at_signals_but_not_in_free_flow(sumo_road):
    street = sumo_road("signal")
    stopped = street.table["position"][street.table["speed"] == 0]
    assert all(stopped.between(line - 15, line).any() for line in street.bottlenecks)
    assert sumo_road("free_flow").table["speed"].quantile(0.001) > 15


@pytest.mark.parametrize("suffix", [".xml", ".parquet"])
def test_sumo_output_can_be_kept(sumo_road, tmp_path, suffix):
    expected = sumo_road("free_flow").table
    road = sumo_roads.free_flow(fcd=tmp_path / f"fcd{suffix}")
    assert road.fcd.stat().st_size > 0
    np.testing.assert_allclose(road.table["speed"], expected["speed"], atol=0.01)
