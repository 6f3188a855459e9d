"""The tracks of highD, with the frame rate from the recording's own file beside them."""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from wavefill.core.records import ReadLog
from wavefill.readers import formats
from wavefill.readers.columns import naming
from wavefill.readers.files.listing import NotRecords
from wavefill.readers.options import ReadOptions
from wavefill.readers.tables.table import Table

_USUAL_RATE = 25.0


def adapt(table: Table, options: ReadOptions, log: ReadLog) -> Table | None:
    """The table as highD, if it has those columns."""
    named = {naming.key(name): name for name in table.names}
    if not {"frame", "id", "x", "width", "xvelocity"} <= set(named):
        return None
    frame, x, length, velocity = (named[key] for key in ("frame", "x", "width", "xvelocity"))
    rate, read = _frame_rate(table, log), table.floats
    recording = table.file.basename.partition("_")[0] if table.file else ""
    # x is a corner of the box, whose `width` lies along the road.
    table = (
        table.with_column("frame time", {frame: True}, lambda b: read(b, frame) / rate)
        .with_column("centre", {x: True, length: True}, lambda b: read(b, x) + read(b, length) / 2)
        .with_column("speed", {velocity: True}, lambda b: np.abs(read(b, velocity)))
        .with_column("recording", {frame: True}, lambda b: [recording] * len(b[frame]))
    )
    roles = {"time": "frame time", "position": "centre", "speed": "speed", "road": "recording"}
    optional = {"vehicle": "id", "lane": "laneid"}
    roles |= {role: named[key] for role, key in optional.items() if key in named}
    if str(options.direction) in ("1", "2"):  # As highD's drivingDirection numbers them.
        ways = pa.array(["1", None, "2"])
        table = table.with_column(
            "drivingDirection",
            {velocity: True},
            lambda b: ways.take(np.sign(np.nan_to_num(read(b, velocity))).astype(int) + 1),
        )
        roles["direction"] = "drivingDirection"
    units = {"frame time": "s", "centre": "m", "speed": "m/s"}
    return replace(table, format="highD", roles=roles, units=units)


def _frame_rate(table: Table, log: ReadLog) -> float:
    if table.file:
        wanted = table.file.basename.rpartition("tracks")[0] + "recordingmeta.csv"
        for file in table.file.neighbours():
            if file.basename == wanted:
                meta = formats.open_table(file, ReadOptions(), ReadLog())
                name = naming.find(meta, "frameRate")
                if name is None or not (rates := meta.first_floats(name)).any() or rates[0] <= 0:
                    raise NotRecords(f"{file.name} gives no frameRate. Fetch it again.")
                log.sources.append(file.name)
                return float(rates[0])
    log.assume(f"No recordingMeta file lies beside the tracks: {_USUAL_RATE:g} Hz is assumed.")
    return _USUAL_RATE
