"""NGSIM trajectories: the original text files, the portal's CSV, and extracts of either."""

from dataclasses import replace

import numpy as np

from wavefill.core.arrays import Floats
from wavefill.core.records import ReadLog
from wavefill.readers.columns import naming
from wavefill.readers.options import ReadOptions
from wavefill.readers.tables.table import Batch, Table

_FIRST = (
    "Vehicle_ID Frame_ID Total_Frames Global_Time Local_X Local_Y Global_X Global_Y "
    "v_Length v_Width v_Class v_Vel v_Acc Lane_ID"
)
_ARTERIAL = "O_Zone D_Zone Int_ID Section_ID Direction Movement"
_LAST = "Preceding Following Space_Headway Time_Headway"
_ROLES = {
    "vehicle": "vehicleid",
    "time": "globaltime",
    "position": "localy",
    "speed": "vvel",
    "lane": "laneid",
    "direction": "direction",
    "road": "location",
}


def names_for(rows: list[list[str]]) -> list[str] | None:
    """The names of the columns, if rows without a header are those of NGSIM."""
    layouts = {18: f"{_FIRST} {_LAST}", 24: f"{_FIRST} {_ARTERIAL} {_LAST}"}
    if not rows or len(rows[0]) not in layouts:
        return None
    fits = all("".join(row[:4]).isdigit() and len(row[3]) >= 6 for row in rows[:20])
    return layouts[len(rows[0])].split() if fits else None


def adapt(table: Table, options: ReadOptions, log: ReadLog) -> Table | None:
    """The table as NGSIM, if it has those columns."""
    named = {naming.key(name): name for name in table.names}
    if not {"vehicleid", "localy"} <= set(named) or not {"globaltime", "frameid"} & set(named):
        return None
    roles = {role: named[key] for role, key in _ROLES.items() if key in named}
    length = _length_unit(table, named, log)
    units = {roles["position"]: length}
    if "speed" in roles:
        units[roles["speed"]] = f"{length}/s"
    frame = named.get("frameid")
    times = table.first_floats(roles["time"]) if "time" in roles else np.array([0.0])
    seconds = bool((times % 1).any())
    if frame and len(times) and not (times % 1e5).any():
        # A spreadsheet has rounded the times, or there are none.
        log.assume("Times are taken from Frame_ID, at 10 frames a second.")
        roles["time"] = "frame time"
        read = table.floats
        table = table.with_column("frame time", {frame: True}, lambda b: read(b, frame) * 100)
    elif frame:
        table = _with_vehicles(table, roles["vehicle"], roles["time"], frame, seconds)
        roles["vehicle"] = f"{roles['vehicle']} and period"
    units[roles["time"]] = "s" if seconds else "ms"
    return replace(table, format="NGSIM", roles=roles, units=units | table.units)


def _with_vehicles(table: Table, ids: str, time: str, frame: str, seconds: bool) -> Table:
    """Ids restart in each period, which is known by the time of its frame 0."""

    def vehicles(batch: Batch) -> Floats:
        milliseconds = table.floats(batch, time) * (1000 if seconds else 1)
        origin = milliseconds - 100 * table.floats(batch, frame)
        return np.round((origin + 50) / 10_000) * 1e6 + table.floats(batch, ids)

    return table.with_column(f"{ids} and period", dict.fromkeys((ids, time, frame), True), vehicles)


def _length_unit(table: Table, named: dict[str, str], log: ReadLog) -> str:
    """Feet, unless the header or the size of vehicles or lanes shows an extract in metres."""
    if stated := naming.stated_unit(table, named["localy"], "position"):
        return stated
    metric = False
    if "vwidth" in named and len(widths := table.first_floats(named["vwidth"])):
        metric = bool(np.median(widths) < 2.9 and np.median(widths) > 1.2)
    elif "vlength" in named and len(lengths := table.first_floats(named["vlength"])):
        metric = bool(np.median(lengths) < 7)
    elif "localx" in named and "laneid" in named:
        across, lane = (table.first_floats(named[key]) for key in ("localx", "laneid"))
        metric = bool(len(lane) and len(across) and np.median(across) < 5 * np.median(lane) - 2)
    log.assume(f"NGSIM lengths are taken to be in {'m' if metric else 'ft'}; see --position-unit.")
    return "m" if metric else "ft"
