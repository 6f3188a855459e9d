"""Records to cells."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.readers.traffic import loops, one, probes, speed_at
from wavefill import DataWarning, InputError
from wavefill.core.records import Records
from wavefill.grid import binning, to_lane_grid
from wavefill.grid.extent import check_extent


def assert_visits_add_up(grid):
    visits, count, total = grid.visits, np.zeros(grid.shape), np.zeros(grid.shape)
    np.add.at(count, (visits.row, visits.column), visits.count)
    np.add.at(total, (visits.row, visits.column), visits.count * visits.value)
    np.testing.assert_array_equal(count, grid.count)
    np.testing.assert_array_equal(count > 0, grid.seen)
    np.testing.assert_allclose(total[grid.seen] / count[grid.seen], grid.values[grid.seen])
    assert len(set(zip(visits.source, visits.row, visits.column, strict=True))) == len(visits)


def test_dense_traces_give_plain_means_on_trimmed_cells(monkeypatch):
    monkeypatch.setattr(binning, "_BLOCK", 50)
    table = probes().assign(time=lambda rows: rows.time + 1003, position=lambda r: r.position - 255)
    grid = to_lane_grid(one(table), 10, 5)
    means = table.groupby([table.position // 10 + 26, table.time // 5 - 200]).speed.mean()
    row, column = (means.index.get_level_values(level).astype(int) for level in (0, 1))
    np.testing.assert_allclose(grid.values[row, column], means)
    assert (grid.x0, grid.t0, grid.seen.sum(), grid.count.sum()) == (
        -260,
        1000,
        len(means),
        len(table),
    )
    assert grid.shape == (row.max() + 1, column.max() + 1)
    assert_visits_add_up(grid)


def test_a_vehicle_informs_the_cells_between_its_fixes():
    dense, sparse = (to_lane_grid(one(probes(1, every, 3000)), 50, 5) for every in (0.2, 30))
    dense = dense.crop(slice(0, sparse.shape[0]), slice(0, sparse.shape[1]))
    assert sparse.seen.any(axis=1).all()
    assert (sparse.seen & dense.seen).sum() > 0.75 * sparse.seen.sum()
    row = np.nonzero(sparse.seen)[0]
    assert np.abs(sparse.values[sparse.seen] - speed_at(50 * row + 25)).mean() < 1
    assert_visits_add_up(sparse)


@pytest.mark.parametrize(
    ("time", "position", "source"), [(400, 900, 0), (10, 900, 0), (30, 600, -1)]
)
def test_nothing_is_assumed_across_a_silence_a_leap_or_unknown_ids(time, position, source):
    arrays = np.array([[0, time], [0, position], [20, 20]], float)
    assert to_lane_grid(Records(*arrays, np.full(2, source)), 10, 5).seen.sum() == 2


@pytest.mark.parametrize(
    ("dt", "columns", "count"), [(10, 36, 1), (25, 14, 1), (60, 6, 1), (120, 3, 2)]
)
def test_a_detector_covers_its_period(dt, columns, count):
    grid = to_lane_grid(one(loops()), 100, dt)
    assert (grid.shape, grid.t0) == ((12, columns), 0)
    assert (grid.count[[0, 4, 7, 11]] == count).all()
    assert grid.visits.fixed.all()
    assert_visits_add_up(grid)


@given(st.integers(0, 1000), st.integers(1, 200))
def test_any_records_in_any_order(seed, size):
    rng = np.random.default_rng(seed)
    source = rng.integers(-1, 6, size)
    records = Records(*rng.uniform(0, [300, 900, 30], (size, 3)).T, source, 45.0 * (source == 5))
    grid, shuffled = (
        to_lane_grid(some, 30, 7) for some in (records, records.take(rng.permutation(size)))
    )
    assert_visits_add_up(grid)
    np.testing.assert_allclose(grid.values, shuffled.values)


def test_a_large_grid_passes_and_an_impossible_one_does_not():
    ramp = np.linspace(0, 1, 1000)
    day = Records(86400 * ramp, 50_000 * ramp, ramp)
    assert to_lane_grid(day, 100, 5).values.size > 8.6e6
    with pytest.raises(InputError, match=r"too large for the .* GB.*50.* km and 24.* h.*--dx"):
        check_extent(day, 0.01, 0.01)


def test_a_stray_that_leaves_the_grid_small_is_warned_of():
    table = pd.concat([probes(), probes()[:1].assign(time=9000.0)])
    with pytest.warns(DataWarning, match="One record has a stray time, 9000 s"):
        to_lane_grid(one(table), 50, 5)
