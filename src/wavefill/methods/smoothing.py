"""The mean of the observations under a sheared exponential kernel, exact at any distance.

An observation i rows and j columns away weighs exp(−a |i| − b |j − i h|). Sliding each row by a
whole number of columns leaves it a phase φ in [0, 1) of the shear. The weight of an observation in
an earlier or a later slid column then factors into a part for each row, so running sums give the
total. Within one slid column it factors between any rows of low phase and any of high phase.

All weights are positive and nothing is cut off. So, unlike with an FFT, a cell far from the data
gets the same relative precision as one beside it.

Arrays called `sums` stack the weighted values and the weights on their first axis.
"""

from dataclasses import dataclass

import numpy as np

from wavefill.core.arrays import Floats, Ints

#: The cells worked on at once, which bounds the memory.
_CHUNK = 1 << 17
#: Up to this many rows, one matrix product beats running sums.
_DENSE_ROWS = 160
#: Weights below exp(_FLOOR) count as zero, since subnormal numbers are slow.
_FLOOR = -340.0
#: A total weight below this may have lost terms to the floor.
_FAINT = float(np.exp(_FLOOR + 45))


def sheared_mean(values: Floats, row_rate: float, column_rate: float, shear: float) -> Floats:
    """The weighted mean at every cell, for a = `row_rate`, b = `column_rate` and h = `shear`."""
    rows, columns = values.shape
    along = _Rows(values, column_rate)
    lag = -shear * np.arange(rows)
    slide = np.floor(lag).astype(np.int64)
    place, phase = row_rate * np.arange(rows), column_rate * (lag - slide)
    mean = np.empty(values.shape)
    width, end = max(_CHUNK // rows, 128), int(slide.max()) + columns
    for left in range(int(slide.min()), end, width):
        column = np.arange(left, min(left + width, end)) - slide[:, None]
        wanted = (column >= 0) & (column < columns)
        if wanted.any():
            sums = _across_rows(along.around(column), place, phase, column_rate, wanted)
            mean[np.nonzero(wanted)[0], column[wanted]] = sums[0][wanted] / sums[1][wanted]
    return mean


@dataclass(frozen=True)
class _Term:
    """Sums times exp(level), kept apart so that a faint one does not underflow."""

    sums: Floats
    level: Floats


class _Rows:
    """The decaying sums along each row, stored only at its observations."""

    def __init__(self, values: Floats, rate: float) -> None:
        self.rate, self.seen = rate, ~np.isnan(values)
        row, self.column = np.nonzero(self.seen)
        self.first = np.searchsorted(row, np.arange(len(values) + 1))[:, None]
        self.passed = np.cumsum(self.seen, axis=1, dtype=np.int32)
        self.own = np.stack([values[self.seen], np.ones(len(row))])
        link = np.where(np.diff(row) == 0, _exp(-rate * np.abs(np.diff(self.column))), 0.0)
        self.forward = _running(self.own, link)
        self.backward = _running(self.own[:, ::-1], link[::-1])[:, ::-1].copy()

    def around(self, column: Ints) -> tuple[_Term, _Term, _Term]:
        """What lies before, at and after these columns of each row, which may be off the grid."""
        inside = np.clip(column, 0, self.seen.shape[1] - 1)
        here = np.take_along_axis(self.seen, inside, 1) & (inside == column)
        after = self.first[:-1] + np.take_along_axis(self.passed, inside, 1) * (column >= 0)
        at = self.own.take(after - 1, axis=1, mode="clip")
        return (
            self._nearest(self.forward, after - 1 - here, column),
            _Term(at, np.where(here, 0.0, -np.inf)),
            self._nearest(self.backward, after, column),
        )

    def _nearest(self, sums: Floats, index: Ints, column: Ints) -> _Term:
        level = -self.rate * (np.abs(column - self.column.take(index, mode="clip")) - 1.0)
        level[(index < self.first[:-1]) | (index >= self.first[1:])] = -np.inf
        return _Term(sums.take(index, axis=1, mode="clip"), level)


def _running(sums: Floats, link: Floats) -> Floats:
    """Solve out[m] = sums[m] + link[m − 1] out[m − 1], doubling the reach in each pass."""
    out, step = sums.copy(), 1
    while link.any():
        out[:, step:] += link * out[:, :-step]
        link = link[step:] * link[:-step]
        link[link < 1e-30] = 0.0
        step *= 2
    return out


def _across_rows(
    terms: tuple[_Term, _Term, _Term], place: Floats, phase: Floats, rate: float, wanted: np.ndarray
) -> Floats:
    """The sums at each cell of some slid columns, each to a scale of its own."""
    before, at, after = terms
    top = np.max([term.level.max(axis=0) for term in terms], axis=0)
    early, late = phase[:, None], rate - phase[:, None]
    sums = _within_column(at.sums * (at.level == 0), place, phase)
    sums += _exp(-early) * _spread(before.sums * _exp(before.level - top - late), place)
    sums += _exp(-late) * _spread(after.sums * _exp(after.level - top - early), place)
    faint = wanted & (sums[1] < _FAINT)
    for row in np.flatnonzero(faint.any(axis=1)):
        which = np.flatnonzero(faint[row])
        gaps = early[row] + late, np.abs(early[row] - early), late[row] + early
        level = np.stack([t.level[:, which] - gap for t, gap in zip(terms, gaps, strict=True)])
        level -= np.abs(place - place[row])[:, None]
        weight = _exp(level - level.max(axis=(0, 1)))
        stacked = np.stack([term.sums[:, :, which] for term in terms])
        sums[:, row, which] = np.einsum("tsrc,trc->sc", stacked, weight)
    return sums


def _within_column(sums: Floats, place: Floats, phase: Floats) -> Floats:
    """Sum over rows, with weights exp(−|Δplace| − |Δphase|)."""
    if len(place) <= _DENSE_ROWS:
        return _exp(-np.abs(place[:, None] - place) - np.abs(phase[:, None] - phase)) @ sums
    order, half = np.argsort(phase), len(phase) // 2
    low = np.zeros(len(phase), bool)
    low[order[:half]] = True
    to_middle = _exp(-np.abs(phase - phase[order[half]]))[:, None]
    out = np.empty_like(sums)
    for side in (low, ~low):
        others = _spread(sums * (to_middle * ~side[:, None]), place)[:, side] * to_middle[side]
        out[:, side] = others + _within_column(sums[:, side], place[side], phase[side])
    return out


def _spread(sums: Floats, place: Floats) -> Floats:
    """Sum over rows, with weights exp(−|Δplace|): blocks of rows, and a carry each way."""
    out = np.empty_like(sums)
    blocks = [slice(top, top + 32) for top in range(0, len(place), 32)]
    for block in blocks:
        out[:, block] = _exp(-np.abs(place[block, None] - place[block])) @ sums[:, block]
    for order, last in ((blocks, -1), (blocks[::-1], 0)):
        carry, edge = np.zeros_like(sums[:, :1]), place[0]
        for block in order:
            reach = _exp(-np.abs(place[block] - edge))[:, None]
            out[:, block] += reach * carry
            edge = place[block][last]
            carry = reach[last] * carry + _exp(-np.abs(place[None, block] - edge)) @ sums[:, block]
    return out


def _exp(level: Floats) -> Floats:
    return np.exp(np.maximum(level, _FLOOR)) * (level > _FLOOR)
