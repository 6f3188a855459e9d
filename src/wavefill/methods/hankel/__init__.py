"""Low-rank Hankel completion. Arrays in, arrays out."""

from wavefill.methods.hankel.admm import Completion, Schedule, bytes_needed, complete, smaller_side
from wavefill.methods.hankel.operator import Hankel
from wavefill.methods.hankel.shrinkage import shrinker

__all__ = [
    "Completion",
    "Hankel",
    "Schedule",
    "bytes_needed",
    "complete",
    "shrinker",
    "smaller_side",
]
