"""Choosing one of the roads that segments make, and laying them along it."""

import math
import shlex
from dataclasses import dataclass

import numpy as np
import pandas as pd

from wavefill.core import units
from wavefill.core.errors import Choice, InputError
from wavefill.readers.columns import naming
from wavefill.readers.detectors import chains, landmarks, site_tables
from wavefill.readers.detectors.segments import unit_of_length
from wavefill.readers.road.direction import bearing_of, compass
from wavefill.readers.tables.rows import Reading, Rows, SeveralRoads

#: Among roads without names, one that is so many times as long as the next is the main road.
_CLEAR = 4.0
_MOST_LISTED = 12


@dataclass(frozen=True, eq=False)
class Corridor:
    """Segments in the order of travel, with the number that `--route` knows them by."""

    number: int
    segments: pd.DataFrame

    @property
    def length(self) -> float:
        """In the unit of the segments."""
        return float(self.segments["length"].sum())

    def names(self, role: str) -> list[str]:
        """Its values of `road` or of `direction`, that of the greatest length first."""
        if role not in self.segments:
            return []
        lengths = self.segments.groupby(role)["length"].sum().sort_values(ascending=False)
        return [name for name in lengths.index if name]

    @property
    def bearing(self) -> float:
        """From its start to its end, in degrees from north; NaN without coordinates."""
        start, end = chains.corners(self.segments)
        return float(90 - np.angle(end[-1] - start[0], deg=True))

    @property
    def direction(self) -> str | None:
        """What `--direction` calls it."""
        named = self.names("direction")
        return named[0] if named else None if math.isnan(self.bearing) else compass(self.bearing)

    def has(self, role: str, given: object) -> bool:
        """Whether a part of it has this `road` or `direction`, however that is spelt."""
        way = bearing_of(str(given)) if role == "direction" else None
        return any(
            naming.key(name) == naming.key(str(given))
            or (way is not None and way == bearing_of(name))
            for name in self.names(role)
        )

    def describe(self, unit: str) -> str:
        """For a message."""
        ids = self.segments.index
        named = [*self.names("road")[:1], *self.names("direction")[:1]]
        ends = f"from {ids[0]} to {ids[-1]}" if len(ids) > 1 else f"at {ids[0]}"
        count = f"{len(ids)} segment{'s' * (len(ids) > 1)}"
        return f"{' '.join([*named, ends])}: {count}, {self.length:,.5g} {unit}"


def needs_chaining(sites: pd.DataFrame, reading: Reading) -> bool:
    """Whether the sites are segments that have lengths or corners, and no positions."""
    known = set(sites.dropna(axis=1, how="all"))
    corners = {"start longitude", "start x"} & known
    named = naming.rank(reading.layout.roles["station"], "segment") is not None
    linked = corners or named or {"order", "from node"} & set(sites)
    placed = {"position", "from"} & known or ({"longitude", "x"} & known and not corners)
    return bool(linked and (corners or "length" in known) and not placed)


def place(rows: Rows, reading: Reading, sites: pd.DataFrame) -> None:
    """Give the rows their `position` on one road, and drop those of other roads."""
    ids, decided = reading.codes["station"].labels, reading.decided
    if decided.corridor is None:
        used = site_tables.rows_of(sites, ids)[np.unique(rows["station"])]
        sites = sites.assign(used=np.isin(np.arange(len(sites)), used))
        if (sites["used"] & sites["active"]).any():
            sites = sites[sites["active"]]
        decided.corridor = _laid_out(_choose(sites[sites["length"] > 0], reading), reading)
    row = site_tables.rows_of(decided.corridor, ids)
    rows.keep((row >= 0)[rows["station"]], "another road or direction")
    for role in ("position", "length"):
        rows[role] = decided.corridor[role].to_numpy()[row][rows["station"]]
    for role in ("road", "direction"):
        rows.pop(role, None)


def _choose(sites: pd.DataFrame, reading: Reading) -> Corridor:
    route = None if reading.road.course else reading.options.route
    listed = route if isinstance(route, list | tuple) else str(route).replace(",", " ").split()
    listed = list(map(str, listed))
    every = [Corridor(n, sites.iloc[road]) for n, road in enumerate(chains.find(sites), 1)]
    every = [one for one in every if one.segments["used"].any()]
    if not every:
        raise InputError(f"No segment of {reading.name} has a length. Check --stations.")
    if route is not None:
        if numbered := [one for one in every if [str(one.number)] == listed]:
            return numbered[0]
        if len(set(listed)) == len(listed) and set(listed) <= set(sites.index):
            return Corridor(0, sites.loc[listed])
        raise _several(f"has no route {str(route)[:60]!r}", every, every, reading)
    found = _asked_for(every, reading)
    if along := [one for one in found if not math.isnan(_shift(one.segments, reading))]:
        found = along
    if len(found) == 1:
        return found[0]
    used = pd.concat([one.segments[one.segments["used"]] for one in found])
    if reading.options.where and len(roads := chains.find(used)) == 1:
        return Corridor(0, used.iloc[roads[0]])
    unnamed = not any(one.names("road") or one.names("direction") for one in found)
    if unnamed and found[0].length >= _CLEAR * found[1].length:
        reading.warn(f"Only the longest road of {reading.name} is used; see --route.")
        return found[0]
    raise _several("holds several roads or directions", found, every, reading)


