"""The tables of SUMO: floating car data in any form, and intervals as CSV or Parquet."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from wavefill.core.records import ReadLog
from wavefill.readers.columns import naming
from wavefill.readers.options import ReadOptions
from wavefill.readers.tables.rows import is_blank
from wavefill.readers.tables.table import Batch, Table, Wanted

#: SUMO names its columns after whatever comes first in the run, or not at all if asked.
_PREFIXES = ("vehicle", "person", "container", "")
_ATTRIBUTES = ("id", "x", "y", "speed", "pos", "lane", "edge", "distance", "type")
_NOT_VEHICLES = ("DEFAULT_PEDTYPE", "DEFAULT_CONTAINERTYPE")
_LANE = re.compile(r".+_\d+")


def adapt(table: Table, options: ReadOptions, log: ReadLog) -> Table | None:
    """The table as SUMO's, if it has those columns."""
    named = _columns(table)
    if named is None:
        return None
    if {"edge", "lane"} <= set(named) and not _has_lanes(table, named["lane"], log):
        del named["lane"]  # A mesoscopic run.
    table = _only_vehicles(table, named, log)
    keys = {"time": "time", "x": "x", "y": "y", "speed": "speed", "vehicle": "id"}
    roles = {role: named[key] for role, key in keys.items() if key in named}
    if lane := named.get("lane"):
        # A lane is named by its edge and its number on that edge.
        table = with_part(table, "edge", lane, r"_\d+$")
        table = with_part(table, "lane number", lane, "^.*_")
        roles["lane"], named["edge"] = "lane number", "edge"
    if "pos" in named and "edge" in named:
        roles |= {"position": named["pos"], "link": named["edge"]}
    elif "distance" in named and not {"x", "y"} <= set(named):
        roles["position"] = named["distance"]
    known = {"time": "s", "speed": "m/s"} | dict.fromkeys(("x", "y", "pos", "distance"), "m")
    units = {named[key]: unit for key, unit in known.items() if key in named}
    exact = naming.key(named["time"]) == "timesteptime"
    return replace(table, format="SUMO FCD", roles=roles, units=units, exact=exact)


def adapt_intervals(table: Table, options: ReadOptions, log: ReadLog) -> Table | None:
    """The table as SUMO's edge data or induction loops, if it has those columns."""
    names = set(table.names)
    roles = {"time": "interval_begin", "end": "interval_end"}
    if {*roles.values(), "edge_id", "edge_speed", "edge_sampledSeconds"} <= names:

        def driven(batch: Batch) -> np.ndarray:  # An empty edge may have the limit as its speed.
            empty = table.floats(batch, "edge_sampledSeconds") == 0
            return np.where(empty, np.nan, table.floats(batch, "edge_speed"))

        found = table.with_column(
            "speed", {"edge_speed": True, "edge_sampledSeconds": True}, driven
        )
        kind, more = "edge data", {"station": "edge_id", "speed": "speed", "feed": "interval_id"}
    elif {*roles.values(), "interval_id", "interval_nVehContrib", "interval_speed"} <= names:
        found, kind = table, "induction loops"
        more = {role: f"interval_{role}" for role in ("speed", "flow", "occupancy")}
        more["station"] = "interval_id"
        if "interval_harmonicMeanSpeed" in names:
            more["speed"] = "interval_harmonicMeanSpeed"
    else:
        return None
    roles |= {role: name for role, name in more.items() if name in found.names}
    known = {"time": "s", "end": "s", "speed": "m/s", "flow": "veh/h", "occupancy": "%"}
    units = {roles[role]: unit for role, unit in known.items() if role in roles}
    return replace(found, format=f"SUMO {kind}", roles=roles, units=units, exact=True)


def _columns(table: Table) -> dict[str, str] | None:
    """The column of each attribute. Under plain names, the lanes' own show that it is SUMO's."""
    names = {naming.key(name): name for name in table.names}
    starts = (start for start in _PREFIXES if {f"{start}id", f"{start}speed"} & set(names))
    prefix = next(starts, "")
    named = {key: names[prefix + key] for key in _ATTRIBUTES if prefix + key in names}
    if "timesteptime" in names:
        return named | {"time": names["timesteptime"]} if prefix else None
    if prefix or not {"time", "id", "pos", "lane"} <= set(names):
        return None
    lanes = list(filter(None, table.sample[named["lane"]]))
    return named | {"time": names["time"]} if lanes and all(map(_LANE.fullmatch, lanes)) else None


def _has_lanes(table: Table, lane: str, log: ReadLog) -> bool:
    """Whether a row has a lane. Persons have none, and may fill the first rows."""
    if any(table.sample[lane]):
        return True
    before = log.copy()
    found = not all(is_blank(batch[lane]).all() for batch in table.batches({lane: False}))
    log.rows, log.dropped = before.rows, before.dropped  # Bad lines are counted when it is read.
    return found


def with_part(table: Table, name: str, whole: str, rest: str) -> Table:
    """The table with a column that holds another's text, without what matches `rest`."""
    return table.with_column(
        name, {whole: False}, lambda b: pc.replace_substring_regex(b[whole].cast("str"), rest, "")
    )


def _only_vehicles(table: Table, named: dict[str, str], log: ReadLog) -> Table:
    """Without the rows of empty steps, persons and containers. Only vehicles have a lane."""
    needed = [named[key] for key in ("id", "lane") if key in named]
    kinds = [named["type"]] if "type" in named else []

    def batches(wanted: Wanted) -> Iterator[Batch]:
        for batch in table.batches({**wanted, **dict.fromkeys(needed + kinds, False)}):
            other = np.zeros(len(next(iter(batch.values()))), bool)
            for name in needed:
                other |= is_blank(batch[name])
            for kind in kinds:
                found = pc.is_in(batch[kind].cast(pa.string()), pa.array(_NOT_VEHICLES))
                other |= found.to_numpy(zero_copy_only=False)
            log.rows += int(other.sum())
            log.drop("not a vehicle", int(other.sum()))
            yield {name: column.filter(pa.array(~other)) for name, column in batch.items()}

    return replace(table, batches=batches)
