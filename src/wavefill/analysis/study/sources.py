"""The fields of a study, one at a time: opened if they were saved, and estimated if not."""

import glob
import math
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from wavefill import methods
from wavefill.analysis import terms
from wavefill.analysis.study.dates import DAY, Wanted, wall_clock
from wavefill.analysis.study.day import nearest_sites
from wavefill.core import times
from wavefill.core.errors import InputError
from wavefill.core.records import Matrix, ReadLog, Records
from wavefill.estimation.days import fields
from wavefill.estimation.plan import Plan
from wavefill.field import Field
from wavefill.field.opening import field_in, is_saved_field, read_field
from wavefill.methods.base import Progress
from wavefill.readers import ReadOptions
from wavefill.readers.options import flag

#: The formats of a saved field. Of one that was saved in several, the first is read.
FORMATS = (".nc", ".parquet", ".csv")
#: The keywords of `estimate` that also apply to saved fields.
_FOR_SAVED = {"units", "start", "end", "min_position", "max_position", "workers"}


def estimated(
    source: Any, plan: Plan, wanted: Wanted, log: ReadLog, progress: Progress
) -> Iterator[Field]:
    """Read the records now, and estimate the wanted days as they are asked for."""
    reading = replace(plan.reading, quantity=plan.reading.quantity or "all")
    plan = replace(plan, reading=reading, for_study=True)
    parts = plan.read(source)
    dates = [_dates(part) for part in parts]
    wanted.check(np.concatenate(dates), parts[0].frame)
    parts = [
        part for part, own in zip(parts, dates, strict=True) if wanted.wants(own, part.frame).any()
    ]
    shared = parts[0].log.copy()
    log.rows, log.noun, log.dropped = shared.rows, shared.noun, dict(shared.dropped)

    def counted(field: Field) -> Field:
        for reason, rows in field.log.dropped.items():
            log.drop(reason, max(rows - shared.dropped.get(reason, 0), 0))
        log.sources += [name for name in field.log.sources if name not in log.sources]
        return field

    return map(counted, fields(parts, plan, progress))


def _dates(part: Records | Matrix) -> np.ndarray:
    if isinstance(part, Matrix):
        ends = part.t0 + np.array([0.5, part.values.shape[-1] - 0.5]) * (part.dt or 0)
    else:
        ends = np.array([part.time.min(), part.time.max()])
    first, last = (wall_clock(ends, part.frame) // DAY).astype(int)
    return np.arange(first, last + 1)


def saved_fields(source: Any, log: ReadLog) -> list[Field | Path]:
    """The fields that the source consists of, and the files of such. None if it holds records."""
    items = list(source.values()) if isinstance(source, Mapping) and _is_fields(source) else source
    items = items if isinstance(items, list | tuple) else [items]
    found: list[Any] = []
    others = []
    for item in items:
        if isinstance(item, str | os.PathLike):
            own: Sequence[Any] = _saved_files(item, log)
        else:
            own = [field] if (field := field_in(item)) else []
        found += own
        others += [] if own else [item if isinstance(item, str | os.PathLike) else "a table"]
    if found and others:
        raise InputError(
            f"The input mixes saved fields with other data, such as {others[0]}. "
            "Estimate that first, with `wavefill estimate`, and then study all the fields."
        )
    files = [item for item in found if isinstance(item, Path)]
    files.sort(key=lambda file: -FORMATS.index(file.suffix.lower()))
    best = {file.resolve().with_suffix(""): file for file in files}
    log.sources += map(str, sorted(files))
    return [item for item in found if isinstance(item, Field)] + sorted(best.values())


def _is_fields(source: Mapping[Any, Any]) -> bool:
    """Whether this is what `estimate_each` returns. A dataset is a mapping too."""
    return isinstance(source, dict) and all(field_in(item) for item in source.values())


def _saved_files(name: str | os.PathLike[str], log: ReadLog) -> list[Path]:
    if os.path.isdir(name):
        files = [file for file in Path(name).rglob("[!.]*") if file.suffix.lower() in FORMATS]
    else:
        files = [Path(name)] if os.path.exists(name) else list(map(Path, glob.glob(str(name))))
    saved = [file for file in files if is_saved_field(file)]
    if saved and (rest := sorted(set(files) - set(saved))):
        log.doubt(
            f"{name} holds saved fields, which are studied, and {len(rest):,} other data files, "
            f"like {rest[0].name}, which are left out."
        )
    return saved


def opened(
    saved: Sequence[Field | Path], options: Mapping[str, Any], log: ReadLog, progress: Progress
) -> Iterator[Field]:
    """Each saved field, cropped to the times and positions in the keywords of `estimate`."""
    given = {name for name, value in options.items() if value is not None}
    if idle := sorted(given - _FOR_SAVED):
        log.doubt(
            f"The fields are already estimated, so this is ignored: {', '.join(map(flag, idle))}."
        )
    limits = Plan.of(options).reading
    for done, item in enumerate(saved):
        progress("Studying", done, len(saved))
        field = terms.speed_field(read_field(item) if isinstance(item, Path) else item, "a study")
        if 0 not in (field := _cropped(field, limits)).shape:
            yield _without_faults(field, log)


def _without_faults(field: Field, log: ReadLog) -> Field:
    """A published method uses faulty stations too, whose road is here given to the good ones."""
    sites = list(field.places.sites.values())
    good = [site for site in sites if site.health == "good"]
    if not 0 < len(good) < len(sites) or field.method not in methods.METHODS:
        return field
    if isinstance(methods.load(field.method), methods.Learner):
        return field
    log.doubt(
        f"The method {field.method} kept the readings of faulty stations, so the study takes the "
        "nearest good station's speeds in their place. A study of the readings would do better."
    )
    faulty = np.array([site.health != "good" for site in sites])[nearest_sites(field, sites)]
    places = np.array([site.position for site in good])[nearest_sites(field, good)]
    donors = ((places - field.grid.x0) // field.dx).clip(0, len(faulty) - 1).astype(int)
    speed, observed = field.variables["speed"], field.variables["observed"]
    mended = {
        "speed": speed._replace(
            values=np.where(faulty[:, None], speed.values[donors], speed.values)
        ),
        "observed": observed._replace(values=np.where(faulty[:, None], np.nan, observed.values)),
    }
    return replace(field, variables=field.variables | mended)


def _cropped(field: Field, limits: ReadOptions) -> Field:
    if limits.min_position is limits.max_position is limits.start is limits.end is None:
        return field
    ends = [limits.min_position, limits.max_position][:: field.frame.direction]
    top, bottom = (None if end is None else round(terms.row_of(field, end)) for end in ends)
    left = 0.0 if limits.start is None else terms.column_of(field, limits.start, "start")
    right = (
        float(field.shape[1]) if limits.end is None else terms.column_of(field, limits.end, "end")
    )
    if limits.end is not None and times.parse(limits.end, "end").kind == "date":
        right += DAY / field.dt
    return field.crop(slice(top, bottom), slice(max(math.ceil(left), 0), max(math.floor(right), 0)))
