"""Predicting each vehicle, station or segment from the others, and what the errors show."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from wavefill.core.arrays import Floats
from wavefill.methods.gp.calibration import Calibration, calibrate
from wavefill.methods.gp.kriging.blocks import telling
from wavefill.methods.gp.kriging.lattice import Lattice
from wavefill.methods.gp.kriging.merging import grain_of
from wavefill.methods.gp.kriging.model import Process, level_of
from wavefill.methods.gp.kriging.noise import own_variance
from wavefill.methods.gp.kriging.predict import Neighbourhood, boxes_of
from wavefill.methods.gp.kriging.table import Table
from wavefill.methods.gp.model import Model
from wavefill.methods.gp.sample import Sample
from wavefill.methods.gp.tuning.trial import evidence_of

#: The boxes in which sources are held out: to calibrate a model, and to check one that is given.
CALIBRATING, CHECKING = 48, 6
#: Traffic is congested below this share of the speed that 15% of the observations exceed; but
#: never above, and always below, these speeds in m/s.
CONGESTED, CONGESTED_RANGE = 0.6, (8.0, 20.0)
#: The error in congestion is given only if so many points were held out in it.
FEWEST_CONGESTED = 20

Figures: TypeAlias = dict[str, float | str]


@dataclass(frozen=True)
class _Errors:
    """Points that were each predicted without their group."""

    actual: Floats
    predicted: Floats
    #: That of the field, as in `Posterior`; and the standard deviation of the error, in SI.
    variance: Floats
    std: Floats
    #: How many points of the whole data each stands for, and how many independent errors it is.
    weight: Floats
    evidence: Floats


def calibrated(samples: Sequence[Sample], process: Process) -> tuple[Model, Figures]:
    """The process with the corrections that its errors ask for, and the error that remains."""
    if not (errors := _held_out(samples, process, CALIBRATING)):
        return Model(process, Calibration(), samples[0].resolution), {}
    found = calibrate(errors.predicted, errors.variance, errors.actual, errors.std, errors.evidence)
    lanes = [lane for sample in samples for lane in sample.grid.lanes]
    seen = [lane.seen.sum() + 1e-9 for lane in lanes]
    grain = float(np.average([grain_of(lane) for lane in lanes], weights=seen))
    model = Model(process, replace(found, grain=grain), samples[0].resolution)
    predicted = model.corrected(errors.predicted, errors.variance)
    return model, _figures(samples, errors.actual, predicted, errors.weight)


def checked(samples: Sequence[Sample], model: Model) -> Figures:
    """The error of a model that was learned elsewhere, at a small share of the cost of a solve."""
    first = samples[0]
    if len(samples) == 1 and sum(first.sources.values()) > 1:
        lattice = Lattice.of(first.cells, first.points, model.process)
        if lattice and (held := lattice.held_out()).size:
            return _figures(samples, held[0], model.corrected(held[1]), held[2])
    if not (errors := _held_out(samples, model.process, CHECKING)):
        return {}
    predicted = model.corrected(errors.predicted, errors.variance)
    return _figures(samples, errors.actual, predicted, errors.weight)


def _held_out(samples: Sequence[Sample], process: Process, most: int) -> _Errors | None:
    """The errors in at most so many boxes; None if there is nothing to hold out."""
    boxes = []
    for sample in samples:
        if sum(sample.sources.values()) > 1:
            table = Table(sample.cells, process.parameters)
            evidence = evidence_of(sample.points, sample.cells, process.mixed)
            found = boxes_of(sample.points, table)
            boxes += [(sample.points, table, evidence, *box) for box in found if len(box[1])]
    if not boxes:
        return None
    chosen, counts = telling([box[0].value[box[-1]] for box in boxes], process.spread, most)
    columns = []
    for index, count in zip(chosen, counts / counts.mean(), strict=True):
        points, table, evidence, box, core = boxes[index]
        near = Neighbourhood(box, core, points, process, table)
        if len(samples) == 1 and len(boxes) <= most:
            samples[0].solved[box] = near
        held = near.system.hold_out(np.flatnonzero(near.rank < len(core)))
        variance, which = near.system.influence(held)[1], near.chosen[held.which]
        own = points.take(which)
        # The noise is that of the predicted speed: a held-out point's own is not looked at.
        noise = own_variance(process.parameters, level_of(held.mean)) / own.vehicles
        noise += process.parameters["station.variance"] * process.mixed * own.fixed
        std = np.hypot(process.spread_in(own.lane) * np.sqrt(variance + noise), own.noise)
        predicted = process.restored(held.mean, own.lane)
        columns.append(
            [own.value, predicted, variance, std, count * own.weight, count * evidence[which]]
        )
    return _Errors(*np.hstack(columns))


def _figures(
    samples: Sequence[Sample], actual: Floats, predicted: Floats, weight: Floats
) -> Figures:
    """The error of corrected predictions: overall, and in congestion."""
    missed = np.abs(np.maximum(predicted, min(0.0, actual.min())) - actual)
    found = _averages("", missed, weight) | {"held_out": _describe(samples)}
    if samples[0].cells.quantity == "speed":
        free = np.quantile(actual, 0.85, weights=weight, method="inverted_cdf")
        below = float(np.clip(CONGESTED * free, *CONGESTED_RANGE))
        if (slow := actual < below).sum() >= FEWEST_CONGESTED:
            found |= _averages("congested_", missed[slow], weight[slow])
            found["congested_below"] = below
    return found


def _averages(prefix: str, missed: Floats, weight: Floats) -> Figures:
    return {
        f"{prefix}mae": float(np.average(missed, weights=weight)),
        f"{prefix}rmse": float(np.sqrt(np.average(missed**2, weights=weight))),
    }


def _describe(samples: Sequence[Sample]) -> str:
    """What there was to hold out, like `62 vehicles and 3 stations`."""
    counts = Counter[str]()
    for sample in samples:
        for kind, count in sample.sources.items():
            # Stations and segments are the same ones on every day.
            counts[kind] = counts[kind] + count if "vehicle" in kind else max(counts[kind], count)
    return " and ".join(f"{n:,} {noun}{'s' * (n != 1)}" for noun, n in counts.items())
