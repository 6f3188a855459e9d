"""What segments' own readings give, with no field: the federal ratios, and daily totals.

LOTTR and TTTR follow 23 CFR 490.511 and 490.611, which allow no missing time to be filled in.
"""

import numpy as np
import pandas as pd

from wavefill.analysis.study.dates import DAY, Wanted, wall_clock, weekday
from wavefill.analysis.study.delay import paces, share_of_day
from wavefill.core.arrays import Floats
from wavefill.core.records import Records

EPOCH = 900
#: A segment is reliable if its LOTTR is under this.
RELIABLE = 1.5
PERIODS = ("morning", "midday", "afternoon", "weekend", "overnight")
COLUMNS = ("segment", "lottr", "tttr", "reliable", "length", "readings")


def epochs(readings: Records) -> pd.DataFrame:
    """Each `site`'s mean travel time, `seconds`, in each quarter of an hour from `wall`."""
    assert readings.length is not None
    moving = readings.value > 0
    table = pd.DataFrame({"site": readings.source, "epoch": readings.time // EPOCH})[moving]
    table["seconds"] = readings.length[moving] / readings.value[moving]
    table["length"] = readings.length[moving]
    table = table.groupby(["site", "epoch"], as_index=False).mean()
    return table.assign(wall=wall_clock(table.pop("epoch").to_numpy() * EPOCH, readings.frame))


def reliability(times: pd.DataFrame, readings: Records, wanted: Wanted) -> pd.DataFrame:
    """A row for each segment, from its `epochs`, with lengths in metres."""
    lottr, tttr = _ratios(times, 0.8)[list(PERIODS[:4])], _ratios(times, 0.95)
    sites = times.groupby("site")
    table = pd.DataFrame({"length": sites["length"].median(), "readings": sites.size()}).assign(
        segment=lambda own: [readings.places.sites[number].name for number in own.index],
        lottr=lottr.max(axis=1),
        tttr=tttr.max(axis=1),
        reliable=lambda own: (own["lottr"] < RELIABLE).astype("boolean").mask(own["lottr"].isna()),
    )
    table = table[list(COLUMNS)].join([lottr.add_prefix("lottr_"), tttr.add_prefix("tttr_")])
    for name, dates in wanted.periods.items():
        own = times[np.isin(times["wall"] // DAY, dates)]
        table[f"lottr_{name}"] = _ratios(own, 0.8)[list(PERIODS[:4])].max(axis=1)
        table[f"tttr_{name}"] = _ratios(own, 0.95).max(axis=1)
    return table.reset_index(drop=True)


def _ratios(times: pd.DataFrame, share: float) -> pd.DataFrame:
    """A percentile over the median, by segment and period. Both are times that were read."""
    wall = times["wall"].to_numpy()
    hour = wall % DAY / 3600
    period = np.select(
        [(hour < 6) | (hour >= 20), weekday(wall // DAY) >= 5, hour < 10, hour < 16],
        [4, 3, 0, 1],
        2,
    )

    def ratio(seconds: pd.Series) -> float:
        upper, median = np.quantile(seconds, [share, 0.5], method="inverted_cdf")
        return round(float(upper / median), 2) if median else np.nan

    # The first rounding undoes the error of going through a speed, which could tip a half.
    whole = times["seconds"].round(6).round()
    table = whole.groupby([times["site"], period]).agg(ratio).unstack()
    return table.reindex(columns=range(len(PERIODS))).set_axis(PERIODS, axis=1)


def period_of(readings: Records) -> float:
    """The seconds that a reading usually covers."""
    return 0.0 if readings.period is None else float(np.median(readings.period))


def free_flows(times: pd.DataFrame) -> pd.Series:
    """Each segment's own free-flow speed in m/s: the 85th percentile of its readings."""
    return (times["length"] / times["seconds"]).groupby(times["site"]).quantile(0.85)


def daily_totals(times: pd.DataFrame, readings: Records, limits: pd.Series) -> pd.DataFrame:
    """`Day.totals` by date, for segments that form no corridor and have these thresholds.

    A day has the hours in which any segment is ever read. Its `length` is that of them all.
    A segment's missing epochs are taken to be like those that it has on that date, or else on all.
    """
    site, wall = times["site"].to_numpy(), times["wall"].to_numpy()
    speed: Floats = (times["length"] / times["seconds"]).to_numpy()
    (pace, lost), share = paces(speed, None, limits[site].to_numpy()), share_of_day(wall)
    terms = {"read": 1.0, "share": share, "lost": lost, "pace": share * pace, "cost": share * lost}
    sums = pd.DataFrame(terms).groupby([(wall // DAY).astype(int), site]).sum().unstack()

    def mean(name: str, weight: str) -> pd.DataFrame:
        return (sums[name] / sums[weight]).fillna(sums[name].sum() / sums[weight].sum())

    length = times.groupby("site")["length"].median()
    aadt = pd.Series({number: readings.places.sites[number].aadt for number in length.index})
    hours = np.unique(wall % DAY // 3600) * 3600
    seconds, step = len(hours) * 3600, max(EPOCH, period_of(readings))
    passing = share_of_day(sums.index.to_numpy()[:, None] * DAY + hours).sum(axis=1) * 3600
    distance = pd.DataFrame(
        np.outer(passing, aadt.astype(float) * length), sums.index, length.index
    )
    missing = (1 - sums["read"].fillna(0) * step / seconds).clip(lower=0)
    lost_each, delay = mean("lost", "read") * length * seconds, mean("cost", "share") * distance
    cells = {
        "filled": missing * length * seconds,
        "distance": distance,
        "time": mean("pace", "share") * distance,
        "lost": lost_each,
        "delay": delay,
        "lost_filled": lost_each * missing,
        "delay_filled": delay * missing,
    }
    totals = pd.DataFrame({name: own.sum(axis=1, min_count=1) for name, own in cells.items()})
    return totals.assign(length=length.sum(), area=length.sum() * seconds)
