"""The closed forms and shortcuts of the Gaussian process, against plain linear algebra."""

from dataclasses import replace

import numpy as np
import pytest

from tests.methods.gp import roads
from wavefill.grid import LaneGrid
from wavefill.methods.gp.kriging.blocks import partition
from wavefill.methods.gp.kriging.covariance import family_covariances
from wavefill.methods.gp.kriging.merging import grain_of, points_of
from wavefill.methods.gp.kriging.model import Process
from wavefill.methods.gp.kriging.noise import Noise
from wavefill.methods.gp.kriging.predict import krige
from wavefill.methods.gp.kriging.table import Table
from wavefill.methods.gp.kriging.tracks import station_rows
from wavefill.methods.gp.tuning.cycles import likely_cycle
from wavefill.methods.gp.tuning.prior import beliefs, signal, values_of
from wavefill.methods.gp.tuning.trial import Block, Tried

STATIONARY = {"wave.growth": 0.0, "platoon.growth": 0.0}


def process_of(grid, points, **changes):
    parameters = values_of(beliefs(grid, points) | signal(77.0)) | changes
    return Process(points.value.mean(), points.value.std(), parameters)


def covariance(grid, process, first, second):
    lags = [np.subtract.outer(a, b) for a, b in zip(first, second, strict=True)]
    return family_covariances(process.parameters, lags[0] * grid.dx, lags[1] * grid.dt).sum(0)


def noisy_covariance(grid, process, points):
    """For points in order of group."""
    cells = points.row, points.column
    noise = Noise(points, process, grid.dt)
    matrix = covariance(grid, process, cells, cells).astype(float)
    matrix[noise.first, noise.second] += noise.values(process.parameters)
    return matrix


@pytest.fixture(scope="module", params=[roads.grid_of, roads.matrix_of])
def corner(request):
    grid = request.param(roads.drive(vehicles=60)).crop(slice(0, 18), slice(20, 55))
    return grid, points_of(grid)


def test_held_out_predictions_equal_solving_again_without_the_group(corner):
    grid, points = corner
    process = process_of(grid, points, **STATIONARY)
    tried = Tried(Block(grid, points, process), process)
    noise = tried.block.noise
    cells = noise.points.row, noise.points.column
    clean, noisy = (
        covariance(grid, process, cells, cells),
        noisy_covariance(grid, process, noise.points),
    )
    variances = tried.system.influence(tried.held)[1]
    assert len(noise.groups) > 5
    for own, hidden in zip(noise.groups, noise.hidden, strict=True):
        assert hidden[own].all()
        weights = np.linalg.solve(noisy[~hidden][:, ~hidden], clean[~hidden, own])
        expected = process.standard(noise.points.value[~hidden]) @ weights
        np.testing.assert_allclose(tried.held.mean[own], expected, atol=2e-3)
        left = clean[0, 0] - (weights * clean[~hidden, own]).sum(axis=0)
        np.testing.assert_allclose(variances[own], left, atol=2e-3)


def test_without_ids_the_neighbours_of_a_track_are_hidden_with_it(corner):
    grid, points = corner
    noise = Block(grid, points, process_of(grid, points)).noise
    assert (noise.hidden.sum() > len(points)) == (grid.visits is None)


def test_the_jacobian_matches_finite_differences(corner):
    grid, points = corner
    process, prior = process_of(grid, points), beliefs(grid, points) | signal(77.0)
    names = [name for name in prior if prior[name].doubt and name != "station.variance"]
    block = Block(grid, points, process)
    for name, slope in zip(names, Tried(block, process).jacobian(names).T, strict=True):
        step, value = 0.1 * prior[name].doubt, process.parameters[name]
        ends = [value + s if prior[name].linear else value * np.exp(s) for s in (step, -step)]
        up, down = (
            Tried(block, replace(process, parameters=process.parameters | {name: end})).errors
            for end in ends
        )
        expected = (up - down) / (2 * step)
        assert np.linalg.norm(slope - expected) < 0.1 * np.linalg.norm(expected), name


def test_the_table_holds_the_covariance_of_any_two_points(corner):
    grid, points = corner
    process, cells = process_of(grid, points), (points.row, points.column)
    found = Table(grid, process.parameters).among(points).sum(axis=0)
    np.testing.assert_allclose(found, covariance(grid, process, cells, cells), atol=1e-5)


def test_blended_boxes_come_close_to_one_exact_solve():
    grid = roads.grid_of(roads.drive(vehicles=25))
    points = points_of(grid)
    process = process_of(grid, points, **STATIONARY, **{"cycle.variance": 0.0})
    posterior = krige(grid, points, process)
    points = points.take(np.argsort(points.group, kind="stable"))
    everywhere = np.indices(grid.shape).reshape(2, -1)
    cross = covariance(grid, process, (points.row, points.column), everywhere)
    weights = np.linalg.solve(noisy_covariance(grid, process, points), cross)
    mean = process.mean + (points.value - process.mean) @ weights
    prior = covariance(grid, process, ([0], [0]), ([0], [0])).item()
    assert len(points) > 1000
    assert np.abs(posterior.mean.ravel() - mean).mean() < 0.01 * process.spread
    ratio = posterior.variance.ravel() / (prior - (weights * cross).sum(axis=0))
    assert 0.98 < np.median(ratio) < 1.15


@pytest.mark.parametrize("most", [1, 40, 10_000])
def test_boxes_hold_every_cell_and_every_point_once(corner, most):
    grid, points = corner
    cells, held = np.zeros(grid.shape, int), []
    for box, inside in partition(points, grid.shape, most, 2.0):
        cells[box.cells] += 1
        held += inside.tolist()
        assert ((points.row[inside] >= box.top) & (points.row[inside] < box.bottom)).all()
    assert (cells == 1).all()
    assert sorted(held) == list(range(len(points)))


def test_tracks_in_a_sparse_matrix_are_its_vehicles():
    table = roads.drive(vehicles=12)
    assert len(set(points_of(roads.matrix_of(table)).group)) == table.vehicle.nunique()


def test_stations_are_told_from_probes():
    seen = roads.grid_of(roads.drive()).seen
    assert not station_rows(seen).any()
    seen[[0, 17]] = True
    assert np.flatnonzero(station_rows(seen)).tolist() == [0, 17]


def test_the_grain_is_the_variance_that_merging_hides():
    values = 20 + np.random.default_rng(0).normal(0, 2, (80, 200))
    assert grain_of(LaneGrid.of(values, 3, 5)) == pytest.approx(4 * 3 / 4, rel=0.05)
    assert grain_of(LaneGrid.of(values, 50, 5)) == 0


def test_a_signals_cycle_is_found_only_where_traffic_stops():
    def cycle(slowest):
        values = roads.truth(lambda x, t: np.where((t % 70 < 30) & (x < 400), slowest, 25.0))
        grid = LaneGrid.of(values, roads.DX, roads.DT)
        return likely_cycle(grid, points_of(grid))

    assert cycle(0.0) == pytest.approx(70, rel=0.02)
    assert cycle(20.0) is None
