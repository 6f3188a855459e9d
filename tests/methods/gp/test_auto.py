"""What the default method promises, on small roads whose field is known."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from scipy.ndimage import distance_transform_edt

import wavefill
from benchmarks.accuracy import solve
from tests.methods.gp import roads
from wavefill.grid import LaneGrid

CELLS = {"dx": roads.DX, "dt": roads.DT}


@pytest.fixture(scope="module")
def table():
    return roads.drive()


@pytest.fixture(scope="module")
def field(table):
    return wavefill.estimate(table, **CELLS)


def test_it_is_the_default_and_beats_smoothing_by_far(table, field):
    missed = np.abs(field.speed - roads.truth()).where(field.observed.isnull()).mean()
    assert field.attrs["method"] == "auto"
    assert missed < 0.5 * roads.error(roads.grid_of(table), method="asm")


def test_the_same_input_gives_the_same_output(table, field):
    assert wavefill.estimate(table, **CELLS).identical(field)


def test_the_unit_does_not_change_the_answer(table, field):
    other = table.assign(speed=table.speed * 3.6)
    again = wavefill.estimate(other, speed_unit="km/h", **CELLS)
    np.testing.assert_allclose(again.speed / 3.6, field.speed, atol=0.02)


def test_the_recorded_settings_repeat_the_field_without_tuning(table, field):
    recorded = json.loads(field.attrs["settings"])
    assert None not in recorded.values()
    again = wavefill.estimate(table, **CELLS, **recorded)
    assert json.loads(again.attrs["settings"]) == recorded
    assert json.loads(again.attrs["validation"]) == {}
    np.testing.assert_allclose(again.speed, field.speed, atol=1e-3)
    np.testing.assert_allclose(again.speed_std, field.speed_std, atol=1e-3)


@pytest.mark.parametrize(
    ("name", "value"),
    [("wave_speed", -8.0), ("noise", 3.0), ("window", [6, 5]), ("rank", 1), ("weight", 0.9)],
)
def test_each_choice_can_be_overridden(table, name, value):
    grid = roads.grid_of(table).crop(slice(None), slice(0, 60))
    usual, other = solve(grid, weight=1), solve(grid, **{"weight": 1, name: value})
    np.testing.assert_allclose(getattr(other.settings, name), value)
    assert np.abs(other.values - usual.values).max() > 0.02


def test_without_completion_it_is_gp(table):
    grid = roads.grid_of(table)
    np.testing.assert_allclose(solve(grid, weight=0).values, solve(grid, "gp").values, atol=1e-4)


@pytest.mark.parametrize("wave_speed", [-3.0, -7.5])
def test_the_wave_speed_is_learned(wave_speed):
    table = roads.drive(lambda x, t: roads.waves(x, t, wave_speed), vehicles=30)
    found = solve(roads.grid_of(table), "gp").settings.wave_speed
    assert found == pytest.approx(wave_speed, rel=0.12)


@pytest.mark.parametrize("make", [roads.grid_of, roads.matrix_of])
def test_drivers_own_speeds_are_not_taken_for_the_field(make):
    grid = make(roads.drive(vehicles=70, habit=2.0))
    estimate = solve(grid, "gp")
    raw, smoothed = (
        np.abs(x - roads.truth())[grid.seen].mean() for x in (grid.values, estimate.values)
    )
    assert smoothed < 0.7 * raw
    assert estimate.settings.noise > 0.8


def test_uncertainty_grows_away_from_the_data(table):
    grid = roads.grid_of(table[~table.time.between(300, 500)])
    std, distance = solve(grid).std, distance_transform_edt(~grid.seen)
    means = [std[(distance >= a) & (distance < b)].mean() for a, b in ((0, 1), (2, 5), (12, 99))]
    assert means[0] < means[1] < means[2] / 2


def test_the_validation_names_what_was_held_out_and_is_near_the_true_error(table, field):
    validation = json.loads(field.attrs["validation"])
    assert validation["held_out"] == f"{table.vehicle.nunique()} vehicles"
    missed = float(np.abs(field.speed - roads.truth()).mean())
    assert 0.8 * missed < validation["mae"] < 4 * missed


def test_a_matrix_against_travel_is_noticed_and_solved_that_way(table):
    grid = roads.matrix_of(table)
    forward, backward = solve(grid), solve(LaneGrid.of(grid.values[::-1], grid.dx, grid.dt))
    assert not forward.cautions
    assert "against the direction of travel" in backward.cautions[0]
    np.testing.assert_allclose(backward.values[::-1], forward.values, atol=1e-4)


def stations(rows=(4, 20, 36)):
    values = np.full(roads.SHAPE, np.nan)
    values[list(rows)] = roads.truth()[list(rows)]
    return LaneGrid.of(values, roads.DX, roads.DT)


def test_detectors_alone_in_either_direction():
    grid = stations()
    assert solve(grid).validation["held_out"] == "3 stations"
    assert roads.error(grid) < 0.5 * roads.error(grid, method="asm")
    assert solve(LaneGrid.of(grid.values[::-1], grid.dx, grid.dt)).settings.against_travel


def test_detectors_and_probes_together_beat_the_probes(tmp_path):
    probes = roads.drive(vehicles=12).query("not 4 <= vehicle <= 7")
    time, position = (x.ravel() for x in np.meshgrid(np.arange(0, 800, 20), [110, 410, 710]))
    speed = np.mean([roads.waves(position, time + k + 0.5) for k in range(20)], axis=0)
    loops = pd.DataFrame({"station": position, "time": time, "position": position, "speed": speed})
    probes.to_csv(tmp_path / "probes.csv", index=False)
    loops.to_csv(tmp_path / "loops.csv", index=False)
    alone, both = (wavefill.estimate(x, speed_unit="m/s", **CELLS) for x in (probes, tmp_path))
    errors = [np.abs(f.speed - roads.waves(f.position, f.time)).mean() for f in (alone, both)]
    assert errors[1] < 0.7 * errors[0]
    assert json.loads(both.attrs["validation"])["held_out"].endswith("and 3 stations")


def test_a_standing_bottleneck_stays_sharp():
    def queue(x, t):
        return np.where((x > 240) & (x < 500), 6.0, 24.0) + 0 * t

    grid = roads.grid_of(roads.drive(queue, vehicles=30))
    assert roads.error(grid, queue) < 0.3 * roads.error(grid, queue, "asm")


def test_one_vehicle_gives_a_caution_and_wide_error_bars():
    time = np.arange(60.0)
    lone = pd.DataFrame({"vehicle": 1, "time": time, "position": 20 * time, "speed": 20.0})
    with pytest.warns(wavefill.DataWarning, match="fewer than 5 vehicles"):
        field = wavefill.estimate(lone)
    np.testing.assert_allclose(field.speed, 20, atol=1e-3)
    assert field.speed_std.max() > 3


@settings(max_examples=25)
@given(
    arrays(
        float,
        array_shapes(min_dims=2, max_dims=2, max_side=14),
        elements=st.floats(0, 45) | st.just(np.nan),
    ).filter(lambda values: not np.isnan(values).all()),
    st.sampled_from([0.5, 20, 3000]),
    st.sampled_from([0.1, 5, 900]),
)
def test_any_matrix_gives_finite_speeds_that_are_not_absurd(values, dx, dt):
    estimate = solve(LaneGrid.of(values, dx, dt))
    assert estimate.values.shape == estimate.std.shape == values.shape
    assert (estimate.values >= 0).all()
    assert (estimate.values <= 1.25 * np.nanmax(values) + 1e-6).all()
    assert (np.isfinite(estimate.std) & (estimate.std >= 0)).all()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"window": (41, 5)}, "larger than the grid"),
        ({"wave_speed": 0}, "waves move"),
        ({"noise": -1}, "zero or more"),
        ({"weight": 2}, "from 0 to 1"),
        ({"model": "{}"}, "earlier field"),
        (
            {"model": {"process": {"mean": 1, "spread": 1, "parameters": {}}, "calibration": {}}},
            "earlier field",
        ),
    ],
)
def test_bad_settings_name_the_remedy(table, options, words):
    with pytest.raises(wavefill.InputError, match=words):
        wavefill.estimate(table, **CELLS, **options)


def loops(speeds, period=300):
    time, position = np.meshgrid(np.arange(speeds.shape[1]) * period, np.arange(len(speeds)) * 500)
    columns = {"station": position, "time": time, "position (m)": position, "speed (m/s)": speeds}
    return pd.DataFrame({name: values.ravel() for name, values in columns.items()}).dropna()


@pytest.mark.parametrize("dt", [300, 60, 40])
def test_steady_detector_values_are_not_taken_for_long_periods(dt):
    speeds = np.full((10, 12), 28.0)
    speeds[7, 3:8] = speeds[6, 4:7] = 5
    field = wavefill.estimate(loops(speeds), dt=dt)
    assert np.abs(field.speed - field.observed).mean() < 1
    assert field.speed.sel(position=3500, time=1650, method="nearest") < 8


def test_an_outage_on_a_calm_road_is_not_filled_with_confidence():
    speeds = 28 + np.random.default_rng(0).normal(0, 0.3, (6, 60))
    speeds[:, 8:50] = np.nan
    with pytest.warns(wavefill.DataWarning, match="whole jam could be missed"):
        std = wavefill.estimate(loops(speeds, 60)).speed_std
    assert std[:, 29].min() > 6
    assert std[:, :8].max() < 1


def test_a_wave_speed_without_its_minus_sign_is_questioned(table):
    grid = roads.grid_of(table).crop(slice(None), slice(0, 40))
    assert "minus sign" in solve(grid, "gp", wave_speed="18km/h").cautions[0]
