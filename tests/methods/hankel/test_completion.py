"""The ADMM loop: against the plain version, the authors' program, and known answers."""

import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks import plain
from tests.methods.hankel.fields import rough, sample, waves
from wavefill.methods.hankel.admm import Schedule, bytes_needed, complete


@given(st.data())
def test_exact_rounds_match_the_plain_version(data):
    shape = data.draw(st.tuples(st.integers(2, 14), st.integers(2, 14)))
    window = data.draw(st.tuples(*(st.integers(1, whole) for whole in shape)))
    rank, seed = data.draw(st.integers(0, 3)), data.draw(st.integers(0, 99))
    observed = sample(np.random.default_rng(seed).uniform(0, 70, shape), 0.7, seed + 1)
    observed[0, 0] = 30
    expected, residuals = plain.complete(observed, window, rank, 1e-2, 1.2, 1e-3, 8)
    result = complete(observed, window, rank, Schedule(1e-2, 1.2, 1e-3, 8), exact=True)
    np.testing.assert_allclose(result.values, expected, atol=1e-6)
    np.testing.assert_allclose(result.residuals, residuals, atol=1e-8)


def test_a_whole_run_matches_the_plain_version():
    observed = sample(rough((30, 50)), 0.3)
    expected, residuals = plain.complete(observed, (8, 7), 2)
    result = complete(observed, (8, 7), 2, Schedule(), exact=True)
    assert result.converged and result.rounds == len(residuals)
    np.testing.assert_allclose(result.values, expected, atol=1e-8)


@pytest.mark.parametrize("exact", [True, False])
@pytest.mark.parametrize("window", [(8, 8), (13, 12)])
def test_a_field_of_finite_rank_is_recovered(window, exact):
    truth = waves((40, 70))
    # ρ stops growing at 1, after which the corners only creep. A smaller unit puts that off.
    schedule = Schedule(rho=5e-9, tolerance=1e-10)
    result = complete(1000 * sample(truth, 0.4), window, 5, schedule, exact=exact)
    assert result.converged
    assert np.abs(result.values / 1000 - truth).max() < 1e-6


def test_the_fast_path_takes_every_route_and_stays_close():
    observed = sample(rough((70, 200)), 0.15)
    exact = complete(observed, (20, 18), 3, Schedule(), exact=True)
    fast = complete(observed, (20, 18), 3, Schedule())
    assert set(exact.routes) == {"full"}
    assert set(fast.routes) == {"full", "survivors", "bands", "forecast"}
    assert np.abs(fast.values - exact.values).mean() < 0.05
    assert abs(fast.rounds - exact.rounds) <= 2


def test_a_tighter_tolerance_tightens_the_fast_path():
    observed = sample(rough((50, 120)), 0.2)

    def error(tolerance):
        schedule = Schedule(tolerance=tolerance, max_rounds=90)
        exact, fast = (complete(observed, (16, 15), 3, schedule, exact=e) for e in (True, False))
        return np.abs(fast.values - exact.values).mean()

    assert error(1e-6) < min(error(1e-3) / 2, 0.007)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("warm", [True, False])
@pytest.mark.parametrize(("size", "share"), [(1, 0.2), (0, 0.2), (1, 1)])
def test_a_tolerance_of_zero_runs_every_round_without_a_warning(size, share, warm):
    field = size * rough((40, 60))
    schedule, start = Schedule(1e-4, 1.2, 0.0, 25), field if warm else None
    result = complete(sample(field, share), (16, 15), 3, schedule, start=start)
    assert result.rounds == 25 and np.isfinite(result.values).all()


@pytest.mark.parametrize("window", [(1, 150), (150, 1), (3, 61), (61, 3), (13, 17)])
def test_the_fast_path_holds_for_any_shape_of_window(window):
    observed = sample(rough((4 * window[0] + 20, 4 * window[1] + 20)), 0.4)
    exact, fast = (complete(observed, window, 3, Schedule(), exact=e) for e in (True, False))
    assert np.abs(fast.values - exact.values).mean() < 0.05


def test_a_warm_start_is_used_and_needs_no_full_decomposition():
    truth = waves((50, 90))
    observed, schedule = sample(truth, 0.1), Schedule(1e-4, 1.2, 0.0, 5)
    start = truth + np.random.default_rng(0).normal(size=truth.shape)
    warm = complete(observed, (20, 12), 5, schedule, start=start)
    exact = complete(observed, (20, 12), 5, schedule, start=start, exact=True)
    assert np.abs(warm.values - truth).mean() < 0.1
    assert np.abs(complete(observed, (20, 12), 5, schedule).values - truth).mean() > 5
    assert np.abs(warm.values - exact.values).mean() < 0.01
    assert "full" not in warm.routes


def test_one_round_gives_the_empty_cells_their_low_rank_estimate():
    observed, start = sample(rough((20, 30)), 0.5), waves((20, 30))
    result = complete(observed, (6, 5), 2, Schedule(0.01, max_rounds=1), start=start, exact=True)
    matrix = plain.unfold(np.where(np.isnan(observed), start, observed), (6, 5))
    smooth = plain.fold(plain.shrink(matrix, 2, 100), (20, 30), (6, 5))
    np.testing.assert_allclose(result.values, np.where(np.isnan(observed), smooth, observed))


@pytest.mark.parametrize("speed", [0.0, 55.0])
def test_a_constant_field_is_filled_with_its_value(speed):
    result = complete(sample(np.full((40, 60), speed), 0.3), (16, 15), 1, Schedule())
    assert result.converged
    np.testing.assert_allclose(result.values, speed, atol=0.5)


@pytest.mark.parametrize("size", [1e-12, 1e12])
def test_extreme_values_do_not_overflow(size):
    observed = size * sample(rough((40, 60)), 0.3)
    exact, fast = (
        complete(observed, (16, 15), 2, Schedule(max_rounds=5), exact=e) for e in (True, False)
    )
    assert np.linalg.norm(fast.values - exact.values) < 0.01 * np.linalg.norm(exact.values)
    np.testing.assert_allclose(fast.values, exact.values, atol=0.02 * np.abs(exact.values).max())


def test_the_round_limit_is_reported():
    told = []
    observed = sample(rough((20, 30)), 0.5)
    result = complete(
        observed, (6, 5), 2, Schedule(max_rounds=3), on_round=lambda *r: told.append(r)
    )
    assert not result.converged
    assert told == list(zip([1, 2, 3], result.residuals, strict=True))


@pytest.mark.parametrize(("shape", "window"), [((60, 90), (24, 20)), ((45, 3000), (20, 4))])
def test_the_memory_estimate_covers_the_peak(shape, window):
    observed = sample(rough(shape), 0.3)
    tracemalloc.start()
    try:
        complete(observed, window, 2, Schedule(max_rounds=3), exact=True)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < bytes_needed(shape, window) < 4 * peak
