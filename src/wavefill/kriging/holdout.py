"""Predicting each group of points from all the others, from one factorisation.

With A the inverse of the covariance and α = A y, the errors of group g are A[g, g]⁻¹ α[g], and
their covariance is A[g, g]⁻¹.
"""

import numpy as np
from scipy.linalg import lapack

from wavefill.arrays import Floats


def factorise(covariance: Floats) -> Floats:
    """The lower Cholesky factor, in the place of the covariance."""
    factor, failed = lapack.dpotrf(covariance.T, lower=True, overwrite_a=True)
    if failed:
        raise np.linalg.LinAlgError("the covariance is not positive definite")
    return factor


def invert(factor: Floats) -> Floats:
    """The inverse of a covariance, from its factor."""
    lower = lapack.dpotri(factor, lower=True)[0]
    inverse = lower + lower.T
    np.fill_diagonal(inverse, lower.diagonal())
    return inverse


def group_covariance(inverse: Floats, group: slice) -> Floats:
    """The covariance of the errors of a held-out group."""
    return invert(lapack.dpotrf(inverse[group, group], lower=True)[0])
