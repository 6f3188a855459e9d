"""What is understood of an input, without estimating anything."""

import dataclasses
from collections.abc import Iterator
from typing import Any

import numpy as np

from wavefill.core import units, zones
from wavefill.core.errors import InputError
from wavefill.core.records import Frame, Matrix, ReadLog, Records
from wavefill.estimation import day
from wavefill.estimation.plan import Plan
from wavefill.field import Field, build
from wavefill.grid import Grid
from wavefill.methods import Estimate
from wavefill.readers import ReadOptions, Source, read
from wavefill.readers.columns.naming import listed
from wavefill.readers.road.trips import usual_interval
from wavefill.readers.tables.rows import Reading

Line = tuple[str, str]

#: The roles that are shown, each with the flags that change how it is read.
_FLAGS = {
    "time": "--time, --time-unit, --timezone",
    "position": "--position, --position-unit, --coordinates",
    "speed": "--speed, --speed-unit",
    **dict.fromkeys(("flow", "density", "occupancy"), "--value, --value-unit"),
    "vehicle": "--vehicle",
    "station": "--station",
    "lanes": "--lane, --lane-column",
    "road": "--route, --max-offset",
}
_MOST_FIELDS = 12


@dataclasses.dataclass(frozen=True)
class Inspection:
    """What `inspect` found. Print it."""

    #: Each topic, with what was understood of it.
    lines: list[Line]
    #: Why `estimate` would refuse the input, with the remedy; None if it would not.
    problem: str | None = None
    #: That refusal itself, whose `choices` are the answers to it if the input is ambiguous.
    error: InputError | None = dataclasses.field(default=None, compare=False)
    #: How many days there are.
    days: int = 0
    #: The observations of the first, with nothing estimated, for a picture.
    sample: Field | None = dataclasses.field(default=None, compare=False)

    def __repr__(self) -> str:
        lines = [*self.lines, *([("Problem", self.problem)] if self.problem else [])]
        margin = max(len(label) for label, _ in lines) + 2
        text = (label.ljust(margin) + text for label, text in lines)
        return "\n".join("".join(c if c.isprintable() else ascii(c)[1:-1] for c in t) for t in text)


def inspect(
    source: Source, *, dx: float | str | None = None, dt: float | str | None = None, **options: Any
) -> Inspection:
    """Read the input, and say what was understood: columns, units, lanes and coverage.

    Args:
        source: Whatever `estimate` takes.
        dx: The length of a cell, for the coverage. Chosen from the data if not given.
        dt: The duration of a cell. Likewise.
        options: The keywords of `estimate` that say how to read.

    Returns:
        An account to print. Input that cannot be read raises nothing: the account goes as far as
        the reading did, and its `problem` says what to pass.
    """
    known = [field.name for field in dataclasses.fields(ReadOptions)]
    if unknown := [name for name in options if name not in known]:
        raise InputError(f"inspect has no option {unknown[0]!r}. It has: {', '.join(known)}.")
    # A published method takes the records as they came, which is what is to be shown.
    plan = Plan.of({**options, "dx": dx, "dt": dt, "method": "asm"})
    readings: list[Reading] = []
    parts: list[Records | Matrix] = []
    fields: list[Line] = []
    refusal, sample = None, None
    try:
        parts = read(source, plan.reading, readings, cell=(plan.dx, plan.dt))
        for part in parts[:_MOST_FIELDS]:
            used, grid = day.prepare(part, plan)
            fields += [*_field(used), _coverage(grid, part.frame), *_faults(used)]
            sample = sample or _unsolved(used, grid, plan)
    except InputError as error:
        refusal = error
    if len(parts) > _MOST_FIELDS:
        fields.append(("Field", f"and {len(parts) - _MOST_FIELDS} more, up to {parts[-1].label}"))
    lines = [line for reading in readings for line in _table(reading)]
    if parts and isinstance(parts[0], Matrix):
        lines.append(("Input", f"{parts[0].log.sources[0]}: a matrix"))
    if logs := [part.log for part in parts] or [reading.log for reading in readings]:
        if readings and readings[0].log.rows:
            lines.append(("Rows", f"{readings[0].log.rows:,}"))
        lines += [("Dropped", f"{count:,}: {why}") for why, count in logs[0].dropped.items()]
        assumed = dict.fromkeys(sentence for log in logs for sentence in log.assumptions)
        lines += [("Assumed", sentence) for sentence in assumed]
        doubts = dict.fromkeys(sentence for log in logs for sentence in log.doubts)
        lines += [("Caution", sentence) for sentence in doubts]
    return Inspection(
        lines + fields, str(refusal) if refusal else None, refusal, len(parts), sample
    )


