"""Low-rank Hankel completion. Arrays in, arrays out."""

from wavefill.methods.hankel.admm import Schedule, complete

__all__ = ["Schedule", "complete"]
