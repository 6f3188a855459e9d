"""The method as users call it, and its agreement with the authors' program."""

import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest

import wavefill
from benchmarks import plain
from tests.methods.hankel.fields import rough, sample
from wavefill import methods
from wavefill.core import units
from wavefill.core.errors import ConvergenceWarning, DataWarning, InputError
from wavefill.grid import LaneGrid
from wavefill.methods import Context
from wavefill.methods.hankel import sth_lrtc


def solve(feet, context=None, **given):
    grid = LaneGrid.of(feet * units.FOOT, 3.0, 5.0)
    return sth_lrtc.solve(grid, methods.configure("sth-lrtc", given), context or Context())


def estimate(matrix, unit="ft/s", **given):
    return wavefill.estimate(matrix, method="sth-lrtc", dx="10ft", dt=5, speed_unit=unit, **given)


def reference(shared, name):
    return (np.load(shared / "reference" / f"{name}-{end}.npy") for end in ("observed", "expected"))


@pytest.mark.parametrize(("name", "window"), [("small", "20x15"), ("paper", None)])
def test_exact_matches_the_authors_program(shared, name, window):
    observed, expected = reference(shared, name)
    result = solve(observed, window=window, exact=True)
    assert np.abs(result.values / units.FOOT - expected).max() < 1e-6


def test_the_oracle_matches_the_authors_program(shared):
    observed, expected = reference(shared, "small")
    assert np.abs(plain.complete(observed, (20, 15))[0] - expected).max() < 1e-6


def test_the_default_path_is_close_to_the_authors_program(shared):
    observed, expected = reference(shared, "paper")
    with warnings.catch_warnings(action="error", category=DataWarning):
        field = estimate(observed).speed.values
    with np.load(shared / "cases" / "paper.npz") as case:
        errors = np.abs(field - case["truth"])[np.isnan(observed)]
    assert np.nanmean(errors) == pytest.approx(4.546, abs=0.01)
    assert np.abs(field - expected).mean() < 0.05


def test_the_default_path_is_close_on_the_small_reference(shared):
    observed, expected = reference(shared, "small")
    assert np.abs(solve(observed, window="20x15").values / units.FOOT - expected).mean() < 0.05


@pytest.mark.parametrize("unit", ["m/s", "km/h", "mph"])
@pytest.mark.parametrize("exact", [True, False])
def test_the_unit_does_not_change_the_answer(unit, exact):
    feet, ratio = sample(rough((40, 60)), 0.3), units.FOOT / units.factor(unit, "speed")
    expected = estimate(feet, window=(14, 12), exact=exact).speed.values
    actual = estimate(feet * ratio, unit, window=(14, 12), exact=exact).speed.values
    np.testing.assert_allclose(actual / ratio, expected, atol=1e-6)


def test_every_setting_reaches_the_loop():
    observed = sample(rough((24, 30)), 0.4)
    given = {"window": (7, 6), "rank": 2, "rho": 1e-4, "beta": 1.15, "tolerance": 4e-3}
    expected, residuals = plain.complete(observed, **given)
    result = solve(observed, exact=True, **given)
    np.testing.assert_allclose(result.values / units.FOOT, expected, atol=1e-8)
    np.testing.assert_allclose(result.residuals, residuals, rtol=1e-6)
    assert result.converged and result.rounds == len(residuals)


def test_observations_are_kept_and_zero_is_one():
    observed = sample(rough((24, 30)), 0.4)
    observed[10:13, 10:13] = 0
    seen, result = ~np.isnan(observed), solve(observed)
    np.testing.assert_array_equal(result.values[seen], observed[seen] * units.FOOT)
    assert np.isfinite(result.values).all()


@pytest.mark.parametrize(
    ("shape", "window", "rank"),
    [((130, 480), (40, 30), 6), ((21, 100), (11, 30), 1), ((1, 9), (1, 5), 1), ((1, 1), (1, 1), 1)],
)
def test_the_defaults_shrink_to_fit(shape, window, rank):
    settings = solve(np.full(shape, 30.0), max_rounds=1).settings
    assert (settings.window, settings.rank) == (window, rank)


def test_the_default_rank_leaves_a_small_window_something_to_shrink():
    truth = np.full((200, 12), 50.0)
    result = solve(sample(truth, 0.9), window="2x2", max_rounds=1)
    assert result.settings.rank == 2


def test_the_filled_settings_repeat_the_answer():
    grid = LaneGrid.of(sample(rough((30, 40)), 0.3) * units.FOOT, 3.0, 5.0)
    first = sth_lrtc.solve(grid, sth_lrtc.Settings(), Context())
    np.testing.assert_array_equal(
        sth_lrtc.solve(grid, first.settings, Context()).values, first.values
    )


@pytest.mark.parametrize(("quantity", "size"), [("flow", 0.01), ("density", 0.001)])
def test_other_quantities_are_completed_as_well_as_speed(quantity, size):
    truth = rough((30, 50))
    observed = sample(truth, 0.3)
    grid = LaneGrid(observed * size, np.isfinite(observed).astype(int), 3.0, 5.0, quantity=quantity)
    values = sth_lrtc.solve(grid, sth_lrtc.Settings(window=(10, 10)), Context()).values / size
    as_speed = solve(observed, window=(10, 10)).values / units.FOOT
    assert np.abs(values - truth).mean() == pytest.approx(np.abs(as_speed - truth).mean(), rel=0.05)


