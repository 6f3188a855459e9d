"""A field reduced to what a study keeps of each date in it. All is in SI."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage, sparse

from wavefill.analysis.study.basis import Basis
from wavefill.analysis.study.dates import DAY, date_of, wall_clock
from wavefill.analysis.study.delay import paces, share_of_day
from wavefill.analysis.study.queues import find_queues
from wavefill.core.arrays import Bools, Floats
from wavefill.core.errors import InputError
from wavefill.core.records import Site
from wavefill.field import Field

#: A field that stops short of the study's end by under this share of the road is stretched to it.
SHORT = 0.03
#: A probe measures the road for so many metres and seconds around it.
NEAR = 100.0, 60.0
#: Sums over metres and seconds: of the pace that a vehicle loses, and of that times the flow; and
#: the parts of both that lie in gaps. Then those of the road, its gaps, the flow and the density.
COSTS = ("lost", "delay", "lost_filled", "delay_filled")
TOTALS = (*COSTS, "area", "filled", "distance", "time")


@dataclass(frozen=True)
class Day:
    """One date. Its arrays run over the basis's rows and slots, with NaN where it has no field."""

    date: int
    #: Where the volumes came from: `counts`, `AADT` or `none`.
    volumes: str
    sites: tuple[Site, ...]
    speed: np.ndarray
    #: The seconds to drive the road from the start of each slot, and the share of them in gaps.
    trips: Floats
    trips_filled: Floats
    #: The `TOTALS`, by name.
    totals: dict[str, float]
    #: What `find_queues` gives, with the `COSTS`, and times in slots from midnight.
    queues: dict[str, Floats]

    def numbered(self, number: int) -> "Day":
        """The day with a number in place of the date that it lacks."""
        return replace(self, date=number)

    def joined(self, other: "Day") -> "Day":
        """The day of two fields that hold different hours of one date."""
        if (np.isfinite(self.speed) & np.isfinite(other.speed)).any(axis=0).sum() > 1:
            raise InputError(
                f"Two fields hold the same hours of {date_of(self.date)}: are they copies, lanes, "
                "or different roads? Give one field for each day."
            )
        return replace(
            self,
            speed=np.fmax(self.speed, other.speed),
            trips=np.fmax(self.trips, other.trips),
            trips_filled=np.fmax(self.trips_filled, other.trips_filled),
            totals={name: own + other.totals[name] for name, own in self.totals.items()},
            queues={name: np.r_[own, other.queues[name]] for name, own in self.queues.items()},
        )


def days_of(field: Field, basis: Basis) -> Iterator[Day]:
    """Each date that the field holds, on the road's clock."""
    wall = wall_clock(field.grid.t0 + np.arange(field.shape[1]) * field.dt, field.frame)
    volumes, flow = _flow(field, wall + field.dt / 2)
    rates, dates = _rates(field, flow, basis), (wall + field.dt / 2) // DAY
    for date in np.unique(dates):
        own = np.flatnonzero(dates == date)
        # A field often runs a little past midnight, which makes no day.
        if len(own) * field.dt > basis.slot or len(own) == len(dates):
            found = _reduce(field, rates, wall - date * DAY, slice(own[0], own[-1] + 1), basis)
            yield Day(int(date), volumes, tuple(field.places.sites.values()), *found)


def _rates(field: Field, flow: Floats, basis: Basis) -> dict[str, Floats]:
    """What each cell adds to the `TOTALS` in a metre and a second; and its `speed` and `pace`."""
    known = np.isfinite(field.values)
    cells = field.values, *paces(field.values, field.std, basis.threshold), ~_measured(field)
    speed, pace, lost, gap = (np.where(known, values, 0.0) for values in cells)
    rates = {"area": known * 1.0, "filled": gap, "distance": flow * known, "time": flow * pace}
    costs = {"lost": lost, "delay": lost * flow}
    filled = {f"{name}_filled": values * gap for name, values in costs.items()}
    return rates | costs | filled | {"speed": speed, "pace": pace}


