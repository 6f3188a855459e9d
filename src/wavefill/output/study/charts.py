"""The numbers behind the page's charts, small enough to send. Times are hours from midnight."""

import base64
import zlib
from typing import Any

import numpy as np
from matplotlib.colors import to_hex

from wavefill.analysis.places import named_places
from wavefill.analysis.study.result import Study
from wavefill.analysis.study.typical import Diagrams
from wavefill.core import units
from wavefill.output.pictures.diagram import SPEED_COLOURS
from wavefill.output.scale import Scale, upper_limit

#: The most characters in all the pictures together. Beyond that they lose rows and slots.
MOST_CHARACTERS = 8_500_000


def chart_data(study: Study, diagrams: Diagrams, scale: Scale | None) -> dict[str, Any]:
    """Everything that the page's script needs to draw a corridor."""
    basis = diagrams.basis
    typical = diagrams.typical["all"][0] / basis.speed_unit
    ends = [0.0, 5 * np.ceil(upper_limit([typical]) / 5)]
    if scale is not None and scale.ends:
        size = units.factor(scale.unit or basis.frame.unit, "speed") / basis.speed_unit
        ends = [round(end * size, 3) for end in scale.ends]
    metres = basis.frame.direction / basis.length_unit
    trips = {
        group: diagrams.travel_times(group)[["departure", "median", "p80", "p95"]]
        for group in diagrams.groups
    }
    return {
        "unit": basis.frame.unit,
        "positionUnit": basis.frame.position_unit,
        "ends": basis.positions([0, basis.rows]).tolist(),
        "hours": [diagrams.starts[0] / 3600, (diagrams.starts[-1] + basis.slot) / 3600],
        "scale": ends,
        "colours": [[stop, to_hex(SPEED_COLOURS(stop))] for stop in np.linspace(0, 1, 13).tolist()],
        "names": [(position * metres, name) for position, name in named_places(study.places)],
        "bottlenecks": study.bottlenecks["position"].tolist(),
        "freeFlow": basis.length / basis.free_flow,
        "trips": {group: table.round(1).to_dict("list") for group, table in trips.items()},
        "cells": _cells(diagrams),
    }


def _cells(diagrams: Diagrams) -> dict[str, Any]:
    """Every picture, with as many of its cells as there is room for."""
    # A step is a whole km/h, mph or ft/s, or a quarter of a m/s.
    step = 0.25 if diagrams.basis.speed_unit == 1 else 1.0
    size = step * diagrams.basis.speed_unit
    whole = diagrams.speeds.shape[1:]
    shape = np.array(whole, float)
    while True:
        kept = np.ix_(*map(_evenly, whole, shape))
        days = [_pack(speed[kept], size) for speed in diagrams.speeds]
        speed = {name: _pack(own[0][kept], size) for name, own in diagrams.typical.items()}
        share = {name: _pack(own[1][kept], 0.01) for name, own in diagrams.typical.items()}
        excess = sum(map(len, [*days, *speed.values(), *share.values()])) / MOST_CHARACTERS
        if excess <= 1 or shape.max() < 8:
            break
        shape[np.argmax(shape)] /= min(1.15 * excess, 3)
    layout = {"shape": shape.astype(int).tolist(), "thinned": tuple(shape) != whole, "step": step}
    return layout | {"days": days, "speed": speed, "share": share}


def _evenly(cells: int, wanted: float) -> np.ndarray:
    """The cells at the middles of so many equal parts."""
    return ((np.arange(int(wanted)) + 0.5) * cells / int(wanted)).astype(int)


def _pack(values: np.ndarray, step: float) -> str:
    """A byte a cell: whole steps plus one, or 0 for no value; as differences; deflated."""
    codes = np.nan_to_num(np.rint(values.astype(np.float32) / step).clip(0, 254) + 1)
    changes = np.diff(codes.astype(np.uint8).ravel(), prepend=np.uint8(0))
    deflater = zlib.compressobj(strategy=zlib.Z_RLE)
    return base64.b64encode(deflater.compress(changes.tobytes()) + deflater.flush()).decode()
