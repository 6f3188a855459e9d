"""Truncated singular value shrinkage, from the Gram matrix alone."""

import numpy as np

from wavefill.arrays import Floats


def gains(eigenvalues: Floats, rank: int, threshold: float) -> Floats:
    """Shrunk σ over σ, for squared singular values in falling order."""
    kept = 1 - threshold / np.sqrt(np.maximum(eigenvalues, threshold**2))
    kept[:rank] = 1
    return np.maximum(kept, 0)


def shrinker(gram: Floats, rank: int, threshold: float) -> Floats:
    """The P for which P H is H with all but `rank` singular values lowered by `threshold`."""
    eigenvalues, vectors = np.linalg.eigh(gram)
    kept = gains(eigenvalues[::-1], rank, threshold)
    alive = np.count_nonzero(kept)
    half = vectors[:, ::-1][:, :alive] * np.sqrt(kept[:alive])
    return half @ half.T
