"""Tables with a set of columns for each vehicle: `x1, v1, x2, v2`, or `lead_x, ego_x`."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
import pyarrow as pa

from wavefill.core.records import ReadLog
from wavefill.readers import formats
from wavefill.readers.columns import naming
from wavefill.readers.options import ReadOptions
from wavefill.readers.tables.table import Batch, Table, Wanted

#: The part of a column's name that says whose it is.
_OWNER = re.compile(
    r"(?<![a-z])(?:vehicle|veh|car|truck|bus|probe)[ _.-]?(?:\d+|[a-z](?![a-z]))"
    r"|(?<![a-z])(?:lead(?:er|ing)?|follow(?:er|ing)?|preceding|ego|subject|lv|fv)[ _]?\d*(?![a-z])"
    r"|^v\d+(?=[ _.-][a-z]{1,})(?!.(?:kmh|kph|mph|mps))|\d+|(?<=[ _.])[a-d]$|^[a-d](?=[ _.])",
    re.I,
)
_WAYS = (("position",), ("latitude", "longitude"))


def adapt(table: Table, options: ReadOptions, log: ReadLog) -> Table | None:
    """The table with the rows of one vehicle below those of another, if it has such sets."""
    sets: dict[str, dict[str, str]] = defaultdict(dict)
    for name in table.names:
        spaced = re.sub(r"(?<=[a-z\d])(?=[A-Z])", " ", name)
        if (found := _OWNER.search(spaced)) and not name.startswith("column "):
            rest = f"{spaced[: found.start()].strip(' _.-')} {spaced[found.end() :].strip(' _.-')}"
            sets[naming.key(found[0])][rest.strip()] = name
    every, sets = sets, {owner: own for owner, own in sets.items() if _say_where(list(own))}
    taken = {name for own in sets.values() for name in own.values()}
    shared = [name for name in table.names if name not in taken]
    chosen = (options.position, options.speed, options.vehicle, *naming.pair_of(options))
    if len(sets) < 2 or _say_where(shared) or any(naming.find(table, c) for c in chosen if c):
        return None
    ranked = (naming.rank(name, role) for name in shared for role in ("vehicle", "speed"))
    if any(rank is not None for rank in ranked):
        return None  # One thing with several corners or ends.
    usual = next(iter(sets.values()))
    if len(usual) == 1 and not are_trajectories(table, taken):
        return None  # Names like S12 or km 3, with the speeds at those places.
    for owner in sorted(every.keys() - sets.keys()):
        if lost := [name for key, name in every[owner].items() if key in usual]:
            log.warn(f"Columns {', '.join(lost)} are left out, as they give no position.")
    log.assume(f"Each of {len(sets)} sets of columns is taken as a vehicle of its own.")
    return formats.recognise(_stacked(table, sets, shared), options, log)


def are_trajectories(table: Table, names: Iterable[str]) -> bool:
    """Whether columns each run one way, and further than speeds would."""
    columns = [table.first_floats(name) for name in names]
    steps = [np.diff(column) for column in columns if len(column) > 1]
    steady = all(abs(step.sum()) >= 0.9 * np.abs(step).sum() for step in steps)
    return steady and any(abs(step.sum()) > 150 for step in steps)


def _say_where(names: list[str]) -> bool:
    def has(role: str) -> bool:
        return any(naming.rank(name, role) is not None for name in names)

    return any(all(map(has, way)) for way in _WAYS)


def _stacked(table: Table, sets: dict[str, dict[str, str]], shared: list[str]) -> Table:
    first = next(iter(sets.values()))
    common = [key for key in first if all(key in own for own in sets.values())]
    shared = [name for name in shared if not _OWNER.search(name)]
    sources = {owner: {name: name for name in shared} | own for owner, own in sets.items()}

    def batches(wanted: Wanted) -> Iterator[Batch]:
        keys = [key for key in wanted if key != "vehicle"]
        needs = {own[key]: wanted[key] for own in sources.values() for key in keys}
        for batch in table.batches(needs):
            for owner, own in sources.items():
                label = pa.repeat(f"set {owner}", len(batch[own[keys[0]]]))
                yield {key: batch[own[key]] for key in keys} | {"vehicle": label}

    sample = {
        key: [cell for own in sources.values() for cell in table.sample[own[key]][:40]]
        for key in shared + common
    }
    sample["vehicle"] = [
        f"set {owner}" for owner in sets for _ in table.sample[table.names[0]][:40]
    ]
    units = {key: table.units[first[key]] for key in common if first[key] in table.units}
    return replace(table, sample=sample, batches=batches, units=table.units | units)
