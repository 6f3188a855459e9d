"""The last check of every input, whatever its format: can this be traffic?

Each question is put to a sample, so the check takes a fraction of a second however much was read.
What cannot be traffic is refused. What is only unlikely becomes a doubt, which every field repeats.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from wavefill.core import units
from wavefill.core.arrays import Floats, Ints
from wavefill.core.records import Frame, Matrix, Records
from wavefill.readers.checks import axes, motion, waves
from wavefill.readers.files.listing import short

#: Of many days so many are looked at, and of each day's probes so many runs of so many records.
_DAYS, _RUNS, _RUN = 6, 10, 5000
#: On a road, 85% of the speeds are below this many m/s, and some are above the second.
_FASTEST, _SLOWEST = 55.0, 1.0
#: Detectors average over no fewer seconds than this, and neighbours are no more metres apart.
_SHORTEST_PERIOD, _FURTHEST = 0.5, 50_000.0

Cell = tuple[float | None, float | None]


def check_traffic(parts: Sequence[Records | Matrix], cell: Cell = (None, None)) -> None:
    """Refuse what cannot be traffic, and put what is doubtful in the log of every part.

    `cell` is the length and the duration that the user gave for the cells of a matrix.
    """
    if not parts:
        return
    days = parts[:: -(-len(parts) // _DAYS)]
    first, *others = parts
    name = short(first.log.sources[0]) if len(first.log.sources) == 1 else "the input"
    if isinstance(first, Matrix):
        found = _of_matrices([day for day in days if isinstance(day, Matrix)], cell, name)
    else:
        found = _of_records([day for day in days if isinstance(day, Records)], name)
    for sentence in filter(None, found):
        first.log.doubt(sentence)
        for part in others:  # One warning is enough.
            if sentence not in part.log.doubts:
                part.log.doubts.append(sentence)


def _of_records(days: list[Records], name: str) -> Iterator[str | None]:
    frame = days[0].frame
    fixed = _joined(days, [np.flatnonzero(day.fixed) for day in days])
    probes = _joined(days, [_runs(np.flatnonzero(~day.fixed)) for day in days])
    if len(fixed):
        yield _scale_of_detectors(fixed, name)
    if frame.quantity != "speed":
        return
    followed = probes.source is not None and (probes.source >= 0).any()
    if followed:
        steps = motion.Steps.of(probes)
        yield motion.jumps_back(steps, name) or motion.disagreement(steps, name)
    for kind in (probes, fixed):
        yield _speeds(kind.value[:: len(kind) // 200_000 + 1], frame, name)
    # Vehicles that can be followed show their own direction, and need no waves to show it.
    for kind in (fixed,) if followed else (fixed, probes):
        cells = waves.on_cells(kind.time, kind.position, kind.value)
        if (direction := waves.direction_on_cells(*cells)) < 0:
            yield _downstream(frame, name)
        elif not direction and kind is fixed and waves.are_shuffled(*cells):
            yield (
                f"Neighbouring detectors of {name} see unlike traffic, while others further apart "
                "see the same, so they seem to be out of order or on different roads. Check "
                "--position; give true positions with --stations; or choose one road with --where "
                "or --direction."
            )


def _of_matrices(days: list[Matrix], cell: Cell, name: str) -> Iterator[str | None]:
    first = days[0]
    if first.frame.quantity != "speed":
        return
    lanes = [day.values.reshape(-1, *day.values.shape[-2:]) for day in days]
    yield axes.labels_as_speeds(lanes[0][0], first.frame, name)
    axes.refuse_fill_value(lanes[0], first.frame, name)
    values = np.hstack([day[len(day) // 2, :2000, :2000] for day in lanes])
    yield _speeds(values[:, :: values.size // 200_000 + 1].ravel(), first.frame, name)
    dx, dt = cell[0] or first.dx, cell[1] or first.dt
    if not (dx and dt):
        return
    if sentence := axes.transposed(lanes[0][0], dx, dt, name):
        yield sentence
    elif waves.direction_on_cells(values, dx * np.arange(len(values)), dt) < 0:
        yield _downstream(first.frame, name)


def _runs(rows: Ints) -> Ints:
    """Some unbroken runs of the rows, from all over them."""
    if len(rows) <= _RUNS * _RUN:
        return rows
    starts = np.linspace(0, len(rows) - _RUN, _RUNS).astype(np.int64)
    return rows[(starts[:, None] + np.arange(_RUN)).ravel()]


def _joined(days: list[Records], chosen: list[Ints]) -> Records:
    """Some rows of each day as one set, in which no source runs on across rows left out."""
    columns: dict[str, Any] = {
        name: np.concatenate(
            [day.columns[name][own] for day, own in zip(days, chosen, strict=True)]
        )
        for name in ("time", "position", "value", "source", "period")
        if all(name in day.columns for day in days)
    }
    joined = Records(**columns, frame=days[0].frame)
    if joined.source is None or not len(joined):
        return joined
    starts = np.concatenate([np.diff(own, prepend=-2) != 1 for own in chosen])
    starts[1:] |= np.diff(joined.source) != 0
    return replace(joined, source=np.where(joined.source < 0, -1, np.cumsum(starts)))


def _speeds(speeds: Floats, frame: Frame, name: str) -> str | None:
    """Of speeds that road vehicles do not have."""
    speeds = speeds[~np.isnan(speeds)]
    if len(speeds) < 20:
        return None
    brisk, top = np.quantile(speeds, 0.85), speeds.max()
    if brisk <= _FASTEST and not 0 < top < _SLOWEST:
        return None
    found, word = (brisk, "often exceed") if brisk > _FASTEST else (top, "never exceed")
    return (
        f"The speeds of {name} {word} {found / units.factor(frame.unit, 'speed'):.3g} "
        f"{frame.unit}, which is not road traffic. Check that the right values are read as speeds, "
        "and pass --speed-unit; or, for speeds derived from positions, --position-unit or "
        "--time-unit."
    )


def _scale_of_detectors(fixed: Records, name: str) -> str | None:
    """Of periods and spacings that show times or positions to be in other units, or no such."""
    some = slice(None, None, len(fixed) // 200_000 + 1)
    period = float(np.median(fixed.period[some])) if fixed.period is not None else np.inf
    if period < _SHORTEST_PERIOD:
        return (
            f"The detectors of {name} report every {period:.2g} s, which is too often to be "
            "true. If the times count minutes, hours or days, pass --time-unit."
        )
    gaps = np.diff(np.unique(fixed.position[some]))
    if len(gaps) and np.median(gaps) > _FURTHEST:
        return (
            f"The detectors of {name} are typically {np.median(gaps) / 1000:,.0f} km apart, which "
            "is too far to show one road. Check --position and --position-unit. If those numbers "
            "are ids, give their positions with --stations."
        )
    return None


def _downstream(frame: Frame, name: str) -> str:
    other = "decreasing" if frame.direction > 0 else "increasing"
    return (
        f"Slowdowns in {name} spread with the traffic, though on a road they spread against it. "
        f"The traffic probably goes the other way; if so, pass --direction {other}."
    )
