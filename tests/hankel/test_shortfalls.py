"""Bounds that the fast path does not reach. The other files test the weaker ones that it does."""

import numpy as np
import pytest

from tests.hankel.fields import rough, sample
from tests.hankel.test_routes import RANK, noise, problem
from wavefill.methods.hankel import Schedule, complete, leading
from wavefill.methods.hankel.bands import Bands


def short(reason):
    return pytest.mark.xfail(reason=reason, raises=AssertionError)


def both(observed, rank, schedule):
    return (complete(observed, (16, 15), rank, schedule, exact=e).values for e in (True, False))


@short("the gap stays near 0.005")
def test_a_tight_tolerance_all_but_closes_the_gap():
    exact, fast = both(sample(rough((50, 120)), 0.2), 3, Schedule(tolerance=1e-6, max_rounds=90))
    assert np.abs(fast - exact).mean() < 0.002


@short("one corner cell is off by 1.3% of the largest value")
def test_tiny_values_agree_in_every_cell():
    exact, fast = both(1e-12 * sample(rough((40, 60)), 0.3), 2, Schedule(max_rounds=5))
    np.testing.assert_allclose(fast, exact, atol=0.01 * np.abs(exact).max())


@short("those that barely survive are missed: 11 of 20 are found")
def test_a_coarse_search_finds_every_survivor():
    gram = problem((18, 16), alive=20)[2]
    found = leading.survivors(gram, noise(11, len(gram)), RANK, 0.1, most=40)
    assert np.count_nonzero(found.squares > 1) == 20


@short("the count can be half the true one")
def test_bands_count_the_survivors_to_a_tenth():
    gram = problem((40, 9), alive=80)[2]
    top = leading.strongest(gram, noise(32, len(gram)), RANK, 1e-3, 32)
    assert Bands(gram, 40, top, 1).alive == pytest.approx(80, rel=0.1)
