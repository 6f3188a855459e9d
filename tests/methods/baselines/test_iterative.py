import dataclasses

import numpy as np
import pytest

import wavefill
from benchmarks.common import load_case
from tests.methods.baselines.cases import solve, waves

each_method = pytest.mark.parametrize("method", ["mftv", "sth-snn", "sth-tucker"])


@each_method
@pytest.mark.parametrize("shape", [(1, 1), (1, 12), (12, 1), (2, 3), (15, 22)])
def test_it_fills_any_shape_and_keeps_the_observations(method, shape):
    values = waves(shape)
    values[0, 0] = 0.0
    found = solve(method, values)
    assert found.converged
    assert np.isfinite(found.values).all()
    assert np.array_equal(found.values[~np.isnan(values)], values[~np.isnan(values)])


@each_method
@pytest.mark.parametrize("level", [0.0, 25.0])
def test_a_level_field_stays_level(method, level):
    found = solve(method, 0 * waves((20, 30), 0.7) + level)
    np.testing.assert_allclose(found.values, level, atol=0.3)


@each_method
def test_the_recorded_settings_repeat_the_answer(method):
    first = solve(method, waves((12, 16)))
    again = solve(method, waves((12, 16)), **dataclasses.asdict(first.settings))
    assert np.array_equal(first.values, again.values)


@each_method
def test_stopping_early_is_not_silent(method):
    with pytest.warns(wavefill.ConvergenceWarning):
        field = wavefill.estimate(
            waves((12, 16)), method=method, dx=10, dt=5, speed_unit="m/s", max_rounds=2
        )
    assert (field.attrs["converged"], field.attrs["rounds"]) == (0, 2)


@pytest.mark.parametrize("method", ["sth-snn", "sth-tucker"])
def test_it_refuses_what_would_not_fit_in_memory(method, monkeypatch):
    monkeypatch.setattr("wavefill.core.memory.fits", lambda size: size < 1000)
    with pytest.raises(wavefill.InputError, match="GB of memory"):
        solve(method, waves((12, 16)))


@pytest.mark.parametrize(("method", "bar"), [("mftv", 7.6), ("sth-snn", 8.3), ("sth-tucker", 9.2)])
def test_it_is_within_two_deviations_of_the_published_error(shared, method, bar):
    case = load_case("paper")
    found = solve(method, case.grid.values)
    assert found.converged
    assert np.abs(case.errors(found.values)).mean() <= bar
