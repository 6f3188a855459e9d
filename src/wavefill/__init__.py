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
    from wavefill.comparison import compare
    from wavefill.inspection import inspect
    from wavefill.output import save
    from wavefill.output.answer_plots import plot_congestion, plot_trajectories, plot_travel_times
    from wavefill.output.opening import open_field
    from wavefill.output.picture import plot
    from wavefill.output.report import save_report
    from wavefill.scale.live.follower import Follower

_HOMES = {
    "Follower": "wavefill.scale.live.follower",
    "inspect": "wavefill.inspection",
    "compare": "wavefill.comparison",
    "congestion": "wavefill.analysis.congestion",
    "reliability": "wavefill.analysis.travel",
    "trajectories": "wavefill.analysis.travel",
    "travel_times": "wavefill.analysis.travel",
    "estimate": "wavefill.api",
    "estimate_each": "wavefill.api",
    "open_field": "wavefill.output.opening",
    "plot": "wavefill.output.picture",
    "plot_congestion": "wavefill.output.answer_plots",
    "plot_trajectories": "wavefill.output.answer_plots",
    "plot_travel_times": "wavefill.output.answer_plots",
    "save": "wavefill.output",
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
