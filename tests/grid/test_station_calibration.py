import numpy as np
import pytest

from tests.grid.stations import GAP, PERIOD, Stations, joined
from wavefill.core.records import Records
from wavefill.grid.stations import review

pytestmark = pytest.mark.filterwarnings("error")


def reviewed(road, *others):
    """The speed and the noise of each reading after the review."""
    records = review(joined(road.records(), *others))
    noise = np.zeros(len(records)) if records.noise is None else records.noise
    return (values[records.fixed].reshape(road.speed.shape) for values in (records.value, noise))


def probes_through(truth, random):
    """A probe every fourth period, with a fix beside each station."""
    row, column = np.nonzero(np.ones(truth.shape) * (np.arange(truth.shape[1]) % 4 == 0))
    speed = truth[row, column] + random.normal(0, 1, len(row))
    return Records((column + 0.3) * PERIOD, row * GAP + 20, speed, 100 + column)


def test_probes_teach_a_station_its_gain_and_offset():
    road = Stations.flowing().queue(slice(2, 9), slice(100, 200))
    truth = road.speed.copy()
    road.speed[5] = 0.8 * truth[5] + 4.5
    speed, _ = reviewed(road, probes_through(truth, road.random))
    for when in (slice(100, 200), slice(200, 300)):
        assert abs(np.mean((road.speed - truth)[5, when])) > 1.4
        assert np.abs(np.mean((speed - truth)[:, when], axis=1)).max() < 0.5


@pytest.mark.parametrize("with_probes", [False, True])
def test_a_noisy_station_gets_a_noise_of_its_own(with_probes):
    road = Stations.flowing()
    probes = [probes_through(road.speed, road.random)] * with_probes
    road.speed[5] += road.random.normal(0, 3, 300)
    _, noise = reviewed(road, *probes)
    assert noise[5].mean() == pytest.approx(3, rel=0.25)
    assert np.delete(noise, 5, axis=0).mean() < 0.4


def test_neighbours_draw_in_a_gain_but_leave_a_change_of_speed_limit():
    road = Stations.flowing()
    road.speed[2] *= 1.08
    road.speed[7:] *= 0.7
    change = (next(reviewed(road)) / road.speed).mean(axis=1)
    assert 0.96 < change[2] < 0.985
    assert change[5:] == pytest.approx(1, abs=0.004)


def test_occupancy_lowers_a_time_mean_speed_but_not_a_space_mean():
    road = Stations.flowing().queue(slice(2, 9), slice(100, 200), speed=6).occupied()
    truth, queue = road.speed.copy(), (slice(2, 9), slice(100, 200))
    assert next(reviewed(road)) == pytest.approx(truth, rel=0.006)
    road.speed[queue] *= 1.4
    speed, _ = reviewed(road)
    assert 1.1 < np.mean(speed[queue] / truth[queue]) < 1.3
    assert speed[:, :100] == pytest.approx(truth[:, :100], rel=0.006)
