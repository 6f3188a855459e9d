"""The records of the rolling window, and what time it is in the feed."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from wavefill.core.arrays import Bools, Floats
from wavefill.core.records import Frame, Places, ReadLog, Records, Site
from wavefill.readers.lanes import across, renumber

#: What every record has. `who` stands for its vehicle or site, and is -1 where that is unknown.
BASIC = np.dtype(
    [("time", "f8"), ("position", "f8"), ("value", "f8"), ("period", "f8"), ("who", "i8")]
)
#: The further columns of `Records`, each with what stands for it where it is lacking.
FURTHER = {"length": 0.0, "lane": -1.0, "flow": np.nan, "occupancy": np.nan, "noise": 0.0}
RECORD = np.dtype(BASIC.descr + [(name, "f8") for name in FURTHER])

LATE = "older than the window"
EARLY = "far ahead of the rest of the feed"
ASTRAY = "far from the rest of the road"
REPEATED = "sent twice"

#: The window's seconds unless given; for detectors, at least so many of their periods.
SPAN, SPAN_PERIODS = 1800.0, 24
#: A step forward of more seconds than this is believed only once so many records bear it out.
LEAP, WITNESSES = 300.0, 5
#: The most metres between a record and the road as it is known so far.
ROAD_GAP = 20_000.0
#: After so many updates in a row with only late records, the feed's clock has been set back.
PATIENCE = 5


def packed(columns: Mapping[str, Any]) -> np.ndarray:
    """Records from their columns, of which the further ones may be lacking."""
    records = np.zeros(len(columns["time"]), RECORD)
    for name in RECORD.names or ():
        records[name] = columns.get(name, FURTHER.get(name, 0))
    return records


@dataclass
class Window:
    """Keeps the recent records, and counts those that it turns away."""

    #: The seconds that were asked for, if any.
    asked: float | None = None
    #: Sorted by who and when.
    records: np.ndarray = field(default_factory=lambda: np.empty(0, RECORD))
    #: The last arrivals, if they leap ahead and nothing has yet confirmed or refuted them.
    doubted: np.ndarray = field(default_factory=lambda: np.empty(0, RECORD))
    #: The time of the newest record that is believed.
    newest: float | None = None
    #: The earliest time that was ever in the window.
    began: float = math.inf
    #: The least and the greatest position so far.
    road: tuple[float, float] | None = None
    #: The longest period of a detector.
    period: float = 0.0
    #: The earliest time that has gained a record since the last solution.
    changed: float | None = None
    #: How many updates in a row have brought only late records.
    only_late: int = 0

    @property
    def span(self) -> float:
        """The seconds that are kept."""
        return self.asked or max(SPAN, SPAN_PERIODS * self.period)

    @property
    def lost(self) -> bool:
        """Whether the feed has gone on at a time before the window."""
        return self.only_late >= PATIENCE

    def admit(self, arrivals: np.ndarray, log: ReadLog, now: float | None = None) -> None:
        """Take records in the order of their arrival, and move the window on to the newest."""
        fresh = np.concatenate([self.doubted, arrivals])
        if not len(fresh):
            return
        self.period = max(self.period, float(fresh["period"].max()))
        ends = fresh["time"] + fresh["period"] / 2
        self.newest = self._newest(ends, now)
        # After a hole in a feed of detectors, several stations that agree are witnesses enough.
        beyond = (fresh["period"] > 0) & (ends > self.newest) & (ends <= self.newest + self.span)
        if now is None and beyond.any():
            agreed = float(ends[beyond].max())
            if len(set(fresh["who"][beyond & (ends >= agreed - self.period)])) >= WITNESSES:
                self.newest = self._newest(ends, agreed)
        early = ends > self.newest
        last_believed = np.flatnonzero(~early).max(initial=-1)
        self.doubted = fresh[last_believed + 1 :][-10 * WITNESSES :]
        log.drop(EARLY, int(early.sum()) - len(self.doubted))
        oldest = self.newest - self.span
        late = ends < oldest
        log.drop(LATE, int(late.sum()))
        if len(arrivals):
            self.only_late = self.only_late + 1 if late.all() else 0
        fresh = fresh[~early & ~late]
        on_road = self._on_road(fresh["position"], fresh["length"])
        log.drop(ASTRAY, int((~on_road).sum()))
        kept = self.records["time"] + self.records["period"] / 2 >= oldest
        self._merge(self.records[kept], fresh[on_road], log)

    def far_ahead_of(self, now: float, arrivals: np.ndarray) -> float | None:
        """The time that the feed has reached with these arrivals, if that shows `now` is wrong."""
        limit = now + max(LEAP, 3 * float(arrivals["period"].max(initial=self.period)))
        ends = arrivals["time"] + arrivals["period"] / 2
        if not len(ends):
            reached = None if self.only_late else self.newest
        elif ends.max() <= limit:
            # The arrivals agree with it, as they do after the clock is set back.
            reached = None
        elif self.newest is None:
            reached = _lower_median(ends[-200:])
        else:
            # Wrong clocks are a minority, or do not lead on from the rest.
            bulk = min(_lower_median(ends[-200:]), _reach(ends, self.newest, limit - now))
            reached = max(self.newest, bulk)
        return reached if reached is not None and reached > limit else None

    def as_records(self, frame: Frame, log: ReadLog, lanes: list[str], places: Places) -> Records:
        """The window as a reader would hand it on. The sites of `places` go by `who`."""
        held = self.records
        columns: dict[str, Any] = {
            name: held[name].copy() for name in ("time", "position", "value")
        }
        for name, blank in {"period": 0.0, **FURTHER}.items():
            if not np.allclose(held[name], blank, equal_nan=True):
                columns[name] = held[name].copy()
        sources, sites = np.unique(held["who"][held["who"] >= 0]), dict[int, Site]()
        if len(sources):
            columns["source"] = np.where(held["who"] < 0, -1, np.searchsorted(sources, held["who"]))
        silent = [who for who in places.sites if who not in sources]
        for number, who in enumerate([*sources.tolist(), *silent]):
            if who in places.sites:
                sites[number] = places.sites[who]
        if lanes:
            names = sorted(lanes, key=across)
            columns |= {
                "lane": renumber(held["lane"].astype(int), lanes, names),
                "lanes": tuple(names),
            }
        return Records(**columns, frame=frame, log=log, places=replace(places, sites=sites))

    def _newest(self, times: Floats, now: float | None) -> float:
        """Where the times lead from the present, or from the bulk of the latest arrivals."""
        leap = max(LEAP, 3 * self.period)
        known = [] if self.newest is None else [self.newest]
        if now is not None:
            possible = times[times <= now + leap]
            return max([*known, *([float(possible.max())] if len(possible) else [])], default=now)
        if len(times) >= WITNESSES or not known:
            known.append(_lower_median(times[-200:]))
        return _reach(times, max(known), leap)

    def _on_road(self, positions: Floats, lengths: Floats) -> Bools:
        if not len(positions):
            return np.zeros(0, bool)
        low, high = self.road or (_lower_median(positions),) * 2
        low, high = -_reach(-positions, -low, ROAD_GAP), _reach(positions, high, ROAD_GAP)
        inside = (positions >= low) & (positions <= high)
        # A segment reaches just short of its ends, one of which is the next cell's edge.
        middles, halves = positions[inside], np.maximum(lengths[inside] / 2 - 0.01, 0)
        self.road = (
            float((middles - halves).min(initial=low)),
            float((middles + halves).max(initial=high)),
        )
        return inside

    def _merge(self, kept: np.ndarray, fresh: np.ndarray, log: ReadLog) -> None:
        both = np.concatenate([kept, fresh])
        order = np.lexsort([both[name] for name in ("value", "position", "time", "lane", "who")])
        both = both[order]
        first = np.ones(len(both), bool)
        whole = both.view(f"V{RECORD.itemsize}")  # As bytes, among which NaN equals NaN.
        first[1:] = whole[1:] != whole[:-1]
        log.drop(REPEATED, int((~first).sum()))
        self.records, added = both[first], both[first & (order >= len(kept))]
        if len(added):
            earliest = float((added["time"] - added["period"] / 2).min())
            self.began = min(earliest, self.began)
            self.changed = earliest if self.changed is None else min(earliest, self.changed)


def _lower_median(values: Floats) -> float:
    return float(np.sort(values)[(len(values) - 1) // 2])


def _reach(values: Floats, start: float, gap: float) -> float:
    """How far up the values lead from `start`, in steps of at most `gap`."""
    steps = np.concatenate([[start], np.sort(values[values > start]), [np.inf]])
    return float(steps[np.argmax(np.diff(steps) > gap)])
