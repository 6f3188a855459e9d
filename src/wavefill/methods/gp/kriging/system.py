"""The kriging equations of one block of points, and every group's held-out prediction from them.

With A the inverse of the covariance and α = A y, the weights without a set of points g are
α − A[:, g] A[g, g]⁻¹ α[g]. One factorisation therefore serves for leaving out each vehicle.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from wavefill.core.arrays import Floats, Ints
from wavefill.methods.gp.kriging.model import Process
from wavefill.methods.gp.kriging.noise import Noise


def factorise(covariance: Floats) -> Floats:
    """The lower Cholesky factor."""
    factor, failed = lapack.dpotrf(covariance.T.astype(float), lower=True, overwrite_a=True)
    if failed:
        raise np.linalg.LinAlgError("the covariance is not positive definite")
    return factor


def invert(factor: Floats) -> Floats:
    """The inverse of the matrix that has this Cholesky factor."""
    lower = lapack.dpotri(factor, lower=True)[0]
    inverse = lower + lower.T
    np.fill_diagonal(inverse, lower.diagonal())
    return inverse


@dataclass(frozen=True)
class HeldOut:
    """Some points, each predicted without its group."""

    which: Ints
    mean: Floats
    #: See `Process.settle`.
    gain: Floats
    #: For each group, the weights of the others.
    weights: Floats


class System:
    """The equations of points in order of group.

    `families` holds each family's covariance between them, as if they were all in one lane.
    """

    def __init__(self, process: Process, families: Floats, noise: Noise) -> None:
        self.process, self.families, self.noise = process, families, noise
        lane = noise.points.lane
        if process.lanes > 1:
            families *= process.ties[:, lane].take(lane, axis=2)
        self.values = process.standard(noise.points.value, lane)
        self.strengths = process.strengths(self.values)
        self.covariance = families[-1].copy()
        for family, strength in zip(families[:-1], self.strengths, strict=False):
            part = family * strength
            part *= strength[:, None]
            self.covariance += part
        self.covariance[noise.first, noise.second] += noise.values(process.parameters)
        self.factor = factorise(self.covariance)
        self.weights = lapack.dpotrs(self.factor, self.values, lower=True)[0]

    @cached_property
    def inverse(self) -> Floats:
        """The inverse of the covariance."""
        return invert(self.factor)

    def weights_without(self, out: Ints) -> Floats:
        """The weights that the other points would have if these had not been seen."""
        rows = self.inverse[out]
        if not len(rows):
            return self.weights
        weights = self.weights - lapack.dposv(rows[:, out], self.weights[out])[1] @ rows
        weights[out] = 0
        return weights

    def hold_out(self, which: Ints) -> HeldOut:
        """Predict each of these points from the other groups."""
        member = self.noise.member[which]
        weights = np.zeros((len(self.noise.groups), len(self.values)), np.float32)
        for group in np.unique(member):
            weights[group] = self.weights_without(np.flatnonzero(self.noise.hidden[group]))
        parts = [
            ((weights * strength) @ family)[member, which]
            for family, strength in zip(self.families, self.strengths, strict=True)
        ]
        return HeldOut(which, *self.process.settle(np.array(parts)), weights)

    def influence(self, held: HeldOut) -> tuple[Floats, Floats]:
        """What each value adds to each held-out prediction, and each prediction's variance."""
        own = self.process.strengths(held.mean)
        cross = np.einsum("fi,fij,fj->ij", own, self.families[:, held.which], self.strengths)
        member = self.noise.member[held.which]
        cross[self.noise.hidden[member]] = 0
        influence = cross @ self.inverse
        for number in np.unique(member):
            out, rows = np.flatnonzero(self.noise.hidden[number]), np.flatnonzero(member == number)
            inverse = self.inverse[out]
            change = lapack.dposv(inverse[:, out], influence[rows[:, None], out].T)[1]
            influence[rows] -= change.T @ inverse
        prior = (self.families[:, held.which, held.which] * own**2).sum(axis=0)
        return influence, np.maximum(prior - np.einsum("ij,ij->i", influence, cross), 0)
