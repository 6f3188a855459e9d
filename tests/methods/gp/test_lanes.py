"""Lanes solved together, segments, and tuning on large grids."""

import json
from dataclasses import asdict, replace

import numpy as np
import pandas as pd
import pytest

from tests.grid.test_cells import segments
from tests.methods.gp import roads
from wavefill import methods
from wavefill.core.records import Records
from wavefill.grid import Grid, LaneGrid, to_grid
from wavefill.methods import Context
from wavefill.methods.gp import method as gp
from wavefill.methods.gp.kriging import merging
from wavefill.methods.gp.sample import Sample
from wavefill.methods.gp.tuning.prior import beliefs, tied, values_of
from wavefill.methods.gp.tuning.trial import Block, Tried

COLUMNS = 110


def faster(position, time):
    return roads.waves(position, time) + 3


def unrelated(position, time):
    return roads.waves(position, 1.37 * time + 500, -5 / 1.37)


def road(*lanes, across=None):
    """Each lane is its speeds and its vehicles. `across` is the same for records of no lane."""
    tables = [
        roads.drive(speeds, vehicles, seed=lane + 1)
        .eval(f"vehicle = vehicle + {100 * lane + 100}")
        .assign(lane=lane)
        for lane, (speeds, vehicles) in [*enumerate(lanes), (-1, across or (None, 0))]
        if vehicles
    ]
    table = pd.concat(tables)
    names = tuple(map(str, range(len(lanes))))
    records = replace(roads.records(table), lane=table.lane.to_numpy(), lanes=names)
    return to_grid(records, roads.DX, roads.DT).crop(slice(None), slice(0, COLUMNS))


def solve(grid, method="gp", **settings):
    return methods.load(method).solve_lanes(grid, methods.configure(method, settings), Context())


def error(estimate, speeds):
    return np.abs(estimate.values - roads.truth(speeds)[:, :COLUMNS]).mean()


def alone(grid, lane):
    return solve(Grid(grid.lanes[lane : lane + 1]))[0]


@pytest.fixture(scope="module")
def pair():
    grid = road((roads.waves, 16), (faster, 4))
    return grid, solve(grid)


def test_a_thin_lane_borrows_its_neighbours_waves_and_keeps_its_own_mean(pair):
    grid, (full, thin) = pair
    assert error(thin, faster) < 0.6 * error(alone(grid, 1), faster)
    assert (thin.values - full.values).mean() == pytest.approx(3, abs=0.7)
    assert thin.std.mean() > full.std.mean()


def test_the_recorded_model_repeats_every_lane(pair):
    grid, lanes = pair
    recorded = json.loads(json.dumps(asdict(lanes[0].settings)))
    for first, again in zip(lanes, solve(grid, **recorded), strict=True):
        np.testing.assert_allclose(again.values, first.values, atol=1e-3)


def test_a_model_of_one_lane_solves_lanes_apart_and_the_reverse(pair):
    grid, lanes = pair
    first = alone(grid, 0)
    model = asdict(first.settings.model)
    del model["process"]["offsets"], model["process"]["gains"]  # As they were first stored.
    assert np.abs(solve(grid, model=model)[0].values - first.values).mean() < 0.05
    (single,) = solve(Grid(grid.lanes[:1]), model=lanes[0].settings.model)
    assert error(single, roads.waves) < 1.3 * error(first, roads.waves)


def test_an_empty_lane_follows_its_neighbour_and_says_that_it_is_unsure():
    full, empty = solve(road((roads.waves, 14), (None, 0)), "auto")
    assert np.corrcoef(full.values.ravel(), empty.values.ravel())[0, 1] > 0.9
    assert empty.std.mean() > 2 * full.std.mean()
    assert "borrowed" in " ".join(empty.cautions)
    assert not full.cautions


def test_lanes_behind_a_barrier_are_not_tied():
    grid = road((roads.waves, 16), (unrelated, 16))
    lanes = solve(grid)
    assert error(lanes[1], unrelated) < 1.01 * error(alone(grid, 1), unrelated)
    recorded = json.loads(json.dumps(asdict(lanes[1].settings)))
    for first, again in zip(lanes, solve(grid, **recorded), strict=True):
        np.testing.assert_allclose(again.values, first.values, atol=1e-3)


