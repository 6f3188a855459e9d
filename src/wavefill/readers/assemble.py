"""Interpreted rows to records: one lane or all, several kinds of table together, a day apiece."""

from dataclasses import replace
from typing import Any

import numpy as np

from wavefill.core import zones
from wavefill.core.arrays import Floats
from wavefill.core.errors import InputError
from wavefill.core.records import Frame, ReadLog, Records
from wavefill.readers import selection
from wavefill.readers.detectors import measurements, pooling
from wavefill.readers.options import ReadOptions
from wavefill.readers.road import trips
from wavefill.readers.tables.rows import NothingLeft, Reading, Rows, choices
from wavefill.readers.times.seconds import DAY

EACH = "each"
#: Records further apart than this, in seconds, are in separate fields.
HOLE = 6 * 3600.0
#: Dated records that go on for longer than this are cut at each midnight.
LONGEST = 36 * 3600.0


def lanes_of(rows: Rows, reading: Reading, frame: Frame) -> dict[str, Records]:
    """The records of each lane that was asked for, by its label; of all lanes, under no label."""
    options = reading.options
    if options.min_position is not None or options.max_position is not None:
        inside = selection.in_stretch(rows["position"], frame, options)
        rows.keep(inside, "outside --min-position and --max-position", "Check them.")
    tally = reading.tally("lane", rows["lane"]) if "lane" in rows else {}
    names = sorted(tally, key=lambda name: (len(name), name))
    if tally:
        pooled = ", pooled" if options.lane is None and len(names) > 1 else ""
        reading.facts["lanes"] = ", ".join(names[:20]) + pooled
    if options.lane is None:
        if tally and "period" in rows and frame.quantity in ("flow", "density"):
            measurements.sum_lanes(rows)
        pooling.weigh_speeds(rows, reading)
        return {"": _records(rows, reading, frame)}
    if "lane" not in rows:
        raise InputError(
            f"{reading.name} has no column that is recognised as the lane. "
            "Name it with --lane-column, or leave out --lane."
        )
    codes = reading.codes["lane"]
    if str(options.lane).lower() == EACH:
        rows.keep(rows["lane"] >= 0, "no lane")
        return {
            f"lane{name}": _records(rows, reading, frame, rows["lane"] == codes.numbers[name])
            for name in names
        }
    many = options.lane if isinstance(options.lane, list | tuple) else str(options.lane).split(",")
    chosen = np.isin(rows["lane"], codes.among(map(str, many)))
    rows.log.drop("another lane", int(np.count_nonzero(~chosen & ~rows.get("carried", np.False_))))
    if not chosen.any():
        raise NothingLeft(
            f"{reading.name} has no lane {options.lane}. Choose one: {choices('--lane', tally)}."
        )
    pooling.weigh_speeds(rows, reading, chosen)
    return {"": _records(rows, reading, frame, chosen)}


def _records(
    rows: Rows, reading: Reading, frame: Frame, which: np.ndarray | None = None
) -> Records:
    if "carried" in rows:
        which = ~rows["carried"] if which is None else which & ~rows["carried"]

    def column(role: str) -> np.ndarray:
        return rows[role] if which is None else rows[role][which]

    source = None
    if reading.chunked:
        source = next((column(role) for role in ("vehicle", "station") if role in rows), None)
    elif role := next((role for role in ("trip", "station") if role in rows), None):
        starts = trips.starts_of(column(role))
        if role == "trip" and which is not None:  # A vehicle that left the lane and came back.
            starts |= np.diff(np.flatnonzero(which), prepend=0) > 1
        known = column("vehicle" if role == "trip" else role) >= 0
        source = trips.number(starts & known)
        source[~known] = -1
    period = column("period") if "period" in rows else None
    time, position, value = map(column, ("time", "position", "value"))
    return Records(time, position, value, source, period, frame, rows.log)


