"""Scoring methods against data that they were not given."""
