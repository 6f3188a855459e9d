"""Interpreted rows to records, and the records of several kinds of table as one."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from wavefill.core.arrays import Floats, Ints
from wavefill.core.errors import InputError
from wavefill.core.records import Frame, Places, Records
from wavefill.readers import lanes, selection
from wavefill.readers.detectors import places, pooling
from wavefill.readers.road import trips
from wavefill.readers.tables.rows import NothingLeft, Reading, Rows

#: The columns that not all records have, each with what stands for it where it is lacking.
_OPTIONAL = {"period": 0.0, "length": 0.0, "flow": np.nan, "occupancy": np.nan, "noise": 0.0}


@dataclass(frozen=True)
class Part:
    """The records of one kind of table."""

    reading: Reading
    records: Records
    #: The time and the source of each reading that was left out as imputed.
    imputed: tuple[Floats, Ints] = field(default=(np.empty(0), np.empty(0, np.int32)))

    @property
    def last_source(self) -> int:
        """The highest number of a source; -1 if there is none."""
        source = self.records.source
        return max([*self.records.places.sites, -1 if source is None else int(source.max())])


def part_of(rows: Rows, reading: Reading, frame: Frame, first: int = 0) -> Part:
    """The rows of the lanes and the stretch that were asked for, with sources from `first` on."""
    options = reading.options
    if options.min_position is not None or options.max_position is not None:
        inside = selection.in_stretch(rows["position"], frame, options)
        rows.keep(inside, "outside --min-position and --max-position", "Check them.")
    chosen = lanes.wanted(rows, reading)
    if "trip" in rows and "lane" in rows and options.lane is not None:
        # A vehicle that comes back to a lane did not drive along it in the meantime.
        changes = trips.starts_of(rows["lane"] if chosen is None else chosen)
        rows["trip"] = trips.number(trips.starts_of(rows["trip"]) | changes)
    if chosen is not None:
        rows.keep(chosen, "another lane")
    if not reading.decided.fixed:
        rows["source"] = _trips(rows, reading, first)
        found = _records(rows, reading, frame, Places(course=reading.road.course))
        return Part(reading, found if "vehicle" in rows else replace(found, source=None))
    pooling.join_detectors(rows, reading)
    numbers = places.number_sites(rows, reading, first)
    described = places.describe(rows, reading, numbers)
    if not (lanes.is_each(options) and "lane" in rows):
        pooling.pool_lanes(rows, reading)
    rows["source"] = numbers[rows.pop("station")]
    flagged = rows.get("imputed", np.zeros(rows.size, bool))
    imputed = rows["time"][flagged], rows["source"][flagged]
    described = replace(described, course=described.course or reading.road.course)
    return Part(reading, _records(rows, reading, frame, described), imputed)


def _trips(rows: Rows, reading: Reading, first: int) -> Ints:
    """The source of each probe. In a feed it is the vehicle, which goes on in the next piece."""
    who = rows.get("vehicle", np.full(rows.size, -1, np.int32))
    if reading.chunked or "trip" not in rows:
        return who
    return np.where(who < 0, -1, first + trips.number(trips.starts_of(rows["trip"]) & (who >= 0)))


def _records(rows: Rows, reading: Reading, frame: Frame, known: Places) -> Records:
    if "carried" in rows:
        if rows["carried"].all():
            raise NothingLeft(f"{reading.name} has no observations left. Check the selection.")
        rows.take(~rows["carried"])
    names = ("time", "position", "value", "source", *(_OPTIONAL if reading.decided.fixed else ()))
    columns: dict[str, Any] = {name: rows[name] for name in names if name in rows}
    if lanes.is_each(reading.options) and "lane" in rows:
        columns["lane"], columns["lanes"] = lanes.numbered(rows["lane"], reading)
    return Records(**columns, frame=frame, log=rows.log, places=known)


def merge(parts: list[Part]) -> Records:
    """The records of several kinds of table as one, in the units of the first that has values."""
    lead = next((part for part in parts if not np.isnan(part.records.value).all()), None)
    if lead is None:
        raise InputError(
            f"{parts[0].reading.name} has counts, but no speeds. Add a file that has speeds, name "
            "their column with --speed, or pass --quantity flow."
        )
    if len(parts) == 1:
        return lead.records
    for part in parts:
        if part is not lead:
            _check_fit(lead.reading, lead.records, part.reading, part.records)
    every = [part.records for part in parts]
    names = sorted({name for one in every for name in one.lanes}, key=lanes.across)
    every = [
        one
        if one.lane is None
        else replace(one, lane=lanes.renumber(one.lane, [*one.lanes], names))
        for one in every
    ]
    blanks = _OPTIONAL | dict.fromkeys(("source", "lane"), np.int32(-1))
    columns: dict[str, Any] = {
        name: np.concatenate(
            [one.columns.get(name, np.full(len(one), blanks.get(name, 0))) for one in every]
        )
        for name in {name for one in every for name in one.columns}
    }
    known = Places(
        {number: site for one in every for number, site in one.places.sites.items()},
        tuple(sorted({mark for one in every for mark in one.places.landmarks})),
        max((one.places.course for one in every), key=len),
    )
    return replace(lead.records, **columns, lanes=tuple(names), places=known)


def _check_fit(lead: Reading, first: Records, reading: Reading, other: Records) -> None:
    pair, one, two = f"{lead.name} and {reading.name}", first.frame, other.frame
    remedy = "Set each file's own with --per-file, like --per-file 'FILE:{}'."
    if one.datetimes != two.datetimes:
        raise InputError(
            f"Of {pair}, one has dates and the other has seconds. They need times on one clock. "
            + remedy.format("time=COLUMN")
        )
    if (one.timezone is None) != (two.timezone is None):
        raise InputError(
            f"Of {pair}, only one has times with a zone. Pass --timezone for the other."
        )
    if one.direction != two.direction:
        raise InputError(f"{pair} travel in opposite directions. Choose one with --direction.")
    placed = [one.travel.axis is not None or one.decided.chained for one in (lead, reading)]
    if lead.road.own_origin and placed[0] != placed[1]:
        raise InputError(
            f"Of {pair}, one has coordinates and the other has positions. Pass --route with a "
            "line that starts at position 0, so that they can be placed on one road."
        )
    if lead.decided.own_origin != reading.decided.own_origin:
        first.log.doubt(
            f"Of {pair}, one has segments that are measured from the start of the first. The other "
            "is taken to be measured from there too. If it is not, give the segments their start "
            "and end positions with --stations."
        )
    spans = [(part.position.min(), part.position.max()) for part in (first, other)]
    gap = max(low for low, _ in spans) - min(high for _, high in spans)
    if gap > max(1000.0, *(high - low for low, high in spans)):
        raise InputError(
            f"The positions of {pair} are {gap / 1000:,.1f} km apart, so they are not on one road "
            "or not measured alike. " + remedy.format("position=COLUMN,position-unit=UNIT")
        )
