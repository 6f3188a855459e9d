"""The field of a live feed, from Python."""

import os
from typing import Any

import pandas as pd
import xarray as xr

from wavefill.core.errors import InputError
from wavefill.estimation.api import shows_keywords_of_estimate
from wavefill.live import state as storage
from wavefill.live.engine import Engine


class Follower:
    """Keeps the field of a rolling window up to date as records come, and a little way ahead.

    Args:
        span: How much of the past the field covers, like `"30min"`, or in seconds. If not given,
            30 minutes, or 24 periods of the detectors if that is more.
        ahead: How far the forecast goes; 0 for none.
        state: A file in which each update saves everything. If it exists, work resumes from it.
        options: The options of `estimate`, such as `dx`, `dt`, `lane` or `history`.

    Example:
        follower = wavefill.Follower(dx="50m", dt="10s")
        for table in feed:
            follower.add(table)
            field = follower.update()
    """

    @shows_keywords_of_estimate
    def __init__(
        self,
        *,
        span: float | str | None = None,
        ahead: float | str = "3min",
        state: str | os.PathLike[str] | None = None,
        **options: Any,
    ) -> None:
        self._engine = Engine(options, span, ahead, "the records")
        self._state = state
        if state is not None:
            storage.resume(self._engine, state, "Delete it, or give another state.")

    def add(self, records: pd.DataFrame) -> None:
        """Take records, in any order. The first ones settle the columns, units and direction."""
        if not isinstance(records, pd.DataFrame):
            raise InputError(
                f"Records must be a DataFrame, not a {type(records).__name__}. "
                "To follow a file, use the command wavefill follow."
            )
        self._engine.add(records)

    def update(self, now: Any = None) -> xr.Dataset | dict[str, xr.Dataset] | None:
        """The field of the window and the forecast; None while there is no usable record.

        Args:
            now: The present, as a datetime or in seconds, like the records' times. If not given,
                it is the time of the newest record. Give it so that the window moves on, and the
                uncertainty grows, while the feed is silent.

        Returns:
            A field like that of `estimate`. Its coordinate `forecast` is true for the columns
            that begin at or after the present. With `lane="each"`, a field for each lane, by its
            label.

        Raises:
            InputError: `now` is of the wrong kind, or far behind the feed. Nothing has changed.
        """
        fields = self._engine.update(None if now is None else self._engine.intake.seconds(now))
        if self._state is not None:
            storage.save(self._engine, self._state)
        found = {field.label: field.to_dataset() for field in fields}
        return found.get("", found or None)
