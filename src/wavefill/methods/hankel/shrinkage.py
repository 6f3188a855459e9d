"""Truncated singular value shrinkage, from the Gram matrix alone.

If G = H Hᵀ = U diag(σ²) Uᵀ, then lowering singular values turns H into H - R H, where the
*removal* R = U diag(loss) Uᵀ and `loss` is the share of each σ that goes. Here H is scaled so that
the threshold is 1.
"""

import numpy as np

from wavefill.core.arrays import Floats


def losses(squares: Floats, rank: int = 0) -> Floats:
    """The share of each singular value that goes, from their squares in falling order."""
    loss = 1 / np.sqrt(np.maximum(squares, 1))
    loss[:rank] = 0
    return loss


def removal(squares: Floats, vectors: Floats, rank: int, out: Floats | None = None) -> Floats:
    """R, from all the eigenpairs of G, or from leading ones that include all survivors."""
    loss = losses(squares, rank)
    alive, size = np.count_nonzero(loss < 1), vectors.shape[1]
    if len(vectors) == size and alive > size // 2:
        # Not by way of I - R, which would round a small R away.
        half = vectors * np.sqrt(loss)[:, None]
        return np.matmul(half.T, half, out=out)
    result = np.matmul(vectors[:alive].T * (loss[:alive] - 1), vectors[:alive], out=out)
    result.reshape(-1)[:: size + 1] += 1
    return result


def eigenpairs(symmetric: Floats) -> tuple[Floats, Floats]:
    """Eigenvalues in falling order, and eigenvectors as rows, of a matrix or a stack of them."""
    values, vectors = _eigh(symmetric)
    return values[..., ::-1], np.ascontiguousarray(vectors.mT[..., ::-1, :])


def _eigh(symmetric: Floats) -> tuple[Floats, Floats]:
    # numpy.linalg.eigh does float32 work in float64, at over twice the cost, and importing
    # SciPy's costs as much as it saves. So call NumPy's own float32 routine where it is found.
    if symmetric.dtype == np.float32:
        try:
            with np.errstate(all="ignore", invalid="raise"):
                routine = np.linalg._umath_linalg.eigh_up  # type: ignore[attr-defined]
                return routine(symmetric, signature="f->ff")
        except (AttributeError, TypeError, FloatingPointError):
            pass
    return np.linalg.eigh(symmetric)
