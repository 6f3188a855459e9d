"""The places where queues stand day after day, ranked by the delay in those queues."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from wavefill.analysis.study.basis import Basis
from wavefill.analysis.study.dates import time_of_day
from wavefill.analysis.study.day import Day
from wavefill.analysis.study.queues import gathering_places

#: A bottleneck recurs if it is active on this share of the days, and on two unless there are few.
RECURS = 0.05
#: Its usual hours are those of the queues within so many seconds of its worst time of day.
SAME_PEAK = 2 * 3600

COLUMNS = (
    *("position", "place", "days_active", "start", "end", "longest_queue", "worst_queue"),
    *("delay_vehicle_hours", "delay_per_vehicle", "filled", "cut_off"),
)


def bottlenecks(days: Sequence[Day], periods: np.ndarray, basis: Basis) -> pd.DataFrame:
    """A row for each bottleneck, the worst first. `periods` names the period of each day."""
    names = days[0].queues
    queues = pd.DataFrame({name: np.concatenate([d.queues[name] for d in days]) for name in names})
    queues["day"] = np.repeat(np.arange(len(days)), [len(day.queues["head"]) for day in days])
    queues["period"] = periods[queues["day"]]
    cost = "delay" if any(day.volumes != "none" for day in days) else "lost"
    queues["cost"], queues["cost_filled"] = queues[cost].fillna(0), queues[f"{cost}_filled"]
    heads = queues["head"].to_numpy(int)
    places = gathering_places(heads, (queues["end"] - queues["start"]).to_numpy(), basis.reach, 0)
    nearest = np.array([places[np.argmin(abs(places - head))] for head in heads], int)
    needed = 1 if len(days) < 3 else max(2, math.ceil(RECURS * len(days)))
    recurring = [own for _, own in queues.groupby(nearest) if own["day"].nunique() >= needed]
    recurring.sort(key=lambda own: -own["cost"].sum())
    seconds = sum(day.totals["area"] for day in days) / basis.length
    compared = [name for name in ("before", "after") if name in periods]
    rows = [
        _row(own, nearest[own.index[0]], seconds, basis) | _in_periods(own, periods, compared)
        for own in recurring
    ]
    more = [f"{name}_{period}" for name in ("days", "daily_delay") for period in compared]
    table = pd.DataFrame(rows, columns=[*COLUMNS, *more])
    table.insert(0, "rank", np.arange(1, len(table) + 1))
    return table


def _row(queues: pd.DataFrame, head: int, seconds: float, basis: Basis) -> dict[str, Any]:
    daily = queues.groupby("day").agg({"length": "max", "tail": "min", "front": "max"})
    lengths = daily["length"] * basis.dx / basis.length_unit
    start, end = _usual_hours(queues, basis)
    open_ended = head >= basis.rows - 1 - basis.reach and daily["front"].median() == basis.rows - 1
    cut = {"head": open_ended, "tail": (daily["tail"] == 0).mean() >= 0.25}
    return {
        "position": float(basis.positions(head + 0.5)),
        "days_active": len(daily),
        "start": time_of_day(start * basis.slot),
        "end": time_of_day(end * basis.slot),
        "longest_queue": lengths.median(),
        "worst_queue": lengths.max(),
        "delay_vehicle_hours": queues["delay"].sum(min_count=1) / 3600,
        "delay_per_vehicle": queues["lost"].sum() / seconds,
        "filled": queues["cost_filled"].sum() / (queues["cost"].sum() or np.nan),
        "cut_off": " ".join(name for name, is_cut in cut.items() if is_cut),
    }


def _usual_hours(queues: pd.DataFrame, basis: Basis) -> tuple[float, float]:
    """The median start and end. A place that fails twice a day has the hours of its worse peak."""
    start, end = queues["start"].to_numpy(), queues["end"].to_numpy()
    slots = np.arange(basis.slots)[:, None]
    worst = np.argmax(((start <= slots) & (slots < end)) @ (queues["lost"] / (end - start)).values)
    around = SAME_PEAK / basis.slot
    peak = queues[(start <= worst + around) & (end > worst - around)].groupby("day")
    return round(peak["start"].min().median()), round(peak["end"].max().median())


def _in_periods(queues: pd.DataFrame, periods: np.ndarray, names: list[str]) -> dict[str, float]:
    """The days active in each period, and the vehicle-hours lost on its mean day."""
    found = {}
    for name in names:
        own = queues[queues["period"] == name]
        delay = own["delay"].sum() if queues["delay"].notna().any() else np.nan
        found[f"days_{name}"] = own["day"].nunique()
        found[f"daily_delay_{name}"] = delay / 3600 / (periods == name).sum()
    return found
