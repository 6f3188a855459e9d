"""Reading the days that `--history` names, and making sure that they are of this road."""

import os
import re
import warnings
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self, TypeVar

import numpy as np

from wavefill.core import units
from wavefill.core.errors import DataWarning, InputError
from wavefill.core.records import Frame, Places, Records
from wavefill.estimation import day
from wavefill.estimation.plan import Plan
from wavefill.field import Field
from wavefill.field.clock import on_clock
from wavefill.grid import Grid
from wavefill.methods.history.sites import Day, Sites
from wavefill.readers import read

T = TypeVar("T")

#: Files that hold one matrix, and so one day.
_MATRICES = (".npy", ".npz", ".mat", ".nc")
#: The most metres between two places on the map that are taken for the same.
_SAME_PLACE = 300.0


@dataclass(frozen=True)
class Gridded:
    """A day on its cells, and what says which road it is of."""

    grid: Grid
    frame: Frame
    places: Places
    lanes: tuple[str, ...]
    name: str

    @classmethod
    def of(cls, part: day.Part, plan: Plan, stretch: day.Stretch | None = None) -> Self:
        """A day prepared as for its own estimate, which is where its warnings belong."""
        with warnings.catch_warnings(action="ignore", category=DataWarning):
            used, grid = day.prepare(replace(part, log=part.log.copy()), plan, stretch)
        places = used.places if isinstance(used, Records) else Places()
        name = " of ".join(filter(None, [part.label, ", ".join(part.log.sources[:3])]))
        return cls(grid, used.frame, places, part.lanes, name)

    def at(self, sites: Sites) -> Day:
        """Its readings at the sites."""
        return sites.day(self.grid, clock_offset(self.grid, self.frame.timezone))

    def with_lanes(self, lanes: tuple[str, ...]) -> Self:
        """The same day with just these lanes. Those that it lacks are empty."""
        if lanes == self.lanes:
            return self
        if not set(lanes) & set(self.lanes):
            theirs, ours = (", ".join(names) or "pooled lanes" for names in (self.lanes, lanes))
            raise InputError(
                f"The history {self.name} has {theirs}, and the input has {ours}. "
                "Give history with the same lanes."
            )
        first, known = self.grid.lanes[0], dict(zip(self.lanes, self.grid.lanes, strict=True))
        empty = replace(first, values=first.values * np.nan, count=first.count * 0, visits=None)
        return replace(self, grid=Grid(tuple(known.get(n, empty) for n in lanes)), lanes=lanes)


def clock_offset(grid: Grid, zone: str | None) -> float:
    """The seconds by which the road's clocks are ahead of the grid's, in the middle of its day."""
    cells = grid.lanes[0]
    middle = np.array([round(cells.t0 + cells.shape[1] * cells.dt / 2)], "datetime64[s]")
    offset = on_clock(middle, zone)[0].utcoffset() if zone else None
    return offset.total_seconds() if offset else 0.0


def evenly(items: Sequence[T], most: int) -> list[T]:
    """At most so many of the items, from the first to the last."""
    return [items[i] for i in np.linspace(0, len(items) - 1, min(most, len(items))).astype(int)]


def load(plan: Plan) -> list[day.Part | Field]:
    """All that the history holds: days of records, matrices, and fields that were saved."""
    from wavefill.field.opening import field_in

    found, tables, cell = list[Any](), [], (plan.dx, plan.dt)
    reading = replace(plan.reading, start=None, end=None, days=None)
    try:
        for source in (each for given in plan.history for each in _expanded(given)):
            if (field := field_in(source)) is not None:
                variables = {name: field.variables[name] for name in field.layers[:4]}
                found.append(replace(field, variables=variables))
            elif _is_matrix(source):
                found += read(source, reading, cell=cell)
            else:
                tables.append(source)
        if tables:
            found += read(tables[0] if len(tables) == 1 else tables, reading, cell=cell)
        return found
    except InputError as error:
        raise InputError(f"The history cannot be read. {error}") from None


def _expanded(source: Any) -> list[Any]:
    """A folder's saved fields, or else its matrices. One of tables is left to the readers."""
    from wavefill.field.opening import is_saved_field

    if not isinstance(source, str | os.PathLike) or not os.path.isdir(source):
        return [source]
    files = sorted(path for path in Path(source).rglob("[!.]*") if path.is_file())
    return [*filter(is_saved_field, files)] or [*filter(_is_matrix, files)] or [source]


def _is_matrix(source: Any) -> bool:
    if isinstance(source, str | os.PathLike):
        return Path(source).suffix.lower() in _MATRICES
    return not hasattr(source, "columns")


