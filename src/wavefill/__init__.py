"""The full space-time speed field of a road, from sparse vehicle traces.

Only the names in `__all__` are public. They load on first use, so importing wavefill is instant.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from wavefill._version import __version__
from wavefill.core.errors import ConvergenceWarning, DataWarning, InputError, WavefillWarning

if TYPE_CHECKING:
    from wavefill.analysis.congestion import congestion
    from wavefill.analysis.travel import reliability, trajectories, travel_times
    from wavefill.comparison.api import compare
    from wavefill.estimation.api import estimate, estimate_each
    from wavefill.estimation.inspection import inspect
    from wavefill.field.opening import open_field
    from wavefill.live.follower import Follower
    from wavefill.output.api import plot, save
    from wavefill.output.pictures.answer_plots import (
        plot_congestion,
        plot_trajectories,
        plot_travel_times,
    )
    from wavefill.output.report import save_report

_HOMES = {
    "Follower": "wavefill.live.follower",
    "inspect": "wavefill.estimation.inspection",
    "compare": "wavefill.comparison.api",
    "congestion": "wavefill.analysis.congestion",
    "reliability": "wavefill.analysis.travel",
    "trajectories": "wavefill.analysis.travel",
    "travel_times": "wavefill.analysis.travel",
    "estimate": "wavefill.estimation.api",
    "estimate_each": "wavefill.estimation.api",
    "open_field": "wavefill.field.opening",
    "plot": "wavefill.output.api",
    "plot_congestion": "wavefill.output.pictures.answer_plots",
    "plot_trajectories": "wavefill.output.pictures.answer_plots",
    "plot_travel_times": "wavefill.output.pictures.answer_plots",
    "save": "wavefill.output.api",
    "save_report": "wavefill.output.report",
}

__all__ = [
    "ConvergenceWarning",
    "DataWarning",
    "Follower",
    "InputError",
    "WavefillWarning",
    "__version__",
    "compare",
    "congestion",
    "estimate",
    "estimate_each",
    "inspect",
    "open_field",
    "plot",
    "plot_congestion",
    "plot_trajectories",
    "plot_travel_times",
    "reliability",
    "save",
    "save_report",
    "trajectories",
    "travel_times",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'wavefill' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return list(__all__)
