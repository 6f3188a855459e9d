"""Before and after, with intervals from resampling whole days."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import ndimage, special

from wavefill.core.arrays import Bools, Floats

LEVEL = 0.95
RESAMPLES = 4000
#: The peak is the so many seconds of the day in which departures are slowest.
PEAK = 2 * 3600

COLUMNS = ("measure", "before", "after", "change", "low", "high", "significant", "filled")

#: The figure of each of many samples of days. A sample is a row of how often each day was drawn.
Figure = Callable[[Floats], Floats]


@dataclass(frozen=True)
class Measure:
    """A figure of some days, and the share of it that rests on filled gaps."""

    figure: Figure
    filled: float


def change(measures: Mapping[str, Measure], before: Bools, after: Bools) -> pd.DataFrame:
    """A row for each measure. The same days always give the same intervals."""
    random = np.random.default_rng(0)
    samples = np.zeros((2, RESAMPLES, len(before)))
    for drawn, days in zip(samples, (before, after), strict=True):
        drawn[:, days] = random.multinomial(days.sum(), days[days] / days.sum(), RESAMPLES)
    tail = _tail(int(min(before.sum(), after.sum())))
    rows = []
    with np.errstate(invalid="ignore"):
        for name, measure in measures.items():
            first, second = measure.figure(np.array([before, after], float))
            changes = measure.figure(samples[1]) - measure.figure(samples[0])
            low = high = np.nan
            if tail and np.isfinite(second - first):
                low, high = np.nanquantile(changes, [tail, 1 - tail])
            clear = bool(low > 0 or high < 0)
            rows.append((name, first, second, second - first, low, high, clear, measure.filled))
    return pd.DataFrame(rows, columns=COLUMNS)


def mean_of(values: Floats) -> Figure:
    """The mean of a value for each day, or of a row of them. NaN is left out."""
    values = values.reshape(len(values), -1)
    totals, counts = np.nansum(values, axis=1), np.isfinite(values).sum(axis=1)
    return lambda samples: (samples @ totals) / (samples @ counts)


def percentile_of(values: Floats, share: float) -> Figure:
    """A percentile of the values in all the days' rows together, to within a thousandth of them."""
    known = values[np.isfinite(values)]
    levels = np.quantile(known, np.linspace(0, 1, 1001)) if len(known) else np.full(1, np.nan)
    under = np.array([np.searchsorted(np.sort(row), levels, "right") for row in values], float)

    def figure(samples: Floats) -> Floats:
        counts = samples @ under
        reached = np.argmax(counts >= share * counts[:, -1:], axis=1)
        return np.where(counts[:, -1] > 0, levels[reached], np.nan)

    return figure


def peak_of(trips: Floats, slot: int) -> slice:
    """The slots of the peak, in trips by day and slot. All days choose it, to favour no period."""
    means = pd.DataFrame(trips).mean().fillna(0).to_numpy()
    width = min(PEAK // slot, len(means))
    totals = ndimage.uniform_filter1d(means, width, mode="constant", origin=-(width // 2))
    first = int(np.argmax(totals[: len(means) - width + 1]))
    return slice(first, first + width)


def _tail(days: int) -> float:
    """The share of resamples that is left out at each end; 0 if there are too few days to tell.

    Plain percentiles of resamples are too narrow for few days. These are widened as Student's t
    widens a normal interval (Hesterberg, 2015).
    """
    if days < 2:
        return 0.0
    width = special.stdtrit(days - 1, (1 + LEVEL) / 2) * np.sqrt(days / (days - 1))
    return max(float(special.ndtr(-width)), 1 / RESAMPLES)
