import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from wavefill import InputError
from wavefill.estimation.tiling import TILE_CELLS, Tiling, overlap_of, split
from wavefill.grid import Grid, LaneGrid


def blank(rows, columns, dx=50.0, dt=10.0):
    return LaneGrid(np.broadcast_to(np.nan, (rows, columns)), np.zeros((1, 1), int), dx, dt)


@given(st.integers(1, 3000), st.integers(8, 400), st.integers(1, 300))
def test_spans_are_equal_and_their_shares_add_up_to_one(length, size, overlap):
    spans, total = split(length, size, overlap), np.zeros(length)
    for span in spans:
        total[span.cells] += span.weight
    assert np.allclose(total, 1)
    assert len({len(span.weight) for span in spans}) == 1
    assert len(spans[0].weight) <= size + overlap
    assert all((span.weight > 0).all() for span in spans)


def test_a_share_fades_to_nothing_at_inner_ends_only():
    first, middle, last = split(300, 90, 30)
    assert first.weight[0] == last.weight[-1] == 1
    assert max(first.weight[-1], middle.weight[0], middle.weight[-1], last.weight[0]) < 0.001
    assert middle.weight[:7].max() < 0.02
    assert np.abs(np.diff(middle.weight)).max() < np.pi / 30


@pytest.mark.parametrize("shape", [(130, 480), (1300, 480), (130, 4800)])
def test_published_methods_stay_whole_at_ten_times_the_papers_size(shape):
    assert Tiling().cut(Grid((blank(*shape, 3.048, 5),)), tuned=False) is None


@pytest.mark.parametrize("shape", [(1000, 8640), (20, 86400), (20000, 60), (1, 2_000_000)])
def test_a_large_grid_is_cut_with_little_waste(shape):
    layout = Tiling().cut(Grid((blank(*shape),)), tuned=True)
    cells = len(layout.rows[0].weight) * len(layout.columns[0].weight)
    assert cells <= 1.01 * TILE_CELLS
    assert len(layout) * cells < 1.15 * shape[0] * shape[1]


def test_the_overlap_reaches_the_next_detectors():
    values = np.full((400, 100), np.nan)
    assert overlap_of(LaneGrid.of(values, 50, 10)) == (16, 60)
    values[::40] = 20
    assert overlap_of(LaneGrid.of(values, 50, 300)) == (80, 12)


def test_tiles_can_be_forced_or_forbidden():
    assert len(Tiling.of("60x60").cut(Grid((blank(100, 130),)), tuned=True)) == 4
    assert Tiling.of((100, 100)).cut(Grid((blank(100, 100),)), tuned=True) is None
    assert Tiling.of("off").cut(Grid((blank(1000, 8640),)), tuned=True) is None


@pytest.mark.parametrize("tile", ["100", "4x4", "axb", 7, True, (1, 2, 3)])
def test_a_bad_tile_is_explained(tile):
    with pytest.raises(InputError, match="like 200x600"):
        Tiling.of(tile)


@pytest.mark.parametrize("workers", [0, -1, 1.5, "many"])
def test_a_bad_number_of_workers_is_explained(workers):
    with pytest.raises(InputError, match="workers"):
        Tiling.of(workers=workers)