def test_records_of_no_lane_inform_all_lanes():
    lanes = (roads.waves, 4), (faster, 4)
    without = solve(road(*lanes))
    helped = solve(road(*lanes, across=(lambda x, t: roads.waves(x, t) + 1.5, 16)))
    for before, after, (speeds, _) in zip(without, helped, lanes, strict=True):
        assert error(after, speeds) < 0.6 * error(before, speeds)


def test_the_slopes_of_the_ties_match_finite_differences():
    grid = road((roads.waves, 20), (faster, 20), (faster, 20), across=(faster, 10))
    sample = Sample(grid.crop(slice(0, 14), slice(20, 50)))
    parameters = values_of(beliefs(sample.cells, sample.points) | tied(3))
    process = gp.tune([sample.grid], gp.Settings(), Context()).settings.model.process
    process, names = replace(process, parameters=parameters), list(tied(3))
    block = Block(sample.cells, sample.points, process)
    for name, slope in zip(names, Tried(block, process).jacobian(names).T, strict=True):
        up, down = (
            Tried(block, replace(process, parameters=parameters | {name: end})).errors
            for end in parameters[name] * np.exp([0.05, -0.05])
        )
        expected = (up - down) / 0.1
        assert np.linalg.norm(slope - expected) < 0.1 * np.linalg.norm(expected), name


EDGES = (0, 200, 500, 640, 800)


def paces(field):
    """The speed that each segment reports for each 40 s."""
    rows = np.array(EDGES) // 20
    pace = np.add.reduceat(1 / field, rows[:-1]) / np.diff(rows)[:, None]
    return 1 / pace.reshape(len(pace), -1, 8).mean(axis=2)


def test_segments_are_unblurred_and_average_back_to_their_readings():
    truth = roads.truth(lambda x, t: roads.waves(x / 1.5, t / 1.5) + 2)
    grid = to_grid(segments(paces(truth), EDGES, 40.0), roads.DX, roads.DT)
    (estimate,) = solve(grid, "auto")
    assert np.std(estimate.values - truth) < 0.6 * np.std(grid.lanes[0].values - truth)
    assert np.abs(paces(estimate.values) - paces(truth)).mean() < 0.4
    assert estimate.validation["held_out"] == "4 segments"
    assert estimate.settings.weight == 0


def test_segments_and_probes_together_beat_each_alone():
    feed = segments(paces(roads.truth()), EDGES, 40.0)
    probes = roads.records(roads.drive(vehicles=7))
    probes = replace(
        probes, source=probes.source + 4, period=0 * probes.time, length=0 * probes.time
    )
    both = Records(**{k: np.r_[held, probes.columns[k]] for k, held in feed.columns.items()})
    grids = (
        to_grid(one, roads.DX, roads.DT).crop(slice(None), slice(0, COLUMNS))
        for one in (both, feed, probes)
    )
    together, *apart = (error(solve(grid)[0], roads.waves) for grid in grids)
    assert together < 0.9 * min(apart)


def test_tuning_finds_a_lone_queue_in_a_long_calm_grid():
    time = np.arange(12_000) * roads.DT
    position = np.arange(roads.SHAPE[0])[:, None] * roads.DX
    values = 28 + np.random.default_rng(0).normal(0, 0.2, (len(position), len(time)))
    values[:, 9_000:9_600] = roads.waves(position, time[9_000:9_600], -3.5)
    values[np.arange(len(position)) % 13 > 0] = np.nan
    tuning = gp.tune([Grid((LaneGrid.of(values, roads.DX, roads.DT),))], gp.Settings(), Context())
    assert tuning.settings.wave_speed == pytest.approx(-3.5, rel=0.12)
    assert "congested_mae" in tuning.validation


def test_the_trips_of_a_large_road_are_merged_at_little_cost(pair, monkeypatch):
    grid, lanes = pair
    monkeypatch.setattr(merging, "MANY_VISITS", 0)
    merged = solve(grid)
    resolution = merged[0].settings.model.resolution
    assert len(Sample(grid, resolution).points) < 0.5 * len(Sample(grid).points)
    assert error(merged[1], faster) < 1.25 * error(lanes[1], faster)
    assert alone(grid, 0).settings.model.resolution == 0
