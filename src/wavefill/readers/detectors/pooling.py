"""Detector rows that share a place and a period, and so end up as one record."""

import numpy as np
import pandas as pd

from wavefill.core.arrays import Floats, Ints
from wavefill.readers.road.trips import starts_of
from wavefill.readers.tables.ordering import sort_by
from wavefill.readers.tables.rows import Reading, Rows

#: Detectors disagree if they differ by this share of the larger value, in this share of periods.
_APART, _OFTEN = 0.3, 0.05
_KEYS = ("station", "time", "position")


def _places(rows: Rows) -> pd.DataFrame:
    """For each station, the first station in its `place`, and whether that is `shared`."""
    firsts = np.flatnonzero(starts_of(rows["station"]))
    table = pd.DataFrame({role: rows[role][firsts] for role in rows})
    group = table.groupby([role for role in ("position", "length") if role in rows])["station"]
    found = {"place": group.transform("min"), "shared": group.transform("size") > 1}
    return pd.DataFrame(found).set_index(table["station"])


def check_agreement(rows: Rows, reading: Reading) -> None:
    """Warn of stations in one place that disagree, unless they are known to be of other lanes."""
    places = _places(rows)
    if not places["shared"].any() or reading.decided.disagreement:
        return
    shared = np.isin(rows["station"], places.index[places["shared"]])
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


def join_detectors(rows: Rows, reading: Reading) -> None:
    """Make one station of the detectors that lie side by side, one in each lane.

    Each row keeps its own as `detector`. Whole stations that happen to share a place stay apart.
    """
    places = _places(rows)
    moves = (starts_of(rows["position"]) & ~starts_of(rows["station"])).any()
    if not places["shared"].any() or moves or "length" in rows:
        return
    if "lane" in rows:
        if (starts_of(rows["lane"]) & ~starts_of(rows["station"])).any():
            return
    elif places["shared"].mean() <= 0.5:
        return
    else:
        reading.log.assume("Detectors that share a position are taken as the lanes of one station.")
    rows["detector"] = rows["station"]
    rows["station"] = places["place"].to_numpy(np.int32)[np.cumsum(starts_of(rows["station"])) - 1]
    sort_by(rows, "station")


def lane_counts(rows: Rows, values: Floats) -> Ints | None:
    """For each station, the number of lanes that ever have a value; None if lanes are unknown."""
    lane = rows.get("lane", rows.get("detector"))
    if lane is None:
        return None
    known, size = ~np.isnan(values), int(lane.max()) + 2
    pairs = pd.unique((rows["station"][known] + np.int64(1)) * size + lane[known] + 1)
    return np.roll(np.bincount(pairs // size, minlength=rows["station"].max() + 2), -1)


def pool_lanes(rows: Rows, reading: Reading) -> None:
    """Leave one row for each station and period, with its total flow and its mean speed."""
    starts = np.flatnonzero(np.any([starts_of(rows[role]) for role in _KEYS], axis=0))
    if len(starts) == rows.size and "lane" not in rows and "detector" not in rows:
        return

    def total(values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(np.nan_to_num(values), starts, dtype=float)

    def mean(values: Floats, weight: Floats | float = 1.0) -> Floats:
        weights = total(weight * ~np.isnan(values))
        return total(values * weight) / np.where(weights > 0, weights, np.nan)

    quantity = reading.options.measured
    pooled = {role: mean(rows[role]) for role in rows.keys() & {"value", "flow", "occupancy"}}
    for role in pooled.keys() & {"flow", "value" if quantity in ("flow", "density") else ""}:
        # A lane that is missing from a period counts as the mean of the others.
        if (lanes := lane_counts(rows, rows[role])) is not None:
            pooled[role] *= lanes[rows["station"][starts]]
    if quantity == "speed" and len(starts) < rows.size:
        if "flow" in rows:
            # A period in which a count is missing, or all are 0, keeps its plain mean.
            weighted = mean(rows["value"], rows["flow"])
            uncounted = total(np.isnan(rows["flow"]) & ~np.isnan(rows["value"])) > 0
            pooled["value"] = np.where(uncounted | np.isnan(weighted), pooled["value"], weighted)
            name = reading.layout.roles["flow"]
            reading.log.assume(
                f"Speeds at one place and time are weighted by column {name!r}; see --lane."
            )
        else:
            reading.log.assume("Lanes weigh the same in a detector's speed, for lack of counts.")
    before = rows.counted
    pooled |= {role: total(~rows[role]) == 0 for role in rows.keys() & {"carried", "imputed"}}
    rows.take(starts)
    rows.update(pooled)
    if merged := before - rows.counted:
        reading.log.rows -= merged
        reading.log.assume("The rows of a station's lanes in one period count as one row.")
