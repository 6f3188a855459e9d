"""Simulated traffic, for the demo and for tests that need a known truth."""

from wavefill.demo.traffic import sample, trajectories

__all__ = ["sample", "trajectories"]
