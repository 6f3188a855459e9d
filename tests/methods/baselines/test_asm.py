import dataclasses

import numpy as np
import pytest
from scipy.special import softmax

import wavefill
from benchmarks.common import load_case
from wavefill.grid import LaneGrid
from wavefill.methods import Context
from wavefill.methods.baselines import asm


def direct(grid, s):
    """The definition: every observation's weight at every cell."""
    row, column = np.nonzero(grid.seen)
    dx = (np.arange(grid.shape[0])[:, None, None] - row) * grid.dx
    dt = (np.arange(grid.shape[1])[None, :, None] - column) * grid.dt
    free, cong = (
        softmax(-abs(dx) / s.sigma - abs(dt - dx / c) / s.tau, axis=2) @ grid.values[grid.seen]
        for c in (s.c_free, s.c_cong)
    )
    w = 0.5 * (1 + np.tanh((s.v_thr - np.minimum(free, cong)) / s.delta_v))
    return w * cong + (1 - w) * free


def scattered(shape, count):
    rng = np.random.default_rng(0)
    values = np.full(shape, np.nan)
    values.flat[rng.choice(values.size, count, replace=False)] = rng.uniform(0, 30, count)
    return values


def assert_matches_the_direct_sum(grid, settings=None):
    settings = settings or asm.Settings()
    found = asm.solve(grid, settings, Context()).values
    np.testing.assert_allclose(found, direct(grid, settings), atol=1e-8)


@pytest.mark.parametrize(
    ("shape", "count", "dx", "dt"),
    [
        ((20, 30), 200, 3.048, 5),
        ((20, 30), 600, 17, 3),
        ((400, 25), 150, 20, 5),
        ((1, 40), 5, 10, 5),
        ((40, 1), 5, 10, 5),
        ((6, 7), 1, 10, 5),
        ((40, 40), 30, 800, 300),
        ((30, 10), 12, 30_000, 86_400),
    ],
)
def test_it_is_the_direct_sum(shape, count, dx, dt):
    assert_matches_the_direct_sum(LaneGrid.of(scattered(shape, count), dx, dt))


def test_every_setting_has_its_place_in_the_sum():
    settings = asm.Settings(c_free=25, c_cong=-5, v_thr=15, delta_v=4, sigma=150, tau=30)
    assert_matches_the_direct_sum(LaneGrid.of(scattered((25, 35), 90), 25, 4), settings)


def test_it_is_exact_hours_from_any_data():
    values = scattered((30, 5000), 1500)
    values[:, 40:-40] = np.nan
    assert_matches_the_direct_sum(LaneGrid.of(values, 20, 5))


def test_it_is_exact_many_kilometres_from_any_data():
    values = scattered((700, 12), 2000)
    values[6:-6] = np.nan
    assert_matches_the_direct_sum(LaneGrid.of(values, 200, 60))


def test_other_quantities_get_a_caution():
    grid = dataclasses.replace(LaneGrid.of(scattered((8, 9), 20), 10, 5), quantity="flow")
    assert "flow" in asm.solve(grid, asm.Settings(), Context()).cautions[0]


@pytest.mark.parametrize("wrong", [{"c_cong": 0}, {"delta_v": "-1m/s"}, {"sigma": "60"}])
def test_a_wrong_setting_is_named(wrong):
    with pytest.raises(wavefill.InputError, match=next(iter(wrong))):
        wavefill.estimate(scattered((8, 9), 20), method="asm", dx=10, dt=5, **wrong)


def test_it_scores_as_published(shared):
    case = load_case("paper")
    errors = case.errors(asm.solve(case.grid, asm.Settings(), Context()).values)
    assert np.abs(errors).mean() == pytest.approx(5.05, abs=0.03)
    assert np.sqrt(np.mean(errors**2)) == pytest.approx(6.53, abs=0.03)
