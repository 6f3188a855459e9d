from dataclasses import replace

import numpy as np
import pytest

import wavefill
from tests.grid.stations import GAP, Stations, joined
from wavefill.core.errors import InputError
from wavefill.grid import LaneGrid
from wavefill.methods import Estimate
from wavefill.methods.volumes import with_volumes

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
#: Five rows to each gap between stations, and two columns to each period.
DX, DT = GAP / 5, 30.0


def solved(records, speed, lane=0, std=None):
    grid = LaneGrid.of(np.full(speed.shape, np.nan), DX, DT)
    return with_volumes(records, grid, lane, Estimate(speed, None, std))


def counters(*flows, periods=300):
    """Counters that measure no speed, each with a steady flow; NaN where there is none."""
    flow = np.repeat(np.array(flows, float)[:, None], periods, axis=1)
    return Stations(flow * np.nan, flow)


def free(rows=56, columns=600):
    return np.full((rows, columns), 30.0)


def test_flow_is_speed_times_density_and_gives_back_the_counts():
    road = Stations.flowing()
    speed = np.random.default_rng(0).uniform(5, 30, (56, 600))
    others = solved(road.records(), speed).others
    (flow, flow_std), (density, density_std) = others["flow"], others["density"]
    assert flow == pytest.approx(speed * density)
    assert flow[::5].reshape(12, 300, 2).mean(axis=2) == pytest.approx(road.flow, rel=0.02)
    assert (flow_std > 0).all() and (density_std > 0).all()


def test_flow_is_conserved_through_a_standing_queue():
    speed = free()
    speed[20:40] = 10
    others = solved(counters(0.4).records(), speed).others
    assert others["flow"][0] == pytest.approx(0.4)
    assert others["density"][0][30] == pytest.approx(0.04)
    assert np.all(np.diff(others["flow"][1][:20, 0]) > 0)


def test_flow_dips_in_a_passing_wave_as_traffic_theory_says():
    x, t = np.arange(21)[:, None] * DX, (np.arange(600) + 0.5) * DT
    speed = 10 + 7 * np.sin(2 * np.pi * (t + x / 6) / 480)
    truth = 0.7 * speed / (speed + 6)
    road = counters(0)
    road.flow[0] = truth[0].reshape(-1, 2).mean(axis=1)
    flow = solved(road.records(), speed).others["flow"][0]
    assert np.abs(flow - truth).mean() < 0.25 * np.abs(truth[0] - truth).mean()


def test_a_ramp_between_counters_makes_a_jump_whose_place_is_unsure():
    flow, std = solved(counters(*[0.5] * 6, *[0.3] * 6).records(), free()).others["flow"]
    assert flow[:26] == pytest.approx(0.5) and flow[30:] == pytest.approx(0.3)
    assert std[27, 0] > 0.09 and std[27, 0] > 1.5 * std[12, 0]


def test_a_dead_counter_follows_its_neighbours_but_an_empty_night_stays_empty():
    road = Stations.flowing()
    road.flow[:, :60], road.flow[5, 200:] = 0, 0
    flow, std = solved(road.records(), free()).others["flow"]
    assert flow[25, 400:].mean() == pytest.approx(25 / 60, rel=0.05)
    assert std[25, 400:].mean() > std[25, 200:400].mean()
    assert not flow[:, :110].any() and std[:, :110].min() > 0


def test_standing_traffic_has_no_flow_and_the_density_of_a_jam():
    road, speed = counters(0.4), free(6)
    road.flow[0, 100:130], speed[:, 200:260] = 0, 0
    others = solved(road.records(), speed).others
    assert not others["flow"][0][:, 200:260].any()
    assert others["density"][0][:, 205:255] == pytest.approx(0.12, abs=0.04)


def test_hours_without_any_count_are_unsure_and_cautioned():
    estimate = solved(counters(0.4, periods=100).records(), free(6))
    std = estimate.others["flow"][1]
    assert std[0, -1] > 5 * std[0, 0]
    assert "no vehicles were counted" in estimate.cautions[0]


def test_a_lane_takes_its_own_counts_or_else_a_share_of_the_total():
    own, total = counters(0.2).records(), counters(0.9).records()
    parts = replace(own, lane=np.full(300, 0)), replace(total, lane=np.full(300, -1))
    records = joined(*parts, lanes=("1", "2", "3"))
    first, second = (solved(records, free(6), lane) for lane in (0, 1))
    assert first.others["flow"][0] == pytest.approx(0.2) and not first.cautions
    assert second.others["flow"][0] == pytest.approx(0.3) and "even share" in second.cautions[0]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda r: replace(r, flow=None), "has no counts"),
        (lambda r: replace(r, flow=r.flow * np.nan), "has no counts"),
        (lambda r: replace(r, flow=r.flow * 0), "no working detector"),
        (lambda r: replace(r, time=r.time + 86400), "one clock"),
        (lambda r: replace(r, position=r.position + 9000), "scale of positions"),
        (lambda r: replace(r, lane=np.ones(len(r), int), lanes=("1", "2")), "in lane 1"),
    ],
)
def test_no_volume_is_invented(change, words):
    with pytest.raises(InputError, match=words):
        solved(change(Stations.flowing().records()), free())


def test_a_single_cell_is_enough():
    flow, std = solved(counters(0.4, periods=1).records(), free(1, 1)).others["flow"]
    assert flow == pytest.approx(0.4) and np.isfinite(std).all()


@pytest.mark.filterwarnings("ignore::wavefill.DataWarning")
def test_probes_and_a_counter_give_the_flow_and_density_of_i80(shared):
    files = [shared / "counts" / f"i80-{part}.csv" for part in ("probes", "counts")]
    field = wavefill.estimate(files, quantity="all", method="asm", dx="20ft", dt=5, units="metric")
    with np.load(shared / "counts" / "i80-truth.npz") as truth:
        assert float(field.flow.mean()) == pytest.approx(3600 * truth["flow"].mean(), rel=0.04)
        assert float(field.density.mean()) == pytest.approx(
            1000 * truth["density"].mean(), rel=0.06
        )
    with pytest.raises(InputError, match="no counts"):
        wavefill.estimate(files[0], quantity="all", method="asm")
