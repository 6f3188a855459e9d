"""Directions that are written in the ids of detectors, as in `D4_NB` or `I5S-12`."""

import re

import numpy as np
import pyarrow as pa

from wavefill.readers.detectors.site_tables import rows_of
from wavefill.readers.road.direction import bearing_of
from wavefill.readers.tables.rows import Codes, Reading, Rows

#: Words that can only be a direction. `S` or `West` may as well be a part of a name.
_BOUND = re.compile(r"[ns]?[ew]?b|.+bound", re.I)


def add_directions(rows: Rows, reading: Reading) -> None:
    """Give the rows a `direction`, if they have none and the ids of their stations state it."""
    if "direction" in rows:
        return
    ids, roles = reading.codes["station"].labels, reading.layout.roles
    decided = reading.decided
    if decided.loose_marks is None:
        decided.loose_marks = _are_two_sides(ids)
    marks = [_mark(text, decided.loose_marks) for text in ids]
    if decided.marked is None:
        decided.marked = any(marks)
    if not decided.marked:
        return
    roles["direction"] = roles.get("station") or roles["vehicle"]
    codes = reading.codes.setdefault("direction", Codes()).encode(
        pa.array([*marks, None], "string")
    )
    rows["direction"] = codes[rows["station"]]
    if None in marks and len(set(marks)) > 2:
        reading.warn(
            f"Some detectors of {reading.name}, like {ids[marks.index(None)][:40]!r}, have no "
            "direction in their ids as others do, and are kept. Choose detectors with --where."
        )


def named_direction(rows: Rows, reading: Reading) -> str:
    """The one direction that the names of the rows' stations state, as in `Exit 12 SB`; or ""."""
    sites = reading.decided.sites
    if sites is None or "name" not in sites:
        return ""
    found = rows_of(sites, reading.codes["station"].labels)[np.unique(rows["station"])]
    marks = {_mark(str(name), loose=False) for name in sites["name"].iloc[found[found >= 0]]} - {
        None
    }
    return str(marks.pop()) if len(marks) == 1 else ""


def _mark(text: str, loose: bool) -> str | None:
    """The word of an id that names a direction, if just one does."""
    words = re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text))
    found = [word for word in words if bearing_of(word) is not None]
    sure = [word for word in found if _BOUND.fullmatch(word)]
    if loose and not sure:
        return found[-1] if found else None
    return sure[0] if len(sure) == 1 else None


def _are_two_sides(ids: list[str]) -> bool:
    """Whether nearly all ids hold a point of the compass, and these are two opposite ones."""
    bearings = [bearing_of(mark) for text in ids if (mark := _mark(text, loose=True))]
    sides = np.unique(np.array(bearings, float))
    return len(bearings) >= 0.8 * len(ids) and np.diff(sides).tolist() == [180]
