"""Columns whose cells hold more than a number: `52 mph`, `48.1N`, `12+345`, `POINT (11 48)`."""

import re
from collections.abc import Callable
from dataclasses import replace

import pyarrow as pa
import pyarrow.compute as pc

from wavefill.readers.columns import naming
from wavefill.readers.tables import numbers
from wavefill.readers.tables.table import Table

_WITH_UNIT = re.compile(r"[-+]?\d[\d.,]*\s?([a-z/]{1,6})", re.I)
_DEGREES = re.compile(r"[NSEW]\s?\d[\d.,]*°?|[-+]?\d[\d.,]*\s?(°|°?\s?[NSEW])")
_CHAINAGE = re.compile(r"(?:km?\s?)?\d+\+\d{2,3}(?:[.,]\d+)?", re.I)
_POINT = r"POINT\s*Z?\s*\(\s*(?P<x>[^\s)]+)\s+(?P<y>[^\s)]+)"


def unwrap(table: Table) -> Table:
    """The table with plain numbers in such columns."""
    for name in table.names:
        cells = [cell for cell in table.sample[name][:20] if cell.lower() not in numbers.BLANKS]
        if cells and not numbers.is_number(cells[0]):
            table = _unwrapped(table, name, cells)
    return table


def _unwrapped(table: Table, name: str, cells: list[str]) -> Table:
    def changed(table: Table, new: str, change: Callable[[pa.Array], pa.Array]) -> Table:
        return table.with_column(
            new, {name: False}, lambda b: change(pc.utf8_trim_whitespace(b[name].cast("string")))
        )

    def has_role(*roles: str) -> bool:
        return any(naming.rank(name, role) is not None for role in roles)

    if has_role("latitude", "longitude") and all(map(_DEGREES.fullmatch, cells)):
        return changed(table, name, _signed_degrees)
    if has_role("position") and all(map(_CHAINAGE.fullmatch, cells)):
        # Thousands of metres and metres; or, with two digits, hundreds of feet and feet.
        unit = "m" if re.search(r"\+\d{3}", cells[0]) else "ft"
        table = changed(table, name, lambda text: _without(text, r"^\D+|\+"))
        return replace(table, units=table.units | {name: unit})
    if all(re.match(_POINT, cell) for cell in cells) and not {"x", "y"} & set(table.names):
        table = changed(table, "x", lambda text: pc.extract_regex(text, _POINT).field("x"))
        return changed(table, "y", lambda text: pc.extract_regex(text, _POINT).field("y"))
    found = {match and match[1] for match in map(_WITH_UNIT.fullmatch, cells)}
    if len(found) == 1 and (suffix := found.pop()) and naming.is_unit(suffix):
        # A cell in another unit keeps it, and is reported as text in place of a number.
        table = changed(table, name, lambda text: _without(text, rf"\s?{suffix}$"))
        return replace(table, units=table.units | {name: suffix})
    return table


def _without(text: pa.Array, pattern: str) -> pa.Array:
    return pc.replace_substring_regex(text, pattern, "")


def _signed_degrees(text: pa.Array) -> pa.Array:
    bare = _without(text, r"[NSEW°\s]")
    negative = pc.binary_join_element_wise("-", bare, "")
    return pc.if_else(pc.match_substring_regex(text, "[SW]"), negative, bare)
