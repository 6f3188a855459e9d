"""Flow and density, from a speed field and the vehicles that were counted somewhere on it."""

from wavefill.methods.volumes.state import with_volumes

__all__ = ["with_volumes"]
