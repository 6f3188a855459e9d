"""The typical day of a road, and how much of it a given day shows."""

from collections.abc import Sequence

import numpy as np

from wavefill.core.arrays import Floats
from wavefill.methods.history.sites import Day

DAY = 86400
#: The readings are summed in so many slots of the day, and smoothed over these seconds.
SLOTS, NEAR, FAR = 288, 480.0, 2400.0
#: A day is compared with the typical one over about so many seconds.
LIKENESS = 1800.0
#: A site's speed in free flow is this quantile of its readings.
FREE = 0.85


class Typical:
    """The sum and the count of the readings of each weekday, at each site and time of day."""

    def __init__(self, days: Sequence[Day], step: float) -> None:
        self._step = step
        readings = np.concatenate([day.readings for day in days])
        self._sums = np.zeros((7, 2, SLOTS, readings.shape[1]), np.float32)
        for day in days:
            self._sums[self._weekday(day)] += self._slots(day)
        counts = np.count_nonzero(~np.isnan(readings), axis=0)
        rank = (FREE * np.maximum(counts - 1, 0)).astype(int)
        free = np.sort(readings, axis=0)[rank, np.arange(len(rank))]
        #: The speed of each site in free flow.
        self.free = np.where(counts, free, np.nanmedian(free)).astype(np.float32)

    def losses(self, day: Day, own: Day | None = None, ahead: int = 0) -> Floats:
        """How far below free flow each site usually is, in a day's steps and so many more.

        Days of the same weekday count most, and a weekend hardly counts for a working day. `own`
        is the day's copy among the summed days, which is left out.
        """
        weekday, others = self._weekday(day), np.arange(7)
        weights = np.where((others >= 5) == (weekday >= 5), 1, 0.02) + 3 * (others == weekday)
        sums = np.tensordot(weights.astype(np.float32), self._sums, 1)
        if own is not None:
            sums -= weights[self._weekday(own)] * self._slots(own)
        seconds = (day.first + np.arange(len(day) + ahead) + 0.5) * self._step % DAY
        apart = np.abs(seconds[:, None] - (np.arange(SLOTS) + 0.5) * DAY / SLOTS).astype(np.float32)
        apart = np.minimum(apart, DAY - apart)
        kernel = 1 / (1 + (apart / NEAR) ** 2) ** 2 + 0.01 / (1 + (apart / FAR) ** 2) ** 2
        total, count = kernel @ sums
        # Hours that no day has seen lose nothing.
        return (self.free * count - total) / (count + np.float32(0.01))

    def strength(self, day: Day, losses: Floats, causal: bool = False) -> Floats:
        """How much of the usual losses the day shows around each step: 1 as usual, 0 for none.

        If `causal`, only the steps up to each are looked at.
        """
        seen = ~np.isnan(day.readings)
        usual = np.where(seen, losses[: len(day)], 0)
        shown = np.where(seen, self.free - day.readings, 0)
        sums = np.stack([(usual * shown).mean(axis=1), (usual**2).mean(axis=1)], axis=1)
        nearby = _fading(sums, self._step / LIKENESS)
        if not causal:
            # Where little is seen or little is usual, the whole day decides.
            nearby += _fading(sums[::-1], self._step / LIKENESS)[::-1] + 0.2 * sums.mean(axis=0)
        agreed, expected = nearby.T + (0.005 * self.free.mean()) ** 2 + 1e-12
        return np.clip(agreed / expected, 0, 2).astype(np.float32)[:, None]

    def _weekday(self, day: Day) -> int:
        return int((day.first + len(day) / 2) * self._step // DAY + 3) % 7

    def _slots(self, day: Day) -> Floats:
        slots = ((day.first + np.arange(len(day)) + 0.5) * self._step % DAY * SLOTS // DAY).astype(
            int
        )
        into = (slots == np.arange(SLOTS)[:, None]).astype(np.float32)
        return into @ np.stack([np.nan_to_num(day.readings), ~np.isnan(day.readings)])


def _fading(values: Floats, rate: float) -> Floats:
    """The mean of the rows so far, with weights that fall by `exp(-rate)` from row to row."""
    weights = rate * np.exp(-rate * np.arange(min(len(values), int(8 / rate) + 1)))
    return np.stack([np.convolve(column, weights)[: len(values)] for column in values.T], axis=1)
