"""The vehicles' table of UXsim, whose `x` restarts on each link and whose `s` is the spacing."""

from collections.abc import Iterator
from dataclasses import replace

import pyarrow as pa

from wavefill.core.records import ReadLog
from wavefill.readers.columns import naming
from wavefill.readers.options import ReadOptions
from wavefill.readers.tables.table import Batch, Table, Wanted

_ROLES = {"vehicle": "name", "time": "t", "link": "link", "position": "x", "speed": "v"}


def adapt(table: Table, options: ReadOptions, log: ReadLog) -> Table | None:
    """The table as UXsim's, if it has those columns."""
    named = {naming.key(name): name for name in table.names}
    if not {*_ROLES.values(), "s"} <= set(named):
        return None
    roles = {role: named[key] for role, key in _ROLES.items()}

    def batches(wanted: Wanted) -> Iterator[Batch]:
        """Without the rows of vehicles that wait to start or have arrived, whose x is -1."""
        for batch in table.batches({named["x"]: True, **wanted}):
            away = table.floats(batch, named["x"]) == -1
            log.rows += int(away.sum())
            log.drop("not on a link", int(away.sum()))
            yield {name: column.filter(pa.array(~away)) for name, column in batch.items()}

    units = {named["t"]: "s", named["x"]: "m", named["v"]: "m/s"}
    return replace(table, format="UXsim", roles=roles, units=units, batches=batches)
