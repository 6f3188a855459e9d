"""Each approximate route to the removal matrix, against a full decomposition."""

import numpy as np
import pytest

from tests.methods.hankel.fields import rough, sample
from wavefill.methods.hankel import leading
from wavefill.methods.hankel.bands import Bands
from wavefill.methods.hankel.operator import Hankel
from wavefill.methods.hankel.shrinkage import eigenpairs, removal

RANK = 3


def problem(window, alive):
    """A field scaled so that so many values survive, its operator, and its Gram matrix."""
    field = rough((70, 160)) + np.nan_to_num(sample(3 * rough((70, 160), 1) - 120, 0.1))
    hankel = Hankel(field.shape, window)
    field /= np.sqrt(np.linalg.eigvalsh(hankel(field).gram())[-alive - 1 : -alive + 1].mean())
    return field, hankel, hankel(field).gram()


def noise(count, size):
    return np.linalg.qr(np.random.default_rng(0).normal(size=(size, count)))[0].T


def error_in_product(matrix, gram):
    """‖(matrix - R) H‖."""
    difference = matrix - removal(*eigenpairs(gram), RANK)
    return np.sqrt(np.vdot(difference @ gram, difference))


@pytest.mark.parametrize("allowed", [0.1, 0.001])
def test_survivors_are_found_from_noise_within_the_allowed_error(allowed):
    _, _, gram = problem((18, 16), alive=20)
    found = leading.survivors(gram, noise(11, len(gram)), RANK, allowed, most=40)
    # A value that survives by less than the allowed error may be missed.
    clear = np.count_nonzero(np.linalg.eigvalsh(gram) > (1 + allowed) ** 2)
    assert found.good and clear <= np.count_nonzero(found.squares > 1) <= 20
    assert error_in_product(removal(found.squares, found.vectors, RANK), gram) < 4 * allowed


def test_too_many_survivors_are_reported():
    _, _, gram = problem((18, 16), alive=100)
    assert not leading.survivors(gram, noise(11, len(gram)), RANK, 0.01, most=40).good


@pytest.mark.parametrize(("window", "width"), [((18, 16), 2), ((17, 19), 3), ((40, 9), 1)])
@pytest.mark.parametrize("alive", [80, 270])
def test_bands_are_close_and_know_their_error(window, width, alive):
    field, hankel, gram = problem(window, alive)
    top = leading.strongest(gram, noise(32, len(gram)), RANK, 1e-3, 32)
    bands = Bands(gram, window[0], top, width)
    exact = hankel(field).average(removal(*eigenpairs(gram), RANK))
    error = np.linalg.norm(hankel(field).average(bands.removal(RANK, gram)) - exact)
    assert error < 0.02 * np.linalg.norm(exact)
    assert bands.error / 3 < error * np.sqrt(hankel.copies.mean()) < 3 * bands.error
    assert alive / 2 <= bands.alive <= 2 * alive  # It only picks the route to try first.


def test_one_band_is_exact():
    _, _, gram = problem((12, 10), alive=60)
    squares, vectors = eigenpairs(gram)
    top = leading.Leading(squares[:16], vectors[:16], vectors[:16] @ gram, good=True)
    assert error_in_product(Bands(gram, 12, top, 10).removal(RANK, gram.copy()), gram) < 1e-8


def test_float32_eigenpairs_do_not_depend_on_numpy_internals(monkeypatch):
    _, _, gram = problem((6, 5), alive=10)
    narrow = gram.astype(np.float32)
    direct = removal(*eigenpairs(narrow), RANK)
    monkeypatch.delattr(np.linalg, "_umath_linalg")
    np.testing.assert_allclose(removal(*eigenpairs(narrow), RANK), direct, atol=1e-2)
