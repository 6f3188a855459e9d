"""The equations of a wave-aligned Gaussian process. Arrays in, arrays out."""
