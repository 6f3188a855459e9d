import numpy as np
import pytest

from tests.conftest import unavailable
from tests.methods.baselines.cases import solve, waves


def objective(field, gamma):
    variation = sum(np.abs(np.diff(field, axis=axis)).sum() for axis in (0, 1))
    return np.linalg.norm(field, "nuc") + gamma * variation


def by_convex_solver(values, gamma):
    try:
        import cvxpy as cp
    except ImportError:
        unavailable("needs cvxpy")
    field, seen = cp.Variable(values.shape), np.nonzero(~np.isnan(values))
    variation = sum(cp.sum(cp.abs(cp.diff(field, axis=axis))) for axis in (0, 1))
    goal = cp.Minimize(cp.normNuc(field) + gamma * variation)
    cp.Problem(goal, [field[seen] == values[seen]]).solve(cp.CLARABEL)
    return field.value


@pytest.mark.parametrize(("shape", "gamma"), [((9, 13), 1), ((12, 8), 0.1), ((9, 13), 0)])
def test_it_finds_the_optimum_of_a_convex_solver(shape, gamma):
    values = waves(shape)
    best = by_convex_solver(values, gamma)
    tight = solve("mftv", values, gamma=gamma, tolerance=1e-7, max_rounds=20_000)
    assert tight.converged
    assert objective(tight.values, gamma) == pytest.approx(objective(best, gamma), rel=1e-6)
    np.testing.assert_allclose(tight.values, best, atol=0.02)
    usual = solve("mftv", values, gamma=gamma)
    assert objective(usual.values, gamma) == pytest.approx(objective(best, gamma), rel=3e-3)
