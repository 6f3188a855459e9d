import numpy as np
import pytest

from tests.methods.baselines.cases import average, cells_of_tensor, solve, unfold, waves
from wavefill import InputError


def times(tensor, matrices):
    for mode, matrix in matrices.items():
        tensor = np.moveaxis(np.tensordot(matrix, tensor, (1, mode)), 0, mode)
    return tensor


def on_the_full_tensor(values, window, ranks, rounds):
    """Fill the tensor from the model, take a sweep of orthogonal iteration, and repeat."""
    cells = cells_of_tensor(values.shape, window)
    data = values.flat[cells]

    def leading(tensor, mode):
        return np.linalg.svd(unfold(tensor, mode), False)[0][:, : ranks[mode]]

    def model(tensor):
        return times(tensor, {mode: u @ u.T for mode, u in factors.items()})

    filled = np.where(np.isnan(data), np.nanmean(values), data)
    factors = {mode: leading(filled, mode) for mode in range(4)}
    for _ in range(rounds):
        filled = np.where(np.isnan(data), model(filled), data)
        for mode in (0, 2, 1, 3):
            others = {other: u.T for other, u in factors.items() if other != mode}
            factors[mode] = leading(times(filled, others), mode)
    return np.where(np.isnan(values), average(model(filled), cells, values.shape), values)


@pytest.mark.parametrize(
    ("shape", "window", "ranks"),
    [
        ((12, 18), (5, 4), (2, 3, 3, 4)),
        ((14, 11), (4, 7), (3, 2, 4, 2)),
        ((9, 16), (1, 5), (1, 2, 3, 3)),
    ],
)
@pytest.mark.parametrize("rounds", [1, 25])
def test_its_rounds_are_those_of_the_explicit_tensor(shape, window, ranks, rounds):
    values = waves(shape)
    found = solve(
        "sth-tucker", values, window=window, ranks=ranks, max_rounds=rounds, tolerance=1e-14
    )
    expected = on_the_full_tensor(values, window, ranks, rounds)
    np.testing.assert_allclose(found.values, expected, atol=1e-7)


def test_it_recovers_a_field_of_low_rank():
    row, column = np.indices((24, 60))
    truth = 14 + 8 * np.sin(0.4 * row + 0.3 * column)
    values = np.where(np.isnan(waves(truth.shape, 0.3)), np.nan, truth)
    found = solve("sth-tucker", values, window=(8, 10), ranks=(3, 3, 3, 3), tolerance=1e-7)
    np.testing.assert_allclose(found.values, truth, atol=1e-3)


def test_default_ranks_are_cut_to_fit_and_given_ones_are_not():
    assert solve("sth-tucker", waves((6, 20)), max_rounds=1).settings.ranks == (3, 4, 4, 11)
    with pytest.raises(InputError, match="Use 3,4,4,11 or less"):
        solve("sth-tucker", waves((6, 20)), ranks="4,4,8,16")
