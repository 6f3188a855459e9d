"""The points of a route: from GeoJSON, GPX, a table, or Python objects."""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from wavefill.core.arrays import Floats
from wavefill.core.errors import InputError
from wavefill.core.records import ReadLog
from wavefill.readers import formats
from wavefill.readers.columns.layout import place_roles
from wavefill.readers.columns.naming import listed
from wavefill.readers.files import limits
from wavefill.readers.files.listing import on_disk, parsing
from wavefill.readers.formats.json_records import checked_json
from wavefill.readers.options import ReadOptions
from wavefill.readers.tables.table import Table, of_frame


def load_route(given: Any, log: ReadLog) -> tuple[Floats, Floats]:
    """Longitudes and latitudes, or x and y, in order along the road."""
    name = str(given) if isinstance(given, str | os.PathLike) else "The route"
    if isinstance(given, str | os.PathLike):
        log.sources.append(name)
        points = _from_file(Path(given).expanduser())
    elif hasattr(given, "columns"):
        points = _from_table(of_frame(given, name))
    else:
        shape = getattr(given, "__geo_interface__", given)
        with parsing(name):
            lines = _lines(shape) if isinstance(shape, Mapping) else [shape]
            points = _joined(lines, name)
    points = points[np.isfinite(points).all(axis=1)]
    if len(points) < 2:
        raise InputError(f"{name} has fewer than two points. A route is a line along the road.")
    return points[:, 0], points[:, 1]


def _from_file(path: Path) -> Floats:
    file = on_disk(path)
    head = file.head().replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xfe\xff \r\n\t")
    if head.startswith(b"{") and b'"coordinates"' in head:
        limits.check_record(file.name, file.size)
        with parsing(file.name):
            shape = json.loads(b"".join(checked_json(file, None, ReadLog())))
            return _joined(_lines(shape), file.name)
    return _from_table(formats.open_table(file, ReadOptions(), ReadLog()))


def _from_table(table: Table) -> Floats:
    roles = table.roles or place_roles(table)
    for pair in (("longitude", "latitude"), ("x", "y")):
        if set(pair) <= set(roles):
            names = [roles[role] for role in pair]
            batches = table.batches(dict.fromkeys(names, True))
            parts = [np.column_stack([table.floats(batch, n) for n in names]) for batch in batches]
            return np.concatenate([np.empty((0, 2)), *parts])
    raise InputError(
        f"{table.name} is not a route: it needs columns named lon and lat, or x and y. "
        f"It has {listed(table)}."
    )


def _lines(shape: Mapping[str, Any]) -> list[Any]:
    """The lines of a GeoJSON object. One that has only points is the line through them."""
    if members := shape.get("features") or shape.get("geometries"):
        parts = [line for member in members for line in _lines(member)]
        lines = [line for line in parts if len(line) > 1]
        return lines or [[line[0] for line in parts]]
    if shape.get("geometry"):
        return _lines(shape["geometry"])
    points = shape.get("coordinates", [])
    kinds = {"Point": [[points]], "MultiPoint": [points], "LineString": [points]}
    return (kinds | {"MultiLineString": points}).get(str(shape.get("type")), [])


def _joined(lines: list[Any], name: str) -> Floats:
    """Lines put end to end, in whatever order and direction they meet."""
    rest = [np.array([point[:2] for point in line], float) for line in lines if len(line)]
    if not rest:
        raise InputError(f"{name} holds no line. Give a route as a LineString.")
    route = rest.pop(0)
    slack = 0.01 * sum(np.hypot(*np.diff(line, axis=0).T).sum() for line in (route, *rest))
    while rest:
        ends = np.array([line[[0, -1]] for line in rest])
        gaps = np.linalg.norm(ends[:, :, None] - route[[-1, 0]], axis=-1)
        which, by_its_end, at_start = np.unravel_index(gaps.argmin(), gaps.shape)
        if gaps.min() > slack:
            raise InputError(f"{name} holds lines that do not meet. Keep only those of one road.")
        line = rest.pop(which)[:: -1 if by_its_end else 1]
        route = np.r_[line[::-1], route] if at_start else np.r_[route, line]
    return route
