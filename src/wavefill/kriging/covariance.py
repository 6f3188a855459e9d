"""How alike traffic is at two places and times, and how far one source strays from it.

The field is a sum of independent terms. Each has a variance and decays with the distance

    d = √((Δx / length)² + ((Δt − pace Δx) / duration)²),

so it is drawn out along a line that takes `pace` seconds for each metre. Variances are shares of
the variance of the observations.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from wavefill.arrays import Floats
from wavefill.kriging.points import Points

#: Values by name, like `wave.length`.
Parameters: TypeAlias = Mapping[str, float]

#: Stop-and-go waves; the slow drift of congestion; a platoon; what stays at one place.
TERMS = ("wave", "drift", "platoon", "place")
#: The variance of the local mean, which each block of points finds for itself.
LEVEL = 0.2
#: The least noise, which keeps every system well conditioned.
JITTER = 2e-4
#: How long, in seconds, a detector keeps its bias.
STATION_MEMORY = 3600.0
ROOT3 = 3**0.5


def field_covariance(parameters: Parameters, dx: Floats, dt: Floats) -> Floats:
    """The covariance of the field at lags of `dx` metres and `dt` seconds."""
    total = sum(_Term.at(parameters, name, dx, dt).value for name in TERMS)
    if parameters["cycle.variance"] > 0:
        total = total + _cycle(parameters, dx, dt)[0]
    return np.asarray(total + LEVEL)


def field_slopes(parameters: Parameters, dx: Floats, dt: Floats) -> dict[str, Floats]:
    """The derivatives of `field_covariance` by each pace, and by the log of everything else."""
    slopes: dict[str, Floats] = {}
    for name in TERMS:
        term = _Term.at(parameters, name, dx, dt)
        slopes[f"{name}.variance"] = term.value
        slopes[f"{name}.length"] = term.fall * term.along**2
        slopes[f"{name}.duration"] = term.fall * term.across**2
        slopes[f"{name}.pace"] = term.fall * term.across * dx / parameters[f"{name}.duration"]
    if parameters["cycle.variance"] > 0:
        value, along, phase = _cycle(parameters, dx, dt)
        slopes["cycle.variance"], slopes["cycle.length"] = value, value * along
        slopes["cycle.sharpness"] = -value * phase
    return slopes


@dataclass(frozen=True)
class _Term:
    value: Floats
    #: −(∂value/∂d) / d.
    fall: Floats
    along: Floats
    across: Floats

    @classmethod
    def at(cls, parameters: Parameters, name: str, dx: Floats, dt: Floats) -> "_Term":
        along = dx / parameters[f"{name}.length"]
        across = (dt - parameters[f"{name}.pace"] * dx) / parameters[f"{name}.duration"]
        d = np.minimum(np.sqrt(along**2 + across**2), 20)
        variance = parameters[f"{name}.variance"]
        if name == "wave":  # Matérn 3/2; the rest are exponential.
            decay = variance * np.exp(-ROOT3 * d)
            return cls(decay * (1 + ROOT3 * d), 3 * decay, along, across)
        value = variance * np.exp(-d)
        return cls(value, value / np.maximum(d, 1e-9), along, across)


def _cycle(parameters: Parameters, dx: Floats, dt: Floats) -> tuple[Floats, Floats, Floats]:
    """What repeats with a traffic signal, and the two parts of its exponent that are tuned."""
    period = parameters["cycle.period"]
    along = np.abs(dx) / parameters["cycle.length"]
    lag = dt - parameters["wave.pace"] * dx
    phase = parameters["cycle.sharpness"] * np.abs(np.sin(np.pi / period * lag))
    exponent = np.minimum(along + phase + np.abs(dt) / (12 * period), 30)
    return parameters["cycle.variance"] * np.exp(-exponent), along, phase


def own_variance(parameters: Parameters, level: Floats) -> Floats:
    """The variance of one vehicle about the field, at these levels of speed."""
    variance = parameters["habit.variance"] + parameters["white.variance"]
    return variance * np.exp(2 * parameters["noise.growth"] * level)


class Noise:
    """The errors of points in order of group: a source's own lasting habits, and white noise.

    Fast vehicles differ more from each other than queued ones do, so a probe's error grows with
    its own value. That tells a held-out vehicle's prediction nothing about its value.
    """

    def __init__(self, points: Points, level: Floats, dt: float, mixed: bool) -> None:
        self.points, self.level, self.mixed = points, np.where(points.fixed, 0, level), mixed
        edges = np.r_[0, np.flatnonzero(np.diff(points.group)) + 1, len(points)]
        #: The points of each group.
        self.groups = [slice(a, b) for a, b in zip(edges[:-1], edges[1:], strict=True)]
        # The pairs of points that share a group.
        sizes = np.repeat(np.diff(edges), np.diff(edges))
        self.first = np.repeat(np.arange(len(points)), sizes)
        offset = np.repeat(edges[:-1], np.diff(edges)) - (np.cumsum(sizes) - sizes)
        self.second = np.arange(len(self.first)) + offset[self.first]
        self.lag = np.abs(points.column[self.first] - points.column[self.second]) * dt

    def values(self, parameters: Parameters) -> Floats:
        """The covariance of each pair (`first`, `second`)."""
        return sum(self._parts(parameters)) + JITTER * (self.first == self.second)

    def slopes(self, parameters: Parameters) -> Iterator[tuple[str, Floats]]:
        """The derivatives of `values`."""
        habit, white, station = self._parts(parameters)
        yield "habit.variance", habit
        yield "habit.duration", habit * self.lag / parameters["habit.duration"]
        yield "white.variance", white
        yield "noise.growth", (habit + white) * (self.level[self.first] + self.level[self.second])
        yield "station.variance", station

    def _parts(self, parameters: Parameters) -> tuple[Floats, Floats, Floats]:
        points, own = self.points, self.first == self.second
        size = np.exp(parameters["noise.growth"] * self.level) / np.sqrt(points.vehicles)
        driver = np.where(points.fixed, 0, size)
        memory = np.exp(-self.lag / parameters["habit.duration"])
        habit = parameters["habit.variance"] * driver[self.first] * driver[self.second] * memory
        white = parameters["white.variance"] * own * (size**2 / np.sqrt(points.weight))[self.first]
        if not self.mixed:
            return habit, white, np.zeros(len(own))
        # Beside probes, a detector has a bias, and its long periods blur the waves.
        blur = points.period / (points.period + 60)
        error = np.exp(-self.lag / STATION_MEMORY) + 2 * own * blur[self.first]
        return habit, white, parameters["station.variance"] * points.fixed[self.first] * error
