"""Choosing lanes, and their order across the road."""

import re

import numpy as np

from wavefill.core.arrays import Ints
from wavefill.core.errors import InputError
from wavefill.readers.columns import naming
from wavefill.readers.options import ReadOptions
from wavefill.readers.tables.rows import NothingLeft, Reading, Rows, choose

#: Lanes that are named by words, from the median to the shoulder. Numbers come between them.
_ACROSS = {
    **dict.fromkeys(("hov", "hot", "express", "managed"), -3),
    **dict.fromkeys(("left", "l", "inner", "inside", "median", "fast", "offside"), -2),
    **dict.fromkeys(("middle", "mid", "m", "centre", "center", "c"), -1),
    **dict.fromkeys(("right", "r", "outer", "outside", "slow", "nearside"), 1),
    **dict.fromkeys(("aux", "auxiliary", "shoulder", "ramp"), 2),
}


def is_each(options: ReadOptions) -> bool:
    """Whether every lane is to have a field of its own."""
    return str(options.lane).lower() == "each"


def check_known(readings: list[Reading]) -> None:
    """Refuse `--lane` if no table has lanes. One without them informs every lane."""
    if readings[0].options.lane is not None and not any("lane" in r.codes for r in readings):
        raise InputError(
            f"{readings[0].name} has no column that is recognised as the lane. "
            "Name it with --lane-column, or leave out --lane.",
            choices=naming.column_choices(readings[0].tables[0], "lane_column"),
        )


def wanted(rows: Rows, reading: Reading) -> np.ndarray | None:
    """Which rows are of the lanes that were asked for; None if all are."""
    given = reading.options.lane
    if "lane" not in rows:
        if given is not None:
            reading.log.assume(f"{reading.name} has no lanes, so it counts for every lane.")
        return None
    tally = reading.tally("lane", rows["lane"])
    if tally:
        pooled = ", pooled" if given is None and len(tally) > 1 else ""
        reading.facts["lanes"] = ", ".join(sorted(tally, key=across)[:20]) + pooled
    if given is None or is_each(reading.options):
        return None
    many = given if isinstance(given, list | tuple) else str(given).split(",")
    chosen = np.isin(rows["lane"], reading.codes["lane"].among(map(str, many)))
    if not chosen.any():
        error = choose(reading, f"has no lane {given}", "lane", tally)
        raise NothingLeft(str(error), choices=error.choices)
    return chosen


def across(name: str) -> tuple[int, float, str]:
    """What to sort lanes by, to have them in order across the road.

    >>> sorted(["10", "right", "2", "-1", "HOV"], key=across)
    ['HOV', '-1', '2', '10', 'right']
    """
    name = re.sub("^(lane)+", "", name.lower())
    number = re.search(r"(^-)?\d+(\.\d+)?", name)
    side = 0 if number else _ACROSS.get(naming.key(name).removesuffix("lane"), 0)
    return side, float(number[0]) if number else 0.0, name


def renumber(lane: Ints, names: list[str], known: list[str]) -> Ints:
    """Indices into some names as indices into others, which hold all that are used."""
    return np.array([*(known.index(n) if n in known else -1 for n in names), -1], np.int32)[lane]


def numbered(lane: Ints, reading: Reading) -> tuple[Ints, tuple[str, ...]]:
    """The codes of lanes as indices into their names. A name fits in that of a file."""
    names = [
        "lane" + "-" * bool(re.match(r"-\d", text)) + naming.key(text)
        for text in reading.codes["lane"].labels
    ]
    used = sorted({names[code] for code in np.unique(lane) if code >= 0}, key=across)
    return renumber(lane, names, used), tuple(used)