def _asked_for(every: list[Corridor], reading: Reading) -> list[Corridor]:
    """The roads that `--road` and `--direction` leave."""
    road, given = reading.options.road, reading.options.direction
    named = [one for one in every if road is None or one.has("road", road)]
    if not named:
        raise _several(f"has no road {road!r}", every, every, reading)
    if given is None or given == "increasing":
        return named
    if found := [one for one in named if one.has("direction", given)]:
        return found
    way = bearing_of(str(given))
    unlabelled = [
        one for one in named if all(bearing_of(n) is None for n in one.names("direction"))
    ]
    if way is not None and (
        found := [one for one in unlabelled if math.cos(math.radians(way - one.bearing)) > 0.5]
    ):
        return found
    raise _several(f"has no direction {given!r}", named, every, reading)


def _several(
    cause: str, found: list[Corridor], every: list[Corridor], reading: Reading
) -> InputError:
    """The refusal that lists roads, each with the fewest flags that pick it."""
    choices, shown = [], []
    for one in found[:100]:
        road = next(iter(one.names("road")), None)
        same = [other for other in every if road is None or other.has("road", road)]
        flags: dict[str, object] = {"road": road if len(same) < len(every) else None}
        if len(same) > 1:
            twins = [
                o for o in same if o.has("direction", one.direction) or o.direction == one.direction
            ]
            flags = (
                flags | {"direction": one.direction} if len(twins) == 1 else {"route": one.number}
            )
        flags = {key: value for key, value in flags.items() if value} or {"route": one.number}
        label = one.describe(unit_of_length(reading))
        choices.append(Choice(label, dict.fromkeys(("road", "direction", "route")) | flags))
        words = " ".join(f"--{key} {shlex.quote(str(value))}" for key, value in flags.items())
        shown.append(f"{words} ({'' if 'route' in flags else f'or --route {one.number}; '}{label})")
    more = f"; or one of {len(found) - _MOST_LISTED} more" * (len(found) > _MOST_LISTED)
    return SeveralRoads(
        f"{reading.name} {cause}. Choose one: {'; '.join(shown[:_MOST_LISTED])}{more}. "
        "--route also takes the ids of segments in order, with commas between them.",
        choices=choices,
    )


def _laid_out(corridor: Corridor, reading: Reading) -> pd.DataFrame:
    """The segments, with the `position` of their middles."""
    segments, unit = corridor.segments, unit_of_length(reading)
    reading.facts["road"] = corridor.describe(unit)
    reading.log.assume(f"The road is {corridor.describe(unit)}; see --road and --direction.")
    ordered = {"order", "from node", "start longitude", "start x"} & set(
        segments.dropna(axis=1, how="all")
    )
    if len(segments) > 1 and corridor.number and not ordered:
        reading.log.doubt(
            f"The segments of {reading.name} have no order numbers and no coordinates, so they are "
            "laid end to end as they are listed. Pass --route with their ids in order."
        )
    shift = _shift(segments, reading)
    reading.decided.own_origin = math.isnan(shift)
    metres = _ends(segments, reading) + np.nan_to_num(shift)
    return segments.assign(position=metres / units.factor(unit, "length") - segments["length"] / 2)


def _ends(segments: pd.DataFrame, reading: Reading) -> np.ndarray:
    """The metres from the start of the first segment to the end of each."""
    metres = segments["length"].to_numpy() * units.factor(unit_of_length(reading), "length")
    return np.cumsum(metres + chains.gaps(segments))


def _shift(segments: pd.DataFrame, reading: Reading) -> float:
    """Where the segments start on the route of the probes; NaN if they do not run along it."""
    if not reading.road.course or "end longitude" not in segments:
        return math.nan
    start, end = (
        landmarks.along(
            reading.road.course, *segments[[f"{side} longitude", f"{side} latitude"]].to_numpy().T
        )
        for side in ("start", "end")
    )
    forward = end > start
    if not forward.any() or forward.sum() < (end < start).sum():
        return math.nan
    return float(np.median((end - _ends(segments, reading))[forward]))
