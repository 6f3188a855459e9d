"""Saving all that is known of a feed in one file, and resuming from it.

The file is a zip of NumPy arrays, one of which holds JSON. Nothing in it is pickled.
"""

import dataclasses
import io
import json
import os
import warnings
import zipfile
from typing import Any

import numpy as np

from wavefill import methods
from wavefill.core.atomic import check_writable, replacing
from wavefill.core.errors import DataWarning, InputError
from wavefill.core.records import ReadLog
from wavefill.live.cells import Place
from wavefill.live.engine import Engine
from wavefill.live.rolling import Rolling, Solution, Tuned
from wavefill.live.window import BASIC, FURTHER, Window, packed
from wavefill.methods import Estimate
from wavefill.readers import ReadOptions
from wavefill.readers.lanes import across

FORMAT_VERSION = 1
#: What is kept of a log and of an estimate. Anything else takes its default at a restart.
_OF_LOG = ("sources", "rows", "dropped", "assumptions", "doubts")
_OF_ESTIMATE = ("converged", "rounds", "residuals", "validation", "cautions", "tiles")
#: The arrays of records in a window.
_HELD = ("records", "doubted")

Arrays = dict[str, np.ndarray]


def save(engine: Engine, path: str | os.PathLike[str], place: dict[str, Any] | None = None) -> None:
    """Write the state as of the last update, with the caller's `place` in its input."""
    window = dict(vars(engine.window))
    arrays: dict[str, Any] = {}
    for name in _HELD:
        held = window.pop(name)
        arrays[name] = held[list(BASIC.names or ())].astype(BASIC)
        for column, blank in FURTHER.items():
            if not np.allclose(held[column], blank, equal_nan=True):
                arrays[f"{name}.{column}"] = held[column]
    notes = {
        "format_version": FORMAT_VERSION,
        "reading": _reading(engine),
        "cell_asked": [engine.plan.dx, engine.plan.dt],
        "cell": engine.cell,
        "window": window,
        "log": {name: getattr(engine.log, name) for name in _OF_LOG},
        "skipped": engine.skipped,
        "intake": engine.intake.dump(arrays),
        "solutions": {each.method: _dump(each, arrays) for each in engine.rolling},
        "place": place or {},
    }
    if engine.first is not None:
        where, values = engine.first
        arrays["first"], notes["first"] = _squeezed(values), dataclasses.astuple(where)[:4]
    text = json.dumps(notes, default=lambda item: item.tolist())
    arrays["notes"] = np.frombuffer(text.encode(), np.uint8)
    with replacing(path) as draft, draft.open("wb") as file:
        np.savez(file, **arrays)


def resume(engine: Engine, path: str | os.PathLike[str], remedy: str) -> dict[str, Any]:
    """Put a new engine in the saved state, if there is one. Returns the `place` saved with it."""
    check_writable(path)
    if not os.path.exists(path):
        return {}
    try:
        with open(path, "rb") as file, np.load(io.BytesIO(file.read()), allow_pickle=False) as zip_:
            arrays = dict(zip_)
        notes = json.loads(arrays["notes"].tobytes())
        _check(engine, notes, path, remedy)
        _restore(engine, notes, arrays)
    except InputError:
        raise
    except (OSError, EOFError, ValueError, KeyError, TypeError, zipfile.BadZipFile):
        raise InputError(f"{path} is damaged, or is not the state of a feed. {remedy}") from None
    return notes["place"]


def _check(engine: Engine, notes: dict[str, Any], path: object, remedy: str) -> None:
    if notes["format_version"] != FORMAT_VERSION:
        raise InputError(
            f"{path} is a state of version {notes['format_version']}, and this wavefill reads "
            f"version {FORMAT_VERSION}. Upgrade wavefill."
        )
    then, now = notes["reading"], _reading(engine)
    if changed := sorted(name for name in then | now if then.get(name) != now.get(name)):
        raise InputError(
            f"The records in {path} were read with another {' and '.join(changed)}, and cannot be "
            f"mixed with new ones. Give the same options as then. Or start again: {remedy}"
        )


