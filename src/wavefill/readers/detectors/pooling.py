"""Detector rows that share a place and a period, and so end up as one value."""

import numpy as np
import pandas as pd

from wavefill.core.arrays import Bools
from wavefill.readers.road.trips import starts_of
from wavefill.readers.tables.rows import Reading, Rows

#: Detectors disagree if they differ by this share of the larger value, in this share of periods.
_APART, _OFTEN = 0.3, 0.05


def _beside_another(rows: Rows) -> Bools:
    """Which rows are of a station that has the position of another."""
    firsts = np.flatnonzero(starts_of(rows["station"]))
    _, place, stations = np.unique(
        rows["position"][firsts], return_inverse=True, return_counts=True
    )
    return np.repeat(stations[place] > 1, np.diff(firsts, append=rows.size))


def check_agreement(rows: Rows, reading: Reading) -> None:
    """Warn of stations in one place that disagree, unless they are known to be of other lanes."""
    shared = _beside_another(rows)
    if not shared.any() or reading.decided.disagreement:
        return
    keys = [role for role in ("position", "time", "lane") if role in rows]
    table = pd.DataFrame({role: rows[role][shared] for role in (*keys, "station", "value")})
    table["time"] //= np.median(rows["period"])
    means = table.groupby([*keys, "station"])["value"].mean()
    spread = means.groupby(keys).agg(["min", "max"])
    often = (spread["min"] < (1 - _APART) * spread["max"]).groupby("position").mean()
    if often.max() < _OFTEN:
        return
    reading.decided.disagreement = True
    there = table["station"][table["position"] == often.idxmax()].unique()
    labels = [*reading.codes["station"].labels, ""]
    names = " and ".join(repr(labels[code][:40]) for code in there[:2])
    reading.warn(
        f"Detectors of {reading.name} that share a position disagree, like {names}, and are "
        "averaged. If they are of different directions or roads, choose some with --where."
    )


def weigh_speeds(rows: Rows, reading: Reading, chosen: Bools | None = None) -> None:
    """Give the chosen rows of each place and period their mean speed, weighted by vehicles."""
    if "period" not in rows or reading.options.measured != "speed":
        return
    starts = starts_of(rows["station"]) | starts_of(rows["time"])
    if _beside_another(rows).any():
        group = np.unique(rows["position"] + 1j * rows["time"], return_inverse=True)[1]
    else:
        group = np.cumsum(starts) - 1
    own = slice(None) if chosen is None else chosen
    group, speed = group[own], rows["value"][own]
    if np.bincount(group).max() < 2:
        return
    if "flow" not in rows:
        reading.log.assume("Lanes weigh the same in a detector's speed, for lack of counts.")
        return
    # A period in which a count is missing, or all are 0, keeps its plain mean.
    weight = np.where(rows["flow"][own] >= 0, rows["flow"][own], np.nan)
    total, vehicles = (np.bincount(group, part)[group] for part in (weight * speed, weight))
    rows["value"] = rows["value"].copy()
    rows["value"][own] = np.divide(total, vehicles, out=speed.copy(), where=vehicles > 0)
    reading.log.assume(
        f"Speeds at one place and time are weighted by column {reading.layout.roles['flow']!r}; "
        "see --lane."
    )
