"""The records of a long time as a set for each day."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from wavefill.core import zones
from wavefill.core.arrays import Floats, Ints
from wavefill.core.records import Frame, ReadLog, Records
from wavefill.core.times import HOLE, LONGEST
from wavefill.core.zones import DAY
from wavefill.readers.options import ReadOptions


def split_days(records: Records, options: ReadOptions) -> list[Records]:
    """A set of records for each day. A stray time stays with its neighbours, to be found there.

    A station or a segment has the same number on every day. The records are reordered in place.
    """
    time, frame, each = records.time, records.frame, options.days == "each"
    if options.days == "together" or np.ptp(time) < HOLE:
        return [records]
    pieces = []
    for own in _groups(np.searchsorted(_cuts(time), time, "right")):
        if each or (frame.datetimes and np.ptp(time[own]) > LONGEST):
            day = zones.to_wall(time[own], frame.timezone) // DAY
            days, counts = np.unique(day, return_counts=True)
            big = days[[_is_many(count, len(own)) for count in counts]]
            pieces += [own[some] for some in _groups(np.searchsorted(big[1:], day, "right"))]
        else:
            pieces.append(own)
    if len(pieces) == 1:
        return [records]
    labels = _labels(np.array([time[own].min() for own in pieces]), frame)
    # The days are made views of the records, since copies would double the memory of a year.
    order, ends = np.concatenate(pieces), np.cumsum([0, *map(len, pieces)])
    for column in records.columns.values():
        column[:] = column[order]
    spans = (slice(*pair) for pair in pairwise(ends))
    return [_day(records, span, label) for span, label in zip(spans, labels, strict=True)]


def _day(whole: Records, span: slice, label: str) -> Records:
    """Some of the records, with their trips under the lowest numbers that no site has."""
    records = replace(whole, **{name: column[span] for name, column in whole.columns.items()})
    if records.source is not None:
        moving, sites = ~records.fixed & (records.source >= 0), list(records.places.sites)
        trips, own = np.unique(records.source[moving], return_inverse=True)
        records.source[moving] = np.setdiff1d(np.arange(len(trips) + len(sites)), sites)[own]
    return replace(records, label=label)


def _groups(number: Ints) -> list[Ints]:
    """The indices of each number, in their order."""
    return np.split(np.argsort(number, kind="stable"), np.cumsum(np.bincount(number))[:-1])


def _is_many(size: int, total: int) -> bool:
    """Whether so many records are more than strays."""
    return size >= 20 or size >= max(3, 0.02 * total)


def _cuts(time: Floats) -> list[float]:
    """A time within each hole that has many records on both sides."""
    ordered = np.sort(time)
    runs = np.split(ordered, np.flatnonzero(np.diff(ordered) > HOLE) + 1)
    return [run[0] for run in runs if _is_many(len(run), len(time)) and run[-1] > run[0]][1:]


def _labels(starts: Floats, frame: Frame) -> list[str]:
    if not frame.datetimes:
        return [f"part{number}" for number in range(1, len(starts) + 1)]
    shown = [zones.show(start) for start in zones.to_wall(starts, frame.timezone)]
    if len({text[:10] for text in shown}) == len(shown):
        return [text[:10] for text in shown]
    return [f"{text[:10]}T{text[11:13]}{text[14:16]}" for text in shown]


def account(records: Records, log: ReadLog, fields: int) -> Records:
    """The records with their own copy of the log, which leaves out the rows of other fields."""
    own = log.copy()
    if fields > 1:
        own.rows = len(records) + sum(log.dropped.values())
        dropped = "; dropped rows are counted over all" * bool(log.dropped)
        own.assume(
            f"The {log.rows:,} rows of the input make {fields} separate fields, by day{dropped}."
        )
    return replace(records, log=own)
