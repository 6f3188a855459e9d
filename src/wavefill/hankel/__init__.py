"""Low-rank Hankel completion. Arrays in, arrays out."""
