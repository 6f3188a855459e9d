"""Detectors as imperfect instruments: finding the faulty ones, and correcting the rest."""

from wavefill.grid.stations.health import diagnose, trusted_counts
from wavefill.grid.stations.reviewing import review

__all__ = ["diagnose", "review", "trusted_counts"]
