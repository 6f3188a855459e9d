"""A wave-aligned Gaussian process, and all that it learns from held-out data."""
