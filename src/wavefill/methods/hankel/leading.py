"""The leading eigenpairs of a Gram matrix, refined from those of the round before."""

from dataclasses import dataclass

import numpy as np

from wavefill.core.arrays import Bools, Floats
from wavefill.methods.hankel.shrinkage import eigenpairs, losses

#: Pairs followed below the threshold, so that one about to cross it is already known.
SPARE = 8
_MOST_STEPS = 12


@dataclass(frozen=True)
class Leading:
    """Approximate eigenpairs, in falling order. The vectors are orthonormal rows."""

    squares: Floats
    vectors: Floats
    #: The vectors times the Gram matrix.
    images: Floats
    #: Whether they are as many and as accurate as was asked.
    good: bool


def survivors(gram: Floats, start: Floats, rank: int, allowed: float, most: int) -> Leading:
    """Every pair that survives shrinkage, and some spare; not `good` if over `most` survive."""
    search = _Search(gram, start)
    for step in range(_MOST_STEPS):
        alive = max(rank, int(np.count_nonzero(search.squares > 1)))
        wanted = with_spare(alive)
        errors = search.errors(wanted, rank)
        # A cold start has yet to find the strongest pairs, which then count among the rest.
        if alive > most or (step and search.rest > 1):
            break
        enough = len(errors) == wanted
        if step and enough and np.linalg.norm(errors) <= allowed:
            return search.result(good=True)
        # The spare pairs add no error, but they must not go stale.
        chosen = (errors > allowed / np.sqrt(2 * wanted)) | (step == 0) | (not enough)
        if not search.extend(chosen):
            return search.result(good=search.is_complete())
    return search.result(good=False)


def strongest(gram: Floats, start: Floats, rank: int, allowed: float, count: int) -> Leading:
    """The first `count` pairs, however many survive."""
    search = _Search(gram, start[:count])
    for _ in range(_MOST_STEPS):
        errors = search.errors(count, rank)
        enough = len(errors) == count
        if enough and np.linalg.norm(errors) <= allowed:
            return search.result(good=True)
        if not search.extend((errors > allowed / np.sqrt(2 * count)) | (not enough)):
            break
    return search.result(good=False)


def with_spare(alive: int) -> int:
    """How many pairs to follow when so many survive."""
    return alive + SPARE + alive // 8


class _Search:
    """The block Davidson method: the best pairs within a basis, which grows by their residuals."""

    def __init__(self, gram: Floats, basis: Floats) -> None:
        self._gram = gram
        self._trace = float(np.trace(gram, dtype=float))
        self._use(basis, basis @ gram)

    def _use(self, basis: Floats, images: Floats) -> None:
        self._basis, self._images = basis, images
        pairs = eigenpairs((images @ basis.T).astype(float))
        self.squares, self._rotation = (part.astype(basis.dtype) for part in pairs)
        outside = max(len(self._gram) - len(basis), 1)
        #: The mean eigenvalue outside the basis.
        self.rest = max(self._trace - float(self.squares.sum(dtype=float)), 0) / outside

    def is_complete(self) -> bool:
        """Whether all the eigenvalues outside the basis together are below the threshold."""
        return self.rest * (len(self._gram) - len(self._basis)) < 1

    def errors(self, count: int, rank: int) -> Floats:
        """Choose the first `count` pairs, and estimate the error that each puts into R H.

        A vector leans out of the basis by about its residual over its distance from the other
        eigenvalues. That matters as far as it is shrunk differently from them.
        """
        squares, rotation = self.squares[:count], self._rotation[:count]
        self._pairs = squares, rotation @ self._basis, rotation @ self._images
        self._residuals = self._pairs[2] - squares[:, None] * self._pairs[1]
        # What lies within their span is rounding error.
        self._residuals -= (self._residuals @ self._pairs[1].T) @ self._pairs[1]
        sizes = np.linalg.norm(self._residuals, axis=1)
        highest = np.abs(squares) + sizes
        contrast = np.abs(losses(highest, rank) - losses(np.array([self.rest])))
        lean = sizes / np.maximum(squares - self.rest, np.maximum(sizes, 1e-30))
        return contrast * lean * np.sqrt(highest)

    def extend(self, chosen: Bools) -> bool:
        """Add the residuals of some of the chosen pairs. False if they hold nothing new."""
        basis, images = self._basis, self._images
        if len(basis) > 2 * len(chosen):
            _, basis, images = self._pairs
        fresh = _orthonormal(self._residuals[chosen], basis)
        if len(fresh):
            self._use(np.vstack([basis, fresh]), np.vstack([images, fresh @ self._gram]))
        return len(fresh) > 0

    def result(self, good: bool) -> Leading:
        """The pairs last chosen."""
        squares, vectors, images = self._pairs
        polish = _polish(vectors)
        return Leading(squares, polish @ vectors, polish @ images, good)


def _orthonormal(rows: Floats, basis: Floats) -> Floats:
    """Orthonormal rows that span what these add to the basis."""
    sizes = np.linalg.norm(rows, axis=1)
    rows = rows[sizes > 0] / sizes[sizes > 0, None]
    rows -= (rows @ basis.T) @ basis
    squares, rotation = eigenpairs(rows @ rows.T)
    new = squares > 1e-3
    rows = (rotation[new] / np.sqrt(squares[new])[:, None]) @ rows
    rows -= (rows @ basis.T) @ basis
    return _polish(rows) @ rows


def _polish(rows: Floats) -> Floats:
    """The matrix that takes rounding errors out of rows that should be orthonormal."""
    return 1.5 * np.eye(len(rows), dtype=rows.dtype) - 0.5 * (rows @ rows.T)
