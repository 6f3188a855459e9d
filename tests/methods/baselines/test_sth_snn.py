import numpy as np
import pytest

from tests.methods.baselines.cases import average, cells_of_tensor, fold, solve, unfold, waves
from wavefill import InputError


def on_the_full_tensor(values, window, weights, rho=0.02, rounds=1500):
    """Textbook ADMM with a fixed penalty, four whole tensors and their SVDs."""
    cells, seen = cells_of_tensor(values.shape, window), ~np.isnan(values)
    field, duals = np.nan_to_num(values), np.zeros((4, *cells.shape))
    for _ in range(rounds):
        copies = []
        for mode, weight in enumerate(weights):
            u, s, vt = np.linalg.svd(unfold(field.flat[cells] + duals[mode] / rho, mode), False)
            copies.append(fold((u * np.maximum(s - weight / rho, 0)) @ vt, mode, cells.shape))
        mean = np.mean(copies - duals / rho, axis=0)
        field = np.where(seen, values, average(mean, cells, values.shape))
        duals += rho * (field.flat[cells] - np.array(copies))
    return field


@pytest.mark.parametrize(
    ("shape", "window", "weights"),
    [
        ((9, 12), (4, 3), (0.1, 0.4, 0.1, 0.4)),
        ((8, 10), (6, 2), (0.5, 0.0, 0.2, 0.3)),
        ((3, 24), (2, 4), (0.1, 0.2, 0.3, 0.4)),
    ],
)
def test_it_finds_the_optimum_of_the_explicit_tensor(shape, window, weights):
    values = waves(shape)
    best = on_the_full_tensor(values, window, weights)
    tight = solve("sth-snn", values, window=window, weights=weights, tolerance=1e-8)
    assert tight.converged
    np.testing.assert_allclose(tight.values, best, atol=1e-3)
    usual = solve("sth-snn", values, window=window, weights=weights)
    assert np.abs(usual.values - best).mean() < 0.05


def test_the_default_stop_is_near_the_optimum_across_a_long_gap():
    values = waves((24, 60), share=0.2)
    values[:, 20:38] = np.nan
    best = solve("sth-snn", values, window=(10, 12), tolerance=1e-6).values
    assert np.abs(solve("sth-snn", values, window=(10, 12)).values - best).mean() < 0.05


def test_some_weight_is_needed():
    with pytest.raises(InputError, match="at least one weight"):
        solve("sth-snn", waves((8, 8)), weights="0,0,0,0")
