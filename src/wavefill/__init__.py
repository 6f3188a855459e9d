"""The full space-time speed field of a road, from sparse vehicle traces.

Only the names in `__all__` are public. They load on first use, so importing wavefill is instant.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from wavefill._version import __version__
from wavefill.errors import ConvergenceWarning, DataWarning, InputError, WavefillWarning

if TYPE_CHECKING:
    from wavefill.analysis.congestion import congestion
    from wavefill.analysis.travel import reliability, trajectories, travel_times
    from wavefill.api import estimate, estimate_each
    from wavefill.output import save
    from wavefill.output.opening import open_field
    from wavefill.output.picture import plot

_HOMES = {
    "congestion": "wavefill.analysis.congestion",
    "reliability": "wavefill.analysis.travel",
    "trajectories": "wavefill.analysis.travel",
    "travel_times": "wavefill.analysis.travel",
    "estimate": "wavefill.api",
    "estimate_each": "wavefill.api",
    "open_field": "wavefill.output.opening",
    "plot": "wavefill.output.picture",
    "save": "wavefill.output",
}

__all__ = [
    "ConvergenceWarning",
    "DataWarning",
    "InputError",
    "WavefillWarning",
    "__version__",
    "congestion",
    "estimate",
    "estimate_each",
    "reliability",
    "trajectories",
    "travel_times",
    "open_field",
    "plot",
    "save",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'wavefill' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return list(__all__)
