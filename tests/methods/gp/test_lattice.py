"""Detectors on one clock: the quick solve against the general one."""

from dataclasses import replace

import numpy as np
import pytest

from tests.methods.gp import roads
from wavefill.core.records import Records
from wavefill.grid import to_grid
from wavefill.methods import Context
from wavefill.methods.gp import method as gp
from wavefill.methods.gp.kriging import lattice
from wavefill.methods.gp.sample import Sample

PERIOD, GAP = 60.0, 300.0


def slow_waves(position, time):
    return roads.waves(position / 6, time / 6)


def loops(stations=12, steps=100, lanes=1, seed=0):
    lane, station, step = np.indices((lanes, stations, steps)).reshape(3, -1)
    time, position = (step + 0.5) * PERIOD, station * GAP + 50
    noise = np.random.default_rng(seed).normal(0, 0.4, len(time))
    speed, names = slow_waves(position, time) + lane + noise, tuple("123"[:lanes])
    return Records(
        time, position, speed, station, np.full(len(time), PERIOD), lane=lane, lanes=names
    )


def solve(records, settings, dt=PERIOD):
    return gp.solve_lanes(to_grid(records, 100, dt), settings, Context())


def lattice_of(records, settings, dt=PERIOD):
    sample = Sample(to_grid(records, 100, dt))
    return lattice.Lattice.of(sample.cells, sample.points, settings.model.process)


@pytest.fixture(scope="module")
def tuning():
    return gp.tune([to_grid(loops(lanes=2, steps=50), 100, PERIOD)], gp.Settings(), Context())


@pytest.mark.parametrize("dt", [PERIOD, 8.0])
def test_it_agrees_with_boxes_despite_missing_readings_and_an_outage(tuning, monkeypatch, dt):
    records = loops(lanes=2, steps=60)
    outage = (abs(records.source - 5) <= 1) & (abs(records.time - 1800) < 500)
    records = records.take((np.random.default_rng(1).random(len(records)) > 0.03) & ~outage)
    sound = lattice_of(records, tuning.settings, dt).krige()[2]
    assert 0.4 < sound.mean() < 0.95
    quick = solve(records, tuning.settings, dt)
    monkeypatch.setattr(lattice, "FEWEST", np.inf)
    for one, other in zip(quick, solve(records, tuning.settings, dt), strict=True):
        assert 0 < np.abs(one.values - other.values).mean() < 0.1 * other.std.mean()
        assert np.median(one.std / other.std) == pytest.approx(1, abs=0.07)


def test_stations_on_different_clocks_are_not_taken_for_one(tuning):
    records = loops(lanes=2, steps=50)
    assert lattice_of(records, tuning.settings, 10) is not None
    staggered = replace(records, time=records.time + records.source % 2 * PERIOD / 2)
    assert lattice_of(staggered, tuning.settings, 10) is None


def test_a_solve_with_a_given_model_reports_its_own_days_error(tuning):
    day = loops(lanes=2, steps=50, seed=1)
    usual = solve(day, tuning.settings)[0].validation
    assert usual["mae"] == pytest.approx(tuning.validation["mae"], rel=0.2)
    assert usual["held_out"] == "12 stations"
    assert usual["congested_rmse"] > usual["congested_mae"] > 0
    assert usual["congested_below"] < np.median(day.value)
    strange = replace(day, value=day.value + 2 * (day.source % 2))
    assert solve(strange, tuning.settings)[0].validation["mae"] > 2 * usual["mae"]


@pytest.mark.parametrize("steps", [20, 50], ids=["boxes", "lattice"])
def test_a_station_with_an_error_of_its_own_is_given_little_weight(tuning, steps):
    good = loops(lanes=2, steps=steps)
    bad = replace(good, value=good.value + 6 * (good.source == 6))
    known = replace(bad, noise=6.0 * (good.source == 6))
    right, misled, wary = (solve(one, tuning.settings)[0].values[18] for one in (good, bad, known))
    assert np.abs(wary - right).mean() < 0.3 * np.abs(misled - right).mean()