def gridded(
    loaded: Sequence[day.Part | Field], plan: Plan, lanes: tuple[str, ...], most: int
) -> Iterator[Gridded]:
    """At most so many days of the history, with the input's lanes."""
    saved: dict[object, dict[str, Field]] = defaultdict(dict)
    for field in loaded:
        if isinstance(field, Field):
            lane = next((name for name in lanes if field.label.endswith(name)), "")
            saved[(field.grid.t0, field.label.removesuffix(lane)) if lane else id(field)][lane] = (
                field
            )
    parts = [part for part in loaded if not isinstance(part, Field)]
    for item in evenly([*parts, *saved.values()], most):
        if isinstance(item, dict):
            first = next(iter(item.values()))
            grid, names = (
                Grid(tuple(field.grid for field in item.values())),
                tuple(filter(None, item)),
            )
            name = " of ".join(filter(None, [first.label, ", ".join(first.log.sources[:3])]))
            yield Gridded(grid, first.frame, first.places, names, name).with_lanes(lanes)
        else:
            yield Gridded.of(item, plan).with_lanes(lanes)


def check_same_road(ours: Sequence[Gridded], theirs: Sequence[Gridded]) -> None:
    """Refuse history that is of another road, of the other direction, or of another quantity."""
    today, sites = ours[0], Sites.of([each.grid for each in ours])
    for other in theirs:
        if reason := _difference(today, sites, other):
            raise InputError(f"The history {other.name} {reason}")
    then, now = (sites.waves([each.at(sites) for each in days]) for days in (theirs, ours))
    if sites.fixed and then > 4 and now < 2:
        raise InputError(
            "The history seems to be of the other direction: its queues spread downstream. "
            "Give days of this direction, and check --direction."
        )


def _difference(today: Gridded, sites: Sites, other: Gridded) -> str | None:
    if other.frame.quantity != today.frame.quantity:
        return f"holds {other.frame.quantity}, not {today.frame.quantity}. Give the same quantity."
    if other.frame.direction != today.frame.direction:
        ways = {1: "rise", -1: "fall"}
        return (
            f"is of the other direction: its positions {ways[other.frame.direction]} along travel, "
            f"and the input's {ways[today.frame.direction]}. Give days of this direction, or pass "
            "--direction if one of the two was misread."
        )
    theirs, remedy = Sites.of([other.grid]), "Give days of this road."
    if max(sites.share_in(theirs), theirs.share_in(sites)) < 0.5:
        unit = today.frame.position_unit
        scale = today.frame.direction / units.factor(unit, "length")
        there, here = (
            f"{len(each)} from " * each.fixed
            + f"{each.start[0] * scale:,.5g} to {each.end[-1] * scale:,.5g} {unit}"
            for each in (theirs, sites)
        )
        return (
            f"is of another road: it was measured at other places ({there}) than the input "
            f"({here}). {remedy}"
        )
    our_ids, their_ids = _ids(today), _ids(other)
    if our_ids and their_ids and not our_ids.keys() & their_ids.keys():
        return (
            f"is of another road or direction: its stations, like {min(their_ids)!r}, are none of "
            f"the input's, like {min(our_ids)!r}. {remedy}"
        )
    shared = np.array([(our_ids[name], their_ids[name]) for name in our_ids if name in their_ids])
    if len(shared) > 1 and np.cov(shared.T)[0, 1] < 0:
        return f"is of the other direction: its stations come in the opposite order. {remedy}"
    if today.places.course and other.places.course and _apart(today, other) > _SAME_PLACE:
        return (
            f"is of another road or direction: its positions lie {_apart(today, other):,.0f} m "
            f"from the input's on the map. {remedy} If it is the same, pass --route."
        )
    return None


def _ids(days: Gridded) -> dict[str, float]:
    """The position of each station by its name, unless that name is only the position."""
    scale = units.factor(days.frame.position_unit, "length")
    return {
        site.name: site.position
        for site in days.places.sites.values()
        for numbers in [np.array(re.findall(r"\d+\.?\d*", site.name), float)]
        if not np.isclose(numbers * scale, abs(site.position), 1e-3, 1).any()
    }


def _apart(one: Gridded, other: Gridded) -> float:
    """The median distance on the map, in metres, between the same positions of two roads."""
    (position, *ours), (known, *theirs) = (np.transpose(d.places.course) for d in (one, other))
    inside = (position >= known[0]) & (position <= known[-1])
    east, north = (np.interp(position, known, b) - a for a, b in zip(ours, theirs, strict=True))
    metres = 111_200 * np.hypot(east * np.cos(np.radians(ours[1])), north)
    return float(np.median(metres[inside])) if inside.any() else 0.0