def _unsolved(part: Records | Matrix, grid: Grid, plan: Plan) -> Field:
    lane = max(grid.lanes, key=lambda lane: np.count_nonzero(lane.seen))
    places = part.places if isinstance(part, Records) else None
    nothing = Estimate(lane.values, plan.settings)
    return build(lane, nothing, "", part.frame, ReadLog(), part.label, places)


def _table(reading: Reading) -> Iterator[Line]:
    table, roles = reading.tables[0], reading.layout.roles
    more = f" and {len(reading.tables) - 1:,} more" * (len(reading.tables) > 1)
    kind = {True: ", of detectors", False: ", of probes", None: ""}[reading.decided.fixed]
    yield "Input", f"{table.name}{more}: {table.format}{kind}"
    yield "Columns", listed(table)
    found = {role: repr(name) for role, name in roles.items()}
    for pair in (("longitude", "latitude"), ("x", "y")):
        if pair[0] in roles:
            found["position"] = f"from {found[pair[0]]} and {found[pair[1]]}"
    if reading.travel.units and "position" in found:
        found["position"] += f" in {reading.travel.units.length}"
    if "vehicle" not in found and reading.decided.fixed is False:
        found["vehicle"] = "no ids"
    found = {role: text for role, text in found.items() if role != "road"} | reading.facts
    for role, flags in _FLAGS.items():
        if role in found and (role not in units.FACTORS or role == reading.options.measured):
            yield role.capitalize(), f"{found[role]}  ({flags})"


def _field(part: Records | Matrix) -> Iterator[Line]:
    frame = part.frame
    values = part.value if isinstance(part, Records) else part.values[~np.isnan(part.values)]
    label = f"{part.label}: " if part.label else ""
    if isinstance(part, Records):
        yield "Field", label + _sources(part)
        metres = frame.direction / units.factor(frame.position_unit, "length")
        half = 0 if part.length is None else part.length / 2
        ends = (part.position - half).min(), (part.position + half).max()
        start, end = (metres * end + 0.0 for end in ends)
        stretch = f"{start:,.6g} to {end:,.6g} {frame.position_unit}"
        yield "Extent", f"{stretch} in the direction of travel; {_period(part)}"
    low, middle, high = np.quantile(values, [0, 0.5, 1]) / units.factor(frame.unit, frame.quantity)
    unit = "" if frame.unit == "1" else f" {frame.unit}"
    yield "Values", f"{frame.quantity} from {low:.4g} to {high:.4g}{unit}; median {middle:.4g}"


def _sources(records: Records) -> str:
    text = f"{len(records):,} record{'s' * (len(records) > 1)}"
    if records.source is None:
        return text
    kinds = []
    long = np.zeros(len(records), bool) if records.length is None else records.length > 0
    among = {"trip": ~records.fixed, "detector": records.fixed & ~long, "segment": long}
    for kind, which in among.items():
        source = records.source[which]
        if count := len(np.unique(source[source >= 0])):
            every = usual_interval(records.time[which], source)
            kinds.append(
                f"{count:,} {kind}{'s' * (count > 1)}" + f" every {every:.3g} s" * (every > 0)
            )
    return f"{text} of {' and '.join(kinds)}" if kinds else text


def _period(records: Records) -> str:
    half = 0 if records.period is None else records.period / 2
    ends = np.array([(records.time - half).min(), (records.time + half).max()])
    if not records.frame.datetimes or np.abs(ends).max() > 2e11:
        return f"{ends[0]:,.10g} to {ends[1]:,.10g} s"
    first, last = map(zones.show, zones.to_wall(ends, records.frame.timezone))
    return f"{first} to {last.removeprefix(first[:11])} {records.frame.timezone or ''}".rstrip()


def _coverage(grid: Grid, frame: Frame) -> Line:
    lane, seen = grid.lanes[0], np.mean([lane.seen.mean() for lane in grid.lanes])
    dx = lane.dx / units.factor(frame.position_unit, "length")
    cells = f"{grid.shape[0]:,} × {grid.shape[1]:,} cells of {dx:.4g} {frame.position_unit}"
    lanes = f", in each of {len(grid.lanes)} lanes" * (len(grid.lanes) > 1)
    return "Coverage", f"{seen:.1%} of {cells} × {lane.dt:g} s{lanes}  (--dx, --dt)"


def _faults(part: Records | Matrix) -> Iterator[Line]:
    frame = part.frame
    for site in part.places.sites.values() if isinstance(part, Records) else ():
        if site.health != "good":
            place = frame.direction * site.position / units.factor(frame.position_unit, "length")
            where = f"{site.name} at {place + 0.0:,.6g} {frame.position_unit}"
            yield "Faulty", f"{where} is {site.health}: {site.reason}"
