"""A wave-aligned Gaussian process, tuned on held-out vehicles. Arrays in, arrays out."""
