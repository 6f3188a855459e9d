"""The trajectories of I-24 MOTION: a record holds the arrays of one fragment of a trip."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from wavefill.core.errors import InputError
from wavefill.core.records import ReadLog
from wavefill.readers.files.listing import File
from wavefill.readers.tables.table import BATCH_ROWS, Batch, Table, Wanted, as_text

Record = dict[str, Any]

_LANE_FEET = 12
#: Of a file with more bytes than this, one fix a second is kept.
THIN_ABOVE = 2**28


def fits(record: Record) -> bool:
    """Whether a record is one of I-24 MOTION."""
    return all(isinstance(record.get(key), list) for key in ("timestamp", "x_position"))


def open_table(file: File, records: Callable[[], Iterator[Record]], log: ReadLog) -> Table:
    """A row for each fix."""
    thin = file.size > THIN_ABOVE

    def batches(wanted: Wanted) -> Iterator[Batch]:
        held: list[Record] = []
        size = 0
        for number, record in enumerate(records()):
            held.append(_fixes(record, number, thin, file.name))
            size += len(held[-1]["timestamp"])
            spared = len(record["timestamp"]) - len(held[-1]["timestamp"])
            log.rows += spared
            log.drop("thinned to one fix a second", spared)
            if size > BATCH_ROWS:
                yield _joined(held, wanted)
                held, size = [], 0
        if held:
            yield _joined(held, wanted)

    first = _fixes(next(records()), 0, False, file.name)
    sample = {name: as_text(column) for name, column in _joined([first], first).items()}
    roles = {"time": "timestamp", "position": "x_position", "vehicle": "_id"}
    roles |= {"lane": "lane", "direction": "direction"}
    units = {"timestamp": "s", "x_position": "ft"}
    return Table(file.name, "I-24 MOTION", sample, batches, ".", roles, units)


def _fixes(record: Record, number: int, thin: bool, name: str) -> Record:
    try:
        time, x = (np.array(record[key], float) for key in ("timestamp", "x_position"))
        y = np.array(record.get("y_position", np.full(len(x), np.nan)), float)
        if not time.shape == x.shape == y.shape == (len(x),):
            raise ValueError
    except (KeyError, TypeError, ValueError):
        raise InputError(
            f"Record {number + 1} of {name} lacks arrays of timestamp, x_position and y_position "
            "of one length. Check the file."
        ) from None
    keep = np.unique(np.floor(time), return_index=True)[1] if thin else slice(None)
    return {
        "timestamp": time[keep],
        "x_position": x[keep],
        "lane": np.abs(y[keep]) // _LANE_FEET,
        "_id": str(record.get("_id", f"{name} {number}")),
        "direction": {"1": "eastbound", "-1": "westbound"}.get(str(record.get("direction"))),
        "coarse_vehicle_class": str(record.get("coarse_vehicle_class", "")),
    }


def _joined(held: list[Record], wanted: Wanted) -> Batch:
    own = np.repeat(np.arange(len(held)), [len(fixes["timestamp"]) for fixes in held])
    return {
        name: pa.array(np.concatenate([fixes[name] for fixes in held]))
        if isinstance(held[0][name], np.ndarray)
        else pa.array([fixes[name] for fixes in held], pa.string()).take(own)
        for name in wanted
    }