def test_the_round_limit_gives_a_warning():
    with pytest.warns(ConvergenceWarning, match="2 rounds"):
        estimate(sample(rough((24, 30)), 0.4), max_rounds=2)


def test_a_gap_wider_than_the_window_gives_a_warning():
    observed = rough((24, 40))
    observed[:, 10:17] = np.nan
    assert solve(observed, window="6x8").cautions == ()
    with pytest.warns(DataWarning, match="gaps wider than the 6x5 window"):
        estimate(observed, window="6x5")


def test_an_estimate_far_outside_the_observed_range_gives_a_warning():
    observed = sample(rough((24, 60)), 0.2)
    assert solve(observed, window="12x16", rank=3).cautions == ()
    # Every window holds data, but next to none of it is in the first columns.
    observed[:, 1:11] = observed[4:, 0] = np.nan
    with pytest.warns(DataWarning, match="far outside the observed range"):
        estimate(observed, window="12x16", rank=3)


@pytest.mark.parametrize(("lattice", "flag"), [(np.s_[1::3], "--dx 3"), (np.s_[:, ::2], "--dt 2")])
def test_evenly_spaced_observations_give_a_caution(lattice, flag):
    observed = np.full((24, 30), np.nan)
    observed[lattice] = rough((24, 30))[lattice]
    (caution,) = solve(observed, window="8x8").cautions
    assert f"{flag} times larger" in caution


@pytest.mark.parametrize("given", [{"window": "12x14"}, {"window": "4x4", "rank": 16}])
def test_settings_that_can_fill_nothing_give_a_caution(given):
    (caution,) = solve(sample(rough((12, 14)), 0.8), **given).cautions
    assert "stay at 0" in caution


@pytest.mark.parametrize(
    ("observed", "given", "message"),
    [
        (np.ones((10, 20)), {"window": "11x5"}, "11x5 is larger than the grid of 10x20"),
        (np.ones((10, 20)), {"window": "5x21"}, "larger than the grid"),
        (np.ones((1200, 1200)), {"window": "600x600"}, "GB of memory"),
        (np.full((10, 20), np.nan), {}, "no observations"),
        (np.ones((10, 20)), {"rho": 0}, "rho"),
        (np.ones((10, 20)), {"beta": 0.9}, "beta"),
        (np.ones((10, 20)), {"rank": -1}, "rank"),
    ],
)
def test_mistakes_are_refused_before_the_first_round(observed, given, message):
    with pytest.raises(InputError, match=message):
        solve(observed, Context(lambda *_: pytest.fail("a round was run")), **given)


@pytest.mark.parametrize("beta", [1.0, 1.1])
def test_progress_counts_rounds_towards_a_total(beta):
    told = []
    result = solve(sample(rough((24, 30)), 0.4), Context(lambda _, *r: told.append(r)), beta=beta)
    assert [done for done, _ in told] == list(range(1, result.rounds + 1))
    assert all(done < total <= 200 for done, total in told[:-1])
    assert told[-1] == (result.rounds, result.rounds)


def test_the_baseline_runs_as_a_command(tmp_path):
    observed = rough((40, 30))  # Nothing to fill, so one round.
    np.save(tmp_path / "in.npy", observed)
    command = [sys.executable, "-m", "benchmarks.plain", tmp_path / "in.npy", tmp_path / "out.npy"]
    subprocess.run(command, check=True, cwd=Path(__file__).parents[3])
    np.testing.assert_array_equal(np.load(tmp_path / "out.npy"), observed)


def test_the_window_auto_mends_a_case_on_which_the_default_warns(shared):
    with np.load(shared / "cases" / "synthetic.npz") as case:
        observed, truth = case["observed"], case["truth"]
    grid = LaneGrid.of(observed, 15, 10)
    default, auto, asm = (
        methods.load(name).solve(grid, methods.configure(name, given), Context())
        for name, given in (("sth-lrtc", {}), ("sth-lrtc", {"window": "auto"}), ("asm", {}))
    )
    assert "--window auto" in " ".join(default.cautions) and not auto.cautions
    errors = [np.nanmean(np.abs(one.values - truth)[~grid.seen]) for one in (auto, asm, default)]
    assert errors == sorted(errors)
    assert (sth_lrtc.solve(grid, auto.settings, Context()).values == auto.values).all()


@pytest.mark.parametrize("shape", [(1, 1), (1, 30), (30, 1), (5, 7)])
def test_the_window_auto_fits_any_grid_and_keeps_a_given_rank(shape):
    observed = np.where(np.arange(shape[0] * shape[1]).reshape(shape) % 3, np.nan, 40.0)
    result = solve(observed, window="auto", rank=1)
    assert result.settings.rank == 1
    np.testing.assert_allclose(result.values, 40 * units.FOOT, rtol=0.01)
