"""Low-rank Hankel completion. Arrays in, arrays out."""

from wavefill.hankel.admm import Completion, Schedule, complete
from wavefill.hankel.operator import Hankel
from wavefill.hankel.shrinkage import shrinker

__all__ = ["Completion", "Hankel", "Schedule", "complete", "shrinker"]
