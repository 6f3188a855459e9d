"""What days have in common: the typical day, how often it is congested, and its travel times."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from wavefill.analysis.study.basis import Basis
from wavefill.analysis.study.dates import DAY_NAMES, time_of_day, weekday
from wavefill.analysis.study.day import Day
from wavefill.core.arrays import Bools, Floats

#: A departure time is listed if this share of its trips arrive before their field ends. The slow
#: ones are those that do not, so the rest would flatter the road.
ARRIVED = 0.9
#: The table of the typical day has at most so many stretches of road, for each hour.
STRETCHES = 30
TYPICAL_COLUMNS = ("days", "hour", "position", "speed", "congested")


@dataclass(frozen=True)
class Diagrams:
    """All the days, over the slots that any of them has."""

    basis: Basis
    first_slot: int
    #: In m/s, by day, row and slot.
    speeds: np.ndarray
    #: By day and slot, as in `Day`.
    trips: Floats
    trips_filled: Floats
    #: The days in each group: all, the periods, and the days of the week.
    groups: dict[str, Bools]

    @classmethod
    def of(cls, days: Sequence[Day], periods: np.ndarray, basis: Basis) -> Self:
        """`periods` names the period of each day."""
        used = np.flatnonzero(np.any([np.isfinite(day.speed).any(axis=0) for day in days], axis=0))
        own = slice(used[0], used[-1] + 1)
        groups = {name: periods == name for name in ("before", "after")}
        groups["all"] = np.ones(len(days), bool)
        if basis.frame.datetimes and len(days) > 1:
            number = weekday([day.date for day in days])
            if 0 < (number < 5).sum() < len(days):
                groups |= {"weekdays": number < 5, "weekends": number >= 5}
            groups |= {name: number == place for place, name in enumerate(DAY_NAMES)}
        speeds = np.stack([day.speed[:, own] for day in days])
        trips = np.stack([day.trips[own] for day in days])
        started = np.isfinite(speeds).all(axis=1)
        trips[:, np.isfinite(trips).sum(axis=0) < ARRIVED * started.sum(axis=0)] = np.nan
        filled = np.stack([day.trips_filled[own] for day in days])
        groups = {name: chosen for name, chosen in groups.items() if chosen.any()}
        return cls(basis, int(used[0]), speeds, trips, filled, groups)

    @property
    def starts(self) -> Floats:
        """When each slot begins, in seconds from midnight."""
        return (self.first_slot + np.arange(self.trips.shape[1])) * float(self.basis.slot)

    @cached_property
    def typical(self) -> dict[str, tuple[Floats, Floats]]:
        """By group, each cell's median speed, and the share of days on which it is congested."""
        return {group: self._typical(group) for group in self.groups}

    def _typical(self, group: str) -> tuple[Floats, Floats]:
        median, share = np.full((2, *self.speeds.shape[1:]), np.nan)
        slots, limit = np.arange(self.speeds.shape[2]), np.float16(self.basis.threshold)
        for row in range(self.basis.rows):
            speeds = np.sort(self.speeds[self.groups[group], row].astype(np.float32), axis=0)
            count = np.isfinite(speeds).sum(axis=0)
            median[row] = (speeds[(count - 1) // 2, slots] + speeds[count // 2, slots]) / 2
            share[row] = (speeds < limit).sum(axis=0) / np.where(count, count, np.nan)
        return median, share

    def travel_times(self, group: str) -> pd.DataFrame:
        """A row for each time of departure, in seconds from midnight, over a group's days."""
        trips = pd.DataFrame(self.trips[self.groups[group]], columns=self.starts)
        filled = pd.DataFrame(self.trips_filled[self.groups[group]], columns=self.starts)
        trips = trips.dropna(axis=1, how="all")
        median, p80, p95 = trips.quantile([0.5, 0.8, 0.95]).to_numpy()
        mean, free = trips.mean(), self.basis.length / self.basis.free_flow
        figures = {
            "days": trips.count(),
            "median": median,
            "p80": p80,
            "p95": p95,
            "mean": mean,
            "free_flow": free,
            "travel_time_index": mean / free,
            "planning_time_index": p95 / free,
            "buffer_index": (p95 - mean) / mean,
            "filled": filled[trips.columns].mean(),
        }
        return pd.DataFrame(figures, index=trips.columns).rename_axis("departure").reset_index()


def travel_times(diagrams: Diagrams) -> pd.DataFrame:
    """A row for each time of day, in each period if two are compared."""
    periods = ["before", "after"] if "before" in diagrams.groups else ["all"]
    tables = {name: diagrams.travel_times(name) for name in periods}
    table = pd.concat(tables, names=["period"]).reset_index(0).reset_index(drop=True)
    return table.assign(departure=table["departure"].map(time_of_day))


def typical_day(diagrams: Diagrams) -> pd.DataFrame:
    """A row for each group of days, hour, and stretch of road."""
    basis, hours = diagrams.basis, diagrams.starts // 3600
    stretches = np.array_split(np.arange(basis.rows), min(STRETCHES, basis.rows))
    middles = basis.positions([rows.mean() + 0.5 for rows in stretches]).round(3)
    rows = []
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # Of empty hours.
        for group, layers in diagrams.typical.items():
            for hour in np.unique(hours):
                by_row = np.nanmean(np.array(layers)[:, :, hours == hour], axis=2)
                for own, position in zip(stretches, middles, strict=True):
                    speed, share = by_row[:, own].mean(axis=1)
                    start = time_of_day(hour * 3600)
                    rows.append((group, start, position, speed / basis.speed_unit, share))
    table = pd.DataFrame(rows, columns=TYPICAL_COLUMNS)
    return table.dropna().reset_index(drop=True)
