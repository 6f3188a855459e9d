import numpy as np

from tests.waves import wave_grid
from wavefill.grid import LaneGrid
from wavefill.live.forecast import forecast


def error_and_that_of_repeating(truth, steps=10):
    past = LaneGrid.of(truth[:, :-steps], 25, 5)
    ahead, _ = forecast(past, past.values, past.values, -5.0, np.ones((len(truth), steps)))
    return [np.abs(guess - truth[:, -steps:]).mean() for guess in (ahead, past.values[:, -1:])]


def test_waves_travel_on():
    ours, repeated = error_and_that_of_repeating(wave_grid(100, 300)[1])
    assert ours < repeated / 4


def test_a_queue_at_a_bottleneck_stays_there_while_its_waves_travel():
    truth = wave_grid(100, 300)[1] - 5
    truth[60:] = 30
    ours, repeated = error_and_that_of_repeating(truth)
    assert ours < repeated / 3


def test_a_steady_road_and_a_single_column_are_repeated():
    for values in (np.tile(np.arange(9.0)[:, None], 50), np.full((1, 1), 7.0)):
        kriged = np.ones((len(values), 3))
        ahead, std = forecast(LaneGrid.of(values, 25, 5), values, values, -5.0, kriged)
        assert np.allclose(ahead, values[:, -1:])
        assert (std == kriged).all()


def test_the_uncertainty_widens_to_the_errors_that_the_window_shows():
    truth = np.random.default_rng(0).normal(20, 3, (200, 310))
    past = LaneGrid.of(truth[:, :300], 25, 5)
    ahead, std = forecast(past, past.values, past.values, -5.0, np.ones((200, 10)))
    assert 0.87 < np.mean(np.abs(ahead - truth[:, 300:]) < 1.645 * std) < 0.93
