"""The floating car data of SUMO, whether it came as XML, CSV or Parquet."""

from collections.abc import Iterator
from dataclasses import replace

import pyarrow as pa
import pyarrow.compute as pc

from wavefill.readers.rows import is_blank
from wavefill.readers.table import Batch, Table, Wanted
from wavefill.records import ReadLog

_TIME, _ID, _LANE = "timestep_time", "vehicle_id", "vehicle_lane"


def adapt(table: Table, log: ReadLog) -> Table | None:
    """The table as SUMO's, if it has those columns."""
    if _TIME not in table.names or _ID not in table.names:
        return None
    table = _only_vehicles(table, log)
    roles = {"time": _TIME, "vehicle": _ID}
    has = {name.removeprefix("vehicle_") for name in table.names if name.startswith("vehicle_")}
    roles |= {role: f"vehicle_{role}" for role in ("x", "y", "speed") if role in has}
    if "lane" in has:
        # A lane is named by its edge and its number on that edge.
        table = table.with_column("lane", {_LANE: False}, lambda batch: _cut(batch, "^.*_"))
        table = table.with_column("edge", {_LANE: False}, lambda batch: _cut(batch, r"_\d+$"))
        roles["lane"] = "lane"
    if "pos" in has and has & {"lane", "edge"}:
        roles |= {"position": "vehicle_pos", "link": "edge" if "lane" in has else "vehicle_edge"}
    elif "distance" in has and not has >= {"x", "y"}:
        roles["position"] = "vehicle_distance"
    units = {f"vehicle_{name}": "m" for name in ("x", "y", "pos", "distance", "odometer")}
    units |= {_TIME: "s", "vehicle_speed": "m/s"}
    return replace(table, format="SUMO FCD", roles=roles, units=units, exact=True)


def _cut(batch: Batch, pattern: str) -> pa.Array:
    return pc.replace_substring_regex(batch[_LANE].cast(pa.string()), pattern, "")


def _only_vehicles(table: Table, log: ReadLog) -> Table:
    """Without the rows of empty steps, persons and containers."""

    def batches(wanted: Wanted) -> Iterator[Batch]:
        for batch in table.batches({**wanted, _ID: False}):
            blank = is_blank(batch[_ID])
            log.rows += int(blank.sum())
            log.drop("not a vehicle", int(blank.sum()))
            yield {name: column.filter(pa.array(~blank)) for name, column in batch.items()}

    return replace(table, batches=batches)
