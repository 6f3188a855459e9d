"""A cell size that suits the data."""

from wavefill.records import Records


def choose_cell_size(records: Records, dx: float | None, dt: float | None) -> tuple[float, float]:
    """Fill in the sizes that were not given, in metres and seconds."""
    return dx or 20.0, dt or 5.0
