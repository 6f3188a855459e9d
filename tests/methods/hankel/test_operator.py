"""The operator that never builds H, against the one that does."""

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from benchmarks import plain
from wavefill.methods.hankel.admm import smaller_side
from wavefill.methods.hankel.operator import Hankel
from wavefill.methods.hankel.shrinkage import eigenpairs, removal


@st.composite
def layouts(draw):
    """A shape and a window, whose sides are often 1 or the whole."""
    shape = draw(st.integers(1, 40)), draw(st.integers(1, 40))
    window = tuple(
        draw(st.sampled_from([1, whole]) | st.integers(1, min(whole, 14))) for whole in shape
    )
    return shape, window


def on_layouts(test):
    for layout in [
        ((1, 1), (1, 1)),
        ((7, 9), (1, 1)),
        ((7, 9), (7, 9)),
        ((7, 9), (7, 1)),
        ((7, 9), (1, 9)),
        ((7, 9), (6, 8)),
        ((67, 131), (11, 13)),
    ]:
        test = example(layout, 0)(test)
    return settings(max_examples=100)(given(layouts(), st.integers(0, 99))(test))


def symmetric(rng, size):
    matrix = rng.normal(size=(size, size))
    return matrix + matrix.T


def assert_close(actual, expected, relative=1e-12):
    assert actual.shape == expected.shape
    assert np.abs(actual - expected).max() <= relative * max(np.abs(expected).max(), 1)


def test_the_oracle_puts_one_patch_in_each_column():
    field = np.array([[1, 2, 3], [4, 5, 6], [7, 8, 9]])
    columns = plain.unfold(field, (2, 2)).T.tolist()
    assert columns == [[1, 4, 2, 5], [2, 5, 3, 6], [4, 7, 5, 8], [5, 8, 6, 9]]


@on_layouts
def test_gram_matches_the_plain_product(layout, seed):
    shape, window = layout
    field = np.random.default_rng(seed).normal(size=shape)
    matrix = plain.unfold(field, window)
    assert_close(Hankel(shape, window)(field).gram(), matrix @ matrix.T)


@on_layouts
def test_average_matches_the_plain_fold(layout, seed):
    shape, window = layout
    rng, hankel = np.random.default_rng(seed), Hankel(shape, window)
    field, weights = rng.normal(size=shape), symmetric(rng, hankel.size)
    expected = plain.fold(weights @ plain.unfold(field, window), shape, window)
    assert_close(hankel(field).average(weights.copy()), expected)


@on_layouts
def test_averaging_inverts_the_operator(layout, seed):
    shape, window = layout
    field, hankel = np.random.default_rng(seed).normal(size=shape), Hankel(shape, window)
    assert_close(hankel(field).average(np.eye(hankel.size)), field)


@on_layouts
def test_summing_copies_is_the_adjoint(layout, seed):
    """⟨H(V), P H(W)⟩ = ⟨V, H*(P H(W))⟩, with the left side from Gram matrices alone."""
    shape, window = layout
    rng, hankel = np.random.default_rng(seed), Hankel(shape, window)
    (v, w), weights = rng.normal(size=(2, *shape)), symmetric(rng, hankel.size)
    left = np.vdot(weights, hankel(v + w).gram() - hankel(v - w).gram()) / 4
    right = np.vdot(v, hankel.copies * hankel(w).average(weights.copy()))
    assert left == pytest.approx(right, rel=1e-9, abs=1e-8)


@on_layouts
def test_the_oracle_has_its_adjoint_too(layout, seed):
    shape, window = layout
    rng = np.random.default_rng(seed)
    field = rng.normal(size=shape)
    matrix = plain.unfold(field, window)
    other = rng.normal(size=matrix.shape)
    right = np.vdot(field, plain.add_copies(other, shape, window))
    assert np.vdot(matrix, other) == pytest.approx(right, rel=1e-9, abs=1e-9)


def test_float32_stays_float32_and_close():
    rng, hankel = np.random.default_rng(0), Hankel((50, 90), (12, 10))
    field, weights = rng.uniform(0, 70, hankel.shape), symmetric(rng, hankel.size)
    narrow = field.astype(np.float32)
    gram, average = hankel(narrow).gram(), hankel(narrow).average(weights.astype(np.float32))
    assert gram.dtype == average.dtype == np.float32
    assert_close(gram, hankel(field).gram(), 2e-6)
    assert_close(average, hankel(field).average(weights.copy()), 1e-4)


def test_the_field_and_numpy_settings_are_left_alone():
    rng, hankel = np.random.default_rng(0), Hankel((9, 11), (3, 4))
    field, weights = rng.normal(size=hankel.shape), symmetric(rng, hankel.size)
    before = field.copy(), np.getbufsize()
    hankel(field).gram()
    hankel(field).average(weights.copy())
    np.testing.assert_equal((field, np.getbufsize()), before)


@pytest.mark.parametrize("window", [(0, 2), (6, 2), (2, 8)])
def test_a_window_that_does_not_fit_is_refused(window):
    with pytest.raises(ValueError, match="does not fit"):
        Hankel((5, 7), window)


def test_a_large_window_is_swapped_for_its_transpose():
    field = np.random.default_rng(0).normal(size=(8, 9))
    assert smaller_side(field.shape, (3, 4)) == (3, 4)
    assert smaller_side(field.shape, (7, 6)) == (2, 4)
    values = [np.linalg.svdvals(plain.unfold(field, window)) for window in [(7, 6), (2, 4)]]
    assert_close(*values)


@pytest.mark.parametrize("rank", [0, 1, 3, 12])
@pytest.mark.parametrize("threshold", [0.1, 7.0, 100.0])
def test_shrinkage_matches_an_svd(rank, threshold):
    matrix = np.random.default_rng(0).normal(size=(12, 50))
    left, sigma, right = np.linalg.svd(matrix, full_matrices=False)
    sigma[rank:] = np.maximum(sigma[rank:] - threshold, 0)
    expected = left * sigma @ right
    removed = removal(*eigenpairs(matrix @ matrix.T / threshold**2), rank) @ matrix
    assert_close(matrix - removed, expected)
    assert_close(plain.shrink(matrix, rank, threshold), expected)