def _restore(engine: Engine, notes: dict[str, Any], arrays: Arrays) -> None:
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        engine.intake.load(notes["intake"], arrays)
    engine.skipped = notes["skipped"]
    window = notes["window"] | {"asked": engine.window.asked}
    window["road"] = window["road"] and tuple(window["road"])
    for name in _HELD:
        further = {key: arrays[f"{name}.{key}"] for key in FURTHER if f"{name}.{key}" in arrays}
        window[name] = packed({key: arrays[name][key] for key in BASIC.names or ()} | further)
    engine.window, engine.log = Window(**window), ReadLog(**notes["log"])
    engine.reported = dict(engine.log.dropped)
    if notes["cell"] and notes["cell_asked"] == [engine.plan.dx, engine.plan.dt]:
        engine.cell = tuple(notes["cell"])
    if "first" in notes:
        dx, dt, x0, t0 = notes["first"]
        lanes = tuple(sorted(engine.intake.lanes, key=across))
        engine.first = Place(dx, dt, x0, t0, lanes), _by_lane(arrays["first"])
    for rolling in engine.rolling:
        rolling.last = _load(rolling, notes["solutions"].get(rolling.method), arrays)


def _reading(engine: Engine) -> dict[str, Any]:
    """The reading options that were given. Text and numbers compare alike."""
    options, usual = vars(engine.plan.reading), vars(ReadOptions())
    return {name: str(value) for name, value in options.items() if str(value) != str(usual[name])}


def _dump(rolling: Rolling, arrays: Arrays) -> dict[str, Any] | None:
    if (last := rolling.last) is None:
        return None
    first, place = last.lanes[0], last.place
    for name in ("values", "std"):
        if getattr(first, name) is not None:
            lanes = np.array([getattr(lane, name) for lane in last.lanes])
            arrays[f"{rolling.method}.{name}"] = _squeezed(lanes)
    estimates = [
        {name: getattr(lane, name) for name in _OF_ESTIMATE}
        | {"settings": dataclasses.asdict(lane.settings)}
        for lane in last.lanes
    ]
    return {
        "asked": dataclasses.asdict(rolling.settings),
        "estimate": estimates[0],
        "further_estimates": estimates[1:],
        "cell": [place.dx, place.dt],
        "origin": [place.x0, place.t0],
        "lanes": place.lanes,
        "tuned": dataclasses.asdict(last.tuned),
    }


def _load(rolling: Rolling, notes: dict[str, Any] | None, arrays: Arrays) -> Solution | None:
    """The last solution, unless the method or its settings have changed since."""
    if notes is None:
        return None
    estimates = [notes["estimate"], *notes.get("further_estimates", [])]
    try:
        for saved in estimates:
            saved["settings"] = methods.configure(rolling.method, saved["settings"])
            saved |= {name: tuple(saved[name]) for name in ("residuals", "cautions")}
        if methods.configure(rolling.method, notes["asked"]) != rolling.settings:
            return None
    except InputError:
        return None
    values, std = _by_lane(arrays[f"{rolling.method}.values"]), arrays.get(f"{rolling.method}.std")
    lanes = [
        Estimate(values[lane], std=None if std is None else _by_lane(std)[lane], **saved)
        for lane, saved in enumerate(estimates)
    ]
    (dx, dt), (x0, t0) = notes["cell"], notes["origin"]
    place = Place(dx, dt, x0, t0, tuple(notes.get("lanes", ())))
    return Solution(lanes, place, Tuned(**notes["tuned"]))


def _squeezed(lanes: np.ndarray) -> np.ndarray:
    """A single lane is stored without its axis."""
    return lanes[0] if len(lanes) == 1 else lanes


def _by_lane(stored: np.ndarray) -> np.ndarray:
    return stored.reshape(-1, *stored.shape[-2:])
