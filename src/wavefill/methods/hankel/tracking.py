"""Shrinkage from round to round, by the cheapest route whose estimated error is allowed.

An error made in one round fades in the next ones, as the round's own change does. So a route may
err by a small part of that change, or by about the stopping tolerance.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from wavefill.core.arrays import Floats
from wavefill.methods.hankel import leading
from wavefill.methods.hankel.bands import Bands
from wavefill.methods.hankel.operator import Hankel, Patches
from wavefill.methods.hankel.shrinkage import eigenpairs, removal

Route = Literal["full", "survivors", "bands", "forecast"]

#: The part of the last change that any route may get wrong.
_SHARE = 0.003
#: A Gram matrix of no more rows is simply decomposed.
_SMALL = 128
#: Following the survivors beats the bands, or a full decomposition, up to these parts of all.
_FEW, _MANY = 1 / 28, 1 / 7
#: The pairs set aside before the bands are cut, and about the rows in the narrowest band.
_TOP, _BAND_ROWS = 32, 80
#: Rounds without bands: at the start, whose errors last longest, and when they prove too coarse.
_PAUSE = 8
#: No forecast is made after a step that differs from the one before by more tolerances.
_SMOOTH = 10
#: Nor when the last kept value and the first shrunk one are this close: R jumps when they cross.
_TIE = 1.2


@dataclass(frozen=True)
class Pace:
    """How the field is moving, as Frobenius norms of Hankel matrices in units of the threshold."""

    #: The last round's step.
    change: float
    #: The difference between the last two steps.
    bend: float
    #: The step at which the iteration stops.
    tolerance: float

    def allows(self, tolerances: float) -> float:
        """A small part of the last change, or so many tolerances if that is more."""
        return max(_SHARE * self.change, min(tolerances * self.tolerance, 0.8 * self.change))


class Tracker:
    """Gives the removal matrix R of each Hankel matrix in a slowly changing sequence."""

    def __init__(self, hankel: Hankel, rank: int, exact: bool) -> None:
        self._window, self._size, self._rank = hankel.window, hankel.size, rank
        self._direct = exact or self._size <= _SMALL or leading.with_spare(rank) > self._size // 5
        self._gram: Floats | None = None
        self._vectors: Floats | None = None
        self._alive, self._tied = 0, False
        self._narrowest = self._width = max(round(_BAND_ROWS / self._window[0]), 1)
        self._pause = _PAUSE
        self._forecast = _Forecast()
        #: How the last matrix was found.
        self.route: Route = "full"

    def removal(self, patches: Patches, pace: Pace) -> Floats:
        """R, in an array that the caller may overwrite, and that the next call does."""
        self._pause = max(self._pause - 1, 0)
        if self._gram is None or self._gram.dtype != patches.dtype:
            self._gram = np.empty((self._size, self._size), patches.dtype)
            self._forecast = _Forecast()
        if self._direct:
            return self._in_full(patches.gram(self._gram))
        if self._forecast.ready and not self._tied and pace.bend <= _SMOOTH * pace.tolerance:
            self.route = "forecast"
            return self._forecast.take()

        gram = patches.gram(self._gram)
        result = self._by_survivors(gram, pace)
        if result is None and not self._pause:
            result = self._by_bands(gram, pace)
        if result is None:
            result = self._in_full(gram)
        if self.route == "survivors":
            self._forecast = _Forecast()
        else:
            self._forecast.learn(result)
        return result

    def _in_full(self, gram: Floats) -> Floats:
        squares, vectors = eigenpairs(gram)
        self._note_tie(squares)
        self._remember("full", int(np.count_nonzero(squares > 1)), vectors)
        return removal(squares, vectors, self._rank, gram)

    def _by_survivors(self, gram: Floats, pace: Pace) -> Floats | None:
        most = max(int(self._size * (_MANY if self._pause else _FEW)), self._rank + leading.SPARE)
        # In the first rounds the count falls fast. Later it only grows.
        if self._alive > (2 * most if pace.bend > pace.change / 2 and self._pause else most):
            return None
        found = leading.survivors(gram, self._start(gram), self._rank, pace.allows(0.2), most)
        self._vectors = found.vectors
        if not found.good:
            return None
        self._remember("survivors", int(np.count_nonzero(found.squares > 1)), found.vectors)
        return removal(found.squares, found.vectors, self._rank, gram)

    def _by_bands(self, gram: Floats, pace: Pace) -> Floats | None:
        (a, b), allowed = self._window, pace.allows(2.5)
        count = max(_TOP, self._rank + leading.SPARE)
        if allowed > 0 and self._width <= b / 3:
            top = leading.strongest(gram, self._start(gram), self._rank, pace.allows(1), count)
            while top.good and self._width <= b / 3:
                bands = Bands(gram, a, top, self._width)
                # The error falls with about the square root of the width.
                needed = self._width * (bands.error / allowed) ** 2
                if bands.error <= allowed:
                    self._width = min(self._width, max(int(1.2 * needed) + 1, self._narrowest))
                    self._note_tie(top.squares)
                    self._remember("bands", bands.alive, top.vectors)
                    return bands.removal(self._rank, gram)
                self._width = int(min(b, needed)) + 1
        self._width, self._pause = self._narrowest, _PAUSE
        return None

    def _note_tie(self, squares: Floats) -> None:
        rank = self._rank
        self._tied = 0 < rank < len(squares) and squares[rank - 1] < _TIE * squares[rank]

    def _start(self, gram: Floats) -> Floats:
        if self._vectors is None:
            shape = self._size, leading.with_spare(self._rank)
            self._vectors = np.linalg.qr(np.random.default_rng(0).standard_normal(shape))[0].T
        return self._vectors.astype(gram.dtype, copy=False)

    def _remember(self, route: Route, alive: int, vectors: Floats) -> None:
        self.route, self._alive = route, alive
        count = leading.with_spare(max(min(alive, int(self._size * _MANY)), self._rank))
        self._vectors = vectors[: max(count, _TOP if route == "bands" else 0)].copy()


class _Forecast:
    """R for one round, on the straight line through the last two that were worked out."""

    def __init__(self) -> None:
        self._last: Floats | None = None
        self._next: Floats | None = None
        self._rounds_apart = 1

    @property
    def ready(self) -> bool:
        return self._next is not None

    def learn(self, matrix: Floats) -> None:
        if self._last is not None:
            self._next = self._last
            self._next -= matrix
            self._next *= -1 / self._rounds_apart
            self._next += matrix
        self._last, self._rounds_apart = matrix.copy(), 1

    def take(self) -> Floats:
        assert self._next is not None
        matrix, self._next, self._rounds_apart = self._next, None, 2
        return matrix
