"""The result of an estimate, and its files both ways."""

from wavefill.field.building import build, in_system
from wavefill.field.model import Field, FieldLike

__all__ = ["Field", "FieldLike", "build", "in_system"]
