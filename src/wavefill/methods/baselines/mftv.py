"""Matrix completion by the nuclear norm and total variation.

It minimises the nuclear norm of the field plus γ times the absolute differences of all neighbours
in space and in time. Observed cells keep their values.
"""

from dataclasses import dataclass

from wavefill.grid import LaneGrid
from wavefill.methods import settings as parse
from wavefill.methods.base import Context, Estimate
from wavefill.methods.baselines import iterative, total_variation
from wavefill.methods.settings import setting


@dataclass(frozen=True)
class Settings:
    """The paper's settings, unless changed."""

    gamma: float = setting(1.0, parse.number(0), "The weight of the total variation.")
    rho: float = setting(5e-6, parse.positive, "The first penalty, for speeds in ft/s.")
    beta: float = setting(1.1, parse.number(1), "The growth of the penalty in each round.")
    tolerance: float = setting(1e-3, parse.positive, "Stop at this relative residual.")
    max_rounds: int = setting(2000, parse.whole(1), "Stop after this many rounds.")


def solve(grid: LaneGrid, settings: Settings, context: Context) -> Estimate:
    """Complete the grid."""
    return iterative.complete(
        grid,
        lambda seen: total_variation.rounds(seen, settings.gamma, settings.rho, settings.beta),
        settings,
        context,
    )
