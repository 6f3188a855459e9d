"""What the Gram matrix gains and loses when its patches move by one cell."""

from functools import lru_cache

import numpy as np

from wavefill.core.arrays import Floats

_SHORTEST_PIECE = 8


class Swaps:
    """Lagged products of a field's last m columns, less those of its first m.

    With A the last columns and B the first, and v running over all but the last `lags` - 1 rows,

        values()[l, i, k] = Σ A[v, i] A[v + l, k] - B[v, i] B[v + l, k].

    The columns are cut into short pieces and each piece is Fourier transformed, by a matrix
    product. That leaves one small product for each frequency, instead of a long one for each lag.
    """

    def __init__(self, field: Floats, m: int, lags: int) -> None:
        self._length, self._m = len(field), m
        self._terms = terms = len(field) - lags + 1
        self._count = count = max(terms // max(lags - 1, _SHORTEST_PIECE), 1)
        self._piece = piece = max(-(-terms // count), lags - 1)
        self._transforms = early, late, _ = _transforms(piece, lags, field.dtype.char)

        padded, pieces = self._blank(field.dtype)
        padded[0, : len(field)] = field[:, field.shape[1] - m :]
        padded[1, : len(field)] = field[:, :m]
        # Pieces with the rows that their lags reach, and then the bare pieces with their signs.
        reach = np.concatenate([pieces[:, :, :-1], pieces[: lags - 1, :, 1:]])
        padded[:, terms:] = 0
        padded[1] *= -1
        inner, frequencies = 4 * count, len(late) // 2
        self._late = (late @ _flat(reach)).reshape(frequencies, 1, inner, m)
        self._early = (early @ _flat(pieces[:, :, :-1])).reshape(frequencies, 2, inner, m)

    def values(self) -> Floats:
        """The lags × m × m sums."""
        inverse, m = self._transforms[2], self._m
        spectra = (self._early.mT @ self._late).reshape(inverse.shape[1], m * m)
        return (inverse @ spectra).reshape(len(inverse), m, m)

    def add_gradient(self, weights: Floats, total: Floats) -> None:
        """Add the gradient of ⟨weights, values⟩ with respect to the field to `total`."""
        (early, late, inverse), m, piece = self._transforms, self._m, self._piece
        spectra = (inverse.T @ _flat(weights)).reshape(len(self._late), 2, m, m)
        shape = 2, self._count, m
        width = 2 * self._count * m

        padded, pieces = self._blank(total.dtype)
        pull = early.T @ (self._late @ spectra.mT).reshape(len(early), width)
        pieces[:, :, :-1] = pull.reshape(piece, *shape)
        padded[:, self._terms :] = 0
        padded[1] *= -1
        parts = self._early @ spectra
        pull = late.T @ (parts[:, 0] + parts[:, 1]).reshape(len(late), width)
        pull = pull.reshape(len(pull), *shape)
        pieces[:, :, :-1] += pull[:piece]
        pieces[: len(pull) - piece, :, 1:] += pull[piece:]
        total[:, total.shape[1] - m :] += padded[0, : self._length]
        total[:, :m] += padded[1, : self._length]

    def _blank(self, dtype: np.dtype) -> tuple[Floats, Floats]:
        """Zeros by [side, row, column], and a view of them by [row, side, piece, column]."""
        padded = np.zeros((2, (self._count + 1) * self._piece, self._m), dtype)
        pieces = padded.reshape(2, self._count + 1, self._piece, self._m)
        return padded, pieces.transpose(2, 0, 1, 3)


def _flat(array: Floats) -> Floats:
    return array.reshape(len(array), array[0].size)


@lru_cache(maxsize=16)
def _transforms(piece: int, lags: int, dtype: str) -> tuple[Floats, Floats, Floats]:
    """Real Fourier matrices: for the early factor, for the late one, and back to lags."""
    size = piece + lags - 1
    frequencies = np.arange(size // 2 + 1)
    angles = 2 * np.pi / size * (np.outer(frequencies, np.arange(size)) % size)
    cos, sin = np.cos(angles), np.sin(angles)
    late = np.stack([cos, sin], axis=1)
    early = np.stack([cos, sin, -sin, cos], axis=1)[..., :piece]
    twins = np.where(2 * frequencies % size == 0, 1, 2)
    inverse = late[..., :lags] * (twins / size)[:, None, None]
    return (
        early.reshape(-1, piece).astype(dtype),
        late.reshape(-1, size).astype(dtype),
        inverse.reshape(-1, lags).T.astype(dtype),
    )
