"""An earlier name, until its callers have moved."""

from wavefill.field.model import Field

Contents = Field
