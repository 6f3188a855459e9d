"""Fixed detectors and segments, and where they are."""
