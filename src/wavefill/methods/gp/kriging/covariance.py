"""How alike traffic is at two places and times.

The field is a sum of independent terms. Each has a variance and decays with the distance

    d = √((Δx / length)² + ((Δt − pace Δx) / duration)²),

so it is drawn out along a line that takes `pace` seconds for each metre. Variances are shares of
the variance of the observations.

Terms come in families, whose strength may grow or fade with the speed: waves belong to slow
traffic, and platoons to fast.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from wavefill.core.arrays import Floats

#: Values by name, like `wave.length`.
Parameters: TypeAlias = Mapping[str, float]

#: Each term's family. They are stop-and-go waves; a platoon; the slow drift of congestion; what
#: stays at one place; and what repeats with a traffic signal.
TERMS = {"wave": 0, "platoon": 1, "drift": 2, "place": 2, "cycle": 2}
#: The parameter that says how each family but the last grows with the speed.
GROWTHS = ("wave.growth", "platoon.growth")
FAMILIES = 3
#: The variance of the local mean, which each block of points finds for itself.
LEVEL = 0.2
#: The cycles after which a signal's pattern is forgotten.
CYCLES = 12
ROOT3 = 3**0.5


def family_covariances(parameters: Parameters, dx: Floats, dt: Floats) -> Floats:
    """The covariance of each family at lags of `dx` metres and `dt` seconds."""
    dx, dt = dx.astype(np.float32), dt.astype(np.float32)
    total = np.zeros((FAMILIES, *np.broadcast_shapes(dx.shape, dt.shape)), np.float32)
    total[-1] = LEVEL
    for name, family in TERMS.items():
        if name != "cycle":
            total[family] += _Term.at(parameters, name, dx, dt).value
        elif parameters["cycle.variance"] > 0:
            total[family] += _cycle(parameters, dx, dt)[0]
    return total


def slopes(parameters: Parameters, dx: Floats, dt: Floats) -> Iterator[tuple[str, int, Floats]]:
    """A name, a family, and that family's derivative: by a pace, or by the log of anything else."""
    dx, dt = dx.astype(np.float32), dt.astype(np.float32)
    for name, family in TERMS.items():
        if name != "cycle":
            term = _Term.at(parameters, name, dx, dt)
            duration = parameters[f"{name}.duration"]
            yield f"{name}.variance", family, term.value
            yield f"{name}.length", family, term.fall * term.along**2
            yield f"{name}.duration", family, term.fall * term.across**2
            yield f"{name}.pace", family, term.fall * term.across * dx / duration
        elif parameters["cycle.variance"] > 0:
            value, along, phase = _cycle(parameters, dx, dt)
            yield "cycle.variance", family, value
            yield "cycle.length", family, value * along
            yield "cycle.sharpness", family, -value * phase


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
        # The limit keeps products of covariances out of the slow, subnormal range of float32.
        d = np.minimum(np.sqrt(along**2 + across**2), 14)
        variance = parameters[f"{name}.variance"]
        if name == "wave":  # Matérn 3/2; the rest are exponential.
            decay = variance * np.exp(-ROOT3 * d)
            return cls(decay * (1 + ROOT3 * d), 3 * decay * (d < 14), along, across)
        value = variance * np.exp(-d)
        return cls(value, value * (d < 14) / np.maximum(d, 1e-6), along, across)


def _cycle(parameters: Parameters, dx: Floats, dt: Floats) -> tuple[Floats, Floats, Floats]:
    """What repeats with a traffic signal, and the two parts of its exponent that are tuned."""
    period = parameters["cycle.period"]
    along = np.abs(dx) / parameters["cycle.length"]
    lag = dt - parameters["cycle.pace"] * dx
    phase = parameters["cycle.sharpness"] * np.abs(np.sin(np.pi / period * lag))
    exponent = np.minimum(along + phase + np.abs(dt) / (CYCLES * period), 20)
    return parameters["cycle.variance"] * np.exp(-exponent), along, phase
