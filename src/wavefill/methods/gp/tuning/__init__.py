"""Choosing the covariance that best predicts held-out vehicles and stations."""