def merge(parts: list[tuple[Reading, Records]]) -> Records:
    """The records of several kinds of table as one, in the units of the first."""
    (lead, first), *others = parts
    if not others:
        return first
    for reading, records in others:
        _check_fit(lead, first, reading, records)
    sources, count = [], 0
    for _, records in parts:
        own = np.full(len(records), -1, np.int32) if records.source is None else records.source
        sources.append(np.where(own < 0, -1, own + count))
        count += int(own.max()) + 1
    names = dict.fromkeys(name for _, part in parts for name in part.columns if name != "source")
    columns: dict[str, Any] = {
        name: np.concatenate([part.columns.get(name, np.zeros(len(part))) for _, part in parts])
        for name in names
    }
    return replace(first, **columns, source=np.concatenate(sources) if count else None)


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
    if lead.road.own_origin and (lead.travel.axis is None) != (reading.travel.axis is None):
        raise InputError(
            f"Of {pair}, one has coordinates and the other has positions. Pass --route with a "
            "line that starts at position 0, so that they can be placed on one road."
        )
    spans = [(part.position.min(), part.position.max()) for part in (first, other)]
    gap = max(low for low, _ in spans) - min(high for _, high in spans)
    if gap > max(1000.0, *(high - low for low, high in spans)):
        raise InputError(
            f"The positions of {pair} are {gap / 1000:,.1f} km apart, so they are not on one road "
            "or not measured alike. " + remedy.format("position=COLUMN,position-unit=UNIT")
        )


def split_days(records: Records, options: ReadOptions) -> list[Records]:
    """A set of records for each day. A stray time stays with its neighbours, to be found there."""
    time, frame = records.time, records.frame
    if options.days == "together" or time.max() - time.min() < HOLE:
        return [records]
    part = np.searchsorted(_cuts(time), time, "right")
    sizes = np.bincount(part)
    pieces = []
    for own in np.split(np.argsort(part, kind="stable"), np.cumsum(sizes)[:-1]):
        long = np.ptp(time[own]) > LONGEST or options.days == EACH
        day = zones.to_wall(time[own], frame.timezone) // DAY
        days, counts = np.unique(day, return_counts=True)
        big = days[[_is_many(count, len(own)) for count in counts]]
        if long and (frame.datetimes or options.days == EACH) and len(big) > 1:
            nearest = np.searchsorted(big[1:], day, "right")
            pieces += [own[nearest == number] for number in range(len(big))]
        else:
            pieces.append(own)
    if len(pieces) == 1:
        return [records]
    labels = _labels([time[own] for own in pieces], frame)
    return [subset(records, own, label) for own, label in zip(pieces, labels, strict=True)]


def _is_many(size: int, total: int) -> bool:
    """Whether so many records are more than strays."""
    return size >= 20 or size >= max(3, 0.02 * total)


def _cuts(time: Floats) -> list[float]:
    """A time within each hole that has many records on both sides."""
    ordered = np.sort(time)
    runs = np.split(ordered, np.flatnonzero(np.diff(ordered) > HOLE) + 1)
    return [run[0] for run in runs if _is_many(len(run), len(time)) and run[-1] > run[0]][1:]


def _labels(times: list[Floats], frame: Frame) -> list[str]:
    if not frame.datetimes:
        return [f"part{number}" for number in range(1, len(times) + 1)]
    starts = zones.to_wall(np.array([time.min() for time in times]), frame.timezone)
    shown = [zones.show(start) for start in starts]
    if len({text[:10] for text in shown}) == len(shown):
        return [text[:10] for text in shown]
    return [f"{text[:10]}T{text[11:13]}{text[14:16]}" for text in shown]


def subset(records: Records, which: np.ndarray, label: str) -> Records:
    """Some of the records as a field of their own, with their sources numbered afresh."""
    part = records.take(which)
    source = part.source
    if source is not None:
        source = np.where(source < 0, -1, trips.number(trips.starts_of(source) & (source >= 0)))
    return replace(part, source=source, label=label)


def account(records: Records, log: ReadLog, fields: int) -> Records:
    """The records with their own copy of the log, which leaves out the rows of other fields."""
    own = log.copy()
    if fields > 1:
        own.rows = len(records) + sum(log.dropped.values())
        dropped = "; dropped rows are counted over all" * bool(log.dropped)
        own.assume(
            f"The {log.rows:,} rows of the input make {fields} separate fields, by day or by "
            f"lane{dropped}."
        )
    return replace(records, log=own)