def _reduce(
    field: Field, rates: dict[str, Floats], wall: Floats, own: slice, basis: Basis
) -> tuple[Floats, Floats, Floats, dict[str, float], dict[str, Floats]]:
    """The rest of a `Day`, from its own columns. `wall` is when each begins, from its midnight."""
    first = max(int(wall[own].min() // basis.slot), 0)
    last = min(int(np.ceil((wall[own].max() + field.dt) / basis.slot - 1e-6)), basis.slots)
    starts, edges = np.arange(first, last, dtype=float) * basis.slot, _edges(field, basis)
    along = _overlaps(edges[:-1], edges[1:], basis.metres(np.arange(basis.rows)), basis.dx)
    through = _overlaps(wall[own], wall[own] + field.dt, starts, basis.slot)
    metres, seconds = along.sum(axis=0), through.sum(axis=0)

    def on_study_cells(name: str) -> Floats:
        return (through @ (along @ rates[name][:, own]).T).T

    def whole_day(values: Floats) -> Floats:
        margins = [(0, 0)] * (values.ndim - 1) + [(first, basis.slots - last)]
        return np.pad(values, margins, constant_values=np.nan)

    area = on_study_cells("area")
    speed = on_study_cells("speed") / np.where(area > 0.499 * basis.dx * basis.slot, area, np.nan)
    costs = {name: on_study_cells(name) for name in COSTS}
    queues = find_queues(speed, _watched(field, own, along), costs, basis)
    pace, gaps = rates["pace"][:, own], rates["filled"][:, own]
    in_gaps, in_all = through @ (metres @ (pace * gaps)), through @ (metres @ pace)
    trips = np.full(len(starts), np.nan)
    if metres.sum() > 0.999 * basis.length and rates["area"].all():
        trips = (
            _trips(field.dt / rates["pace"], metres, _columns(starts, wall, field.dt)) * field.dt
        )
    return (
        whole_day(speed).astype(np.float16),
        whole_day(trips),
        whole_day(in_gaps / np.where(in_all > 0, in_all, np.nan)),
        {name: float(metres @ rates[name][:, own] @ seconds) for name in TOTALS},
        queues | {name: queues[name] + first for name in ("start", "end")},
    )


def _edges(field: Field, basis: Basis) -> Floats:
    """Where the field's rows begin and end, so that the same road counts on cells of any size."""
    edges = field.grid.x0 + np.arange(field.shape[0] + 1) * field.dx
    first, last = basis.metres([0, basis.rows])
    slack = max(SHORT * basis.length, field.dx, basis.dx) * 1.001
    if 0 < edges[0] - first <= slack:
        edges[0] = first
    if 0 < last - edges[-1] <= slack:
        edges[-1] = last
    return edges


def _overlaps(begins: Floats, ends: Floats, starts: Floats, size: float) -> sparse.csr_array:
    """How much of each of the field's intervals, in columns, lies in each of the study's."""
    shared = np.minimum(ends, starts[:, None] + size) - np.maximum(begins, starts[:, None])
    return sparse.csr_array(np.where(shared > 1e-6 * size, shared, 0))


def _flow(field: Field, wall: Floats) -> tuple[str, Floats]:
    """Where the volumes come from, and the vehicles a second in each cell. NaN if from nowhere."""
    if "flow" in field and np.isfinite(flow := field.si("flow")).any():
        return "counts", np.maximum(np.nan_to_num(flow), 0)
    sites = [site for site in field.places.sites.values() if site.aadt]
    if sites and field.frame.datetimes:
        aadt = np.array([site.aadt for site in sites])[nearest_sites(field, sites)]
        return "AADT", np.outer(aadt, share_of_day(wall))
    return "none", np.full((field.shape[0], len(wall)), np.nan)


def nearest_sites(field: Field, sites: list[Site]) -> np.ndarray:
    """For each row, the index of the site that it lies on, or nearest to."""
    position, length = np.array([(site.position, site.length) for site in sites]).T
    middles = field.grid.x0 + (np.arange(field.shape[0]) + 0.5) * field.dx
    return np.argmin(abs(middles[:, None] - position) - length / 2, axis=1)


def _watched(field: Field, own: slice, along: sparse.csr_array) -> Bools:
    """The study's rows in which speeds were measured. Segments measure all of them."""
    segments = any(site.length for site in field.places.sites.values())
    return along @ (field.grid.seen[:, own].any(axis=1) | segments) > 0


def _measured(field: Field) -> Bools:
    """The cells that are in no gap: near a record, or nearest to a site that was then reporting."""
    seen = field.grid.seen
    window = [
        2 * int(far / size / 1.001) + 1
        for far, size in zip(NEAR, (field.dx, field.dt), strict=True)
    ]
    near = ndimage.maximum_filter(seen, window, mode="constant")
    sites, rows = list(field.places.sites.values()), np.flatnonzero(seen.any(axis=1))
    if not sites and len(rows) and seen[rows].mean() > 0.5:  # Detectors that were not named.
        sites = [Site("", field.grid.x0 + (row + 0.5) * field.dx) for row in rows]
    if not sites:
        return near
    at = (np.array([site.position for site in sites]) - field.grid.x0) / field.dx
    sides = (np.floor(at + side).clip(0, len(seen) - 1).astype(int) for side in (-0.01, 0.01))
    return near | np.logical_or(*(near[side] for side in sides))[nearest_sites(field, sites)]


def _columns(times: Floats, wall: Floats, dt: float) -> Floats:
    """Where in the field the clock shows these times; NaN if never, as in a skipped hour."""
    column = np.searchsorted(np.maximum.accumulate(wall), times + 1e-3) - 1
    into = (times - wall[column]) / dt
    return np.where((column >= 0) & (into < 1), column + into.clip(0), np.nan)


def _trips(speed: Floats, metres: Floats, leaving: Floats) -> Floats:
    """How long it takes to drive so many metres of each row. Time is counted in columns.

    A vehicle leaves a row once the row's traffic has run its length since the vehicle came in.
    That is exact for speeds that are constant in each cell.
    """
    runs, time = np.pad(speed, [(0, 0), (1, 0)]).cumsum(axis=1), leaving
    columns = np.arange(runs.shape[1], dtype=float)
    for run, length in zip(runs, metres, strict=True):
        time = np.interp(np.interp(time, columns, run) + length, run, columns, right=np.nan)
    return time - leaving
