"""What the user can say about how to read the input."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class ReadOptions:
    """Each field is a keyword of `estimate`, and a flag of every command that reads records."""

    position: str | None = None
    time: str | None = None
    speed: str | None = None
    vehicle: str | None = None
    speed_unit: str | None = None
    position_unit: str | None = None
    lane: str | int | None = None
    where: Mapping[str, Any] | Sequence[str] | None = None
    route: Any = None
    direction: str | None = None
    start: Any = None
    end: Any = None
