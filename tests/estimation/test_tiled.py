import numpy as np
import pytest

import wavefill
from tests.waves import probes, wave_grid, waves
from wavefill import DataWarning, InputError, methods
from wavefill.estimation import tiled
from wavefill.estimation.tiling import Tiling
from wavefill.grid import Grid, LaneGrid
from wavefill.methods import Context


def solve(grid, method="asm", tile=None, workers=1, context=None, **settings):
    settings = methods.configure(method, settings)
    return tiled.solve(
        Grid((grid,)), method, settings, context or Context(), Tiling.of(tile, workers)
    )[0]


def test_tiles_of_the_default_method_are_as_accurate_and_as_sure_as_the_whole():
    options = {"dx": 50, "dt": 10, "speed_unit": "m/s", "workers": 1}
    table = probes(1500, 2000, headway=60)
    whole, cut = (wavefill.estimate(table, **options, tile=tile) for tile in ("off", "12x40"))
    truth = waves(whole.position, whole.time)
    assert cut.attrs["tiles"] == 6
    assert abs(cut.speed - truth).mean() < 1.02 * abs(whole.speed - truth).mean()
    assert abs(cut.speed_std / whole.speed_std - 1).mean() < 0.02
    assert "mae" in cut.attrs["validation"]


def test_tiles_with_little_or_no_data_get_a_wide_uncertainty():
    grid, _ = wave_grid(12, 600, share=0.1, dx=50, dt=10)
    grid.values[:, 120:480] = np.nan
    grid.values[5, 400] = 9.0
    result = solve(LaneGrid.of(grid.values, 50, 10), "auto", "12x60")
    assert np.isfinite(result.values).all()
    assert result.std[:, 250:300].min() > 2 * np.median(result.std[:, :120])


def test_tiles_leave_no_seams():
    grid, _ = wave_grid(120, 360)
    whole, cut = solve(grid), solve(grid, tile="30x60")
    assert (whole.tiles, cut.tiles) == (1, 12)
    for axis in (0, 1):
        largest_added_step = np.abs(np.diff(cut.values - whole.values, axis=axis)).max()
        assert largest_added_step < 0.1 * np.abs(np.diff(whole.values, axis=axis)).mean()


def test_any_number_of_workers_gives_the_same_bits():
    grid, _ = wave_grid(60, 260)
    one, two = (solve(grid, tile="40x60", workers=workers) for workers in (1, 2))
    assert two.tiles == 3
    assert np.array_equal(one.values, two.values)


def test_progress_counts_the_tiles():
    told = []
    result = solve(wave_grid(60, 260)[0], tile="60x100", context=Context(lambda *a: told.append(a)))
    assert told == [("Solving tiles", done, result.tiles) for done in range(result.tiles + 1)]


def test_empty_tiles_of_a_method_with_no_prior_hold_the_mean():
    grid, _ = wave_grid(20, 600)
    grid.values[:, 100:500] = np.nan
    with pytest.warns(DataWarning, match=r"\d of \d+ tiles have no observations"):
        field = wavefill.estimate(grid.values, method="asm", dx=25, dt=5, tile="20x60", workers=1)
    assert np.allclose(field.speed[:, 300], np.nanmean(grid.values))
    assert np.isfinite(field.speed).all()


def test_a_setting_that_does_not_fit_a_tile_names_the_tile():
    with pytest.raises(InputError, match=r"window 30x200 .* tiles of 40x\d+ cells"):
        solve(wave_grid(40, 400)[0], "sth-lrtc", "20x50", window="30x200")


def test_one_tile_that_does_not_converge_is_reported():
    result = solve(wave_grid(12, 200)[0], "sth-lrtc", "12x40", window="4x4", max_rounds=2)
    assert not result.converged
    assert (result.rounds, result.tiles) == (2, 2)


def test_records_are_tiled_from_python_and_the_field_says_so():
    options = {"method": "asm", "dx": 25, "dt": 5, "speed_unit": "m/s"}
    whole = wavefill.estimate(probes(900), **options)
    cut = wavefill.estimate(probes(900), **options, tile="40x30", workers=1)
    assert cut.attrs["tiles"] > whole.attrs["tiles"] == 1
    assert cut.observed.equals(whole.observed)
    assert abs(cut.speed - whole.speed).mean() < 0.01
