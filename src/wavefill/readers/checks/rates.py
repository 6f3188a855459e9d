"""How fast positions change, in their own unit, for comparing with speeds in theirs."""

from dataclasses import dataclass

import numpy as np

from wavefill.core.arrays import Floats
from wavefill.readers.tables.rows import Rows


@dataclass(frozen=True)
class Motion:
    """A sample of steps that vehicles made, each over ten seconds or one interval between fixes."""

    first: np.ndarray
    last: np.ndarray
    #: Distance over time, in the unit of the positions.
    rate: Floats

    @classmethod
    def of(cls, rows: Rows) -> "Motion":
        """From rows in order of vehicle and time."""
        time, who = rows["time"], rows.get("vehicle", np.broadcast_to(-1, rows.size))
        sample = np.arange(0, rows.size - 1, max(1, rows.size // 50_000))
        sample = sample[(who[sample] == who[sample + 1]) & (time[sample] < time[sample + 1])]
        sample = sample[who[sample] >= 0]
        if not len(sample):
            return cls(sample, sample, np.array([]))
        step = float(np.median(time[sample + 1] - time[sample]))
        for lag in (max(1, round(10 / step)), max(1, round(1 / step)), 1):
            first = sample[sample + lag < rows.size]
            span = time[first + lag] - time[first]
            first = first[(who[first] == who[first + lag]) & (span <= 3 * lag * step)]
            if len(first) > len(sample) / 3:
                break
        if "link" in rows:  # Positions may restart on each.
            first = first[rows["link"][first] == rows["link"][first + lag]]
        last = first + lag
        axes = [rows[role] for role in ("position", "x", "y") if role in rows]
        distance = np.sqrt(sum((axis[last] - axis[first]) ** 2 for axis in axes))
        return cls(first, last, distance / (time[last] - time[first]))

    def against(self, speed: Floats) -> tuple[float, bool] | None:
        """Speeds over rates, and whether that ratio is steady. None if too little moved."""
        along = np.round(np.linspace(self.first, self.last, 9)[1::2])
        said = np.abs(speed[along.astype(int)]).mean(axis=0)
        said, rate = said[~np.isnan(said)], self.rate[~np.isnan(said)]
        if len(said) < 5:
            return None
        top_said, top_rate = np.quantile(said, 0.9), np.quantile(rate, 0.9)
        moving = (said > top_said / 4) & (rate > top_rate / 4)
        if moving.sum() < 3 or not (top_said > 0 and top_rate > 0):
            return None
        said, rate = said[moving], rate[moving]
        ratio = float(np.median(said / rate))
        return ratio, bool(np.mean(np.abs(said - ratio * rate) < 0.2 * said) > 0.6)
