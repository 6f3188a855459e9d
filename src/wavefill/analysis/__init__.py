"""Answers from a field: scores, travel times and congestion."""
